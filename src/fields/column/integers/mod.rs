//! Columns of numbers, times or floats: each value as an integer, of which a model leaves a small residual.
//!
//! Values that are not in the column's format are *exceptions*, and go to child 0.

mod estimate;
mod model;

use super::ids::KEYS_AT_A_TIME;
use super::{Estimate, Kind, Plan as AnyPlan};
use crate::fields::decode::{self, Decoder, Values};
use crate::fields::encode::{self, ColumnName, Content, Converted, Encoder, Fit, Sample};
use crate::fields::format::{Bounds, DETAIL_BITS, FloatFormat, Format, NumberFormat, TimeFormat};
use crate::fields::known::Known;
use crate::fields::symbol::{unzigzag, zigzag};
use crate::fields::tree::ColumnId;
use crate::fields::varint::{take_varint, take_within};
use crate::fields::{Span, column::Encoding};
use crate::options::Version;
use crate::util::buffer::{Buffer, try_grow, try_hold};
use crate::util::cpu::dispatch;
use crate::{Damage, Error};
use model::{Model, Predictor, Previous, Scaling, runs_between};

const NUMBER: u64 = 4;
const TIME: u64 = 5;
const FLOAT: u64 = 6;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::fields) struct Integers {
    format: Format,
    model: Model,
}

/// The scaling is fitted to each block.
#[derive(Clone, Copy)]
pub(in crate::fields) struct Plan {
    pub(super) format: Format,
    predictor: Predictor<ColumnName>,
}

impl Kind for Integers {
    type Plan = Plan;
    const NUMBERS: &[u64] = &[NUMBER, TIME, FLOAT];
    const MAY_HAVE_EXCEPTIONS: bool = true;

    fn number(&self) -> u64 {
        match self.format {
            Format::Number(_) => NUMBER,
            Format::Time(_) => TIME,
            Format::Float(_) => FLOAT,
        }
    }

    fn since(&self) -> Version {
        match self.format {
            _ if self.model.predictor.term.is_some() => Version::Four,
            Format::Number(_) => Version::Three,
            Format::Time(time) => time.since(),
            Format::Float(_) => Version::Four,
        }
    }

    /// The format comes first, since it is often like an earlier one.
    fn write(&self, layout: &mut Buffer) {
        match &self.format {
            Format::Number(number) => number.write(layout),
            Format::Time(time) => time.write(layout),
            Format::Float(float) => float.write(layout),
        }
        self.model.write(layout);
    }

    fn read(number: u64, layout: &mut &[u8]) -> Result<Self, Damage> {
        let format = match number {
            NUMBER => Format::Number(NumberFormat::read(layout)?),
            TIME => Format::Time(TimeFormat::read(layout)?),
            _ => Format::Float(FloatFormat::read(layout)?),
        };
        Ok(Self { format, model: Model::read(layout)? })
    }

    fn estimate(
        sample: &mut Sample<'_>,
        best: &Estimate<AnyPlan>,
    ) -> Result<Option<Estimate<Plan>>, Error> {
        Ok(estimate::below(best.cost, sample))
    }

    fn convert(
        plan: &Plan,
        encoder: &mut Encoder,
        visit: encode::Visit<'_>,
        converted: &mut Converted,
    ) -> Result<(), encode::Failure> {
        parse_new(&plan.format, encoder, visit, converted)?;
        try_grow(&mut converted.exceptions, encoder.places.len())?;
        converted.exceptions.extend_from_slice(&encoder.places);
        Ok(())
    }

    fn encode(
        plan: &Plan,
        encoder: &mut Encoder,
        visit: encode::Visit<'_>,
    ) -> Result<Fit, encode::Failure> {
        let mut converted = encoder.take_converted(visit);
        parse_new(&plan.format, encoder, visit, &mut converted)?;
        let Converted { room, exceptions: earlier, .. } = converted;
        if !earlier.is_empty() {
            encoder.places.splice(..0, earlier);
        }
        let (integers, misses) = (Span { len: visit.values.len, ..room }, encoder.places.len());
        if misses > visit.most_misses {
            encoder.numbers.integers.give_back(room);
            return Ok(Fit::Poor);
        }
        let has_details = matches!(plan.format, Format::Float(_));
        if has_details {
            // The details count as values too.
            encoder.count_values(visit, integers.len())?;
            take_details(
                &mut encoder.numbers.integers[integers],
                encoder.codes.only(integers.len())?,
            );
        }
        write_integers(plan, encoder, visit.column, integers)?;
        if has_details {
            encoder.body.list(&encoder.codes.items[..integers.len()])?;
        }
        let known = Known::Integers { integers, exceptions: Span::default() };
        encoder.add_known(visit.column, known, Content::Integers(plan.format.unit()))?;
        if misses > 0 {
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
        if visit.tag.is_new && self.model.predictor.previous == Some(Previous::Last) {
            decoder.columns[visit.column].last = unzigzag(take_varint(&mut body.layout)?);
        }
        let mut places = Span::default();
        if visit.tag.has_exceptions {
            let count = take_within(&mut body.layout, "the number of exceptions", 1..=visit.count)?;
            places = decoder.budget.allot(&mut decoder.numbers.places, count)?;
            body.places(&mut decoder.numbers.places[places], visit.count)?;
        }
        let mut integers = self.read_integers(decoder, visit, places, body)?;
        decoder.add_known(Known::Integers { integers, exceptions: places })?;
        if let Format::Float(_) = self.format {
            integers = read_details(decoder, integers, body)?;
        }
        let all = &decoder.numbers.integers[integers];
        let values = decoder.values_of_integers(
            &self.format,
            integers,
            dispatch!(move Bounds::of(all)),
            body,
        )?;
        if places.len == 0 {
            return Ok(values);
        }
        let aside = decoder.decode_child(visit, 0, places.len(), body)?;
        Ok(values.with_exceptions(places, decoder.strings_of(&aside, body)?, aside.longest))
    }
}

/// Parses the values that are not `converted` yet. Leaves the places of their exceptions in the encoder, with
/// the memory for those of all values.
fn parse_new(
    format: &Format,
    encoder: &mut Encoder,
    visit: encode::Visit<'_>,
    converted: &mut Converted,
) -> Result<(), Error> {
    if converted.room.len == 0 {
        converted.room = encoder.numbers.integers.allot(converted.most)?;
    }
    let (values, exceptions) = (&encoder.values[visit.values], &mut encoder.places);
    let done = core::mem::replace(&mut converted.len, values.len());
    exceptions.clear();
    try_hold(exceptions, values.len())?;
    if done < values.len() {
        let out = &mut encoder.numbers.integers[converted.room][done..values.len()];
        format.parse(visit.text, &values[done..], out, exceptions);
        exceptions.iter_mut().for_each(|place| *place += done as u32);
    }
    Ok(())
}

/// Moves the detail of each of the parsed `floats` to `details`, which leaves its integer.
fn take_details(floats: &mut [u64], details: &mut [u32]) {
    dispatch!(move for (float, detail) in floats.iter_mut().zip(details) {
        *detail = (*float % (1 << DETAIL_BITS)) as u32;
        *float = (float.cast_signed() >> DETAIL_BITS).cast_unsigned();
    });
}

/// The floats that are to be printed: the `integers`, which stay as they are, each with its detail.
fn read_details(
    decoder: &mut Decoder,
    integers: Span,
    body: &mut decode::Body<'_>,
) -> Result<Span, decode::Failure> {
    decoder.add_values(integers.len())?;
    let floats = decoder.budget.allot(&mut decoder.numbers.integers, integers.len())?;
    let list = body.list(floats.len(), &mut decoder.sparse, &mut decoder.budget)?;
    let (earlier, details) =
        decoder.numbers.integers.items[..floats.end()].split_at_mut(floats.start());
    body.expand(list, details)?;
    dispatch!(move for (detail, integer) in details.iter_mut().zip(integers.of(earlier)) {
        *detail = (*detail % (1 << DETAIL_BITS)) | (integer << DETAIL_BITS);
    });
    Ok(floats)
}

/// Writes the encoding, the places of the exceptions and the residuals.
fn write_integers(
    plan: &Plan,
    encoder: &mut Encoder,
    column: ColumnId,
    integers: Span,
) -> Result<(), Error> {
    // A column that is not at hand in this block cannot predict.
    let reference = plan.predictor.reference.and_then(|other| encoder.find_known(other));
    let (previous, keyed_by) = match plan.predictor.previous {
        None => (None, None),
        Some(Previous::Last) => (Some(Previous::Last), None),
        Some(Previous::Keyed(other)) => match encoder.find_known(other) {
            Some((back, known)) => (Some(Previous::Keyed(back)), Some(known)),
            None => (Some(Previous::Last), None),
        },
    };
    let term =
        plan.predictor.term.and_then(|(other, factor)| Some((encoder.find_known(other)?, factor)));
    let predictor = Predictor {
        reference: reference.map(|(back, _)| back),
        term: term.map(|((back, _), factor)| (back, factor)),
        previous,
    };
    let salt = encoder.columns.salt(column);
    let (state, numbers) = (&mut encoder.columns[column], &encoder.numbers);
    let inputs = model::Inputs {
        integers: &numbers.integers[integers],
        exceptions: &encoder.places,
        numbers,
        start: 0,
        reference: reference.map(|(_, known)| known),
        term: term.map(|((_, known), _)| known),
        keyed_by,
    };
    let (mut last, keys) = (state.last, encoder.keys.only(keyed_by.map_or(0, |_| integers.len()))?);
    let steps = encoder.steps.only(integers.len())?;
    let steps = predictor.steps(inputs, &mut state.last, encoder.slots.of(salt), keys, steps);

    // A new encoding states the integer before the first, and so chooses the first step.
    let is_chained = previous == Some(Previous::Last);
    let fitted = Scaling::fitted(&steps[usize::from(is_chained && steps.len() > 1)..]);
    let scaling = match &state.encoding {
        Some(Encoding::Integers(Integers { format, model }))
            if (model.predictor, format) == (predictor, &plan.format)
                && model.scaling.still_serves(&fitted, steps) =>
        {
            model.scaling
        }
        _ => {
            state.encoding = None;
            if let (true, [first, ..]) = (is_chained, &mut *steps) {
                last = last.wrapping_add(*first).wrapping_sub(fitted.base);
                *first = fitted.base;
            }
            fitted
        }
    };
    scaling.make_residuals(steps);
    let (count, exceptions) = (steps.len(), encoder.places.len());
    let encoding = Integers { format: plan.format, model: Model { predictor, scaling } };
    if encoder.write_encoding(column, encoding, exceptions).is_new() && is_chained {
        encoder.body.varint(zigzag(last));
    }
    if exceptions > 0 {
        encoder.body.varint(exceptions as u64);
        encoder.body.places(&encoder.places)?;
    }
    encoder.body.list(&encoder.steps.items[..count])
}

impl Integers {
    /// At the `places` of the exceptions stands one of the other integers, so that they do not widen the
    /// range that is printed.
    fn read_integers(
        &self,
        decoder: &mut Decoder,
        visit: decode::Visit,
        places: Span,
        body: &mut decode::Body<'_>,
    ) -> Result<Span, decode::Failure> {
        let Model { predictor, scaling } = self.model;
        let reference = predictor.reference.map(|back| back.among(&decoder.known)).transpose()?;
        let term = predictor
            .term
            .map(|(back, factor)| back.among(&decoder.known).map(|other| (other, factor)))
            .transpose()?;
        let keyed_by = match predictor.previous {
            Some(Previous::Keyed(back)) => Some(back.among(&decoder.known)?),
            _ => None,
        };
        let integers = decoder.budget.allot(&mut decoder.numbers.integers, visit.count)?;
        let salt = decoder.columns.salt(visit.column);
        let (numbers, state) = (&mut decoder.numbers, &mut decoder.columns[visit.column]);
        let (out, exceptions) = (&mut numbers.integers[integers], &numbers.places[places]);
        let steps = &mut out[exceptions.len()..];
        let list = body.list(steps.len(), &mut decoder.sparse, &mut decoder.budget)?;
        body.expand(list, steps)?;
        scaling.make_steps(
            steps,
            (predictor.previous == Some(Previous::Last)).then_some(&mut state.last),
        );
        for (run, ahead) in runs_between(exceptions, out.len()).zip((1..=exceptions.len()).rev()) {
            out.copy_within(run.start + ahead..run.end + ahead, run.start);
        }
        if let Some(other) = keyed_by {
            let (mut keys, mut passed) = ([0; KEYS_AT_A_TIME], 0);
            for start in (0..visit.count).step_by(KEYS_AT_A_TIME) {
                let keys = &mut keys[..KEYS_AT_A_TIME.min(visit.count - start)];
                numbers.copy_keys(other, start, keys);
                let (out, mut slots) = (
                    &mut numbers.integers[integers][start..][..keys.len()],
                    decoder.slots.of(salt).checked(),
                );
                let (later, mut from) = (&numbers.places[places][passed..], 0);
                let within = later
                    .iter()
                    .map(|&place| place as usize - start)
                    .take_while(|&place| place < keys.len());
                for end in within.inspect(|_| passed += 1).chain([keys.len()]) {
                    for (step, &key) in out[from..end].iter_mut().zip(&keys[from..end]) {
                        let slot = slots.at(key);
                        *slot = slot.wrapping_add(*step);
                        *step = *slot;
                    }
                    from = end + 1;
                }
            }
        }
        for (other, factor) in reference.map(|other| (other, 1)).into_iter().chain(term) {
            numbers.add_to_last(other, factor, integers);
        }
        let (out, exceptions) = (&mut numbers.integers[integers], &numbers.places[places]);
        let leading =
            exceptions.iter().zip(0..).take_while(|&(&place, index)| place == index).count();
        let first = out.get(leading).copied().unwrap_or(0);
        out[..leading].fill(first);
        exceptions[leading..]
            .iter()
            .for_each(|&place| out[place as usize] = out[place as usize - 1]);
        Ok(integers)
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::{noise, round_trip};
    use super::*;
    use crate::fields::{Part, known::Back};
    use alloc::{format, string::String};

    fn model_of(fields: impl Fn(usize) -> String) -> Model {
        let Encoding::Integers(integers) = round_trip(&fields).encoding else {
            panic!("{} is not stored as an integer", fields(0))
        };
        integers.model
    }

    #[test]
    fn a_counter_and_a_clock_take_no_symbols() {
        let outcome = round_trip(|row| {
            format!("{},{:02}:{:02}:{:02}", 7 * row + 100, row / 3600, row / 60 % 60, row % 60)
        });
        assert_eq!((outcome.encoding.number(), outcome.parts[Part::LongLists as usize]), (TIME, 0));
    }

    #[test]
    fn the_model_finds_a_divisor_a_reference_and_a_key() {
        assert_eq!(model_of(|row| format!("{}", noise(row) % 9000 * 25)).scaling.divisor, 25);
        let referring = model_of(|row| format!("{},{}", noise(row), noise(row) + noise(!row) % 9));
        assert!(referring.predictor.reference == Some(Back(1)));
        let meter = |row| noise(row) % 3;
        let keyed = model_of(|row| {
            format!("{},{}", ["gas", "water", "heat"][meter(row)], noise(meter(row)) + row)
        });
        assert!(keyed.predictor.previous == Some(Previous::Keyed(Back(1))));
    }

    #[test]
    fn a_total_and_a_difference_follow_from_two_columns() {
        let parts = |row| (noise(row) % 90_000, noise(!row) % 70_000);
        for factor in [1, -1] {
            let model = model_of(|row| {
                let (one, other) = parts(row);
                format!("{one},{},{other},{}", noise(row << 9), one as i64 + factor * other as i64)
            });
            assert!(
                model.predictor.reference.is_some()
                    && model.predictor.term.is_some_and(|term| term.1 == factor)
            );
        }
    }

    #[test]
    fn floats_are_their_bits() {
        let float = |row| format!("{}", f64::from(noise(row) as f32 / 3e7 - 50.0));
        let outcome = round_trip(|row| if row % 50 == 7 { String::new() } else { float(row) });
        assert_eq!(outcome.encoding.number(), FLOAT);
    }

    #[test]
    fn exceptions_come_back_wherever_they_stand() {
        for is_exception in [|row| row < 9, |row| row > 1992, |row| noise(row).is_multiple_of(25)] {
            let value =
                |row, number| if is_exception(row) { "NA".into() } else { format!("{number}") };
            model_of(|row| value(row, noise(!row)));
            model_of(|row| {
                format!("{},{}", value(row + 1, noise(!row)), value(row, noise(!row) + row % 3))
            });
        }
    }
}
