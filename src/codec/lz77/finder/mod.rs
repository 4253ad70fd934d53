//! The match finders. Each reports candidates, and a parser chooses among them.

pub(super) mod combined;
mod dull;
pub(super) mod history;
pub(super) mod long_range;
pub(super) mod multi_hash;
mod sampled;
pub(super) mod single_hash;
pub(super) mod tables;
pub(super) mod text;
pub(super) mod tree;
