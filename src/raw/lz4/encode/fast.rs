//! Level 1. It takes the first match that it finds, and writes it at once.

use super::writer::{LAST_LITERALS, LAST_MATCH_LIMIT, SequenceWriter};
use crate::codec::lz77::finder::single_hash::HashTable;
use crate::codec::lz77::finder::text::{COMPARED_LEN, Text};
use crate::raw::lz4::{MAX_DISTANCE, MIN_MATCH};
use crate::util::cpu::{dispatch, rarely};

/// The step grows by one for every `2^n` bytes without a match.
const SKIP_SHIFT: u32 = 5;

/// Writes the block, and returns its length.
pub(super) fn encode(table: &mut HashTable, mut writer: SequenceWriter<'_>) -> usize {
    dispatch!(move {
        let (mut table, whole) = (table.in_registers(), Text::new(writer.text));
        let text = Text::new(&writer.text[..whole.len().saturating_sub(LAST_LITERALS)]);
        let (mut position, stop) = (writer.literal_start, whole.len().saturating_sub(LAST_MATCH_LIMIT));
        while position < stop {
            // Two positions go through one branch, which is then right more often.
            let here = table.swap(whole.word(position), position);
            let later = table.swap(whole.word(position + 1), position + 1);
            let (here, later) = (here.less_one(), later.less_one());
            if here.min(later) >= MAX_DISTANCE {
                position += 2 + ((position - writer.literal_start) >> SKIP_SHIFT);
                continue;
            }
            let is_later = here >= MAX_DISTANCE;
            let (found, distance) = (position + usize::from(is_later), 1 + core::hint::select_unpredictable(is_later, later, here));
            let mut len = text.equal_from(found, distance).trailing_ones() as usize;
            if len == COMPARED_LEN {
                len += text.common_len(found + COMPARED_LEN - distance, found + COMPARED_LEN);
            } else if len < MIN_MATCH {
                rarely();
                position += 2;
                continue;
            }
            let back = text.equal_before(found, distance).leading_ones() as usize;
            let start = writer.literal_start.max(found - back);
            writer.add(start, found + len - start, distance);
            position = found + len;
            if position < stop {
                table.swap(whole.word(position - 2), position - 2);
            }
        }
        writer.finish()
    })
}
