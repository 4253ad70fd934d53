//! From a section to batches of sequences.

pub(super) mod batch;
pub(super) mod reader;
mod small;
