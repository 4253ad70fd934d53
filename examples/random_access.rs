//! Reading lines from anywhere in a compressed log.
//!
//! `cargo run --example random_access`

use std::error::Error;
use std::io::{BufRead, Cursor, Seek, SeekFrom, Write};

use lzkit::{FrameReader, FrameWriter, Options};

const LINE_LEN: u64 = "line 0000000\n".len() as u64;

fn main() -> Result<(), Box<dyn Error>> {
    // A seek decodes at most one segment, so short ones make it quick.
    let options = Options::default().segment_size(64 << 10)?.seekable();
    let mut writer = FrameWriter::with_options(Vec::new(), options);
    for number in 0..200_000 {
        writeln!(writer, "line {number:07}")?;
    }

    let mut reader = FrameReader::new(Cursor::new(writer.finish()?));
    for number in [150_000, 7, 199_999] {
        let mut line = String::new();
        reader.seek(SeekFrom::Start(number * LINE_LEN))?;
        reader.read_line(&mut line)?;
        assert_eq!(line, format!("line {number:07}\n"));
        print!("{line}");
    }
    Ok(())
}
