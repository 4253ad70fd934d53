//! The index: the packed size of each segment, then a footer that can be found from the end.

use super::fields::{Fields, RecordBytes, Unread};
use crate::Damage;

const MAGIC: [u8; 4] = *b"LZKi";

/// The entry for a segment whose blocks take `packed_len` bytes.
pub(super) fn entry(packed_len: u64) -> RecordBytes {
    let mut out = RecordBytes::EMPTY;
    out.put_varint(packed_len);
    out
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Footer {
    /// From the first byte of the header to the last of this footer.
    pub frame_len: u64,
    pub content_len: u64,
    pub entries_len: u64,
    /// Over the entries and the three fields above.
    checksum: u32,
}

impl Footer {
    pub const LEN: usize = 32;

    /// The footer after entries that hashed to `entries`.
    pub(super) fn new(
        frame_len: u64,
        content_len: u64,
        entries_len: u64,
        entries: &crc32fast::Hasher,
    ) -> Self {
        let mut hasher = entries.clone();
        for field in [frame_len, content_len, entries_len] {
            hasher.update(&field.to_le_bytes());
        }
        Self { frame_len, content_len, entries_len, checksum: hasher.finalize() }
    }

    pub(super) fn write(&self) -> RecordBytes {
        let mut out = RecordBytes::EMPTY;
        for field in [self.frame_len, self.content_len, self.entries_len] {
            out.put_uint(field, 8);
        }
        out.put_uint(self.checksum, 4);
        out.put(&MAGIC);
        out
    }

    pub(super) fn read(fields: &mut Fields<'_>) -> Result<Self, Unread> {
        let footer = Self {
            frame_len: fields.uint(8)?,
            content_len: fields.uint(8)?,
            entries_len: fields.uint(8)?,
            checksum: fields.uint(4)? as u32,
        };
        match fields.uint(4)? as u32 {
            magic if magic.to_le_bytes() == MAGIC => Ok(footer),
            magic => Err(Damage::field("the magic of the index", magic).into()),
        }
    }

    /// Checks this footer against the entries before it.
    pub(super) fn verify(&self, entries: &crc32fast::Hasher) -> Result<(), Damage> {
        let computed = Self::new(self.frame_len, self.content_len, self.entries_len, entries);
        Damage::check("index", self.checksum, computed.checksum)
    }

    /// The footer in `bytes`, if they are one.
    #[cfg(feature = "std")]
    pub fn recognize(bytes: &[u8; Self::LEN]) -> Option<Self> {
        Self::read(&mut Fields::new(bytes)).ok()
    }
}

/// Where each segment starts, given where the first does; `None` if the index is damaged.
#[cfg(feature = "std")]
pub(crate) fn segment_offsets(entries: &[u8], footer: &Footer, first: u64) -> Option<Vec<u64>> {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(entries);
    footer.verify(&hasher).ok()?;
    let (mut fields, mut offsets, mut next) = (Fields::new(entries), Vec::new(), first);
    while fields.taken().len() < entries.len() {
        offsets.push(next);
        next = next.checked_add(fields.varint().ok()?)?;
    }
    (next - first < footer.frame_len).then_some(offsets)
}
