//! Any bytes as each foreign format. The first four choose it.
#![no_main]

use libfuzzer_sys::arbitrary::Unstructured;
use lzkit::raw::{Decoder, History, PacketDecoder};
use lzkit_fuzz::{any_format, limits, run};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut input = Unstructured::new(bytes);
    let Ok(format) = any_format(&mut input) else { return };
    let packed = input.take_rest();
    // Large slices take the fast loop and small ones the careful one; they have to agree.
    let [fast, careful] = [4000, 13]
        .map(|step| run(Decoder::with_limits(format, limits().output(1 << 16)), packed, step));
    assert_eq!(fast.1.is_ok(), careful.1.is_ok());
    assert!(fast.0 == careful.0 || fast.1.is_err());
    let _ = PacketDecoder::new(History::Kept).decode(packed, &mut vec![0; 300]);
});
