//! Finding the dialect of a table: its delimiter, its quotes and its number of fields.

use super::layout::{SAMPLE_LEN, lines_of};
use crate::fields::split::delimited::{Delimiter, Dialect, MAX_FIELDS, Quotes, Series};
use crate::fields::split::scan::{self, Ends, count};
use crate::util::cpu::dispatch;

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
pub(super) const FEW_FIELDS: usize = 3;
/// Rows are terse up to this length for each field.
const BYTES_PER_FIELD: usize = 24;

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

/// Whether the table of that `dialect` goes on in `sample`.
pub(super) fn goes_on(sample: &[u8], dialect: Dialect, ends: &mut Ends) -> bool {
    evenness(sample, dialect, ends)
        .is_some_and(|rows| rows.fields == dialect.fields && rows.eighths >= RAGGED_EIGHTHS)
}

/// The dialect of a `sample` of some whole `lines`, if they are a table.
pub(super) fn find(sample: &[u8], lines: usize, line_end: u8, ends: &mut Ends) -> Option<Dialect> {
    if lines < 3 {
        return None;
    }
    let first = &sample[..sample.len().min(SAMPLE_LEN / 2)];
    let count_of = |wanted: u8| dispatch!(move count(first, |byte| byte == wanted));
    let first_lines = count_of(line_end).max(1);
    let has_quotes = scan::find(sample, 0, [b'"']) < sample.len();
    let mut best: Option<((bool, usize), Dialect)> = None;
    let usual = USUAL_DELIMITERS.map(|byte| Some(Delimiter::Single(byte)));
    for delimiter in [regular_delimiter(sample, line_end)].into_iter().chain(usual).flatten() {
        let (byte, delimiters) = (delimiter.byte(), count_of(delimiter.byte()));
        // Words between spaces are fields only where quotes hold phrases together, as in a web server's log.
        let is_possible =
            (byte != b' ' || has_quotes && best.is_none()) && 2 * delimiters >= first_lines;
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
                && (byte == b'\t' || !has_keys(sample, ends))
                && (fields > FEW_FIELDS || is_terse(ends))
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

/// Whether the rows are short for their fields. A log's lines often have one comma each, in their time.
fn is_terse(ends: &Ends) -> bool {
    let (fields, len) = ends
        .by_row()
        .fold((0, 0), |(fields, _), row| (fields + row.len(), row[row.len() - 1] as usize));
    len <= BYTES_PER_FIELD * fields
}

/// Whether most fields of the first row have a key, as in logfmt, which names them better than their place.
fn has_keys(sample: &[u8], ends: &Ends) -> bool {
    let row = ends.by_row().next().unwrap_or_default();
    let fields = row.windows(2).map(|pair| &sample[pair[0] as usize + 1..pair[1] as usize]);
    let has_key = |field: &&[u8]| field.windows(2).any(|pair| matches!(pair, [_, b'='] | b"\":"));
    2 * fields.filter(has_key).count() >= row.len()
}
