//! Running a transform without the GIL, in turns that are short enough for Ctrl-C.

use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use lzkit::{Error, Intent, Status, Transform};
use pyo3::prelude::*;

use crate::errors::without_gil;

/// Taking the GIL back from a busy thread costs 5 ms, which is then a tenth at worst.
const TURN: Duration = Duration::from_millis(50);
/// The clock is read after at most so much input, or output.
const STEP_LEN: usize = 1 << 20;
/// A vector's room is zeroed and then written, so it grows by what stays in the cache.
const GROWTH: usize = 1 << 16;

/// Where a block is worked on.
#[derive(Clone, Copy)]
pub enum Place {
    Here,
    /// For blocks that take seconds. The caller only waits, and dropping the transform stops the work.
    Worker,
}

/// Where the output goes.
pub trait Output: Send {
    /// The room after the first `filled` bytes.
    fn room(&mut self, filled: usize) -> Result<&mut [u8], Error>;
}

impl Output for Vec<u8> {
    fn room(&mut self, filled: usize) -> Result<&mut [u8], Error> {
        let len = self.len().max(filled + filled.clamp(1024, GROWTH));
        self.try_reserve(len - self.len())
            .map_err(|_| Error::OutOfMemory { requested: len as u64 })?;
        self.resize(len, 0);
        Ok(&mut self[filled..])
    }
}

impl Output for &mut [u8] {
    fn room(&mut self, filled: usize) -> Result<&mut [u8], Error> {
        let end = self.len().min(filled + STEP_LEN);
        Ok(&mut self[filled..end])
    }
}

struct Unpark(Thread);

impl Wake for Unpark {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

/// Passes all of `input` through `transform`, does what `intent` asks, and returns the length of the
/// output. After an exception the transform has taken an unknown part of the input.
pub fn run(
    py: Python<'_>,
    transform: &mut (dyn Transform + Send),
    place: Place,
    (mut input, intent): (&[u8], Intent),
    output: &mut impl Output,
) -> PyResult<usize> {
    let waker = Waker::from(Arc::new(Unpark(thread::current())));
    let mut filled = 0;
    let mut turn = || {
        let start = Instant::now();
        while start.elapsed() < TURN {
            let (step, rest) = input.split_at(input.len().min(STEP_LEN));
            let intent = if rest.is_empty() { intent } else { Intent::Continue };
            let room = output.room(filled)?;
            let is_full = room.is_empty();
            let polled = match place {
                Place::Here => Poll::Ready(transform.transform(step, room, intent)),
                Place::Worker => {
                    transform.poll_transform(&mut Context::from_waker(&waker), step, room, intent)
                }
            };
            let Poll::Ready(progress) = polled? else {
                thread::park_timeout(TURN);
                continue;
            };
            (input, filled) = (&input[progress.consumed..], filled + progress.produced);
            match progress.status {
                Status::Finished => return Ok(Some(filled)),
                Status::NeedInput if input.is_empty() => return Ok(Some(filled)),
                _ if is_full && progress.consumed == 0 => {
                    let available = filled as u64;
                    return Err(Error::OutputTooSmall { needed: available + 1, available });
                }
                _ => {}
            }
        }
        Ok(None)
    };
    loop {
        match without_gil(py, &mut turn)? {
            Some(len) => return Ok(len),
            None => py.check_signals()?,
        }
    }
}
