//! Calls that fail or are given up: rules 35 to 37.

use std::io::{self, ErrorKind, IoSlice, Read, Seek, SeekFrom, Write};
use std::task::Poll;

use lzkit::{Codec, Error, FrameReader, FrameWriter, Intent, Options, Progress, Transform, Writer};

use crate::common::{noise, prose, table};
use crate::family::{Family, Op, idle};
use crate::wire::{FAULT, Wire};
use crate::{model, options};

#[test]
fn random_calls_agree_with_the_model() {
    let runs = std::env::var("PROPTEST_CASES").map_or(400, |runs| runs.parse().unwrap());
    for seed in 0..runs {
        println!("seed {seed}");
        model::check(seed);
    }
}

#[test]
fn rule_35_a_write_that_is_given_up_changes_no_byte_of_the_frame() {
    let plain = table(30_000, ",", 1);
    for (&family, steps) in Family::ALL.iter().flat_map(|family| [1, 2, 8].map(|n| (family, n))) {
        let (mut writer, mut taken) = (FrameWriter::new(Wire::default()), steps << 17);
        family.write_all(&mut writer, &plain[..taken]).unwrap();
        writer.get_mut().hiccups = usize::MAX - 1;
        if let Poll::Ready(len) = family.poll(&mut writer, Op::Write(&plain[taken..]), &mut idle())
        {
            taken += len.unwrap();
        }
        writer.get_mut().hiccups = 0;
        family.run(&mut writer, Op::Close).unwrap();
        assert!(writer.get_ref().bytes == lzkit::compress(&plain[..taken], &Options::default()));
    }
}

#[test]
fn rule_36_an_error_after_the_first_slice_is_returned_by_the_next_call() {
    let (first, second) = (noise(100, 1), noise(400_000, 2));
    let mut writer = FrameWriter::new(Wire { fails_at: Some(1), ..Wire::default() });
    let taken = writer.write_vectored(&[&first[..], &second].map(IoSlice::new)).unwrap();
    assert_eq!(writer.try_finish().unwrap_err().kind(), FAULT);
    let frame = writer.finish().unwrap().bytes;
    assert!(lzkit::decompress(&frame).unwrap() == [first, second].concat()[..taken]);
}

#[test]
fn rule_37_a_seek_that_fails_leaves_the_position() {
    let plain = prose(20_000, 1);
    let frame = lzkit::compress(&plain, &options(Codec::Lz77));
    let mut failures = 0;
    for call in 1..40 {
        let (mut reader, mut room) = (FrameReader::new(Wire::source(&frame)), vec![0; 10_000]);
        reader.read_exact(&mut room).unwrap();
        reader.get_mut().fails_at = Some(reader.get_ref().calls + call);
        let Err(error) = reader.seek(SeekFrom::Current(-3000)) else { continue };
        assert_eq!((error.kind(), reader.stream_position().unwrap()), (FAULT, 10_000));
        reader.read_exact(&mut room[..2000]).unwrap();
        assert!(room[..2000] == plain[10_000..12_000]);
        assert_eq!(reader.seek(SeekFrom::Current(-3000)).unwrap(), 9000);
        failures += 1;
    }
    assert!(failures > 3);
}

#[cfg(feature = "tokio")]
#[test]
fn rule_37_a_read_ends_a_seek_that_was_given_up() {
    let (plain, family) = (prose(20_000, 1), Family::Tokio);
    let frame = lzkit::compress(&plain, &options(Codec::Lz77));
    let mut reader = FrameReader::new(Wire::source(&frame));
    let (to, mut room) = (SeekFrom::Start(15_000), [0; 10]);
    family.start_seek(&mut reader, to);
    assert_eq!((family.read(&mut reader, &mut room).unwrap(), &room[..]), (10, &plain[..10]));
    assert_eq!(family.settle(|context| family.poll_seek(&mut reader, to, context)).unwrap(), 10);
}

#[test]
fn a_lasting_error_never_has_a_kind_that_invites_a_retry() {
    struct Failing(ErrorKind);

    impl Transform for Failing {
        fn transform(&mut self, _: &[u8], _: &mut [u8], _: Intent) -> Result<Progress, Error> {
            Err(Error::custom(io::Error::from(self.0)))
        }

        fn reset(&mut self) {}
    }

    let kind =
        |kind| Writer::with_transform(io::sink(), Failing(kind)).write(b"a").unwrap_err().kind();
    let passing = [ErrorKind::Interrupted, ErrorKind::WouldBlock, ErrorKind::TimedOut];
    assert_eq!(passing.map(kind), [ErrorKind::Other; 3]);
    assert_eq!(kind(ErrorKind::NotFound), ErrorKind::NotFound);
}

#[test]
fn a_chain_of_errors_says_each_thing_once() {
    use std::error::Error as _;

    let error = Error::custom("no such key");
    assert_eq!((error.to_string().as_str(), error.source().is_none()), ("no such key", true));
}
