//! A small desktop program to compress, restore and compare files. It uses the public API of lzkit
//! only.

mod app;
mod job;
mod packing;
mod path_field;
mod report;
mod settings;
mod words;
mod work;

pub use app::{App, Dialog};
