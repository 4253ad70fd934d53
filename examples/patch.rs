//! A patch from one version of a file to the next.
//!
//! `cargo run --example patch`

use lzkit::{DecodeOptions, Dictionary, Error, Options};

fn main() -> Result<(), Error> {
    let old = include_str!("../docs/format.md");
    let new = old.replace("segment", "section");

    let old = Dictionary::new(old)?;
    let patch = lzkit::compress(new.as_bytes(), &Options::default().patch_from(&old)?);
    // The patch names the old file by its checksum, so any other is refused.
    let applied = lzkit::decompress_with(&patch, &DecodeOptions::new().dictionary(&old))?;
    assert_eq!(applied, new.as_bytes());
    println!("{} bytes from a patch of {}", applied.len(), patch.len());
    Ok(())
}
