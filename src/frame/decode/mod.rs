//! Reading frames, in two ways: `stream` takes its input in pieces, and `buffer` has all of it.
//!
//! Both get their records from `parser`, have `budget` admit them, and give the blocks to `segment`.
//! For damaged input, `recover` stands before `stream`, and passes on only what is sound.

mod budget;
pub(super) mod buffer;
pub(super) mod decoder;
mod job;
#[cfg(feature = "threads")]
mod parallel;
pub(super) mod parser;
mod recover;
pub(super) mod search;
mod segment;
mod stream;
mod walk;
