//! Prints a line for each setting.

fn main() -> Result<(), lzkit::Error> {
    digest::digests()?.iter().for_each(|(name, crc)| println!("{crc:08x} {name}"));
    Ok(())
}
