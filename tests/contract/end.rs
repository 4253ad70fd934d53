use std::io::{ErrorKind, Read};

use lzkit::{
    Codec, DecodeOptions, Error, FrameDecoder, FrameReader, Frames, Options, Reader, Writer,
};

use crate::common::{cause, prose};
use crate::family::idle;
use crate::wire::{Wire, now};
use crate::{both_directions, each, options, sample};

#[test]
fn rule_09_every_proper_prefix_is_unexpected_eof() {
    each(|codec, family| {
        let plain = prose(100, 4).repeat(11);
        let frame = lzkit::compress(&plain, &options(codec).seekable());
        for len in 0..frame.len() {
            let (delivered, ending) =
                family.read_all(&mut FrameReader::new(Wire::source(&frame[..len])), 512);
            let pushed = family.write_and_close(
                &mut Writer::<_, FrameDecoder>::new(Wire::default()),
                &frame[..len],
            );
            let expected =
                if len == 0 { Error::EmptyInput } else { Error::Truncated { offset: len as u64 } };
            for error in [ending.unwrap_err(), pushed.unwrap_err()] {
                assert_eq!((error.kind(), cause(&error)), (ErrorKind::UnexpectedEof, &expected));
            }
            assert!(plain.starts_with(&delivered));
        }
    });
}

#[test]
fn rule_10_frames_concatenate_and_anything_else_after_one_is_an_error() {
    each(|codec, family| {
        let parts = [
            (sample(), options(codec)),
            (vec![], options(codec).seekable()),
            (prose(99, 5), Options::new(Codec::Lzs)),
        ];
        let mut frames: Vec<u8> =
            parts.iter().flat_map(|(plain, options)| lzkit::compress(plain, options)).collect();
        let plain = parts.map(|(plain, _)| plain).concat();
        let (delivered, ending) =
            family.read_all(&mut FrameReader::new(Wire::source(&frames)), 512);
        assert_eq!((delivered, ending.ok()), (plain.clone(), Some(())));

        let offset = frames.len() as u64;
        frames.push(0);
        let (delivered, ending) =
            family.read_all(&mut FrameReader::new(Wire::source(&frames)), 512);
        assert_eq!(
            (delivered, cause(&ending.unwrap_err())),
            (plain, &Error::TrailingData { offset })
        );
    });
}

#[test]
fn rule_11_a_single_frame_leaves_what_follows_and_does_not_wait_for_it() {
    each(|codec, family| {
        for (options, after) in [
            (options(codec), &b""[..]),
            (options(codec), b"\x89LZK, or not"),
            (options(codec).seekable(), &[7; 5000]),
        ] {
            let source = Wire {
                stays_open: true,
                ..Wire::source(&[&lzkit::compress(&sample(), &options), after].concat())
            };
            let mut reader =
                FrameReader::with_options(source, DecodeOptions::new().frames(Frames::Single));
            assert_eq!(family.read_available(&mut reader), sample());
            assert_eq!(now(family.poll_read(&mut reader, &mut [0], &mut idle())).unwrap(), 0);
            let wire = reader.get_ref();
            assert_eq!(
                ([reader.unread(), &wire.bytes[wire.read..]].concat(), wire.starved),
                (after.to_vec(), 0)
            );
        }
    });
}

#[test]
fn rule_12_finish_verifies_the_end_mark_after_an_exact_read() {
    each(|codec, family| {
        let finish_after = |frame: &[u8], len: usize| {
            let mut reader = FrameReader::new(Wire { step: 1, ..Wire::source(frame) });
            (0..len).for_each(|_| assert_eq!(family.read(&mut reader, &mut [0]).unwrap(), 1));
            family.finish(&mut reader).map(|()| reader.get_ref().read).map_err(|error| error.kind())
        };
        let (len, mut frame) = (sample().len(), lzkit::compress(&sample(), &options(codec)));
        assert_eq!(finish_after(&frame, len), Ok(frame.len()));
        assert_eq!(finish_after(&frame, len - 1), Err(ErrorKind::InvalidInput));
        assert_eq!(finish_after(&frame[..frame.len() - 1], len), Err(ErrorKind::UnexpectedEof));
        *frame.last_mut().unwrap() ^= 1;
        assert_eq!(finish_after(&frame, len), Err(ErrorKind::InvalidData));
    });
}

#[test]
fn rule_13_damage_delivers_no_wrong_byte_and_the_error_stays() {
    each(|codec, family| {
        let (plain, frame) = (sample(), lzkit::compress(&sample(), &options(codec)));
        for at in (0..frame.len()).step_by(37) {
            let mut damaged = frame.clone();
            damaged[at] ^= 0xFF;
            let mut reader = FrameReader::new(Wire::source(&damaged));
            let (delivered, ending) = family.read_all(&mut reader, 300);
            let first = ending.unwrap_err();
            for later in [
                family.read(&mut reader, &mut [0]).unwrap_err(),
                family.finish(&mut reader).unwrap_err(),
            ] {
                assert_eq!(cause(&later), cause(&first));
            }
            let mut writer = Writer::<_, FrameDecoder>::new(Wire::default());
            assert_eq!(
                cause(&family.write_and_close(&mut writer, &damaged).unwrap_err()),
                cause(&first)
            );
            assert!(plain.starts_with(&delivered) && writer.get_ref().bytes == delivered);
        }
    });
}

#[test]
fn rule_14_reading_into_an_empty_buffer_changes_nothing() {
    each(|codec, family| {
        for job in both_directions(codec) {
            let mut reader = Reader::with_transform(Wire::source(&job.input), (job.make)());
            assert_eq!(
                (family.read(&mut reader, &mut []).unwrap(), reader.get_ref().calls),
                (0, 0)
            );
            let first = family.read_buffered(&mut reader, 5).unwrap();
            assert_eq!(family.read(&mut reader, &mut []).unwrap(), 0);
            assert_eq!([first, family.read_all(&mut reader, 99).0].concat(), job.output);
        }
    });
}

#[test]
fn named_adapters_keep_to_their_codec() {
    macro_rules! check {
        ($($writer:ident $reader:ident $codec:ident),*) => {$(
            let mut writer = lzkit::$writer::new(Vec::new());
            std::io::copy(&mut &sample()[..], &mut writer).unwrap();
            let (frame, mut plain) = (writer.finish().unwrap(), Vec::new());
            assert_eq!(frame, lzkit::compress(&sample(), &Options::new(Codec::$codec)));
            lzkit::$reader::new(&frame[..]).read_to_end(&mut plain).unwrap();
            assert_eq!(plain, sample());

            let (expected, found) = (Codec::$codec, if Codec::$codec == Codec::Lzs { Codec::Lz78 } else { Codec::Lzs });
            let error = lzkit::$reader::new(&lzkit::compress(b"", &Options::new(found))[..]).finish().unwrap_err();
            assert_eq!(error.downcast::<Error>().unwrap(), Error::WrongCodec { expected, found, offset: 0 });
        )*};
    }
    check!(
        LzssWriter LzssReader Lzss, LzsWriter LzsReader Lzs, LzsShannonFanoWriter LzsShannonFanoReader LzsShannonFano,
        Lz77Writer Lz77Reader Lz77, LzrrWriter LzrrReader Lzrr, Lz78Writer Lz78Reader Lz78
    );
}
