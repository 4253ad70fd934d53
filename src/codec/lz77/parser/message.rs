//! The parser for a short message with a dictionary. The other fast parsers would first have to copy
//! the dictionary's tables, which takes longer than the message; this one only reads them.

use alloc::vec::Vec;

use crate::Error;
use crate::codec::lz77::finder::single_hash::HashTable;
use crate::codec::lz77::finder::text::Text;
use crate::codec::sequences::Sequence;
use crate::util::cpu::dispatch;

/// From here on, copying the tables costs little beside the parse.
pub(crate) const MAX_MESSAGE_LEN: usize = 4 << 10;

const LONG_KEY: usize = 8;
const SHORT_KEY: usize = 5;
/// The step grows by one for every `2^n` bytes without a match.
const MESSAGE_SKIP_SHIFT: u32 = 6;

/// The positions of a dictionary's prefix.
pub(crate) struct MessageIndex {
    long: HashTable,
    short: HashTable,
}

impl MessageIndex {
    /// A shorter prefix is not worth one.
    pub const MIN_PREFIX_LEN: usize = 2 * LONG_KEY;

    pub fn of(prefix: &[u8]) -> Result<Self, Error> {
        // Four times the entries would save up to 1% of the bytes, and cost a third of the speed in
        // cache misses.
        let (text, bits) = (Text::new(prefix), prefix.len().next_power_of_two().ilog2().min(17));
        let mut index = Self { long: HashTable::default(), short: HashTable::default() };
        index.long.reset(bits, LONG_KEY)?;
        index.short.reset(bits, SHORT_KEY)?;
        index.long.enter(text, 0..text.key_end() + 1);
        index.short.enter(text, 0..text.key_end() + 1);
        Ok(index)
    }
}

#[derive(Default)]
pub(crate) struct MessageParser {
    /// The positions of the message itself.
    own: HashTable,
}

impl MessageParser {
    /// Parses `text` from `start`, where the prefix of `index` ends. `repeat` is the last distance.
    pub fn parse(
        &mut self,
        index: &MessageIndex,
        text: Text<'_>,
        start: usize,
        repeat: u32,
        out: &mut Vec<Sequence>,
    ) -> Result<(), Error> {
        out.clear();
        self.own.reset((text.len() - start).max(64).ilog2(), SHORT_KEY)?;
        let repeat = if repeat as usize <= start { repeat as usize } else { 1 };
        dispatch!(self.take_greedily(index, text, start, repeat, out));
        Ok(())
    }

    #[inline(always)]
    fn take_greedily(
        &mut self,
        index: &MessageIndex,
        text: Text<'_>,
        start: usize,
        mut repeat: usize,
        out: &mut Vec<Sequence>,
    ) {
        let (mut own, mut position, mut literal_start) = (self.own.in_registers(), start, start);
        while position + SHORT_KEY <= text.len() {
            let word = text.padded_word(position);
            let own_candidate = own.swap(word, position).get();
            let is_repeat = text.padded_word(position - repeat) as u32 == word as u32;
            let distance = if is_repeat {
                repeat
            } else if let Some(distance) = index
                .long
                .find(word, position)
                .or(own_candidate)
                .or_else(|| index.short.find(word, position))
            {
                distance
            } else {
                position += 1 + ((position - literal_start) >> MESSAGE_SKIP_SHIFT);
                continue;
            };
            let (mut at, mut distance) = (position, distance);
            let mut len = text.common_len(position - distance, position);
            if len < 4 {
                position += 1;
                continue;
            }
            // A long match one byte on beats a short one here.
            if len < LONG_KEY
                && let Some(later) = index.long.find(text.padded_word(at + 1), at + 1)
                && let later_len = text.common_len(at + 1 - later, at + 1)
                && later_len > len
            {
                (at, distance, len) = (at + 1, later, later_len);
            }
            let before = text.common_len_before(at, distance, literal_start);
            out.push(Sequence::new(at - before - literal_start, len + before, distance));
            repeat = distance;
            (position, literal_start) = (at + len, at + len);
        }
    }
}
