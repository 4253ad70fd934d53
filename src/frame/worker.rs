//! Running a job on a thread, and handing it back to a thread that blocks or a task that sleeps.
//!
//! Each job gets a thread of its own, and only jobs that take far longer than starting one come
//! here. Streams then share nothing: none queues behind another, the system's scheduler divides the
//! cores among them, and the child of a `fork` inherits no pool whose threads are gone.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::task::{Poll, Waker};

use super::job::{Job, Wait};
use crate::Error;
use crate::halt::Halt;

struct Letter<J> {
    /// The job, until its thread has started.
    unstarted: Option<Box<J>>,
    outcome: Option<std::thread::Result<Box<J>>>,
    waker: Option<Waker>,
}

struct Mailbox<J> {
    letter: Mutex<Letter<J>>,
    delivered: Condvar,
    halt: Halt,
}

impl<J> Mailbox<J> {
    fn open(&self) -> MutexGuard<'_, Letter<J>> {
        self.letter.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A job that is out. Dropping this stops it.
pub(super) struct Running<J> {
    mailbox: Arc<Mailbox<J>>,
    /// The process that has the thread.
    process: u32,
}

/// Hands `job` to a new thread, or back if none can be started.
pub(super) fn spawn<J: Job>(job: Box<J>) -> Result<Running<J>, Box<J>> {
    let letter = Mutex::new(Letter { unstarted: Some(job), outcome: None, waker: None });
    let mailbox = Arc::new(Mailbox { letter, delivered: Condvar::new(), halt: Halt::new() });
    let theirs = Arc::clone(&mailbox);
    if std::thread::Builder::new().name("lzkit".into()).spawn(move || work(&theirs)).is_err()
        && let Some(job) = mailbox.open().unstarted.take()
    {
        return Err(job);
    }
    Ok(Running { mailbox, process: std::process::id() })
}

fn work<J: Job>(mailbox: &Mailbox<J>) {
    let Some(mut job) = mailbox.open().unstarted.take() else { return };
    let outcome = catch_unwind(AssertUnwindSafe(|| job.run(&mailbox.halt))).map(|()| job);
    let mut letter = mailbox.open();
    letter.outcome = Some(outcome);
    let waker = letter.waker.take();
    drop(letter);
    mailbox.delivered.notify_one();
    if let Some(waker) = waker {
        waker.wake();
    }
}

impl<J> Running<J> {
    /// The job if it is done.
    pub fn try_take(&self) -> Option<Box<J>> {
        let outcome = self.mailbox.letter.try_lock().ok()?.outcome.take();
        outcome.map(unwrap_job)
    }

    /// The job once it is done. Only a task gets `Pending`, and then it will be woken.
    pub fn take(&self, wait: Wait<'_>) -> Poll<Result<Box<J>, Error>> {
        if std::process::id() != self.process {
            return Poll::Ready(self.try_take().ok_or(Error::WorkLost));
        }
        let mut letter = self.mailbox.open();
        loop {
            if let Some(outcome) = letter.outcome.take() {
                drop(letter);
                return Poll::Ready(Ok(unwrap_job(outcome)));
            }
            if let Wait::Wake(waker) = wait {
                letter.waker = Some(waker.clone());
                return Poll::Pending;
            }
            letter = self.mailbox.delivered.wait(letter).unwrap_or_else(PoisonError::into_inner);
        }
    }
}

impl<J> Drop for Running<J> {
    fn drop(&mut self) {
        self.mailbox.halt.raise();
    }
}

/// A panic on a worker goes on in the thread that owns the stream.
fn unwrap_job<J>(outcome: std::thread::Result<Box<J>>) -> Box<J> {
    outcome.unwrap_or_else(|panic| resume_unwind(panic))
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Faulty;

    impl Job for Faulty {
        fn run(&mut self, _halt: &Halt) {
            resume_unwind(Box::new(42));
        }

        fn effort(&self) -> usize {
            0
        }

        fn ends_segment(&self) -> bool {
            true
        }
    }

    #[test]
    fn a_panic_on_a_worker_reaches_the_caller() {
        let Ok(running) = spawn(Box::new(Faulty)) else { panic!("no thread") };
        let caught = catch_unwind(AssertUnwindSafe(|| running.take(Wait::Block).is_ready()));
        assert_eq!(caught.unwrap_err().downcast_ref(), Some(&42));
    }
}
