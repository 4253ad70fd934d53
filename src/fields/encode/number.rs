//! Reading numbers, and finding the spelling that most of a column shares.
//!
//! A value counts as a number only if the spelling gives back exactly its bytes.

use core::hint::select_unpredictable;

use crate::fields::Span;
use crate::fields::recipe::{Affix, MAX_SCALE, MAX_WIDTH, Number, POWERS_OF_TEN, Radix};
use crate::util::bits::load_padded;
use crate::util::cpu::rarely;

const ONES: u64 = u64::MAX / 255;
const ZEROS: u64 = 0x30 * ONES;
/// So many values from all over a column decide its spelling.
pub(super) const POLLED: usize = 24;

/// The value of the first `len` bytes of `word`, up to eight, and a mask that is 0 if all are digits.
#[inline(always)]
fn eight_digits(word: u64, len: usize) -> (u64, u64) {
    let digits = (word ^ ZEROS).unbounded_shl(64 - 8 * len as u32);
    let others = (digits | digits.wrapping_add(0x76 * ONES)) & (0x80 * ONES);
    let pairs = (digits.wrapping_mul(10).wrapping_add(digits >> 8)) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs.wrapping_mul(100).wrapping_add(pairs >> 16)) & 0xFFFF_0000_FFFF;
    (fours.wrapping_mul(10_000 << 32 | 1) >> 32, others)
}

/// The same for up to 19 bytes of `text`.
#[inline(always)]
fn digits(text: &[u8], start: usize, len: usize) -> (u64, u64) {
    if len <= 8 {
        return eight_digits(load_padded(text, start), len);
    }
    let (mut at, mut value, mut others) = (start, 0u64, 0);
    while at < start + len {
        let step = (start + len - at - 1) % 8 + 1;
        let (part, more) = eight_digits(load_padded(text, at), step);
        (value, others, at) =
            (value.wrapping_mul(POWERS_OF_TEN[8]).wrapping_add(part), others | more, at + step);
    }
    (value, others)
}

#[inline(always)]
fn starts_with(text: &[u8], at: usize, affix: Affix) -> bool {
    (load_padded(text, at) ^ affix.word).unbounded_shl(64 - 8 * affix.len as u32) == 0
}

/// Where `value` starts and ends without its affixes, if it has them and something between.
#[inline(always)]
fn within_affixes(number: &Number, text: &[u8], value: Span) -> Option<(usize, usize)> {
    let (start, end) =
        (value.start() + number.prefix.len, value.end().checked_sub(number.suffix.len)?);
    let has_affixes = number.prefix.len + number.suffix.len == 0
        || starts_with(text, value.start(), number.prefix) & starts_with(text, end, number.suffix);
    (start < end && has_affixes).then_some((start, end))
}

#[inline(always)]
pub(super) fn read_decimal(number: &Number, text: &[u8], value: Span) -> Option<u64> {
    let &Number { width, min_digits, scale, min_fraction, point, .. } = number;
    let (mut start, end) = within_affixes(number, text, value)?;
    if width > 0 {
        let (len, first) = (end - start, start);
        while let spaces @ 1.. =
            (load_padded(text, start) ^ (0x20 * ONES)).trailing_zeros() as usize / 8
            && start < end
        {
            start += spaces;
        }
        if start >= end || len < width || (len > width && start > first) {
            return None;
        }
    }
    let is_negative = text[start] == b'-';
    start += usize::from(is_negative);
    let (word, len) = (load_padded(text, start), end - start);
    let (magnitude, others, whole_len, fraction_len);
    if scale == 0 {
        (whole_len, fraction_len) = (len, 0);
        if len > 19 {
            return None;
        }
        (magnitude, others) = digits(text, start, len);
    } else {
        // The lowest byte that borrows is the first that is zero.
        let first_point = |word: u64| {
            let difference = word ^ (u64::from(point) * ONES);
            (difference.wrapping_sub(ONES) & !difference & (0x80 * ONES)).trailing_zeros() as usize
                / 8
        };
        let mut place = first_point(word);
        if place == 8 && len > 8 {
            rarely();
            place = text[start..end].iter().take(20).position(|&byte| byte == point).unwrap_or(len);
        }
        whole_len = place.min(len);
        fraction_len = len.saturating_sub(whole_len + 1);
        if (whole_len + scale > 18) | (fraction_len > scale) | (whole_len + 1 == len) {
            return None;
        }
        let unit = POWERS_OF_TEN[scale - fraction_len];
        if len <= 8 {
            let before = !u64::MAX.unbounded_shl(8 * whole_len as u32);
            let (joined, more) =
                eight_digits(word & before | word >> 8 & !before, whole_len + fraction_len);
            (magnitude, others) = (joined.wrapping_mul(unit), more);
        } else {
            let (whole, fraction) =
                (digits(text, start, whole_len), digits(text, end - fraction_len, fraction_len));
            magnitude = whole
                .0
                .wrapping_mul(POWERS_OF_TEN[scale])
                .wrapping_add(fraction.0.wrapping_mul(unit));
            others = whole.1 | fraction.1;
        }
    }
    let is_exact = (others == 0)
        & (whole_len >= min_digits)
        & ((whole_len == min_digits) | (word as u8 != b'0'))
        & (fraction_len >= min_fraction)
        & ((fraction_len == min_fraction) | (text[end - 1] != b'0'))
        & (magnitude.cast_signed() >= i64::from(is_negative));
    is_exact.then_some(select_unpredictable(is_negative, magnitude.wrapping_neg(), magnitude))
}

#[inline(always)]
pub(super) fn read_hexadecimal(number: &Number, text: &[u8], value: Span) -> Option<u64> {
    let (start, end) = within_affixes(number, text, value)?;
    let (digits, first_letter) =
        (&text[start..end], if number.radix == Radix::LowerHex { b'a' } else { b'A' });
    if !(number.min_digits..=16).contains(&digits.len())
        || (digits.len() > number.min_digits && digits[0] == b'0')
    {
        return None;
    }
    let (mut integer, mut is_valid) = (0, true);
    for &digit in digits {
        is_valid &= digit.is_ascii_digit() | (digit.wrapping_sub(first_letter) < 6);
        integer = integer << 4 | u64::from((digit & 15) + 9 * (digit >> 6));
    }
    is_valid.then_some(integer)
}

/// A value taken apart, by no spelling in particular.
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
        let affixes = [Affix::new(&value[..signed - spaces])?, Affix::new(&value[end..])?];
        (whole_len <= 19 && !value[end..].iter().any(u8::is_ascii_digit)).then_some(Self {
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

/// The spelling that suits most of the `polled` values, if any are numbers.
pub(super) fn find_spelling(polled: &[&[u8]]) -> Option<Number> {
    let (mut all, mut count) = ([Parts::default(); POLLED], 0);
    for parts in polled.iter().filter_map(|value| Parts::of(value)) {
        (all[count], count) = (parts, count + 1);
    }
    if let Some(number) = find_hexadecimal(polled).filter(|_| {
        count < polled.len() || all[..count].iter().any(|one| one.affixes != all[0].affixes)
    }) {
        return Some(number);
    }
    let all = &all[..count];
    let votes = |affixes: &[Affix; 2]| all.iter().filter(|parts| parts.affixes == *affixes).count();
    let [mut prefix, suffix] =
        all.iter().step_by(count / 3 + 1).map(|parts| parts.affixes).max_by_key(votes)?;
    let wanted = [prefix, suffix];
    let alike = || all.iter().filter(|parts| parts.affixes == wanted);

    // A few long fractions, such as those of rounding errors, would make all integers long.
    let mut scales = [0; POLLED];
    let count =
        scales.iter_mut().zip(alike()).map(|(scale, parts)| *scale = parts.fraction_len).count();
    scales[..count].sort_unstable();
    let most = scales[count * 3 / 4] + 3;
    let room = MAX_SCALE.saturating_sub(alike().map(|parts| parts.whole_len).max()?);
    let scale = scales[..count].iter().copied().filter(|&scale| scale <= most.min(room)).max()?;
    let padded = alike().find(|parts| parts.has_trailing_zero).map(|parts| parts.fraction_len);

    let spaces = alike().map(|parts| parts.spaces).min()?;
    let has_fixed_spaces = alike().all(|parts| parts.spaces == spaces) && prefix.len + spaces <= 8;
    let is_aligned = spaces > 1 && alike().all(|parts| parts.len == all[0].len);
    let mut width = 0;
    if has_fixed_spaces && !is_aligned {
        let word = ((0x20 * ONES) & !u64::MAX.unbounded_shl(8 * spaces as u32))
            .unbounded_shl(8 * prefix.len as u32);
        prefix = Affix { word: prefix.word | word, len: prefix.len + spaces };
    } else {
        width = alike().find(|parts| parts.spaces > 0)?.len.min(MAX_WIDTH);
    }
    let filled = alike().find(|parts| parts.has_leading_zero || parts.whole_len == 0);
    Some(Number {
        prefix,
        suffix,
        radix: Radix::Decimal,
        width,
        min_digits: filled.map_or(1, |parts| parts.whole_len),
        scale,
        min_fraction: padded.unwrap_or(scales[0]).min(scale),
        point: alike().find_map(|parts| parts.point).filter(|_| scale > 0).unwrap_or(0),
    })
}

fn find_hexadecimal(polled: &[&[u8]]) -> Option<Number> {
    let model = polled[polled.len() / 2];
    let end = model.iter().rposition(u8::is_ascii_hexdigit)? + 1;
    let start =
        model[..end].iter().rposition(|byte| !byte.is_ascii_hexdigit()).map_or(0, |last| last + 1);
    let (prefix, suffix) = (Affix::new(&model[..start])?, Affix::new(&model[end..])?);
    let cores = || {
        polled
            .iter()
            .filter_map(|value| value.strip_prefix(&model[..start])?.strip_suffix(&model[end..]))
    };
    let numbers = || {
        cores()
            .filter(|core| (1..=16).contains(&core.len()) && core.iter().all(u8::is_ascii_hexdigit))
    };
    if 4 * numbers().count() < 3 * polled.len() {
        return None;
    }
    let letter = numbers().flatten().find(|byte| byte.is_ascii_alphabetic())?;
    let radix = if letter.is_ascii_lowercase() { Radix::LowerHex } else { Radix::UpperHex };
    let filled = numbers().find(|core| core[0] == b'0' && core.len() > 1).map(<[u8]>::len);
    let is_fixed = numbers().all(|core| core.len() == end - start);
    let min_digits = filled.unwrap_or(if is_fixed { end - start } else { 1 });
    Some(Number {
        prefix,
        suffix,
        radix,
        width: 0,
        min_digits,
        scale: 0,
        min_fraction: 0,
        point: 0,
    })
}
