//! Short records with a trained dictionary, beside zstd with its own.
//!
//! `records FILE...` trains on the even lines of each file and compresses each
//! odd line alone, with reused state. It does so at levels 3 and 6, with dictionaries of three sizes.
//! The table gives the mean over the files, and their range.

mod summary;

use std::error::Error;
use std::hint::black_box;
use std::time::Instant;

use lzkit::{Compressor, DecodeOptions, Decompressor, Dictionary, Options};
use summary::summary;
use zstd::zstd_safe::CParameter;

const DICTIONARY_LENS: [usize; 3] = [16 << 10, 110 << 10, 1 << 20];
const SETTINGS: [(u32, Form); 3] = [(3, Form::Bare), (3, Form::Frame), (6, Form::Bare)];
const ROUNDS: usize = 15;
/// zstd can leave out its magic number, though not through the crate's stable interface.
const ZSTD_MAGIC_LEN: f64 = 4.0;

type Outcome<T> = Result<T, Box<dyn Error>>;
type Convert<'a> = Box<dyn FnMut(&[u8], &mut [u8]) -> usize + 'a>;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Form {
    Bare,
    Frame,
}

fn ours(options: Options, dictionary: &Dictionary, form: Form) -> Outcome<[Convert<'static>; 2]> {
    let options = options.dictionary(dictionary)?;
    let (mut compressor, mut decompressor) = match form {
        Form::Bare => (Compressor::bare(&options), Decompressor::bare(&options)),
        Form::Frame => (
            Compressor::new(options),
            Decompressor::new(DecodeOptions::new().dictionary(dictionary)),
        ),
    };
    Ok([
        Box::new(move |plain, out| compressor.compress_into(plain, out).expect("it fits")),
        Box::new(move |packed, out| decompressor.decompress_into(packed, out).expect("it is ours")),
    ])
}

fn theirs(dictionary: &[u8], level: u32, form: Form) -> Outcome<[Convert<'static>; 2]> {
    let mut compressor = zstd::bulk::Compressor::with_dictionary(level as i32, dictionary)?;
    for flag in [CParameter::ChecksumFlag, CParameter::ContentSizeFlag, CParameter::DictIdFlag] {
        compressor.set_parameter(flag(form == Form::Frame))?;
    }
    let mut decompressor = zstd::bulk::Decompressor::with_dictionary(dictionary)?;
    Ok([
        Box::new(move |plain, out| compressor.compress_to_buffer(plain, out).expect("it fits")),
        Box::new(move |packed, out| {
            decompressor.decompress_to_buffer(packed, out).expect("it is zstd's")
        }),
    ])
}

/// The median seconds of each task, which take turns.
fn race<const N: usize>(mut tasks: [&mut dyn FnMut(); N]) -> [f64; N] {
    let mut seconds = [[0.0; ROUNDS]; N];
    for round in 0..ROUNDS {
        for (task, seconds) in tasks.iter_mut().zip(&mut seconds) {
            let start = Instant::now();
            task();
            seconds[round] = start.elapsed().as_secs_f64();
        }
    }
    seconds.map(|mut seconds| {
        seconds.sort_by(f64::total_cmp);
        seconds[ROUNDS / 2]
    })
}

/// The packed records, each checked, and their mean length.
fn pack([compress, decompress]: &mut [Convert<'_>; 2], records: &[&[u8]]) -> (Vec<Vec<u8>>, f64) {
    let mut out = vec![0; 1 << 20];
    let packed = records.iter().map(|&record| {
        let len = compress(record, &mut out);
        let packed = out[..len].to_vec();
        let len = decompress(&packed, &mut out);
        assert_eq!(&out[..len], record);
        packed
    });
    let packed: Vec<Vec<u8>> = packed.collect();
    let mean = packed.iter().map(Vec::len).sum::<usize>() as f64 / records.len() as f64;
    (packed, mean)
}

fn over<'a>(convert: &'a mut Convert<'_>, inputs: &'a [impl AsRef<[u8]>]) -> impl FnMut() + 'a {
    let mut out = vec![0; 1 << 20];
    move || inputs.iter().for_each(|input| _ = black_box(convert(input.as_ref(), &mut out)))
}

/// Size, encoding speed and decoding speed over zstd's for each of the [`SETTINGS`], and the speed of training.
fn measure(path: &str, dictionary_len: usize) -> Outcome<Vec<[f64; 4]>> {
    let text = std::fs::read(path)?;
    let lines: Vec<&[u8]> =
        text.split(|&byte| byte == b'\n').filter(|line| !line.is_empty()).collect();
    let [samples, records] =
        [0, 1].map(|first| lines[first..].iter().step_by(2).copied().collect::<Vec<_>>());
    let start = Instant::now();
    let (trained, our_time) = (Dictionary::train(&samples, dictionary_len)?, start.elapsed());
    let zstd_dictionary = zstd::dict::from_samples(&samples, dictionary_len)?;
    let training = (start.elapsed() - our_time).div_duration_f64(our_time);

    let figures = |(level, form)| {
        let (mut ours, mut theirs) = (
            ours(Options::default().level(level)?, &trained, form)?,
            theirs(&zstd_dictionary, level, form)?,
        );
        let ((our_packed, our_len), (their_packed, their_len)) =
            (pack(&mut ours, &records), pack(&mut theirs, &records));
        let ([compress, decompress], [zstd_compress, zstd_decompress]) = (&mut ours, &mut theirs);
        let [encode, zstd_encode, decode, zstd_decode] = race([
            &mut over(compress, &records),
            &mut over(zstd_compress, &records),
            &mut over(decompress, &our_packed),
            &mut over(zstd_decompress, &their_packed),
        ]);
        let their_len = their_len - if form == Form::Bare { ZSTD_MAGIC_LEN } else { 0.0 };
        Ok([our_len / their_len, zstd_encode / encode, zstd_decode / decode, training])
    };
    SETTINGS.into_iter().map(figures).collect()
}

fn main() -> Outcome<()> {
    println!(
        "| Dictionary | Level | Form | Size | Encode | Decode | Train |\n|--:|--:|---|--:|--:|--:|--:|"
    );
    for len in DICTIONARY_LENS {
        let files: Vec<_> =
            std::env::args().skip(1).map(|path| measure(&path, len)).collect::<Outcome<_>>()?;
        for (row, (level, form)) in SETTINGS.into_iter().enumerate() {
            let cell = |column: usize| {
                summary(&files.iter().map(|file| file[row][column]).collect::<Vec<_>>())
            };
            println!(
                "| {} KiB | {level} | {form:?} |{}",
                len >> 10,
                (0..4).map(cell).collect::<String>()
            );
        }
    }
    Ok(())
}
