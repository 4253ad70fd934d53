//! What a splitter makes: the template of each row, and the values of its holes.

use alloc::vec::Vec;
use core::convert::identity;
use core::ops::Range;

use super::keys::Key;
use super::scan::skip_piece;
use super::templates::Templates;
use crate::Error;
use crate::fields::{Memory, Span};
use crate::util::bits::load_padded;
use crate::util::buffer::{Buffer, try_grow, try_hold};
use crate::util::cpu::{Cpu, dispatch};

/// No splitter makes a row with more holes.
pub(super) const MAX_ROW_HOLES: usize = 1 << 13;
const COPIED_LEN: usize = Span::COPIED_LEN;
/// The rows that are kept for comparing later ones with, as a power of two. They take 32 KiB.
const PRECEDENT_BITS: u32 = 10;

/// Rows in order.
#[derive(Default)]
pub(in crate::fields) struct Rows {
    pub ids: Vec<u32>,
    /// Row by row.
    pub values: Vec<Span>,
    /// Those of the holes of the row under way, unless all go by their text.
    keys: Vec<Key>,
    /// That of the last row's template.
    outline: Buffer,
    /// By their shape, and by a hash of some of their pieces' bytes. Those of an earlier `round` are void.
    precedents: Vec<Precedent>,
    round: u64,
}

/// A row that stands for its template.
#[derive(Clone, Copy, Default)]
struct Precedent {
    round: u64,
    hash: u32,
    id: u32,
    row: Span,
    values: Span,
}

/// The length of a row, and a hash of what decides where its values are. Only its last byte may be zero.
#[derive(Clone, Copy)]
pub(super) struct Shape {
    pub len: u32,
    pub hash: u32,
}

impl Rows {
    pub fn clear(&mut self) {
        self.ids.clear();
        self.values.clear();
        self.round += 1;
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
        try_hold(&mut self.rows.precedents, 1 << PRECEDENT_BITS)?;
        self.rows.precedents.resize(1 << PRECEDENT_BITS, Precedent::default());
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
        let first = values.len() - keys.len();
        let holes = values[first..].iter().copied().zip(keys.drain(..));
        let len = write_outline(self.text, self.position..end, holes, outline);
        self.add_row(len, first, end)
    }

    /// The same for a row whose values, from the `first` on, were added to the rows directly. Each gets its
    /// column by the text before it. Most rows are like an earlier one, with which they are compared in place.
    #[inline(always)]
    pub(super) fn end_row_by_text(&mut self, cpu: Cpu, first: usize, end: usize) {
        let (text, Rows { values, ids, precedents, round, .. }) = (self.text, &mut *self.rows);
        let (row, new) = (Span::new(self.position, end), &values[first..]);
        let own = Span::new(first, values.len());
        let hash = (glance(text, row, new) >> 32) as u32;
        let old = precedents[place(hash)];
        if old.round == *round
            && have_same_pieces(cpu, text, (old.row, old.values.of(values)), (row, new))
        {
            ids.push(old.id);
            self.position = end;
        } else {
            self.end_unprecedented_row(own, row, hash);
        }
    }

    /// Adds a row of this `shape` if an earlier one had it and the same pieces. Its values are then in the same
    /// places, and need not be searched for.
    #[inline(always)]
    pub(super) fn repeat_shape(&mut self, cpu: Cpu, shape: Shape) -> bool {
        let (text, Rows { values, ids, precedents, round, .. }) = (self.text, &mut *self.rows);
        let old = precedents[place(shape.hash)];
        if (old.round, old.hash, old.row.len) != (*round, shape.hash, shape.len) {
            return false;
        }
        let (first, row) = (values.len(), Span { start: self.position as u32, len: shape.len });
        for index in old.values.range() {
            let value = values[index];
            values.push(Span { start: row.start + (value.start - old.row.start), ..value });
        }
        let new = &values[first..];
        let has_zero =
            new.last().is_some_and(|last| last.end() == row.end()) && row.of(text).ends_with(&[0]);
        if has_zero || !have_same_pieces(cpu, text, (old.row, old.values.of(values)), (row, new)) {
            values.truncate(first);
            return false;
        }
        ids.push(old.id);
        self.position = row.end();
        true
    }

    /// Does what [`end_row_by_text`](Self::end_row_by_text) does. If the row is all that the `shape` covers, it is
    /// kept for later ones.
    #[inline(always)]
    pub(super) fn end_shaped_row(
        &mut self,
        cpu: Cpu,
        first: usize,
        end: usize,
        shape: Option<Shape>,
    ) {
        let row = Span::new(self.position, end);
        self.end_row_by_text(cpu, first, end);
        let Rows { values, ids, precedents, round, .. } = &mut *self.rows;
        if let (Some(Shape { len, hash }), Some(&id)) = (shape, ids.last())
            && len == row.len
        {
            let values = Span::new(first, values.len());
            precedents[place(hash)] = Precedent { round: *round, hash, id, row, values };
        }
    }

    #[inline(never)]
    fn end_unprecedented_row(&mut self, values: Span, row: Span, hash: u32) {
        dispatch!(move {
            let holes = values.of(&self.rows.values).iter().map(|&value| (value, Key::BY_TEXT));
            let len = write_outline(self.text, row.range(), holes, &mut self.rows.outline);
            let id = self.add_row(len, values.start(), row.end());
            self.rows.precedents[place(hash)] = Precedent { round: self.rows.round, hash, id, row, values };
        });
    }

    #[inline(always)]
    fn add_row(&mut self, outline_len: usize, first_value: usize, end: usize) -> u32 {
        let (outline, rows) =
            (self.rows.outline.spare(outline_len + COPIED_LEN), self.rows.ids.len());
        let id = self.templates.id_of(
            outline,
            outline_len,
            (self.text, &self.rows.values[first_value..]),
            rows,
        );
        self.rows.ids.push(id);
        self.position = end;
        id
    }

    /// The holes after which a row ends, if that is `usual`. Where keys come in any order, each gets a row.
    #[inline(always)]
    pub(super) fn most_holes(&self, usual: usize) -> usize {
        if self.templates.has_random_order() { 1 } else { usual }
    }

    /// The length of the templates that the decoder does not have yet, and the number of their holes.
    pub(super) fn unsent(&self) -> (usize, usize) {
        self.templates.unsent()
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

#[inline(always)]
fn place(hash: u32) -> usize {
    (hash >> (32 - PRECEDENT_BITS)) as usize
}

/// A hash of the length and the first bytes of each piece of `row`.
#[inline(always)]
fn glance(text: &[u8], row: Span, values: &[Span]) -> u64 {
    let add = |hash: u64, start: u32, end: u32| {
        let head = load_padded(text, start as usize).unbounded_shl(64 - 8 * (end - start).min(8));
        (hash.rotate_left(23) ^ head)
            .wrapping_add((end - start).into())
            .wrapping_mul(0x9E37_79B9_7F4A_7C15)
    };
    let step =
        |(hash, start), value: &Span| (add(hash, start, value.start), value.start + value.len);
    let (hash, start) = values.iter().fold((1, row.start), step);
    add(hash, start, row.start + row.len)
}

/// Each of the two is a row and its values.
#[inline(always)]
fn have_same_pieces(cpu: Cpu, text: &[u8], old: (Span, &[Span]), new: (Span, &[Span])) -> bool {
    let (mut old_at, mut at) = (old.0.start(), new.0.start());
    if old.1.len() != new.1.len() {
        return false;
    }
    for (old_value, value) in old.1.iter().zip(new.1) {
        if skip_piece(cpu, text, at, old_at..old_value.start()) != Some(value.start()) {
            return false;
        }
        (old_at, at) = (old_value.end(), value.end());
    }
    skip_piece(cpu, text, at, old_at..old.0.end()) == Some(new.0.end())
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

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether the `second` row repeats the `first`, whose value is at 2 to 4, if their hashes are the same.
    fn is_repeated(first: &str, second: &str) -> bool {
        let text = [first, second, &" ".repeat(64)].concat();
        let (mut rows, mut templates) = Default::default();
        Rows::clear(&mut rows);
        let mut out = RowWriter::new(text.as_bytes(), &mut rows, &mut templates);
        out.reserve(text.len(), text.len()).unwrap();
        let [old, new] = [first, second].map(|row| Shape { len: row.len() as u32, hash: 7 });
        out.rows.values.push(Span::new(2, 4));
        out.end_shaped_row(Cpu::BASELINE, 0, first.len(), Some(old));
        let is_repeated = out.repeat_shape(Cpu::BASELINE, new);
        let values = out.rows.values.iter().map(|value| &text[value.range()]);
        assert!(values.eq([&first[2..4]].into_iter().chain(is_repeated.then(|| &second[2..4]))));
        is_repeated
    }

    #[test]
    fn a_shape_is_only_a_guess() {
        assert!(is_repeated("a 12 b\n", "a 34 b\n") && is_repeated("a 12", "a 34"));
        for other in ["c 34 b\n", "a 34 c\n", "a 34 b\n\n"] {
            assert!(!is_repeated("a 12 b\n", other));
        }
        assert!(!is_repeated("a 12", "a 3\0"), "no value may hold a zero byte");
    }
}
