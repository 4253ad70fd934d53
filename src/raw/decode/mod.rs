//! The transform that reads any foreign format.

pub(super) mod borrowed;
pub(super) mod traits;

use alloc::boxed::Box;
use alloc::{vec, vec::Vec};
use core::fmt;

use super::dialect::decode::WindowDecoder;
use super::format::{Format, Kind};
use super::{lz4, lzs_sf, ota, phrases, z, z78};
use crate::transform::Cursor;
use crate::window::Ring;
use crate::{Error, Intent, Limits, Progress, Transform};
use traits::{Decode, Queued, Totals};

/// The [`Transform`] that decompresses a foreign format.
///
/// A format that states its size finishes there, and swallows whatever input it is given after.
/// [`stream_len`](Self::stream_len) tells where that was.
///
/// ```
/// use lzkit::Reader;
/// use lzkit::raw::{self, Decoder, Format};
///
/// let packed = raw::compress(b"SETUP, SETUP, SETUP", Format::szdd(), 9)?;
/// let reader = Reader::with_transform(&packed[..], Decoder::new(Format::szdd()));
/// assert_eq!(std::io::read_to_string(reader)?, "SETUP, SETUP, SETUP");
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct Decoder {
    content_size: Option<u64>,
    format: Format,
    limits: Limits,
    /// Made when the first call comes, if the limits allow it.
    decoder: Option<Box<dyn Decode>>,
    totals: Totals,
}

impl Decoder {
    /// A decoder with the default [`Limits`].
    pub fn new(format: Format) -> Self {
        Self::with_limits(format, Limits::default())
    }

    /// A decoder with these limits.
    pub fn with_limits(format: Format, limits: Limits) -> Self {
        Self { content_size: None, format, limits, decoder: None, totals: Totals::default() }
    }

    /// Makes the decoder finish after so many `bytes` of content, and starts anew. This is for a stream
    /// that is followed by other data, such as erased flash. Fewer bytes are then an error.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidSetting`] unless the format is `lzs`, `jlzss`, `okumura`, `okumura-bits` or
    /// `heatshrink`.
    pub fn content_size(self, bytes: u64) -> Result<Self, Error> {
        match self.format.0 {
            Kind::Lzs(_)
            | Kind::Jlzss { .. }
            | Kind::Okumura { .. }
            | Kind::OkumuraBits { .. }
            | Kind::Heatshrink { .. } => Ok(Self {
                content_size: Some(bytes),
                ..Self::with_limits(self.format, self.limits)
            }),
            _ => {
                let allowed =
                    "only lzs, jlzss, okumura, okumura-bits and heatshrink can be given one";
                Err(Error::InvalidSetting { name: "content size", allowed })
            }
        }
    }

    /// How many bytes of the input belong to the stream, once that has finished at a stated size.
    /// Whatever lies beyond is padding or other data.
    pub fn stream_len(&self) -> Option<u64> {
        self.decoder.as_ref()?.stream_len()
    }

    fn make_decoder(&self) -> Result<Box<dyn Decode>, Error> {
        Ok(match self.format.0 {
            Kind::LzsShannonFano => {
                self.limits.allow_memory(lzs_sf::DECODER_MEMORY)?;
                Box::new(lzs_sf::Decoder::new())
            }
            Kind::Lz4(container) => Box::new(lz4::decode::Decoder::new(container)),
            Kind::Z78 => Queued::boxed(z78::Decoder::new()),
            Kind::Z { .. } => Queued::boxed(z::Decoder::default()),
            Kind::Phrases => Queued::boxed(phrases::Decoder::default()),
            Kind::ArduinoOta { .. } => {
                Box::new(ota::Decoder::new(self.window_decoder(super::ota::header::PAYLOAD)?))
            }
            kind => Box::new(self.window_decoder(kind)?),
        })
    }

    fn window_decoder(&self, kind: Kind) -> Result<WindowDecoder<Vec<u8>>, Error> {
        let window = match kind {
            // The header may ask for any window.
            Kind::Jlzss { .. } => 1 << 15,
            kind => kind.window().expect("the other formats have a window"),
        };
        self.limits.allow_memory(Ring::storage_len(window) as u64)?;
        let mut decoder = WindowDecoder::new(kind, vec![0; Ring::storage_len(window)], window);
        decoder.plain_len = self.content_size;
        Ok(decoder)
    }
}

impl Transform for Decoder {
    fn transform(
        &mut self,
        input: &[u8],
        output: &mut [u8],
        intent: Intent,
    ) -> Result<Progress, Error> {
        let decoder = match &mut self.decoder {
            Some(decoder) => decoder,
            None => {
                let decoder = self.make_decoder()?;
                self.decoder.insert(decoder)
            }
        };
        self.totals.call(&mut **decoder, Cursor::new(input, output), intent, &self.limits)
    }

    fn reset(&mut self) {
        if let Some(decoder) = &mut self.decoder {
            decoder.reset();
        }
        self.totals = Totals::default();
    }
}

impl fmt::Debug for Decoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoder")
            .field("format", &self.format)
            .field("limits", &self.limits)
            .finish_non_exhaustive()
    }
}
