//! Rows of any values through the filter `fields` and back.
#![no_main]

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use lzkit::{Filter, FrameDecoder, FrameEncoder, Intent, Options};
use lzkit_fuzz::{decode_options, feed, run};

fn check(mut input: Unstructured<'_>) -> Result<()> {
    let options = Options::default().filters(&[Filter::Fields]).unwrap();
    let mut encoder = FrameEncoder::new(options.level(input.int_in_range(1..=7)?).unwrap());
    let (mut plain, mut packed) = (Vec::new(), Vec::new());
    while !input.is_empty() && plain.len() < 30_000 {
        let [len, rows, mut state, how]: [u8; 4] = input.arbitrary()?;
        let (start, mut row) =
            (plain.len(), input.bytes(usize::from(len).min(input.len()))?.to_vec());
        // Most bytes become those of numbers, times and JSON, and each copy of the row changes some digits.
        row.iter_mut().filter(|byte| **byte >= 128).for_each(|byte| {
            *byte = b"0123456789012345 ,,;:-./\"\"{}[]\naf"[usize::from(*byte % 32)];
        });
        for _ in 0..=rows {
            plain.extend(&row);
            plain.extend((how & 1 == 0).then_some(b'\n'));
            for digit in row.iter_mut().filter(|byte| byte.is_ascii_digit()) {
                state = state.wrapping_mul(77).wrapping_add(how | 1);
                *digit = if state < how { b'0' + state % 10 } else { *digit };
            }
        }
        let intent = if how & 6 == 0 { Intent::Flush } else { Intent::Continue };
        feed(&mut encoder, &plain[start..], intent, 4096, &mut packed).unwrap();
    }
    feed(&mut encoder, &[], Intent::Finish, 4096, &mut packed).unwrap();
    assert!(run(FrameDecoder::new(decode_options()), &packed, 4096) == (plain, Ok(())));
    Ok(())
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = check(Unstructured::new(bytes));
});
