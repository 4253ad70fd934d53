//! Writing frames. `stream` does the work, and `buffer` drives it for whole buffers.

pub(super) mod buffer;
pub(super) mod framer;
mod segment;
pub(super) mod stream;
