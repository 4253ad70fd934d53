//! Size and speed on the host, beside heatshrink's C and the crate `lzss`, with a window of 2048.
//!
//! `cargo bench -- FILE` needs the Python package `heatshrink2`, which wraps that C with its index.

use std::error::Error;
use std::process::Command;
use std::time::Instant;

use lzkit_embedded::{Decoder, Dialect, Encoder, Heatshrink, Index, Lzs, Okumura};

const ROUNDS: usize = 11;
const TIME_THE_C: &str = "
import sys, time, heatshrink2
plain, began = open(sys.argv[1], 'rb').read(), time.perf_counter()
packed, middle = heatshrink2.compress(plain, window_sz2=11, lookahead_sz2=4), time.perf_counter()
back, end = heatshrink2.decompress(packed, window_sz2=11, lookahead_sz2=4), time.perf_counter()
assert back == plain
print(len(packed), middle - began, end - middle)";

/// The packed bytes, and the seconds to encode and to decode.
type Figures = [f64; 3];

fn time(
    plain: &[u8],
    encode: impl Fn(&[u8]) -> Vec<u8>,
    decode: impl Fn(&[u8]) -> Vec<u8>,
) -> Figures {
    let (began, packed, middle) = (Instant::now(), encode(plain), Instant::now());
    let (back, decoding) = (decode(&packed), middle.elapsed());
    assert!(back == plain);
    [packed.len() as f64, (middle - began).as_secs_f64(), decoding.as_secs_f64()]
}

fn ours<D: Dialect>(plain: &[u8]) -> Figures {
    let encode = |plain: &[u8]| {
        let (mut encoder, mut out) =
            (Encoder::<D, 2048, Index<2048>>::new(), vec![0; plain.len() / 8 * 9 + 16]);
        let start = encoder.encode(plain, &mut out).unwrap().produced;
        let end = encoder.finish(&mut out[start..]).produced;
        out.truncate(start + end);
        out
    };
    time(plain, encode, |packed| {
        let mut out = vec![0; plain.len()];
        assert_eq!(
            Decoder::<D, 2048>::new().decode(packed, &mut out).unwrap().produced,
            plain.len()
        );
        out
    })
}

fn crate_lzss(plain: &[u8]) -> Figures {
    type Peer = lzss::Lzss<11, 4, 0x20, 2048, 4096>;
    time(
        plain,
        |plain| {
            Peer::compress_stack(
                lzss::SliceReader::new(plain),
                lzss::VecWriter::with_capacity(plain.len()),
            )
            .unwrap()
        },
        |packed| {
            let mut out = vec![0; plain.len()];
            Peer::decompress_stack(
                lzss::SliceReader::new(packed),
                lzss::SliceWriter::new(&mut out),
            )
            .unwrap();
            out
        },
    )
}

fn the_c(path: &str) -> Result<Figures, Box<dyn Error>> {
    let output =
        String::from_utf8(Command::new("python3").args(["-c", TIME_THE_C, path]).output()?.stdout)?;
    let figures = output.split_whitespace().map(str::parse).collect::<Result<Vec<_>, _>>()?;
    Ok(figures.try_into().map_err(|_| "heatshrink2 did not run")?)
}

fn main() -> Result<(), Box<dyn Error>> {
    for path in std::env::args().skip(1).filter(|argument| !argument.starts_with("--")) {
        let (plain, mut rounds) = (std::fs::read(&path)?, Vec::new());
        for _ in 0..ROUNDS {
            rounds.push([
                ours::<Heatshrink<4>>(&plain),
                the_c(&path)?,
                ours::<Okumura<4>>(&plain),
                crate_lzss(&plain),
                ours::<Lzs>(&plain),
            ]);
        }
        println!("| {path} | Bytes | Encode MB/s | Decode MB/s |\n|---|--:|--:|--:|");
        for (index, name) in
            ["heatshrink", "heatshrink's C", "Okumura", "crate lzss", "LZS"].into_iter().enumerate()
        {
            let [bytes, encoding, decoding] = [0, 1, 2].map(|figure| {
                let mut values: Vec<f64> =
                    rounds.iter().map(|round| round[index][figure]).collect();
                values.sort_by(f64::total_cmp);
                values[ROUNDS / 2]
            });
            let megabytes = plain.len() as f64 / 1e6;
            println!(
                "| {name} | {bytes} | {:.1} | {:.0} |",
                megabytes / encoding,
                megabytes / decoding
            );
        }
    }
    Ok(())
}
