//! The parser of the fastest levels. It takes the first match that it finds, and enters few of the
//! positions within a match.

use alloc::vec::Vec;

use super::hashed::HashTable;
use super::text::{GLANCE, Parsed, Text};
use crate::block::sequences::Sequence;
use crate::cpu::{dispatch, rarely};

const MIN_LEN: usize = 4;
/// The step grows by one for every `2^n` bytes without a match.
const SKIP_SHIFT: u32 = 6;

pub(super) fn parse(
    table: &mut HashTable,
    text: Text<'_>,
    parsed: Parsed,
    until: usize,
    out: &mut Vec<Sequence>,
) -> Parsed {
    dispatch(
        #[inline(always)]
        || take_first(table, text, parsed, until, out),
    )
}

#[inline(always)]
fn take_first(
    table: &mut HashTable,
    text: Text<'_>,
    parsed: Parsed,
    until: usize,
    out: &mut Vec<Sequence>,
) -> Parsed {
    let (mut table, end) = (table.in_registers(), text.key_end());
    let Parsed { mut settled, mut repeats } = parsed.within_text();
    let (mut position, stop) = (settled, end.min(until));
    while position < stop {
        let word = text.word(position);
        let candidate = table.swap(word, position);
        let (found, distance) = if text.half_word(position + 1 - repeats[0]) == (word >> 8) as u32 {
            (position + 1, repeats[0])
        } else if let Some(distance) = candidate {
            (position, distance)
        } else {
            position += 1 + ((position - settled) >> SKIP_SHIFT);
            continue;
        };
        let mut len = text.glance(found, distance).trailing_ones() as usize;
        if len == GLANCE {
            len += text.common_len(found + GLANCE - distance, found + GLANCE);
        } else if len < MIN_LEN {
            rarely();
            position += 1;
            continue;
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
    Parsed { settled, repeats }
}
