//! Columns of integers: reading them, choosing what predicts them, and the residuals that are left.

use alloc::vec::Vec;

use super::body;
use super::number::{read_decimal, read_hexadecimal};
use super::time::TimeReader;
use crate::fields::Span;
use crate::fields::prediction::{Slots, padded};
use crate::fields::recipe::{Context, Model, Number, Radix, Residuals, Spelling};
use crate::fields::symbol::{DIRECT, zigzag};
use crate::util::cpu::{dispatch, rarely};

/// About the bits that a new model takes in the layout.
const MODEL_BITS: u64 = 48;
/// So many steps are looked at for the base and for the cost of a model.
const POLLED: usize = 17;

/// Fills `integers`, with 0 for the exceptions, and adds the places of those to `exceptions`.
pub(super) fn read(
    spelling: &Spelling,
    text: &[u8],
    values: &[Span],
    integers: &mut [u64],
    exceptions: &mut Vec<u64>,
) {
    #[inline(always)]
    fn each(
        values: &[Span],
        integers: &mut [u64],
        exceptions: &mut Vec<u64>,
        mut read: impl FnMut(Span) -> Option<u64>,
    ) {
        for (place, (&value, integer)) in values.iter().zip(integers).enumerate() {
            *integer = read(value).unwrap_or_else(|| {
                rarely();
                exceptions.push(place as u64);
                0
            });
        }
    }
    match *spelling {
        Spelling::Time(ref picture) => dispatch!(move {
            let mut reader = TimeReader::new(picture);
            each(values, integers, exceptions, #[inline(always)] |value| reader.read(text, value))
        }),
        Spelling::Number(number) if number.radix != Radix::Decimal => {
            each(values, integers, exceptions, |value| read_hexadecimal(&number, text, value))
        }
        Spelling::Number(number) if number.scale == 0 && number.width == 0 => dispatch!(move {
            let whole = Number { scale: 0, min_fraction: 0, width: 0, ..number };
            each(values, integers, exceptions, #[inline(always)] |value| read_decimal(&whole, text, value))
        }),
        Spelling::Number(number) => dispatch!(move {
            each(values, integers, exceptions, #[inline(always)] |value| read_decimal(&number, text, value))
        }),
    }
}

/// The part of a model that is settled first: what is taken away before the base.
#[derive(Clone, Copy, Default)]
pub(super) struct Predictor<'a> {
    pub reference: &'a [u64],
    pub previous: Option<Context>,
    /// The column that `previous` names.
    pub contexts: &'a [u64],
}

impl Predictor<'_> {
    /// Makes `steps` what it leaves of the `integers` that are no `exceptions`. `last` is as the decoder has it.
    pub fn steps(
        self,
        integers: &[u64],
        exceptions: &[u64],
        last: &mut u64,
        mut slots: Slots<'_>,
        steps: &mut Vec<u64>,
    ) {
        steps.clear();
        let mut start = 0;
        for end in exceptions.iter().map(|&place| place as usize).chain([integers.len()]) {
            let first = steps.len();
            steps.extend_from_slice(&integers[start..end]);
            let run = &mut steps[first..];
            run.iter_mut()
                .zip(self.reference.get(start..).unwrap_or_default())
                .for_each(|(step, &other)| *step = step.wrapping_sub(other));
            let (mut before, after) = (*last, run.last().copied().unwrap_or(*last));
            match self.previous {
                None => {}
                Some(Context::Column(_)) => (start..).zip(run).for_each(|(place, step)| {
                    *step = step.wrapping_sub(core::mem::replace(
                        slots.at(padded(self.contexts, place)),
                        *step,
                    ));
                }),
                Some(_) => run.iter_mut().for_each(|step| {
                    *step = step.wrapping_sub(core::mem::replace(&mut before, *step))
                }),
            }
            (*last, start) = (after, end + 1);
        }
    }
}

#[inline(always)]
fn bit_len(value: u64) -> u64 {
    (u64::BITS - value.leading_zeros()).into()
}

fn gcd(mut one: u64, mut other: u64) -> u64 {
    while other != 0 {
        (one, other) = (other, one % other);
    }
    one
}

/// The greatest divisor of all distances from `base`, or 1 if all are 0.
fn common_divisor(steps: &[u64], base: u64) -> u64 {
    let mut divisor = 0;
    for distance in steps.iter().map(|step| step.wrapping_sub(base).cast_signed().unsigned_abs()) {
        if distance != 0 && distance != divisor && distance.checked_rem(divisor) != Some(0) {
            divisor = gcd(distance, divisor);
            if divisor == 1 {
                break;
            }
        }
    }
    divisor.clamp(1, i64::MAX as u64)
}

fn polled(steps: &[u64]) -> impl Iterator<Item = u64> {
    steps.iter().copied().step_by(steps.len() / POLLED + 1)
}

fn median(steps: &[u64]) -> u64 {
    let mut some = [0; POLLED];
    let count =
        some.iter_mut().zip(polled(steps)).map(|(slot, step)| *slot = step.cast_signed()).count();
    if count == 0 { 0 } else { some[..count].select_nth_unstable(count / 2).1.cast_unsigned() }
}

/// Roughly the bits that `steps` take each, in 256ths and less some constant. It is for comparing predictors.
pub(super) fn spread(steps: &[u64]) -> u64 {
    // The middle one of three is near enough.
    let Some(mut some) = steps.get(steps.len() / 2..).and_then(<[u64]>::first_chunk::<3>).copied()
    else {
        return u64::MAX;
    };
    some.sort_unstable_by_key(|step| step.cast_signed());
    let bits =
        |base: u64| steps.iter().map(|step| bit_len(zigzag(step.wrapping_sub(base)))).sum::<u64>();
    256 * dispatch!(move bits(some[1]).min(bits(0))) / steps.len() as u64
}

impl Model {
    /// Roughly the bits of all residuals, less some constant for each.
    fn rough_bits(&self, steps: &[u64]) -> u64 {
        let (mut count, mut bits, divided) = (0, 0, u64::from(self.divisor.ilog2()));
        for distance in polled(steps).map(|step| step.wrapping_sub(self.base)) {
            let scaled =
                if self.residuals == Residuals::Zigzag { zigzag(distance) } else { distance };
            (count, bits) = (count + 1, bits + bit_len(scaled).saturating_sub(divided));
        }
        bits * steps.len() as u64 / count.max(1)
    }

    /// This model with the base, the divisor and the sign that suit `steps`.
    pub fn fitted(self, steps: &[u64]) -> Self {
        let middle = median(steps);
        let (least, most) = dispatch!(move steps.iter().fold((i64::MAX, i64::MIN), |(least, most), step| {
            (least.min(step.cast_signed()), most.max(step.cast_signed()))
        }));
        // Over a wider range the distances wrap round, and a divisor of some is none of others.
        let divisor = if most.checked_sub(least).is_some_and(|range| range > 0) {
            common_divisor(steps, middle)
        } else {
            1
        };
        let centred = Self { base: middle, divisor, residuals: Residuals::Zigzag, ..self };
        let Some(range) = most.checked_sub(least).filter(|&range| range >= 0) else {
            return centred;
        };
        let raised =
            Self { base: least.cast_unsigned(), residuals: Residuals::Unsigned, ..centred };
        // Without raw bits, a list that has a code of its own costs the same wherever its base lies.
        let is_direct = steps.len() as u64 >= DIRECT
            && range.cast_unsigned() / divisor < DIRECT
            && centred.rough_bits(steps) > steps.len() as u64;
        if is_direct || raised.rough_bits(steps) <= centred.rough_bits(steps) {
            raised
        } else {
            centred
        }
    }

    /// Whether this model, which the decoder has, serves as well as stating the `fitted` one.
    pub fn still_serves(&self, fitted: &Self, steps: &[u64]) -> bool {
        let distances = || steps.iter().map(|step| step.wrapping_sub(self.base).cast_signed());
        let divides = || {
            self.divisor == 1
                || distances().all(|distance| distance % self.divisor.cast_signed() == 0)
        };
        // An unsigned residual below the base takes 64 bits.
        let below = if self.residuals == Residuals::Unsigned {
            distances().filter(|&distance| distance < 0).count() as u64
        } else {
            0
        };
        self.rough_bits(steps) + 64 * below <= fitted.rough_bits(steps) + MODEL_BITS && divides()
    }

    pub fn make_residuals(self, steps: &mut [u64]) {
        // The steps are multiples of the divisor, so multiplying by the inverse of its odd part divides them.
        let (shift, odd) =
            (self.divisor.trailing_zeros(), self.divisor >> self.divisor.trailing_zeros());
        let inverse = (0..5).fold(odd, |inverse, _| {
            inverse.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(inverse)))
        });
        dispatch!(move {
            steps.iter_mut().for_each(|step| *step = step.wrapping_sub(self.base));
            if self.divisor != 1 {
                steps.iter_mut().for_each(|step| *step = (step.cast_signed() >> shift).cast_unsigned().wrapping_mul(inverse));
            }
            if self.residuals == Residuals::Zigzag {
                steps.iter_mut().for_each(|step| *step = zigzag(*step));
            }
        });
    }

    /// About the bits for each of these steps, in 256ths. They become residuals.
    pub fn cost(self, steps: &mut [u64]) -> u64 {
        self.fitted(steps).make_residuals(steps);
        body::cost(steps)
    }
}
