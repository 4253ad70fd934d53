//! Running a job on a thread, and handing it back to a thread that blocks or a task that sleeps.
//!
//! Each stream has threads of its own, which end as soon as it has no job for them. Only jobs that
//! take far longer than starting one come here. Streams then share nothing: none queues behind
//! another, the system's scheduler divides the cores among them, and the child of a `fork` inherits
//! no pool whose threads are gone.

use std::collections::VecDeque;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::task::{Poll, Waker};

use super::job::{Job, Wait};
use crate::Error;
use crate::util::cancel::Cancel;
use crate::util::threads::{lock, new_thread};

struct Letter<J> {
    /// The job, until a thread has taken it.
    unstarted: Option<Box<J>>,
    outcome: Option<std::thread::Result<Box<J>>>,
    waker: Option<Waker>,
}

struct Mailbox<J> {
    letter: Mutex<Letter<J>>,
    delivered: Condvar,
    cancel: Cancel,
}

/// A job that is out. Dropping this stops it.
pub(super) struct Running<J> {
    mailbox: Arc<Mailbox<J>>,
    /// The process that has the thread.
    process: u32,
}

struct Backlog<J> {
    jobs: VecDeque<Arc<Mailbox<J>>>,
    threads: usize,
}

/// The threads of one stream.
pub(super) struct Workers<J> {
    backlog: Arc<Mutex<Backlog<J>>>,
    process: u32,
}

impl<J: Job> Workers<J> {
    pub fn new() -> Self {
        let backlog = Arc::new(Mutex::new(Backlog { jobs: VecDeque::new(), threads: 0 }));
        Self { backlog, process: std::process::id() }
    }

    /// Has `job` run by one of `most` threads, or hands it back if there is none and none can be started.
    pub fn start(&mut self, job: Box<J>, most: usize) -> Result<Running<J>, Box<J>> {
        if self.process != std::process::id() {
            *self = Self::new();
        }
        let mut backlog = lock(&self.backlog);
        if backlog.threads < most {
            let theirs = Arc::clone(&self.backlog);
            backlog.threads += usize::from(new_thread().spawn(move || work_off(&theirs)).is_ok());
        }
        if backlog.threads == 0 {
            return Err(job);
        }
        let letter = Mutex::new(Letter { unstarted: Some(job), outcome: None, waker: None });
        let mailbox =
            Arc::new(Mailbox { letter, delivered: Condvar::new(), cancel: Cancel::new() });
        backlog.jobs.push_back(Arc::clone(&mailbox));
        Ok(Running { mailbox, process: self.process })
    }
}

fn work_off<J: Job>(backlog: &Mutex<Backlog<J>>) {
    loop {
        let mut backlog = lock(backlog);
        let Some(mailbox) = backlog.jobs.pop_front() else {
            backlog.threads -= 1;
            return;
        };
        drop(backlog);
        work(&mailbox);
    }
}

fn work<J: Job>(mailbox: &Mailbox<J>) {
    let Some(mut job) = lock(&mailbox.letter).unstarted.take() else { return };
    let outcome = catch_unwind(AssertUnwindSafe(|| job.run(&mailbox.cancel))).map(|()| job);
    let mut letter = lock(&mailbox.letter);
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
        let mut letter = lock(&self.mailbox.letter);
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
        self.mailbox.cancel.request();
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
        fn run(&mut self, _halt: &Cancel) {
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
        let Ok(running) = Workers::new().start(Box::new(Faulty), 1) else { panic!("no thread") };
        let caught = catch_unwind(AssertUnwindSafe(|| running.take(Wait::Block).is_ready()));
        assert_eq!(caught.unwrap_err().downcast_ref(), Some(&42));
    }
}
