//! Decompressing and verifying one segment, batch by batch.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::header::Header;
use super::job::Job;
use super::records::{BlockHeader, Check};
use crate::block::{BlockDecoder, Fault, Method};
use crate::buffer::Buffer;
use crate::copy::OVERRUN;
use crate::filter::{Direction, Filters};
use crate::halt::Halt;
use crate::options::FilterChain;
use crate::{Damage, Dictionary, Error};

/// Keeps the list of a batch small, however short its blocks are.
const MAX_BATCH_BLOCKS: usize = 4096;

/// The most bytes that the format allows in an inset.
const MAX_INSET_LEN: usize = 32 << 20;

/// The sizes that an [`Unpacker`]'s memory depends on.
pub(super) struct Load {
    /// Bytes of the segment before the batch.
    pub history: u64,
    pub batch: usize,
    pub payloads: usize,
    pub longest_block: usize,
    pub is_filtered: bool,
    pub has_insets: bool,
    pub has_dictionary: bool,
}

impl Load {
    /// An upper bound, in bytes.
    pub fn memory(&self, method: Method) -> u64 {
        // A history stays filtered, so the batch is then unfiltered in a copy.
        let copy = if self.is_filtered { self.batch as u64 } else { 0 };
        let history = if method.keeps_history() { self.history + copy } else { 0 };
        // A chain of `delta` keeps a stride for each link, and one more in its scratch.
        let filters = if self.is_filtered {
            self.longest_block / 8 * 9 + ((FilterChain::CAPACITY + 1) << 16)
        } else {
            0
        };
        let inset = if self.has_insets {
            (self.history + self.batch as u64).min(MAX_INSET_LEN as u64)
        } else {
            0
        };
        let buffers = history + inset + self.batch as u64 + self.payloads as u64 + filters as u64;
        let codec = method.decoder_memory(self.longest_block, self.payloads);
        // The corrections of a patch are decoded as a block of their own.
        let is_correctable = self.has_dictionary && method.codec == crate::Codec::Lz77;
        let corrections =
            if is_correctable { self.longest_block as u64 / 4 * 5 + codec } else { 0 };
        // Buffers grow by a quarter.
        buffers / 4 * 5 + codec + corrections
    }
}

pub(super) struct Unpacker {
    method: Method,
    segment_len: usize,
    /// Whether the memory limit allows for a whole segment.
    pub may_reserve: bool,
    codec: Box<dyn BlockDecoder>,
    filters: Filters,
    /// The batch: each block with its offset in the stream, and their payloads.
    blocks: Vec<(BlockHeader, Check, u64)>,
    payloads: Buffer,
    /// Bytes of the segment that are verified, and that are verified or in the batch.
    verified: usize,
    taken: usize,
    dictionary: Option<Dictionary>,
    /// Over the verified bytes.
    pub crc: crc32fast::Hasher,
    /// What the codec decoded: its history, if it keeps one here, then the last batch.
    data: Buffer,
    /// The filtered bytes of the last inset, and whether that goes on.
    inset: Buffer,
    is_in_inset: bool,
    /// The last batch with its filters undone, if the history has to stay filtered.
    unfiltered: Buffer,
    /// The verified bytes at the end of one of those two that have not been delivered.
    undelivered: usize,
    /// What comes after them.
    pub error: Option<Error>,
}

impl Unpacker {
    pub fn new(method: Method) -> Self {
        Self {
            method,
            segment_len: 0,
            may_reserve: false,
            codec: method.decoder(),
            filters: Filters::new(),
            blocks: Vec::new(),
            payloads: Buffer::default(),
            verified: 0,
            taken: 0,
            dictionary: None,
            crc: crc32fast::Hasher::new(),
            data: Buffer::default(),
            inset: Buffer::default(),
            is_in_inset: false,
            unfiltered: Buffer::default(),
            undelivered: 0,
            error: None,
        }
    }

    pub fn start_segment(&mut self, header: &Header, dictionary: Option<&Dictionary>) {
        self.codec.start_segment(dictionary);
        self.filters.start(FilterChain::NONE);
        self.is_in_inset = false;
        self.blocks.clear();
        self.payloads.clear();
        self.data.clear();
        (self.segment_len, self.dictionary) = (header.segment_len, dictionary.cloned());
        (self.verified, self.taken, self.undelivered, self.error) = (0, 0, 0, None);
        self.crc.reset();
    }

    /// Memory follows the payload that arrives, not the size that was claimed for it.
    pub fn add_payload(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.payloads.try_extend(bytes)
    }

    /// Adds to the batch a block whose payload has been added.
    pub fn add_block(&mut self, header: BlockHeader, check: Check, offset: u64) {
        self.blocks.push((header, check, offset));
        self.taken += header.plain_len;
    }

    pub fn has_batch(&self) -> bool {
        !self.blocks.is_empty()
    }

    pub fn batch_is_full(&self) -> bool {
        self.ends_segment() || self.blocks.len() >= MAX_BATCH_BLOCKS
    }

    pub fn undelivered(&self) -> &[u8] {
        let plain = if self.unfiltered.is_empty() { &self.data } else { &self.unfiltered };
        &plain[plain.len() - self.undelivered..]
    }

    pub fn mark_delivered(&mut self, len: usize) {
        self.undelivered -= len;
    }

    fn unpack_block(
        &mut self,
        header: &BlockHeader,
        check: &Check,
        payload_start: usize,
    ) -> Result<(), Fault> {
        let payload = &self.payloads[payload_start..][..header.payload_len];
        if let Check::OfPayload(seal) = check
            && let (Some(mark), Some(dictionary)) = (seal.open("block", payload)?, &self.dictionary)
        {
            dictionary.confirm(mark)?;
        }
        let start = self.data.len();
        if self.method.keeps_history() && self.may_reserve {
            self.data.anticipate(
                header.plain_len + OVERRUN,
                start + self.segment_len - self.verified + OVERRUN,
            );
        }
        if let Some(chain) = header.filters {
            self.filters.start(chain);
            self.is_in_inset = header.starts_inset;
            self.inset.clear();
        }
        self.filters.reserve(header.plain_len)?;
        let inset_len = self.inset.len() + header.plain_len;
        if self.is_in_inset && inset_len > MAX_INSET_LEN {
            return Err(Damage::field("the size of an inset", inset_len).into());
        }
        if self.is_in_inset && self.may_reserve {
            self.inset.anticipate(
                header.plain_len + OVERRUN,
                MAX_INSET_LEN.min(self.segment_len) + OVERRUN,
            );
        }
        let decoded = if self.is_in_inset { &mut self.inset } else { &mut self.data };
        if header.is_stored() {
            decoded.try_extend(payload)?;
            self.codec.stored(payload);
        } else {
            self.codec.decode(payload, header.plain_len, decoded)?;
        }
        if self.is_in_inset {
            let (filtered, plain) = (
                &self.inset[inset_len - header.plain_len..],
                self.data.try_spare(header.plain_len)?,
            );
            self.filters.run_from(Some(filtered), plain, self.verified, Direction::Inverse);
            self.data.advance(header.plain_len);
        }

        let is_filtered = !self.is_in_inset && !self.filters.chain().is_empty();
        let block = if self.method.keeps_history() && (is_filtered || !self.unfiltered.is_empty()) {
            // The blocks of this batch that needed no copy so far come along.
            let copied = self.unfiltered.len();
            let fresh = &self.data[start - self.undelivered + copied..];
            self.unfiltered.try_spare(fresh.len())?;
            self.unfiltered.extend(fresh);
            &mut self.unfiltered[self.undelivered..]
        } else {
            &mut self.data[start..]
        };
        if is_filtered {
            self.filters.run(block, self.verified, Direction::Inverse);
        }
        self.crc.update(block);
        if let Check::OfContent { stored, salt } = *check {
            Damage::check("block", stored, self.crc.clone().finalize() ^ salt)?;
        }
        Ok(())
    }
}

impl Job for Unpacker {
    fn run(&mut self, halt: &Halt) {
        self.unfiltered.clear();
        if !self.method.keeps_history() {
            self.data.clear();
        }
        let mut payload_start = 0;
        for index in 0..self.blocks.len() {
            let (header, check, offset) = self.blocks[index];
            let good = (self.data.len(), self.unfiltered.len());
            if let Err(fault) = halt
                .check()
                .map_err(Fault::from)
                .and_then(|()| self.unpack_block(&header, &check, payload_start))
            {
                self.data.truncate(good.0);
                self.unfiltered.truncate(good.1);
                self.error = Some(fault.at(offset));
                break;
            }
            payload_start += header.payload_len;
            self.verified += header.plain_len;
            self.undelivered += header.plain_len;
        }
        self.blocks.clear();
        // What is left belongs to a block that is still arriving.
        self.payloads.copy_within(payload_start.., 0);
        self.payloads.truncate(self.payloads.len() - payload_start);
    }

    fn effort(&self) -> usize {
        let is_filtered = !self.filters.chain().is_empty()
            || self.blocks.iter().any(|(block, ..)| block.filters.is_some());
        (self.taken - self.verified)
            .saturating_mul(self.method.decode_effort() + usize::from(is_filtered))
    }

    fn ends_segment(&self) -> bool {
        self.taken == self.segment_len
    }
}
