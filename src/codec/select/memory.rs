//! The one memory of verdicts: what was last found out about the data, and for how long that stands.
//!
//! Once a finding has stood for long enough, or the features of the data have changed, the next block is judged
//! anew. That makes a fresh verdict, unless a trial confirms the last one.

use super::Verdict;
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
/// A verdict for fields stands for this many times its first block, which may have been encoded twice.
const FIELDS_STANDING_FACTOR: usize = 3;

/// The distance between looks for fields, in a stream of short blocks.
const BYTES_PER_LOOK: usize = 64 << 10;

/// What was found out about a block.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Finding {
    Fields,
    /// On a block with these features.
    Trial(Features, TrialResult),
}

/// What a trial came to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum TrialResult {
    Filter,
    /// No filter pays, and up to this many bytes were compressed in vain.
    Nothing {
        wasted: usize,
    },
}

/// Whether a verdict is news. One that a trial has confirmed is not.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Age {
    Fresh,
    Standing,
}

/// That of one segment.
pub(super) struct Memory {
    effort: Effort,
    /// The verdict on the last block.
    pub last: Verdict,
    finding: Option<Finding>,
    /// The bytes for which it stands, and for how many the next one will if that is the same.
    trusted: usize,
    next_trusted: usize,
    blocks: usize,
    /// The length and the features of the last block, and how many blocks in a row had those features.
    block_len: usize,
    features: Features,
    streak: usize,
    /// Grows with the input, and pays for the trials that come to nothing.
    allowance: isize,
    /// Where the next short block may be looked at for fields.
    next_look: usize,
}

impl Memory {
    pub fn new(effort: Effort) -> Self {
        Self {
            effort,
            last: Verdict::PLAIN,
            finding: None,
            trusted: 0,
            next_trusted: 0,
            blocks: 0,
            block_len: 0,
            features: Features::default(),
            streak: 0,
            allowance: MAX_TRIAL_ALLOWANCE,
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

    pub fn start_block(&mut self, len: usize) {
        (self.block_len, self.trusted) = (len, self.trusted.saturating_sub(len));
    }

    pub fn note_features(&mut self, features: Features) {
        self.streak = if features == self.features { self.streak + 1 } else { 1 };
        (self.blocks, self.features) = (self.blocks + 1, features);
        self.allowance = MAX_TRIAL_ALLOWANCE.min(self.allowance + self.block_len as isize);
    }

    /// Whether the last finding still stands.
    pub fn is_trusted(&self) -> bool {
        self.trusted > 0
    }

    pub fn is_trial_due(&self) -> bool {
        let is_refuted = self.is_trusted()
            && matches!(self.finding, Some(Finding::Trial(features, TrialResult::Nothing { .. })) if features == self.features);
        let has_settled = self.streak == STEADY_BLOCKS && self.blocks > STEADY_BLOCKS;
        self.features != Features::default()
            && (has_settled || (!is_refuted && self.allowance >= 0))
    }

    /// Notes that the block suits fields, and says whether that is news.
    pub fn note_fields(&mut self) -> Age {
        if self.finding.replace(Finding::Fields) == Some(Finding::Fields) && self.is_trusted() {
            return Age::Standing;
        }
        self.trusted = 0;
        Age::Fresh
    }

    /// Lets a fresh verdict for fields stand, now that its block is known to have `len` bytes.
    pub fn note_block_of_fields(&mut self, len: usize) {
        if self.finding == Some(Finding::Fields) {
            self.trusted = FIELDS_STANDING_FACTOR * len + 1;
        }
    }

    /// A result that comes again and again is trusted for longer and longer.
    pub fn note_trial(&mut self, result: TrialResult, age: Age) {
        let (least, most) = self.effort.trusted_len;
        let earlier = self.finding.replace(Finding::Trial(self.features, result));
        let is_repeated = age == Age::Standing
            && matches!(earlier, Some(Finding::Trial(features, _)) if features == self.features);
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Options;

    const LEN: usize = 1000;

    /// Notes a block of fields, as the selector and the codec do.
    fn age_of_fields(memory: &mut Memory) -> Age {
        memory.start_block(LEN);
        let age = memory.note_fields();
        if age == Age::Fresh {
            memory.note_block_of_fields(LEN);
        }
        age
    }

    #[test]
    fn fields_stand_for_three_blocks_or_until_a_trial_finds_something_else() {
        use Age::{Fresh, Standing};
        let mut memory = Memory::new(Effort::of(&Options::default()));
        let ages = [(); 6].map(|()| age_of_fields(&mut memory));
        assert!(ages == [Fresh, Standing, Standing, Standing, Fresh, Standing]);
        memory.start_block(LEN);
        memory.note_trial(TrialResult::Filter, Fresh);
        assert!(memory.is_trusted() && age_of_fields(&mut memory) == Fresh);
    }
}
