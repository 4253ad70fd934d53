//! From the codes of a column back to its ids.

use core::hint::select_unpredictable;
use core::ops::Range;

use super::{Context, FIRST_ID, KEYS_AT_A_TIME, NEW, PREDICTED};
use crate::Damage;
use crate::fields::decode::{self, Decoder, List};
use crate::fields::known::{Back, Known, NarrowId, Numbers};
use crate::fields::slots::{Key, Slots};
use crate::fields::symbol::Integer;
use crate::fields::{Arena, Span};
use crate::util::cpu::dispatch;

/// From this mean length on, it pays to read the runs of predicted ids in a loop of their own.
const LONG_RUN_LEN: usize = 12;
/// The code of each of these is narrow too, and the greatest narrow code, to which any greater one is
/// saturated, names none of them.
const MAX_NARROW_IDS: usize = (NarrowId::MAX as u32 - FIRST_ID) as usize;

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
            let (budget, numbers) = (&mut decoder.budget, &mut decoder.numbers);
            let slots = decoder.slots.of(decoder.columns.salt(visit.column));
            if known + visit.count <= MAX_NARROW_IDS
                || known + body.count_in(list, visit.count, NEW as u8) <= MAX_NARROW_IDS
            {
                let ids = budget.allot(&mut numbers.ids, visit.count)?;
                let column = Codes { context, other, ids, numbers, slots };
                state.resolve_list(list, column, |numbers| &mut numbers.ids, body)?;
                Known::Ids(ids)
            } else {
                let ids = budget.allot(&mut numbers.integers, visit.count)?;
                let column = Codes { context, other, ids, numbers, slots };
                state.resolve_list(list, column, |numbers| &mut numbers.integers, body)?;
                Known::Integers { integers: ids, exceptions: Span::default() }
            }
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
    numbers: &'a mut Numbers<NarrowId>,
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
    fn resolve<Id: Integer>(&mut self, code: u64, predicted: u64) -> Id {
        let named = select_unpredictable(
            code == NEW.into(),
            self.next.into(),
            code.wrapping_sub(FIRST_ID.into()),
        );
        self.last = select_unpredictable(code == PREDICTED.into(), predicted, named);
        (self.next, self.greatest) =
            (self.next + u32::from(code == NEW.into()), self.greatest.max(self.last));
        Id::wrapping(self.last)
    }

    /// The ids of the `column` lie in the `arena` of its numbers.
    fn resolve_list<Id: Integer>(
        &mut self,
        list: List<'_>,
        column: Codes<'_>,
        arena: impl Fn(&mut Numbers<NarrowId>) -> &mut Arena<Id>,
        body: &mut decode::Body<'_>,
    ) -> Result<(), Damage> {
        let Codes { context, other, ids, numbers, mut slots } = column;
        // Wide ids are too rare to be worth the code of the quicker loops.
        let is_narrow = size_of::<Id>() == size_of::<NarrowId>();
        let mut misses = match list {
            List::Sparse { usual: 0, places, others } if is_narrow && context == Context::Last => {
                self.resolve_runs(places, others, &mut arena(numbers)[ids]);
                return Ok(());
            }
            List::Sparse { usual: 0, places, others }
                if is_narrow && places.len() * LONG_RUN_LEN <= ids.len() =>
            {
                Some((places, others))
            }
            _ => body.expand(list, &mut arena(numbers)[ids]).map(|()| None)?,
        };
        let mut keys = [0; KEYS_AT_A_TIME];
        for start in (0..ids.len()).step_by(KEYS_AT_A_TIME) {
            let some =
                Span::new(ids.start() + start, ids.end().min(ids.start() + start + KEYS_AT_A_TIME));
            other
                .into_iter()
                .for_each(|other| numbers.copy_keys(other, start, &mut keys[..some.len()]));
            let (out, keys) = (&mut arena(numbers)[some], other.map(|_| &keys[..some.len()]));
            match &mut misses {
                Some(misses) => self.follow_slots(misses, start, keys, slots.again(), out),
                None => self.resolve_all(context, keys.unwrap_or_default(), slots.again(), out),
            }
        }
        Ok(())
    }

    /// Each id is the last, but for the `codes` at some `places`.
    fn resolve_runs<Id: Integer>(&mut self, places: &[u32], codes: &[u64], out: &mut [Id]) {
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
    fn follow_slots<Id: Integer>(
        &mut self,
        misses: &mut (&[u32], &[u64]),
        start: usize,
        keys: Option<&[Key]>,
        slots: Slots<'_>,
        out: &mut [Id],
    ) {
        dispatch!(move {
            let (mut slots, mut from, mut all_bits) = (slots.checked(), 0, 0);
            loop {
                let (end, mut last) = (misses.0.first().map_or(out.len(), |&place| out.len().min(place as usize - start)), self.last);
                let mut ids = out[from..end].iter_mut();
                let mut set = |id: &mut Id, slot: u64| {
                    (*id, all_bits) = (Id::wrapping(slot), all_bits | slot);
                    slot
                };
                if let Some(keys) = keys {
                    ids.zip(&keys[from..end]).for_each(|(id, &key)| last = set(id, *slots.at(key)));
                } else {
                    let near = slots.unwrapped();
                    while let Some(&slot) = near.get(last as usize) && let Some(id) = ids.next() {
                        last = set(id, slot);
                    }
                    ids.for_each(|id| last = set(id, *slots.at(last as Key)));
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
    fn resolve_all<Id: Integer>(
        &mut self,
        context: Context<Back>,
        keys: &[Key],
        slots: Slots<'_>,
        codes: &mut [Id],
    ) {
        dispatch!(move {
            let (mut slots, mut fresh) = (slots.checked(), self.next + FIRST_ID);
            let [as_predicted, new] = [PREDICTED, NEW].map(|code| Id::wrapping(code.into()));
            let named = |code: Id| code.into().wrapping_sub(FIRST_ID.into());
            // Most chunks have no new id, and those that have one mostly have several.
            for chunk in codes.chunks_mut(64) {
                if chunk.iter().fold(false, |any, &code| any | (code == new)) {
                    for code in chunk {
                        (*code, fresh) = (select_unpredictable(*code == new, Id::wrapping(fresh.into()), *code), fresh + u32::from(*code == new));
                    }
                }
            }
            let (mut id, mut all_bits) = (self.last, 0);
            let mut resolve = |code: &mut Id, predicted: u64| {
                let id = select_unpredictable(*code == as_predicted, predicted, named(*code));
                (*code, all_bits) = (Id::wrapping(id), all_bits | id);
                id
            };
            match context {
                Context::Last if codes.iter().fold(true, |all, &code| all & (code != as_predicted)) => {
                    codes.iter_mut().for_each(|code| *code = Id::wrapping(named(*code)));
                }
                Context::Last => codes.iter_mut().for_each(|code| id = resolve(code, id)),
                Context::Successor => {
                    // Each id waits for the last, so nothing but the load should lie between them.
                    let (mut codes, near) = (codes.iter_mut(), slots.unwrapped());
                    while let Some(slot) = near.get_mut(id as usize) && let Some(code) = codes.next() {
                        id = resolve(code, *slot);
                        *slot = id;
                    }
                    for code in codes {
                        let slot = slots.at(id as Key);
                        id = resolve(code, *slot);
                        *slot = id;
                    }
                }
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
    fn note_greatest<Id: Integer>(&mut self, ids: &[Id], all_bits: u64) {
        let greatest = ids.iter().fold(Id::default(), |greatest, &id| id.max(greatest));
        self.greatest = self.greatest.max(greatest.into()).max(all_bits & !Id::MAX);
    }
}

/// Fills `run` of `ids`, and maybe some ids after it. Most runs then need no loop.
#[inline(always)]
fn fill_run<Id: Copy>(ids: &mut [Id], run: Range<usize>, id: Id) {
    const STEP: usize = 32;
    for start in run.clone().step_by(STEP) {
        match ids[start..].first_chunk_mut::<STEP>() {
            Some(wide) => *wide = [id; STEP],
            None => ids[start..].fill(id),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::fields::encode;
    use crate::fields::{FIRST_CHILD, Part, TEMPLATE_END};
    use crate::options::Version;
    use crate::util::buffer::Buffer;
    use alloc::{format, vec, vec::Vec};

    /// What the ids of a block stand for.
    #[derive(Clone, Copy, PartialEq, Debug)]
    enum Named {
        Templates,
        Entries,
    }

    /// Decodes a run with a block for each list of `codes`. The id `n` stands for that number in six digits.
    fn decode(named: Named, blocks: &[Vec<u32>]) -> Option<Vec<u8>> {
        let (mut decoder, mut text, mut all) = (Decoder::default(), Buffer::default(), Vec::new());
        let mut next = 0..;
        decoder.start_run(Version::Four);
        for codes in blocks {
            let (mut body, text_start) = (encode::Body::default(), text.len());
            // The number of rows, and then a column of templates that are predicted by the last.
            [codes.len() as u64, 2 * 3, 0].into_iter().for_each(|number| body.varint(number));
            if named == Named::Entries {
                body.zeros_after(if text_start == 0 { NEW } else { FIRST_ID }, codes.len())
                    .unwrap();
                let template = [0, FIRST_CHILD as u8, 0, TEMPLATE_END as u8];
                text.extend(if text_start == 0 { &template } else { &[] });
                [2 * 2, 0].into_iter().for_each(|number| body.varint(number));
            }
            body.list(codes).unwrap();
            body.end_block();
            for (_, id) in codes.iter().filter(|&&code| code == NEW).zip(&mut next) {
                text.extend(format!("{id:06}\0").as_bytes());
                text.extend(if named == Named::Templates { &[TEMPLATE_END as u8] } else { &[] });
            }
            let lists = [Part::Layout, Part::ShortLists, Part::LongLists]
                .map(|part| &body.parts[part as usize][..]);
            let body = decode::Body::new(lists, &body.bits, &mut text, text_start);
            let mut out = vec![0; 6 * codes.len()];
            decoder.decode(body, &mut out, 6 * codes.len(), u64::MAX).ok()?;
            all.extend(out);
        }
        Some(all)
    }

    #[test]
    fn ids_come_back_on_both_sides_of_the_narrow_range_and_no_code_wraps_into_it() {
        let narrow = MAX_NARROW_IDS as u32;
        for named in [Named::Templates, Named::Entries] {
            for count in [narrow - 1, narrow, narrow + 1, narrow + 4] {
                let (first, last) = (vec![NEW; count as usize], count - 1);
                let later = [
                    vec![last + FIRST_ID, 7 + FIRST_ID, PREDICTED, last + FIRST_ID],
                    vec![last + FIRST_ID, PREDICTED, PREDICTED],
                    vec![FIRST_ID, NEW],
                ];
                let ids = (0..count).chain([last, 7, 7, last, last, last, last, 0, count]);
                let expected: Vec<_> = ids.flat_map(|id| format!("{id:06}").into_bytes()).collect();
                let decoded = decode(named, &[&[first.clone()][..], &later].concat());
                assert!(decoded == Some(expected), "{named:?}, {count}");
                for beyond in [count, 1 << 16 | 7] {
                    let codes = vec![FIRST_ID, beyond + FIRST_ID, 3 + FIRST_ID];
                    assert!(decode(named, &[first.clone(), codes]).is_none(), "{named:?}, {count}");
                }
            }
        }
    }
}
