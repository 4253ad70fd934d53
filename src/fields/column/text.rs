//! Columns of text: each value in full. `lz77` finds what they have in common.

use super::{Estimate, Kind, Plan};
use crate::fields::decode::{self, Decoder, Values};
use crate::fields::encode::{self, Encoder, Fit, Sample, Share};
use crate::util::buffer::Buffer;
use crate::{Damage, Error};

/// From this share of new values on, a dictionary is not worth its time.
const MIN_TEXT_NOVELTY: Share = 250;
/// Fewer values cannot show that.
const MIN_SAMPLE_LEN: usize = 32;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::fields) struct Text;

impl Kind for Text {
    type Plan = Self;
    const NUMBERS: &[u64] = &[1];

    fn write(&self, _: &mut Buffer) {}

    fn read(_: u64, _: &mut &[u8]) -> Result<Self, Damage> {
        Ok(Self)
    }

    /// It costs what a dictionary does whose every value is new.
    fn estimate(
        sample: &mut Sample<'_>,
        best: &Estimate<Plan>,
    ) -> Result<Option<Estimate<Self>>, Error> {
        let is_all_new = sample.novelty.share >= MIN_TEXT_NOVELTY && sample.len() >= MIN_SAMPLE_LEN;
        let is_better = is_all_new && matches!(best.plan, Plan::Dictionary(_));
        Ok(is_better.then_some(Estimate { plan: Self, cost: best.cost }))
    }

    fn encode(
        _: &Self,
        encoder: &mut Encoder,
        visit: encode::Visit<'_>,
    ) -> Result<Fit, encode::Failure> {
        encoder.write_encoding(visit.column, Self, 0);
        encoder.body.strings(visit.text, encoder.values[visit.values].iter().copied())?;
        Ok(Fit::Written { misses: 0 })
    }

    fn decode(
        &self,
        decoder: &mut Decoder,
        visit: decode::Visit,
        body: &mut decode::Body<'_>,
    ) -> Result<Values, decode::Failure> {
        let strings = decoder.budget.allot(&mut decoder.strings, visit.count)?;
        let longest = body.strings(&mut decoder.strings[strings])?;
        Ok(Values::of_strings(strings, longest))
    }
}

#[cfg(test)]
mod tests {
    use super::super::Encoding;
    use super::super::testing::{noise, round_trip};

    #[test]
    fn words_that_never_repeat_are_text() {
        let word =
            |row| (0..9).map(|at| char::from(b'g' + (noise(9 * row + at) % 20) as u8)).collect();
        assert!(matches!(round_trip(word).encoding, Encoding::Text(_)));
    }
}
