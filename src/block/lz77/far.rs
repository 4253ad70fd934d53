//! Finding long repeats at any distance, through the anchors of the segment and the dictionary.

use alloc::vec::Vec;
use core::ops::Range;

use super::anchors::{Gathered, Spacing, Table};
use super::history::MatchHistory;
use super::levels::FarSearch;
use crate::Error;
use crate::cpu::dispatch;
use crate::halt::Halt;

/// A text this short is covered by the tables of every level.
const NEAR_LEN: usize = 16 << 10;
/// So long after a repeat has ended, its distance is still tried at every anchor.
const RESUME_WITHIN: usize = 4096;
/// A repeat can take the place of those that end so shortly before it. The bound keeps the work linear.
const OVERRULED_WITHIN: usize = 8192;
/// Nothing else finds the short matches in a long dictionary.
const MIN_FROM_DICTIONARY: usize = 16;

#[derive(Clone, Copy, Debug)]
pub(super) struct Repeat {
    pub start: usize,
    pub end: usize,
    pub distance: usize,
}

impl Repeat {
    pub fn len(&self) -> usize {
        self.end - self.start
    }
}

/// The anchors of a dictionary. They lie closer than a segment's, since an old version of the
/// content matches in short pieces too.
pub(super) struct DictionaryAnchors {
    spacing: Spacing,
    table: Table,
}

impl DictionaryAnchors {
    /// `None` for a dictionary that needs none.
    pub fn of(dictionary: &[u8], halt: &Halt) -> Result<Option<Self>, Error> {
        let spacing = match dictionary.len() {
            len if len <= NEAR_LEN => return Ok(None),
            len if len <= 8 << 20 => Spacing { gap_bits: 3, key_len: 16 },
            len if len <= 64 << 20 => Spacing { gap_bits: 4, key_len: 16 },
            _ => Spacing { gap_bits: 6, key_len: 32 },
        };
        let (mut table, mut positions) = (Table::default(), spacing.positions(0, dictionary.len()));
        table.cover(dictionary.len(), spacing.gap_bits)?;
        dispatch(
            #[inline(always)]
            || {
                let mut batch = Gathered::new();
                while !positions.is_empty() {
                    halt.check()?;
                    let anchors = spacing.gather(dictionary, &mut positions, &mut batch);
                    anchors.iter().for_each(|anchor| table.prefetch(anchor.key));
                    anchors.iter().for_each(|&anchor| table.set(anchor));
                }
                Ok(())
            },
        )?;
        Ok(Some(Self { spacing, table }))
    }
}

pub(super) struct FarFinder {
    spacing: Spacing,
    /// The shortest repeat that is reported.
    min_len: usize,
    table: Table,
    /// The first position whose anchor has not been entered.
    entered: usize,
    last: Option<Repeat>,
}

impl FarFinder {
    pub fn new(FarSearch { gap_bits, min_len }: FarSearch) -> Self {
        let spacing = Spacing { gap_bits, key_len: if min_len < 32 { 16 } else { 32 } };
        Self { spacing, min_len, table: Table::default(), entered: 0, last: None }
    }

    pub fn start_segment(&mut self) {
        self.table.clear();
        (self.entered, self.last) = (0, None);
    }

    pub fn rehashed_len(&self, len: usize) -> usize {
        self.table.rehashed_len(len)
    }

    /// Whether the near tables leave it anything to find.
    pub fn is_needed(history: MatchHistory<'_>, dictionary: Option<&DictionaryAnchors>) -> bool {
        history.data.len() - history.origin > NEAR_LEN || dictionary.is_some()
    }

    /// Appends the repeats in `history.data[start..]`, in order and without overlaps.
    pub fn find(
        &mut self,
        history: MatchHistory<'_>,
        start: usize,
        dictionary: Option<&DictionaryAnchors>,
        out: &mut Vec<Repeat>,
    ) -> Result<(), Error> {
        if !Self::is_needed(history, dictionary) {
            return Ok(());
        }
        let len = history.data.len();
        let spacing = dictionary.map_or(self.spacing, |dictionary| dictionary.spacing);
        self.table.cover(len, self.spacing.gap_bits.max(spacing.gap_bits))?;
        let positions = spacing.positions(self.entered.max(history.origin), len);
        self.entered = positions.end;
        dispatch(
            #[inline(always)]
            || {
                self.scan(
                    history,
                    start,
                    spacing,
                    positions,
                    dictionary.map(|anchors| &anchors.table),
                    out,
                )
            },
        );
        Ok(())
    }

    #[inline(always)]
    fn scan(
        &mut self,
        history: MatchHistory<'_>,
        start: usize,
        spacing: Spacing,
        mut positions: Range<usize>,
        dictionary: Option<&Table>,
        out: &mut Vec<Repeat>,
    ) {
        // Of a dictionary's closer anchors, the segment's own table takes its usual share.
        let passed_over = (1 << self.spacing.gap_bits.saturating_sub(spacing.gap_bits)) - 1;
        let is_own = |key: u64| key >> 24 & passed_over == 0;
        let (mut batch, mut covered) = (Gathered::new(), start);
        self.try_at(history, start, start, [None; 2], &mut covered, out);
        while !positions.is_empty() {
            let anchors = spacing.gather(history.data, &mut positions, &mut batch);
            for anchor in anchors {
                if is_own(anchor.key) {
                    self.table.prefetch(anchor.key);
                }
                if let Some(table) = dictionary.filter(|_| anchor.position >= covered) {
                    table.prefetch(anchor.key);
                }
            }
            for &anchor in anchors {
                let (position, is_own) = (anchor.position, is_own(anchor.key));
                if position >= covered {
                    let own = is_own.then(|| self.table.get(anchor.key)).flatten();
                    let old = dictionary.and_then(|table| table.get(anchor.key));
                    let distances = [
                        own.filter(|&source| source < position).map(|source| position - source),
                        old.map(|index| history.distance_to_dictionary(position, index)),
                    ];
                    self.try_at(history, start, position, distances, &mut covered, out);
                }
                if is_own {
                    self.table.set(anchor);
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
        out: &mut Vec<Repeat>,
    ) {
        let resumed =
            self.last.filter(|last| position - last.end < RESUME_WITHIN).map(|last| last.distance);
        let floor = start.max(covered.saturating_sub(OVERRULED_WITHIN));
        let mut best = Repeat { start: position, end: position, distance: 0 };
        for distance in [resumed, distances[0], distances[1]].into_iter().flatten() {
            let len =
                if distance == best.distance { 0 } else { history.match_len(position, distance) };
            if len >= 8 {
                let start = position - history.match_len_before(position, distance, floor);
                if position + len - start > best.len() {
                    best = Repeat { start, end: position + len, distance };
                }
            }
        }
        let is_old = history.dictionary_index(position, best.distance).is_some();
        let min_len = if is_old { MIN_FROM_DICTIONARY.min(self.min_len) } else { self.min_len };
        if best.len() < min_len {
            return;
        }
        // The first anchors of a long repeat often lead to other, shorter ones.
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
