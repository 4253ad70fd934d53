//! Columns of templates: each value as the id of a template, whose holes take their values from the
//! children. The root is always of this kind, and so is a column of addresses or other patterns.

pub(in crate::fields) mod counts;
pub(in crate::fields) mod table;

use super::ids::{self, Context};
use super::{Estimate, Kind, Plan as AnyPlan};
use crate::fields::decode::{self, Decoder, Rows, Values};
use crate::fields::encode::{self, Encoder, Finished, Fit, Novelty, Sample, Share};
use crate::fields::format::{Format, POWERS_OF_TEN};
use crate::fields::known::{Back, Known};
use crate::fields::split::around;
use crate::fields::split::rows::{self, Mark, RowWriter};
use crate::fields::split::values::Syntax;
use crate::fields::{MAX_ENTRIES, Part, Span};
use crate::options::Version;
use crate::util::buffer::{Buffer, try_grow};
use crate::util::cpu::Cpu;
use crate::{Damage, Error};
use counts::{Counts, runs};

/// From this share of new values on, a column is searched for patterns.
const MIN_NOVELTY: Share = 100;
/// Patterns are taken if each stands for this many different values, among the first of the sample.
const VALUES_PER_PATTERN: usize = 6;
const SEARCHED_LEN: usize = 64;
/// The values in which another column's are sought.
const PROBES: usize = 8;
/// Integers are better than patterns unless more than one value in this many is an exception.
const EXCEPTIONS_PART: usize = 4;
/// A shorter fraction has too little noise to pay for a column of its own.
const MIN_SPLIT_SCALE: u8 = 5;
/// Rows of one template are dealt out this many at a time, so that they stay in the first-level cache.
const DEALT_TOGETHER: usize = 64;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::fields) struct Templates(Context<Back>);

#[derive(Clone, Copy, Default)]
pub(in crate::fields) struct Plan {
    /// The root has the splitter's rows, whatever this says.
    syntax: Syntax,
    /// `None` until the ids are known, which they are only once the values are split.
    ids: Option<ids::Plan>,
}

impl Kind for Templates {
    type Plan = Plan;
    const NUMBERS: &[u64] = &[3];

    fn write(&self, layout: &mut Buffer) {
        self.0.write(layout);
    }

    fn read(_: u64, layout: &mut &[u8]) -> Result<Self, Damage> {
        Context::read(layout).map(Self)
    }

    /// Their cost would take estimates for all children. So they are taken where that is known to pay.
    fn estimate(
        sample: &mut Sample<'_>,
        best: &Estimate<AnyPlan>,
    ) -> Result<Option<Estimate<Self::Plan>>, Error> {
        let syntax = match &best.plan {
            // The children and their exceptions need two more levels.
            _ if sample.levels_below < 2 => None,
            AnyPlan::Integers(plan) if has_few_fractions(sample, &plan.format) => {
                Some(Syntax::Patterns)
            }
            AnyPlan::Integers(_)
                if EXCEPTIONS_PART * sample.scratch.exceptions.len() <= sample.len() =>
            {
                None
            }
            _ => syntax_of(sample)?,
        };
        Ok(syntax.map(|syntax| Estimate { plan: Plan { syntax, ids: None }, cost: best.cost }))
    }

    fn encode(
        plan: &Self::Plan,
        encoder: &mut Encoder,
        visit: encode::Visit<'_>,
    ) -> Result<Fit, encode::Failure> {
        let most_memory = encoder.start_rows(visit.column)?;
        let sources = match plan.syntax {
            Syntax::Around(other) => encoder.find_finished(other).map(|(_, values)| values),
            _ => None,
        };
        let templates = &mut encoder.columns[visit.column].templates;
        let before = templates.mark();
        let mut out = RowWriter::new(visit.text, &mut encoder.rows, templates);
        plan.syntax.split_all(
            &mut out,
            &encoder.values[visit.values],
            &encoder.values[sources.unwrap_or_default()],
            most_memory,
        )?;
        write_rows(encoder, visit, before, *plan).map(|()| Fit::Written { misses: 0 })
    }

    fn decode(
        &self,
        decoder: &mut Decoder,
        visit: decode::Visit,
        body: &mut decode::Body<'_>,
    ) -> Result<Values, decode::Failure> {
        let rows = self.read_rows(decoder, visit, body)?;
        decoder.fill_strings(rows, body)
    }
}

/// Whether the sample's integers share few fractions. Cents that went through a float do: 1228.099976. A
/// dictionary then holds each fraction's noise only once.
fn has_few_fractions(sample: &mut Sample<'_>, format: &Format) -> bool {
    let Format::Number(number) = format else { return false };
    if number.scale < MIN_SPLIT_SCALE {
        return false;
    }
    let (unit, len, scratch) =
        (POWERS_OF_TEN[usize::from(number.scale)], sample.len(), &mut *sample.scratch);
    let fractions = &mut scratch.steps[..len];
    for (fraction, integer) in fractions.iter_mut().zip(&scratch.integers) {
        *fraction = integer.cast_signed().unsigned_abs() % unit;
    }
    fractions.sort_unstable();
    let different = || fractions.chunk_by(u64::eq).map(|equal| equal[0]);
    let (count, noisy) =
        (different().count(), different().filter(|fraction| !fraction.is_multiple_of(100)).count());
    2 * count <= sample.novelty.count && 2 * noisy > count
}

/// Whether the different values of the sample have few templates in that `syntax`.
fn has_few_templates(sample: &mut Sample<'_>, syntax: Syntax) -> Result<bool, Error> {
    let (mut values, mut count, mut next) =
        ([Span::default(); SEARCHED_LEN], 0, sample.novelty.first);
    for (&value, &id) in sample.values().iter().zip(&sample.scratch.ids) {
        if id == next && count < SEARCHED_LEN {
            (values[count], count, next) = (value, count + 1, next + 1);
        }
    }
    let most = match syntax {
        Syntax::Patterns => count / VALUES_PER_PATTERN,
        _ => {
            count * 50 / 100
                * usize::from(count >= 12)
        }
    };
    let (values, scratch) = (&values[..count], &mut *sample.scratch);
    if most == 0 {
        return Ok(false);
    }
    scratch.patterns.clear();
    syntax.has_few_templates(
        &mut RowWriter::new(sample.text, &mut scratch.rows, &mut scratch.patterns),
        values,
        most,
    )
}

/// Whether most values of the sample hold the `other` column's value in their row, and something besides.
fn holds_values_of(other: Finished<'_>, sample: &Sample<'_>) -> bool {
    if other.values.len().abs_diff(sample.column.len()) > 1 {
        return false;
    }
    let (mut place, mut misses, mut last) = (sample.places.start.saturating_sub(2), 0, &[][..]);
    for &value in sample.values().iter().take(PROBES) {
        let inner = around::find_inner(Cpu::BASELINE, sample.text, value, other.values, &mut place);
        // What stays the same from row to row costs nothing anyway.
        let inner = inner.filter(|inner| {
            inner.len + 2 < value.len
                && core::mem::replace(&mut last, inner.of(sample.text)) != last
        });
        misses += usize::from(inner.is_none());
        if misses > PROBES / 4 {
            return false;
        }
    }
    true
}

fn syntax_of(sample: &mut Sample<'_>) -> Result<Option<Syntax>, Error> {
    let Novelty { share, len, count, .. } = sample.novelty;
    if sample.version >= Version::Four
        && sample.levels_below > 2
        && share >= 40 as u64
        && count >= PROBES
        && len >= 12 * count
        && let Some(other) = sample.finished().find(|&other| holds_values_of(other, sample))
    {
        return Ok(Some(Syntax::Around(other.column)));
    }
    if share >= 40 as u64
        && len >= count * 24
        && has_few_templates(sample, Syntax::Words)?
    {
        return Ok(Some(Syntax::Words));
    }
    Ok((share >= MIN_NOVELTY && has_few_templates(sample, Syntax::Patterns)?)
        .then_some(Syntax::Patterns))
}

/// Writes the encoder's rows as the values of a column, and then its children. The column's templates
/// were at the mark `before`.
pub(in crate::fields) fn write_rows(
    encoder: &mut Encoder,
    visit: encode::Visit<'_>,
    before: Mark,
    Plan { syntax, ids: plan }: Plan,
) -> Result<(), encode::Failure> {
    let (column, after) = (visit.column, encoder.columns[visit.column].templates.mark());
    encoder.add_entries(after.size - before.size)?;
    let mut counts = core::mem::take(&mut encoder.counts[visit.depth]);
    let (templates, rows) = (&encoder.columns[column].templates, &encoder.rows.ids);
    counts.count_rows(rows, templates.len(), templates.children())?;
    counts.count_values(|id| templates.holes(id).iter().copied());
    let (ids, plan) = if counts.runs == 1 {
        (Known::Constant { id: rows[0], count: rows.len() }, Some(Context::Last))
    } else {
        let ids = encoder.numbers.ids.allot(rows.len())?;
        encoder.numbers.ids[ids].copy_from_slice(rows);
        let estimate = || {
            encoder.sample_of_ids(ids, before.len).map(|mut sample| ids::estimate(&mut sample).plan)
        };
        (Known::Ids(ids), plan.map_or_else(estimate, Ok)?)
    };
    encoder.columns[column].plan =
        Some(AnyPlan::Templates(Plan { syntax, ids: Some(plan).filter(|_| counts.runs > 1) }));
    ids::write(encoder, column, Templates, plan, ids, before.len..after.len)?;
    encoder.columns[column].templates.send(encoder.body.part(Part::Text))?;

    let (mut start, first_child) = (deal_out(encoder, visit, &mut counts)?, encoder.finished.len());
    for &child in &counts.children {
        let end = counts.by_child[child as usize] as usize;
        let values = Span::new(core::mem::replace(&mut start, end), end);
        let child = encoder.encode_child(visit, child as usize, values)?;
        try_grow(&mut encoder.finished, 1)?;
        encoder.finished.push((child, values));
    }
    encoder.finished.truncate(first_child);
    encoder.counts[visit.depth] = counts;
    Ok(())
}

/// Sorts the values of the rows by child. Returns where the first child's start, and leaves in `counts`
/// where each one's end.
fn deal_out(
    encoder: &mut Encoder,
    visit: encode::Visit<'_>,
    counts: &mut Counts,
) -> Result<usize, encode::Failure> {
    let all = encoder.allot_values(visit, encoder.rows.values.len())?;
    let (has_long_runs, mut next) = (counts.has_long_runs(encoder.rows.ids.len()), all.start);
    let (templates, cursors) = (&encoder.columns[visit.column].templates, &mut counts.by_child[..]);
    for &child in &counts.children {
        next += core::mem::replace(&mut cursors[child as usize], next);
    }
    let (out, ids, mut values) =
        (&mut encoder.values.items[..], &encoder.rows.ids[..], &encoder.rows.values[..]);
    if has_long_runs {
        for (id, run) in runs(ids) {
            let holes = templates.holes(id as usize);
            let step = if templates.repeats_a_child(id as usize) { 1 } else { DEALT_TOGETHER };
            for rows in run.clone().step_by(step).map(|start| step.min(run.end - start)) {
                deal_by_column(
                    holes,
                    values.split_off(..rows * holes.len()).unwrap_or_default(),
                    cursors,
                    out,
                );
            }
        }
    } else {
        deal_by_row(templates, ids, values, cursors, out);
    }
    Ok(all.start())
}

/// `values` are whole rows with these `holes`. For each child, `cursors` has its next place in `out`.
#[inline(never)]
fn deal_by_column(holes: &[u32], values: &[Span], cursors: &mut [u32], out: &mut [Span]) {
    let rows = values.len() / holes.len().max(1);
    for (hole, &child) in holes.iter().enumerate() {
        let cursor = &mut cursors[child as usize];
        for (out, row) in
            out[*cursor as usize..][..rows].iter_mut().zip(values.chunks_exact(holes.len()))
        {
            *out = row[hole];
        }
        *cursor += rows as u32;
    }
}

#[inline(never)]
fn deal_by_row(
    templates: &rows::Templates,
    ids: &[u32],
    mut values: &[Span],
    cursors: &mut [u32],
    out: &mut [Span],
) {
    for &id in ids {
        let (holes, row);
        holes = templates.holes(id as usize);
        (row, values) = values.split_at(holes.len());
        for (&child, &value) in holes.iter().zip(row) {
            let cursor = &mut cursors[child as usize];
            out[*cursor as usize] = value;
            *cursor += 1;
        }
    }
}

impl Templates {
    /// Reads the ids, any new templates, and the children.
    pub fn read_rows(
        &self,
        decoder: &mut Decoder,
        visit: decode::Visit,
        body: &mut decode::Body<'_>,
    ) -> Result<Rows, decode::Failure> {
        let known = decoder.columns[visit.column].templates.templates.len();
        let (ids, added) = ids::read(decoder, visit, self.0, known, body)?;
        let room = MAX_ENTRIES - decoder.entry_count;
        let pieces = decoder.columns[visit.column].templates.read(added, room, body)?;
        decoder.add_entries(pieces)?;
        let ids = match ids {
            Known::Ids(ids) | Known::Integers { integers: ids, .. } => ids,
            Known::Constant { id, count } => {
                let ids = decoder.budget.allot(&mut decoder.numbers.ids, count)?;
                decoder.numbers.ids[ids].fill(id);
                ids
            }
        };
        let (table, mut counts) = (
            &decoder.columns[visit.column].templates,
            core::mem::take(&mut decoder.counts[visit.depth]),
        );
        counts.count_rows(&decoder.numbers.ids[ids], table.templates.len(), table.children)?;
        let holes = counts
            .templates()
            .map(|(id, rows)| rows as u64 * u64::from(table.templates[id].pieces.len));
        decoder.check_values(holes.sum())?;
        counts.count_values(|id| {
            table.templates[id].pieces.of(&table.pieces).iter().map(|piece| piece.child)
        });
        let first_child = decoder.children.len();
        for (turn, &child) in counts.children.iter().enumerate() {
            let count = core::mem::replace(&mut counts.by_child[child as usize], turn as u32);
            let values = decoder.decode_child(visit, child as usize, count as usize, body)?;
            decoder.add_child(values)?;
        }
        decoder.counts[visit.depth] = counts;
        Ok(Rows { column: visit.column, depth: visit.depth, ids, first_child })
    }
}

#[cfg(test)]
mod tests {
    use super::super::Encoding;
    use super::super::testing::{noise, round_trip};
    use crate::fields::Part;
    use alloc::format;

    #[test]
    fn addresses_are_patterns_and_leave_no_text() {
        let one_pattern = |row| format!("10.0.{}.{}:{}", noise(row) % 256, noise(!row) % 256, row);
        let two_patterns = |row| {
            if noise(row).is_multiple_of(3) { format!("job-{row}_x") } else { one_pattern(row) }
        };
        for outcome in [round_trip(one_pattern), round_trip(two_patterns)] {
            assert!(matches!(outcome.encoding, Encoding::Templates(_)));
            assert!(outcome.parts[Part::Text as usize] < 2000);
        }
    }
}
