//! The adapters over tokio's traits.

use std::future::poll_fn;
use std::io::{self, SeekFrom};
use std::pin::Pin;
use std::task::{Context, Poll, Waker, ready};

use tokio::io::{AsyncBufRead, AsyncRead, AsyncSeek, AsyncWrite, ReadBuf};

use super::asynchronous::{impl_read, impl_write};
use super::endpoint::{Endpoint, MOST_PER_STEP, Seekable, Sink, Source};
use super::read::ReadState;
use super::{Duplex, Reader, Writer};
use crate::{FrameDecoder, Transform};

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

fn read(
    state: &mut ReadState<impl Transform>,
    source: &mut impl Source,
    out: &mut ReadBuf<'_>,
) -> Poll<io::Result<()>> {
    let room = out.initialize_unfilled_to(out.remaining().min(MOST_PER_STEP));
    state.read(source, room).map_ok(|len| out.advance(len))
}

impl_write!(Writer<W, T>, Tokio, poll_shutdown, fn is_write_vectored(&self) -> bool { true });
impl_write!(
    Duplex<W>,
    Tokio,
    poll_shutdown,
    fn is_write_vectored(&self) -> bool {
        true
    }
);
impl_read!(Reader<R, T>, Tokio, read, ReadBuf<'_>, ());
impl_read!(Duplex<R>, Tokio, read, ReadBuf<'_>, ());

impl<W: AsyncWrite, T: Transform> Writer<W, T> {
    /// [`try_finish`](Self::try_finish) for a tokio sink: it ends the stream and flushes the inner
    /// writer, but leaves that open for other data. An `Unpin` writer is passed as
    /// `Pin::new(&mut writer)`.
    pub async fn finish_tokio(self: Pin<&mut Self>) -> io::Result<()> {
        let (mut inner, state) = self.writing();
        poll_fn(|context| state.finish(&mut Tokio(inner.as_mut(), context))).await
    }
}

impl<R: AsyncRead, T: Transform> Reader<R, T> {
    /// [`try_finish`](Self::try_finish) for a tokio source. An `Unpin` reader is passed as
    /// `Pin::new(&mut reader)`.
    pub async fn finish_tokio(self: Pin<&mut Self>) -> io::Result<()> {
        let (mut inner, state) = self.reading();
        poll_fn(|context| state.finish(&mut Tokio(inner.as_mut(), context))).await
    }

    /// [`skip_to_end`](Self::skip_to_end) for a tokio source.
    pub async fn skip_to_end_tokio(self: Pin<&mut Self>) -> io::Result<()> {
        let (mut inner, state) = self.reading();
        poll_fn(|context| state.skip_to_end(&mut Tokio(inner.as_mut(), context))).await
    }
}

/// A source, and the seek that has been started on it.
struct TokioSeekable<'a, 'b, R>(Tokio<'a, 'b, R>, &'a mut Option<SeekFrom>);

impl<R> Endpoint for TokioSeekable<'_, '_, R> {
    fn waker(&self) -> Option<&Waker> {
        self.0.waker()
    }
}

impl<R: AsyncRead> Source for TokioSeekable<'_, '_, R> {
    fn read(&mut self, room: &mut [u8]) -> Poll<io::Result<usize>> {
        self.0.read(room)
    }
}

impl<R: AsyncRead + AsyncSeek> Seekable for TokioSeekable<'_, '_, R> {
    fn seek(&mut self, to: SeekFrom) -> Poll<io::Result<u64>> {
        let Self(Tokio(inner, context), started) = self;
        if **started != Some(to) {
            // Whatever the source is busy with has to end first.
            ready!(inner.as_mut().poll_complete(context))?;
            inner.as_mut().start_seek(to)?;
            **started = Some(to);
        }
        let outcome = ready!(inner.as_mut().poll_complete(context));
        **started = None;
        Poll::Ready(outcome)
    }
}

/// It works as `Seek` does.
impl<R: AsyncRead + AsyncSeek, C> AsyncSeek for Reader<R, FrameDecoder<C>> {
    fn start_seek(self: Pin<&mut Self>, to: SeekFrom) -> io::Result<()> {
        let seeking = &mut self.reading().1.seeking;
        (seeking.started, seeking.target) = (Some(to), None);
        Ok(())
    }

    fn poll_complete(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<u64>> {
        let (inner, state) = self.reading();
        let Some(to) = state.seeking.started else { return Poll::Ready(Ok(state.position())) };
        let mut started_inner = state.seeking.started_inner;
        let outcome = state.seek(&mut TokioSeekable(Tokio(inner, context), &mut started_inner), to);
        (state.seeking.started, state.seeking.started_inner) =
            (outcome.is_pending().then_some(to), started_inner);
        outcome
    }
}
