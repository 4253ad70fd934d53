#![doc = include_str!("../README.md")]
#![no_std]

mod bits;
mod decoder;
mod dialect;
mod encoder;
mod finder;
#[cfg(feature = "embedded-io")]
pub mod io;
mod outcome;

pub use decoder::Decoder;
pub use dialect::{Dialect, Heatshrink, Lzs, Okumura};
pub use encoder::Encoder;
pub use finder::{Finder, Index, Scan};
pub use outcome::{Error, Progress, Status};

/// Decodes heatshrink with a `WINDOW` of 2^w bytes and a look-ahead of `L` bits.
pub type HeatshrinkDecoder<const WINDOW: usize, const L: u32> = Decoder<Heatshrink<L>, WINDOW>;
/// Encodes heatshrink with a `WINDOW` of 2^w bytes and a look-ahead of `L` bits.
pub type HeatshrinkEncoder<const WINDOW: usize, const L: u32, F = Scan> =
    Encoder<Heatshrink<L>, WINDOW, F>;
/// Decodes Stac LZS.
pub type LzsDecoder = Decoder<Lzs, 2048>;
/// Encodes Stac LZS.
pub type LzsEncoder<F = Scan> = Encoder<Lzs, 2048, F>;
/// Decodes Okumura's bit-packed LZSS with a `WINDOW` of 2^ei bytes and lengths of `EJ` bits.
pub type OkumuraDecoder<const WINDOW: usize, const EJ: u32> = Decoder<Okumura<EJ>, WINDOW>;
/// Encodes Okumura's bit-packed LZSS with a `WINDOW` of 2^ei bytes and lengths of `EJ` bits.
pub type OkumuraEncoder<const WINDOW: usize, const EJ: u32, F = Scan> =
    Encoder<Okumura<EJ>, WINDOW, F>;
