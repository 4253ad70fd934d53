//! The splitter for CSV and its kin. A value is a field, with any quotes and padding, which the
//! format of its column takes care of.

use super::keys::Key;
use super::rows::{MAX_ROW_HOLES, RowWriter};
use super::scan::{Ends, RowEnd, each_group, find};
use crate::fields::Span;
use crate::util::cpu::dispatch;

pub(super) const MAX_FIELDS: usize = MAX_ROW_HOLES;
const LABELS: usize = 8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Dialect {
    pub delimiter: Delimiter,
    pub line_end: u8,
    pub quotes: Quotes,
    /// The usual number in a row.
    pub fields: usize,
    pub series: Series,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Delimiter {
    Single(u8),
    /// The byte counts only beside another, as the colons of `::` do and those of a time do not. An empty
    /// field lies between the two.
    Doubled(u8),
}

impl Delimiter {
    pub fn byte(self) -> u8 {
        let (Self::Single(byte) | Self::Doubled(byte)) = self;
        byte
    }
}

/// Which way the values of a table are alike.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Series {
    Downwards,
    /// As in a table with a field for each day. All fields after a few [`LABELS`] share one column.
    AlongRows,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Quotes {
    /// A line end closes them, so a stray one spoils one row.
    WithinLine,
    AcrossLines,
}

impl Dialect {
    /// Where the first row starts in `text`, which starts with a line. That is later if the line is within
    /// quotes, which shows in a first quote that ends a field and starts none.
    pub fn first_row_start(self, text: &[u8]) -> usize {
        let is_bound = |byte: u8| [self.delimiter.byte(), self.line_end, b'\r'].contains(&byte);
        let quote =
            if self.quotes == Quotes::AcrossLines { find(text, 0, [b'"']) } else { return 0 };
        match text.get(quote.wrapping_sub(1)..quote + 2) {
            Some(&[before, _, after]) if !is_bound(before) && is_bound(after) => {
                text.len().min(find(text, quote, [self.line_end]) + 1)
            }
            _ => 0,
        }
    }

    /// Finds where the fields of `text` end.
    pub fn find_ends(self, text: &[u8], ends: &mut Ends) {
        let (dialect, ends) = (self, ends.start(text.len()));
        dispatch!(cpu => move {
            let mut carried = 0u64;
            each_group(text, #[inline(always)] |offset, group| {
                let (line_ends, mut quoted) = (cpu.equal_mask_64(group, dialect.line_end), cpu.equal_mask_64(group, b'"'));
                if quoted | carried != 0 {
                    // Each bit becomes the parity of the quotes up to it.
                    for shift in [1, 2, 4, 8, 16, 32] {
                        quoted ^= quoted << shift;
                    }
                    quoted ^= carried;
                    while dialect.quotes == Quotes::WithinLine && quoted & line_ends != 0 {
                        quoted ^= u64::MAX << (quoted & line_ends).trailing_zeros();
                    }
                    carried = (quoted >> 63).wrapping_neg();
                }
                let mut delimiters = cpu.equal_mask_64(group, dialect.delimiter.byte());
                if let Delimiter::Doubled(byte) = dialect.delimiter {
                    let [before, after] = [offset.wrapping_sub(1), offset + 64].map(|at| u64::from(text.get(at) == Some(&byte)));
                    delimiters &= delimiters << 1 | before | delimiters >> 1 | after << 63;
                }
                ends.add(offset, (delimiters | line_ends) & !quoted, line_ends & !quoted);
            });
        });
    }
}

#[derive(Default)]
pub(super) struct Delimited {
    /// The templates of a whole row of this dialect, without and with a carriage return.
    usual: Option<(Dialect, [Option<u32>; 2])>,
}

impl Delimited {
    pub fn start_run(&mut self) {
        self.usual = None;
    }

    /// Takes the whole rows before `end`. `all` is scratch, with the memory for their ends.
    pub fn split(&mut self, out: &mut RowWriter<'_>, end: usize, dialect: Dialect, all: &mut Ends) {
        out.rest(out.position + dialect.first_row_start(&out.text[out.position..end]));
        let (text, origin, fields) = (out.text, out.position, dialect.fields);
        dialect.find_ends(&text[origin..end], all);
        self.usual.take_if(|(known, _)| *known != dialect);
        let (_, usual) = self.usual.get_or_insert((dialect, [None; 2]));
        let table = u64::from(dialect.delimiter.byte()) << 48 | (fields as u64) << 24;
        let last_own = if dialect.series == Series::AlongRows { LABELS } else { fields };
        let key = |field: usize| {
            Key::hashed((table + field.min(last_own) as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15))
        };
        let (mut first, mut row_ends) = (0, &all.rows[..]);
        while let Some(&row_end) = row_ends.first() {
            let ends = &all.places[first..row_end.count as usize];
            let (start, line_end) = (out.position, origin + ends[ends.len() - 1] as usize);
            let ends_in_return = |line_end: usize| line_end > start && text[line_end - 1] == b'\r';
            let (has_return, mut rows) = (ends_in_return(line_end), 1);
            let last_end = line_end - usize::from(has_return);
            if let Some(id) = usual[usize::from(has_return)].filter(|_| ends.len() == fields) {
                let is_alike = |pair: &&[RowEnd]| {
                    (pair[1].count - pair[0].count) as usize == fields
                        && ends_in_return(origin + pair[1].end as usize) == has_return
                };
                rows += row_ends.windows(2).take_while(is_alike).count();
                add_usual_rows(
                    out,
                    origin,
                    &all.places[first..][..rows * fields],
                    fields,
                    has_return,
                );
                out.rows.ids.extend(core::iter::repeat_n(id, rows));
            } else if 2 * ends.len() > fields && 2 * (line_end - start) > fields {
                // Every row gives every column a value, so that columns can be predicted from each other.
                let (mut field_start, last) = (start, ends.len().min(fields) - 1);
                let field_ends = ends[..last].iter().map(|&end| origin + end as usize);
                for (field, field_end) in
                    (0..fields).zip(field_ends.chain(core::iter::repeat(last_end)))
                {
                    out.hole(field_start.min(field_end), field_end, key(field));
                    field_start = field_end + 1;
                }
                let id = out.end_row(line_end + 1);
                if ends.len() == fields {
                    usual[usize::from(has_return)] = Some(id);
                }
            } else {
                out.rest(line_end + 1);
            }
            (first, row_ends) = (row_ends[rows - 1].count as usize, &row_ends[rows..]);
        }
    }
}

/// Adds the values of whole rows. Their fields end at `ends`, which count from `origin`.
fn add_usual_rows(
    out: &mut RowWriter<'_>,
    origin: usize,
    ends: &[u32],
    fields: usize,
    has_return: bool,
) {
    let (first, values) = (out.rows.values.len(), &mut out.rows.values);
    values.push(Span::new(out.position, origin + ends[0] as usize));
    dispatch!(move {
        let span = |(before, end): (&u32, &u32)| Span { start: origin as u32 + before + 1, len: end - before - 1 };
        values.extend(ends.iter().zip(&ends[1..]).map(span));
        if has_return {
            values[first + fields - 1..].iter_mut().step_by(fields).for_each(|last| last.len -= 1);
        }
    });
    out.position = origin + ends[ends.len() - 1] as usize + 1;
}
