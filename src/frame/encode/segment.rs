//! Compressing one segment, batch by batch.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::Range;

use crate::codec::{BlockEncoder, BlockEnds, Blocks, Input, Method, Selector, Setting};
use crate::filter::{Direction, Filters};
use crate::frame::format::records::BlockHeader;
use crate::options::{FilterChain, Level, Version};
use crate::pipeline::job::Job;
use crate::transform::Cursor;
use crate::util::buffer::Buffer;
use crate::util::cancel::Cancel;
use crate::util::crc;
use crate::{Error, Filter, Intent, Options};

pub(super) struct SegmentEncoder {
    method: Method,
    level: Level,
    meter: Option<crate::Meter>,
    segment_len: usize,
    /// The length of the blocks, unless the codec is free to choose it.
    block_len: Option<usize>,
    codec: Box<dyn BlockEncoder>,
    wanted_filters: FilterChain,
    filters: Filters,
    selector: Option<Box<Selector>>,
    /// The codec's history, if it keeps one here, then the batch.
    data: Buffer,
    batch_start: usize,
    /// The segment before, if the history slides.
    earlier: Buffer,
    /// Bytes of the segment taken so far, the batch included.
    taken: usize,
    /// Over the plain bytes of the segment, up to the end of the last batch.
    pub crc: crc32fast::Hasher,
    /// Why the batch ends.
    pub reason: Intent,
    /// What came of the last batch: for each piece its new filters and the CRC so far, and the blocks.
    pieces: Vec<(Option<FilterChain>, u32)>,
    blocks: Blocks,
    /// The blocks that have been given out, and how much of the last one's payload has been sent.
    given: usize,
    sent: usize,
    pub outcome: Result<(), Error>,
}

/// A block that is ready.
pub(super) struct EncodedBlock<'a> {
    pub header: BlockHeader,
    pub payload: &'a [u8],
    /// Over the plain bytes of the segment, up to the end of this block or of its batch.
    pub segment_crc: u32,
}

impl SegmentEncoder {
    pub fn new(options: &Options) -> Self {
        let method = Method::new(options);
        let wanted_filters =
            if options.has_filtered_runs() { FilterChain::NONE } else { options.filter_chain() };
        let selector = wanted_filters
            .contains(&Filter::Auto)
            .then(|| Box::new(Selector::new(options, Method::encoder)));
        // Filters, and the checks of version 1, have to know where blocks end.
        let is_free =
            method.keeps_history() && method.version > Version::One && wanted_filters.is_empty();
        Self {
            method,
            level: options.level,
            // `lz77` counts block by block, since its batches can take minutes.
            meter: options.meter.clone().filter(|_| options.codec != crate::Codec::Lz77),
            segment_len: options.segment_len(),
            block_len: (!is_free).then(|| Method::block_len(options)),
            codec: Method::encoder(options),
            wanted_filters,
            filters: Filters::new(),
            selector,
            data: Buffer::default(),
            batch_start: 0,
            earlier: Buffer::default(),
            taken: 0,
            crc: crc32fast::Hasher::new(),
            reason: Intent::Continue,
            pieces: Vec::new(),
            blocks: Blocks::default(),
            given: 0,
            sent: 0,
            outcome: Ok(()),
        }
    }

    /// Starts a segment that may copy from the one that it has just finished.
    pub fn slide(&mut self) -> Result<(), Error> {
        core::mem::swap(&mut self.data, &mut self.earlier);
        self.restart()
    }

    pub fn start_segment(&mut self) -> Result<(), Error> {
        self.earlier.clear();
        self.restart()
    }

    fn restart(&mut self) -> Result<(), Error> {
        self.codec.start_segment();
        self.filters.start(FilterChain::NONE);
        if let Some(selector) = &mut self.selector {
            selector.start_segment();
        }
        // The prefix stays from one segment to the next.
        let prefix = self.codec.prefix();
        self.data.truncate(prefix.len());
        self.data.try_extend(&prefix[self.data.len()..])?;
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
        } else if self.batch_start > 0 {
            self.data.clear();
            self.batch_start = 0;
        }
        self.taken += input.len();
        self.data.try_extend(input)
    }

    /// The next block of the last batch, whose payload is then the one to send.
    pub fn next_block(&mut self) -> Option<EncodedBlock<'_>> {
        let (index, block) = (self.given, self.blocks.list.get(self.given)?);
        (self.given, self.sent) = (index + 1, 0);
        let (filters, segment_crc) = self.pieces[index.min(self.pieces.len() - 1)];
        let payload = self.blocks.payload(index, &self.data);
        let header = BlockHeader {
            plain_len: block.plain.len(),
            payload_len: payload.len(),
            filters: filters.or(block.filters),
            starts_filtered_run: block.filters.is_some_and(|chain| !chain.is_empty()),
            is_flushed: self.reason == Intent::Flush && block.plain.end == self.data.len(),
        };
        Some(EncodedBlock { header, payload, segment_crc })
    }

    /// Says whether all of it fitted.
    pub fn send_payload(&mut self, cursor: &mut Cursor<'_>) -> bool {
        let Some(index) = self.given.checked_sub(1) else { return true };
        let payload = self.blocks.payload(index, &self.data);
        self.sent += cursor.put(&payload[self.sent..]);
        self.sent == payload.len()
    }

    fn encode_batch(&mut self, cancel: &Cancel) -> Result<(), Error> {
        let ends = match self.block_len {
            Some(len) => BlockEnds::Every(len),
            None if self.reason == Intent::Continue && !self.ends_segment() => BlockEnds::Open,
            None if self.reason == Intent::Flush => BlockEnds::Flush,
            None => BlockEnds::Free,
        };
        let start = self.batch_start;
        for piece in (Input { data: &self.data, start, earlier: &[], ends, cancel }).pieces() {
            cancel.check()?;
            crc::update(&mut self.crc, &self.data[piece.clone()]);
            let filters = self.filter(piece, cancel)?;
            self.pieces.push((filters, self.crc.clone().finalize()));
        }
        let input = Input { data: &self.data, start, earlier: &self.earlier, ends, cancel };
        self.codec.encode(input, &mut self.blocks)
    }

    /// Filters `piece` in place. Returns its filters if they are not those of the piece before.
    fn filter(
        &mut self,
        piece: Range<usize>,
        cancel: &Cancel,
    ) -> Result<Option<FilterChain>, Error> {
        let position = self.taken - (self.data.len() - piece.start);
        let block = &mut self.data[piece];
        let chain = match self.selector.as_deref_mut() {
            None => self.wanted_filters,
            Some(selector) => selector.choose(block, None, Setting::default(), cancel)?.filters,
        };
        let changed = (chain != self.filters.chain()).then_some(chain);
        changed.inspect(|&chain| self.filters.start(chain));
        self.filters.reserve(block.len())?;
        self.filters.run(block, position, Direction::Forward);
        Ok(changed)
    }
}

impl Job for SegmentEncoder {
    fn run(&mut self, cancel: &Cancel) {
        self.pieces.clear();
        self.blocks.clear();
        self.given = 0;
        self.outcome = self.encode_batch(cancel);
        self.meter.as_ref().inspect(|meter| meter.add(self.batch_len()));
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
