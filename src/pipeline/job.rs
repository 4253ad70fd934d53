//! The work on one segment, as the pipeline and its workers see it.

use core::task::Waker;

use crate::util::cancel::Cancel;

pub(crate) trait Job: Send + 'static {
    /// Works through the current batch. A job keeps its failure until its turn comes.
    fn run(&mut self, cancel: &Cancel);

    /// Roughly the nanoseconds that [`run`](Self::run) will take.
    fn effort(&self) -> usize;

    /// Whether the segment is complete with the current batch.
    fn ends_segment(&self) -> bool;
}

/// How the caller waits for a worker.
#[derive(Clone, Copy)]
pub(crate) enum Wait<'a> {
    Block,
    #[cfg_attr(not(feature = "threads"), expect(dead_code))]
    Wake(&'a Waker),
}
