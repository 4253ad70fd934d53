//! Taking exactly one frame from a buffered reader.

use std::fmt;
use std::io::{self, BufRead, Read};

use super::{FrameReader, Reader};
use crate::{DecodeOptions, Frames};

/// Decompresses one frame from a `BufRead`, and consumes no byte that follows it.
///
/// It is for frames within a file or protocol of your own. Skippable frames before the frame are
/// passed over.
///
/// ```
/// use std::io;
/// use lzkit::{OneFrameReader, Options};
///
/// let message = [&lzkit::compress(b"body", &Options::default())[..], b"trailer"].concat();
/// let mut input = &message[..];
/// assert_eq!(io::read_to_string(OneFrameReader::new(&mut input))?, "body");
/// assert_eq!(input, b"trailer");
/// # Ok::<(), io::Error>(())
/// ```
pub struct OneFrameReader<R>(FrameReader<Lender<R>>);

/// Gives out copies of what its reader has buffered, and consumes that only once it has been used.
struct Lender<R> {
    inner: R,
    lent: usize,
}

impl<R: BufRead> Read for Lender<R> {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        // A reader asks for more only when it has used all that it had.
        self.inner.consume(std::mem::take(&mut self.lent));
        self.lent = self.inner.fill_buf()?.read(room)?;
        Ok(self.lent)
    }
}

impl<R: BufRead> OneFrameReader<R> {
    /// A reader with the default options.
    pub fn new(inner: R) -> Self {
        Self::with_options(inner, DecodeOptions::new())
    }

    /// A reader with these options, whatever they say about [`Frames`].
    pub fn with_options(inner: R, options: impl Into<DecodeOptions>) -> Self {
        Self(FrameReader::with_options(
            Lender { inner, lent: 0 },
            options.into().frames(Frames::Single),
        ))
    }

    /// The inner reader.
    pub fn get_ref(&self) -> &R {
        &self.0.inner.inner
    }

    /// Reads and verifies what is left of the frame, and gives the inner reader back at its end.
    pub fn finish(mut self) -> io::Result<R> {
        self.settled(Reader::skip_to_end)?;
        Ok(self.0.inner.inner)
    }

    /// Runs `read`, and consumes what that has used.
    fn settled<T>(&mut self, read: impl FnOnce(&mut FrameReader<Lender<R>>) -> T) -> T {
        let outcome = read(&mut self.0);
        let (unread, lender) = (self.0.unread().len(), &mut self.0.inner);
        lender.inner.consume(std::mem::replace(&mut lender.lent, unread) - unread);
        outcome
    }
}

impl<R: BufRead> Read for OneFrameReader<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.settled(|reader| reader.read(out))
    }
}

impl<R: BufRead> BufRead for OneFrameReader<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.settled(|reader| reader.fill_buf().map(drop))?;
        Ok(self.0.state.held.waiting())
    }

    fn consume(&mut self, len: usize) {
        self.0.consume(len);
    }
}

impl<R: fmt::Debug> fmt::Debug for OneFrameReader<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("OneFrameReader").field(&self.0.inner.inner).finish()
    }
}
