//! The fast levels: greedy parsers over hash tables with one candidate a slot.

use alloc::vec::Vec;
use core::ops::Range;

use super::text::{Parsed, Text, hash};
use crate::Error;
use crate::block::sequences::Sequence;
use crate::buffer::{try_copy, try_fill};
use crate::cpu::prefetch;

/// Bytes hashed by [`single`], and by the two tables of [`double`].
pub(super) const SINGLE_KEY: usize = 6;
pub(super) const LONG_KEY: usize = 8;
pub(super) const SHORT_KEY: usize = 5;

/// The step grows by one for every `2^n` bytes without a match.
const SINGLE_SKIP_SHIFT: u32 = 6;
const DOUBLE_SKIP_SHIFT: u32 = 8;

/// Each entry is a position modulo 2^24 above eight more bits of its hash. Those reject most false
/// candidates without a look at the text, which would miss the cache.
#[derive(Default)]
pub(super) struct HashTable(Vec<u32>);

impl HashTable {
    pub fn copy_from(&mut self, source: &Self) -> Result<(), Error> {
        try_copy(&mut self.0, &source.0)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Empties the table, and gives it `2^bits` entries.
    pub fn reset(&mut self, bits: u32) -> Result<(), Error> {
        try_fill(&mut self.0, 1 << bits, 0)
    }

    /// Enters `positions`, which lie before the text's key end.
    #[inline(always)]
    pub fn enter<const KEY: usize>(
        &mut self,
        text: Text<'_>,
        positions: impl Iterator<Item = usize>,
    ) {
        let mut slots = self.slots();
        for position in positions {
            slots.swap::<KEY>(text.word(position), position);
        }
    }

    /// The distance from `position` to the entry for `word`, if that may start with the same key.
    /// The table holds only positions before `position`.
    #[inline(always)]
    pub fn find<const KEY: usize>(&self, word: u64, position: usize) -> Option<usize> {
        let place = place::<KEY>(&self.0, word);
        distance_to(self.0[place as usize >> 8], entry(place, position))
    }

    #[inline(always)]
    pub fn slots(&mut self) -> Slots<'_> {
        assert!(!self.0.is_empty());
        Slots(&mut self.0)
    }
}

pub(super) struct Slots<'a>(&'a mut [u32]);

/// The index of `word`'s key in `table` above its tag.
#[inline(always)]
fn place<const KEY: usize>(table: &[u32], word: u64) -> u32 {
    (hash::<KEY>(word) >> (56 - table.len().trailing_zeros())) as u32
}

#[inline(always)]
fn entry(place: u32, position: usize) -> u32 {
    (position as u32) << 8 | place & 255
}

#[inline(always)]
fn distance_to(earlier: u32, entry: u32) -> Option<usize> {
    // With equal tags the rotation leaves the distance; with others, a number beyond 2^24.
    let distance = entry.wrapping_sub(earlier).rotate_right(8);
    (distance.wrapping_sub(1) < (1 << 24) - 1).then_some(distance as usize)
}

impl Slots<'_> {
    #[inline(always)]
    fn prefetch<const KEY: usize>(&self, word: u64) {
        prefetch(self.0, place::<KEY>(self.0, word) as usize >> 8);
    }

    /// Enters `position`. Returns the distance to the entry that it replaces, which is no more
    /// than `position`, if that may start with the same key.
    #[inline(always)]
    pub fn swap<const KEY: usize>(&mut self, word: u64, position: usize) -> Option<usize> {
        let place = place::<KEY>(self.0, word);
        let (index, entry) = ((place >> 8) as usize & (self.0.len() - 1), entry(place, position));
        distance_to(core::mem::replace(&mut self.0[index], entry), entry)
    }
}

/// The state that both parsers keep between matches.
struct Run<'a> {
    text: Text<'a>,
    out: &'a mut Vec<Sequence>,
    /// Where the last match ended.
    settled: usize,
    /// The last two distances. The first is never beyond `settled + 1`.
    repeats: [usize; 2],
}

impl<'a> Run<'a> {
    #[inline(always)]
    fn new(
        text: Text<'a>,
        Parsed { settled, repeats }: Parsed,
        out: &'a mut Vec<Sequence>,
    ) -> Self {
        let usable = |distance: usize| if distance <= settled { distance } else { 1 };
        Self { text, out, settled, repeats: [usable(repeats[0]), usable(repeats[1])] }
    }

    #[inline(always)]
    fn parsed(&self) -> Parsed {
        Parsed { settled: self.settled, repeats: [self.repeats[0], self.repeats[1], 1] }
    }

    /// Whether four bytes after the first of `word`, at `position`, repeat at the last distance.
    #[inline(always)]
    fn repeats_next(&self, position: usize, word: u64) -> bool {
        self.text.half_word(position + 1 - self.repeats[0]) == (word >> 8) as u32
    }

    /// Writes the match at the last distance that [`repeats_next`](Self::repeats_next) saw.
    #[inline(always)]
    fn take_repeat(&mut self, position: usize) {
        let len = 4 + self.text.common_len(position + 5 - self.repeats[0], position + 5);
        self.push(position + 1, len, self.repeats[0]);
    }

    /// Writes a match of `len` bytes at `position`, extended backwards.
    #[inline(always)]
    fn take(&mut self, position: usize, len: usize, distance: usize) {
        let before = self.text.common_len_before(position, distance, self.settled);
        self.repeats = [distance, self.repeats[0]];
        self.push(position - before, len + before, distance);
    }

    /// Writes matches at the distance before last for as long as they follow at once, as they do
    /// in records with one field changed.
    #[inline(always)]
    fn take_alternating(&mut self) {
        while self.settled < self.text.key_end()
            && self.text.half_word(self.settled)
                == self.text.half_word(self.settled - self.repeats[1])
        {
            self.repeats.swap(0, 1);
            let len =
                4 + self.text.common_len(self.settled + 4 - self.repeats[0], self.settled + 4);
            self.push(self.settled, len, self.repeats[0]);
        }
    }

    #[inline(always)]
    fn push(&mut self, position: usize, len: usize, distance: usize) {
        self.out.push(Sequence::new(position - self.settled, len, distance));
        self.settled = position + len;
    }
}

#[inline(always)]
pub(super) fn single(
    table: &mut HashTable,
    text: Text<'_>,
    parsed: Parsed,
    until: usize,
    out: &mut Vec<Sequence>,
) -> Parsed {
    let (mut slots, mut run) = (table.slots(), Run::new(text, parsed, out));
    let (mut position, end) = (run.settled, text.key_end());
    while position < end.min(until) {
        let word = text.word(position);
        let candidate = slots.swap::<SINGLE_KEY>(word, position);
        if run.repeats_next(position, word) {
            run.take_repeat(position);
        } else if let Some(distance) = candidate
            && text.half_word(position - distance) == word as u32
        {
            run.take(
                position,
                4 + text.common_len(position + 4 - distance, position + 4),
                distance,
            );
        } else {
            position += 1 + ((position - run.settled) >> SINGLE_SKIP_SHIFT);
            continue;
        }
        if run.settled < end {
            for inside in [position + 2, run.settled - 2] {
                slots.swap::<SINGLE_KEY>(text.word(inside), inside);
            }
            run.take_alternating();
        }
        position = run.settled;
    }
    run.parsed()
}

#[inline(always)]
pub(super) fn enter_double(
    long: &mut HashTable,
    short: &mut HashTable,
    text: Text<'_>,
    positions: Range<usize>,
) {
    long.enter::<LONG_KEY>(text, positions.clone());
    short.enter::<SHORT_KEY>(text, positions);
}

#[inline(always)]
pub(super) fn double(
    long: &mut HashTable,
    short: &mut HashTable,
    text: Text<'_>,
    parsed: Parsed,
    until: usize,
    out: &mut Vec<Sequence>,
) -> Parsed {
    let (mut long, mut short, mut run) = (long.slots(), short.slots(), Run::new(text, parsed, out));
    let (mut position, end) = (run.settled, text.key_end());
    while position < end.min(until) {
        let word = text.word(position);
        let long_candidate = long.swap::<LONG_KEY>(word, position);
        let short_candidate = short.swap::<SHORT_KEY>(word, position);
        let (next, next_word) = (position + 1, text.word(position + 1));
        long.prefetch::<LONG_KEY>(next_word);
        short.prefetch::<SHORT_KEY>(next_word);
        if run.repeats_next(position, word) {
            run.take_repeat(position);
        } else if let Some(distance) = long_candidate
            && text.word(position - distance) == word
        {
            // Its slot has been fetched, so entering the next position is as good as free.
            long.swap::<LONG_KEY>(next_word, next);
            let len = 8 + text.common_len(position + 8 - distance, position + 8);
            run.take(position, len, distance);
        } else if let Some(distance) = short_candidate
            && text.half_word(position - distance) == word as u32
        {
            let len = 4 + text.common_len(position + 4 - distance, position + 4);
            // A longer match one byte on beats it.
            if let Some(later) = long.swap::<LONG_KEY>(next_word, next)
                && text.word(next - later) == next_word
                && let later_len = 8 + text.common_len(next + 8 - later, next + 8)
                && later_len > len
            {
                run.take(next, later_len, later);
            } else {
                run.take(position, len, distance);
            }
        } else {
            position += 1 + ((position - run.settled) >> DOUBLE_SKIP_SHIFT);
            continue;
        }
        if run.settled < end {
            let (early, late) = (position + 2, run.settled - 2);
            long.prefetch::<LONG_KEY>(text.word(run.settled));
            short.prefetch::<SHORT_KEY>(text.word(run.settled));
            long.swap::<LONG_KEY>(text.word(early), early);
            short.swap::<SHORT_KEY>(text.word(early), early);
            long.swap::<LONG_KEY>(text.word(late), late);
            long.swap::<LONG_KEY>(text.word(late + 1), late + 1);
            short.swap::<SHORT_KEY>(text.word(late + 1), late + 1);
            run.take_alternating();
        }
        position = run.settled;
    }
    run.parsed()
}
