//! What the command can do with a source.

pub mod compare;
pub mod compress;
pub mod decompress;
pub mod list;
pub mod parse;
mod samples;
mod svg;
mod trailer;
pub mod train;
mod transfer;
