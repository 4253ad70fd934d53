//! Filling row by row, with wide copies that may run past the end of a span.
//!
//! Memory safety rests on this file alone: each copy is held against both slices here, so a faulty span
//! gives wrong bytes or a panic at worst.
#![allow(unsafe_code)]

use super::Output;
use crate::fields::Span;
use crate::fields::column::templates::table::{Piece, Table, Template};
use crate::fields::known::NarrowId;
use crate::fields::symbol::Integer;
use crate::util::copy::{OVERRUN, chunk, copy_wide};
use crate::util::cpu::{dispatch, rarely};

/// Rows that are being written. All spans lie in `text`.
pub(super) struct Filler<'a> {
    pub table: &'a Table,
    /// For each child, the place of its next value among the `values`.
    pub cursors: &'a mut [u32],
    pub values: &'a [Span],
    pub text: &'a [u8],
    pub out: Output<'a>,
}

impl Filler<'_> {
    /// Writes the rows `ids`, and returns their length.
    pub fn fill(mut self, ids: &[NarrowId]) -> u64 {
        let (done, len) = self.fill_wide(ids);
        self.fill_exactly(&ids[done..], done, len as u64)
    }

    /// The same with exact copies, for `ids` that follow `done` rows with the length `at`.
    pub fn fill_exactly(self, ids: &[impl Integer], done: usize, mut at: u64) -> u64 {
        let Self { table, cursors, values, text, out } = self;
        let mut strings = out.strings.iter_mut().skip(done);
        for &id in ids {
            let (Template { pieces, tail }, start) = (table.templates[id.index()], at);
            let mut append = |span: Span| {
                copy_exactly(span.of(text), out.bytes, at);
                at += u64::from(span.len);
            };
            for piece in pieces.of(&table.pieces) {
                let cursor = &mut cursors[piece.child as usize];
                append(piece.text);
                append(values[*cursor as usize]);
                *cursor += 1;
            }
            append(tail);
            if let Some(string) = strings.next() {
                *string =
                    Span { start: (out.origin as u64 + start) as u32, len: (at - start) as u32 };
            }
        }
        at
    }

    /// Writes rows up to the first that comes too near the end of a slice, and returns their number and
    /// length. It calls nothing, so that the state of its loop stays in registers.
    fn fill_wide(&mut self, ids: &[NarrowId]) -> (usize, usize) {
        let (templates, all_pieces) = (&self.table.templates[..], &self.table.pieces[..]);
        let (cursors, values, text) = (&mut *self.cursors, self.values, self.text);
        let (bytes, strings) = (&mut *self.out.bytes, &mut *self.out.strings);
        let origin = self.out.origin;
        // One chunk can be read from the first of these places, and two can be written from the second.
        let (Some(last_source), Some(last_start)) =
            (text.len().checked_sub(OVERRUN), bytes.len().checked_sub(2 * OVERRUN))
        else {
            return (0, 0);
        };
        let is_within = |piece: &Piece| {
            piece.text.start() <= last_source && (piece.child as usize) < cursors.len()
        };
        assert!(all_pieces.iter().all(is_within));
        dispatch!(move {
            let slices = Slices { from: text.as_ptr(), to: bytes.as_mut_ptr(), last_source, last_start };
            let mut at = 0;
            for (row, &id) in ids.iter().enumerate() {
                let (Template { pieces, tail }, start) = (templates[usize::from(id)], at);
                let pieces = pieces.of(all_pieces);
                let mut left = pieces.iter();
                let end = 'row: {
                    for piece in &mut left {
                        // SAFETY: each child is below the number of cursors, by the assertion.
                        let cursor = unsafe { cursors.get_unchecked_mut(piece.child as usize) };
                        let value = values[*cursor as usize];
                        *cursor += 1;
                        if at > last_start || value.start() > last_source {
                            break 'row None;
                        }
                        // SAFETY: the starts hold by the assertion and the test. The first copy ends at most
                        // a chunk after `last_start`.
                        match unsafe { slices.copy(piece.text, at).and_then(|at| slices.copy(value, at)) } {
                            Some(next) => at = next,
                            None => break 'row None,
                        }
                    }
                    if at > last_start || tail.start() > last_source {
                        break 'row None;
                    }
                    // SAFETY: by the test.
                    unsafe { slices.copy(tail, at) }
                };
                let Some(end) = end else {
                    rarely();
                    let taken = &pieces[..pieces.len() - left.len()];
                    taken.iter().for_each(|piece| cursors[piece.child as usize] -= 1);
                    return (row, start);
                };
                if let Some(string) = strings.get_mut(row) {
                    *string = Span { start: (origin + start) as u32, len: (end - start) as u32 };
                }
                at = end;
            }
            (ids.len(), at)
        })
    }
}

/// The text, which has a chunk of [`OVERRUN`] bytes from `last_source` on, and the output, which has two from
/// `last_start` on.
#[derive(Clone, Copy)]
struct Slices {
    from: *const u8,
    to: *mut u8,
    last_source: usize,
    last_start: usize,
}

impl Slices {
    /// Copies `span` to `at`, and returns where it ends. One that is longer than a chunk has to end by both
    /// last places.
    ///
    /// # Safety
    ///
    /// `span` must start by `last_source`, and `at` must be at most a chunk after `last_start`.
    #[inline(always)]
    unsafe fn copy(self, span: Span, at: usize) -> Option<usize> {
        // SAFETY: the caller vouches for the first chunk. The rest and its overrun are tested here.
        unsafe {
            let (from, to) = (self.from.add(span.start()), self.to.add(at));
            chunk::<OVERRUN>(from, to);
            if span.len() > OVERRUN {
                rarely();
                let room =
                    (self.last_source - span.start()).min(self.last_start.saturating_sub(at));
                if span.len() > room {
                    return None;
                }
                copy_wide::<OVERRUN>(from.add(OVERRUN), to.add(OVERRUN), span.len() - OVERRUN);
            }
        }
        Some(at + span.len())
    }
}

/// Copies nothing if it does not fit.
#[inline(never)]
pub(super) fn copy_exactly(from: &[u8], out: &mut [u8], at: u64) {
    if at + from.len() as u64 <= out.len() as u64 {
        out[at as usize..][..from.len()].copy_from_slice(from);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fields::column::testing::noise;
    use alloc::{vec, vec::Vec};

    #[test]
    fn wide_copies_give_what_exact_ones_do_however_near_the_ends() {
        let text: Vec<u8> = (0..300).map(|index| noise(index) as u8).collect();
        for seed in (0..400_000).step_by(1000) {
            let span = |index: usize, reach: usize| {
                let start = noise(seed + index) % reach;
                Span::new(start, text.len().min(start + noise(!(seed + index)) % 70))
            };
            let piece = |index| Piece { text: span(index, 200), child: index as u32 % 2 };
            let template = |id| Template { pieces: Span::new(0, id), tail: span(10 + id, 275) };
            let (templates, pieces) = ((0..4).map(template).collect(), (0..3).map(piece).collect());
            let table = Table { templates, pieces, children: 2 };
            let ids: Vec<_> = (0..8).map(|row| (noise(seed + 20 + row) % 4) as NarrowId).collect();
            let values: Vec<_> = (100..140).map(|index| span(index, 275)).collect();
            let fill = |room: usize, write: &dyn Fn(Filler<'_>) -> u64| {
                let (mut bytes, mut strings) = (vec![0; room], [Span::default(); 8]);
                let out = Output { bytes: &mut bytes, strings: &mut strings, origin: 7 };
                let (table, cursors) = (&table, &mut [0, 20]);
                let len = write(Filler { table, cursors, values: &values, text: &text, out });
                bytes.truncate(len as usize);
                (len, strings.map(Span::range), bytes)
            };
            let exact = fill(4000, &|filler| filler.fill_exactly(&ids, 0, 0));
            for spare in [0, 1, OVERRUN, 2 * OVERRUN, 1000] {
                assert_eq!(fill(exact.0 as usize + spare, &|filler| filler.fill(&ids)), exact);
            }
            assert_eq!(fill(exact.0 as usize / 2, &|filler| filler.fill(&ids)).0, exact.0);
        }
    }
}
