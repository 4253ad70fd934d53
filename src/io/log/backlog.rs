//! What callers have written, and the thread that takes it to the file.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError, TryLockError};
use std::time::{Duration, Instant};

use super::appender::{Appender, Frame};
use crate::Error;
use crate::util::buffer::try_grow;
use crate::util::threads::lock;

/// This much text is written without waiting for the interval, since a longer block would gain nothing.
const BATCH_LEN: usize = 1 << 20;
/// Callers wait while the backlog has this length. The thread may hold as much again.
const MAX_BACKLOG_LEN: usize = 4 << 20;
/// Writing starts this part of the interval early, so that it is done in time.
const LEAD_PART: u32 = 16;
/// How often an idle log looks for a rotation, and tries again after an error.
const TICK: Duration = Duration::from_millis(250);

/// What a caller waits for. Each includes writing the backlog.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Request {
    Flush,
    Sync,
    /// The thread ends, and the frame stays open.
    Abandon,
    Finish,
}

#[derive(Default)]
struct State {
    text: Vec<u8>,
    /// When its first byte came.
    since: Option<Instant>,
    /// One at a time, until the thread has its answer.
    request: Option<Request>,
    answer: Option<io::Result<()>>,
    /// An error that nobody was waiting for.
    unreported: Option<io::Error>,
    /// That of the last write, if it has failed.
    failure: Option<io::ErrorKind>,
    has_ended: bool,
    /// Whether the thread has ended with text that it could not write.
    has_lost_text: bool,
}

pub(super) struct Backlog {
    state: Mutex<State>,
    for_thread: Condvar,
    for_callers: Condvar,
    patience: Duration,
    /// The one that has the thread.
    process: u32,
}

fn wait<'a>(signal: &Condvar, state: MutexGuard<'a, State>) -> MutexGuard<'a, State> {
    signal.wait(state).unwrap_or_else(PoisonError::into_inner)
}

impl State {
    fn check(&mut self) -> io::Result<()> {
        if self.has_lost_text {
            return Err(Error::WorkLost.into());
        }
        self.unreported.take().map_or(Ok(()), Err)
    }
}

impl Backlog {
    pub fn new(interval: Duration) -> Self {
        let (state, for_thread, for_callers) = Default::default();
        Self {
            state,
            for_thread,
            for_callers,
            patience: interval - interval / LEAD_PART,
            process: std::process::id(),
        }
    }

    /// A child of `fork` has no thread, and the lock may be held for ever there.
    pub fn check_process(&self) -> io::Result<()> {
        if std::process::id() == self.process { Ok(()) } else { Err(Error::WorkLost.into()) }
    }

    /// Asking for the process takes a system call, so that is done only before anything that could hang.
    fn lock(&self) -> io::Result<MutexGuard<'_, State>> {
        match self.state.try_lock() {
            Ok(state) => Ok(state),
            Err(TryLockError::Poisoned(poisoned)) => Ok(poisoned.into_inner()),
            Err(TryLockError::WouldBlock) => self.check_process().map(|()| lock(&self.state)),
        }
    }

    /// Returns an error that the thread has met since the last call.
    pub fn check(&self) -> io::Result<()> {
        self.lock()?.check()
    }

    /// Takes all of `bytes` in one piece, up to the length of a batch.
    pub fn push(&self, bytes: &[u8]) -> io::Result<usize> {
        let (mut state, bytes) = (self.lock()?, &bytes[..bytes.len().min(BATCH_LEN)]);
        loop {
            state.check()?;
            if bytes.is_empty() {
                return Ok(0);
            }
            if state.has_ended {
                return Err(Error::InputAfterEnd.into());
            }
            // Text that came during the last write would be left behind.
            if state.text.len() + bytes.len() <= MAX_BACKLOG_LEN
                && state.request < Some(Request::Abandon)
            {
                break;
            }
            // A disk that stays full must not stop the program that logs.
            if let Some(kind) = state.failure {
                return Err(kind.into());
            }
            self.check_process()?;
            state = wait(&self.for_callers, state);
        }
        let before = state.text.len();
        if before == 0 || (before < BATCH_LEN && before + bytes.len() >= BATCH_LEN) {
            self.check_process()?;
            self.for_thread.notify_one();
        }
        try_grow(&mut state.text, bytes.len())?;
        state.text.extend_from_slice(bytes);
        state.since.get_or_insert_with(Instant::now);
        Ok(bytes.len())
    }

    pub fn ask(&self, request: Request) -> io::Result<()> {
        self.check_process()?;
        let mut state = lock(&self.state);
        while !state.has_ended && (state.request.is_some() || state.answer.is_some()) {
            state = wait(&self.for_callers, state);
        }
        if state.has_ended {
            return state.check();
        }
        state.request = Some(request);
        self.for_thread.notify_one();
        while state.answer.is_none() && !state.has_ended {
            state = wait(&self.for_callers, state);
        }
        self.for_callers.notify_all();
        let (answer, earlier) = (state.answer.take(), state.check());
        answer.unwrap_or(Ok(())).and(earlier)
    }

    /// The work of the thread.
    pub fn serve(&self, appender: Appender) {
        let outcome = catch_unwind(AssertUnwindSafe(|| self.serve_until_end(appender)));
        // The file is closed by now, so whoever has asked for the end can open it again.
        let mut state = lock(&self.state);
        (state.has_ended, state.text) = (true, Vec::new());
        state.has_lost_text = !matches!(outcome, Ok(Ok(())));
        state.answer = outcome.ok();
        self.for_callers.notify_all();
    }

    /// Returns the answer to the last request.
    fn serve_until_end(&self, mut appender: Appender) -> io::Result<()> {
        let mut has_failed = false;
        loop {
            let (request, is_due) = self.wait_for_work(has_failed);
            let frame = if request == Some(Request::Finish) { Frame::End } else { Frame::Flush };
            // The backlog stays where it is until the text of a failed write is out, and so stays bounded.
            let mut outcome = if has_failed { appender.write_out(Frame::Flush) } else { Ok(()) };
            if outcome.is_ok() {
                if is_due {
                    let mut state = lock(&self.state);
                    std::mem::swap(&mut state.text, &mut appender.text);
                    state.since = None;
                    self.for_callers.notify_all();
                }
                outcome = appender.write_out(frame);
            }
            let failure = outcome.as_ref().err().map(io::Error::kind);
            has_failed = failure.is_some();
            match request {
                Some(Request::Sync) => outcome = outcome.and_then(|()| appender.sync()),
                Some(Request::Abandon) => return outcome,
                Some(Request::Finish) if !has_failed => return outcome,
                _ => {}
            }
            let mut state = lock(&self.state);
            state.failure = failure;
            match (request, outcome) {
                (Some(_), outcome) => (state.request, state.answer) = (None, Some(outcome)),
                (None, Err(error)) => state.unreported = state.unreported.take().or(Some(error)),
                (None, Ok(())) => {}
            }
            self.for_callers.notify_all();
        }
    }

    /// Waits for a tick at most. Returns any request, and whether the backlog has to be written.
    fn wait_for_work(&self, has_failed: bool) -> (Option<Request>, bool) {
        let (mut state, start) = (lock(&self.state), Instant::now());
        loop {
            let left =
                state.since.map_or(TICK, |since| self.patience.saturating_sub(since.elapsed()));
            let is_due = left.is_zero() || state.text.len() >= BATCH_LEN;
            let to_tick = TICK.saturating_sub(start.elapsed());
            if state.request.is_some() || (is_due && !has_failed) || to_tick.is_zero() {
                return (state.request, is_due || state.request.is_some());
            }
            let timeout = if has_failed { to_tick } else { left.min(to_tick) };
            state = self
                .for_thread
                .wait_timeout(state, timeout)
                .unwrap_or_else(PoisonError::into_inner)
                .0;
        }
    }
}
