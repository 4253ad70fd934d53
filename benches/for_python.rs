//! The Rust side of `python.py`, which times Python's calls beside the same calls made here.
//!
//! `for_python FILE` reads a line for each round, and answers with the seconds that `compress` and
//! `decompress` took on that file.

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

fn main() -> Result<(), Box<dyn Error>> {
    let plain = std::fs::read(std::env::args_os().nth(1).ok_or("name a file")?)?;
    for request in std::io::stdin().lines() {
        request?;
        let start = Instant::now();
        let packed = lzkit::compress(&plain, &lzkit::Options::default());
        let encoding = start.elapsed();
        black_box(lzkit::decompress(&packed)?);
        println!("{} {}", encoding.as_secs_f64(), (start.elapsed() - encoding).as_secs_f64());
    }
    Ok(())
}
