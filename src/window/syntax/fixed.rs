//! Tokens of fixed widths: a flag bit, then a byte, or a source and a length. Codec `lzss` is one
//! such syntax, and several foreign formats are others.
//!
//! ```text
//! literal   | flag | byte: 8 bits |
//! match     | flag | source: `source_bits` | length - `len_bias`: `len_bits` |
//! ```

use core::hint::select_unpredictable;

use super::{
    Bounds, Glimpse, LITERAL_BITS, Lexeme, Literals, Overlap, ROUND_BITS, STEP_LITERALS, Syntax,
    Token, flag, literal, store_singly,
};
use crate::options::LzssShape;
use crate::util::bits::MsbWriter;

/// What sets one dialect of fixed widths apart from the others. `window` is 2 to the width of the
/// source field.
pub(crate) trait Layout: Copy + Send + Sync + 'static {
    /// The flag bit of a literal.
    const LITERAL_FLAG: u64;
    const OVERLAP: Overlap = Overlap::Allowed;

    /// The source field for a match; only its low bits count.
    fn source(&self, distance: usize, position: usize, window: usize) -> usize;

    /// The distance that a source field stands for: at most `window`, and 0 if it is invalid.
    fn distance(&self, source: usize, position: usize, window: usize) -> usize;
}

/// The source field is the distance less one.
#[derive(Clone, Copy)]
pub(crate) struct Backward<const LITERAL_FLAG: u64>;

impl<const LITERAL_FLAG: u64> Layout for Backward<LITERAL_FLAG> {
    const LITERAL_FLAG: u64 = LITERAL_FLAG;

    #[inline(always)]
    fn source(&self, distance: usize, _position: usize, _window: usize) -> usize {
        distance.wrapping_sub(1)
    }

    #[inline(always)]
    fn distance(&self, source: usize, _position: usize, _window: usize) -> usize {
        source + 1
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Fixed<L> {
    pub layout: L,
    pub source_bits: u32,
    pub len_bits: u32,
    /// The length that a field of 0 stands for.
    pub len_bias: usize,
    /// What an encoder may use.
    pub max_distance: usize,
    pub min_len: usize,
    pub max_len: usize,
}

pub(crate) type Lzss = Fixed<Backward<0>>;

impl Lzss {
    pub fn new(LzssShape { window, min_match, max_match }: LzssShape) -> Self {
        let width = |values: usize| values.next_power_of_two().ilog2();
        Self {
            layout: Backward,
            source_bits: width(window),
            len_bits: width(max_match - min_match + 1),
            len_bias: min_match,
            max_distance: window,
            min_len: min_match,
            max_len: max_match,
        }
    }
}

impl<L: Layout> Fixed<L> {
    /// The distance and the length of the match at the top of `bits`.
    #[inline(always)]
    fn fields(&self, bits: u64, position: usize) -> (usize, usize) {
        let (unflagged, field_bits) = (bits << 1, self.width() - 1);
        let fields = (unflagged >> (u64::BITS - field_bits)) as usize;
        let distance = self.layout.distance(fields >> self.len_bits, position, self.window());
        (distance, (fields & ((1 << self.len_bits) - 1)) + self.len_bias)
    }

    #[inline(always)]
    fn width(&self) -> u32 {
        1 + self.source_bits + self.len_bits
    }
}

impl<L: Layout> Syntax for Fixed<L> {
    #[inline(always)]
    fn window(&self) -> usize {
        1 << self.source_bits
    }

    #[inline(always)]
    fn bounds(&self) -> Bounds {
        Bounds {
            overlap: L::OVERLAP,
            ..Bounds::flat(self.max_distance, self.min_len, self.max_len, self.width())
        }
    }

    #[inline(always)]
    fn match_bits(&self, _distance: usize, _len: usize) -> u32 {
        self.width()
    }

    #[inline(always)]
    fn write(&mut self, out: &mut MsbWriter<'_>, token: Token, position: usize) {
        let window = self.window();
        let source = self.layout.source(token.distance, position, window) & (window - 1);
        let flagged = source as u64 | (1 - L::LITERAL_FLAG) << self.source_bits;
        let code = flagged << self.len_bits | token.len.wrapping_sub(self.len_bias) as u64;
        out.put(
            select_unpredictable(
                token.is_literal,
                L::LITERAL_FLAG << 8 | u64::from(token.byte),
                code,
            ),
            select_unpredictable(token.is_literal, LITERAL_BITS, self.width()),
        );
    }

    #[inline(always)]
    fn read(&mut self, bits: u64, position: usize) -> Lexeme {
        let is_literal = flag(bits) == L::LITERAL_FLAG;
        let (distance, len) = self.fields(bits, position);
        Lexeme::Token(
            Token::either(is_literal, literal(bits, 0), distance, len),
            select_unpredictable(is_literal, LITERAL_BITS, self.width()),
        )
    }

    #[inline(always)]
    fn read_literals(&mut self, bits: u64, out: &mut [u8; STEP_LITERALS]) -> Literals {
        // f bbbbbbbb f bbbbbbbb f bbbbbbbb f bbbbbbbb: the flags of four literals in a row.
        const fn flag_after(literals: u32) -> u64 {
            1 << (u64::BITS - 1 - LITERAL_BITS * literals)
        }
        const FLAGS: u64 = flag_after(0) | flag_after(1) | flag_after(2) | flag_after(3);
        store_singly([0, 1, 2, 3].map(|earlier| literal(bits, earlier)), out);
        // The match after them has to lie within the same refill.
        let most = ((ROUND_BITS - self.width()) / LITERAL_BITS).min(STEP_LITERALS as u32);
        let match_flags = (bits ^ L::LITERAL_FLAG.wrapping_neg()) & FLAGS;
        let width = (match_flags | flag_after(most)).leading_zeros();
        // For fewer than eight literals of nine bits, dividing by 8 is as exact as by 9, and quicker.
        Literals { count: width as usize / 8, width }
    }

    #[inline(always)]
    fn read_common(&mut self, bits: u64, position: usize) -> Glimpse {
        let (distance, len) = self.fields(bits, position);
        Glimpse::new(flag(bits) != L::LITERAL_FLAG, distance, len, self.width())
    }
}
