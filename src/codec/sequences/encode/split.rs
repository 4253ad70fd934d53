//! Cutting a block into sections where its statistics change.
//!
//! The block is first cut into small pieces. Then the two neighbours whose union costs least
//! beyond their own costs are joined, for as long as that saves more than a section's tables.

use alloc::vec::Vec;

use crate::Error;
use crate::codec::sequences::symbols::{LONG_MATCH, LONG_RUN, Recent, code_length, token};
use crate::codec::sequences::{
    DISTANCES, LENGTHS, LITERALS, MAX_LITERALS, MAX_SEQUENCES, STREAMS, Sequence, TOKENS,
};
use crate::util::buffer::try_grow;
use crate::util::cpu::dispatch;
use crate::util::histogram::Histogram;

/// Pieces joined at a time, which bounds memory and the quadratic search.
const MAX_PIECES: usize = 128;
/// Bits for a section's counts and lanes, and half-bits for each symbol in its tables.
const SECTION_BITS: u64 = 300;
const HALF_BITS_PER_CODE: u64 = 5;

/// Where a section ends: at `position`, which lies in or before the run of that `sequence`.
#[derive(Clone, Copy)]
pub(crate) struct Cut {
    pub position: usize,
    pub sequence: usize,
}

#[derive(Clone)]
pub(crate) struct Counts(pub [Histogram; STREAMS]);

impl Counts {
    pub const EMPTY: Self = Self([Histogram::EMPTY; STREAMS]);

    /// Counts the symbols of `sequence`, its literals aside.
    #[inline]
    pub fn add_match(&mut self, sequence: Sequence, recent: &mut Recent) {
        let mut count = |stream: usize, symbol: u8| self.0[stream].0[usize::from(symbol)] += 1;
        count(TOKENS, token(sequence.run as usize, sequence.len as usize));
        count(DISTANCES, recent.code(sequence.distance).symbol);
        recent.note(sequence.distance, sequence.len);
        for (value, long) in [(sequence.run, LONG_RUN), (sequence.len, LONG_MATCH)] {
            // Without a branch, which would often be mispredicted.
            let symbol = code_length(value.saturating_sub(long as u32)).symbol;
            self.0[LENGTHS].0[usize::from(symbol)] += u32::from(value >= long as u32);
        }
    }

    fn joined(&self, other: &Self) -> Self {
        let mut sum = self.clone();
        sum.0.iter_mut().zip(&other.0).for_each(|(histogram, more)| histogram.add(more));
        sum
    }

    /// About what a section with these symbols takes, extra bits aside.
    fn bits(&self) -> u64 {
        if self.0[LITERALS].total() as usize > MAX_LITERALS
            || self.0[TOKENS].total() as usize > MAX_SEQUENCES
        {
            return u64::MAX / 4;
        }
        let stream = |histogram: &Histogram| {
            dispatch!({
                let tables = u64::from(histogram.used()) * HALF_BITS_PER_CODE / 2;
                histogram.entropy().max(histogram.total().into()) + tables
            })
        };
        SECTION_BITS + self.0.iter().map(stream).sum::<u64>()
    }
}

/// Literals that wait to be counted together. A loop for each run would mostly be mispredicted.
struct ShortRuns {
    bytes: [u8; Self::MOST + Self::LONGEST],
    len: usize,
}

impl ShortRuns {
    const LONGEST: usize = 32;
    /// Enough to pay for the set-up of a count.
    const MOST: usize = 4 << 10;
    const EMPTY: Self = Self { bytes: [0; Self::MOST + Self::LONGEST], len: 0 };

    /// Takes the first `len` bytes of `text`, for the `histogram`.
    #[inline(always)]
    fn add(&mut self, text: &[u8], len: usize, histogram: &mut Histogram) {
        let Some(wide) = text.get(..Self::LONGEST).filter(|_| len <= Self::LONGEST) else {
            return histogram.count(&text[..len]);
        };
        self.bytes[self.len..][..Self::LONGEST].copy_from_slice(wide);
        self.len += len;
        if self.len > Self::MOST {
            self.count(histogram);
        }
    }

    fn count(&mut self, histogram: &mut Histogram) {
        histogram.count(&self.bytes[..core::mem::take(&mut self.len)]);
    }
}

#[derive(Clone, Copy)]
struct Section {
    end: Cut,
    /// Its place in the list of counts.
    counts: usize,
    bits: u64,
    /// The bits of this piece joined with the next.
    joined_bits: u64,
}

#[derive(Default)]
pub(crate) struct Splitter {
    counts: Vec<Counts>,
    pieces: Vec<Section>,
    /// Only kept here so that its memory is reused.
    pub cuts: Vec<Cut>,
}

impl Splitter {
    /// Appends to `cuts` the end of each section of `block`, which is first cut into pieces of so many
    /// symbols.
    pub fn split(
        &mut self,
        block: &[u8],
        sequences: &[Sequence],
        mut recent: Recent,
        piece: usize,
        cuts: &mut Vec<Cut>,
    ) -> Result<(), Error> {
        let mut at = Cut { position: 0, sequence: 0 };
        if block.len() < 2 * piece {
            cuts.push(Cut { position: block.len(), sequence: sequences.len() });
            return Ok(());
        }
        // Literals of the current sequence that earlier pieces took.
        let (mut run_taken, mut short_runs) = (0, ShortRuns::EMPTY);
        while at.position < block.len() {
            let (mut counts, mut symbols) = (Counts::EMPTY, 0);
            while symbols < piece && at.position < block.len() {
                let sequence = sequences.get(at.sequence);
                let run = sequence.map_or(block.len() - at.position, |sequence| {
                    sequence.run as usize - run_taken
                });
                let taken = run.min(piece);
                short_runs.add(&block[at.position..], taken, &mut counts.0[LITERALS]);
                (at.position, symbols, run_taken) =
                    (at.position + taken, symbols + taken, run_taken + taken);
                if let Some(&sequence) = sequence.filter(|_| taken == run) {
                    counts.add_match(sequence, &mut recent);
                    at = Cut {
                        position: at.position + sequence.len as usize,
                        sequence: at.sequence + 1,
                    };
                    (symbols, run_taken) = (symbols + 2, 0);
                }
            }
            short_runs.count(&mut counts.0[LITERALS]);
            self.pieces.push(Section {
                end: at,
                counts: self.counts.len(),
                bits: counts.bits(),
                joined_bits: 0,
            });
            try_grow(&mut self.counts, 1)?;
            self.counts.push(counts);
            if self.pieces.len() == MAX_PIECES || at.position == block.len() {
                self.join_pieces();
                cuts.extend(self.pieces.drain(..).map(|piece| piece.end));
                self.counts.clear();
            }
        }
        Ok(())
    }

    fn join_pieces(&mut self) {
        (0..self.pieces.len()).for_each(|index| self.price_join(index));
        loop {
            let savings = self
                .pieces
                .windows(2)
                .map(|pair| (pair[0].bits + pair[1].bits).checked_sub(pair[0].joined_bits));
            let Some((Some(_), index)) = savings.zip(0..).max() else { return };
            let next = self.pieces.remove(index + 1);
            let piece = &mut self.pieces[index];
            self.counts[piece.counts] = self.counts[piece.counts].joined(&self.counts[next.counts]);
            (piece.end, piece.bits) = (next.end, piece.joined_bits);
            (index.saturating_sub(1)..=index).for_each(|index| self.price_join(index));
        }
    }

    fn price_join(&mut self, index: usize) {
        if let [piece, next, ..] = &mut self.pieces[index..] {
            piece.joined_bits = self.counts[piece.counts].joined(&self.counts[next.counts]).bits();
        }
    }
}
