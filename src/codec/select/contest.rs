//! Contests: the codec encodes a block both with and without its filters, where a verdict is in doubt.

use super::effort::MAX_SHARE;
use super::trial::share_of;
use crate::options::FilterChain;

/// The shares between which a contest is a near tie, and says nothing about the next block.
const NEAR_TIE: core::ops::RangeInclusive<u64> = 900..=1020;

/// The share below which the filters of a block win.
#[derive(Clone, Copy)]
pub(crate) struct Margin(u64);

impl Margin {
    /// Plain bytes gain more from a longer history, and so do the blocks after them.
    pub const FOR_HISTORY: Self = Self(992);
    /// At the fast levels, fields have to pay for their time.
    pub const FOR_TIME: Self = Self(MAX_SHARE);
    /// The first blocks of a stream that flushes pay for templates that later ones use.
    pub const FOR_YOUNG_RUN: Self = Self(1137);
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Winner {
    Filters,
    Plain,
}

/// The lengths of a block's two payloads.
#[derive(Clone, Copy)]
pub(crate) struct Contest {
    pub filters: FilterChain,
    pub filtered_len: usize,
    pub plain_len: usize,
}

impl Contest {
    pub fn winner(self, margin: Margin) -> Winner {
        if self.share() < margin.0 { Winner::Filters } else { Winner::Plain }
    }

    /// Whether the winner takes all blocks of its verdict. Fields take too long to be tried again and again.
    pub fn is_decisive(self) -> bool {
        self.filters == FilterChain::FIELDS || !NEAR_TIE.contains(&self.share())
    }

    fn share(self) -> u64 {
        share_of(self.filtered_len as u64, self.plain_len as u64)
    }
}
