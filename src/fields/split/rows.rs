//! What a splitter makes: the template of each row, and the values of its holes.

use alloc::vec::Vec;
use core::convert::identity;
use core::ops::Range;

use twox_hash::XxHash3_64;

use super::scan::skip_piece;
use crate::Error;
use crate::fields::interner::Interner;
use crate::fields::varint::put_varint;
use crate::fields::{FIRST_CHILD, Memory, RAW_PIECE, Span, TEMPLATE_END};
use crate::util::bits::load_padded;
use crate::util::buffer::{Buffer, grown, try_grow, try_hold};
use crate::util::cpu::{Cpu, dispatch};

/// Further keys share one column. This leaves room for the children of these within the format's limit.
const MAX_CHILDREN: usize = 2500;
/// No splitter makes a row with more holes.
pub(super) const MAX_ROW_HOLES: usize = 1 << 13;
/// The room for unsent templates that a column keeps. Most come in its first block.
const MOST_KEPT_UNSENT: usize = 64 << 10;
const COPIED_LEN: usize = Span::COPIED_LEN;
/// The end of a piece that is searched for the name of its hole. Shorter words are units or parts of ids.
const MIN_NAME_LEN: usize = 3;
const MAX_NAME_LEN: usize = 40;
/// From this length on, hexadecimal values are ids. All of one length share a column, since an id comes
/// again under other names.
const MIN_ID_LEN: usize = 32;
/// The rows that are kept for comparing later ones with, as a power of two. They take 12 KiB.
const PRECEDENT_BITS: u32 = 9;
/// A template is shuffled if the number of its child falls at one hole in this many.
const HOLES_PER_FALL: usize = 6;
/// Keys come in any order once this many templates are shuffled, and more than the second part of all rows.
const MIN_SHUFFLED: usize = 24;
const SHUFFLED_PART: usize = 4;

/// Holes with the same key share a column.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Key(u32);

impl Key {
    /// Stands for a hash of the text before the hole, which is worked out only for a new template.
    const BY_TEXT: Self = Self(0);
    /// Whatever no splitter understands, such as the part of a row with which a block starts.
    pub const REST: Self = Self(2);
    const NO_HOLE: Self = Self(4);

    /// A key that is none of those above.
    #[inline(always)]
    pub fn hashed(hash: u64) -> Self {
        Self((hash >> 32) as u32 | 1)
    }

    /// The key of the hole after `piece`, whose first `value` is this. The piece's last word names it, as in
    /// `from 10.0.0.1` and `user=root`, whichever template it is in. Without a word, it goes by the piece and the
    /// key of the hole `before`.
    fn after(piece: &[u8], value: &[u8], before: Self) -> Self {
        let is_id = |byte: &u8| byte.is_ascii_hexdigit() || *byte == b'-';
        if value.len() >= MIN_ID_LEN && value.iter().all(is_id) {
            return Self::hashed(XxHash3_64::oneshot(&(value.len() as u32).to_le_bytes()));
        }
        let tail = &piece[piece.len().saturating_sub(MAX_NAME_LEN)..];
        let is_letter = |byte: &u8| byte.is_ascii_alphabetic() || *byte == b'_';
        let end = tail.iter().rposition(is_letter).map_or(0, |last| last + 1);
        let start = tail[..end].iter().rposition(|byte| !is_letter(byte)).map_or(0, |gap| gap + 1);
        // In `task 7`, the number counts something in this message alone.
        let is_count = tail.ends_with(b" ")
            && value.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b'-' | b' '))
            && value.iter().filter(|&&byte| byte == b'.').count() < 2;
        Self::hashed(if end - start < MIN_NAME_LEN || is_count {
            XxHash3_64::oneshot_with_seed(before.0.into(), tail)
        } else {
            XxHash3_64::oneshot(&tail[start..])
        })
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
    /// That of the last row.
    last: u32,
    order: KeyOrder,
    /// The templates that the decoder has not been given yet, as the text part has them.
    unsent: Buffer,
    sent_holes: usize,
    /// Why one could not be added.
    failure: Option<Error>,
}

/// Tells whether a column's rows have their keys in any order, which would give each a template of its own.
#[derive(Default)]
struct KeyOrder {
    rows: usize,
    shuffled: usize,
    is_random: bool,
}

impl KeyOrder {
    /// Takes note of a new template, whose `holes` name only children that there were before. Those are
    /// numbered as they first came, so in a fixed order most numbers rise.
    fn note(&mut self, holes: &[u32]) {
        let falls = holes.windows(2).filter(|pair| pair[0] > pair[1]).count();
        self.shuffled += usize::from(falls >= 2 && falls * HOLES_PER_FALL >= holes.len());
        self.is_random |=
            self.shuffled >= MIN_SHUFFLED && self.shuffled > self.rows / SHUFFLED_PART;
    }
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

    pub fn children(&self) -> usize {
        self.keys.len()
    }

    #[inline(always)]
    pub fn holes(&self, id: usize) -> &[u32] {
        let start = id.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.holes[start as usize..self.ends[id] as usize]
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

/// Rows in order.
#[derive(Default)]
pub(in crate::fields) struct Rows {
    pub ids: Vec<u32>,
    /// Row by row.
    pub values: Vec<Span>,
    /// Those of the holes of the row under way, unless all go by their text.
    keys: Vec<Key>,
    /// The last row's template: for each piece its length and the key of the hole after it, then its bytes.
    outline: Buffer,
    /// By a hash of some of their pieces' bytes. Those of an earlier `round` are void.
    precedents: Vec<Precedent>,
    round: u64,
}

/// A row that stands for its template.
#[derive(Clone, Copy, Default)]
struct Precedent {
    round: u64,
    id: u32,
    row: Span,
    values: Span,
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
        let place = (glance(text, row, new) >> (64 - PRECEDENT_BITS)) as usize;
        let old = precedents[place];
        if old.round == *round
            && have_same_pieces(cpu, text, (old.row, old.values.of(values)), (row, new))
        {
            ids.push(old.id);
            self.position = end;
        } else {
            self.end_unprecedented_row(own, row, place);
        }
    }

    #[inline(never)]
    fn end_unprecedented_row(&mut self, values: Span, row: Span, place: usize) {
        dispatch!(move {
            let holes = values.of(&self.rows.values).iter().map(|&value| (value, Key::BY_TEXT));
            let len = write_outline(self.text, row.range(), holes, &mut self.rows.outline);
            let id = self.add_row(len, values.start(), row.end());
            self.rows.precedents[place] = Precedent { round: self.rows.round, id, row, values };
        });
    }

    #[inline(always)]
    fn add_row(&mut self, outline_len: usize, first_value: usize, end: usize) -> u32 {
        let (outline, templates) =
            (self.rows.outline.spare(outline_len + COPIED_LEN), &mut *self.templates);
        let id =
            templates.outlines.intern_guessing(outline, Span::new(0, outline_len), templates.last);
        if id as usize == templates.len() {
            templates.order.rows = templates.order.rows.max(self.rows.ids.len());
            templates.add(&outline[..outline_len], self.text, &self.rows.values[first_value..]);
        }
        templates.last = id;
        self.rows.ids.push(id);
        self.position = end;
        id
    }

    /// The holes after which a row ends, if that is `usual`. Where keys come in any order, each gets a row.
    #[inline(always)]
    pub(super) fn most_holes(&self, usual: usize) -> usize {
        if self.templates.order.is_random { 1 } else { usual }
    }

    /// The length of the templates that the decoder does not have yet, and the number of their holes.
    pub(super) fn unsent(&self) -> (usize, usize) {
        (self.templates.unsent.len(), self.templates.holes.len() - self.templates.sent_holes)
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
