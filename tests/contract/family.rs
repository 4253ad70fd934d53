//! The three families of traits behind one face, so that each rule is written once.

use std::io::{self, ErrorKind, IoSlice, SeekFrom};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::mpsc::{Sender, channel};
use std::task::{Context, Poll, Wake, Waker};
use std::time::Duration;

use lzkit::{Duplex, FrameReader, Reader, Transform, Writer};

use crate::wire::Wire;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Std,
    #[cfg(feature = "tokio")]
    Tokio,
    #[cfg(feature = "futures")]
    Futures,
}

#[derive(Clone, Copy)]
pub enum Op<'a> {
    Write(&'a [u8]),
    WriteVectored(&'a [IoSlice<'a>]),
    Flush,
    Close,
}

pub struct Bell(pub Sender<()>);

impl Wake for Bell {
    fn wake(self: Arc<Self>) {
        let _ = self.0.send(());
    }
}

macro_rules! with_every_family {
    ($name:ident: $($bound:path),*) => {
        pub trait $name: Unpin $(+ $bound)* {}
        impl<T: Unpin $(+ $bound)*> $name for T {}
    };
}

#[cfg(all(feature = "tokio", feature = "futures"))]
with_every_family!(AnySink: io::Write, tokio::io::AsyncWrite, futures::AsyncWrite);
#[cfg(all(feature = "tokio", feature = "futures"))]
with_every_family!(AnySource: io::Read, tokio::io::AsyncRead, futures::AsyncRead);
#[cfg(all(feature = "tokio", not(feature = "futures")))]
with_every_family!(AnySink: io::Write, tokio::io::AsyncWrite);
#[cfg(all(feature = "tokio", not(feature = "futures")))]
with_every_family!(AnySource: io::Read, tokio::io::AsyncRead);
#[cfg(all(not(feature = "tokio"), feature = "futures"))]
with_every_family!(AnySink: io::Write, futures::AsyncWrite);
#[cfg(all(not(feature = "tokio"), feature = "futures"))]
with_every_family!(AnySource: io::Read, futures::AsyncRead);
#[cfg(not(any(feature = "tokio", feature = "futures")))]
with_every_family!(AnySink: io::Write);
#[cfg(not(any(feature = "tokio", feature = "futures")))]
with_every_family!(AnySource: io::Read);

pub fn unblocked<T>(outcome: io::Result<T>) -> Poll<io::Result<T>> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::WouldBlock => Poll::Pending,
        outcome => Poll::Ready(outcome),
    }
}

pub fn idle() -> Context<'static> {
    Context::from_waker(Waker::noop())
}

impl Family {
    pub const ALL: &[Self] = &[
        Self::Std,
        #[cfg(feature = "tokio")]
        Self::Tokio,
        #[cfg(feature = "futures")]
        Self::Futures,
    ];

    /// Polls until ready, and fails if a `Pending` is not followed by a wake-up.
    pub fn settle<T>(self, mut poll: impl FnMut(&mut Context<'_>) -> Poll<T>) -> T {
        let (bell, rung) = channel();
        let waker = Waker::from(Arc::new(Bell(bell)));
        loop {
            rung.try_iter().for_each(drop);
            match poll(&mut Context::from_waker(&waker)) {
                Poll::Ready(outcome) => return outcome,
                Poll::Pending if self == Self::Std => {}
                Poll::Pending => {
                    rung.recv_timeout(Duration::from_secs(120)).expect("no wake-up was arranged")
                }
            }
        }
    }

    pub fn poll<T: Transform>(
        self,
        writer: &mut Writer<Wire, T>,
        op: Op<'_>,
        context: &mut Context<'_>,
    ) -> Poll<io::Result<usize>> {
        match (self, op) {
            (Self::Std, Op::Close) => unblocked(writer.try_finish().map(|()| 0)),
            _ => self.poll_sink(writer, op, context),
        }
    }

    pub fn poll_duplex(
        self,
        duplex: &mut Duplex<Wire>,
        op: Op<'_>,
        context: &mut Context<'_>,
    ) -> Poll<io::Result<usize>> {
        match (self, op) {
            (Self::Std, Op::Close) => unblocked(duplex.try_finish().map(|()| 0)),
            _ => self.poll_sink(duplex, op, context),
        }
    }

    /// Tokio's seeks come in two calls. This is the first, which the other families do without.
    pub fn start_seek(self, _reader: &mut FrameReader<Wire>, _to: SeekFrom) {
        #[cfg(feature = "tokio")]
        if self == Self::Tokio {
            tokio::io::AsyncSeek::start_seek(Pin::new(_reader), _to).unwrap();
        }
    }

    pub fn poll_seek(
        self,
        reader: &mut FrameReader<Wire>,
        to: SeekFrom,
        _context: &mut Context<'_>,
    ) -> Poll<io::Result<u64>> {
        match self {
            Self::Std => unblocked(io::Seek::seek(reader, to)),
            #[cfg(feature = "tokio")]
            Self::Tokio => tokio::io::AsyncSeek::poll_complete(Pin::new(reader), _context),
            #[cfg(feature = "futures")]
            Self::Futures => futures::AsyncSeek::poll_seek(Pin::new(reader), _context, to),
        }
    }

    /// Does what the family's trait can.
    pub fn poll_sink(
        self,
        writer: &mut impl AnySink,
        op: Op<'_>,
        context: &mut Context<'_>,
    ) -> Poll<io::Result<usize>> {
        let (writer, zero) = (Pin::new(writer), |()| 0);
        let _ = &context;
        match (self, op) {
            (Self::Std, Op::Write(bytes)) => unblocked(io::Write::write(writer.get_mut(), bytes)),
            (Self::Std, Op::WriteVectored(slices)) => {
                unblocked(io::Write::write_vectored(writer.get_mut(), slices))
            }
            (Self::Std, Op::Flush) => unblocked(io::Write::flush(writer.get_mut()).map(zero)),
            (Self::Std, Op::Close) => unreachable!("`Write` has no way to close"),
            #[cfg(feature = "tokio")]
            (Self::Tokio, Op::Write(bytes)) => {
                tokio::io::AsyncWrite::poll_write(writer, context, bytes)
            }
            #[cfg(feature = "tokio")]
            (Self::Tokio, Op::WriteVectored(slices)) => {
                tokio::io::AsyncWrite::poll_write_vectored(writer, context, slices)
            }
            #[cfg(feature = "tokio")]
            (Self::Tokio, Op::Flush) => {
                tokio::io::AsyncWrite::poll_flush(writer, context).map_ok(zero)
            }
            #[cfg(feature = "tokio")]
            (Self::Tokio, Op::Close) => {
                tokio::io::AsyncWrite::poll_shutdown(writer, context).map_ok(zero)
            }
            #[cfg(feature = "futures")]
            (Self::Futures, Op::Write(bytes)) => {
                futures::AsyncWrite::poll_write(writer, context, bytes)
            }
            #[cfg(feature = "futures")]
            (Self::Futures, Op::WriteVectored(slices)) => {
                futures::AsyncWrite::poll_write_vectored(writer, context, slices)
            }
            #[cfg(feature = "futures")]
            (Self::Futures, Op::Flush) => {
                futures::AsyncWrite::poll_flush(writer, context).map_ok(zero)
            }
            #[cfg(feature = "futures")]
            (Self::Futures, Op::Close) => {
                futures::AsyncWrite::poll_close(writer, context).map_ok(zero)
            }
        }
    }

    pub fn run<T: Transform>(self, writer: &mut Writer<Wire, T>, op: Op<'_>) -> io::Result<usize> {
        self.settle(|context| self.poll(writer, op, context))
    }

    pub fn write_all<T: Transform>(
        self,
        writer: &mut Writer<Wire, T>,
        mut bytes: &[u8],
    ) -> io::Result<()> {
        while !bytes.is_empty() {
            let len = self.run(writer, Op::Write(bytes))?;
            assert_ne!(len, 0);
            bytes = &bytes[len..];
        }
        Ok(())
    }

    pub fn write_and_close<T: Transform>(
        self,
        writer: &mut Writer<Wire, T>,
        bytes: &[u8],
    ) -> io::Result<()> {
        self.write_all(writer, bytes)?;
        self.run(writer, Op::Close).map(drop)
    }

    pub fn poll_read(
        self,
        reader: &mut impl AnySource,
        room: &mut [u8],
        context: &mut Context<'_>,
    ) -> Poll<io::Result<usize>> {
        let _ = &context;
        match self {
            Self::Std => unblocked(io::Read::read(reader, room)),
            #[cfg(feature = "tokio")]
            Self::Tokio => {
                let mut room = tokio::io::ReadBuf::new(room);
                tokio::io::AsyncRead::poll_read(Pin::new(reader), context, &mut room)
                    .map_ok(|()| room.filled().len())
            }
            #[cfg(feature = "futures")]
            Self::Futures => futures::AsyncRead::poll_read(Pin::new(reader), context, room),
        }
    }

    pub fn read(self, reader: &mut impl AnySource, room: &mut [u8]) -> io::Result<usize> {
        self.settle(|context| self.poll_read(reader, room, context))
    }

    /// Takes up to `most` bytes through the buffered interface.
    pub fn read_buffered<T: Transform>(
        self,
        reader: &mut Reader<Wire, T>,
        most: usize,
    ) -> io::Result<Vec<u8>> {
        let front = |held: &[u8]| held[..held.len().min(most)].to_vec();
        let taken = self.settle(|_context| match self {
            Self::Std => unblocked(io::BufRead::fill_buf(reader).map(front)),
            #[cfg(feature = "tokio")]
            Self::Tokio => tokio::io::AsyncBufRead::poll_fill_buf(Pin::new(&mut *reader), _context)
                .map_ok(front),
            #[cfg(feature = "futures")]
            Self::Futures => {
                futures::AsyncBufRead::poll_fill_buf(Pin::new(&mut *reader), _context).map_ok(front)
            }
        })?;
        match self {
            Self::Std => io::BufRead::consume(reader, taken.len()),
            #[cfg(feature = "tokio")]
            Self::Tokio => tokio::io::AsyncBufRead::consume(Pin::new(reader), taken.len()),
            #[cfg(feature = "futures")]
            Self::Futures => futures::AsyncBufRead::consume(Pin::new(reader), taken.len()),
        }
        Ok(taken)
    }

    /// What comes through a buffer of `step` bytes, and how it ends.
    pub fn read_all<T: Transform>(
        self,
        reader: &mut Reader<Wire, T>,
        step: usize,
    ) -> (Vec<u8>, io::Result<()>) {
        let (mut all, mut room) = (Vec::new(), vec![0; step]);
        loop {
            match self.read(reader, &mut room) {
                Ok(len @ 1..) => all.extend_from_slice(&room[..len]),
                ending => return (all, ending.map(drop)),
            }
        }
    }

    /// What comes before the reader would have to wait.
    pub fn read_available<T: Transform>(self, reader: &mut Reader<Wire, T>) -> Vec<u8> {
        let (mut all, mut room) = (Vec::new(), [0; 100]);
        while let Poll::Ready(len @ 1..) =
            self.poll_read(reader, &mut room, &mut idle()).map(Result::unwrap)
        {
            all.extend_from_slice(&room[..len]);
        }
        all
    }

    pub fn finish<T: Transform>(self, reader: &mut Reader<Wire, T>) -> io::Result<()> {
        self.settle(|_context| match self {
            Self::Std => unblocked(reader.try_finish()),
            #[cfg(feature = "tokio")]
            Self::Tokio => std::pin::pin!(Pin::new(&mut *reader).finish_tokio()).poll(_context),
            #[cfg(feature = "futures")]
            Self::Futures => std::pin::pin!(Pin::new(&mut *reader).finish_futures()).poll(_context),
        })
    }
}
