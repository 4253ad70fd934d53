//! Finding bytes of some class, many at a time.

use alloc::vec::Vec;
use core::ops::Range;

use crate::Error;
use crate::util::buffer::try_hold;
use crate::util::cpu::{Cpu, ones};

const NOTED_TOGETHER: usize = 6;

/// Calls `visit` with the offset and the bytes of each 64 of `text`. The last are padded with zeros.
#[inline(always)]
pub(super) fn each_group(text: &[u8], mut visit: impl FnMut(usize, &[u8; 64])) {
    let ((groups, rest), mut last) = (text.as_chunks::<64>(), [0; 64]);
    last[..rest.len()].copy_from_slice(rest);
    for (index, group) in groups.iter().chain([&last]).enumerate() {
        visit(64 * index, group);
    }
}

/// Calls `visit` with the 64 bytes at `at`, padded with zeros beyond the end of `text`.
#[inline(always)]
pub(super) fn with_group<R>(text: &[u8], at: usize, visit: impl FnOnce(&[u8; 64]) -> R) -> R {
    let (rest, mut padded) = (&text[at..], None);
    visit(rest.first_chunk().unwrap_or_else(|| {
        let padded = padded.insert([0; 64]);
        padded[..rest.len()].copy_from_slice(rest);
        padded
    }))
}

/// The place after the text at `at`, if that is the same as an earlier `piece`. Near the end of `text` it
/// may overlook that.
#[inline(always)]
pub(super) fn skip_piece(
    cpu: Cpu,
    text: &[u8],
    mut at: usize,
    mut piece: Range<usize>,
) -> Option<usize> {
    loop {
        let wide = |at: usize| text.get(at..at + 32)?.first_chunk();
        let same_len = cpu.equal_places(wide(at)?, wide(piece.start)?).trailing_ones() as usize;
        if same_len >= piece.end - piece.start {
            return Some(at + piece.end - piece.start);
        } else if same_len < 32 {
            return None;
        }
        (at, piece.start) = (at + 32, piece.start + 32);
    }
}

/// Where the values and the rows of some text end.
#[derive(Default)]
pub(super) struct Ends {
    /// Those of `count` values, and then anything.
    pub places: Vec<u32>,
    pub count: u32,
    /// The whole rows.
    pub rows: Vec<RowEnd>,
}

#[derive(Clone, Copy)]
pub(super) struct RowEnd {
    /// The place of the line end, and the number of values that end up to there.
    pub end: u32,
    pub count: u32,
}

impl Ends {
    /// Gets the memory for a text of `len` bytes.
    pub fn reserve(&mut self, len: usize) -> Result<(), Error> {
        try_hold(&mut self.places, len + 2 * 64).and_then(|()| try_hold(&mut self.rows, len))
    }

    /// Starts on a text of `len` bytes.
    #[inline(always)]
    pub fn start(&mut self, len: usize) -> &mut Self {
        self.rows.clear();
        self.places.resize(self.places.len().max(len + 2 * 64), 0);
        self.count = 0;
        self
    }

    /// Adds those of the 64 bytes at `offset`, given a bit for each.
    #[inline(always)]
    pub fn add(&mut self, offset: usize, mut value_ends: u64, row_ends: u64) {
        let (mut at, offset) = (self.count, offset as u32);
        for place in ones(row_ends) {
            let count = at + (value_ends << (63 - place)).count_ones();
            self.rows.push(RowEnd { end: offset + place as u32, count });
        }
        self.count += value_ends.count_ones();
        // Several at a time, and a surplus is overwritten: an exact loop would mostly be mispredicted.
        loop {
            for place in &mut self.places[at as usize..at as usize + NOTED_TOGETHER] {
                *place = offset + value_ends.trailing_zeros();
                value_ends &= value_ends.wrapping_sub(1);
            }
            at += NOTED_TOGETHER as u32;
            if value_ends == 0 {
                return;
            }
        }
    }

    /// For each whole row, the ends of its values.
    #[inline(always)]
    pub fn by_row(&self) -> impl Iterator<Item = &[u32]> {
        self.rows.iter().scan(0, |first, row| {
            Some(&self.places[core::mem::replace(first, row.count as usize)..row.count as usize])
        })
    }
}

#[inline(always)]
pub(super) fn count(text: &[u8], is_wanted: impl Fn(u8) -> bool) -> usize {
    // Counts over this many bytes fit a byte, which makes for wide vectors.
    let part =
        |part: &[u8]| part.iter().fold(0u8, |count, &byte| count + u8::from(is_wanted(byte)));
    text.chunks(224).map(|bytes| usize::from(part(bytes))).sum()
}

/// The place of the first of the `wanted` bytes from `start` on, or else the length of `text`.
#[inline(always)]
pub(super) fn find<const N: usize>(text: &[u8], start: usize, wanted: [u8; N]) -> usize {
    find_with(Cpu::BASELINE, text, start, wanted)
}

#[inline(always)]
pub(super) fn find_with<const N: usize>(
    cpu: Cpu,
    text: &[u8],
    mut start: usize,
    wanted: [u8; N],
) -> usize {
    while let Some(bytes) = text.get(start..start + 32).and_then(<[u8]>::first_chunk::<32>) {
        let mut hits = 0;
        for byte in wanted {
            hits |= cpu.equal_places(bytes, &[byte; 32]);
        }
        if hits != 0 {
            return start + hits.trailing_zeros() as usize;
        }
        start += 32;
    }
    (start..text.len()).find(|&at| wanted.contains(&text[at])).unwrap_or(text.len())
}
