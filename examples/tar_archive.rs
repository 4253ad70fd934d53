//! A compressed tar archive, written and read as streams.
//!
//! `cargo run --example tar_archive`

use std::error::Error;
use std::io;

use lzkit::{FrameReader, FrameWriter};

fn main() -> Result<(), Box<dyn Error>> {
    let mut builder = tar::Builder::new(FrameWriter::with_level(Vec::new(), 6)?);
    builder.append_dir_all("src", concat!(env!("CARGO_MANIFEST_DIR"), "/src"))?;
    let packed = builder.into_inner()?.finish()?;

    let mut archive = tar::Archive::new(FrameReader::new(&packed[..]));
    let mut len = 0;
    for entry in archive.entries()? {
        len += io::copy(&mut entry?, &mut io::sink())?;
    }
    // `tar` stops at its own end mark, so the end of the frame has not been verified yet.
    archive.into_inner().skip_to_end()?;
    println!("{len} bytes of files in an archive of {}", packed.len());
    Ok(())
}
