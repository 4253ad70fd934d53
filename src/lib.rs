//! Lempel-Ziv compression as streaming I/O adapters.
//!
//! ```
//! # #[cfg(feature = "std")] {
//! use std::io;
//! use lzkit::{FrameReader, FrameWriter};
//!
//! let mut writer = FrameWriter::new(Vec::new());
//! io::copy(&mut &b"round and round and round"[..], &mut writer)?;
//! let frame = writer.finish()?;
//!
//! assert_eq!(io::read_to_string(FrameReader::new(&frame[..]))?, "round and round and round");
//! # }
//! # Ok::<(), std::io::Error>(())
//! ```
//!
//! | For | Use |
//! |---|---|
//! | A file, a socket, a tokio or futures pipeline | `FrameWriter` and `FrameReader`, or a pair for one [`Codec`] such as `LzssWriter` and `LzssReader`. All are a `Writer` or a `Reader`, where their methods are |
//! | A log that has to survive crashes and rotation | `LogFile`, and [`DecodeOptions::recover`] |
//! | Both directions of one socket | `Duplex` |
//! | A buffer | [`compress`] and [`decompress`]; for many, [`Compressor`] and [`Decompressor`] |
//! | Short records | [`Dictionary::train`] and [`Compressor::bare`] |
//! | Levels, filters, long-range matches, patches, threads, limits | [`Options`] and [`DecodeOptions`] |
//! | No I/O traits, or no `std` | [`FrameEncoder`] and [`FrameDecoder`], each a [`Transform`] |
//! | LZ4 | `Lz4Writer` and `Lz4Reader`, or [`raw::Format::lz4`] |
//! | heatshrink, LZS records, SZDD, `.Z` and more | [`raw`] |
//! | Exact LZ77, LZRR and other factorizations | [`parse`] |
//!
//! | Feature | Adds |
//! |---|---|
//! | `std` (default) | The adapters, and the choice of CPU instructions at run time. Without it the crate is `no_std` with `alloc` |
//! | `lzrr` (default) | Suffix arrays, for the exact parses and LZRR's right references. Compiles C |
//! | `threads` | Work on several cores, and `LogFile` |
//! | `tokio`, `futures` | Their traits on the same adapters. Both imply `threads`, for heavy blocks |
//! | `cli` | The `lzkit` command |
#![cfg_attr(not(feature = "std"), no_std)]

extern crate alloc;

mod codec;
mod codec_id;
mod entropy;
mod error;
mod fields;
mod filter;
mod frame;
#[cfg(feature = "std")]
mod io;
mod options;
pub mod parse;
mod pipeline;
pub mod raw;
mod train;
mod transform;
mod util;
mod window;

pub use codec_id::Codec;
pub use error::{CustomError, Damage, Error};
pub use frame::{
    Compressor, Decompressor, FrameDecoder, FrameEncoder, Gap, compress, decompress,
    decompress_with, only, skippable_frame,
};
#[cfg(feature = "std")]
pub use io::*;
pub use options::{DecodeOptions, Dictionary, Filter, Frames, Limits, Meter, Options};
pub use transform::{Intent, Progress, Status, Transform};

#[cfg(all(doctest, feature = "tokio"))]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(all(doctest, feature = "tokio"))]
#[doc = include_str!("../docs/guide.md")]
struct Guide;

#[cfg(all(doctest, feature = "threads"))]
#[doc = include_str!("../docs/logs.md")]
struct Logs;
