//! The same work for every processor, so that the results can be compared.
#![no_std]

extern crate alloc;

use alloc::{format, string::String, vec::Vec};

use lzkit::raw::{self, Format};
use lzkit::{Codec, DecodeOptions, Dictionary, Error, Options};

const TEXT: &[u8] = include_bytes!("../../../docs/format.md");

/// Text, a table, numbers, and an edited copy of the text.
fn sample() -> Vec<u8> {
    let table = (0..2500u32)
        .flat_map(|row| format!("{row},item {},{}\n", row % 7, row * row % 1000).into_bytes());
    let numbers = (0..20_000u32).flat_map(|index| (index * index / 64).to_le_bytes());
    TEXT.iter()
        .copied()
        .chain(table)
        .chain(numbers)
        .chain(TEXT.chunks(500).flat_map(|piece| piece[1..].to_vec()))
        .collect()
}

/// The name of each setting, and the CRC-32 of what it writes. It panics unless that decodes again.
pub fn digests() -> Result<Vec<(String, u32)>, Error> {
    let (plain, old) = (sample(), Dictionary::new(TEXT)?);
    let trained = Dictionary::train(&TEXT.chunks(200).collect::<Vec<_>>(), 2048)?;
    let mut settings = Vec::new();
    for level in Options::LEVELS {
        for &codec in Codec::ALL {
            settings.push((format!("{codec} {level}"), Options::new(codec).level(level)?));
        }
        settings
            .push((format!("patch {level}"), Options::default().level(level)?.patch_from(&old)?));
    }
    for name in
        ["mtf", "delta:1", "delta:2", "delta:4", "split:12", "columns:comma", "x86", "fields"]
    {
        settings.push((name.into(), Options::default().filters(&[name.parse()?])?));
    }
    settings.push((
        "trained".into(),
        Options::default().dictionary(&trained)?.segment_size(1024)?.seekable(),
    ));
    settings.push(("version 1".into(), Options::default().format_version(1)?));

    let (reading, mut digests) =
        (DecodeOptions::new().dictionary(&old).dictionary(&trained), Vec::new());
    for (name, options) in settings {
        let frame = lzkit::compress(&plain, &options);
        assert!(lzkit::decompress_with(&frame, &reading)? == plain, "{name}");
        digests.push((name, Dictionary::new(frame)?.id()));
    }
    for name in [
        "lzs",
        "lzs-sf",
        "jlzss",
        "z78",
        "szdd",
        "complzss",
        "arduino-ota",
        "heatshrink",
        "lz10",
        "z",
    ] {
        let format: Format = name.parse()?;
        let packed = raw::compress(&plain, format, 3)?;
        assert!(raw::decompress(&packed, format)? == plain, "{name}");
        digests.push((format!("format {name}"), Dictionary::new(packed)?.id()));
    }
    Ok(digests)
}

#[cfg(target_family = "wasm")]
mod wasm {
    #[global_allocator]
    static ALLOCATOR: dlmalloc::GlobalDlmalloc = dlmalloc::GlobalDlmalloc;

    /// Traps unless all of them succeed, and returns their number.
    #[unsafe(no_mangle)]
    extern "C" fn round_trips() -> usize {
        super::digests().expect("a round trip failed").len()
    }

    #[panic_handler]
    fn trap(_: &core::panic::PanicInfo) -> ! {
        core::arch::wasm32::unreachable()
    }
}
