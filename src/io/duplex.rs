//! The adapter that is both read from and written to.

use std::fmt;

use super::read::ReadState;
use super::write::{OnFlush, WriteState};
use crate::{DecodeOptions, FrameDecoder, FrameEncoder, Options};

pin_project_lite::pin_project! {
    /// Compresses what is written to a two-way stream, and decompresses what is read from it.
    ///
    /// It is a [`Writer`](crate::Writer) and a [`Reader`](crate::Reader) in one value, with the traits
    /// of std, tokio or futures that the stream has. A flush makes what was written readable at the
    /// other end. Ending the writing half leaves the other readable: by `shutdown` or `close` in async
    /// code, and otherwise by [`try_finish`](Self::try_finish).
    ///
    /// ```
    /// use std::io::{self, Write};
    /// use std::net::{Ipv4Addr, Shutdown, TcpListener, TcpStream};
    /// use lzkit::Duplex;
    ///
    /// let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?;
    /// let mut near = Duplex::new(TcpStream::connect(listener.local_addr()?)?);
    /// let mut far = Duplex::new(listener.accept()?.0);
    ///
    /// near.write_all(b"question")?;
    /// near.try_finish()?;
    /// near.get_ref().shutdown(Shutdown::Write)?;
    /// assert_eq!(io::read_to_string(&mut far)?, "question");
    /// far.write_all(b"answer")?;
    /// drop(far.finish()?);
    /// assert_eq!(io::read_to_string(near)?, "answer");
    /// # Ok::<(), io::Error>(())
    /// ```
    #[must_use = "the stream is cut short unless the writing half is finished"]
    pub struct Duplex<S> {
        #[pin]
        pub(super) inner: S,
        pub(super) reading: ReadState<FrameDecoder>,
        pub(super) writing: WriteState<FrameEncoder>,
    }
}

impl<S> Duplex<S> {
    /// With the default settings in both directions.
    pub fn new(stream: S) -> Self {
        Self::with_options(stream, Options::default(), DecodeOptions::new())
    }

    /// With these settings for what is written, and for what is read.
    pub fn with_options(
        stream: S,
        options: impl Into<Options>,
        decode_options: impl Into<DecodeOptions>,
    ) -> Self {
        let reading = ReadState::new(FrameDecoder::new(decode_options));
        Self { inner: stream, reading, writing: WriteState::new(FrameEncoder::new(options)) }
    }

    /// Sets what `flush` does to the writing half.
    pub fn set_on_flush(&mut self, on_flush: OnFlush) {
        self.writing.on_flush = on_flush;
    }

    /// The inner stream.
    pub fn get_ref(&self) -> &S {
        &self.inner
    }

    /// The inner stream. Reading from it or writing to it breaks that direction.
    pub fn get_mut(&mut self) -> &mut S {
        &mut self.inner
    }

    /// The inner stream of a pinned adapter.
    pub fn get_pin_mut(self: std::pin::Pin<&mut Self>) -> std::pin::Pin<&mut S> {
        self.project().inner
    }

    /// Gives the inner stream back, without ending the writing half. What was buffered is lost.
    pub fn into_inner(self) -> S {
        self.inner
    }

    /// See [`Reader::unread`](crate::Reader::unread).
    pub fn unread(&self) -> &[u8] {
        self.reading.input.waiting()
    }

    #[cfg(any(feature = "tokio", feature = "futures"))]
    pub(super) fn reading(
        self: std::pin::Pin<&mut Self>,
    ) -> (std::pin::Pin<&mut S>, &mut ReadState<FrameDecoder>) {
        let this = self.project();
        (this.inner, this.reading)
    }

    #[cfg(any(feature = "tokio", feature = "futures"))]
    pub(super) fn writing(
        self: std::pin::Pin<&mut Self>,
    ) -> (std::pin::Pin<&mut S>, &mut WriteState<FrameEncoder>) {
        let this = self.project();
        (this.inner, this.writing)
    }
}

impl<S: fmt::Debug> fmt::Debug for Duplex<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Duplex").field("inner", &self.inner).finish_non_exhaustive()
    }
}
