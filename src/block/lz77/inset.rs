//! Filtered blocks in a row. They match only each other, and leave the segment plain, so that a
//! later copy of them is a far repeat like any other.

use alloc::vec::Vec;

use super::STEP_LEN;
use super::coder::{Coder, Task};
use super::tables::Tables;
use crate::Error;
use crate::block::sequences::{Sections, Sequence};
use crate::buffer::Buffer;
use crate::filter::auto::{Confidence, Verdict};
use crate::filter::{Direction, Filters};
use crate::options::FilterChain;

/// The last contest between a block with its filters and without.
#[derive(Clone, Copy)]
struct Precedent {
    filters: FilterChain,
    filters_won: bool,
    /// It decides the doubtful blocks that start before this position.
    until: usize,
}

pub(super) struct Inset {
    stretch_len: usize,
    filters: Filters,
    data: Buffer,
    tables: Tables,
    precedent: Option<Precedent>,
    /// The parse without filters, during a contest.
    plain: Vec<Sequence>,
}

impl Inset {
    pub fn new(stretch_len: usize) -> Self {
        let (data, tables, plain) = Default::default();
        Self { stretch_len, filters: Filters::new(), data, tables, precedent: None, plain }
    }

    pub fn start_stretch(&mut self) {
        self.precedent = None;
    }

    pub fn bytes_from(&self, start: usize) -> &[u8] {
        &self.data[start..]
    }

    /// Appends the payload for the block of `task`, and returns where its filtered bytes start. If it
    /// is shorter without filters, that is `None`. `last` are the filters of the block before.
    pub fn pack(
        &mut self,
        coder: &mut Coder,
        plain_tables: &mut Tables,
        task: Task<'_>,
        verdict: Verdict,
        last: Option<FilterChain>,
        out: &mut Buffer,
    ) -> Result<Option<usize>, Error> {
        let (bytes, before) = (task.start..task.history.data.len(), out.len());
        let precedent = self.precedent.filter(|precedent| {
            precedent.filters == verdict.filters && bytes.start < precedent.until
        });
        let settled = if verdict.confidence == Confidence::Sure {
            Some(true)
        } else {
            precedent.map(|precedent| precedent.filters_won)
        };
        if settled == Some(true) {
            plain_tables.pass_over(bytes);
            return self.pack_filtered(coder, task, verdict.filters, last, out).map(Some);
        }
        coder.parse(plain_tables, task)?;
        coder.write(task.block(), out)?;
        if settled == Some(false) {
            return Ok(None);
        }

        let plain_len = out.len() - before;
        core::mem::swap(&mut coder.sequences, &mut self.plain);
        coder.writer.discard();
        out.truncate(before);
        let start = self.pack_filtered(coder, task, verdict.filters, last, out)?;
        let filtered_len = out.len() - before;
        // The plain bytes would gain more from a longer history, and so would the blocks after them.
        let filters_won = filtered_len + filtered_len / 128 < plain_len;
        let is_decisive =
            plain_len.abs_diff(filtered_len) > plain_len / if filters_won { 10 } else { 50 };
        let until = bytes.end + if is_decisive { 3 * bytes.len() } else { 0 };
        self.precedent = Some(Precedent { filters: verdict.filters, filters_won, until });
        if filters_won {
            return Ok(Some(start));
        }
        core::mem::swap(&mut coder.sequences, &mut self.plain);
        coder.writer.discard();
        out.truncate(before);
        coder.write(task.block(), out).map(|()| None)
    }

    fn pack_filtered(
        &mut self,
        coder: &mut Coder,
        task: Task<'_>,
        filters: FilterChain,
        last: Option<FilterChain>,
        out: &mut Buffer,
    ) -> Result<usize, Error> {
        if last != Some(filters) {
            self.filters.start(filters);
            self.data.clear();
            self.tables.start(0);
        }
        let (start, plain) = (self.data.len(), task.block());
        self.filters.reserve(plain.len())?;
        self.data.anticipate(plain.len(), self.stretch_len + STEP_LEN);
        let position = task.start - task.history.origin;
        self.filters.run_from(
            Some(plain),
            self.data.try_spare(plain.len())?,
            position,
            Direction::Forward,
        );
        self.data.advance(plain.len());
        coder.parse(&mut self.tables, Task::alone(&self.data, start, task.halt))?;
        // Each plane or column has statistics of its own.
        let sections = if filters.regroups() || plain.len() > STEP_LEN {
            Sections::Coarse
        } else {
            Sections::Few
        };
        coder.write_with(sections, &self.data[start..], out).map(|()| start)
    }
}
