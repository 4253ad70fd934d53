//! The dialects whose flags come eight to a byte, before their items: Okumura's of 1989, and LZ10.
//! An item is a literal byte, or two bytes for a match of 3 to 18 in a window of 4096.

use core::hint::select_unpredictable;

use crate::util::bits::MsbWriter;
use crate::window::syntax::{Bounds, Glimpse, Lexeme, Literals, STEP_LITERALS, Syntax, Token};

pub(crate) const WINDOW: usize = 4096;
const MIN_LEN: usize = 3;
const MATCH_BITS: u32 = 17;

/// The end of a flag byte that its first item's flag is at.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum First {
    Highest,
    Lowest,
}

impl First {
    /// A one in the place of the flag that `count` others come before.
    #[inline(always)]
    fn flag(self, count: u32) -> u32 {
        if self == Self::Highest { 1 << 31 >> count } else { 1 << count }
    }

    #[inline(always)]
    fn skip(self, flags: u32, count: u32) -> u32 {
        if self == Self::Highest { flags << count } else { flags >> count }
    }

    #[inline(always)]
    fn zeros(self, flags: u32) -> u32 {
        if self == Self::Highest { flags.leading_zeros() } else { flags.trailing_zeros() }
    }
}

/// How a dialect spells its flags and its matches.
pub(crate) trait Spelling: Copy + Send + Sync + 'static {
    const FIRST: First;
    /// The flag byte of eight literals.
    const LITERALS: u8;

    fn bounds(&self) -> Bounds;

    fn pack(distance: usize, len: usize, position: usize) -> u16;

    /// The distance, from 1 to [`WINDOW`], and the length.
    fn unpack(item: u16, position: usize) -> (usize, usize);
}

/// Positions are slots of the ring: the history given beforehand makes them so.
#[derive(Clone, Copy)]
pub(crate) struct Okumura {
    pub max_len: usize,
}

impl Spelling for Okumura {
    const FIRST: First = First::Lowest;
    const LITERALS: u8 = 0xFF;

    #[inline(always)]
    fn bounds(&self) -> Bounds {
        Bounds::flat(WINDOW - 1, MIN_LEN, self.max_len, MATCH_BITS)
    }

    #[inline(always)]
    fn pack(distance: usize, len: usize, position: usize) -> u16 {
        let slot = position.wrapping_sub(distance) % WINDOW;
        (slot << 8 | slot >> 8 << 4 | len.wrapping_sub(MIN_LEN)) as u16
    }

    #[inline(always)]
    fn unpack(item: u16, position: usize) -> (usize, usize) {
        let slot = usize::from(item >> 8) | usize::from(item >> 4) << 8;
        (position.wrapping_sub(slot + 1) % WINDOW + 1, usize::from(item & 15) + MIN_LEN)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Lz10 {
    pub min_distance: usize,
}

impl Spelling for Lz10 {
    const FIRST: First = First::Highest;
    const LITERALS: u8 = 0;

    #[inline(always)]
    fn bounds(&self) -> Bounds {
        Bounds { min_distance: self.min_distance, ..Bounds::flat(WINDOW, MIN_LEN, 18, MATCH_BITS) }
    }

    #[inline(always)]
    fn pack(distance: usize, len: usize, _position: usize) -> u16 {
        (len.wrapping_sub(MIN_LEN) << 12 | distance.wrapping_sub(1)) as u16
    }

    #[inline(always)]
    fn unpack(item: u16, _position: usize) -> (usize, usize) {
        (usize::from(item) % WINDOW + 1, usize::from(item >> 12) + MIN_LEN)
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Grouped<I> {
    items: I,
    /// Set for a match. Reading: those left, then a one as a marker; in the dialect's order, or the
    /// next token would wait for their reversal. Writing: the marker, then from the top those so far.
    flags: u32,
    /// Writing: the items that wait for their flag byte, in the low `held_bits`.
    held: u128,
    held_bits: u32,
}

impl<I: Spelling> Grouped<I> {
    pub fn reading(items: I) -> Self {
        Self { items, flags: I::FIRST.flag(0), held: 0, held_bits: 0 }
    }

    pub fn writing(items: I) -> Self {
        Self { flags: 1, ..Self::reading(items) }
    }

    /// Whether only the marker is left to read.
    #[inline(always)]
    fn is_spent(&self) -> bool {
        self.flags == I::FIRST.flag(0)
    }

    #[inline(always)]
    fn read_flags(bits: u64) -> u32 {
        let flags = u32::from((bits >> 56) as u8 ^ I::LITERALS);
        I::FIRST.flag(8) | if I::FIRST == First::Highest { flags << 24 } else { flags }
    }

    #[inline(always)]
    fn write_group(&mut self, out: &mut MsbWriter<'_>) {
        let flags = self.flags as u8 ^ I::LITERALS;
        out.put(if I::FIRST == First::Highest { flags } else { flags.reverse_bits() }.into(), 8);
        out.put_aligned(self.held << (128 - self.held_bits), self.held_bits);
        (self.flags, self.held_bits) = (1, 0);
    }
}

impl<I: Spelling> Syntax for Grouped<I> {
    #[inline(always)]
    fn window(&self) -> usize {
        WINDOW
    }

    #[inline(always)]
    fn bounds(&self) -> Bounds {
        self.items.bounds()
    }

    #[inline(always)]
    fn match_bits(&self, _distance: usize, _len: usize) -> u32 {
        MATCH_BITS
    }

    #[inline(always)]
    fn write(&mut self, out: &mut MsbWriter<'_>, token: Token, position: usize) {
        let item = select_unpredictable(
            token.is_literal,
            token.byte.into(),
            I::pack(token.distance, token.len, position),
        );
        let width = select_unpredictable(token.is_literal, 8, 16);
        self.held = self.held << (width & 31) | u128::from(item);
        self.held_bits += width;
        self.flags = self.flags << 1 | u32::from(!token.is_literal);
        if self.flags >= 1 << 8 {
            self.write_group(out);
        }
    }

    fn write_end(&mut self, out: &mut MsbWriter<'_>) {
        let unused = 8 - self.flags.ilog2();
        if unused < 8 {
            // Unused flags are zeros in the stream, whatever a zero means.
            self.flags = self.flags << unused | u32::from(I::LITERALS) >> (8 - unused);
            self.write_group(out);
        }
    }

    #[inline(always)]
    fn read(&mut self, mut bits: u64, position: usize) -> Lexeme {
        let mut width = 8;
        if self.is_spent() {
            self.flags = Self::read_flags(bits);
            (bits, width) = (bits << 8, 16);
        }
        let is_match = self.flags & I::FIRST.flag(0) != 0;
        self.flags = I::FIRST.skip(self.flags, 1);
        let (distance, len) = I::unpack((bits >> 48) as u16, position);
        Lexeme::Token(
            Token::either(!is_match, (bits >> 56) as u8, distance, len),
            width + 8 * u32::from(is_match),
        )
    }

    #[inline(always)]
    fn read_literals(&mut self, bits: u64, out: &mut [u8; STEP_LITERALS]) -> Literals {
        let is_spent = self.is_spent();
        let flags = select_unpredictable(is_spent, Self::read_flags(bits), self.flags);
        let flag_bits = select_unpredictable(is_spent, 8, 0);
        // The marker ends a run as a match does.
        let count = I::FIRST.zeros(flags | I::FIRST.flag(STEP_LITERALS as u32));
        self.flags = I::FIRST.skip(flags, count);
        *out = ((bits << flag_bits >> 32) as u32).to_be_bytes();
        Literals { count: count as usize, width: flag_bits + 8 * count }
    }

    #[inline(always)]
    fn read_common(&mut self, bits: u64, position: usize) -> Glimpse {
        let is_match = (self.flags & I::FIRST.flag(0) != 0) & !self.is_spent();
        self.flags = I::FIRST.skip(self.flags, is_match.into());
        let (distance, len) = I::unpack((bits >> 48) as u16, position);
        Glimpse::new(is_match, distance, len, 16)
    }

    /// Some encoders start a group before they know that no item follows.
    fn max_padding_bits(&self) -> u32 {
        if self.is_spent() { 8 } else { 0 }
    }
}
