//! `Compressor` and `Decompressor`, for frames and for bare records.

use std::io::Write;
use std::mem::discriminant;

use lzkit::{
    Codec, Compressor, DecodeOptions, Decompressor, Dictionary, Error, Filter, FrameWriter, Limits,
    Options,
};
use proptest::prelude::*;

use crate::common::{any_data, noise, patchwork, prose, seeded, table};

fn pairs(options: &Options) -> [(Compressor, Decompressor); 2] {
    [
        (Compressor::new(options), Decompressor::new(DecodeOptions::new())),
        (Compressor::bare(options), Decompressor::bare(options)),
    ]
}

fn packed(compressor: &mut Compressor, plain: &[u8]) -> Vec<u8> {
    let mut out = vec![0; compressor.bound(plain.len())];
    let len = compressor.compress_into(plain, &mut out).unwrap();
    out[..len].to_vec()
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn messages_come_back_in_slices_of_their_exact_size(
        messages in proptest::collection::vec(any_data(17), 1..4),
        codec in proptest::sample::select(Codec::ALL),
        level in 1..=7u32,
        filter in proptest::sample::select(&[Filter::Auto, Filter::Delta(2), Filter::Columns(b' ')][..]),
        segment in 10..20u32,
    ) {
        let options = Options::new(codec).level(level)?.filters(&[filter])?.segment_size(1 << segment)?;
        for (mut compressor, mut decompressor) in pairs(&options) {
            for plain in &messages {
                let (packed, mut appended) = (packed(&mut compressor, plain), vec![7]);
                prop_assert_eq!(compressor.compress_to_vec(plain, &mut appended)?, packed.len());
                prop_assert!(appended[0] == 7 && appended[1..] == packed);

                let (mut exact, mut appended) = (vec![0; plain.len()], vec![7]);
                prop_assert_eq!(decompressor.decompress_into(&packed, &mut exact)?, plain.len());
                prop_assert_eq!(decompressor.decompress_to_vec(&packed, &mut appended)?, plain.len());
                prop_assert!(exact == *plain && appended[0] == 7 && appended[1..] == *plain);
            }
        }
    }

    #[test]
    fn a_compressor_with_a_dictionary_writes_the_frames_of_a_writer(
        messages in proptest::collection::vec(any_data(12), 1..6),
        codec in proptest::sample::select(&[Codec::Lz77, Codec::Lzs, Codec::Lzss, Codec::LzsShannonFano][..]),
        level in 1..=9u32,
        filters in proptest::sample::select(vec![vec![Filter::Auto], vec![], vec![Filter::Delta(2)]]),
        segment in 10..13u32,
    ) {
        let dictionary = Dictionary::new(patchwork(3000, level.into()))?;
        let options = Options::new(codec).level(level)?.filters(&filters)?.segment_size(1 << segment)?.dictionary(&dictionary)?;
        let (mut compressor, mut decompressor) = (Compressor::new(&options), Decompressor::new(DecodeOptions::new().dictionary(&dictionary)));
        for plain in &messages {
            let (frame, mut back) = (packed(&mut compressor, plain), Vec::new());
            let mut writer = FrameWriter::with_options(Vec::new(), &options);
            writer.write_all(plain)?;
            prop_assert!(frame == writer.finish()?);
            decompressor.decompress_to_vec(&frame, &mut back)?;
            prop_assert!(back == *plain);
        }
    }
}

#[test]
fn noise_fits_the_bound() {
    for (&codec, version) in Codec::ALL.iter().flat_map(|codec| [(codec, 1), (codec, 2)]) {
        let options = Options::new(codec).format_version(version).unwrap();
        let crowded = options.clone().segment_size(1024).unwrap().seekable();
        for (mut compressor, _) in [options, crowded].iter().flat_map(pairs) {
            for len in [0, 1, 1024, 32 << 10, 200_000] {
                assert!(packed(&mut compressor, &noise(len, 1)).len() > len);
            }
        }
    }
}

#[test]
fn truncation_damage_and_a_short_slice_are_three_errors() {
    for plain in [prose(300, 1), patchwork(300_000, 2), table(9000, ",", 3)] {
        let [(mut compressor, mut decompressor), _] = pairs(&Options::default());
        let (mut frame, mut out) = (packed(&mut compressor, &plain), vec![0; plain.len()]);
        let small = compressor.compress_into(&plain, &mut out[..frame.len() - 1]);
        assert!(matches!(small, Err(Error::OutputTooSmall { .. })), "{small:?}");
        let small = decompressor.decompress_into(&frame, &mut out[1..]);
        assert!(matches!(small, Err(Error::OutputTooSmall { .. })), "{small:?}");
        let cut = decompressor.decompress_into(&frame[..frame.len() - 1], &mut out);
        assert!(matches!(cut, Err(Error::Truncated { .. })), "{cut:?}");
        assert_eq!(decompressor.decompress_into(&frame, &mut out), Ok(plain.len()));

        let (middle, mut kept) = (frame.len() / 2, vec![1, 2]);
        frame[middle] ^= 4;
        let damaged = decompressor.decompress_to_vec(&frame, &mut kept);
        assert!(matches!(damaged, Err(Error::Damaged { .. })) && kept == [1, 2], "{damaged:?}");
    }
}

#[test]
fn damaged_bare_records_keep_to_the_limits() {
    for &codec in Codec::ALL {
        let record = packed(&mut Compressor::bare(Options::new(codec)), &prose(400, 1));
        let mut decompressor =
            Decompressor::bare(Options::new(codec)).limits(Limits::default().output(400));
        let mut refused = 0;
        for bit in 0..8 * record.len() {
            let (mut record, mut out) = (record.clone(), Vec::new());
            record[bit / 8] ^= 1 << (bit % 8);
            refused += usize::from(decompressor.decompress_to_vec(&record, &mut out).is_err());
            assert!(out.len() <= 400);
        }
        assert!(refused >= 8, "{codec}");
    }
}

#[test]
fn a_long_bare_record_is_held_to_its_stated_length() {
    let [_, (mut compressor, mut decompressor)] = pairs(&Options::default());
    let (mut record, mut out) = (packed(&mut compressor, &prose(40_000, 1)), Vec::new());
    assert_eq!(decompressor.decompress_to_vec(&record, &mut out), Ok(40_000));
    record[0] += 1;
    let outcome = decompressor.decompress_to_vec(&record, &mut out);
    assert!(matches!(outcome, Err(Error::Damaged { .. })), "{outcome:?}");
}

#[test]
fn the_content_check_of_a_frame_takes_nothing_from_the_frame_before() {
    let options = Options::default().segment_size(1024).unwrap();
    let plains = [prose(1500, 1), vec![], prose(2048, 2), vec![], prose(10, 3)];
    let frames: Vec<u8> =
        plains.iter().flat_map(|plain| lzkit::compress(plain, &options)).collect();
    assert!(lzkit::decompress(&frames).unwrap() == plains.concat());
}

#[test]
fn bare_records_come_back_in_both_versions() {
    for (&codec, version) in Codec::ALL.iter().flat_map(|codec| [(codec, 1), (codec, 2)]) {
        for (level, plain) in
            [(1, vec![0; 5]), (9, vec![0; 5]), (3, prose(900, 1)), (9, prose(900, 2))]
        {
            let options =
                Options::new(codec).level(level).unwrap().format_version(version).unwrap();
            let [_, (mut compressor, mut decompressor)] = pairs(&options);
            let (record, mut back) = (packed(&mut compressor, &plain), Vec::new());
            let outcome = decompressor.decompress_to_vec(&record, &mut back);
            assert_eq!((outcome, &back), (Ok(plain.len()), &plain), "{codec} {version} {level}");
        }
    }
}

#[test]
fn threads_that_fill_a_slice_give_what_one_thread_gives() {
    let plain = [prose(150_000, 1), table(3000, ",", 2), noise(30_000, 3)].concat();
    let outcome = |decoding: &DecodeOptions, input: &[u8], room: usize| {
        let [one, three] = [1, 3].map(|threads| {
            let mut out = vec![0; room];
            let mut decompressor = Decompressor::new(decoding.clone().threads(threads));
            decompressor.decompress_into(input, &mut out).map(|len| out[..len].to_vec())
        });
        assert!(one.as_ref().map_err(discriminant) == three.as_ref().map_err(discriminant));
        three
    };
    let dictionary = Dictionary::new(prose(3000, 1)).unwrap();
    let decoding = DecodeOptions::new().dictionary(&dictionary);
    for options in [
        Options::default(),
        Options::default().dictionary(&dictionary).unwrap(),
        Options::default().filters(&[Filter::Delta(2)]).unwrap(),
        Options::new(Codec::Lzs).format_version(1).unwrap(),
    ] {
        let frame = lzkit::compress(&plain, &options.segment_size(160 << 10).unwrap());
        assert!(frame.len() > 64 << 10);
        assert!(outcome(&decoding, &frame, plain.len()).unwrap() == plain);
        assert!(outcome(&decoding, &frame.repeat(2), 3 * plain.len()).unwrap() == plain.repeat(2));
        assert!(outcome(&decoding, &frame, plain.len() - 1).is_err());
        assert!(outcome(&decoding, &frame[..frame.len() - 1], plain.len()).is_err());
        assert!(outcome(&decoding, &[&frame[..], b"more"].concat(), plain.len()).is_err());
        let limited = decoding.clone().limits(Limits::default().output(plain.len() as u64 - 1));
        assert!(outcome(&limited, &frame, plain.len()).is_err());
        assert!(outcome(&decoding.clone().codecs(&[Codec::Lz78]), &frame, plain.len()).is_err());
        for at in (0..frame.len()).rev().step_by(frame.len() / 12) {
            let mut damaged = frame.clone();
            damaged[at] ^= 16;
            assert!(outcome(&decoding, &damaged, plain.len()).is_err(), "{at}");
        }
    }
}

#[test]
fn a_bare_record_is_not_decoded_past_its_stated_length() {
    let frame = lzkit::compress(&vec![0; 20 << 20], &Options::default());
    let (record, mut out) = ([&[0x81, 0x80, 0x02][..], &frame].concat(), Vec::new());
    let error = Decompressor::bare(Options::default()).decompress_to_vec(&record, &mut out);
    assert!(matches!(
        error,
        Err(Error::Damaged { cause: lzkit::Damage::Length { stated: 32_769, .. }, .. })
    ));
    assert!(out.capacity() < 64 << 10);
}
