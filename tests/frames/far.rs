//! Far repeats and patches.

use std::io::Write;

use lzkit::{Codec, DecodeOptions, Dictionary, Error, FrameWriter, Options};

use crate::common::{builds, noise, prose, records, table};

fn level(level: u32) -> Options {
    Options::default().level(level).unwrap()
}

fn packed_len(plain: &[u8], options: &Options, dictionary: Option<&Dictionary>) -> usize {
    let frame = lzkit::compress(plain, options);
    let decode_options = dictionary
        .map_or(DecodeOptions::new(), |dictionary| DecodeOptions::new().dictionary(dictionary));
    assert!(lzkit::decompress_with(&frame, &decode_options).unwrap() == plain, "{options:?}");
    frame.len()
}

#[test]
fn every_level_finds_a_repeat_across_its_segment() {
    // What lies between pushes the original out of all the near tables.
    let (original, between) = (noise(20_000, 1), prose(1 << 20, 2));
    for number in Options::LEVELS {
        let [once, twice] = [&[][..], &original]
            .map(|again| packed_len(&[&original, &between, again].concat(), &level(number), None));
        assert!(twice < once + 200, "level {number}: {once} {twice}");
    }
}

#[test]
fn a_second_copy_costs_next_to_nothing_even_of_what_was_filtered() {
    let parts = [noise(3 << 20, 1), table(20_000, ",", 2), records(9000, 52, 3), prose(700_001, 4)]
        .concat();
    for number in [1, 3, 6] {
        let options = level(number).long_range();
        let [once, twice] = [1, 2].map(|copies| packed_len(&parts.repeat(copies), &options, None));
        assert!(twice < once + 2000, "level {number}: {once} {twice}");
    }
}

#[test]
fn a_longer_segment_costs_nothing() {
    let plain = prose(9 << 20, 5);
    for number in [1, 3, 4] {
        let [short, long] = [level(number), level(number).long_range()]
            .map(|options| packed_len(&plain, &options, None));
        assert!(long <= short + short / 200, "level {number}: {short} {long}");
        let small = [level(number), level(number).long_range()]
            .map(|options| packed_len(&plain[..3000], &options, None));
        assert_eq!(small[0], small[1]);
    }
}

#[cfg(feature = "threads")]
#[test]
fn threads_that_share_a_segment_write_the_same_bytes() {
    let piece = [prose(900_000, 6), table(30_000, ";", 7), noise(300_000, 8)].concat();
    let plain: Vec<_> = (0..16)
        .flat_map(|copy| [&piece[1000 * copy..], &table(9000, "|", copy as u64)].concat())
        .collect();
    let write = |threads| {
        let mut writer =
            FrameWriter::with_options(Vec::new(), level(3).long_range().threads(threads));
        for part in
            [&plain[..777], &plain[777..plain.len() - (5 << 20)], &plain[plain.len() - (5 << 20)..]]
        {
            writer.write_all(part).and_then(|()| writer.flush()).unwrap();
        }
        writer.finish().unwrap()
    };
    let frame = write(1);
    assert!(frame == write(2) && lzkit::decompress(&frame).unwrap() == plain);
}

#[test]
fn every_level_finds_a_repeat_anywhere_in_a_dictionary() {
    let bytes = noise(3 << 20, 9);
    let dictionary = Dictionary::new(&bytes[..]).unwrap();
    let plain = [&bytes[1000..6000], &bytes[2 << 20..][..5000], &bytes[1 << 19..][..5000]].concat();
    for number in Options::LEVELS {
        assert!(
            packed_len(&plain, &level(number).dictionary(&dictionary).unwrap(), Some(&dictionary))
                < 80
        );
    }
}

#[test]
fn a_patch_corrects_addresses_that_have_moved() {
    let [old, new] = builds(30_000, 10);
    let old = Dictionary::new(old).unwrap();
    for number in [4, 6, 9] {
        let options = level(number).segment_size(200_000).unwrap();
        let [exact, corrected] = [options.clone().dictionary(&old), options.patch_from(&old)]
            .map(|options| packed_len(&new, &options.unwrap(), Some(&old)));
        assert!(5 * corrected < 4 * exact, "level {number}: {corrected} {exact}");
    }
}

#[test]
fn a_missing_or_wrong_old_file_is_named_before_any_output() {
    let [old, new] = builds(20_000, 11).map(|build| (Dictionary::new(&build[..]).unwrap(), build));
    let patch = lzkit::compress(&new.1, &Options::default().patch_from(&old.0).unwrap());
    for (options, expected) in [
        (DecodeOptions::new(), Error::MissingDictionary { id: old.0.id() }),
        (
            DecodeOptions::new().dictionary(&new.0),
            Error::WrongDictionary { expected: old.0.id(), given: new.0.id() },
        ),
    ] {
        let mut decoder = lzkit::FrameDecoder::new(options);
        assert_eq!(
            lzkit::Transform::transform(&mut decoder, &patch, &mut [0; 99], lzkit::Intent::Finish),
            Err(expected)
        );
    }
}

#[test]
fn version_1_refuses_what_it_cannot_express_by_name() {
    let (old, one) =
        (Dictionary::new(b"old").unwrap(), || Options::default().format_version(1).unwrap());
    let columns = [lzkit::Filter::Columns(b',')];
    for (outcome, word) in [
        (one().patch_from(&old), "patches"),
        (Options::default().patch_from(&old).unwrap().format_version(1), "patches"),
        (one().filters(&columns), "columns"),
        (Options::default().filters(&columns).unwrap().format_version(1), "columns"),
        (one().dictionary(&Dictionary::new(vec![0; 33 << 20]).unwrap()), "32 MiB"),
        (Options::new(Codec::Lzs).patch_from(&old), "only codec lz77"),
    ] {
        assert!(outcome.unwrap_err().to_string().contains(word));
    }
}

#[test]
fn from_level_7_lzrr_is_never_larger_than_lz77() {
    let mixed = [prose(100_000, 12), noise(1_200_000, 13), prose(50_000, 14)].concat();
    for plain in
        [&mixed[..0], &mixed[..90], &mixed[..5000], &mixed, &crate::common::patchwork(200_000, 15)]
    {
        let [lzrr, lz77] = [Codec::Lzrr, Codec::Lz77].map(|codec| {
            packed_len(plain, &Options::new(codec).level(7).unwrap().filters(&[]).unwrap(), None)
        });
        assert!(lzrr <= lz77, "{} bytes: {lzrr} {lz77}", plain.len());
    }
}

#[test]
fn lzrr_keeps_its_history_over_a_flush() {
    let plain = prose(100_000, 16).repeat(2);
    for number in [3, 9] {
        let options = Options::new(Codec::Lzrr).level(number).unwrap();
        let mut writer = FrameWriter::with_options(Vec::new(), &options);
        plain
            .chunks(8192)
            .for_each(|piece| writer.write_all(piece).and_then(|()| writer.flush()).unwrap());
        let (flushed, whole) = (writer.finish().unwrap(), packed_len(&plain, &options, None));
        assert!(
            lzkit::decompress(&flushed).unwrap() == plain && flushed.len() * 100 <= whole * 108,
            "{} {whole}",
            flushed.len()
        );
    }
}
