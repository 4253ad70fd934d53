//! Logs, CSV and JSON beside zstd, xz, bzip2 and brotli, as tables in Markdown.
//!
//! `fields FOLDER...` takes each folder as one kind of file. It needs the commands `xz`, `bzip2` and
//! `brotli`, of which only the sizes are taken. With `--brief` first, it gives only size and speed at
//! level 3, and needs none of them.

mod summary;

use std::error::Error;
use std::hint::black_box;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Instant;

use lzkit::{Compressor, DecodeOptions, Decompressor, FrameWriter, Options};
use summary::summary;

type Outcome<T> = Result<T, Box<dyn Error>>;

/// Each task runs so often, in turn with the others, and its median counts.
const ROUNDS: usize = 21;
const COMMANDS: [(&str, &str); 3] = [("xz", "-9c"), ("bzip2", "-9c"), ("brotli", "-Zc")];
const SIZES: [&str; 8] =
    ["Plain", "lzkit 3", "zstd 3", "lzkit 9", "zstd 19", "xz -9", "bzip2", "brotli 11"];
const RATIOS: [&str; 10] = [
    "Size at level 3, over zstd 3",
    "Size at level 9, over xz -9",
    "Size at level 9, over zstd 19",
    "Size at level 9, over brotli 11",
    "Size at level 9, over bzip2",
    "Encoding speed over zstd 3",
    "Decoding speed over zstd 3",
    "Size if flushed every 64 KiB, over that without flushes",
    "Size if flushed every 8 KiB, over that without flushes",
    "Size through `tokio::io::copy` from a file, over that without flushes",
];

fn medians<const N: usize>(mut tasks: [&mut dyn FnMut() -> usize; N]) -> [f64; N] {
    let mut seconds = [[0.0; ROUNDS]; N];
    for round in 0..ROUNDS {
        for (task, seconds) in tasks.iter_mut().zip(&mut seconds) {
            let start = Instant::now();
            black_box(task());
            seconds[round] = start.elapsed().as_secs_f64();
        }
    }
    seconds.map(|mut seconds| *seconds.select_nth_unstable_by(ROUNDS / 2, f64::total_cmp).1)
}

/// Encoding and decoding at level 3, as multiples of zstd's speed. Both sides reuse their memory.
fn speeds(plain: &[u8], ours: &[u8], theirs: &[u8]) -> Outcome<[f64; 2]> {
    let (mut encoder, mut decoder) =
        (Compressor::new(Options::default()), Decompressor::new(DecodeOptions::new()));
    let (mut zstd_encoder, mut zstd_decoder) =
        (zstd::bulk::Compressor::new(3)?, zstd::bulk::Decompressor::new()?);
    zstd_encoder.include_checksum(true)?;
    let [mut a, mut b, mut c, mut d] = [(); 4].map(|()| vec![0; plain.len() + 4096]);
    let [encode, zstd_encode] =
        medians([&mut || encoder.compress_into(plain, &mut a).expect("it fits"), &mut || {
            zstd_encoder.compress_to_buffer(plain, &mut b[..]).expect("it fits")
        }]);
    let [decode, zstd_decode] =
        medians([&mut || decoder.decompress_into(ours, &mut c).expect("it is ours"), &mut || {
            zstd_decoder.decompress_to_buffer(theirs, &mut d[..]).expect("it is zstd's")
        }]);
    assert!(c[..plain.len()] == *plain && d[..plain.len()] == *plain);
    Ok([zstd_encode / encode, zstd_decode / decode])
}

fn flushed_len(plain: &[u8], step: usize) -> Outcome<usize> {
    let mut writer = FrameWriter::new(Vec::new());
    plain
        .chunks(step)
        .try_for_each(|piece| writer.write_all(piece).and_then(|()| writer.flush()))?;
    Ok(writer.finish()?.len())
}

fn copied_len(path: &Path) -> Outcome<usize> {
    tokio::runtime::Builder::new_current_thread().build()?.block_on(async {
        let mut writer = FrameWriter::new(Vec::new());
        tokio::io::copy(&mut tokio::fs::File::open(path).await?, &mut writer).await?;
        tokio::io::AsyncWriteExt::shutdown(&mut writer).await?;
        Ok(writer.into_inner().len())
    })
}

/// The rows of [`RATIOS`] that `--brief` keeps.
const BRIEF: [usize; 3] = [0, 5, 6];

fn measure_briefly(path: &Path) -> Outcome<Vec<f64>> {
    let (plain, mut zstd) = (std::fs::read(path)?, zstd::bulk::Compressor::new(3)?);
    zstd.include_checksum(true)?;
    let (ours, theirs) = (lzkit::compress(&plain, &Options::default()), zstd.compress(&plain)?);
    let [encoding, decoding] = speeds(&plain, &ours, &theirs)?;
    Ok(vec![ours.len() as f64 / theirs.len() as f64, encoding, decoding])
}

/// Adds the file's sizes to `rows`, and returns its ratios.
fn measure(path: &Path, rows: &mut String) -> Outcome<Vec<f64>> {
    let plain = std::fs::read(path)?;
    let mut zstd = zstd::bulk::Compressor::new(3)?;
    zstd.include_checksum(true)?;
    let (ours, theirs) = (lzkit::compress(&plain, &Options::default()), zstd.compress(&plain)?);
    let best = lzkit::compress(&plain, &Options::default().level(9)?).len();
    let mut sizes =
        vec![plain.len(), ours.len(), theirs.len(), best, zstd::bulk::compress(&plain, 19)?.len()];
    for (command, flags) in COMMANDS {
        sizes.push(Command::new(command).arg(flags).arg(path).output()?.stdout.len());
    }
    let [encoding, decoding] = speeds(&plain, &ours, &theirs)?;
    let cells: String = sizes.iter().map(|size| format!(" {size} |")).collect();
    *rows += &format!(
        "| `{}` |{cells} {encoding:.2} | {decoding:.2} |\n",
        path.file_name().unwrap_or_default().display()
    );
    let over = |len: usize, other: usize| len as f64 / other as f64;
    Ok(vec![
        over(ours.len(), theirs.len()),
        over(best, sizes[5]),
        over(best, sizes[4]),
        over(best, sizes[7]),
        over(best, sizes[6]),
        encoding,
        decoding,
        over(flushed_len(&plain, 64 << 10)?, ours.len()),
        over(flushed_len(&plain, 8 << 10)?, ours.len()),
        over(copied_len(path)?, ours.len()),
    ])
}

fn main() -> Outcome<()> {
    let (mut names, mut rows, mut kinds) = (String::new(), String::new(), Vec::new());
    let mut arguments = std::env::args_os().skip(1).peekable();
    let is_brief = arguments.next_if(|first| first == "--brief").is_some();
    for folder in arguments.map(PathBuf::from) {
        let mut paths =
            folder.read_dir()?.map(|entry| Ok(entry?.path())).collect::<Outcome<Vec<_>>>()?;
        paths.sort();
        names += &format!(" {} |", folder.file_name().unwrap_or_default().display());
        let ratios = |path: &PathBuf| {
            if is_brief { measure_briefly(path) } else { measure(path, &mut rows) }
        };
        kinds.push(paths.iter().map(ratios).collect::<Outcome<Vec<_>>>()?);
    }
    if kinds.len() > 1 {
        kinds.push(kinds.concat());
        names += " All |";
    }
    println!("| |{names}\n|---|{}", "--:|".repeat(kinds.len()));
    let shown = if is_brief { &BRIEF.map(|row| RATIOS[row])[..] } else { &RATIOS };
    for (index, name) in shown.iter().enumerate() {
        let cell = |files: &Vec<Vec<f64>>| {
            summary(&files.iter().map(|file| file[index]).collect::<Vec<_>>())
        };
        println!("| {name} |{}", kinds.iter().map(cell).collect::<String>());
    }
    if is_brief {
        return Ok(());
    }
    println!(
        "\n<details><summary>Bytes of each file, and speed at level 3 over zstd 3</summary>\n"
    );
    println!(
        "| File | {} | Encode | Decode |\n|---|{}",
        SIZES.join(" | "),
        "--:|".repeat(SIZES.len() + 2)
    );
    println!("{rows}\n</details>");
    Ok(())
}
