//! What a codec derives from a dictionary: made on first use, and shared by all streams.

#[cfg(not(target_has_atomic = "ptr"))]
pub(crate) use alloc::rc::Rc as Shared;
#[cfg(target_has_atomic = "ptr")]
pub(crate) use alloc::sync::Arc as Shared;
#[cfg(feature = "std")]
use std::sync::atomic::{AtomicU32, Ordering};

use crate::Error;
use crate::util::cancel::Cancel;

/// A place for one such value. It is untyped, as the codecs sit above this module. Without `std`
/// it keeps nothing.
#[derive(Default)]
pub(crate) struct Prepared {
    #[cfg(feature = "std")]
    value: std::sync::OnceLock<Shared<dyn core::any::Any + Send + Sync>>,
    /// The process in which a thread is making the value, or 0. This is no lock, so that the child
    /// of a `fork` can tell that nobody will finish, and a stream that waits can be cancelled.
    #[cfg(feature = "std")]
    maker: AtomicU32,
}

// The value only ever goes from absent to complete, so a panic cannot leave it half made.
impl core::panic::RefUnwindSafe for Prepared {}

#[cfg(feature = "std")]
impl Prepared {
    pub fn is_ready(&self) -> bool {
        self.value.get().is_some()
    }

    /// The value, which must always be asked for as the same type.
    pub fn get_or_make<T: Send + Sync + 'static>(
        &self,
        cancel: &Cancel,
        make: impl Fn() -> Result<T, Error>,
    ) -> Result<Shared<T>, Error> {
        struct Claim<'a>(&'a AtomicU32);

        impl Drop for Claim<'_> {
            fn drop(&mut self) {
                self.0.store(0, Ordering::Release);
            }
        }

        loop {
            if let Some(value) = self.value.get() {
                return Ok(value.clone().downcast().expect("each place has one type"));
            }
            let process = if cfg!(unix) { std::process::id() } else { 1 };
            if self.maker.swap(process, Ordering::AcqRel) == process {
                cancel.check()?;
                std::thread::sleep(core::time::Duration::from_micros(500));
                continue;
            }
            let _claim = Claim(&self.maker);
            if !self.is_ready() {
                let _ = self.value.set(Shared::new(make()?));
            }
        }
    }
}

#[cfg(not(feature = "std"))]
impl Prepared {
    pub fn is_ready(&self) -> bool {
        false
    }

    pub fn get_or_make<T>(
        &self,
        _halt: &Cancel,
        make: impl Fn() -> Result<T, Error>,
    ) -> Result<Shared<T>, Error> {
        make().map(Shared::new)
    }
}
