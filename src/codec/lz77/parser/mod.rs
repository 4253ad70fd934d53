//! The parsers of levels 1 to 6. That of the top levels is in `sequences`, since `lzrr` shares it.

pub(super) mod greedy;
pub(crate) mod lazy;
pub(super) mod message;
pub(crate) mod min_match;
pub(super) mod symbols;
