//! A file through `io::copy` into a compressor, and back through the matching reader.
//!
//! `cargo run --release --example copy_file -- FILE`

use std::fs::{self, File};
use std::io::{self, Seek};

use lzkit::{LzssReader, LzssWriter};

fn main() -> io::Result<()> {
    let path = std::env::args_os().nth(1).unwrap_or(file!().into());

    let mut writer = LzssWriter::new(tempfile::tempfile()?);
    let plain_len = io::copy(&mut File::open(&path)?, &mut writer)?;
    let mut packed = writer.finish()?;
    let packed_len = packed.stream_position()?;

    packed.rewind()?;
    let mut restored = Vec::new();
    io::copy(&mut LzssReader::new(packed), &mut restored)?;
    assert!(restored == fs::read(&path)?);
    println!("{plain_len} bytes became {packed_len}, and came back whole");
    Ok(())
}
