//! From matches to sequences, and from those to sections.

mod adaptive;
pub(crate) mod optimal;
pub(super) mod prices;
pub(super) mod split;
mod streams;
pub(super) mod writer;
