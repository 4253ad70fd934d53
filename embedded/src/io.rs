//! Adapters with the traits of `embedded-io`.
//!
//! ```
//! use embedded_io::{Read, Write};
//! use lzkit_embedded::io::{Reader, Writer};
//! use lzkit_embedded::{LzsDecoder, LzsEncoder};
//!
//! let (mut encoder, mut packed): (LzsEncoder, _) = (LzsEncoder::new(), [0; 32]);
//! let mut writer = Writer::new(&mut packed[..], &mut encoder);
//! writer.write_all(b"tick tick tick").expect("there is room");
//! let len = 32 - writer.finish().expect("there is room").len();
//!
//! let (mut decoder, mut plain) = (LzsDecoder::new(), [0; 14]);
//! let mut reader = Reader::new(&packed[..len], &mut decoder);
//! reader.read_exact(&mut plain).expect("the stream is whole");
//! assert_eq!((&plain, reader.read(&mut [0])), (b"tick tick tick", Ok(0)));
//! ```

use core::fmt;

use embedded_io::{BufRead, ErrorKind, ErrorType, Read, Write};

use crate::{Decoder, Dialect, Encoder, Error, Finder, Status};

/// The bytes that a [`Writer`] hands on at a time, from the stack.
const PIECE_LEN: usize = 16;

/// The error of an adapter.
///
/// ```
/// use embedded_io::Read;
/// use lzkit_embedded::io::{IoError, Reader};
/// use lzkit_embedded::{Error, LzsDecoder};
///
/// let outcome = Reader::new(&[0x30][..], &mut LzsDecoder::new()).read(&mut [0; 8]);
/// assert_eq!(outcome, Err(IoError::Stream(Error::Truncated)));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IoError<E> {
    /// The source or the sink failed.
    Inner(E),
    /// The stream cannot go on.
    Stream(Error),
}

impl<E: fmt::Display> fmt::Display for IoError<E> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Inner(error) => error.fmt(f),
            Self::Stream(error) => error.fmt(f),
        }
    }
}

impl<E: core::error::Error> core::error::Error for IoError<E> {}

impl<E: embedded_io::Error> embedded_io::Error for IoError<E> {
    fn kind(&self) -> ErrorKind {
        match self {
            Self::Inner(error) => error.kind(),
            Self::Stream(_) => ErrorKind::InvalidData,
        }
    }
}

/// Decompresses what is read from `R`, with a decoder that may be a `static`.
///
/// ```
/// use embedded_io::Read;
/// use lzkit_embedded::{LzsDecoder, io::Reader};
///
/// let (mut decoder, mut plain) = (LzsDecoder::new(), [0; 8]);
/// let mut reader = Reader::new(&[0x30, 0xE0, 0x00][..], &mut decoder);
/// assert_eq!((reader.read(&mut plain), plain[0]), (Ok(1), b'a'));
/// assert_eq!(reader.read(&mut plain), Ok(0));
/// ```
pub struct Reader<'a, R, D, const WINDOW: usize> {
    source: R,
    decoder: &'a mut Decoder<D, WINDOW>,
}

impl<'a, R, D, const WINDOW: usize> Reader<'a, R, D, WINDOW> {
    /// A reader that goes on to the end of `source`.
    pub fn new(source: R, decoder: &'a mut Decoder<D, WINDOW>) -> Self {
        Self { source, decoder }
    }
}

impl<R: BufRead, D, const WINDOW: usize> ErrorType for Reader<'_, R, D, WINDOW> {
    type Error = IoError<R::Error>;
}

impl<R: BufRead, D: Dialect, const WINDOW: usize> Read for Reader<'_, R, D, WINDOW> {
    fn read(&mut self, out: &mut [u8]) -> Result<usize, Self::Error> {
        // What the decoder holds comes first, since the source may block.
        let mut produced = self.decoder.decode(&[], out).map_err(IoError::Stream)?.produced;
        while produced == 0 && !out.is_empty() {
            let input = self.source.fill_buf().map_err(IoError::Inner)?;
            if input.is_empty() {
                return self.decoder.finish().map(|()| 0).map_err(IoError::Stream);
            }
            let progress = self.decoder.decode(input, out).map_err(IoError::Stream)?;
            self.source.consume(progress.consumed);
            produced = progress.produced;
        }
        Ok(produced)
    }
}

/// Compresses what is written into `W`, with an encoder that may be a `static`. After an error of
/// the sink, the stream is incomplete.
///
/// ```
/// use embedded_io::Write;
/// use lzkit_embedded::{LzsEncoder, io::Writer};
///
/// let (mut encoder, mut flash) = (<LzsEncoder>::new(), [0xFF; 4]);
/// let mut writer = Writer::new(&mut flash[..], &mut encoder);
/// writer.write_all(b"a")?;
/// writer.finish()?;
/// assert_eq!(flash, [0x30, 0xE0, 0x00, 0xFF]);
/// # Ok::<(), lzkit_embedded::io::IoError<embedded_io::SliceWriteError>>(())
/// ```
#[must_use = "the stream is cut short unless it is finished"]
pub struct Writer<'a, W, D, const WINDOW: usize, F> {
    sink: W,
    encoder: &'a mut Encoder<D, WINDOW, F>,
}

impl<'a, W: Write, D: Dialect, const WINDOW: usize, F: Finder<WINDOW>> Writer<'a, W, D, WINDOW, F> {
    /// A writer into `sink`.
    pub fn new(sink: W, encoder: &'a mut Encoder<D, WINDOW, F>) -> Self {
        Self { sink, encoder }
    }

    /// Ends the stream, flushes the sink and gives it back.
    pub fn finish(mut self) -> Result<W, IoError<W::Error>> {
        self.end().and_then(|()| self.sink.flush()).map_err(IoError::Inner)?;
        Ok(self.sink)
    }

    fn end(&mut self) -> Result<(), W::Error> {
        let mut piece = [0; PIECE_LEN];
        loop {
            let progress = self.encoder.finish(&mut piece);
            self.sink.write_all(&piece[..progress.produced.min(PIECE_LEN)])?;
            if progress.status == Status::Finished {
                return Ok(());
            }
        }
    }
}

impl<W: Write, D, const WINDOW: usize, F> ErrorType for Writer<'_, W, D, WINDOW, F> {
    type Error = IoError<W::Error>;
}

impl<W: Write, D: Dialect, const WINDOW: usize, F: Finder<WINDOW>> Write
    for Writer<'_, W, D, WINDOW, F>
{
    fn write(&mut self, input: &[u8]) -> Result<usize, Self::Error> {
        let mut piece = [0; PIECE_LEN];
        loop {
            let progress = self.encoder.encode(input, &mut piece).map_err(IoError::Stream)?;
            self.sink
                .write_all(&piece[..progress.produced.min(PIECE_LEN)])
                .map_err(IoError::Inner)?;
            if progress.consumed > 0 || input.is_empty() {
                return Ok(progress.consumed);
            }
        }
    }

    /// With LZS this ends a record. The other formats cannot flush, so only the sink does.
    fn flush(&mut self) -> Result<(), Self::Error> {
        if D::HAS_END_MARKER {
            self.end().map_err(IoError::Inner)?;
        }
        self.sink.flush().map_err(IoError::Inner)
    }
}
