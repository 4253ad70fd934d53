//! Writing the sequences of a block.

use crate::raw::lz4::{LONG, MIN_MATCH};
use crate::util::cpu::rarely;

/// Other decoders rely on a block that ends with so many literals, and has no match that starts within
/// so many bytes of its end.
pub(super) const LAST_LITERALS: usize = 5;
pub(super) const LAST_MATCH_LIMIT: usize = 12;

/// Its output must have the [bound](crate::raw::lz4::bound) of the block.
pub(super) struct SequenceWriter<'a> {
    pub text: &'a [u8],
    /// Where the last match ended.
    pub literal_start: usize,
    pub out: &'a mut [u8],
    pub len: usize,
}

impl SequenceWriter<'_> {
    /// Writes the literals up to `start`, and a match there.
    #[inline(always)]
    pub fn add(&mut self, start: usize, len: usize, distance: usize) {
        let (run, more) = (start - self.literal_start, len - MIN_MATCH);
        let (literals, room) = (
            self.text[self.literal_start..].first_chunk::<16>(),
            self.out[self.len..].first_chunk_mut::<20>(),
        );
        match (literals, room) {
            (Some(literals), Some(room)) if run < LONG && more < LONG + 255 => {
                room[0] = (run << 4 | more.min(LONG)) as u8;
                room[1..17].copy_from_slice(literals);
                let fields = distance as u32 | (more.wrapping_sub(LONG) as u32) << 16;
                room[1 + run..][..4].copy_from_slice(&fields.to_le_bytes());
                self.len += run + 3 + usize::from(more >= LONG);
            }
            _ => {
                rarely();
                let mut at =
                    put_literals(&self.text[self.literal_start..start], more, self.out, self.len);
                self.out[at..][..2].copy_from_slice(&(distance as u16).to_le_bytes());
                at = put_rest(more, self.out, at + 2);
                self.len = at;
            }
        }
        self.literal_start = start + len;
    }

    /// Writes the last literals, and returns the length of the block.
    #[inline(always)]
    pub fn finish(self) -> usize {
        put_literals(&self.text[self.literal_start..], 0, self.out, self.len)
    }
}

/// Writes a token and its literals at `at`, and returns where they end.
#[inline]
fn put_literals(literals: &[u8], more: usize, out: &mut [u8], at: usize) -> usize {
    out[at] = (literals.len().min(LONG) << 4 | more.min(LONG)) as u8;
    let at = put_rest(literals.len(), out, at + 1);
    out[at..][..literals.len()].copy_from_slice(literals);
    at + literals.len()
}

/// The same for what half a token cannot hold of `len`.
#[inline(always)]
fn put_rest(len: usize, out: &mut [u8], mut at: usize) -> usize {
    let Some(mut rest) = len.checked_sub(LONG) else { return at };
    while rest >= 255 {
        (out[at], rest, at) = (255, rest - 255, at + 1);
    }
    out[at] = rest as u8;
    at + 1
}

/// The bytes that `put_rest` writes.
#[inline(always)]
pub(super) fn rest_len(len: usize) -> usize {
    (len + 255 - LONG) / 255
}
