//! Naming the format of input that was given to the wrong decoder.

use super::Error;

/// The longest of the magics below.
pub(crate) const MAX_MAGIC_LEN: usize = 8;

/// The magic bytes of formats that people may mistake for another.
const KNOWN_FORMATS: [(&[u8], &str); 17] = [
    (b"\x1F\x8B", "gzip"),
    (b"\x28\xB5\x2F\xFD", "zstd"),
    (b"\xFD7zX", "xz"),
    (b"PK\x03\x04", "zip"),
    (b"PK\x05\x06", "zip"),
    (b"BZh", "bzip2"),
    (b"\x04\x22\x4D\x18", "lz4"),
    (b"7z\xBC\xAF", "7z"),
    (b"\x1F\x9D", "Unix compress"),
    (b"\x89LZK", "lzkit"),
    (b"KWAJ\x88\xF0\x27\xD1", "KWAJ"),
    (b"\x1F\x1E", "pack"),
    (b"\x1F\xA0", "SCO compress"),
    (b"complzvn", "LZVN"),
    (b"slh!", "Allegro"),
    (b"mozLz40\0", "Mozilla's mozLz4"),
    (b"LZ4Block", "lz4-java's LZ4Block"),
];

impl Error {
    /// The error for input that starts with `start` instead of the magic of `expected`.
    pub(crate) fn wrong_format(expected: &'static str, start: &[u8]) -> Self {
        let found = KNOWN_FORMATS.iter().find(|(magic, _)| start.starts_with(magic));
        Self::WrongFormat { expected, found: found.map(|&(_, name)| name) }
    }

    /// Whether more bytes could make `start` the magic of a well-known format.
    pub(crate) fn may_become_known_format(start: &[u8]) -> bool {
        KNOWN_FORMATS.iter().any(|(magic, _)| magic.len() > start.len() && magic.starts_with(start))
    }
}
