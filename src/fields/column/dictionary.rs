//! Columns with a dictionary: each value as the id of an entry, and the text of each new entry.

use super::ids::{self, Context};
use super::{Estimate, Kind, Plan};
use crate::fields::decode::{self, Decoder, Values};
use crate::fields::encode::{self, Converted, Cost, Encoder, Fit, Sample, Share, WHOLE};
use crate::fields::known::{Back, Known};
use crate::fields::symbol::DIRECT;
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

    /// Values get ids only from the first that is not like those above it.
    fn convert(
        _: &ids::Plan,
        encoder: &mut Encoder,
        visit: encode::Visit<'_>,
        converted: &mut Converted,
    ) -> Result<(), encode::Failure> {
        let encode::Visit { column, values, text, .. } = visit;
        let (dictionary, all) = (&mut encoder.columns[column].dictionary, &encoder.values[values]);
        let done = core::mem::replace(&mut converted.len, all.len());
        converted.known.get_or_insert(dictionary.len());
        if converted.room.len == 0 {
            if interner::are_equal(text, &all[done.saturating_sub(1)..]) {
                return Ok(());
            }
            converted.room = encoder.numbers.ids.allot(converted.most)?;
            if done > 0 {
                encoder.numbers.ids[converted.room][..done].fill(dictionary.intern(text, all[0]));
            }
        }
        for start in (done..values.len()).step_by(INTERNED_TOGETHER) {
            let some = start..values.len().min(start + INTERNED_TOGETHER);
            let dictionary = &mut encoder.columns[column].dictionary;
            let out = &mut encoder.numbers.ids[converted.room][some.clone()];
            dictionary.intern_all(text, &encoder.values[values][some], out);
            dictionary.check()?;
            if start > done {
                encoder.check_memory(column, 0)?;
            }
        }
        Ok(())
    }

    fn encode(
        plan: &ids::Plan,
        encoder: &mut Encoder,
        visit: encode::Visit<'_>,
    ) -> Result<Fit, encode::Failure> {
        let encode::Visit { column, values, text, .. } = visit;
        let mut converted = encoder.take_converted(visit);
        Self::convert(plan, encoder, visit, &mut converted)?;
        let dictionary = &mut encoder.columns[column].dictionary;
        let known = converted.known.expect("converting has noted it");
        let ids = if converted.room.len == 0 {
            let id = dictionary.intern(text, encoder.values[values][0]);
            Known::Constant { id, count: values.len() }
        } else {
            Known::Ids(Span { len: values.len, ..converted.room })
        };
        dictionary.check()?;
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
