//! The match tables for near repeats, which grow with the text.

use alloc::boxed::Box;
use core::ops::Range;

use super::multi_hash::MultiHash;
use super::single_hash::HashTable;
use super::text::Text;
use super::tree::Tree;
use crate::Error;
use crate::codec::lz77::levels::{Strategy, shortest_key};
use crate::util::cancel::Cancel;

/// Of a dictionary, so much of the end is entered whole, and of the rest one position in so many.
const DENSE_LEN: usize = 128 << 10;
const SPARSE_STEP: usize = 3;

/// When the keys change, so many bytes before the block are entered anew.
const REENTERED_LEN: usize = 512 << 10;

/// Which of a level's two strategies the tables are for.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Keys {
    #[default]
    Usual,
    Long,
}

/// A level uses some of them and leaves the others empty.
#[derive(Default)]
pub(crate) struct Tables {
    /// Their present size; 0 before the first block.
    bits: u32,
    /// The first position that they cover.
    base: usize,
    pub keys: Keys,
    pub single: HashTable,
    pub multi_hash: Option<Box<MultiHash>>,
    pub tree: Tree,
}

impl Tables {
    /// An upper bound on their memory for a text of `len` bytes.
    pub fn memory(strategy: Strategy, len: u64) -> u64 {
        let bits = strategy.table_bits((len + len / 4) as usize, len as usize);
        match strategy {
            Strategy::Greedy { .. } => 4 << bits,
            Strategy::Lazy { keys, .. } => (4 * keys.len() as u64) << bits,
            Strategy::Optimal { .. } => Tree::memory(bits, len),
        }
    }

    /// Tables over all of `text`, with room for a quarter more.
    pub fn over(strategy: Strategy, text: &[u8], cancel: &Cancel) -> Result<Self, Error> {
        let mut tables = Self::default();
        let bits = strategy.table_bits(text.len() + text.len() / 4, 0);
        let text = Text::new(text);
        tables.refill(strategy, bits, text, 0, cancel)?;
        let mut dense = 0;
        if let Strategy::Greedy { .. } = strategy {
            // Its table keeps little of what came long before its last entries.
            dense = text.len().saturating_sub(DENSE_LEN);
            tables.single.enter(text, (0..dense).step_by(SPARSE_STEP));
        }
        tables.enter(strategy, text, dense..text.len(), cancel)?;
        Ok(tables)
    }

    /// Forgets all. The next block has them filled from `base` on.
    pub fn start(&mut self, base: usize) {
        (self.bits, self.base, self.keys) = (0, base, Keys::Usual);
    }

    /// Forgets all, so that the block at `start` has them filled with long keys.
    pub fn lengthen_keys(&mut self, start: usize) {
        self.start(self.base.max(start.saturating_sub(REENTERED_LEN)));
        self.keys = Keys::Long;
    }

    /// Has them filled with long keys, unless they are filled already. That suits text that was a candidate
    /// for fields, in which short keys mostly find the markup.
    pub fn prefer_long_keys(&mut self) {
        if self.bits == 0 {
            self.keys = Keys::Long;
        }
    }

    /// Keeps the memory, so that starting from a prepared dictionary allocates nothing.
    pub fn copy_from(&mut self, source: &Self) -> Result<(), Error> {
        (self.bits, self.base) = (source.bits, source.base);
        self.single.copy_from(&source.single)?;
        source.multi_hash.as_ref().map_or(Ok(()), |multi_hash| {
            self.multi_hash.get_or_insert_default().copy_from(multi_hash)
        })
    }

    /// Leaves out `bytes`, which are the next. If nothing is entered yet, they start after them.
    pub fn pass_over(&mut self, bytes: Range<usize>) {
        if self.bits == 0 {
            self.base = bytes.end;
        }
        self.multi_hash.iter_mut().for_each(|multi_hash| multi_hash.skip_to(bytes.end));
        self.tree.skip_to(bytes.end);
    }

    /// The size that they have to grow to for `block`, if they do.
    fn growth(&self, strategy: Strategy, block: &Range<usize>) -> Option<u32> {
        Some(strategy.table_bits(block.end - self.base, block.len()))
            .filter(|&bits| bits > self.bits)
    }

    /// How many earlier bytes [`fit`](Self::fit) would enter anew.
    pub fn refill_len(&self, strategy: Strategy, block: &Range<usize>) -> usize {
        self.growth(strategy, block).map_or(0, |_| block.start - self.base)
    }

    /// Makes them fit `text`, whose last block begins at `start`.
    pub fn fit(
        &mut self,
        strategy: Strategy,
        text: Text<'_>,
        start: usize,
        cancel: &Cancel,
    ) -> Result<(), Error> {
        let growth = self.growth(strategy, &(start..text.len()));
        growth.map_or(Ok(()), |bits| self.refill(strategy, bits, text, start, cancel))
    }

    fn refill(
        &mut self,
        strategy: Strategy,
        bits: u32,
        text: Text<'_>,
        end: usize,
        cancel: &Cancel,
    ) -> Result<(), Error> {
        self.bits = bits;
        match strategy {
            Strategy::Greedy { key, .. } => self.single.reset(bits, shortest_key(key, bits))?,
            Strategy::Lazy { keys, .. } => {
                self.multi_hash.get_or_insert_default().reset(keys, bits, self.base)?
            }
            Strategy::Optimal { .. } => self.tree.reset(bits, self.base)?,
        }
        self.enter(strategy, text, self.base..end, cancel)
    }

    /// Enters `positions`, which are the next.
    pub fn enter(
        &mut self,
        strategy: Strategy,
        text: Text<'_>,
        positions: Range<usize>,
        cancel: &Cancel,
    ) -> Result<(), Error> {
        let positions = positions.start..positions.end.min(text.key_end());
        match strategy {
            Strategy::Greedy { .. } => self.single.enter(text, positions),
            Strategy::Lazy { .. } => {
                self.multi_hash.get_or_insert_default().enter_up_to(text, positions.end)
            }
            Strategy::Optimal { depth, sufficient_len, .. } => {
                let mut search = self.tree.search(text, depth, sufficient_len)?;
                for piece in positions.clone().step_by(1 << 16) {
                    cancel.check()?;
                    search.insert_up_to(positions.end.min(piece + (1 << 16)));
                }
            }
        }
        Ok(())
    }
}
