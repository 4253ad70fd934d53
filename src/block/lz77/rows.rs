//! The match finder of the middle levels: a hash table whose rows each fill one cache line.
//!
//! A row holds the latest positions with its hash, and a tag byte for each. One vector comparison
//! picks the few worth a look at the text, and their loads overlap, which those of a chain cannot.

use alloc::vec::Vec;

use super::text::{Text, hash};
use crate::Error;
use crate::block::sequences::Match;
use crate::buffer::{try_copy, try_fill};
use crate::cpu::{equal_mask, prefetch};

const WAYS: usize = 12;
const KEY: usize = 5;
/// Positions by which the fetch of a row runs ahead of its use.
const LEAD: usize = 8;

/// Latest first. The last four tags are those that fell off the end.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Row {
    tags: [u8; 16],
    positions: [u32; WAYS],
}

#[derive(Default)]
pub(super) struct Rows {
    rows: Vec<Row>,
    /// The first position not entered or skipped.
    next: usize,
}

impl Rows {
    pub fn copy_from(&mut self, source: &Self) -> Result<(), Error> {
        self.next = source.next;
        try_copy(&mut self.rows, &source.rows)
    }

    pub fn reset(&mut self, bits: u32, base: usize) -> Result<(), Error> {
        self.next = base;
        try_fill(&mut self.rows, 1 << bits, Row::default())
    }

    /// The row and the tag of `position`.
    #[inline(always)]
    fn locate(&self, text: Text<'_>, position: usize) -> (usize, u8) {
        let hash = hash::<KEY>(text.word(position)) >> (56 - self.rows.len().trailing_zeros());
        ((hash >> 8) as usize & (self.rows.len() - 1), hash as u8)
    }

    #[inline(always)]
    fn insert(&mut self, text: Text<'_>, position: usize) {
        if position + LEAD < text.key_end() {
            prefetch(&self.rows, self.locate(text, position + LEAD).0);
        }
        let (index, tag) = self.locate(text, position);
        let row = &mut self.rows[index];
        row.tags = (u128::from_le_bytes(row.tags) << 8 | u128::from(tag)).to_le_bytes();
        row.positions.copy_within(..WAYS - 1, 1);
        row.positions[0] = position as u32;
    }

    /// Enters the positions before `end`, which is at most the text's key end.
    #[inline(always)]
    pub fn insert_up_to(&mut self, text: Text<'_>, end: usize) {
        (self.next..end).for_each(|position| self.insert(text, position));
        self.next = self.next.max(end);
    }

    /// Leaves out the positions before `position` that are not entered yet.
    #[inline(always)]
    pub fn skip_to(&mut self, position: usize) {
        self.next = self.next.max(position);
    }

    /// The longest match at `position` among the latest `candidates` with its tag. Positions must
    /// rise from call to call.
    #[inline(always)]
    pub fn find(&mut self, text: Text<'_>, position: usize, candidates: usize) -> Match {
        self.insert_up_to(text, position);
        let (index, tag) = self.locate(text, position);
        let row = &self.rows[index];
        let mut hits = equal_mask(&row.tags, tag) & ((1 << WAYS) - 1);
        let (mut best_len, mut best_source) = (0, position);
        for _ in 0..candidates {
            let Some(&source) = row.positions.get(hits.trailing_zeros() as usize) else { break };
            hits &= hits - 1;
            let len = text.common_len(source as usize, position);
            if len > best_len {
                (best_len, best_source) = (len, source as usize);
            }
        }
        // An empty way names position 0, which is no match for position 0 itself.
        if best_source == position {
            Match::default()
        } else {
            Match::new(best_len, position - best_source)
        }
    }
}
