//! Random calls on the adapters that are given up or fail, against the model of the contract tests.
#![no_main]
#![allow(dead_code)]

#[path = "../../tests/common/data.rs"]
mod common;
#[path = "../../tests/contract/family.rs"]
mod family;
#[path = "../../tests/contract/model.rs"]
mod model;
#[path = "../../tests/contract/wire.rs"]
mod wire;

libfuzzer_sys::fuzz_target!(|seed: u64| model::check(seed));
