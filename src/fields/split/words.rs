//! The splitter for logs and any other lines, and for values that are such text themselves.
//!
//! A value is a word with a digit or a slash in it, or what follows a key, as in `user=root` and `"user":"root"`.
//!
//! Most lines have their words in the same places as an earlier one. Its template is then guessed, and its pieces
//! are compared in place. Only the other lines are searched for values.

use super::rows::{RowWriter, Shape};
use super::scan::{find_with, with_group};
use crate::fields::Span;
use crate::util::cpu::{ByteRange, Cpu, dispatch, ones, rarely};

/// A longer line is cut into several rows, so that a list of any length needs few templates.
const MAX_LINE_HOLES: usize = 48;
/// What is taken between two stops, since each costs a new look at the text.
const MIN_TAKEN_LEN: usize = 8 << 10;
/// A longer row seldom has the shape of an earlier one.
const MAX_SHAPE_LEN: usize = 512;
/// That of a month or a weekday, with the space after it.
const NAME_LEN: usize = 4;

/// Takes the lines up to `end`. What follows the last line end is a row too. It may stop before a line with
/// very many values, where a table may start.
pub(super) fn split_lines(out: &mut RowWriter<'_>, end: usize, line_end: u8) {
    let earliest_stop = out.position + MIN_TAKEN_LEN;
    dispatch!(cpu => move while out.position < end {
        let (first, most_holes) = (out.rows.values.len(), out.most_holes(MAX_LINE_HOLES));
        let shape = if most_holes > 1 { shape_of_row(cpu, out, end, line_end) } else { None };
        if let Some(shape) = shape && out.repeat_shape(cpu, shape) {
            continue;
        }
        let row_end = add_values(cpu, out, end, line_end, most_holes);
        if out.rows.values.len() - first == MAX_LINE_HOLES && out.position >= earliest_stop && out.text[out.position - 1] == line_end {
            return out.rows.values.truncate(first);
        }
        out.end_shaped_row(cpu, first, row_end, shape);
    });
}

/// Makes `value` one row. After `most_holes`, the rest of it stays in the template.
#[inline(always)]
pub(super) fn split_value(cpu: Cpu, out: &mut RowWriter<'_>, value: Span, most_holes: usize) {
    let first = out.rows.values.len();
    out.position = value.start();
    // No value holds a zero byte.
    let shape = shape_of_row(cpu, out, value.end(), 0);
    if let Some(shape) = shape
        && out.repeat_shape(cpu, shape)
    {
        return;
    }
    add_values(cpu, out, value.end(), 0, most_holes);
    out.end_shaped_row(cpu, first, value.end(), shape);
}

/// The shape of the text from the writer's position to the next `line_end` or the `limit`, unless that is long.
/// It says where the words are, and which of them are values.
#[inline(always)]
fn shape_of_row(cpu: Cpu, out: &RowWriter<'_>, limit: usize, line_end: u8) -> Option<Shape> {
    let mut hash = 1u64;
    for at in (out.position..out.position + MAX_SHAPE_LEN).step_by(64) {
        let Classes { word_bytes, marks, line_ends, .. } = Classes::at(cpu, out.text, at, line_end);
        let len = (line_ends.trailing_zeros() as usize).min(limit - at);
        let words = word_bytes & !u64::MAX.unbounded_shl(len as u32);
        hash = (hash.rotate_left(29) ^ words).wrapping_mul(0x9E37_79B9_7F4A_7C15)
            ^ value_ends(words, marks);
        if len < 64 {
            let len = limit.min(at + len + 1) - out.position;
            let hash = (hash.rotate_left(29) ^ len as u64).wrapping_mul(0xBF58_476D_1CE4_E5B9);
            return Some(Shape { len: len as u32, hash: (hash >> 32) as u32 });
        }
    }
    None
}

/// A bit for each byte of some class, in 64 bytes.
struct Classes {
    word_bytes: u64,
    /// Each makes its word a value.
    marks: u64,
    quotes: u64,
    line_ends: u64,
}

impl Classes {
    #[inline(always)]
    fn at(cpu: Cpu, text: &[u8], at: usize, line_end: u8) -> Self {
        with_group(
            text,
            at,
            #[inline(always)]
            |group| {
                // `-` to `:` are these two, the point, the slash and the digits. Versions and base64 hold a plus.
                let in_words = [
                    ByteRange::new(b'+', b'+'),
                    ByteRange::new(b'-', b':'),
                    ByteRange::LETTERS,
                    ByteRange::new(b'_', b'_'),
                    ByteRange::new(0x80, 0xFF),
                ];
                let after_equals = cpu.equal_mask_64(group, b'=') << 1
                    | u64::from(text.get(at.wrapping_sub(1)) == Some(&b'='));
                let word_bytes = cpu.range_mask_64(group, &in_words);
                // A slash that starts a word mostly closes a tag.
                let slashes = cpu.equal_mask_64(group, b'/') & word_bytes << 1;
                Self {
                    word_bytes,
                    marks: cpu.range_mask_64(group, &[ByteRange::DIGITS]) | slashes | after_equals,
                    quotes: cpu.equal_mask_64(group, b'"'),
                    line_ends: cpu.equal_mask_64(group, line_end),
                }
            },
        )
    }
}

/// The place after each of the `words` that has one of the `marks`. Adding a mark to its word carries a one to there.
#[inline(always)]
fn value_ends(words: u64, marks: u64) -> u64 {
    words.wrapping_add(marks & words) & !words
}

/// Adds the values of the row at the writer's position, and returns where the row ends: after a
/// `line_end`, at the `limit`, or with the last of `most_holes`.
#[inline(always)]
fn add_values(
    cpu: Cpu,
    out: &mut RowWriter<'_>,
    limit: usize,
    line_end: u8,
    most_holes: usize,
) -> usize {
    let (text, values, row_start) = (out.text, &mut out.rows.values, out.position);
    // The last value ends at `taken`, and no word is cut at `at`.
    let (first, mut taken, mut at) = (values.len(), row_start, row_start);
    let full_len = first + most_holes;
    'groups: loop {
        let Classes { word_bytes, marks, quotes, line_ends } = Classes::at(cpu, text, at, line_end);
        let len = (line_ends.trailing_zeros() as usize).min(limit - at);
        let within = !u64::MAX.unbounded_shl(len as u32);
        let words = word_bytes & within;
        let value_ends = value_ends(words, marks);
        for place in ones(value_ends | quotes & within) {
            let end = at + place;
            if value_ends >> place & 1 == 0 {
                rarely();
                let Some(content) = quoted_value(cpu, &text[..limit], row_start, end, line_end)
                else {
                    continue;
                };
                if values.len() >= full_len {
                    return taken;
                }
                values.push(content);
                (taken, at) =
                    (content.end(), content.end() + usize::from(text[content.end()] == b'\\') + 1);
                continue 'groups;
            }
            let mut start = end - (words << (64 - place)).leading_ones() as usize;
            if start == taken + 1
                && let [earlier @ .., last] = &mut values[first..]
                && goes_on(text, *last, end)
            {
                let piece_start = earlier.last().map_or(row_start, |before| before.end());
                (*last, taken) = (Span::new(with_names(text, piece_start, *last), end), end);
                continue;
            }
            if values.len() >= full_len {
                return taken;
            }
            // The colon after a key is no part of its value, nor is the slash before an address.
            start += usize::from(matches!(text[start], b':' | b'/') && start + 1 < end);
            // Of the spaces that align a number, one stays in the template.
            while start >= taken + 2 && text[start - 2..start] == *b"  " {
                start -= 1;
            }
            values.push(Span::new(start, end));
            taken = end;
        }
        if len < 64 {
            return limit.min(at + len + 1);
        }
        if words != u64::MAX {
            at += 64 - words.leading_ones() as usize;
            continue;
        }
        // So long a word is a value, whatever it holds.
        if values.len() >= full_len {
            return taken;
        }
        taken = long_word_end(cpu, text, at).min(limit);
        values.push(Span::new(at, taken));
        at = taken;
    }
}

#[inline(always)]
fn long_word_end(cpu: Cpu, text: &[u8], mut at: usize) -> usize {
    loop {
        let len = Classes::at(cpu, text, at, 0).word_bytes.trailing_ones() as usize;
        at += len;
        if len < 64 {
            return at;
        }
    }
}

/// What stands between the `quote` and its partner in the same line, if a key comes before. Both may be
/// escaped, as in JSON within a string.
#[inline(always)]
fn quoted_value(
    cpu: Cpu,
    text: &[u8],
    row_start: usize,
    quote: usize,
    line_end: u8,
) -> Option<Span> {
    let escapes = match text[row_start..quote] {
        [.., b'='] | [.., b'"', b':'] | [.., b'"', b':', b' '] => 0,
        [.., b'=', b'\\'] | [.., b'"', b':', b'\\'] | [.., b'"', b':', b' ', b'\\'] => 1,
        _ => return None,
    };
    let mut end = quote;
    loop {
        end = find_with(cpu, text, end + 1, [b'"', line_end]);
        if text.get(end) != Some(&b'"') {
            return None;
        }
        let backslashes = text[..end].iter().rev().take_while(|&&byte| byte == b'\\').count();
        if backslashes & (2 * escapes + 1) == escapes {
            return Some(Span::new(quote + 1, end - escapes));
        }
    }
}

/// Whether the `last` value and the word that follows it up to `end` are one value. A date and a time are,
/// and so are seconds and their fraction.
#[inline(always)]
fn goes_on(text: &[u8], last: Span, end: usize) -> bool {
    let (value, next) = (last.of(text), &text[last.end()..end]);
    let is_time = || matches!(value, [.., b':', _, _]);
    value.last().is_some_and(u8::is_ascii_digit)
        && match next {
            [b' ', b'0'..=b'9', b'0'..=b'9', b':', ..] => !is_time(),
            [b',', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9', ..] => is_time(),
            [b' ', b'1' | b'2', _, _, _] => value[0].is_ascii_uppercase() && is_time(),
            _ => false,
        }
}

/// Where a date starts whose first `word` this is: with the month and the weekday before its day.
#[inline(always)]
fn with_names(text: &[u8], piece_start: usize, word: Span) -> usize {
    let is_name = |end: usize| {
        matches!(text[piece_start..end], [.., b'A'..=b'Z', b'a'..=b'z', b'a'..=b'z', b' '])
    };
    let names =
        (0..2).take_while(|index| word.len == 2 && is_name(word.start() - NAME_LEN * index));
    word.start() - NAME_LEN * names.count()
}
