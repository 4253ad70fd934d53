//! The bytes of a block regrouped into planes by their position modulo a stride.

use super::Direction;
use crate::buffer::Buffer;

pub(super) fn run(block: &mut [u8], stride: usize, scratch: &mut Buffer, direction: Direction) {
    let source = scratch.spare(block.len());
    source.copy_from_slice(block);
    match (stride, direction) {
        (2, Direction::Forward) => split_pairs(source, block),
        (2, Direction::Inverse) => join_pairs(source, block),
        _ => {
            let mut start = 0;
            for phase in 0..stride.min(block.len()) {
                let plane = start..start + (block.len() - phase).div_ceil(stride);
                start = plane.end;
                match direction {
                    Direction::Forward => {
                        copy(source[phase..].iter().step_by(stride), &mut block[plane])
                    }
                    Direction::Inverse => {
                        copy(&source[plane], block[phase..].iter_mut().step_by(stride))
                    }
                }
            }
        }
    }
}

fn copy<'a>(from: impl IntoIterator<Item = &'a u8>, to: impl IntoIterator<Item = &'a mut u8>) {
    from.into_iter().zip(to).for_each(|(from, to)| *to = *from);
}

// Stride 2 is the common one, and these two loops compile to vector shuffles.

fn split_pairs(source: &[u8], block: &mut [u8]) {
    let (evens, odds) = block.split_at_mut(source.len().div_ceil(2));
    let (pairs, rest) = source.as_chunks::<2>();
    evens[pairs.len()..].copy_from_slice(rest);
    for ((pair, even), odd) in pairs.iter().zip(evens).zip(odds) {
        [*even, *odd] = *pair;
    }
}

fn join_pairs(source: &[u8], block: &mut [u8]) {
    let (evens, odds) = source.split_at(source.len().div_ceil(2));
    let (pairs, rest) = block.as_chunks_mut::<2>();
    rest.copy_from_slice(&evens[pairs.len()..]);
    for ((pair, &even), &odd) in pairs.iter_mut().zip(evens).zip(odds) {
        *pair = [even, odd];
    }
}
