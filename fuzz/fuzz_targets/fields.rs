//! Rows of any values through the filter `fields` and back.
#![no_main]

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use lzkit::{Filter, FrameDecoder, FrameEncoder, Intent, Options};
use lzkit_fuzz::{decode_options, feed, run};

fn check(mut input: Unstructured<'_>) -> Result<()> {
    let options = Options::default().filters(&[Filter::Fields]).unwrap();
    let options = options.format_version(input.int_in_range(3..=4)?).unwrap();
    let is_utf16 = input.ratio(1, 8)?;
    let mut encoder = FrameEncoder::new(options.level(input.int_in_range(1..=7)?).unwrap());
    let (mut plain, mut packed) = (Vec::new(), Vec::new());
    while !input.is_empty() && plain.len() < 30_000 {
        let [len, rows, mut state, how]: [u8; 4] = input.arbitrary()?;
        let (start, mut row) =
            (plain.len(), input.bytes(usize::from(len).min(input.len()))?.to_vec());
        // Most bytes become those of numbers, times and JSON, and each copy of the row changes some digits.
        row.iter_mut().filter(|byte| **byte >= 128).for_each(|byte| {
            *byte = b"0123456789012\\=5 ,,;:-./\"\"{}[]\naf"[usize::from(*byte % 32)];
        });
        for _ in 0..=rows {
            plain.extend(&row);
            // No fuzzer would come upon a float that was printed in full, or upon a long id.
            let word = row
                .iter()
                .fold(u32::from(state), |word, &byte| word.wrapping_mul(31) ^ u32::from(byte));
            match how >> 3 & 7 {
                1 => plain.extend(
                    format!(",{}", f64::from(f32::from_bits(word >> 4 | 0x3800_0000))).bytes(),
                ),
                2 => plain.extend(format!(",{:.6}", (word % 900_000) as f32 / 100.0).bytes()),
                3 => plain.extend(format!(",{word:08x}{:08x}", !word).repeat(2).bytes()),
                _ => {}
            }
            plain.extend((how & 1 == 0).then_some(b'\n'));
            for digit in row.iter_mut().filter(|byte| byte.is_ascii_digit()) {
                state = state.wrapping_mul(77).wrapping_add(how | 1);
                *digit = if state < how { b'0' + state % 10 } else { *digit };
            }
        }
        if is_utf16 {
            let narrow = plain.split_off(start);
            plain.extend(narrow.iter().flat_map(|&byte| [byte, if byte < 9 { 0xD8 } else { 0 }]));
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
