//! Size and speed of two builds of lzkit, each as a multiple of zstd's at the same level.
//!
//! A folder is one kind of file, and gets the geometric mean of its files. The flags are `--codec NAME`,
//! `--level N`, `--filter NAME` or `none`, `--pieces BYTES` and `--rounds N`.

#[path = "../summary.rs"]
mod summary;

use std::collections::BTreeMap;
use std::error::Error;
use std::path::PathBuf;
use std::time::Instant;

type Outcome<T> = Result<T, Box<dyn Error>>;
/// Writes to its second argument, and returns the length.
type Work = Box<dyn FnMut(&[u8], &mut [u8]) -> Outcome<usize>>;

struct Request {
    codec: String,
    level: u32,
    filter: Option<String>,
    piece_len: usize,
    rounds: usize,
    paths: Vec<PathBuf>,
}

impl Request {
    fn from_arguments() -> Outcome<Self> {
        let mut request = Self {
            codec: "lz77".into(),
            level: 3,
            filter: None,
            piece_len: usize::MAX,
            rounds: 15,
            paths: Vec::new(),
        };
        let mut arguments = std::env::args().skip(1);
        while let Some(argument) = arguments.next() {
            let mut value = || arguments.next().ok_or(format!("{argument} needs a value"));
            match argument.as_str() {
                "--codec" => request.codec = value()?,
                "--level" => request.level = value()?.parse()?,
                "--filter" => request.filter = Some(value()?),
                "--pieces" => request.piece_len = value()?.parse()?,
                "--rounds" => request.rounds = value()?.parse::<usize>()?.max(1),
                _ => match std::fs::read_dir(&argument) {
                    Ok(folder) => request.paths.extend(folder.flatten().map(|entry| entry.path())),
                    Err(_) => request.paths.push(argument.into()),
                },
            }
        }
        request.paths.sort();
        Ok(request)
    }
}

/// The encoder and the decoder of a build. Both keep their memory from call to call.
macro_rules! build {
    ($library:ident, $request:expr) => {{
        let options = $library::Options::new($request.codec.parse()?).level($request.level)?;
        let options = match $request.filter.as_deref() {
            None => options,
            Some("none") => options.filters(&[])?,
            Some(name) => options.filters(&[name.parse()?])?,
        };
        let mut encoder = $library::Compressor::new(options);
        let mut decoder = $library::Decompressor::new($library::DecodeOptions::new());
        let pair: [Work; 2] = [
            Box::new(move |from, to| Ok(encoder.compress_into(from, to)?)),
            Box::new(move |from, to| Ok(decoder.decompress_into(from, to)?)),
        ];
        pair
    }};
}

fn zstd(level: u32) -> Outcome<[Work; 2]> {
    let mut encoder = zstd::bulk::Compressor::new(level.try_into()?)?;
    encoder.include_checksum(true)?;
    let mut decoder = zstd::bulk::Decompressor::new()?;
    Ok([
        Box::new(move |from, to| Ok(encoder.compress_to_buffer(from, to)?)),
        Box::new(move |from, to| Ok(decoder.decompress_to_buffer(from, to)?)),
    ])
}

/// The median seconds that each of `works` takes for all of its `inputs`. They take turns.
fn race(
    works: &mut [&mut Work],
    inputs: &[Vec<&[u8]>],
    out: &mut [u8],
    rounds: usize,
) -> Outcome<Vec<f64>> {
    let mut seconds = vec![Vec::new(); works.len()];
    for round in 0..rounds {
        for side in (0..works.len()).map(|turn| (round + turn) % inputs.len()) {
            let start = Instant::now();
            inputs[side].iter().try_for_each(|input| works[side](input, out).map(drop))?;
            seconds[side].push(start.elapsed().as_secs_f64());
        }
    }
    let median = |mut all: Vec<f64>| *all.select_nth_unstable_by(rounds / 2, f64::total_cmp).1;
    Ok(seconds.into_iter().map(median).collect())
}

/// Size, encoding speed and decoding speed over zstd's: each for the earlier build, and for today's.
fn measure(plain: &[u8], request: &Request) -> Outcome<Vec<f64>> {
    let mut sides = [zstd(request.level)?, build!(earlier, request), build!(today, request)];
    let pieces: Vec<&[u8]> = plain.chunks(request.piece_len).collect();
    let (mut out, mut packed) = (vec![0; 2 * plain.len() + 4096], Vec::new());
    for [encode, decode] in &mut sides {
        let mut frames = Vec::new();
        for piece in &pieces {
            let frame = encode(piece, &mut out).map(|len| out[..len].to_vec())?;
            let len = decode(&frame, &mut out)?;
            assert!(out[..len] == **piece, "the bytes did not come back");
            frames.push(frame);
        }
        packed.push(frames);
    }
    let frames: Vec<Vec<&[u8]>> =
        packed.iter().map(|frames| frames.iter().map(Vec::as_slice).collect()).collect();
    let size = |side: usize| frames[side].iter().map(|frame| frame.len() as f64).sum::<f64>();
    let mut ratios = vec![size(1) / size(0), size(2) / size(0)];
    for (way, inputs) in [vec![pieces; sides.len()], frames].iter().enumerate() {
        let mut works = sides.each_mut().map(|side| &mut side[way]);
        let seconds = race(&mut works, inputs, &mut out, request.rounds)?;
        ratios.extend([seconds[0] / seconds[1], seconds[0] / seconds[2]]);
    }
    Ok(ratios)
}

fn main() -> Outcome<()> {
    const HEAD: &str = "Size before | now | Encode before | now | Decode before | now |";
    let (request, mut kinds) = (Request::from_arguments()?, BTreeMap::<_, Vec<_>>::new());
    println!("| File | {HEAD}\n|---|{}", "--:|".repeat(6));
    for path in &request.paths {
        let ratios = measure(&std::fs::read(path)?, &request)?;
        let cells: String = ratios.iter().map(|ratio| format!(" {ratio:.3} |")).collect();
        println!("| {:22} |{cells}", path.file_name().unwrap_or_default().display());
        let kind = path.parent().and_then(|folder| folder.file_name()).unwrap_or_default();
        kinds.entry(kind).or_default().push(ratios);
    }
    println!("\n| Kind | {HEAD}\n|---|{}", "--:|".repeat(6));
    for (kind, files) in kinds {
        let cell =
            |at: usize| summary::summary(&files.iter().map(|file| file[at]).collect::<Vec<_>>());
        println!("| {} |{}", kind.display(), (0..6).map(cell).collect::<String>());
    }
    Ok(())
}
