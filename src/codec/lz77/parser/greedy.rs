//! The parser of the fastest level. It takes the first match that it finds, and enters few of the
//! positions within a match.

use alloc::vec::Vec;
use core::hint::select_unpredictable;

use super::min_match::{MIN_TAKEN_LEN, MinMatch};
use crate::codec::lz77::finder::single_hash::HashTable;
use crate::codec::lz77::finder::text::{COMPARED_LEN, ParseState, Text};
use crate::codec::sequences::Sequence;
use crate::util::cpu::{dispatch, rarely};

/// The step grows by one for every `2^n` bytes without a match.
const SKIP_SHIFT: u32 = 6;

pub(crate) fn parse(
    table: &mut HashTable,
    text: Text<'_>,
    state: ParseState,
    min_match: MinMatch,
    until: usize,
    out: &mut Vec<Sequence>,
) -> ParseState {
    dispatch!(move take_first(table, text, state, min_match, until, out))
}

/// As a function of its own, it tells the compiler that its arguments do not overlap.
#[inline(always)]
fn take_first(
    table: &mut HashTable,
    text: Text<'_>,
    state: ParseState,
    min_match: MinMatch,
    until: usize,
    out: &mut Vec<Sequence>,
) -> ParseState {
    let (mut table, end) = (table.in_registers(), text.key_end());
    let ParseState { mut literal_start, mut position, mut repeats } = state.within_text();
    let stop = end.saturating_sub(1).min(until);
    while position < stop {
        // Two positions go through one branch, which is then right more often. No key has more
        // than seven bytes, so one word holds both.
        let word = text.word(position);
        let next = word >> 8;
        let (here, later) = (table.swap(word, position), table.swap(next, position + 1));
        let is_repeat = text.half_word(position + 1 - repeats[0]) == next as u32;
        let candidate = here.or(later).get();
        if !is_repeat & candidate.is_none() {
            position += 2 + ((position - literal_start) >> SKIP_SHIFT);
            continue;
        }
        let distance = select_unpredictable(is_repeat, repeats[0], candidate.unwrap_or(0));
        let found = position + usize::from(is_repeat | here.get().is_none());
        let mut len = text.equal_from(found, distance).trailing_ones() as usize;
        if len == COMPARED_LEN {
            len += text.common_len(found + COMPARED_LEN - distance, found + COMPARED_LEN);
        } else if len < min_match.sure_len {
            rarely();
            let back = text.equal_before(found, distance).leading_ones() as usize;
            if len < MIN_TAKEN_LEN
                || !(repeats.contains(&distance)
                    || min_match.pays(len + back.min(found - literal_start), distance))
            {
                position += 2;
                continue;
            }
        }
        let start =
            literal_start.max(found - text.equal_before(found, distance).leading_ones() as usize);
        out.push(Sequence::new(start - literal_start, found + len - start, distance));
        (literal_start, repeats) = (found + len, [distance, repeats[0]]);
        if literal_start < end {
            for inside in [position + 2, literal_start - 2] {
                table.swap(text.word(inside), inside);
            }
        }
        position = literal_start;
    }
    ParseState { literal_start, position, repeats }
}
