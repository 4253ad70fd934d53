//! Decimal numbers, eight digits to a word.

use alloc::boxed::Box;
use core::hint::select_unpredictable;

use super::number::{MAX_AFFIX_LEN, MAX_DIGITS, MAX_SCALE, MAX_WIDTH, NumberFormat};
use super::{BATCH_LEN, Bounds, ONES, POWERS_OF_TEN, Parsing, ROOM, Sink, ZEROS};
use crate::fields::Span;
use crate::util::bits::load_padded;
use crate::util::cpu::{dispatch, rarely};

/// The words for the most digits that a format can ask for.
const MAX_WORDS: usize = (MAX_DIGITS + MAX_SCALE).div_ceil(8);
const WORD_RADIX: u64 = POWERS_OF_TEN[8];

// What a loop has to be ready for. Each of these includes the one before. In parsing, all take a sign.
const WHOLE: u8 = 0;
const SIGN_AND_FRACTION: u8 = 1;
const AFFIXES_AND_SPACES: u8 = 2;

pub(super) fn parse(format: &NumberFormat, text: &[u8], column: Parsing<'_>) {
    let parse = match (format.affixes_len() + usize::from(format.width), format.scale) {
        (0, 0) => parse_all::<WHOLE>,
        (0, _) => parse_all::<SIGN_AND_FRACTION>,
        _ => parse_all::<AFFIXES_AND_SPACES>,
    };
    parse(*format, text, column);
}

fn parse_all<const NEEDS: u8>(mut format: NumberFormat, text: &[u8], column: Parsing<'_>) {
    dispatch!(move {
        // The fields that are known to be 0 become constants.
        if NEEDS < AFFIXES_AND_SPACES {
            (format.prefix, format.suffix, format.width) = Default::default();
        }
        if NEEDS == WHOLE {
            (format.scale, format.min_fraction) = (0, 0);
        }
        column.each(#[inline(always)] |value| {
            if NEEDS == WHOLE && let Some(integer) = parse_short(format.min_digits.into(), text, value) {
                return Some(integer);
            }
            parse_one(&format, text, value)
        })
    })
}

/// The most common case, in a third of the time: up to eight digits and nothing else.
#[inline(always)]
fn parse_short(min_digits: usize, text: &[u8], value: Span) -> Option<u64> {
    let word = u64::from_le_bytes(*text.get(value.start()..value.start() + 8)?.first_chunk()?);
    if !(1..=8).contains(&value.len) {
        return None;
    }
    let (integer, others) = eight_digits(word, value.len());
    let least_len = if word as u8 == b'0' { value.len() } else { min_digits };
    // A leading zero is allowed only as padding.
    (others == 0 && value.len() >= min_digits && least_len <= min_digits).then_some(integer)
}

/// The value of the first `len` bytes of `word`, up to eight, and a mask that is 0 if all are digits.
#[inline(always)]
fn eight_digits(word: u64, len: usize) -> (u64, u64) {
    let digits = (word ^ ZEROS).unbounded_shl(64 - 8 * len as u32);
    let others = (digits | digits.wrapping_add(0x76 * ONES)) & (0x80 * ONES);
    let pairs = digits.wrapping_mul(10 << 8 | 1) >> 8 & 0x00FF_00FF_00FF_00FF;
    let fours = pairs.wrapping_mul(100 << 16 | 1) >> 16 & 0xFFFF_0000_FFFF;
    (fours.wrapping_mul(10_000 << 32 | 1) >> 32, others)
}

/// The same for up to 19 bytes of `text`.
#[inline(always)]
pub(super) fn digits(text: &[u8], start: usize, len: usize) -> (u64, u64) {
    if len <= 8 {
        return eight_digits(load_padded(text, start), len);
    }
    let (mut at, mut value, mut others) = (start, 0u64, 0);
    while at < start + len {
        let step = (start + len - at - 1) % 8 + 1;
        let (part, more) = eight_digits(load_padded(text, at), step);
        (value, others, at) =
            (value.wrapping_mul(WORD_RADIX).wrapping_add(part), others | more, at + step);
    }
    (value, others)
}

#[inline(always)]
fn parse_one(format: &NumberFormat, text: &[u8], value: Span) -> Option<u64> {
    let &NumberFormat { width, min_digits, scale, min_fraction, point, .. } = format;
    let [width, min_digits, scale, min_fraction] =
        [width as usize, min_digits as usize, scale as usize, min_fraction as usize];
    let (mut start, end) = format.within_affixes(text, value)?;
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

/// The digits of the longest integer within `bounds`, with its leading zeros.
fn most_digits(format: &NumberFormat, bounds: Bounds) -> usize {
    let magnitude = bounds.least.unsigned_abs().max(bounds.greatest.unsigned_abs());
    let least = usize::from(format.min_digits + format.scale);
    least.max(magnitude.checked_ilog10().map_or(0, |log| log as usize + 1))
}

pub(super) fn longest(format: &NumberFormat, bounds: Bounds) -> usize {
    let marks = usize::from(bounds.least < 0) + usize::from(format.scale > 0);
    format.affixes_len() + (marks + most_digits(format, bounds)).max(format.width.into())
}

/// The digits of a batch, with leading zeros up to whole words. The last copy may read beyond them.
pub(super) struct Digits(pub Box<[[u8; 8]; (BATCH_LEN + 4) * MAX_WORDS]>);

impl Default for Digits {
    fn default() -> Self {
        Self(Box::new([[0; 8]; (BATCH_LEN + 4) * MAX_WORDS]))
    }
}

pub(super) fn print<S: Sink>(
    format: &NumberFormat,
    integers: &[u64],
    bounds: Bounds,
    digits: &mut Digits,
    sink: S,
) {
    let is_bare = format.affixes_len() == 0 && format.width == 0;
    let is_whole = is_bare && format.scale == 0 && bounds.least >= 0;
    let print = match most_digits(format, bounds) {
        ..=8 if is_whole => print_in::<1, WHOLE, S>,
        ..=8 if is_bare => print_in::<1, SIGN_AND_FRACTION, S>,
        ..=8 => print_in::<1, AFFIXES_AND_SPACES, S>,
        9..=16 if is_whole => print_in::<2, WHOLE, S>,
        9..=16 if is_bare => print_in::<2, SIGN_AND_FRACTION, S>,
        9..=16 => print_in::<2, AFFIXES_AND_SPACES, S>,
        17..=24 => print_in::<3, AFFIXES_AND_SPACES, S>,
        _ => print_in::<MAX_WORDS, AFFIXES_AND_SPACES, S>,
    };
    print(format, integers, digits, sink);
}

/// First all digits are made, by vector instructions. Then each value is a copy of some of its digits,
/// and for a fraction a second one.
fn print_in<const WORDS: usize, const NEEDS: u8, S: Sink>(
    format: &NumberFormat,
    integers: &[u64],
    Digits(digits): &mut Digits,
    sink: S,
) {
    let format = *format;
    dispatch!(cpu => move {
        let integers = &integers[..integers.len().min(BATCH_LEN)];
        for (words, &integer) in digits.as_chunks_mut::<WORDS>().0.iter_mut().zip(integers) {
            let mut rest = if NEEDS == WHOLE { integer } else { integer.cast_signed().unsigned_abs() };
            for word in words[1..].iter_mut().rev() {
                (*word, rest) = ((rest % WORD_RADIX).to_le_bytes(), rest / WORD_RADIX);
            }
            words[0] = rest.to_le_bytes();
        }
        let groups = &mut digits.as_chunks_mut().0[..(integers.len() * WORDS).div_ceil(4)];
        for group in groups {
            cpu.print_digits(group);
        }
        // A one in a digit's byte keeps it, and all beyond it, from counting as a zero to leave out.
        let (len, scale) = (8 * WORDS, usize::from(format.scale));
        let stop_at = |digit: usize| core::array::from_fn(|word| u64::from(digit / 8 == word) << (8 * (digit % 8)));
        let last_kept = (len + usize::from(format.min_fraction)).wrapping_sub(scale + 1);
        let stops = [stop_at(len.saturating_sub(scale + usize::from(format.min_digits))), stop_at(last_kept)];
        let items = (0..integers.len()).map(|index| (&digits[index * WORDS..][..2 * WORDS], integers[index]));
        sink.put_each(items, #[inline(always)] |(words, integer), room| {
            place_digits::<WORDS, NEEDS>(&format, &stops, words, integer, room)
        });
    });
}

/// `words` are the digits of `integer`, and as many more of any kind. Returns the length of its text.
#[inline(always)]
fn place_digits<const WORDS: usize, const NEEDS: u8>(
    format: &NumberFormat,
    stops: &[[u64; WORDS]; 2],
    words: &[[u8; 8]],
    integer: u64,
    room: &mut [u8; ROOM],
) -> usize {
    // The calls of `min` on the format change nothing. They let the compiler drop the bounds checks.
    let (len, digits) = (8 * WORDS, words.as_flattened());
    let scale = if NEEDS == WHOLE { 0 } else { usize::from(format.scale).min(len) };
    let value =
        |end: usize, index: usize| u64::from_le_bytes(words[index]) ^ ZEROS | stops[end][index];
    let zeros =
        |beyond: usize, bits: u32| bits as usize / 8 + select_unpredictable(bits == 64, beyond, 0);
    // These are loops, since a fold is not always inlined.
    let (mut leading, mut trailing) = (0, 0);
    for index in 0..WORDS {
        leading = zeros(leading, value(0, WORDS - 1 - index).trailing_zeros());
        trailing = zeros(trailing, value(1, index).leading_zeros());
    }
    let whole_len = len - scale - leading;
    if NEEDS == WHOLE {
        room[..len].copy_from_slice(&digits[leading..][..len]);
        return whole_len;
    }
    let fraction_len = (scale - trailing) % 32;
    let (sign_len, tail_len) =
        ((integer >> 63) as usize, fraction_len + usize::from(fraction_len > 0));
    let mut at = 0;
    if NEEDS == AFFIXES_AND_SPACES {
        room[..8].copy_from_slice(&format.prefix.word.to_le_bytes());
        at = usize::from(format.prefix.len).min(MAX_AFFIX_LEN);
        if format.width > 0 {
            room[at..][..MAX_WIDTH].fill(b' ');
            at += usize::from(format.width)
                .min(MAX_WIDTH)
                .saturating_sub(sign_len + whole_len + tail_len);
        }
    }
    room[at] = b'-';
    room[at + sign_len..][..len].copy_from_slice(&digits[leading..][..len]);
    at += sign_len + whole_len % 64;
    room[at] = format.point;
    room[at + 1..][..len].copy_from_slice(&digits[len - scale..][..len]);
    at += tail_len;
    if NEEDS == AFFIXES_AND_SPACES {
        room[at % 128..][..8].copy_from_slice(&format.suffix.word.to_le_bytes());
        at += usize::from(format.suffix.len);
    }
    at
}

#[cfg(test)]
mod tests {
    use super::super::testing::{parsed, printed};
    use super::super::{Format, number::Affix};
    use super::*;
    use alloc::{format, string::String};

    /// The format page's rules, without any cleverness.
    fn expected(format: &NumberFormat, integer: i64) -> String {
        let unit = POWERS_OF_TEN[usize::from(format.scale)];
        let (whole, fraction) = (integer.unsigned_abs() / unit, integer.unsigned_abs() % unit);
        let whole = if whole == 0 { String::new() } else { format!("{whole}") };
        let fraction = format!("{:01$}", fraction, usize::from(format.scale));
        let fraction =
            format!("{:0<1$}", fraction.trim_end_matches('0'), format.min_fraction.into());
        let (sign, point) =
            (if integer < 0 { "-" } else { "" }, if fraction.is_empty() { "" } else { "." });
        let number = format!("{sign}{whole:0>0$}{point}{fraction}", format.min_digits.into());
        let [prefix, suffix] =
            [format.prefix, format.suffix].map(|affix| "$".repeat(affix.len.into()));
        format!("{prefix}{number:>0$}{suffix}", format.width.into())
    }

    #[test]
    fn every_shape_of_format_prints_by_the_rules_and_parses_what_it_prints() {
        let shapes = [(0, 0), (1, 0), (3, 3), (3, 1), (8, 0), (9, 2), (18, 0)];
        for ((scale, min_fraction), min_digits) in
            shapes.iter().flat_map(|&shape| [0, 1, 5, 20].map(|digits| (shape, digits)))
        {
            for (affix, width) in [("", 0), ("$", 0), ("", 12), ("$$$$$$$$", 32)] {
                let affix = Affix::new(affix.as_bytes()).unwrap();
                let number = NumberFormat {
                    prefix: affix,
                    suffix: affix,
                    width,
                    min_digits,
                    scale,
                    min_fraction,
                    point: b'.',
                    ..NumberFormat::PLAIN
                };
                let powers = (0..19).map(|zeros| 10i64.pow(zeros));
                let edges = powers.flat_map(|power| [power, power - 1, -power, power / 7 * 10 / 9]);
                for integer in edges.chain([i64::MAX, i64::MIN]) {
                    let text = expected(&number, integer);
                    assert_eq!(
                        printed(&Format::Number(number), &[integer.cast_unsigned()]),
                        [&text[..]]
                    );
                    let back = parsed(&Format::Number(number), &text);
                    let is_usual = (1..10i64.pow(12)).contains(&integer) && min_digits + scale < 15;
                    assert!(
                        back == Some(integer.cast_unsigned()) || back.is_none() && !is_usual,
                        "{text}"
                    );
                }
            }
        }
    }

    #[test]
    fn text_that_would_print_otherwise_is_an_exception() {
        let number = NumberFormat { scale: 2, min_fraction: 1, point: b'.', ..NumberFormat::PLAIN };
        for text in
            ["1", "1.", "1.50", "01.5", "-0.0", "+1.5", "1.555", ".5", "1,5", "1.5 ", "", "-"]
        {
            assert_eq!(parsed(&Format::Number(number), text), None, "{text}");
        }
    }
}
