//! Codec `lzrr`: the sequences of `lz77`, with matches that may also point right.
//!
//! A block is of one of three kinds. A left-only one is a block of `lz77`, and in version 2 has the
//! segment so far as its history. A right-only one is the same for the text read backwards. In a
//! two-sided one the distances are `2d - 1` for a source `d` bytes to the left and `2d` for one to
//! the right, so the entropy coder learns the direction with the rest. Those two stand alone.

mod decode;
mod encode;
#[cfg(feature = "lzrr")]
mod nearby;
#[cfg(feature = "lzrr")]
mod search;

pub(super) use decode::{Decoder, decoder_memory};
pub(super) use encode::Encoder;

/// In version 1, the first byte of a payload gives its kind.
const LEFT_ONLY: u8 = 0;
const TWO_SIDED: u8 = 1;

/// The source of a match at `position`. It may lie outside the block.
#[inline(always)]
fn source_of(position: usize, distance: u32) -> usize {
    let step = distance.div_ceil(2) as usize;
    if distance.is_multiple_of(2) { position + step } else { position.wrapping_sub(step) }
}
