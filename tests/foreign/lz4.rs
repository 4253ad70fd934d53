//! LZ4, beside lz4_flex and the `lz4` command, and on streams built by hand.

use std::io::{Read, Write};

use lz4_flex::frame::{BlockMode, BlockSize, FrameDecoder, FrameEncoder, FrameInfo};
use lzkit::raw::{self, Decoder, Encoder, Format};
use lzkit::{Damage, Error, Intent, Limits, Transform};
use proptest::prelude::*;

use crate::common::{any_data, feed, noise, patchwork, prose, run, seeded};
use crate::format;
use crate::programs::filter;

/// Our word, and the flag of the `lz4` command.
const OPTIONS: [(&str, &str); 4] = [
    ("linked", "-BD"),
    ("block-checksums", "-BX"),
    ("no-checksum", "--no-frame-crc"),
    ("content-size", "--content-size"),
];
const SIZES: [&str; 4] = ["64K", "256K", "1M", "4M"];

/// Its two low bits choose the block size, and the others the options.
fn spec(choice: usize) -> String {
    let words = OPTIONS.iter().zip(2..).filter(|(_, bit)| choice >> bit & 1 == 1);
    words.fold(format!("lz4:block={}", SIZES[choice % 4]), |spec, ((word, _), _)| spec + "," + word)
}

/// The run and the match length of each sequence, and the last literals with the length 0.
fn sequences(mut block: &[u8]) -> Vec<(usize, usize)> {
    fn length(half: u8, block: &mut &[u8]) -> usize {
        let more =
            if half == 15 { block.iter().position(|&byte| byte < 255).unwrap() + 1 } else { 0 };
        block.split_off(..more).unwrap().iter().chain([&half]).map(|&byte| usize::from(byte)).sum()
    }
    let sequence = || {
        let token = *block.split_off_first()?;
        let run = length(token >> 4, &mut block);
        block = &block[run..];
        Some((run, block.split_off(..2).map_or(0, |_| 4 + length(token & 15, &mut block))))
    };
    std::iter::from_fn(sequence).collect()
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn blocks_keep_the_rules_at_their_end_and_cross_with_lz4_flex(data in any_data(18), level in 1..=9u32, tail in 0..40usize) {
        let data = [&data[..], &vec![0; tail]].concat();
        let block = raw::compress(&data, Format::lz4_block(), level).unwrap();
        prop_assert!(lz4_flex::decompress(&block, data.len()).unwrap() == data);
        if let [.., (_, len), (last, 0)] = sequences(&block)[..] {
            prop_assert!(last >= 5 && len + last >= 12);
        }
        let (mut exact, theirs) = (vec![0; data.len()], lz4_flex::compress(&data));
        Decoder::new(Format::lz4_block()).transform(&theirs, &mut exact, Intent::Finish).unwrap();
        prop_assert!(exact == data);
    }

    #[test]
    fn any_bytes_as_a_block_give_what_lz4_flex_gives(data in any_data(12), edits in prop::collection::vec((0..5000usize, any::<u8>()), 1..4)) {
        let mut block = lz4_flex::compress(&data);
        let len = block.len();
        edits.into_iter().for_each(|(at, byte)| block[at % len] = byte);
        if let Ok(ours) = raw::decompress(&block, Format::lz4_block()) {
            prop_assert!(lz4_flex::decompress(&block, ours.len()).unwrap() == ours);
        }
    }
}

#[test]
fn every_option_crosses_with_lz4_flex() {
    for choice in 0..64 {
        let (plain, mut theirs) =
            (patchwork(if choice % 4 == 0 { 150_000 } else { 9000 }, choice as u64), Vec::new());
        let ours = raw::compress(&plain, format(&spec(choice)), 1 + choice as u32 % 9).unwrap();
        FrameDecoder::new(&ours[..]).read_to_end(&mut theirs).unwrap();
        let info = FrameInfo::new()
            .block_size(
                [BlockSize::Max64KB, BlockSize::Max256KB, BlockSize::Max1MB, BlockSize::Max4MB]
                    [choice % 4],
            )
            .block_mode(if choice & 4 != 0 { BlockMode::Linked } else { BlockMode::Independent })
            .block_checksums(choice & 8 != 0)
            .content_checksum(choice & 16 == 0)
            .content_size((choice & 32 != 0).then_some(plain.len() as u64));
        let mut writer = FrameEncoder::with_frame_info(info, Vec::new());
        writer.write_all(&plain).unwrap();
        let frame = writer.finish().unwrap();
        assert!(theirs == plain && frame[..7] == ours[..7], "{}", spec(choice));
        assert!(raw::decompress(&frame, Format::lz4()).unwrap() == plain);
    }
}

#[test]
#[ignore = "needs the lz4 command"]
fn every_option_crosses_with_the_lz4_command() {
    let cases = (0..64).map(|choice| {
        let flags = OPTIONS
            .iter()
            .zip(2..)
            .filter(|(_, bit)| choice >> bit & 1 == 1)
            .map(|(option, _)| option.1);
        (spec(choice), flags.chain([["-B4", "-B5", "-B6", "-B7"][choice % 4]]).collect(), 300_000)
    });
    let long =
        [("lz4:legacy".into(), vec!["-l"], 9 << 20), ("lz4:linked".into(), vec!["-BD"], 9 << 20)];
    for ((spec, flags, len), seed) in cases.chain(long).zip(0..) {
        let (plain, level) = (patchwork(len, seed), 1 + seed as u32 % 9);
        let theirs =
            filter(&[&["lz4", "-c", ["-1", "-9"][seed as usize % 2]], &flags[..]].concat(), &plain);
        assert!(raw::decompress(&theirs, Format::lz4()).unwrap() == plain, "{spec}");
        assert!(
            filter(&["lz4", "-dc"], &raw::compress(&plain, format(&spec), level).unwrap()) == plain,
            "{spec}"
        );
    }
}

#[test]
fn levels_get_smaller_and_long_linked_streams_keep_their_window() {
    let plain = prose(200_000, 1);
    let sizes =
        [1, 3, 6, 9].map(|level| raw::compress(&plain, Format::lz4_block(), level).unwrap().len());
    assert!(
        sizes.is_sorted_by(|fast, small| fast > small)
            && sizes[0] <= lz4_flex::compress(&plain).len(),
        "{sizes:?}"
    );
    let plain = noise(5000, 2).repeat(500);
    for level in [1, 3, 6, 9] {
        let (mut encoder, mut frame) =
            (Encoder::new(format("lz4:block=64K,linked")).level(level).unwrap(), Vec::new());
        plain
            .chunks(30_001)
            .for_each(|piece| feed(&mut encoder, piece, Intent::Flush, 999, &mut frame).unwrap());
        feed(&mut encoder, &[], Intent::Finish, 999, &mut frame).unwrap();
        assert!(
            frame.len() < 40_000 && raw::decompress(&frame, Format::lz4()).unwrap() == plain,
            "{level}: {}",
            frame.len()
        );
    }
}

#[cfg(feature = "threads")]
#[test]
fn threads_and_whole_slices_write_the_same_bytes() {
    let (plain, format) = (patchwork(700_000, 3), format("lz4:block=64K"));
    for level in [1, 4, 7] {
        let (encoder, mut whole) =
            (|| Encoder::new(format).level(level).unwrap(), vec![0; 800_000]);
        let len = encoder().transform(&plain, &mut whole, Intent::Finish).unwrap().produced;
        assert!(run(encoder().threads(3), &plain, 50_000).unwrap() == whole[..len]);
    }
}

#[test]
fn joined_skippable_and_legacy_frames_follow_each_other() {
    let [frame, legacy] =
        ["lz4", "lz4:legacy"].map(|spec| raw::compress(b"part ", format(spec), 1).unwrap());
    let note = raw::lz4_skippable_frame(15, b"note").unwrap();
    // The last four bytes are the size that a kernel's build appends.
    let stream =
        [&note[..], &frame, &legacy, &note, &legacy, &frame, &legacy, &[5, 0, 0, 0]].concat();
    assert_eq!(run(Decoder::new(Format::lz4()), &stream, 1).unwrap(), b"part ".repeat(5));
    let offset = frame.len() as u64;
    assert_eq!(
        raw::decompress(&[&frame[..], b"more"].concat(), Format::lz4()),
        Err(Error::TrailingData { offset })
    );
    for cut in [&legacy[..legacy.len() - 1], &legacy[..8], &note[..10]] {
        assert!(matches!(raw::decompress(cut, Format::lz4()), Err(Error::Truncated { .. })));
    }
}

#[test]
fn other_data_after_a_stream_is_not_taken_for_a_cut() {
    let plain = crate::common::prose(3000, 1);
    let kernel = [&3000_u32.to_le_bytes()[..], &[0x90; 5000]].concat();
    for spec in ["lz4", "lz4:legacy"] {
        let stream = raw::compress(&plain, format(spec), 1).unwrap();
        for other in [&[0][..], &[0; 3], &[0; 511], b"\n", b"some text", &kernel[..99], &kernel] {
            let outcome = run(Decoder::new(Format::lz4()), &[&stream[..], other].concat(), 7);
            // A legacy frame takes whole words of zeros as padding.
            let padding = if spec == "lz4:legacy" && other.len() == 511 { 508 } else { 0 };
            let offset = (stream.len() + padding) as u64;
            assert_eq!(
                outcome,
                Err(Error::TrailingData { offset }),
                "{spec}, {} bytes",
                other.len()
            );
        }
        let cut_magic = raw::decompress(&[&stream[..], &stream[..3]].concat(), Format::lz4());
        assert!(matches!(cut_magic, Err(Error::Truncated { .. })));
    }
}

#[test]
fn bad_distances_long_blocks_and_dictionaries_are_refused() {
    // The padding sends each of them through the wide loop too.
    for (distance, padding) in [(0, 0), (0, 200), (2, 0), (2, 200)] {
        let block =
            [&[0x10, b'a', distance, 0, 0xF0, padding][..], &vec![0; 15 + usize::from(padding)]]
                .concat();
        let outcome =
            Decoder::new(Format::lz4_block()).transform(&block, &mut [0; 999], Intent::Finish);
        assert!(matches!(outcome, Err(Error::Damaged { cause: Damage::Distance { .. }, .. })));
    }
    let bomb = [&[0x1F, b'a', 1, 0][..], &[255; 50_000], &[0, 0]].concat();
    let refusal = run(
        Decoder::with_limits(Format::lz4_block(), Limits::default().memory(1 << 20)),
        &bomb,
        999,
    );
    assert!(matches!(refusal, Err(Error::MemoryLimit { .. })));
    let header = &raw::compress(b"", format("lz4:block=64K"), 1).unwrap()[..7];
    let frame = [header, &(bomb.len() as u32).to_le_bytes(), &bomb].concat();
    assert!(
        raw::decompress(&frame, Format::lz4()).unwrap_err().to_string().contains("size of a block")
    );
    let with_check = |check| {
        raw::decompress(&[4, 0x22, 0x4D, 0x18, 0x61, 0x40, 7, 0, 0, 0, check], Format::lz4())
    };
    assert!(
        (0..=255)
            .any(|check| with_check(check).unwrap_err().to_string().contains("LZ4 dictionary"))
    );
}
