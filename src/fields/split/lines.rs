//! The splitter for logs and any other lines. A value is a word with a digit in it.

use alloc::vec::Vec;

use super::rows::{Key, RowWriter};
use super::scan::{each_group, mask_of};
use crate::util::cpu::{dispatch, equal_mask_64};

/// A longer line is cut into several rows, so that a list of any length needs few templates.
const MAX_HOLES: usize = 48;

#[inline(always)]
fn is_in_word(byte: u8) -> bool {
    // `-` to `:` are these two, the point, the slash and the digits.
    (byte.wrapping_sub(b'-') <= b':' - b'-')
        | ((byte | 0x20).wrapping_sub(b'a') < 26)
        | (byte == b'_')
        | (byte >= 0x80)
}

#[derive(Default)]
pub(super) struct Lines {
    /// A bit for each digit or line end, and for each byte outside the words. A last word of ones
    /// stops every search.
    stops: Vec<u64>,
    gaps: Vec<u64>,
}

/// The first one from `start` on.
#[inline(always)]
fn next(bits: &[u64], start: usize) -> usize {
    let (mut index, mut word) = (start / 64, bits[start / 64] & u64::MAX << (start % 64));
    while word == 0 {
        index += 1;
        word = bits[index];
    }
    64 * index + word.trailing_zeros() as usize
}

/// The place after the last one before `end`, or 0.
#[inline(always)]
fn after_last(bits: &[u64], end: usize) -> usize {
    let (mut index, mut word) = (end / 64, bits[end / 64] & !(u64::MAX << (end % 64)));
    while word == 0 && index > 0 {
        index -= 1;
        word = bits[index];
    }
    64 * index + 64 - word.leading_zeros() as usize
}

impl Lines {
    /// Takes all up to `end`.
    pub fn split(&mut self, out: &mut RowWriter<'_>, end: usize, line_end: u8) {
        let (origin, Self { stops, gaps }) = (out.position, self);
        let text = &out.text[origin..end];
        stops.clear();
        gaps.clear();
        dispatch!(move {
            each_group(text, #[inline(always)] |_, group| {
                stops.push(mask_of(group, |byte| byte.is_ascii_digit()) | equal_mask_64(group, line_end));
                gaps.push(!mask_of(group, is_in_word));
            });
            stops.push(u64::MAX);
            let (stops, gaps, mut at, mut holes) = (&stops[..], &gaps[..], 0, 0);
            while let stop = next(stops, at)
                && stop < text.len()
            {
                if text[stop] == line_end {
                    (at, holes) = (stop + 1, 0);
                    out.end_row(origin + at);
                    continue;
                }
                let mut start = after_last(gaps, stop);
                // Of the spaces that align a number, one stays in the template.
                while start >= at + 2 && text[start - 2..start] == *b"  " {
                    start -= 1;
                }
                at = next(gaps, stop);
                // A date and a time are one value, and so are seconds and their fraction.
                while let Some(&[separator, first, second, third]) = text[at..].first_chunk()
                    && first.is_ascii_digit() & second.is_ascii_digit() & text[at - 1].is_ascii_digit()
                    && match separator {
                        b' ' => third == b':' && !ends_as_time(&text[start..at]),
                        b',' => third.is_ascii_digit() && ends_as_time(&text[start..at]),
                        _ => false,
                    }
                {
                    at = next(gaps, at + 1);
                }
                out.hole(origin + start, origin + at, Key::BY_PREFIX);
                holes += 1;
                if holes == MAX_HOLES {
                    holes = 0;
                    out.end_row(origin + at);
                }
            }
            if holes > 0 || out.position < end {
                out.end_row(end);
            }
        });
    }
}

#[inline(always)]
fn ends_as_time(word: &[u8]) -> bool {
    matches!(word, [.., b':', _, _])
}
