//! Lempel-Ziv compression as streaming I/O adapters.
#![cfg_attr(not(feature = "std"), no_std)]

extern crate alloc;

mod bits;
mod block;
mod buffer;
mod copy;
mod cpu;
mod entropy;
mod error;
mod filter;
mod frame;
#[cfg(feature = "std")]
mod io;
mod options;
pub mod parse;
pub mod raw;
mod transform;
mod window;

pub use error::{Damage, Error};
pub use frame::{FrameDecoder, FrameEncoder, compress, decompress, decompress_with, only};
#[cfg(feature = "std")]
pub use io::*;
pub use options::{Codec, DecodeOptions, Dictionary, Filter, Frames, Limits, Options};
pub use transform::{Intent, Progress, Status, Transform};
