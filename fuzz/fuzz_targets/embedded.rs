//! The coders for microcontrollers: any bytes as a stream, and then as content.
#![no_main]

#[path = "../../embedded/tests/drive/mod.rs"]
mod drive;

use lzkit_embedded::{Dialect, Heatshrink, Index, Lzs, Okumura};

fn check<D: Dialect, const WINDOW: usize>(bytes: &[u8], step: usize) {
    assert_eq!(drive::decode::<D, WINDOW>(bytes, step), drive::decode::<D, WINDOW>(bytes, 4096));
    let packed = drive::encode::<D, WINDOW, Index<WINDOW>>(bytes, step);
    assert_eq!(drive::decode::<D, WINDOW>(&packed, step).as_deref(), Ok(bytes));
}

libfuzzer_sys::fuzz_target!(|input: (u8, u8, &[u8])| {
    let (dialect, step, bytes) = (input.0 % 4, usize::from(input.1) + 1, input.2);
    match dialect {
        0 => check::<Heatshrink<3>, 16>(bytes, step),
        1 => check::<Heatshrink<7>, 256>(bytes, step),
        2 => check::<Okumura<4>, 128>(bytes, step),
        _ => check::<Lzs, 2048>(bytes, step),
    }
});
