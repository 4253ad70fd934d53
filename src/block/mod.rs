//! The codecs as the frame sees them: a block of plain bytes to a payload, and back.

mod blocks;
mod coding;
mod escape;
mod lz77;
pub(crate) mod lz78;
mod lzrr;
mod method;
mod room;
mod sequences;
mod shannon_fano;
mod trials;
mod windowed;

pub(crate) use blocks::{Blocks, Cuts, Input};
pub(crate) use coding::{BlockDecoder, BlockEncoder, Fault};
pub(crate) use lz77::fit_codes;
pub(crate) use method::Method;
pub(crate) use room::{Room, Tail};
pub(crate) use trials::Trials;
