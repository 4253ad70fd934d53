//! How much time there is for choosing a filter, and what a filter then has to save.
//!
//! A *share* is the size with a filter in thousandths of that without.

use super::signs::Signs;
use crate::Options;
use crate::options::{FilterChain, Level};

/// The fewest records in a sample.
const SAMPLE_ROWS: usize = 96;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Care {
    /// Insets at a fast level: only filters that are likely to win are put to the codec.
    Hasty,
    /// Insets at a higher level, which gains more from long matches than a trial shows.
    Careful,
    /// The codec takes the verdict as it is.
    Final,
}

/// The shares below which a filter is put to the codec, and below which the codec need not check it.
pub(super) struct Bars {
    pub chosen: u64,
    pub sure: u64,
}

impl Care {
    pub fn of(options: &Options) -> Self {
        match options.has_insets() {
            true if options.level <= Level::DEFAULT => Self::Hasty,
            true => Self::Careful,
            false => Self::Final,
        }
    }

    pub fn sample_len(self, signs: Signs) -> usize {
        let least = match (self, signs.delimiter) {
            (Self::Hasty, None) => 8 << 10,
            (Self::Hasty, Some(_)) => 16 << 10,
            _ => 32 << 10,
        };
        signs.row_len().map_or(0, |len| SAMPLE_ROWS * usize::from(len)).max(least)
    }

    /// For `filters` on a sample, of which plain matches save so many thousandths.
    pub fn bars(self, filters: FilterChain, by_matches: u64) -> Bars {
        // Where matches gain much in a sample, they gain more in a segment, and so a filter has to save
        // more. But the lead of `columns` grows with the length.
        let at_risk = if filters.has_columns() { 0 } else { by_matches };
        let chosen = 985 - if self == Self::Hasty { (at_risk / 2).min(70) } else { at_risk / 10 };
        let sure = match self {
            Self::Hasty if filters.has_columns() => 920,
            Self::Hasty if by_matches < 20 => chosen,
            Self::Hasty => 700,
            Self::Careful => 500,
            Self::Final => chosen,
        };
        Bars { chosen, sure }
    }
}
