//! The model of a column of integers. With wrapping arithmetic, it says:
//!
//! ```text
//! integer = reference + factor * term + previous + step        step = base + divisor * residual
//! ```

use core::ops::Range;

use crate::Damage;
use crate::fields::MAX_COLUMNS;
use crate::fields::format::Bounds;
use crate::fields::known::{Back, Known, Numbers};
use crate::fields::slots::{Key, Slots};
use crate::fields::symbol::{DIRECT, unzigzag, zigzag};
use crate::fields::varint::{put_varint, take_varint, take_within};
use crate::util::buffer::Buffer;
use crate::util::cpu::dispatch;

/// In the varint that also says whether the residuals are in zigzag.
const HAS_TERM: u64 = 2;
/// About the bits that a new model takes in the layout, with the format that is stated before it.
const MODEL_BITS: u64 = 96;
/// The steps that are looked at for the base, and for the cost of a scaling.
const POLLED: usize = 17;

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Model {
    pub predictor: Predictor<Back>,
    pub scaling: Scaling,
}

/// From integers to steps. `C` names a column.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Predictor<C> {
    /// The column whose value in the same place is taken away.
    pub reference: Option<C>,
    /// Another such column, and the factor that its value gets. So a total can follow from its parts.
    pub term: Option<(C, i64)>,
    pub previous: Option<Previous<C>>,
}

/// Which earlier integer is taken away, less its own reference.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Previous<C> {
    Last,
    /// The last one for which another column had the value that it has now.
    Keyed(C),
}

/// From steps to residuals.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Scaling {
    pub base: u64,
    pub divisor: u64,
    residuals: Residuals,
}

#[derive(Clone, Copy, PartialEq)]
enum Residuals {
    Unsigned,
    Zigzag,
}

impl Model {
    pub fn write(&self, layout: &mut Buffer) {
        let Self { predictor: Predictor { reference, term, previous }, scaling } = *self;
        let previous = match previous {
            None => 0,
            Some(Previous::Last) => 1,
            Some(Previous::Keyed(Back(back))) => back as u64 + 1,
        };
        let reference = reference.map_or(0, |Back(back)| back as u64);
        let flags = scaling.residuals as u64 + HAS_TERM * u64::from(term.is_some());
        for field in [scaling.divisor, reference, previous, flags, zigzag(scaling.base)] {
            put_varint(field, layout);
        }
        if let Some((Back(back), factor)) = term {
            put_varint(back as u64, layout);
            put_varint(zigzag(factor.cast_unsigned()), layout);
        }
    }

    #[inline]
    pub fn read(layout: &mut &[u8]) -> Result<Self, Damage> {
        let divisor = take_varint(layout)?;
        let mut back = || take_within(layout, "a context", 0..=MAX_COLUMNS + 2);
        let reference = Some(Back(back()?)).filter(|back| back.0 > 0);
        let previous = match back()? {
            0 => None,
            1 => Some(Previous::Last),
            number => Some(Previous::Keyed(Back(number - 1))),
        };
        let flags = take_within(layout, "a sign", 0..=3)?;
        let residuals = [Residuals::Unsigned, Residuals::Zigzag][flags % 2];
        let scaling = Scaling { base: unzigzag(take_varint(layout)?), divisor, residuals };
        let mut term = None;
        if flags as u64 & HAS_TERM != 0 {
            let back = Back(take_within(layout, "a context", 1..=MAX_COLUMNS)?);
            term = Some((back, unzigzag(take_varint(layout)?).cast_signed()));
        }
        Ok(Self { predictor: Predictor { reference, term, previous }, scaling })
    }
}

/// Some integers of a column, and the columns that their predictor names.
#[derive(Clone, Copy)]
pub(super) struct Inputs<'a> {
    pub integers: &'a [u64],
    pub exceptions: &'a [u32],
    pub numbers: &'a Numbers,
    /// The place of the first of the `integers` in its column.
    pub start: usize,
    pub reference: Option<Known>,
    pub term: Option<Known>,
    pub keyed_by: Option<Known>,
}

impl<C: Copy> Predictor<C> {
    /// The steps of the integers that are no exceptions. `last` is as the decoder has it. `steps` has room
    /// for all integers, and so has `keys` if they are keyed.
    pub fn steps<'a>(
        self,
        inputs: Inputs<'_>,
        last: &mut u64,
        slots: Slots<'_>,
        keys: &mut [Key],
        steps: &'a mut [u64],
    ) -> &'a mut [u64] {
        let Inputs { integers, exceptions, numbers, start, reference, term, keyed_by } = inputs;
        steps.copy_from_slice(integers);
        reference.into_iter().for_each(|other| numbers.add_multiple(other, start, -1, steps));
        if let Some((other, (_, factor))) = term.zip(self.term) {
            numbers.add_multiple(other, start, factor.wrapping_neg(), steps);
        }
        keyed_by.into_iter().for_each(|other| numbers.copy_keys(other, start, keys));
        dispatch!(move {
            for (behind, run) in runs_between(exceptions, integers.len()).enumerate().skip(1) {
                steps.copy_within(run.clone(), run.start - behind);
                if keyed_by.is_some() {
                    keys.copy_within(run.clone(), run.start - behind);
                }
            }
            let (steps, mut slots) = (&mut steps[..integers.len() - exceptions.len()], slots.checked());
            let mut before = *last;
            *last = steps.last().copied().unwrap_or(before);
            match self.previous {
                None => {}
                Some(Previous::Last) => steps.iter_mut().for_each(|step| {
                    *step = step.wrapping_sub(core::mem::replace(&mut before, *step));
                }),
                Some(Previous::Keyed(_)) => steps.iter_mut().zip(&*keys).for_each(|(step, &key)| {
                    *step = step.wrapping_sub(core::mem::replace(slots.at(key), *step));
                }),
            }
            steps
        })
    }
}

/// The places below `len` that are not among the rising `places`: one run more than those are.
#[inline(always)]
pub(super) fn runs_between(places: &[u32], len: usize) -> impl Iterator<Item = Range<usize>> {
    let ends = places.iter().map(|&place| place as usize).chain([len]);
    ends.scan(0, |start, end| Some(core::mem::replace(start, end + 1)..end))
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

impl Scaling {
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

    /// The scaling that suits `steps`.
    pub fn fitted(steps: &[u64]) -> Self {
        let Bounds { least, greatest: most } = dispatch!(move Bounds::of(steps));
        if least == most {
            return Self {
                base: least.cast_unsigned(),
                divisor: 1,
                residuals: Residuals::Unsigned,
            };
        }
        let middle = median(steps);
        // Over a wider range the distances wrap round, and a divisor of some is none of others.
        let divisor = if most.checked_sub(least).is_some_and(|range| range > 0) {
            common_divisor(steps, middle)
        } else {
            1
        };
        let centred = Self { base: middle, divisor, residuals: Residuals::Zigzag };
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

    /// Whether this scaling, which the decoder has, serves as well as stating the `fitted` one.
    pub fn still_serves(&self, fitted: &Self, steps: &[u64]) -> bool {
        let distances = move || steps.iter().map(|step| step.wrapping_sub(self.base).cast_signed());
        let divides = || {
            self.divisor == 1
                || distances().all(|distance| distance % self.divisor.cast_signed() == 0)
        };
        // An unsigned residual below the base takes 64 bits.
        let below = if self.residuals == Residuals::Unsigned {
            dispatch!(move distances().map(|distance| u64::from(distance < 0)).sum())
        } else {
            0
        };
        self.rough_bits(steps) + 64 * below <= fitted.rough_bits(steps) + MODEL_BITS && divides()
    }

    pub fn make_residuals(self, steps: &mut [u64]) {
        // The steps are multiples of the divisor, so multiplying by the inverse of its odd part divides them.
        let (shift, odd) =
            (self.divisor.trailing_zeros(), self.divisor >> self.divisor.trailing_zeros());
        dispatch!(move {
            steps.iter_mut().for_each(|step| *step = step.wrapping_sub(self.base));
            if self.divisor != 1 {
                let inverse = (0..5).fold(odd, |inverse, _| inverse.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(inverse))));
                steps.iter_mut().for_each(|step| *step = (step.cast_signed() >> shift).cast_unsigned().wrapping_mul(inverse));
            }
            if self.residuals == Residuals::Zigzag {
                steps.iter_mut().for_each(|step| *step = zigzag(*step));
            }
        });
    }

    /// Turns residuals back into steps, and adds those up if they start from a `last` integer.
    pub fn make_steps(self, residuals: &mut [u64], last: Option<&mut u64>) {
        let Self { base, divisor, .. } = self;
        dispatch!(move {
            if self.residuals == Residuals::Zigzag {
                residuals.iter_mut().for_each(|step| *step = unzigzag(*step));
            }
            if divisor != 1 {
                residuals.iter_mut().for_each(|step| *step = step.wrapping_mul(divisor));
            }
            if let Some(last) = last {
                *last = residuals.iter_mut().fold(*last, |before, step| {
                    *step = step.wrapping_add(base).wrapping_add(before);
                    *step
                });
            } else if base != 0 {
                residuals.iter_mut().for_each(|step| *step = step.wrapping_add(base));
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_steps_come_back_from_their_residuals() {
        let extremes = [i64::MIN, i64::MAX, 0, -1];
        for steps in [[5, 5, 5, 5], [-30, 60, 0, 90], [1000, 1012, 1004, 1008], extremes] {
            let steps = steps.map(i64::cast_unsigned);
            let (scaling, mut list) = (Scaling::fitted(&steps), steps);
            scaling.make_residuals(&mut list);
            assert!(steps[0] == 1 << 63 || list.iter().all(|&residual| residual < 8), "{list:?}");
            scaling.make_steps(&mut list, None);
            assert_eq!(list, steps);
        }
    }
}
