//! The loop that copies templates and values. With checked copies, fields decode a fifth slower.
//!
//! Memory safety rests on this file alone: each copy is held against both slices here, so a faulty span
//! gives wrong bytes or a panic at worst.
#![allow(unsafe_code)]

use crate::fields::Span;
use crate::util::copy::{OVERRUN, copy_wide};
use crate::util::cpu::{dispatch, rarely};

/// Most pieces and values fit this, and half of all wider stores would lie across two cache lines.
const FIRST_COPY: usize = 16;

/// Some text, and the hole after it.
#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub text: Span,
    pub child: u32,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Template {
    /// Among the pieces of all templates.
    pub pieces: Span,
    /// The text after the last hole.
    pub tail: Span,
}

pub(super) struct Filler<'a> {
    pub templates: &'a [Template],
    pub pieces: &'a [Piece],
    /// For each child, the place of its next value among the `values`.
    pub cursors: &'a mut [u32],
    pub values: &'a [Span],
    /// What all spans lie in.
    pub text: &'a [u8],
}

impl Filler<'_> {
    /// Writes the rows `ids` to `out`, which has room for them, and tells `note` where each ends.
    #[inline(always)]
    pub fn fill(self, ids: &[u64], out: &mut [u8], mut note: impl FnMut(usize)) {
        let Self { templates, pieces: all_pieces, cursors, values, text } = self;
        // A copy that ends before these has OVERRUN bytes after it.
        let [text_limit, out_limit] =
            [text.len(), out.len()].map(|len| len.saturating_sub(OVERRUN) as u64);
        let end = |span: Span| u64::from(span.start) + u64::from(span.len);
        assert!(all_pieces.iter().all(|piece| end(piece.text) < text_limit));
        dispatch!(move {
            let mut at = 0;
            for &id in ids {
                let Template { pieces, tail } = templates[id as usize];
                for piece in &all_pieces[pieces.start()..pieces.end()] {
                    let cursor = &mut cursors[piece.child as usize];
                    let (before, value) = (piece.text, values[*cursor as usize]);
                    *cursor += 1;
                    let next = at as u64 + u64::from(before.len) + u64::from(value.len);
                    if next < out_limit && end(value) < text_limit {
                        // SAFETY: both sources end OVERRUN bytes before the end of `text`, by the assertion
                        // and the test above. Both copies end as far before the end of `out`.
                        unsafe {
                            let (from, to) = (text.as_ptr(), out.as_mut_ptr().add(at));
                            copy_wide::<FIRST_COPY>(from.add(before.start()), to, before.len());
                            copy_wide::<FIRST_COPY>(from.add(value.start()), to.add(before.len()), value.len());
                        }
                    } else {
                        rarely();
                        copy_exactly(text, before, out, at);
                        copy_exactly(text, value, out, at + before.len());
                    }
                    at = next as usize;
                }
                if at as u64 + u64::from(tail.len) < out_limit && end(tail) < text_limit {
                    // SAFETY: as above, by the test alone.
                    unsafe { copy_wide::<FIRST_COPY>(text.as_ptr().add(tail.start()), out.as_mut_ptr().add(at), tail.len()) };
                } else {
                    copy_exactly(text, tail, out, at);
                }
                at += tail.len();
                note(at);
            }
        });
    }
}

#[cold]
fn copy_exactly(text: &[u8], span: Span, out: &mut [u8], at: usize) {
    out[at..][..span.len()].copy_from_slice(span.of(text));
}
