//! How much time `auto` has for choosing a filter, and what a filter then has to save.
//!
//! A *share* is the size with a filter in thousandths of that without.

use crate::Options;
use crate::options::Level;

/// A filter is considered below this share. A smaller lead is often luck, and costs decoding time.
pub(super) const MAX_SHARE: u64 = 985;
/// Bytes charged to a filter in a trial, for its field in the block's header and for luck.
pub(super) const HANDICAP: u64 = 24;
/// The fewest records in a sample. With fewer, the planes of `split` are too short to show a gain.
pub(super) const SAMPLE_ROWS: usize = 96;
/// Added to the share on a whole block where no codec checks the choice, for the history that is lost.
pub(super) const UNCHECKED_MARGIN: u64 = 40;
/// The filters in force get a lead of this part, since a change loses the history.
pub(super) const INCUMBENT_BONUS: u64 = 32;
/// How closely the end of what suits a filter is found. Each piece takes a few probes.
pub(super) const PIECE_LEN: usize = 16 << 10;

#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// Whether the codec writes filtered runs, and so can compare a block with and without its filters.
    pub is_checked: bool,
    /// Whether the entropy of the bytes may settle what a trial or a contest would.
    pub is_hasty: bool,
    /// Shorter blocks get no trial. They say too little for the time that it takes.
    pub min_block_len: usize,
    /// The bytes of a trial, for records and for delimited text. Its time is in proportion.
    pub sample_len: usize,
    pub text_sample_len: usize,
    /// If the first filter of a family is above this share, the others are not tried. That nearly halves the
    /// trials on machine code, where they seldom find anything.
    pub hopeless_share: u64,
    /// The shares below which the codec need not compare, for the same two. Comparing doubles the time
    /// of a block, and a wrong choice can cost a tenth of its size.
    pub sure_share: u64,
    pub text_sure_share: u64,
    /// For how many bytes the result of a trial stands: at first, and once it has come again and again.
    pub trusted_len: (usize, usize),
}

impl Effort {
    /// Up to the default level, only filters that are likely to win are put to the codec.
    const FAST: Self = Self {
        is_checked: true,
        is_hasty: true,
        min_block_len: 16 << 10,
        sample_len: 8 << 10,
        text_sample_len: 16 << 10,
        hopeless_share: 1125,
        sure_share: 700,
        text_sure_share: 920,
        trusted_len: (384 << 10, 2 << 20),
    };
    /// Higher levels gain more from long matches than a trial shows.
    const MIDDLE: Self = Self {
        is_hasty: false,
        sample_len: 32 << 10,
        text_sample_len: 32 << 10,
        hopeless_share: u64::MAX,
        sure_share: 500,
        text_sure_share: 500,
        ..Self::FAST
    };
    const THOROUGH: Self = Self { min_block_len: 2 << 10, ..Self::MIDDLE };
    const UNCHECKED: Self = Self {
        is_checked: false,
        sure_share: MAX_SHARE,
        text_sure_share: MAX_SHARE,
        trusted_len: (0, 512 << 10),
        ..Self::THOROUGH
    };

    pub fn of(options: &Options) -> Self {
        match options.level {
            _ if !options.has_filtered_runs() => Self::UNCHECKED,
            level if level <= Level::DEFAULT => Self::FAST,
            level if level < Level::THOROUGH => Self::MIDDLE,
            _ => Self::THOROUGH,
        }
    }
}
