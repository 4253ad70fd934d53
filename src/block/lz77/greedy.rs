//! The parser of the fastest levels. It takes the first match that it finds, and enters few of the
//! positions within a match.

use alloc::vec::Vec;
use core::hint::select_unpredictable;

use super::hashed::HashTable;
use super::text::{GLANCE, Parsed, Text};
use super::worth::{SHORTEST_TAKEN, Worth};
use crate::block::sequences::Sequence;
use crate::cpu::{dispatch, rarely};

/// The step grows by one for every `2^n` bytes without a match.
const SKIP_SHIFT: u32 = 6;

pub(super) fn parse(
    table: &mut HashTable,
    text: Text<'_>,
    parsed: Parsed,
    worth: Worth,
    until: usize,
    out: &mut Vec<Sequence>,
) -> Parsed {
    dispatch(
        #[inline(always)]
        || take_first(table, text, parsed, worth, until, out),
    )
}

#[inline(always)]
fn take_first(
    table: &mut HashTable,
    text: Text<'_>,
    parsed: Parsed,
    worth: Worth,
    until: usize,
    out: &mut Vec<Sequence>,
) -> Parsed {
    let (mut table, end) = (table.in_registers(), text.key_end());
    let Parsed { mut settled, mut position, mut repeats } = parsed.within_text();
    let stop = end.saturating_sub(1).min(until);
    while position < stop {
        // Two positions go through one branch, which is then right more often.
        let (word, next) = (text.word(position), text.word(position + 1));
        let (here, later) = (table.swap(word, position), table.swap(next, position + 1));
        let is_repeat = text.half_word(position + 1 - repeats[0]) == next as u32;
        let candidate = here.or(later).get();
        if !is_repeat & candidate.is_none() {
            position += 2 + ((position - settled) >> SKIP_SHIFT);
            continue;
        }
        let distance = select_unpredictable(is_repeat, repeats[0], candidate.unwrap_or(0));
        let found = position + usize::from(is_repeat | here.get().is_none());
        let mut len = text.glance(found, distance).trailing_ones() as usize;
        if len == GLANCE {
            len += text.common_len(found + GLANCE - distance, found + GLANCE);
        } else if len < worth.sure_len {
            rarely();
            let back = text.glance_back(found, distance).leading_ones() as usize;
            if len < SHORTEST_TAKEN
                || !(repeats.contains(&distance)
                    || worth.pays(len + back.min(found - settled), distance))
            {
                position += 2;
                continue;
            }
        }
        let start = settled.max(found - text.glance_back(found, distance).leading_ones() as usize);
        out.push(Sequence::new(start - settled, found + len - start, distance));
        (settled, repeats) = (found + len, [distance, repeats[0]]);
        if settled < end {
            for inside in [position + 2, settled - 2] {
                table.swap(text.word(inside), inside);
            }
        }
        position = settled;
    }
    Parsed { settled, position, repeats }
}
