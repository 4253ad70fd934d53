//! How much time there is for choosing a filter, and what a filter then has to save.
//!
//! A *share* is the size with a filter in thousandths of that without.

use super::features::Features;
use crate::Options;
use crate::options::{FilterChain, Level};

/// The fewest records in a sample.
const SAMPLE_ROWS: usize = 96;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Effort {
    /// Filtered runs at a fast level: only filters that are likely to win are put to the codec.
    Fast,
    /// Filtered runs at a higher level, which gains more from long matches than a trial shows.
    Thorough,
    /// The codec takes the selection as it is.
    Unchecked,
}

/// The shares below which a filter is put to the codec, and below which the codec need not check it.
pub(super) struct Thresholds {
    pub chosen: u64,
    pub sure: u64,
}

impl Effort {
    pub fn of(options: &Options) -> Self {
        match options.has_filtered_runs() {
            true if options.level <= Level::DEFAULT => Self::Fast,
            true => Self::Thorough,
            false => Self::Unchecked,
        }
    }

    pub fn sample_len(self, features: Features) -> usize {
        let least = match (self, features.delimiter) {
            (Self::Fast, None) => 8 << 10,
            (Self::Fast, Some(_)) => 16 << 10,
            _ => 32 << 10,
        };
        features.row_len().map_or(0, |len| SAMPLE_ROWS * usize::from(len)).max(least)
    }

    /// For `filters` on a sample, of which plain matches save so many thousandths.
    pub fn thresholds(self, filters: FilterChain, by_matches: u64) -> Thresholds {
        // Where matches gain much in a sample, they gain more in a segment, and so a filter has to save
        // more. But the lead of `columns` grows with the length.
        let at_risk = if filters.has_columns() { 0 } else { by_matches };
        let chosen = 985 - if self == Self::Fast { (at_risk / 2).min(70) } else { at_risk / 10 };
        let sure = match self {
            Self::Fast if filters.has_columns() => 920,
            Self::Fast if by_matches < 20 => chosen,
            Self::Fast => 700,
            Self::Thorough => 500,
            Self::Unchecked => chosen,
        };
        Thresholds { chosen, sure }
    }
}
