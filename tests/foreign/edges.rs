//! What real files have before and after their streams, and where a coder changes its method.

use lzkit::raw::{self, Decoder, Encoder};
use lzkit::{Damage, Error, Intent};

use crate::common::{feed, noise, prose, run};
use crate::format;

fn packed(spec: &str) -> Vec<u8> {
    raw::compress(&prose(1500, 1), format(spec), 3).unwrap()
}

#[track_caller]
fn assert_reads(spec: &str, packed: &[u8], plain: &[u8]) {
    for step in [1, 7, 4096] {
        assert!(
            run(Decoder::new(format(spec)), packed, step).unwrap() == plain,
            "{spec}, steps of {step}"
        );
    }
}

#[test]
fn zeros_at_the_end_are_padding_and_zeros_that_start_a_record_are_not() {
    for zeros in [1, 2, 4, 500] {
        assert_reads("lzs", &[packed("lzs"), vec![0; zeros]].concat(), &prose(1500, 1));
    }
    // A hundred literal zeros, 900 bits, and the end marker.
    let literal_zeros = [&[0; 112][..], &[0x0C, 0]].concat();
    assert_reads(
        "lzs",
        &[packed("lzs"), literal_zeros].concat(),
        &[prose(1500, 1), vec![0; 100]].concat(),
    );
    for (spec, len) in [("heatshrink", 1500), ("okumura-bits", 1500), ("heatshrink", 1499)] {
        let plain = prose(len, 1);
        let packed = raw::compress(&plain, format(spec), 3).unwrap();
        assert_reads(spec, &[packed, vec![0]].concat(), &plain);
    }
}

#[test]
fn the_end_of_a_stream_with_a_size_is_known() {
    let sized = |spec| Decoder::new(format(spec)).content_size(1500);
    for spec in [
        "szdd",
        "complzss",
        "lz10",
        "arduino-ota",
        "heatshrink",
        "okumura",
        "okumura-bits",
        "jlzss",
    ] {
        for step in [1, 4096] {
            let mut decoder = sized(spec).unwrap_or(Decoder::new(format(spec)));
            assert!(
                run(&mut decoder, &[packed(spec), vec![0xFF; 99]].concat(), step).unwrap()
                    == prose(1500, 1)
            );
            assert_eq!(decoder.stream_len(), Some(packed(spec).len() as u64), "{spec}");
        }
    }
    for spec in ["heatshrink", "lzs"] {
        let short = raw::compress(b"short", format(spec), 3).unwrap();
        assert!(matches!(run(sized(spec).unwrap(), &short, 9), Err(Error::Truncated { .. })));
    }
    assert!(sized("szdd").is_err() && sized("z").is_err());
}

#[test]
fn the_length_of_an_lzs_stream_is_exact_wherever_its_end_marker_lies() {
    let texts = (0..40).map(|len| prose(len, 1));
    // Runs end in lengths of every number of nibbles.
    for plain in texts.chain((1..300).map(|len| vec![b'a'; len])) {
        let packed = raw::compress(&plain, format("lzs"), 3).unwrap();
        let mut decoder =
            raw::Decoder::new(format("lzs")).content_size(plain.len() as u64).unwrap();
        assert_eq!(run(&mut decoder, &[&packed[..], b"other data"].concat(), 999).unwrap(), plain);
        assert_eq!(decoder.stream_len(), Some(packed.len() as u64), "{}", plain.len());
    }
}

#[test]
fn lz10_has_a_prefix_padding_and_a_long_size() {
    assert_reads("lz10", &[&b"LZ77"[..], &packed("lz10")].concat(), &prose(1500, 1));
    assert_eq!(
        raw::decompress(&[0x10, 0, 0, 0, 5, 0], format("lz10")),
        Err(Error::Truncated { offset: 6 })
    );
    for len in 0..9 {
        let [tight, padded] = ["lz10", "lz10:align=4"]
            .map(|spec| raw::compress(&noise(len, 1), format(spec), 3).unwrap());
        assert!(padded.starts_with(&tight) && padded.len() == tight.len().next_multiple_of(4));
    }
}

#[test]
fn an_ota_file_has_its_header_and_may_be_uncompressed() {
    let file = |covered: Vec<u8>| {
        [
            &(covered.len() as u32).to_le_bytes()[..],
            &crc32fast::hash(&covered).to_le_bytes(),
            &covered,
        ]
        .concat()
    };
    let header = |flags| vec![0x70, 0, 0x41, 0x23, 0, 0, 0, 0, 0, 0, 0, flags];
    assert_eq!(
        packed("arduino-ota:magic=0x23410070"),
        file([header(0x40), packed("okumura-bits")].concat())
    );
    let mut stored = file([header(0), prose(1500, 1)].concat());
    assert_reads("arduino-ota", &stored, &prose(1500, 1));
    stored[99] ^= 1;
    assert!(matches!(
        raw::decompress(&stored, format("arduino-ota")),
        Err(Error::Damaged { cause: Damage::Checksum { .. }, .. })
    ));
}

#[test]
fn neighbours_are_named() {
    let neighbours: [(&[u8], _, _); 6] = [
        (b"KWAJ\x88\xF0\x27\xD1..", "szdd", "KWAJ"),
        (b"\x1F\x1E..", "z", "pack"),
        (b"\x1F\xA0..", "z", "SCO compress"),
        (b"complzvn..", "complzss", "LZVN"),
        (b"slh!..", "szdd", "Allegro"),
        (b"\x11\x05\0\0..", "lz10", "LZ11"),
    ];
    for (start, spec, name) in neighbours {
        let is_named =
            |error| matches!(error, Error::WrongFormat { found, .. } if found == Some(name));
        assert!(is_named(run(Decoder::new(format(spec)), start, 1).unwrap_err()), "{name}");
        assert!(
            name == "LZ11"
                || is_named(run(<lzkit::FrameDecoder>::default(), start, 1).unwrap_err()),
            "{name}"
        );
    }
}

#[test]
fn a_z_file_that_stays_at_nine_bits_is_explained() {
    // Eight codes of 9 bits, each the byte 255.
    let group = (0..8).fold(0u128, |bits, index| bits | 255 << (9 * index)).to_le_bytes();
    let packed = [&[0x1F, 0x9D, 0x89][..], &group[..9].repeat(60)].concat();
    assert!(
        raw::decompress(&packed, format("z")).unwrap_err().to_string().contains("two readings")
    );
}

#[test]
fn no_lzs_match_is_longer_than_65535_bytes() {
    for level in 1..=9 {
        let mut packed = Vec::new();
        feed(
            &mut Encoder::new(format("lzs")).level(level).unwrap(),
            &vec![0; 400_000],
            Intent::Finish,
            1 << 20,
            &mut packed,
        )
        .unwrap();
        // Each byte of ones adds 30 to a length.
        let longest = packed.split(|&byte| byte != 0xFF).map(<[u8]>::len).max().unwrap();
        assert!(30 * longest <= 65_535, "level {level}: {longest}");
    }
}

/// Long input is decoded in parts that start at a guess, and input in small pieces code by code.
#[test]
fn lzs_sf_gives_the_same_content_in_parts_as_in_pieces() {
    let format = lzkit::raw::Format::lzs_shannon_fano();
    let skewed: Vec<u8> = crate::common::noise(90_000, 3).iter().map(|byte| byte % 4).collect();
    for plain in [
        crate::common::prose(200_000, 1),
        crate::common::noise(70_000, 2),
        skewed,
        vec![0; 3 << 20],
    ] {
        let packed = lzkit::raw::compress(&plain, format, 3).unwrap();
        assert!(lzkit::raw::decompress(&packed, format).unwrap() == plain);
        let mut writer =
            lzkit::Writer::with_transform(Vec::new(), lzkit::raw::Decoder::new(format));
        packed.chunks(100).for_each(|piece| std::io::Write::write_all(&mut writer, piece).unwrap());
        assert!(writer.finish().unwrap() == plain);
    }
}

/// After a long history, short records are searched in another way than long ones.
#[test]
fn a_short_lzs_record_at_level_9_is_as_short_as_it_is_within_a_long_one() {
    use lzkit::raw::{History, PacketEncoder};
    for (seed, plain) in
        [crate::common::prose(2200, 4), crate::common::patchwork(2200, 5)].iter().enumerate()
    {
        // Noise that nothing copies makes the record long, and 800 literals take whole bytes.
        let (history, message, filler) = (&plain[..2000], &plain[2000..], unrepeated(plain, 800));
        let len_after_history = |record: &[u8]| {
            let mut encoder = PacketEncoder::new(History::Kept, 9).unwrap();
            encoder.encode(history);
            encoder.encode(record).len()
        };
        assert_eq!(
            len_after_history(message) + 900,
            len_after_history(&[message, &filler].concat()),
            "{seed}"
        );
    }
}

/// `len` bytes to follow `text`, in which no pair of bytes comes again.
fn unrepeated(text: &[u8], len: usize) -> Vec<u8> {
    let mut all = text.to_vec();
    for start in crate::common::noise(len, 6) {
        let last = all[all.len() - 1];
        let is_new = |&byte: &u8| !all.windows(2).any(|pair| pair == [last, byte]);
        all.push((0..=255).map(|step| start.wrapping_add(step)).find(is_new).unwrap());
    }
    all.split_off(text.len())
}
