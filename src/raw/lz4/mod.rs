//! LZ4 (Yann Collet): its blocks, and its frames of today and of old.
//!
//! ```text
//! sequence   | run : 4 bits, length - 4 : 4 bits | more run | literals | distance: u16 | more length |
//! ```

pub(super) mod decode;
pub(super) mod encode;
pub(super) mod named;

use alloc::vec::Vec;

use twox_hash::XxHash32;

use crate::Error;

pub(super) const MAGIC: u32 = 0x184D_2204;
pub(super) const LEGACY_MAGIC: u32 = 0x184C_2102;
/// Its lowest four bits are the application's.
pub(super) const SKIPPABLE_MAGIC: u32 = 0x184D_2A50;

const MIN_MATCH: usize = 4;
const MAX_DISTANCE: usize = u16::MAX as usize;
/// Half a token with this value goes on in further bytes.
const LONG: usize = 15;
/// The longest bare block that the C library takes.
pub(super) const MAX_BARE_LEN: usize = 0x7E00_0000;
const LEGACY_BLOCK_LEN: usize = 8 << 20;
/// The largest block of a frame, by its number less [`FIRST_BLOCK_NUMBER`].
const BLOCK_LENS: [usize; 4] = [64 << 10, 256 << 10, 1 << 20, 4 << 20];
const FIRST_BLOCK_NUMBER: u8 = 4;
/// In the length of a block: it is not compressed.
const STORED: u32 = 1 << 31;

/// The flags of a frame's header.
pub(super) mod flag {
    pub const VERSION: u8 = 0x40;
    pub const INDEPENDENT: u8 = 0x20;
    pub const BLOCK_CHECKSUMS: u8 = 0x10;
    pub const CONTENT_SIZE: u8 = 0x08;
    pub const CONTENT_CHECKSUM: u8 = 0x04;
    pub const DICTIONARY: u8 = 0x01;
    pub const RESERVED: u8 = 0x82;
}

/// What holds the blocks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Container {
    Frame { flags: u8, block_len: usize },
    Legacy,
    Bare,
}

impl Container {
    /// That of the `lz4` command.
    pub const DEFAULT: Self = Self::Frame { flags: DEFAULT_FLAGS, block_len: BLOCK_LENS[3] };

    /// The default, with the `toggled` flags the other way.
    pub fn frame(toggled: u8, block_len: usize) -> Result<Self, Error> {
        if !BLOCK_LENS.contains(&block_len) {
            return Err(Error::InvalidSetting {
                name: "lz4 block",
                allowed: "it is 64K, 256K, 1M or 4M",
            });
        }
        Ok(Self::Frame { flags: DEFAULT_FLAGS ^ toggled, block_len })
    }

    pub fn has(self, flag: u8) -> bool {
        matches!(self, Self::Frame { flags, .. } if flags & flag != 0)
    }

    /// Whether a block may copy from those before it.
    fn is_linked(self) -> bool {
        matches!(self, Self::Frame { .. }) && !self.has(flag::INDEPENDENT)
    }

    fn block_len(self) -> usize {
        match self {
            Self::Frame { block_len, .. } => block_len,
            Self::Legacy => LEGACY_BLOCK_LEN,
            Self::Bare => MAX_BARE_LEN,
        }
    }
}

const DEFAULT_FLAGS: u8 = flag::VERSION | flag::INDEPENDENT | flag::CONTENT_CHECKSUM;

/// The most that a compressed block of `len` bytes takes.
const fn bound(len: usize) -> usize {
    len + len / 255 + 16
}

fn checksum(bytes: &[u8]) -> u32 {
    XxHash32::oneshot(0, bytes)
}

/// Over the header after its magic.
fn header_check(descriptor: &[u8]) -> u8 {
    (checksum(descriptor) >> 8) as u8
}

/// A frame that every LZ4 reader passes over, with a `tag` from 0 to 15 and up to 4 GiB − 1 of `data`.
///
/// ```
/// use lzkit::raw::{self, Format};
///
/// let stream = [raw::lz4_skippable_frame(7, b"a note")?, raw::compress(b"content", Format::lz4(), 1)?].concat();
/// assert_eq!(raw::decompress(&stream, Format::lz4())?, b"content");
/// # Ok::<(), lzkit::Error>(())
/// ```
pub fn lz4_skippable_frame(tag: u32, data: &[u8]) -> Result<Vec<u8>, Error> {
    let magic = SKIPPABLE_MAGIC + Error::in_range("lz4 tag", tag, 0..=15)?;
    let len =
        u32::try_from(data.len()).map_err(|_| Error::InputTooLarge { limit: u32::MAX.into() })?;
    Ok([&magic.to_le_bytes(), &len.to_le_bytes(), data].concat())
}
