//! The formats of other programs.

mod behaviour;
#[path = "../common/mod.rs"]
mod common;
mod crates;
mod edges;
mod lz4;
mod programs;
mod vectors;

use lzkit::raw::Format;

fn format(spec: &str) -> Format {
    spec.parse().unwrap_or_else(|error| panic!("{spec}: {error}"))
}
