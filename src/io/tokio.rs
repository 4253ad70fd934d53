//! The adapters over tokio's traits.

use std::io;
use std::pin::Pin;
use std::task::{Context, Poll, Waker, ready};

use tokio::io::{AsyncBufRead, AsyncRead, AsyncWrite, ReadBuf};

use super::endpoint::{Endpoint, STEP_LEN, Sink, Source};
use super::{Reader, Writer};
use crate::Transform;

struct Tokio<'a, 'b, I>(Pin<&'a mut I>, &'a mut Context<'b>);

impl<I> Endpoint for Tokio<'_, '_, I> {
    fn waker(&self) -> Option<&Waker> {
        Some(self.1.waker())
    }
}

impl<W: AsyncWrite> Sink for Tokio<'_, '_, W> {
    fn write(&mut self, bytes: &[u8]) -> Poll<io::Result<usize>> {
        self.0.as_mut().poll_write(self.1, bytes)
    }

    fn flush(&mut self) -> Poll<io::Result<()>> {
        self.0.as_mut().poll_flush(self.1)
    }

    fn close(&mut self) -> Poll<io::Result<()>> {
        self.0.as_mut().poll_shutdown(self.1)
    }
}

impl<R: AsyncRead> Source for Tokio<'_, '_, R> {
    fn read(&mut self, room: &mut [u8]) -> Poll<io::Result<usize>> {
        let mut room = ReadBuf::new(room);
        self.0.as_mut().poll_read(self.1, &mut room).map_ok(|()| room.filled().len())
    }
}

impl<W: AsyncWrite, T: Transform> AsyncWrite for Writer<W, T> {
    fn poll_write(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        bytes: &[u8],
    ) -> Poll<io::Result<usize>> {
        let (inner, state) = self.parts();
        state.write(&mut Tokio(inner, context), bytes)
    }

    fn poll_flush(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        let (inner, state) = self.parts();
        state.flush(&mut Tokio(inner, context))
    }

    fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
        let (inner, state) = self.parts();
        state.close(&mut Tokio(inner, context))
    }
}

impl<R: AsyncRead, T: Transform> AsyncRead for Reader<R, T> {
    fn poll_read(
        self: Pin<&mut Self>,
        context: &mut Context<'_>,
        out: &mut ReadBuf<'_>,
    ) -> Poll<io::Result<()>> {
        let (inner, state) = self.parts();
        let room = out.initialize_unfilled_to(out.remaining().min(STEP_LEN));
        let len = ready!(state.read(&mut Tokio(inner, context), room))?;
        out.advance(len);
        Poll::Ready(Ok(()))
    }
}

impl<R: AsyncRead, T: Transform> AsyncBufRead for Reader<R, T> {
    fn poll_fill_buf(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<&[u8]>> {
        let (inner, state) = self.parts();
        state.fill(&mut Tokio(inner, context))
    }

    fn consume(self: Pin<&mut Self>, len: usize) {
        self.parts().1.consume(len);
    }
}

impl<R: AsyncRead, T: Transform> Reader<R, T> {
    /// [`try_finish`](Self::try_finish) for a tokio source. An `Unpin` reader is passed as
    /// `Pin::new(&mut reader)`.
    pub async fn finish_tokio(self: Pin<&mut Self>) -> io::Result<()> {
        let (mut inner, state) = self.parts();
        std::future::poll_fn(|context| state.finish(&mut Tokio(inner.as_mut(), context))).await
    }
}
