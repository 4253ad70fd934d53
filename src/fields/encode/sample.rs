//! Samples of columns, from which each kind estimates its cost, and when a column needs a new one.
//!
//! Nothing is compressed for an estimate.

use alloc::vec::Vec;
use core::ops::Range;

use super::{ColumnName, Content, Encoder, Neighbour, Visit};
use crate::Error;
use crate::fields::column::Plan;
use crate::fields::interner::{self, Interner};
use crate::fields::known::Numbers;
use crate::fields::slots::Key;
use crate::fields::split::rows::Rows;
use crate::fields::split::templates::Templates;
use crate::fields::symbol::{self, DIRECT, Integer};
use crate::fields::{Span, max_depth};
use crate::options::Version;
use crate::util::buffer::try_fill;
use crate::util::cpu::{dispatch, ones};
use crate::util::histogram::log2_scaled;

/// In 256ths of a bit.
pub(in crate::fields) type Cost = u64;
pub(in crate::fields) const BIT: Cost = 256;
/// A part of the [`WHOLE`].
pub(in crate::fields) type Share = u64;
pub(in crate::fields) const WHOLE: Share = 256;

/// What a value costs as text: for each of its bytes, and besides.
const COST_PER_BYTE: Cost = 4 * BIT;
const COST_PER_STRING: Cost = 8 * BIT;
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
/// How many columns back a predictor is looked for, and kept, as multiples of those that are tried.
const SEARCH_FACTOR: usize = 4;
const REACH_FACTOR: usize = 8;

/// How closely columns are looked at.
#[derive(Clone, Copy, Default)]
pub(crate) struct Effort {
    /// A sample is this part of a column, within these bounds. Its time is that of encoding about six
    /// times as many values.
    sample_part: usize,
    sample_len: (usize, usize),
    /// The earlier columns that are tried as predictors.
    neighbours: usize,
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

    fn sample_len(&self, count: usize) -> usize {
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
    seen: usize,
    planned: usize,
    /// The share of exceptions or new entries that it had then.
    usual_misses: Share,
}

impl Schedule {
    /// Counts the `count` values of a block, and returns the places of a sample if a new plan is due.
    pub fn sample_if_due(&mut self, count: usize, effort: &Effort) -> Option<Range<usize>> {
        self.seen += count;
        let is_old = self.seen - self.planned >= LIFETIME_FACTOR * effort.sample_len.1;
        (self.seen >= effort.growth * self.planned || is_old).then(|| {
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

/// Some values in a row from a column.
pub(in crate::fields) struct Sample<'a> {
    pub text: &'a [u8],
    /// All values of the column in this block, and the places of those that make the sample.
    pub column: &'a [Span],
    pub places: Range<usize>,
    /// How many levels of children the column may have.
    pub levels_below: usize,
    pub parent: Option<&'a Plan>,
    pub version: Version,
    /// The number of values that the plan is likely to hold for.
    pub horizon: usize,
    pub novelty: Novelty,
    pub numbers: &'a Numbers,
    pub scratch: &'a mut Scratch,
    count: usize,
    neighbours: &'a [Neighbour],
    finished: &'a [(ColumnName, Span)],
    all_values: &'a [Span],
    most_tried: usize,
}

/// A column of this block whose values later ones can copy.
#[derive(Clone, Copy)]
pub(in crate::fields) struct Finished<'a> {
    pub column: ColumnName,
    pub values: &'a [Span],
}

/// What the column's dictionary makes of a sample.
#[derive(Clone, Copy, Default)]
pub(in crate::fields) struct Novelty {
    /// The id of the first new value, and their number, length and cost.
    pub first: u32,
    pub count: usize,
    pub len: usize,
    pub cost: Cost,
    /// The share of new ones in the second half.
    pub share: Share,
    is_constant: bool,
}

/// Each list is at least as long as the sample, rounded up to a power of two.
#[derive(Default)]
pub(in crate::fields) struct Scratch {
    /// Those of the sample's values.
    pub ids: Vec<u32>,
    pub integers: Vec<u64>,
    /// Just those that there are.
    pub exceptions: Vec<u32>,
    pub codes: Vec<u32>,
    pub steps: Vec<u64>,
    pub keys: Vec<Key>,
    pub slots: Vec<u64>,
    pub rows: Rows,
    pub templates: Templates,
    /// Most columns never get a dictionary, and must not keep the memory of this trial.
    dictionary: Interner,
}

impl Scratch {
    fn reserve(&mut self, len: usize) -> Result<(), Error> {
        let len = len.next_power_of_two();
        if self.keys.len() < len {
            [&mut self.ids, &mut self.codes, &mut self.exceptions]
                .into_iter()
                .try_for_each(|list| try_fill(list, len, 0))?;
            [&mut self.integers, &mut self.steps, &mut self.slots]
                .into_iter()
                .try_for_each(|list| try_fill(list, len, 0))?;
            try_fill(&mut self.keys, len, 0)?;
        }
        self.exceptions.clear();
        Ok(())
    }

    /// Finds the ids of `values`. `dictionary` is left as it was.
    fn intern(
        &mut self,
        text: &[u8],
        values: &[Span],
        dictionary: &mut Interner,
    ) -> Result<Novelty, Error> {
        let (first, ids) = (dictionary.len(), &mut self.ids[..values.len()]);
        if values.len() > 2 && interner::are_equal(text, values) {
            return Ok(Novelty { is_constant: true, ..Novelty::default() });
        }
        let dictionary =
            if first == 0 { self.dictionary.cleared_for(values.len()) } else { dictionary };
        dictionary.intern_all(text, values, ids);
        dictionary.check()?;
        let (count, half) = (dictionary.len() - first, values.len() / 2);
        let early =
            ids[..half].iter().fold(first as u32, |next, &id| next.max(id + 1)) as usize - first;
        let len = dictionary.total_len(first);
        let cost = COST_PER_BYTE * len as u64 + COST_PER_STRING * count as u64;
        if first > 0 {
            dictionary.truncate(first);
        }
        let share = WHOLE * (count - early) as u64 / (values.len() - half) as u64;
        Ok(Novelty { first: first as u32, count, len, cost, share, is_constant: false })
    }
}

impl<'a> Sample<'a> {
    pub fn len(&self) -> usize {
        self.places.len()
    }

    pub fn values(&self) -> &'a [Span] {
        &self.column[self.places.clone()]
    }

    /// If so, it has no ids, and its novelty is 0.
    pub fn is_constant(&self) -> bool {
        self.novelty.is_constant
    }

    /// The latest columns that it can copy from.
    pub fn finished(&self) -> impl Iterator<Item = Finished<'a>> + use<'a> {
        let (all, near) =
            (self.all_values, self.finished.iter().rev().take(SEARCH_FACTOR * self.most_tried));
        near.map(move |&(column, values)| Finished { column, values: values.of(all) })
    }

    /// The latest columns that have a value for each of this one's. A block may end within a row, so one
    /// value more or less is allowed.
    pub fn neighbours<F: Fn(Content) -> bool>(
        &self,
        is_wanted: F,
    ) -> impl Iterator<Item = &'a Neighbour> + use<'a, F> {
        let (count, near) =
            (self.count, self.neighbours.iter().rev().take(SEARCH_FACTOR * self.most_tried));
        near.filter(move |other| {
            other.known.count().abs_diff(count) <= 1 && is_wanted(other.content)
        })
        .take(self.most_tried)
    }
}

impl Encoder {
    pub(super) fn sample_of_values<'a>(
        &'a mut self,
        visit: Visit<'a>,
        places: Range<usize>,
    ) -> Result<Sample<'a>, Error> {
        let (state, column) = (&mut self.columns[visit.column], &self.values[visit.values]);
        self.sampling.reserve(places.len())?;
        let novelty =
            self.sampling.intern(visit.text, &column[places.clone()], &mut state.dictionary)?;
        Ok(Sample {
            text: visit.text,
            column,
            places,
            parent: self.columns[visit.parent].plan.as_ref(),
            levels_below: max_depth(self.version) - visit.depth,
            version: self.version,
            horizon: self.columns[visit.column].schedule.seen,
            novelty,
            numbers: &self.numbers,
            scratch: &mut self.sampling,
            count: column.len(),
            finished: &self.finished,
            all_values: &self.values.items,
            neighbours: &self.neighbours,
            most_tried: self.effort.neighbours,
        })
    }

    /// The first of some `ids`, without any text. The first new id is `next`.
    pub(in crate::fields) fn sample_of_ids(
        &mut self,
        ids: Span,
        next: usize,
    ) -> Result<Sample<'_>, Error> {
        let len = self.effort.sample_len(ids.len());
        self.sampling.reserve(len)?;
        self.sampling.ids[..len].copy_from_slice(&self.numbers.ids[ids][..len]);
        let end = self.sampling.ids[..len].iter().fold(next as u32, |end, &id| end.max(id + 1));
        Ok(Sample {
            text: &[],
            column: &[],
            places: 0..len,
            levels_below: 0,
            parent: None,
            version: self.version,
            horizon: ids.len(),
            novelty: Novelty {
                first: next as u32,
                count: end as usize - next,
                ..Novelty::default()
            },
            numbers: &self.numbers,
            scratch: &mut self.sampling,
            count: ids.len(),
            finished: &[],
            all_values: &[],
            neighbours: &self.neighbours,
            most_tried: self.effort.neighbours,
        })
    }
}

pub(in crate::fields) fn text_cost(value: Span) -> Cost {
    COST_PER_BYTE * u64::from(value.len) + COST_PER_STRING
}

/// What a list like this sample takes for each integer.
pub(in crate::fields) fn cost<T: Integer>(sample: &[T]) -> Cost {
    dispatch!(move {
        let (mut counts, mut raw_bits, mut seen) = ([0u32; 256], 0, 0u32);
        let all: u64 = sample.iter().fold(T::default(), |all, &integer| all | integer).into();
        if all < DIRECT {
            sample.iter().for_each(|&integer| counts[usize::from(integer.into() as u8)] += 1);
            seen = (2 << (all / 8)) - 1;
        } else {
            for &integer in sample {
                let (symbol, width) = symbol::split(integer.into());
                counts[usize::from(symbol)] += 1;
                (raw_bits, seen) = (raw_bits + u64::from(width), seen | 1 << (symbol / 8));
            }
        }
        // Most samples are short, and have few symbols. So only the groups of eight with any are looked at.
        let (log_total, mut bits, mut used) = (log2_scaled(sample.len().max(1) as u32), 0, 0);
        for group in ones(seen.into()) {
            for &count in &counts.as_chunks::<8>().0[group % 32] {
                bits += count * log_total.wrapping_sub(log2_scaled(count));
                used += u32::from(count > 0);
            }
        }
        // A small sample looks cheaper than its source, by most of a bit for each symbol in it.
        (u64::from(bits) + BIT * (u64::from(used.saturating_sub(1)) + raw_bits)) / sample.len().max(1) as u64
    })
}
