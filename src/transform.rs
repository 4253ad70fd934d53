//! The state machine that every encoder and decoder is.

use alloc::vec::Vec;
use core::task::{Context, Poll};

use crate::Error;

/// What the caller wants done once the input it passes is consumed.
///
/// ```
/// use lzkit::{FrameEncoder, Intent, Options, Status, Transform};
///
/// let (mut encoder, mut out) = (FrameEncoder::new(Options::default()), [0; 64]);
/// let held = encoder.transform(b"ping", &mut out, Intent::Continue)?;
/// assert_eq!((held.produced, held.status), (0, Status::NeedInput));
/// let flushed = encoder.transform(b"", &mut out, Intent::Flush)?;
/// assert!(flushed.produced > 0 && flushed.status == Status::NeedInput);
/// # Ok::<(), lzkit::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Intent {
    /// More input will follow. The transform may hold bytes back.
    Continue,
    /// Put out whatever the other side needs to recover all input so far. The caller may give up
    /// on a flush at any point and go on with more input.
    Flush,
    /// This is the last input. Repeat the call until it reports [`Status::Finished`].
    Finish,
}

/// Why a call to [`Transform::transform`] returned.
///
/// ```
/// use lzkit::{FrameEncoder, Intent, Options, Status, Transform};
///
/// let (mut encoder, mut input) = (FrameEncoder::new(Options::default()), &b"in small pieces"[..]);
/// let (mut piece, mut frame) = ([0; 4], Vec::new());
/// loop {
///     let progress = encoder.transform(input, &mut piece, Intent::Finish)?;
///     input = &input[progress.consumed..];
///     frame.extend_from_slice(&piece[..progress.produced]);
///     if progress.status == Status::Finished {
///         break;
///     }
/// }
/// assert_eq!(lzkit::decompress(&frame)?, b"in small pieces");
/// # Ok::<(), lzkit::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// All input is consumed and, under [`Intent::Flush`], the flush is complete.
    NeedInput,
    /// There is more to do: call again with room for output and the input not yet consumed.
    NeedOutput,
    /// The stream has ended and all its output is out. Input not consumed lies beyond the stream.
    Finished,
}

/// The outcome of one call to [`Transform::transform`].
///
/// ```
/// use lzkit::{FrameEncoder, Intent, Options, Status, Transform};
///
/// let progress = FrameEncoder::new(Options::default()).transform(b"abc", &mut [0; 5], Intent::Finish)?;
/// assert_eq!((progress.consumed, progress.produced, progress.status), (3, 5, Status::NeedOutput));
/// # Ok::<(), lzkit::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Progress {
    /// Bytes taken from the front of the input.
    pub consumed: usize,
    /// Bytes written to the front of the output. The rest of it may have been used as scratch.
    pub produced: usize,
    /// What the transform needs next.
    pub status: Status,
}

/// An encoder or decoder that does no I/O and can stop and resume at any byte.
///
/// The bytes produced depend on the input and on where it was flushed, never on how input and
/// output were cut into slices.
///
/// ```
/// use lzkit::{Codec, FrameEncoder, Intent, Options, Status, Transform};
///
/// let mut encoder = FrameEncoder::new(Options::new(Codec::Lzs));
/// let mut frame = [0; 64];
/// let progress = encoder.transform(b"to be or not to be", &mut frame, Intent::Finish)?;
/// assert_eq!(progress.status, Status::Finished);
/// assert_eq!(lzkit::decompress(&frame[..progress.produced])?, b"to be or not to be");
/// # Ok::<(), lzkit::Error>(())
/// ```
pub trait Transform {
    /// Consumes a prefix of `input` and fills a prefix of `output`.
    ///
    /// # Errors
    ///
    /// A call that fails has consumed and produced nothing, and every later call fails in the
    /// same way until [`reset`](Self::reset).
    fn transform(
        &mut self,
        input: &[u8],
        output: &mut [u8],
        intent: Intent,
    ) -> Result<Progress, Error>;

    /// Starts a new stream with the same settings, keeping the memory.
    fn reset(&mut self);

    /// [`transform`](Self::transform) for async callers: heavy work may go to another thread.
    /// `Pending` has consumed and produced nothing, and the task will be woken.
    fn poll_transform(
        &mut self,
        _context: &mut Context<'_>,
        input: &[u8],
        output: &mut [u8],
        intent: Intent,
    ) -> Poll<Result<Progress, Error>> {
        Poll::Ready(self.transform(input, output, intent))
    }

    /// How much input is worth fetching at once. Readers grow their buffer no further.
    fn preferred_input_len(&self) -> usize {
        usize::MAX
    }

    /// Whether [`Intent::Flush`] would bring out more and change nothing else, as with a decoder
    /// that reads ahead. Readers then flush before they wait for their source.
    fn holds_output(&self) -> bool {
        false
    }
}

macro_rules! forward_transform {
    ($pointer:ty) => {
        impl<T: Transform + ?Sized> Transform for $pointer {
            fn transform(
                &mut self,
                input: &[u8],
                output: &mut [u8],
                intent: Intent,
            ) -> Result<Progress, Error> {
                (**self).transform(input, output, intent)
            }

            fn reset(&mut self) {
                (**self).reset();
            }

            fn poll_transform(
                &mut self,
                context: &mut Context<'_>,
                input: &[u8],
                output: &mut [u8],
                intent: Intent,
            ) -> Poll<Result<Progress, Error>> {
                (**self).poll_transform(context, input, output, intent)
            }

            fn preferred_input_len(&self) -> usize {
                (**self).preferred_input_len()
            }

            fn holds_output(&self) -> bool {
                (**self).holds_output()
            }
        }
    };
}

forward_transform!(&mut T);
forward_transform!(alloc::boxed::Box<T>);

/// The two slices of one call, and how far into each the transform has come.
pub(crate) struct Cursor<'a> {
    input: &'a [u8],
    output: &'a mut [u8],
    pub consumed: usize,
    pub produced: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(input: &'a [u8], output: &'a mut [u8]) -> Self {
        Self { input, output, consumed: 0, produced: 0 }
    }

    /// The input not yet consumed.
    pub fn input(&self) -> &'a [u8] {
        &self.input[self.consumed..]
    }

    /// The output not yet filled.
    pub fn room(&mut self) -> &mut [u8] {
        &mut self.output[self.produced..]
    }

    /// Consumes up to `most` bytes.
    pub fn take(&mut self, most: usize) -> &'a [u8] {
        let input = self.input();
        let taken = &input[..most.min(input.len())];
        self.consumed += taken.len();
        taken
    }

    /// Produces as much of `bytes` as fits, and says how much that was.
    pub fn put(&mut self, bytes: &[u8]) -> usize {
        let room = self.room();
        let len = bytes.len().min(room.len());
        room[..len].copy_from_slice(&bytes[..len]);
        self.produced += len;
        len
    }

    /// Turns the outcome of a step into that of a call. An error is kept in `failure`, and held
    /// back for the next call if this one has progress to report.
    pub fn settle(
        &self,
        outcome: Result<Status, Error>,
        failure: &mut Option<Error>,
    ) -> Result<Progress, Error> {
        let status = match outcome {
            Ok(status) => status,
            Err(error) => {
                *failure = Some(error.clone());
                if self.produced == 0 {
                    return Err(error);
                }
                Status::NeedOutput
            }
        };
        Ok(Progress { consumed: self.consumed, produced: self.produced, status })
    }

    /// The same for a step that may have waited.
    pub fn settle_poll(
        &self,
        outcome: Poll<Result<Status, Error>>,
        failure: &mut Option<Error>,
    ) -> Poll<Result<Progress, Error>> {
        match outcome {
            Poll::Pending if self.consumed + self.produced == 0 => Poll::Pending,
            Poll::Pending => Poll::Ready(self.settle(Ok(Status::NeedOutput), failure)),
            Poll::Ready(outcome) => Poll::Ready(self.settle(outcome, failure)),
        }
    }
}

/// Runs `transform` over all of `input`, and appends its output to `out`. After an error, `out` is
/// as it was.
pub(crate) fn run_to_vec(
    transform: &mut impl Transform,
    mut input: &[u8],
    out: &mut Vec<u8>,
) -> Result<usize, Error> {
    let (start, mut end) = (out.len(), out.len());
    let outcome = loop {
        let step = (input.len() + end - start).clamp(64, 1 << 16);
        // Room that is there is used up first, so that a vector that is reused does not grow.
        let step = if out.capacity() > end { step.min(out.capacity() - end) } else { step };
        if out.try_reserve((end + step).saturating_sub(out.len())).is_err() {
            break Err(Error::OutOfMemory { requested: (end + step) as u64 });
        }
        out.resize(out.len().max(end + step), 0);
        match transform.transform(input, &mut out[end..], Intent::Finish) {
            Ok(Progress { produced, status: Status::Finished, .. }) => {
                break Ok(end + produced - start);
            }
            Ok(progress) => (input, end) = (&input[progress.consumed..], end + progress.produced),
            Err(error) => break Err(error),
        }
    };
    out.truncate(start + outcome.as_ref().map_or(0, |&len| len));
    outcome
}

/// Runs `transform` over all of `input` into `out`, and returns how much of that it filled.
pub(crate) fn run_to_slice(
    transform: &mut impl Transform,
    mut input: &[u8],
    out: &mut [u8],
) -> Result<usize, Error> {
    let mut len = 0;
    loop {
        let Progress { consumed, produced, status } =
            transform.transform(input, &mut out[len..], Intent::Finish)?;
        (input, len) = (&input[consumed..], len + produced);
        if status == Status::Finished {
            return Ok(len);
        }
        // An error that comes after output is held back for one call.
        if consumed + produced == 0 {
            return Err(Error::OutputTooSmall {
                needed: len as u64 + 1,
                available: out.len() as u64,
            });
        }
    }
}

/// Runs `transform` over all of `input` into a new vector.
pub(crate) fn run_to_end(transform: &mut impl Transform, input: &[u8]) -> Result<Vec<u8>, Error> {
    let mut out = Vec::new();
    run_to_vec(transform, input, &mut out).map(|_| out)
}
