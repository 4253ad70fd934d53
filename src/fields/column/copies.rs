//! Columns of copies: each value by its place in an earlier column, or earlier in its own.
//!
//! That serves ids that several columns name, ids that come again soon and then never, and text that repeats
//! another value of its row. The values that are no copies go to child 0, which packs them by its own kind.

use super::templates::has_patterns;
use super::{Estimate, Kind, Plan as AnyPlan};
use crate::fields::decode::{self, Decoder, Values};
use crate::fields::encode::{self, BIT, ColumnName, Cost, Encoder, Finished, Fit, Sample, Share};
use crate::fields::split::values::without_quotes;
use crate::fields::symbol::{Integer, unzigzag, zigzag};
use crate::fields::varint::{put_varint, take_within};
use crate::fields::{MAX_COLUMNS, Span};
use crate::options::Version;
use crate::util::bits::load_padded;
use crate::util::buffer::{Buffer, try_hold};
use crate::util::cpu::dispatch;
use crate::{Damage, Error};

const NO_COPY: u32 = 0;

/// Cheaper values, or fewer, cannot gain enough to be worth the search.
const LEAST_COST: Cost = 6 * BIT;
const MIN_SAMPLE_LEN: usize = 16;
/// From this length on, a hexadecimal value is an id.
const MIN_ID_LEN: usize = 16;
/// Ids copy their own column if this share of them is new. With fewer new ones a dictionary is better, since
/// it lasts from block to block. A sample cannot show that none comes again, and then copies cost nothing.
const MIN_NOVELTY: Share = 32;
/// One value in this many is as good as none.
const RARE_PART: usize = 16;
/// Other values with digits do if one in this many is not new, and repeats one of the last few that were.
const BURSTS_PART: usize = 4;
const BURST_LEN: u32 = 5;
/// The values that are sought in another column, and how many places from their own an id may be there.
const PROBES: usize = 8;
const ID_REACH: usize = 128;
/// A source's values enter the table this many places ahead of the text, since an id may be named before it
/// is defined.
const LOOKAHEAD: usize = 1024;
const MAX_TABLE_BITS: u32 = 15;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::fields) struct Copies {
    /// 0 for the column itself, and otherwise 1 for the last that is finished.
    source: usize,
    /// The bytes that a copy lacks at each end, which are quotes.
    trim: u32,
}

#[derive(Clone, Copy)]
pub(in crate::fields) struct Plan {
    source: Option<ColumnName>,
    trim: u32,
}

#[inline(always)]
fn trimmed(value: Span, trim: u32) -> Span {
    Span { start: value.start + trim.min(value.len), len: value.len.saturating_sub(2 * trim) }
}

impl Kind for Copies {
    type Plan = Plan;
    const NUMBERS: &[u64] = &[7];

    fn since(&self) -> Version {
        Version::Four
    }

    fn write(&self, layout: &mut Buffer) {
        put_varint(self.source as u64, layout);
        put_varint(self.trim.into(), layout);
    }

    fn read(_: u64, layout: &mut &[u8]) -> Result<Self, Damage> {
        let source = take_within(layout, "the source of copies", 0..=MAX_COLUMNS)?;
        let most = if source == 0 { 0 } else { u8::MAX.into() };
        Ok(Self { source, trim: take_within(layout, "a trim", 0..=most)? as u32 })
    }

    /// A copy costs far less than a new value of any kind, so finding enough of them settles it.
    fn estimate(
        sample: &mut Sample<'_>,
        best: &Estimate<AnyPlan>,
    ) -> Result<Option<Estimate<Plan>>, Error> {
        if sample.version < Version::Four
            || sample.levels_below < 2
            || best.cost < LEAST_COST
            || sample.len() < MIN_SAMPLE_LEN
        {
            return Ok(None);
        }
        let middle = sample.values()[sample.len() / 2];
        let are_ids = is_id(middle.of(sample.text));
        if !are_ids && matches!(best.plan, AnyPlan::Integers(_)) {
            return Ok(None);
        }
        // What its parent has not found, it would not find either.
        let is_rest = matches!(sample.parent, Some(AnyPlan::Copies(_)));
        let other = sample
            .finished()
            .filter(|_| !is_rest)
            .find_map(|other| source_in(other, sample, are_ids));
        let repeats = sample.len() - sample.novelty.count;
        // The new values need levels of their own, to be split and to have exceptions.
        let has_levels = sample.levels_below > 2 || matches!(best.plan, AnyPlan::Integers(_));
        let comes_again = other.is_none()
            && !matches!(sample.parent, Some(AnyPlan::Copies(Plan { source: None, .. })))
            && has_levels
            && sample.novelty.share >= MIN_NOVELTY
            && (are_ids
                || repeats * BURSTS_PART >= sample.len()
                    && comes_in_bursts(sample)
                    && has_patterns(sample)?);
        let plan = other.or(comes_again.then_some(Plan { source: None, trim: 0 }));
        Ok(plan.map(|plan| Estimate { plan, cost: best.cost }))
    }

    fn encode(
        plan: &Plan,
        encoder: &mut Encoder,
        visit: encode::Visit<'_>,
    ) -> Result<Fit, encode::Failure> {
        // Without its source in this block, a column has only itself to copy.
        let source = plan.source.and_then(|other| encoder.find_finished(other));
        let encoding = source
            .map_or(Self { source: 0, trim: 0 }, |(source, _)| Self { source, trim: plan.trim });
        let (values, source) =
            (&encoder.values[visit.values], source.map(|(_, values)| &encoder.values[values]));
        let table_len =
            (8 * source.unwrap_or(values).len()).next_power_of_two().min(1 << MAX_TABLE_BITS);
        encoder.places.clear();
        try_hold(&mut encoder.places, table_len)?;
        encoder.places.resize(table_len, 0);
        let (mut table, codes) = (
            Latest { text: visit.text, places: &mut encoder.places },
            encoder.codes.only(values.len())?,
        );
        match source {
            Some(source) => table.find_in_source(values, source, encoding.trim, codes),
            None => table.find_earlier(values, codes),
        }
        let misses = codes.iter().filter(|&&code| code == NO_COPY).count();
        if source.is_some()
            && misses > visit.most_misses.max(values.len() - values.len() / RARE_PART)
        {
            return Ok(Fit::Poor);
        }
        encoder.write_encoding(visit.column, encoding, 0);
        encoder.body.list(&encoder.codes.items[..visit.values.len()])?;
        if misses > 0 {
            encoder.places.clear();
            try_hold(&mut encoder.places, misses)?;
            let codes = (0..visit.values.len).zip(&encoder.codes.items);
            encoder
                .places
                .extend(codes.filter_map(|(place, &code)| (code == NO_COPY).then_some(place)));
            encoder.encode_exceptions(visit)?;
        }
        Ok(Fit::Written { misses })
    }

    fn decode(
        &self,
        decoder: &mut Decoder,
        visit: decode::Visit,
        body: &mut decode::Body<'_>,
    ) -> Result<Values, decode::Failure> {
        let codes = decoder.budget.allot(&mut decoder.numbers.integers, visit.count)?;
        let list = body.list(visit.count, &mut decoder.sparse, &mut decoder.budget)?;
        body.expand(list, &mut decoder.numbers.integers[codes])?;
        let source = if self.source == 0 {
            Span::default()
        } else {
            decoder.strings_of_finished(self.source, body)?
        };
        let mut others = Span::default();
        if let misses @ 1.. =
            decoder.numbers.integers[codes].iter().filter(|&&code| code == NO_COPY.into()).count()
        {
            let values = decoder.decode_child(visit, 0, misses, body)?;
            if misses == visit.count {
                return Ok(values);
            }
            others = decoder.strings_of(&values, body)?;
        }
        let strings = decoder.budget.allot(&mut decoder.strings, visit.count)?;
        let (earlier, out) = decoder.strings.items[..strings.end()].split_at_mut(strings.start());
        let (mut others, source, mut expected) =
            (others.of(earlier).iter(), source.of(earlier), 0usize);
        for (place, &code) in decoder.numbers.integers[codes].iter().enumerate() {
            let code = u32::saturating(code);
            let string = if code == NO_COPY {
                others.next().copied()
            } else if self.source == 0 {
                place.checked_sub(code as usize).map(|earlier| out[earlier])
            } else {
                expected = expected.wrapping_add(unzigzag((code - 1).into()) as usize);
                source.get(expected).map(|&string| trimmed(string, self.trim))
            };
            out[place] = string.ok_or_else(|| Damage::field("the code of a copy", code))?;
            expected += 1;
        }
        Ok(Values::of_strings(strings, Span::longest(out)))
    }
}

/// Whether nearly all repeats in the sample are of values that first came shortly before.
fn comes_in_bursts(sample: &Sample<'_>) -> bool {
    let (mut next, mut far) = (sample.novelty.first, 0);
    for &id in &sample.scratch.ids[..sample.len()] {
        next += u32::from(id == next);
        far += usize::from(id + BURST_LEN < next);
    }
    far * RARE_PART <= sample.len()
}

fn is_id(value: &[u8]) -> bool {
    let digits = value.iter().filter(|byte| byte.is_ascii_hexdigit());
    value.len() >= MIN_ID_LEN
        && digits.clone().count() >= MIN_ID_LEN.max(value.len() * 3 / 4)
        && digits.clone().any(u8::is_ascii_alphabetic)
}

/// A plan with the `other` column as its source, if that has enough of the sample's values near their own
/// place in the text. Ids may stand in other rows, and all else only in its own.
fn source_in(other: Finished<'_>, sample: &Sample<'_>, are_ids: bool) -> Option<Plan> {
    let (text, values, model) = (sample.text, sample.column, other.values[other.values.len() / 2]);
    let own = values[values.len() / 2];
    let trim = u32::from(
        without_quotes(text, model).len < model.len && without_quotes(text, own).len == own.len,
    );
    let (reach, least_hits) = if are_ids && trimmed(model, trim).len == own.len {
        (ID_REACH, PROBES / 4)
    } else if other.values.len().abs_diff(sample.column.len()) <= 1 {
        (1, PROBES * 3 / 4)
    } else {
        return None;
    };
    let head =
        |value: Span| load_padded(text, value.start()).unbounded_shl(64 - 8 * value.len.min(8));
    let is_there = |&&value: &&Span| {
        let place = other.values.partition_point(|other| other.start < value.start);
        let near =
            &other.values[place.saturating_sub(reach)..other.values.len().min(place + reach)];
        let mut near = near.iter().map(|&other| trimmed(other, trim));
        value.len > 2
            && near.any(|other| head(other) == head(value) && other.of(text) == value.of(text))
    };
    let mut misses =
        values.iter().step_by(values.len() / PROBES).take(PROBES).filter(|value| !is_there(value));
    misses.nth(PROBES - least_hits).is_none().then_some(Plan { source: Some(other.column), trim })
}

/// For each hash of a value, the latest place that had it.
struct Latest<'a> {
    text: &'a [u8],
    /// Their number is a power of two.
    places: &'a mut [u32],
}

impl Latest<'_> {
    #[inline(always)]
    fn of(&mut self, value: Span) -> &mut u32 {
        let [first, last] = [value.start(), value.end().saturating_sub(8).max(value.start())]
            .map(|at| load_padded(self.text, at).unbounded_shl(64 - 8 * value.len.min(8)));
        let hash = (first.wrapping_mul(0xBF58_476D_1CE4_E5B9).rotate_left(31) ^ last)
            .wrapping_mul(0x9E37_79B9_7F4A_7C15);
        &mut self.places[(hash >> (64 - MAX_TABLE_BITS)) as usize & (self.places.len() - 1)]
    }

    /// Gives each of `values` that has come before the distance to there.
    fn find_earlier(&mut self, values: &[Span], codes: &mut [u32]) {
        let text = self.text;
        dispatch!(move for ((&value, code), place) in values.iter().zip(codes).zip(0..) {
            let earlier = core::mem::replace(self.of(value), place);
            *code = if values[earlier as usize].of(text) == value.of(text) { place - earlier } else { NO_COPY };
        });
    }

    /// Gives each of `values` that the `source` has its step from the expected place, in zigzag and plus 1.
    fn find_in_source(&mut self, values: &[Span], source: &[Span], trim: u32, codes: &mut [u32]) {
        let (text, mut expected, mut entered) = (self.text, 0, 0);
        dispatch!(move for (&value, code) in values.iter().zip(codes) {
            let is_at = |place: usize| source.get(place).is_some_and(|&other| trimmed(other, trim).of(text) == value.of(text));
            let place = Some(expected).filter(|&place| is_at(place)).or_else(|| {
                while entered < source.len() && source[entered.saturating_sub(LOOKAHEAD)].start <= value.start {
                    *self.of(trimmed(source[entered], trim)) = entered as u32;
                    entered += 1;
                }
                Some(*self.of(value) as usize).filter(|&place| is_at(place))
            });
            *code = place.map_or(NO_COPY, |place| zigzag((place as u64).wrapping_sub(expected as u64)) as u32 + 1);
            expected = place.unwrap_or(expected) + 1;
        });
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::{noise, round_trip};
    use super::*;
    use alloc::{format, string::String};

    fn id(index: usize) -> String {
        format!("{:08x}{:08x}{:08x}", noise(index), noise(!index), noise(index << 20))
    }

    #[test]
    fn an_id_is_named_by_its_place_in_another_column_or_in_its_own() {
        let parent =
            |row: usize| format!("{},{}", id(row), id(row.saturating_sub(1 + noise(row) % 4)));
        assert!(round_trip(parent).encoding == Copies { source: 1, trim: 0 }.into());
        let trace = |row| id(row / 3 + noise(row) % 3);
        assert!(round_trip(trace).encoding == Copies { source: 0, trim: 0 }.into());
    }

    #[test]
    fn text_is_copied_from_its_row_without_its_quotes() {
        let name = |row| id(row).replace(char::is_numeric, "x");
        let own = |row: usize| name(if row % 9 == 4 { !row } else { row });
        let outcome = round_trip(|row| format!("\"{}\",{row},{}", name(row), own(row)));
        assert!(outcome.encoding == Copies { source: 2, trim: 1 }.into());
    }
}
