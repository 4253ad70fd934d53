//! From a block of text to its body: the splitter's rows, then column after column.

mod body;
mod ids;
mod integers;
mod number;
mod review;
mod time;

pub(crate) use body::Body;

use alloc::vec::Vec;
use core::ops::Range;

use super::census::Census;
use super::interner::Interner;
use super::prediction::{Predictions, Salt};
use super::recipe::{Context, Model, Recipe, SAME, Spelling};
use super::split::rows::{RowWriter, Rows, Templates};
use super::split::{Splitter, patterns};
use super::symbol::zigzag;
use super::{
    MAX_BARE_LIST, MAX_COLUMNS, MAX_DEPTH, MAX_ENTRIES, MAX_HISTORY_LEN, Memory, Part, Refusal,
    Span, max_body_len, max_values, try_cover,
};
use crate::Error;
use crate::util::buffer::{allocated, try_grow, try_hold};
use crate::util::cpu::dispatch;
use ids::IdCoder;
use integers::Predictor;
use review::{Reviewer, Subject};

/// A share of exceptions or new entries, in 256ths, that calls for another review.
const SURPRISING_MISFITS: usize = 48;
/// New templates are prose if they have so many bytes for each hole. Tags and keys are shorter.
const PROSE_PER_HOLE: usize = 40;

/// The memory for each value of a block, in vectors that grow by a quarter: its span and its integer.
const VALUE_MEMORY: usize = 20;
/// The same for each value of the longest column: its code or step, and its place as an exception or in
/// a sparse list.
const SCRATCH_MEMORY: usize = 32;
/// What a column takes before it has any entries: itself, its first small vectors, and its `Known`.
const COLUMN_MEMORY: usize = 3 * size_of::<Column>();
/// Columns keep their memory for the next run only up to this, so that it cannot add up over unlike runs.
const MOST_KEPT: usize = 1 << 20;
/// The memory is checked again after so many values have entered a dictionary.
const INTERNED_TOGETHER: usize = 4 << 10;

/// How closely columns are looked at.
#[derive(Clone, Copy)]
pub(crate) struct Effort {
    /// A sample is one part in so many of a column, within these bounds. Its time is that of encoding
    /// about six times as many values.
    pub sample_part: usize,
    pub sample_len: (usize, usize),
    /// The earlier columns that are tried as predictors.
    pub neighbours: usize,
    /// A column is reviewed when its values so far have grown by this factor.
    pub review_growth: usize,
    /// The most that a run and its block may need. A block that would need more is refused.
    pub memory: usize,
}

/// A recipe as the encoder keeps it. Other columns are named by their place among all columns, since
/// how far back they lie changes from block to block.
#[derive(Clone, Copy)]
enum Choice {
    Text,
    Dictionary(Option<Context>),
    Patterns(Option<Context>),
    Integers(Model, Spelling),
}

/// A column of this block that later ones can be predicted from.
struct Known {
    column: u32,
    values: Range<usize>,
    kind: KnownKind,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum KnownKind {
    Constant,
    Ids,
    /// Integers can be compared if they count in the same unit.
    Decimal {
        scale: usize,
    },
    Time {
        wheels: u8,
    },
}

impl KnownKind {
    fn of(spelling: &Spelling) -> Self {
        match spelling {
            Spelling::Number(number) => Self::Decimal { scale: number.scale },
            Spelling::Time(picture) => Self::Time { wheels: picture.wheel_count },
        }
    }
}

#[derive(Default)]
struct Column {
    choice: Option<Choice>,
    /// The values so far, and their number at the last review.
    seen: usize,
    reviewed: usize,
    /// The share of exceptions or new entries that the last review accepted, in 256ths.
    usual_misfits: usize,
    /// These three are as the decoder has them.
    recipe: Option<Recipe>,
    salt: Salt,
    last: u64,
    dictionary: Interner,
    templates: Templates,
    census: Census,
    children: Vec<u32>,
    /// Its share of `Encoder::columns_memory`.
    counted: usize,
}

impl Column {
    fn memory(&self) -> Memory {
        let own = Memory { needed: COLUMN_MEMORY, held: COLUMN_MEMORY };
        own + self.dictionary.memory() + self.templates.memory()
    }
}

pub(crate) struct Encoder {
    effort: Effort,
    splitter: Splitter,
    reviewer: Reviewer,
    /// Those from `column_count` on are spare.
    columns: Vec<Column>,
    column_count: usize,
    entry_count: usize,
    /// What the columns of this run need.
    columns_memory: usize,
    predictions: Predictions,
    pub body: Body,
    rows: Rows,
    /// The values of this block, column by column, as text and as ids or integers.
    spans: Vec<Span>,
    integers: Vec<u64>,
    value_count: usize,
    longest_column: usize,
    known: Vec<Known>,
    exceptions: Vec<u64>,
    /// The codes or the steps of a column.
    list: Vec<u64>,
}

impl Encoder {
    pub fn new(effort: Effort) -> Self {
        let (splitter, reviewer, columns, predictions, body, rows) = Default::default();
        let (spans, integers, known, exceptions, list) = Default::default();
        let (column_count, entry_count, columns_memory, value_count, longest_column) =
            Default::default();
        Self {
            effort,
            splitter,
            reviewer,
            columns,
            column_count,
            entry_count,
            predictions,
            body,
            rows,
            spans,
            integers,
            value_count,
            known,
            exceptions,
            list,
            columns_memory,
            longest_column,
        }
    }

    pub fn start_run(&mut self) {
        if self.columns.iter().map(|column| column.memory().held).sum::<usize>() > MOST_KEPT {
            self.columns = Vec::new();
        }
        (self.column_count, self.entry_count, self.columns_memory) = (0, 0, 0);
        self.splitter.start_run();
        self.predictions.start_run();
        self.body.parts.iter_mut().for_each(|part| part.clear());
    }

    /// Whether the run is so near its limits that a block of `len` bytes should start another.
    pub fn is_full(&self, len: usize) -> bool {
        self.body.history_len() + max_body_len(len) > MAX_HISTORY_LEN
            || self.entry_count > MAX_ENTRIES / 2
            || self.column_count > MAX_COLUMNS / 4 * 3
            || self.columns_memory + self.body.memory().needed > self.effort.memory / 3 * 2
    }

    /// The bytes that it has allocated, about.
    pub fn held_memory(&self) -> usize {
        self.columns_memory + self.block_memory().held
    }

    /// That of all but the columns.
    fn block_memory(&self) -> Memory {
        let needed = VALUE_MEMORY * self.value_count + SCRATCH_MEMORY * self.longest_column;
        let values = allocated(&self.spans) + allocated(&self.integers);
        // The body's two lists are no longer than these.
        let held = values + allocated(&self.list) * 5 / 3 + 2 * allocated(&self.exceptions);
        Memory { needed, held } + self.rows.memory() + self.body.memory()
    }

    /// Counts what the column has grown by, and returns how much more memory the block may need. What
    /// earlier blocks have left unused is freed if it is in the way.
    fn spare_memory(&mut self, index: usize) -> Result<usize, Refusal> {
        let column = &mut self.columns[index];
        let needed = column.memory().needed;
        self.columns_memory += needed;
        self.columns_memory -= core::mem::replace(&mut column.counted, needed);
        let (most, block) = (self.effort.memory, self.block_memory());
        let spare =
            most.checked_sub(self.columns_memory + block.needed).ok_or(Refusal::TooLarge)?;
        if self.columns_memory + block.held > most + most / 8 {
            self.rows.ids.shrink_to_fit();
            self.exceptions.shrink_to_fit();
            self.spans.truncate(self.value_count);
            self.integers.truncate(self.value_count);
            self.spans.shrink_to_fit();
            self.integers.shrink_to_fit();
            self.rows.values.shrink_to_fit();
            self.list = Vec::new();
            self.body.shrink();
        }
        Ok(spare)
    }

    /// Empties the rows, and returns the memory that they and the templates of the column may then take.
    fn start_rows(&mut self, index: usize) -> Result<usize, Refusal> {
        self.rows.clear();
        // Each of their values is yet to get a span and an integer, which take twice as much again.
        Ok(self.spare_memory(index)? / 2 + self.columns[index].templates.memory().needed)
    }

    /// Adds the block `text` to the body, unless it turns out to hold more than `prose_limit` bytes of
    /// prose. After a refusal, the run cannot go on.
    pub fn encode(&mut self, text: &[u8], prose_limit: usize) -> Result<(), Refusal> {
        self.body.start_block();
        self.predictions.start_block(text.len())?;
        self.known.clear();
        (self.value_count, self.longest_column) = (0, 0);
        if self.column_count == 0 {
            self.add_column(Salt::default())?;
        }
        let most_memory = self.start_rows(0)?;
        let templates = &mut self.columns[0].templates;
        let before = (templates.len(), templates.size());
        self.splitter.split(&mut RowWriter::new(text, &mut self.rows, templates), most_memory)?;
        let holes = (templates.size() - before.1) - (templates.len() - before.0);
        if templates.unsent.len() > prose_limit.max(PROSE_PER_HOLE * holes) {
            return Err(Refusal::Unfit);
        }
        self.body.varint(self.rows.ids.len() as u64);
        self.longest_column = self.rows.ids.len();
        let rows = self.allot(0, self.rows.ids.len(), text)?;
        self.encode_rows(0, rows, before, 0, text)?;
        self.body.end_block();
        let body_len = self.body.history_len() - self.body.starts.iter().sum::<usize>();
        if body_len <= max_body_len(text.len()) { Ok(()) } else { Err(Refusal::Unfit) }
    }

    fn add_column(&mut self, salt: Salt) -> Result<u32, Refusal> {
        if self.column_count == MAX_COLUMNS {
            return Err(Refusal::Unfit);
        }
        if self.column_count == self.columns.len() {
            try_grow(&mut self.columns, 1)?;
            try_hold(&mut self.known, self.columns.capacity())?;
            self.columns.push(Column::default());
        }
        let column = &mut self.columns[self.column_count];
        (column.choice, column.recipe, column.salt, column.last) = (None, None, salt, 0);
        (column.seen, column.reviewed, column.usual_misfits) = (0, 0, 0);
        column.counted = COLUMN_MEMORY;
        self.columns_memory += COLUMN_MEMORY;
        column.dictionary.clear();
        column.templates.clear();
        column.children.clear();
        self.column_count += 1;
        Ok(self.column_count as u32 - 1)
    }

    fn child(&mut self, parent: usize, child: usize) -> Result<usize, Refusal> {
        while let next = self.columns[parent].children.len()
            && next <= child
        {
            let added = self.add_column(self.columns[parent].salt.of_child(next))?;
            self.columns[parent].children.push(added);
        }
        Ok(self.columns[parent].children[child] as usize)
    }

    /// Sets `count` values aside, for a column or for its children.
    fn allot(&mut self, index: usize, count: usize, text: &[u8]) -> Result<Range<usize>, Refusal> {
        let values = self.value_count..self.value_count + count;
        if values.end > max_values(text.len()) {
            return Err(Refusal::Unfit);
        }
        self.value_count = values.end;
        self.spare_memory(index)?;
        try_cover(&mut self.spans, values.end)?;
        try_cover(&mut self.integers, values.end)?;
        Ok(values)
    }

    fn add_entries(&mut self, count: usize) -> Result<(), Refusal> {
        self.entry_count += count;
        if self.entry_count <= MAX_ENTRIES { Ok(()) } else { Err(Refusal::Unfit) }
    }

    /// Counts the `count` values of a column, and returns the sample to review it by if that is due.
    fn sample_if_due(&mut self, index: usize, count: usize) -> Option<Range<usize>> {
        let (column, Effort { sample_part, sample_len: (least, most), review_growth, .. }) =
            (&mut self.columns[index], self.effort);
        column.seen += count;
        let len = (count / sample_part).clamp(least, most).min(count);
        let is_due = column.seen >= review_growth * column.reviewed
            || column.seen - column.reviewed >= 64 * most;
        is_due.then(|| {
            column.reviewed = column.seen;
            (count - len) / 2..(count + len) / 2
        })
    }

    /// Writes the tag of a column, and its recipe unless the decoder has that. Says whether it had.
    fn write_recipe(&mut self, index: usize, recipe: Recipe, has_exceptions: bool) -> bool {
        let column = &mut self.columns[index];
        let is_same = column.recipe.replace(recipe) == Some(recipe);
        self.body
            .varint(2 * if is_same { SAME } else { recipe.kind() } + u64::from(has_exceptions));
        if !is_same {
            recipe.write(self.body.part(Part::Layout));
        }
        is_same
    }

    /// How far back the column at `place` lies in this block, and its values.
    fn find_known(&self, place: usize) -> Option<(usize, Range<usize>)> {
        let mut near = (1..).zip(self.known.iter().rev().take(8 * self.effort.neighbours));
        near.find(|(_, known)| known.column as usize == place)
            .map(|(back, known)| (back, known.values.clone()))
    }

    /// `context` as a recipe has it, and the values of the column that it names.
    fn resolve(&self, context: Option<Context>) -> (Option<Context>, Range<usize>) {
        let Some(Context::Column(place)) = context else { return (context, 0..0) };
        self.find_known(place).map_or((Some(Context::Single), 0..0), |(back, values)| {
            (Some(Context::Column(back)), values)
        })
    }

    /// Writes the recipe and the codes of a column whose ids are in place. The first new one is `next`.
    fn write_ids(
        &mut self,
        index: usize,
        kind: fn(Context) -> Recipe,
        context: Option<Context>,
        values: &Range<usize>,
        next: usize,
    ) -> Result<(), Error> {
        let (context, contexts) = self.resolve(context);
        if !self.write_recipe(index, kind(context.unwrap_or(Context::Single)), false) {
            self.columns[index].last = 0;
        }
        let (column, ids) = (&mut self.columns[index], &self.integers[values.clone()]);
        let coder = IdCoder { context, contexts: &self.integers[contexts] };
        let last = core::mem::replace(&mut column.last, ids[ids.len() - 1]);
        let is_constant = dispatch!(move ids.chunks(32).all(|some| some.iter().fold(0, |all, id| all | (id ^ ids[0])) == 0));
        if is_constant
            && context == Some(Context::Single)
            && ids[0] == last
            && last < next as u64
            && ids.len() > MAX_BARE_LIST
        {
            self.body.list_of_zeros();
        } else {
            try_cover(&mut self.list, ids.len())?;
            coder.codes(ids, next as u64, last, self.predictions.of(column.salt), &mut self.list);
            self.body.list(&self.list[..ids.len()])?;
        }
        let kind = if is_constant { KnownKind::Constant } else { KnownKind::Ids };
        self.known.push(Known { column: index as u32, values: values.clone(), kind });
        Ok(())
    }

    /// Writes the rows at hand as the values of a column, which had so many templates and pieces
    /// `before`, and then its children.
    fn encode_rows(
        &mut self,
        index: usize,
        rows: Range<usize>,
        before: (usize, usize),
        depth: usize,
        text: &[u8],
    ) -> Result<(), Refusal> {
        self.add_entries(self.columns[index].templates.size() - before.1)?;
        self.integers[rows.clone()].copy_from_slice(&self.rows.ids);
        let context = match (
            self.columns[index].choice,
            if depth == 0 { self.sample_if_due(index, rows.len()) } else { None },
        ) {
            (Some(Choice::Patterns(context @ Some(_))), None) => context,
            (_, sample) => {
                let sample = 0..sample
                    .map_or(self.effort.sample_len.0, |sample| sample.len())
                    .min(rows.len());
                let subject = Subject {
                    text,
                    values: &self.spans[rows.clone()],
                    sample: sample.clone(),
                    horizon: rows.len(),
                    known: &self.known,
                    integers: &self.integers,
                    most_tried: self.effort.neighbours,
                };
                self.reviewer.reserve(sample.len())?;
                self.reviewer.choose_context(&subject, &self.rows.ids[sample], before.0 as u64).0
            }
        };
        self.columns[index].choice = Some(Choice::Patterns(context));
        self.write_ids(index, Recipe::Templates, context, &rows, before.0)?;
        let Column { templates, census, .. } = &mut self.columns[index];
        self.body.part(Part::Text).try_extend(&templates.unsent)?;
        templates.unsent.clear();
        if templates.unsent.capacity() > MOST_KEPT / 16 {
            templates.unsent.shrink();
        }

        census.start(&self.rows.ids, templates.len(), templates.children())?;
        let mut turn = 0;
        while let Some((id, count)) = census.template(turn) {
            templates.holes(id).iter().for_each(|&child| census.add_hole(child, count));
            turn += 1;
        }
        census.finish();
        let mut start = self.allot(index, self.rows.values.len(), text)?.start;
        let (Column { templates, census, .. }, mut next) = (&mut self.columns[index], start as u32);
        for &child in &census.active {
            next += core::mem::replace(&mut census.cursors[child as usize], next);
        }
        let (cursors, spans, mut values) =
            (&mut census.cursors[..], &mut self.spans[..], &self.rows.values[..]);
        for &id in &self.rows.ids {
            let (holes, row);
            holes = templates.holes(id as usize);
            (row, values) = values.split_at(holes.len());
            for (&child, &value) in holes.iter().zip(row) {
                let cursor = &mut cursors[child as usize];
                spans[*cursor as usize] = value;
                *cursor += 1;
            }
        }
        for turn in 0..census.active.len() {
            let census = &self.columns[index].census;
            let child = census.active[turn] as usize;
            let end = census.cursors[child] as usize;
            let child = self.child(index, child)?;
            self.encode_column(child, core::mem::replace(&mut start, end)..end, depth + 1, text)?;
        }
        Ok(())
    }

    fn encode_column(
        &mut self,
        index: usize,
        values: Range<usize>,
        depth: usize,
        text: &[u8],
    ) -> Result<(), Refusal> {
        self.longest_column = self.longest_column.max(values.len());
        self.spare_memory(index)?;
        // A tag and a recipe are far shorter than this.
        self.body.part(Part::Layout).try_spare(512)?;
        let mut sample = self.sample_if_due(index, values.len());
        loop {
            let column = &mut self.columns[index];
            let choice = match (sample.clone(), column.choice) {
                (None, Some(choice)) => choice,
                _ if depth == MAX_DEPTH => Choice::Dictionary(Some(Context::Single)),
                (sample, _) => {
                    let (sample, horizon) = (sample.unwrap_or(0..values.len()), column.seen);
                    let subject = Subject {
                        text,
                        values: &self.spans[values.clone()],
                        sample,
                        horizon,
                        known: &self.known,
                        integers: &self.integers,
                        most_tried: self.effort.neighbours,
                    };
                    self.reviewer.choose(&subject, &mut column.dictionary, depth == 1)?
                }
            };
            column.choice = Some(choice);
            let known = column.dictionary.len();
            let misfits = self.read_values(index, &choice, &values, text)?;

            // If the sample was unlike the rest, or the column has changed, a larger one decides.
            let (column, share) = (&mut self.columns[index], 256 * misfits / values.len());
            let wider = (8 * self.effort.sample_len.1).min(values.len());
            let is_final = sample.as_ref().is_some_and(|sample| sample.len() >= wider);
            let usual = if sample.is_some() { 0 } else { column.usual_misfits };
            if !is_final && misfits > 2 && share > 2 * usual + SURPRISING_MISFITS {
                column.dictionary.truncate(known);
                sample = Some(values.len() - wider..values.len());
                continue;
            }
            if sample.is_some() {
                column.usual_misfits = share;
            }
            return self.write_values(index, choice, values, known, depth, text);
        }
    }

    /// Finds the ids or the integers of the values. Returns how many are new entries or exceptions.
    fn read_values(
        &mut self,
        index: usize,
        choice: &Choice,
        values: &Range<usize>,
        text: &[u8],
    ) -> Result<usize, Refusal> {
        Ok(match choice {
            Choice::Text | Choice::Patterns(_) => 0,
            Choice::Dictionary(_) => {
                let known = self.columns[index].dictionary.len();
                for start in values.clone().step_by(INTERNED_TOGETHER) {
                    let some = start..values.end.min(start + INTERNED_TOGETHER);
                    let dictionary = &mut self.columns[index].dictionary;
                    dictionary.intern_all(
                        text,
                        &self.spans[some.clone()],
                        &mut self.integers[some],
                    );
                    dictionary.check()?;
                    self.spare_memory(index)?;
                }
                self.columns[index].dictionary.len() - known
            }
            Choice::Integers(_, spelling) => {
                let (spans, integers) =
                    (&self.spans[values.clone()], &mut self.integers[values.clone()]);
                self.exceptions.clear();
                try_hold(&mut self.exceptions, values.len())?;
                integers::read(spelling, text, spans, integers, &mut self.exceptions);
                self.exceptions.len()
            }
        })
    }

    /// The column's dictionary had `known` entries before these values.
    fn write_values(
        &mut self,
        index: usize,
        choice: Choice,
        values: Range<usize>,
        known: usize,
        depth: usize,
        text: &[u8],
    ) -> Result<(), Refusal> {
        match choice {
            Choice::Text => {
                self.write_recipe(index, Recipe::Text, false);
                self.spans[values].iter().try_for_each(|value| self.body.string(text, *value))?;
                Ok(())
            }
            Choice::Dictionary(context) => {
                self.write_ids(index, Recipe::Dictionary, context, &values, known)?;
                let (mut next, count) = (known as u64, self.columns[index].dictionary.len());
                for (&id, &value) in self.integers[values.clone()].iter().zip(&self.spans[values]) {
                    if next == count as u64 {
                        break;
                    } else if id == next {
                        self.body.string(text, value)?;
                        next += 1;
                    }
                }
                self.add_entries(count - known)
            }
            Choice::Patterns(_) => {
                let most_memory = self.start_rows(index)?;
                let templates = &mut self.columns[index].templates;
                let before = (templates.len(), templates.size());
                let mut out = RowWriter::new(text, &mut self.rows, templates);
                patterns::split_all(&mut out, &self.spans[values.clone()], most_memory)?;
                self.encode_rows(index, values, before, depth, text)
            }
            Choice::Integers(model, spelling) => {
                self.write_integers(index, model, spelling, &values)?;
                let aside = self.allot(index, self.exceptions.len(), text)?;
                for (&place, other) in self.exceptions.iter().zip(aside.clone()) {
                    self.spans[other] = self.spans[values.start + place as usize];
                }
                if aside.is_empty() {
                    return Ok(());
                }
                let child = self.child(index, 0)?;
                self.encode_column(child, aside, depth + 1, text)
            }
        }
    }

    fn write_integers(
        &mut self,
        index: usize,
        model: Model,
        spelling: Spelling,
        values: &Range<usize>,
    ) -> Result<(), Error> {
        try_hold(&mut self.list, values.len())?;
        let (back, reference) = model.reference.and_then(|place| self.find_known(place)).unzip();
        let (previous, contexts) = self.resolve(model.previous);
        let predictor = Predictor {
            reference: &self.integers[reference.unwrap_or(0..0)],
            previous,
            contexts: &self.integers[contexts],
        };
        let (column, steps) = (&mut self.columns[index], &mut self.list);
        let mut last = column.last;
        predictor.steps(
            &self.integers[values.clone()],
            &self.exceptions,
            &mut column.last,
            self.predictions.of(column.salt),
            steps,
        );

        // A new recipe states the integer before the first, and so chooses the first step.
        let is_chained = previous == Some(Context::Single) && !steps.is_empty();
        let fitted = Model { reference: back, previous, ..model }
            .fitted(&steps[usize::from(is_chained && steps.len() > 1)..]);
        let model = match column.recipe {
            Some(Recipe::Integers(old, same))
                if (old.reference, old.previous, same) == (back, previous, spelling)
                    && old.still_serves(&fitted, steps) =>
            {
                old
            }
            _ => {
                column.recipe = None;
                if steps.is_empty() {
                    column.last = if previous == Some(Context::Single) { last } else { 0 };
                } else if is_chained {
                    last = last.wrapping_add(steps[0]).wrapping_sub(fitted.base);
                    steps[0] = fitted.base;
                }
                fitted
            }
        };
        model.make_residuals(steps);
        let is_same = self.write_recipe(
            index,
            Recipe::Integers(model, spelling),
            !self.exceptions.is_empty(),
        );
        if !is_same && previous == Some(Context::Single) {
            self.body.varint(zigzag(last));
        }
        if !self.exceptions.is_empty() {
            self.body.varint(self.exceptions.len() as u64);
            self.body.places(&self.exceptions)?;
        }
        self.body.list(&self.list)?;
        self.known.push(Known {
            column: index as u32,
            values: values.clone(),
            kind: KnownKind::of(&spelling),
        });
        Ok(())
    }
}
