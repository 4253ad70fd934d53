//! Sizes that do not need the corpus.

use std::io::Write;

use lzkit::{Codec, Filter, FrameWriter, Options};

use crate::common::{Random, forms, log_line, noise, prose};

#[test]
fn flushed_log_lines_take_fewer_bytes_than_with_flate2() {
    fn send<W: Write>(mut writer: W) -> W {
        (0..10_000).for_each(|number| {
            writer.write_all(&log_line(number)).and_then(|()| writer.flush()).unwrap()
        });
        writer
    }
    let frame = send(FrameWriter::new(Vec::new())).finish().unwrap();
    let deflated =
        send(flate2::write::DeflateEncoder::new(Vec::new(), flate2::Compression::new(6)))
            .finish()
            .unwrap();
    let checksums = 4 * 10_000;
    println!(
        "lz77: {} bytes and {checksums} of checksums; flate2: {}",
        frame.len() - checksums,
        deflated.len()
    );
    assert!(frame.len() - checksums < deflated.len());
    assert!(
        lzkit::decompress(&frame).unwrap() == (0..10_000).flat_map(log_line).collect::<Vec<_>>()
    );
}

#[test]
fn matches_reach_across_the_segment() {
    let twice = [noise(2000, 1), vec![0; 3 << 20], noise(2000, 1)].concat();
    for level in [1, 3, 6, 9] {
        assert!(
            lzkit::compress(&twice, &Options::default().level(level).unwrap()).len() < 3000,
            "level {level}"
        );
    }
}

/// Version 1 has no thinned streams, so each of its tokens and distances takes a bit or more.
#[test]
fn symbols_that_are_nearly_certain_take_less_than_a_bit() {
    let plain = forms(20_000, 1);
    for level in [3, 9] {
        let [one, two] = [1, 2].map(|version| {
            let options = Options::default().level(level).unwrap().filters(&[]).unwrap();
            let frame = lzkit::compress(&plain, &options.format_version(version).unwrap());
            assert!(lzkit::decompress(&frame).unwrap() == plain);
            frame.len()
        });
        assert!(two + 20_000 / 16 < one, "level {level}: {two} and {one}");
    }
}

/// Matches that come about by chance would add a tenth or more to the bases.
#[test]
fn random_digits_and_bases_take_little_more_than_their_prefix_code() {
    let mut random = Random(3);
    for (alphabet, bits) in [(&b"0123456789"[..], 3.4), (b"acgt", 2.0)] {
        let plain: Vec<u8> = (0..1_500_000).map(|_| random.pick(alphabet)).collect();
        for level in [1, 3, 6] {
            let frame = lzkit::compress(&plain, &Options::default().level(level).unwrap());
            let share = frame.len() as f64 * 8.0 / (plain.len() as f64 * bits);
            assert!(share < 1.04, "{bits} bits, level {level}: {share}");
        }
    }
}

/// As literals, each would take 38 bits.
#[test]
fn numbers_that_really_recur_keep_their_matches() {
    let mut random = Random(4);
    let mut number = |_| (0..10).map(|_| random.pick(b"0123456789")).chain([b'\n']).collect();
    let pool: Vec<Vec<u8>> = (0..3000).map(&mut number).collect();
    let plain: Vec<u8> = (0..60_000).flat_map(|_| pool[random.below(3000)].clone()).collect();
    for level in [1, 3, 6] {
        let options = Options::default().level(level).unwrap().filters(&[]).unwrap();
        let bits = lzkit::compress(&plain, &options).len() * 8 / 60_000;
        assert!(bits < 24, "level {level}: {bits}");
    }
}

#[test]
fn auto_finds_samples_and_leaves_text_alone() {
    let (mut random, mut level) = (Random(2), 30_000u16);
    let samples: Vec<u8> = (0..100_000)
        .flat_map(|_| {
            level = level.wrapping_add(random.below(9) as u16).wrapping_sub(3);
            level.to_le_bytes()
        })
        .collect();
    for &codec in Codec::ALL {
        let sizes = |data: &[u8]| {
            [&[][..], &[Filter::Auto]].map(|filters| {
                lzkit::compress(data, &Options::new(codec).filters(filters).unwrap()).len()
            })
        };
        let ([plain, filtered], [text, filtered_text]) =
            (sizes(&samples), sizes(&prose(50_000, 3)));
        assert!(filtered * 4 < plain * 3 && filtered_text == text, "{codec}: {plain} {filtered}");
    }
    for (version, first_level) in [(1, 7), (4, 3)] {
        let has_filter = |level| {
            let options = Options::default().format_version(version).unwrap().level(level).unwrap();
            let frame = std::io::Cursor::new(lzkit::compress(&samples, &options));
            !lzkit::inspect(frame).unwrap()[0].filters.is_empty()
        };
        assert!(has_filter(first_level) && !has_filter(first_level - 1), "version {version}");
    }
}

#[test]
fn a_short_frame_has_16_bytes_of_its_own_and_4_more_with_a_dictionary() {
    let dictionary = lzkit::Dictionary::new(b"nothing that the noise has").unwrap();
    for (&codec, level) in Codec::ALL.iter().flat_map(|codec| [1, 3, 9].map(|level| (codec, level)))
    {
        let options = Options::new(codec).level(level).unwrap();
        for plain in [0, 60, 127].map(|len| noise(len, 1)) {
            assert_eq!(lzkit::compress(&plain, &options).len(), plain.len() + 16);
            if let Ok(options) = options.clone().dictionary(&dictionary) {
                assert_eq!(lzkit::compress(&plain, &options).len(), plain.len() + 20);
            }
        }
    }
}

#[cfg(all(feature = "lzrr", target_pointer_width = "32"))]
#[test]
fn lzrr_takes_a_block_whose_budget_is_beyond_32_bits() {
    let plain = crate::common::prose(300_000, 1).repeat(31);
    let frame = lzkit::compress(&plain, &Options::new(Codec::Lzrr).level(1).unwrap());
    assert!(frame.len() < 300_000 && lzkit::decompress(&frame).unwrap() == plain);
}
