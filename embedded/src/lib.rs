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
///
/// ```
/// use lzkit_embedded::{HeatshrinkDecoder, Status};
///
/// let (mut decoder, mut plain) = (HeatshrinkDecoder::<256, 4>::new(), [0; 8]);
/// let progress = decoder.decode(&[0xB0, 0x80], &mut plain)?;
/// assert_eq!((&plain[..progress.produced], progress.status), (&b"a"[..], Status::NeedInput));
/// decoder.finish()?;
/// # Ok::<(), lzkit_embedded::Error>(())
/// ```
pub type HeatshrinkDecoder<const WINDOW: usize, const L: u32> = Decoder<Heatshrink<L>, WINDOW>;
/// Encodes heatshrink with a `WINDOW` of 2^w bytes and a look-ahead of `L` bits.
///
/// ```
/// use lzkit_embedded::{HeatshrinkEncoder, Status};
///
/// let (mut encoder, mut packed) = (HeatshrinkEncoder::<256, 4>::new(), [0; 32]);
/// let start = encoder.encode(b"tick tick tick", &mut packed)?;
/// assert_eq!(start.status, Status::NeedInput);
/// assert_eq!(encoder.finish(&mut packed[start.produced..]).status, Status::Finished);
/// # Ok::<(), lzkit_embedded::Error>(())
/// ```
pub type HeatshrinkEncoder<const WINDOW: usize, const L: u32, F = Scan> =
    Encoder<Heatshrink<L>, WINDOW, F>;
/// Decodes Stac LZS.
///
/// ```
/// use lzkit_embedded::{LzsDecoder, Status};
///
/// let (mut decoder, mut plain) = (LzsDecoder::new(), [0; 8]);
/// let progress = decoder.decode(&[0x30, 0xE0, 0x00], &mut plain)?;
/// assert_eq!((&plain[..progress.produced], progress.status), (&b"a"[..], Status::Finished));
/// decoder.finish()?;
/// # Ok::<(), lzkit_embedded::Error>(())
/// ```
pub type LzsDecoder = Decoder<Lzs, 2048>;
/// Encodes Stac LZS.
///
/// ```
/// use lzkit_embedded::{LzsEncoder, Status};
///
/// let (mut encoder, mut packed) = (<LzsEncoder>::new(), [0; 32]);
/// let start = encoder.encode(b"tick tick tick", &mut packed)?;
/// assert_eq!(start.status, Status::NeedInput);
/// assert_eq!(encoder.finish(&mut packed[start.produced..]).status, Status::Finished);
/// # Ok::<(), lzkit_embedded::Error>(())
/// ```
pub type LzsEncoder<F = Scan> = Encoder<Lzs, 2048, F>;
/// Decodes Okumura's bit-packed LZSS with a `WINDOW` of 2^ei bytes and lengths of `EJ` bits.
///
/// ```
/// use lzkit_embedded::{OkumuraDecoder, Status};
///
/// let (mut decoder, mut plain) = (OkumuraDecoder::<2048, 4>::new(), [0; 8]);
/// let progress = decoder.decode(&[0xB0, 0x80], &mut plain)?;
/// assert_eq!((&plain[..progress.produced], progress.status), (&b"a"[..], Status::NeedInput));
/// decoder.finish()?;
/// # Ok::<(), lzkit_embedded::Error>(())
/// ```
pub type OkumuraDecoder<const WINDOW: usize, const EJ: u32> = Decoder<Okumura<EJ>, WINDOW>;
/// Encodes Okumura's bit-packed LZSS with a `WINDOW` of 2^ei bytes and lengths of `EJ` bits.
///
/// ```
/// use lzkit_embedded::{OkumuraEncoder, Status};
///
/// let (mut encoder, mut packed) = (OkumuraEncoder::<2048, 4>::new(), [0; 32]);
/// let start = encoder.encode(b"tick tick tick", &mut packed)?;
/// assert_eq!(start.status, Status::NeedInput);
/// assert_eq!(encoder.finish(&mut packed[start.produced..]).status, Status::Finished);
/// # Ok::<(), lzkit_embedded::Error>(())
/// ```
pub type OkumuraEncoder<const WINDOW: usize, const EJ: u32, F = Scan> =
    Encoder<Okumura<EJ>, WINDOW, F>;
