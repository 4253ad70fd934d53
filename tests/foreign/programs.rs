//! Other programs read what we write, and we read theirs. `.ci/run` installs them.

use std::io::{Seek, Write};
use std::process::Command;

use lzkit::raw::{self, Format};

use crate::common::{Random, patchwork};
use crate::format;

pub fn filter(command: &[&str], input: &[u8]) -> Vec<u8> {
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(input).and_then(|()| file.rewind()).unwrap();
    let output =
        Command::new(command[0]).args(&command[1..]).stdin(file).output().expect(command[0]);
    // `compress` ends with 2 when the output is the larger.
    assert!(
        matches!(output.status.code(), Some(0 | 2)),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    output.stdout
}

fn python(module: &str, call: &str, input: &[u8]) -> Vec<u8> {
    let script = format!(
        "import sys, {module}; data = sys.stdin.buffer.read(); sys.stdout.buffer.write({module}.{call})"
    );
    filter(&["python3", "-c", &script], input)
}

/// Runs `check` on seeded data and levels. It gives the format, and its program's two directions.
fn exchange<Pack, Unpack>(
    max_bits: usize,
    mut check: impl FnMut(&mut Random) -> (Format, Pack, Unpack),
) where
    Pack: Fn(&[u8]) -> Vec<u8>,
    Unpack: Fn(&[u8]) -> Vec<u8>,
{
    for seed in 0..40 {
        let mut random = Random(seed);
        let data = patchwork(2 + random.below(1 << (max_bits - seed as usize % 10)), seed);
        let (format, pack, unpack) = check(&mut random);
        assert!(
            unpack(&raw::compress(&data, format, 1 + seed as u32 % 9).unwrap()) == data,
            "{format:?}, seed {seed}"
        );
        let theirs = pack(&data);
        let restored = raw::decompress(&theirs, format).unwrap();
        // mscompress garbles some short inputs; its own reader then shows what it wrote.
        let is_garbled = format == Format::szdd() && restored == unpack(&theirs);
        assert!(restored == data || is_garbled, "{format:?}, seed {seed}");
    }
}

#[test]
#[ignore = "needs the Python package heatshrink2"]
fn heatshrink2() {
    exchange(16, |random| {
        // Its encoder hangs with a window of 15 bits.
        let window = 4 + random.below(11) as u32;
        let lookahead = 3 + random.below(window as usize - 3) as u32;
        let way = |name: &'static str| {
            move |data: &[u8]| {
                python(
                    "heatshrink2",
                    &format!("{name}(data, window_sz2={window}, lookahead_sz2={lookahead})"),
                    data,
                )
            }
        };
        (Format::heatshrink(window, lookahead).unwrap(), way("compress"), way("decompress"))
    });
}

#[test]
#[ignore = "needs the Python package ndspy"]
fn ndspy() {
    let way = |call: &'static str| move |data: &[u8]| python("ndspy.lz10", call, data);
    exchange(14, |random| {
        (Format::lz10(1 + random.below(2)).unwrap(), way("compress(data)"), way("decompress(data)"))
    });
}

#[test]
#[ignore = "needs mscompress"]
fn mscompress() {
    let pack = |data: &[u8]| {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("plain"), data).unwrap();
        assert!(
            Command::new("mscompress")
                .arg("plain")
                .current_dir(&folder)
                .status()
                .unwrap()
                .success()
        );
        std::fs::read(folder.path().join("plain_")).unwrap()
    };
    exchange(16, |_| (format("szdd"), pack, |packed: &[u8]| filter(&["msexpand"], packed)));
}

#[test]
#[ignore = "needs gzip and ncompress"]
fn gzip_and_ncompress() {
    exchange(21, |random| {
        let (bits, reader) = (10 + random.below(7) as u32, random.pick(&["gzip", "compress"]));
        let pack = move |data: &[u8]| filter(&["compress", "-c", "-b", &bits.to_string()], data);
        (Format::z(bits).unwrap(), pack, move |packed: &[u8]| filter(&[reader, "-dc"], packed))
    });
}
