//! Trained dictionaries.

use std::io::Write;

use lzkit::{
    Codec, Compressor, DecodeOptions, Decompressor, Dictionary, Error, FrameWriter, Options,
};

use crate::common::{log_line, noise, patchwork, prose};

fn lines(numbers: std::ops::Range<usize>) -> Vec<Vec<u8>> {
    numbers.map(log_line).collect()
}

fn bare_len(options: Options, dictionary: &Dictionary) -> usize {
    let options = options.dictionary(dictionary).unwrap();
    let (mut compressor, mut decompressor) =
        (Compressor::bare(&options), Decompressor::bare(&options));
    let packed_len = |line: Vec<u8>| {
        let (mut record, mut plain) = (Vec::new(), Vec::new());
        compressor.compress_to_vec(&line, &mut record).unwrap();
        decompressor.decompress_to_vec(&record, &mut plain).unwrap();
        assert_eq!(plain, line);
        record.len()
    };
    lines(3000..3200).into_iter().map(packed_len).sum()
}

#[test]
fn a_trained_dictionary_beats_joined_samples_at_every_level_and_survives_storage() {
    let trained = Dictionary::train(&lines(0..3000), 2048).unwrap();
    assert!(trained.as_bytes().len() <= 2048);
    let loaded = Dictionary::new(trained.as_bytes()).unwrap();
    let joined = Dictionary::new(&lines(0..3000).concat()[..2048]).unwrap();
    for level in 1..=9 {
        let [trained, loaded, joined] = [&trained, &loaded, &joined]
            .map(|dictionary| bare_len(Options::default().level(level).unwrap(), dictionary));
        assert!(trained == loaded && trained < joined * 9 / 10, "{level}: {trained}, {joined}");
    }
}

#[test]
fn any_content_comes_back_under_trained_codes() {
    let dictionary = Dictionary::train(&lines(0..500), 1024).unwrap();
    let pieces = [
        log_line(9),
        noise(300, 1),
        log_line(9),
        patchwork(200_000, 2),
        prose(900, 3).repeat(5000),
    ];
    for (codec, level) in
        [(Codec::Lz77, 1), (Codec::Lz77, 3), (Codec::Lz77, 5), (Codec::Lz77, 7), (Codec::Lzs, 3)]
    {
        let options = Options::new(codec).level(level).unwrap().long_range();
        let mut writer =
            FrameWriter::with_options(Vec::new(), options.dictionary(&dictionary).unwrap());
        pieces
            .iter()
            .for_each(|piece| writer.write_all(piece).and_then(|()| writer.flush()).unwrap());
        let plain = lzkit::decompress_with(
            &writer.finish().unwrap(),
            &DecodeOptions::new().dictionary(&dictionary),
        );
        assert!(plain.unwrap() == pieces.concat(), "{codec} {level}");
    }
}

#[test]
fn a_dictionary_with_damaged_codes_is_plain_bytes() {
    let trained = Dictionary::train(&lines(0..500), 1024).unwrap();
    let whole = bare_len(Options::default(), &trained);
    for place in (4..100).step_by(5) {
        let mut bytes = trained.as_bytes().to_vec();
        bytes[place] ^= 16;
        assert!(bare_len(Options::default(), &Dictionary::new(bytes).unwrap()) > whole);
    }
    for len in 1..40 {
        assert!(
            bare_len(Options::default(), &Dictionary::new(&trained.as_bytes()[..len]).unwrap())
                > whole
        );
    }
}

#[test]
fn poor_samples_are_refused_with_the_reason() {
    let random: Vec<_> = (0..200).map(|seed| noise(100, seed)).collect();
    for (samples, words) in [
        (lines(0..7), "at least 8"),
        (vec![vec![]; 50], "at least 8"),
        (random, "in common"),
        (vec![vec![1]; 50], "in common"),
    ] {
        let error = Dictionary::train(&samples, 4096).unwrap_err();
        assert!(
            matches!(error, Error::UselessSamples { .. }) && error.to_string().contains(words),
            "{error}"
        );
    }
    assert!(
        Dictionary::train(&lines(0..100), 100).unwrap_err().to_string().contains("dictionary size")
    );
}

#[test]
fn a_decoder_picks_among_its_dictionaries() {
    let dictionaries =
        [0..500, 500..900].map(|numbers| Dictionary::train(&lines(numbers), 1024).unwrap());
    let mut decompressor = Decompressor::new(
        dictionaries.iter().fold(DecodeOptions::new(), DecodeOptions::dictionary),
    );
    for (number, dictionary) in dictionaries.iter().cycle().take(4).enumerate() {
        let (frame, mut plain) = (
            lzkit::compress(&log_line(number), &Options::default().dictionary(dictionary).unwrap()),
            Vec::new(),
        );
        decompressor.decompress_to_vec(&frame, &mut plain).unwrap();
        assert_eq!(plain, log_line(number));
    }
}
