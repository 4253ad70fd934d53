use lzkit::{Codec, DecodeOptions, Dictionary, Error, Options};

use crate::common::log_line;

fn dictionary() -> Dictionary {
    Dictionary::new((5000..).flat_map(log_line).take(16 << 10).collect::<Vec<_>>()).unwrap()
}

#[test]
fn records_one_by_one_take_at_most_70_percent_with_a_dictionary() {
    let (dictionary, records) = (dictionary(), (0..1000).map(log_line).collect::<Vec<_>>());
    let decode_options = DecodeOptions::new().dictionary(&dictionary);
    for (codec, level) in [
        (Codec::Lz77, 1),
        (Codec::Lz77, 3),
        (Codec::Lz77, 6),
        (Codec::Lz77, 9),
        (Codec::Lzss, 3),
        (Codec::Lzs, 3),
        (Codec::LzsShannonFano, 3),
    ] {
        let plain = Options::new(codec).level(level).unwrap();
        let [without, with] =
            [plain.clone(), plain.dictionary(&dictionary).unwrap()].map(|options| {
                let packed_len = |record: &Vec<u8>| {
                    let frame = lzkit::compress(record, &options);
                    assert_eq!(&lzkit::decompress_with(&frame, &decode_options).unwrap(), record);
                    frame.len()
                };
                records.iter().map(packed_len).sum::<usize>()
            });
        println!("{codec} {level}: {with} bytes with the dictionary, {without} without");
        assert!(with * 100 <= without * 70);
    }
}

#[test]
fn a_missing_or_wrong_dictionary_is_named() {
    let (right, wrong) = (dictionary(), Dictionary::new(b"another").unwrap());
    let frame = lzkit::compress(&log_line(1), &Options::default().dictionary(&right).unwrap());
    assert_eq!(lzkit::decompress(&frame), Err(Error::MissingDictionary { id: right.id() }));
    let outcome = lzkit::decompress_with(&frame, &DecodeOptions::new().dictionary(&wrong));
    assert_eq!(outcome, Err(Error::WrongDictionary { expected: right.id(), given: wrong.id() }));
    assert!(Options::new(Codec::Lz78).dictionary(&right).is_err() && Dictionary::new([]).is_err());
}
