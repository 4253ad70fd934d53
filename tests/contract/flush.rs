use lzkit::{
    Codec, FrameDecoder, FrameEncoder, FrameReader, FrameWriter, OnPending, Options, Reader, Writer,
};

use crate::common::{noise, prose};
use crate::family::{Family, Op, idle};
use crate::wire::{Wire, now};
use crate::{each, flushed, options, readable, sample};

#[test]
fn rule_01_after_a_flush_the_peer_can_read_everything() {
    each(|codec, family| {
        let mut packer = FrameWriter::with_options(Wire::default(), options(codec));
        let mut unpacker = Writer::<_, FrameDecoder>::new(Wire::default());
        let (plain, mut forwarded) = (sample(), 0);
        for (start, end) in [(0, 1), (1, 200), (200, 1024), (1024, plain.len())] {
            family.write_all(&mut packer, &plain[start..end]).unwrap();
            family.run(&mut packer, Op::Flush).unwrap();
            let wire = packer.get_ref();
            assert_eq!(
                (readable(&wire.bytes), wire.flushed_len),
                (plain[..end].to_vec(), Some(wire.bytes.len()))
            );

            family.write_all(&mut unpacker, &wire.bytes[forwarded..]).unwrap();
            family.run(&mut unpacker, Op::Flush).unwrap();
            assert_eq!(
                (&unpacker.get_ref().bytes[..], unpacker.get_ref().flushed_len),
                (&plain[..end], Some(end))
            );
            forwarded = wire.bytes.len();
        }
    });
}

#[test]
fn rule_02_a_reader_hands_over_what_it_holds_before_it_asks_for_more() {
    each(|codec, family| {
        let plain = sample();
        let mut reader =
            FrameReader::new(Wire { stays_open: true, ..Wire::source(&flushed(codec, &plain)) });
        for &expected in &plain {
            let mut byte = [0];
            assert_eq!(now(family.poll_read(&mut reader, &mut byte, &mut idle())).unwrap(), 1);
            assert_eq!((byte[0], reader.get_ref().starved), (expected, 0));
        }
    });
}

#[test]
fn rule_03_flush_is_valid_anywhere_and_writes_nothing_twice() {
    each(|codec, family| {
        let block = if matches!(codec, Codec::Lz77 | Codec::Lz78) { 128 << 10 } else { 32 << 10 };
        for len in
            (490..520).chain([1023, 1024, 1025, 2047, 2048, 2049, block - 1, block, block + 1])
        {
            let plain = if len < 1000 { noise(len, 3) } else { prose(len, 3) };
            let mut writer = FrameWriter::with_options(Wire::default(), Options::new(codec));
            family.run(&mut writer, Op::Flush).unwrap();
            assert!(writer.get_ref().bytes.is_empty());

            family.write_all(&mut writer, &plain).unwrap();
            family.run(&mut writer, Op::Flush).unwrap();
            let once = writer.get_ref().bytes.clone();
            family.run(&mut writer, Op::Flush).unwrap();
            assert!(
                writer.get_ref().bytes == once
                    && writer.get_ref().closes == 0
                    && readable(&once) == plain
            );

            family.write_and_close(&mut writer, b"more").unwrap();
            assert!(
                lzkit::decompress(&writer.get_ref().bytes).unwrap()
                    == [&plain[..], b"more"].concat()
            );
        }
    });
}

#[test]
fn rule_04_a_flush_given_up_at_any_point_leaves_a_correct_stream() {
    each(|codec, family| {
        let plain = sample();
        for polls in 0.. {
            let mut writer = FrameWriter::with_options(
                Wire { step: 150, hiccups: 1, ..Wire::default() },
                options(codec),
            );
            family.write_all(&mut writer, &plain[..2000]).unwrap();
            let was_completed =
                (0..polls).any(|_| family.poll(&mut writer, Op::Flush, &mut idle()).is_ready());
            family.write_and_close(&mut writer, &plain[2000..]).unwrap();
            assert_eq!(lzkit::decompress(&writer.get_ref().bytes).unwrap(), plain);
            if was_completed {
                assert!(polls > 3);
                break;
            }
        }
    });
}

#[test]
fn rule_05_a_compressing_reader_flushes_when_its_async_source_waits() {
    each(|codec, family| {
        for on_pending in [OnPending::default(), OnPending::Wait] {
            let source = Wire { stays_open: true, ..Wire::source(b"first, ") };
            let mut reader = Reader::with_transform(source, FrameEncoder::new(options(codec)));
            reader.set_on_pending(on_pending);
            let mut frame = family.read_available(&mut reader);
            let flushes = family != Family::Std && on_pending == OnPending::Flush;
            assert_eq!(readable(&frame), if flushes { &b"first, "[..] } else { b"" });
            assert_eq!(family.read_available(&mut reader), b"");

            reader.get_mut().bytes.extend(b"second");
            reader.get_mut().stays_open = false;
            frame.extend(family.read_all(&mut reader, 64).0);
            assert_eq!(lzkit::decompress(&frame).unwrap(), b"first, second");
        }
    });
}
