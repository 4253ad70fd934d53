//! The splitter for logs and any other lines. A value is a word with a digit in it.

use alloc::vec::Vec;

use super::rows::RowWriter;
use super::scan::{Ends, RowEnd, each_group};
use crate::fields::Span;
use crate::util::cpu::{ByteRange, dispatch};

/// A longer line is cut into several rows, so that a list of any length needs few templates.
const MAX_HOLES: usize = 48;

#[derive(Default)]
pub(super) struct Lines {
    /// A bit for each byte outside the words, after a group of ones that stands for the start.
    gaps: Vec<[u8; 8]>,
}

/// Where the word that ends at `end` starts.
#[inline(always)]
fn word_start(gaps: &[u8], mut end: usize) -> usize {
    // One load has the bits of at least this many bytes before `end`.
    const REACH: usize = 56;
    loop {
        let window = u64::from_le_bytes(
            *gaps[end / 8 + 1..end / 8 + 9].first_chunk().expect("it has that length"),
        );
        let len = (window << (8 - end % 8)).leading_zeros() as usize;
        if len < REACH {
            return end - len;
        }
        end -= REACH;
    }
}

impl Lines {
    /// Takes all up to `end`. `ends` is scratch, with the memory for that.
    pub fn split(&mut self, out: &mut RowWriter<'_>, end: usize, line_end: u8, ends: &mut Ends) {
        let (origin, text) = (out.position, &out.text[out.position..end]);
        self.find_ends(text, line_end, ends);
        let (gaps, ends) = (self.gaps.as_flattened(), &*ends);
        dispatch!(move {
            let (mut first, mut at, mut row) = (0, 0, [Span::default(); MAX_HOLES]);
            // What follows the last line end is a row too.
            let last = RowEnd { end: text.len() as u32 - 1, count: ends.count };
            for line in ends.rows.iter().chain([&last]) {
                let mut word_ends = ends.places[first..line.count as usize].iter().map(|&end| end as usize);
                loop {
                    let mut holes = 0;
                    while holes < MAX_HOLES && let Some(mut end) = word_ends.next() {
                        let mut start = word_start(gaps, end);
                        // Of the spaces that align a number, one stays in the template.
                        while start >= at + 2 && text[start - 2..start] == *b"  " {
                            start -= 1;
                        }
                        while text.get(end + 1).is_some_and(u8::is_ascii_digit) && goes_on(text, start, end) && let Some(next) = word_ends.next() {
                            end = next;
                        }
                        (row[holes], at, holes) = (Span::new(origin + start, origin + end), end, holes + 1);
                    }
                    if holes < MAX_HOLES {
                        at = line.end as usize + 1;
                    }
                    if out.position < origin + at {
                        out.rows.values.extend(row[..holes].iter().copied());
                        out.end_row_by_prefixes(holes, origin + at);
                    }
                    if holes < MAX_HOLES {
                        break;
                    }
                }
                first = line.count as usize;
            }
        });
    }

    /// Finds where the words with a digit end, and the lines.
    fn find_ends(&mut self, text: &[u8], line_end: u8, ends: &mut Ends) {
        let (gaps, ends) = (&mut self.gaps, ends.start(text.len()));
        gaps.clear();
        gaps.push([u8::MAX; 8]);
        dispatch!(cpu => move {
            let mut carry = false;
            each_group(text, #[inline(always)] |offset, group| {
                let digits = cpu.range_mask_64(group, &[ByteRange::DIGITS]);
                // `-` to `:` are these two, the point, the slash and the digits.
                let in_words = [ByteRange::new(b'-', b':'), ByteRange::LETTERS, ByteRange::new(b'_', b'_'), ByteRange::new(0x80, 0xFF)];
                let words = cpu.range_mask_64(group, &in_words);
                // Adding a digit to its word carries a one to the place after the word.
                let (sum, first) = words.overflowing_add(digits);
                let (sum, second) = sum.overflowing_add(carry.into());
                carry = first | second;
                gaps.push((!words).to_le_bytes());
                ends.add(offset, sum & !words, cpu.equal_mask_64(group, line_end));
            });
        });
    }
}

/// Whether the word at `start..end` and the next are one value. A date and a time are, and so are seconds
/// and their fraction.
#[inline(always)]
fn goes_on(text: &[u8], start: usize, end: usize) -> bool {
    let Some(&[separator, _, second, third]) = text[end..].first_chunk() else { return false };
    let is_time = || matches!(text[start..end], [.., b':', _, _]);
    second.is_ascii_digit() & text[end - 1].is_ascii_digit()
        && match separator {
            b' ' => third == b':' && !is_time(),
            b',' => third.is_ascii_digit() && is_time(),
            _ => false,
        }
}
