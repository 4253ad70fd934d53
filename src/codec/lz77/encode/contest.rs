//! Contests: encoding a block both with and without its filters, where the selector has left doubt.

use core::ops::Range;

use crate::options::FilterChain;

/// How long the result stands, as a multiple of the block that decided it. Deciding encodes that twice.
const STANDING_FACTOR: usize = 3;
/// A block cannot decide for one that is more than this many times as long.
const MOST_GROWTH: usize = 16;
/// A filter's lead or lag, as a part of the plain size, from which the result stands at all.
const CLEAR_WIN_PART: usize = 10;
const CLEAR_LOSS_PART: usize = 50;

/// What the filters of a block have to gain to win, in 1024ths of its plain size.
#[derive(Clone, Copy)]
pub(super) struct Margin(isize);

impl Margin {
    /// Plain bytes gain more from a longer history, and so do the blocks after them.
    pub const FOR_HISTORY: Self = Self(8);
    /// At the fast levels, fields have to pay for their time.
    pub const FOR_TIME: Self = Self(16);
    /// The first blocks of a stream that flushes pay for templates that later ones use.
    pub const FOR_YOUNG_RUN: Self = Self(-140);
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Winner {
    Filters,
    Plain,
}

/// The result of the last contest in a chunk.
#[derive(Default)]
pub(super) struct Contests {
    /// The filters, the winner, and the block that decided.
    last: Option<(FilterChain, Winner, Range<usize>)>,
}

impl Contests {
    /// Who wins `block`, if that is decided.
    pub fn standing(&self, filters: FilterChain, block: Range<usize>) -> Option<Winner> {
        let (tried, winner, decider) = self.last.as_ref()?;
        let is_near = block.start < decider.end + STANDING_FACTOR * decider.len();
        (*tried == filters && is_near && block.len() <= MOST_GROWTH * decider.len())
            .then_some(*winner)
    }

    /// Decides by the lengths of the two payloads for the bytes of `block`.
    pub fn decide(
        &mut self,
        filters: FilterChain,
        block: Range<usize>,
        filtered_len: usize,
        plain_len: usize,
        margin: Margin,
    ) -> Winner {
        let has_won = 1024 * (filtered_len as i64) < (1024 - margin.0 as i64) * plain_len as i64;
        let (winner, clear_part) = if has_won {
            (Winner::Filters, CLEAR_WIN_PART)
        } else {
            (Winner::Plain, CLEAR_LOSS_PART)
        };
        // Fields take too long to be tried again and again.
        if plain_len.abs_diff(filtered_len) > plain_len / clear_part
            || filters == FilterChain::FIELDS
        {
            self.note(filters, winner, block);
        }
        winner
    }

    pub fn note(&mut self, filters: FilterChain, winner: Winner, block: Range<usize>) {
        self.last = Some((filters, winner, block));
    }
}
