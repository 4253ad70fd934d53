//! Any bytes as a block of LZ4, bare and after a linked block, and as the content of one.
#![no_main]

use lzkit::raw::{self, Decoder, Format};
use lzkit::{Intent, Status, Transform};
use lzkit_fuzz::{limits, run};

/// A header for linked blocks of 64 KiB without checksums, and a stored block of four bytes.
const LINKED: &[u8] = b"\x04\x22\x4D\x18\x40\x40\xC0\x04\0\0\x80LZ4!";

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let decoder = |format| Decoder::with_limits(format, limits());
    let (plain, ending) = run(decoder(Format::lz4_block()), bytes, 13);
    // What the output held before must not show.
    let mut out = vec![0xAA; plain.len() + bytes.len() % 2 * 999];
    let direct = decoder(Format::lz4_block()).transform(bytes, &mut out, Intent::Finish).ok();
    let direct = direct.filter(|progress| progress.status == Status::Finished);
    assert!(direct.map(|progress| &out[..progress.produced]) == ending.is_ok().then_some(&plain));

    let frame = [LINKED, &(bytes.len() as u32).to_le_bytes(), bytes, &[0; 4]].concat();
    assert!(run(decoder(Format::lz4()), &frame, 4000).0.starts_with(b"LZ4!"));

    let block = raw::compress(bytes, Format::lz4_block(), 1 + bytes.len() as u32 % 9).unwrap();
    assert!(raw::decompress(&block, Format::lz4_block()).unwrap() == bytes);
});
