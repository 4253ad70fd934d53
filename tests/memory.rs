//! Memory, by a counting allocator. With `--nocapture` the tests print what they measure.

mod common;
#[path = "common/counting.rs"]
mod counting;

use std::io::{self, BufRead, Read, Write};

use lzkit::raw::{self, BorrowedDecoder, Format, History, PacketDecoder, PacketEncoder};
use lzkit::{
    Codec, Compressor, DecodeOptions, Decompressor, Dictionary, Error, FrameReader, FrameWriter,
    Intent, Limits, Options, Transform,
};

use common::{cause, log_line, patchwork, prose};
use counting::measure;

const WINDOW_CODECS: [Codec; 3] = [Codec::Lzss, Codec::Lzs, Codec::LzsShannonFano];
const KIB: isize = 1024;

fn send<W: Write>(sink: W, options: &Options, messages: &[Vec<u8>]) -> W {
    let mut writer = FrameWriter::with_options(sink, options);
    messages
        .iter()
        .for_each(|message| writer.write_all(message).and_then(|()| writer.flush()).unwrap());
    writer.finish().unwrap()
}

/// The peak of an encoder and of a decoder that is read through its own buffer.
fn peaks(options: &Options, messages: &[Vec<u8>]) -> (isize, isize) {
    let frame = send(Vec::new(), options, messages);
    let encoder = measure(|| send(io::sink(), options, messages)).1.peak;
    let decoder = measure(|| {
        let mut reader = FrameReader::new(&frame[..]);
        while let len @ 1.. = reader.fill_buf().unwrap().len() {
            reader.consume(len);
        }
    });
    (encoder, decoder.1.peak)
}

#[test]
fn window_codecs_stay_small_on_long_streams() {
    for codec in WINDOW_CODECS {
        let (encoder, decoder) = peaks(&Options::new(codec), &[patchwork(5 << 20, 1)]);
        println!("{codec}, long stream: encoder {encoder}, decoder {decoder}");
        assert!(encoder <= 256 * KIB && decoder <= 160 * KIB);
    }
}

#[test]
fn the_top_level_builds_no_trees_over_a_table_that_becomes_fields() {
    let table = [common::rows::as_csv(&common::rows::rows(12_000, 1 << 30, 1), ",").into_bytes()];
    let top = Options::default().level(9).unwrap();
    let [auto, fields] = [top.clone(), top.filters(&[lzkit::Filter::Fields]).unwrap()]
        .map(|options| measure(|| send(io::sink(), &options, &table)).1.peak);
    assert!(auto <= fields + fields / 10, "{auto} against {fields}");
}

#[test]
fn window_codecs_stay_tiny_on_a_connection_of_short_messages() {
    let messages: Vec<_> = (0..2000).map(log_line).collect();
    for codec in WINDOW_CODECS {
        let (encoder, decoder) = peaks(&Options::new(codec), &messages);
        println!("{codec}, flushed messages: encoder {encoder}, decoder {decoder}");
        assert!(encoder <= 32 * KIB && decoder <= 16 * KIB);
    }
}

#[test]
fn rule_22_a_short_message_pays_for_no_large_table() {
    for (&codec, level) in
        Codec::ALL.iter().flat_map(|codec| [1, 3, 6, 9].map(|level| (codec, level)))
    {
        let (encoder, decoder) = peaks(&Options::new(codec).level(level).unwrap(), &[log_line(1)]);
        println!("{codec} {level}, one message: encoder {encoder}, decoder {decoder}");
        assert!(encoder <= 96 * KIB && decoder <= 48 * KIB);
    }
}

#[test]
fn rule_22_after_a_reset_a_like_message_allocates_nothing() {
    let dictionary = Dictionary::new(prose(16 << 10, 2)).unwrap();
    for (&codec, level) in
        Codec::ALL.iter().flat_map(|codec| [1, 3, 6, 9].map(|level| (codec, level)))
    {
        let plain = Options::new(codec).level(level).unwrap();
        for options in [Ok(plain.clone()), plain.dictionary(&dictionary)].into_iter().flatten() {
            let (message, mut room) = (log_line(1), [0; 512]);
            let frame = lzkit::compress(&message, &options);
            let mut writer = FrameWriter::with_options(io::sink(), &options);
            let mut reader =
                FrameReader::with_options(&frame[..], DecodeOptions::new().dictionary(&dictionary));
            let mut round = || {
                let _ = (writer.reset(io::sink()), reader.reset(&frame[..]));
                writer.write_all(&message).and_then(|()| writer.try_finish()).unwrap();
                reader
                    .read_exact(&mut room[..message.len()])
                    .and_then(|()| reader.try_finish())
                    .unwrap();
            };
            round();
            assert_eq!(measure(round).1.allocations, 0, "{options:?}");
        }
    }
}

#[test]
fn whole_buffers_allocate_nothing_after_the_first_message() {
    let dictionary = Dictionary::train(&(0..300).map(log_line).collect::<Vec<_>>(), 2048).unwrap();
    for &codec in Codec::ALL {
        let options = Options::new(codec).dictionary(&dictionary).unwrap_or(Options::new(codec));
        for (mut compressor, mut decompressor) in [
            (
                Compressor::new(&options),
                Decompressor::new(DecodeOptions::new().dictionary(&dictionary)),
            ),
            (Compressor::bare(&options), Decompressor::bare(&options)),
        ] {
            let (message, mut packed, mut plain) = (log_line(500), [0; 512], [0; 512]);
            let mut round = || {
                let len = compressor.compress_into(&message, &mut packed).unwrap();
                decompressor.decompress_into(&packed[..len], &mut plain).unwrap()
            };
            round();
            assert_eq!(measure(round).1.allocations, 0, "{compressor:?}");
        }
    }
}

#[test]
fn rule_23_memory_does_not_follow_the_length_of_the_stream() {
    let segment = patchwork(64 << 10, 3);
    for &codec in Codec::ALL {
        let options = Options::new(codec).segment_size(segment.len()).unwrap();
        let [short, long] = [3, 30].map(|count| peaks(&options, &[segment.repeat(count)]));
        assert!(
            long.0 <= short.0 + short.0 / 8 && long.1 <= short.1 + short.1 / 8,
            "{codec}: {short:?} {long:?}"
        );
    }
}

#[test]
fn rule_23_memory_does_not_follow_what_a_header_claims() {
    for &codec in Codec::ALL {
        let options = Options::new(codec).segment_size(1 << 30).unwrap().content_size(1 << 40);
        let mut writer = FrameWriter::with_options(Vec::new(), options);
        writer.write_all(&log_line(1)).and_then(|()| writer.flush()).unwrap();
        let (outcome, usage) = measure(|| lzkit::decompress(writer.get_ref()));
        assert!(
            matches!(outcome, Err(Error::Truncated { .. })) && usage.peak <= 48 * KIB,
            "{codec}: {usage:?}"
        );
    }
}

#[test]
fn a_memory_limit_holds_and_its_refusal_names_one_that_is_enough() {
    let plain = prose(20_000, 4).repeat(150);
    for &codec in Codec::ALL {
        for filters in [&[][..], &[lzkit::Filter::Split(2)]] {
            let frame = lzkit::compress(
                &plain,
                &Options::new(codec).level(1).unwrap().filters(filters).unwrap(),
            );
            let decode = |limit: u64| {
                let options = DecodeOptions::new().limits(Limits::default().memory(limit));
                let (outcome, usage) = measure(|| {
                    io::copy(&mut FrameReader::with_options(&frame[..], options), &mut io::sink())
                });
                // The reader's own input buffer is not the decoder's.
                assert!(
                    usage.peak as u64 <= limit + 36 * KIB as u64,
                    "{codec}: {usage:?} under {limit}"
                );
                outcome
            };
            let &Error::MemoryLimit { needed, limit: 20_000 } = cause(&decode(20_000).unwrap_err())
            else {
                panic!()
            };
            assert_eq!(decode(needed).unwrap(), plain.len() as u64);
            (1..8).for_each(|halvings| drop(decode(needed >> halvings)));
        }
    }
}

#[test]
fn a_seek_index_counts_against_the_memory_limit() {
    let segmented = Options::new(Codec::Lzs).level(1).unwrap().segment_size(1024).unwrap();
    for options in [segmented.clone(), segmented.seekable()] {
        let frame = lzkit::compress(&vec![0; 10 << 20], &options);
        for (limit, suffices) in [(100_000, false), (400_000, true)] {
            let options = DecodeOptions::new().limits(Limits::default().memory(limit));
            let mut reader = FrameReader::with_options(io::Cursor::new(&frame), options);
            let (outcome, usage) = measure(|| io::Seek::seek(&mut reader, io::SeekFrom::End(-1)));
            assert!(usage.peak as u64 <= limit + 4096, "{usage:?}");
            match outcome {
                Ok(position) => assert!(suffices && position == (10 << 20) - 1),
                Err(error) => {
                    assert!(!suffices && matches!(cause(&error), Error::MemoryLimit { .. }))
                }
            }
        }
    }
}

#[test]
fn a_short_frame_does_not_copy_a_long_dictionary() {
    let dictionary = Dictionary::new(prose(1 << 20, 6)).unwrap();
    let frame =
        lzkit::compress(&prose(300, 6), &Options::default().dictionary(&dictionary).unwrap());
    let options = DecodeOptions::new().dictionary(&dictionary);
    let (plain, usage) = measure(|| lzkit::decompress_with(&frame, &options).unwrap());
    assert!(plain == prose(300, 6) && usage.peak < 16 * KIB, "{usage:?}");
}

#[test]
fn rule_34_memory_that_cannot_be_had_is_an_error() {
    let plain =
        [patchwork(1 << 20, 7), common::noise(1 << 20, 7).iter().map(|byte| byte % 16).collect()]
            .concat();
    for (codec, level) in
        [(Codec::Lz77, 3), (Codec::Lz77, 6), (Codec::Lz77, 7), (Codec::Lzrr, 1), (Codec::Lz78, 3)]
    {
        let options = Options::new(codec).level(level).unwrap();
        let frame = lzkit::compress(&plain, &options);
        for largest in [1 << 20, 3 << 20] {
            counting::LARGEST.set(largest);
            let mut writer = FrameWriter::with_options(io::sink(), &options);
            let written = writer.write_all(&plain).and_then(|()| writer.try_finish());
            let read = io::copy(&mut FrameReader::new(&frame[..]), &mut io::sink());
            counting::LARGEST.set(usize::MAX);
            assert!(
                largest > plain.len() || (written.is_err() && read.is_err()),
                "{codec} {level}"
            );
            for error in [written.err(), read.err()].into_iter().flatten() {
                assert_eq!(error.kind(), io::ErrorKind::OutOfMemory);
            }
        }
    }
}

#[test]
fn a_borrowed_decoder_allocates_nothing() {
    let plain = patchwork(30_000, 5);
    let formats = [
        ("lzs", 2048),
        ("jlzss:filter=mtf", 2048),
        ("okumura", 4096),
        ("szdd", 4096),
        ("complzss", 4096),
        ("okumura-bits", 2048),
        ("heatshrink:w=4,l=3", 16),
        ("lz10", 4096),
    ];
    for (spec, window) in formats {
        let format: Format = spec.parse().unwrap();
        let packed = raw::compress(&plain, format, 3).unwrap();
        let (mut buffer, mut out) =
            (vec![0xAA; window + BorrowedDecoder::MARGIN], vec![0; plain.len()]);
        assert!(matches!(
            BorrowedDecoder::new(format, &mut buffer[1..]),
            Err(Error::MemoryLimit { .. })
        ));
        let ((), usage) = measure(|| {
            let (mut decoder, mut input) =
                (BorrowedDecoder::new(format, &mut buffer).unwrap(), &packed[..]);
            for room in out.chunks_mut(300) {
                input = &input[decoder.transform(input, room, Intent::Finish).unwrap().consumed..];
            }
        });
        assert!(out == plain && usage.allocations == 0, "{spec}");
    }
}

#[test]
fn packets_allocate_nothing_once_warm() {
    let packets: Vec<_> = (0..60).map(|number| log_line(number % 7)).collect();
    for (history, level) in [(History::Kept, 3), (History::Cleared, 3), (History::Cleared, 9)] {
        let (mut encoder, mut decoder) =
            (PacketEncoder::new(history, level).unwrap(), PacketDecoder::new(history));
        let mut round = || {
            for packet in &packets {
                let mut room = [0; 1500];
                let len = decoder.decode(encoder.encode(packet), &mut room).unwrap();
                assert_eq!(&room[..len], packet);
            }
        };
        round();
        assert_eq!(measure(round).1.allocations, 0);
    }
}

/// Moving a history of 100 MB would hold an async task up for 60 ms.
#[test]
fn rule_20_a_long_history_is_not_moved_as_it_grows() {
    let options = Options::default().level(1).unwrap().segment_size(1 << 30).unwrap();
    let (mut writer, zeros) =
        (FrameWriter::with_options(std::io::sink(), options), vec![0; 8 << 20]);
    writer.write_all(&zeros).unwrap();
    let ((), usage) = measure(|| (0..15).for_each(|_| writer.write_all(&zeros).unwrap()));
    assert!(usage.peak < 64 << 20, "{usage:?}");
}
