//! The two ways through a filter.

/// Whether a filter is applied or undone.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    Forward,
    Inverse,
}
