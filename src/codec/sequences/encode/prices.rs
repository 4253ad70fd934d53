//! What the optimal parser expects each symbol to cost, learned from its own recent choices.

use super::split::Counts;
use crate::codec::sequences::initial::InitialState;
use crate::codec::sequences::symbols::{
    LONG_MATCH, LONG_RUN, MIN_MATCH, Recent, code_length, token,
};
use crate::codec::sequences::{DISTANCES, LENGTHS, LITERALS, STREAMS, Sequence, TOKENS};
use crate::entropy::MAX_CODE_LEN;
use crate::util::cpu::dispatch;
use crate::util::histogram::{Histogram, log2_scaled};

/// Prices are in 256ths of a bit.
pub(crate) const BIT: u32 = 256;

/// A stream's counts are halved when they pass this, so that prices follow the data.
const MEMORY: u32 = 1 << 12;
/// So many of the bytes to come bear on the prices of literals, and so many of them count as one
/// that was chosen.
const FORESEEN_LEN: usize = 1024;
const FORESEEN_PER_CHOSEN: u32 = 4;
/// Symbols between two updates of the prices: few at first, when each tells much.
const FIRST_UPDATE: usize = 32;
const LATEST_UPDATE: usize = 512;

/// Half a count for every symbol keeps the unseen ones within reach.
#[inline(always)]
fn price(count: u32, total: u32) -> u32 {
    log2_scaled(2 * total + 64).saturating_sub(log2_scaled(2 * count + 1))
}

pub(crate) struct Prices {
    counts: Counts,
    symbols: [[u16; 256]; STREAMS],
    /// The part of a token's price that is due to its run. A path pays it as the run grows.
    runs: [u16; LONG_RUN + 1],
    fresh: usize,
    update_after: usize,
}

impl Prices {
    pub fn new(start: &InitialState) -> Self {
        let mut counts = Counts::EMPTY;
        // Trained codes are to be believed more than the defaults.
        let weight = if start.is_trained() { MEMORY / 2 } else { 512 };
        for (histogram, lengths) in counts.0.iter_mut().zip(start.lengths()) {
            histogram.0 = lengths.0.map(|len| weight >> len);
        }
        let mut prices = Self {
            counts,
            symbols: [[0; 256]; STREAMS],
            runs: [0; LONG_RUN + 1],
            fresh: 0,
            update_after: FIRST_UPDATE,
        };
        prices.update(&[]);
        prices
    }

    pub fn learn_literals(&mut self, literals: &[u8]) {
        self.counts.0[LITERALS].count(literals);
        self.fresh += literals.len();
    }

    pub fn learn_match(&mut self, sequence: Sequence, recent: &mut Recent) {
        self.counts.add_match(sequence, recent);
        self.fresh += 2;
    }

    /// Brings the prices up to date if enough has been learned. `coming` is the text not yet parsed.
    #[inline(always)]
    pub fn refresh(&mut self, coming: &[u8]) {
        if self.fresh >= self.update_after {
            (self.fresh, self.update_after) = (0, (2 * self.update_after).min(LATEST_UPDATE));
            self.update(coming);
        }
    }

    fn update(&mut self, coming: &[u8]) {
        for histogram in &mut self.counts.0 {
            while histogram.total() > MEMORY {
                histogram.0.iter_mut().for_each(|count| *count /= 2);
            }
        }
        // The parser learns only from its own choices. A look at the bytes to come lets it see a
        // literal that would be cheap if it were ever chosen, like the constant field of a record.
        let mut literals = Histogram::of(&coming[..coming.len().min(FORESEEN_LEN)]);
        literals.0.iter_mut().for_each(|count| *count /= FORESEEN_PER_CHOSEN);
        literals.add(&self.counts.0[LITERALS]);
        dispatch!({
            for (stream, prices) in self.symbols.iter_mut().enumerate() {
                let counts = if stream == LITERALS { &literals } else { &self.counts.0[stream] };
                let total = counts.total();
                for (slot, &count) in prices.iter_mut().zip(&counts.0) {
                    *slot = price(count, total).clamp(BIT, (MAX_CODE_LEN + 1) * BIT) as u16;
                }
            }
        });
        let tokens = &self.counts.0[TOKENS];
        let total = tokens.total();
        for run in 0..=LONG_RUN {
            let count =
                (MIN_MATCH..=LONG_MATCH).map(|len| tokens.0[usize::from(token(run, len))]).sum();
            self.runs[run] = price(count, total).min(MAX_CODE_LEN * BIT) as u16;
        }
    }

    #[inline(always)]
    fn symbol(&self, stream: usize, symbol: u8) -> u32 {
        self.symbols[stream][usize::from(symbol)].into()
    }

    #[inline(always)]
    fn excess(&self, value: usize, long: usize) -> u32 {
        value.checked_sub(long).map_or(0, |excess| {
            let coded = code_length(excess as u32);
            self.symbol(LENGTHS, coded.symbol) + coded.width * BIT
        })
    }

    #[inline(always)]
    pub fn literal(&self, byte: u8) -> u32 {
        self.symbol(LITERALS, byte)
    }

    /// What a path has paid ahead for a run of `run` literals.
    #[inline(always)]
    pub fn run(&self, run: usize) -> u32 {
        self.advance_on_token(run) + self.excess(run, LONG_RUN)
    }

    /// The part of [`run`](Self::run) that [`length`](Self::length) charges again.
    #[inline(always)]
    pub fn advance_on_token(&self, run: usize) -> u32 {
        self.runs[run.min(LONG_RUN)].into()
    }

    /// The token, and the excess of a long match.
    #[inline(always)]
    pub fn length(&self, run: usize, len: usize) -> u32 {
        self.symbol(TOKENS, token(run, len)) + self.excess(len, LONG_MATCH)
    }

    #[inline(always)]
    pub fn distance(&self, recent: &Recent, distance: u32) -> u32 {
        let coded = recent.code(distance);
        self.symbol(DISTANCES, coded.symbol) + coded.width * BIT
    }
}
