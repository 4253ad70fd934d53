//! Filling a tile of rows at a time, column by column.
//!
//! A short dictionary or table becomes *cells*: 16 or 32 bytes with the text before the hole, an entry,
//! and their length in the last byte. Appending one is a load and a store.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::lines::{LEAD_LEN, LINE_STEP, Led, Lines, TILE_LEN, Tile, put_string, wide};
use super::{Output, RowIds, Rows};
use crate::Error;
use crate::fields::Span;
use crate::fields::column::templates::counts::{are_runs_long, runs};
use crate::fields::column::templates::table::{Table, Template};
use crate::fields::decode::values::{Source, take_places};
use crate::fields::decode::{Column, Decoder, Values};
use crate::fields::format::{self, BATCH_LEN, Format, OVERRUN};
use crate::fields::known::{NarrowId, Numbers};
use crate::fields::tree::Tree;
use crate::util::buffer::{Buffer, try_fill, try_grow};
use crate::util::cpu::dispatch;

/// Starting a loop takes as long as tiles save on this many values.
const VALUES_PER_LOOP: usize = 12;
/// Cells are made if each is used this often, until they take the second number of bytes.
const USES_PER_CELL: usize = 4;
const MAX_CELLS_LEN: usize = 128 << 10;
const WIDEST_CELL: usize = 32;

pub(super) const MEMORY: usize = size_of::<Tile>() + 2 * MAX_CELLS_LEN;

#[derive(Default)]
pub(super) struct Scratch {
    tile: Option<Box<Tile>>,
    /// By template.
    shapes: Vec<Shape>,
    /// By piece, its cells among those of all pieces.
    cells: Vec<Cells>,
    all_cells: Buffer,
}

#[derive(Clone, Copy, Default)]
struct Shape {
    line_len: u16,
    /// The rows in a tile.
    rows: u16,
}

#[derive(Clone, Copy)]
enum Cells {
    None,
    Narrow(Span),
    Wide(Span),
}

/// What values refer to.
#[derive(Clone, Copy)]
pub(super) struct Sources<'a> {
    pub text: &'a [u8],
    pub strings: &'a [Span],
    pub numbers: &'a Numbers<NarrowId>,
    pub columns: &'a Tree<Column>,
    pub formats: &'a [Format],
}

pub(super) struct Children<'a> {
    /// Their exceptions are dropped as they are used.
    pub values: &'a mut [Values],
    pub cursors: &'a mut [u32],
}

impl Decoder {
    /// Says whether tiles are the quicker way for the folded templates, and if so prepares them.
    pub(super) fn prepare_tiles(&mut self, rows: Rows, text: &[u8]) -> Result<bool, Error> {
        let (counts, children) = (&self.counts[rows.depth], &self.children[rows.first_child..]);
        if !matches!(rows.ids, RowIds::Narrow(ids) if are_runs_long(counts.runs, ids.len())) {
            return Ok(false);
        }
        let super::Scratch { folded, cursors, tiles } = &mut self.filling;
        let missing = folded.templates.len().saturating_sub(tiles.shapes.len());
        try_grow(&mut tiles.shapes, missing)?;
        tiles.shapes.resize(tiles.shapes.len() + missing, Shape::default());
        let (mut loops, mut values, mut most_holes) = (0, 0, 0);
        for (id, count) in counts.templates() {
            let Template { pieces, tail } = folded.templates[id];
            let (mut longest, mut repeats_a_child) = (tail.len() as u64, false);
            for piece in pieces.of(&folded.pieces) {
                longest += (piece.text.len() + children[piece.child as usize].longest) as u64;
                repeats_a_child |=
                    core::mem::replace(&mut cursors[piece.child as usize], id as u32 + 1)
                        == id as u32 + 1;
            }
            // An odd number of steps spreads the lines over all sets of the cache.
            let line_len =
                (longest + OVERRUN as u64).next_multiple_of(LINE_STEP as u64) | LINE_STEP as u64;
            let Ok(line_len) = u16::try_from(line_len) else { return Ok(false) };
            let tile_rows =
                if repeats_a_child { 1 } else { BATCH_LEN.min(TILE_LEN / usize::from(line_len)) };
            tiles.shapes[id] = Shape { line_len, rows: tile_rows as u16 };
            loops += (pieces.len() + 1) * (count / tile_rows);
            (values, most_holes) =
                (values + (pieces.len() + 1) * count, most_holes.max(pieces.len() + 1));
        }
        if (loops as u64 + counts.runs as u64 * most_holes as u64) * VALUES_PER_LOOP as u64
            > values as u64
        {
            return Ok(false);
        }
        cursors.fill(0);
        if tiles.tile.is_none() {
            let mut zeros = Vec::new();
            try_fill(&mut zeros, size_of::<Tile>(), 0)?;
            tiles.tile = zeros.into_boxed_slice().try_into().ok();
        }
        tiles.cells.clear();
        tiles.all_cells.clear();
        try_grow(&mut tiles.cells, folded.pieces.len())?;
        for (id, count) in counts.templates() {
            for piece in folded.templates[id].pieces.of(&folded.pieces) {
                let child = &children[piece.child as usize];
                let entries = match child.source {
                    Source::Ids { entries, .. } => {
                        entries.among(&self.columns, &self.strings.items)
                    }
                    _ => &[],
                };
                let entries = if entries.len() * USES_PER_CELL <= count { entries } else { &[] };
                let cells = make_cells(piece.text, entries, text, &mut tiles.all_cells)?;
                tiles.cells.push(cells);
            }
        }
        Ok(true)
    }
}

/// Appends a cell for each of the `entries` to `all`, unless they do not fit.
fn make_cells(lead: Span, entries: &[Span], text: &[u8], all: &mut Buffer) -> Result<Cells, Error> {
    let width = (lead.len() + Span::longest(entries) + 1).next_multiple_of(WIDEST_CELL / 2);
    let cells = Span::new(all.len(), all.len() + width.min(WIDEST_CELL) * entries.len());
    if entries.is_empty() || width > WIDEST_CELL || cells.end() > MAX_CELLS_LEN {
        return Ok(Cells::None);
    }
    let out = all.try_spare(cells.len() + 2 * WIDEST_CELL)?;
    dispatch!(move for (entry, at) in entries.iter().zip((0..).step_by(width)) {
        out[at..][..WIDEST_CELL].copy_from_slice(wide::<WIDEST_CELL>(text, lead));
        out[at + lead.len()..][..WIDEST_CELL].copy_from_slice(wide::<WIDEST_CELL>(text, *entry));
        out[at + width - 1] = (lead.len + entry.len) as u8;
    });
    all.advance(cells.len());
    Ok(if width == WIDEST_CELL { Cells::Wide(cells) } else { Cells::Narrow(cells) })
}

impl Scratch {
    /// Writes the rows `ids`, and returns their length. It stops once they do not fit.
    pub fn fill(
        &mut self,
        table: &Table,
        ids: &[NarrowId],
        children: Children<'_>,
        sources: Sources<'_>,
        printing: &mut format::Scratch,
        mut out: Output<'_>,
    ) -> u64 {
        let (tile, mut ends, mut len) =
            (self.tile.as_mut().expect("it is prepared"), [0; BATCH_LEN], 0);
        for (id, run) in runs(ids) {
            let (Template { pieces, tail }, shape) = (table.templates[id], self.shapes[id]);
            for first in run.clone().step_by(shape.rows.into()) {
                let ends = &mut ends[..usize::from(shape.rows).min(run.end - first)];
                ends.iter_mut().zip(0..).for_each(|(end, row)| *end = row * shape.line_len);
                for (piece, &cells) in pieces.of(&table.pieces).iter().zip(pieces.of(&self.cells)) {
                    let cursor = &mut children.cursors[piece.child as usize];
                    let place = core::mem::replace(cursor, *cursor + ends.len() as u32) as usize;
                    let hole = Hole {
                        lead: piece.text,
                        cells,
                        all_cells: &self.all_cells,
                        place,
                        sources,
                    };
                    hole.append(
                        &mut children.values[piece.child as usize],
                        printing,
                        Lines { tile, ends },
                    );
                }
                Lines { tile, ends }.append_text(tail.len(), &sources.text[tail.start()..]);
                len = Lines { tile, ends }.copy_out(shape.line_len, &mut out, len);
                if len > out.bytes.len() as u64 {
                    return len;
                }
            }
        }
        len
    }
}

/// A hole of a template, in the rows of one tile.
struct Hole<'a> {
    /// The text before it.
    lead: Span,
    cells: Cells,
    all_cells: &'a [u8],
    /// That of its first value in its column.
    place: usize,
    sources: Sources<'a>,
}

impl Hole<'_> {
    fn append(&self, values: &mut Values, printing: &mut format::Scratch, mut lines: Lines<'_>) {
        let places = take_places(
            &mut &self.sources.numbers.places[values.places],
            self.place..self.place + lines.ends.len(),
        );
        if places.is_empty() {
            return self.append_from_source(values, printing, lines);
        }
        let mut starts = [0; BATCH_LEN];
        starts[..lines.ends.len()].copy_from_slice(lines.ends);
        self.append_from_source(values, printing, lines.again());
        let (exceptions, text) = (values.exceptions.of(self.sources.strings), self.sources.text);
        dispatch!(move for (&place, &string) in places.iter().zip(exceptions) {
            let row = place as usize - self.place;
            lines.ends[row] = put_string(lines.tile, starts[row] + self.lead.len as u16, text, string);
        });
        for span in [&mut values.places, &mut values.exceptions] {
            *span = Span::new(span.start() + places.len(), span.end());
        }
    }

    fn append_from_source(
        &self,
        values: &Values,
        printing: &mut format::Scratch,
        mut lines: Lines<'_>,
    ) {
        let Sources { text, strings, numbers, columns, formats } = self.sources;
        let some = self.place..self.place + lines.ends.len();
        match (self.cells, values.source) {
            (Cells::Narrow(cells), Source::Ids { ids, .. }) => {
                return lines.append_cells::<16>(cells.of(self.all_cells), &numbers.ids[ids][some]);
            }
            (Cells::Wide(cells), Source::Ids { ids, .. }) => {
                return lines.append_cells::<32>(cells.of(self.all_cells), &numbers.ids[ids][some]);
            }
            _ => {}
        }
        let early_len = if self.lead.len() > LEAD_LEN { self.lead.len() } else { 0 };
        if early_len > 0 {
            lines.again().append_text(early_len, &text[self.lead.start()..]);
        }
        let led =
            Led { lines, lead: *wide(text, self.lead), lead_len: self.lead.len() - early_len };
        match values.source {
            Source::Constant(string) => {
                led.append_strings(core::iter::repeat(string), string.len(), text)
            }
            Source::Strings(all) => {
                led.append_strings(all.of(strings)[some].iter().copied(), values.longest, text)
            }
            Source::Ids { ids, entries } => {
                let (entries, ids) = (entries.among(columns, strings), &numbers.ids[ids][some]);
                let named = ids.iter().map(|&id| entries[usize::from(id)]);
                led.append_strings(named, values.longest, text);
            }
            Source::Integers { integers, bounds, format } => {
                formats[format].print(&numbers.integers[integers][some], bounds, printing, led);
            }
        }
    }
}
