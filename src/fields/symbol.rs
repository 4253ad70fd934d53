//! An integer as a symbol for the entropy coder, and raw bits.
//!
//! Small integers are their own symbols. A larger one gives its two leading bits and their place to
//! the symbol, and the rest is taken for noise. So a list needs one prefix code, whatever its range.

use core::hint::select_unpredictable;

/// The integers below this have no raw bits.
pub(super) const DIRECT: u64 = 128;
pub(super) const SYMBOLS: usize = DIRECT as usize + 2 * (64 - DIRECT.ilog2() as usize);

/// What a list can hold. Ids, codes and places are narrow, which saves memory and widens vectors.
pub(super) trait Integer:
    Copy + Default + Ord + Into<u64> + core::ops::BitOr<Output = Self>
{
    const MAX: u64;

    fn wrapping(value: u64) -> Self;

    #[inline(always)]
    fn saturating(value: u64) -> Self {
        Self::wrapping(value.min(Self::MAX))
    }

    #[inline(always)]
    fn index(self) -> usize {
        self.into() as usize
    }
}

macro_rules! integers {
    ($($type:ty),+) => {
        $(impl Integer for $type {
            const MAX: u64 = <$type>::MAX as u64;

            #[inline(always)]
            fn wrapping(value: u64) -> Self {
                value as Self
            }
        })+
    };
}

integers!(u16, u32, u64);

/// The symbol, and the number of low bits that it leaves out.
#[inline(always)]
pub(super) fn split(value: u64) -> (u8, u32) {
    let width = (value | 2).ilog2() - 1;
    let symbol = DIRECT - 2 * u64::from(DIRECT.ilog2()) + 2 * u64::from(width) + (value >> width);
    select_unpredictable(value < DIRECT, (value as u8, 0), (symbol as u8, width))
}

/// For each symbol, the least integer that it stands for, and its number of raw bits.
pub(super) static RANGES: ([u64; 256], [u8; 256]) = {
    let (mut bases, mut widths, mut symbol) = ([0; 256], [0; 256], 0);
    while symbol < SYMBOLS {
        bases[symbol] = symbol as u64;
        if let Some(step) = symbol.checked_sub(DIRECT as usize) {
            widths[symbol] = (step as u32 / 2 + DIRECT.ilog2() - 1) as u8;
            bases[symbol] = (2 + step as u64 % 2) << widths[symbol];
        }
        symbol += 1;
    }
    (bases, widths)
};

/// 0, -1, 1, -2 become 0, 1, 2, 3.
#[inline(always)]
pub(super) fn zigzag(value: u64) -> u64 {
    value << 1 ^ (value.cast_signed() >> 63).cast_unsigned()
}

#[inline(always)]
pub(super) fn unzigzag(value: u64) -> u64 {
    value >> 1 ^ (value & 1).wrapping_neg()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_symbol_and_its_raw_bits_give_the_integer_back() {
        let edges = (7..64).flat_map(|shift| [(1 << shift) - 1, 1 << shift, 3 << (shift - 1)]);
        for value in (0..300).chain(edges).chain([u64::MAX]) {
            let (symbol, width) = split(value);
            let (base, known) = (RANGES.0[usize::from(symbol)], RANGES.1[usize::from(symbol)]);
            assert_eq!((base + value % (1 << width), u32::from(known)), (value, width));
        }
    }
}
