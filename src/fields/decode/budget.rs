//! The decoder's memory. No header says what a block needs, so it is counted as the block is read.

use super::{Column, Decoder, Failure, Values, fill};
use crate::fields::format::Format;
use crate::fields::known::Known;
use crate::fields::tree::Tree;
use crate::fields::{Arena, MAX_COLUMNS, MAX_ENTRIES, Span, max_made_len, max_values, slots};

/// An entry or a piece, with its counters and its folded form, in vectors that grow by half.
const ENTRY_MEMORY: usize = 60;
/// A column, its first small vectors, and what a block notes of it.
const COLUMN_MEMORY: usize =
    (Tree::<Column>::NODE_SIZE + size_of::<(Known, Values, Format)>()) * 3 / 2 + 128;
/// The most for a value, in arenas that grow by a quarter: an id and an integer (10), a string and a
/// third of one in a table (11), and for every other value a place and an item of a sparse list (8).
const MOST_VALUE_MEMORY: usize = 37;

/// What the block at hand may still allocate.
#[derive(Default)]
pub(in crate::fields) struct Budget {
    spare: u64,
}

impl Budget {
    pub(super) fn new(spare: u64) -> Self {
        Self { spare }
    }

    #[inline]
    fn take(&mut self, bytes: usize) -> Result<(), Failure> {
        self.spare = self.spare.checked_sub(bytes as u64).ok_or(Failure::Memory)?;
        Ok(())
    }

    pub(super) fn take_entries(&mut self, count: usize) -> Result<(), Failure> {
        self.take(ENTRY_MEMORY * count)
    }

    pub(super) fn take_columns(&mut self, count: usize) -> Result<(), Failure> {
        self.take(COLUMN_MEMORY * count)
    }

    #[inline]
    pub fn allot<T: Clone + Default>(
        &mut self,
        arena: &mut Arena<T>,
        len: usize,
    ) -> Result<Span, Failure> {
        self.take(arena.growth(len))?;
        Ok(arena.allot(len)?)
    }

    pub fn allot_filled<T: Clone + Default>(
        &mut self,
        arena: &mut Arena<T>,
        len: usize,
        item: T,
    ) -> Result<Span, Failure> {
        self.allot(arena, len).inspect(|&piece| arena[piece].fill(item))
    }
}

/// What does not depend on the number of values.
fn memory_beside_values(entries: usize, columns: usize, block_len: usize) -> usize {
    let slots = 8 * slots::MAX_LEN.min(4 * block_len + 256);
    let behind_text = max_made_len(block_len) as usize + block_len;
    ENTRY_MEMORY * entries + COLUMN_MEMORY * columns + slots + behind_text + fill::SCRATCH_MEMORY
}

impl Decoder {
    /// An upper bound on its memory in a run of any length, with blocks of up to `len`.
    pub fn most_memory(len: usize) -> u64 {
        (MOST_VALUE_MEMORY * max_values(len) + memory_beside_values(MAX_ENTRIES, MAX_COLUMNS, len))
            as u64
    }

    /// An upper bound on its memory so far.
    pub fn memory(&self) -> u64 {
        let values = self.numbers.memory() + self.strings.memory() + self.sparse.memory();
        (values.held
            + memory_beside_values(self.entry_count, self.columns.len(), self.longest_block))
            as u64
    }
}
