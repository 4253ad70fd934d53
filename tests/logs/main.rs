//! `LogFile`, on real files.
#![cfg(feature = "threads")]

#[path = "../common/mod.rs"]
mod common;
mod crashes;
mod live;
mod size;

use std::fs;
use std::io::{Read, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use lzkit::{FrameReader, LogFile, Options};

/// With this interval, only the test decides when the log is written.
const NEVER: Duration = Duration::MAX;

struct Place {
    path: PathBuf,
    _folder: tempfile::TempDir,
}

impl Place {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        Self { path: folder.path().join("log.lzk"), _folder: folder }
    }

    fn open(&self) -> LogFile {
        LogFile::append_with(&self.path, Options::default(), NEVER).unwrap()
    }

    fn bytes(&self) -> Vec<u8> {
        fs::read(&self.path).unwrap()
    }

    #[track_caller]
    fn content(&self) -> Vec<u8> {
        lzkit::decompress(&self.bytes()).unwrap()
    }
}

fn add(mut log: &LogFile, text: &[u8]) {
    log.write_all(text).and_then(|()| log.flush_now()).unwrap();
}

/// What plain reading gives before it ends or fails.
fn readable(path: &Path) -> Vec<u8> {
    let mut content = Vec::new();
    let _ = fs::File::open(path).and_then(|file| FrameReader::new(file).read_to_end(&mut content));
    content
}

#[track_caller]
fn wait_until(is_done: impl Fn() -> bool) {
    let start = Instant::now();
    while !is_done() {
        assert!(start.elapsed() < Duration::from_secs(60));
        std::thread::sleep(Duration::from_millis(2));
    }
}

fn lines(numbers: std::ops::Range<usize>) -> Vec<u8> {
    numbers.flat_map(common::log_line).collect()
}
