//! Columns with a dictionary: each value as the id of an entry, and the text of each new entry.

use super::ids::{self, Context};
use super::{Estimate, Kind, Plan};
use crate::fields::decode::{self, Decoder, Values};
use crate::fields::encode::{self, Cost, Encoder, Fit, Sample, Share, WHOLE};
use crate::fields::known::{Back, Known};
use crate::fields::symbol::DIRECT;
use crate::fields::tree::ColumnId;
use crate::fields::{Span, interner};
use crate::util::buffer::{Buffer, try_grow};
use crate::util::histogram::log2_scaled;
use crate::{Damage, Error};

/// The memory is checked again after this many values have entered a dictionary.
const INTERNED_TOGETHER: usize = 4 << 10;
/// New values get rarer as a dictionary fills, but keep at least this share of their rate in the sample.
const LEAST_FADING: Share = 96;
/// From this share of new values on, they are not expected to get rarer.
const ENDLESS_NOVELTY: Share = 235;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::fields) struct Dictionary(Context<Back>);

impl Kind for Dictionary {
    type Plan = ids::Plan;
    const NUMBERS: &[u64] = &[2];

    fn write(&self, layout: &mut Buffer) {
        self.0.write(layout);
    }

    fn read(_: u64, layout: &mut &[u8]) -> Result<Self, Damage> {
        Context::read(layout).map(Self)
    }

    fn estimate(
        sample: &mut Sample<'_>,
        _: &Estimate<Plan>,
    ) -> Result<Option<Estimate<ids::Plan>>, Error> {
        if sample.is_constant() {
            return Ok(Some(Estimate { plan: Some(Context::Last), cost: 0 }));
        }
        let (Estimate { plan, cost: code_cost }, novelty) = (ids::estimate(sample), sample.novelty);
        let (len, horizon) = (sample.len() as u64, sample.horizon as u64);
        let fading = if novelty.share >= ENDLESS_NOVELTY {
            WHOLE
        } else {
            (WHOLE * WHOLE * len / horizon).isqrt().max(LEAST_FADING)
        };
        let later = (horizon - len) * novelty.share * fading / (WHOLE * WHOLE);
        let entries = novelty.count as u64 + later;
        let entry_cost = novelty.cost / (novelty.count as u64).max(1);
        // Those that are not new after all need an id.
        let unseen_ids = (horizon - len) * novelty.share / WHOLE - later;
        let id_cost = Cost::from(log2_scaled((novelty.first + entries as u32).max(1)));
        // The whole column has more ids than the sample, and the larger ones have raw bits.
        let spread = if entries > DIRECT / 2 && horizon > len { code_cost / 4 } else { 0 };
        let cost = code_cost + spread + (entries * entry_cost + unseen_ids * id_cost) / horizon;
        Ok(Some(Estimate { plan, cost }))
    }

    fn encode(
        plan: &ids::Plan,
        encoder: &mut Encoder,
        visit: encode::Visit<'_>,
    ) -> Result<Fit, encode::Failure> {
        let encode::Visit { column, values, text, .. } = visit;
        let known = encoder.columns[column].dictionary.len();
        let ids = intern(encoder, column, values, text)?;
        let dictionary = &mut encoder.columns[column].dictionary;
        let entries = known..dictionary.len();
        if entries.len() > visit.most_misses {
            dictionary.truncate(known);
            return Ok(Fit::Poor);
        }
        encoder.add_entries(entries.len())?;
        ids::write(encoder, column, Self, *plan, ids, entries.clone())?;
        let (values, firsts) = (&encoder.values[values], &encoder.places[..]);
        encoder.body.strings(text, firsts.iter().map(|&place| values[place as usize]))?;
        Ok(Fit::Written { misses: entries.len() })
    }

    fn decode(
        &self,
        decoder: &mut Decoder,
        visit: decode::Visit,
        body: &mut decode::Body<'_>,
    ) -> Result<Values, decode::Failure> {
        let known = decoder.columns[visit.column].dictionary.len();
        let (ids, added) = ids::read(decoder, visit, self.0, known, body)?;
        if added > 0 {
            decoder.add_entries(added)?;
            let column = &mut decoder.columns[visit.column];
            try_grow(&mut column.dictionary, added)?;
            column.dictionary.resize(known + added, Span::default());
            column.longest_entry =
                column.longest_entry.max(body.strings(&mut column.dictionary[known..])?);
        }
        decoder.values_of_ids(visit.column, ids)
    }
}

fn intern(
    encoder: &mut Encoder,
    column: ColumnId,
    values: Span,
    text: &[u8],
) -> Result<Known, encode::Failure> {
    if let all @ [first, ..] = &encoder.values[values]
        && interner::are_equal(text, all)
    {
        let dictionary = &mut encoder.columns[column].dictionary;
        let id = dictionary.intern(text, *first);
        dictionary.check()?;
        return Ok(Known::Constant { id, count: values.len() });
    }
    let ids = encoder.numbers.ids.allot(values.len())?;
    for start in (0..values.len()).step_by(INTERNED_TOGETHER) {
        let some = start..values.len().min(start + INTERNED_TOGETHER);
        let dictionary = &mut encoder.columns[column].dictionary;
        let (strings, out) =
            (&encoder.values[values][some.clone()], &mut encoder.numbers.ids[ids][some]);
        dictionary.intern_all(text, strings, out);
        dictionary.check()?;
        if start > 0 {
            encoder.check_memory(column, 0)?;
        }
    }
    Ok(Known::Ids(ids))
}

#[cfg(test)]
mod tests {
    use super::super::Encoding;
    use super::super::testing::{noise, round_trip};
    use super::*;
    use crate::fields::Part;
    use alloc::format;

    const TOWNS: [&str; 5] =
        ["Bath", "Ely", "Newcastle upon Tyne", "", "Llanfairpwllgwyngyllgogerychwyrndrobwll"];

    #[test]
    fn each_entry_is_stored_once() {
        let outcome = round_trip(|row| TOWNS[noise(row) % 5].into());
        assert!(matches!(outcome.encoding, Encoding::Dictionary(_)));
        assert!(outcome.parts[Part::Text as usize] < 200);
    }

    #[test]
    fn ids_are_predicted_from_the_last_or_from_another_column() {
        let context = |encoding| {
            if let Encoding::Dictionary(Dictionary(context)) = encoding {
                Some(context)
            } else {
                None
            }
        };
        assert!(
            context(round_trip(|row| TOWNS[row / 50 % 5].into()).encoding) == Some(Context::Last)
        );
        assert!(
            context(round_trip(|row| TOWNS[row % 5].into()).encoding) == Some(Context::Successor)
        );
        let paired = round_trip(|row| format!("{0}shire,{0}", TOWNS[noise(row) % 5]));
        assert!(context(paired.encoding) == Some(Context::Column(Back(1))));
    }
}
