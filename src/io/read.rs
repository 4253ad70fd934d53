//! The adapter that is read from.

use std::task::{Poll, ready};
use std::{fmt, io};

use super::endpoint::{Source, Yielding, uninterrupted};
use super::seek::state::Seeking;
use crate::util::buffer::Queue;
use crate::{Intent, Status, Transform};

/// Both buffers start at the first size and grow as they are filled, up to their own.
///
/// A read that does not fill the input buffer shows that a blocking source has run dry. Its sizes
/// are odd, so that a source that deals in pages does not end just where the buffer does.
const FIRST_CAPACITY: usize = (1 << 10) - 1;
const MAX_INPUT_CAPACITY: usize = (32 << 10) - 1;
const MAX_HELD_CAPACITY: usize = 16 << 10;

/// What a [`Reader`] does when its async source has nothing to give yet.
///
/// ```
/// use std::io::Read;
/// use lzkit::{CompressingReader, OnPending};
///
/// let (mut reader, mut frame) = (CompressingReader::new(&b"size before latency"[..]), Vec::new());
/// reader.set_on_pending(OnPending::Wait);
/// reader.read_to_end(&mut frame)?;
/// assert_eq!(lzkit::decompress(&frame)?, b"size before latency");
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum OnPending {
    /// Flush the transform, so that all input so far can be recovered from the output so far.
    #[default]
    Flush,
    /// Just wait. A compressing reader then holds data back, and its output does not depend on
    /// timing.
    Wait,
}

pin_project_lite::pin_project! {
    /// Reads from an inner reader and passes the bytes through a [`Transform`].
    ///
    /// It implements `std::io::{Read, BufRead}`, and `AsyncRead` and `AsyncBufRead` of tokio and of
    /// futures, whichever read trait the inner reader has. With a decoder it decompresses and with
    /// an encoder it compresses. It buffers its input, so the inner reader need not.
    ///
    /// ```
    /// use std::io::Read;
    /// use lzkit::{FrameEncoder, Reader};
    ///
    /// let mut frame = Vec::new();
    /// Reader::<_, FrameEncoder>::new(&b"pulled, not pushed"[..]).read_to_end(&mut frame)?;
    /// assert_eq!(lzkit::decompress(&frame)?, b"pulled, not pushed");
    /// # Ok::<(), std::io::Error>(())
    /// ```
    pub struct Reader<R, T> {
        #[pin]
        pub(super) inner: R,
        pub(super) state: ReadState<T>,
    }
}

impl<R, T: Transform + Default> Reader<R, T> {
    /// A reader with the default settings of its transform.
    pub fn new(inner: R) -> Self {
        Self::with_transform(inner, T::default())
    }
}

impl<R, T: Transform> Reader<R, T> {
    /// A reader over any transform.
    pub fn with_transform(inner: R, transform: T) -> Self {
        Self { inner, state: ReadState::new(transform) }
    }

    /// Starts a new stream from `inner`, with the same settings and memory, and returns the old
    /// inner reader. Whatever was buffered is dropped.
    pub fn reset(&mut self, inner: R) -> R {
        let state = &mut self.state;
        state.yielding.reset();
        state.drop_buffered();
        (state.total_in, state.total_out, state.seeking) = Default::default();
        std::mem::replace(&mut self.inner, inner)
    }
}

impl<R, T> Reader<R, T> {
    /// Sets what happens when an async source is `Pending`.
    pub fn set_on_pending(&mut self, on_pending: OnPending) {
        self.state.on_pending = on_pending;
    }

    /// The inner reader.
    pub fn get_ref(&self) -> &R {
        &self.inner
    }

    /// The inner reader. Reading from it in mid-stream breaks the stream.
    pub fn get_mut(&mut self) -> &mut R {
        &mut self.inner
    }

    /// The inner reader of a pinned adapter.
    pub fn get_pin_mut(self: std::pin::Pin<&mut Self>) -> std::pin::Pin<&mut R> {
        self.project().inner
    }

    /// Gives the inner reader back. What [`unread`](Self::unread) shows is lost with the adapter.
    pub fn into_inner(self) -> R {
        self.inner
    }

    /// Gives the inner reader back, with what [`unread`](Self::unread) shows.
    pub fn into_parts(self) -> (R, Vec<u8>) {
        (self.inner, self.state.input.waiting().to_vec())
    }

    /// Bytes taken from the inner reader that the transform has not consumed. After a
    /// [single frame](crate::Frames::Single), these and then the rest of the inner reader are what
    /// follows the frame.
    pub fn unread(&self) -> &[u8] {
        self.state.input.waiting()
    }

    /// Bytes that the transform has consumed.
    pub fn total_in(&self) -> u64 {
        self.state.total_in
    }

    /// Bytes read from this adapter.
    pub fn total_out(&self) -> u64 {
        self.state.total_out
    }

    #[cfg(any(feature = "tokio", feature = "futures"))]
    pub(super) fn reading(
        self: std::pin::Pin<&mut Self>,
    ) -> (std::pin::Pin<&mut R>, &mut ReadState<T>) {
        let this = self.project();
        (this.inner, this.state)
    }
}

impl<R: fmt::Debug, T: fmt::Debug> fmt::Debug for Reader<R, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let transform = &self.state.yielding.transform;
        f.debug_struct("Reader")
            .field("inner", &self.inner)
            .field("transform", transform)
            .finish_non_exhaustive()
    }
}

/// How things stand with the source.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Flow {
    /// Nothing came since the last flush.
    Flushed,
    Running,
    /// It gave less than it was asked for, so the next read may have to wait.
    Dry,
    /// It has nothing for now, and the transform is being flushed.
    Stalled,
    Ended,
}

pub(super) struct ReadState<T> {
    pub yielding: Yielding<T>,
    pub input: Queue,
    input_capacity: usize,
    /// Output that `fill` made and that has not been consumed.
    pub held: Queue,
    held_capacity: usize,
    flow: Flow,
    on_pending: OnPending,
    pub total_in: u64,
    pub total_out: u64,
    pub seeking: Seeking,
}

impl<T: Transform> ReadState<T> {
    pub fn new(transform: T) -> Self {
        Self {
            yielding: Yielding::new(transform),
            input: Queue::default(),
            input_capacity: FIRST_CAPACITY,
            held: Queue::default(),
            held_capacity: FIRST_CAPACITY,
            flow: Flow::Flushed,
            on_pending: OnPending::default(),
            total_in: 0,
            total_out: 0,
            seeking: Seeking::default(),
        }
    }

    pub fn drop_buffered(&mut self) {
        self.input.clear();
        self.held.clear();
        self.flow = Flow::Flushed;
    }

    /// The source may have grown since it ended.
    pub fn forget_end(&mut self) {
        if self.flow == Flow::Ended {
            self.flow = Flow::Flushed;
        }
    }

    pub fn read(&mut self, source: &mut impl Source, out: &mut [u8]) -> Poll<io::Result<usize>> {
        if out.is_empty() {
            return Poll::Ready(Ok(0));
        }
        self.seeking.give_up()?;
        let mut len = self.held.waiting().len().min(out.len());
        if len > 0 {
            out[..len].copy_from_slice(&self.held.waiting()[..len]);
            self.held.consume(len);
        } else {
            len = ready!(self.produce(source, out))?;
        }
        self.total_out += len as u64;
        Poll::Ready(Ok(len))
    }

    pub fn fill(&mut self, source: &mut impl Source) -> Poll<io::Result<&[u8]>> {
        self.seeking.give_up()?;
        if self.held.is_empty() {
            let mut held = std::mem::take(&mut self.held);
            let outcome = self.produce(source, held.buffer.spare(self.held_capacity));
            self.held = held;
            let len = ready!(outcome)?;
            self.held.buffer.advance(len);
            if len == self.held_capacity {
                self.held_capacity = (2 * len).min(MAX_HELD_CAPACITY);
            }
        }
        Poll::Ready(Ok(self.held.waiting()))
    }

    pub fn consume(&mut self, len: usize) {
        let len = len.min(self.held.waiting().len());
        self.held.consume(len);
        self.total_out += len as u64;
    }

    /// Reads to the end of the stream, which must hold no more output.
    pub fn finish(&mut self, source: &mut impl Source) -> Poll<io::Result<()>> {
        if ready!(self.fill(source))?.is_empty() {
            return Poll::Ready(Ok(()));
        }
        Poll::Ready(Err(io::Error::new(
            io::ErrorKind::InvalidInput,
            "the stream has not been read to its end",
        )))
    }

    /// Reads to the end of the stream, and drops the output.
    pub fn skip_to_end(&mut self, source: &mut impl Source) -> Poll<io::Result<()>> {
        while let len @ 1.. = ready!(self.fill(source))?.len() {
            self.consume(len);
        }
        Poll::Ready(Ok(()))
    }

    /// Runs the transform until it gives something or ends. The source is asked only when the
    /// transform has nothing more to give.
    fn produce(&mut self, source: &mut impl Source, out: &mut [u8]) -> Poll<io::Result<usize>> {
        loop {
            let intent = match self.flow {
                Flow::Flushed | Flow::Running | Flow::Dry => Intent::Continue,
                Flow::Stalled => Intent::Flush,
                Flow::Ended => Intent::Finish,
            };
            let progress =
                ready!(self.yielding.step(source.waker(), self.input.waiting(), out, intent))?;
            self.input.consume(progress.consumed);
            self.total_in += progress.consumed as u64;
            if progress.status == Status::NeedInput && self.flow == Flow::Stalled {
                self.flow = Flow::Flushed;
            }
            if progress.produced > 0 || progress.status == Status::Finished {
                return Poll::Ready(Ok(progress.produced));
            }
            if progress.status == Status::NeedInput {
                ready!(self.fetch(source))?;
            }
        }
    }

    fn fetch(&mut self, source: &mut impl Source) -> Poll<io::Result<()>> {
        let holds_output = self.flow != Flow::Flushed && self.yielding.transform.holds_output();
        if holds_output && self.flow == Flow::Dry {
            return self.stall();
        }
        // A read cannot move the source, since its type need not be one that seeks.
        if self.seeking.is_astray() {
            return Poll::Ready(Err(io::Error::other("a seek has not been completed; seek again")));
        }
        self.input.clear();
        let room = self.input.buffer.spare(self.input_capacity);
        let len = match uninterrupted(|| source.read(room)) {
            Poll::Ready(Ok(len)) => len,
            Poll::Ready(Err(error))
                if holds_output && error.kind() == io::ErrorKind::WouldBlock =>
            {
                return self.stall();
            }
            Poll::Ready(Err(error)) => return Poll::Ready(Err(error)),
            Poll::Pending
                if holds_output
                    || (self.flow != Flow::Flushed && self.on_pending == OnPending::Flush) =>
            {
                return self.stall();
            }
            Poll::Pending => return Poll::Pending,
        };
        self.input.buffer.advance(len);
        // An async source says itself when it has run dry.
        let is_dry = len < self.input_capacity && source.waker().is_none();
        self.flow = match len {
            0 => Flow::Ended,
            _ if is_dry => Flow::Dry,
            _ => Flow::Running,
        };
        if len == self.input_capacity && len < self.yielding.transform.preferred_input_len() {
            self.input_capacity = (2 * len + 1).min(MAX_INPUT_CAPACITY);
        }
        Poll::Ready(Ok(()))
    }

    fn stall(&mut self) -> Poll<io::Result<()>> {
        self.flow = Flow::Stalled;
        Poll::Ready(Ok(()))
    }
}
