//! A hash table with one candidate a slot.

use alloc::vec::Vec;

use super::text::{Text, multiplier};
use crate::Error;
use crate::util::buffer::{try_copy, try_fill};

pub(crate) const HASH_TAG_BITS: u32 = 8;

/// A position, modulo 2^24, above some more bits of its hash than chose the slot. This *tag* rejects
/// most false candidates without a look at the text, which would miss the cache.
///
/// ```text
/// bit  31            8 7     0
///     |   position    |  tag  |
/// ```
#[inline(always)]
pub(crate) fn entry(hash: u32, position: u32) -> u32 {
    position << HASH_TAG_BITS | hash & ((1 << HASH_TAG_BITS) - 1)
}

/// A distance less one, or with 2^24 - 1 or more none.
#[derive(Clone, Copy)]
pub(crate) struct Candidate(u32);

impl Candidate {
    #[inline(always)]
    fn between(earlier: u32, later: u32) -> Self {
        // With equal tags the rotation leaves the distance; with others, a number beyond 2^24.
        Self(later.wrapping_sub(earlier).rotate_right(HASH_TAG_BITS).wrapping_sub(1))
    }

    #[inline(always)]
    pub fn get(self) -> Option<usize> {
        (self.0 < u32::MAX >> HASH_TAG_BITS).then_some(self.0.wrapping_add(1) as usize)
    }

    /// The distance less one, which is 2^24 - 1 or more if there is none.
    #[inline(always)]
    pub fn less_one(self) -> usize {
        self.0 as usize
    }

    /// This one if it is any, without a branch.
    #[inline(always)]
    pub fn or(self, other: Self) -> Self {
        core::hint::select_unpredictable(self.get().is_some(), self, other)
    }
}

#[derive(Default)]
pub(crate) struct HashTable<Entries = Vec<u32>> {
    /// Their number is a power of two.
    entries: Entries,
    multiplier: u64,
}

impl HashTable {
    pub fn copy_from(&mut self, source: &Self) -> Result<(), Error> {
        self.multiplier = source.multiplier;
        try_copy(&mut self.entries, &source.entries)
    }

    /// Empties the table, and gives it `2^bits` entries for keys of `key_len` bytes.
    pub fn reset(&mut self, bits: u32, key_len: usize) -> Result<(), Error> {
        self.multiplier = multiplier(key_len);
        try_fill(&mut self.entries, 1 << bits, 0)
    }

    /// Enters `positions`, which lie before the text's key end.
    pub fn enter(&mut self, text: Text<'_>, positions: impl Iterator<Item = usize>) {
        let mut table = self.in_registers();
        positions.for_each(|position| _ = table.swap(text.word(position), position));
    }

    /// The distance from `position` to the entry for `word`, if that may start with the same key.
    /// The table holds only positions before `position`.
    #[inline(always)]
    pub fn find(&self, word: u64, position: usize) -> Option<usize> {
        let (slot, entry) = self.locate(word, position);
        Candidate::between(self.entries[slot], entry).get()
    }

    /// The table as a value that a loop need not reload after each of its stores.
    #[inline(always)]
    pub fn in_registers(&mut self) -> HashTable<&mut [u32]> {
        assert!(!self.entries.is_empty());
        HashTable { entries: &mut self.entries, multiplier: self.multiplier }
    }
}

impl<Entries: AsRef<[u32]>> HashTable<Entries> {
    /// The slot of the key at the start of `word`, and the entry for it at `position`.
    #[inline(always)]
    fn locate(&self, word: u64, position: usize) -> (usize, u32) {
        let len = self.entries.as_ref().len();
        let hash = word.wrapping_mul(self.multiplier)
            >> (u64::BITS - HASH_TAG_BITS - len.trailing_zeros());
        ((hash >> HASH_TAG_BITS) as usize & (len - 1), entry(hash as u32, position as u32))
    }
}

impl HashTable<&mut [u32]> {
    /// Enters `position`. The candidate is the entry that it replaces, if that may start with the
    /// same key. Its distance is no more than `position`.
    #[inline(always)]
    pub fn swap(&mut self, word: u64, position: usize) -> Candidate {
        let (slot, entry) = self.locate(word, position);
        Candidate::between(core::mem::replace(&mut self.entries[slot], entry), entry)
    }
}
