//! Encodes or decodes each file at level 3, again and again, for a profiler to look at.
//!
//! `repeat encode|decode SECONDS FILE...` gives every file the same time, so that the shares in a
//! profile are means over the files. It prints the mean time for a byte, in nanoseconds.

use std::error::Error;
use std::time::{Duration, Instant};

use lzkit::{Compressor, DecodeOptions, Decompressor, Options};

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [way, seconds, paths @ ..] = &arguments[..] else {
        return Err("give `encode` or `decode`, the seconds for each file, and the files".into());
    };
    let (duration, mut log_sum) = (Duration::try_from_secs_f64(seconds.parse()?)?, 0.0);
    for path in paths {
        let plain = std::fs::read(path)?;
        let mut encoder = Compressor::new(Options::default());
        let mut decoder = Decompressor::new(DecodeOptions::new());
        let (mut frame, mut out) = (Vec::new(), vec![0; plain.len() + 4096]);
        encoder.compress_to_vec(&plain, &mut frame)?;
        decoder.decompress_into(&frame, &mut out)?;
        let (start, mut rounds) = (Instant::now(), 0);
        while rounds == 0 || start.elapsed() < duration {
            match way.as_str() {
                "encode" => encoder.compress_into(&plain, &mut out)?,
                _ => decoder.decompress_into(&frame, &mut out)?,
            };
            rounds += 1;
        }
        log_sum += (start.elapsed().as_nanos() as f64 / (rounds * plain.len()) as f64).ln();
    }
    println!("{:.4}", (log_sum / paths.len() as f64).exp());
    Ok(())
}
