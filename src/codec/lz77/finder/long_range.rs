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
/// So long after a repeat has ended, its distance is still tried at every sample.
const RESUME_WITHIN: usize = 4096;
/// A repeat can take the place of those that end so shortly before it. The bound keeps the work linear.
const OVERRULED_WITHIN: usize = 8192;
/// Probes start where fewer samples are new than one in so many. Each new one puts them off by as many
/// gaps, up to the `PATIENCE`, in which ordinary text has several.
const SAMPLES_PER_NEW: usize = 16;
const PATIENCE: usize = 4 << 10;
/// Probes that find nothing before the blocks are indexed for them, and before the longer context is tried.
const FAILURES_BEFORE_INDEX: u32 = 3;
const FAILURES_BEFORE_LONGER: u32 = 4;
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

/// A step under way.
struct Step<'a> {
    history: MatchHistory<'a>,
    start: usize,
    /// Where the last repeat ends.
    covered: usize,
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
            blocks,
            unreported,
        }
    }

    pub fn start_segment(&mut self) {
        if self.reach.is_some() && !self.table.is_empty() {
            core::mem::swap(&mut self.table, &mut self.earlier);
        }
        self.table.clear();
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
        let mut step = Step { history, start, covered: start, dictionary, out, cancel };
        let outcome = dispatch!(self.scan(&mut step, sampler, positions, old));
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
    ) -> Result<(), Error> {
        // Of a dictionary's closer samples, the segment's own table takes its usual share.
        let passed_over = (1 << self.sampler.gap_bits.saturating_sub(sampler.gap_bits)) - 1;
        let is_own = |key: u64| key >> 24 & passed_over == 0;
        let (mut batch, history, reach) =
            (SampleBatch::new(), step.history, self.reach.unwrap_or(usize::MAX));
        self.try_at(step, step.start, [None; 2], None);
        while !positions.is_empty() {
            let samples = sampler.gather(history.data, &mut positions, &mut batch);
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
                    if own.or(old).is_none() && counts {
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
        self.probe_before(step, history.data.len())
    }

    /// Makes the probes that are due up to `end`.
    #[inline(always)]
    fn probe_before(&mut self, step: &mut Step<'_>, end: usize) -> Result<(), Error> {
        while let Some((due, scale)) = self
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
        if scale > 0 && !self.probers[scale - 1].has_failed(FAILURES_BEFORE_LONGER) {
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
        if self.probers.iter_mut().fold(false, |any, prober| prober.note(&best) | any) {
            // A dictionary's samples lie so close that their silence soon means something.
            self.quiet_until = best.end + if is_old { 0 } else { PATIENCE };
        }
        best.len()
    }
}
