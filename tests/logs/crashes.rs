//! Rules 41 and 42: whatever the last writer has left.

use std::fs;
use std::io::{ErrorKind, Write};

use lzkit::{Codec, DecodeOptions, Dictionary, FrameWriter, LogFile, Options};

use crate::common::{Random, noise};
use crate::{NEVER, Place, add, lines, readable};

/// A short frame, a skippable one, and a long one with several blocks.
fn sample(options: &Options) -> Vec<u8> {
    let front = [lzkit::compress(b"first\n", options), lzkit::skippable_frame(1, b"a note")];
    let mut writer = FrameWriter::with_options(front.concat(), options);
    for piece in [lines(0..9), noise(60, 1), lines(9..30)] {
        writer.write_all(&piece).and_then(|()| writer.flush()).unwrap();
    }
    writer.finish().unwrap()
}

fn recovered(place: &Place) -> Vec<u8> {
    lzkit::decompress_with(&place.bytes(), &DecodeOptions::new().recover()).unwrap()
}

#[test]
fn rule_41_a_log_that_is_cut_at_any_byte_keeps_all_that_had_reached_it() {
    let (place, segmented) = (Place::new(), Options::default().segment_size(1024).unwrap());
    let old = |version| segmented.clone().format_version(version).unwrap().seekable();
    for options in [
        Options::default(),
        segmented.clone().long_range(),
        old(1),
        old(3),
        old(4),
        Options::new(Codec::Lzs),
    ] {
        let whole = sample(&options);
        // After a loss of power, a file may be longer than what was written.
        for (len, zeros) in
            (0..=whole.len()).flat_map(|len| [(len, 0), (len, 5000 * usize::from(len > 4))])
        {
            let torn = [&whole[..len], &vec![0; zeros]].concat();
            fs::write(&place.path, &torn).unwrap();
            let (before, log) = (readable(&place.path), place.open());
            assert_eq!(log.damage(), None, "{len} {zeros} {options:?}");
            let kept = torn.len() - log.dropped_bytes() as usize;
            add(&log, b"after\n");
            log.finish().unwrap();
            assert!(place.bytes().starts_with(&torn[..kept]));
            assert!(place.content() == [&before[..], b"after\n"].concat(), "{len} {options:?}");
        }
    }
}

#[test]
fn rule_41_so_does_one_that_crashes_again_and_again_even_while_it_is_mended() {
    for seed in 0..20 {
        let (place, mut random) = (Place::new(), Random(seed));
        let mut expected = Vec::new();
        for run in 0..20 {
            let log = place.open();
            for batch in 0..random.below(4) {
                let text = lines(10 * run + batch..10 * run + batch + random.below(9));
                add(&log, &text);
                expected.extend(text);
            }
            drop(log);
            assert!(place.content() == expected);
            let len = place.bytes().len();
            let cut = len - random.below(1 + len.min(200));
            fs::File::options().write(true).open(&place.path).unwrap().set_len(cut as u64).unwrap();
            let left = readable(&place.path);
            assert!(expected.starts_with(&left));
            expected = left;
        }
    }
}

#[test]
fn rule_42_another_format_and_a_second_writer_are_refused_with_the_file_untouched() {
    let place = Place::new();
    for other in [
        &b"plain text\n"[..],
        b"\x1F\x8B\x08\0\0\0\0\0",
        b"x",
        &[0; 99],
        b"\x89LZK\x63 of a later release",
    ] {
        fs::write(&place.path, other).unwrap();
        assert_eq!(LogFile::append(&place.path).unwrap_err().kind(), ErrorKind::InvalidData);
        assert_eq!(place.bytes(), other);
    }
    fs::remove_file(&place.path).unwrap();
    let log = place.open();
    add(&log, b"first\n");
    let before = place.bytes();
    assert_eq!(LogFile::append(&place.path).unwrap_err().kind(), ErrorKind::ResourceBusy);
    assert_eq!(place.bytes(), before);
    log.finish().unwrap();
    add(&place.open(), b"second\n");
    assert_eq!(place.content(), b"first\nsecond\n");
}

#[test]
fn nothing_is_cut_off_that_follows_a_tear_or_damage() {
    let (place, whole) = (Place::new(), sample(&Options::default()));
    let later = lzkit::compress(b"by a writer that did not mend\n", &Options::default());
    let torn = (1..whole.len()).map(|len| [&whole[..len], &later].concat());
    let flipped = (5..whole.len() - 90).map(|place| {
        let mut unfinished = whole[..whole.len() - 14].to_vec();
        unfinished[place] ^= 4;
        unfinished
    });
    for stream in torn.chain(flipped).chain([[&whole[..], b"text\n"].concat()]) {
        fs::write(&place.path, &stream).unwrap();
        let before = recovered(&place);
        let Ok(log) = LogFile::append_with(&place.path, Options::default(), NEVER) else {
            assert_eq!(place.bytes(), stream);
            continue;
        };
        add(&log, b"after\n");
        log.finish().unwrap();
        assert!(recovered(&place) == [&before[..], b"after\n"].concat(), "{stream:?}");
        assert_eq!(log.damage().is_some(), lzkit::decompress(&place.bytes()).is_err());
    }
}

#[test]
fn mending_takes_the_dictionary_of_the_torn_frame() {
    let (place, dictionary) = (Place::new(), Dictionary::new(lines(50..60)).unwrap());
    let options = Options::default().dictionary(&dictionary).unwrap();
    let log = LogFile::append_with(&place.path, &options, NEVER).unwrap();
    add(&log, &lines(0..5));
    log.abandon().unwrap();
    let torn = place.bytes();
    assert!(LogFile::append(&place.path).unwrap_err().to_string().contains("missing dictionary"));
    assert_eq!(place.bytes(), torn);
    drop(LogFile::append_with(&place.path, &options, NEVER).unwrap());
    let decoding = DecodeOptions::new().dictionary(&dictionary);
    assert_eq!(lzkit::decompress_with(&place.bytes(), &decoding).unwrap(), lines(0..5));
}
