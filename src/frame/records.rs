//! What follows the header: block headers and the end mark.

use super::fields::{Fields, RecordBytes, Unread};
use crate::options::FilterChain;
use crate::{Damage, Filter};

const IS_PACKED: u64 = 1;
const SETS_FILTERS: u64 = 2;
const IS_FLUSHED: u64 = 4;
const FLAG_BITS: u32 = 3;

#[derive(Clone, Copy)]
pub(crate) struct BlockHeader {
    pub plain_len: usize,
    /// Less than `plain_len`, or equal if the block is stored.
    pub payload_len: usize,
    /// Filters to start with this block; without, those of the block before go on.
    pub filters: Option<FilterChain>,
    /// The writer paused after this block, so a reader must not wait for more.
    pub is_flushed: bool,
    pub checksum: u32,
}

impl BlockHeader {
    pub fn is_stored(&self) -> bool {
        self.payload_len == self.plain_len
    }

    pub(super) fn write(&self) -> RecordBytes {
        let flags = u64::from(!self.is_stored()) * IS_PACKED
            + u64::from(self.filters.is_some()) * SETS_FILTERS
            + u64::from(self.is_flushed) * IS_FLUSHED;
        let mut out = RecordBytes::EMPTY;
        out.put_varint((self.plain_len as u64) << FLAG_BITS | flags);
        if !self.is_stored() {
            out.put_varint(self.payload_len as u64);
        }
        if let Some(chain) = self.filters {
            out.put(&[chain.len() as u8]);
            chain.iter().for_each(|&filter| out.put_varint(filter_number(filter)));
        }
        out.put_uint(self.checksum, 4);
        out
    }

    /// Reads the rest of a header whose first varint was `lead`, for a block of `room` bytes at
    /// most.
    pub(super) fn read(lead: u64, room: usize, fields: &mut Fields<'_>) -> Result<Self, Unread> {
        let plain_len = lead >> FLAG_BITS;
        if !(1..=room as u64).contains(&plain_len) {
            return Err(Damage::field("the size of this block", plain_len).into());
        }
        let mut payload_len = plain_len;
        if lead & IS_PACKED != 0 {
            payload_len = fields.varint()?;
            if !(1..plain_len).contains(&payload_len) {
                return Err(Damage::field("the size of this payload", payload_len).into());
            }
        }
        Ok(Self {
            plain_len: plain_len as usize,
            payload_len: payload_len as usize,
            filters: (lead & SETS_FILTERS != 0).then(|| read_filters(fields)).transpose()?,
            is_flushed: lead & IS_FLUSHED != 0,
            checksum: fields.uint(4)? as u32,
        })
    }
}

fn filter_number(filter: Filter) -> u64 {
    match filter {
        Filter::MoveToFront => 0,
        Filter::Delta(stride) => u64::from(stride) << 3 | 1,
        Filter::Split(stride) => u64::from(stride) << 3 | 2,
        Filter::X86 => 3,
        Filter::Auto => unreachable!("auto is resolved before a block is written"),
    }
}

fn read_filters(fields: &mut Fields<'_>) -> Result<FilterChain, Unread> {
    let count = fields.uint(1)?;
    if count > FilterChain::CAPACITY as u64 {
        return Err(Damage::field("the number of filters", count).into());
    }
    let read_one = |_| {
        let number = fields.varint()?;
        match (number & 7, u16::try_from(number >> 3)) {
            (0, Ok(0)) => Ok(Filter::MoveToFront),
            (1, Ok(stride @ 1..)) => Ok(Filter::Delta(stride)),
            (2, Ok(stride @ 2..)) => Ok(Filter::Split(stride)),
            (3, Ok(0)) => Ok(Filter::X86),
            _ => Err(Unread::Unsupported("filter", number)),
        }
    };
    (0..count).map(read_one).collect()
}

#[derive(Clone, Copy)]
pub(crate) struct EndMark {
    pub content_len: u64,
    pub content_crc: u32,
    /// The length of the index's entries, if the frame has one.
    pub entries_len: Option<u64>,
}

impl EndMark {
    /// In the place of a block's first varint.
    pub(super) const LEAD: u64 = 0;

    pub(super) fn write(&self) -> RecordBytes {
        let mut out = RecordBytes::EMPTY;
        out.put_varint(Self::LEAD);
        out.put_varint(self.content_len);
        out.put_uint(self.content_crc, 4);
        if let Some(len) = self.entries_len {
            out.put_varint(len);
        }
        out
    }

    /// Reads what follows the lead.
    pub(super) fn read(
        header: &super::header::Header,
        fields: &mut Fields<'_>,
    ) -> Result<Self, Unread> {
        Ok(Self {
            content_len: fields.varint()?,
            content_crc: fields.uint(4)? as u32,
            entries_len: header.has_index.then(|| fields.varint()).transpose()?,
        })
    }
}

/// The CRC-32 of a frame's content, put together from those of its segments.
#[derive(Clone, Default)]
pub(super) struct ContentCrc(crc32fast::Hasher);

impl ContentCrc {
    pub fn add_segment(&mut self, segment: &crc32fast::Hasher) {
        self.0.combine(segment);
    }

    pub fn value(&self) -> u32 {
        self.0.clone().finalize()
    }
}
