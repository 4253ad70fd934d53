//! From the symbols of a section to runs, lengths and distances, in batches that stay in the cache.
//!
//! Every sequence is first taken to be plain: short run, short match, distance spelled out. Masks
//! then lead to the few that are not, so that the rest pay nothing for them.

use alloc::vec::Vec;
use core::hint::select_unpredictable;
use core::ops::Range;

use crate::codec::sequences::Sequence;
use crate::codec::sequences::symbols::{
    ANCHOR, DISTANCE_RANGES, FIRST_PLAIN, LONG_MATCH, LONG_RUN, Recent, token_len, token_run,
};
use crate::util::bits::LsbReader;
use crate::util::cpu::{Cpu, ones, rarely};

/// Bytes after the literals that a wide copy may read.
pub(crate) const PADDING: usize = crate::util::copy::OVERRUN;

/// Sequences by which a decoder may look ahead, to fetch the source of a match before its copy.
pub(crate) const SEQUENCES_AHEAD: usize = 48;

/// The sequences that one mask covers, and the most in a batch.
pub(crate) const GROUP: usize = 64;
const BATCH: usize = 16 * GROUP;

/// Distances kept before those of a batch, so that the last three are there for every sequence.
const HEAD: usize = 3;

/// Some sequences of a section. Only the section reader makes one, and it guarantees that
///
/// - `literals` holds all runs and the trailing literals, then at least [`PADDING`] more bytes;
/// - runs, matches and `trailing` add up to `len`.
pub(crate) struct Batch<'a> {
    pub count: usize,
    /// Runs, lengths and distances: `count` of each, then [`SEQUENCES_AHEAD`] or more that mean nothing.
    pub columns: [&'a [u32]; 3],
    pub literals: &'a [u8],
    /// How many literals come after the last match.
    pub trailing: usize,
    pub len: usize,
}

impl Batch<'_> {
    pub fn sequences(&self) -> impl Iterator<Item = Sequence> {
        let [runs, lens, distances] = self.columns;
        let fields = runs[..self.count].iter().zip(lens).zip(distances);
        fields.map(|((&run, &len), &distance)| Sequence { run, len, distance })
    }
}

/// What is left of a section.
pub(crate) struct Symbols<'a> {
    /// Both are padded with zeros to whole groups.
    pub tokens: &'a [[u8; GROUP]],
    pub distances: &'a [[u8; GROUP]],
    pub count: usize,
    /// One excess for each token with a long run, and for each with a long match.
    pub long_runs: &'a [u32],
    pub long_lens: &'a [u32],
    /// At the extra bits of the distances.
    pub bits: LsbReader<'a>,
    pub recent: Recent,
}

/// What the sequences of a batch add up to.
pub(crate) struct Totals {
    pub count: usize,
    pub runs: u64,
    pub lens: u64,
}

#[derive(Default)]
pub(crate) struct SequenceColumns {
    runs: Vec<u32>,
    lens: Vec<u32>,
    distances: Vec<u32>,
}

impl SequenceColumns {
    /// An upper bound for sections of so many sequences. Vectors may double.
    pub fn memory(sequences: u64) -> u64 {
        2 * 3 * 4 * (sequences.min(BATCH as u64) + (HEAD + GROUP + SEQUENCES_AHEAD) as u64)
    }

    /// Runs, lengths and distances, each with [`SEQUENCES_AHEAD`] more than `count`.
    pub fn get(&self, count: usize) -> [&[u32]; 3] {
        let len = count + SEQUENCES_AHEAD;
        [&self.runs[..len], &self.lens[..len], &self.distances[HEAD..][..len]]
    }

    /// Takes the next batch from `symbols`.
    #[inline(always)]
    pub fn fill(&mut self, symbols: &mut Symbols<'_>) -> Totals {
        let count = symbols.count.min(BATCH);
        let room = HEAD + count.next_multiple_of(GROUP) + SEQUENCES_AHEAD;
        if self.runs.len() < room {
            for column in [&mut self.runs, &mut self.lens, &mut self.distances] {
                column.resize(room, 0);
            }
        }
        self.distances[HEAD - 1] = symbols.recent.repeats[0];
        let mut totals = Totals { count, runs: 0, lens: 0 };
        for start in (0..count).step_by(GROUP) {
            let group = start..count.min(start + GROUP);
            let long_lens = self.fill_lengths(symbols, group.clone(), &mut totals);
            self.fill_distances(symbols, group, long_lens);
            (symbols.tokens, symbols.distances) = (&symbols.tokens[1..], &symbols.distances[1..]);
        }
        symbols.count -= count;
        totals
    }

    /// Returns the mask of the long matches.
    #[inline(always)]
    fn fill_lengths(
        &mut self,
        symbols: &mut Symbols<'_>,
        group: Range<usize>,
        totals: &mut Totals,
    ) -> u64 {
        let tokens = &symbols.tokens[0];
        let short_runs = mapped(tokens, |token| token_run(token) as u8);
        let short_lens = mapped(tokens, |token| token_len(token) as u8);
        let runs = &mut self.runs[group.start..][..GROUP];
        totals.runs += widen(&short_runs, runs, LONG_RUN, &mut symbols.long_runs).0;
        let lens = &mut self.lens[group.start..][..GROUP];
        let (sum, long_lens) = widen(&short_lens, lens, LONG_MATCH, &mut symbols.long_lens);
        totals.lens += sum - ((GROUP - group.len()) * token_len(0)) as u64;
        long_lens
    }

    #[inline(always)]
    fn fill_distances(&mut self, symbols: &mut Symbols<'_>, group: Range<usize>, long_lens: u64) {
        let codes = &symbols.distances[0];
        let distances: &mut [u32; HEAD + GROUP] = self.distances[group.start..]
            .first_chunk_mut()
            .expect("there is room for whole groups");
        read_plain(
            &mut symbols.bits,
            &codes[..group.len().next_multiple_of(2)],
            &mut distances[HEAD..],
        );

        let mut recent = symbols.recent;
        let anchor_before = |index: usize, distances: &[u32], old: u32| {
            let earlier = long_lens & !u64::MAX.unbounded_shl(index as u32);
            earlier.checked_ilog2().map_or(old, |last| distances[HEAD + last as usize])
        };
        // `recent.repeats` takes account of the sequences before this one.
        let mut promoted = 0;
        let beyond_named = mapped(codes, |code| code.saturating_sub(FIRST_PLAIN - 1));
        for index in
            ones(Cpu::BASELINE.equal_mask_64(&beyond_named, 0) & u64::MAX >> (GROUP - group.len()))
        {
            let code = codes[index];
            promote_plain(&mut recent, index - promoted, &distances[..HEAD + index]);
            let mut distance = recent.repeat(code);
            if code >= ANCHOR {
                rarely();
                let anchor = anchor_before(index, distances, recent.anchor);
                distance = Recent::stepped(anchor, code, distances[HEAD + index]);
            }
            recent.promote(code, distance);
            (distances[HEAD + index], promoted) = (distance, index + 1);
        }
        promote_plain(&mut recent, group.len() - promoted, &distances[..HEAD + group.len()]);
        recent.anchor = anchor_before(group.len(), distances, recent.anchor);
        symbols.recent = recent;
    }
}

#[inline(always)]
pub(crate) fn mapped(bytes: &[u8; GROUP], map: impl Fn(u8) -> u8) -> [u8; GROUP] {
    let mut out = *bytes;
    out.iter_mut().for_each(|byte| *byte = map(*byte));
    out
}

/// Copies `short` to `whole`, and adds an excess wherever it says `long`. Returns the sum, and the
/// mask of those places.
#[inline(always)]
fn widen(short: &[u8; GROUP], whole: &mut [u32], long: usize, excesses: &mut &[u32]) -> (u64, u64) {
    whole.iter_mut().zip(short).for_each(|(whole, &short)| *whole = short.into());
    let mut sum = u64::from(short.iter().map(|&short| u32::from(short)).sum::<u32>());
    let mask = Cpu::BASELINE.equal_mask_64(short, long as u8);
    let taken = excesses.split_off(..mask.count_ones() as usize).expect("the reader counted them");
    for (index, &excess) in ones(mask).zip(taken) {
        whole[index] = long as u32 + excess;
        sum += u64::from(excess);
    }
    (sum, mask)
}

/// Reads an even number of distances as if all were plain. One load holds the bits of two.
#[inline(always)]
fn read_plain(reader: &mut LsbReader<'_>, codes: &[u8], distances: &mut [u32]) {
    let mut bits = *reader;
    for (pair, slots) in codes.as_chunks::<2>().0.iter().zip(distances.as_chunks_mut::<2>().0) {
        // This is `DistanceRange::distance`, with one shift for both.
        let mut word = bits.peek() << 2;
        for (&code, slot) in pair.iter().zip(slots) {
            let range = DISTANCE_RANGES.get(code);
            *slot = range.base.wrapping_add(word as u32 & range.mask);
            word = word.wrapping_shr(range.width);
            bits.skip(range.width);
        }
    }
    *reader = bits;
}

/// Takes in the last `fresh` of `distances`, which are plain.
#[inline(always)]
fn promote_plain(recent: &mut Recent, fresh: usize, distances: &[u32]) {
    let [third_last, second_last, last] = *distances.last_chunk::<HEAD>().unwrap();
    let [_, second, third] = recent.repeats;
    // The latest distance is the first repeat, however it was written.
    recent.repeats = [
        last,
        select_unpredictable(fresh == 0, second, second_last),
        select_unpredictable(
            fresh == 0,
            third,
            select_unpredictable(fresh == 1, second, third_last),
        ),
    ];
}
