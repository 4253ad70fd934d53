//! What `lz77` and `lzrr` share: sequences of literals and a match, their entropy coding, and the
//! parser that chooses them by cost.
//!
//! A payload is a run of sections. A section has four streams of byte symbols, each under its own
//! prefix code, and then the extra bits that some symbols call for.

mod decode;
mod defaults;
pub(super) mod encode;
mod initial;
mod symbols;
mod thinning;

pub(super) use decode::batch::{Batch, SEQUENCES_AHEAD};
pub(super) use decode::reader::{SectionReader, decoder_memory};
pub(super) use encode::prices::BIT;
pub(super) use encode::writer::{Sections, SequenceWriter};
pub(super) use initial::{EntropyTrainer, InitialState};
pub(super) use symbols::MIN_MATCH;
pub(super) use thinning::SectionForm;

/// The most sequences and the most literals in one section. They bound the decoder's memory.
const MAX_SEQUENCES: usize = 1 << 17;
const MAX_LITERALS: usize = 1 << 20;

/// The streams of a section, in the order in which they are written.
const LITERALS: usize = 0;
const TOKENS: usize = 1;
const LENGTHS: usize = 2;
const DISTANCES: usize = 3;
const STREAMS: usize = 4;
/// Those that have one symbol for each sequence, and can be [thinned](thinning).
const THINNABLE: [usize; 2] = [TOKENS, DISTANCES];

/// The orders of the Golomb codes for the number of literals, of sequences and of long lengths.
const COUNT_ORDERS: [u32; 3] = [4, 2, 1];

/// A match. `distance` is at least 1; `lzrr` folds the direction into it.
#[derive(Clone, Copy, Default, Debug)]
pub(crate) struct Match {
    pub len: u32,
    pub distance: u32,
}

impl Match {
    #[inline(always)]
    pub fn new(len: usize, distance: usize) -> Self {
        Self { len: len as u32, distance: distance as u32 }
    }
}

/// A run of literals, and the match after it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sequence {
    pub run: u32,
    pub len: u32,
    pub distance: u32,
}

impl Sequence {
    #[inline(always)]
    pub fn new(run: usize, len: usize, distance: usize) -> Self {
        Self { run: run as u32, len: len as u32, distance: distance as u32 }
    }
}
