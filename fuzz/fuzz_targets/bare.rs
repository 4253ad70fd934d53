//! Bare records, which no check protects: any bytes as a record, and then as content.
#![no_main]

use std::time::Instant;

use libfuzzer_sys::arbitrary::Unstructured;
use lzkit::{Compressor, Decompressor, Dictionary};
use lzkit_fuzz::{MAX_OUTPUT, any_options, assert_quick, limits};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let mut input = Unstructured::new(input);
    let Ok(mut options) = any_options(&mut input) else { return };
    if input.arbitrary() == Ok(true) {
        let trained = include_bytes!("../../tests/format/v2/trained.dictionary");
        options = options.clone().dictionary(&Dictionary::new(trained).unwrap()).unwrap_or(options);
    }
    let (bytes, began) = (input.take_rest(), Instant::now());
    let (mut decompressor, mut plain) = (Decompressor::bare(&options).limits(limits()), Vec::new());
    let len = decompressor.decompress_to_vec(bytes, &mut plain).unwrap_or(0);
    assert!(len == plain.len() && len as u64 <= MAX_OUTPUT);
    assert_quick(began, bytes.len() + MAX_OUTPUT as usize);

    // Whatever that did, the next record decodes.
    let (mut record, mut exact) = (Vec::new(), vec![0; bytes.len()]);
    Compressor::bare(&options).compress_to_vec(bytes, &mut record).unwrap();
    assert_eq!(decompressor.decompress_into(&record, &mut exact), Ok(bytes.len()));
    assert_eq!(exact, bytes);
});
