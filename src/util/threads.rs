//! What all code with threads has in common.

use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread::Builder;

/// A panic is passed on to the owner of the work, so poison says nothing new.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn new_thread() -> Builder {
    Builder::new().name("lzkit".into())
}

/// Runs `work` on so many `threads`, this one among them, and waits for all.
pub(crate) fn together(threads: usize, work: impl Fn() + Sync) {
    std::thread::scope(|scope| {
        // If a thread cannot be started, the others do its share.
        let others: Vec<_> =
            (1..threads).filter_map(|_| new_thread().spawn_scoped(scope, &work).ok()).collect();
        work();
        // The scope alone would return while they are still ending, which a leak checker reports.
        for other in others {
            other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        }
    });
}
