//! Holding a stream against the decoder's limits.

use super::header::Header;
use super::scanner::Block;
use super::unpack::Load;
use crate::options::Version;
use crate::{Codec, Error, Limits};

pub(super) struct Budget {
    limits: Limits,
    /// Memory that the reader around the decoder holds for seeking.
    pub lent: u64,
    /// Plain bytes of all blocks that were admitted.
    pub output: u64,
    /// Whether any block so far had filters, whose buffers then stay.
    has_filters: bool,
    has_insets: bool,
}

impl Budget {
    pub fn new(limits: Limits) -> Self {
        Self { limits, lent: 0, output: 0, has_filters: false, has_insets: false }
    }

    pub fn admit_frame(&self, header: &Header) -> Result<(), Error> {
        self.limits.allow_output(self.output.saturating_add(header.content_size.unwrap_or(0)))
    }

    /// Memory is refused only once the data really needs it, but the refusal names what the whole
    /// frame may need.
    pub fn admit_block(&mut self, Block { place, header, .. }: &Block) -> Result<(), Error> {
        self.output += header.plain_len as u64;
        self.limits.allow_output(self.output)?;
        self.has_filters |= header.filters.is_some();
        self.has_insets |= header.starts_inset;
        let load = Load {
            history: place.segment_fill() as u64,
            batch: header.plain_len,
            payloads: header.payload_len,
            longest_block: header.plain_len,
            is_filtered: self.has_filters,
            has_insets: self.has_insets,
            has_dictionary: place.header.dictionary_id.is_some(),
        };
        self.allow(load.memory(place.header.method))
            .or_else(|_| self.allow(peak_alone(&place.header)))
    }

    fn allow(&self, memory: u64) -> Result<(), Error> {
        self.limits.allow_memory(memory + self.lent)
    }

    /// Whether a whole segment of this frame is to be expected, and allowed.
    pub fn may_reserve_segment(&self, header: &Header) -> bool {
        header.content_size.is_none_or(|size| size >= header.segment_len as u64)
            && self.allow(peak_alone(header)).is_ok()
    }

    /// How many segments of this frame can be worked on at once, up to `threads`.
    pub fn width(&self, header: &Header, threads: usize) -> usize {
        if threads == 1 {
            return 1;
        }
        let segments =
            self.limits.memory.saturating_sub(self.lent) / peak(header, header.segment_len);
        // Beside those at work, one job waits and one is open.
        segments.saturating_sub(2).clamp(1, threads as u64) as usize
    }
}

/// The most that a segment of this frame can need, block by block.
fn peak_alone(header: &Header) -> u64 {
    peak(header, header.method.max_block_len())
}

/// The same in batches of up to `batch_limit` bytes.
fn peak(
    &Header { method, segment_len, content_size, dictionary_id, .. }: &Header,
    batch_limit: usize,
) -> u64 {
    let segment = content_size.unwrap_or(u64::MAX).min(segment_len as u64) as usize;
    let (batch, longest_block) = (segment.min(batch_limit), segment.min(method.max_block_len()));
    Load {
        history: segment as u64,
        batch,
        payloads: batch,
        longest_block,
        is_filtered: true,
        has_insets: method.codec == Codec::Lz77 && method.version == Version::Two,
        has_dictionary: dictionary_id.is_some(),
    }
    .memory(method)
}
