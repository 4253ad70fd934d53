//! The adapters over the traits of `futures::io`.

use std::future::poll_fn;
use std::io::{self, SeekFrom};
use std::pin::Pin;
use std::task::{Context, Poll, Waker};

use futures_io::{AsyncBufRead, AsyncRead, AsyncSeek, AsyncWrite};

use super::asynchronous::{impl_read, impl_write};
use super::endpoint::{Endpoint, Seekable, Sink, Source};
use super::read::ReadState;
use super::{Duplex, Reader, Writer};
use crate::{FrameDecoder, Transform};

struct Futures<'a, 'b, I>(Pin<&'a mut I>, &'a mut Context<'b>);

impl<I> Endpoint for Futures<'_, '_, I> {
    fn waker(&self) -> Option<&Waker> {
        Some(self.1.waker())
    }
}

impl<W: AsyncWrite> Sink for Futures<'_, '_, W> {
    fn write(&mut self, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.0.as_mut().poll_write(self.1, bytes)
    }

    fn flush(&mut self) -> Poll<io::Result<()>> {
        self.0.as_mut().poll_flush(self.1)
    }

    fn close(&mut self) -> Poll<io::Result<()>> {
        self.0.as_mut().poll_close(self.1)
    }
}

impl<R: AsyncRead> Source for Futures<'_, '_, R> {
    fn read(&mut self, room: &mut [u8]) -> Poll<io::Result<usize>> {
        self.0.as_mut().poll_read(self.1, room)
    }
}

impl_write!(Writer<W, T>, Futures, poll_close);
impl_write!(Duplex<W>, Futures, poll_close);
impl_read!(Reader<R, T>, Futures, ReadState::read, [u8], usize);
impl_read!(Duplex<R>, Futures, ReadState::read, [u8], usize);

impl<W: AsyncWrite, T: Transform> Writer<W, T> {
    /// [`try_finish`](Self::try_finish) for a futures sink: it ends the stream and flushes the inner
    /// writer, but leaves that open for other data. An `Unpin` writer is passed as
    /// `Pin::new(&mut writer)`.
    pub async fn finish_futures(self: Pin<&mut Self>) -> io::Result<()> {
        let (mut inner, state) = self.writing();
        poll_fn(|context| state.finish(&mut Futures(inner.as_mut(), context))).await
    }
}

impl<R: AsyncRead, T: Transform> Reader<R, T> {
    /// [`try_finish`](Self::try_finish) for a futures source. An `Unpin` reader is passed as
    /// `Pin::new(&mut reader)`.
    pub async fn finish_futures(self: Pin<&mut Self>) -> io::Result<()> {
        let (mut inner, state) = self.reading();
        poll_fn(|context| state.finish(&mut Futures(inner.as_mut(), context))).await
    }

    /// [`skip_to_end`](Self::skip_to_end) for a futures source.
    pub async fn skip_to_end_futures(self: Pin<&mut Self>) -> io::Result<()> {
        let (mut inner, state) = self.reading();
        poll_fn(|context| state.skip_to_end(&mut Futures(inner.as_mut(), context))).await
    }
}

impl<R: AsyncRead + AsyncSeek> Seekable for Futures<'_, '_, R> {
    fn seek(&mut self, to: SeekFrom) -> Poll<io::Result<u64>> {
        self.0.as_mut().poll_seek(self.1, to)
    }
}

/// It works as `Seek` does.
impl<R: AsyncRead + AsyncSeek, C> AsyncSeek for Reader<R, FrameDecoder<C>> {
    fn poll_seek(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        to: SeekFrom,
    ) -> Poll<io::Result<u64>> {
        let (inner, state) = self.reading();
        state.seek(&mut Futures(inner, context), to)
    }
}
