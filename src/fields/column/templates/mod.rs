//! Columns of templates: each value as the id of a template, whose holes take their values from the
//! children. The root is always of this kind, and so is a column whose values are split again.

mod choose;
pub(in crate::fields) mod counts;
pub(in crate::fields) mod deal;
pub(in crate::fields) mod table;

use super::ids::{self, Context};
use super::{Estimate, Kind, Plan as AnyPlan};
use crate::fields::decode::{self, Decoder, RowIds, Rows, Values};
use crate::fields::encode::{self, Encoder, Fit, Sample};
use crate::fields::known::{Back, Known};
use crate::fields::split::rows::RowWriter;
use crate::fields::split::templates::Mark;
use crate::fields::split::values::Syntax;
use crate::fields::{MAX_ENTRIES, Part};
use crate::util::buffer::{Buffer, try_grow};
use crate::{Damage, Error};
pub(super) use choose::has_patterns;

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
        let syntax = choose::syntax(sample, &best.plan)?;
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

    deal::deal_out(encoder, visit, &mut counts)?;
    let first_child = encoder.finished.len();
    for (&child, &values) in counts.children.iter().zip(&counts.values) {
        let key = encoder.columns[column].templates.key(child as usize);
        let child = encoder.encode_child(visit, (child as usize, key), values)?;
        try_grow(&mut encoder.finished, 1)?;
        encoder.finished.push((child, values));
    }
    encoder.finished.truncate(first_child);
    encoder.counts[visit.depth] = counts;
    Ok(())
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
        let (budget, numbers) = (&mut decoder.budget, &mut decoder.numbers);
        let ids = match ids {
            Known::Ids(ids) => RowIds::Narrow(ids),
            Known::Integers { integers, .. } => RowIds::Wide(integers),
            Known::Constant { id, count } => match id.try_into() {
                Ok(id) => RowIds::Narrow(budget.allot_filled(&mut numbers.ids, count, id)?),
                _ => RowIds::Wide(budget.allot_filled(&mut numbers.integers, count, id.into())?),
            },
        };
        let (table, mut counts) = (
            &decoder.columns[visit.column].templates,
            core::mem::take(&mut decoder.counts[visit.depth]),
        );
        let (templates, children) = (table.templates.len(), table.children);
        match ids {
            RowIds::Narrow(ids) => counts.count_rows(&numbers.ids[ids], templates, children)?,
            RowIds::Wide(ids) => counts.count_rows(&numbers.integers[ids], templates, children)?,
        }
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
