//! What each level does.

use crate::block::sequences::Sections;
use crate::options::Level;

/// `bits` is log2 of the most entries, rows or roots that the level's table grows to.
#[derive(Clone, Copy)]
pub(super) enum Strategy {
    /// One table, one candidate.
    Single { bits: u32 },
    /// A table for long matches, and one half its size for short ones.
    Double { bits: u32 },
    /// Rows of candidates, and a look one byte ahead for a better match.
    Lazy { bits: u32, candidates: usize },
    /// Search trees, and the parser that chooses by cost.
    Optimal { bits: u32, depth: usize, sufficient_len: usize, ways: usize },
}

impl Strategy {
    /// The size of the tables for a text of `len` bytes, of which the last block has `block_len`.
    pub fn table_bits(self, len: usize, block_len: usize) -> u32 {
        let (most, bytes_per_entry) = match self {
            Self::Single { bits } | Self::Double { bits } => (bits, 2),
            Self::Lazy { bits, .. } => (bits, 8),
            Self::Optimal { bits, .. } => (bits, 1),
        };
        // Growing four times over keeps the refilling cheap. A long first block foretells more.
        let wanted =
            (len / bytes_per_entry).max(64).next_power_of_two().ilog2().next_multiple_of(2);
        most.min(if block_len >= 128 << 10 { wanted + 2 } else { wanted })
    }

    pub fn is_optimal(self) -> bool {
        matches!(self, Self::Optimal { .. })
    }
}

#[derive(Clone, Copy)]
pub(super) struct Settings {
    pub strategy: Strategy,
    pub stretch_len: usize,
    /// The bytes before a stretch that its tables are filled with. More gain little, since the
    /// tables hold no more than about this.
    pub overlap: usize,
    pub sections: Sections,
}

impl Settings {
    pub fn of(level: Level) -> Self {
        *level.row(&LEVELS)
    }
}

const fn level(strategy: Strategy, stretch_mib: usize, overlap_kib: usize) -> Settings {
    let sections = match strategy {
        Strategy::Single { .. } | Strategy::Double { .. } => Sections::Few,
        Strategy::Lazy { .. } => Sections::Fitted,
        Strategy::Optimal { .. } => Sections::Fine,
    };
    Settings { strategy, stretch_len: stretch_mib << 20, overlap: overlap_kib << 10, sections }
}

const LEVELS: [Settings; 9] = [
    level(Strategy::Single { bits: 14 }, 4, 32),
    level(Strategy::Single { bits: 16 }, 4, 128),
    level(Strategy::Double { bits: 16 }, 4, 128),
    level(Strategy::Lazy { bits: 14, candidates: 3 }, 4, 256),
    level(Strategy::Lazy { bits: 15, candidates: 6 }, 4, 512),
    level(Strategy::Lazy { bits: 16, candidates: 12 }, 4, 1024),
    level(Strategy::Optimal { bits: 20, depth: 4, sufficient_len: 24, ways: 1 }, 12, 2048),
    level(Strategy::Optimal { bits: 22, depth: 10, sufficient_len: 48, ways: 2 }, 24, 4096),
    level(Strategy::Optimal { bits: 22, depth: 24, sufficient_len: 256, ways: 4 }, 24, 4096),
];
