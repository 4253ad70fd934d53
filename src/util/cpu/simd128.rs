//! The vector operations in WebAssembly.

use core::arch::wasm32::*;

pub(super) use super::portable::{sum_strided, transpose};

#[inline(always)]
pub(super) fn equal_places(one: &[u8; 16], other: &[u8; 16]) -> u32 {
    // SAFETY: each load is of a whole array, and needs no alignment.
    let (one, other) =
        unsafe { (v128_load(one.as_ptr().cast()), v128_load(other.as_ptr().cast())) };
    u8x16_bitmask(u8x16_eq(one, other)).into()
}
