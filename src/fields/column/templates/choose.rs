//! Whether the values of a column are worth splitting again, and how.

use super::super::Plan;
use crate::Error;
use crate::fields::Span;
use crate::fields::encode::{Finished, Novelty, Sample, Share};
use crate::fields::format::{Format, POWERS_OF_TEN};
use crate::fields::split::around::find_inner;
use crate::fields::split::rows::RowWriter;
use crate::fields::split::values::Syntax;
use crate::options::Version;
use crate::util::cpu::Cpu;

/// From this share of new values on, a dictionary is no good.
const MIN_NOVELTY: Share = 100;
/// Short values have few runs of digits, which cost little more than an id.
const MIN_SHORT_NOVELTY: Share = 60;
const MAX_SHORT_LEN: usize = 8;
/// Long values are split from a lower share on, since each new one is dear.
const MIN_LONG_NOVELTY: Share = 40;
const MIN_WORDS_LEN: usize = 24;
const MIN_AROUND_LEN: usize = 12;
/// The different values that are split for a trial, and the fewest that can show anything.
const TRIED_LEN: usize = 64;
const MIN_TRIED_LEN: usize = 12;
/// The different values that a template has to stand for on average.
const VALUES_PER_PATTERN: usize = 6;
const VALUES_PER_MESSAGE: usize = 2;
/// The holes that ten values need between their words, with each of the two novelties. A value of one word
/// would only move to a child.
const MIN_WORD_HOLES: (usize, usize) = (21, 30);
/// From this mean length on, values are messages and not names or paths, and need fewer.
const MIN_MESSAGE_LEN: usize = 80;
const MIN_MESSAGE_HOLES: usize = 12;
/// The values in which another column's are sought.
const PROBES: usize = 8;
/// Integers are better than patterns unless more than one value in this many is an exception.
const EXCEPTIONS_PART: usize = 4;
/// A shorter fraction has too little noise to pay for a column of its own.
const MIN_SPLIT_SCALE: u8 = 5;

/// The syntax that is known to do better than the `best` plan so far, if there is one.
pub(super) fn syntax(sample: &mut Sample<'_>, best: &Plan) -> Result<Option<Syntax>, Error> {
    let Novelty { share, len, count, .. } = sample.novelty;
    match best {
        // The children and their exceptions need two more levels.
        _ if sample.levels_below < 2 => return Ok(None),
        Plan::Integers(plan) if has_few_fractions(sample, &plan.format) => {
            return Ok(Some(Syntax::Patterns));
        }
        Plan::Integers(_) if EXCEPTIONS_PART * sample.scratch.exceptions.len() <= sample.len() => {
            return Ok(None);
        }
        _ if share < MIN_LONG_NOVELTY || count < VALUES_PER_PATTERN => return Ok(None),
        _ => {}
    }
    let may_copy = sample.version >= Version::Four && sample.levels_below > 2 && count >= PROBES;
    if may_copy
        && len >= MIN_AROUND_LEN * count
        && let Some(other) = sample.finished().find(|&other| holds_values_of(other, sample))
    {
        return Ok(Some(Syntax::Around(other.column)));
    }
    let least = match len / count {
        MIN_MESSAGE_LEN.. => MIN_MESSAGE_HOLES,
        _ if share >= MIN_NOVELTY => MIN_WORD_HOLES.0,
        _ => MIN_WORD_HOLES.1,
    };
    if count >= MIN_TRIED_LEN
        && len >= MIN_WORDS_LEN * count
        && count_holes(sample, Syntax::Words, VALUES_PER_MESSAGE)?
            .is_some_and(|holes| 10 * holes >= least * count.min(TRIED_LEN))
    {
        return Ok(Some(Syntax::Words));
    }
    let least = if len <= MAX_SHORT_LEN * count { MIN_SHORT_NOVELTY } else { MIN_NOVELTY };
    Ok((share >= least && has_patterns(sample)?).then_some(Syntax::Patterns))
}

/// Whether the sample's values are a few texts around runs of digits.
pub(in crate::fields::column) fn has_patterns(sample: &mut Sample<'_>) -> Result<bool, Error> {
    Ok(count_holes(sample, Syntax::Patterns, VALUES_PER_PATTERN)?.is_some_and(|holes| holes > 0))
}

/// The holes of the first different values of the sample, if their templates are few enough.
fn count_holes(
    sample: &mut Sample<'_>,
    syntax: Syntax,
    values_per_template: usize,
) -> Result<Option<usize>, Error> {
    let (mut different, mut count, mut next) =
        ([Span::default(); TRIED_LEN], 0, sample.novelty.first);
    for (&value, &id) in sample.values().iter().zip(&sample.scratch.ids) {
        if id == next && count < TRIED_LEN {
            (different[count], count, next) = (value, count + 1, next + 1);
        }
    }
    let scratch = &mut *sample.scratch;
    scratch.templates.clear();
    let mut out = RowWriter::new(sample.text, &mut scratch.rows, &mut scratch.templates);
    syntax.count_holes(&mut out, &different[..count], count / values_per_template)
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

/// Whether most values of the sample hold the `other` column's value in their row, and something besides.
fn holds_values_of(other: Finished<'_>, sample: &Sample<'_>) -> bool {
    if other.values.len().abs_diff(sample.column.len()) > 1 {
        return false;
    }
    let (mut place, mut misses, mut last) = (sample.places.start.saturating_sub(2), 0, &[][..]);
    for &value in sample.values().iter().take(PROBES) {
        let inner = find_inner(Cpu::BASELINE, sample.text, value, other.values, &mut place);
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
