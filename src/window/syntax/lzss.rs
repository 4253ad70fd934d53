//! The tokens of codec `lzss`: `0` and a byte, or `1`, a distance and a length of fixed widths.

use core::hint::select_unpredictable;

use super::{Bounds, Code, LITERAL_BITS, Syntax, Token};
use crate::bits::MsbWriter;
use crate::options::LzssShape;

#[derive(Clone, Copy)]
pub(crate) struct Lzss {
    shape: LzssShape,
    len_bits: u32,
    match_bits: u32,
}

impl Lzss {
    pub fn new(shape: LzssShape) -> Self {
        let width = |values: usize| values.next_power_of_two().ilog2();
        // A match shorter than a byte could pass for the padding at the end, or the other way round.
        let len_bits = width(shape.max_match - shape.min_match + 1)
            .max(7u32.saturating_sub(width(shape.window)));
        Self { shape, len_bits, match_bits: 1 + width(shape.window) + len_bits }
    }
}

impl Syntax for Lzss {
    #[inline(always)]
    fn window(&self) -> usize {
        self.shape.window.next_power_of_two()
    }

    #[inline(always)]
    fn bounds(&self) -> Bounds {
        let LzssShape { window, min_match, max_match } = self.shape;
        Bounds::flat(window, min_match, max_match, self.match_bits)
    }

    #[inline(always)]
    fn match_bits(&self, _distance: usize, _len: usize) -> u32 {
        self.match_bits
    }

    #[inline(always)]
    fn common_bits(&self) -> u32 {
        self.match_bits.max(LITERAL_BITS)
    }

    #[inline(always)]
    fn write(&mut self, out: &mut MsbWriter<'_>, token: Token, _position: usize) {
        let fields = token.distance.wrapping_sub(1) << self.len_bits
            | token.len.wrapping_sub(self.shape.min_match);
        let code = 1 << (self.match_bits - 1) | fields as u64;
        out.put(
            select_unpredictable(token.is_literal, token.byte.into(), code),
            select_unpredictable(token.is_literal, LITERAL_BITS, self.match_bits),
        );
    }

    #[inline(always)]
    fn read(&mut self, bits: u64, _position: usize) -> Code {
        let is_literal = bits >> 63 == 0;
        let fields = (bits << 1 >> (65 - self.match_bits)) as usize;
        let distance = (fields >> self.len_bits) + 1;
        let len = (fields & ((1 << self.len_bits) - 1)) + self.shape.min_match;
        Code::Token(
            Token::either(is_literal, (bits >> 55) as u8, distance, len),
            select_unpredictable(is_literal, LITERAL_BITS, self.match_bits),
        )
    }
}
