//! What a live log costs: in size, for each line beside zstd's writer, and to open and to read the end of.
//!
//! The arguments are folders of logs. The last test writes a log of 1 GB to a temporary folder.

mod files;
mod summary;

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use lzkit::{FrameReader, LogFile, Options};

const ROUNDS: usize = 7;
/// The lines between two writes to the file, at 1,000 a second and the default interval.
const LINES_PER_WRITE: usize = 937;
/// A burst fits the backlog, and a flood is far more than that.
const BURST_LEN: usize = 2 << 20;
const FLOOD_LEN: usize = 64 << 20;
const LONG_LOG_LEN: usize = 1_000_000_000;
const TAIL_LEN: u64 = 64 << 10;

fn lines(text: &[u8]) -> Vec<&[u8]> {
    text.split_inclusive(|&byte| byte == b'\n').collect()
}

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn seconds(work: impl FnOnce() -> io::Result<()>) -> io::Result<f64> {
    let start = Instant::now();
    work().map(|()| start.elapsed().as_secs_f64())
}

/// Logs `lines` with the benchmark as the clock, and leaves the log open.
fn log_in_time<'a>(path: &Path, lines: impl Iterator<Item = &'a [u8]>) -> io::Result<LogFile> {
    let _ = fs::remove_file(path);
    let mut log = LogFile::append_with(path, Options::default(), Duration::MAX)?;
    for (line, number) in lines.zip(1..) {
        log.write_all(line)?;
        if number % LINES_PER_WRITE == 0 {
            log.flush_now()?;
        }
    }
    Ok(log)
}

#[derive(Clone, Copy, PartialEq)]
enum Flush {
    EachLine,
    Never,
}

/// The caller's time for `len` bytes of lines through `LogFile`, over that through zstd at level 3.
fn time_of_lines(path: &Path, lines: &[&[u8]], len: usize, flush: Flush) -> io::Result<f64> {
    let count = len / (lines.iter().map(|line| line.len()).sum::<usize>() / lines.len());
    let all = |put: &dyn Fn(&[u8]) -> io::Result<()>| {
        seconds(|| lines.iter().cycle().take(count).try_for_each(|line| put(line)))
    };
    let put = |out: &mut dyn Write, line: &[u8]| {
        out.write_all(line)
            .and_then(|()| if flush == Flush::EachLine { out.flush() } else { Ok(()) })
    };
    let round = |_| {
        let zstd = Mutex::new(zstd::Encoder::new(File::create(path)?, 3)?);
        let theirs = all(&|line| put(&mut *zstd.lock().unwrap(), line))?;
        fs::remove_file(path)?;
        let log = Arc::new(LogFile::append(path)?);
        Ok(all(&|line| put(&mut &*log, line))? / theirs)
    };
    (0..ROUNDS).map(round).collect::<io::Result<_>>().map(median)
}

/// Opening a long log whose end is torn, and reading its end, each over the time to decode it.
fn time_of_long_log(path: &Path, lines: &[&[u8]]) -> io::Result<[f64; 2]> {
    let mut len = 0;
    let enough = lines.iter().copied().cycle().take_while(|line| {
        len += line.len();
        len <= LONG_LOG_LEN
    });
    log_in_time(path, enough)?.finish()?;
    let (mut opening, mut ending) = (Vec::new(), Vec::new());
    for _ in 0..ROUNDS {
        let decoding = seconds(|| {
            let (mut reader, mut room) = (FrameReader::new(File::open(path)?), vec![0; 128 << 10]);
            while reader.read(&mut room)? > 0 {}
            Ok(())
        })?;
        File::options().write(true).open(path)?.set_len(path.metadata()?.len() - 100)?;
        let tail = seconds(|| {
            let mut reader = FrameReader::new(File::open(path)?);
            let end = reader.seek(SeekFrom::End(0)).unwrap_or_else(|_| reader.known_len());
            reader.seek(SeekFrom::Start(end - TAIL_LEN))?;
            reader.read_exact(&mut vec![0; TAIL_LEN as usize])
        })?;
        ending.push(tail / decoding);
        opening.push(seconds(|| LogFile::append(path).map(drop))? / decoding);
    }
    Ok([opening, ending].map(median))
}

fn main() -> io::Result<()> {
    let (folder, mut texts) = (tempfile::tempdir()?, Vec::new());
    let path = folder.path().join("log.lzk");
    for folder in std::env::args().skip(1) {
        let files = files::files_at(folder)?;
        texts.extend(files.iter().map(fs::read).collect::<io::Result<Vec<_>>>()?);
    }
    println!("| {} logs | Mean and range |\n|---|--:|", texts.len());
    let row = |name: &str, measure: &dyn Fn(&[u8]) -> io::Result<f64>| {
        let values = texts.iter().map(|text| measure(text)).collect::<io::Result<Vec<_>>>()?;
        writeln!(io::stdout(), "| {name} |{}", summary::summary(&values))
    };
    row("Size at 1,000 lines a second, over that of the text compressed afterwards", &|text| {
        log_in_time(&path, lines(text).into_iter())?.finish()?;
        Ok(path.metadata()?.len() as f64 / lzkit::compress(text, &Options::default()).len() as f64)
    })?;
    for (name, len, flush) in [
        ("a burst of 2 MiB, with a flush after each", BURST_LEN, Flush::EachLine),
        ("a burst of 2 MiB, with no flush", BURST_LEN, Flush::Never),
        ("a flood of 64 MiB, with a flush after each", FLOOD_LEN, Flush::EachLine),
        ("a flood of 64 MiB, with no flush", FLOOD_LEN, Flush::Never),
    ] {
        row(&format!("Time for a line over zstd's, in {name}"), &|text| {
            time_of_lines(&path, &lines(text), len, flush)
        })?;
    }
    let [opening, ending] = time_of_long_log(&path, &lines(&texts.concat()))?;
    println!("| Time to open and mend a torn log of 1 GB, over that to decode it | {opening:.3} |");
    println!("| Time to read its last 64 KiB, over that to decode it | {ending:.3} |");
    Ok(())
}
