//! Filtered blocks in a row. They match only each other, and leave the segment plain, so that a
//! later copy of them is a long match like any other.

use alloc::vec::Vec;

use super::coder::{BlockCoder, BlockToParse};
use crate::Error;
use crate::codec::lz77::STEP_LEN;
use crate::codec::lz77::finder::tables::Tables;
use crate::codec::sequences::{Sections, Sequence};
use crate::filter::select::{Confidence, Selection};
use crate::filter::{Direction, Filters};
use crate::options::FilterChain;
use crate::util::buffer::Buffer;

/// Filters have to win by one part in so many. Plain bytes gain more from a longer history, and so do
/// the blocks after them.
const PLAIN_BONUS: usize = 128;
/// A contest that filters win or lose by one part in so many also decides the next few blocks. Each
/// contest encodes its block twice.
const CLEAR_WIN: usize = 10;
const CLEAR_LOSS: usize = 50;
const DECIDED_BLOCKS: usize = 3;

/// The last contest between a block with its filters and without.
#[derive(Clone, Copy)]
struct LastContest {
    filters: FilterChain,
    filters_won: bool,
    /// It decides the doubtful blocks that start before this position.
    until: usize,
}

pub(super) struct FilteredRun {
    chunk_len: usize,
    filters: Filters,
    data: Buffer,
    tables: Tables,
    last_contest: Option<LastContest>,
    /// The parse without filters, during a contest.
    plain: Vec<Sequence>,
}

impl FilteredRun {
    pub fn new(chunk_len: usize) -> Self {
        let (data, tables, plain) = Default::default();
        Self { chunk_len, filters: Filters::new(), data, tables, last_contest: None, plain }
    }

    pub fn start_chunk(&mut self) {
        self.last_contest = None;
    }

    /// Frees the memory of a run that has ended, unless that is little. `last` are the filters of the last block.
    pub fn release_unless(&mut self, last: Option<FilterChain>) {
        if last != Some(self.filters.chain()) && self.data.capacity() > super::MOST_IDLE_MEMORY {
            *self = Self { last_contest: self.last_contest, ..Self::new(self.chunk_len) };
        }
    }

    pub fn bytes_from(&self, start: usize) -> &[u8] {
        &self.data[start..]
    }

    /// Appends the payload for `block`, and returns where its filtered bytes start. If it
    /// is shorter without filters, that is `None`. `last` are the filters of the block before.
    pub fn pack(
        &mut self,
        coder: &mut BlockCoder,
        plain_tables: &mut Tables,
        block: BlockToParse<'_>,
        selection: Selection,
        last: Option<FilterChain>,
        out: &mut Buffer,
    ) -> Result<Option<usize>, Error> {
        let (bytes, before) = (block.start..block.history.data.len(), out.len());
        let last_contest = self.last_contest.filter(|last_contest| {
            last_contest.filters == selection.filters && bytes.start < last_contest.until
        });
        let decided = if selection.confidence == Confidence::Sure {
            Some(true)
        } else {
            last_contest.map(|last_contest| last_contest.filters_won)
        };
        if decided == Some(true) {
            plain_tables.pass_over(bytes);
            return self.pack_filtered(coder, block, selection.filters, last, out).map(Some);
        }
        coder.parse(plain_tables, block)?;
        coder.write(block.bytes(), out)?;
        if decided == Some(false) {
            return Ok(None);
        }

        let plain_len = out.len() - before;
        core::mem::swap(&mut coder.sequences, &mut self.plain);
        coder.writer.discard();
        out.truncate(before);
        let start = self.pack_filtered(coder, block, selection.filters, last, out)?;
        let filtered_len = out.len() - before;
        let filters_won = filtered_len + filtered_len / PLAIN_BONUS < plain_len;
        let is_decisive = plain_len.abs_diff(filtered_len)
            > plain_len / if filters_won { CLEAR_WIN } else { CLEAR_LOSS };
        let until = bytes.end + if is_decisive { DECIDED_BLOCKS * bytes.len() } else { 0 };
        self.last_contest = Some(LastContest { filters: selection.filters, filters_won, until });
        if filters_won {
            return Ok(Some(start));
        }
        core::mem::swap(&mut coder.sequences, &mut self.plain);
        coder.writer.discard();
        out.truncate(before);
        coder.write(block.bytes(), out).map(|()| None)
    }

    fn pack_filtered(
        &mut self,
        coder: &mut BlockCoder,
        block: BlockToParse<'_>,
        filters: FilterChain,
        last: Option<FilterChain>,
        out: &mut Buffer,
    ) -> Result<usize, Error> {
        if last != Some(filters) {
            self.filters.start(filters);
            self.data.clear();
            self.tables.start(0);
        }
        let (start, plain) = (self.data.len(), block.bytes());
        self.filters.reserve(plain.len())?;
        self.data.anticipate(plain.len(), self.chunk_len + STEP_LEN);
        let position = block.start - block.history.origin;
        self.filters.run_from(
            Some(plain),
            self.data.try_spare(plain.len())?,
            position,
            Direction::Forward,
        );
        self.data.advance(plain.len());
        coder.parse(&mut self.tables, BlockToParse::alone(&self.data, start, block.cancel))?;
        // Each plane or column has statistics of its own.
        let sections = if filters.regroups() || plain.len() > STEP_LEN {
            Sections::Coarse
        } else {
            Sections::Few
        };
        coder.write_with(sections, &self.data[start..], out).map(|()| start)
    }
}
