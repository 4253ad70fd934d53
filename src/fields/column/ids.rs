//! The ids of dictionary entries and of templates: a code for each, which mostly says "as predicted".

use core::hint::select_unpredictable;
use core::ops::Range;

use super::{Estimate, Kind};
use crate::fields::decode::{self, Decoder, List};
use crate::fields::encode::{ColumnName, Content, Encoder, Sample, cost};
use crate::fields::known::{Back, Known, Numbers};
use crate::fields::slots::{Key, Slots};
use crate::fields::tree::ColumnId;
use crate::fields::varint::{put_varint, take_within};
use crate::fields::{MAX_COLUMNS, Span};
use crate::util::buffer::{Buffer, try_hold};
use crate::util::cpu::dispatch;
use crate::{Damage, Error};

const PREDICTED: u32 = 0;
const NEW: u32 = 1;
const FIRST_ID: u32 = 2;

/// With fewer ids in the sample, only the last one is tried as their predictor.
const MIN_COMPARED_LEN: usize = 16;
/// A predictor that misses only one in this many known ids ends the search.
const GOOD_ENOUGH_PART: usize = 64;
/// One that misses less than one in this many surely beats having none.
const CLEAR_PART: usize = 8;
/// From this mean length on, it pays to read the runs of predicted ids in a loop of their own.
const LONG_RUN_LEN: usize = 12;
/// The keys that the reader fetches at a time.
pub(super) const KEYS_AT_A_TIME: usize = 512;

/// What an id is expected to be. `C` names a column.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::fields) enum Context<C> {
    /// The last one.
    Last,
    /// The one that followed the last one before.
    Successor,
    /// What it was when another column last had the value that it has now.
    Column(C),
}

/// Without a context, no id is called predicted. That is better where guesses are seldom right, as each
/// id then has one code and not two.
pub(super) type Plan = Option<Context<ColumnName>>;

impl Context<Back> {
    pub fn write(self, layout: &mut Buffer) {
        let number = match self {
            Self::Last => 0,
            Self::Successor => 1,
            Self::Column(Back(back)) => back as u64 + 1,
        };
        put_varint(number, layout);
    }

    pub fn read(layout: &mut &[u8]) -> Result<Self, Damage> {
        Ok(match take_within(layout, "a context", 0..=MAX_COLUMNS + 2)? {
            0 => Self::Last,
            1 => Self::Successor,
            number => Self::Column(Back(number - 1)),
        })
    }
}

/// What ids are predicted from.
struct Predictor<'a, C> {
    context: Option<Context<C>>,
    /// One for each id, if the context is a column.
    keys: &'a [Key],
    last: u32,
    slots: Slots<'a>,
}

impl<C> Predictor<'_, C> {
    /// Fills `codes` as if no id were new.
    fn codes(self, ids: &[u32], codes: &mut [u32]) {
        dispatch!(move {
            let (mut last, mut slots) = (self.last, self.slots.checked());
            let code = |id: u32, predicted: u64| select_unpredictable(u64::from(id) == predicted, PREDICTED, id + FIRST_ID);
            let mut swap = |key: Key, id: u32| core::mem::replace(slots.at(key), id.into());
            let pairs = codes.iter_mut().zip(ids);
            match self.context {
                None => pairs.for_each(|(out, &id)| *out = id + FIRST_ID),
                Some(Context::Last) => pairs.for_each(|(out, &id)| {
                    *out = select_unpredictable(id == core::mem::replace(&mut last, id), PREDICTED, id + FIRST_ID);
                }),
                Some(Context::Successor) => pairs.for_each(|(out, &id)| {
                    *out = code(id, swap(core::mem::replace(&mut last, id) as Key, id));
                }),
                Some(Context::Column(_)) => {
                    pairs.zip(self.keys).for_each(|((out, &id), &key)| *out = code(id, swap(key, id)));
                }
            }
        });
    }
}

/// Calls `visit` with the first place of each of the `new` ids, which come in rising order.
#[inline(always)]
fn each_first(ids: &[u32], mut new: Range<u32>, mut visit: impl FnMut(usize)) {
    const CHUNK_LEN: usize = 16;
    for (index, chunk) in ids.chunks(CHUNK_LEN).enumerate() {
        if new.is_empty() {
            return;
        }
        let has_new = <&[u32; CHUNK_LEN]>::try_from(chunk)
            .map_or(true, |whole| whole.iter().fold(false, |any, &id| any | (id == new.start)));
        if has_new {
            for (place, &id) in chunk.iter().enumerate() {
                if id == new.start {
                    visit(CHUNK_LEN * index + place);
                    new.start += 1;
                }
            }
        }
    }
}

/// The best context for the ids of a sample, and the cost of their codes.
pub(super) fn estimate(sample: &mut Sample<'_>) -> Estimate<Plan> {
    let (len, new) =
        (sample.len(), sample.novelty.first..sample.novelty.first + sample.novelty.count as u32);
    let neighbours = sample.neighbours(|content| content != Content::Constant);
    // Leaves the codes in the scratch, and returns how many say "predicted".
    let predict = |sample: &mut Sample<'_>, context: Plan, column: Option<Known>| {
        let scratch = &mut *sample.scratch;
        let has_slots = matches!(context, Some(Context::Successor | Context::Column(_)));
        let (keys, codes) = (&mut scratch.keys[..len], &mut scratch.codes[..len]);
        if let Some(column) = column {
            sample.numbers.copy_keys(column, sample.places.start, keys);
        }
        let slots = Slots::zeroed(
            &mut scratch.slots[..if has_slots { len.next_power_of_two() } else { 1 }],
        );
        Predictor { context, keys, last: 0, slots }.codes(&scratch.ids[..len], codes);
        codes.iter().map(|&code| u32::from(code == PREDICTED)).sum::<u32>() as usize
    };
    let mut best = (Some(Context::Last), None, 0);
    if len >= MIN_COMPARED_LEN {
        let own = [Context::Last, Context::Successor].map(|context| (Some(context), None));
        let others =
            neighbours.map(|other| (Some(Context::Column(other.column)), Some(other.known)));
        for (context, column) in own.into_iter().chain(others) {
            let hits = predict(sample, context, column);
            best = if hits > best.2 { (context, column, hits) } else { best };
            if best.2 + new.len() + len / GOOD_ENOUGH_PART >= len {
                break;
            }
        }
    }
    let mut price = |plan: Plan, column: Option<Known>| {
        predict(sample, plan, column);
        let (ids, codes) = (&sample.scratch.ids[..len], &mut sample.scratch.codes[..len]);
        each_first(ids, new.clone(), |place| codes[place] = NEW);
        Estimate { plan, cost: cost(codes) }
    };
    let predicted = price(best.0, best.1);
    let is_clear = len < MIN_COMPARED_LEN || CLEAR_PART * (len - best.2) < len;
    let unpredicted = (!is_clear).then(|| price(None, None));
    unpredicted.filter(|unpredicted| unpredicted.cost <= predicted.cost).unwrap_or(predicted)
}

/// Writes the encoding of a column and the codes of its `ids`, of which some are `new`. Leaves the first
/// place of each of those in the encoder's `places`.
pub(super) fn write<K: Kind>(
    encoder: &mut Encoder,
    column: ColumnId,
    encoding: impl FnOnce(Context<Back>) -> K,
    plan: Plan,
    ids: Known,
    new: Range<usize>,
) -> Result<(), Error> {
    let (context, other) = match plan {
        _ if matches!(ids, Known::Constant { .. }) => (Some(Context::Last), None),
        Some(Context::Column(other)) => {
            encoder.find_known(other).map_or((Some(Context::Last), None), |(back, known)| {
                (Some(Context::Column(back)), Some(known))
            })
        }
        Some(Context::Last) => (Some(Context::Last), None),
        Some(Context::Successor) => (Some(Context::Successor), None),
        None => (None, None),
    };
    if encoder.write_encoding(column, encoding(context.unwrap_or(Context::Last)), 0).is_new() {
        encoder.columns[column].last = 0;
    }
    let salt = encoder.columns.salt(column);
    let (state, firsts) = (&mut encoder.columns[column], &mut encoder.places);
    firsts.clear();
    try_hold(firsts, new.len())?;
    let content = match ids {
        Known::Constant { id, count } => {
            let last = core::mem::replace(&mut state.last, id.into());
            firsts.extend(new.clone().map(|_| 0));
            let first = if !new.is_empty() {
                NEW
            } else if last == id.into() {
                PREDICTED
            } else {
                id + FIRST_ID
            };
            encoder.body.zeros_after(first, count)?;
            Content::Constant
        }
        Known::Ids(ids) | Known::Integers { integers: ids, .. } => {
            let (keys, ids) =
                (encoder.keys.only(other.map_or(0, |_| ids.len()))?, &encoder.numbers.ids[ids]);
            other.into_iter().for_each(|other| encoder.numbers.copy_keys(other, 0, keys));
            let last = core::mem::replace(&mut state.last, ids[ids.len() - 1].into()) as u32;
            let codes = encoder.codes.only(ids.len())?;
            Predictor { context, keys, last, slots: encoder.slots.of(salt) }.codes(ids, codes);
            dispatch!(each_first(
                ids,
                new.start as u32..new.end as u32,
                #[inline(always)]
                |place| {
                    codes[place] = NEW;
                    firsts.push(place as u32);
                }
            ));
            encoder.body.list(codes)?;
            Content::Ids
        }
    };
    encoder.add_known(column, ids, content)
}

/// Reads the ids of a column that has `known` entries or templates so far. Returns them, and how many
/// are new.
#[inline(always)]
pub(super) fn read(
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
