//! The format of a column of numbers: its bytes, and finding the one that most values share.

use super::{ONES, POLLED, hexadecimal};
use crate::Damage;
use crate::fields::Span;
use crate::fields::varint::{put_bytes, put_varint, take_bytes, take_within};
use crate::util::bits::load_padded;
use crate::util::buffer::Buffer;

pub(super) const MAX_AFFIX_LEN: usize = 8;
pub(super) const MAX_SCALE: usize = 18;
pub(super) const MAX_DIGITS: usize = 20;
pub(super) const MAX_WIDTH: usize = 32;
/// The decimals that the scale may have beyond those of three values in four. A few long fractions, such
/// as those of rounding errors, would make all integers long.
const MOST_RARE_DECIMALS: usize = 3;

/// `prefix`, spaces up to `width`, a minus, digits, and `suffix`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::fields) struct NumberFormat {
    pub(super) prefix: Affix,
    pub(super) suffix: Affix,
    pub(super) radix: Radix,
    /// The least that spaces, sign, digits and point take together.
    pub(super) width: u8,
    /// The whole part has leading zeros up to this many digits.
    pub(super) min_digits: u8,
    /// How many of the integer's decimal digits follow the point.
    pub scale: u8,
    /// Trailing zeros among those are left out down to this many digits, and with the last the point.
    pub(super) min_fraction: u8,
    pub(super) point: u8,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Radix {
    Decimal,
    LowerHex,
    UpperHex,
}

/// A few bytes, the first in the lowest place.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Affix {
    pub word: u64,
    pub len: u8,
}

impl Affix {
    const NONE: Self = Self { word: 0, len: 0 };

    #[inline]
    pub fn new(bytes: &[u8]) -> Option<Self> {
        let word = || bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
        (bytes.len() <= MAX_AFFIX_LEN).then(|| Self { word: word(), len: bytes.len() as u8 })
    }

    #[inline(always)]
    fn stands_at(self, text: &[u8], at: usize) -> bool {
        (load_padded(text, at) ^ self.word).unbounded_shl(64 - 8 * u32::from(self.len)) == 0
    }
}

impl NumberFormat {
    /// Whole numbers, as most programs print them.
    pub const PLAIN: Self = Self {
        prefix: Affix::NONE,
        suffix: Affix::NONE,
        radix: Radix::Decimal,
        width: 0,
        min_digits: 1,
        scale: 0,
        min_fraction: 0,
        point: 0,
    };

    /// Whether `value` is a short number in the [plain](Self::PLAIN) format. That is quick to tell.
    #[inline(always)]
    pub fn is_plain(text: &[u8], value: Span) -> bool {
        let word = load_padded(text, value.start());
        let digits = (word ^ super::ZEROS).unbounded_shl(64u32.wrapping_sub(8 * value.len));
        (1..=8).contains(&value.len)
            & ((digits | digits.wrapping_add(0x76 * ONES)) & (0x80 * ONES) == 0)
            & ((word as u8 != b'0') | (value.len == 1))
    }

    pub(super) fn affixes_len(&self) -> usize {
        usize::from(self.prefix.len + self.suffix.len)
    }

    /// Where `value` starts and ends without its affixes, if it has them and something between.
    #[inline(always)]
    pub(super) fn within_affixes(&self, text: &[u8], value: Span) -> Option<(usize, usize)> {
        let start = value.start() + usize::from(self.prefix.len);
        let end = value.end().checked_sub(self.suffix.len.into())?;
        let has_affixes = self.affixes_len() == 0
            || self.prefix.stands_at(text, value.start()) & self.suffix.stands_at(text, end);
        (start < end && has_affixes).then_some((start, end))
    }

    pub fn write(&self, out: &mut Buffer) {
        for affix in [self.prefix, self.suffix] {
            put_bytes(&affix.word.to_le_bytes()[..affix.len.into()], out);
        }
        out.extend(&[self.radix as u8, self.min_digits, self.width, self.scale, self.min_fraction]);
        put_varint(self.point.into(), out);
    }

    #[inline]
    pub fn read(layout: &mut &[u8]) -> Result<Self, Damage> {
        let mut affix =
            || take_bytes(layout, "the length of an affix", MAX_AFFIX_LEN).map(Affix::new);
        let (prefix, suffix) = (affix()?.unwrap_or_default(), affix()?.unwrap_or_default());
        let mut field = |name, most| take_within(layout, name, 0..=most).map(|field| field as u8);
        let radix =
            [Radix::Decimal, Radix::LowerHex, Radix::UpperHex][usize::from(field("a radix", 2)?)];
        let (most_digits, most_width, most_scale) = match radix {
            Radix::Decimal => (MAX_DIGITS, MAX_WIDTH, MAX_SCALE),
            _ => (hexadecimal::MAX_DIGITS, 0, 0),
        };
        let min_digits = field("a number of digits", most_digits)?;
        let (width, scale) = (field("a width", most_width)?, field("a scale", most_scale)?);
        let (min_fraction, point) =
            (field("a number of decimals", scale.into())?, field("a point", 255)?);
        Ok(Self { prefix, suffix, radix, width, min_digits, scale, min_fraction, point })
    }
}

/// A value taken apart, by no format in particular.
#[derive(Clone, Copy, Default)]
struct Parts {
    /// The prefix ends before any spaces that lead up to the number.
    affixes: [Affix; 2],
    spaces: usize,
    /// From the spaces to the last digit.
    len: usize,
    whole_len: usize,
    has_leading_zero: bool,
    point: Option<u8>,
    fraction_len: usize,
    has_trailing_zero: bool,
}

impl Parts {
    fn of(value: &[u8]) -> Option<Self> {
        let run = |from: usize| {
            value[from..].iter().take(32).take_while(|byte| byte.is_ascii_digit()).count()
        };
        // Most values that are no numbers show it at their end, which is further than a suffix from a digit.
        value.iter().rev().take(MAX_AFFIX_LEN + 1).position(u8::is_ascii_digit)?;
        let first = value.iter().take(MAX_WIDTH).position(u8::is_ascii_digit)?;
        let is_bare_fraction = matches!(value[..first], [b'.'] | [.., b' ' | b'-', b'.']);
        let start = first - usize::from(is_bare_fraction);
        let (whole_len, signed) = (run(start), start - usize::from(value[..start].ends_with(b"-")));
        let spaces = value[..signed].iter().rev().take_while(|&&byte| byte == b' ').count();
        let (point, fraction_len) = match value[start + whole_len..] {
            [point @ (b'.' | b','), b'0'..=b'9', ..] => (Some(point), run(start + whole_len + 1)),
            _ => (None, 0),
        };
        let end = start + whole_len + fraction_len + usize::from(point.is_some());
        if value.len() - end > MAX_AFFIX_LEN
            || value[end..].iter().any(u8::is_ascii_digit)
            || whole_len > 19
        {
            return None;
        }
        let affixes = [Affix::new(&value[..signed - spaces])?, Affix::new(&value[end..])?];
        Some(Self {
            affixes,
            spaces,
            len: end - signed + spaces,
            whole_len,
            has_leading_zero: value[start] == b'0' && whole_len > 1,
            point,
            fraction_len,
            has_trailing_zero: point.is_some() && value[end - 1] == b'0',
        })
    }
}

impl NumberFormat {
    /// The format that suits most of the `polled` values, if any are numbers.
    pub fn find(polled: &[&[u8]]) -> Option<Self> {
        let (mut all, mut count) = ([Parts::default(); POLLED], 0);
        for parts in polled.iter().filter_map(|value| Parts::of(value)) {
            (all[count], count) = (parts, count + 1);
        }
        let is_uneven =
            count < polled.len() || all[..count].iter().any(|one| one.affixes != all[0].affixes);
        if let Some(number) = is_uneven.then(|| hexadecimal::find_format(polled)).flatten() {
            return Some(number);
        }
        let all = &all[..count];
        let votes =
            |affixes: &[Affix; 2]| all.iter().filter(|parts| parts.affixes == *affixes).count();
        let [mut prefix, suffix] =
            all.iter().step_by(count / 3 + 1).map(|parts| parts.affixes).max_by_key(votes)?;
        let wanted = [prefix, suffix];
        let alike = || all.iter().filter(|parts| parts.affixes == wanted);

        let mut scales = [0; POLLED];
        let count = scales
            .iter_mut()
            .zip(alike())
            .map(|(scale, parts)| *scale = parts.fraction_len)
            .count();
        scales[..count].sort_unstable();
        let most = scales[count * 3 / 4] + MOST_RARE_DECIMALS;
        let room = MAX_SCALE.saturating_sub(alike().map(|parts| parts.whole_len).max()?);
        let scale =
            scales[..count].iter().copied().filter(|&scale| scale <= most.min(room)).max()?;
        let padded = alike().find(|parts| parts.has_trailing_zero).map(|parts| parts.fraction_len);

        let spaces = alike().map(|parts| parts.spaces).min()?;
        let has_fixed_spaces = alike().all(|parts| parts.spaces == spaces)
            && usize::from(prefix.len) + spaces <= MAX_AFFIX_LEN;
        let is_aligned = spaces > 1 && alike().all(|parts| parts.len == all[0].len);
        let mut width = 0;
        if has_fixed_spaces && !is_aligned {
            let word = ((0x20 * ONES) & !u64::MAX.unbounded_shl(8 * spaces as u32))
                .unbounded_shl(8 * u32::from(prefix.len));
            prefix = Affix { word: prefix.word | word, len: prefix.len + spaces as u8 };
        } else {
            width = alike().find(|parts| parts.spaces > 0)?.len.min(MAX_WIDTH);
        }
        let filled = alike().find(|parts| parts.has_leading_zero || parts.whole_len == 0);
        Some(Self {
            prefix,
            suffix,
            radix: Radix::Decimal,
            width: width as u8,
            min_digits: filled.map_or(1, |parts| parts.whole_len as u8),
            scale: scale as u8,
            min_fraction: padded.unwrap_or(scales[0]).min(scale) as u8,
            point: alike().find_map(|parts| parts.point).filter(|_| scale > 0).unwrap_or(0),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::super::Format;
    use super::super::testing::{bytes, round_trip};
    use super::*;

    #[test]
    fn the_format_of_a_column_is_found_and_stored() {
        let columns: [(&[&str], &[i64]); 6] = [
            (&["7", "-12", "0"], &[7, -12, 0]),
            (&["007", "120"], &[7, 120]),
            (&["1.5", "2", "-0.25"], &[150, 200, -25]),
            (&["\"1,50\"", "\"20,00\""], &[150, 2000]),
            (&["$   4 k", "$1234 k", "$  -1 k"], &[4, 1234, -1]),
            (&["00FF", "A000", "1B2C"], &[0xFF, 0xA000, 0x1B2C]),
        ];
        for (values, integers) in columns {
            let (format, mut layout) =
                (NumberFormat::find(&bytes(values)).unwrap(), Buffer::default());
            assert_eq!(round_trip(&Format::Number(format), values), integers);
            format.write(&mut layout);
            assert!(NumberFormat::read(&mut &layout[..]) == Ok(format));
        }
        assert!(NumberFormat::find(&bytes(&["north", "south"])).is_none());
    }
}
