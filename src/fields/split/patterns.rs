//! The splitter for values that are text around runs of digits: addresses, ids and versions. Each
//! value becomes a row.

use core::convert::identity;

use super::rows::RowWriter;
use crate::fields::Span;
use crate::util::cpu::{ByteRange, Cpu};

/// A word of hexadecimal digits is a number from this length on. Shorter ones are mostly names.
const MIN_HEX_LEN: usize = 3;
/// A longer run is cut, so that each part fits an integer.
const MAX_RUN_LEN: usize = 16;

/// A bit for each byte of some class, in up to 64 bytes of a value.
#[derive(Default)]
struct Classes {
    digits: u64,
    hex_digits: u64,
    /// Letters and digits.
    word_bytes: u64,
    exes: u64,
}

impl Classes {
    #[inline(always)]
    fn of(cpu: Cpu, text: &[u8], start: usize, len: usize) -> Self {
        let mut all = Self::default();
        for offset in (0..len).step_by(32) {
            let (rest, mut padded) = (&text[start + offset..], None);
            let bytes = rest.first_chunk().unwrap_or_else(|| {
                let padded = padded.insert([0; 32]);
                padded[..rest.len()].copy_from_slice(rest);
                padded
            });
            let kept = !u64::MAX.unbounded_shl(len as u32);
            let within = identity(
                #[inline(always)]
                |range| u64::from(cpu.range_mask(bytes, &[range])) << offset & kept,
            );
            let digits = within(ByteRange::DIGITS);
            all.digits |= digits;
            all.hex_digits |= digits | within(ByteRange::new(b'a', b'f').in_either_case());
            all.word_bytes |= digits | within(ByteRange::LETTERS);
            all.exes |= within(ByteRange::new(b'x', b'x'));
        }
        all
    }
}

/// Makes `value` one row. After about `most_holes`, the rest of it stays in the template.
#[inline(always)]
pub(super) fn split_value(cpu: Cpu, out: &mut RowWriter<'_>, value: Span, most_holes: usize) {
    let (text, mut origin) = (out.text, value.start());
    out.position = origin;
    let (first, values) = (out.rows.values.len(), &mut out.rows.values);
    while origin < value.end() && values.len() - first < most_holes {
        let len = (value.end() - origin).min(64);
        let Classes { digits, hex_digits, word_bytes, exes } = Classes::of(cpu, text, origin, len);
        let long_enough = (0..MIN_HEX_LEN).fold(u64::MAX, |all, shift| all & hex_digits >> shift);
        let hex_starts = long_enough & !((word_bytes & !exes) << 1);
        // The next 64 bytes start with the word that these end in, unless it fills them.
        let cut_len =
            if origin + len < value.end() { word_bytes.leading_ones() as usize % 64 } else { 0 };
        let mut starts = (digits | hex_starts) & u64::MAX >> cut_len;
        if hex_starts == 0 || hex_digits == digits {
            // Then each run of digits is a value, up to the first that has to be cut.
            let (mut firsts, mut lasts) = (starts & !(starts << 1), starts & !(starts >> 1));
            while firsts != 0
                && lasts.trailing_zeros() - firsts.trailing_zeros() < MAX_RUN_LEN as u32
            {
                values.push(Span::new(
                    origin + firsts.trailing_zeros() as usize,
                    origin + lasts.trailing_zeros() as usize + 1,
                ));
                (firsts, lasts) = (firsts & (firsts - 1), lasts & (lasts - 1));
            }
            starts &= u64::MAX.unbounded_shl(firsts.trailing_zeros());
        }
        while starts != 0 {
            let start = starts.trailing_zeros();
            let hex_end = start + (hex_digits >> start).trailing_ones();
            let is_hex = hex_starts >> start & !word_bytes.unbounded_shr(hex_end) & 1 == 1;
            let end = if is_hex { hex_end } else { start + (digits >> start).trailing_ones() };
            starts &= u64::MAX.unbounded_shl(end.max(start + 1));
            let (mut start, end) = (origin + start as usize, origin + end as usize);
            while start < end {
                values.push(Span::new(start, end.min(start + MAX_RUN_LEN)));
                start += MAX_RUN_LEN;
            }
        }
        origin += len - cut_len;
    }
    out.end_row_by_text(cpu, first, value.end());
}
