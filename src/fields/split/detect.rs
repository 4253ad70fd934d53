//! Telling from a few kilobytes which splitter suits a text, if any does.

use super::delimited::{Dialect, Quotes};
use super::scan::{Ends, count, each_group, find};
use crate::util::cpu::{Cpu, dispatch};

/// A sample has about this length, or as many lines, whichever is longer.
const SAMPLE_LEN: usize = 2 << 10;
const SAMPLE_LINES: usize = 6;
pub(super) const MAX_SAMPLE_LEN: usize = 24 << 10;
/// Of two that give equally even rows, the one with more fields is taken.
const DELIMITERS: [u8; 6] = *b",;\t|\x01 ";
/// The rows with the usual number of fields, in eighths of all, that make a table; and that keep one going.
const EVEN_EIGHTHS: usize = 7;
const RAGGED_EIGHTHS: usize = 4;
/// From this many fields on, rows may lack or add the second part of them, and spaces may separate them.
const MIN_LOOSE_FIELDS: usize = 6;
const RAGGED_PART: usize = 4;
/// Up to this many fields can be chance, as a comma in the time of each line of a log is.
const FEW_FIELDS: usize = 3;
/// JSON has a key within this many bytes, on average. Records of long prose just make it.
const BYTES_PER_KEY: usize = 700;
/// Prose has a word in small letters within the first number of bytes. With fewer keys than one in the
/// second, JSON around it gains a few percent at most.
const BYTES_PER_WORD: usize = 11;
const BYTES_PER_PROSE_KEY: usize = 140;
/// Lines with a digit within the first number of bytes gain from fields. Down to the second they do if
/// they start with a time or a tag. Prose and source code have fewer.
const BYTES_PER_DIGIT: (usize, usize) = (12, 28);

/// Text has a control byte in at most this part of it.
const CONTROLS_PART: usize = 64;
/// A text with less than this part of other bytes than digits is one long number.
const NON_DIGITS_PART: usize = 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Layout {
    Delimited(Dialect),
    Json,
    Lines { line_end: u8 },
}

impl Layout {
    pub fn delimiter(self) -> u8 {
        match self {
            Self::Delimited(dialect) => dialect.delimiter,
            Self::Json => b',',
            Self::Lines { .. } => b' ',
        }
    }
}

/// The layout of the lines after the first in `text`. A table that goes on from the `last` is
/// recognized more readily. `None` if fields are not likely to gain anything.
pub(super) fn layout(text: &[u8], last: Option<Layout>, ends: &mut Ends) -> Option<Layout> {
    let start = &text[..text.len().min(SAMPLE_LEN)];
    let controls = dispatch!(move count(start, |byte| (byte < b'\t') & (byte != 1) | (byte.wrapping_sub(14) < 12)));
    if controls > start.len() / CONTROLS_PART {
        return None;
    }
    let line_end = line_end(start);
    let (sample, lines) = whole_lines(text, line_end);
    if let Some(Layout::Delimited(dialect)) = last
        && evenness(sample, dialect, ends)
            .is_some_and(|(fields, eighths)| fields == dialect.fields && eighths >= RAGGED_EIGHTHS)
    {
        return last;
    }
    let first_byte = |line: &[u8]| line.iter().copied().find(|&byte| byte > b' ');
    let starts_as_json = |line| {
        matches!(
            first_byte(line),
            None | Some(b'{' | b'}' | b'[' | b']' | b'"' | b'-' | b'0'..=b'9')
        )
    };
    let is_json = lines_of(sample, line_end).take(2 * SAMPLE_LINES).all(starts_as_json);
    let is_log = lines > 1
        && lines_of(sample, line_end)
            .take(2)
            .all(|line| matches!(line, [b'[', b'0'..=b'9' | b'A'..=b'Z', ..] | [b'0'..=b'9', ..]));
    if is_json && !is_log {
        let (keys, braces) = dispatch!(cpu => move count_keys(cpu, start));
        if keys * BYTES_PER_KEY >= start.len() && (braces > 0 || lines > 1)
            || last == Some(Layout::Json) && keys + braces > 0
        {
            return Some(Layout::Json);
        }
    }
    if let Some(dialect) = table(sample, lines, line_end, ends) {
        return Some(Layout::Delimited(dialect));
    }
    let digits = dispatch!(move count(start, |byte| byte.is_ascii_digit()));
    if digits * BYTES_PER_DIGIT.1 < start.len() {
        return None;
    }
    let digits = digits.saturating_sub(2 * dispatch!(move count_lone_digits(start)));
    let has_digits = digits < start.len() - start.len() / NON_DIGITS_PART
        && (digits * BYTES_PER_DIGIT.0 >= start.len()
            || digits * BYTES_PER_DIGIT.1 >= start.len()
                && (matches!(last, Some(Layout::Lines { .. }))
                    || starts_as_records(sample, line_end)));
    has_digits.then_some(Layout::Lines { line_end })
}

/// Without their ends. An empty one follows the last end.
fn lines_of(text: &[u8], line_end: u8) -> impl Iterator<Item = &[u8]> {
    let mut start = 0;
    core::iter::from_fn(move || {
        let end = (start <= text.len()).then(|| find(text, start, [line_end]))?;
        Some(&text[core::mem::replace(&mut start, end + 1)..end])
    })
}

/// Whether a third of the first lines have a time near their start, or begin as a record of XML or SQL does.
fn starts_as_records(sample: &[u8], line_end: u8) -> bool {
    const HEAD_LEN: usize = 32;
    /// A line that goes on for this long after its head is a tag with attributes.
    const LONG_TAG_LEN: usize = 64;
    let is_record = |line: &&[u8]| {
        let head = line.trim_ascii_start();
        let head = &head[..head.len().min(HEAD_LEN)];
        head.windows(4).any(|word| matches!(word, [b'0'..=b'9', b':', b'0'..=b'5', b'0'..=b'9']))
            || head.starts_with(b"INSERT ")
            || matches!(head, [b'<', b'A'..=b'z', ..]) && line.len() > head.len() + LONG_TAG_LEN
            || matches!(head, [b'<', ..])
                && line.windows(2).any(|pair| matches!(pair, [b'>' | b'"', b'0'..=b'9']))
    };
    let lines = || lines_of(sample, line_end).take(2 * SAMPLE_LINES);
    3 * lines().filter(is_record).count() >= lines().count()
}

pub(super) fn line_end(text: &[u8]) -> u8 {
    if find(text, 0, [b'\n']) == text.len() && find(text, 0, [b'\r']) + 1 < text.len() {
        b'\r'
    } else {
        b'\n'
    }
}

/// The digits between two letters. They are the mark of base64, in which there are no values to find.
#[inline(always)]
fn count_lone_digits(text: &[u8]) -> usize {
    let [before, middle, after] = [0, 1, 2].map(|start| text.get(start..).unwrap_or_default());
    let is_letter = |byte: u8| (byte | 0x20).wrapping_sub(b'a') < 26;
    let triples = before.iter().zip(middle).zip(after);
    let are_lone = triples.map(|((&before, byte), &after)| {
        is_letter(before) & byte.is_ascii_digit() & is_letter(after)
    });
    are_lone.map(u16::from).sum::<u16>().into()
}

/// The quotes that a colon follows, and the opening braces and brackets.
#[inline(always)]
fn count_keys(cpu: Cpu, text: &[u8]) -> (usize, usize) {
    let (mut keys, mut braces) = (0, 0);
    each_group(
        text,
        #[inline(always)]
        |_, group| {
            let (quotes, colons) = (cpu.equal_mask_64(group, b'"'), cpu.equal_mask_64(group, b':'));
            let spaces = cpu.equal_mask_64(group, b' ');
            keys += ((quotes << 1 | (quotes << 1 & spaces) << 1) & colons).count_ones() as usize;
            braces += (cpu.equal_mask_64(group, b'{') | cpu.equal_mask_64(group, b'[')).count_ones()
                as usize;
        },
    );
    (keys, braces)
}

/// Some whole lines after the first, and their number up to [`SAMPLE_LINES`].
fn whole_lines(text: &[u8], line_end: u8) -> (&[u8], usize) {
    let text = &text[..text.len().min(MAX_SAMPLE_LEN)];
    let start = text.len().min(find(text, 0, [line_end]) + 1);
    let (mut end, mut lines) = (start, 0);
    while (lines < SAMPLE_LINES || end < SAMPLE_LEN)
        && let next = find(text, if lines < SAMPLE_LINES { end } else { SAMPLE_LEN }, [line_end])
        && next < text.len()
    {
        (end, lines) = (next + 1, SAMPLE_LINES.min(lines + 1));
    }
    (&text[start..end], lines)
}

/// The usual number of fields in the rows of `sample`, and how many eighths of the rows have it.
fn evenness(sample: &[u8], dialect: Dialect, ends: &mut Ends) -> Option<(usize, usize)> {
    let sample = &sample[dialect.first_row_start(sample)..];
    const MOST_ROWS: usize = 32;
    dialect.find_ends(sample, ends);
    let (mut counts, mut len) = ([0; MOST_ROWS], 0);
    // Empty lines say nothing.
    let starts = ends.by_row().scan(0, |start, row| {
        Some((row.len(), row[0] + 1 - core::mem::replace(start, row[row.len() - 1] + 1)))
    });
    for (slot, (fields, _)) in
        counts.iter_mut().zip(starts.filter(|&(fields, first_len)| fields > 1 || first_len > 2))
    {
        (*slot, len) = (fields, len + 1);
    }
    let counts = &mut counts[..len];
    counts.sort_unstable();
    let usual = *counts.get(len / 2).filter(|_| len > 2)?;
    // Some programs leave out the empty fields at the end of a row.
    let longest = counts[len - 1 - len / 8];
    let is_even = |count: usize| {
        count == usual
            || (usual >= MIN_LOOSE_FIELDS
                && dialect.delimiter != b' '
                && count.abs_diff(usual) <= usual / RAGGED_PART)
    };
    let eighths = 8 * counts.iter().filter(|&&count| is_even(count)).count() / len;
    let is_known = counts.contains(&dialect.fields) && is_even(dialect.fields);
    Some((
        if is_known {
            dialect.fields
        } else if is_even(longest) {
            longest
        } else {
            usual
        },
        eighths,
    ))
}

fn table(sample: &[u8], lines: usize, line_end: u8, ends: &mut Ends) -> Option<Dialect> {
    let first = &sample[..sample.len().min(SAMPLE_LEN / 2)];
    let first_lines = count(first, |byte| byte == line_end).max(1);
    let has_quotes = find(sample, 0, [b'"']) < sample.len();
    let mut best: Option<(usize, Dialect)> = None;
    for delimiter in DELIMITERS {
        // Words between spaces are fields only where quotes hold phrases together, as in a web server's log.
        let is_possible = lines > 2
            && (delimiter != b' ' || has_quotes && best.is_none())
            && count(first, |byte| byte == b'=') * 2
                < count(first, |byte| byte == delimiter)
                    + usize::from(delimiter == b'\t') * first.len()
            && count(first, |byte| byte == delimiter) * 2 >= first_lines;
        for quotes in [Quotes::WithinLine, Quotes::AcrossLines]
            .into_iter()
            .take(usize::from(is_possible) * (1 + usize::from(has_quotes)))
        {
            let dialect = Dialect { delimiter, line_end, quotes, fields: 0 };
            let Some((fields, eighths)) = evenness(sample, dialect, ends) else { continue };
            // Decimal commas come as evenly as the semicolons between them.
            let rank = eighths * if delimiter == b',' { fields } else { 2 * fields };
            let least_fields = if delimiter == b' ' { MIN_LOOSE_FIELDS } else { 2 };
            if fields >= least_fields
                && eighths >= EVEN_EIGHTHS
                && best.is_none_or(|(best, _)| rank > best)
                && (fields > FEW_FIELDS || is_terse(ends) && !is_prose(sample))
            {
                best = Some((rank, Dialect { fields, ..dialect }));
            }
        }
    }
    best.map(|(_, dialect)| dialect)
}

/// Whether `text` has as many words in small letters as sentences do.
pub(super) fn is_prose(text: &[u8]) -> bool {
    let text = &text[..text.len().min(SAMPLE_LEN)];
    let pairs = text.iter().zip(text.get(1..).unwrap_or_default());
    let starts =
        pairs.map(|(&before, byte)| u16::from((before == b' ') & byte.is_ascii_lowercase()));
    usize::from(dispatch!(move starts.sum::<u16>())) * BYTES_PER_WORD > text.len()
}

/// Whether JSON is little else than long strings of prose.
pub(super) fn wraps_prose(text: &[u8]) -> bool {
    let start = &text[..text.len().min(SAMPLE_LEN)];
    dispatch!(cpu => move count_keys(cpu, start)).0 * BYTES_PER_PROSE_KEY < start.len()
        && is_prose(start)
}

/// Whether the rows are short for their fields. A log's lines often have one comma each, in their time.
fn is_terse(ends: &Ends) -> bool {
    const BYTES_PER_FIELD: usize = 24;
    let (fields, len) = ends
        .by_row()
        .fold((0, 0), |(fields, _), row| (fields + row.len(), row[row.len() - 1] as usize));
    len <= BYTES_PER_FIELD * fields
}
