//! From the body of a block to its text.
//!
//! First each column is read in turn, as far as its ids or integers. Text is made only when the
//! templates are filled, a few rows at a time where that is possible.

mod body;
mod budget;
mod fill;
mod values;

pub(crate) use body::Body;
pub(super) use body::{List, Text};
pub(super) use fill::{RowIds, Rows};
pub(super) use values::Values;

use alloc::vec::Vec;

use super::column::templates::{counts::Counts, table::Table};
use super::column::{Encoding, SAME};
use super::format::{self, Format};
use super::known::{Known, NarrowId, Numbers};
use super::slots::SlotTable;
use super::tree::{self, ColumnId, Tree};
use super::utf16::Narrowed;
use super::varint::{take_varint, take_within};
use super::{Arena, MAX_COLUMNS, MAX_DEPTH, MAX_ENTRIES, NARROWED, Span, max_depth, max_values};
use crate::options::Version;
use crate::util::buffer::try_grow;
use crate::{Damage, Error};
use budget::Budget;

/// Why a block did not decode.
pub(crate) enum Failure {
    Damage(Damage),
    /// A field, and a value that a later release may know.
    Unsupported(&'static str, u64),
    /// It needs more memory than it was given.
    Memory,
    Other(Error),
}

impl From<Damage> for Failure {
    fn from(damage: Damage) -> Self {
        Self::Damage(damage)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Other(error)
    }
}

#[derive(Default)]
pub(super) struct Column {
    pub encoding: Option<Encoding>,
    /// The last id, or the last integer less its reference.
    pub last: u64,
    pub dictionary: Vec<Span>,
    pub longest_entry: usize,
    pub templates: Table,
    /// The most entries and pieces that it has had in any run.
    most_held: usize,
}

impl tree::Column for Column {
    fn reset(&mut self) {
        (self.encoding, self.last, self.longest_entry) = (None, 0, 0);
        self.dictionary.clear();
        self.templates.clear();
    }
}

/// A column's turn in a block.
#[derive(Clone, Copy)]
pub(super) struct Visit {
    pub column: ColumnId,
    pub depth: usize,
    /// The number of its values.
    pub count: usize,
    pub tag: Tag,
}

/// What the first varint of a column says.
#[derive(Clone, Copy)]
pub(super) struct Tag {
    pub is_new: bool,
    pub has_exceptions: bool,
}

#[derive(Default)]
pub(crate) struct Decoder {
    // These last for a run.
    version: Version,
    pub(super) columns: Tree<Column>,
    pub(super) entry_count: usize,
    pub(super) slots: SlotTable,
    /// What columns hold beyond their first use, over all runs.
    spare_entries: usize,
    longest_block: usize,

    // These last for a block.
    pub(super) budget: Budget,
    block_len: usize,
    value_count: usize,
    /// The length of the values that were printed or filled behind the text part, and that of the tables.
    made_len: u64,
    tables_len: u64,
    pub(super) numbers: Numbers<NarrowId>,
    pub(super) known: Vec<Known>,
    /// Values as spans of the text part, or of what lies behind it.
    pub(super) strings: Arena<Span>,
    formats: Vec<Format>,
    /// The values of the children of each column of templates that is under way.
    pub(super) children: Vec<Values>,

    // These are scratch.
    pub(super) counts: [Counts; MAX_DEPTH + 1],
    pub(super) sparse: body::SparseScratch,
    printing: format::Scratch,
    filling: fill::Scratch,
}

impl Decoder {
    pub fn start_run(&mut self, version: Version) {
        self.version = version;
        // Columns keep their memory for a like run, but it must not add up over unlike ones.
        let count = self.columns.len();
        for column in self.columns.all().take(count) {
            let held = column.dictionary.len() + column.templates.size();
            self.spare_entries += held.saturating_sub(column.most_held);
            column.most_held = column.most_held.max(held);
        }
        if self.spare_entries > MAX_ENTRIES / 4 {
            (self.columns, self.spare_entries) = Default::default();
        }
        self.columns.clear();
        self.entry_count = 0;
        self.slots.start_run();
    }

    /// Fills the first `len` bytes of `out`, and may use the rest as scratch. Its
    /// [`memory`](Self::memory) stays within `allowed`.
    pub fn decode(
        &mut self,
        mut body: Body<'_>,
        out: &mut [u8],
        len: usize,
        allowed: u64,
    ) -> Result<(), Failure> {
        let mut narrowed = None;
        if let ([NARROWED, rest @ ..], Version::Four) = (body.layout, self.version) {
            body.layout = rest;
            narrowed = Some(Narrowed::read(&mut body.layout, len)?);
        }
        let rows_len = narrowed.map_or(len, |narrowed| narrowed.len);
        self.start_block(rows_len, allowed)?;
        self.decode_rows(&mut body, out)?;
        if let Some(narrowed) = narrowed {
            narrowed.widen(body.set_aside(&out[..rows_len])?, &mut out[..len])?;
        }
        Ok(body.finish()?)
    }

    fn decode_rows(&mut self, body: &mut Body<'_>, out: &mut [u8]) -> Result<(), Failure> {
        let len = self.block_len;
        body.text.try_spare(body::PADDING)?;
        let (root, count) =
            (self.columns.root()?, take_within(&mut body.layout, "the number of rows", 1..=len)?);
        let visit = self.start_column(root, 0, count, body)?;
        let Some(Encoding::Templates(templates)) = self.columns[root].encoding else {
            let number = self.columns[root].encoding.map_or(SAME, |encoding| encoding.number());
            return Err(Damage::field("the kind of the first column", number).into());
        };
        let rows = templates.read_rows(self, visit, body)?;
        self.fill_block(rows, out, body)
    }

    fn start_block(&mut self, len: usize, allowed: u64) -> Result<(), Failure> {
        let longest = self.longest_block;
        self.longest_block = longest.max(len);
        let Some(spare) = allowed.checked_sub(self.memory()) else {
            self.longest_block = longest;
            return Err(Failure::Memory);
        };
        (self.budget, self.block_len) = (Budget::new(spare), len);
        (self.value_count, self.made_len, self.tables_len) = (0, 0, 0);
        self.numbers.clear();
        self.known.clear();
        self.strings.clear();
        self.formats.clear();
        self.children.clear();
        Ok(self.slots.start_block(len)?)
    }

    /// Reads `count` values of the child with that `number`.
    pub(super) fn decode_child(
        &mut self,
        parent: Visit,
        number: usize,
        count: usize,
        body: &mut Body<'_>,
    ) -> Result<Values, Failure> {
        if parent.depth == max_depth(self.version) {
            return Err(Damage::field("the depth of a column", parent.depth + 1).into());
        }
        let before = self.columns.len();
        let child = self.columns.child(parent.column, number)?;
        let child = child.ok_or_else(|| Damage::field("the number of columns", MAX_COLUMNS + 1))?;
        self.budget.take_columns(self.columns.len() - before)?;
        let visit = self.start_column(child, parent.depth + 1, count, body)?;
        Encoding::decode(self, visit, body)
    }

    /// Reads the tag of a column, and its encoding if that is new.
    #[inline(always)]
    fn start_column(
        &mut self,
        column: ColumnId,
        depth: usize,
        count: usize,
        body: &mut Body<'_>,
    ) -> Result<Visit, Failure> {
        self.add_values(count)?;
        let (state, number) = (&mut self.columns[column], take_varint(&mut body.layout)?);
        let tag = Tag { is_new: number / 2 != SAME, has_exceptions: number % 2 == 1 };
        if tag.is_new {
            let encoding = Encoding::read(number / 2, &mut body.layout)?;
            if encoding.since() > self.version {
                return Err(
                    Damage::field("the kind of a column in this version", number / 2).into()
                );
            }
            (state.encoding, state.last) = (Some(encoding), 0);
        }
        if tag.has_exceptions && !state.encoding.as_ref().is_some_and(Encoding::may_have_exceptions)
        {
            return Err(Damage::field("the tag of a column", number).into());
        }
        Ok(Visit { column, depth, count, tag })
    }

    /// Checks that the block has room for `count` more values.
    pub(super) fn check_values(&self, count: u64) -> Result<(), Damage> {
        let total = self.value_count as u64 + count;
        if total <= max_values(self.block_len) as u64 {
            Ok(())
        } else {
            Err(Damage::field("the number of values", total))
        }
    }

    pub(super) fn add_values(&mut self, count: usize) -> Result<(), Damage> {
        self.check_values(count as u64).map(|()| self.value_count += count)
    }

    /// Counts new dictionary entries, or pieces of templates.
    #[inline(always)]
    pub(super) fn add_entries(&mut self, count: usize) -> Result<(), Failure> {
        self.entry_count += count;
        if self.entry_count > MAX_ENTRIES {
            return Err(Damage::field("the number of entries and pieces", self.entry_count).into());
        }
        self.budget.take_entries(count)
    }

    #[inline(always)]
    pub(super) fn add_known(&mut self, column: Known) -> Result<(), Error> {
        try_grow(&mut self.known, 1).map(|()| self.known.push(column))
    }

    #[inline(always)]
    pub(super) fn add_child(&mut self, values: Values) -> Result<(), Error> {
        try_grow(&mut self.children, 1).map(|()| self.children.push(values))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::util::buffer::Buffer;

    #[test]
    fn the_example_of_the_format_page_gives_its_rows() {
        let example = include_str!("../../../docs/fields.md")
            .split("## ")
            .find(|section| section.starts_with("An example"))
            .unwrap();
        let rows =
            example.split("```").nth(1).and_then(|block| block.strip_prefix("text\n")).unwrap();
        let [layout, short_lists, text, bits] =
            ["Layout", "Short lists", "Text", "Raw bits"].map(|part| {
                let cells = example.lines().filter_map(|line| {
                    line.strip_prefix("| ")?.strip_prefix(part)?.split('`').nth(1)
                });
                cells
                    .flat_map(str::split_whitespace)
                    .map(|byte| u8::from_str_radix(byte, 16).unwrap())
                    .collect::<Vec<_>>()
            });
        let (mut text, mut out) = (Buffer::from(text), alloc::vec![0; rows.len()]);
        let body = Body::new([&layout, &short_lists, &[]], &bits, &mut text, 0);
        assert!(Decoder::default().decode(body, &mut out, rows.len(), u64::MAX).is_ok());
        assert_eq!(out, rows.as_bytes());
    }
}
