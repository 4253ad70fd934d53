//! Hexadecimal numbers. They have no sign, no spaces and no fraction.

use super::number::{Affix, MAX_AFFIX_LEN, NumberFormat, Radix};
use super::{ONES, Parsing, Sink, ZEROS};
use crate::util::bits::load_padded;
use crate::util::cpu::dispatch;

pub(super) const MAX_DIGITS: usize = 16;

fn first_letter(format: &NumberFormat) -> u8 {
    if format.radix == Radix::LowerHex { b'a' } else { b'A' }
}

pub(super) fn parse(format: &NumberFormat, text: &[u8], column: Parsing<'_>) {
    let (format, min_digits) = (*format, usize::from(format.min_digits));
    let letter = u64::from(first_letter(&format)) * ONES;
    // The value of the first `len` bytes of `word`, and a mask that is 0 if all are digits.
    let eight = move |word: u64, len: usize| {
        let word = (word ^ ZEROS).unbounded_shl(64 - 8 * len as u32) ^ ZEROS;
        let letters = word >> 6 & ONES;
        let nibbles = ((word & (15 * ONES)) + 9 * letters) & (15 * ONES);
        let bytes = (nibbles << 4 | nibbles >> 8) & 0x00FF_00FF_00FF_00FF;
        let pairs = (bytes << 8 | bytes >> 16) & 0xFFFF_0000_FFFF;
        ((pairs << 16 | pairs >> 32) & 0xFFFF_FFFF, word ^ as_digits(nibbles, letter))
    };
    dispatch!(move column.each(#[inline(always)] |value| {
        let (start, end) = format.within_affixes(text, value)?;
        let len = end - start;
        if !(min_digits..=MAX_DIGITS).contains(&len) || (len > min_digits) & (text[start] == b'0') {
            return None;
        }
        let (word, high_len) = (|at| load_padded(text, at), len.saturating_sub(8));
        let (high, low) = (eight(word(start), high_len), eight(word(start + high_len), len - high_len));
        (high.1 | low.1 == 0).then_some(high.0 << 32 | low.0)
    }));
}

/// The digit for the nibble in each byte. `letter` has the digit for ten in each.
#[inline(always)]
fn as_digits(nibbles: u64, letter: u64) -> u64 {
    let letters = (nibbles + 6 * ONES) >> 4 & ONES;
    nibbles + ZEROS + ((letters * 0xFF) & (letter - ZEROS - 10 * ONES))
}

#[inline(always)]
pub(super) fn print(format: &NumberFormat, integers: &[u64], sink: impl Sink) {
    let &NumberFormat { prefix, suffix, min_digits, .. } = format;
    let letter = u64::from(first_letter(format)) * ONES;
    let eight = |half: u64| {
        let pairs = (half | half << 16) & 0xFFFF_0000_FFFF;
        let bytes = (pairs | pairs << 8) & 0x00FF_00FF_00FF_00FF;
        as_digits(((bytes | bytes << 4) & (15 * ONES)).swap_bytes(), letter)
    };
    // The calls of `min` change nothing. They let the compiler drop the bounds checks.
    let (at, min_digits) =
        (usize::from(prefix.len).min(MAX_AFFIX_LEN), usize::from(min_digits).min(MAX_DIGITS));
    sink.put_each(
        integers.iter(),
        #[inline(always)]
        |&integer, room| {
            let len = min_digits.max(MAX_DIGITS - integer.leading_zeros() as usize / 4);
            let aligned = integer.wrapping_shl(64 - 4 * len as u32);
            let mut put =
                |at: usize, word: u64| room[at..][..8].copy_from_slice(&word.to_le_bytes());
            put(0, prefix.word);
            put(at, eight(aligned >> 32));
            put(at + 8, eight(aligned & 0xFFFF_FFFF));
            put(at + len, suffix.word);
            at + len + usize::from(suffix.len)
        },
    );
}

/// The format that most of the `polled` values have, if any of them has a letter.
pub(super) fn find_format(polled: &[&[u8]]) -> Option<NumberFormat> {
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
        cores().filter(|core| {
            (1..=MAX_DIGITS).contains(&core.len()) && core.iter().all(u8::is_ascii_hexdigit)
        })
    };
    if 4 * numbers().count() < 3 * polled.len() {
        return None;
    }
    let letter = numbers().flatten().find(|byte| byte.is_ascii_alphabetic())?;
    let radix = if letter.is_ascii_lowercase() { Radix::LowerHex } else { Radix::UpperHex };
    let filled = numbers().find(|core| core[0] == b'0' && core.len() > 1).map(<[u8]>::len);
    let is_fixed = numbers().all(|core| core.len() == end - start);
    let min_digits = filled.unwrap_or(if is_fixed { end - start } else { 1 });
    Some(NumberFormat {
        prefix,
        suffix,
        radix,
        min_digits: min_digits as u8,
        ..NumberFormat::PLAIN
    })
}

#[cfg(test)]
mod tests {
    use super::super::Format;
    use super::super::testing::{bytes, parsed, round_trip};
    use super::*;

    #[test]
    fn only_digits_of_the_right_case_count() {
        let values = ["0x00ff", "0x1a2b", "0xfedcba9876543210", "0x123456789"];
        let format = Format::Number(find_format(&bytes(&values)).unwrap());
        assert_eq!(round_trip(&format, &values)[..2], [0xFF, 0x1A2B]);
        for byte in 0..0x80_u8 {
            let is_digit = matches!(byte, b'0'..=b'9' | b'a'..=b'f');
            for text in [
                alloc::format!("0x12{}4", char::from(byte)),
                alloc::format!("0x1{}3456789a", char::from(byte)),
            ] {
                assert_eq!(parsed(&format, &text).is_some(), is_digit, "{text}");
            }
        }
        assert_eq!(["0xff", "0x000ff", "0x12é"].map(|text| parsed(&format, text)), [None; 3]);
    }
}
