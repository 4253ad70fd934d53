//! Sorting the values of rows by the child that each belongs to.

use alloc::vec::Vec;

use super::counts::{Counts, are_runs_long, runs};
use crate::Error;
use crate::fields::Span;
use crate::fields::encode::{Encoder, Failure, Visit};
use crate::fields::split::templates::Templates;
use crate::util::buffer::{try_grow, try_hold};

/// Rows of one template are dealt out this many at a time, so that they stay in the first-level cache.
const DEALT_TOGETHER: usize = 64;

/// The first rows of a block, which were dealt out before their number was known.
#[derive(Default)]
pub(in crate::fields) struct Dealt {
    pub rows: usize,
    pub values: usize,
    /// By child, its room among the encoder's values, and the place of its next one.
    rooms: Vec<Span>,
    pub cursors: Vec<u32>,
}

impl Dealt {
    pub fn clear(&mut self) {
        (self.rows, self.values) = (0, 0);
        self.rooms.clear();
        self.cursors.clear();
    }

    /// Gives the next child its `room`.
    pub fn add_room(&mut self, room: Span) -> Result<(), Error> {
        try_grow(&mut self.rooms, 1).map(|()| self.rooms.push(room))?;
        try_grow(&mut self.cursors, 1).map(|()| self.cursors.push(room.start))
    }

    /// The values of a `child` so far, and its room.
    #[inline]
    pub fn of(&self, child: u32) -> (Span, Span) {
        self.rooms.get(child as usize).map_or_else(Default::default, |&room| {
            (Span::new(room.start(), self.cursors[child as usize] as usize), room)
        })
    }
}

/// Deals out the encoder's rows, or those that are left, and notes the values of each child in `counts`.
pub(super) fn deal_out(
    encoder: &mut Encoder,
    visit: Visit<'_>,
    counts: &mut Counts,
) -> Result<(), Failure> {
    encoder.count_values(visit, encoder.rows.values.len())?;
    let unplaced = counts.children.iter().map(|&child| {
        let count = counts.by_child[child as usize];
        if count > encoder.tiles.dealt.of(child).1.len { count as usize } else { 0 }
    });
    let mut next = encoder.allot_room(visit.column, unplaced.sum())?.start;
    let (dealt, out) = (&mut encoder.tiles.dealt, &mut encoder.values.items[..]);
    counts.values.clear();
    try_hold(&mut counts.values, counts.children.len())?;
    for &child in &counts.children {
        let ((done, room), len) = (dealt.of(child), counts.by_child[child as usize]);
        let mut start = room.start;
        if len > room.len {
            (start, next) = (next, next + len);
            if done.len > 0 {
                out.copy_within(done.range(), start as usize);
            }
        }
        counts.values.push(Span { start, len });
        counts.by_child[child as usize] = start + done.len;
    }
    let rows = (&encoder.rows.ids[dealt.rows..], &encoder.rows.values[dealt.values..]);
    deal(&encoder.columns[visit.column].templates, rows, counts.runs, &mut counts.by_child, out);
    dealt.clear();
    Ok(())
}

/// Moves the `values` of the rows with these `ids`, which come in up to `run_count` runs, to `out`. For each
/// child, `cursors` has its next place there.
pub(in crate::fields) fn deal(
    templates: &Templates,
    (ids, mut values): (&[u32], &[Span]),
    run_count: usize,
    cursors: &mut [u32],
    out: &mut [Span],
) {
    if !are_runs_long(run_count, ids.len()) {
        return deal_by_row(templates, ids, values, cursors, out);
    }
    for (id, run) in runs(ids) {
        let holes = templates.holes(id);
        let step = if templates.repeats_a_child(id) { 1 } else { DEALT_TOGETHER };
        for rows in run.clone().step_by(step).map(|start| step.min(run.end - start)) {
            let some = values.split_off(..rows * holes.len()).unwrap_or_default();
            deal_by_column(holes, some, cursors, out);
        }
    }
}

/// `values` are whole rows with these `holes`.
#[inline(never)]
fn deal_by_column(holes: &[u32], values: &[Span], cursors: &mut [u32], out: &mut [Span]) {
    let rows = values.len() / holes.len().max(1);
    for (hole, &child) in holes.iter().enumerate() {
        let cursor = &mut cursors[child as usize];
        for (out, row) in
            out[*cursor as usize..][..rows].iter_mut().zip(values.chunks_exact(holes.len()))
        {
            *out = row[hole];
        }
        *cursor += rows as u32;
    }
}

#[inline(never)]
fn deal_by_row(
    templates: &Templates,
    ids: &[u32],
    mut values: &[Span],
    cursors: &mut [u32],
    out: &mut [Span],
) {
    for &id in ids {
        let (holes, row);
        holes = templates.holes(id as usize);
        (row, values) = values.split_at(holes.len());
        for (&child, &value) in holes.iter().zip(row) {
            let cursor = &mut cursors[child as usize];
            out[*cursor as usize] = value;
            *cursor += 1;
        }
    }
}
