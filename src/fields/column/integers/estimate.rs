//! Choosing the format and the predictor of a column of integers.

use super::model::{Inputs, Predictor, Previous, Scaling, spread};
use super::{Plan, take_details};
use crate::fields::column::Estimate;
use crate::fields::encode::{BIT, ColumnName, Content, Cost, Sample, cost, text_cost};
use crate::fields::format::{FloatFormat, Format, NumberFormat, POLLED, TimeFormat, Unit};
use crate::fields::known::Known;
use crate::fields::slots::Slots;
use crate::options::Version;
use crate::util::histogram::log2_scaled;

/// Integers cannot gain enough on values that cost less than this to be worth the search.
const LEAST_COST: Cost = BIT / 2;
/// Where three values in four are exceptions, they have to be marks for a missing number, of at most this many kinds.
const MOST_KINDS_OF_GAP: usize = 4;
/// What a float is charged for being slow to print.
const FLOAT_COST: Cost = 4 * BIT;
/// What an exception costs for its place, and an encoding in all.
const EXCEPTION_COST: Cost = 3 * BIT;
const ENCODING_COST: Cost = 56 * BIT;
/// What another column has to save as a predictor: on each value, and on the sample. Among many columns,
/// one gains by chance.
const MIN_GAIN: Cost = BIT / 8;
const MIN_SAMPLE_GAIN: Cost = 12 * BIT;
/// Cheaper integers are not worth the search for two columns that they follow from.
const LEAST_SUMMED_COST: Cost = 3 * BIT;
/// Other columns are screened on this many integers, or on this part of the sample if that is more.
const SCREENED_LEN: usize = 64;
const SCREENED_PART: usize = 8;
/// With fewer integers than the first, no other column is tried, and below the second nothing is.
const MIN_SCREENED_LEN: usize = 16;
const MIN_COMPARED_LEN: usize = 4;

/// A plan that costs less than `to_beat`. It leaves the sample's integers and exceptions in the scratch.
pub(super) fn below(to_beat: Cost, sample: &mut Sample<'_>) -> Option<Estimate<Plan>> {
    let format = (to_beat > LEAST_COST).then(|| find_format(sample))??;
    let (scratch, mut exception_cost) = (&*sample.scratch, 0);
    let mut next = sample.novelty.first;
    // An exception is a new entry of the child's dictionary, or a cheap old one.
    let (mut seen, mut different) = (0, 0);
    for place in scratch.exceptions.iter().map(|&place| place as usize) {
        next = scratch.ids[seen..place].iter().fold(next, |next, &id| next.max(id + 1));
        let is_new = scratch.ids[place] == next;
        exception_cost += EXCEPTION_COST
            + if is_new { text_cost(sample.values()[place]) } else { to_beat.min(EXCEPTION_COST) };
        (seen, different) = (place, different + usize::from(is_new));
    }
    // Text with a few numbers in it would only move to the child.
    if 4 * scratch.exceptions.len() > 3 * sample.len() && different > MOST_KINDS_OF_GAP {
        return None;
    }
    let (len, exceptions) = (sample.len() as u64, scratch.exceptions.len() as u64);
    let mut detail_cost = 0;
    if let Format::Float(_) = format {
        let details = &mut sample.scratch.codes[..len as usize];
        take_details(&mut sample.scratch.integers, details);
        detail_cost = cost(details) + FLOAT_COST;
    }
    let Estimate { plan: predictor, cost } = choose_predictor(sample, format.unit());
    let cost = ((cost + detail_cost) * (len - exceptions) + exception_cost) / len
        + ENCODING_COST / sample.horizon as u64;
    (cost < to_beat).then_some(Estimate { plan: Plan { format, predictor }, cost })
}

fn find_format(sample: &mut Sample<'_>) -> Option<Format> {
    let (text, values, len, version) = (sample.text, sample.values(), sample.len(), sample.version);
    let spread_out = sample.column.iter().step_by((sample.column.len() / POLLED + 1) | 1);
    let mut exceptions_of = |format: &Format| {
        let scratch = &mut *sample.scratch;
        scratch.exceptions.clear();
        format.parse(text, values, &mut scratch.integers[..len], &mut scratch.exceptions);
        scratch.exceptions.len()
    };
    if spread_out.clone().all(|&value| NumberFormat::is_plain(text, value)) {
        return Some(Format::Number(NumberFormat::PLAIN))
            .filter(|plain| exceptions_of(plain) < len);
    }
    let mut polled = [&[][..]; POLLED];
    let count =
        polled.iter_mut().zip(spread_out).map(|(slot, value)| *slot = value.of(text)).count();
    let polled = &polled[..count];
    let time = TimeFormat::find(polled, version)
        .map(Format::Time)
        .filter(|time| 2 * exceptions_of(time) <= len);
    let float = || FloatFormat::find(polled).filter(|_| version >= Version::Four);
    time.or_else(|| {
        if let Some(float) = float() {
            return Some(Format::Float(float)).filter(|float| exceptions_of(float) < len);
        }
        NumberFormat::find(polled).map(Format::Number).filter(|number| exceptions_of(number) < len)
    })
}

/// A predictor, with the columns that it names.
#[derive(Clone, Copy)]
struct Candidate {
    predictor: Predictor<ColumnName>,
    reference: Option<Known>,
    term: Option<Known>,
    keyed_by: Option<Known>,
}

impl Candidate {
    /// The steps of the first `len` integers of the sample, less those that have nothing before them.
    fn steps<'a>(self, sample: &'a mut Sample<'_>, len: usize) -> &'a mut [u64] {
        let (Self { predictor, reference, term, keyed_by }, scratch) = (self, &mut *sample.scratch);
        let exceptions = &scratch.exceptions
            [..scratch.exceptions.partition_point(|&place| (place as usize) < len)];
        let (integers, numbers, start) =
            (&scratch.integers[..len], sample.numbers, sample.places.start);
        let inputs = Inputs { integers, exceptions, numbers, start, reference, term, keyed_by };
        let slots =
            Slots::zeroed(&mut scratch.slots[..keyed_by.map_or(1, |_| len.next_power_of_two())]);
        let steps = predictor.steps(
            inputs,
            &mut 0,
            slots,
            &mut scratch.keys[..len],
            &mut scratch.steps[..len],
        );
        let skipped = if keyed_by.is_some() {
            steps.len() / 4
        } else {
            usize::from(predictor.previous.is_some())
        };
        let skipped = skipped.min(steps.len());
        &mut steps[skipped..]
    }
}

fn choose_predictor(sample: &mut Sample<'_>, unit: Unit) -> Estimate<Predictor<ColumnName>> {
    const OWN: [Option<Previous<ColumnName>>; 2] = [None, Some(Previous::Last)];
    let own = OWN.map(|previous| Candidate {
        predictor: Predictor { reference: None, term: None, previous },
        reference: None,
        term: None,
        keyed_by: None,
    });
    let len = sample.len();
    if len - sample.scratch.exceptions.len() < MIN_COMPARED_LEN {
        // A few values of a column that has had more are likely to follow those.
        let plan = own[usize::from(sample.horizon > len)].predictor;
        return Estimate {
            plan,
            cost: log2_scaled(sample.scratch.integers[len - 1].clamp(1, 1 << 16) as u32).into(),
        };
    }
    let (mut likeliest, screened) = (None, len.min(SCREENED_LEN.max(len / SCREENED_PART)));
    if len >= MIN_SCREENED_LEN {
        let referring = sample
            .neighbours(move |content| content == Content::Integers(unit))
            .flat_map(|other| {
                OWN.map(|previous| Candidate {
                    predictor: Predictor { reference: Some(other.column), term: None, previous },
                    reference: Some(other.known),
                    term: None,
                    keyed_by: None,
                })
            });
        let keyed = sample.neighbours(|content| content == Content::Ids).map(|other| Candidate {
            predictor: Predictor {
                reference: None,
                term: None,
                previous: Some(Previous::Keyed(other.column)),
            },
            reference: None,
            term: None,
            keyed_by: Some(other.known),
        });
        likeliest = referring
            .chain(keyed)
            .min_by_key(|candidate| spread(candidate.steps(sample, screened)));
    }
    let mut best = Estimate { plan: own[0].predictor, cost: Cost::MAX };
    let margin = MIN_GAIN.max(MIN_SAMPLE_GAIN / len as u64);
    let mut weigh = |candidate: Candidate, margin: Cost, sample: &mut Sample<'_>| {
        if best.cost <= margin {
            return best.cost;
        }
        let steps = candidate.steps(sample, len);
        Scaling::fitted(steps).make_residuals(steps);
        let cost = cost(steps);
        if cost + margin < best.cost {
            best = Estimate { plan: candidate.predictor, cost };
        }
        best.cost
    };
    let all = own.map(|own| (own, 0)).into_iter().chain(likeliest.map(|other| (other, margin)));
    let least = all.fold(Cost::MAX, |_, (candidate, margin)| weigh(candidate, margin, sample));
    if sample.version >= Version::Four
        && len >= MIN_SCREENED_LEN
        && least >= LEAST_SUMMED_COST
        && let Some(sum) = likeliest_sum(sample, unit)
    {
        weigh(sum, margin + BIT / 2, sample);
    }
    best
}

/// The two columns whose sum or difference changes most like the sample does, over a few rows.
fn likeliest_sum(sample: &Sample<'_>, unit: Unit) -> Option<Candidate> {
    const ROWS: usize = 8;
    const MOST_COLUMNS: usize = 24;
    let changes = |values: &[u64]| {
        core::array::from_fn::<_, ROWS, _>(|row| {
            values[row + 1].wrapping_sub(values[row]).cast_signed() as f32
        })
    };
    // The rows have no exception among them.
    let ends = sample.scratch.exceptions.iter().map(|&place| place as usize + 1);
    let first = ends.fold(0, |first, end| if end <= first + ROWS + 1 { end } else { first });
    let own = changes(sample.scratch.integers[..sample.len()].get(first..first + ROWS + 1)?);
    let (mut others, mut count) = ([(None, [0.0; ROWS]); MOST_COLUMNS], 0);
    for other in
        sample.neighbours(move |content| content == Content::Integers(unit)).take(MOST_COLUMNS)
    {
        let mut values = [0; ROWS + 1];
        sample.numbers.add_multiple(other.known, sample.places.start + first, 1, &mut values);
        (others[count], count) = ((Some(other), changes(&values)), count + 1);
    }
    // The bits of a float grow with its logarithm.
    let width =
        |rest: [f32; ROWS]| rest.iter().map(|rest| (rest.abs() + 1.0).to_bits() >> 8).sum::<u32>();
    let mut best = (width(own), None);
    for (index, (reference, one)) in others[..count].iter().enumerate() {
        for (later, (term, other)) in
            others[..count].iter().enumerate().filter(|&(later, _)| later != index)
        {
            for factor in [-1, 1].into_iter().take(1 + usize::from(later > index)) {
                let width = width(core::array::from_fn(|row| {
                    own[row] - one[row] - factor as f32 * other[row]
                }));
                best = if width < best.0 {
                    (width, reference.zip(*term).zip(Some(factor)))
                } else {
                    best
                };
            }
        }
    }
    best.1.map(|((reference, term), factor)| Candidate {
        predictor: Predictor {
            reference: Some(reference.column),
            term: Some((term.column, factor)),
            previous: None,
        },
        reference: Some(reference.known),
        term: Some(term.known),
        keyed_by: None,
    })
}
