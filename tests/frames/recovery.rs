//! Reading on after damage.

use std::io::{Cursor, Read, Seek, SeekFrom, Write};

use lzkit::{
    Codec, DecodeOptions, Decompressor, Dictionary, Error, FrameDecoder, FrameReader, FrameWriter,
    Frames, Gap, Intent, Limits, Options,
};
use proptest::prelude::*;

use crate::common::{Random, feed, noise, prose, seeded};

const SEGMENT: usize = 1024;

/// The result is the same however the input and the output are cut.
fn recover_with(stream: &[u8], options: &DecodeOptions) -> Result<(Vec<u8>, Vec<Gap>), Error> {
    let (mut whole, mut plain) = (Decompressor::new(options.clone().recover()), Vec::new());
    let outcome = whole.decompress_to_vec(stream, &mut plain).map(drop);
    let (mut decoder, mut pieces) = (FrameDecoder::new(options.clone().recover()), Vec::new());
    assert_eq!(
        feed(&mut decoder, stream, Intent::Finish, 1 + stream.len() % 300, &mut pieces),
        outcome
    );
    outcome?;
    assert!(pieces == plain && decoder.gaps() == whole.gaps());
    Ok((plain, whole.gaps().to_vec()))
}

fn recover(stream: &[u8]) -> (Vec<u8>, Vec<Gap>) {
    recover_with(stream, &DecodeOptions::new()).unwrap()
}

fn segmented(version: u32) -> Options {
    Options::default().segment_size(SEGMENT).unwrap().format_version(version).unwrap()
}

/// A frame with a flush after each `step`, and its length after each.
fn flushed(plain: &[u8], step: usize, options: &Options) -> (Vec<u8>, Vec<usize>) {
    let mut writer = FrameWriter::with_options(Vec::new(), options);
    let mut write = |piece| {
        writer.write_all(piece).and_then(|()| writer.flush()).unwrap();
        writer.get_ref().len()
    };
    let ends = plain.chunks(step).map(&mut write).collect();
    (writer.finish().unwrap(), ends)
}

#[test]
fn a_sound_stream_has_no_gaps() {
    let plain = prose(5000, 1);
    let mut stream = lzkit::skippable_frame(1, &noise(3 << 20, 1));
    for version in 1..=4 {
        stream.extend(lzkit::compress(&plain, &segmented(version).seekable()));
        stream.extend(lzkit::compress(b"", &segmented(version)));
        stream.extend([0; 700]);
    }
    let padded = DecodeOptions::new().frames(Frames::Padded);
    assert_eq!(recover_with(&stream, &padded), Ok((plain.repeat(4), vec![])));
    assert_eq!(recover(&stream).1.len(), 4);
}

#[test]
fn a_frame_that_is_torn_at_any_byte_hides_none_of_those_after_it() {
    let (first, later) = (prose(2560, 1), [&b"the next run"[..], &prose(1500, 2)]);
    let after = later.map(|run| lzkit::compress(run, &segmented(4))).concat();
    for options in [segmented(1), segmented(3).seekable(), segmented(4), Options::new(Codec::Lzs)] {
        let (frame, ends) = flushed(&first, 512, &options);
        for len in 1..frame.len() {
            let (plain, gaps) = recover(&[&frame[..len], &after].concat());
            let kept = 512 * ends.iter().filter(|&&end| end <= len).count();
            // The next frame's first byte may be the one that a block lacks.
            let is_completed =
                frame[len] == after[0] && (ends.contains(&(len + 1)) || len + 1 == frame.len());
            let kept = kept + if is_completed && len + 1 < frame.len() { 512 } else { 0 };
            assert!(plain == [&first[..kept], &later.concat()].concat(), "{len} {options:?}");
            let [gap] = &gaps[..] else { panic!("{len}: {gaps:?}") };
            assert_eq!((gap.position, gap.lost), (kept as u64, None));
            assert!(is_completed || gap.skipped.end == len as u64, "{len}: {gap:?}");
        }
    }
}

#[test]
fn damage_at_any_byte_costs_only_the_segments_that_it_touches() {
    let plain = [prose(3 * SEGMENT, 1), noise(SEGMENT, 1), prose(1500, 2)].concat();
    for (version, width) in [(4, 1), (4, 40), (3, 1), (2, 40)] {
        let (frame, ends) = flushed(&plain, SEGMENT / 2, &segmented(version));
        let segment_of = |offset| ends.iter().filter(|&&end| end <= offset).count() / 2;
        let header_len = 15;
        for start in header_len..frame.len() - width {
            let mut damaged = frame.clone();
            damaged[start..start + width].iter_mut().for_each(|byte| *byte ^= start as u8 | 1);
            let (got, gaps) = recover(&damaged);
            let [gap] = &gaps[..] else { panic!("{start}: {gaps:?}") };
            let (before, resumed) =
                (gap.position as usize, plain.len() - (got.len() - gap.position as usize));
            assert!(got == [&plain[..before], &plain[resumed..]].concat(), "{start}");
            assert!(gap.lost.is_none_or(|lost| lost as usize == resumed - before));
            // Without marks, a segment depends on the head of the last block before it.
            let last = segment_of(start + width - 1) + usize::from(version < 4);
            assert!(
                before >= SEGMENT * segment_of(start) && resumed <= SEGMENT * (last + 1),
                "{version} {start}: {gap:?}"
            );
        }
    }
}

#[test]
fn segments_that_are_missing_or_repeated_are_a_gap_and_never_out_of_order() {
    let plain = prose(40 * SEGMENT, 1);
    let (frame, ends) = flushed(&plain, SEGMENT, &segmented(4));
    let (got, gaps) = recover(&[&frame[..ends[1]], &frame[ends[29]..]].concat());
    assert!(got == [&plain[..2 * SEGMENT], &plain[30 * SEGMENT..]].concat());
    assert_eq!((gaps.len(), gaps[0].lost), (1, Some(28 * SEGMENT as u64)));
    let (got, gaps) = recover(&[&frame[..ends[9]], &frame[ends[4]..]].concat());
    assert!(got == plain && gaps.len() == 1);
}

#[test]
fn a_frame_within_a_damaged_payload_is_not_taken_for_content() {
    let inner = lzkit::compress(b"this was never the content", &Options::default());
    let plain = [noise(300, 1), inner.clone(), noise(400, 2), inner, noise(3000, 3)].concat();
    let (long, _) = flushed(&plain, SEGMENT / 2, &segmented(4));
    let short = lzkit::compress(&plain[..700], &Options::default());
    for (mut frame, expected) in [(long, &plain[SEGMENT..]), (short, &[])] {
        frame[100] ^= 1;
        assert!(recover(&frame).0 == expected);
    }
}

#[test]
fn history_that_slides_is_lost_up_to_the_next_frame() {
    let options = Options::default().long_range().segment_size(SEGMENT).unwrap();
    let (plain, next) = (prose(5000, 1), lzkit::compress(b"next", &Options::default()));
    let (mut frame, ends) = flushed(&plain, SEGMENT, &options);
    frame[ends[1] - 1] ^= 1;
    let (got, gaps) = recover(&[frame, next].concat());
    assert!(got == [&plain[..SEGMENT], b"next"].concat());
    assert_eq!((gaps.len(), gaps[0].lost), (1, Some(5000 - SEGMENT as u64)));
}

#[test]
fn what_is_no_damage_is_still_an_error() {
    let (any, dictionary) = (DecodeOptions::new(), Dictionary::new(prose(99, 1)).unwrap());
    let needy = lzkit::compress(b"text", &Options::default().dictionary(&dictionary).unwrap());
    assert!(matches!(recover_with(&needy, &any), Err(Error::MissingDictionary { .. })));
    assert!(matches!(recover_with(&prose(999, 1), &any), Err(Error::WrongFormat { .. })));
    assert_eq!(recover_with(b"", &any), Err(Error::EmptyInput));
    let torn = [&lzkit::compress(&[0; 600], &Options::default())[..], b"x"].concat().repeat(2);
    let limited = any.limits(Limits::default().output(1000));
    assert!(matches!(recover_with(&torn, &limited), Err(Error::OutputLimit { .. })));
}

#[test]
fn a_reader_names_its_gaps_and_refuses_to_seek() {
    let stream = [b"junk", &lzkit::compress(b"content", &Options::default())[..]].concat();
    let mut reader = FrameReader::with_options(Cursor::new(stream), DecodeOptions::new().recover());
    assert!(reader.seek(SeekFrom::Start(1)).is_err());
    assert_eq!(reader.read_to_end(&mut Vec::new()).unwrap(), 7);
    let words =
        "a gap after 0 bytes of content: skipped 4 bytes from offset 0, which start no frame";
    assert_eq!(reader.gaps()[0].to_string(), words);
}

/// Hashing what each head claims would take some terabytes.
#[test]
fn a_frame_is_found_after_megabytes_of_heads_that_each_claim_a_long_payload() {
    let last = lzkit::compress(&prose(2_000_000, 1), &Options::default());
    for version in [1, 3, 4] {
        let frame = lzkit::compress(
            &noise(2 << 20, 1),
            &Options::default().format_version(version).unwrap(),
        );
        let stream = [frame[..27].repeat(100_000), last.clone()].concat();
        let plain = lzkit::decompress_with(&stream, &DecodeOptions::new().recover()).unwrap();
        assert!(plain == prose(2_000_000, 1));
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn after_any_edits_the_lines_that_come_are_true_and_in_order(edits in 1..12usize, seed: u64) {
        let (mut random, mut stream) = (Random(seed), Vec::new());
        // Each line names its place, and no block ends within one.
        let line = |number: usize| format!("{number:07} {:07}\n", number * number % 9973).into_bytes();
        let plain: Vec<u8> = (0..2048).flat_map(line).collect();
        for run in plain.chunks(8192) {
            let options = segmented(1 + random.below(4) as u32);
            let options = if random.below(2) == 0 { options.seekable() } else { options };
            stream.extend(flushed(run, 16 << random.below(8), &options).0);
        }
        for _ in 0..edits {
            let (start, len) = (5 + random.below(stream.len() - 5), 1 << random.below(10));
            let end = stream.len().min(start + len);
            match random.below(4) {
                0 => stream[start..end].fill(0),
                1 => drop(stream.drain(start..end)),
                2 => drop(stream.splice(start..start, noise(len, seed))),
                _ => stream[start] ^= 1 << random.below(8),
            }
        }
        let (got, gaps) = recover(&stream);
        let mut next = 0;
        for (text, position) in got.chunks(16).zip((0..).step_by(16)) {
            let number = str::from_utf8(&text[..7]).unwrap().parse().unwrap();
            prop_assert!(text == line(number) && number >= next);
            prop_assert!(number == next || gaps.iter().any(|gap| gap.position == position));
            next = number + 1;
        }
    }
}
