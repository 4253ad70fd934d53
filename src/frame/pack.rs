//! Compressing one segment, batch by batch.

use alloc::boxed::Box;

use super::fields::MAX_RECORD_LEN;
use super::header::Header;
use super::job::Job;
use super::records::BlockHeader;
use crate::block::{BlockEncoder, Method};
use crate::buffer::Buffer;
use crate::filter::auto::Chooser;
use crate::filter::{Direction, Filters};
use crate::halt::Halt;
use crate::options::{FilterChain, Level};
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
    salt: u32,
    /// Over the plain bytes of the segment, up to the last block packed.
    pub crc: crc32fast::Hasher,
    /// Whether the batch ends at a flush.
    pub is_flushed: bool,
    /// The blocks of the last batch, from `sent` on.
    out: Buffer,
    sent: usize,
    pub outcome: Result<(), Error>,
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
            salt: 0,
            crc: crc32fast::Hasher::new(),
            is_flushed: false,
            out: Buffer::default(),
            sent: 0,
            outcome: Ok(()),
        }
    }

    pub fn start_segment(&mut self, salt: u32) -> Result<(), Error> {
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
        (self.batch_start, self.taken, self.salt) = (self.data.len(), 0, salt);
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

    pub fn unsent(&self) -> &[u8] {
        &self.out[self.sent..]
    }

    pub fn mark_sent(&mut self, len: usize) {
        self.sent += len;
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

        // The header's length depends on the payload's, so the payload goes behind a gap.
        let gap = self.out.len();
        self.out.extend(&[0; MAX_RECORD_LEN]);
        let first = if self.method.keeps_history() { 0 } else { start };
        self.codec.encode(&self.data[first..end], start - first, &mut self.out, halt)?;
        let mut header = BlockHeader {
            plain_len: end - start,
            payload_len: (self.out.len() - gap - MAX_RECORD_LEN).min(end - start),
            filters,
            is_flushed: self.is_flushed && end == self.data.len(),
            checksum: self.crc.clone().finalize() ^ self.salt,
        };
        let stored = BlockHeader { payload_len: header.plain_len, ..header };
        if header.write().len() + header.payload_len >= stored.write().len() + stored.payload_len {
            header = stored;
            self.codec.discard();
            self.out.truncate(gap + MAX_RECORD_LEN);
            self.out.try_extend(&self.data[start..end])?;
        }
        self.close_gap(gap, &header.write());
        Ok(())
    }

    fn close_gap(&mut self, gap: usize, header: &[u8]) {
        let block = gap + MAX_RECORD_LEN - header.len();
        self.out[block..][..header.len()].copy_from_slice(header);
        if gap == 0 {
            self.sent = block;
        } else {
            self.out.copy_within(block.., gap);
            self.out.truncate(self.out.len() - (block - gap));
        }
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
        self.out.clear();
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
