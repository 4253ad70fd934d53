//! Samples of columns, from which each kind estimates its cost.

use alloc::vec::Vec;
use core::ops::Range;

use super::cost::{COST_PER_BYTE, COST_PER_STRING, Cost, Share, WHOLE};
use super::{ColumnName, Content, Encoder, Neighbour, Visit};
use crate::Error;
use crate::fields::column::Plan;
use crate::fields::interner::{self, Interner};
use crate::fields::known::Numbers;
use crate::fields::slots::Key;
use crate::fields::split::rows::Rows;
use crate::fields::split::templates::Templates;
use crate::fields::{Span, max_depth};
use crate::options::Version;
use crate::util::buffer::try_fill;

/// How many columns back a predictor is looked for, as a multiple of those that are tried.
const SEARCH_FACTOR: usize = 4;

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
