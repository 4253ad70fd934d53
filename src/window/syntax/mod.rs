//! What a dialect tells the engine.

pub(crate) mod fixed;
mod lzs;

pub(crate) use fixed::Lzss;
pub(crate) use lzs::Lzs;

use core::hint::select_unpredictable;
use core::sync::atomic::{Ordering, compiler_fence};

use crate::util::bits::MsbWriter;
use crate::util::cpu::rarely;

/// Every dialect spends a flag and a byte on a literal.
pub(crate) const LITERAL_BITS: u32 = 9;

/// The longest match that takes a single copy.
pub(crate) const COMMON_LEN: usize = 16;

/// The most literals in a step of the fast loop.
pub(crate) const STEP_LITERALS: usize = 4;
/// The bits that the fast loop has after a refill.
pub(crate) const ROUND_BITS: u32 = 56;

/// A literal or a match. One flat type, so that the hot loops can pick between the two with
/// conditional moves: which comes next is as good as unpredictable.
#[derive(Clone, Copy, Default)]
pub(crate) struct Token {
    /// Bytes covered: 1 for a literal.
    pub len: usize,
    /// Meaningless in a literal.
    pub distance: usize,
    /// Meaningless in a match.
    pub byte: u8,
    pub is_literal: bool,
}

impl Token {
    #[inline(always)]
    pub fn literal(byte: u8) -> Self {
        Self::either(true, byte, 1, 1)
    }

    #[inline(always)]
    pub fn copy(distance: usize, len: usize) -> Self {
        Self::either(false, 0, distance, len)
    }

    #[inline(always)]
    pub fn either(is_literal: bool, byte: u8, distance: usize, len: usize) -> Self {
        Self { len: select_unpredictable(is_literal, 1, len), distance, byte, is_literal }
    }
}

/// What stands at the front of the input, and how many bits it takes.
pub(crate) enum Lexeme {
    Token(Token, u32),
    /// The marker that ends a record. Padding to a whole byte follows it.
    End(u32),
}

/// The literals that lead a step of the fast loop: none or more, up to [`STEP_LITERALS`].
pub(crate) struct Literals {
    pub count: usize,
    /// The bits to drop before the second half of the step.
    pub width: u32,
}

/// The flag of the token at the top of `bits`.
#[inline(always)]
fn flag(bits: u64) -> u64 {
    bits >> (u64::BITS - 1)
}

/// The byte of the literal that follows `earlier` others at the top of `bits`.
#[inline(always)]
fn literal(bits: u64, earlier: u32) -> u8 {
    (bits >> (u64::BITS - LITERAL_BITS * (earlier + 1))) as u8
}

/// Writes `bytes` to the front of `out`. Merged into one store, they take twice the instructions.
#[inline(always)]
fn store_singly<const N: usize>(bytes: [u8; N], out: &mut [u8; STEP_LITERALS]) {
    for (index, byte) in bytes.into_iter().enumerate() {
        out[index] = byte;
        compiler_fence(Ordering::Release);
    }
}

/// The match that ends a step of the fast loop, which is empty if none stands there. The loop turns
/// it away if it is longer than [`COMMON_LEN`] or than its distance.
pub(crate) struct Glimpse {
    pub distance: usize,
    pub len: usize,
    pub width: u32,
}

impl Glimpse {
    /// For dialects whose fields give a match in full.
    #[inline(always)]
    pub fn new(is_match: bool, distance: usize, len: usize, width: u32) -> Self {
        let len = select_unpredictable(is_match, len, 0);
        // A match with distance 0 is damage even if it is empty.
        if is_match & (distance == 0) {
            rarely();
            return Self { distance: 0, len: COMMON_LEN, width };
        }
        Self { distance, len, width: select_unpredictable(is_match, width, 0) }
    }
}

/// The matches that an encoder may use.
#[derive(Clone, Copy)]
pub(crate) struct Bounds {
    pub max_distance: usize,
    pub min_distance: usize,
    /// Distances up to this one are cheaper than the rest; 0 if all cost the same.
    pub near_distance: usize,
    /// At least 2, and long enough to beat literals.
    pub min_len: usize,
    pub max_len: usize,
    pub overlap: Overlap,
}

/// Whether a match may be longer than its distance.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Overlap {
    Allowed,
    Forbidden,
}

impl Bounds {
    /// The bounds of a dialect whose matches all take `match_bits`.
    #[inline(always)]
    pub fn flat(max_distance: usize, min_len: usize, max_len: usize, match_bits: u32) -> Self {
        Self {
            max_distance,
            min_distance: 1,
            near_distance: 0,
            min_len: min_len.max(2).max((match_bits / LITERAL_BITS) as usize + 1),
            max_len,
            overlap: Overlap::Allowed,
        }
    }

    #[inline(always)]
    pub fn forbids(&self, distance: usize, len: usize) -> bool {
        distance < self.min_distance || (self.overlap == Overlap::Forbidden && distance < len)
    }
}

/// A token syntax. The value also holds whatever state reading or writing it needs.
///
/// `position` is the number of bytes before the token, history given beforehand included. It is
/// exact up to 2^29 and right modulo 2^29 from there on.
pub(crate) trait Syntax: Copy + Send + Sync + 'static {
    /// Whether records end with [`Lexeme::End`], rather than with the input or at a known size.
    const HAS_END_MARKER: bool = false;
    /// The steps of the fast loop that [`ROUND_BITS`] are sure to last for: 1 or 2.
    const STEPS: usize = 1;

    /// The longest distance that the fields of a token can express.
    fn window(&self) -> usize;

    fn bounds(&self) -> Bounds;

    /// The cost of a match. It may rise with the length, at a steady rate from length 8 on and in
    /// steps no more than 15 apart; the optimal parser relies on that.
    fn match_bits(&self, distance: usize, len: usize) -> u32;

    fn write(&mut self, out: &mut MsbWriter<'_>, token: Token, position: usize);

    /// The bits from the reader's place to the end of the record, if no content is left.
    fn end_bits(&self) -> u32 {
        0
    }

    /// Writes whatever ends a record, short of the padding.
    fn write_end(&mut self, _out: &mut MsbWriter<'_>) {}

    /// Reads the code at the top of `bits`, which takes 56 bits at most. Missing bits are zeros;
    /// the caller sees from the width that the code was incomplete, and undoes the call.
    fn read(&mut self, bits: u64, position: usize) -> Lexeme;

    /// The first half of a step of the fast loop. It may leave anything in the rest of `out`.
    fn read_literals(&mut self, bits: u64, out: &mut [u8; STEP_LITERALS]) -> Literals;

    /// The second half. If one short copy does not make the match, the caller undoes the call and
    /// asks [`read`](Self::read).
    fn read_common(&mut self, bits: u64, position: usize) -> Glimpse;

    /// The most bits that may be left over where the input ends after a whole token.
    fn max_padding_bits(&self) -> u32 {
        7
    }

    /// Whether a match has been handed on only in part.
    #[inline(always)]
    fn is_inside_match(&self) -> bool {
        false
    }
}
