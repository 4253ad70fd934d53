//! Codec `lz77`: sequences whose matches point left, anywhere in the segment or the dictionary.
//!
//! The encoder works in two stages. The planner goes through the segment in order, finds its long
//! matches at any distance, and cuts it into blocks. The blocks of one *chunk* of some megabytes then
//! go to a chunk encoder, whose match tables cover only that chunk and an overlap before it. Chunks do
//! not depend on each other, so threads can share a segment.

mod decode;
mod dictionary;
mod encode;
pub(crate) mod finder;
mod levels;
pub(crate) mod parser;

pub(super) use decode::Decoder;
pub(crate) use decode::{Allowance, FieldsDecoder};
pub(crate) use dictionary::train_entropy::train_entropy;
pub(super) use encode::{Encoder, dictionary_memory, encoder_memory, sharing};

/// The longest block that the format allows.
pub(super) const MAX_BLOCK_LEN: usize = 1 << 20;
/// The input that is planned at a time, and the usual block of the fast levels.
pub(super) const STEP_LEN: usize = 128 << 10;
