//! The parser of the middle levels. For each match it weighs a few candidates that start close
//! together, and the last distances, and takes the best without a branch.

use alloc::vec::Vec;
use core::hint::select_unpredictable;

use super::min_match::{MIN_TAKEN_LEN, MinMatch};
use crate::codec::lz77::finder::multi_hash::{Candidates, Distances, MultiHash};
use crate::codec::lz77::finder::text::{COMPARED_LEN, ParseState, Text};
use crate::codec::sequences::Sequence;
use crate::util::cpu::{dispatch, rarely};

/// Rough prices in bits: what a matched byte saves, what it costs to start a byte later, and what a
/// repeated distance saves beside one of 2^32.
const BYTE_GAIN: u32 = 4;
const DELAY_COST: u32 = 4;
const REPEAT_GAIN: u32 = 32;
/// A match takes the place of the one before if it leaves no more than this of it.
const LEFT_OVER: usize = 2;
/// After a match that does not pay, the search goes on so many bytes into it.
const PASSED_OVER: usize = MIN_TAKEN_LEN - 1;
/// Of a match that runs past its batch, only so many of the last positions enter the tables.
const ENTERED_TAIL: usize = 16;
/// After this many literals in a row, the parser starts to leave gaps between batches.
const NOISE_LEN: usize = 1024;
const MAX_NOISE_GAP: usize = 2048;

/// A possible match as one number, which is larger for a better one. Its start and its end count
/// from where the parser stands.
///
/// ```text
/// bit  63      48 47   40 39     32 31         0
///     |   gain   |  end  |  start  |  distance  |
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct ScoredMatch(u64);

impl ScoredMatch {
    const NONE: Self = Self(0);
    const START_SHIFT: u32 = 32;
    const END_SHIFT: u32 = 40;
    const GAIN_SHIFT: u32 = 48;

    /// `gain` is what its distance saves. It is added to a base that keeps the sum above zero.
    #[inline(always)]
    fn new(start: usize, len: u32, distance: u32, gain: u32) -> Self {
        const BASE: u64 = 1024 << ScoredMatch::GAIN_SHIFT;
        const EACH_DELAYED: u64 = u64::wrapping_sub(
            1 << ScoredMatch::START_SHIFT | 1 << ScoredMatch::END_SHIFT,
            (DELAY_COST as u64) << ScoredMatch::GAIN_SHIFT,
        );
        const EACH_MATCHED: u64 =
            1 << ScoredMatch::END_SHIFT | (BYTE_GAIN as u64) << ScoredMatch::GAIN_SHIFT;
        let placed = BASE.wrapping_add((start as u64).wrapping_mul(EACH_DELAYED));
        let priced = placed + (u64::from(gain) << Self::GAIN_SHIFT | u64::from(distance));
        Self(priced + u64::from(len) * EACH_MATCHED)
    }

    #[inline(always)]
    fn distance(self) -> usize {
        self.0 as u32 as usize
    }

    #[inline(always)]
    fn start(self) -> usize {
        ((self.0 >> Self::START_SHIFT) as u8).into()
    }

    #[inline(always)]
    fn end(self) -> usize {
        ((self.0 >> Self::END_SHIFT) as u8).into()
    }
}

/// The first match at a repeated `distance` from `position` on, unless it starts after `latest`.
#[inline(always)]
fn score_repeat<D: Distances>(
    text: Text<'_>,
    position: usize,
    distance: usize,
    latest: usize,
) -> ScoredMatch {
    let equal = text.equal_from(position, distance);
    let pairs = equal & equal >> 1;
    let start = (pairs & pairs >> 2).trailing_zeros();
    let len = (u64::from(equal) >> start).trailing_ones();
    let scored = ScoredMatch::new(
        start as usize,
        len,
        distance as u32,
        u32::from(D::ARE_PRICED) * REPEAT_GAIN,
    );
    select_unpredictable(start as usize <= latest, scored, ScoredMatch::NONE)
}

/// The best of `CANDIDATES` from the next position that has one, and of the last `REPEATS` distances.
#[inline(always)]
fn best_match<D: Distances, const CANDIDATES: usize, const REPEATS: usize>(
    candidates: &Candidates,
    text: Text<'_>,
    position: usize,
    repeats: [usize; 2],
) -> ScoredMatch {
    let offset = position - candidates.start;
    let gap = candidates.gap_from(offset as u8);
    let mut best = ScoredMatch::NONE;
    for &distance in &repeats[..REPEATS] {
        best = best.max(score_repeat::<D>(text, position, distance, gap + CANDIDATES - 1));
    }
    for later in 0..CANDIDATES {
        let distance = candidates.distance_at(offset + gap + later);
        let len = text.equal_from(position + gap + later, distance as usize).trailing_ones();
        best = best.max(ScoredMatch::new(
            gap + later,
            len,
            distance,
            u32::from(D::ARE_PRICED) * distance.leading_zeros(),
        ));
    }
    best
}

pub(crate) fn parse<D: Distances, const CANDIDATES: usize, const REPEATS: usize>(
    multi_hash: &mut MultiHash,
    text: Text<'_>,
    state: ParseState,
    min_match: MinMatch,
    until: usize,
    out: &mut Vec<Sequence>,
) -> ParseState {
    dispatch!(move {
        let ParseState { mut literal_start, position, mut repeats } = state.within_text();
        let (mut position, end) = (position.max(1), text.key_end());
        // Where the last sequence starts, and before where a match has to start to take its place.
        let (mut last_start, mut replaced_before) = (0, 0);
        while position < end.min(until) {
            if position >= multi_hash.candidates.end {
                if position - literal_start >= NOISE_LEN {
                    position = (position + ((position - literal_start) / 8).min(MAX_NOISE_GAP))
                        .min(end - 1);
                }
                multi_hash.skip_to(position.saturating_sub(if position > literal_start {
                    0
                } else {
                    ENTERED_TAIL
                }));
                while multi_hash.candidates.end <= position {
                    multi_hash.advance::<D>(text, end.min(until.max(position + 1) + CANDIDATES));
                }
            }
            let (candidates, stop) = (&multi_hash.candidates, multi_hash.candidates.end.min(until));
            position = position.max(candidates.start);
            while position < stop {
                let best = best_match::<D, CANDIDATES, REPEATS>(candidates, text, position, repeats);
                let (found, distance) = (position + best.start(), best.distance());
                let mut found_end = position + best.end();
                if best.end() >= COMPARED_LEN && found_end < text.len() {
                    found_end += text.common_len(found_end - distance, found_end);
                }
                if found_end < found + min_match.sure_len {
                    rarely();
                    if found_end < found + MIN_TAKEN_LEN {
                        position += 1 + candidates.gap_from((position - candidates.start) as u8);
                        continue;
                    }
                    let back = text.equal_before(found, distance).leading_ones() as usize;
                    if !repeats.contains(&distance)
                        && !min_match.pays(found_end - literal_start.max(found - back), distance)
                    {
                        position = found + PASSED_OVER;
                        continue;
                    }
                }
                let mut start = found - text.equal_before(found, distance).leading_ones() as usize;
                if start + COMPARED_LEN == found {
                    rarely();
                    start -= text.common_len_before(
                        start,
                        distance,
                        last_start.max(state.literal_start),
                    );
                }
                let replaces_last = start < replaced_before;
                out.truncate(out.len() - usize::from(replaces_last));
                literal_start = select_unpredictable(replaces_last, last_start, literal_start);
                let start = start.max(literal_start);
                out.push(Sequence::new(start - literal_start, found_end - start, distance));
                (last_start, replaced_before) = (literal_start, start + LEFT_OVER + 1);
                repeats = [
                    distance,
                    select_unpredictable(distance == repeats[0], repeats[1], repeats[0]),
                ];
                (position, literal_start) = (found_end, found_end);
            }
        }
        ParseState { literal_start, position, repeats }
    })
}
