//! From codes to ids, and from residuals to integers.

use core::hint::select_unpredictable;
use core::ops::Range;

use super::body::Sparse;
use crate::Damage;
use crate::fields::prediction::{Slots, padded};
use crate::fields::recipe::{Context, Model, Residuals};
use crate::fields::symbol::unzigzag;
use crate::fields::{FIRST_ID, NEW, PREDICTED};
use crate::util::cpu::dispatch;

/// What a column is predicted from.
pub(super) struct Sources<'a> {
    /// Its last id, or its last integer less the reference.
    pub last: &'a mut u64,
    pub slots: Slots<'a>,
    /// The integers of the columns that its recipe names.
    pub contexts: &'a [u64],
    pub reference: &'a [u64],
}

/// Turns the codes in `ids`, or else the `sparse` ones, into ids. The first new id is `next`, and the
/// result is the one after the last.
pub(super) fn ids(
    context: Context,
    sparse: Option<Sparse<'_>>,
    ids: &mut [u64],
    mut next: u64,
    sources: Sources<'_>,
) -> Result<u64, Damage> {
    let Sources { last: kept, mut slots, contexts, .. } = sources;
    dispatch!(move {
        let (mut last, mut is_unknown) = (*kept, false);
        let mut resolve = |code: u64, predicted: u64| {
            let named = select_unpredictable(code == NEW, next, code.wrapping_sub(FIRST_ID));
            let id = select_unpredictable(code == PREDICTED, predicted, named);
            next += u64::from(code == NEW);
            is_unknown |= id >= next;
            id
        };
        if let Some(sparse) = sparse.as_ref().filter(|sparse| context == Context::Single && sparse.usual == PREDICTED) {
            // The ids come in runs.
            for (&code, run) in [&PREDICTED].into_iter().chain(sparse.others).zip(runs_between(sparse.places, ids.len())) {
                if let run @ [_, ..] = &mut ids[run.start.saturating_sub(1)..run.end] {
                    last = resolve(code, last);
                    run.fill(last);
                }
            }
        } else {
            sparse.inspect(|sparse| sparse.spread(ids));
            match context {
                Context::Single => ids.iter_mut().for_each(|id| {
                    last = resolve(*id, last);
                    *id = last;
                }),
                Context::Previous => ids.iter_mut().for_each(|id| {
                    let slot = slots.at(last);
                    last = resolve(*id, *slot);
                    (*id, *slot) = (last, last);
                }),
                Context::Column(_) => ids.iter_mut().enumerate().for_each(|(place, id)| {
                    let slot = slots.at(padded(contexts, place));
                    last = resolve(*id, *slot);
                    (*id, *slot) = (last, last);
                }),
            }
        }
        *kept = last;
        if is_unknown { Err(Damage::field("an id in a column with so many entries", next)) } else { Ok(next) }
    })
}

/// Turns the residuals at the end of `integers` into integers, with 0 at the places of the `exceptions`.
pub(super) fn integers(
    model: Model,
    exceptions: &[u64],
    integers: &mut [u64],
    sources: Sources<'_>,
) {
    let Sources { last, mut slots, contexts, reference } = sources;
    dispatch!(move {
        let (Model { base, divisor, .. }, steps) = (model, &mut integers[exceptions.len()..]);
        if model.residuals == Residuals::Zigzag {
            steps.iter_mut().for_each(|step| *step = unzigzag(*step));
        }
        if divisor != 1 {
            steps.iter_mut().for_each(|step| *step = step.wrapping_mul(divisor));
        }
        if model.previous == Some(Context::Single) {
            *last = steps.iter_mut().fold(*last, |before, step| {
                *step = step.wrapping_add(base).wrapping_add(before);
                *step
            });
        } else if base != 0 {
            steps.iter_mut().for_each(|step| *step = step.wrapping_add(base));
        }
        make_way(exceptions, integers);
        if let Some(Context::Column(_)) = model.previous {
            for run in runs_between(exceptions, integers.len()) {
                for (place, step) in run.clone().zip(&mut integers[run.clone()]) {
                    let slot = slots.at(padded(contexts, place));
                    *slot = slot.wrapping_add(*step);
                    *step = *slot;
                }
            }
        }
        integers.iter_mut().zip(reference).for_each(|(integer, &other)| *integer = integer.wrapping_add(other));
        exceptions.iter().for_each(|&place| integers[place as usize] = 0);
    });
}

/// Moves the items at the end of `items` to the places that are not among the rising `places`.
#[inline(always)]
pub(super) fn make_way<T: Copy>(places: &[u64], items: &mut [T]) {
    for (run, ahead) in runs_between(places, items.len()).zip((1..=places.len()).rev()) {
        items.copy_within(run.start + ahead..run.end + ahead, run.start);
    }
}

/// The places below `len` that are not among the rising `places`: one run more than those are.
#[inline(always)]
pub(super) fn runs_between(places: &[u64], len: usize) -> impl Iterator<Item = Range<usize>> {
    let ends = places.iter().map(|&place| place as usize).chain([len]);
    ends.scan(0, |start, end| Some(core::mem::replace(start, end + 1)..end))
}
