//! What a splitter makes: the template of each row, and the values of its holes.

use alloc::vec::Vec;
use core::convert::identity;
use core::ops::Range;

use twox_hash::XxHash3_64;

use crate::Error;
use crate::fields::interner::Interner;
use crate::fields::varint::put_varint;
use crate::fields::{FIRST_CHILD, Memory, RAW_PIECE, Span, TEMPLATE_END};
use crate::util::buffer::{Buffer, grown, try_grow, try_hold};

/// Further keys share one column. This leaves room for the children of these within the format's limit.
const MAX_CHILDREN: usize = 2500;
/// No splitter makes a row with more holes.
const MAX_ROW_HOLES: usize = 1 << 13;
/// The room for unsent templates that a column keeps. Most come in its first block.
const MOST_KEPT_UNSENT: usize = 64 << 10;
const COPIED_LEN: usize = Span::COPIED_LEN;

/// Holes with the same key share a column.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Key(u32);

impl Key {
    /// Stands for a hash of the template up to the hole, which is worked out only if that is new.
    pub const BY_PREFIX: Self = Self(0);
    /// Whatever no splitter understands, such as the part of a row with which a block starts.
    pub const REST: Self = Self(2);
    const NO_HOLE: Self = Self(4);

    /// A key that is none of those above.
    #[inline(always)]
    pub fn hashed(hash: u64) -> Self {
        Self((hash >> 32) as u32 | 1)
    }
}

/// The templates of one column, as the encoder knows them.
#[derive(Default)]
pub(in crate::fields) struct Templates {
    outlines: Interner,
    keys: Interner,
    /// The child of each hole, and for each template where its holes end.
    holes: Vec<u32>,
    ends: Vec<u32>,
    /// For each template, the one that followed it last. And that of the last row.
    successors: Vec<u32>,
    last: u32,
    /// The templates that the decoder has not been given yet, as the text part has them.
    unsent: Buffer,
    /// Why one could not be added.
    failure: Option<Error>,
}

/// How many templates a column has at some time, and how many pieces with their tails.
#[derive(Clone, Copy)]
pub(in crate::fields) struct Mark {
    pub len: usize,
    pub size: usize,
}

impl Mark {
    pub fn holes(self) -> usize {
        self.size - self.len
    }
}

impl Templates {
    pub fn clear(&mut self) {
        self.outlines.clear();
        self.keys.clear();
        self.holes.clear();
        self.ends.clear();
        self.successors.clear();
        self.last = 0;
        self.unsent.clear();
        self.failure = None;
    }

    pub fn memory(&self) -> Memory {
        // Counting the rows takes as much again.
        let counters = Memory::of(&self.successors) + Memory::of(&self.successors);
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

    pub fn unsent_len(&self) -> usize {
        self.unsent.len()
    }

    /// Moves the templates that the decoder does not have yet to the `text` part.
    pub fn send(&mut self, text: &mut Buffer) -> Result<(), Error> {
        text.try_extend(&self.unsent)?;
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

    pub fn children(&self) -> usize {
        self.keys.len()
    }

    #[inline(always)]
    pub fn holes(&self, id: usize) -> &[u32] {
        let start = id.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.holes[start as usize..self.ends[id] as usize]
    }

    #[inline(never)]
    fn add(&mut self, mut outline: &[u8]) {
        // Each piece has eight bytes before it in the outline, which is more than it takes here.
        let reserved = try_grow(&mut self.holes, MAX_ROW_HOLES.min(outline.len() / 8))
            .and_then(|()| try_grow(&mut self.ends, 1))
            .and_then(|()| try_grow(&mut self.successors, 1))
            .and_then(|()| self.unsent.try_spare(outline.len() + 16).map(drop));
        if let Err(error) = reserved {
            self.failure = Some(error);
            return;
        }
        let mut prefix = 0;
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
                Key::BY_PREFIX => {
                    prefix = XxHash3_64::oneshot_with_seed(prefix, piece);
                    self.add_hole(Key::hashed(prefix))
                }
                key => self.add_hole(key),
            };
            put_varint(code, &mut self.unsent);
        }
        self.successors.push(self.ends.len() as u32);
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

/// Rows in order.
#[derive(Default)]
pub(in crate::fields) struct Rows {
    pub ids: Vec<u32>,
    /// Row by row.
    pub values: Vec<Span>,
    /// Those of the holes of the row under way, unless all are by prefix.
    keys: Vec<Key>,
    /// The last row's template: for each piece its length and the key of the hole after it, then its bytes.
    outline: Buffer,
}

impl Rows {
    pub fn clear(&mut self) {
        self.ids.clear();
        self.values.clear();
    }

    pub fn memory(&self) -> Memory {
        Memory::of(&self.ids) + Memory::of(&self.values)
    }
}

/// Adds rows that are made of `text`, from left to right and without gaps.
pub(in crate::fields) struct RowWriter<'a> {
    pub(super) text: &'a [u8],
    /// Everything before this is in a whole row.
    pub(super) position: usize,
    pub(super) rows: &'a mut Rows,
    templates: &'a mut Templates,
}

impl<'a> RowWriter<'a> {
    pub fn new(text: &'a [u8], rows: &'a mut Rows, templates: &'a mut Templates) -> Self {
        Self { text, position: 0, rows, templates }
    }

    /// Gets the memory for the rows in the next `len` bytes, and for the one that may go on beyond them.
    /// None is longer than `longest_row`. The loops that add them do not ask for any.
    pub fn reserve(&mut self, len: usize, longest_row: usize) -> Result<(), Error> {
        // A short row of a table gets the fields that it lacks, which at most doubles them.
        let holes = MAX_ROW_HOLES.min(2 * longest_row);
        try_grow(&mut self.rows.ids, len + 1)?;
        try_grow(&mut self.rows.values, 2 * len + holes)?;
        try_hold(&mut self.rows.keys, holes)?;
        self.rows.outline.try_hold(longest_row + 8 * holes + 3 * COPIED_LEN)
    }

    /// What the rows and the templates need so far, or why that could not be had.
    pub fn memory(&self) -> Result<usize, Error> {
        self.templates.check().map(|()| (self.rows.memory() + self.templates.memory()).needed)
    }

    /// Makes `start..end` a value of the row under way. It must not hold a zero byte.
    #[inline(always)]
    pub(super) fn hole(&mut self, start: usize, end: usize, key: Key) {
        self.rows.values.push(Span::new(start, end));
        self.rows.keys.push(key);
    }

    /// Ends the row at `end`, and returns the id of its template.
    #[inline(always)]
    pub(super) fn end_row(&mut self, end: usize) -> u32 {
        let Rows { values, keys, outline, .. } = &mut *self.rows;
        let holes = values[values.len() - keys.len()..].iter().copied().zip(keys.drain(..));
        let len = write_outline(self.text, self.position..end, holes, outline);
        self.add_row(len, end)
    }

    /// The same for a row whose `count` values were added to the rows directly. Each gets its column by
    /// the text before it.
    #[inline(always)]
    pub(super) fn end_row_by_prefixes(&mut self, count: usize, end: usize) {
        let Rows { values, outline, .. } = &mut *self.rows;
        let holes = values[values.len() - count..].iter().map(|&value| (value, Key::BY_PREFIX));
        let len = write_outline(self.text, self.position..end, holes, outline);
        self.add_row(len, end);
    }

    #[inline(always)]
    fn add_row(&mut self, outline_len: usize, end: usize) -> u32 {
        let (outline, templates) =
            (self.rows.outline.spare(outline_len + COPIED_LEN), &mut *self.templates);
        let guess = templates.successors.get(templates.last as usize).copied().unwrap_or(0);
        let id = templates.outlines.intern_guessing(outline, Span::new(0, outline_len), guess);
        if id as usize == templates.len() {
            templates.add(&outline[..outline_len]);
        }
        if let Some(successor) = templates.successors.get_mut(templates.last as usize) {
            *successor = id;
        }
        templates.last = id;
        self.rows.ids.push(id);
        self.position = end;
        id
    }

    pub(super) fn template_count(&self) -> usize {
        self.templates.len()
    }

    /// Makes a row of one value, which ends at `end`, unless that is empty.
    pub(super) fn rest(&mut self, end: usize) {
        if end > self.position {
            self.hole(self.position, end, Key::REST);
            self.end_row(end);
        }
    }
}

/// Writes the template of `row` to the room of `outline`, and returns its length.
#[inline(always)]
fn write_outline(
    text: &[u8],
    row: Range<usize>,
    holes: impl ExactSizeIterator<Item = (Span, Key)>,
    outline: &mut Buffer,
) -> usize {
    let room = outline.spare(row.len() + 8 * holes.len() + 8 + COPIED_LEN);
    let (mut len, mut start) = (0, row.start as u32);
    let mut add = identity(
        #[inline(always)]
        |end: u32, key: Key, next: u32| {
            let piece = Span { start, len: end - start };
            let (head, room) = room[len..].split_at_mut(8);
            head.copy_from_slice(&(u64::from(key.0) << 32 | u64::from(piece.len)).to_le_bytes());
            piece.copy_wide(text, room);
            (len, start) = (len + 8 + piece.len(), next);
        },
    );
    for (value, key) in holes {
        add(value.start, key, value.start + value.len);
    }
    add(row.end as u32, Key::NO_HOLE, 0);
    len
}
