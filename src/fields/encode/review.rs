//! Choosing the recipe of a column, from a sample of its values.
//!
//! Costs are estimates, in 256ths of a bit for each value. Nothing is compressed to find them.

use alloc::vec::Vec;
use core::ops::Range;

use super::body::cost;
use super::ids::IdCoder;
use super::integers::{self, Predictor};
use super::{Choice, Known, KnownKind, number, time};
use crate::Error;
use crate::fields::Span;
use crate::fields::interner::Interner;
use crate::fields::prediction::{Salt, Slots};
use crate::fields::recipe::{Context, Model, Number, POWERS_OF_TEN, Residuals, Spelling};
use crate::fields::split::patterns;
use crate::fields::split::rows::{RowWriter, Rows, Templates};
use crate::fields::symbol::DIRECT;
use crate::util::buffer::try_hold;
use crate::util::histogram::log2_scaled;

const BIT: u64 = 256;
/// What a new value of a dictionary costs for each of its bytes, and besides.
const TEXT_COST: (u64, u64) = (4 * BIT, 8 * BIT);
/// What an exception costs for its place, and a recipe for integers in all.
const EXCEPTION_COST: u64 = 3 * BIT;
const RECIPE_COST: u64 = 56 * BIT;
/// A predictor has to save so much, and so many bits in the sample. Among many, one gains by chance.
const MIN_GAIN: u64 = BIT / 8;
const MIN_SAMPLE_GAIN: u64 = 12 * BIT;
/// So many integers are used to compare predictors.
const SCREENED_LEN: usize = 64;
/// With fewer values, no other column is tried.
const MIN_SCREENED_LEN: usize = 16;
/// Shares of new values, in 256ths. From the first on, patterns are tried. From the second on, a
/// dictionary is not worth its time, and `lz77` finds the few repeats.
const PATTERN_NOVELTY: u64 = 100;
const TEXT_NOVELTY: u64 = 235;
/// Patterns are taken if there are so many different values for each of them.
const VALUES_PER_PATTERN: usize = 6;

/// A shorter fraction has too little noise to pay for a column of its own.
const MIN_SPLIT_SCALE: usize = 5;

pub(super) const PLAIN_MODEL: Model =
    Model { reference: None, previous: None, base: 0, divisor: 1, residuals: Residuals::Unsigned };

/// A column under review.
pub(super) struct Subject<'a> {
    pub text: &'a [u8],
    pub values: &'a [Span],
    /// The places of those that make the sample.
    pub sample: Range<usize>,
    /// The number of values that the choice is likely to hold for.
    pub horizon: usize,
    /// The columns before it, their integers, and how many of them are tried.
    pub known: &'a [Known],
    pub integers: &'a [u64],
    pub most_tried: usize,
}

impl<'a> Subject<'a> {
    /// The latest columns that have a value for each of this one's, with their part of the sample. A
    /// block may end within a row, so one value more or less is allowed.
    fn neighbours(
        &self,
        is_wanted: impl Fn(KnownKind) -> bool,
    ) -> impl Iterator<Item = (u32, &'a [u64])> {
        let (count, sample, integers) = (self.values.len(), self.sample.clone(), self.integers);
        let near = self.known.iter().rev().take(4 * self.most_tried);
        let fitting = near
            .filter(move |known| known.values.len().abs_diff(count) <= 1 && is_wanted(known.kind));
        fitting.take(self.most_tried).map(move |known| {
            (known.column, integers[known.values.clone()].get(sample.start..).unwrap_or_default())
        })
    }
}

#[derive(Default)]
pub(super) struct Reviewer {
    ids: Vec<u64>,
    integers: Vec<u64>,
    exceptions: Vec<u64>,
    list: Vec<u64>,
    slots: Vec<u64>,
    rows: Rows,
    patterns: Templates,
    spare_dictionary: Interner,
}

/// What a dictionary makes of a sample.
struct Novelty {
    /// The id of the first new value, and their number and cost.
    first: u64,
    count: usize,
    cost: u64,
    /// The share of new ones in the second half, in 256ths.
    share: u64,
}

impl Reviewer {
    /// `dictionary` is left as it was.
    pub fn choose(
        &mut self,
        subject: &Subject<'_>,
        dictionary: &mut Interner,
        may_split: bool,
    ) -> Result<Choice, Error> {
        let (text, values) = (subject.text, &subject.values[subject.sample.clone()]);
        self.reserve(values.len())?;
        // Most columns never get a dictionary, and must not keep the memory of this trial.
        let mut spare = core::mem::take(&mut self.spare_dictionary);
        spare.clear();
        let dictionary = if dictionary.len() == 0 { &mut spare } else { dictionary };
        let novelty = self.intern(text, values, dictionary);
        dictionary.check()?;
        self.spare_dictionary = spare;
        if values.len() > 2 && self.ids.iter().all(|&id| id == self.ids[0]) {
            return Ok(Choice::Dictionary(Some(Context::Single)));
        }
        let ids = core::mem::take(&mut self.ids);
        let (context, code_cost) = self.choose_context(subject, &ids, novelty.first);
        self.ids = ids;

        // New values get rarer as a dictionary fills, unless nearly all are new.
        let (len, horizon) = (values.len() as u64, subject.horizon as u64);
        let fading = if novelty.share >= TEXT_NOVELTY {
            256
        } else {
            (65_536 * len / horizon).isqrt().max(96)
        };
        let later = (horizon - len) * novelty.share * fading / 65_536;
        let entries = novelty.count as u64 + later;
        let entry_cost = novelty.cost / (novelty.count as u64).max(1);
        // Those that are not new after all need an id.
        let unseen_ids = (horizon - len) * novelty.share / 256 - later;
        let id_cost = u64::from(log2_scaled((novelty.first + entries).max(1) as u32));
        // The whole column has more ids than the sample, and the larger ones have raw bits.
        let spread = if entries > DIRECT / 2 && horizon > len { code_cost / 4 } else { 0 };
        let dictionary_cost =
            code_cost + spread + (entries * entry_cost + unseen_ids * id_cost) / horizon;

        let typed = if dictionary_cost > BIT / 2 {
            self.choose_integers(subject, &novelty, dictionary_cost)
        } else {
            None
        };
        Ok(match typed {
            Some(Choice::Integers(
                _,
                Spelling::Number(Number { scale: scale @ MIN_SPLIT_SCALE.., .. }),
            )) if may_split && self.has_few_fractions(scale, novelty.count) => {
                Choice::Patterns(None)
            }
            Some(choice) if 4 * self.exceptions.len() <= values.len() => choice,
            _ if may_split
                && novelty.share >= PATTERN_NOVELTY
                && self.has_patterns(text, values, novelty.count)? =>
            {
                Choice::Patterns(None)
            }
            Some(choice) => choice,
            None if novelty.share >= TEXT_NOVELTY && values.len() >= 32 => Choice::Text,
            None => Choice::Dictionary(context),
        })
    }

    /// Gets the memory for a sample of `len` values.
    pub fn reserve(&mut self, len: usize) -> Result<(), Error> {
        let Self { ids, integers, exceptions, list, slots, .. } = self;
        [ids, integers, exceptions, list, slots]
            .into_iter()
            .try_for_each(|items| try_hold(items, len.next_power_of_two()))
    }

    fn intern(&mut self, text: &[u8], values: &[Span], dictionary: &mut Interner) -> Novelty {
        let first = dictionary.len();
        let (mut next, mut cost, mut early) = (first as u64, 0, 0);
        self.ids.resize(values.len(), 0);
        dictionary.intern_all(text, values, &mut self.ids);
        for (place, (&value, &id)) in values.iter().zip(&self.ids).enumerate() {
            if id == next {
                (next, cost) = (next + 1, cost + text_cost(value));
                early += usize::from(place < values.len() / 2);
            }
        }
        let count = dictionary.len() - first;
        dictionary.truncate(first);
        Novelty {
            first: first as u64,
            count,
            cost,
            share: (256 * (count - early) / values.len().div_ceil(2)) as u64,
        }
    }

    fn trial_slots(slots: &mut Vec<u64>, len: usize) -> Slots<'_> {
        slots.clear();
        slots.resize(len.next_power_of_two(), 0);
        Slots::new(slots, Salt::default())
    }

    /// The best context for the sample's `ids`, of which the first new one is `next`, and the cost of
    /// their codes. A column is named by its place among all columns.
    pub fn choose_context(
        &mut self,
        subject: &Subject<'_>,
        ids: &[u64],
        next: u64,
    ) -> (Option<Context>, u64) {
        let Self { slots, list, .. } = self;
        let own = |context| IdCoder { context, contexts: &[] };
        let mut best = (own(Some(Context::Single)), 0);
        if ids.len() >= MIN_SCREENED_LEN {
            let others =
                subject.neighbours(|kind| kind != KnownKind::Constant).map(|(column, contexts)| {
                    IdCoder { context: Some(Context::Column(column as usize)), contexts }
                });
            let new = (ids.iter().max().map_or(0, |most| most + 1).saturating_sub(next)) as usize;
            for (turn, coder) in
                [best.0, own(Some(Context::Previous))].into_iter().chain(others).enumerate()
            {
                let hits = coder
                    .hits(ids, Self::trial_slots(slots, if turn == 0 { 0 } else { ids.len() }));
                best = if hits > best.1 { (coder, hits) } else { best };
                if best.1 + new + ids.len() / 64 >= ids.len() {
                    break;
                }
            }
        }
        list.resize(ids.len(), 0);
        let mut price = |coder: IdCoder<'_>| {
            coder.codes(ids, next, 0, Self::trial_slots(slots, ids.len()), list);
            (coder.context, cost(list))
        };
        let predicted = price(best.0);
        let is_clear = ids.len() < MIN_SCREENED_LEN || 8 * best.1 > 7 * ids.len();
        (!is_clear)
            .then(|| price(own(None)))
            .filter(|plain| plain.1 <= predicted.1)
            .unwrap_or(predicted)
    }

    /// Integers, if they cost less than the `rival`.
    fn choose_integers(
        &mut self,
        subject: &Subject<'_>,
        novelty: &Novelty,
        rival: u64,
    ) -> Option<Choice> {
        let (text, values) = (subject.text, &subject.values[subject.sample.clone()]);
        let mut polled = [&[][..]; number::POLLED];
        let spread_out =
            subject.values.iter().step_by((subject.values.len() / number::POLLED + 1) | 1);
        let count =
            polled.iter_mut().zip(spread_out).map(|(slot, value)| *slot = value.of(text)).count();
        let polled = &polled[..count];
        let mut misfits = |spelling: &Spelling| {
            self.exceptions.clear();
            self.integers.resize(values.len(), 0);
            integers::read(spelling, text, values, &mut self.integers, &mut self.exceptions);
            self.exceptions.len()
        };
        let time = time::find_picture(polled)
            .map(Spelling::Time)
            .filter(|time| 2 * misfits(time) <= values.len());
        let spelling = time.or_else(|| {
            number::find_spelling(polled)
                .map(Spelling::Number)
                .filter(|number| misfits(number) < values.len())
        })?;

        let (mut next, mut exception_cost, mut places) =
            (novelty.first, 0, self.exceptions.iter().peekable());
        for (place, (&id, &value)) in (0..).zip(self.ids.iter().zip(values)) {
            if places.next_if_eq(&&place).is_some() {
                exception_cost += EXCEPTION_COST
                    + if id == next { text_cost(value) } else { rival.min(EXCEPTION_COST) };
            }
            next += u64::from(id == next);
        }
        let (model, cost) = self.choose_predictor(subject, KnownKind::of(&spelling));
        let len = values.len() as u64;
        let cost = (cost * (len - self.exceptions.len() as u64) + exception_cost) / len
            + RECIPE_COST / subject.horizon as u64;
        (cost < rival).then_some(Choice::Integers(model, spelling))
    }

    fn choose_predictor(&mut self, subject: &Subject<'_>, kind: KnownKind) -> (Model, u64) {
        let Self { integers, exceptions, list, slots, .. } = self;
        let mut try_on = |len: usize,
                          model: Model,
                          predictor: Predictor<'_>,
                          judge: fn(Model, &mut [u64]) -> u64| {
            let exceptions = &exceptions[..exceptions.partition_point(|&place| place < len as u64)];
            let is_keyed = matches!(predictor.previous, Some(Context::Column(_)));
            predictor.steps(
                &integers[..len],
                exceptions,
                &mut 0,
                Self::trial_slots(slots, if is_keyed { len } else { 0 }),
                list,
            );
            // The first steps have nothing before them.
            let skipped =
                if is_keyed { list.len() / 4 } else { usize::from(predictor.previous.is_some()) };
            let skipped = skipped.min(list.len());
            judge(model, &mut list[skipped..])
        };
        let (len, single) = (integers.len(), Some(Context::Single));
        let candidate = |reference: Option<(u32, &'_ [u64])>, previous, contexts| {
            let model = Model {
                reference: reference.map(|(column, _)| column as usize),
                previous,
                ..PLAIN_MODEL
            };
            (model, Predictor { reference: &[], previous, contexts })
        };
        let own = [None, single].map(|previous| candidate(None, previous, &[][..]));
        if len - exceptions.len() < 4 {
            // A few values of a column that has had more are likely to follow those.
            return (
                own[usize::from(subject.horizon > len)].0,
                u64::from(log2_scaled(integers[len - 1].clamp(1, 1 << 16) as u32)),
            );
        }
        let referring =
            subject.neighbours(|other| other == kind).flat_map(|(column, reference)| {
                [None, single].map(|previous| {
                    let (model, predictor) =
                        candidate(Some((column, reference)), previous, &[][..]);
                    (model, Predictor { reference, ..predictor })
                })
            });
        let keyed =
            subject.neighbours(|other| other == KnownKind::Ids).map(|(column, contexts)| {
                candidate(None, Some(Context::Column(column as usize)), contexts)
            });
        let screened = if len > SCREENED_LEN { SCREENED_LEN.max(len / 8) } else { len };
        let others = referring.chain(keyed).filter(|_| len >= MIN_SCREENED_LEN);
        let likeliest = others.min_by_key(|&(model, predictor)| {
            try_on(screened, model, predictor, |_, steps| integers::spread(steps))
        });
        let (mut best, handicap) =
            ((PLAIN_MODEL, u64::MAX), MIN_GAIN.max(MIN_SAMPLE_GAIN / len as u64));
        for (turn, (model, predictor)) in own.into_iter().chain(likeliest).enumerate() {
            let cost = try_on(len, model, predictor, Model::cost);
            if cost + if turn < own.len() { 0 } else { handicap } < best.1 {
                best = (model, cost);
            }
        }
        best
    }

    /// Whether the sample's integers, of which so many are `different`, share few fractions. Cents that
    /// went through a float do: 1228.099976. A dictionary then holds each fraction's noise only once.
    fn has_few_fractions(&mut self, scale: usize, different: usize) -> bool {
        let fraction = |integer: &u64| integer.cast_signed().unsigned_abs() % POWERS_OF_TEN[scale];
        self.list.clear();
        self.list.extend(self.integers.iter().map(fraction));
        self.list.sort_unstable();
        self.list.dedup();
        let noisy = self.list.iter().filter(|fraction| !fraction.is_multiple_of(100)).count();
        2 * self.list.len() <= different && 2 * noisy > self.list.len()
    }

    fn has_patterns(
        &mut self,
        text: &[u8],
        values: &[Span],
        different: usize,
    ) -> Result<bool, Error> {
        let values = &values[..values.len().min(SCREENED_LEN)];
        self.patterns.clear();
        let most = different.min(values.len()) / VALUES_PER_PATTERN;
        for &value in values {
            self.rows.clear();
            let mut out = RowWriter::new(text, &mut self.rows, &mut self.patterns);
            out.reserve(value.len().min(patterns::MAX_HOLES), value.len())?;
            patterns::split(&mut out, value);
            self.patterns.check()?;
            if self.patterns.len() > most {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

fn text_cost(value: Span) -> u64 {
    TEXT_COST.0 * u64::from(value.len) + TEXT_COST.1
}
