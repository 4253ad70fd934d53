//! Telling from a few kilobytes which splitter suits a text, if any does.

use super::table;
use crate::Error;
use crate::fields::split::aligned::Cuts;
use crate::fields::split::delimited::Dialect;
use crate::fields::split::scan::{Ends, count, each_group, find};
use crate::util::cpu::{Cpu, dispatch};

/// A sample has about this length, or as many lines, whichever is longer.
pub(super) const SAMPLE_LEN: usize = 2 << 10;
const SAMPLE_LINES: usize = 6;
const MAX_LINE_LEN: usize = 24 << 10;
/// JSON has a key within this many bytes, on average. Records of long prose just make it.
const BYTES_PER_KEY: usize = 700;
/// Prose has a word in small letters within the first number of bytes. With fewer keys than one in the
/// second, JSON around it gains a few percent at most.
const BYTES_PER_WORD: usize = 11;
const BYTES_PER_PROSE_KEY: usize = 140;
/// Lines with a digit within this many bytes gain from fields. Prose and source code have fewer.
const BYTES_PER_DIGIT: usize = 12;
/// With fewer they still do if the lines before them did, or if they start as records do.
const BYTES_PER_DIGIT_IN_RUN: usize = 28;
const BYTES_PER_DIGIT_IN_RECORDS: usize = 256;

/// Text has a control byte in at most this part of it.
const CONTROLS_PART: usize = 64;
/// A text with less than this part of other bytes than digits is one long number.
const NON_DIGITS_PART: usize = 10;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::fields::split) enum Layout {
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
pub(in crate::fields::split) fn layout(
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
        && table::goes_on(sample, dialect, ends)
    {
        return last;
    }
    if let Some(Layout::Aligned(cuts)) = last
        && lines > 1
        && lines_of(sample, b'\n').take(lines).filter(|line| !cuts.suit(line)).count() <= lines / 3
    {
        return last;
    }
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
    if let Some(dialect) =
        (line_end != 0).then(|| table::find(sample, lines, line_end, ends)).flatten()
    {
        return Some(Layout::Delimited(dialect));
    }
    if let Some(cuts) =
        (line_end == b'\n').then(|| Cuts::find(lines_of(sample, line_end))).flatten()
    {
        return Some(Layout::Aligned(cuts));
    }
    let digits = dispatch!(move count(start, |byte| byte.is_ascii_digit()));
    if digits * BYTES_PER_DIGIT_IN_RECORDS < start.len() {
        return None;
    }
    let digits = digits.saturating_sub(2 * dispatch!(move count_lone_digits(start)));
    let has_digit_within = |len: usize| digits * len >= start.len();
    let suits = digits < start.len() - start.len() / NON_DIGITS_PART
        && (has_digit_within(BYTES_PER_DIGIT)
            || has_digit_within(BYTES_PER_DIGIT_IN_RUN)
                && matches!(last, Some(Layout::Lines { .. }))
            || has_digit_within(BYTES_PER_DIGIT_IN_RECORDS)
                && (starts_as_records(sample, line_end) || start_alike(sample, line_end)));
    suits.then_some(Layout::Lines { line_end })
}

fn starts_as_json(line: &[u8]) -> bool {
    let rest = &line[line.iter().take_while(|&&byte| byte <= b' ').count()..];
    matches!(rest, [] | [b'{' | b'}' | b'[' | b']' | b'"' | b'-' | b'0'..=b'9', ..])
        || [&b"true"[..], b"false", b"null"].iter().any(|literal| rest.starts_with(literal))
}

/// Without their ends. An empty one follows the last end.
pub(super) fn lines_of(text: &[u8], line_end: u8) -> impl Iterator<Item = &[u8]> + Clone {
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

/// Whether three quarters of the first lines start as the one before does, as with `[INFO]` or in a stack trace.
fn start_alike(sample: &[u8], line_end: u8) -> bool {
    /// Half of it must be letters or digits, since indents and the marks of comments repeat in any text.
    const HEAD_LEN: usize = 6;
    let is_word = |head: &&[u8]| {
        head.iter().filter(|byte| byte.is_ascii_alphanumeric()).count() >= HEAD_LEN / 2
    };
    let (mut before, mut alike, mut lines) = (None, 0, 0);
    for line in lines_of(sample, line_end).take(2 * SAMPLE_LINES) {
        let head = line.get(..HEAD_LEN).filter(is_word);
        alike += usize::from(head.is_some() && head == before);
        (before, lines) = (head, lines + 1);
    }
    4 * alike >= 3 * lines
}

/// A line feed, unless `text` has none, but returns or single zero bytes.
pub(in crate::fields::split) fn line_end(text: &[u8]) -> u8 {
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
