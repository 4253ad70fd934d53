//! From a block of text to its body: the splitter's rows, and then column after column.

mod body;
mod cost;
mod memory;
mod rehearsal;
mod sample;
mod schedule;
mod tiles;

pub(crate) use body::Body;
pub(super) use cost::{BIT, Cost, Share, WHOLE, cost, text_cost};
pub(super) use rehearsal::ColumnName;
pub(super) use sample::{Finished, Novelty, Sample};
pub(crate) use schedule::Effort;
pub(super) use tiles::Converted;

use alloc::vec::Vec;

use super::column::templates::{self, counts::Counts};
use super::column::{Encoding, Kind, Plan, SAME};
use super::format::Unit;
use super::interner::Interner;
use super::known::{Back, Known, Numbers};
use super::slots::{Key, SlotTable};
use super::split::rows::Rows;
use super::split::templates::Templates;
use super::split::{self, Prose, Splitter};
use super::tree::{self, ColumnId, Tree};
use super::utf16::{ByteOrder, Narrowed};
use super::{
    Arena, MAX_DEPTH, MAX_ENTRIES, NARROWED, Part, Span, max_body_len, max_depth, max_values,
};
use crate::Error;
use crate::options::Version;
use crate::util::buffer::{Buffer, try_grow};
use rehearsal::Rehearsal;
use schedule::Schedule;
use tiles::Tiles;

/// The memory is not counted before a column with up to this many values. All such take under 2 MiB.
const MOST_UNCOUNTED_VALUES: usize = 24;
/// A block with a zero byte this near its start begins with a member of an archive. That is unlike the run
/// if less than the second part of its rows have old templates. Its new ids would be large, and so dear.
const ARCHIVE_HEADER_LEN: usize = 256;
const LEAST_KNOWN_PART: usize = 8;
/// A tag and an encoding are far shorter than this.
const MAX_ENCODING_LEN: usize = 512;

/// Why a block is not written as fields.
pub(crate) enum Failure {
    /// It would exceed a limit of the format, or the caller's.
    Limit,
    /// It needs too much memory, and a shorter block may not.
    Memory,
    /// It starts a file that has nothing in common with the run, and does better in a new one.
    Unlike,
    Other(Error),
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Other(error)
    }
}

#[derive(Default)]
pub(super) struct Column {
    name: ColumnName,
    pub plan: Option<Plan>,
    schedule: Schedule,
    /// These two are as the decoder has them.
    pub encoding: Option<Encoding>,
    pub last: u64,
    pub dictionary: Interner,
    pub templates: Templates,
    /// Its share of `Encoder::contents_memory`.
    counted: usize,
}

impl tree::Column for Column {
    fn reset(&mut self) {
        (self.plan, self.encoding, self.last) = (None, None, 0);
        (self.name, self.schedule, self.counted) = Default::default();
        self.dictionary.clear();
        self.templates.clear();
    }
}

/// A column's turn in a block.
#[derive(Clone, Copy)]
pub(super) struct Visit<'a> {
    pub column: ColumnId,
    /// The root is its own.
    parent: ColumnId,
    pub depth: usize,
    /// The block, and the column's values in it, among the encoder's.
    pub text: &'a [u8],
    pub values: Span,
    /// With more exceptions or new entries than this, the plan is made anew.
    pub most_misses: usize,
}

/// How a plan suited the values of a block.
pub(super) enum Fit {
    /// This many were exceptions or new entries.
    Written {
        misses: usize,
    },
    Poor,
}

/// Whether the decoder had an encoding already.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Told {
    Same,
    New,
}

impl Told {
    pub fn is_new(self) -> bool {
        self == Self::New
    }
}

/// A column of this block that later ones can be predicted from.
#[derive(Clone, Copy)]
pub(super) struct Neighbour {
    pub column: ColumnName,
    pub known: Known,
    content: Content,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Content {
    Constant,
    Ids,
    Integers(Unit),
}

#[derive(Default)]
pub(crate) struct Encoder {
    // These last for a run.
    version: Version,
    effort: Effort,
    /// The most that the run and its block may need.
    most_memory: usize,
    splitter: Splitter,
    rehearsal: Rehearsal,
    pub(super) columns: Tree<Column>,
    entry_count: usize,
    /// What the dictionaries and templates of the columns need.
    contents_memory: usize,
    /// What the columns held when the run started.
    kept_memory: usize,
    pub(super) slots: SlotTable,
    pub body: Body,

    // These last for a block.
    /// Its text, if that was UTF-16.
    narrow_rows: Buffer,
    /// Column by column.
    pub(super) values: Arena<Span>,
    /// Those that the format counts, and the rows among them.
    value_count: usize,
    row_count: usize,
    pub(super) tiles: Tiles,
    longest_column: usize,
    pub(super) numbers: Numbers,
    neighbours: Vec<Neighbour>,
    /// The children of each column of templates that is under way, and their values.
    pub(super) finished: Vec<(ColumnName, Span)>,

    // These are scratch for one column.
    pub(super) rows: Rows,
    pub(super) counts: [Counts; MAX_DEPTH + 1],
    /// What tiles have converted of its values.
    converted: Converted,
    /// Those of its exceptions or its new entries.
    pub(super) places: Vec<u32>,
    pub(super) keys: Arena<Key>,
    pub(super) codes: Arena<u32>,
    pub(super) steps: Arena<u64>,
    sampling: sample::Scratch,
}

impl Encoder {
    pub fn start_run(&mut self, version: Version, effort: Effort, most_memory: usize) {
        (self.version, self.effort, self.most_memory) = (version, effort, most_memory);
        self.drop_large_columns();
        self.columns.clear();
        (self.entry_count, self.contents_memory) = (0, 0);
        self.splitter.start_run();
        (self.tiles.last_len, self.converted) = (0, Converted::default());
        self.rehearsal = Rehearsal::default();
        self.slots.start_run();
        self.body.parts.iter_mut().for_each(|part| part.clear());
    }

    /// Adds a block to the body, and returns its length. That is all of `text`, unless its rows would
    /// need too much memory. After any failure the run cannot go on.
    pub fn encode(&mut self, text: &[u8], prose: Prose) -> Result<usize, Failure> {
        self.body.start_block();
        self.rehearsal.start_block(text.len());
        let Some(order) = ByteOrder::of(text).filter(|_| self.version >= Version::Four) else {
            self.narrow_rows = Buffer::default();
            return self.encode_rows(text, prose);
        };
        order.narrow(text, &mut self.narrow_rows)?;
        if self.narrow_rows.len() > text.len() {
            return self.encode_rows(text, prose);
        }
        let narrowed =
            Narrowed { order, len: self.narrow_rows.len(), rest: &text[text.len() / 2 * 2..] };
        self.body.varint(NARROWED.into());
        narrowed.write(self.body.part(Part::Layout));
        let rows = core::mem::take(&mut self.narrow_rows);
        let outcome = self.encode_rows(&rows, prose);
        self.narrow_rows = rows;
        // The block has stated its length, so it cannot be cut.
        if outcome? == narrowed.len { Ok(text.len()) } else { Err(Failure::Memory) }
    }

    fn encode_rows(&mut self, text: &[u8], prose: Prose) -> Result<usize, Failure> {
        self.values.clear();
        self.numbers.clear();
        self.neighbours.clear();
        self.finished.clear();
        (self.row_count, self.longest_column) = (0, 0);
        let root = self.columns.root()?;
        let before = self.columns[root].templates.mark();
        let len = self.split(root, text, prose)?;
        let known_rows = || self.rows.ids.iter().filter(|&&id| (id as usize) < before.len).count();
        let has_header = text[..len.min(ARCHIVE_HEADER_LEN)].contains(&0);
        if before.len > 0 && has_header && known_rows() < self.rows.ids.len() / LEAST_KNOWN_PART {
            return Err(Failure::Unlike);
        }
        self.slots.start_block(len)?;
        (self.row_count, self.longest_column) = (self.rows.ids.len(), self.rows.ids.len());
        self.value_count = self.row_count;
        self.body.varint(self.row_count as u64);
        let state = &mut self.columns[root];
        let is_due = state.schedule.sample_if_due(self.row_count, &self.effort).is_some();
        let plan = match self.rehearsal.plan(state.name).or(state.plan.filter(|_| !is_due)) {
            Some(Plan::Templates(plan)) => plan,
            _ => templates::Plan::default(),
        };
        let visit = Visit {
            column: root,
            parent: root,
            depth: 0,
            text: &text[..len],
            values: Span::default(),
            most_misses: usize::MAX,
        };
        templates::write_rows(self, visit, before, plan)?;
        self.body.end_block();
        let body_len = self.body.history_len() - self.body.starts.iter().sum::<usize>();
        if body_len <= max_body_len(len) { Ok(len) } else { Err(Failure::Limit) }
    }

    /// Whether the run has more columns than its last block has rows.
    pub fn is_wider_than_long(&self) -> bool {
        self.columns.len() > self.row_count
    }

    /// Writes the `values` of the child with that `number` and `key`, by the plan that it has while that
    /// fits, and returns its name.
    pub(super) fn encode_child(
        &mut self,
        parent: Visit<'_>,
        (number, key): (usize, split::Key),
        values: Span,
    ) -> Result<ColumnName, Failure> {
        let column = self.columns.child(parent.column, number)?.ok_or(Failure::Limit)?;
        let name = self.columns[parent.column].name.of_child(key);
        self.columns[column].name = name;
        let mut visit =
            Visit { column, parent: parent.column, depth: parent.depth + 1, values, ..parent };
        if values.len() > self.longest_column.min(MOST_UNCOUNTED_VALUES) {
            self.longest_column = self.longest_column.max(values.len());
            self.check_memory(column, 0)?;
        }
        self.body.part(Part::Layout).try_spare(MAX_ENCODING_LEN)?;
        let mut sample = self.columns[column].schedule.sample_if_due(values.len(), &self.effort);
        let rehearsed = self.rehearsal.plan(name);
        sample = sample.filter(|_| rehearsed.is_none());
        if parent.depth == 0 {
            // What tiles have converted is of use only to the same plan, and in the same room.
            let converted = self.tiles.take_converted(number);
            if sample.is_none() && rehearsed.is_none() && values.len() <= converted.most {
                self.converted = converted;
            } else if let Some(known) = converted.known {
                self.columns[column].dictionary.truncate(known);
            }
        }
        loop {
            let plan = match (sample.clone(), rehearsed.or(self.columns[column].plan)) {
                (None, Some(plan)) => plan,
                _ if visit.depth == max_depth(self.version) => Plan::FALLBACK,
                _ if self.columns[column].schedule.has_seen_few() => Plan::FOR_FEW,
                (places, _) => Plan::choose(
                    &mut self.sample_of_values(visit, places.unwrap_or(0..values.len()))?,
                )?,
            };
            let state = &mut self.columns[column];
            state.plan = Some(plan);
            // A few values cannot refute a plan that was made from many.
            visit.most_misses = match rehearsed {
                Some(_) => usize::MAX,
                None => state.schedule.most_misses(values.len(), sample.as_ref(), &self.effort),
            };
            match plan.encode(self, visit)? {
                Fit::Poor => sample = Some(self.effort.second_sample(values.len())),
                Fit::Written { misses } => {
                    if sample.is_some() {
                        self.columns[column].schedule.accept(misses, values.len());
                    }
                    if misses > 0 {
                        self.check_memory(column, 0)?;
                    }
                    return Ok(name);
                }
            }
        }
    }

    /// Writes the values at the encoder's `places` as child 0 of their column.
    pub(super) fn encode_exceptions(&mut self, visit: Visit<'_>) -> Result<(), Failure> {
        self.count_values(visit, self.places.len())?;
        let aside = self.allot_room(visit.column, self.places.len())?;
        for (&place, to) in self.places.iter().zip(aside.range()) {
            self.values.items[to] = self.values[visit.values][place as usize];
        }
        self.encode_child(visit, (0, split::Key::NO_HOLE), aside).map(drop)
    }

    /// Holds `count` more values against the format's limit.
    pub(super) fn count_values(&mut self, visit: Visit<'_>, count: usize) -> Result<(), Failure> {
        self.value_count += count;
        if self.value_count <= max_values(visit.text.len()) { Ok(()) } else { Err(Failure::Limit) }
    }

    /// Room for `count` values of the children of a `column`.
    pub(super) fn allot_room(&mut self, column: ColumnId, count: usize) -> Result<Span, Failure> {
        self.check_memory(column, count)?;
        Ok(self.values.allot(count)?)
    }

    /// Counts new dictionary entries, or pieces of templates.
    pub(super) fn add_entries(&mut self, count: usize) -> Result<(), Failure> {
        self.entry_count += count;
        if self.entry_count <= MAX_ENTRIES { Ok(()) } else { Err(Failure::Limit) }
    }

    /// Writes the tag of a column with that many `exceptions`, and its encoding unless the decoder has it.
    pub(super) fn write_encoding(
        &mut self,
        column: ColumnId,
        encoding: impl Kind,
        exceptions: usize,
    ) -> Told {
        let (kept, flag) = (&mut self.columns[column].encoding, u64::from(exceptions > 0));
        if *kept == Some(encoding.into()) {
            self.body.varint(2 * SAME + flag);
            return Told::Same;
        }
        *kept = Some(encoding.into());
        self.body.varint(2 * encoding.number() + flag);
        encoding.write(self.body.part(Part::Layout));
        Told::New
    }

    pub(super) fn add_known(
        &mut self,
        column: ColumnId,
        known: Known,
        content: Content,
    ) -> Result<(), Error> {
        let column = self.columns[column].name;
        try_grow(&mut self.neighbours, 1)
            .map(|()| self.neighbours.push(Neighbour { column, known, content }))
    }

    /// How far back `column` lies among the finished ones, and its values.
    pub(super) fn find_finished(&self, column: ColumnName) -> Option<(usize, Span)> {
        let mut near = (1..).zip(self.finished.iter().rev().take(self.effort.reach()));
        near.find(|(_, other)| other.0 == column).map(|(back, other)| (back, other.1))
    }

    /// How far back `column` lies in this block, and its ids or integers.
    pub(super) fn find_known(&self, column: ColumnName) -> Option<(Back, Known)> {
        let mut near = (1..).zip(self.neighbours.iter().rev().take(self.effort.reach()));
        near.find(|(_, other)| other.column == column)
            .map(|(back, other)| (Back(back), other.known))
    }
}
