//! The inner reader or writer as the adapters' logic sees it, whatever its family.

use std::io;
use std::task::{Context, Poll, Waker, ready};

use crate::{Intent, Progress, Transform};

/// The most that one call to a transform is given to consume, and to fill.
pub(super) const MOST_PER_STEP: usize = 256 << 10;

pub(super) trait Endpoint {
    /// The task to wake. Blocking I/O has none, and is never `Pending`.
    fn waker(&self) -> Option<&Waker>;
}

pub(super) trait Sink: Endpoint {
    fn write(&mut self, bytes: &[u8]) -> Poll<io::Result<usize>>;
    fn flush(&mut self) -> Poll<io::Result<()>>;
    fn close(&mut self) -> Poll<io::Result<()>>;
}

pub(super) trait Source: Endpoint {
    fn read(&mut self, room: &mut [u8]) -> Poll<io::Result<usize>>;
}

pub(super) trait Seekable: Source {
    /// After `Pending`, this is called again with the same target.
    fn seek(&mut self, to: io::SeekFrom) -> Poll<io::Result<u64>>;
}

/// Repeats `call` for as long as it is interrupted.
pub(super) fn uninterrupted<T>(
    mut call: impl FnMut() -> Poll<io::Result<T>>,
) -> Poll<io::Result<T>> {
    loop {
        match ready!(call()) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            outcome => return Poll::Ready(outcome),
        }
    }
}

/// A transform, and how much it has done since its task last gave way.
#[derive(Debug)]
pub(super) struct Yielding<T> {
    pub transform: T,
    work: usize,
}

impl<T> Yielding<T> {
    pub fn new(transform: T) -> Self {
        Self { transform, work: 0 }
    }
}

impl<T: Transform> Yielding<T> {
    /// Bytes in and out after which a task yields, although its I/O may always be ready.
    const TURN: usize = 2 * MOST_PER_STEP;

    pub fn reset(&mut self) {
        self.transform.reset();
        self.work = 0;
    }

    #[inline]
    pub fn step(
        &mut self,
        waker: Option<&Waker>,
        input: &[u8],
        output: &mut [u8],
        intent: Intent,
    ) -> Poll<io::Result<Progress>> {
        let Some(waker) = waker else {
            return Poll::Ready(Ok(self.transform.transform(input, output, intent)?));
        };
        if self.work >= Self::TURN {
            self.work = 0;
            waker.wake_by_ref();
            return Poll::Pending;
        }
        let room = output.len().min(MOST_PER_STEP);
        let mut context = Context::from_waker(waker);
        let progress = ready!(self.transform.poll_transform(
            &mut context,
            input,
            &mut output[..room],
            intent
        ))?;
        // A call costs something even if it moves a single byte.
        self.work += progress.consumed + progress.produced + 16;
        Poll::Ready(Ok(progress))
    }
}
