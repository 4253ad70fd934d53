//! How runs, lengths and distances become a symbol and extra bits.

use core::hint::select_unpredictable;

use crate::util::cpu::rarely;

pub(crate) const MIN_MATCH: usize = 2;
/// From these on, a token only says "long", and the rest is in the stream of lengths.
pub(crate) const LONG_RUN: usize = 7;
pub(crate) const LONG_MATCH: usize = MIN_MATCH + 31;

const RUN_BITS: u32 = 3;

/// One symbol for run and length together: they are correlated, and a prefix code loses less on
/// one wide alphabet than on two skewed ones.
///
/// ```text
/// bit  7                 3 2     0
///     | length - MIN_MATCH |  run  |
/// ```
#[inline(always)]
pub(super) fn token(run: usize, len: usize) -> u8 {
    let (run, len) = ((run as u32).min(LONG_RUN as u32), (len as u32).min(LONG_MATCH as u32));
    ((len - MIN_MATCH as u32) << RUN_BITS | run) as u8
}

#[inline(always)]
pub(crate) fn token_run(token: u8) -> usize {
    usize::from(token % (1 << RUN_BITS))
}

#[inline(always)]
pub(crate) fn token_len(token: u8) -> usize {
    usize::from(token >> RUN_BITS) + MIN_MATCH
}

/// A symbol, and `width` extra bits.
#[derive(Clone, Copy)]
pub(crate) struct Coded {
    pub symbol: u8,
    pub width: u32,
    pub extra: u32,
}

/// Lengths below this are their own symbol. Above, each doubling has four symbols.
pub(super) const EXACT_LENGTHS: u8 = 64;
pub(super) const LENGTH_SYMBOLS: u8 = EXACT_LENGTHS + 4 * 24;

/// Codes what a long run or match has beyond [`LONG_RUN`] or [`LONG_MATCH`].
#[inline(always)]
pub(super) fn code_length(excess: u32) -> Coded {
    if excess < EXACT_LENGTHS.into() {
        return Coded { symbol: excess as u8, width: 0, extra: 0 };
    }
    let width = excess.ilog2() - 2;
    let symbol = u32::from(EXACT_LENGTHS) + 4 * (width - 4) + (excess >> width & 3);
    Coded { symbol: symbol as u8, width, extra: excess & ((1 << width) - 1) }
}

/// The base and the number of extra bits of a length symbol from [`EXACT_LENGTHS`] on.
pub(super) fn length_range(symbol: u8) -> (u32, u32) {
    let width = u32::from(symbol - EXACT_LENGTHS) / 4 + 4;
    ((4 + u32::from(symbol & 3)) << width, width)
}

/// Distance symbols: three repeats, the anchor, steps up and down from it, then plain distances.
pub(super) const ANCHOR: u8 = 3;
pub(super) const FIRST_PLAIN: u8 = 24;
const MAX_STEP: u32 = 1023;
/// Nearer distances cost little as they are.
const MIN_STEPPED: u32 = 8192;

/// For each distance symbol, a base and a number of extra bits, which count in fours. The low two
/// bits of a plain distance are in the symbol because aligned data makes them predictable.
pub(super) struct Ranges {
    bases: [u32; 256],
    masks: [u32; 256],
    widths: [u8; 256],
}

pub(super) struct DistanceRange {
    pub base: u32,
    /// `width` ones above two zeros.
    pub mask: u32,
    pub width: u32,
}

impl DistanceRange {
    /// With the extra bits at the bottom of `bits`.
    #[inline(always)]
    pub fn distance(&self, bits: u64) -> u32 {
        self.base.wrapping_add((bits << 2) as u32 & self.mask)
    }
}

impl Ranges {
    #[inline(always)]
    pub fn get(&self, symbol: u8) -> DistanceRange {
        let symbol = usize::from(symbol);
        DistanceRange {
            base: self.bases[symbol],
            mask: self.masks[symbol],
            width: self.widths[symbol].into(),
        }
    }

    const fn set(&mut self, symbol: usize, base: u32, width: u32) {
        (self.bases[symbol], self.masks[symbol], self.widths[symbol]) =
            (base, (4 << width) - 4, width as u8);
    }
}

pub(super) const DISTANCE_RANGES: &Ranges = &{
    let mut ranges = Ranges { bases: [0; 256], masks: [0; 256], widths: [0; 256] };
    let mut symbol = ANCHOR as usize + 1;
    while symbol < FIRST_PLAIN as usize {
        let width = (symbol as u32 - ANCHOR as u32 - 1) / 2;
        ranges.set(symbol, 4 << width, width);
        symbol += 1;
    }
    while symbol < 256 {
        let (bucket, low) = ((symbol - FIRST_PLAIN as usize) as u32 / 4, symbol as u32 % 4);
        let width = (bucket / 2).saturating_sub(1);
        let quads = (bucket - 2 * width) << width;
        ranges.set(symbol, 4 * quads + low + 1, width);
        symbol += 1;
    }
    ranges
};

/// The distances that have short names.
#[derive(Clone, Copy, Default)]
pub(crate) struct Recent {
    /// The last three, latest first.
    pub repeats: [u32; 3],
    /// That of the last long match. In edited text, the next long match lies close to it however
    /// many short ones come between.
    pub anchor: u32,
}

impl Recent {
    pub const INITIAL: Self = Self { repeats: [1, 4, 8], anchor: 1 };

    #[inline(always)]
    pub fn code(&self, distance: u32) -> Coded {
        // This test mostly fails, also with a near anchor. The others are hard to predict.
        if is_near(distance, self.anchor.max(MIN_STEPPED - MAX_STEP)) {
            rarely();
            if self.is_stepped(distance) {
                return self.code_step(distance);
            }
        }
        self.code_unstepped(distance)
    }

    /// Whether `distance` is written as a step from the anchor.
    #[inline(always)]
    pub fn is_stepped(&self, distance: u32) -> bool {
        let [first, second, third] = self.repeats;
        let is_new = (distance != first) & (distance != second) & (distance != third);
        is_near(distance, self.anchor) & (distance >= MIN_STEPPED) & is_new
    }

    /// The code of a distance that is not [stepped](Self::is_stepped), without a branch.
    ///
    /// ```text
    /// distance - 1   | 0 … 0 1 | x | extra: `width` bits | low: 2 bits |
    /// symbol         FIRST_PLAIN + 8 * width + 4 * (the bits 1 and x) + low
    /// ```
    #[inline(always)]
    pub fn code_unstepped(&self, distance: u32) -> Coded {
        const LOW_BITS: u32 = 2;
        let (fours, low) = (distance.wrapping_sub(1) >> LOW_BITS, distance.wrapping_sub(1) % 4);
        let width = (fours | 2).ilog2() - 1;
        let mut symbol = u32::from(FIRST_PLAIN) + 8 * width + 4 * (fours >> width) + low;
        for index in [2, 1, 0] {
            symbol = select_unpredictable(distance == self.repeats[index], index as u32, symbol);
        }
        let width = select_unpredictable(symbol < ANCHOR.into(), 0, width);
        Coded { symbol: symbol as u8, width, extra: fours & ((1 << width) - 1) }
    }

    pub fn code_step(&self, distance: u32) -> Coded {
        let step = distance.abs_diff(self.anchor);
        let Some(width) = step.checked_ilog2() else {
            return Coded { symbol: ANCHOR, width: 0, extra: 0 };
        };
        let symbol = ANCHOR + 1 + 2 * width as u8 + u8::from(distance < self.anchor);
        Coded { symbol, width, extra: step - (1 << width) }
    }

    /// The distance that a symbol from [`ANCHOR`] to before [`FIRST_PLAIN`] stands for, given the
    /// `value` that its range and extra bits make.
    pub fn stepped(anchor: u32, symbol: u8, value: u32) -> u32 {
        if symbol.is_multiple_of(2) {
            anchor.wrapping_add(value / 4)
        } else {
            anchor.wrapping_sub(value / 4)
        }
    }

    /// The distance that a `symbol` before [`ANCHOR`] stands for.
    #[inline(always)]
    pub fn repeat(&self, symbol: u8) -> u32 {
        let [first, second, third] = self.repeats;
        select_unpredictable(symbol == 0, first, select_unpredictable(symbol == 1, second, third))
    }

    /// Moves `distance`, which was written as `symbol`, to the front.
    #[inline(always)]
    pub fn promote(&mut self, symbol: u8, distance: u32) {
        let [first, second, third] = self.repeats;
        self.repeats = [
            distance,
            select_unpredictable(symbol == 0, second, first),
            select_unpredictable(symbol <= 1, third, second),
        ];
    }

    /// Takes note of a match.
    #[inline(always)]
    pub fn note(&mut self, distance: u32, len: u32) {
        let [first, second, third] = self.repeats;
        let third = select_unpredictable(distance == second, third, second);
        self.repeats = [
            distance,
            select_unpredictable(distance == first, second, first),
            select_unpredictable(distance == first, self.repeats[2], third),
        ];
        self.anchor = select_unpredictable(len as usize >= LONG_MATCH, distance, self.anchor);
    }
}

#[inline(always)]
fn is_near(distance: u32, anchor: u32) -> bool {
    distance.wrapping_sub(anchor).wrapping_add(MAX_STEP) <= 2 * MAX_STEP
}

#[cfg(test)]
mod tests {
    use super::*;

    fn edges() -> impl Iterator<Item = u32> {
        (1..300).chain((8..=31).flat_map(|power| [(1 << power) - 1, 1 << power, 3 << (power - 2)]))
    }

    #[test]
    fn plain_distances_come_back() {
        let recent = Recent { repeats: [0; 3], anchor: 0 };
        for distance in edges() {
            let Coded { symbol, width, extra } = recent.code(distance);
            let range = DISTANCE_RANGES.get(symbol);
            assert_eq!((range.base + (extra << 2 & range.mask), range.width), (distance, width));
        }
    }

    #[test]
    fn steps_from_the_anchor_come_back() {
        let recent = Recent { anchor: 100_000, ..Recent::INITIAL };
        for distance in 100_000 - MAX_STEP..=100_000 + MAX_STEP {
            let Coded { symbol, extra, .. } = recent.code(distance);
            assert!(symbol < FIRST_PLAIN);
            let value = DISTANCE_RANGES.get(symbol).base + 4 * extra;
            assert_eq!(Recent::stepped(recent.anchor, symbol, value), distance);
        }
    }

    #[test]
    fn long_lengths_come_back() {
        for excess in edges().filter(|excess| (64..1 << 30).contains(excess)) {
            let Coded { symbol, width, extra } = code_length(excess);
            assert!(symbol < LENGTH_SYMBOLS);
            assert_eq!(length_range(symbol), (excess - extra, width));
        }
    }
}
