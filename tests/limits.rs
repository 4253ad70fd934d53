//! Memory limits at their full size, and allocations that fail. The counts are those of the whole
//! process, so the tests take turns. With `--nocapture` they print what they measure.

mod common;
#[path = "common/counting.rs"]
mod counting;

use std::io::{self, Read, Write};
use std::sync::{Mutex, MutexGuard, PoisonError};

use lzkit::{DecodeOptions, Filter, FrameReader, FrameWriter, Limits, Options};

use common::{records, rows, shapes};
use counting::{failing, peak_of_process};

const MIB: usize = 1 << 20;

fn take_turn() -> MutexGuard<'static, ()> {
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

fn level(level: u32) -> Options {
    Options::default().level(level).unwrap()
}

fn write(plain: &[u8], options: &Options) -> io::Result<()> {
    let mut writer = FrameWriter::with_options(io::sink(), options);
    writer.write_all(plain).and_then(|()| writer.try_finish())
}

/// Reads `frame` and checks it against `plain`, without allocating.
fn read(frame: &[u8], options: DecodeOptions, mut plain: &[u8]) -> io::Result<()> {
    let (mut reader, mut piece) = (FrameReader::with_options(frame, options), [0; 32 << 10]);
    while let len @ 1.. = reader.read(&mut piece)? {
        assert!(plain.split_off(..len) == Some(&piece[..len]));
    }
    assert!(plain.is_empty());
    Ok(())
}

fn assert_within_estimate(name: &str, plain: &[u8], options: &Options) {
    let peak = peak_of_process(|| write(plain, options).unwrap());
    let estimate = options.encoder_memory(None);
    println!("{name}: {:.1} of {:.1} MiB", peak as f64 / MIB as f64, estimate as f64 / MIB as f64);
    assert!(peak <= estimate, "{name}: {peak} of {estimate} with {options:?}");
}

#[test]
fn the_estimate_bounds_the_encoder_on_each_shape_of_data() {
    let _turn = take_turn();
    for (name, make) in shapes::ALL {
        let plain = make(4 * MIB, 1);
        assert_within_estimate(name, &plain, &level(3));
        assert_within_estimate(name, &plain, &level(1).filters(&[Filter::Fields]).unwrap());
        read(&lzkit::compress(&plain, &level(3)), DecodeOptions::new(), &plain).unwrap();
    }
}

#[test]
fn the_estimate_bounds_the_encoder_on_a_long_mixture() {
    let _turn = take_turn();
    let plain = shapes::mixture(100 * MIB, 3 * MIB, 2);
    assert_within_estimate("level 3", &plain, &level(3));
    for number in [4, 5, 6] {
        assert_within_estimate("a higher level", &plain[..24 * MIB], &level(number));
    }
    #[cfg(feature = "threads")]
    assert_within_estimate("two threads", &plain, &level(3).threads(2));
    // Programs have set their limits by the figure of release 0.3.
    assert!(level(3).encoder_memory(None) <= 37 * MIB as u64);
}

/// An allocation that cannot fail aborts the test. Without optimisation it takes only one in seven,
/// which the many inputs make up for.
fn refuse_each_large_allocation(plain: &[u8], options: &Options, decoding: &DecodeOptions) {
    let stride = if cfg!(debug_assertions) { 7 } else { 1 };
    let frame = lzkit::compress(plain, options);
    let decode = || read(&frame, decoding.clone(), plain);
    for work in [&(|| write(plain, options)) as &dyn Fn() -> io::Result<()>, &decode] {
        let numbers = (frame.len() % stride..).step_by(stride);
        for outcome in numbers.map_while(|number| failing(number, work)) {
            // Room that is reserved ahead can be done without.
            let kind = outcome.err().map(|error| error.kind());
            assert!(kind.is_none_or(|kind| kind == io::ErrorKind::OutOfMemory), "{options:?}");
        }
    }
}

#[test]
fn rule_34_every_large_allocation_may_fail() {
    let (_turn, decoding) = (take_turn(), DecodeOptions::new());
    for (_, make) in shapes::ALL {
        for options in [level(3), level(3).filters(&[Filter::Fields]).unwrap()] {
            refuse_each_large_allocation(&make(300_000, 3), &options, &decoding);
        }
    }
    let [old, new] = common::builds(30_000, 1);
    let (old, plain) =
        (lzkit::Dictionary::new(old).unwrap(), [new, shapes::mixture(200_000, 90_000, 1)].concat());
    for number in [1, 5, 7] {
        refuse_each_large_allocation(&plain, &level(number), &decoding);
        let patching = level(number).patch_from(&old).unwrap();
        refuse_each_large_allocation(&plain, &patching, &decoding.clone().dictionary(&old));
    }
}

#[test]
fn the_default_limit_reads_the_longest_segments_whatever_they_hold() {
    let _turn = take_turn();
    let (table, dense) = (records(300_000, 12, 4), shapes::digits(3 * MIB, 5));
    let plain =
        [&table[..], &shapes::mixture(8 * MIB, MIB, 6), &vec![0; 128 * MIB], &dense, &table]
            .concat();
    for options in [level(3).long_range(), level(3).long_range().seekable()] {
        let frame = lzkit::compress(&plain, &options);
        let peak = peak_of_process(|| read(&frame, DecodeOptions::new(), &plain).unwrap());
        println!("{} MiB", peak >> 20);
        assert!(peak <= 256 << 20);
    }
}

/// Release 0.3 wrote a whole mebibyte of empty fields as one block, which takes the most memory.
fn dense_frame_of_release_3() -> (Vec<u8>, Vec<u8>) {
    let frame = include_bytes!("format/v3-dense.lzk").to_vec();
    (lzkit::decompress(&frame).unwrap(), frame)
}

#[cfg(feature = "threads")]
#[test]
fn a_reader_of_fields_gets_its_threads_under_the_default_limit() {
    let _turn = take_turn();
    let plain: Vec<u8> =
        (0..8).flat_map(|seed| rows::three_kinds(12_000, 1000, seed).concat()).collect();
    let frame = lzkit::compress(&plain, &level(3));
    for threads in [2, 4] {
        let mut reader =
            FrameReader::with_options(&frame[..], DecodeOptions::new().threads(threads));
        reader.read_exact(&mut [0]).unwrap();
        // It hands segments to its threads until the first one is done, which on a busy machine may be
        // at once. So this counts what it holds at any time.
        let mut most_ahead = 0.0_f64;
        while io::copy(&mut reader.by_ref().take(MIB as u64), &mut io::sink()).unwrap() > 0 {
            let taken = reader.total_in() as f64 / frame.len() as f64 * plain.len() as f64;
            most_ahead = most_ahead.max((taken - reader.total_out() as f64) / (4 * MIB) as f64);
        }
        println!("{threads} threads: {most_ahead:.1} segments ahead");
        assert!(most_ahead > 1.0, "{threads}: {most_ahead}");
    }
}

#[cfg(feature = "threads")]
#[test]
fn threads_keep_to_any_limit_and_never_cause_a_refusal() {
    let _turn = take_turn();
    let (plain, frame) = dense_frame_of_release_3();
    let mut outcomes = Vec::new();
    for limit in [4, 20, 70, 100, 140, 180, 256].map(|limit| limit << 20) {
        let options =
            |threads| DecodeOptions::new().limits(Limits::default().memory(limit)).threads(threads);
        let fits = read(&frame, options(1), &plain).is_ok();
        let mut out = vec![0; plain.len()];
        let peak = peak_of_process(|| {
            assert_eq!(read(&frame, options(8), &plain).is_ok(), fits, "{limit}");
            let outcome = lzkit::Decompressor::new(options(8)).decompress_into(&frame, &mut out);
            assert_eq!(outcome.is_ok(), fits, "{limit}");
        });
        println!("{} of {} MiB", peak >> 20, limit >> 20);
        assert!(peak <= limit && (out == plain || !fits));
        outcomes.push(fits);
    }
    assert!(!outcomes[0] && outcomes[2..].iter().all(|&fits| fits));
}
