//! History at real sizes: across segments, in text of few words, and with dictionaries that do not help.

use std::io::{Cursor, Read, Seek, SeekFrom};

use lzkit::{DecodeOptions, Decompressor, Dictionary, FrameDecoder, FrameReader, Options};
use proptest::prelude::*;

use crate::common::rows::three_kinds;
use crate::common::{Random, noise, patchwork, prose, run, seeded};

fn sliding(segment_len: usize) -> Options {
    Options::default().segment_size(segment_len).unwrap().long_range()
}

/// The frame, after it has been read as a buffer, as a stream, and with threads.
fn checked(plain: &[u8], options: &Options) -> Vec<u8> {
    let (frame, mut out) = (lzkit::compress(plain, options), vec![0; plain.len()]);
    assert!(lzkit::decompress(&frame).unwrap() == plain);
    assert!(
        run(FrameDecoder::new(DecodeOptions::new().threads(2)), &frame, 5000).unwrap() == plain
    );
    Decompressor::new(DecodeOptions::new().threads(2)).decompress_into(&frame, &mut out).unwrap();
    assert!(out == plain);
    frame
}

#[test]
fn copies_up_to_a_segment_apart_are_stored_once() {
    const SEGMENT_LEN: usize = 1536 << 10;
    for (level, len) in [(1, 600_000), (3, SEGMENT_LEN), (6, SEGMENT_LEN - 1), (7, 1_000_000)] {
        let (plain, options) =
            (noise(len, 1).repeat(4), sliding(SEGMENT_LEN).level(level).unwrap());
        let frame = checked(&plain, &options);
        assert!(frame.len() < len + len / 100, "{level}: {}", frame.len());
        assert!(frame == lzkit::compress(&plain, &options.threads(3)));
    }
}

#[test]
fn further_copies_and_those_in_a_seekable_frame_are_stored_again() {
    assert!(checked(&noise(65_537, 2).repeat(3), &sliding(65_536)).len() > 3 * 65_536);
    for options in [sliding(65_536).seekable(), sliding(65_536).format_version(2).unwrap()] {
        assert!(checked(&noise(65_536, 2).repeat(3), &options).len() > 3 * 65_536);
    }
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn any_data_slides_and_can_be_sought_in(kib in 1..90usize, level in 1..=9u32, seed in any::<u64>()) {
        let mut random = Random(seed);
        let mut plain = patchwork(kib * 700, seed);
        for _ in 0..12 {
            let start = plain.len().saturating_sub(1024 * kib + random.below(40) - 20);
            plain.extend_from_within(start..start + random.below(plain.len() - start));
            plain.extend(noise(random.below(9), seed));
        }
        let frame = checked(&plain, &sliding(1024 * kib).level(level).unwrap());
        let mut reader = FrameReader::new(Cursor::new(frame));
        for _ in 0..5 {
            let (target, mut some) = (random.below(plain.len()), Vec::new());
            reader.seek(SeekFrom::Start(target as u64)).unwrap();
            reader.by_ref().take(3000).read_to_end(&mut some).unwrap();
            prop_assert!(some == plain[target..plain.len().min(target + 3000)]);
        }
    }
}

#[test]
fn repeats_are_found_in_data_with_few_different_bytes() {
    let kinds: [&[&[u8]]; 4] = [
        &[b"0", b"1"],
        &[b"0/0\t", b"0/0\t", b"0/1\t", b"1/1\t"],
        &[&[0; 8], &[255; 8]],
        &[&[0; 50], &[0; 13], &[1]],
    ];
    for (kind, level) in kinds.into_iter().flat_map(|kind| [1, 3, 6, 7].map(|level| (kind, level)))
    {
        let mut random = Random(3);
        let old: Vec<u8> = std::iter::repeat_with(|| random.pick(kind))
            .flatten()
            .copied()
            .take(1_300_000)
            .collect();
        let (new, options) = (
            [&old[..70_000], &old[70_064..140_000]].concat(),
            Options::default().level(level).unwrap(),
        );
        let dictionary = Dictionary::new(&old[..]).unwrap();
        let patch = lzkit::compress(&new, &options.clone().patch_from(&dictionary).unwrap());
        assert!(patch.len() < 150, "{kind:?} at {level}: {}", patch.len());
        assert!(
            lzkit::decompress_with(&patch, &DecodeOptions::new().dictionary(&dictionary)).unwrap()
                == new
        );
        if level <= 3 {
            let [once, again] = [old.clone(), [old, new].concat()]
                .map(|plain| lzkit::compress(&plain, &options).len());
            assert!(again < once + once / 100, "{kind:?} at {level}: {again} {once}");
        }
    }
}

#[test]
fn a_trained_dictionary_does_not_make_long_content_larger() {
    for plain in three_kinds(6000, 1000, 4).into_iter().chain([prose(700_000, 5)]) {
        let samples: Vec<_> = plain[..plain.len() / 4].chunks(120).collect();
        let without = lzkit::compress(&plain, &Options::default()).len();
        for len in [16 << 10, 110 << 10] {
            let options =
                Options::default().dictionary(&Dictionary::train(&samples, len).unwrap()).unwrap();
            let with = lzkit::compress(&plain, &options).len();
            assert!(with <= without + without / 100, "{len}: {with} {without}");
        }
    }
}
