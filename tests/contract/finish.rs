use std::io::{ErrorKind, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use lzkit::{Codec, Error, FrameDecoder, FrameWriter, Options, Writer};

use crate::common::{cause, noise};
use crate::family::{Family, Op, idle};
use crate::wire::{WhenFull, Wire};
use crate::{both_directions, each, options, sample};

#[test]
fn rule_06_finish_reports_errors_and_can_be_tried_again() {
    each(|codec, family| {
        for job in both_directions(codec) {
            let sink =
                Wire { full: Some((job.output.len() - 1, WhenFull::Fails)), ..Wire::default() };
            let mut writer = Writer::with_transform(sink, (job.make)());
            assert_eq!(
                family.write_and_close(&mut writer, &job.input).unwrap_err().kind(),
                ErrorKind::StorageFull
            );
            writer.get_mut().full = None;
            family.run(&mut writer, Op::Close).unwrap();
            assert_eq!(writer.get_ref().bytes, job.output);
            assert_eq!(
                (writer.total_in(), writer.total_out()),
                (job.input.len() as u64, job.output.len() as u64)
            );
        }

        let frame = lzkit::compress(&sample(), &options(codec));
        let mut writer = Writer::<_, FrameDecoder>::new(Wire::default());
        let error = family.write_and_close(&mut writer, &frame[..frame.len() - 1]).unwrap_err();
        assert_eq!((error.kind(), &writer.get_ref().bytes), (ErrorKind::UnexpectedEof, &sample()));
    });
}

#[test]
fn rule_07_there_is_one_end_mark_and_no_write_after_it() {
    each(|codec, family| {
        for job in both_directions(codec) {
            for polls in 1..12 {
                let mut writer = Writer::with_transform(
                    Wire { step: 700, hiccups: 1, ..Wire::default() },
                    (job.make)(),
                );
                family.write_all(&mut writer, &job.input).unwrap();
                (0..polls).for_each(|_| drop(family.poll(&mut writer, Op::Close, &mut idle())));
                for op in [Op::Flush, Op::Close, Op::Close, Op::Flush, Op::Write(b"")] {
                    family.run(&mut writer, op).unwrap();
                }
                assert_eq!(
                    cause(&family.run(&mut writer, Op::Write(b"late")).unwrap_err()),
                    &Error::InputAfterEnd
                );
                assert_eq!(
                    (&writer.get_ref().bytes, writer.get_ref().closes),
                    (&job.output, usize::from(family != Family::Std))
                );
            }
        }
    });
}

#[test]
fn rule_08_empty_input_gives_a_frame_and_an_unfinished_one_reads_as_truncated() {
    each(|codec, family| {
        let mut writer = FrameWriter::with_options(Wire::default(), Options::new(codec));
        family.run(&mut writer, Op::Close).unwrap();
        let empty = writer.reset(Wire::default()).bytes;
        assert!(empty.len() <= 20 && lzkit::decompress(&empty).unwrap().is_empty());

        family.write_all(&mut writer, &sample()).unwrap();
        family.run(&mut writer, Op::Flush).unwrap();
        assert!(matches!(
            lzkit::decompress(&writer.into_inner().bytes),
            Err(Error::Truncated { .. })
        ));
    });
}

#[test]
fn rule_08_only_auto_finish_finishes_on_drop_and_only_if_all_went_well() {
    for &codec in Codec::ALL {
        let outcome = |mut wire: Wire, use_writer: &dyn Fn(FrameWriter<&mut Wire>)| {
            let _ = catch_unwind(AssertUnwindSafe(|| {
                use_writer(FrameWriter::with_options(&mut wire, options(codec)))
            }));
            lzkit::decompress(&wire.bytes)
        };
        let boxed = outcome(Wire::default(), &|writer| {
            let mut boxed: Box<dyn Write> = Box::new(writer.auto_finish());
            boxed.write_all(b"whole").unwrap();
        });
        assert_eq!(boxed.unwrap(), b"whole");

        let dropped =
            outcome(Wire::default(), &|mut writer| writer.write_all(&noise(40_000, 1)).unwrap());
        let panicked = outcome(Wire::default(), &|writer| {
            let mut writer = writer.auto_finish();
            writer.write_all(b"half").and_then(|()| writer.flush()).unwrap();
            std::panic::resume_unwind(Box::new(()));
        });
        // The sink refuses once, and would take the rest if it were asked.
        let failed = outcome(Wire { hiccups: 1, calls: 1, ..Wire::default() }, &|writer| {
            let mut writer = writer.auto_finish();
            writer.write_all(b"half").and_then(|()| writer.flush()).unwrap_err();
        });
        for outcome in [dropped, panicked, failed] {
            assert!(matches!(outcome, Err(Error::Truncated { .. })), "{codec}: {outcome:?}");
        }
    }
}
