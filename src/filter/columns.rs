//! Lines regrouped by field: the first fields of all lines, then the second fields, and so on.
//!
//! A field keeps the delimiter or line feed that ends it, and where it ends depends only on its own
//! bytes. So the same scan finds the fields before and after, and any text has an inverse. What
//! follows the last line feed stays where it is.

use alloc::vec::Vec;

use super::Direction;
use crate::Error;
use crate::util::buffer::Buffer;
use crate::util::cpu::{Cpu, dispatch};

/// The last column takes all further fields of a line.
const MAX_COLUMNS: usize = 4096;
/// Most fields are copied as this many bytes, whatever their length.
const COPIED_WIDTH: usize = 32;

#[derive(Default)]
pub(super) struct Columns {
    /// A bit for each byte that ends a field, and a word of zeros.
    ends: Buffer,
    /// For each column, where its next field lies and where it ends.
    cursors: Vec<[u32; 2]>,
}

impl Columns {
    pub fn reserve(&mut self, len: usize) -> Result<(), Error> {
        self.ends.try_spare(ends_len(len)).map(drop)
    }

    /// `source` and `out` are of one length.
    pub fn run(&mut self, source: &[u8], out: &mut [u8], delimiter: u8, direction: Direction) {
        let len = source.iter().rposition(|&byte| byte == b'\n').map_or(0, |last| last + 1);
        out[len..].copy_from_slice(&source[len..]);
        let (source, out, ends) = (&source[..len], &mut out[..len], self.ends.spare(ends_len(len)));
        self.cursors.clear();
        dispatch!({
            let lines = mark_ends(source, delimiter, ends);
            match direction {
                Direction::Forward => gather(source, ends, &mut self.cursors, out),
                Direction::Inverse => scatter(source, ends, lines, &mut self.cursors, out),
            }
        });
    }
}

fn ends_len(len: usize) -> usize {
    8 * (len / 64 + 2)
}

/// Finds the ends of fields, 64 bytes at a time.
struct FieldEnds {
    delimiter: u8,
    /// All ones if the last byte so far lies between quotes.
    quoted: u64,
    /// 1 if it is a space or a line feed, or there is none.
    after_blank: u64,
}

impl FieldEnds {
    pub fn new(delimiter: u8) -> Self {
        Self { delimiter, quoted: 0, after_blank: 1 }
    }

    /// The masks of the delimiters that end a field, and of the line feeds.
    #[inline(always)]
    pub fn next(&mut self, bytes: &[u8; 64]) -> (u64, u64) {
        let (mut delimiters, line_feeds) = (
            Cpu::BASELINE.equal_mask_64(bytes, self.delimiter),
            Cpu::BASELINE.equal_mask_64(bytes, b'\n'),
        );
        if self.delimiter == b' ' {
            // Spaces that pad a field belong to it.
            let blanks = delimiters | line_feeds;
            delimiters &= !(blanks << 1 | self.after_blank);
            self.after_blank = blanks >> 63;
        }
        let mut quoted = Cpu::BASELINE.equal_mask_64(bytes, b'"');
        if quoted | self.quoted != 0 {
            // Each bit becomes the parity of the quotes up to it.
            for shift in [1, 2, 4, 8, 16, 32] {
                quoted ^= quoted << shift;
            }
            quoted ^= self.quoted;
            // A line feed closes an open quote.
            while quoted & line_feeds != 0 {
                quoted ^= u64::MAX << (quoted & line_feeds).trailing_zeros();
            }
            self.quoted = (quoted >> 63).wrapping_neg();
        }
        (delimiters & !quoted, line_feeds)
    }
}

/// Returns the number of lines.
#[inline(always)]
fn mark_ends(text: &[u8], delimiter: u8, ends: &mut [u8]) -> usize {
    let ((rows, rest), mut last) = (text.as_chunks::<64>(), [b'"'; 64]);
    last[..rest.len()].copy_from_slice(rest);
    let (mut finder, mut lines, words) =
        (FieldEnds::new(delimiter), 0, ends.as_chunks_mut::<8>().0);
    words[rows.len() + 1] = [0; 8];
    for (row, word) in rows.iter().chain([&last]).zip(words) {
        let (delimiters, line_feeds) = finder.next(row);
        *word = (delimiters | line_feeds).to_le_bytes();
        lines += line_feeds.count_ones() as usize;
    }
    lines
}

/// The bits of `ends` from `position` on: 57 or more.
#[inline(always)]
fn ends_from(ends: &[u8], position: usize) -> u64 {
    let word = ends[position / 8..position / 8 + 8].try_into().expect("eight bytes");
    u64::from_le_bytes(word) >> (position % 8)
}

/// Where `count` fields end that start at `position`.
#[inline(always)]
fn skip_fields(ends: &[u8], mut position: usize, mut count: usize) -> usize {
    loop {
        let mut bits = ends_from(ends, position);
        if bits.count_ones() as usize >= count {
            (1..count).for_each(|_| bits &= bits - 1);
            return position + bits.trailing_zeros() as usize + 1;
        }
        (position, count) = (position + 64 - position % 8, count - bits.count_ones() as usize);
    }
}

/// Visits the column, the start and the end of each field of `text`, which is in lines.
#[inline(always)]
fn each_field(text: &[u8], ends: &[u8], mut visit: impl FnMut(usize, usize, usize)) {
    let (mut column, mut start) = (0, 0);
    for (index, &word) in ends.as_chunks().0.iter().enumerate() {
        let mut bits = u64::from_le_bytes(word);
        while bits != 0 {
            let last = 64 * index + bits.trailing_zeros() as usize;
            visit(column.min(MAX_COLUMNS - 1), start, last + 1);
            column = core::hint::select_unpredictable(text[last] == b'\n', 0, column + 1);
            (start, bits) = (last + 1, bits & (bits - 1));
        }
    }
}

/// May overwrite what follows in `out`, up to `limit`.
#[inline(always)]
fn copy_field(source: &[u8], from: usize, out: &mut [u8], to: usize, len: usize, limit: usize) {
    if len <= COPIED_WIDTH && to + COPIED_WIDTH <= limit && from + COPIED_WIDTH <= source.len() {
        out[to..to + COPIED_WIDTH].copy_from_slice(&source[from..from + COPIED_WIDTH]);
    } else {
        crate::util::cpu::rarely();
        out[to..to + len].copy_from_slice(&source[from..from + len]);
    }
}

#[inline(always)]
fn gather(text: &[u8], ends: &[u8], cursors: &mut Vec<[u32; 2]>, out: &mut [u8]) {
    each_field(
        text,
        ends,
        #[inline(always)]
        |column, start, end| match cursors.get_mut(column) {
            Some([_, len]) => *len += (end - start) as u32,
            None => cursors.push([0, (end - start) as u32]),
        },
    );
    let mut start = 0;
    for cursor in &mut *cursors {
        *cursor = [start, start + cursor[1]];
        start = cursor[1];
    }
    let cursors = &mut cursors[..];
    each_field(
        text,
        ends,
        #[inline(always)]
        |column, start, end| {
            let [next, limit] = &mut cursors[column];
            copy_field(text, start, out, *next as usize, end - start, *limit as usize);
            *next += (end - start) as u32;
        },
    );
}

#[inline(always)]
fn scatter(
    columns: &[u8],
    ends: &[u8],
    mut lines: usize,
    cursors: &mut Vec<[u32; 2]>,
    out: &mut [u8],
) {
    // A column has a field for each line that has not ended in an earlier one.
    let mut start = 0;
    while lines > 0 && cursors.len() < MAX_COLUMNS {
        let end = skip_fields(ends, start, lines);
        cursors.push([start as u32, end as u32]);
        lines -= count_line_feeds(&columns[start..end]);
        start = end;
    }
    let mut at = 0;
    'lines: while at < out.len() {
        for [next, _] in &mut *cursors {
            if take_field(columns, ends, next, out, &mut at) == b'\n' {
                continue 'lines;
            }
        }
        while take_field(columns, ends, &mut cursors[MAX_COLUMNS - 1][0], out, &mut at) != b'\n' {}
    }
}

/// Copies the field at `next` to `at`, moves both on, and returns its last byte.
#[inline(always)]
fn take_field(columns: &[u8], ends: &[u8], next: &mut u32, out: &mut [u8], at: &mut usize) -> u8 {
    let start = *next as usize;
    let end = match ends_from(ends, start) {
        0 => skip_fields(ends, start, 1),
        bits => start + bits.trailing_zeros() as usize + 1,
    };
    copy_field(columns, start, out, *at, end - start, out.len());
    (*next, *at) = (end as u32, *at + end - start);
    columns[end - 1]
}

#[inline(always)]
fn count_line_feeds(text: &[u8]) -> usize {
    // Counts over this many bytes fit a byte, which makes for wide vectors.
    let count = |part: &[u8]| part.iter().fold(0u8, |count, &byte| count + u8::from(byte == b'\n'));
    text.chunks(224).map(|part| usize::from(count(part))).sum()
}
