//! Finding long repeats at any distance, through the samples of the segment and the dictionary.

use alloc::vec::Vec;
use core::ops::Range;

use super::history::MatchHistory;
use super::sampled::{SampleBatch, SampleTable, Sampler};
use crate::Error;
use crate::codec::lz77::levels::LongRangeSearch;
use crate::util::cancel::Cancel;
use crate::util::cpu::dispatch;

/// A text this short is covered by the tables of every level.
const NEAR_LEN: usize = 16 << 10;
/// So long after a repeat has ended, its distance is still tried at every sample.
const RESUME_WITHIN: usize = 4096;
/// A repeat can take the place of those that end so shortly before it. The bound keeps the work linear.
const OVERRULED_WITHIN: usize = 8192;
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
}

impl DictionarySamples {
    /// `None` for a dictionary that needs none.
    pub fn of(dictionary: &[u8], cancel: &Cancel) -> Result<Option<Self>, Error> {
        let sampler = match dictionary.len() {
            len if len <= NEAR_LEN => return Ok(None),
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
        Ok(Some(Self { sampler, table }))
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
}

impl LongRangeFinder {
    pub fn new(
        LongRangeSearch { gap_bits, min_len }: LongRangeSearch,
        reach: Option<usize>,
    ) -> Self {
        let sampler = Sampler { gap_bits, key_len: if min_len < 32 { 16 } else { 32 } };
        let (table, earlier) = Default::default();
        Self { sampler, min_len, table, reach, earlier, entered: 0, last: None }
    }

    pub fn start_segment(&mut self) {
        if self.reach.is_some() && !self.table.is_empty() {
            core::mem::swap(&mut self.table, &mut self.earlier);
        }
        self.table.clear();
        (self.entered, self.last) = (0, None);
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
    ) -> Result<(), Error> {
        if !self.is_needed(history, dictionary) {
            return Ok(());
        }
        let len = history.data.len();
        let sampler = dictionary.map_or(self.sampler, |dictionary| dictionary.sampler);
        self.table.cover(len, self.sampler.gap_bits.max(sampler.gap_bits))?;
        let positions = sampler.positions(self.entered.max(history.origin), len);
        self.entered = positions.end;
        let earlier = core::mem::take(&mut self.earlier);
        let has_earlier = !earlier.is_empty() && !history.dictionary.is_empty();
        let old = dictionary.map(|samples| &samples.table).or(has_earlier.then_some(&earlier));
        dispatch!(self.scan(history, start, sampler, positions, old, out));
        self.earlier = earlier;
        Ok(())
    }

    #[inline(always)]
    fn scan(
        &mut self,
        history: MatchHistory<'_>,
        start: usize,
        sampler: Sampler,
        mut positions: Range<usize>,
        dictionary: Option<&SampleTable>,
        out: &mut Vec<LongMatch>,
    ) {
        // Of a dictionary's closer samples, the segment's own table takes its usual share.
        let passed_over = (1 << self.sampler.gap_bits.saturating_sub(sampler.gap_bits)) - 1;
        let is_own = |key: u64| key >> 24 & passed_over == 0;
        let (mut batch, mut covered) = (SampleBatch::new(), start);
        self.try_at(history, start, start, [None; 2], &mut covered, out);
        while !positions.is_empty() {
            let samples = sampler.gather(history.data, &mut positions, &mut batch);
            for sample in samples {
                if is_own(sample.key) {
                    self.table.prefetch(sample.key);
                }
                if let Some(table) = dictionary.filter(|_| sample.position >= covered) {
                    table.prefetch(sample.key);
                }
            }
            for &sample in samples {
                let (position, is_own) = (sample.position, is_own(sample.key));
                if position >= covered {
                    let own = is_own.then(|| self.table.get(sample.key)).flatten();
                    let old = dictionary.and_then(|table| table.get(sample.key));
                    let distances = [
                        own.filter(|&source| source < position).map(|source| position - source),
                        old.filter(|&index| index < history.dictionary.len())
                            .map(|index| history.distance_to_dictionary(position, index))
                            .filter(|&distance| self.reach.is_none_or(|reach| distance <= reach)),
                    ];
                    self.try_at(history, start, position, distances, &mut covered, out);
                }
                if is_own {
                    self.table.set(sample);
                }
            }
        }
    }

    /// Adds the longest repeat through `position` at the last distance or one of `distances`.
    #[inline(always)]
    fn try_at(
        &mut self,
        history: MatchHistory<'_>,
        start: usize,
        position: usize,
        distances: [Option<usize>; 2],
        covered: &mut usize,
        out: &mut Vec<LongMatch>,
    ) {
        let resumed =
            self.last.filter(|last| position - last.end < RESUME_WITHIN).map(|last| last.distance);
        let floor = start.max(covered.saturating_sub(OVERRULED_WITHIN));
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
        if best.len() < min_len {
            return;
        }
        // The first samples of a long repeat often lead to other, shorter ones.
        while out.last().is_some_and(|last| last.start + min_len / 2 > best.start) {
            out.pop();
        }
        if let Some(last) = out.last_mut() {
            last.end = last.end.min(best.start);
        }
        out.push(best);
        (self.last, *covered) = (Some(best), best.end);
    }
}
