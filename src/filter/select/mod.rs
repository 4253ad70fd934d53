//! Choosing a filter for a block.
//!
//! Cheap statistics name the few filters that could help, and those are tried on a sample. A sample
//! cannot show what the codec finds at long range, which a filter may destroy. So a lead that is not
//! large has to be confirmed: by the codec itself if it writes filtered runs, and otherwise on the whole block.

mod effort;
mod features;
mod schedule;
mod statistics;

use super::{Direction, Filters};
use crate::options::{FilterChain, Version};
use crate::util::buffer::Buffer;
use crate::util::cpu::dispatch;
use crate::util::histogram::Histogram;
use crate::{Error, Filter, Options};
use effort::{
    Effort, HANDICAP, INCUMBENT_BONUS, MAX_SHARE, PIECE_LEN, SAMPLE_ROWS, UNCHECKED_MARGIN,
};
use features::Features;
use schedule::{Continuity, Schedule, TrialResult};

/// The filters for a block.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Selection {
    pub filters: FilterChain,
    pub confidence: Confidence,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Confidence {
    Sure,
    /// The codec should see for itself whether the block is shorter without.
    Doubtful,
}

impl Selection {
    pub const NONE: Self = Self::sure(FilterChain::NONE);

    pub const fn sure(filters: FilterChain) -> Self {
        Self { filters, confidence: Confidence::Sure }
    }
}

pub(crate) struct Selector {
    effort: Effort,
    confidence: Confidence,
    has_columns: bool,
    filters: Filters,
    sample: Buffer,
    schedule: Schedule,
}

impl Selector {
    pub fn new(options: &Options) -> Self {
        let effort = Effort::of(options);
        Self {
            effort,
            confidence: Confidence::Sure,
            has_columns: options.version > Version::One,
            filters: Filters::new(),
            sample: Buffer::default(),
            schedule: Schedule::new(effort),
        }
    }

    pub fn start_segment(&mut self) {
        (self.schedule, self.confidence) = (Schedule::new(self.effort), Confidence::Sure);
    }

    /// Resolves the `auto` in `wanted` for `block`. `current` is the chain of the block before,
    /// and `packed_len` says what the codec makes of some bytes.
    pub fn choose(
        &mut self,
        block: &[u8],
        wanted: FilterChain,
        current: FilterChain,
        mut packed_len: impl FnMut(&[u8]) -> Result<usize, Error>,
    ) -> Result<Selection, Error> {
        let plain = wanted.resolved(&[]);
        let current = if current.is_empty() { plain } else { current };
        let unchanged = Selection { filters: current, confidence: self.confidence };
        if block.len() < self.effort.min_block_len {
            return Ok(unchanged);
        }
        if plain.is_empty() && dispatch!(statistics::has_x86_calls(block)) {
            return Ok(Selection::sure(wanted.resolved(&[Filter::X86])));
        }
        let mut features = dispatch!(Features::of(block, self.schedule.blanks()));
        features.delimiter = features.delimiter.filter(|_| self.has_columns);
        if self.effort.is_hasty && current == plain {
            features = dispatch!(features.screened(block));
        }
        self.schedule.note_block(block.len(), features);
        let candidates = || features.candidates().map(|candidate| wanted.resolved(&candidate));
        if self.schedule.is_trusted() && candidates().any(|candidate| candidate == current) {
            return Ok(unchanged);
        }
        if !self.schedule.is_due() {
            return Ok(Selection::sure(plain));
        }

        let mut size = |bytes: &[u8], chain: FilterChain| -> Result<u64, Error> {
            self.filters.start(chain);
            self.filters.reserve(bytes.len())?;
            let filtered = self.sample.try_spare(bytes.len())?;
            self.filters.run_from(Some(bytes), filtered, 0, Direction::Forward);
            Ok(packed_len(filtered)? as u64 + if chain == plain { 0 } else { HANDICAP })
        };
        let Effort { sample_len, text_sample_len, sure_share, text_sure_share, .. } = self.effort;
        let least = if features.delimiter.is_some() { text_sample_len } else { sample_len };
        let rows_len = features.row_len().map_or(0, |len| SAMPLE_ROWS * usize::from(len));
        let sample_len = least.max(rows_len).min(block.len() / 2);
        let sample = &block[(block.len() - sample_len) * 3 / 4..][..sample_len];
        let (unfiltered, mut best) = (size(sample, plain)?.max(1), (u64::MAX, plain));
        let is_overlooked = current != plain && candidates().all(|candidate| candidate != current);
        for chain in candidates().chain(is_overlooked.then_some(current)) {
            let size = size(sample, chain)?;
            let size = if chain == current { size - size / INCUMBENT_BONUS } else { size };
            best = if size < best.0 { (size, chain) } else { best };
        }

        let (mut share, filters) = (1000 * best.0 / unfiltered, best.1);
        if !self.effort.is_checked && share < MAX_SHARE && filters != current {
            // A segment is about as many blocks as a block is samples, so the same change again is
            // what to expect.
            let on_block = 1000 * size(block, filters)? / size(block, plain)?.max(1);
            share = on_block.max(on_block * on_block / share.max(1)) + UNCHECKED_MARGIN;
        }
        let filters = if share < MAX_SHARE { filters } else { plain };
        // What a longer history can add for the plain bytes follows what matches save in the sample.
        let outdoes_matches = || 8000 * unfiltered > share * Histogram::of(sample).entropy();
        let is_sure = filters == plain
            || share < if filters.has_columns() { text_sure_share } else { sure_share }
            || (self.effort.is_hasty && outdoes_matches() && suits_throughout(filters, block));
        self.confidence = if is_sure { Confidence::Sure } else { Confidence::Doubtful };

        let wasted = sample_len * (1 + candidates().count());
        let result =
            if filters == plain { TrialResult::Nothing { wasted } } else { TrialResult::Filter };
        let continuity = if filters == current { Continuity::Kept } else { Continuity::Changed };
        self.schedule.note_trial(result, continuity);
        Ok(Selection { filters, confidence: self.confidence })
    }
}

/// Whether the sample that `chain` was chosen on can speak for all of `block`.
fn suits_throughout(chain: FilterChain, block: &[u8]) -> bool {
    let mut pieces = block.chunks_exact(PIECE_LEN / 4);
    chain
        .first()
        .is_some_and(|&filter| pieces.all(|piece| dispatch!(statistics::suits(filter, piece))))
}

/// How many bytes at the start of `block` still look like what `chain` was chosen for. A single piece
/// that does not is passed over.
pub(crate) fn suited_prefix(chain: FilterChain, block: &[u8]) -> usize {
    let Some(&filter) = chain.first() else { return 0 };
    let (mut suited, mut seen, mut misses) = (0, 0, 0);
    for piece in block.chunks(PIECE_LEN) {
        seen += piece.len();
        let suits = piece.len() < PIECE_LEN / 4 || dispatch!(statistics::suits(filter, piece));
        (suited, misses) = if suits { (seen, 0) } else { (suited, misses + 1) };
        if misses == 2 {
            return suited;
        }
    }
    seen
}
