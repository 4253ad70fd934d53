//! Codec `lz77`: sequences whose matches point left, anywhere in the segment or the dictionary.
//!
//! The encoder works in two stages. The planner goes through the segment in order, finds its long
//! repeats at any distance, and cuts it into blocks. The blocks of one *stretch* of some megabytes
//! then go to a packer, whose match tables cover only that stretch and a little before it. Stretches
//! do not depend on each other, so threads can share a segment.

mod align;
mod anchors;
mod coder;
mod corrections;
#[cfg(feature = "threads")]
mod crew;
mod decode;
mod encode;
mod execute;
mod far;
mod fit;
mod greedy;
mod hashed;
mod history;
mod inset;
mod lazy;
mod levels;
mod message;
mod plan;
mod reference;
mod sources;
mod stretch;
mod sweep;
mod tables;
mod text;
mod tree;
mod worth;

pub(super) use decode::Decoder;
pub(super) use encode::{Encoder, dictionary_memory, encoder_memory, sharing};
pub(crate) use fit::fit_codes;

/// The longest block that the format allows.
pub(super) const MAX_BLOCK_LEN: usize = 1 << 20;
/// The input that is planned at a time, and the usual block of the fast levels.
pub(super) const STEP_LEN: usize = 128 << 10;
