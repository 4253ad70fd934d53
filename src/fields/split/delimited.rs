//! The splitter for CSV and its kin. A value is a field, with any quotes and padding, which the
//! spelling of its column takes care of.

use alloc::vec::Vec;

use super::rows::{Key, RowWriter};
use super::scan::each_group;
use crate::Error;
use crate::fields::Span;
use crate::util::buffer::try_hold;
use crate::util::cpu::{dispatch, equal_mask_64};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Dialect {
    pub delimiter: u8,
    pub line_end: u8,
    pub quotes: Quotes,
    /// The usual number in a row.
    pub fields: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Quotes {
    /// A line end closes them, so a stray one spoils one row.
    WithinLine,
    AcrossLines,
}

/// Where the fields of some text end.
#[derive(Default)]
pub(super) struct Ends {
    /// Of each field, and then anything.
    places: Vec<u32>,
    /// For each whole row, the number of fields up to its end.
    rows: Vec<u32>,
}

impl Ends {
    /// Gets the memory for a text of `len` bytes.
    pub fn reserve(&mut self, len: usize) -> Result<(), Error> {
        try_hold(&mut self.places, len + 2 * 64).and_then(|()| try_hold(&mut self.rows, len))
    }

    pub fn find(&mut self, text: &[u8], dialect: Dialect) {
        self.rows.clear();
        self.places.resize(self.places.len().max(text.len() + 2 * 64), 0);
        let (places, rows) = (&mut self.places[..], &mut self.rows);
        dispatch!(move {
            let (mut count, mut carried) = (0, 0u64);
            each_group(text, #[inline(always)] |offset, group| {
                let (line_ends, mut quoted) = (equal_mask_64(group, dialect.line_end), equal_mask_64(group, b'"'));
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
                let mut ends = (equal_mask_64(group, dialect.delimiter) | line_ends) & !quoted;
                let mut row_ends = line_ends & ends;
                while row_ends != 0 {
                    rows.push(count as u32 + (ends & (row_ends ^ (row_ends - 1))).count_ones());
                    row_ends &= row_ends - 1;
                }
                // Eight at a time, and a surplus is overwritten: an exact loop would mostly be mispredicted.
                let (mut at, next) = (count, count + ends.count_ones() as usize);
                while at < next {
                    for place in &mut places[at..at + 8] {
                        *place = offset as u32 + ends.trailing_zeros();
                        ends &= ends.wrapping_sub(1);
                    }
                    at += 8;
                }
                count = next;
            });
        });
    }

    /// For each whole row, the ends of its fields.
    #[inline(always)]
    pub fn rows(&self) -> impl Iterator<Item = &[u32]> {
        self.rows.iter().scan(0, |first, &end| {
            Some(&self.places[core::mem::replace(first, end as usize)..end as usize])
        })
    }
}

#[derive(Default)]
pub(super) struct Delimited {
    pub ends: Ends,
    /// The templates of a whole row of this dialect, without and with a carriage return.
    usual: Option<(Dialect, [Option<u64>; 2])>,
}

impl Delimited {
    pub fn start_run(&mut self) {
        self.usual = None;
    }

    /// Takes the whole rows before `end`.
    pub fn split(&mut self, out: &mut RowWriter<'_>, end: usize, dialect: Dialect) {
        let (text, origin, fields) = (out.text, out.position, dialect.fields);
        self.ends.find(&text[origin..end], dialect);
        self.usual.take_if(|(known, _)| *known != dialect);
        let (_, usual) = self.usual.get_or_insert((dialect, [None; 2]));
        let table = u64::from(dialect.delimiter) << 48 | (fields as u64) << 24;
        let key =
            |field: usize| Key::hashed((table + field as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15));
        for ends in self.ends.rows() {
            let (start, line_end) = (out.position, origin + ends[ends.len() - 1] as usize);
            let has_return = line_end > start && text[line_end - 1] == b'\r';
            let last_end = line_end - usize::from(has_return);
            if let Some(id) = usual[usize::from(has_return)].filter(|_| ends.len() == fields) {
                let spans = ends.windows(2).map(|pair| Span {
                    start: origin as u32 + pair[0] + 1,
                    len: pair[1] - pair[0] - 1,
                });
                let values = &mut out.rows.values;
                values.push(Span::new(start, origin + ends[0] as usize));
                values.extend(spans);
                values.last_mut().into_iter().for_each(|last| last.len -= u32::from(has_return));
                out.rows.ids.push(id);
                out.position = line_end + 1;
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
        }
    }
}
