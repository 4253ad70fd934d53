//! Helpers that several test programs share.
#![allow(dead_code)]

mod data;
mod feed;
pub mod rows;
pub mod shapes;
pub mod traces;

use std::path::PathBuf;

use lzkit::{Error, Intent, Transform};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

pub use data::*;
pub use feed::feed;

/// Data of up to `2^max_bits` bytes, with short lengths as likely as long ones.
pub fn any_data(max_bits: u32) -> impl Strategy<Value = Vec<u8>> {
    (0..=max_bits)
        .prop_flat_map(|bits| (0..=1usize << bits, any::<u64>()))
        .prop_map(|(len, seed)| patchwork(len, seed))
}

pub fn seeded(cases: u32) -> ProptestConfig {
    // PROPTEST_CASES asks for a longer run.
    let cases = if std::env::var_os("PROPTEST_CASES").is_some() {
        ProptestConfig::default().cases
    } else {
        cases
    };
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1977),
        failure_persistence: None,
        max_shrink_iters: 64,
        ..Default::default()
    }
}

pub fn run(mut transform: impl Transform, input: &[u8], step: usize) -> Result<Vec<u8>, Error> {
    let mut out = Vec::new();
    feed(&mut transform, input, Intent::Finish, step, &mut out).map(|()| out)
}

/// The library's error inside an I/O error.
pub fn cause(error: &std::io::Error) -> &Error {
    error
        .get_ref()
        .and_then(|cause| cause.downcast_ref())
        .unwrap_or_else(|| panic!("no cause in {error:?}"))
}

/// A path in the folder of vectors, corpus and expected figures.
pub fn shared(path: &str) -> PathBuf {
    PathBuf::from(
        std::env::var_os("LZKIT_SHARED").expect("LZKIT_SHARED must name the shared folder"),
    )
    .join(path)
}

/// The rows of a table there, without its comments and its heading.
pub fn shared_table(path: &str) -> Vec<Vec<String>> {
    let text = std::fs::read_to_string(shared(path)).unwrap();
    let rows = text.lines().filter(|line| !line.starts_with('#')).skip(1);
    let rows: Vec<_> = rows.map(|line| line.split('\t').map(str::to_owned).collect()).collect();
    assert!(!rows.is_empty());
    rows
}
