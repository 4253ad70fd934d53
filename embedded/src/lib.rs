#![doc = include_str!("../README.md")]
#![no_std]

mod bits;
mod decoder;
mod dialect;
mod encoder;
mod finder;
#[cfg(feature = "embedded-io")]
pub mod io;

pub use decoder::Decoder;
pub use dialect::{Dialect, Heatshrink, Lzs, Okumura};
pub use encoder::Encoder;
pub use finder::{Finder, Index, Scan};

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

/// What one call did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Progress {
    /// The bytes taken from the start of the input.
    pub consumed: usize,
    /// The bytes written to the start of the output.
    pub produced: usize,
    /// Why it stopped.
    pub status: Status,
}

/// Why a call stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// All of the input was taken.
    NeedInput,
    /// The output is full, and there is more.
    NeedOutput,
    /// An encoder has written all of its stream, or a decoder has read the end marker of LZS.
    Finished,
}

/// Why a stream cannot go on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// A match points to before the start of the stream.
    Distance,
    /// The stream ends inside a token, or for LZS without its end marker.
    Truncated,
    /// An encoder was given input after its stream had been finished.
    InputAfterEnd,
}

impl core::fmt::Display for Error {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.write_str(match self {
            Self::Distance => "a match points to before the start of the stream",
            Self::Truncated => "the stream is truncated",
            Self::InputAfterEnd => "input after the end of the stream",
        })
    }
}

impl core::error::Error for Error {}
