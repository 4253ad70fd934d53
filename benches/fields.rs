//! lzkit with no setting but the level beside zstd, xz, bzip2 and brotli, as tables in Markdown.
//!
//! `fields TABLE FOLDER...` gives a row for each folder, and one for folders in a row that lie side by side.
//! A table of each file follows. TABLE is one of these:
//!
//! - `default`: size and speed at level 3.
//! - `smallest`: size at level 9. It needs the commands `xz`, `bzip2` and `brotli`.
//! - `flushed`: what flushes add to the size.

mod files;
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
/// lzkit's size of a file, and the ratios.
type Figures = (usize, Vec<f64>);

/// Each task runs this often, in turn with the other, and its median counts.
const ROUNDS: usize = 21;

struct Table {
    title: &'static str,
    ratios: &'static [&'static str],
    measure: fn(&Path, &[u8]) -> Outcome<Figures>,
}

const DEFAULT: Table = Table {
    title: "Level 3, over zstd 3",
    ratios: &["Size", "Encode", "Decode"],
    measure: beside_zstd,
};
const SMALLEST: Table = Table {
    title: "Size at level 9, over",
    ratios: &["zstd 19", "xz -9", "bzip2 -9", "brotli 11"],
    measure: beside_the_smallest,
};
const FLUSHED: Table = Table {
    title: "Size over that without flushes",
    ratios: &["Flushed every 64 KiB", "Every 8 KiB", "By `tokio::io::copy` from a file"],
    measure: with_flushes,
};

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

fn over(len: usize, other: usize) -> f64 {
    len as f64 / other as f64
}

fn beside_zstd(_: &Path, plain: &[u8]) -> Outcome<Figures> {
    let mut zstd = zstd::bulk::Compressor::new(3)?;
    zstd.include_checksum(true)?;
    let (ours, theirs) = (lzkit::compress(plain, &Options::default()), zstd.compress(plain)?);
    let [encoding, decoding] = speeds(plain, &ours, &theirs)?;
    Ok((ours.len(), vec![over(ours.len(), theirs.len()), encoding, decoding]))
}

fn beside_the_smallest(path: &Path, plain: &[u8]) -> Outcome<Figures> {
    let ours = lzkit::compress(plain, &Options::default().level(9)?).len();
    let mut ratios = vec![over(ours, zstd::bulk::compress(plain, 19)?.len())];
    for (command, flags) in [("xz", "-9c"), ("bzip2", "-9c"), ("brotli", "-Zc")] {
        let run = Command::new(command).args([flags, "--"]).arg(path).output();
        let run = run.map_err(|error| format!("cannot run {command}: {error}"))?;
        if !run.status.success() {
            return Err(String::from_utf8_lossy(&run.stderr).into());
        }
        ratios.push(over(ours, run.stdout.len()));
    }
    Ok((ours, ratios))
}

fn with_flushes(path: &Path, plain: &[u8]) -> Outcome<Figures> {
    let whole = lzkit::compress(plain, &Options::default()).len();
    let lens = [flushed_len(plain, 64 << 10)?, flushed_len(plain, 8 << 10)?, copied_len(path)?];
    Ok((whole, lens.map(|len| over(len, whole)).into()))
}

impl Table {
    fn head(&self, counts: &[&str]) -> String {
        let names = [counts, self.ratios].concat();
        format!("| {} | {} |\n|---|{}", self.title, names.join(" | "), "--:|".repeat(names.len()))
    }

    fn print_means(&self, name: &str, files: &[Vec<f64>]) {
        let mean = |index| summary(&files.iter().map(|ratios| ratios[index]).collect::<Vec<_>>());
        let cells: String = (0..self.ratios.len()).map(mean).collect();
        println!("| {name} | {} |{cells}", files.len());
    }

    /// Adds a row for each file to `rows`, and returns the ratios of each.
    fn measure_folder(&self, folder: &Path, rows: &mut String) -> Outcome<Vec<Vec<f64>>> {
        let measure = |path: &PathBuf| {
            let plain = std::fs::read(path)?;
            let (len, ratios) = (self.measure)(path, &plain)?;
            let cells: String = ratios.iter().map(|ratio| format!(" {ratio:.2} |")).collect();
            *rows += &format!("| {} | {} | {len} |{cells}\n", code(path), plain.len());
            Ok(ratios)
        };
        files::files_at(folder)?.iter().map(measure).collect()
    }
}

fn code(path: &Path) -> String {
    format!("`{}`", path.to_string_lossy().escape_debug())
}

fn main() -> Outcome<()> {
    let mut arguments = std::env::args_os().skip(1);
    let table = match arguments.next().as_ref().and_then(|name| name.to_str()) {
        Some("default") => DEFAULT,
        Some("smallest") => SMALLEST,
        Some("flushed") => FLUSHED,
        _ => return Err("give `default`, `smallest` or `flushed`, and folders".into()),
    };
    let (folders, mut rows): (Vec<_>, _) = (arguments.map(PathBuf::from).collect(), String::new());
    println!("{}", table.head(&["Files"]));
    for siblings in folders.chunk_by(|one, other| one.parent() == other.parent()) {
        let mut all = Vec::new();
        for folder in siblings {
            let files = table.measure_folder(folder, &mut rows)?;
            table.print_means(&code(folder), &files);
            all.extend(files);
        }
        if siblings.len() > 1 {
            table.print_means(&format!("**These {} together**", siblings.len()), &all);
        }
    }
    print!("\n<!-- each file -->\n{}\n{rows}", table.head(&["Plain bytes", "lzkit's bytes"]));
    Ok(())
}
