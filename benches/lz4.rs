//! LZ4 blocks beside the C library and lz4_flex, as a table in Markdown.
//!
//! `lz4 FOLDER...` cuts the files below each folder into blocks of 4 MiB and of 64 KiB. All sides work
//! from slice to slice on one thread, with state that is reused. `LEVELS=1,3` chooses among the rows.

mod files;

use std::error::Error;
use std::ffi::c_int;
use std::time::Instant;

use lz4_sys::{LZ4_compress_HC, LZ4_compress_default, LZ4_decompress_safe};
use lzkit::raw::{Decoder, Encoder, Format};
use lzkit::{Intent, Transform};

type Outcome<T> = Result<T, Box<dyn Error>>;
type Convert = Box<dyn FnMut(&[u8], &mut [u8]) -> usize>;

/// Our level, that of the C library, and the rounds of encoding.
const ROWS: [(u32, c_int, usize); 4] = [(1, 1, 7), (3, 3, 3), (6, 9, 1), (9, 12, 1)];
const DECODING_ROUNDS: usize = 7;

fn ours(mut transform: impl Transform + 'static) -> Convert {
    Box::new(move |input, out| {
        transform.reset();
        transform.transform(input, out, Intent::Finish).expect("it is valid").produced
    })
}

/// It decodes with the level 0.
fn c_library(level: c_int) -> Convert {
    Box::new(move |input, out| {
        let (from, to) = (input.as_ptr().cast(), out.as_mut_ptr().cast());
        let (len, room) = (input.len() as c_int, out.len().min(1 << 30) as c_int);
        // SAFETY: each pointer goes with no more than its slice's length.
        let len = unsafe {
            match level {
                0 => LZ4_decompress_safe(from, to, len, room),
                1 => LZ4_compress_default(from, to, len, room),
                _ => LZ4_compress_HC(from, to, len, room, level),
            }
        };
        len.try_into().expect("it is valid")
    })
}

/// The median seconds of each contender, and what it made. They take turns on each input.
fn race<const N: usize>(
    mut contenders: [Convert; N],
    inputs: &[impl AsRef<[u8]>],
    rounds: usize,
) -> [(f64, Vec<Vec<u8>>); N] {
    let (mut results, mut out) = ([(); N].map(|()| (0.0, Vec::new())), vec![1; 5 << 20]);
    for input in inputs {
        let mut seconds = [(); N].map(|()| Vec::new());
        for round in 0..rounds {
            for ((convert, seconds), (_, made)) in
                contenders.iter_mut().zip(&mut seconds).zip(&mut results)
            {
                let start = Instant::now();
                let len = convert(input.as_ref(), &mut out);
                seconds.push(start.elapsed().as_secs_f64());
                made.extend((round == 0).then(|| out[..len].to_vec()));
            }
        }
        for ((total, _), mut seconds) in results.iter_mut().zip(seconds) {
            *total += *seconds.select_nth_unstable_by(rounds / 2, f64::total_cmp).1;
        }
    }
    results
}

/// Our speed over that of the faster peer.
fn decoding(blocks: &[Vec<u8>], plain: &[&[u8]]) -> f64 {
    let flex = Box::new(|input: &[u8], out: &mut [u8]| {
        lz4_flex::decompress_into(input, out).expect("it is valid")
    });
    let results = race(
        [ours(Decoder::new(Format::lz4_block())), c_library(0), flex],
        blocks,
        DECODING_ROUNDS,
    );
    assert!(results.iter().all(|(_, copies)| copies == plain));
    results[1].0.min(results[2].0) / results[0].0
}

fn main() -> Outcome<()> {
    let levels = std::env::var("LEVELS").unwrap_or_else(|_| "1,3,6,9".into());
    println!(
        "| Data | Blocks | Our level | Theirs | Bytes | Size | Encode MB/s | Encode | Decode ours | Decode theirs |\n|---|--:|{}",
        "--:|".repeat(8)
    );
    for folder in std::env::args().skip(1) {
        let name = folder.rsplit('/').next().unwrap_or_default();
        let files: Vec<_> =
            files::files_at(&folder)?.iter().map(std::fs::read).collect::<Result<_, _>>()?;
        for (block_len, label) in [(4 << 20, "4 MiB"), (64 << 10, "64 KiB")] {
            let plain: Vec<_> = files.iter().flat_map(|file| file.chunks(block_len)).collect();
            for (level, their_level, rounds) in
                ROWS.into_iter().filter(|row| levels.contains(&row.0.to_string()))
            {
                let encoder = ours(Encoder::new(Format::lz4_block()).level(level)?);
                let flex: Convert = match level {
                    1 => {
                        Box::new(|input, out| lz4_flex::compress_into(input, out).expect("it fits"))
                    }
                    _ => Box::new(|_, _| 0),
                };
                let [(seconds, made), (c_seconds, theirs), (flex_seconds, _)] =
                    race([encoder, c_library(their_level), flex], &plain, rounds);
                let fastest = if level == 1 { c_seconds.min(flex_seconds) } else { c_seconds };
                let [len, their_len, plain_len] = [&made, &theirs, &files]
                    .map(|all| all.iter().map(Vec::len).sum::<usize>() as f64);
                println!(
                    "| `{name}` | {label} | {level} | {their_level} | {len} | {:.4} | {:.0} | {:.2} | {:.2} | {:.2} |",
                    len / their_len,
                    plain_len / seconds / 1e6,
                    fastest / seconds,
                    decoding(&made, &plain),
                    decoding(&theirs, &plain),
                );
            }
        }
    }
    Ok(())
}
