//! When trying filters on a block is worth its time.

use super::effort::Effort;
use super::features::Features;

/// In the long run, trials that choose no filter get one byte for this many of the input.
const BYTES_PER_TRIED_BYTE: usize = 80;
const MAX_TRIAL_ALLOWANCE: isize = 2 << 20;
/// The longest pause after trials that came to nothing. A default segment starts afresh after 4 MiB, so
/// with a longer pause, long segments would miss filters that default ones find.
const MAX_TRIAL_DEBT: isize = 3 << 20;
/// Features that begin within a segment get a trial in any case once they have lasted for this many
/// blocks. Without that, a table goes unfiltered after one trial that came to nothing.
const STEADY_BLOCKS: usize = 3;

/// The distance between looks for fields, in a stream of short blocks.
const BYTES_PER_LOOK: usize = 64 << 10;

/// What a trial came to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum TrialResult {
    Filter,
    /// No filter pays, and this many bytes were compressed in vain.
    Nothing {
        wasted: usize,
    },
}

/// Whether a trial confirmed the filters of the block before.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Continuity {
    Kept,
    Changed,
}

/// The schedule of one segment.
pub(super) struct Schedule {
    effort: Effort,
    blocks: usize,
    /// The length and the features of the last block, and how many blocks in a row had those features.
    block_len: usize,
    features: Features,
    streak: usize,
    /// The features at the last trial, and its result.
    tried: Option<(Features, TrialResult)>,
    /// The bytes for which that result stands, and for how many the next one will.
    trusted: usize,
    next_trusted: usize,
    /// Grows with the input, and pays for the trials that come to nothing.
    allowance: isize,
    /// Where the next short block may be looked at for fields.
    next_look: usize,
}

impl Schedule {
    pub fn new(effort: Effort) -> Self {
        let (block_len, features, streak, tried, trusted, next_trusted) = Default::default();
        let allowance = MAX_TRIAL_ALLOWANCE;
        Self {
            effort,
            blocks: 0,
            block_len,
            features,
            streak,
            tried,
            trusted,
            next_trusted,
            allowance,
            next_look: 0,
        }
    }

    pub fn is_look_due(&self, position: usize) -> bool {
        position >= self.next_look
    }

    pub fn note_look(&mut self, position: usize) {
        self.next_look = position + BYTES_PER_LOOK;
    }

    /// How many of the last blocks had no feature.
    pub fn blanks(&self) -> usize {
        if self.features == Features::default() { self.streak } else { 0 }
    }

    pub fn note_block(&mut self, len: usize, features: Features) {
        self.streak = if features == self.features { self.streak + 1 } else { 1 };
        (self.blocks, self.block_len, self.features) = (self.blocks + 1, len, features);
        self.trusted = self.trusted.saturating_sub(len);
        self.allowance = MAX_TRIAL_ALLOWANCE.min(self.allowance + len as isize);
    }

    /// Whether the last result still stands.
    pub fn is_trusted(&self) -> bool {
        self.trusted > 0
    }

    /// Whether the last block should get a trial.
    pub fn is_due(&self) -> bool {
        let is_refuted = self.is_trusted()
            && matches!(self.tried, Some((features, TrialResult::Nothing { .. })) if features == self.features);
        let has_settled = self.streak == STEADY_BLOCKS && self.blocks > STEADY_BLOCKS;
        self.features != Features::default()
            && (has_settled || (!is_refuted && self.allowance >= 0))
    }

    /// A result that comes again and again is trusted for longer and longer.
    pub fn note_trial(&mut self, result: TrialResult, continuity: Continuity) {
        let (least, most) = self.effort.trusted_len;
        let earlier = self.tried.replace((self.features, result));
        let is_repeated = continuity == Continuity::Kept
            && earlier.is_some_and(|(features, _)| features == self.features);
        self.trusted = if is_repeated { self.next_trusted } else { 0 }.max(least);
        self.next_trusted = (2 * self.trusted + self.block_len).min(most);
        self.allowance = match result {
            // Where one filter pays, more are likely to.
            TrialResult::Filter => self.allowance.max(0),
            // Where no codec checks a selection, trials are not rationed.
            TrialResult::Nothing { .. } if !self.effort.is_checked => self.allowance,
            TrialResult::Nothing { wasted } => {
                (self.allowance - (wasted * BYTES_PER_TRIED_BYTE) as isize).max(-MAX_TRIAL_DEBT)
            }
        };
    }
}
