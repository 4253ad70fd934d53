//! How many values each child of a column has in a block, given the template of each row.

use alloc::vec::Vec;
use core::ops::Range;

use crate::Error;
use crate::fields::Span;
use crate::fields::symbol::Integer;
use crate::util::buffer::try_grow;
use crate::util::cpu::dispatch;

/// Runs of this length on average are quicker to count than their rows.
const LONG_RUN_LEN: usize = 16;

#[derive(Default)]
pub(in crate::fields) struct Counts {
    /// By template, and zero between uses. So the work follows the block, not the run.
    rows: Vec<u32>,
    used: Vec<u32>,
    /// How many runs of rows with one template there are.
    pub runs: usize,
    /// By child: its number of values, and later whatever leads to them.
    pub by_child: Vec<u32>,
    /// The children that have values, in rising order.
    pub children: Vec<u32>,
    /// In the encoder, the values of each of those once they are dealt out.
    pub values: Vec<Span>,
}

impl Counts {
    /// Counts the rows of each template. The column has `templates` of them, and as many `children`.
    pub fn count_rows(
        &mut self,
        ids: &[impl Integer],
        templates: usize,
        children: usize,
    ) -> Result<(), Error> {
        self.used.drain(..).for_each(|id| self.rows[id as usize] = 0);
        self.children.drain(..).for_each(|child| self.by_child[child as usize] = 0);
        for (counts, len) in [(&mut self.rows, templates), (&mut self.by_child, children)] {
            try_grow(counts, len.saturating_sub(counts.len()))?;
            counts.resize(len.max(counts.len()), 0);
        }
        try_grow(&mut self.used, templates.min(ids.len()))?;
        let (rows, used) = (&mut self.rows[..], &mut self.used);
        self.runs = dispatch!(move {
            let mut add = |id: usize, count: usize| {
                let rows = &mut rows[id];
                if *rows == 0 {
                    used.push(id as u32);
                }
                *rows += count as u32;
            };
            let changes = ids.iter().zip(&ids[1..]).map(|(id, next)| u32::from(id != next)).sum::<u32>() as usize;
            if are_runs_long(changes, ids.len()) {
                runs(ids).for_each(|(id, run)| add(id, run.len()));
            } else {
                ids.iter().for_each(|&id| add(id.index(), 1));
            }
            changes + 1
        });
        Ok(())
    }

    /// The templates that occur, each with its number of rows.
    pub fn templates(&self) -> impl Iterator<Item = (usize, usize)> + Clone {
        self.used.iter().map(|&id| (id as usize, self.rows[id as usize] as usize))
    }

    /// Counts the values of each child, given the children that each template's `holes` name.
    #[inline(always)]
    pub fn count_values<I: Iterator<Item = u32>>(&mut self, holes: impl Fn(usize) -> I) {
        for &id in &self.used {
            for child in holes(id as usize) {
                let count = &mut self.by_child[child as usize];
                if *count == 0 {
                    self.children.push(child);
                }
                *count += self.rows[id as usize];
            }
        }
        self.children.sort_unstable();
    }
}

/// Whether so many `rows` are quicker to take by their `runs` than one by one.
#[inline(always)]
pub(in crate::fields) fn are_runs_long(runs: usize, rows: usize) -> bool {
    runs * LONG_RUN_LEN < rows
}

/// The runs of equal `ids`. It is quick for long ones.
#[inline(always)]
pub(in crate::fields) fn runs(ids: &[impl Integer]) -> impl Iterator<Item = (usize, Range<usize>)> {
    const STEP: usize = 16;
    let mut end = 0;
    core::iter::from_fn(
        #[inline(always)]
        move || {
            let (start, &id) = (end, ids.get(end)?);
            while ids[end..]
                .first_chunk::<STEP>()
                .is_some_and(|some| some.iter().fold(true, |all, &other| all & (other == id)))
            {
                end += STEP;
            }
            end += ids[end..].iter().take_while(|&&other| other == id).count();
            Some((id.index(), start..end))
        },
    )
}
