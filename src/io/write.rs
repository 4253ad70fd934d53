//! The adapter that is written to.

use std::panic::AssertUnwindSafe;
use std::task::{Poll, ready};
use std::{fmt, io};

use super::endpoint::{MOST_PER_STEP, Sink, Yielding, uninterrupted};
use crate::util::buffer::Queue;
use crate::{Error, Intent, Progress, Status, Transform};

/// The output buffer starts at the first size and grows to the second as output demands.
const FIRST_CAPACITY: usize = 512;
const MAX_CAPACITY: usize = 32 << 10;

/// What `flush` does to the stream of a [`Writer`]. It always flushes the inner writer.
///
/// ```
/// use std::io::Write;
/// use lzkit::{FrameWriter, OnFlush, Options};
///
/// let mut writer = FrameWriter::new(Vec::new());
/// writer.set_on_flush(OnFlush::KeepBlockOpen);
/// for _ in 0..100 {
///     writer.write_all(b"a line\n")?;
///     writer.flush()?;
/// }
/// assert_eq!(writer.finish()?, lzkit::compress(&b"a line\n".repeat(100), &Options::default()));
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OnFlush {
    /// It ends the block, so that everything written so far can be read on the other side.
    #[default]
    EndBlock,
    /// It passes on only the output that is ready, and the stream is the same as without flushes. This
    /// suits `tokio::io::copy` from a file, which flushes whenever the file is slow to answer.
    KeepBlockOpen,
}

pin_project_lite::pin_project! {
    /// Passes what is written to it through a [`Transform`] and on to an inner writer.
    ///
    /// It implements `std::io::Write`, tokio's `AsyncWrite` and futures' `AsyncWrite`, whichever
    /// the inner writer does. With an encoder it compresses and with a decoder it decompresses.
    ///
    /// - `flush` makes everything written so far readable on the other side, and flushes the inner
    ///   writer. [`OnFlush`] has another choice.
    /// - The stream has to be ended: by [`finish`](Self::finish), or in async code by `shutdown`
    ///   or `close`. Dropping does not end it, so that an aborted transfer reads as truncated.
    /// - A write that fails or is `Pending` has taken nothing, and can be tried again.
    /// - Any call may be given up, as `timeout` and `select!` do. What was reported as taken is in the
    ///   finished stream.
    ///
    /// ```
    /// use std::io::Write;
    /// use lzkit::{FrameDecoder, Writer};
    ///
    /// let frame = lzkit::compress(b"pushed, not pulled", &lzkit::Options::default());
    /// let mut writer = Writer::<_, FrameDecoder>::new(Vec::new());
    /// writer.write_all(&frame)?;
    /// assert_eq!(writer.finish()?, b"pushed, not pulled");
    /// # Ok::<(), std::io::Error>(())
    /// ```
    #[must_use = "the stream is cut short unless the writer is finished"]
    pub struct Writer<W, T> {
        #[pin]
        pub(super) inner: W,
        pub(super) state: WriteState<T>,
    }
}

impl<W, T: Transform + Default> Writer<W, T> {
    /// A writer with the default settings of its transform.
    pub fn new(inner: W) -> Self {
        Self::with_transform(inner, T::default())
    }
}

impl<W, T: Transform> Writer<W, T> {
    /// A writer over any transform.
    pub fn with_transform(inner: W, transform: T) -> Self {
        Self { inner, state: WriteState::new(transform) }
    }

    /// Starts a new stream on `inner`, with the same settings and memory, and returns the old
    /// inner writer. Whatever was not finished or flushed is dropped.
    pub fn reset(&mut self, inner: W) -> W {
        let state = &mut self.state;
        state.yielding.reset();
        state.output.clear();
        *state.unreported = None;
        (state.stage, state.total_in, state.total_out) = (Stage::Open, 0, 0);
        std::mem::replace(&mut self.inner, inner)
    }
}

impl<W, T> Writer<W, T> {
    /// Sets what `flush` does to the stream.
    pub fn set_on_flush(&mut self, on_flush: OnFlush) {
        self.state.on_flush = on_flush;
    }

    /// The inner writer.
    pub fn get_ref(&self) -> &W {
        &self.inner
    }

    /// The inner writer. Writing to it in mid-stream breaks the stream.
    pub fn get_mut(&mut self) -> &mut W {
        &mut self.inner
    }

    /// The inner writer of a pinned adapter.
    pub fn get_pin_mut(self: std::pin::Pin<&mut Self>) -> std::pin::Pin<&mut W> {
        self.project().inner
    }

    /// Gives the inner writer back, without ending the stream.
    pub fn into_inner(self) -> W {
        self.inner
    }

    /// Bytes written to this adapter.
    pub fn total_in(&self) -> u64 {
        self.state.total_in
    }

    /// Bytes that the inner writer has taken.
    pub fn total_out(&self) -> u64 {
        self.state.total_out
    }

    #[cfg(any(feature = "tokio", feature = "futures"))]
    pub(super) fn writing(
        self: std::pin::Pin<&mut Self>,
    ) -> (std::pin::Pin<&mut W>, &mut WriteState<T>) {
        let this = self.project();
        (this.inner, this.state)
    }
}

impl<W: fmt::Debug, T: fmt::Debug> fmt::Debug for Writer<W, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let transform = &self.state.yielding.transform;
        f.debug_struct("Writer")
            .field("inner", &self.inner)
            .field("transform", transform)
            .finish_non_exhaustive()
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    Open,
    /// The end was asked for; no more input is taken.
    Ending,
    /// The transform has finished.
    Ended,
    /// The sink has been asked to close, and must not be flushed any more.
    Closing,
    Closed,
}

pub(super) struct WriteState<T> {
    pub yielding: Yielding<T>,
    output: Queue,
    capacity: usize,
    stage: Stage,
    pub on_flush: OnFlush,
    /// An error that came after a vectored write had taken something. The next call returns it.
    unreported: AssertUnwindSafe<Option<io::Error>>,
    total_in: u64,
    total_out: u64,
}

impl<T: Transform> WriteState<T> {
    pub fn new(transform: T) -> Self {
        Self {
            yielding: Yielding::new(transform),
            output: Queue::default(),
            capacity: FIRST_CAPACITY,
            stage: Stage::Open,
            on_flush: OnFlush::default(),
            unreported: AssertUnwindSafe(None),
            total_in: 0,
            total_out: 0,
        }
    }

    /// Takes slice after slice, until one cannot be taken now.
    pub fn write_vectored(
        &mut self,
        sink: &mut impl Sink,
        slices: &[io::IoSlice<'_>],
    ) -> Poll<io::Result<usize>> {
        self.report()?;
        let mut total = 0;
        for mut slice in slices.iter().map(|slice| &**slice) {
            while !slice.is_empty() {
                match self.write(sink, slice) {
                    Poll::Ready(Ok(len)) => (slice, total) = (&slice[len..], total + len),
                    obstacle if total == 0 => return obstacle,
                    // A sink that would block is asked again, since by then it may not.
                    Poll::Ready(Err(error)) if error.kind() != io::ErrorKind::WouldBlock => {
                        *self.unreported = Some(error);
                        return Poll::Ready(Ok(total));
                    }
                    _ => return Poll::Ready(Ok(total)),
                }
            }
        }
        Poll::Ready(Ok(total))
    }

    #[inline]
    fn report(&mut self) -> io::Result<()> {
        self.unreported.take().map_or(Ok(()), Err)
    }

    #[inline]
    pub fn write(&mut self, sink: &mut impl Sink, input: &[u8]) -> Poll<io::Result<usize>> {
        self.report()?;
        if input.is_empty() {
            return Poll::Ready(Ok(0));
        }
        // A decoder that has finished by itself may still swallow padding.
        while self.stage == Stage::Open {
            let progress = ready!(self.step(
                sink,
                &input[..input.len().min(MOST_PER_STEP)],
                Intent::Continue
            ))?;
            if progress.consumed > 0 {
                self.total_in += progress.consumed as u64;
                return Poll::Ready(Ok(progress.consumed));
            }
            if progress.status == Status::Finished {
                break;
            }
        }
        Poll::Ready(Err(Error::InputAfterEnd.into()))
    }

    /// Once the end was asked for, this goes on with it.
    pub fn flush(&mut self, sink: &mut impl Sink) -> Poll<io::Result<()>> {
        self.report()?;
        if self.stage >= Stage::Closing {
            return Poll::Ready(Ok(()));
        }
        while self.stage < Stage::Ended {
            let intent = match (self.stage, self.on_flush) {
                (Stage::Open, OnFlush::EndBlock) => Intent::Flush,
                (Stage::Open, OnFlush::KeepBlockOpen) => Intent::Continue,
                _ => Intent::Finish,
            };
            if ready!(self.step(sink, &[], intent))?.status != Status::NeedOutput
                && intent != Intent::Finish
            {
                break;
            }
        }
        ready!(self.drain(sink))?;
        uninterrupted(|| sink.flush())
    }

    /// Ends the stream, and leaves the sink open.
    pub fn finish(&mut self, sink: &mut impl Sink) -> Poll<io::Result<()>> {
        self.stage = self.stage.max(Stage::Ending);
        self.flush(sink)
    }

    pub fn close(&mut self, sink: &mut impl Sink) -> Poll<io::Result<()>> {
        ready!(self.finish(sink))?;
        if self.stage < Stage::Closed {
            self.stage = Stage::Closing;
            ready!(uninterrupted(|| sink.close()))?;
            self.stage = Stage::Closed;
        }
        Poll::Ready(Ok(()))
    }

    /// Makes room, then calls the transform. Nothing can fail after it has consumed input.
    #[inline]
    fn step(
        &mut self,
        sink: &mut impl Sink,
        input: &[u8],
        intent: Intent,
    ) -> Poll<io::Result<Progress>> {
        if self.output.buffer.len() == self.capacity {
            if self.capacity < MAX_CAPACITY {
                self.capacity *= 2;
            } else {
                ready!(self.drain(sink))?;
            }
        }
        let room = self.output.buffer.spare(self.capacity - self.output.buffer.len());
        let outcome = ready!(self.yielding.step(sink.waker(), input, room, intent));
        match &outcome {
            Ok(progress) => {
                self.output.buffer.advance(progress.produced);
                if progress.status == Status::Finished && intent == Intent::Finish {
                    self.stage = Stage::Ended;
                }
            }
            // The transform will fail again, so the good bytes before the fault can go out first.
            Err(_) => ready!(self.drain(sink))?,
        }
        Poll::Ready(outcome)
    }

    fn drain(&mut self, sink: &mut impl Sink) -> Poll<io::Result<()>> {
        while !self.output.is_empty() {
            let written = ready!(uninterrupted(|| sink.write(self.output.waiting())))?;
            if written == 0 {
                return Poll::Ready(Err(io::ErrorKind::WriteZero.into()));
            }
            self.output.consume(written);
            self.total_out += written as u64;
        }
        Poll::Ready(Ok(()))
    }
}
