//! What each level does.

use super::STEP_LEN;
use crate::Options;
use crate::codec::sequences::{InitialState, SectionForm, Sections};
use crate::fields::Part;
use crate::fields::encode::Effort;
use crate::options::{FilterChain, Level, Version};

/// `bits` is log2 of the most entries or roots that each of the level's tables grows to. `keys` are
/// the lengths of the keys of its tables.
#[derive(Clone, Copy)]
pub(super) enum Strategy {
    /// One table, and the first match that it gives.
    Greedy { bits: u32, key: usize },
    /// Every position enters every table, and the best of a few matches is taken.
    Lazy { bits: u32, keys: &'static [usize] },
    /// Search trees, and the parser that chooses by cost.
    Optimal { bits: u32, depth: usize, sufficient_len: usize, ways: usize },
}

/// A table of this size fits the first-level cache. A larger one is slower to use and to clear, so a
/// level with one table gives it fewer entries for each byte.
const CACHED_BITS: u32 = 13;
/// A block above this length gets all of that table. With half, pages of 4 KiB are larger than zstd's.
const SHORT_BLOCK_LEN: usize = 2 << 10;

impl Strategy {
    /// The size of the tables for a text of `len` bytes, of which the last block has `block_len`.
    pub fn table_bits(self, len: usize, block_len: usize) -> u32 {
        // Growing four times over keeps the refilling cheap. After a long block, more are likely.
        let fitted = |entries: usize| {
            let bits = entries.max(64).next_power_of_two().ilog2().next_multiple_of(2);
            bits + if block_len >= STEP_LEN { 2 } else { 0 }
        };
        match self {
            Self::Greedy { bits, .. } => bits.min(fitted(len / 2)),
            Self::Lazy { bits, keys: [_] } => {
                let cached = if block_len > SHORT_BLOCK_LEN { CACHED_BITS } else { fitted(len) };
                bits.min(fitted(len / 4).max(cached.min(CACHED_BITS)))
            }
            Self::Lazy { bits, .. } | Self::Optimal { bits, .. } => bits.min(fitted(len)),
        }
    }

    pub fn is_optimal(self) -> bool {
        matches!(self, Self::Optimal { .. })
    }
}

/// The length of the shortest key for tables of `2^bits` entries, if the level's is `usual`. Small
/// tables mean a short text, in which distances cost less and shorter matches pay.
pub(super) fn shortest_key(usual: usize, bits: u32) -> usize {
    usual.min(match bits {
        ..=13 => 4,
        14 => 5,
        _ => usual,
    })
}

/// How closely the planner looks for long matches.
#[derive(Clone, Copy)]
pub(super) struct LongRangeSearch {
    /// It looks at one position in `2^gap_bits`.
    pub gap_bits: u32,
    /// The shortest repeat that it reports.
    pub min_len: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Settings {
    pub strategy: Strategy,
    /// What takes its place for the rest of a chunk in which its keys prove too short.
    pub with_long_keys: Option<Strategy>,
    pub chunk_len: usize,
    /// The bytes before a chunk that its tables are filled with. More gain little, since the
    /// tables hold no more than about this.
    pub overlap: usize,
    pub sections: Sections,
    pub form: SectionForm,
    /// The search for long matches in a segment of one chunk. There the near tables find most
    /// repeats, and looking for the rest must be cheap.
    long_matches: LongRangeSearch,
}

impl Settings {
    pub fn of(options: &Options) -> Self {
        let mut settings = *options.level.row(&LEVELS);
        settings.with_long_keys = *options.level.row(&WITH_LONG_KEYS);
        // What an old version has in common with the content comes in short pieces too. With a trained
        // dictionary, a shorter key would only make long content larger.
        let is_trained =
            || InitialState::of(options.dictionary.as_ref(), options.version).is_trained();
        if let Strategy::Lazy { keys: keys @ [_], .. } = &mut settings.strategy
            && options.dictionary.is_some()
            && !is_trained()
        {
            *keys = &[5];
        }
        // The planner finds a patch's short repeats, and new tables would lose most of the old version.
        if options.is_patch {
            settings.with_long_keys = None;
        }
        if options.version == Version::One {
            settings.form = SectionForm::Full;
        }
        if options.is_trial {
            settings.sections = Sections::Fitted;
        }
        settings
    }

    pub fn for_part(fields: FieldSettings, part: Part) -> Self {
        match (part, fields.text_level) {
            // Names and templates have short pieces in common, which the level's one long key would miss.
            (Part::Text, 3) => {
                Self { strategy: Strategy::Lazy { bits: 17, keys: &[4, 8] }, ..LEVELS[2] }
            }
            (Part::Text, level) => LEVELS[level - 1],
            _ => LEVELS[fields.list_level - 1],
        }
    }

    /// Whether the parser is likely to find such a repeat too, and may find it a cheaper distance.
    pub fn parses_better(&self, len: usize, distance: usize) -> bool {
        matches!(self.strategy, Strategy::Lazy { keys: [_, _, _, ..], .. })
            && distance < self.overlap
            && len < SPARSE.min_len
    }

    pub fn long_range_search(&self, segment_len: usize) -> LongRangeSearch {
        match self.strategy {
            _ if segment_len <= self.chunk_len => self.long_matches,
            // These levels take a repeat only where it pays, so they can be offered short ones.
            Strategy::Optimal { .. } => DENSEST,
            _ => DENSE,
        }
    }
}

const fn level(
    strategy: Strategy,
    (stretch_mib, overlap_kib): (usize, usize),
    sections: Sections,
    long_matches: LongRangeSearch,
) -> Settings {
    Settings {
        strategy,
        with_long_keys: None,
        chunk_len: stretch_mib << 20,
        overlap: overlap_kib << 10,
        sections,
        form: SectionForm::Thinned,
        long_matches,
    }
}

// Each step in `gap_bits` doubles the planner's work and its table, and finds matches half as long.
// Near tables cover a segment of one chunk, which gets one of the first two. Longer ones get the others.
const SPARSE: LongRangeSearch = LongRangeSearch { gap_bits: 8, min_len: 256 };
const CLOSE: LongRangeSearch = LongRangeSearch { gap_bits: 6, min_len: 64 };
const DENSE: LongRangeSearch = LongRangeSearch { gap_bits: 5, min_len: 48 };
const DENSEST: LongRangeSearch = LongRangeSearch { gap_bits: 2, min_len: 12 };

/// Each row is smaller and slower than the one before, on the whole; `tests/sizes.tsv` and the benchmarks say by how
/// much. The pair is the chunk in MiB and its overlap in KiB.
#[rustfmt::skip]
const LEVELS: [Settings; 9] = {
    use {Sections::*, Strategy::*};
    [
        level(Greedy { bits: 15, key: 7 }, (4, 32), Few, SPARSE),
        // The greedy parser with a larger table is quicker, but makes some logs larger than level 1 does.
        level(Lazy { bits: 16, keys: &[6] }, (4, 128), Few, SPARSE),
        level(Lazy { bits: 17, keys: &[6] }, (4, 128), Few, SPARSE),
        level(Lazy { bits: 17, keys: &[5, 10] }, (4, 256), Few, SPARSE),
        level(Lazy { bits: 18, keys: &[5, 8, 16] }, (4, 512), Fitted, CLOSE),
        level(Lazy { bits: 18, keys: &[4, 6, 9, 16, 32] }, (4, 1024), Fine, CLOSE),
        level(Optimal { bits: 20, depth: 4, sufficient_len: 24, ways: 1 }, (12, 2048), Fine, SPARSE),
        level(Optimal { bits: 22, depth: 10, sufficient_len: 48, ways: 2 }, (24, 4096), Fine, SPARSE),
        level(Optimal { bits: 22, depth: 24, sufficient_len: 256, ways: 4 }, (24, 4096), Fine, SPARSE),
    ]
};

/// Level 1 is for speed alone, and from level 5 on the usual keys are long enough.
const WITH_LONG_KEYS: [Option<Strategy>; 9] = {
    let mut rows = [None; 9];
    rows[1] = Some(Strategy::Lazy { bits: 16, keys: &[6, 12] });
    rows[2] = Some(Strategy::Lazy { bits: 17, keys: &[6, 12] });
    rows[3] = Some(Strategy::Lazy { bits: 17, keys: &[5, 8, 14] });
    rows
};

/// What a level does with fields.
#[derive(Clone, Copy)]
pub(super) struct FieldSettings {
    pub version: Version,
    /// Those that it chooses among.
    pub efforts: &'static [Effort],
    /// The most that a run and its block may need.
    pub memory: usize,
    /// The levels at which the text part and the other parts are parsed. They are a small share of a
    /// block, so they can afford more than the block's own level.
    text_level: usize,
    list_level: usize,
    /// Whether time counts for more than the last few percent. If not, long lists are also tried with the
    /// level's parser, which takes longer than all the rest.
    pub is_hasty: bool,
    /// Whether `auto` has chosen them, and a block may do without.
    pub is_optional: bool,
}

impl FieldSettings {
    pub fn of(options: &Options) -> Self {
        const EFFORTS: &[Effort] = &[Effort::QUICK, Effort::CLOSE, Effort::WHOLE];
        const MEMORY: usize = 13 << 20;
        // The parser of level 7 is weaker than that of level 6 on the text of some logs.
        let (efforts, text_level, list_level) = *options.level.row(&[
            (1, 1, 1),
            (1, 2, 1),
            (1, 3, 1),
            (2, 5, 4),
            (2, 6, 5),
            (3, 6, 6),
            (3, 8, 7),
            (3, 8, 8),
            (3, 9, 9),
        ]);
        Self {
            version: options.version,
            efforts: &EFFORTS[..efforts],
            // The top levels have longer runs, and their trees take far more than this anyway.
            memory: if options.level >= Level::THOROUGH { 2 * MEMORY } else { MEMORY },
            text_level,
            list_level,
            is_hasty: list_level <= 4,
            is_optional: options.filter_chain() == FilterChain::AUTO,
        }
    }

    /// For telling which effort does best.
    pub fn for_trials(self) -> Self {
        Self { text_level: 3, list_level: 1, is_hasty: true, is_optional: false, ..self }
    }
}
