//! The match finder of the middle levels. It gives every position one candidate, before the parser
//! asks for any.
//!
//! A parser that looks up a table and then branches on what it found is mostly waiting: for the
//! cache, and for the branch that it guessed wrong. Here the positions of a *batch* go through the
//! tables in a loop without a branch, whose loads overlap. The parser then reads a bit mask.
//!
//! Each table has a key of another length, and the longest key that was seen before gives the
//! candidate. That finds what a deep search among the sources of a short key would.

use alloc::vec::Vec;
use core::ops::Range;
use core::sync::atomic::{Ordering, compiler_fence};

use super::single_hash::{HASH_TAG_BITS, entry};
use super::text::Text;
use crate::Error;
use crate::codec::lz77::levels::shortest_key;
use crate::util::buffer::{try_copy, try_fill};
use crate::util::cpu::{Cpu, dispatch, prefetch, prefetch_at};

const LONGEST_KEY: usize = 32;
/// The positions of a batch. Its arrays stay in the first-level cache.
const BATCH_LEN: usize = ROWS * HASHED_TOGETHER;
const ROWS: usize = 4;
/// The positions that are hashed together, and that one word of the marks covers.
const HASHED_TOGETHER: usize = 64;
/// The most positions that [`Candidates::gap_from`] counts.
const MAX_GAP: usize = 24;
/// Larger tables are not in the second-level cache, and asking for their slots early pays.
const MOST_CACHED_ENTRIES: usize = 1 << 17;
/// It is done so many rows ahead, and one slot at a time. Of a burst of requests, many are dropped.
const ROWS_AHEAD: usize = 2;
/// How far the text is fetched ahead of the batch.
const FETCH_AHEAD: usize = 4 * BATCH_LEN;

/// The source of one candidate in so many is fetched before the parser comes to it.
const FETCHED_STEP: usize = 4;

/// Keys are hashed a word of four bytes at a time. The words at every fourth position lie side by
/// side in the text, so vector instructions can do that for one *phase*: `[phase][index]` belongs to
/// the position `4 * index + phase`.
type ByPhase = [[u32; HASHED_TOGETHER / 4]; 4];

/// The position of each, in that order.
const OFFSETS: ByPhase = {
    let (mut offsets, mut offset) = ([[0; HASHED_TOGETHER / 4]; 4], 0);
    while offset < HASHED_TOGETHER {
        offsets[offset % 4][offset / 4] = offset as u32;
        offset += 1;
    }
    offsets
};

/// What a format allows and charges for distances.
pub(crate) trait Distances {
    /// The longest, which is one less than a power of two.
    const REACH: usize;
    /// Whether short and repeated ones are cheaper.
    const ARE_PRICED: bool;
}

/// Those of `lz77`.
pub(crate) struct Priced;

impl Distances for Priced {
    const REACH: usize = (u32::MAX >> HASH_TAG_BITS) as usize;
    const ARE_PRICED: bool = true;
}

/// The candidates of the positions from `start` to `end`.
#[derive(Clone)]
pub(crate) struct Candidates {
    pub start: usize,
    pub end: usize,
    /// Where a position has none, and in the slack behind them, the distance is 1. That does no harm,
    /// since the parser compares the bytes of every candidate.
    distances: [u32; 2 * BATCH_LEN],
    /// A bit for each position that has one, and then zeros.
    marks: [u8; BATCH_LEN / 8 + 8],
}

impl Default for Candidates {
    fn default() -> Self {
        Self { start: 0, end: 0, distances: [1; 2 * BATCH_LEN], marks: [0; BATCH_LEN / 8 + 8] }
    }
}

impl Candidates {
    /// How many positions from the one at `offset` have no candidate, up to [`MAX_GAP`].
    #[inline(always)]
    pub fn gap_from(&self, offset: u8) -> usize {
        let bytes = self.marks[usize::from(offset / 8)..].first_chunk().expect("zeros follow");
        (u32::from_le_bytes(*bytes) >> (offset % 8) | 1 << MAX_GAP).trailing_zeros() as usize
    }

    /// The distance that is worth trying at `offset`. It is no more than the position.
    #[inline(always)]
    pub fn distance_at(&self, offset: usize) -> u32 {
        self.distances[offset % (2 * BATCH_LEN)]
    }

    /// Gives each position the candidate of the last table that has one.
    #[inline(always)]
    fn take_best(&mut self, rows: &[Row], per_table: usize, refused: u32) {
        let mut are_found = [[0; HASHED_TOGETHER]; ROWS];
        let distances = self.distances.as_chunks_mut::<HASHED_TOGETHER>().0;
        for (index, are_found) in are_found.iter_mut().enumerate().take(per_table) {
            let merged;
            let best = if rows.len() == per_table {
                &rows[index].differences
            } else {
                merged = merge(rows[index..].iter().step_by(per_table), refused);
                &merged
            };
            for ((&best, is_found), slot) in best.iter().zip(are_found).zip(&mut distances[index]) {
                // Equal tags leave no low bits, and then the rest is the distance.
                let distance = if best & refused == 0 { best >> HASH_TAG_BITS } else { 0 };
                (*slot, *is_found) = (distance.max(1), if distance == 0 { 0 } else { u8::MAX });
            }
        }
        distances[per_table].fill(1);
        for (marks, are_found) in self.marks.as_chunks_mut().0.iter_mut().zip(&are_found) {
            *marks = Cpu::BASELINE.equal_mask_64(are_found, u8::MAX).to_le_bytes();
        }
    }
}

#[derive(Default)]
pub(crate) struct MultiHash {
    /// Their lengths, rising from 4 or more.
    keys: &'static [usize],
    /// One after another, so that together they fill huge pages.
    tables: Vec<u32>,
    bits: u32,
    /// The last one. Its end is the first position that is not entered or skipped.
    pub candidates: Candidates,
    /// Those of the batch, table by table. Kept so that they need not be cleared each time.
    rows: Vec<Row>,
}

/// What [`HASHED_TOGETHER`] positions do in one table.
#[derive(Clone)]
#[repr(align(64))]
struct Row {
    /// They count from the start of the first table.
    slots: ByPhase,
    entries: ByPhase,
    /// Each entry less the one that it replaced, by position.
    differences: [u32; HASHED_TOGETHER],
}

impl Row {
    const EMPTY: Self = Self {
        slots: [[0; HASHED_TOGETHER / 4]; 4],
        entries: [[0; HASHED_TOGETHER / 4]; 4],
        differences: [0; HASHED_TOGETHER],
    };
}

impl MultiHash {
    pub fn copy_from(&mut self, source: &Self) -> Result<(), Error> {
        self.keys = source.keys;
        (self.candidates.start, self.candidates.end) =
            (source.candidates.end, source.candidates.end);
        self.bits = source.bits;
        self.rows.resize(self.keys.len() * ROWS, Row::EMPTY);
        try_copy(&mut self.tables, &source.tables)
    }

    /// Empties it for the positions from `base` on, with `2^bits` entries for each of the `keys`.
    pub fn reset(&mut self, keys: &'static [usize], bits: u32, base: usize) -> Result<(), Error> {
        // Position 0 has nothing before it, not even at the distance 1.
        (self.keys, self.candidates.start, self.candidates.end) = (keys, base.max(1), base.max(1));
        self.bits = bits;
        self.rows.resize(keys.len() * ROWS, Row::EMPTY);
        try_fill(&mut self.tables, keys.len() << bits, 0)
    }

    /// Leaves out the positions before `position` that are not entered yet.
    #[inline(always)]
    pub fn skip_to(&mut self, position: usize) {
        if position > self.candidates.end {
            (self.candidates.start, self.candidates.end) = (position, position);
        }
    }

    /// Enters the positions before `end`.
    pub fn enter_up_to(&mut self, text: Text<'_>, end: usize) {
        while self.candidates.end < end {
            self.advance::<Priced>(text, end);
        }
    }

    /// Enters the next batch, which stops short of `end`.
    #[inline(never)]
    pub fn advance<D: Distances>(&mut self, text: Text<'_>, end: usize) {
        let start = self.candidates.end;
        (self.candidates.start, self.candidates.end) = (start, end.min(start + BATCH_LEN));
        (0..BATCH_LEN)
            .step_by(64)
            .for_each(|line| prefetch(text.bytes(), start + FETCH_AHEAD + line));
        let (rest, mut padded) = (&text.bytes()[start..], None);
        let window = rest.first_chunk().unwrap_or_else(|| {
            let padded = padded.insert([0; BATCH_LEN + LONGEST_KEY]);
            padded[..rest.len()].copy_from_slice(rest);
            padded
        });
        dispatch!(self.find_candidates(window, !((D::REACH as u32) << HASH_TAG_BITS)));
        // A short window stays in the cache.
        if D::REACH <= u16::MAX.into() {
            return;
        }
        // Most sources are out of the cache. Neighbours mostly share theirs, so a sample is enough.
        for offset in (0..BATCH_LEN.min(self.candidates.end - start)).step_by(FETCHED_STEP) {
            prefetch(
                text.bytes(),
                (start + offset).wrapping_sub(self.candidates.distances[offset] as usize),
            );
        }
    }

    /// A difference with any of the `refused` bits is no candidate: its tags differ, or it is too far.
    #[inline(always)]
    fn find_candidates(&mut self, window: &[u8; BATCH_LEN + LONGEST_KEY], refused: u32) {
        let Self { keys, bits, tables, candidates, rows } = self;
        let len = BATCH_LEN.min(candidates.end - candidates.start);
        let per_table = len.div_ceil(HASHED_TOGETHER);
        let rows = &mut rows[..keys.len() * per_table];
        for index in 0..per_table {
            let (mut hashes, mut hashed) = (ByPhase::default(), 0);
            for (table, &key) in keys.iter().enumerate() {
                let key = if hashed == 0 { shortest_key(key, *bits) } else { key };
                hash_on(&mut hashes, &window[index * HASHED_TOGETHER..], hashed..key);
                let start = candidates.start + index * HASHED_TOGETHER;
                rows[table * per_table + index].place(&hashes, *bits, table, start);
                hashed = key;
            }
        }
        enter_rows(rows, tables, *bits, len);
        candidates.take_best(rows, per_table, refused);
    }
}

/// For each position, the last of its differences in `rows` that has no `refused` bit, or 0.
#[inline(always)]
fn merge<'a>(rows: impl Iterator<Item = &'a Row>, refused: u32) -> [u32; HASHED_TOGETHER] {
    // To choose between old and new would take masked stores, which AMD's processors do slowly. So
    // the number of the row goes above each distance, and the largest wins.
    let mut best = [0; HASHED_TOGETHER];
    for (row, number) in rows.zip(0..) {
        for (best, &difference) in best.iter_mut().zip(&row.differences) {
            let ranked = (difference | number).rotate_right(HASH_TAG_BITS);
            *best = u32::max(*best, if difference & refused == 0 { ranked } else { 0 });
        }
    }
    best.iter_mut().for_each(|best| *best <<= HASH_TAG_BITS);
    best
}

/// Enters `len` positions into each of the `tables`.
#[inline(always)]
fn enter_rows(mut rows: &mut [Row], tables: &mut [u32], bits: u32, len: usize) {
    let (first, is_cached) = (tables.as_ptr(), tables.len() <= MOST_CACHED_ENTRIES);
    let fetch = |slot: u32| prefetch_at(first.wrapping_add(slot as usize).cast::<u8>());
    if !is_cached {
        for row in rows.iter().take(ROWS_AHEAD) {
            row.slots.as_flattened().iter().copied().for_each(fetch);
        }
    }
    for table in tables.chunks_exact_mut(1 << bits) {
        for start in (0..len).step_by(HASHED_TOGETHER) {
            let row = rows.split_off_first_mut().expect("each table has its rows");
            match rows.get(ROWS_AHEAD - 1).filter(|_| !is_cached) {
                Some(later) => {
                    row.swap(table, len - start, |phase, index| fetch(later.slots[phase][index]))
                }
                None => row.swap(table, len - start, |_, _| {}),
            }
        }
    }
}

/// Takes the bytes at `offsets` from each position of `text` into the `hashes`, which cover those
/// before them. The last word may overlap the one before.
#[inline(always)]
fn hash_on(hashes: &mut ByPhase, text: &[u8], offsets: Range<usize>) {
    const FACTOR: u32 = 0x9E37_79B1;
    for offset in offsets.clone().step_by(4) {
        let text = &text[offset.min(offsets.end - 4)..][..HASHED_TOGETHER + 3];
        for (phase, hashes) in hashes.iter_mut().enumerate() {
            for (hash, &word) in
                hashes.iter_mut().zip(text[phase..][..HASHED_TOGETHER].as_chunks().0)
            {
                // A product's high bits depend on all of the factors', and its low bits on few.
                *hash = (hash.swap_bytes() ^ u32::from_le_bytes(word)).wrapping_mul(FACTOR);
            }
        }
    }
}

impl Row {
    /// Works out the slots and the entries of the positions from `start`, in that `table` of `2^bits`.
    #[inline(always)]
    fn place(&mut self, hashes: &ByPhase, bits: u32, table: usize, start: usize) {
        let shift = u32::BITS - bits;
        // One flat loop. With one for each phase, the compiler may gather its vectors across them.
        let places = self.slots.as_flattened_mut().iter_mut().zip(self.entries.as_flattened_mut());
        let positions = hashes.as_flattened().iter().zip(OFFSETS.as_flattened());
        for ((slot, entered), (&hash, &offset)) in places.zip(positions) {
            *slot = (table as u32) << bits | hash >> shift;
            *entered = entry(hash >> (shift - HASH_TAG_BITS), (start as u32).wrapping_add(offset));
        }
    }

    /// Enters up to `len` positions into `table`, and calls `beside` with the phase and the index of each.
    #[inline(always)]
    fn swap(&mut self, table: &mut [u32], len: usize, beside: impl Fn(usize, usize)) {
        let mask = table.len() - 1;
        if len < HASHED_TOGETHER {
            self.differences.fill(0);
        }
        let mut swap = |index: usize, phase: usize| {
            beside(phase, index);
            let (slot, entry) = (self.slots[phase][index] as usize, self.entries[phase][index]);
            let replaced = core::mem::replace(&mut table[slot & mask], entry);
            self.differences[4 * index + phase] = entry.wrapping_sub(replaced);
            // Without this the compiler gathers four differences in a vector, which is slower.
            compiler_fence(Ordering::Release);
        };
        if len >= HASHED_TOGETHER {
            // Not `for_each`, which the compiler may leave as a call. Level 6 then loses a fifth.
            for index in 0..HASHED_TOGETHER / 4 {
                for phase in 0..4 {
                    swap(index, phase);
                }
            }
        } else {
            (0..len).for_each(|offset| swap(offset / 4, offset % 4));
        }
    }
}
