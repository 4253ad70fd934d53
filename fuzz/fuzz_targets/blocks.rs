//! The block decoders, behind the checksums: each check that fails is set to the value that the
//! error names, so that decoding goes on into the next block with whatever state the last one left.
#![no_main]

use lzkit::{Damage, Error, FrameDecoder};
use lzkit_fuzz::{assert_same_in_a_slice, decode_options, run};

libfuzzer_sys::fuzz_target!(|frames: &[u8]| {
    let mut frames = frames.to_vec();
    for _ in 0..6 {
        let (plain, ending) = run(FrameDecoder::new(decode_options()), &frames, 1 << 15);
        assert_same_in_a_slice(&frames, &plain, &ending);
        let Err(Error::Damaged { cause: Damage::Checksum { part, stored, computed }, offset }) =
            ending
        else {
            return;
        };
        let record = &mut frames[offset as usize..];
        let len = if part == "header" && record[4] == 1 { 2 } else { 4 };
        let Some(at) = record.windows(len).position(|field| *field == stored.to_le_bytes()[..len])
        else {
            return;
        };
        record[at..at + len].copy_from_slice(&computed.to_le_bytes()[..len]);
    }
});
