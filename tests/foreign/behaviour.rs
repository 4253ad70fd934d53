use lzkit::raw::{self, Decoder, Encoder, Format, History, PacketDecoder, PacketEncoder};
use lzkit::{Damage, Error, Intent, Limits, Status, Transform};
use proptest::prelude::*;
use proptest::sample::{Index, select};

use crate::common::{any_data, feed, patchwork, prose, run, seeded};
use crate::format;

const NAMES: &[&str] = &[
    "lz4",
    "lz4:block=64K,linked,block-checksums",
    "lz4:legacy",
    "lz4-block",
    "lzs",
    "lzs-sf",
    "jlzss",
    "z78",
    "okumura",
    "szdd",
    "complzss",
    "okumura-bits",
    "heatshrink",
    "lz10",
    "arduino-ota",
    "z",
    #[cfg(feature = "lzrr")]
    "phrases",
];

fn any_format() -> impl Strategy<Value = Format> {
    let filters =
        select(&[None, Some(lzkit::Filter::MoveToFront), Some(lzkit::Filter::Delta(1))][..]);
    prop_oneof![
        4 => select(NAMES).prop_map(format),
        1 => (5..=15u32, 2..=9u32, 2..=20u32, filters).prop_map(|(w, l, m, filter)| Format::jlzss(w, l, m.min((1 << l) - 1), filter).unwrap()),
        1 => (any::<u8>(), 0..4096usize).prop_map(|(fill, start)| Format::okumura(fill, start).unwrap()),
        1 => (4..=18u32, 1..12u32, 0..8u32, any::<u8>()).prop_filter_map("", |(ei, ej, p, fill)| Format::okumura_bits(ei, ej, p, fill).ok()),
        1 => (4..=15u32, 3..15u32).prop_map(|(w, l)| Format::heatshrink(w, l.min(w - 1)).unwrap()),
        1 => (10..=16u32).prop_map(|bits| Format::z(bits).unwrap()),
        1 => Just(format("lz10:min-distance=2,align=4")),
    ]
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn data_comes_back_however_it_is_split(format in any_format(), level in 1..=9u32, data in any_data(17), step in prop_oneof![1..9usize, 1..9000usize]) {
        let mut encoder = Encoder::new(format).level(level).unwrap();
        run(&mut encoder, &patchwork(5000, 1), 999).unwrap();
        encoder.reset();
        let packed = run(encoder, &data, step).unwrap();
        prop_assert!(packed == raw::compress(&data, format, level).unwrap());

        let mut decoder = Decoder::new(format);
        let _ = feed(&mut decoder, &packed[..packed.len() / 2], Intent::Continue, 999, &mut Vec::new());
        decoder.reset();
        prop_assert!(run(decoder, &packed, step).unwrap() == data);
    }

    #[test]
    fn a_flush_never_corrupts_and_changes_only_lzs_and_lz4(format in any_format(), level in 1..=9u32, data in any_data(14), every in 1..3000usize) {
        let (mut encoder, mut packed) = (Encoder::new(format).level(level).unwrap(), Vec::new());
        data.chunks(every.max(data.len() / 20)).for_each(|piece| feed(&mut encoder, piece, Intent::Flush, 512, &mut packed).unwrap());
        feed(&mut encoder, &[], Intent::Finish, 512, &mut packed).unwrap();
        prop_assert!(raw::decompress(&packed, format).unwrap() == data);
        prop_assert!(["lzs", "lz4"].contains(&format.name()) || packed == raw::compress(&data, format, level).unwrap());
    }

    #[test]
    fn damage_gives_the_same_outcome_however_it_is_split(format in any_format(), data in any_data(12), at: Index, flip in 1..=255u8) {
        let mut packed = raw::compress(&data, format, 3).unwrap();
        packed.push(0);
        *at.get_mut(&mut packed) ^= flip;
        let [bytewise, whole] = [1, 1 << 16].map(|step| run(Decoder::with_limits(format, Limits::default().output(1 << 20)), &packed, step).ok());
        prop_assert!(bytewise == whole);
    }
}

#[test]
fn the_worked_examples() {
    let lzs = [0x20, 0x90, 0x88, 0x38, 0x1C, 0x21, 0xE2, 0x5C, 0x15, 0x80];
    assert_eq!(raw::compress(b"ABAAAAAACABABABA", format("lzs"), 3).unwrap(), lzs);
    assert_eq!(raw::compress(b"a", format("jlzss"), 3).unwrap(), [0, 0, 0x0B, 0x05, 0x30, 0x80]);
    let empties: [(_, &[u8]); 6] = [
        ("lzs", &[0xC0, 0]),
        ("lz10", &[0x10, 0, 0, 0]),
        ("z", &[0x1F, 0x9D, 0x90]),
        ("okumura", &[]),
        ("heatshrink", &[]),
        ("z78", &[]),
    ];
    for (name, packed) in empties {
        assert_eq!(raw::compress(b"", format(name), 3).unwrap(), packed);
        assert_eq!(raw::decompress(packed, format(name)).unwrap(), b"");
    }
}

#[test]
fn an_exact_output_completes_and_the_output_limit_is_exact() {
    let plain = patchwork(3000, 2);
    for format in NAMES.iter().copied().map(format) {
        let packed = raw::compress(&plain, format, 3).unwrap();
        for (short_by, status) in [(0, Status::Finished), (1, Status::NeedOutput)] {
            let len = plain.len() - short_by;
            assert_eq!(
                Decoder::new(format)
                    .transform(&packed, &mut vec![0; len], Intent::Finish)
                    .unwrap()
                    .status,
                status,
                "{format:?}"
            );
            let limited = run(
                Decoder::with_limits(format, Limits::default().output(len as u64)),
                &packed,
                100,
            );
            assert_eq!(
                limited.err(),
                (short_by == 1).then_some(Error::OutputLimit { needed: 3000, limit: 2999 }),
                "{format:?}"
            );
        }
        let refusal =
            run(Decoder::with_limits(format, Limits::default().memory(1000)), &packed, 100);
        let Err(Error::MemoryLimit { needed, .. }) = refusal else { panic!("{format:?}") };
        assert!(
            run(Decoder::with_limits(format, Limits::default().memory(needed)), &packed, 100)
                .unwrap()
                == plain
        );
    }
}

#[test]
fn formats_with_a_size_or_an_end_marker_notice_every_truncation() {
    for format in [
        "lz4",
        "lz4:no-checksum,content-size",
        "lzs",
        "lzs-sf",
        "szdd",
        "complzss",
        "lz10",
        "arduino-ota",
    ]
    .map(format)
    {
        let packed = raw::compress(&prose(400, 3), format, 3).unwrap();
        for len in 1..packed.len() {
            assert_eq!(
                raw::decompress(&packed[..len], format),
                Err(Error::Truncated { offset: len as u64 }),
                "{format:?}"
            );
        }
    }
    let mut packed = raw::compress(b"summed", format("complzss"), 3).unwrap();
    *packed.last_mut().unwrap() ^= 1;
    assert!(matches!(
        raw::decompress(&packed, format("complzss")),
        Err(Error::Damaged { cause: Damage::Checksum { .. }, .. })
    ));
}

#[test]
fn a_flush_ends_an_lzs_record_and_history_is_as_asked() {
    let message = prose(300, 4);
    for (history, second_is_short) in [(History::Kept, true), (History::Cleared, false)] {
        let (mut encoder, mut packets) =
            (Encoder::new(Format::lzs(history)), PacketEncoder::new(history, 3).unwrap());
        let mut decoder = PacketDecoder::new(history);
        let records = [(); 2].map(|()| {
            let (mut record, mut room) = (Vec::new(), [0; 300]);
            feed(&mut encoder, &message, Intent::Flush, 64, &mut record).unwrap();
            assert_eq!(record, packets.encode(&message));
            assert_eq!(
                (decoder.decode(&[&record[..], &[0; 3]].concat(), &mut room), &room[..]),
                (Ok(300), &message[..])
            );
            record
        });
        assert_eq!(records[1].len() < 20, second_is_short);
        assert_eq!(
            raw::decompress(&records.concat(), Format::lzs(History::Cleared)).is_err(),
            second_is_short
        );
        assert_eq!(
            PacketDecoder::new(history).decode(&records[0], &mut [0; 299]),
            Err(Error::OutputLimit { needed: 300, limit: 299 })
        );
    }
}

#[test]
fn a_packet_sent_as_it_is_still_enters_the_history() {
    let (packet, mut room) = (crate::common::noise(100, 5), [0; 100]);
    let (mut encoder, mut decoder) =
        (PacketEncoder::new(History::Kept, 3).unwrap(), PacketDecoder::new(History::Kept));
    assert!(encoder.encode(&packet).len() > packet.len());
    decoder.remember(&packet);
    assert_eq!(
        (decoder.decode(encoder.encode(&packet), &mut room), &room[..]),
        (Ok(100), &packet[..])
    );
}

#[test]
fn an_empty_match_with_distance_0_is_damage_in_the_fast_loop_too() {
    // With these widths a literal takes 9 bits and a match 17. Eight literals fill nine bytes.
    let (header, literals) = ([0, 0, 11, 5], [0; 9 * 4]);
    // Source 32 of a window that holds 32 bytes, and length 0.
    let empty_match = [0b1000_0010, 0, 0];
    let packed = [&header[..], &literals, &empty_match, &literals].concat();
    for step in [1, 4096] {
        let Err(Error::Damaged { cause, .. }) = run(Decoder::new(format("jlzss")), &packed, step)
        else {
            panic!("it was taken for data in steps of {step}");
        };
        assert_eq!(cause, Damage::Distance { distance: 0, available: 32 });
    }
}

#[test]
fn limits_and_parameters_are_named() {
    let too_large = Error::InputTooLarge { limit: (1 << 24) - 1 };
    assert_eq!(Encoder::new(format("lz10")).content_size(1 << 24).unwrap_err(), too_large);
    assert_eq!(
        run(Encoder::new(format("lz10")), &vec![0; 1 << 24], 1 << 16).unwrap_err(),
        too_large
    );
    assert_eq!(
        run(Encoder::new(format("szdd")).content_size(5).unwrap(), b"four", 9),
        Err(Error::SizeMismatch { declared: 5, actual: 4 })
    );
    for (spec, message) in [
        ("heatshrink:w=8,l=8", "heatshrink l must be from 3 to 7, not 8"),
        ("jlzss:l=2,m=4", "jlzss m must be from 2 to 3, not 4"),
        ("z:b=9", "z b must be from 10 to 16, not 9"),
        ("okumura:fill=0x100", "fill must be from 0 to 255, not 256"),
        ("szdd:w=1", "invalid format parameter: this format has none"),
    ] {
        assert_eq!(spec.parse::<Format>().unwrap_err().to_string(), message);
    }
}

#[test]
fn lz10_can_avoid_distance_one_and_reads_a_long_size() {
    let packed = raw::compress(&[7; 20], format("lz10:min-distance=2"), 9).unwrap();
    assert_eq!(packed, [0x10, 20, 0, 0, 0b0010_0000, 7, 7, 0xF0, 1]);
    let long_form = [&[0x10, 0, 0, 0, 20, 0, 0, 0], &packed[4..]].concat();
    assert_eq!(raw::decompress(&long_form, format("lz10")).unwrap(), [7; 20]);
}

/// The fewest bits for `data` when a match costs `match_bits(distance, len)`, by trying everything.
fn fewest_bits(
    data: &[u8],
    history: usize,
    window: usize,
    match_bits: impl Fn(usize, usize) -> Option<usize>,
) -> usize {
    let mut costs = vec![0; data.len() + 1];
    for at in (history..data.len()).rev() {
        let matches = (1..=window.min(at)).flat_map(|distance| {
            let longest =
                (at..data.len()).take_while(|&index| data[index] == data[index - distance]).count();
            (2..=longest).map(move |len| (distance, len))
        });
        costs[at] = matches
            .filter_map(|(distance, len)| Some(match_bits(distance, len)? + costs[at + len]))
            .fold(9 + costs[at + 1], usize::min);
    }
    costs[history]
}

#[test]
fn level_9_is_the_shortest_path() {
    for seed in 0..150 {
        let mut random = crate::common::Random(seed);
        let runs = (0..40)
            .flat_map(|_| vec![random.pick(b"\0ab"); random.pick(&[1, 1, 2, 3, 9, 12, 40])])
            .collect();
        let data = if seed % 2 == 0 { patchwork(400, seed) } else { runs };
        let lzs = fewest_bits(&data, 0, 2047, |distance, len| {
            let len_bits =
                if len < 8 { 2 + 2 * usize::from(len > 4) } else { 8 + 4 * ((len - 8) / 15) };
            Some(if distance < 128 { 9 } else { 13 } + len_bits)
        });
        assert_eq!(
            raw::compress(&data, format("lzs"), 9).unwrap().len(),
            (lzs + 9).div_ceil(8),
            "seed {seed}"
        );
        let heatshrink = fewest_bits(&[&[0; 64], &data[..]].concat(), 64, 64, |_, len| {
            (len <= 32).then_some(12)
        });
        assert_eq!(
            raw::compress(&data, format("heatshrink:w=6,l=5"), 9).unwrap().len(),
            heatshrink.div_ceil(8),
            "seed {seed}"
        );
    }
}
