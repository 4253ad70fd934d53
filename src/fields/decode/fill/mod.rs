//! Filling templates with the values of their holes, in one of two ways.
//!
//! Long runs of rows with one template, as in a table, go by [`tiles`]: column by column, a few rows at a
//! time. Any other rows go one by one, in [`rows`], from a string for each value. So do those whose ids are wide.

mod lines;
mod rows;
mod tiles;

use alloc::vec::Vec;

use super::body::{Body, PADDING};
use super::values::add_made;
use super::{Decoder, Failure, Values};
use crate::fields::column::templates::table::{Piece, Table, Template};
use crate::fields::tree::ColumnId;
use crate::fields::{Span, max_made_len};
use crate::util::buffer::{Buffer, try_grow};
use crate::{Damage, Error};
use rows::Filler;

/// That of the tiles, and of printing.
pub(super) const SCRATCH_MEMORY: usize = tiles::MEMORY + (32 << 10);
/// Joining a constant to a template's text takes about as long as filling this many rows with it.
const MIN_FOLDED_ROWS: usize = 3;

/// The rows of a column of templates, once its children are read.
#[derive(Clone, Copy)]
pub(in crate::fields) struct Rows {
    pub column: ColumnId,
    pub depth: usize,
    pub ids: RowIds,
    /// Where its children start among the decoder's.
    pub first_child: usize,
}

/// The template of each row, among the decoder's ids or among its integers.
#[derive(Clone, Copy)]
pub(in crate::fields) enum RowIds {
    Narrow(Span),
    Wide(Span),
}

#[derive(Default)]
pub(super) struct Scratch {
    /// The templates in use, by id. Constant values are part of their text, and a piece names its child by
    /// its turn among those that have values.
    folded: Table,
    /// By child, the place of its next value.
    cursors: Vec<u32>,
    tiles: tiles::Scratch,
}

/// Where rows are written to. What does not fit is left out.
struct Output<'a> {
    bytes: &'a mut [u8],
    /// If the rows are the values of a child, a string for each, and where `bytes` lie in the text.
    strings: &'a mut [Span],
    origin: usize,
}

#[derive(Clone, Copy)]
enum Way {
    Tiles,
    Rows,
}

impl Decoder {
    /// Writes the rows of the root.
    pub(super) fn fill_block(
        &mut self,
        rows: Rows,
        out: &mut [u8],
        body: &mut Body<'_>,
    ) -> Result<(), Failure> {
        let (stated, mut actual) = (self.block_len as u64, self.len_bounds(rows).0);
        if actual <= stated {
            let way = self.prepare(rows, actual as usize, body)?;
            actual = self.fill(way, rows, body.text.with_spare(PADDING), out, Span::default());
        }
        if actual == stated { Ok(()) } else { Err(Damage::Length { stated, actual }.into()) }
    }

    /// Writes the rows of a child behind the text part.
    pub(in crate::fields) fn fill_strings(
        &mut self,
        rows: Rows,
        body: &mut Body<'_>,
    ) -> Result<Values, Failure> {
        let (least, most) = self.len_bounds(rows);
        add_made(&mut { self.made_len }, least, self.block_len)?;
        let way = self.prepare(rows, least as usize, body)?;
        let room = most.min(max_made_len(self.block_len) - self.made_len) as usize + PADDING;
        let (RowIds::Narrow(ids) | RowIds::Wide(ids)) = rows.ids;
        let strings = self.budget.allot(&mut self.strings, ids.len())?;
        // Copies read past their sources, so those are kept apart from what is written.
        body.text.try_spare(room + 2 * PADDING)?;
        body.text.advance(PADDING);
        let origin = body.text.len();
        let (text, out) = body.text.with_spare(room).split_at_mut(origin);
        let len = self.fill(way, rows, text, out, strings);
        add_made(&mut self.made_len, len, self.block_len)?;
        body.text.advance(len as usize);
        self.children.truncate(rows.first_child);
        Ok(Values::of_strings(strings, Span::longest(&self.strings[strings])))
    }

    /// The least and the most that the rows take together. The least counts only what is constant.
    fn len_bounds(&self, rows: Rows) -> (u64, u64) {
        let (table, mut text_len) = (&self.columns[rows.column].templates, 0);
        for (id, count) in self.counts[rows.depth].templates() {
            let Template { pieces, tail } = table.templates[id];
            let pieces = pieces.of(&table.pieces).iter().map(|piece| u64::from(piece.text.len));
            text_len += count as u64 * (pieces.sum::<u64>() + u64::from(tail.len));
        }
        self.children[rows.first_child..].iter().fold(
            (text_len, text_len),
            |(least, most), child| {
                let len = child.count as u64 * child.longest as u64;
                (least + if child.only_string().is_some() { len } else { 0 }, most + len)
            },
        )
    }

    /// Folds the templates, whose rows have `constant_len` bytes that are constant, and gets all that
    /// filling them needs.
    fn prepare(
        &mut self,
        rows: Rows,
        constant_len: usize,
        body: &mut Body<'_>,
    ) -> Result<Way, Failure> {
        body.text.try_spare(constant_len / MIN_FOLDED_ROWS + 2 * PADDING)?;
        self.fold(rows, body.text)?;
        let (count, cursors) = (self.children.len() - rows.first_child, &mut self.filling.cursors);
        cursors.clear();
        try_grow(cursors, count)?;
        cursors.resize(count, 0);
        if self.prepare_tiles(rows, body.text.with_spare(PADDING))? {
            return Ok(Way::Tiles);
        }
        // Most constants have no hole left, and need no strings.
        self.filling.cursors.fill(0);
        for piece in &self.filling.folded.pieces {
            self.filling.cursors[piece.child as usize] = 1;
        }
        for turn in 0..count {
            if self.filling.cursors[turn] != 0 {
                let child = self.children[rows.first_child + turn];
                self.filling.cursors[turn] = self.strings_of(&child, body)?.start;
            }
        }
        Ok(Way::Rows)
    }

    /// Text that has to be joined is put behind `text`.
    fn fold(&mut self, rows: Rows, text: &mut Buffer) -> Result<(), Error> {
        let (table, folded) = (&self.columns[rows.column].templates, &mut self.filling.folded);
        let (counts, children) = (&self.counts[rows.depth], &self.children[rows.first_child..]);
        let missing = table.templates.len().saturating_sub(folded.templates.len());
        try_grow(&mut folded.templates, missing)?;
        folded.templates.resize(folded.templates.len() + missing, Template::default());
        folded.pieces.clear();
        for (id, count) in counts.templates() {
            let (Template { pieces, tail }, first) = (table.templates[id], folded.pieces.len());
            let mut held = Span::default();
            try_grow(&mut folded.pieces, pieces.len())?;
            for piece in pieces.of(&table.pieces) {
                let child = counts.by_child[piece.child as usize];
                held = joined(held, piece.text, text);
                match children[child as usize].only_string().filter(|_| count >= MIN_FOLDED_ROWS) {
                    Some(value) => held = joined(held, value, text),
                    None => folded.pieces.push(Piece { text: core::mem::take(&mut held), child }),
                }
            }
            folded.templates[id] = Template {
                pieces: Span::new(first, folded.pieces.len()),
                tail: joined(held, tail, text),
            };
        }
        Ok(())
    }

    /// Returns the length of the rows. `text` is padded, and `out` follows it if there are `strings` to set.
    fn fill(&mut self, way: Way, rows: Rows, text: &[u8], out: &mut [u8], strings: Span) -> u64 {
        let start = if strings.len == 0 { self.strings.used } else { strings.start() };
        let (values, later) = self.strings.items.split_at_mut(start);
        let out = Output { bytes: out, strings: &mut later[..strings.len()], origin: text.len() };
        let Scratch { folded, cursors, tiles } = &mut self.filling;
        match (way, rows.ids) {
            (_, RowIds::Wide(ids)) => Filler { table: folded, cursors, values, text, out }
                .fill_exactly(&self.numbers.integers[ids], 0, 0),
            (Way::Rows, RowIds::Narrow(ids)) => {
                Filler { table: folded, cursors, values, text, out }.fill(&self.numbers.ids[ids])
            }
            (Way::Tiles, RowIds::Narrow(ids)) => {
                let children = &mut self.children[rows.first_child..];
                let sources = tiles::Sources {
                    text,
                    strings: values,
                    numbers: &self.numbers,
                    columns: &self.columns,
                    formats: &self.formats,
                };
                tiles.fill(
                    folded,
                    &self.numbers.ids[ids],
                    tiles::Children { values: children, cursors },
                    sources,
                    &mut self.printing,
                    out,
                )
            }
        }
    }
}

/// `first` and `second` as one span, which is put behind `text` unless one of them is empty.
#[inline]
fn joined(first: Span, second: Span, text: &mut Buffer) -> Span {
    if first.len == 0 || second.len == 0 {
        return if first.len == 0 { second } else { first };
    }
    let is_last = first.end() == text.len();
    for part in [first, second].into_iter().skip(is_last.into()) {
        let end = text.len();
        text.with_spare(part.len()).copy_within(part.range(), end);
        text.advance(part.len());
    }
    Span::new(text.len() - first.len() - second.len(), text.len())
}
