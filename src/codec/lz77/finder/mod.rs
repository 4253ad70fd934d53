//! The match finders. Each reports candidates, and a parser chooses among them.

pub(super) mod combined;
pub(super) mod history;
pub(super) mod long_context;
pub(super) mod long_range;
pub(crate) mod multi_hash;
mod sampled;
pub(crate) mod single_hash;
pub(super) mod tables;
pub(crate) mod text;
pub(crate) mod tree;
