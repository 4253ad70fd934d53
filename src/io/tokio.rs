//! The adapters over tokio's traits.

use std::future::poll_fn;
use std::io::{self, IoSlice, SeekFrom};
use std::pin::Pin;
use std::task::{Context, Poll, Waker, ready};

use tokio::io::{AsyncBufRead, AsyncRead, AsyncSeek, AsyncWrite, ReadBuf};

use super::endpoint::{Endpoint, MOST_PER_STEP, Seekable, Sink, Source};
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

/// For an adapter with a method `writing`. `$T` is its transform, if it is generic over that.
macro_rules! impl_write {
    ($adapter:ident $(, $T:ident)?) => {
        impl<W: AsyncWrite $(, $T: Transform)?> AsyncWrite for $adapter<W $(, $T)?> {
            fn poll_write(
                self: Pin<&mut Self>,
                context: &mut Context<'_>,
                bytes: &[u8],
            ) -> Poll<io::Result<usize>> {
                let (inner, state) = self.writing();
                state.write(&mut Tokio(inner, context), bytes)
            }

            fn poll_write_vectored(
                self: Pin<&mut Self>,
                context: &mut Context<'_>,
                slices: &[IoSlice<'_>],
            ) -> Poll<io::Result<usize>> {
                let (inner, state) = self.writing();
                state.write_vectored(&mut Tokio(inner, context), slices)
            }

            fn is_write_vectored(&self) -> bool {
                true
            }

            fn poll_flush(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
                let (inner, state) = self.writing();
                state.flush(&mut Tokio(inner, context))
            }

            fn poll_shutdown(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
                let (inner, state) = self.writing();
                state.close(&mut Tokio(inner, context))
            }
        }
    };
}

/// The same for one with a method `reading`.
macro_rules! impl_read {
    ($adapter:ident $(, $T:ident)?) => {
        impl<R: AsyncRead $(, $T: Transform)?> AsyncRead for $adapter<R $(, $T)?> {
            fn poll_read(
                self: Pin<&mut Self>,
                context: &mut Context<'_>,
                out: &mut ReadBuf<'_>,
            ) -> Poll<io::Result<()>> {
                let (inner, state) = self.reading();
                let room = out.initialize_unfilled_to(out.remaining().min(MOST_PER_STEP));
                let len = ready!(state.read(&mut Tokio(inner, context), room))?;
                out.advance(len);
                Poll::Ready(Ok(()))
            }
        }

        impl<R: AsyncRead $(, $T: Transform)?> AsyncBufRead for $adapter<R $(, $T)?> {
            fn poll_fill_buf(
                self: Pin<&mut Self>,
                context: &mut Context<'_>,
            ) -> Poll<io::Result<&[u8]>> {
                let (inner, state) = self.reading();
                state.fill(&mut Tokio(inner, context))
            }

            fn consume(self: Pin<&mut Self>, len: usize) {
                self.reading().1.consume(len);
            }
        }
    };
}

impl_write!(Writer, T);
impl_write!(Duplex);
impl_read!(Reader, T);
impl_read!(Duplex);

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
