//! Finding where a block is *nearly* equal to the dictionary.
//!
//! Rebuilt machine code differs from the old in scattered addresses. The exact matches of an
//! ordinary parse show how the two line up; this grows them over the bytes that differ.

use alloc::vec::Vec;
use core::ops::Range;

use crate::codec::lz77::finder::history::MatchHistory;
use crate::codec::lz77::finder::long_range::LongMatch;

/// A match brings a new distance if it is this long, and so many of its bytes differ at the old one.
const MIN_SEED: usize = 12;
const WINNING_MARGIN: usize = 8;
/// A span is scored by its bytes that agree less those that differ. It ends at its best score, once
/// that has dropped by so much, and is kept if that was high enough.
const MAX_DROP: isize = 16;
const MIN_SCORE: isize = 12;

/// Appends to `spans` the near copies in `history.data[start..]`, given its exact `matches`.
pub(super) fn align(
    history: MatchHistory<'_>,
    start: usize,
    matches: &[LongMatch],
    spans: &mut Vec<LongMatch>,
) {
    let agrees = |position: usize, distance: usize| {
        history
            .dictionary_index(position, distance)
            .is_some_and(|index| history.dictionary[index] == history.data[position])
    };
    // The distance in force, from where it is, and the end of the last match that had it.
    let mut current: Option<LongMatch> = None;
    for seed in matches
        .iter()
        .filter(|seed| history.dictionary_index(seed.end - 1, seed.distance).is_some())
    {
        let Some(old) = &mut current else {
            current = (seed.len() >= MIN_SEED).then_some(LongMatch { start, ..*seed });
            continue;
        };
        if seed.distance == old.distance {
            old.end = seed.end;
            continue;
        }
        let differing = (seed.start..seed.end).filter(|&position| !agrees(position, old.distance));
        if differing.take(WINNING_MARGIN).count() < WINNING_MARGIN || seed.len() < MIN_SEED {
            continue;
        }
        // The change comes where the old distance has been right most often and the new one least.
        let (mut lead, mut best) = (0isize, (0, old.end));
        for position in old.end..seed.start {
            lead += isize::from(agrees(position, old.distance))
                - isize::from(agrees(position, seed.distance));
            best = best.max((lead, position + 1));
        }
        add_spans(history, old.start..best.1, old.distance, spans);
        *old = LongMatch { start: best.1, ..*seed };
    }
    if let Some(last) = current {
        add_spans(history, last.start..history.data.len(), last.distance, spans);
    }
}

/// Appends the parts of `territory` in which enough bytes agree at `distance`.
fn add_spans(
    history: MatchHistory<'_>,
    territory: Range<usize>,
    distance: usize,
    spans: &mut Vec<LongMatch>,
) {
    let first =
        territory.start.max((history.origin + distance).saturating_sub(history.dictionary.len()));
    let Some(index) = history.dictionary_index(first, distance) else { return };
    let (old, new) =
        (&history.dictionary[index..], history.data.get(first..territory.end).unwrap_or_default());
    let (mut score, mut peak, mut span, mut at) = (0, 0, 0..0, 0);
    let len = old.len().min(new.len());
    while at < len {
        let equal = crate::util::common_len::common_prefix(&old[at..], &new[at..]);
        (score, at) = (score + equal as isize, at + equal);
        if score > peak {
            (peak, span.end) = (score, at);
        }
        (score, at) = (score - 1, at + 1);
        if score < 0 || score < peak - MAX_DROP || at >= len {
            if peak >= MIN_SCORE {
                spans.push(LongMatch {
                    start: first + span.start,
                    end: first + span.end,
                    distance,
                });
            }
            (score, peak, span) = (0, 0, at..at);
        }
    }
}
