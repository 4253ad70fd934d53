//! The adapters. `write` and `read` hold their logic, once; `blocking`, `tokio` and `futures` only
//! translate to and from the traits of each family.

#[cfg(any(feature = "tokio", feature = "futures"))]
mod asynchronous;
mod blocking;
mod duplex;
mod endpoint;
#[cfg(feature = "futures")]
mod futures;
mod listing;
#[cfg(feature = "threads")]
mod log;
mod named;
mod one_frame;
mod read;
mod records;
mod seek;
#[cfg(feature = "tokio")]
mod tokio;
mod write;

pub use blocking::AutoFinish;
pub use duplex::Duplex;
pub use listing::{FilterShare, FrameInfo, Listed, Listing, SkippableInfo, inspect, list};
#[cfg(feature = "threads")]
pub use log::LogFile;
pub use named::*;
pub use one_frame::OneFrameReader;
pub use read::{OnPending, Reader};
pub use write::{OnFlush, Writer};
