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

#[test]
fn a_wrong_dictionary_is_named_even_if_it_has_the_right_id() {
    let bytes = [1, 2].map(|seed| crate::common::self_checked(100, 1 << 30, seed));
    let [right, twin] = bytes.clone().map(|bytes| Dictionary::new(bytes).unwrap());
    assert_eq!(right.id(), twin.id());
    for codec in [Codec::Lz77, Codec::Lzss, Codec::Lzs, Codec::LzsShannonFano] {
        let options = Options::new(codec).dictionary(&right).unwrap();
        for (plain, options) in [
            (&bytes[0][..], options.clone()),
            (&[], options.clone()),
            (&bytes[0], options.seekable()),
        ] {
            let mut frame = lzkit::compress(plain, &options);
            let read = |frame: &[u8], dictionary| {
                lzkit::decompress_with(frame, &DecodeOptions::new().dictionary(dictionary))
            };
            assert_eq!(read(&frame, &right).unwrap(), plain);
            assert!(read(&frame, &twin).unwrap_err().to_string().starts_with("wrong dictionary"));

            // From the short frame's check on, a flipped bit is not blamed on the dictionary.
            for bit in 8 * 19..8 * frame.len() {
                frame[bit / 8] ^= 1 << (bit % 8);
                let error = read(&frame, &right).unwrap_err();
                assert!(!matches!(error, Error::WrongDictionary { .. }), "{codec}: bit {bit}");
                frame[bit / 8] ^= 1 << (bit % 8);
            }
        }
    }
}

#[test]
fn a_match_may_start_in_the_dictionary_and_end_in_the_content() {
    let bytes = crate::common::noise(100, 1);
    let dictionary = Dictionary::new(&bytes[..]).unwrap();
    for period in 1..=100 {
        let plain = bytes[100 - period..].repeat(1 + 300 / period);
        let frame = lzkit::compress(
            &plain,
            &Options::default().level(9).unwrap().dictionary(&dictionary).unwrap(),
        );
        assert!(frame.len() < 40, "{period}");
        assert_eq!(
            lzkit::decompress_with(&frame, &DecodeOptions::new().dictionary(&dictionary)).unwrap(),
            plain
        );
    }
}
