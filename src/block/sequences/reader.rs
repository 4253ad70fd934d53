//! Reading sections.
//!
//! Each stream is decoded whole, in a loop of its own, and the counts are checked against each
//! other. What is left for the loop that copies is only to check distances.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::hint::select_unpredictable;

use super::defaults::{DEFAULT_CODES, DEFAULT_DECODE_TABLES};
use super::symbols::{
    ANCHOR, DISTANCE_RANGES, EXACT_LENGTHS, FIRST_PLAIN, LENGTH_SYMBOLS, LONG_MATCH, LONG_RUN,
    MIN_MATCH, Recent, length_range, token_len, token_run,
};
use super::{
    COUNT_ORDERS, DISTANCES, LENGTHS, LITERALS, MAX_LITERALS, MAX_SEQUENCES, STREAMS, Sequence,
    TOKENS,
};
use crate::Damage;
use crate::bits::LsbReader;
use crate::buffer::Buffer;
use crate::cpu::{dispatch, rarely};
use crate::entropy::lanes::Lanes;
use crate::entropy::{DecodeTable, Description, Lengths};

/// Bytes after the literals that a wide copy may read.
pub(crate) const PADDING: usize = 32;

/// Sequences by which a decoder may look ahead, to fetch the source of a match before its copy.
pub(crate) const LEAD: usize = 16;

/// An upper bound on a reader's memory for blocks of `len` bytes.
pub(crate) fn decoder_memory(len: u64) -> u64 {
    // A sequence has up to four symbols and three numbers, and vectors may double.
    let sequences = (len / MIN_MATCH as u64).min(MAX_SEQUENCES as u64);
    (STREAMS * size_of::<Code>()) as u64 + 2 * len.min(MAX_LITERALS as u64) + 2 * 16 * sequences
}

/// A decoded section. Only [`SectionReader`] makes one, and it guarantees that
///
/// - `distances` has one for each token, then [`LEAD`] more that mean nothing;
/// - `long_runs` has an excess for each token with a long run, and one more;
/// - `long_lens` has an excess for each token with a long match;
/// - `literals` holds all runs, then `trailing` more, then [`PADDING`];
/// - runs, matches and trailing literals add up to `len`.
#[non_exhaustive]
pub(crate) struct Section<'a> {
    pub literals: &'a [u8],
    pub tokens: &'a [u8],
    pub long_runs: &'a [u32],
    pub long_lens: &'a [u32],
    pub distances: &'a [u32],
    pub trailing: usize,
    pub len: usize,
}

impl Section<'_> {
    pub fn sequences(&self) -> impl Iterator<Item = Sequence> {
        let (mut long_runs, mut long_lens) = (self.long_runs.iter(), self.long_lens.iter());
        self.tokens.iter().zip(self.distances).map(move |(&token, &distance)| {
            let whole = |short: usize, long: usize, excesses: &mut core::slice::Iter<'_, u32>| {
                short as u32
                    + if short == long {
                        *excesses.next().expect("the reader counted them")
                    } else {
                        0
                    }
            };
            let run = whole(token_run(token), LONG_RUN, &mut long_runs);
            Sequence { run, len: whole(token_len(token), LONG_MATCH, &mut long_lens), distance }
        })
    }
}

/// A code that the stream has described.
struct Code {
    lengths: Lengths,
    table: DecodeTable,
}

#[derive(Default)]
pub(crate) struct SectionReader {
    /// Made when the first description comes, so a short message pays for none.
    codes: [Option<Box<Code>>; STREAMS],
    /// The streams that still have their default code.
    is_default: [bool; STREAMS],
    recent: Recent,
    streams: [Buffer; STREAMS],
    excesses: Vec<u32>,
    distances: Vec<u32>,
}

impl SectionReader {
    pub fn start_segment(&mut self) {
        (self.recent, self.is_default) = (Recent::INITIAL, [true; STREAMS]);
    }

    /// Takes a section of 1 to `room` bytes from the front of `payload`.
    pub fn read(&mut self, payload: &mut &[u8], room: usize) -> Result<Section<'_>, Damage> {
        let mut bits = LsbReader::new(payload);
        let [literals, sequences, excesses] = COUNT_ORDERS.map(|order| bits.take_number(order));
        for (name, count, most) in [
            ("the number of literals", literals, room.min(MAX_LITERALS)),
            ("the number of sequences", sequences, (room / MIN_MATCH).min(MAX_SEQUENCES)),
            ("the number of long lengths", excesses, sequences.saturating_mul(2)),
        ] {
            // No code is shorter than a bit.
            if count > most || count / 8 > payload.len() {
                return Err(Damage::field(name, count));
            }
        }
        self.read_codes(&mut bits)?;
        self.read_streams(&mut bits, [literals, sequences, excesses, sequences])?;

        let totals = dispatch(
            #[inline(always)]
            || TokenTotals::of(&self.streams[TOKENS]),
        );
        if totals.long_runs + totals.long_lens != excesses {
            return Err(Damage::field("the number of long lengths", excesses));
        }
        self.read_excesses(&mut bits)?;
        dispatch(
            #[inline(always)]
            || self.read_distances(&mut bits),
        );
        *payload = &payload[bits.end().ok_or(Damage::Payload)?..];

        let sum = |excesses: &[u32]| excesses.iter().map(|&excess| u64::from(excess)).sum::<u64>();
        let long_lens = &self.excesses[totals.long_runs..excesses];
        let runs = totals.runs as u64 + sum(&self.excesses[..totals.long_runs]);
        let len = (literals + totals.lens) as u64 + sum(long_lens);
        if runs > literals as u64 {
            return Err(Damage::field("the number of literals", literals));
        }
        if !(1..=room as u64).contains(&len) {
            return Err(Damage::Length { stated: room as u64, actual: len });
        }
        let [literal_stream, tokens, ..] = &mut self.streams;
        Ok(Section {
            literals: literal_stream.with_spare(PADDING),
            tokens,
            long_runs: &self.excesses[..=totals.long_runs],
            long_lens,
            distances: &self.distances[..sequences + LEAD],
            trailing: literals - runs as usize,
            len: len as usize,
        })
    }

    fn read_codes(&mut self, bits: &mut LsbReader<'_>) -> Result<(), Damage> {
        if bits.take(1) == 0 {
            return Ok(());
        }
        for (stream, default) in DEFAULT_CODES.iter().enumerate() {
            if bits.take(1) == 1 {
                let blank = || Box::new(Code { lengths: Lengths::NONE, table: DecodeTable::EMPTY });
                let code = self.codes[stream].get_or_insert_with(blank);
                if core::mem::take(&mut self.is_default[stream]) {
                    code.lengths.clone_from(default);
                }
                Description::read(bits, &mut code.lengths)?;
                code.table.load(&code.lengths)?;
            }
        }
        Ok(())
    }

    fn read_streams(
        &mut self,
        bits: &mut LsbReader<'_>,
        counts: [usize; STREAMS],
    ) -> Result<(), Damage> {
        let mut lanes = Lanes::open(bits, counts.iter().sum())?;
        for stream in [LITERALS, TOKENS, LENGTHS, DISTANCES] {
            let described = self.codes[stream].as_ref().filter(|_| !self.is_default[stream]);
            let table = described.map_or(&DEFAULT_DECODE_TABLES[stream], |code| &code.table);
            let (symbols, count) = (&mut self.streams[stream], counts[stream]);
            symbols.clear();
            lanes.read(bits, table, symbols.spare(count));
            symbols.advance(count);
        }
        lanes.close()
    }

    fn read_excesses(&mut self, bits: &mut LsbReader<'_>) -> Result<(), Damage> {
        let symbols = &self.streams[LENGTHS];
        self.excesses.resize(symbols.len() + 1, 0);
        for (excess, &symbol) in self.excesses.iter_mut().zip(symbols.iter()) {
            *excess = match symbol {
                0..EXACT_LENGTHS => symbol.into(),
                EXACT_LENGTHS..LENGTH_SYMBOLS => {
                    let (base, width) = length_range(symbol);
                    base + bits.take(width) as u32
                }
                _ => return Err(Damage::field("a length symbol", symbol)),
            };
        }
        Ok(())
    }

    /// Reads every distance as if it were plain, and lists those that are not. Most are, so the
    /// upkeep of recent distances is paid only for the rest.
    #[inline(always)]
    fn read_distances(&mut self, reader: &mut LsbReader<'_>) {
        let symbols = &self.streams[DISTANCES][..];
        if self.distances.len() < symbols.len() + LEAD {
            self.distances.resize(symbols.len() + LEAD, 0);
        }
        let (mut bits, mut named) = (*reader, [0u8; 256]);
        let mut history = History { recent: self.recent, promoted: 0, anchored: 0 };
        for (chunk, start) in symbols.chunks(254).zip((0..).step_by(254)) {
            let mut count = 0u8;
            let mut read = |word: &mut u64, symbol: u8, index: usize| {
                let range = DISTANCE_RANGES[usize::from(symbol)];
                let extra = *word & !u64::MAX.wrapping_shl(range as u32);
                *word = word.wrapping_shr(range as u32);
                named[usize::from(count)] = index as u8;
                count += u8::from(symbol < FIRST_PLAIN);
                (((range >> 8) + 4 * extra) as u32, range as u8)
            };
            // One load holds the extra bits of two distances.
            let (pairs, last) = chunk.as_chunks::<2>();
            let slots = self.distances[start..].as_chunks_mut::<2>().0;
            for (index, (pair, slot)) in pairs.iter().zip(slots).enumerate() {
                let mut word = bits.peek();
                let (first, second) =
                    (read(&mut word, pair[0], 2 * index), read(&mut word, pair[1], 2 * index + 1));
                *slot = [first.0, second.0];
                bits.skip((first.1 + second.1).into());
            }
            if let [symbol] = *last {
                let (distance, width) = read(&mut bits.peek(), symbol, chunk.len() - 1);
                self.distances[start + chunk.len() - 1] = distance;
                bits.skip(width.into());
            }
            for index in named[..count.into()].iter().map(|&index| start + usize::from(index)) {
                history.resolve(symbols[index], index, &self.streams[TOKENS], &mut self.distances);
            }
        }
        history.promote_plain(&self.distances[..symbols.len()]);
        history.update_anchor(&self.streams[TOKENS], &self.distances[..symbols.len()]);
        (*reader, self.recent) = (bits, history.recent);
    }
}

/// The recent distances, brought up to date only when they are asked for.
struct History {
    recent: Recent,
    /// The sequences that the repeats, and the anchor, take account of.
    promoted: usize,
    anchored: usize,
}

impl History {
    #[inline(always)]
    fn resolve(&mut self, symbol: u8, index: usize, tokens: &[u8], distances: &mut [u32]) {
        self.promote_plain(&distances[..index]);
        let [first, second, third] = self.recent.repeats;
        let mut distance = select_unpredictable(
            symbol == 0,
            first,
            select_unpredictable(symbol == 1, second, third),
        );
        if symbol >= ANCHOR {
            rarely();
            self.update_anchor(tokens, &distances[..index]);
            distance = Recent::stepped(self.recent.anchor, symbol, distances[index]);
        }
        self.recent.promote(symbol, distance);
        (distances[index], self.promoted) = (distance, index + 1);
    }

    /// Takes in the plain distances at the end of `distances`.
    #[inline(always)]
    fn promote_plain(&mut self, distances: &[u32]) {
        let (fresh, [_, second, third]) = (distances.len() - self.promoted, self.recent.repeats);
        let Some(&[c, b, a]) = distances.last_chunk() else {
            return distances[self.promoted..]
                .iter()
                .for_each(|&plain| self.recent.promote(FIRST_PLAIN, plain));
        };
        // The latest distance is the first repeat, however it was written.
        self.recent.repeats = [
            a,
            select_unpredictable(fresh == 0, second, b),
            select_unpredictable(fresh == 0, third, select_unpredictable(fresh == 1, second, c)),
        ];
    }

    fn update_anchor(&mut self, tokens: &[u8], distances: &[u32]) {
        let fresh = core::mem::replace(&mut self.anchored, distances.len())..distances.len();
        if let Some(index) =
            tokens[fresh.clone()].iter().rposition(|&token| token_len(token) == LONG_MATCH)
        {
            self.recent.anchor = distances[fresh.start + index];
        }
    }
}

/// What the tokens of a section add up to, excesses aside.
#[derive(Default)]
struct TokenTotals {
    runs: usize,
    lens: usize,
    long_runs: usize,
    long_lens: usize,
}

impl TokenTotals {
    #[inline(always)]
    fn of(tokens: &[u8]) -> Self {
        let mut totals = Self::default();
        // Sums over this many tokens fit 16 bits, which makes for wide vectors.
        for chunk in tokens.chunks(1024) {
            let (mut runs, mut lens, mut long_runs, mut long_lens) = (0u16, 0u16, 0u16, 0u16);
            for &token in chunk {
                runs += token_run(token) as u16;
                lens += token_len(token) as u16;
                long_runs += u16::from(token_run(token) == LONG_RUN);
                long_lens += u16::from(token_len(token) == LONG_MATCH);
            }
            totals.runs += usize::from(runs);
            totals.lens += usize::from(lens);
            totals.long_runs += usize::from(long_runs);
            totals.long_lens += usize::from(long_lens);
        }
        totals
    }
}
