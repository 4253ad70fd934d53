//! Any data through any codec or format, with any settings, splits and flushes.
#![no_main]

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use lzkit::{FrameDecoder, FrameEncoder, Intent, Transform, raw};
use lzkit_fuzz::{any_format, any_options, decode_options, feed, run};

fn check(mut input: Unstructured<'_>) -> Result<()> {
    let (mut encoder, decoder): (Box<dyn Transform>, Box<dyn Transform>) = if input.arbitrary()? {
        let format = any_format(&mut input)?;
        (
            Box::new(raw::Encoder::new(format).level(input.int_in_range(1..=9)?).unwrap()),
            Box::new(raw::Decoder::new(format)),
        )
    } else {
        let threads = input.int_in_range(1..=2)?;
        (
            Box::new(FrameEncoder::new(any_options(&mut input)?.threads(threads))),
            Box::new(FrameDecoder::new(decode_options().threads(threads))),
        )
    };
    let step = input.int_in_range(1..=5000)?;
    let (mut plain, mut packed) = (Vec::new(), Vec::new());
    while !input.is_empty() && plain.len() < 20_000 {
        let [len, how]: [u8; 2] = input.arbitrary()?;
        let start = plain.len();
        // Fresh bytes, or earlier ones again, so that short inputs make long and far matches too.
        if how & 1 == 0 || start == 0 {
            plain.extend(input.bytes(usize::from(len).min(input.len()))?);
        } else {
            let distance = 1 + usize::from(input.arbitrary::<u16>()?) % start;
            (0..usize::from(len) << (how >> 6))
                .for_each(|_| plain.push(plain[plain.len() - distance]));
        }
        let intent = if how & 0x1E == 2 { Intent::Flush } else { Intent::Continue };
        feed(&mut encoder, &plain[start..], intent, step, &mut packed).unwrap();
    }
    feed(&mut encoder, &[], Intent::Finish, step, &mut packed).unwrap();
    assert!(run(decoder, &packed, step) == (plain, Ok(())));
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = check(Unstructured::new(bytes));
});
