pub(super) use super::lz77::{Decoder, Encoder};
pub(super) use super::sequences::decoder_memory;
