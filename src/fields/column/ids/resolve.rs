//! From the codes of a column back to its ids.

use core::hint::select_unpredictable;
use core::ops::Range;

use super::{Context, FIRST_ID, KEYS_AT_A_TIME, NEW, PREDICTED};
use crate::Damage;
use crate::fields::Span;
use crate::fields::decode::{self, Decoder, List};
use crate::fields::known::{Back, Known, Numbers};
use crate::fields::slots::{Key, Slots};
use crate::util::cpu::dispatch;

/// From this mean length on, it pays to read the runs of predicted ids in a loop of their own.
const LONG_RUN_LEN: usize = 12;

/// Reads the ids of a column that has `known` entries or templates so far. Returns them, and how many
/// are new.
#[inline(always)]
pub(in crate::fields::column) fn read(
    decoder: &mut Decoder,
    visit: decode::Visit,
    context: Context<Back>,
    known: usize,
    body: &mut decode::Body<'_>,
) -> Result<(Known, usize), decode::Failure> {
    let mut state =
        Resolver { last: decoder.columns[visit.column].last, next: known as u32, greatest: 0 };
    let ids = match (context, body.list(visit.count, &mut decoder.sparse, &mut decoder.budget)?) {
        (Context::Last, List::Sparse { usual: 0, places: [] | [0], others }) => Known::Constant {
            id: state.resolve(others.first().copied().unwrap_or(0), state.last),
            count: visit.count,
        },
        (Context::Last, List::Plain) if visit.count == 1 => {
            let mut code = [0];
            body.expand(List::Plain, &mut code)?;
            Known::Constant { id: state.resolve(code[0], state.last), count: 1 }
        }
        (_, list) => {
            let other = if let Context::Column(back) = context {
                Some(back.among(&decoder.known)?)
            } else {
                None
            };
            let (ids, salt) = (
                decoder.budget.allot(&mut decoder.numbers.ids, visit.count)?,
                decoder.columns.salt(visit.column),
            );
            let column = Codes {
                context,
                other,
                ids,
                numbers: &mut decoder.numbers,
                slots: decoder.slots.of(salt),
            };
            state.resolve_list(list, column, body)?;
            Known::Ids(ids)
        }
    };
    if state.greatest >= state.next.into() {
        return Err(Damage::field("an id in a column with so many entries", state.next).into());
    }
    decoder.columns[visit.column].last = state.last;
    decoder.add_known(ids)?;
    Ok((ids, state.next as usize - known))
}

/// A column whose codes are to become its `ids`.
struct Codes<'a> {
    context: Context<Back>,
    /// The column that the context names.
    other: Option<Known>,
    ids: Span,
    numbers: &'a mut Numbers,
    slots: Slots<'a>,
}

/// From codes to ids. A slot may hold any integer, so ids are wide until they are checked.
struct Resolver {
    last: u64,
    /// The next new id.
    next: u32,
    greatest: u64,
}

impl Resolver {
    #[inline(always)]
    fn resolve(&mut self, code: u64, predicted: u64) -> u32 {
        let named = select_unpredictable(
            code == NEW.into(),
            self.next.into(),
            code.wrapping_sub(FIRST_ID.into()),
        );
        self.last = select_unpredictable(code == PREDICTED.into(), predicted, named);
        (self.next, self.greatest) =
            (self.next + u32::from(code == NEW.into()), self.greatest.max(self.last));
        self.last as u32
    }

    fn resolve_list(
        &mut self,
        list: List<'_>,
        column: Codes<'_>,
        body: &mut decode::Body<'_>,
    ) -> Result<(), Damage> {
        let Codes { context, other, ids, numbers, mut slots } = column;
        let mut misses = match list {
            List::Sparse { usual: 0, places, others } if context == Context::Last => {
                self.resolve_runs(places, others, &mut numbers.ids[ids]);
                return Ok(());
            }
            List::Sparse { usual: 0, places, others }
                if places.len() * LONG_RUN_LEN <= ids.len() =>
            {
                Some((places, others))
            }
            _ => body.expand(list, &mut numbers.ids[ids]).map(|()| None)?,
        };
        let mut keys = [0; KEYS_AT_A_TIME];
        for start in (0..ids.len()).step_by(KEYS_AT_A_TIME) {
            let some =
                Span::new(ids.start() + start, ids.end().min(ids.start() + start + KEYS_AT_A_TIME));
            other
                .into_iter()
                .for_each(|other| numbers.copy_keys(other, start, &mut keys[..some.len()]));
            let (out, keys) = (&mut numbers.ids[some], other.map(|_| &keys[..some.len()]));
            match &mut misses {
                Some(misses) => self.follow_slots(misses, start, keys, slots.again(), out),
                None => self.resolve_all(context, keys.unwrap_or_default(), slots.again(), out),
            }
        }
        Ok(())
    }

    /// Each id is the last, but for the `codes` at some `places`.
    fn resolve_runs(&mut self, places: &[u32], codes: &[u64], out: &mut [u32]) {
        dispatch!(move {
            let (mut start, mut code) = (0, PREDICTED.into());
            for (&end, &later) in places.iter().zip(codes).chain([(&(out.len() as u32), &0)]) {
                if start < end as usize {
                    fill_run(out, start..end as usize, self.resolve(code, self.last));
                }
                (start, code) = (end as usize, later);
            }
        });
    }

    /// Each id is that of its slot, but for the codes at a few places, which it takes from the `misses`.
    /// Those between leave the slots as they are, so no load waits for a store. `out` begins at the place
    /// `start`. Without `keys`, each id is the key of the next.
    fn follow_slots(
        &mut self,
        misses: &mut (&[u32], &[u64]),
        start: usize,
        keys: Option<&[Key]>,
        slots: Slots<'_>,
        out: &mut [u32],
    ) {
        dispatch!(move {
            let (mut slots, mut from, mut all_bits) = (slots.checked(), 0, 0);
            loop {
                let (end, mut last) = (misses.0.first().map_or(out.len(), |&place| out.len().min(place as usize - start)), self.last);
                let mut follow = |id: &mut u32, key: Option<Key>| {
                    last = *slots.at(key.unwrap_or(last as Key));
                    (*id, all_bits) = (last as u32, all_bits | last);
                };
                match keys {
                    Some(keys) => out[from..end].iter_mut().zip(&keys[from..end]).for_each(|(id, &key)| follow(id, Some(key))),
                    None => out[from..end].iter_mut().for_each(|id| follow(id, None)),
                }
                self.last = last;
                let (Some(id), [_, places @ ..], [code, codes @ ..]) = (out.get_mut(end), misses.0, misses.1) else { break };
                let slot = slots.at(keys.map_or(last as Key, |keys| keys[end]));
                *id = self.resolve(*code, *slot);
                (*slot, *misses, from) = (self.last, (places, codes), end + 1);
            }
            self.note_greatest(out, all_bits);
        });
    }

    /// Turns `codes` into ids.
    fn resolve_all(
        &mut self,
        context: Context<Back>,
        keys: &[Key],
        slots: Slots<'_>,
        codes: &mut [u32],
    ) {
        dispatch!(move {
            let (mut slots, mut fresh) = (slots.checked(), self.next + FIRST_ID);
            // Most chunks have no new id, and those that have one mostly have several.
            for chunk in codes.chunks_mut(64) {
                if chunk.iter().fold(false, |any, &code| any | (code == NEW)) {
                    for code in chunk {
                        (*code, fresh) = (select_unpredictable(*code == NEW, fresh, *code), fresh + u32::from(*code == NEW));
                    }
                }
            }
            let (mut id, mut all_bits) = (self.last, 0);
            let mut resolve = |code: &mut u32, predicted: u64| {
                let id = select_unpredictable(*code == PREDICTED, predicted, code.wrapping_sub(FIRST_ID).into());
                (*code, all_bits) = (id as u32, all_bits | id);
                id
            };
            match context {
                Context::Last if codes.iter().fold(u32::MAX, |least, &code| least.min(code)) != PREDICTED => {
                    codes.iter_mut().for_each(|code| *code -= FIRST_ID);
                }
                Context::Last => codes.iter_mut().for_each(|code| id = resolve(code, id)),
                Context::Successor => codes.iter_mut().for_each(|code| {
                    let slot = slots.at(id as Key);
                    id = resolve(code, *slot);
                    *slot = id;
                }),
                Context::Column(_) => codes.iter_mut().zip(keys).for_each(|(code, &key)| {
                    let slot = slots.at(key);
                    *slot = resolve(code, *slot);
                }),
            }
            (self.next, self.last) = (fresh - FIRST_ID, codes[codes.len() - 1].into());
            self.note_greatest(codes, all_bits);
        });
    }

    /// `all_bits` has those of the `ids` before they were made narrow.
    #[inline(always)]
    fn note_greatest(&mut self, ids: &[u32], all_bits: u64) {
        let greatest = ids.iter().fold(0, |greatest, &id| id.max(greatest));
        self.greatest = self.greatest.max(greatest.into()).max(all_bits >> 32 << 32);
    }
}

/// Fills `run` of `ids`, and maybe some ids after it. Most runs then need no loop.
#[inline(always)]
fn fill_run(ids: &mut [u32], run: Range<usize>, id: u32) {
    const STEP: usize = 32;
    for start in run.clone().step_by(STEP) {
        match ids[start..].first_chunk_mut::<STEP>() {
            Some(wide) => *wide = [id; STEP],
            None => ids[start..].fill(id),
        }
    }
}
