//! Keeping the encoder within the memory of its run, on any data.

use super::{Column, Encoder, Failure};
use crate::fields::tree::{ColumnId, Tree};
use crate::fields::{MAX_COLUMNS, MAX_ENTRIES, MAX_HISTORY_LEN, Memory, max_body_len};
use crate::util::buffer::allocated;

/// For each value of a block, its span in an arena that grows by a quarter.
const VALUE_MEMORY: usize = 10;
/// The same for each value of the longest column: its integer while that is not counted yet, its key, code
/// and step, and its place as an exception or in a sparse list.
const SCRATCH_MEMORY: usize = 38;
/// What a column takes before it has any entries: itself, its first small vectors, and its `Neighbour`.
const COLUMN_MEMORY: usize = 2 * Tree::<Column>::NODE_SIZE;
/// Columns keep their memory for the next run only up to this, so that it cannot add up over unlike runs.
const MOST_KEPT: usize = 2 << 20;

impl Column {
    fn memory(&self) -> Memory {
        self.dictionary.memory() + self.templates.memory()
    }
}

impl Encoder {
    /// Whether the run is so near its limits that a block of `len` bytes should start another.
    pub fn is_full(&self, len: usize) -> bool {
        self.body.history_len() + max_body_len(len) > MAX_HISTORY_LEN
            || self.entry_count > MAX_ENTRIES / 2
            || self.columns.len() > MAX_COLUMNS / 4 * 3
            || self.columns_memory() + self.body.memory().needed > self.most_memory / 3 * 2
    }

    /// The bytes that it has allocated, about.
    pub fn held_memory(&self) -> usize {
        self.columns_memory() + self.block_memory(0).held
    }

    /// Frees the columns of the last run, unless they hold little.
    pub(super) fn drop_large_columns(&mut self) {
        self.kept_memory =
            self.columns.all().map(|column| COLUMN_MEMORY + column.memory().held).sum();
        if self.kept_memory > MOST_KEPT {
            (self.columns, self.kept_memory) = Default::default();
        }
    }

    fn columns_memory(&self) -> usize {
        COLUMN_MEMORY * self.columns.len() + self.contents_memory
    }

    /// That of all but the columns, once there are `more` values.
    fn block_memory(&self, more: usize) -> Memory {
        let needed =
            VALUE_MEMORY * (self.values.used + more) + SCRATCH_MEMORY * self.longest_column;
        let scratch = self.keys.memory() + self.codes.memory() + self.steps.memory();
        let held = (self.values.memory() + scratch).held + allocated(&self.places);
        let lists = self.numbers.memory() + self.rows.memory() + self.tiles.memory();
        Memory { needed, held } + lists + self.body.memory()
    }

    /// Counts what `column` has grown by, and returns how much more memory the block may need once it has
    /// `more` values. What earlier blocks have left unused is freed if it is in the way.
    pub(in crate::fields) fn check_memory(
        &mut self,
        column: ColumnId,
        more: usize,
    ) -> Result<usize, Failure> {
        let state = &mut self.columns[column];
        let needed = state.memory().needed;
        self.contents_memory += needed;
        self.contents_memory -= core::mem::replace(&mut state.counted, needed);
        let (most, columns, block) =
            (self.most_memory, self.columns_memory(), self.block_memory(more));
        let spare = most.checked_sub(columns + block.needed).ok_or(Failure::Memory)?;
        if self.kept_memory + columns + block.held > most + most / 16 {
            self.rows.ids.shrink_to_fit();
            self.rows.values.shrink_to_fit();
            self.places.shrink_to_fit();
            self.values.shrink();
            self.numbers.ids.shrink();
            self.numbers.integers.shrink();
            (self.keys, self.codes, self.steps) = Default::default();
            self.sampling = Default::default();
            self.body.shrink();
        }
        Ok(spare)
    }

    /// Empties the rows, and returns the memory that they and the templates of `column` may then take.
    pub(in crate::fields) fn start_rows(&mut self, column: ColumnId) -> Result<usize, Failure> {
        self.rows.clear();
        // Each of their values is yet to get a span, and most an id or an integer and a symbol.
        Ok(self.check_memory(column, 0)? / 5 * 2 + self.columns[column].templates.memory().needed)
    }
}
