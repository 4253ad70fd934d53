//! Telling from a few kilobytes which splitter suits a text, if any does.

use super::aligned::Cuts;
use super::delimited::{Delimiter, Dialect, MAX_FIELDS, Quotes, Series};
use super::scan::{Ends, count, each_group, find};
use crate::Error;
use crate::util::cpu::{Cpu, dispatch};

/// A sample has about this length, or as many lines, whichever is longer.
const SAMPLE_LEN: usize = 2 << 10;
const SAMPLE_LINES: usize = 6;
const MAX_LINE_LEN: usize = 24 << 10;
/// These may make a table with ragged rows or few fields. Of two that give equally even rows, the one with
/// more fields is taken. Any other byte has to come equally often in each row.
const USUAL_DELIMITERS: [u8; 5] = *b",;\t| ";
/// These come equally often in the lines of a log too, as parts of its values.
const NO_DELIMITERS: &[u8] = b"\r\"'()+-./<=>[]_{}";
/// The fields of a row from which it may be a series.
const MIN_SERIES_FIELDS: usize = 32;
/// The rows with the usual number of fields, in eighths of all, that make a table; and that keep one going.
const EVEN_EIGHTHS: usize = 7;
const RAGGED_EIGHTHS: usize = 4;
/// From this many fields on, rows may lack or add the second part of them, and spaces may separate them.
const MIN_LOOSE_FIELDS: usize = 6;
const RAGGED_PART: usize = 4;
/// Up to this many fields can be chance, as a comma in the time of each line of a log is.
const FEW_FIELDS: usize = 3;
/// Rows are terse up to this length for each field.
const BYTES_PER_FIELD: usize = 24;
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
    Aligned(Cuts),
    Json,
    Lines { line_end: u8 },
}

impl Layout {
    pub fn delimiter(self) -> u8 {
        match self {
            Self::Delimited(dialect) => dialect.delimiter.byte(),
            Self::Json => b',',
            Self::Aligned(_) | Self::Lines { .. } => b' ',
        }
    }
}

/// The layout of the lines after the first in `text`. A table that goes on from the `last` is
/// recognized more readily. `None` if fields are not likely to gain anything.
pub(super) fn layout(
    text: &[u8],
    last: Option<Layout>,
    ends: &mut Ends,
) -> Result<Option<Layout>, Error> {
    let start = &text[..text.len().min(SAMPLE_LEN)];
    let line_end = line_end(start);
    // The byte 1 may separate fields, and the byte 0 lines.
    let controls = dispatch!(move count(start, |byte| (byte < b'\t') & (byte != 1) & (byte != line_end) | (byte.wrapping_sub(14) < 12)));
    if controls > start.len() / CONTROLS_PART {
        return Ok(None);
    }
    let (sample, lines) = whole_lines(text, line_end);
    ends.reserve(sample.len())?;
    Ok(layout_of_lines(start, (sample, lines), line_end, last, ends))
}

/// The same, given the `start` of the text, and a `sample` of some whole `lines`.
fn layout_of_lines(
    start: &[u8],
    (sample, lines): (&[u8], usize),
    line_end: u8,
    last: Option<Layout>,
    ends: &mut Ends,
) -> Option<Layout> {
    if let Some(Layout::Delimited(dialect)) = last
        && evenness(sample, dialect, ends)
            .is_some_and(|rows| rows.fields == dialect.fields && rows.eighths >= RAGGED_EIGHTHS)
    {
        return last;
    }
    if let Some(Layout::Aligned(cuts)) = last
        && lines > 1
        && lines_of(sample, b'\n').take(lines).filter(|line| !cuts.suit(line)).count() <= lines / 3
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
    let is_json =
        line_end != 0 && lines_of(sample, line_end).take(2 * SAMPLE_LINES).all(starts_as_json);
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
    if let Some(dialect) = (line_end != 0).then(|| table(sample, lines, line_end, ends)).flatten() {
        return Some(Layout::Delimited(dialect));
    }
    if let Some(cuts) =
        (line_end == b'\n').then(|| Cuts::find(lines_of(sample, line_end))).flatten()
    {
        return Some(Layout::Aligned(cuts));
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
fn lines_of(text: &[u8], line_end: u8) -> impl Iterator<Item = &[u8]> + Clone {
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

/// A line feed, unless `text` has none, but returns or single zero bytes.
pub(super) fn line_end(text: &[u8]) -> u8 {
    if find(text, 0, [b'\n']) < text.len() {
        b'\n'
    } else if find(text, 0, [b'\r']) + 1 < text.len() {
        b'\r'
    } else if has_zero_lines(text) {
        0
    } else {
        b'\n'
    }
}

fn has_zero_lines(text: &[u8]) -> bool {
    /// UTF-16 and binary data have zeros closer together.
    const MIN_LINE_LEN: usize = 8;
    let mut lines = lines_of(text, 0).skip(1).peekable();
    let mut count = 0;
    while let Some(line) = lines.next()
        && lines.peek().is_some()
    {
        if line.len() < MIN_LINE_LEN {
            return false;
        }
        count += 1;
    }
    count > 1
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
    let after_line = |from: usize| {
        let near = &text[..text.len().min(from + MAX_LINE_LEN)];
        Some(find(near, from, [line_end]) + 1).filter(|&next| next <= near.len())
    };
    let Some(start) = after_line(0) else { return (&[], 0) };
    let (mut end, mut lines) = (start, 0);
    // Three long lines are enough.
    while (lines < SAMPLE_LINES && (lines < 3 || end < MAX_LINE_LEN) || end < SAMPLE_LEN)
        && let Some(next) = after_line(if lines < SAMPLE_LINES { end } else { SAMPLE_LEN })
    {
        (end, lines) = (next, SAMPLE_LINES.min(lines + 1));
    }
    (&text[start..end], lines)
}

struct Evenness {
    /// The usual number in a row, and how many eighths of the rows have about that.
    fields: usize,
    eighths: usize,
    /// Whether all have exactly that.
    is_exact: bool,
}

fn evenness(sample: &[u8], dialect: Dialect, ends: &mut Ends) -> Option<Evenness> {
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
                && dialect.delimiter.byte() != b' '
                && count.abs_diff(usual) <= usual / RAGGED_PART)
    };
    let eighths = 8 * counts.iter().filter(|&&count| is_even(count)).count() / len;
    let is_known = counts.contains(&dialect.fields) && is_even(dialect.fields);
    let fields = if is_known {
        dialect.fields
    } else if is_even(longest) {
        longest
    } else {
        usual
    };
    Some(Evenness { fields, eighths, is_exact: counts[0] == counts[len - 1] })
}

fn table(sample: &[u8], lines: usize, line_end: u8, ends: &mut Ends) -> Option<Dialect> {
    if lines < 3 {
        return None;
    }
    let first = &sample[..sample.len().min(SAMPLE_LEN / 2)];
    let count_of = |wanted: u8| dispatch!(move count(first, |byte| byte == wanted));
    let (first_lines, keys) = (count_of(line_end).max(1), count_of(b'='));
    let has_quotes = find(sample, 0, [b'"']) < sample.len();
    let mut best: Option<((bool, usize), Dialect)> = None;
    let usual = USUAL_DELIMITERS.map(|byte| Some(Delimiter::Single(byte)));
    for delimiter in [regular_delimiter(sample, line_end)].into_iter().chain(usual).flatten() {
        let (byte, delimiters) = (delimiter.byte(), count_of(delimiter.byte()));
        // Words between spaces are fields only where quotes hold phrases together, as in a web server's log.
        // Where most have a key, that names them better than their place does.
        let is_possible = (byte != b' ' || has_quotes && best.is_none())
            && 2 * delimiters >= first_lines
            && (byte == b'\t' || 2 * keys < delimiters);
        for quotes in [Quotes::WithinLine, Quotes::AcrossLines]
            .into_iter()
            .take(usize::from(is_possible) * (1 + usize::from(has_quotes)))
        {
            let dialect =
                Dialect { delimiter, line_end, quotes, fields: 0, series: Series::Downwards };
            let Some(Evenness { fields, eighths, is_exact }) = evenness(sample, dialect, ends)
            else {
                continue;
            };
            // Decimal commas come as evenly as the semicolons between them.
            let rank = (
                is_exact && fields >= MIN_LOOSE_FIELDS,
                eighths * if byte == b',' { fields } else { 2 * fields },
            );
            let least_fields = if byte == b' ' { MIN_LOOSE_FIELDS } else { 2 };
            if (least_fields..=MAX_FIELDS).contains(&fields)
                && eighths >= EVEN_EIGHTHS
                && best.is_none_or(|(best, known)| {
                    rank > best || known.delimiter == Delimiter::Single(b':')
                })
                && (fields > FEW_FIELDS || is_terse(ends) && !is_prose(sample))
            {
                best = Some((
                    rank,
                    Dialect { fields, series: series(sample, fields, ends), ..dialect },
                ));
            }
        }
    }
    best.map(|(_, dialect)| dialect)
}

/// The unusual byte that comes most often among those that each of the first lines has equally often.
fn regular_delimiter(sample: &[u8], line_end: u8) -> Option<Delimiter> {
    const LINES: usize = 4;
    let (first, mut counts) = (lines_of(sample, line_end).next()?, [0u16; 256]);
    first.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
    let is_regular = |&byte: &u8| {
        let often = usize::from(counts[usize::from(byte)]);
        (often >= FEW_FIELDS || byte < b' ' && often > 0)
            && !NO_DELIMITERS.contains(&byte)
            && !USUAL_DELIMITERS.contains(&byte)
            && lines_of(sample, line_end)
                .skip(1)
                .take(LINES)
                .all(|line| line.is_empty() || count(line, |other| other == byte) == often)
    };
    let signs = (1..b'0').chain(b':'..b'A').chain(b'['..b'a').chain(b'{'..0x80);
    let byte = signs.filter(is_regular).max_by_key(|&byte| counts[usize::from(byte)])?;
    let pairs = first.windows(2).filter(|pair| *pair == [byte; 2]).count();
    let is_doubled = byte == b':' && 3 * pairs > counts[usize::from(byte)].into();
    let cuts_times = first.windows(8).any(|time| {
        matches!(time, [_, _, b':', _, _, b':', _, _])
            && count(time, |byte| byte.is_ascii_digit()) == 6
    });
    if byte == b':' && cuts_times && !is_doubled {
        return None;
    }
    let is_short = first.len() <= BYTES_PER_FIELD * usize::from(counts[usize::from(byte)]);
    (is_short || byte < b' ').then_some(if is_doubled {
        Delimiter::Doubled(byte)
    } else {
        Delimiter::Single(byte)
    })
}

/// Whether the fields of the rows with these `ends` start more like those to their left than those above.
fn series(sample: &[u8], fields: usize, ends: &Ends) -> Series {
    if fields < MIN_SERIES_FIELDS {
        return Series::Downwards;
    }
    let field =
        |row: &[u32], index: usize| &sample[row[index - 1] as usize + 1..row[index] as usize];
    let unlikeness = |one: &[u8], other: &[u8]| {
        let same = one.iter().zip(other).take_while(|(one, other)| one == other).count();
        one.len() - if one.len() == other.len() { same } else { 0 }
    };
    let (rows, mut to_left, mut to_above) =
        (|| ends.by_row().filter(|row| row.len() == fields), 0, 0);
    for (above, row) in rows().zip(rows().skip(1)) {
        for index in (fields / 4..fields).step_by(fields / MIN_SERIES_FIELDS) {
            to_left += unlikeness(field(row, index), field(row, index - 1));
            to_above += unlikeness(field(row, index), field(above, index));
        }
    }
    // Cells that are records of their own need far more than a column each, so they share one unless it hurts.
    let is_record =
        |cell: &[u8]| count(cell, |byte| byte.is_ascii_punctuation()) > 3 && !cell.contains(&b' ');
    let has_records = rows()
        .next()
        .is_some_and(|row| (1..4).all(|part| is_record(field(row, fields * part / 4))));
    if 4 * to_left < if has_records { 5 } else { 3 } * to_above {
        Series::AlongRows
    } else {
        Series::Downwards
    }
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
    let (fields, len) = ends
        .by_row()
        .fold((0, 0), |(fields, _), row| (fields + row.len(), row[row.len() - 1] as usize));
    len <= BYTES_PER_FIELD * fields
}
