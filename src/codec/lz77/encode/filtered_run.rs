//! Filtered blocks in a row. They match only each other, and leave the segment plain, so that a
//! later copy of them is a long match like any other.

use alloc::vec::Vec;

use super::coder::{BlockCoder, BlockToParse};
use crate::Error;
use crate::codec::lz77::STEP_LEN;
use crate::codec::lz77::finder::tables::Tables;
use crate::codec::sequences::{Sections, Sequence};
use crate::filter::{Direction, Filters};
use crate::options::FilterChain;
use crate::util::buffer::Buffer;

pub(super) struct FilteredRun {
    chunk_len: usize,
    filters: Filters,
    data: Buffer,
    tables: Tables,
    /// Where the last block starts.
    start: usize,
    /// Its parse, while the coder has that of the plain bytes; or the other way round.
    other_parse: Vec<Sequence>,
}

impl FilteredRun {
    pub fn new(chunk_len: usize) -> Self {
        let (data, tables, other_parse) = Default::default();
        Self { chunk_len, filters: Filters::new(), data, tables, start: 0, other_parse }
    }

    /// The filtered bytes of the last block.
    pub fn block(&self) -> &[u8] {
        &self.data[self.start..]
    }

    /// Filters `block`, and gives the coder its sequences. `last` are the filters of the block before.
    pub fn parse(
        &mut self,
        coder: &mut BlockCoder,
        block: BlockToParse<'_>,
        filters: FilterChain,
        last: Option<FilterChain>,
    ) -> Result<(), Error> {
        if last != Some(filters) {
            self.filters.start(filters);
            self.data.clear();
            self.tables.start(0);
        }
        let (plain, position) = (block.bytes(), block.start - block.history.origin);
        self.start = self.data.len();
        self.filters.reserve(plain.len())?;
        self.data.anticipate(plain.len(), self.chunk_len + STEP_LEN);
        self.filters.run_from(
            Some(plain),
            self.data.try_spare(plain.len())?,
            position,
            Direction::Forward,
        );
        self.data.advance(plain.len());
        coder.parse(&mut self.tables, BlockToParse::alone(&self.data, self.start, block.cancel))
    }

    /// Appends the payload for the last block, whose sequences the coder has.
    pub fn write(&self, coder: &mut BlockCoder, out: &mut Buffer) -> Result<(), Error> {
        // Each plane or column has statistics of its own.
        let is_uneven = self.filters.chain().regroups() || self.block().len() > STEP_LEN;
        coder.write_with(
            if is_uneven { Sections::Coarse } else { Sections::Few },
            self.block(),
            out,
        )
    }

    pub fn swap_parses(&mut self, coder: &mut BlockCoder) {
        core::mem::swap(&mut coder.sequences, &mut self.other_parse);
    }
}
