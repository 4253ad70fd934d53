//! Streams beside each other: rules 31 to 33 of `docs/adapters.md`.
#![cfg(all(feature = "threads", feature = "lzrr", target_os = "linux"))]
#![allow(unsafe_code)]

mod common;

use std::io::{self, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::task::{Context, RawWaker, RawWakerVTable, Waker};
use std::time::{Duration, Instant};

use lzkit::{
    Codec, DecodeOptions, Dictionary, Error, FrameEncoder, FrameReader, Intent, Options, Status,
    Transform,
};

use common::prose;

/// These tests count the threads of the process, and fork it.
fn alone() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

fn workers() -> usize {
    let names = std::fs::read_dir("/proc/self/task")
        .unwrap()
        .map(|task| std::fs::read(task.unwrap().path().join("comm")));
    names.filter(|name| name.as_ref().is_ok_and(|name| name == b"lzkit\n")).count()
}

/// Polls `encoder` until it has taken `input` and is waiting for a worker. Says whether it is.
fn is_waiting(encoder: &mut FrameEncoder, mut input: &[u8], waker: &Waker) -> bool {
    let (mut context, mut room) = (Context::from_waker(waker), [0; 4096]);
    while let std::task::Poll::Ready(progress) =
        encoder.poll_transform(&mut context, input, &mut room, Intent::Finish)
    {
        let progress = progress.unwrap();
        input = &input[progress.consumed..];
        if progress.status == Status::Finished {
            return false;
        }
    }
    true
}

/// An encoder whose worker has many seconds of work.
fn heavy_stream(input: &[u8]) -> FrameEncoder {
    let mut encoder = FrameEncoder::new(Options::new(Codec::Lzrr).level(9).unwrap());
    assert!(is_waiting(&mut encoder, input, Waker::noop()));
    encoder
}

/// Compresses as an async task does, with its blocks on workers.
fn reply(mut plain: &[u8]) -> Vec<u8> {
    let (mut encoder, mut frame) =
        (FrameEncoder::new(Options::default().level(6).unwrap()), Vec::new());
    loop {
        let mut room = [0; 4096];
        let step = |context: &mut Context<'_>| {
            encoder.poll_transform(context, plain, &mut room, Intent::Finish)
        };
        let progress = futures::executor::block_on(std::future::poll_fn(step)).unwrap();
        plain = &plain[progress.consumed..];
        frame.extend(&room[..progress.produced]);
        if progress.status == Status::Finished {
            return frame;
        }
    }
}

#[test]
fn rule_31_a_light_stream_overtakes_heavy_ones_and_a_dropped_one_stops() {
    let (_alone, long) = (alone(), prose(8 << 20, 1));
    let cores = std::thread::available_parallelism().unwrap().get();
    let mut heavy: Vec<_> = (0..cores.min(8)).map(|_| heavy_stream(&long)).collect();
    assert!(lzkit::decompress(&reply(&long[..200_000])).unwrap() == long[..200_000]);
    assert!(heavy.iter_mut().all(|encoder| is_waiting(encoder, &[], Waker::noop())));
    assert!(workers() >= heavy.len());

    // Left alone, they would work for more than half a minute in a build for tests.
    drop(heavy);
    let dropped = Instant::now();
    while workers() > 0 {
        assert!(dropped.elapsed() < Duration::from_secs(15));
        std::thread::sleep(Duration::from_millis(10));
    }
}

#[test]
fn rule_31_a_dictionary_is_prepared_on_a_worker() {
    let (_alone, dictionary) = (alone(), Dictionary::new(prose(2 << 20, 2)).unwrap());
    let mut encoder =
        FrameEncoder::new(Options::default().level(9).unwrap().dictionary(&dictionary).unwrap());
    assert!(is_waiting(&mut encoder, b"a short message", Waker::noop()));
}

#[test]
fn rule_32_the_child_of_a_fork_can_use_workers_and_is_told_of_lost_work() {
    let (_alone, plain) = (alone(), prose(2 << 20, 3));
    let (expected, mut inherited) = (reply(&plain), heavy_stream(&plain));
    // SAFETY: the child only computes, allocates and starts threads, and leaves through `_exit`.
    unsafe {
        let child = libc::fork();
        if child == 0 {
            libc::alarm(120);
            let threaded = lzkit::compress(
                &plain,
                &Options::default().segment_size(1 << 18).unwrap().threads(2),
            );
            let is_sound = reply(&plain) == expected
                && lzkit::decompress_with(&threaded, &DecodeOptions::new().threads(2))
                    .is_ok_and(|copy| copy == plain)
                && inherited.transform(&[], &mut [0; 64], Intent::Finish) == Err(Error::WorkLost);
            libc::_exit(i32::from(!is_sound));
        }
        let mut status = -1;
        assert_eq!((libc::waitpid(child, &mut status, 0), status), (child, 0));
    }
}

#[test]
fn rule_32_no_call_hangs_after_a_panic() {
    static PANICS_WHEN_CLONED: RawWakerVTable =
        RawWakerVTable::new(|_| panic!("as planned"), |_| {}, |_| {}, |_| {});
    // SAFETY: none of the functions touches the data.
    let waker = unsafe { Waker::from_raw(RawWaker::new(std::ptr::null(), &PANICS_WHEN_CLONED)) };
    let (_alone, plain) = (alone(), prose(1 << 20, 4));
    let mut encoder = FrameEncoder::new(Options::new(Codec::Lzrr));
    catch_unwind(AssertUnwindSafe(|| is_waiting(&mut encoder, &plain, &waker))).unwrap_err();
    assert_eq!(encoder.transform(&[], &mut [0; 64], Intent::Finish), Err(Error::WorkLost));
    encoder.reset();
    assert_eq!(lzkit::decompress(&common::run(encoder, b"anew", 64).unwrap()).unwrap(), b"anew");
}

/// A pipe whose writer has gone quiet. A read that would block for ever fails.
struct Quiet<'a>(&'a [u8], io::ErrorKind);

impl Read for Quiet<'_> {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        if self.0.is_empty() { Err(self.1.into()) } else { self.0.read(room) }
    }
}

#[test]
fn rule_33_a_threaded_reader_hands_over_what_it_has_before_it_waits() {
    let (_alone, plain) = (alone(), prose(2 << 20, 5));
    let frame = lzkit::compress(&plain, &Options::default().segment_size(300_000).unwrap());
    let available = |len: usize, threads, kind| {
        let (source, mut delivered) = (Quiet(&frame[..len], kind), Vec::new());
        let mut reader = FrameReader::with_options(source, DecodeOptions::new().threads(threads));
        assert_eq!(reader.read_to_end(&mut delivered).unwrap_err().kind(), kind);
        delivered
    };
    for len in [1 << 18, 1 << 19, 333_333, frame.len() - 20] {
        for kind in [io::ErrorKind::Deadlock, io::ErrorKind::WouldBlock] {
            let alone = available(len, 1, kind);
            assert!(alone.len() > len && available(len, 2, kind) == alone, "{len} {kind}");
        }
    }
}
