//! Each byte minus the one a stride before it.

use alloc::vec::Vec;

use super::Direction;
use crate::util::buffer::Buffer;
use crate::util::cpu::sum_strided;

/// The most memory that `past` takes.
fn memory(stride: usize) -> usize {
    stride + stride / 4
}

/// `past` ends with the plain bytes before `block`: a stride of them, or all since the start. The
/// work follows the length of the block, however long the stride is.
pub(super) fn run(
    block: &mut [u8],
    stride: usize,
    past: &mut Vec<u8>,
    scratch: &mut Buffer,
    direction: Direction,
) {
    // The first stride of the block depends on the past, or on zeros where that is too short.
    let first_len = stride.min(block.len());
    let reaching_back = stride.saturating_sub(past.len()).min(first_len)..first_len;
    let before = &past[past.len().saturating_sub(stride)..];
    if direction == Direction::Inverse {
        add(&mut block[reaching_back], before);
        let (first, rest) = block.split_at_mut(first_len);
        sum(rest, first);
        return remember(block, stride, past);
    }
    let plain = scratch.spare(block.len());
    plain.copy_from_slice(block);
    subtract(&mut block[reaching_back], before);
    subtract(&mut block[first_len..], plain);
    remember(plain, stride, past);
}

/// The inverse for a `block` that follows the stride of plain bytes in `last`.
pub(crate) fn sum(block: &mut [u8], last: &[u8]) {
    match last.len() {
        0 => {}
        1 => sum_vectors::<1>(block, last),
        2 => sum_vectors::<2>(block, last),
        3 => sum_narrow::<3>(block, last),
        4 => sum_vectors::<4>(block, last),
        _ => sum_rows(block, last),
    }
}

/// Old bytes are dropped many at a time, so that short blocks do not each move a stride.
fn remember(plain: &[u8], stride: usize, past: &mut Vec<u8>) {
    let fresh = &plain[plain.len().saturating_sub(stride)..];
    if past.len() + fresh.len() > memory(stride) {
        past.drain(..past.len() + fresh.len() - stride);
    }
    past.reserve_exact(memory(stride) - past.len());
    past.extend_from_slice(fresh);
}

#[inline(always)]
fn subtract(row: &mut [u8], above: &[u8]) {
    row.iter_mut().zip(above).for_each(|(byte, &before)| *byte = byte.wrapping_sub(before));
}

fn sum_vectors<const STRIDE: usize>(block: &mut [u8], last: &[u8]) {
    let (rows, rest) = block.as_chunks_mut();
    sum_strided::<STRIDE>(rows, last);
    sum_narrow::<STRIDE>(rest, rows.last().map_or(last, |row| &row[16 - STRIDE..]));
}

/// Keeps the sums in registers: through memory, each byte would wait for the store before it.
fn sum_narrow<const STRIDE: usize>(block: &mut [u8], last: &[u8]) {
    let mut sums: [u8; STRIDE] = core::array::from_fn(|index| last[index]);
    let (rows, rest) = block.as_chunks_mut::<STRIDE>();
    for row in rows {
        add(row, &sums);
        sums = *row;
    }
    add(rest, &sums);
}

fn sum_rows(block: &mut [u8], last: &[u8]) {
    let mut above = last;
    for row in block.chunks_mut(last.len()) {
        add(row, above);
        above = row;
    }
}

#[inline(always)]
fn add(row: &mut [u8], above: &[u8]) {
    row.iter_mut().zip(above).for_each(|(byte, &before)| *byte = byte.wrapping_add(before));
}
