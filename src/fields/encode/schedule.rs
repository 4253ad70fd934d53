//! When a column gets a new plan, and how long a sample that is made from.

use core::ops::Range;

use super::{Share, WHOLE};

/// A plan is made anew if it misses this share of a block's values more than twice its usual share, and
/// more than the second number of them.
const SURPRISING_MISSES: Share = 48;
const FEW_MISSES: usize = 2;
/// It is then made from a sample that is this many times the longest usual one, and stands.
const SECOND_SAMPLE_FACTOR: usize = 8;
/// In any case it is made anew after this many times the longest sample.
const LIFETIME_FACTOR: usize = 64;
/// No kind beats text on this many values.
const MOST_UNESTIMATED: usize = 3;
/// How many columns back a predictor is kept, as a multiple of those that are tried.
const REACH_FACTOR: usize = 8;

/// How closely columns are looked at.
#[derive(Clone, Copy, Default)]
pub(crate) struct Effort {
    /// A sample is this part of a column, within these bounds. Its time is that of encoding about six
    /// times as many values.
    sample_part: usize,
    sample_len: (usize, usize),
    /// The earlier columns that are tried as predictors.
    pub(super) neighbours: usize,
    /// A plan is made anew when its column's values so far have grown by this factor.
    growth: usize,
}

impl Effort {
    pub const QUICK: Self =
        Self { sample_part: 8, sample_len: (40, 640), neighbours: 16, growth: 8 };
    pub const CLOSE: Self =
        Self { sample_part: 4, sample_len: (128, 4096), neighbours: 24, growth: 2 };
    pub const WHOLE: Self =
        Self { sample_part: 1, sample_len: (128, 32 << 10), neighbours: 48, growth: 1 };

    pub(super) fn sample_len(&self, count: usize) -> usize {
        (count / self.sample_part).clamp(self.sample_len.0, self.sample_len.1).min(count)
    }

    /// For a column of `count` values whose plan has missed too many. The last say most about what follows.
    pub(super) fn second_sample(&self, count: usize) -> Range<usize> {
        count.saturating_sub(SECOND_SAMPLE_FACTOR * self.sample_len.1)..count
    }

    pub(super) fn reach(&self) -> usize {
        REACH_FACTOR * self.neighbours
    }
}

/// When a column's plan is made anew.
#[derive(Default)]
pub(super) struct Schedule {
    /// The values so far, and their number when the plan was made.
    pub(super) seen: usize,
    planned: usize,
    /// The share of exceptions or new entries that it had then.
    usual_misses: Share,
}

impl Schedule {
    /// Whether a new plan is due for a block with `count` values.
    pub fn is_due_after(&self, count: usize, effort: &Effort) -> bool {
        let seen = self.seen + count;
        seen >= effort.growth * self.planned
            || seen - self.planned >= LIFETIME_FACTOR * effort.sample_len.1
    }

    /// Counts the `count` values of a block, and returns the places of a sample if a new plan is due.
    pub fn sample_if_due(&mut self, count: usize, effort: &Effort) -> Option<Range<usize>> {
        let is_due = self.is_due_after(count, effort);
        self.seen += count;
        is_due.then(|| {
            self.planned = self.seen;
            let len = effort.sample_len(self.seen).min(count);
            (count - len) / 2..(count + len) / 2
        })
    }

    /// How many of `count` values a plan may miss, if it was just made from a `sample` or not.
    pub fn most_misses(
        &self,
        count: usize,
        sample: Option<&Range<usize>>,
        effort: &Effort,
    ) -> usize {
        let usual = match sample {
            Some(sample) if sample.len() >= effort.second_sample(count).len() => return usize::MAX,
            Some(_) => 0,
            None => self.usual_misses,
        };
        FEW_MISSES.max(((2 * usual + SURPRISING_MISSES) * count as u64 / WHOLE) as usize)
    }

    /// Whether its values so far are too few to pay for an estimate. Most columns of a log stay so.
    pub fn has_seen_few(&self) -> bool {
        self.seen <= MOST_UNESTIMATED
    }

    pub fn accept(&mut self, misses: usize, count: usize) {
        self.usual_misses = WHOLE * misses as u64 / count as u64;
    }
}
