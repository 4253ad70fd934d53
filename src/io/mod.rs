//! The adapters. `write` and `read` hold their logic, once; `blocking`, `tokio` and `futures` only
//! translate to and from the traits of each family.

mod blocking;
mod endpoint;
#[cfg(feature = "futures")]
mod futures;
mod layout;
mod named;
mod read;
mod seek;
#[cfg(feature = "tokio")]
mod tokio;
mod write;

pub use blocking::AutoFinish;
pub use layout::{FrameInfo, inspect};
pub use named::*;
pub use read::{OnPending, Reader};
pub use write::Writer;
