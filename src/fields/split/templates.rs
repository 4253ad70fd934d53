//! The templates of a column, as the encoder knows them.
//!
//! A template is looked up by its *outline*: for each piece its length and the key of the hole after it, and
//! then its bytes.

use alloc::vec::Vec;

use super::keys::{Key, KeyOrder};
use super::rows::MAX_ROW_HOLES;
use crate::Error;
use crate::fields::interner::Interner;
use crate::fields::varint::put_varint;
use crate::fields::{FIRST_CHILD, Memory, RAW_PIECE, Span, TEMPLATE_END};
use crate::util::buffer::{Buffer, grown, try_grow};

/// Further keys share one column. This leaves room for the children of these within the format's limit.
const MAX_CHILDREN: usize = 2500;
/// The room for unsent templates that a column keeps. Most come in its first block.
const MOST_KEPT_UNSENT: usize = 64 << 10;

#[derive(Default)]
pub(in crate::fields) struct Templates {
    outlines: Interner,
    keys: Interner,
    /// The child of each hole, and for each template where its holes end.
    holes: Vec<u32>,
    ends: Vec<u32>,
    /// That of the last row.
    last: u32,
    order: KeyOrder,
    /// The templates that the decoder has not been given yet, as the text part has them.
    unsent: Buffer,
    sent_holes: usize,
    /// Why one could not be added.
    failure: Option<Error>,
}

/// How many templates a column has at some time, and how many pieces with their tails.
#[derive(Clone, Copy)]
pub(in crate::fields) struct Mark {
    pub len: usize,
    pub size: usize,
}

impl Templates {
    pub fn clear(&mut self) {
        self.outlines.clear();
        self.keys.clear();
        self.holes.clear();
        self.ends.clear();
        (self.last, self.order, self.sent_holes) = Default::default();
        self.unsent.clear();
        self.failure = None;
    }

    pub fn memory(&self) -> Memory {
        // Counting the rows takes as much again.
        let counters = Memory::of(&self.ends) + Memory::of(&self.ends);
        let unsent = Memory { needed: grown(self.unsent.len()), held: self.unsent.capacity() };
        let lists = Memory::of(&self.holes) + Memory::of(&self.ends) + counters + unsent;
        self.outlines.memory() + self.keys.memory() + lists
    }

    /// Whether there was memory for all templates so far.
    pub fn check(&self) -> Result<(), Error> {
        self.failure.clone().map_or(Ok(()), Err).and(self.outlines.check()).and(self.keys.check())
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn mark(&self) -> Mark {
        Mark { len: self.ends.len(), size: self.ends.len() + self.holes.len() }
    }

    /// Moves the templates that the decoder does not have yet to the `text` part.
    pub fn send(&mut self, text: &mut Buffer) -> Result<(), Error> {
        text.try_extend(&self.unsent)?;
        self.sent_holes = self.holes.len();
        self.unsent.clear();
        if self.unsent.capacity() > MOST_KEPT_UNSENT {
            self.unsent.shrink();
        }
        Ok(())
    }

    /// Whether a template may have two holes for one child. Only rising children rule that out cheaply.
    pub fn repeats_a_child(&self, id: usize) -> bool {
        !self.holes(id).is_sorted_by(|child, next| child < next)
    }

    /// That of the holes of `child`.
    pub fn key(&self, child: usize) -> Key {
        Key(self.keys.first_word(child) as u32)
    }

    pub fn children(&self) -> usize {
        self.keys.len()
    }

    #[inline(always)]
    pub fn holes(&self, id: usize) -> &[u32] {
        let start = id.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.holes[start as usize..self.ends[id] as usize]
    }

    pub(super) fn has_random_order(&self) -> bool {
        self.order.is_random
    }

    /// The length of those that the decoder does not have yet, and the number of their holes.
    pub(super) fn unsent(&self) -> (usize, usize) {
        (self.unsent.len(), self.holes.len() - self.sent_holes)
    }

    /// The id of the template whose outline has the first `len` bytes of `padded`. It is that of the row with
    /// these `values` in their `text`, before which the block has that many `rows`.
    #[inline(always)]
    pub(super) fn id_of(
        &mut self,
        padded: &[u8],
        len: usize,
        (text, values): (&[u8], &[Span]),
        rows: usize,
    ) -> u32 {
        self.last = self.outlines.intern_guessing(padded, Span::new(0, len), self.last);
        if self.last as usize == self.len() {
            self.order.rows = self.order.rows.max(rows);
            self.add(&padded[..len], text, values);
        }
        self.last
    }

    /// The `values` in `text` are those of its first row.
    #[inline(never)]
    fn add(&mut self, mut outline: &[u8], text: &[u8], values: &[Span]) {
        // Each piece has eight bytes before it in the outline, which is more than it takes here.
        let reserved = try_grow(&mut self.holes, MAX_ROW_HOLES.min(outline.len() / 8))
            .and_then(|()| try_grow(&mut self.ends, 1))
            .and_then(|()| self.unsent.try_spare(outline.len() + 16).map(drop));
        if let Err(error) = reserved {
            self.failure = Some(error);
            return;
        }
        let (mut before, known_children, first_hole) =
            (Key::NO_HOLE, self.keys.len(), self.holes.len());
        while let Some((head, rest)) = outline.split_first_chunk() {
            let head = u64::from_le_bytes(*head);
            let (key, piece);
            (key, (piece, outline)) =
                (Key((head >> 32) as u32), rest.split_at(head as u32 as usize));
            if piece.contains(&0) {
                self.unsent.extend(&[0, RAW_PIECE as u8]);
                put_varint(piece.len() as u64, &mut self.unsent);
                self.unsent.extend(piece);
            } else {
                self.unsent.extend(piece);
                self.unsent.extend(&[0]);
            }
            let code = match key {
                Key::NO_HOLE => TEMPLATE_END,
                Key::BY_TEXT => {
                    before =
                        Key::after(piece, values[self.holes.len() - first_hole].of(text), before);
                    self.add_hole(before)
                }
                key => self.add_hole(key),
            };
            put_varint(code, &mut self.unsent);
        }
        if self.keys.len() == known_children {
            self.order.note(&self.holes[first_hole..]);
        }
        self.ends.push(self.holes.len() as u32);
    }

    /// Returns its code.
    fn add_hole(&mut self, key: Key) -> u64 {
        let mut child = self.keys.intern(&key.0.to_le_bytes(), Span::new(0, 4));
        if child as usize > MAX_CHILDREN {
            self.keys.truncate(child as usize);
            child = MAX_CHILDREN as u32;
        }
        self.holes.push(child);
        FIRST_CHILD + u64::from(child)
    }
}
