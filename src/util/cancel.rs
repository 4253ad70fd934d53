//! Stopping work that nobody waits for any more.

use core::sync::atomic::{AtomicBool, Ordering};

use crate::Error;

/// Requested when the stream that some work belongs to is dropped or reset. Loops that can run for
/// long look at it now and then.
pub(crate) struct Cancel(AtomicBool);

impl Cancel {
    pub const fn new() -> Self {
        Self(AtomicBool::new(false))
    }

    #[cfg(feature = "threads")]
    pub fn request(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    #[inline(always)]
    pub fn check(&self) -> Result<(), Error> {
        if self.0.load(Ordering::Relaxed) { Err(Error::WorkLost) } else { Ok(()) }
    }
}
