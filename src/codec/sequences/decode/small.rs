//! Reading the section of a short message.
//!
//! The general reader goes through some twenty loops and masks, each made for thousands of symbols.
//! On a few dozen, their starts and mispredicted ends take most of the time. This one has a loop for
//! each stream and one for the sequences. It declines whatever is unusual or wrong, and leaves that
//! to the general reader, which also names the fault.

use core::hint::select_unpredictable;
use core::ops::Range;
use core::sync::atomic::{Ordering, compiler_fence};

use super::batch::{Batch, PADDING, SEQUENCES_AHEAD};
use crate::codec::sequences::symbols::{
    ANCHOR, DISTANCE_RANGES, EXACT_LENGTHS, FIRST_PLAIN, LONG_MATCH, LONG_RUN, Recent, token_len,
    token_run,
};
use crate::codec::sequences::{DISTANCES, LENGTHS, LITERALS, STREAMS, TOKENS};
use crate::entropy::DecodeTable;
use crate::entropy::lanes::BURST;
use crate::util::bits::LsbReader;
use crate::util::cpu::rarely;

const MOST_SYMBOLS: usize = 255;
const MOST_SEQUENCES: usize = 64;

/// A section after its counts and codes.
pub(super) struct Section<'a> {
    pub bits: LsbReader<'a>,
    pub counts: [usize; STREAMS],
    pub tables: [&'a DecodeTable; STREAMS],
    pub recent: Recent,
}

pub(super) struct SmallReader {
    /// The four streams, one after another.
    symbols: [u8; 256 + PADDING],
    columns: [[u32; MOST_SEQUENCES + SEQUENCES_AHEAD]; 3],
}

impl Default for SmallReader {
    fn default() -> Self {
        Self { symbols: [0; 256 + PADDING], columns: [[0; MOST_SEQUENCES + SEQUENCES_AHEAD]; 3] }
    }
}

impl SmallReader {
    /// Whether a section with these counts, in a payload of `payload_len` bytes, is worth a try.
    #[inline(always)]
    pub fn suits(counts: [usize; STREAMS], payload_len: usize) -> bool {
        counts.iter().all(|&count| count <= MOST_SYMBOLS)
            && counts.iter().sum::<usize>() <= MOST_SYMBOLS
            && counts[TOKENS] <= MOST_SEQUENCES
            && payload_len >= 8
    }

    /// All of a section that [`suits`](Self::suits) it. `section` is then moved to its end.
    #[inline(always)]
    pub fn read(&mut self, section: &mut Section<'_>, room: usize) -> Option<Batch<'_>> {
        let [literals, count, excesses, _] = section.counts;
        let (tokens, lengths) = (literals, literals + count);
        let distances = lengths + excesses;
        let (mut bits, mut recent, tables) = (section.bits, section.recent, section.tables);
        self.read_stream(&mut bits, tables[LITERALS], 0..tokens, |_| false);
        let long_runs = self.read_stream(&mut bits, tables[TOKENS], tokens..lengths, |token| {
            token_run(token) == LONG_RUN
        });
        self.read_stream(&mut bits, tables[LENGTHS], lengths..distances, |_| false);
        self.read_stream(&mut bits, tables[DISTANCES], distances..distances + count, |_| false);

        let symbol = |index: usize| self.symbols[index % 256];
        let (mut next_run, mut next_len) = (lengths, lengths + long_runs);
        let (mut run_sum, mut len_sum, mut all_excesses) = (0, 0, 0);
        for index in 0..count.min(MOST_SEQUENCES) {
            let mut extended = |short: usize, long: usize, next: &mut usize| {
                let excess = select_unpredictable(short == long, symbol(*next), 0);
                (*next, all_excesses) = (*next + usize::from(short == long), all_excesses | excess);
                short + usize::from(excess)
            };
            let (token, code) = (symbol(tokens + index), symbol(distances + index));
            let run = extended(token_run(token), LONG_RUN, &mut next_run);
            let len = extended(token_len(token), LONG_MATCH, &mut next_len);

            let range = DISTANCE_RANGES.get(code);
            let mut distance = range.distance(bits.peek_anywhere());
            bits.skip(range.width);
            if (ANCHOR..FIRST_PLAIN).contains(&code) {
                rarely();
                distance = Recent::stepped(recent.anchor, code, distance);
            }
            distance = select_unpredictable(code < ANCHOR, recent.repeat(code), distance);
            recent.promote(code, distance);
            recent.anchor = select_unpredictable(len >= LONG_MATCH, distance, recent.anchor);

            for (column, value) in self.columns.iter_mut().zip([run as u32, len as u32, distance]) {
                column[index] = value;
            }
            (run_sum, len_sum) = (run_sum + run, len_sum + len);
        }
        let len = literals + len_sum;
        if next_len != distances || all_excesses >= EXACT_LENGTHS || !(1..=room).contains(&len) {
            return None;
        }
        bits.end()?;
        (section.bits, section.recent) = (bits, recent);
        let [runs, lens, distances] = &self.columns;
        Some(Batch {
            count,
            columns: [runs, lens, distances],
            literals: &self.symbols,
            trailing: literals.checked_sub(run_sum)?,
            len,
        })
    }

    /// Reads `range` of the symbols, and returns how many of them `is_counted`. The last burst goes
    /// past the end, which costs less than a branch would.
    #[inline(always)]
    fn read_stream(
        &mut self,
        bits: &mut LsbReader<'_>,
        table: &DecodeTable,
        range: Range<usize>,
        is_counted: impl Fn(u8) -> bool,
    ) -> usize {
        let (mut at, mut counted) = (range.start, 0);
        while at < range.end {
            let (mut word, left) = (bits.peek_anywhere(), range.end - at);
            let (mut width, mut widths) = (0, [0; BURST]);
            for (step, slot) in self.symbols[at % 256..][..BURST].iter_mut().enumerate() {
                let entry = table.look_up(word);
                (*slot, word, width) = (entry.0, word.wrapping_shr(entry.1), width + entry.1);
                widths[step] = width;
                // Without this the compiler gathers a burst in a vector register, which is slower.
                compiler_fence(Ordering::Release);
                counted += usize::from((step < left) & is_counted(entry.0));
            }
            bits.skip(widths[left.min(BURST) - 1]);
            at += BURST;
        }
        counted
    }
}
