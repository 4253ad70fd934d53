//! Short records, each compressed alone with a trained dictionary, as a database would keep them.
//!
//! `cargo run --example trained_records`

use lzkit::{Compressor, Decompressor, Dictionary, Error, Options};

fn order(number: usize) -> String {
    let state = ["open", "paid", "shipped"][number % 3];
    format!(
        r#"{{"order":{number},"state":"{state}","currency":"EUR","cents":{}}}"#,
        number * 37 % 9999
    )
}

fn main() -> Result<(), Error> {
    let samples: Vec<String> = (0..5000).map(order).collect();
    let stored = Dictionary::train(&samples, 16 << 10)?.as_bytes().to_vec();

    // Bare records have no header and no check, so both sides need the same options.
    let options = Options::default().dictionary(&Dictionary::new(stored)?)?;
    let (mut compressor, mut decompressor) =
        (Compressor::bare(&options), Decompressor::bare(&options));
    let (mut packed, mut plain) = (vec![0; compressor.bound(200)], [0; 200]);
    for order in (7000..7003).map(order) {
        let packed_len = compressor.compress_into(order.as_bytes(), &mut packed)?;
        let len = decompressor.decompress_into(&packed[..packed_len], &mut plain)?;
        assert_eq!(&plain[..len], order.as_bytes());
        println!("{len} bytes in {packed_len}");
    }
    Ok(())
}
