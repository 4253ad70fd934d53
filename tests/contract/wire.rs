//! A sink and source for every family that misbehaves on demand and records how it is used.

use std::io::{self, ErrorKind, SeekFrom};
use std::task::{Poll, Waker};

use crate::common::Random;

/// The kind of the error that a wire reports once.
pub const FAULT: ErrorKind = ErrorKind::ConnectionReset;

#[derive(Default)]
pub struct Wire {
    /// What was written, or what there is to read.
    pub bytes: Vec<u8>,
    pub read: usize,
    /// The most bytes a call moves; 0 for any number.
    pub step: usize,
    /// Refusals before each call that succeeds.
    pub hiccups: usize,
    /// With this, one call in four is refused as well, at random.
    pub moods: Option<Random>,
    /// The call with this number fails with [`FAULT`], which then becomes `None`.
    pub fails_at: Option<usize>,
    /// A seek of tokio's that has been started.
    pub started: Option<SeekFrom>,
    /// As a sink, it is full at this length, and then does as the second field says.
    pub full: Option<(usize, WhenFull)>,
    /// As a source, it has no end: it makes its reader wait for ever.
    pub stays_open: bool,
    pub calls: usize,
    pub writes: usize,
    pub flushed_len: Option<usize>,
    pub closes: usize,
    pub starved: usize,
}

#[derive(Clone, Copy)]
pub enum WhenFull {
    TakesNothing,
    Fails,
}

/// `Pending` for a task, and its equivalent for a thread.
fn not_ready<T>(waker: Option<&Waker>) -> Poll<io::Result<T>> {
    waker.map_or(Poll::Ready(Err(ErrorKind::WouldBlock.into())), |_| Poll::Pending)
}

impl Wire {
    pub fn source(bytes: &[u8]) -> Self {
        Self { bytes: bytes.to_vec(), ..Self::default() }
    }

    fn unless_hiccup<T>(
        &mut self,
        waker: Option<&Waker>,
        act: impl FnOnce(&mut Self) -> Poll<io::Result<T>>,
    ) -> Poll<io::Result<T>> {
        self.calls += 1;
        if self.fails_at.take_if(|call| *call <= self.calls).is_some() {
            return Poll::Ready(Err(FAULT.into()));
        }
        let is_moody = self.moods.as_mut().is_some_and(|moods| moods.below(4) == 0);
        match self.calls % (self.hiccups + 1) {
            0 if !is_moody => act(self),
            2 => Poll::Ready(Err(ErrorKind::Interrupted.into())),
            _ => {
                waker.into_iter().for_each(Waker::wake_by_ref);
                not_ready(waker)
            }
        }
    }

    fn step_len(&self, len: usize) -> usize {
        if self.step == 0 { len } else { len.min(self.step) }
    }

    fn put(&mut self, waker: Option<&Waker>, bytes: &[u8]) -> Poll<io::Result<usize>> {
        assert!(self.closes == 0 && !bytes.is_empty(), "a write after the close, or of nothing");
        self.unless_hiccup(waker, |wire| {
            let room = wire.full.map_or(usize::MAX, |(len, _)| len - wire.bytes.len());
            if let (0, Some((_, WhenFull::Fails))) = (room, wire.full) {
                return Poll::Ready(Err(ErrorKind::StorageFull.into()));
            }
            let len = wire.step_len(bytes.len()).min(room);
            wire.bytes.extend_from_slice(&bytes[..len]);
            wire.writes += 1;
            Poll::Ready(Ok(len))
        })
    }

    fn sync(&mut self, waker: Option<&Waker>) -> Poll<io::Result<()>> {
        assert_eq!(self.closes, 0, "a flush after the close");
        self.unless_hiccup(waker, |wire| {
            wire.flushed_len = Some(wire.bytes.len());
            Poll::Ready(Ok(()))
        })
    }

    #[cfg(any(feature = "tokio", feature = "futures"))]
    fn close(&mut self, waker: &Waker) -> Poll<io::Result<()>> {
        self.unless_hiccup(Some(waker), |wire| {
            wire.closes += 1;
            Poll::Ready(Ok(()))
        })
    }

    fn get(&mut self, waker: Option<&Waker>, room: &mut [u8]) -> Poll<io::Result<usize>> {
        if self.stays_open && self.read == self.bytes.len() {
            self.starved += 1;
            return not_ready(waker);
        }
        self.unless_hiccup(waker, |wire| {
            let rest = wire.bytes.get(wire.read..).unwrap_or_default();
            let len = wire.step_len(room.len()).min(rest.len());
            room[..len].copy_from_slice(&rest[..len]);
            wire.read += len;
            Poll::Ready(Ok(len))
        })
    }

    fn go(&mut self, waker: Option<&Waker>, to: SeekFrom) -> Poll<io::Result<u64>> {
        self.unless_hiccup(waker, |wire| {
            wire.read = match to {
                SeekFrom::Start(offset) => offset as usize,
                SeekFrom::Current(step) => (wire.read as i64 + step) as usize,
                SeekFrom::End(step) => (wire.bytes.len() as i64 + step) as usize,
            };
            Poll::Ready(Ok(wire.read as u64))
        })
    }
}

pub fn now<T>(poll: Poll<T>) -> T {
    let Poll::Ready(outcome) = poll else { panic!("pending") };
    outcome
}

impl io::Write for Wire {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        now(self.put(None, bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        now(self.sync(None))
    }
}

impl io::Read for Wire {
    fn read(&mut self, room: &mut [u8]) -> io::Result<usize> {
        now(self.get(None, room))
    }
}

impl io::Seek for Wire {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        now(self.go(None, to))
    }
}

#[cfg(any(feature = "tokio", feature = "futures"))]
mod asynchronous {
    use std::pin::Pin;
    use std::task::Context;

    use super::*;

    macro_rules! impl_async_write {
        ($family:path, $close:ident) => {
            impl $family for Wire {
                fn poll_write(
                    self: Pin<&mut Self>,
                    context: &mut Context<'_>,
                    bytes: &[u8],
                ) -> Poll<io::Result<usize>> {
                    self.get_mut().put(Some(context.waker()), bytes)
                }

                fn poll_flush(
                    self: Pin<&mut Self>,
                    context: &mut Context<'_>,
                ) -> Poll<io::Result<()>> {
                    self.get_mut().sync(Some(context.waker()))
                }

                fn $close(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<()>> {
                    self.get_mut().close(context.waker())
                }
            }
        };
    }

    impl_async_write!(tokio::io::AsyncWrite, poll_shutdown);
    impl_async_write!(futures::AsyncWrite, poll_close);

    impl tokio::io::AsyncRead for Wire {
        fn poll_read(
            self: Pin<&mut Self>,
            context: &mut Context<'_>,
            room: &mut tokio::io::ReadBuf<'_>,
        ) -> Poll<io::Result<()>> {
            self.get_mut()
                .get(Some(context.waker()), room.initialize_unfilled())
                .map_ok(|len| room.advance(len))
        }
    }

    impl tokio::io::AsyncSeek for Wire {
        fn start_seek(self: Pin<&mut Self>, to: SeekFrom) -> io::Result<()> {
            assert_eq!(self.get_mut().started.replace(to), None, "a seek is under way");
            Ok(())
        }

        fn poll_complete(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<io::Result<u64>> {
            let wire = self.get_mut();
            let Some(to) = wire.started else { return Poll::Ready(Ok(wire.read as u64)) };
            let outcome = wire.go(Some(context.waker()), to);
            wire.started = outcome.is_pending().then_some(to);
            outcome
        }
    }

    impl futures::AsyncSeek for Wire {
        fn poll_seek(
            self: Pin<&mut Self>,
            context: &mut Context<'_>,
            to: SeekFrom,
        ) -> Poll<io::Result<u64>> {
            self.get_mut().go(Some(context.waker()), to)
        }
    }

    impl futures::AsyncRead for Wire {
        fn poll_read(
            self: Pin<&mut Self>,
            context: &mut Context<'_>,
            room: &mut [u8],
        ) -> Poll<io::Result<usize>> {
            self.get_mut().get(Some(context.waker()), room)
        }
    }
}
