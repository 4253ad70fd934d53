//! What the command can do with a source.

pub mod compare;
pub mod compress;
mod content;
pub mod decompress;
mod extract;
pub mod list;
pub mod live;
pub mod parse;
pub mod recompress;
mod samples;
mod svg;
mod trailer;
pub mod train;
mod transfer;
