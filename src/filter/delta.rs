//! Each byte minus the one a stride before it.

use super::Direction;
use crate::buffer::Buffer;

/// `last` holds the plain bytes before `block`, one stride of them.
pub(super) fn run(block: &mut [u8], last: &mut [u8], scratch: &mut Buffer, direction: Direction) {
    let stride = last.len();
    let plain = scratch.spare(stride + block.len());
    plain[..stride].copy_from_slice(last);
    match direction {
        Direction::Forward => {
            plain[stride..].copy_from_slice(block);
            block
                .iter_mut()
                .zip(&*plain)
                .for_each(|(byte, &before)| *byte = byte.wrapping_sub(before));
        }
        Direction::Inverse => {
            match stride {
                1 => sum_narrow::<1>(block, last),
                2 => sum_narrow::<2>(block, last),
                3 => sum_narrow::<3>(block, last),
                4 => sum_narrow::<4>(block, last),
                _ => sum_rows(block, last),
            }
            plain[stride..].copy_from_slice(block);
        }
    }
    last.copy_from_slice(&plain[block.len()..]);
}

/// Keeps the sums in registers: through memory, each byte would wait for the store before it.
pub(crate) fn sum_narrow<const STRIDE: usize>(block: &mut [u8], last: &[u8]) {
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
