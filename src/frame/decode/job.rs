//! Decompressing one segment of a stream, batch by batch.

use alloc::vec::Vec;

use super::segment::SegmentDecoder;
use crate::codec::{Allowance, BlockError, Method, Sliding};
use crate::frame::format::records::{BlockHeader, Check};
use crate::pipeline::job::Job;
use crate::util::buffer::Buffer;
use crate::util::cancel::Cancel;
use crate::util::copy::OVERRUN;
use crate::{Dictionary, Error};

/// Keeps the list of a batch small, however short its blocks are.
const MAX_BATCH_BLOCKS: usize = 4096;
/// Only `lzrr` has longer blocks. Their buffer is reserved at once, so that it gets huge pages.
const LONG_BLOCK_LEN: usize = 1 << 20;

/// Where the segment before lies, in a frame whose history slides. The new one takes its memory over
/// block by block, so it is first moved on by more than a block and its scratch.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Earlier {
    None,
    /// This is the first segment.
    NoneYet,
    AtStart,
    Moved,
}

/// Which plain bytes stay after they have been delivered.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Retention {
    /// Only those that the codec needs.
    History,
    /// All, for a reader that seeks.
    Segment,
}

pub(super) struct DecodeJob {
    pub segment: SegmentDecoder,
    pub retention: Retention,
    /// The batch: each block with its offset in the stream, and their payloads.
    blocks: Vec<(BlockHeader, Check, u64)>,
    payloads: Buffer,
    /// Bytes of the segment that are verified or in the batch.
    taken: usize,
    /// The plain bytes at hand. They end with the last batch, of which so many have not been delivered.
    data: Buffer,
    undelivered: usize,
    earlier: Earlier,
    /// What the decoder's count of delivered bytes was when this job last added to it.
    pub stamp: Option<u64>,
    /// What comes after the undelivered bytes.
    pub error: Option<Error>,
    /// What the limit leaves for fields, and the part of that which it may take beside other jobs.
    pub allowance: Option<Allowance>,
    pub ration: Option<u64>,
    /// Whether the ration was too small. The batch is then still to be run.
    pub is_starved: bool,
    /// What the last batch needed for fields.
    pub fields_memory: u64,
}

impl DecodeJob {
    pub fn new(method: Method) -> Self {
        Self {
            segment: SegmentDecoder::new(method),
            retention: Retention::History,
            blocks: Vec::new(),
            payloads: Buffer::default(),
            taken: 0,
            data: Buffer::default(),
            undelivered: 0,
            earlier: Earlier::None,
            stamp: None,
            error: None,
            allowance: None,
            ration: None,
            is_starved: false,
            fields_memory: 0,
        }
    }

    pub fn start_segment(
        &mut self,
        segment_len: usize,
        expected_len: usize,
        dictionary: Option<&Dictionary>,
    ) {
        self.segment.return_history(&mut self.data);
        self.segment.start_segment(dictionary, segment_len, expected_len);
        self.blocks.clear();
        self.payloads.clear();
        self.data.clear();
        (self.taken, self.undelivered, self.is_starved) = (0, 0, false);
        (self.stamp, self.error, self.earlier) = (None, None, Earlier::None);
    }

    /// Makes the segment that was just started number `segment` of a history that slides. Unless it is
    /// the first, this job had the one before.
    pub fn slide(&mut self, segment: u64) {
        self.earlier = if segment == 0 { Earlier::NoneYet } else { Earlier::AtStart };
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

    /// The plain bytes at hand: those that have been delivered, and those that have not.
    pub fn plain(&self) -> (&[u8], &[u8]) {
        self.data.split_at(self.data.len() - self.undelivered)
    }

    pub fn mark_delivered(&mut self, len: usize) {
        self.undelivered -= len;
    }

    /// The length of the batch if it can be decoded straight into a caller's buffer: it is a single
    /// block that is verified beforehand, and no later one has it as history.
    pub fn direct_len(&self, ends_frame: bool) -> Option<usize> {
        let [(header, Check::OfPayload(_), _)] = self.blocks[..] else { return None };
        let stands_alone =
            !self.segment.method.keeps_history() || (ends_frame && self.taken == header.plain_len);
        (stands_alone && self.retention == Retention::History).then_some(header.plain_len)
    }

    /// Runs such a batch, and says how many bytes of `out` that filled.
    pub fn run_direct(&mut self, mut out: &mut [u8]) -> usize {
        let Some((header, check, offset)) = self.blocks.pop() else { return 0 };
        self.segment.allowance = self.allowance;
        let outcome = self.segment.decode(&header, &check, &self.payloads, &mut out, 0);
        self.payloads.clear();
        self.data.clear();
        self.error = outcome.err().map(|error| error.at(offset));
        if self.error.is_some() { 0 } else { header.plain_len }
    }

    /// Undoes the batch, which had started the segment.
    fn starve(&mut self) {
        self.segment.return_history(&mut self.data);
        self.segment.release_fields();
        self.segment.restart();
        self.data.clear();
        (self.undelivered, self.is_starved) = (0, true);
    }

    fn decode_block(
        &mut self,
        header: &BlockHeader,
        check: &Check,
        payload_start: usize,
    ) -> Result<(), BlockError> {
        if self.segment.leaves_output_at(header) {
            let kept = if self.retention == Retention::Segment {
                self.data.len()
            } else {
                self.undelivered
            };
            self.segment.take_history(&mut self.data, kept)?;
        }
        let (start, len) = (self.data.len(), header.plain_len);
        let by = match self.earlier {
            Earlier::None => 0,
            _ => self.segment.segment_len.min(self.segment.method.max_block_len()) + OVERRUN,
        };
        if self.segment.reads_output() || len > LONG_BLOCK_LEN {
            let left = self.segment.expected_len.saturating_sub(self.segment.verified);
            self.data.anticipate(len + OVERRUN, start + left + by + OVERRUN);
            self.data.cap_growth(len + OVERRUN, self.segment.segment_len + by + OVERRUN);
        }
        let payload = &self.payloads[payload_start..][..header.payload_len];
        if self.earlier == Earlier::AtStart {
            let room = by + self.segment.segment_len + OVERRUN;
            self.data.anticipate(room, room);
            self.data.try_spare(room)?.copy_within(..self.segment.segment_len, by);
            self.earlier = Earlier::Moved;
        }
        if self.earlier == Earlier::Moved {
            let mut output = Sliding {
                output: &mut self.data,
                start: 0,
                earlier: by + start..by + self.segment.segment_len,
            };
            self.segment.decode(header, check, payload, &mut output, start)?;
        } else {
            self.segment.decode(header, check, payload, &mut self.data, start)?;
        }
        self.data.advance(len);
        self.undelivered += len;
        Ok(())
    }
}

impl Job for DecodeJob {
    fn run(&mut self, cancel: &Cancel) {
        if self.retention == Retention::History && !self.segment.reads_output() {
            self.data.clear();
        }
        // Only a batch that starts its segment can be run again. Any other is the first in line.
        let ration = self.ration.filter(|_| self.segment.verified == 0 && !self.is_starved);
        self.segment.allowance = self.allowance.map(|whole| whole.within(ration));
        self.is_starved = false;
        let mut payload_start = 0;
        for index in 0..self.blocks.len() {
            let (header, check, offset) = self.blocks[index];
            let outcome = cancel.check().map_err(BlockError::from);
            if let Err(error) =
                outcome.and_then(|()| self.decode_block(&header, &check, payload_start))
            {
                let error = error.at(offset);
                let is_shortage =
                    matches!(error, Error::MemoryLimit { .. } | Error::OutOfMemory { .. });
                if is_shortage && ration.is_some() {
                    return self.starve();
                }
                self.error = Some(error);
                break;
            }
            payload_start += header.payload_len;
        }
        self.fields_memory = self.segment.fields_memory();
        if self.ends_segment() && self.ration.is_some_and(|ration| self.fields_memory > ration) {
            self.segment.release_fields();
        }
        self.blocks.clear();
        // What is left belongs to a block that is still arriving.
        self.payloads.copy_within(payload_start.., 0);
        self.payloads.truncate(self.payloads.len() - payload_start);
    }

    fn effort(&self) -> usize {
        let is_filtered = self.segment.has_filters()
            || self.blocks.iter().any(|(block, ..)| block.filters.is_some());
        let moved = if self.earlier == Earlier::AtStart { self.segment.segment_len / 8 } else { 0 };
        (self.taken - self.segment.verified + moved)
            .saturating_mul(self.segment.method.decode_effort() + usize::from(is_filtered))
    }

    fn ends_segment(&self) -> bool {
        self.taken == self.segment.segment_len
    }
}
