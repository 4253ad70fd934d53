//! Watching an encoder's work from another thread.

use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use super::Shared;

/// Counts the bytes that encoders have compressed, for a progress bar.
///
/// An encoder may take in many megabytes before it works on them, so its input says little. Clones
/// share the count, which wraps round at the end of `usize`.
///
/// ```
/// use lzkit::{Meter, Options};
///
/// let meter = Meter::default();
/// lzkit::compress(&[7; 5000], &Options::default().meter(&meter));
/// assert_eq!(meter.bytes(), 5000);
/// ```
#[derive(Clone, Debug, Default)]
pub struct Meter(Shared<AtomicUsize>);

impl Meter {
    /// The bytes of content so far.
    pub fn bytes(&self) -> usize {
        self.0.load(Relaxed)
    }

    pub(crate) fn add(&self, bytes: usize) {
        #[cfg(target_has_atomic = "ptr")]
        self.0.fetch_add(bytes, Relaxed);
        // There `Shared` keeps all clones on one thread.
        #[cfg(not(target_has_atomic = "ptr"))]
        self.0.store(self.bytes().wrapping_add(bytes), Relaxed);
    }
}
