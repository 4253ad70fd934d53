//! Carrying the error of another crate in [`Error`](crate::Error), which can be cloned and compared.

use alloc::boxed::Box;
use alloc::string::ToString;
use core::error::Error;

type Any = dyn Error + Send + Sync;

/// An error of another crate, made by [`Error::custom`](crate::Error::custom).
///
/// Two are equal if their messages are. On a processor without atomics, a clone keeps only that.
///
/// ```
/// use lzkit::Error;
///
/// let Error::Custom(custom) = Error::custom(std::fmt::Error) else { unreachable!() };
/// assert!(custom.get_ref().is::<std::fmt::Error>());
/// ```
#[derive(Debug)]
pub struct CustomError(
    #[cfg(target_has_atomic = "ptr")] alloc::sync::Arc<Any>,
    #[cfg(not(target_has_atomic = "ptr"))] Box<Any>,
);

impl CustomError {
    pub(crate) fn new(error: Box<Any>) -> Self {
        Self(error.into())
    }

    /// The error inside, to downcast.
    pub fn get_ref(&self) -> &(dyn Error + Send + Sync + 'static) {
        &*self.0
    }
}

impl Clone for CustomError {
    fn clone(&self) -> Self {
        #[cfg(target_has_atomic = "ptr")]
        return Self(self.0.clone());
        #[cfg(not(target_has_atomic = "ptr"))]
        Self(self.0.to_string().into())
    }
}

impl PartialEq for CustomError {
    fn eq(&self, other: &Self) -> bool {
        self.0.to_string() == other.0.to_string()
    }
}

impl Eq for CustomError {}

// It is only ever read.
impl core::panic::UnwindSafe for CustomError {}
impl core::panic::RefUnwindSafe for CustomError {}
