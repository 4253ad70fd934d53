//! What the command can do with a source.

mod compare;
mod compress;
mod decompress;
mod list;
mod parse;
mod svg;
mod trailer;
mod train;
mod transfer;
