//! A log on a disk that is full at each byte in turn. The limit on the size of files stands for that. It
//! holds for the whole process, so this test has one to itself.
#![cfg(all(feature = "threads", unix))]
#![allow(unsafe_code)]

mod common;

use std::fs;
use std::io::{Read, Write};
use std::time::Duration;

use lzkit::{FrameReader, LogFile, Options};

fn limit_files_to(len: Option<usize>) {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: the calls read and write only that struct, and ignoring a signal installs no handler.
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
        libc::getrlimit(libc::RLIMIT_FSIZE, &mut limit);
        limit.rlim_cur = len.map_or(limit.rlim_max, |len| len as libc::rlim_t);
        assert_eq!(libc::setrlimit(libc::RLIMIT_FSIZE, &limit), 0);
    }
}

/// Logs three batches, and returns the text that was taken.
fn fill(mut log: &LogFile) -> Vec<u8> {
    let mut taken = Vec::new();
    for batch in 0..3 {
        let text: Vec<u8> = (4 * batch..4 * batch + 4).flat_map(common::log_line).collect();
        if log.write_all(&text).is_ok() {
            taken.extend(text);
        }
        let _ = log.flush_now();
    }
    taken
}

#[test]
fn rule_41_nothing_is_lost_wherever_the_disk_is_full() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("log.lzk");
    let open = || LogFile::append_with(&path, Options::default(), Duration::MAX);
    let content = || lzkit::decompress(&fs::read(&path).unwrap()).unwrap();
    fill(&open().unwrap());
    for room in 0..fs::read(&path).unwrap().len() {
        // The process gives up, and so do the next ones, each with a few more bytes of room.
        fs::remove_file(&path).unwrap();
        let mut kept = Vec::new();
        for more in [0, 0, 5, 150] {
            limit_files_to(Some(room + more));
            let taken = open().map(|log| fill(&log)).unwrap_or_default();
            limit_files_to(None);
            let mut now = Vec::new();
            let _ = FrameReader::new(fs::File::open(&path).unwrap()).read_to_end(&mut now);
            assert!(taken.starts_with(now.strip_prefix(&kept[..]).unwrap()), "{room}");
            kept = now;
        }
        let taken = fill(&open().unwrap());
        assert!(content() == [kept, taken].concat(), "{room}");

        // The process stays until there is room again.
        fs::remove_file(&path).unwrap();
        limit_files_to(Some(room));
        let log = open().unwrap();
        let (taken, failed) = (fill(&log), log.finish().is_err());
        limit_files_to(None);
        log.finish().or_else(|_| log.finish()).unwrap();
        assert!(failed && content() == taken, "{room}");
    }
}
