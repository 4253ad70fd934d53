//! Levels 2 to 9: the shortest path over the longest match that is known at each position.
//!
//! Every distance costs the same, so no other match is needed. And a match that is cut short only makes
//! the rest dearer, unless it then saves a byte of its length. So a position has three choices.

use alloc::vec::Vec;
use core::hint::select_unpredictable;
use core::ops::Range;

use super::writer::{LAST_LITERALS, LAST_MATCH_LIMIT, SequenceWriter, rest_len};
use crate::Error;
use crate::codec::lz77::finder::text::Text;
use crate::codec::sequences::Match;
use crate::raw::lz4::{LONG, MIN_MATCH};
use crate::util::cancel::Cancel;
use crate::util::cpu::{dispatch, rarely};

/// The positions that are weighed at a time, and those at their end that are weighed again with the next.
const CHUNK_LEN: usize = 16 << 10;
const UNSETTLED_LEN: usize = 256;
/// The price of a byte. A sequence costs one more, so of two equally short paths the one with fewer
/// sequences wins, which is quicker to decode.
const BYTE: u32 = 64;
/// The longest match without a further byte of length.
const SHORT_LEN: usize = MIN_MATCH + LONG - 1;

#[derive(Default)]
pub(super) struct PathParser {
    /// For each position of the chunk its longest match, and then the one to take there.
    matches: Vec<Match>,
    taken: Vec<Match>,
    /// From each position to the end of the chunk.
    costs: Vec<u32>,
}

impl PathParser {
    /// Writes the block, and returns its length. `find` appends the matches in a text at some positions.
    pub fn encode(
        &mut self,
        mut writer: SequenceWriter<'_>,
        cancel: &Cancel,
        mut find: impl FnMut(Range<usize>, &mut Vec<Match>) -> Result<(), Error>,
    ) -> Result<usize, Error> {
        let len = writer.text.len();
        let (mut start, stop) = (writer.literal_start, (len + 1).saturating_sub(LAST_MATCH_LIMIT));
        self.matches.clear();
        while start < stop {
            cancel.check()?;
            let end = stop.min(start + CHUNK_LEN);
            find(start + self.matches.len()..end, &mut self.matches)?;
            self.choose(Text::new(&writer.text[..len - LAST_LITERALS]), start);
            let settled = if end == stop { end - start } else { CHUNK_LEN - UNSETTLED_LEN };
            let taken = &self.taken[..];
            let mut offset = 0;
            while let Some(&Match { len, distance }) = taken[..settled].get(offset) {
                // In the place of a literal stands the length of its run.
                let found = offset + select_unpredictable(distance == 0, len as usize, 0);
                let Some(&Match { len, distance }) = taken[..settled].get(found) else {
                    offset = settled;
                    break;
                };
                writer.add(start + found, len as usize, distance as usize);
                offset = found + len as usize;
            }
            self.matches.drain(..offset.min(end - start));
            start += offset;
        }
        Ok(writer.finish())
    }

    /// Works backwards through the chunk at `start`.
    fn choose(&mut self, text: Text<'_>, start: usize) {
        let count = self.matches.len();
        self.taken.resize(count, Match::default());
        self.costs.resize(count + 1, 0);
        let (matches, taken, costs) =
            (&self.matches[..], &mut self.taken[..count], &mut self.costs[..=count]);
        dispatch!(move {
            let (mut cost, mut run, mut next_rest) = (0, 0, LONG as u32);
            let (bytes, mut later) = (text.bytes(), Match::new(0, 1));
            costs[count] = 0;
            for (offset, (&own, taken)) in matches.iter().zip(taken).enumerate().rev() {
                // A match is often found only some bytes after its start.
                let position = start + offset;
                let reaches = bytes.get(position.wrapping_sub(later.distance as usize)) == Some(&bytes[position]);
                let extended = Match { len: later.len + 1, ..later };
                later = select_unpredictable(reaches & (extended.len > own.len), extended, own);
                let (len, distance) = ((later.len as usize).min(text.len() - position), later.distance);
                let price = |len: usize| costs[count.min(offset + len)] + 3 * BYTE + 1;
                let (mut best, mut best_len) = (price(len), len);
                if len > SHORT_LEN {
                    rarely();
                    let rest = rest_len(len - MIN_MATCH);
                    let shorter = SHORT_LEN + 255 * (rest - 1);
                    let cut = price(shorter) + BYTE * (rest as u32 - 1);
                    best += BYTE * rest as u32;
                    // Beyond the chunk all seems free, so a match that reaches there is taken whole.
                    if cut < best && offset + len < count {
                        (best, best_len) = (cut, shorter);
                    }
                }
                run += 1;
                cost += BYTE;
                if run == next_rest {
                    rarely();
                    (cost, next_rest) = (cost + BYTE, next_rest + 255);
                }
                let wins = (len >= MIN_MATCH) & (best <= cost);
                *taken = Match {
                    len: select_unpredictable(wins, best_len as u32, run),
                    distance: select_unpredictable(wins, distance, 0),
                };
                (cost, run) = (select_unpredictable(wins, best, cost), select_unpredictable(wins, 0, run));
                next_rest = select_unpredictable(wins, LONG as u32, next_rest);
                costs[offset] = cost;
            }
        });
    }
}
