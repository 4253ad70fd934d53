//! The values of a column in one block, in the form that is quickest to get from its lists. Every kind
//! of column ends in one of these few forms, so filling the templates knows no kinds.

use core::ops::Range;

use super::body::{Body, PADDING};
use super::{Column, Decoder, Failure};
use crate::fields::format::{BATCH_LEN, Bounds, Format, ROOM, Sink};
use crate::fields::known::{Known, NarrowId};
use crate::fields::symbol::Integer;
use crate::fields::tree::{ColumnId, Tree};
use crate::fields::{Span, max_made_len};
use crate::util::buffer::try_grow;
use crate::util::cpu::dispatch;
use crate::{Damage, Error};

/// If a column has this many times more integers than their range has, all of that range is printed once
/// and they are looked up. A longer table would leave the first-level cache.
const VALUES_PER_TABLED: usize = 3;
const MAX_TABLE_LEN: usize = 2048;

/// A *string* is a span of the text part, or of what lies behind it.
#[derive(Clone, Copy)]
pub(super) enum Source {
    Constant(Span),
    /// Among the decoder's strings.
    Strings(Span),
    /// Narrow ids, and the strings that they stand for.
    Ids {
        ids: Span,
        entries: Entries,
    },
    /// Integers that are yet to be printed, in one of the decoder's formats.
    Integers {
        integers: Span,
        bounds: Bounds,
        format: usize,
    },
}

#[derive(Clone, Copy)]
pub(super) enum Entries {
    Dictionary(ColumnId),
    /// A whole range of integers, among the decoder's strings.
    Printed(Span),
}

impl Entries {
    #[inline(always)]
    pub fn among<'a>(self, columns: &'a Tree<Column>, strings: &'a [Span]) -> &'a [Span] {
        match self {
            Self::Dictionary(column) => &columns[column].dictionary,
            Self::Printed(table) => table.of(strings),
        }
    }
}

#[derive(Clone, Copy)]
pub(in crate::fields) struct Values {
    pub(super) source: Source,
    pub(super) count: usize,
    /// No value is longer.
    pub longest: usize,
    /// The places at which other strings stand in for the source's, and those strings.
    pub(super) places: Span,
    pub(super) exceptions: Span,
}

impl Values {
    fn new(source: Source, count: usize, longest: usize) -> Self {
        Self { source, count, longest, places: Span::default(), exceptions: Span::default() }
    }

    fn constant(string: Span, count: usize) -> Self {
        Self::new(Source::Constant(string), count, string.len())
    }

    pub fn of_strings(strings: Span, longest: usize) -> Self {
        Self::new(Source::Strings(strings), strings.len(), longest)
    }

    pub fn with_exceptions(self, places: Span, exceptions: Span, longest: usize) -> Self {
        Self { places, exceptions, longest: self.longest.max(longest), ..self }
    }

    /// The one string of all, if that is known.
    pub(super) fn only_string(&self) -> Option<Span> {
        match self.source {
            Source::Constant(string) if self.places.len == 0 => Some(string),
            _ => None,
        }
    }
}

/// Prints values one after the other to `out`, which lies at `origin` and has [`ROOM`] after the last.
struct Packed<'a> {
    out: &'a mut [u8],
    origin: usize,
    strings: &'a mut [Span],
}

impl Sink for Packed<'_> {
    #[inline(always)]
    fn put_each<T>(
        self,
        items: impl Iterator<Item = T>,
        mut print: impl FnMut(T, &mut [u8; ROOM]) -> usize,
    ) {
        let (mut at, origin) = (0u32, self.origin as u32);
        for (item, string) in items.zip(self.strings) {
            let room = self.out[at as usize..at as usize + ROOM]
                .first_chunk_mut()
                .expect("it has that length");
            let len = print(item, room) as u32;
            (*string, at) = (Span { start: origin + at, len }, at + len);
        }
    }
}

impl Decoder {
    /// The entries that `ids` name in the dictionary of `column`.
    #[inline(always)]
    pub(in crate::fields) fn values_of_ids(
        &mut self,
        column: ColumnId,
        ids: Known,
    ) -> Result<Values, Failure> {
        let Column { ref dictionary, longest_entry, .. } = self.columns[column];
        Ok(match (ids, &dictionary[..]) {
            (Known::Constant { id, count }, _) => Values::constant(dictionary[id as usize], count),
            (_, &[only]) => Values::constant(only, ids.count()),
            (Known::Ids(ids), _) => {
                let entries = Entries::Dictionary(column);
                Values::new(Source::Ids { ids, entries }, ids.len(), longest_entry)
            }
            (Known::Integers { integers, .. }, _) => {
                let strings = self.budget.allot(&mut self.strings, integers.len())?;
                look_up(dictionary, &self.numbers.integers[integers], &mut self.strings[strings]);
                Values::of_strings(strings, longest_entry)
            }
        })
    }

    /// The values that `integers`, which lie within `bounds`, have in a `format`.
    pub(in crate::fields) fn values_of_integers(
        &mut self,
        format: &Format,
        integers: Span,
        bounds: Bounds,
        body: &mut Body<'_>,
    ) -> Result<Values, Failure> {
        let (count, longest, least) =
            (integers.len(), format.longest(bounds), bounds.least.cast_unsigned());
        let range = bounds.greatest.abs_diff(bounds.least);
        if range >= (count / VALUES_PER_TABLED).min(MAX_TABLE_LEN) as u64
            || self.tables_len + (range + 1) * longest as u64 > self.block_len as u64
        {
            try_grow(&mut self.formats, 1)?;
            self.formats.push(*format);
            return Ok(Values::new(
                Source::Integers { integers, bounds, format: self.formats.len() - 1 },
                count,
                longest,
            ));
        }
        let (table, mut batch) =
            (self.budget.allot(&mut self.strings, range as usize + 1)?, [0; BATCH_LEN]);
        for (first, strings) in
            (0..).step_by(BATCH_LEN).zip(self.strings[table].chunks_mut(BATCH_LEN))
        {
            let batch = &mut batch[..strings.len()];
            batch
                .iter_mut()
                .zip(first..)
                .for_each(|(integer, step)| *integer = least.wrapping_add(step));
            self.tables_len +=
                print(format, batch, bounds, longest, &mut self.printing, strings, body)?;
        }
        if let [only] = self.strings[table] {
            return Ok(Values::constant(only, count));
        }
        let ids = self.budget.allot(&mut self.numbers.ids, count)?;
        let pairs = self.numbers.ids[ids].iter_mut().zip(&self.numbers.integers[integers]);
        dispatch!(move pairs.for_each(|(id, integer)| *id = integer.wrapping_sub(least) as NarrowId));
        let source = Source::Ids { ids, entries: Entries::Printed(table) };
        Ok(Values::new(source, count, Span::longest(&self.strings[table])))
    }

    /// The strings of the `back`-th last of the children. It keeps them, so that they are printed only once.
    pub(in crate::fields) fn strings_of_finished(
        &mut self,
        back: usize,
        body: &mut Body<'_>,
    ) -> Result<Span, Failure> {
        let index = self
            .children
            .len()
            .checked_sub(back)
            .ok_or_else(|| Damage::field("the source of copies", back))?;
        let values = self.children[index];
        let strings = self.strings_of(&values, body)?;
        self.children[index] = Values::of_strings(strings, values.longest);
        Ok(strings)
    }

    /// Makes a string of each of the `values`.
    pub(in crate::fields) fn strings_of(
        &mut self,
        values: &Values,
        body: &mut Body<'_>,
    ) -> Result<Span, Failure> {
        let strings = match values.source {
            Source::Strings(strings) => strings,
            _ => self.budget.allot(&mut self.strings, values.count)?,
        };
        let (earlier, out) = self.strings.items[..strings.end()].split_at_mut(strings.start());
        match values.source {
            Source::Strings(_) => {}
            Source::Constant(string) => dispatch!(move out.fill(string)),
            Source::Ids { ids, entries } => {
                look_up(entries.among(&self.columns, earlier), &self.numbers.ids[ids], out);
            }
            Source::Integers { integers, bounds, format } => {
                let (mut places, format) =
                    (&self.numbers.places[values.places], &self.formats[format]);
                let (longest, mut batches) =
                    (format.longest(bounds), self.numbers.integers[integers].chunks(BATCH_LEN));
                for (start, out) in (0..).step_by(BATCH_LEN).zip(out.chunks_mut(BATCH_LEN)) {
                    let batch = batches.next().expect("each string has an integer");
                    let skipped = take_places(&mut places, start..start + batch.len());
                    let mut print = |integers: &[u64], out: &mut [Span]| {
                        print(format, integers, bounds, longest, &mut self.printing, out, body)
                    };
                    let len = if skipped.is_empty() {
                        print(batch, out)?
                    } else {
                        print_around(skipped, start, batch, out, print)?
                    };
                    add_made(&mut self.made_len, len, self.block_len)?;
                }
            }
        }
        for (&place, exception) in
            self.numbers.places[values.places].iter().zip(values.exceptions.range())
        {
            self.strings.items[strings.start() + place as usize] = self.strings.items[exception];
        }
        Ok(strings)
    }
}

/// Counts `len` more bytes of values that are printed or filled behind the text part.
pub(super) fn add_made(made_len: &mut u64, len: u64, block_len: usize) -> Result<(), Damage> {
    *made_len += len;
    if *made_len <= max_made_len(block_len) {
        Ok(())
    } else {
        Err(Damage::field("the length of the values", *made_len))
    }
}

/// Takes those from the start of the rising `places` that lie before the end of `range`.
#[inline(always)]
pub(super) fn take_places<'a>(places: &mut &'a [u32], range: Range<usize>) -> &'a [u32] {
    let count = places.iter().take_while(|&&place| (place as usize) < range.end).count();
    places.split_off(..count).unwrap_or_default()
}

fn look_up(entries: &[Span], ids: &[impl Integer], out: &mut [Span]) {
    // In groups, so that the loop is unrolled.
    let ((out_groups, out_rest), (groups, rest)) = (out.as_chunks_mut::<4>(), ids.as_chunks::<4>());
    for (out, group) in out_groups.iter_mut().zip(groups) {
        out.iter_mut().zip(group).for_each(|(out, id)| *out = entries[id.index()]);
    }
    out_rest.iter_mut().zip(rest).for_each(|(out, id)| *out = entries[id.index()]);
}

/// Prints a batch behind the text part, and returns its length.
fn print(
    format: &Format,
    integers: &[u64],
    bounds: Bounds,
    longest: usize,
    scratch: &mut crate::fields::format::Scratch,
    strings: &mut [Span],
    body: &mut Body<'_>,
) -> Result<u64, Error> {
    let origin = body.text.len();
    let out = body.text.try_spare(integers.len() * longest + ROOM.max(PADDING))?;
    format.print(integers, bounds, scratch, Packed { out, origin, strings });
    let len = strings[integers.len() - 1].end() - origin;
    body.text.advance(len);
    Ok(len as u64)
}

/// The same without the integers at the `skipped` places, whose text would count against the limit. The
/// batch starts at the place `start`.
fn print_around(
    skipped: &[u32],
    start: usize,
    batch: &[u64],
    out: &mut [Span],
    print: impl FnOnce(&[u64], &mut [Span]) -> Result<u64, Error>,
) -> Result<u64, Error> {
    let (mut is_kept, mut kept, mut strings) =
        ([true; BATCH_LEN], [0; BATCH_LEN], [Span::default(); BATCH_LEN]);
    skipped.iter().for_each(|&place| is_kept[place as usize - start] = false);
    let count = batch.iter().zip(is_kept).fold(0, |count, (&integer, is_kept)| {
        kept[count % BATCH_LEN] = integer;
        count + usize::from(is_kept)
    });
    let len = if count > 0 { print(&kept[..count], &mut strings)? } else { 0 };
    out.iter_mut().zip(is_kept).fold(0, |count, (out, is_kept)| {
        *out = strings[count % BATCH_LEN];
        count + usize::from(is_kept)
    });
    Ok(len)
}
