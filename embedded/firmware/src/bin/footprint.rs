//! An empty program, and in it the one coder that the variable `CODER` names when it is built.
#![no_std]
#![no_main]

use core::hint::black_box;

use lzkit_embedded::*;

const fn is(name: &str) -> bool {
    env!("CODER").as_bytes().eq_ignore_ascii_case(name.as_bytes())
}

macro_rules! exercise {
    ($name:literal, $coder:ty, |$value:ident| $calls:expr) => {
        if const { is($name) } {
            static mut CODER: $coder = <$coder>::new();
            let pointer = black_box(&raw mut CODER);
            // SAFETY: this is the only use of the static, and `main` runs once.
            let $value = unsafe { &mut *pointer };
            black_box(&$calls);
        }
    };
}

macro_rules! exercise_all {
    ($decoder:literal, $encoder:literal, $indexed:literal, $dialect:ty) => {
        exercise!($decoder, Decoder<$dialect, 2048>, |coder| (coder.decode(black_box(&[]), black_box(&mut [])), coder.finish()));
        exercise!($encoder, Encoder<$dialect, 2048>, |coder| (coder.encode(black_box(&[]), black_box(&mut [])), coder.finish(black_box(&mut []))));
        exercise!($indexed, Encoder<$dialect, 2048, Index<2048>>, |coder| (coder.encode(black_box(&[]), black_box(&mut [])), coder.finish(black_box(&mut []))));
    };
}

#[cortex_m_rt::entry]
fn main() -> ! {
    exercise_all!("heatshrink-decoder", "heatshrink-encoder", "heatshrink-indexed", Heatshrink<4>);
    exercise_all!("lzs-decoder", "lzs-encoder", "lzs-indexed", Lzs);
    exercise_all!("okumura-decoder", "okumura-encoder", "okumura-indexed", Okumura<4>);
    loop {
        core::hint::spin_loop();
    }
}

/// No such function exists, so a program that can panic does not link.
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    unsafe extern "C" {
        safe fn this_program_can_panic() -> !;
    }
    this_program_can_panic()
}
