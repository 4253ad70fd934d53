//! Expanding the columns of a block, and filling its templates.
//!
//! Each column becomes a list of spans in the text part. Dictionary entries and text values lie there
//! already; numbers and filled templates are spelled out behind it.

mod body;
mod fill;
mod restore;
mod spell;
mod templates;

pub(crate) use body::Body;

use alloc::vec::Vec;
use core::ops::Range;

use super::prediction::{self, Predictions, Salt};
use super::recipe::{Context, Model, Recipe, SAME, Spelling, take_varint, take_within};
use super::symbol::unzigzag;
use super::{MAX_COLUMNS, MAX_DEPTH, MAX_ENTRIES, Span, max_values, try_cover};
use crate::util::buffer::{try_grow, try_hold};
use crate::util::cpu::dispatch;
use crate::{Damage, Error};
use fill::Filler;
use restore::{Sources, make_way, runs_between};
use templates::Templates;

/// Integers are spelled in batches, so that the room asked for follows their real length.
const SPELLED_TOGETHER: usize = 256;
/// If a column has so many times more integers than their range has, all of that range is spelled once
/// and they are looked up. A longer table would leave the first-level cache.
const VALUES_PER_TABLED: usize = 3;
const MAX_TABLE_LEN: usize = 4096;

/// Why a block did not decode.
pub(crate) enum Failure {
    Damage(Damage),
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
struct Column {
    recipe: Option<Recipe>,
    salt: Salt,
    /// The last id, or the last integer less its reference.
    last: u64,
    dictionary: Vec<Span>,
    templates: Templates,
    /// Their places among all columns.
    children: Vec<u32>,
    /// The most entries and pieces that it has had in any run.
    most_held: usize,
}

#[derive(Default)]
pub(crate) struct Decoder {
    /// Those from `column_count` on are spare.
    columns: Vec<Column>,
    column_count: usize,
    entry_count: usize,
    spare_entries: usize,
    predictions: Predictions,
    /// The values of this block, column by column, as text and as ids or integers.
    spans: Vec<Span>,
    integers: Vec<u64>,
    value_count: usize,
    /// The most values that a block and a column have had, the most bytes of a block, and the memory
    /// that this one may take.
    most_values: [usize; 2],
    longest_block: usize,
    allowed: u64,
    scratch: Vec<u64>,
    /// The places of exceptions, for each column that is under way.
    places: Vec<u64>,
    /// The values of the columns so far that have integers, for later ones to refer to.
    known: Vec<Range<usize>>,
    block_len: usize,
    /// The length of the values so far that were spelled or filled, and of those in tables.
    spelled_len: u64,
    tabled_len: usize,
    table: Vec<Span>,
}

/// What the decoder needs for so many values in a block and in one column, entries and columns in a run,
/// and bytes in a block.
fn memory(
    [values, longest_column]: [usize; 2],
    entries: usize,
    columns: usize,
    block_len: usize,
) -> u64 {
    // A value is a span and an integer. Those of one column also take scratch, and up to half of all
    // values are exceptions. These grow by a quarter. An entry takes up to 28 bytes with its counters,
    // in vectors that double.
    let exceptions = (values / 2).min(MAX_DEPTH * longest_column);
    let values = 20 * values + 10 * (longest_column + exceptions);
    let tables = values + 2 * 28 * entries + 2 * (size_of::<Column>() + 64) * columns;
    let predictions = 8 * prediction::MAX_LEN.min(4 * block_len + 256);
    (tables + predictions + (MAX_DEPTH + 1) * block_len + SPELLED_TOGETHER * spell::ROOM) as u64
}

impl Decoder {
    /// An upper bound on its memory in a run of any length, with blocks of up to `len`.
    pub fn most_memory(len: usize) -> u64 {
        memory([max_values(len); 2], MAX_ENTRIES, MAX_COLUMNS, len)
    }

    /// An upper bound on its memory so far.
    pub fn memory(&self) -> u64 {
        memory(self.most_values, self.entry_count, self.column_count, self.longest_block)
    }

    pub fn start_run(&mut self) {
        // Columns keep their memory for a like run, but it must not add up over unlike ones.
        for column in &mut self.columns[..self.column_count] {
            let held = column.dictionary.len() + column.templates.size();
            self.spare_entries += held.saturating_sub(column.most_held);
            column.most_held = column.most_held.max(held);
        }
        if self.spare_entries > MAX_ENTRIES / 4 {
            (self.columns, self.spare_entries) = Default::default();
        }
        (self.column_count, self.entry_count) = (0, 0);
        self.predictions.start_run();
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
        (self.longest_block, self.allowed) = (self.longest_block.max(len), allowed);
        (self.block_len, self.value_count, self.spelled_len, self.tabled_len) = (len, 0, 0, 0);
        self.known.clear();
        self.places.clear();
        self.predictions.start_block(len)?;
        body.text.try_spare(body::PADDING)?;
        if self.column_count == 0 {
            self.add_column(Salt::default())?;
        }
        let count = take_within(&mut body.layout, "the number of rows", 1..=len)?;
        let rows = self.allot(count)?;
        let (Recipe::Templates(context), 0) = self.read_recipe(0, count, &mut body)? else {
            return Err(Damage::field(
                "the kind of the first column",
                self.columns[0].recipe.map_or(0, |recipe| recipe.kind()),
            )
            .into());
        };
        let filled = self.expand_children(0, context, &rows, 0, &mut body)?;
        if filled != len as u64 {
            return Err(Damage::Length { stated: len as u64, actual: filled }.into());
        }
        self.fold(0, len, &mut body)?;
        let text = body.text.with_spare(body::PADDING);
        Self::filler(&mut self.columns[0], &self.spans, text).fill(
            &self.integers[rows],
            out,
            |_| {},
        );
        Ok(body.finish()?)
    }

    fn add_column(&mut self, salt: Salt) -> Result<u32, Failure> {
        if self.column_count == MAX_COLUMNS {
            return Err(Damage::field("the number of columns", MAX_COLUMNS + 1).into());
        }
        if self.column_count == self.columns.len() {
            try_grow(&mut self.columns, 1)?;
            try_hold(&mut self.known, self.columns.capacity())?;
            self.columns.push(Column::default());
        }
        let column = &mut self.columns[self.column_count];
        (column.recipe, column.salt, column.last) = (None, salt, 0);
        column.dictionary.clear();
        column.templates.clear();
        column.children.clear();
        self.column_count += 1;
        Ok(self.column_count as u32 - 1)
    }

    fn child(&mut self, parent: usize, child: usize) -> Result<usize, Failure> {
        while let next = self.columns[parent].children.len()
            && next <= child
        {
            let added = self.add_column(self.columns[parent].salt.of_child(next))?;
            self.columns[parent].children.push(added);
        }
        Ok(self.columns[parent].children[child] as usize)
    }

    /// Sets `count` values aside.
    fn allot(&mut self, count: usize) -> Result<Range<usize>, Failure> {
        let values = self.value_count..self.value_count + count;
        if values.end > max_values(self.block_len) {
            return Err(Damage::field("the number of values", values.end).into());
        }
        let before = self.most_values;
        self.most_values = [before[0].max(values.end), before[1].max(count)];
        if self.memory() > self.allowed {
            self.most_values = before;
            return Err(Failure::Memory);
        }
        try_cover(&mut self.spans, values.end)?;
        try_cover(&mut self.integers, values.end)?;
        try_cover(&mut self.scratch, count)?;
        self.value_count = values.end;
        Ok(values)
    }

    /// The recipe of a column of `count` values, and the number of its exceptions.
    fn read_recipe(
        &mut self,
        index: usize,
        count: usize,
        body: &mut Body<'_>,
    ) -> Result<(Recipe, usize), Damage> {
        let (column, tag) = (&mut self.columns[index], take_varint(&mut body.layout)?);
        if tag / 2 != SAME {
            let recipe = *column.recipe.insert(Recipe::read(tag / 2, &mut body.layout)?);
            column.last = match recipe {
                Recipe::Integers(Model { previous: Some(Context::Single), .. }, _) => {
                    unzigzag(take_varint(&mut body.layout)?)
                }
                _ => 0,
            };
        }
        match (column.recipe, tag % 2) {
            (Some(recipe), 0) => Ok((recipe, 0)),
            (Some(recipe @ Recipe::Integers(..)), _) => {
                Ok((recipe, take_within(&mut body.layout, "the number of exceptions", 1..=count)?))
            }
            _ => Err(Damage::field("the tag of a column", tag)),
        }
    }

    /// The values of the column that lies so far `back`.
    fn known(&self, back: usize) -> Result<Range<usize>, Damage> {
        let index = self.known.len().checked_sub(back).ok_or(Damage::field("a context", back))?;
        Ok(self.known[index].clone())
    }

    fn context(&self, context: Option<Context>) -> Result<Range<usize>, Damage> {
        if let Some(Context::Column(back)) = context { self.known(back) } else { Ok(0..0) }
    }

    /// Gives child number `child` of `parent` so many values.
    fn expand(
        &mut self,
        (parent, child): (usize, usize),
        count: usize,
        depth: usize,
        body: &mut Body<'_>,
    ) -> Result<Expanded, Failure> {
        if depth > MAX_DEPTH {
            return Err(Damage::field("the depth of a column", depth).into());
        }
        let (index, values) = (self.child(parent, child)?, self.allot(count)?);
        let mut constant = None;
        match self.read_recipe(index, count, body)? {
            (Recipe::Text, _) => body.strings(&mut self.spans[values.clone()])?,
            (Recipe::Dictionary(context), _) => {
                constant = self.expand_dictionary(index, context, &values, body)?
            }
            (Recipe::Templates(context), _) => {
                self.expand_templates(index, context, &values, depth, body)?
            }
            (Recipe::Integers(model, spelling), exceptions) => {
                let first = self.places.len();
                try_cover(&mut self.places, first + exceptions)?;
                body.places(&mut self.places[first..], count)?;
                self.read_integers(index, model, &values, first, body)?;
                self.spell(&spelling, &values, first, body)?;
                if exceptions > 0 {
                    let aside = self.expand((index, 0), exceptions, depth + 1, body)?.values;
                    for (place, other) in self.places.drain(first..).zip(aside) {
                        self.spans[values.start + place as usize] = self.spans[other];
                    }
                }
            }
        }
        let len = constant.map_or_else(
            || total_len(&self.spans[values.clone()]),
            |value| count as u64 * u64::from(value.len),
        );
        Ok(Expanded { values, len, constant })
    }

    /// Returns the value, if all are the same.
    fn expand_dictionary(
        &mut self,
        index: usize,
        context: Context,
        values: &Range<usize>,
        body: &mut Body<'_>,
    ) -> Result<Option<Span>, Failure> {
        let known = self.columns[index].dictionary.len();
        let added = self.read_ids(index, context, values, known, body)?;
        self.entry_count += added;
        if self.entry_count > MAX_ENTRIES {
            return Err(Damage::field("the number of entries and pieces", self.entry_count).into());
        }
        let dictionary = &mut self.columns[index].dictionary;
        if added > 0 {
            try_grow(dictionary, added)?;
            dictionary.resize(known + added, Span::default());
            body.strings(&mut dictionary[known..])?;
        }
        let (dictionary, ids, spans) =
            (&dictionary[..], &self.integers[values.clone()], &mut self.spans[values.clone()]);
        Ok(dispatch!(move {
            if ids.chunks(32).all(|some| some.iter().fold(0, |all, id| all | (id ^ ids[0])) == 0) {
                spans.fill(dictionary[ids[0] as usize]);
                return Some(spans[0]);
            }
            spans.iter_mut().zip(ids).for_each(|(span, &id)| *span = dictionary[id as usize]);
            None
        }))
    }

    /// Reads the ids of a column that has `known` entries so far, and returns how many are new.
    fn read_ids(
        &mut self,
        index: usize,
        context: Context,
        values: &Range<usize>,
        known: usize,
        body: &mut Body<'_>,
    ) -> Result<usize, Damage> {
        let contexts = self.context(Some(context))?;
        let ((earlier, ids), column) =
            (self.integers[..values.end].split_at_mut(values.start), &mut self.columns[index]);
        let sparse = body.list_unless_sparse(ids, &mut self.scratch)?;
        let slots = self.predictions.of(column.salt);
        let sources =
            Sources { last: &mut column.last, slots, contexts: &earlier[contexts], reference: &[] };
        self.known.push(values.clone());
        Ok(restore::ids(context, sparse, ids, known as u64, sources)? as usize - known)
    }

    /// Reads the ids of `rows` and any new templates, and expands the children. Returns the length of
    /// the rows once they are filled.
    fn expand_children(
        &mut self,
        index: usize,
        context: Context,
        rows: &Range<usize>,
        depth: usize,
        body: &mut Body<'_>,
    ) -> Result<u64, Failure> {
        let added =
            self.read_ids(index, context, rows, self.columns[index].templates.len(), body)?;
        let templates = &mut self.columns[index].templates;
        for _ in 0..added {
            self.entry_count += templates.read(body, MAX_ENTRIES - self.entry_count)?;
        }
        let most = max_values(self.block_len) - self.value_count;
        let mut len = templates.count(&self.integers[rows.clone()], most)?;
        for turn in 0..templates.census.active.len() {
            let census = &self.columns[index].templates.census;
            let child = census.active[turn] as usize;
            let expanded =
                self.expand((index, child), census.cursors[child] as usize, depth + 1, body)?;
            let templates = &mut self.columns[index].templates;
            (templates.census.cursors[child], templates.constants[child]) =
                (expanded.values.start as u32, expanded.constant);
            len += expanded.len;
        }
        Ok(len)
    }

    /// Prepares the templates of a column for rows of `len` bytes in all.
    fn fold(&mut self, index: usize, len: usize, body: &mut Body<'_>) -> Result<(), Error> {
        body.text.try_spare(len / 3 + body::PADDING)?;
        self.columns[index].templates.fold(body.text)
    }

    fn filler<'a>(column: &'a mut Column, values: &'a [Span], text: &'a [u8]) -> Filler<'a> {
        let Templates { folded, folded_pieces, census, .. } = &mut column.templates;
        Filler {
            templates: folded,
            pieces: folded_pieces,
            cursors: &mut census.cursors,
            values,
            text,
        }
    }

    /// Counts values of `len` bytes that are spelled or filled.
    fn add_spelled(&mut self, len: u64) -> Result<(), Damage> {
        self.spelled_len += len;
        let is_allowed = self.spelled_len <= (MAX_DEPTH * self.block_len) as u64;
        if is_allowed {
            Ok(())
        } else {
            Err(Damage::field("the length of the values", self.spelled_len))
        }
    }

    fn expand_templates(
        &mut self,
        index: usize,
        context: Context,
        rows: &Range<usize>,
        depth: usize,
        body: &mut Body<'_>,
    ) -> Result<(), Failure> {
        let len = self.expand_children(index, context, rows, depth, body)?;
        self.add_spelled(len)?;
        self.fold(index, len as usize, body)?;
        // Copies read past their sources, so those are kept apart from what is written.
        body.text.try_spare(len as usize + 3 * body::PADDING)?;
        body.text.advance(body::PADDING);
        let (len, origin) = (len as usize, body.text.len());
        let (text, out) = body.text.with_spare(len + body::PADDING).split_at_mut(origin);
        let mut ends = self.scratch.iter_mut();
        let note = |end: usize| *ends.next().expect("there is scratch for each row") = end as u64;
        Self::filler(&mut self.columns[index], &self.spans, text).fill(
            &self.integers[rows.clone()],
            out,
            note,
        );
        let mut start = origin;
        for (span, &end) in self.spans[rows.clone()].iter_mut().zip(&self.scratch) {
            *span = Span::new(start, origin + end as usize);
            start = span.end();
        }
        body.text.advance(len);
        Ok(())
    }

    /// Reads the integers of a column whose exceptions are at the places from number `first` on.
    fn read_integers(
        &mut self,
        index: usize,
        model: Model,
        values: &Range<usize>,
        first: usize,
        body: &mut Body<'_>,
    ) -> Result<(), Damage> {
        let reference = model.reference.map_or(Ok(0..0), |back| self.known(back))?;
        let (contexts, exceptions) = (self.context(model.previous)?, &self.places[first..]);
        let ((earlier, integers), column) =
            (self.integers[..values.end].split_at_mut(values.start), &mut self.columns[index]);
        body.list(&mut integers[exceptions.len()..], &mut self.scratch)?;
        let slots = self.predictions.of(column.salt);
        let sources = Sources {
            last: &mut column.last,
            slots,
            contexts: &earlier[contexts],
            reference: &earlier[reference],
        };
        restore::integers(model, exceptions, integers, sources);
        self.known.push(values.clone());
        Ok(())
    }

    /// Spells those integers.
    fn spell(
        &mut self,
        spelling: &Spelling,
        values: &Range<usize>,
        first: usize,
        body: &mut Body<'_>,
    ) -> Result<(), Failure> {
        let (exceptions, mut integers) = (&self.places[first..], &self.integers[values.clone()]);
        if !exceptions.is_empty() {
            let mut count = 0;
            for run in runs_between(exceptions, integers.len()) {
                self.scratch[count..][..run.len()].copy_from_slice(&integers[run.clone()]);
                count += run.len();
            }
            integers = &self.scratch[..count];
        }
        let (spans, most) = (
            &mut self.spans[values.start + exceptions.len()..values.end],
            MAX_DEPTH * self.block_len,
        );
        let most = most - self.spelled_len as usize;
        let table_len = (integers.len() / VALUES_PER_TABLED).min(MAX_TABLE_LEN);
        let len =
            match narrow_range(integers, table_len).filter(|_| self.tabled_len < self.block_len) {
                Some((least, count)) => {
                    let mut batch = [0; SPELLED_TOGETHER];
                    self.table.resize(count, Span::default());
                    for (start, spans) in
                        (0..).step_by(SPELLED_TOGETHER).zip(self.table.chunks_mut(SPELLED_TOGETHER))
                    {
                        (start..)
                            .zip(&mut batch[..spans.len()])
                            .for_each(|(step, integer)| *integer = least.wrapping_add(step));
                        self.tabled_len +=
                            spell_all(spelling, &batch[..spans.len()], spans, usize::MAX, body)?;
                    }
                    let table = &self.table[..];
                    spans.iter_mut().zip(integers).for_each(|(span, integer)| {
                        *span = table[integer.wrapping_sub(least) as usize]
                    });
                    total_len(spans)
                }
                None => spell_all(spelling, integers, spans, most, body)? as u64,
            };
        make_way(exceptions, &mut self.spans[values.clone()]);
        Ok(self.add_spelled(len)?)
    }
}

/// The values of a column in one block, their length, and their one value if that is known.
struct Expanded {
    values: Range<usize>,
    len: u64,
    constant: Option<Span>,
}

fn total_len(spans: &[Span]) -> u64 {
    dispatch!(move spans.iter().map(|span| u64::from(span.len)).sum())
}

/// The least of `integers` and the length of their range, if that is at most `most`.
fn narrow_range(integers: &[u64], most: usize) -> Option<(u64, usize)> {
    // Most wide ranges show in the first few.
    let range = |some: &[u64]| {
        let bounds = |(least, most): (i64, i64), integer: &u64| {
            (least.min(integer.cast_signed()), most.max(integer.cast_signed()))
        };
        let (least, largest) = dispatch!(move some.iter().fold((i64::MAX, i64::MIN), bounds));
        (largest.abs_diff(least) < most as u64)
            .then(|| (least.cast_unsigned(), largest.abs_diff(least) as usize + 1))
    };
    range(integers.get(..16)?).and_then(|_| range(integers))
}

/// Spells `integers` behind the text part, and returns their length. It stops once that exceeds `most`.
fn spell_all(
    spelling: &Spelling,
    integers: &[u64],
    spans: &mut [Span],
    most: usize,
    body: &mut Body<'_>,
) -> Result<usize, Error> {
    let start = body.text.len();
    for (integers, spans) in
        integers.chunks(SPELLED_TOGETHER).zip(spans.chunks_mut(SPELLED_TOGETHER))
    {
        let origin = body.text.len();
        let out = body.text.try_spare(integers.len() * spell::ROOM + body::PADDING)?;
        let len = spell::spell(spelling, integers, spans, out, origin);
        body.text.advance(len);
        if body.text.len() - start > most {
            break;
        }
    }
    Ok(body.text.len() - start)
}
