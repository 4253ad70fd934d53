//! What logging line by line costs in size. The test is the clock: it has the log written as often as
//! the default interval would.

use std::io::Write;
use std::path::PathBuf;

use lzkit::Options;

use crate::common::rows;
use crate::{Place, add};

/// The lines that come between two writes to the file, at 1,000 a second.
const LINES_PER_WRITE: usize = 937;

/// The size of the log over that of the same text compressed afterwards.
fn ratio(text: &[u8]) -> f64 {
    let place = Place::new();
    let mut log = place.open();
    for (line, number) in text.split_inclusive(|&byte| byte == b'\n').zip(1..) {
        log.write_all(line).and_then(|()| log.flush()).unwrap();
        if number % LINES_PER_WRITE == 0 {
            add(&log, b"");
        }
    }
    log.finish().unwrap();
    assert!(place.content() == text);
    place.bytes().len() as f64 / lzkit::compress(text, &Options::default()).len() as f64
}

#[test]
fn a_log_of_1000_lines_a_second_is_nearly_as_small_as_its_text_compressed_afterwards() {
    let rows = rows::rows(60_000, 1 << 30, 1);
    for text in [rows::as_log(&rows), rows::as_json(&rows, "")] {
        assert!(ratio(text.as_bytes()) <= 1.3);
    }
}

#[test]
#[ignore = "needs LZKIT_WORKLOADS"]
fn quick_so_are_real_logs() {
    let root = PathBuf::from(std::env::var_os("LZKIT_WORKLOADS").unwrap());
    for set in ["samples", "further", "recent"] {
        let files = root.join(set).join("logs").read_dir().unwrap();
        let ratios: Vec<f64> =
            files.map(|file| ratio(&std::fs::read(file.unwrap().path()).unwrap())).collect();
        println!("{set}: {ratios:.2?}");
        let mean = (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp();
        assert!(mean <= 1.3, "{set}: {mean}");
    }
}
