//! The tokens of Stac LZS (ANSI X3.241).

use core::hint::select_unpredictable;

use super::{Bounds, Code, LITERAL_BITS, Overlap, Syntax, Token};
use crate::bits::MsbWriter;
use crate::cpu::rarely;

const MAX_NEAR: usize = 127;
const MAX_FAR: usize = 2047;
const NEAR_BITS: u32 = 2 + 7;
const FAR_BITS: u32 = 2 + 11;
/// A near match with distance 0.
const END_MARKER: u64 = 0b11 << 7;
/// The shortest length whose code goes on past eight bits, in nibbles worth up to 15 each.
const LONG: usize = 23;

/// The code and its width for each length up to [`LONG`], whose code is left open.
const LENGTH_CODES: [(u8, u8); LONG + 1] = {
    let mut codes = [(0, 0); LONG + 1];
    let mut len = 2;
    while len <= LONG as u8 {
        codes[len as usize] = match len {
            2..=4 => (len - 2, 2),
            5..=7 => (0b1100 + len - 5, 4),
            _ => (0b1111_0000 + (len - 8), 8),
        };
        len += 1;
    }
    codes
};

/// The length that each run of eight bits starts with.
const LENGTHS: [u8; 256] = {
    let mut lengths = [0; 256];
    let mut bits = 0;
    while bits < 256 {
        lengths[bits] = match bits >> 4 {
            0..=11 => (bits >> 6) + 2,
            12..=14 => (bits >> 4) - 7,
            _ => (bits & 15) + 8,
        } as u8;
        bits += 1;
    }
    lengths
};

/// The width of a length code by its first four bits, a nibble each. A shift is quicker than a
/// load, and the next token waits for this.
const LENGTH_WIDTHS: u64 = 0x8444_2222_2222_2222;

/// `WINDOW` is 2047, or 2048 for the variant that spells that distance as a far 0.
#[derive(Clone, Copy, Default)]
pub(crate) struct Lzs<const WINDOW: usize = MAX_FAR> {
    /// The distance of a match whose length is still being read, or 0. Lengths have no limit, so a
    /// long match is handed on in pieces.
    open_distance: usize,
}

impl<const WINDOW: usize> Lzs<WINDOW> {
    #[inline(always)]
    fn read_more_length(&mut self, bits: u64) -> Code {
        let full = (bits.leading_ones() / 4).min(13);
        let last = (bits << (4 * full) >> 60) as usize;
        let token = Token::copy(self.open_distance, 15 * full as usize + last);
        if last < 15 {
            self.open_distance = 0;
        }
        Code::Token(token, 4 * full + 4)
    }
}

impl<const WINDOW: usize> Syntax for Lzs<WINDOW> {
    const HAS_END_MARKER: bool = true;

    #[inline(always)]
    fn window(&self) -> usize {
        WINDOW
    }

    #[inline(always)]
    fn bounds(&self) -> Bounds {
        Bounds {
            max_distance: MAX_FAR,
            min_distance: 1,
            near_distance: MAX_NEAR,
            min_len: 2,
            max_len: usize::MAX,
            overlap: Overlap::Allowed,
        }
    }

    #[inline(always)]
    fn match_bits(&self, distance: usize, len: usize) -> u32 {
        let head = if distance <= MAX_NEAR { NEAR_BITS } else { FAR_BITS };
        match LENGTH_CODES[..LONG].get(len) {
            Some(&(_, width)) => head + u32::from(width),
            None => head + 8 + 4 * ((len as u32 - 8) / 15),
        }
    }

    #[inline(always)]
    fn write(&mut self, out: &mut MsbWriter<'_>, token: Token, _position: usize) {
        let is_near = token.distance <= MAX_NEAR;
        let head = select_unpredictable(is_near, 0b11 << 7, 0b10 << 11) | token.distance as u64;
        let head_bits = select_unpredictable(is_near, NEAR_BITS, FAR_BITS);
        let (len_code, len_bits) = LENGTH_CODES[token.len.min(LONG)];
        let code = head << len_bits | u64::from(len_code);
        out.put(
            select_unpredictable(token.is_literal, token.byte.into(), code),
            select_unpredictable(token.is_literal, LITERAL_BITS, head_bits + u32::from(len_bits)),
        );
        if token.len >= LONG {
            rarely();
            let rest = token.len - LONG;
            (0..rest / 15).for_each(|_| out.put(15, 4));
            out.put(rest as u64 % 15, 4);
        }
    }

    fn write_end(&mut self, out: &mut MsbWriter<'_>) {
        out.put(END_MARKER, NEAR_BITS);
    }

    #[inline(always)]
    fn read(&mut self, bits: u64, _position: usize) -> Code {
        if self.open_distance != 0 {
            rarely();
            return self.read_more_length(bits);
        }
        if bits >> 55 == END_MARKER {
            rarely();
            return Code::End(NEAR_BITS);
        }
        let is_literal = bits >> 63 == 0;
        let is_near = bits & 1 << 62 != 0;
        let head_bits = select_unpredictable(is_near, NEAR_BITS, FAR_BITS);
        let len_code = select_unpredictable(is_near, bits >> 47, bits >> 43) as u8;
        let mut distance = (bits << 2 >> (66 - head_bits)) as usize;
        if WINDOW > MAX_FAR {
            distance = (distance.wrapping_sub(1) & MAX_FAR) + 1;
        }
        let len_bits = (LENGTH_WIDTHS >> (len_code >> 4 << 2)) as u32 & 15;
        let len = usize::from(LENGTHS[usize::from(len_code)]);
        let token = Token::either(is_literal, (bits >> 55) as u8, distance, len);
        if token.len == LONG {
            rarely();
            self.open_distance = distance;
        }
        Code::Token(token, select_unpredictable(is_literal, LITERAL_BITS, head_bits + len_bits))
    }
}
