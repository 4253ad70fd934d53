//! The index: the packed size of each segment, then a footer that can be found from the end.

use super::bytes::{ByteReader, ParseError, RecordBytes};
use super::records::Place;
use crate::Damage;
use crate::options::Version;
use crate::util::crc;

const INDEX_MAGIC: [u8; 4] = *b"LZKi";

/// The entry for a segment whose blocks take `packed_len` bytes, and end at `place`.
pub(crate) fn entry(packed_len: u64, place: &Place) -> RecordBytes {
    let mut out = RecordBytes::EMPTY;
    out.put_varint(packed_len);
    if place.header.method.version > Version::One {
        out.put_uint(place.previous, 4);
    }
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
    pub(crate) fn new(
        frame_len: u64,
        content_len: u64,
        entries_len: u64,
        entries: &crc32fast::Hasher,
    ) -> Self {
        let mut hasher = entries.clone();
        for field in [frame_len, content_len, entries_len] {
            crc::update(&mut hasher, &field.to_le_bytes());
        }
        Self { frame_len, content_len, entries_len, checksum: hasher.finalize() }
    }

    pub(crate) fn write(&self) -> RecordBytes {
        let mut out = RecordBytes::EMPTY;
        for field in [self.frame_len, self.content_len, self.entries_len] {
            out.put_uint(field, 8);
        }
        out.put_uint(self.checksum, 4);
        out.put(&INDEX_MAGIC);
        out
    }

    pub(crate) fn read(reader: &mut ByteReader<'_>) -> Result<Self, ParseError> {
        let footer = Self {
            frame_len: reader.uint(8)?,
            content_len: reader.uint(8)?,
            entries_len: reader.uint(8)?,
            checksum: reader.uint(4)? as u32,
        };
        match reader.uint(4)? as u32 {
            magic if magic.to_le_bytes() == INDEX_MAGIC => Ok(footer),
            magic => Err(Damage::field("the magic of the index", magic).into()),
        }
    }

    /// Checks this footer against the entries before it.
    pub(crate) fn verify(&self, entries: &crc32fast::Hasher) -> Result<(), Damage> {
        let computed = Self::new(self.frame_len, self.content_len, self.entries_len, entries);
        Damage::check("index", self.checksum, computed.checksum)
    }

    /// The footer in `bytes`, if they are one.
    #[cfg(feature = "std")]
    pub fn recognize(bytes: &[u8; Self::LEN]) -> Option<Self> {
        Self::read(&mut ByteReader::new(bytes)).ok()
    }
}

/// Where a segment starts in the stream, and the check of the record before it.
#[cfg(feature = "std")]
#[derive(Clone, Copy)]
pub(crate) struct IndexEntry {
    pub offset: u64,
    pub previous: u32,
}

/// The index_entries of the segments after the first, which starts at `first`. `None` if the index is
/// damaged or does not fit its frame.
#[cfg(feature = "std")]
pub(crate) fn index_entries<'a>(
    entries: &'a [u8],
    footer: &Footer,
    header: &crate::frame::Header,
    first: u64,
) -> Option<impl Iterator<Item = IndexEntry> + use<'a>> {
    let mut hasher = crc32fast::Hasher::new();
    crc::update(&mut hasher, entries);
    footer.verify(&hasher).ok()?;
    let version = header.method.version;
    let ends = move || {
        let (mut reader, mut offset) = (ByteReader::new(entries), first);
        core::iter::from_fn(move || {
            offset = offset.checked_add(reader.varint().ok().filter(|&len| len > 0)?)?;
            let previous = if version > Version::One { reader.u32().ok()? } else { 0 };
            Some(IndexEntry { offset, previous })
        })
    };
    let (count, end) = ends().fold((0usize, first), |(count, _), mark| (count + 1, mark.offset));
    let fits = count as u64 == footer.content_len.div_ceil(header.segment_len as u64);
    (fits && end - first < footer.frame_len).then(|| ends().take(count.saturating_sub(1)))
}

#[cfg(all(test, feature = "std"))]
mod tests {
    use super::*;
    use crate::Options;

    #[test]
    fn an_index_with_a_good_check_must_still_fit_its_frame() {
        let options = Options::default().segment_size(1024).unwrap().format_version(1).unwrap();
        let offsets = |entries: &[u8], frame_len| {
            let mut hasher = crc32fast::Hasher::new();
            hasher.update(entries);
            let footer = Footer::new(frame_len, 2000, entries.len() as u64, &hasher);
            let later = index_entries(entries, &footer, &crate::frame::Header::new(&options), 10)?;
            Some(later.map(|entry| entry.offset).collect::<alloc::vec::Vec<_>>())
        };
        assert_eq!(offsets(&[30, 40], 71), Some(alloc::vec![40]));
        for (entries, frame_len) in
            [(&[30, 40][..], 70), (&[30], 99), (&[30, 20, 20], 99), (&[0, 40], 99)]
        {
            assert_eq!(offsets(entries, frame_len), None, "{entries:?}");
        }
    }
}
