//! The lines of a tile, and the loops that append to all of them.
//!
//! ```text
//! row 0   | 7,Bath,1.5········ |      Each row has a line of the tile to itself, so wide stores need no
//! row 1   | 12,Ely,20.25······ |      care. A loop appends one column's values to all rows. It has no
//! row 2   | 9,York,3·········· |      branch, and numbers are printed where they belong.
//! ```

use super::Output;
use super::rows::copy_exactly;
use crate::fields::Span;
use crate::fields::format::{BATCH_LEN, OVERRUN, ROOM, Sink};
use crate::fields::known::NarrowId;
use crate::util::cpu::{dispatch, keep_rolled};

/// Places in a tile are of 16 bits, and so need no bounds checks.
pub(super) const TILE_LEN: usize = 1 << 16;
/// The end of the text before a hole is stored along with each value.
pub(super) const LEAD_LEN: usize = 16;
/// The length of a line is a multiple of this, which is that of a line of the cache.
pub(super) const LINE_STEP: usize = 64;

pub(super) type Tile = [u8; TILE_LEN + LEAD_LEN + ROOM];

/// `N` bytes from the start of `span`. The text is padded for that.
#[inline(always)]
pub(super) fn wide<const N: usize>(text: &[u8], span: Span) -> &[u8; N] {
    text[span.start()..span.start() + N].first_chunk().expect("it has that length")
}

/// The rows of a tile, by where each ends so far.
pub(super) struct Lines<'a> {
    pub tile: &'a mut Tile,
    pub ends: &'a mut [u16],
}

impl Lines<'_> {
    pub fn again(&mut self) -> Lines<'_> {
        Lines { tile: self.tile, ends: self.ends }
    }

    /// Appends the first `len` bytes of `text`, which is padded, to each row.
    pub fn append_text(self, len: usize, text: &[u8]) {
        const STEP: usize = 32;
        dispatch!(move for start in (0..len).step_by(STEP) {
            let (part, len) = (*text[start..].first_chunk::<STEP>().expect("it is padded"), STEP.min(len - start));
            for end in &mut *self.ends {
                self.tile[usize::from(*end)..][..STEP].copy_from_slice(&part);
                *end += len as u16;
            }
        });
    }

    /// Appends a cell to each row, by its id.
    pub fn append_cells<const N: usize>(self, cells: &[u8], ids: &[NarrowId]) {
        let cells = cells.as_chunks::<N>().0;
        dispatch!(move {
            let mut append = |(end, &id): (&mut u16, &NarrowId)| {
                let (cell, at) = (&cells[usize::from(id)], *end);
                self.tile[usize::from(at)..][..N].copy_from_slice(cell);
                *end = at + u16::from(cell[N - 1]);
            };
            // In groups, so that the loop is unrolled.
            let ((end_groups, last_ends), (groups, last_ids)) = (self.ends.as_chunks_mut::<4>(), ids.as_chunks::<4>());
            for (ends, ids) in end_groups.iter_mut().zip(groups) {
                ends.iter_mut().zip(ids).for_each(&mut append);
            }
            last_ends.iter_mut().zip(last_ids).for_each(append);
        });
    }

    /// Copies the rows to `out` from `at` on, and returns where they end. It leaves their lengths in `ends`.
    pub fn copy_out(self, line_len: u16, out: &mut Output<'_>, at: u64) -> u64 {
        let (tile, lens) = (&*self.tile, self.ends);
        dispatch!(move {
            let starts = || (0..BATCH_LEN as u16).map(move |row| row.wrapping_mul(line_len));
            lens.iter_mut().zip(starts()).for_each(|(len, start)| *len -= start);
            let total: u32 = lens.iter().map(|&len| u32::from(len)).sum();
            let longest = usize::from(lens.iter().copied().fold(0, u16::max));
            let rows = starts().zip(lens.iter().copied());
            let room = usize::try_from(at).ok().and_then(|at| out.bytes.get_mut(at..));
            match room.filter(|room| room.len() >= total as usize + 2 * LINE_STEP) {
                Some(room) if longest <= LINE_STEP / 2 => copy_rows::<{ LINE_STEP / 2 }>(tile, rows, room),
                Some(room) if longest <= LINE_STEP => copy_rows::<LINE_STEP>(tile, rows, room),
                Some(room) => copy_rows::<{ 2 * LINE_STEP }>(tile, rows, room),
                None => {
                    rows.fold(at, |at, (start, len)| {
                        copy_exactly(&tile[start.into()..][..len.into()], out.bytes, at);
                        at + u64::from(len)
                    });
                }
            }
            let count = lens.len().min(out.strings.len());
            let mut start = (out.origin as u64 + at) as u32;
            for (string, &len) in out.strings.split_off_mut(..count).unwrap_or_default().iter_mut().zip(&*lens) {
                (*string, start) = (Span { start, len: len.into() }, start.wrapping_add(len.into()));
            }
            at + u64::from(total)
        })
    }
}

/// Copies `rows`, each a start and a length, one after the other. It copies `N` bytes of each without
/// asking, and `out` has as many to spare.
#[inline(always)]
fn copy_rows<const N: usize>(tile: &Tile, rows: impl Iterator<Item = (u16, u16)>, out: &mut [u8]) {
    const STEP: usize = LINE_STEP / 2;
    let mut at = 0u32;
    for (start, len) in rows {
        let (from, to) = (&tile[usize::from(start)..], at as usize);
        out[to..to + N].copy_from_slice(&from[..N]);
        if N > LINE_STEP && usize::from(len) > N {
            let rest_len = usize::from(len).next_multiple_of(STEP);
            let pairs = out[to + N..to + rest_len]
                .as_chunks_mut::<STEP>()
                .0
                .iter_mut()
                .zip(from[N..].as_chunks::<STEP>().0);
            pairs.for_each(|(to, from)| {
                keep_rolled();
                *to = *from;
            });
        }
        at += u32::from(len);
    }
}

/// The rows of a tile, with the text that goes before each value.
pub(super) struct Led<'a> {
    pub lines: Lines<'a>,
    pub lead: [u8; LEAD_LEN],
    pub lead_len: usize,
}

impl Led<'_> {
    /// Appends the lead and a string of at most `longest` bytes to each row.
    pub fn append_strings(self, strings: impl Iterator<Item = Span>, longest: usize, text: &[u8]) {
        #[inline(always)]
        fn copy<const N: usize>(text: &[u8], string: Span, room: &mut [u8; ROOM]) -> usize {
            room[..N].copy_from_slice(wide::<N>(text, string));
            string.len()
        }
        dispatch!(move match longest {
            ..=16 => self.put_each(strings, #[inline(always)] |string, room| copy::<16>(text, string, room)),
            17..=32 => self.put_each(strings, #[inline(always)] |string, room| copy::<32>(text, string, room)),
            _ => {
                for (end, string) in self.lines.ends.iter_mut().zip(strings) {
                    self.lines.tile[usize::from(*end)..][..LEAD_LEN].copy_from_slice(&self.lead);
                    *end = put_string(self.lines.tile, *end + self.lead_len as u16, text, string);
                }
            }
        });
    }
}

/// Writes a string of any length at `at`, and returns where it ends.
#[inline(always)]
pub(super) fn put_string(tile: &mut Tile, at: u16, text: &[u8], string: Span) -> u16 {
    tile[usize::from(at)..][..OVERRUN].copy_from_slice(wide::<OVERRUN>(text, string));
    if string.len() > OVERRUN {
        tile[usize::from(at)..][..string.len()].copy_from_slice(string.of(text));
    }
    at + string.len as u16
}

impl Sink for Led<'_> {
    #[inline(always)]
    fn put_each<T>(
        self,
        items: impl Iterator<Item = T>,
        mut print: impl FnMut(T, &mut [u8; ROOM]) -> usize,
    ) {
        // The `min` only lets the compiler drop the bounds check.
        let (Lines { tile, ends }, lead_len) = (self.lines, self.lead_len.min(LEAD_LEN));
        for (item, end) in items.zip(ends) {
            let at = usize::from(*end);
            tile[at..][..LEAD_LEN].copy_from_slice(&self.lead);
            let len = print(
                item,
                tile[at + lead_len..].first_chunk_mut().expect("the tile has room after its end"),
            );
            *end = (at + lead_len + len) as u16;
        }
    }
}
