//! The tokens of Stac LZS (ANSI X3.241).
//!
//! ```text
//! literal   0 bbbbbbbb
//! near      1 1 ddddddd      length
//! far       1 0 ddddddddddd  length
//! length    00 to 10 for 2 to 4, 1100 to 1110 for 5 to 7, then 1111 and nibbles up to one below 15
//! ```

use core::hint::select_unpredictable;

use super::{
    Bounds, Glimpse, LITERAL_BITS, Lexeme, Literals, Overlap, ROUND_BITS, STEP_LITERALS, Syntax,
    Token, flag, literal, store_singly,
};
use crate::util::bits::MsbWriter;
use crate::util::cpu::rarely;

const MAX_NEAR: usize = 127;
const MAX_FAR: usize = 2047;
const FLAG_BITS: u32 = 2;
const NEAR_BITS: u32 = FLAG_BITS + 7;
const FAR_BITS: u32 = FLAG_BITS + 11;
const NEAR_FLAGS: u64 = 0b11 << (NEAR_BITS - FLAG_BITS);
const FAR_FLAGS: u64 = 0b10 << (FAR_BITS - FLAG_BITS);
/// The format has no limit, but OpenConnect's decoder counts a length in 16 bits.
const MAX_WRITTEN_LEN: usize = u16::MAX as usize;
/// A near match with distance 0.
const END_MARKER: u64 = NEAR_FLAGS;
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

/// How to read one kind of token: literal, far or near.
#[repr(align(2048))] // Indexing then takes a shift, not a multiplication.
struct TokenTable {
    /// By [`second_token`]: the bits that a match, or one or two literals, take.
    widths: [u8; 512],
    /// By the same: the number of those literals.
    counts: [u8; 512],
    /// By the byte after the distance: the length of a match.
    lens: [u8; 256],
}

impl TokenTable {
    const BLANK: Self = Self { widths: [0; 512], counts: [0; 512], lens: [0; 256] };

    const fn for_literals() -> Self {
        let (mut reading, mut index) = (Self::BLANK, 0);
        while index < 512 {
            let count = if index < 256 { 2 } else { 1 };
            (reading.counts[index], reading.widths[index]) = (count, count * LITERAL_BITS as u8);
            index += 1;
        }
        reading
    }

    const fn for_matches(head_bits: u32) -> Self {
        let (mut reading, mut index) = (Self::BLANK, 0);
        while index < 512 {
            let code = (index << (head_bits - NEAR_BITS) >> 1) as u8;
            reading.widths[index] = head_bits as u8 + LENGTH_CODES[decode_len(code)].1;
            reading.lens[index % 256] = decode_len(index as u8) as u8;
            index += 1;
        }
        reading
    }

    /// For the token at the top of `bits`.
    #[inline(always)]
    fn of(bits: u64) -> &'static Self {
        const READINGS: &[TokenTable; 4] = &[
            TokenTable::for_literals(),
            TokenTable::for_literals(),
            TokenTable::for_matches(FAR_BITS),
            TokenTable::for_matches(NEAR_BITS),
        ];
        &READINGS[(bits >> (u64::BITS - FLAG_BITS)) as usize]
    }
}

/// The distance of the match at the top of `bits`, and the byte after it.
#[inline(always)]
fn read_fields(bits: u64) -> (usize, u8) {
    // far:   1 0 ddddddddddd llllllll
    // near:  1 1 ddddddd llllllll ....
    const FAR_FIELDS_BITS: u32 = FAR_BITS - FLAG_BITS + u8::BITS;
    // The second flag bit says whether the fields are shorter.
    let surplus = (bits >> (u64::BITS - FLAG_BITS) & 1) * u64::from(FAR_BITS - NEAR_BITS);
    let fields = bits << FLAG_BITS >> (u64::BITS - FAR_FIELDS_BITS) >> surplus;
    ((fields >> 8) as usize, fields as u8)
}

/// The nine bits that follow a literal. In a match they hold the start of the length code.
#[inline(always)]
fn second_token(bits: u64) -> usize {
    (bits >> (u64::BITS - 2 * LITERAL_BITS)) as usize % (1 << LITERAL_BITS)
}

/// The length, up to [`LONG`], whose code `code` starts with.
const fn decode_len(code: u8) -> usize {
    (match code >> 4 {
        0..=11 => (code >> 6) + 2,
        12..=14 => (code >> 4) - 7,
        _ => (code & 15) + 8,
    }) as usize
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
    fn read_more_length(&mut self, mut token: Token, bits: u64, width: u32) -> Lexeme {
        // | `width` bits | `full` times 1111 | last: 4 bits |, all within what one refill gives.
        let full = ((bits << width).leading_ones() / 4).min((ROUND_BITS - width) / 4 - 1);
        let last = (bits << (width + 4 * full) >> (u64::BITS - 4)) as usize;
        token.len += 15 * full as usize + last;
        self.open_distance = if last == 15 { token.distance } else { 0 };
        Lexeme::Token(token, width + 4 * full + 4)
    }
}

impl<const WINDOW: usize> Syntax for Lzs<WINDOW> {
    const HAS_END_MARKER: bool = true;
    const STEPS: usize = 2;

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
            max_len: MAX_WRITTEN_LEN,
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
        let head = select_unpredictable(is_near, NEAR_FLAGS, FAR_FLAGS) | token.distance as u64;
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

    fn end_bits(&self) -> u32 {
        // A length whose last nibble was 15 is closed by a nibble of 0.
        NEAR_BITS + if self.is_inside_match() { 4 } else { 0 }
    }

    fn write_end(&mut self, out: &mut MsbWriter<'_>) {
        out.put(END_MARKER, NEAR_BITS);
    }

    #[inline(always)]
    fn read(&mut self, bits: u64, _position: usize) -> Lexeme {
        if self.is_inside_match() {
            return self.read_more_length(Token::copy(self.open_distance, 0), bits, 0);
        }
        if bits >> (u64::BITS - NEAR_BITS) == END_MARKER {
            return Lexeme::End(NEAR_BITS);
        }
        if flag(bits) == 0 {
            return Lexeme::Token(Token::literal(literal(bits, 0)), LITERAL_BITS);
        }
        let (distance, code) = read_fields(bits);
        let width = TokenTable::of(bits).widths[second_token(bits)].into();
        let distance = if distance == 0 && WINDOW > MAX_FAR { WINDOW } else { distance };
        let token = Token::copy(distance, decode_len(code));
        if token.len == LONG {
            self.read_more_length(token, bits, width)
        } else {
            Lexeme::Token(token, width)
        }
    }

    #[inline(always)]
    fn read_literals(&mut self, bits: u64, out: &mut [u8; STEP_LITERALS]) -> Literals {
        store_singly([literal(bits, 0), second_token(bits) as u8], out);
        // A step has literals or a match, never both, so that one load gives its whole width. The
        // next step waits for nothing else.
        Literals { count: TokenTable::of(bits).counts[second_token(bits)].into(), width: 0 }
    }

    #[inline(always)]
    fn read_common(&mut self, bits: u64, _position: usize) -> Glimpse {
        let reading = TokenTable::of(bits);
        let (distance, code) = read_fields(bits);
        let len = reading.lens[usize::from(code)].into();
        Glimpse { distance, len, width: reading.widths[second_token(bits)].into() }
    }

    #[inline(always)]
    fn is_inside_match(&self) -> bool {
        self.open_distance != 0
    }
}
