use std::io::ErrorKind;
use std::sync::{Arc, mpsc};
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, ThreadId};

use lzkit::{Codec, FrameReader, FrameWriter, Intent, OnPending, Options, Reader, Status, Writer};

use crate::common::{patchwork, prose};
use crate::family::{Bell, Family, Op, idle};
use crate::wire::{WhenFull, Wire};
use crate::{both_directions, each};

/// Pushes and pulls each job through `wire`, in pieces of `step` bytes.
fn check_through(codec: Codec, family: Family, step: usize, wire: impl Fn() -> Wire) {
    for job in both_directions(codec) {
        let mut writer = Writer::with_transform(wire(), (job.make)());
        job.input.chunks(step).for_each(|piece| family.write_all(&mut writer, piece).unwrap());
        family.run(&mut writer, Op::Close).unwrap();
        assert_eq!(writer.get_ref().bytes, job.output);

        let source = || Wire { bytes: job.input.clone(), ..wire() };
        let mut reader = Reader::with_transform(source(), (job.make)());
        reader.set_on_pending(OnPending::Wait);
        let (all, ending) = family.read_all(&mut reader, step);
        assert_eq!((&all, ending.ok()), (&job.output, Some(())));

        reader.reset(source());
        let pieces = std::iter::repeat_with(|| family.read_buffered(&mut reader, step).unwrap());
        assert_eq!(
            pieces.take_while(|piece| !piece.is_empty()).flatten().collect::<Vec<_>>(),
            job.output
        );
        assert_eq!(
            (reader.total_in(), reader.total_out()),
            (job.input.len() as u64, job.output.len() as u64)
        );
    }
}

#[test]
fn rule_15_no_way_of_splitting_changes_the_result() {
    each(|codec, family| {
        for (outer, inner) in [(1, 1), (1, 0), (7, 13), (1024, 1), (5000, 0)] {
            check_through(codec, family, outer, || Wire { step: inner, ..Wire::default() });
        }
    });
}

#[test]
fn rule_16_refusals_before_any_byte_lose_and_repeat_nothing() {
    each(|codec, family| {
        for hiccups in [1, 3] {
            check_through(codec, family, 333, || Wire { step: 1, hiccups, ..Wire::default() });
        }
        // Enough output that writes themselves meet the refusals.
        let plain = patchwork(300_000, 6);
        let mut writer = FrameWriter::with_options(
            Wire { step: 5000, hiccups: 3, ..Wire::default() },
            crate::options(codec),
        );
        family.write_and_close(&mut writer, &plain).unwrap();
        assert!(lzkit::decompress(&writer.get_ref().bytes).unwrap() == plain);
    });
}

#[test]
fn rule_17_a_sink_that_takes_nothing_gives_write_zero() {
    each(|codec, family| {
        for job in both_directions(codec) {
            for room in [0, 3, job.output.len() / 2, job.output.len() - 1] {
                let sink = Wire { full: Some((room, WhenFull::TakesNothing)), ..Wire::default() };
                let error = family
                    .write_and_close(&mut Writer::with_transform(sink, (job.make)()), &job.input)
                    .unwrap_err();
                assert_eq!(error.kind(), ErrorKind::WriteZero);
            }
        }
    });
}

#[test]
fn rule_18_an_exact_output_completes_and_one_byte_less_does_not() {
    for job in Codec::ALL.iter().flat_map(|&codec| both_directions(codec)) {
        for (short_by, status) in [(0, Status::Finished), (1, Status::NeedOutput)] {
            let mut room = vec![0; job.output.len() - short_by];
            let progress = (job.make)().transform(&job.input, &mut room, Intent::Finish).unwrap();
            assert_eq!((progress.status, progress.produced), (status, room.len()));
            assert!(job.output.starts_with(&room));
        }
    }
}

#[test]
fn rule_19_padding_and_short_last_tokens_are_told_apart() {
    let mut all: Vec<_> = Codec::ALL.iter().map(|&codec| Options::new(codec)).collect();
    for window in [32, 33, 32 << 10] {
        for (min, max) in [(2, 4), (4, 4), (20, 20), (2, 512), (20, 512)] {
            all.push(
                Options::new(Codec::Lzss)
                    .window(window)
                    .unwrap()
                    .max_match(max)
                    .unwrap()
                    .min_match(min)
                    .unwrap(),
            );
        }
    }
    for options in all {
        // The literals shift the last token through every place in its byte.
        for (literals, last, run) in (0..8)
            .flat_map(|literals| {
                [0, 255].map(|last| (100..125).map(move |run| (literals, last, run)))
            })
            .flatten()
        {
            let plain = [&b"abcdefgh"[..literals], &vec![last; run]].concat();
            assert_eq!(
                lzkit::decompress(&lzkit::compress(&plain, &options)).unwrap(),
                plain,
                "{options:?}"
            );
        }
    }
}

#[test]
fn rule_20_a_task_yields_even_if_its_source_and_sink_are_always_ready() {
    each(|codec, family| {
        if family == Family::Std {
            return;
        }
        let empty_frames = lzkit::compress(b"", &Options::new(codec)).repeat(100_000);
        let mut reader = FrameReader::new(Wire::source(&empty_frames));
        assert!(family.poll_read(&mut reader, &mut [0], &mut idle()).is_pending());
        assert!(reader.get_ref().read < 1 << 20);
        assert_eq!(family.read(&mut reader, &mut [0]).unwrap(), 0);

        let mut writer = FrameWriter::with_options(Wire::default(), Options::new(codec));
        let ready = (0..1000).take_while(|_| {
            matches!(
                family.poll(&mut writer, Op::Write(&[0; 8192]), &mut idle()),
                Poll::Ready(Ok(_))
            )
        });
        assert!(ready.count() < 128);
    });
}

#[test]
fn rule_20_heavy_blocks_go_to_a_worker_that_wakes_the_task() {
    struct Witness(mpsc::Sender<ThreadId>);
    impl Wake for Witness {
        fn wake(self: Arc<Self>) {
            let _ = self.0.send(thread::current().id());
        }
    }

    each(|codec, family| {
        // The blocks of `lz78` are light at any level.
        if family == Family::Std || codec == Codec::Lz78 {
            return;
        }
        let (plain, options) = (prose(300_000, 7), Options::new(codec).level(9).unwrap());
        let mut writer = FrameWriter::with_options(Wire::default(), &options);
        let (witness, wakers) = mpsc::channel();
        let waker = Waker::from(Arc::new(Witness(witness)));
        let (mut rest, mut woken_by_workers) = (&plain[..], 0);
        loop {
            let op = if rest.is_empty() { Op::Close } else { Op::Write(rest) };
            match family.poll(&mut writer, op, &mut Context::from_waker(&waker)) {
                Poll::Ready(closed) if rest.is_empty() => {
                    closed.unwrap();
                    break;
                }
                Poll::Ready(taken) => rest = &rest[taken.unwrap()..],
                Poll::Pending => {
                    woken_by_workers +=
                        usize::from(wakers.recv().unwrap() != thread::current().id())
                }
            }
        }
        assert!(woken_by_workers > 0);
        assert!(writer.get_ref().bytes == lzkit::compress(&plain, &options));
    });
}

/// Handing a light block to a worker costs more than it saves.
#[test]
fn rule_20_the_default_level_stays_on_its_task() {
    let plain = prose(1_200_000, 9);
    for &family in Family::ALL {
        let (bell, rings) = mpsc::channel();
        let waker = Waker::from(Arc::new(Bell(bell)));
        let (mut writer, mut rest) = (FrameWriter::new(Wire::default()), &plain[..]);
        while !rest.is_empty() {
            match family.poll(&mut writer, Op::Write(rest), &mut Context::from_waker(&waker)) {
                Poll::Ready(taken) => rest = &rest[taken.unwrap()..],
                Poll::Pending => rings.try_recv().expect("a task that only yields wakes itself"),
            }
        }
    }
}

#[cfg(feature = "tokio")]
#[tokio::test(flavor = "current_thread")]
async fn rule_20_a_sibling_task_keeps_running_at_level_9() {
    use tokio::io::AsyncWriteExt;

    let mut writer = FrameWriter::with_options(Vec::new(), Options::default().level(9).unwrap());
    writer.write_all(&prose(400_000, 8)).await.unwrap();
    // All the work is now in this one step. Done in place, it would leave the sibling no turn.
    let compressing = tokio::spawn(async move { writer.shutdown().await });
    let mut turns = 0;
    while !compressing.is_finished() {
        tokio::task::yield_now().await;
        turns += 1;
    }
    compressing.await.unwrap().unwrap();
    assert!(turns > 100, "{turns}");
}
