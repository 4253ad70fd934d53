//! The worker threads, and the hand-back of a job to a thread that blocks or a task that sleeps.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Arc, Condvar, LazyLock, Mutex, MutexGuard, PoisonError};
use std::task::Waker;

use super::pipeline::{Job, Wait};

static COUNT: LazyLock<usize> =
    LazyLock::new(|| std::thread::available_parallelism().map_or(1, usize::from));

/// A pool of its own: a caller that blocks inside rayon's global pool must not starve its jobs.
/// It is `None` where threads cannot be started.
static POOL: LazyLock<Option<rayon::ThreadPool>> = LazyLock::new(|| {
    let builder = rayon::ThreadPoolBuilder::new().num_threads(count());
    builder.thread_name(|index| format!("lzkit-{index}")).build().ok()
});

pub(super) fn count() -> usize {
    *COUNT
}

struct Letter<J> {
    outcome: Option<std::thread::Result<Box<J>>>,
    waker: Option<Waker>,
}

struct Mailbox<J> {
    letter: Mutex<Letter<J>>,
    delivered: Condvar,
}

impl<J> Mailbox<J> {
    fn open(&self) -> MutexGuard<'_, Letter<J>> {
        self.letter.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub(super) struct Running<J>(Arc<Mailbox<J>>);

/// Hands `job` to a worker, or back if there is none.
pub(super) fn spawn<J: Job>(mut job: Box<J>) -> Result<Running<J>, Box<J>> {
    let Some(pool) = &*POOL else { return Err(job) };
    let letter = Mutex::new(Letter { outcome: None, waker: None });
    let mailbox = Arc::new(Mailbox { letter, delivered: Condvar::new() });
    let running = Running(Arc::clone(&mailbox));
    pool.spawn_fifo(move || {
        if Arc::strong_count(&mailbox) == 1 {
            return; // The stream was dropped while this job stood in the queue.
        }
        let outcome = catch_unwind(AssertUnwindSafe(|| job.run())).map(|()| job);
        let mut letter = mailbox.open();
        letter.outcome = Some(outcome);
        let waker = letter.waker.take();
        drop(letter);
        mailbox.delivered.notify_one();
        if let Some(waker) = waker {
            waker.wake();
        }
    });
    Ok(running)
}

impl<J> Running<J> {
    pub fn try_take(&self) -> Option<Box<J>> {
        let outcome = self.0.open().outcome.take();
        outcome.map(unwrap_job)
    }

    /// The job once it is done. Only a task gets `None`, and then it will be woken.
    pub fn take(&self, wait: Wait<'_>) -> Option<Box<J>> {
        let mut letter = self.0.open();
        while letter.outcome.is_none() {
            if let Wait::Wake(waker) = wait {
                letter.waker = Some(waker.clone());
                return None;
            }
            letter = self.0.delivered.wait(letter).unwrap_or_else(PoisonError::into_inner);
        }
        letter.outcome.take().map(unwrap_job)
    }
}

/// A panic on a worker goes on in the thread that owns the stream.
fn unwrap_job<J>(outcome: std::thread::Result<Box<J>>) -> Box<J> {
    outcome.unwrap_or_else(|panic| resume_unwind(panic))
}
