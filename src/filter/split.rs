//! The bytes of a block regrouped into planes by their position modulo a stride.
//!
//! That is the transpose of a matrix with a record in each row. Narrow ones are left to the
//! compiler's shuffles, and wide ones go in tiles of eight by eight bytes.

use super::Direction;
use crate::util::cpu::dispatch;

const TILE: usize = 8;
/// Rows taken at a time, so that each plane gets whole cache lines.
const BAND: usize = 64;

#[derive(Clone, Copy)]
struct Shape {
    stride: usize,
    /// The whole records, and the bytes of the last if that is not whole.
    rows: usize,
    rest: usize,
}

impl Shape {
    #[inline(always)]
    fn plane_start(self, plane: usize) -> usize {
        plane * self.rows + plane.min(self.rest)
    }
}

/// `source` and `out` are of one length.
pub(super) fn run(source: &[u8], out: &mut [u8], stride: usize, direction: Direction) {
    let shape = Shape { stride, rows: source.len() / stride, rest: source.len() % stride };
    let done = dispatch!(match stride {
        2 => narrow::<2>(source, out, shape, direction),
        3 => narrow::<3>(source, out, shape, direction),
        4 => narrow::<4>(source, out, shape, direction),
        5 => narrow::<5>(source, out, shape, direction),
        6 => narrow::<6>(source, out, shape, direction),
        7 => narrow::<7>(source, out, shape, direction),
        _ => wide(source, out, shape, direction),
    });
    for position in done * stride..source.len() {
        let in_plane = shape.plane_start(position % stride) + position / stride;
        match direction {
            Direction::Forward => out[in_plane] = source[position],
            Direction::Inverse => out[position] = source[in_plane],
        }
    }
}

/// Returns the rows done, as [`wide`] does.
#[inline(always)]
fn narrow<const STRIDE: usize>(
    source: &[u8],
    out: &mut [u8],
    shape: Shape,
    direction: Direction,
) -> usize {
    let rows = shape.rows;
    if direction == Direction::Forward {
        let mut rest = out;
        let mut planes: [&mut [u8]; STRIDE] = core::array::from_fn(|plane| {
            let len = rows + usize::from(plane < shape.rest);
            &mut rest.split_off_mut(..len).expect("the planes fill the block")[..rows]
        });
        for (row, record) in source.as_chunks::<STRIDE>().0[..rows].iter().enumerate() {
            planes.iter_mut().zip(record).for_each(|(plane, &byte)| plane[row] = byte);
        }
    } else {
        let planes: [&[u8]; STRIDE] =
            core::array::from_fn(|plane| &source[shape.plane_start(plane)..][..rows]);
        for (row, record) in out.as_chunks_mut::<STRIDE>().0[..rows].iter_mut().enumerate() {
            record.iter_mut().zip(&planes).for_each(|(byte, plane)| *byte = plane[row]);
        }
    }
    rows
}

#[inline(always)]
fn wide(source: &[u8], out: &mut [u8], shape: Shape, direction: Direction) -> usize {
    let rows = shape.rows / TILE * TILE;
    for band in (0..rows).step_by(BAND) {
        for first in (0..shape.stride).step_by(TILE) {
            // The last tiles overlap those before them.
            let first = first.min(shape.stride - TILE);
            let planes: [usize; TILE] =
                core::array::from_fn(|index| shape.plane_start(first + index));
            for row in (band..rows.min(band + BAND)).step_by(TILE) {
                let in_records = |index: usize| (row + index) * shape.stride + first;
                let in_planes = |index: usize| planes[index] + row;
                match direction {
                    Direction::Forward => move_tile(source, in_records, out, in_planes),
                    Direction::Inverse => move_tile(source, in_planes, out, in_records),
                }
            }
        }
    }
    rows
}

#[inline(always)]
fn move_tile(
    source: &[u8],
    from: impl Fn(usize) -> usize,
    out: &mut [u8],
    to: impl Fn(usize) -> usize,
) {
    let mut lines = [[0; TILE]; TILE];
    for (index, line) in lines.iter_mut().enumerate() {
        line.copy_from_slice(&source[from(index)..from(index) + TILE]);
    }
    for (index, line) in crate::util::cpu::transpose(lines).iter().enumerate() {
        out[to(index)..to(index) + TILE].copy_from_slice(line);
    }
}
