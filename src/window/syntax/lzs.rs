//! The tokens of Stac LZS (ANSI X3.241).

use core::hint::select_unpredictable;

use super::{Bounds, COMMON_LEN, Code, Glimpse, LITERAL_BITS, Overlap, Syntax, Token};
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

/// What a token's first two bits, and the eight where a length code would start, say about it.
struct Shapes {
    widths: [u8; 1024],
    lens: [u8; 1024],
    /// Isolate the distance, once the first two bits are shifted out.
    distance_shifts: [u8; 1024],
    /// With a distance below these, the token is not a common one.
    least_distances: [u16; 1024],
}

static SHAPES: Shapes = {
    let mut shapes = Shapes {
        widths: [LITERAL_BITS as u8; 1024],
        lens: [1; 1024],
        distance_shifts: [0; 1024],
        least_distances: [0; 1024],
    };
    let mut index = 0b10 << 8;
    while index < 1024 {
        let (head, code) =
            (if index >> 8 == 0b11 { NEAR_BITS } else { FAR_BITS } as u8, index as u8);
        let len = match code >> 4 {
            0..=11 => (code >> 6) + 2,
            12..=14 => (code >> 4) - 7,
            _ => (code & 15) + 8,
        };
        shapes.widths[index] = head + LENGTH_CODES[len as usize].1;
        shapes.lens[index] = len;
        shapes.distance_shifts[index] = 66 - head;
        shapes.least_distances[index] =
            if len as usize <= COMMON_LEN { len as u16 } else { u16::MAX };
        index += 1;
    }
    shapes
};

/// The token at the top of `bits`, up to eight bits of length code, and its index in [`SHAPES`].
#[inline(always)]
fn read_head(bits: u64) -> (Token, usize) {
    let near_shift = bits >> 60 & 4;
    let index = (bits >> 54 & 0x300) as usize + usize::from((bits >> 43 >> near_shift) as u8);
    let distance = (bits << 2).wrapping_shr(SHAPES.distance_shifts[index].into()) as usize;
    let len = SHAPES.lens[index].into();
    (Token { len, distance, byte: (bits >> 55) as u8, is_literal: bits >> 63 == 0 }, index)
}

/// `WINDOW` is 2047, or 2048 for the variant that spells that distance as a far 0.
#[derive(Clone, Copy, Default)]
pub(crate) struct Lzs<const WINDOW: usize = MAX_FAR> {
    /// The distance of a match whose length is still being read, or 0. Lengths have no limit, so a
    /// long match is handed on in pieces.
    open_distance: usize,
}

impl<const WINDOW: usize> Lzs<WINDOW> {
    /// Lengthens a match that has taken `width` of `bits` by the nibbles that follow.
    #[inline(always)]
    fn read_more_length(&mut self, mut token: Token, bits: u64, width: u32) -> Code {
        let full = ((bits << width).leading_ones() / 4).min((52 - width) / 4);
        let last = (bits << (width + 4 * full) >> 60) as usize;
        token.len += 15 * full as usize + last;
        self.open_distance = if last == 15 { token.distance } else { 0 };
        Code::Token(token, width + 4 * full + 4)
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
            for _ in 0..rest / 15 / 8 {
                out.put(u32::MAX.into(), 32);
            }
            let width = 4 * (rest / 15 % 8) as u32;
            out.put((1 << width) - 1, width);
            out.put(rest as u64 % 15, 4);
        }
    }

    fn write_end(&mut self, out: &mut MsbWriter<'_>) {
        out.put(END_MARKER, NEAR_BITS);
    }

    #[inline(always)]
    fn read(&mut self, bits: u64, _position: usize) -> Code {
        if self.is_inside_match() {
            return self.read_more_length(Token::copy(self.open_distance, 0), bits, 0);
        }
        if bits >> 55 == END_MARKER {
            return Code::End(NEAR_BITS);
        }
        let (mut token, index) = read_head(bits);
        let width = SHAPES.widths[index].into();
        if token.distance == 0 && WINDOW > MAX_FAR {
            token.distance = WINDOW;
        }
        if token.len == LONG {
            self.read_more_length(token, bits, width)
        } else {
            Code::Token(token, width)
        }
    }

    #[inline(always)]
    fn read_common(&mut self, bits: u64, _position: usize) -> Glimpse {
        // The next token waits for this width, and a shift is quicker than a load. Each constant has
        // a nibble for each way that a length code can start: the token's width beyond nine.
        const NEAR: u64 = 0x8444_2222_2222_2222;
        const FAR: u64 = 0xC888_6666_6666_6666;
        let (token, index) = read_head(bits);
        let extras = select_unpredictable(
            token.is_literal,
            0,
            select_unpredictable(bits & 1 << 62 != 0, NEAR, FAR),
        );
        let width = LITERAL_BITS + (extras >> (bits >> 45 >> (bits >> 60 & 4) & 60) & 15) as u32;
        Glimpse { token, width, is_common: token.distance >= SHAPES.least_distances[index].into() }
    }

    #[inline(always)]
    fn common_bits(&self) -> u32 {
        FAR_BITS + 8
    }

    #[inline(always)]
    fn is_inside_match(&self) -> bool {
        self.open_distance != 0
    }
}
