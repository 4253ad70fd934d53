//! What the records after a header say, in either version.

use super::bytes::{ByteReader, ParseError, RecordBytes};
use super::checksum::Checksum;
use super::header::Header;
use crate::options::{FilterChain, Version};
use crate::{Damage, Error, Filter};

#[derive(Clone, Copy)]
pub(crate) struct BlockHeader {
    pub plain_len: usize,
    /// Less than `plain_len`, or equal if the block is stored.
    pub payload_len: usize,
    /// Filters to start with this block; without, those of the block before go on.
    pub filters: Option<FilterChain>,
    /// Those filters start a filtered run: blocks whose history is only each other, and which join the
    /// segment's history as plain bytes.
    pub starts_filtered_run: bool,
    /// The writer paused after this block, so a reader must not wait for more.
    pub is_flushed: bool,
}

impl BlockHeader {
    /// A block with these sizes, if they are valid where there is `room` for so many bytes.
    pub(crate) fn sized(plain_len: u64, payload_len: u64, room: usize) -> Result<Self, Damage> {
        if !(1..=room as u64).contains(&plain_len) {
            return Err(Damage::field("the size of this block", plain_len));
        }
        if !(1..=plain_len).contains(&payload_len) {
            return Err(Damage::field("the size of this payload", payload_len));
        }
        let (plain_len, payload_len) = (plain_len as usize, payload_len as usize);
        Ok(Self {
            plain_len,
            payload_len,
            filters: None,
            starts_filtered_run: false,
            is_flushed: false,
        })
    }

    pub fn is_stored(&self) -> bool {
        self.payload_len == self.plain_len
    }
}

/// How a block is verified.
#[derive(Clone, Copy)]
pub(crate) enum Check {
    /// Version 1: the CRC-32 of the segment's plain bytes so far, XOR `salt`.
    OfContent { stored: u32, salt: u32 },
    /// Version 2: a hash of the payload, known before it is decoded.
    OfPayload(Checksum),
}

impl Check {
    pub fn stored(&self) -> u32 {
        match self {
            Self::OfContent { stored, .. } | Self::OfPayload(Checksum { stored, .. }) => *stored,
        }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct EndMark {
    pub content_len: u64,
    pub content_crc: u32,
    /// The length of the index's entries, if the frame has one.
    pub entries_len: Option<u64>,
}

pub(crate) enum BlockOrEnd {
    Block(BlockHeader, Check),
    End(EndMark),
}

/// A point between two records of a frame: all that is needed to read or write on from there.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub header: Header,
    /// The content before this point.
    pub content_len: u64,
    /// The check of the record before.
    pub previous: u32,
}

impl Place {
    pub fn after(header: Header) -> Self {
        Self { header, content_len: 0, previous: header.check }
    }

    pub fn segment(&self) -> u64 {
        self.content_len / self.header.segment_len as u64
    }

    pub fn segment_fill(&self) -> usize {
        (self.content_len % self.header.segment_len as u64) as usize
    }

    /// The longest that the next block can be.
    pub(crate) fn room(&self) -> usize {
        let Header { method, segment_len, content_size, .. } = self.header;
        let room = method.max_block_len().min(segment_len - self.segment_fill());
        let declared = content_size.map_or(u64::MAX, |size| size.saturating_sub(self.content_len));
        declared.min(room as u64) as usize
    }

    pub(crate) fn pass(&mut self, block: &BlockHeader, check: u32) {
        self.content_len = self.content_len.saturating_add(block.plain_len as u64);
        self.previous = check;
    }
}

pub(crate) fn write_filters(chain: &FilterChain, out: &mut RecordBytes) {
    for &filter in chain.iter() {
        out.put_varint(match filter {
            Filter::MoveToFront => 0,
            Filter::Delta(stride) => u64::from(stride) << 3 | 1,
            Filter::Split(stride) => u64::from(stride) << 3 | 2,
            Filter::X86 => 3,
            Filter::Columns(delimiter) => u64::from(delimiter) << 3 | 4,
            Filter::Fields => 5,
            Filter::Auto => unreachable!("auto is resolved before a block is written"),
        });
    }
}

pub(crate) fn read_filter(
    version: Version,
    reader: &mut ByteReader<'_>,
) -> Result<Filter, ParseError> {
    let number = reader.varint()?;
    match (number & 7, u16::try_from(number >> 3)) {
        (0, Ok(0)) => Ok(Filter::MoveToFront),
        (1, Ok(stride @ 1..)) => Ok(Filter::Delta(stride)),
        (2, Ok(stride @ 2..)) => Ok(Filter::Split(stride)),
        (3, Ok(0)) => Ok(Filter::X86),
        (5, Ok(0)) if version >= Version::Three => Ok(Filter::Fields),
        (4, Ok(delimiter @ ..256)) if version > Version::One => Filter::Columns(delimiter as u8)
            .checked()
            .map_err(|_| ParseError::Unsupported("filter", number)),
        _ => Err(ParseError::Unsupported("filter", number)),
    }
}

/// The CRC-32 of a frame's content, put together from those of its segments.
#[derive(Clone, Default)]
pub(crate) struct ContentCrc(Option<crc32fast::Hasher>);

impl ContentCrc {
    #[inline]
    pub fn add_segment(&mut self, segment: &crc32fast::Hasher) {
        match &mut self.0 {
            Some(earlier) => earlier.combine(segment),
            None => self.0 = Some(segment.clone()),
        }
    }

    #[inline]
    pub fn value(&self) -> u32 {
        self.0.clone().map_or(0, crc32fast::Hasher::finalize)
    }

    /// Compares it with the one `stored` in the record at `offset`.
    #[inline]
    pub fn verify(&self, stored: u32, offset: u64) -> Result<(), Error> {
        Damage::check("content", stored, self.value()).map_err(|damage| damage.at(offset))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn version_1_does_not_know_the_filter_columns() {
        let mut bytes = RecordBytes::EMPTY;
        write_filters(&[Filter::Columns(b',')].into_iter().collect(), &mut bytes);
        let [one, two] = [Version::One, Version::Two]
            .map(|version| read_filter(version, &mut ByteReader::new(&bytes)));
        assert!(matches!(
            (one, two),
            (Err(ParseError::Unsupported(..)), Ok(Filter::Columns(b',')))
        ));
    }
}
