//! Columns of ids: the codes for them, and choosing what predicts them.

use core::hint::select_unpredictable;

use crate::fields::prediction::Slots;
use crate::fields::recipe::Context;
use crate::fields::{FIRST_ID, NEW, PREDICTED};
use crate::util::cpu::{dispatch, rarely};

#[derive(Clone, Copy)]
pub(super) struct IdCoder<'a> {
    /// Without one, no id is called predicted. That is better where guesses are seldom right, as each id
    /// then has one code and not two.
    pub context: Option<Context>,
    /// The column that it names.
    pub contexts: &'a [u64],
}

impl IdCoder<'_> {
    /// Calls `visit` with the place of each of `ids`, itself, and what it was expected to be. `last` is as
    /// the decoder has it.
    #[inline(always)]
    fn predict(
        self,
        ids: &[u64],
        mut last: u64,
        mut slots: Slots<'_>,
        mut visit: impl FnMut(usize, u64, u64),
    ) {
        let mut swap = |context: u64, id: u64| core::mem::replace(slots.at(context), id);
        let each = ids.iter().copied().enumerate();
        match self.context {
            None => each.for_each(|(place, id)| visit(place, id, u64::MAX)),
            Some(Context::Single) => {
                each.for_each(|(place, id)| visit(place, id, core::mem::replace(&mut last, id)))
            }
            Some(Context::Previous) => each.for_each(|(place, id)| {
                visit(place, id, swap(core::mem::replace(&mut last, id), id))
            }),
            Some(Context::Column(_)) => {
                let paired = ids.len().min(self.contexts.len());
                for (place, (&id, &context)) in ids.iter().zip(self.contexts).enumerate() {
                    visit(place, id, swap(context, id));
                }
                each.skip(paired).for_each(|(place, id)| visit(place, id, swap(0, id)));
            }
        }
    }

    /// Fills `codes` for `ids`, of which the first that is new is `next`.
    pub fn codes(self, ids: &[u64], mut next: u64, last: u64, slots: Slots<'_>, codes: &mut [u64]) {
        let codes = &mut codes[..ids.len()];
        dispatch!(move {
            self.predict(ids, last, slots, #[inline(always)] |place, id, predicted| {
                codes[place] = select_unpredictable(id == predicted, PREDICTED, id + FIRST_ID);
            });
            for (code, &id) in codes.iter_mut().zip(ids) {
                if id == next {
                    rarely();
                    (*code, next) = (NEW, next + 1);
                }
            }
        });
    }

    /// How many of `ids` it predicts.
    pub fn hits(self, ids: &[u64], slots: Slots<'_>) -> usize {
        dispatch!(move {
            let mut hits = 0;
            self.predict(ids, 0, slots, #[inline(always)] |_, id, predicted| hits += usize::from(id == predicted));
            hits
        })
    }
}
