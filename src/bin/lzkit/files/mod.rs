//! Sources and outputs, and what must not happen to them.

pub mod busy;
pub mod guard;
pub mod input;
pub mod names;
pub mod output;
pub mod pieces;
pub mod streams;
