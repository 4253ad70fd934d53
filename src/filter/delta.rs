//! Each byte minus the one a stride before it.

use super::Direction;
use crate::buffer::Buffer;
use crate::cpu::sum_strided;

/// `last` holds the plain bytes before `block`, one stride of them.
pub(super) fn run(block: &mut [u8], last: &mut [u8], scratch: &mut Buffer, direction: Direction) {
    if direction == Direction::Inverse {
        return sum(block, last);
    }
    let plain = scratch.spare(last.len() + block.len());
    plain[..last.len()].copy_from_slice(last);
    plain[last.len()..].copy_from_slice(block);
    remember(block, last);
    block.iter_mut().zip(&*plain).for_each(|(byte, &before)| *byte = byte.wrapping_sub(before));
}

/// The inverse, which needs no scratch.
pub(crate) fn sum(block: &mut [u8], last: &mut [u8]) {
    match last.len() {
        1 => sum_vectors::<1>(block, last),
        2 => sum_vectors::<2>(block, last),
        3 => sum_narrow::<3>(block, last),
        4 => sum_vectors::<4>(block, last),
        _ => sum_rows(block, last),
    }
    remember(block, last);
}

fn remember(plain: &[u8], last: &mut [u8]) {
    let fresh = plain.len().min(last.len());
    let kept = last.len() - fresh;
    last.copy_within(fresh.., 0);
    last[kept..].copy_from_slice(&plain[plain.len() - fresh..]);
}

fn sum_vectors<const STRIDE: usize>(block: &mut [u8], last: &[u8]) {
    let (rows, rest) = block.as_chunks_mut();
    if sum_strided::<STRIDE>(rows, last) {
        sum_narrow::<STRIDE>(rest, rows.last().map_or(last, |row| &row[16 - STRIDE..]));
    } else {
        sum_narrow::<STRIDE>(block, last);
    }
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
