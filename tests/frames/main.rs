//! The frame and its codecs, through the public API.

mod buffers;
mod choosing;
#[path = "../common/mod.rs"]
mod common;
mod damage;
mod determinism;
mod dictionaries;
mod far;
mod fields;
mod forms;
mod history;
mod properties;
mod recovery;
mod repetitive;
mod seeking;
mod settings;
mod sizes;
mod tables;
mod training;
