//! Finding long repeats at any distance, through the samples of the segment and the dictionary.

use alloc::vec::Vec;
use core::ops::Range;

use super::history::MatchHistory;
use super::long_context::{BlockIndex, CONTEXT_LENS, LONGEST_PAUSE, Prober, TRUSTED};
use super::sampled::{SampleBatch, SampleTable, Sampler};
use crate::Error;
use crate::codec::lz77::levels::LongRangeSearch;
use crate::options::Prepared;
use crate::util::buffer::try_hold;
use crate::util::cancel::Cancel;
use crate::util::cpu::dispatch;

/// A text this short is covered by the tables of every level.
pub(crate) const NEAR_LEN: usize = 16 << 10;
/// For how long after a repeat has ended its distance is still tried at every sample.
const RESUME_WITHIN: usize = 4096;
/// A repeat can take the place of those that end this shortly before it. The bound keeps the work linear.
const OVERRULED_WITHIN: usize = 8192;
/// Probes start where fewer samples are new than one in this many. Each new one puts them off by as many
/// gaps, up to the `PATIENCE`, in which ordinary text has several.
const SAMPLES_PER_NEW: usize = 16;
const PATIENCE: usize = 4 << 10;
/// Samples are crowded if they are this many times as close as they are meant to be.
const CROWDING: usize = 3;
/// A step has next to no new samples if they are at most this part. The times in a log give it more.
const FEW_NEW_PART: usize = 8;
/// A step with this many repeats and this many new samples is markup, in which the samples find enough.
const MIN_MARKUP_REPEATS: usize = 16;
const MIN_MARKUP_NEW: usize = 4;
/// Probes that find nothing before the blocks are indexed for them, and before the longer context is tried.
const FAILURES_BEFORE_INDEX: u32 = 3;
const FAILURES_BEFORE_LONGER: u32 = 4;
/// Skimming reads this part of a text, in stretches of the second length. That finds a copy of some tens of
/// kilobytes, since one sample is enough.
const SKIMMED_PART: usize = 6;
const SKIMMED_LEN: usize = 1 << 10;
/// A repeat of this length is taken for part of a copy, and not for markup or a template.
const MIN_COPY_LEN: usize = 16 << 10;
/// Repeats are many if they cover this part of a step, or the second of one that was skimmed.
const MANY_PART: usize = 6;
const MANY_SKIMMED_PART: usize = 48;
/// Nothing else finds the short matches in a long dictionary.
const MIN_FROM_DICTIONARY: usize = 16;

#[derive(Clone, Copy, Debug)]
pub(crate) struct LongMatch {
    pub start: usize,
    pub end: usize,
    pub distance: usize,
}

impl LongMatch {
    pub fn len(&self) -> usize {
        self.end - self.start
    }
}

/// The samples of a dictionary. They lie closer than a segment's, since an old version of the
/// content matches in short pieces too.
pub(crate) struct DictionarySamples {
    sampler: Sampler,
    table: SampleTable,
    /// Made by the first probe.
    blocks: Prepared,
}

impl DictionarySamples {
    /// `None` for a dictionary that needs none.
    pub fn of(dictionary: &[u8], cancel: &Cancel) -> Result<Option<Self>, Error> {
        let sampler = match dictionary.len() {
            len if len < CONTEXT_LENS[0] => return Ok(None),
            len if len <= 8 << 20 => Sampler { gap_bits: 3, key_len: 16 },
            len if len <= 64 << 20 => Sampler { gap_bits: 4, key_len: 16 },
            _ => Sampler { gap_bits: 6, key_len: 32 },
        };
        let (mut table, mut positions) =
            (SampleTable::default(), sampler.positions(0, dictionary.len()));
        table.cover(dictionary.len(), sampler.gap_bits)?;
        dispatch!({
            let mut batch = SampleBatch::new();
            while !positions.is_empty() {
                cancel.check()?;
                let samples = sampler.gather(dictionary, &mut positions, &mut batch);
                samples.iter().for_each(|sample| table.prefetch(sample.key));
                samples.iter().for_each(|&sample| table.set(sample));
            }
            Ok(())
        })?;
        Ok(Some(Self { sampler, table, blocks: Prepared::default() }))
    }
}

pub(crate) struct LongRangeFinder {
    sampler: Sampler,
    /// The shortest repeat that is reported.
    min_len: usize,
    table: SampleTable,
    /// If the history slides, the longest distance, and the table of the segment before.
    reach: Option<usize>,
    earlier: SampleTable,
    /// The first position whose sample has not been entered.
    entered: usize,
    last: Option<LongMatch>,
    /// No probe is made before this position, since new samples show that the keys tell places apart.
    quiet_until: usize,
    probers: [Prober; CONTEXT_LENS.len()],
    /// Whether the last step had many repeats; and whether it calls for probes in a quick search.
    has_many_repeats: bool,
    needs_probes: bool,
    /// The blocks of the segment, and of the one before.
    blocks: [BlockIndex; 2],
    /// Those of the last step.
    pub unreported: Unreported,
}

/// The repeats that were found, but left to the near tables for being short.
#[derive(Clone, Copy, Default)]
pub(crate) struct Unreported {
    /// About how many bytes they cover.
    pub len: usize,
    count: usize,
    latest: [u32; 16],
}

impl Unreported {
    /// The positions of some samples that lie in them, the latest first.
    pub fn samples(&self) -> impl Iterator<Item = usize> {
        let (count, len) = (self.count, self.latest.len());
        (count.saturating_sub(len)..count).rev().map(move |index| self.latest[index % len] as usize)
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Search {
    /// For logs and tables, which become fields unless they are copies. It is `Quick`, and while long
    /// repeats are rare it only skims the text.
    Light,
    /// It probes only after a step with a copy, or with next to no new samples.
    Quick,
    Full,
}

/// A step under way.
struct Step<'a> {
    /// Whether probes are made at all.
    probes: bool,
    history: MatchHistory<'a>,
    start: usize,
    /// Where the last repeat ends.
    covered: usize,
    /// The samples that were looked up, and those that were not found.
    samples: usize,
    new_samples: usize,
    dictionary: Option<&'a DictionarySamples>,
    out: &'a mut Vec<LongMatch>,
    cancel: &'a Cancel,
}

impl LongRangeFinder {
    pub fn new(
        LongRangeSearch { gap_bits, min_len }: LongRangeSearch,
        reach: Option<usize>,
    ) -> Self {
        let sampler = Sampler { gap_bits, key_len: if min_len < 32 { 16 } else { 32 } };
        let (table, earlier, blocks, unreported) = Default::default();
        let (probers, quiet_until) = (core::array::from_fn(Prober::new), 0);
        let (entered, last) = (0, None);
        Self {
            sampler,
            min_len,
            table,
            reach,
            earlier,
            entered,
            last,
            quiet_until,
            probers,
            has_many_repeats: false,
            needs_probes: false,
            blocks,
            unreported,
        }
    }

    pub fn start_segment(&mut self) {
        if self.reach.is_some() && !self.table.is_empty() {
            core::mem::swap(&mut self.table, &mut self.earlier);
        }
        self.table.clear();
        (self.has_many_repeats, self.needs_probes) = (false, false);
        self.blocks.iter_mut().for_each(BlockIndex::clear);
        (self.entered, self.last, self.probers) = (0, None, core::array::from_fn(Prober::new));
    }

    pub fn rehashed_len(&self, len: usize) -> usize {
        self.table.rehashed_len(len)
    }

    /// Whether the near tables leave it anything to find.
    pub fn is_needed(
        &self,
        history: MatchHistory<'_>,
        dictionary: Option<&DictionarySamples>,
    ) -> bool {
        history.data.len() - history.origin > NEAR_LEN
            || dictionary.is_some()
            || self.reach.is_some_and(|reach| reach <= NEAR_LEN || !history.dictionary.is_empty())
    }

    /// Appends the repeats in `history.data[start..]`, in order and without overlaps.
    pub fn find(
        &mut self,
        history: MatchHistory<'_>,
        start: usize,
        dictionary: Option<&DictionarySamples>,
        search: Search,
        out: &mut Vec<LongMatch>,
        cancel: &Cancel,
    ) -> Result<(), Error> {
        self.unreported = Unreported::default();
        if !self.is_needed(history, dictionary) {
            return Ok(());
        }
        if self.entered == 0 {
            self.quiet_until = start + if dictionary.is_none() { PATIENCE } else { 0 };
            // An old version mostly starts as the new one does.
            for prober in self.probers.iter_mut().filter(|_| dictionary.is_some()) {
                prober.align(start, history.distance_to_dictionary(start, 0));
            }
        }
        let len = history.data.len();
        let sampler = dictionary.map_or(self.sampler, |dictionary| dictionary.sampler);
        self.table.cover(len, self.sampler.gap_bits.max(sampler.gap_bits))?;
        let min_len =
            if dictionary.is_some() { MIN_FROM_DICTIONARY.min(self.min_len) } else { self.min_len };
        try_hold(out, out.len() + (len - start) / (min_len / 2))?;
        let positions = sampler.positions(self.entered.max(history.origin), len);
        self.entered = positions.end;
        let earlier = core::mem::take(&mut self.earlier);
        let has_earlier = !earlier.is_empty() && !history.dictionary.is_empty();
        let old = dictionary.map(|samples| &samples.table).or(has_earlier.then_some(&earlier));
        let probes = search == Search::Full || self.needs_probes;
        let mut step = Step {
            probes,
            history,
            start,
            covered: start,
            samples: 0,
            new_samples: 0,
            dictionary,
            out,
            cancel,
        };
        let skims = search == Search::Light && !self.has_many_repeats;
        let stride = if skims { SKIMMED_PART * SKIMMED_LEN } else { usize::MAX };
        let outcome = dispatch!({
            let mut batch = SampleBatch::new();
            self.try_at(&mut step, start, [None; 2], None);
            for first in positions.clone().step_by(stride) {
                // At regular places, the stretches of a copy could all miss those of its source.
                let offset = (first as u32).wrapping_mul(0x9E37_79B1) as usize >> 16;
                let stretch = if skims { first + offset % (stride - SKIMMED_LEN) } else { first };
                let end =
                    if skims { positions.end.min(stretch + SKIMMED_LEN) } else { positions.end };
                self.scan(&mut step, sampler, stretch.min(end)..end, old, &mut batch)?;
            }
            self.probe_before(&mut step, len)
        });
        let covered: usize = step.out.iter().map(LongMatch::len).sum();
        self.has_many_repeats =
            covered * if skims { MANY_SKIMMED_PART } else { MANY_PART } > len - start;
        self.unreported.len *= if skims { SKIMMED_PART } else { 1 };
        let has_copy = step.out.iter().any(|found| found.len() >= MIN_COPY_LEN);
        let is_markup = step.out.len() >= MIN_MARKUP_REPEATS && step.new_samples >= MIN_MARKUP_NEW;
        self.needs_probes =
            !is_markup && (has_copy || step.new_samples <= step.samples / FEW_NEW_PART);
        if !probes {
            self.probers.iter_mut().for_each(|prober| prober.deferred = None);
        }
        self.earlier = earlier;
        outcome
    }

    #[inline(always)]
    fn scan(
        &mut self,
        step: &mut Step<'_>,
        sampler: Sampler,
        mut positions: Range<usize>,
        old_table: Option<&SampleTable>,
        batch: &mut SampleBatch,
    ) -> Result<(), Error> {
        // Of a dictionary's closer samples, the segment's own table takes its usual share.
        let passed_over = (1 << self.sampler.gap_bits.saturating_sub(sampler.gap_bits)) - 1;
        let is_own = |key: u64| key >> 24 & passed_over == 0;
        let (history, reach) = (step.history, self.reach.unwrap_or(usize::MAX));
        while !positions.is_empty() {
            let first = positions.start;
            let samples = sampler.gather(history.data, &mut positions, batch);
            // Where samples crowd each other out of the table, that they seem new says nothing.
            let is_crowded =
                samples.len() << sampler.gap_bits > CROWDING * (positions.start - first);
            for sample in samples {
                if is_own(sample.key) {
                    self.table.prefetch(sample.key);
                }
                if let Some(table) = old_table.filter(|_| sample.position >= step.covered) {
                    table.prefetch(sample.key);
                }
            }
            for &sample in samples {
                let (position, is_own) = (sample.position, is_own(sample.key));
                if position >= step.covered {
                    self.probe_before(step, position)?;
                }
                if position >= step.covered {
                    let own = is_own.then(|| self.table.get(sample.key)).flatten();
                    let old = old_table.and_then(|table| table.get(sample.key));
                    // What the segment's table does not hold may not be new, so that only delays a probe.
                    let counts = is_own || position < self.probers[0].due + PATIENCE;
                    let is_new = own.or(old).is_none() && !is_crowded;
                    (step.samples, step.new_samples) =
                        (step.samples + 1, step.new_samples + usize::from(is_new));
                    if is_new && counts {
                        let gap_bits =
                            if is_own { self.sampler.gap_bits } else { sampler.gap_bits };
                        let earned = self.quiet_until.max(position) + (SAMPLES_PER_NEW << gap_bits);
                        self.quiet_until = earned.min(position + PATIENCE);
                    }
                    let len = self.try_at(
                        step,
                        position,
                        history.distances(position, own, old, reach),
                        None,
                    );
                    if is_own && (sampler.key_len..self.min_len).contains(&len) {
                        let Unreported { len, count, latest } = &mut self.unreported;
                        latest[*count % latest.len()] = position as u32;
                        (*len, *count) = (*len + (1 << self.sampler.gap_bits), *count + 1);
                    }
                }
                if is_own {
                    self.table.set(sample);
                }
            }
        }
        Ok(())
    }

    /// Makes the probes that are due up to `end`.
    #[inline(always)]
    fn probe_before(&mut self, step: &mut Step<'_>, end: usize) -> Result<(), Error> {
        while step.probes
            && let Some((due, scale)) = self
                .probers
                .iter()
                .map(|prober| (prober.next_position(self.quiet_until), prober.scale))
                .min()
            && let position = due.max(step.covered)
            && position <= end.min(step.history.data.len() - 1)
        {
            self.probe(step, scale, position)?;
        }
        Ok(())
    }

    #[inline(never)]
    fn probe(&mut self, step: &mut Step<'_>, scale: usize, position: usize) -> Result<(), Error> {
        let (history, len, reach) =
            (step.history, CONTEXT_LENS[scale], self.reach.unwrap_or(usize::MAX));
        if let Some(distance) = self.probers[scale].deferred.take() {
            self.probers[scale].put_off(position);
            self.try_at(step, position, [Some(distance), None], Some(len));
            return Ok(());
        }
        let is_too_short =
            |prober: &Prober| prober.is_ambiguous && prober.has_failed(FAILURES_BEFORE_LONGER);
        if scale > 0 && !is_too_short(&self.probers[scale - 1]) {
            // It stays ready for when the shorter context has failed.
            self.probers[scale].put_off(position);
            return Ok(());
        }
        self.probers[scale].back_off(position, history.data.len());
        // Every parser finds a run, and the bytes of one say nothing about its place.
        let ahead = &history.data[position..history.data.len().min(position + len)];
        let Some(run_len) = ahead.windows(2).position(|pair| pair[0] != pair[1]) else {
            return Ok(());
        };
        let position = position + run_len;
        let shifted = self.probers[scale].shifted(history, position, reach);
        self.try_at(step, position, [shifted, None], Some(len));
        // A sample mostly follows soon, and spares the index.
        if !self.probers[scale].has_failed(if scale == 0 { FAILURES_BEFORE_INDEX } else { 1 }) {
            return Ok(());
        }
        if position + 2 * len > history.data.len() {
            // The next step has room for it.
            self.probers[scale].due = history.data.len();
            return Ok(());
        }
        let [own, earlier] = &mut self.blocks;
        own.enter(&history.data[..position])?;
        let shared = step
            .dictionary
            .map(|samples| {
                samples.blocks.get_or_make(step.cancel, || BlockIndex::of(history.dictionary))
            })
            .transpose()?;
        let slides = self.reach.is_some() && !history.dictionary.is_empty();
        if slides {
            earlier.enter(history.dictionary)?;
        }
        let old = shared.as_deref().or(slides.then_some(earlier));
        if let Some(found) = self.probers[scale].look_up(history, position, (own, old), reach) {
            self.probers[scale].defer(found);
        }
        Ok(())
    }

    /// Adds the longest repeat through `position` at the last distance or one of `distances`, unless it is
    /// too short, and returns its length. A probe gives its `context_len`.
    #[inline(always)]
    fn try_at(
        &mut self,
        step: &mut Step<'_>,
        position: usize,
        distances: [Option<usize>; 2],
        context_len: Option<usize>,
    ) -> usize {
        let Step { history, out, .. } = step;
        let resumed =
            self.last.filter(|last| position - last.end < RESUME_WITHIN).map(|last| last.distance);
        let within = context_len.map_or(OVERRULED_WITHIN, |len| LONGEST_PAUSE * len);
        let floor = step.start.max(step.covered.saturating_sub(within));
        let mut best = LongMatch { start: position, end: position, distance: 0 };
        for distance in [resumed, distances[0], distances[1]].into_iter().flatten() {
            let len =
                if distance == best.distance { 0 } else { history.match_len(position, distance) };
            if len >= 8 {
                let start = position - history.match_len_before(position, distance, floor);
                if position + len - start > best.len() {
                    best = LongMatch { start, end: position + len, distance };
                }
            }
        }
        let is_old =
            self.reach.is_none() && history.dictionary_index(position, best.distance).is_some();
        let min_len = if is_old { MIN_FROM_DICTIONARY.min(self.min_len) } else { self.min_len };
        // Among runs, such as the padding of a tar, a probe finds shorter matches that hide better ones.
        if best.len() < context_len.map_or(min_len, |len| TRUSTED * len) {
            return best.len();
        }
        // The first samples of a long repeat often lead to other, shorter ones.
        while out.last().is_some_and(|last| last.start + min_len / 2 > best.start) {
            out.pop();
        }
        if let Some(last) = out.last_mut() {
            last.end = last.end.min(best.start);
        }
        out.push(best);
        (self.last, step.covered) = (Some(best), best.end);
        let is_copy = is_old || best.len() >= MIN_COPY_LEN;
        if self.probers.iter_mut().fold(false, |any, prober| prober.note(&best, is_copy) | any) {
            // A dictionary's samples lie so close that their silence soon means something.
            self.quiet_until = best.end + if is_old { 0 } else { PATIENCE };
        }
        best.len()
    }
}
