//! The decoder of fields, on parts that are given as they are. In `blocks`, most changes to them would
//! only break the sections that hold them.
#![no_main]

#[path = "../../tests/format/parts.rs"]
mod parts;

use lzkit::FrameDecoder;
use lzkit_fuzz::{assert_same_in_a_slice, decode_options, run};

/// It stands between the plain length, the four parts and the raw bits.
const SEPARATOR: u8 = 0xFE;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut pieces = bytes.splitn(6, |&byte| byte == SEPARATOR);
    let [len, body @ ..] = [(); 6].map(|()| pieces.next().unwrap_or_default());
    let len = len.iter().take(2).fold(0, |len, &byte| len << 8 | usize::from(byte));
    let Some(frame) = parts::frame(len, body) else { return };
    let (plain, ending) = run(FrameDecoder::new(decode_options()), &frame, 1 << 15);
    assert_same_in_a_slice(&frame, &plain, &ending);
});
