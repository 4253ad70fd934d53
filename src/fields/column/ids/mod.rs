//! The ids of dictionary entries and of templates: a code for each, which mostly says "as predicted".

mod resolve;

pub(super) use resolve::read;

use core::hint::select_unpredictable;
use core::ops::Range;

use super::{Estimate, Kind};
use crate::fields::MAX_COLUMNS;
use crate::fields::encode::{ColumnName, Content, Encoder, Sample, cost};
use crate::fields::known::{Back, Known};
use crate::fields::slots::{Key, Slots};
use crate::fields::tree::ColumnId;
use crate::fields::varint::{put_varint, take_within};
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
