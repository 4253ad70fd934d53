//! Compressing one segment, batch by batch.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::header::Header;
use super::job::Job;
use super::records::BlockHeader;
use crate::block::{BlockEncoder, Method};
use crate::buffer::Buffer;
use crate::filter::auto::Chooser;
use crate::filter::{Direction, Filters};
use crate::halt::Halt;
use crate::options::{FilterChain, Level};
use crate::transform::Cursor;
use crate::{Codec, Dictionary, Error, Filter, Options};

pub(super) struct Packer {
    method: Method,
    level: Level,
    segment_len: usize,
    dictionary: Option<Dictionary>,
    codec: Box<dyn BlockEncoder>,
    wanted_filters: FilterChain,
    filters: Filters,
    trials: Option<Box<Trials>>,
    /// The codec's history, if it keeps one here, then the batch.
    data: Buffer,
    batch_start: usize,
    /// Bytes of the segment taken so far, the batch included.
    taken: usize,
    /// Over the plain bytes of the segment, up to the last block packed.
    pub crc: crc32fast::Hasher,
    /// Whether the batch ends at a flush.
    pub is_flushed: bool,
    pub output: Output,
    pub outcome: Result<(), Error>,
}

/// A block whose payload is ready.
pub(super) struct Packed {
    pub header: BlockHeader,
    /// Over the plain bytes of the segment, up to the end of this block.
    pub segment_crc: u32,
}

/// The blocks of a batch, on their way out.
#[derive(Default)]
pub(super) struct Output {
    blocks: Vec<Packed>,
    payloads: Buffer,
    /// The blocks that have been given, and what has not been sent of the last one's payload.
    given: usize,
    unsent: core::ops::Range<usize>,
}

impl Output {
    fn clear(&mut self) {
        self.blocks.clear();
        self.payloads.clear();
        (self.given, self.unsent) = (0, 0..0);
    }

    /// The next block, whose payload is then the one to send.
    pub fn next_block(&mut self) -> Option<(&Packed, &[u8])> {
        let block = self.blocks.get(self.given)?;
        self.given += 1;
        self.unsent.end += block.header.payload_len;
        Some((block, &self.payloads[self.unsent.clone()]))
    }

    /// Says whether all of it fitted.
    pub fn send_payload(&mut self, cursor: &mut Cursor<'_>) -> bool {
        self.unsent.start += cursor.put(&self.payloads[self.unsent.clone()]);
        self.unsent.is_empty()
    }
}

/// What `auto` needs to try filters out.
struct Trials {
    chooser: Chooser,
    codec: Box<dyn BlockEncoder>,
    payload: Buffer,
}

impl Packer {
    pub fn new(header: &Header, options: &Options) -> Self {
        let (method, wanted_filters) = (header.method, options.filter_chain());
        let trials = wanted_filters.contains(&Filter::Auto).then(|| {
            // LZRR's sizes follow those of LZ77, which is far quicker to ask.
            let codec = if method.codec == Codec::Lzrr { Codec::Lz77 } else { method.codec };
            let codec = Method { codec, ..method }.encoder(Level::DEFAULT);
            Box::new(Trials { chooser: Chooser::new(), codec, payload: Buffer::default() })
        });
        Self {
            method,
            level: options.level,
            segment_len: header.segment_len,
            dictionary: options.dictionary.clone(),
            codec: method.encoder(options.level),
            wanted_filters,
            filters: Filters::new(),
            trials,
            data: Buffer::default(),
            batch_start: 0,
            taken: 0,
            crc: crc32fast::Hasher::new(),
            is_flushed: false,
            output: Output::default(),
            outcome: Ok(()),
        }
    }

    pub fn start_segment(&mut self) -> Result<(), Error> {
        let dictionary = self.dictionary.as_ref();
        self.codec.start_segment(dictionary);
        self.filters.start(FilterChain::NONE);
        if let Some(trials) = &mut self.trials {
            trials.chooser.start_segment();
        }
        self.data.clear();
        if let Some(dictionary) = dictionary.filter(|_| self.method.keeps_history()) {
            self.data.try_extend(dictionary.bytes())?;
        }
        (self.batch_start, self.taken) = (self.data.len(), 0);
        self.crc.reset();
        Ok(())
    }

    pub fn batch_len(&self) -> usize {
        self.data.len() - self.batch_start
    }

    /// How many more bytes a batch of at most `batch_limit` can take.
    pub fn room(&self, batch_limit: usize) -> usize {
        (batch_limit - self.batch_len()).min(self.segment_len - self.taken)
    }

    pub fn take(&mut self, input: &[u8]) -> Result<(), Error> {
        if self.method.keeps_history() {
            self.data.anticipate(input.len(), self.data.len() + self.segment_len - self.taken);
        }
        self.taken += input.len();
        self.data.try_extend(input)
    }

    /// Packs `data[start..end]`, which lies at `position` in the segment.
    fn pack_block(
        &mut self,
        start: usize,
        end: usize,
        position: usize,
        halt: &Halt,
    ) -> Result<(), Error> {
        halt.check()?;
        self.crc.update(&self.data[start..end]);
        let chain = self.choose_filters(start, end, halt)?;
        let filters = (chain != self.filters.chain()).then_some(chain);
        if let Some(chain) = filters {
            self.filters.start(chain);
        }
        self.filters.reserve(end - start)?;
        self.filters.run(&mut self.data[start..end], position, Direction::Forward);

        let (out, plain_len) = (&mut self.output.payloads, end - start);
        let (first, before) = (if self.method.keeps_history() { 0 } else { start }, out.len());
        self.codec.encode(&self.data[first..end], start - first, out, halt)?;
        if out.len() - before >= plain_len {
            self.codec.discard();
            out.truncate(before);
            out.try_extend(&self.data[start..end])?;
        }
        let is_flushed = self.is_flushed && end == self.data.len();
        let header =
            BlockHeader { plain_len, payload_len: out.len() - before, filters, is_flushed };
        self.output.blocks.push(Packed { header, segment_crc: self.crc.clone().finalize() });
        Ok(())
    }

    fn choose_filters(
        &mut self,
        start: usize,
        end: usize,
        halt: &Halt,
    ) -> Result<FilterChain, Error> {
        let Some(trials) = &mut self.trials else { return Ok(self.wanted_filters) };
        let Trials { chooser, codec, payload } = &mut **trials;
        chooser.choose(
            &self.data[start..end],
            self.wanted_filters,
            self.filters.chain(),
            |sample| {
                payload.clear();
                codec.start_segment(None);
                codec.encode(sample, 0, payload, halt)?;
                Ok(payload.len().min(sample.len()))
            },
        )
    }
}

impl Job for Packer {
    fn run(&mut self, halt: &Halt) {
        self.output.clear();
        let (block_len, end) = (self.method.block_len(self.level), self.data.len());
        self.outcome = (self.batch_start..end).step_by(block_len).try_for_each(|start| {
            self.pack_block(start, end.min(start + block_len), self.taken - (end - start), halt)
        });
        if !self.method.keeps_history() {
            self.data.clear();
        }
        self.batch_start = self.data.len();
    }

    fn effort(&self) -> usize {
        let bytes = self.batch_len() + self.codec.revisited_len(self.batch_start, self.data.len());
        bytes.saturating_mul(self.method.encode_effort(self.level) + 5 * self.wanted_filters.len())
    }

    fn ends_segment(&self) -> bool {
        self.taken == self.segment_len
    }
}
