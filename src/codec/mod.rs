//! The codecs as the frame sees them: a block of plain bytes to a payload, and back.

mod blocks;
mod escape;
pub(crate) mod lz77;
pub(crate) mod lz78;
mod lzrr;
mod method;
mod output;
mod select;
pub(crate) mod sequences;
mod shannon_fano;
mod traits;
mod windowed;

pub(crate) use blocks::{BlockEnds, Blocks, Input};
pub(crate) use lz77::{Allowance, FieldsDecoder, train_entropy};
pub(crate) use method::Method;
pub(crate) use output::{OutputBuffer, Sliding, Tail};
pub(crate) use select::{Selector, Setting};
pub(crate) use traits::{BlockDecoder, BlockEncoder, BlockError};
