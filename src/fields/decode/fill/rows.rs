//! Filling row by row, with wide copies that may run past the end of a span.
//!
//! Memory safety rests on this file alone: each copy is held against both slices here, so a faulty span
//! gives wrong bytes or a panic at worst.
#![allow(unsafe_code)]

use super::Output;
use crate::fields::Span;
use crate::fields::column::templates::table::{Table, Template};
use crate::fields::symbol::Integer;
use crate::util::copy::{OVERRUN, copy_wide};
use crate::util::cpu::{dispatch, rarely};

/// Writes the rows `ids`, and returns their length. For each child, `cursors` has the place of its next
/// value among the `values`. All spans lie in `text`.
pub(super) fn fill(
    table: &Table,
    ids: &[impl Integer],
    cursors: &mut [u32],
    values: &[Span],
    text: &[u8],
    out: Output<'_>,
) -> u64 {
    let Output { bytes, strings, origin } = out;
    let (templates, all_pieces) = (&table.templates[..], &table.pieces[..]);
    // A copy that ends before these has OVERRUN bytes after it.
    let [text_limit, out_limit] =
        [text.len(), bytes.len()].map(|len| len.saturating_sub(OVERRUN) as u64);
    let end = |span: Span| u64::from(span.start) + u64::from(span.len);
    assert!(
        all_pieces
            .iter()
            .all(|piece| end(piece.text) < text_limit && (piece.child as usize) < cursors.len())
    );
    dispatch!(move {
        let (mut at, mut strings) = (0u64, strings.iter_mut());
        for &id in ids {
            let (Template { pieces, tail }, start) = (templates[id.index()], at);
            for piece in pieces.of(all_pieces) {
                // SAFETY: each child is below the number of cursors, by the assertion.
                let cursor = unsafe { cursors.get_unchecked_mut(piece.child as usize) };
                let (before, value) = (piece.text, values[*cursor as usize]);
                *cursor += 1;
                let middle = at + u64::from(before.len);
                let next = middle + u64::from(value.len);
                if next < out_limit && end(value) < text_limit {
                    // SAFETY: both sources end OVERRUN bytes before the end of `text`, by the assertion
                    // and the test above. Both copies end as far before the end of `bytes`.
                    unsafe {
                        let (from, to) = (text.as_ptr(), bytes.as_mut_ptr());
                        copy_wide::<OVERRUN>(from.add(before.start()), to.add(at as usize), before.len());
                        copy_wide::<OVERRUN>(from.add(value.start()), to.add(middle as usize), value.len());
                    }
                } else {
                    rarely();
                    copy_exactly(before.of(text), bytes, at);
                    copy_exactly(value.of(text), bytes, middle);
                }
                at = next;
            }
            if at + u64::from(tail.len) < out_limit && end(tail) < text_limit {
                // SAFETY: as above, by the test alone.
                unsafe { copy_wide::<OVERRUN>(text.as_ptr().add(tail.start()), bytes.as_mut_ptr().add(at as usize), tail.len()) };
            } else {
                copy_exactly(tail.of(text), bytes, at);
            }
            at += u64::from(tail.len);
            if let Some(string) = strings.next() {
                *string = Span { start: (origin as u64 + start) as u32, len: (at - start) as u32 };
            }
        }
        at
    })
}

/// Copies nothing if it does not fit.
#[cold]
pub(super) fn copy_exactly(from: &[u8], out: &mut [u8], at: u64) {
    if at + from.len() as u64 <= out.len() as u64 {
        out[at as usize..][..from.len()].copy_from_slice(from);
    }
}
