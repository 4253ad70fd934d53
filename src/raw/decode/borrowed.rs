//! The decoder for machines without a heap.

use core::fmt;

use super::traits::{Decode, Totals};
use crate::raw::Format;
use crate::raw::dialect::decode::WindowDecoder;
use crate::transform::Cursor;
use crate::window::Ring;
use crate::{Error, Intent, Limits, Progress, Transform};

/// A decoder that allocates nothing: its window lives in a buffer that the caller lends.
///
/// It reads every format but `lzs-sf`, `z78`, `arduino-ota`, `z` and `phrases`.
///
/// ```
/// use lzkit::raw::{BorrowedDecoder, Format};
/// use lzkit::{Intent, Transform};
///
/// let mut window = [0; 256 + BorrowedDecoder::MARGIN];
/// let mut decoder = BorrowedDecoder::new(Format::heatshrink(8, 4)?, &mut window)?;
/// let mut plain = [0; 8];
/// let progress = decoder.transform(&[0xB0, 0x80, 0x0C], &mut plain, Intent::Finish)?;
/// assert_eq!(&plain[..progress.produced], b"aaaaa");
/// # Ok::<(), lzkit::Error>(())
/// ```
pub struct BorrowedDecoder<'a> {
    decoder: WindowDecoder<&'a mut [u8]>,
    totals: Totals,
}

impl<'a> BorrowedDecoder<'a> {
    /// What the buffer needs beyond the window.
    pub const MARGIN: usize = crate::window::RING_MARGIN;

    /// A decoder for `format` in `buffer`, which needs the format's window and
    /// [`MARGIN`](Self::MARGIN) more bytes. The window of `lzs` counts as 2048.
    pub fn new(format: Format, buffer: &'a mut [u8]) -> Result<Self, Error> {
        let allowed =
            "lzs-sf, z78, arduino-ota, z and phrases cannot be decoded without allocating";
        let window = format.0.window().ok_or(Error::InvalidSetting { name: "format", allowed })?;
        Limits::default()
            .memory(buffer.len() as u64)
            .allow_memory(Ring::storage_len(window) as u64)?;
        Ok(Self {
            decoder: WindowDecoder::new(format.0, buffer, window),
            totals: Totals::default(),
        })
    }
}

impl Transform for BorrowedDecoder<'_> {
    fn transform(
        &mut self,
        input: &[u8],
        output: &mut [u8],
        intent: Intent,
    ) -> Result<Progress, Error> {
        self.totals.call(&mut self.decoder, Cursor::new(input, output), intent, &Limits::default())
    }

    fn reset(&mut self) {
        self.decoder.reset();
        self.totals = Totals::default();
    }
}

impl fmt::Debug for BorrowedDecoder<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BorrowedDecoder")
            .field("format", &self.decoder.kind)
            .finish_non_exhaustive()
    }
}
