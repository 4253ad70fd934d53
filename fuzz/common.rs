//! What the fuzz targets share.

#[path = "../tests/common/feed.rs"]
mod feed;

use std::time::{Duration, Instant};

use libfuzzer_sys::arbitrary::{Result, Unstructured};
use lzkit::raw::{Format, History};
use lzkit::{
    Codec, DecodeOptions, Decompressor, Dictionary, Error, Filter, Intent, Limits, Options,
    Transform,
};

pub use feed::feed;

pub const MAX_OUTPUT: u64 = 1 << 20;

/// Low enough that a run stays quick, and that the fuzzer's own limit on memory shows a leak.
pub fn limits() -> Limits {
    Limits::default().memory(16 << 20).output(MAX_OUTPUT)
}

/// The dictionary of the checked-in frames, so that those make good seeds.
pub fn dictionary() -> Dictionary {
    Dictionary::new(include_bytes!("../tests/format/v1/dictionary.plain")).unwrap()
}

pub fn decode_options() -> DecodeOptions {
    DecodeOptions::new().limits(limits()).dictionary(&dictionary())
}

/// All that `transform` puts out for `input`, and how it ends.
pub fn run(
    mut transform: impl Transform,
    input: &[u8],
    step: usize,
) -> (Vec<u8>, std::result::Result<(), Error>) {
    let (mut out, began) = (Vec::new(), Instant::now());
    let ending = feed(&mut transform, input, Intent::Finish, step, &mut out);
    // Work that ends in an error has no output to show for it, but the limits bound it.
    let unseen = if ending.is_err() { MAX_OUTPUT as usize } else { 0 };
    assert_quick(began, input.len() + out.len() + unseen);
    (out, ending)
}

/// A slice gets the `plain` bytes of sound `frames` on any number of threads, and other frames an error.
pub fn assert_same_in_a_slice(
    frames: &[u8],
    plain: &[u8],
    ending: &std::result::Result<(), Error>,
) {
    let mut out = vec![0; plain.len() + frames.len() % 2 * 4096];
    for threads in [1, 2] {
        let mut decompressor = Decompressor::new(decode_options().threads(threads));
        let len = decompressor.decompress_into(frames, &mut out).ok();
        assert!(len.map(|len| &out[..len]) == ending.is_ok().then_some(plain));
    }
}

/// Reports an input as a failure if it bought more time than so many bytes of work can take, even
/// under a sanitizer on a busy machine.
pub fn assert_quick(began: Instant, bytes: usize) {
    let allowed = Duration::from_millis(500) + Duration::from_micros(2 * bytes as u64);
    assert!(began.elapsed() < allowed, "a slow input: {:?} for {bytes} bytes", began.elapsed());
}

/// Settings that are refused are left at their defaults.
pub fn any_options(input: &mut Unstructured<'_>) -> Result<Options> {
    let mut options =
        Options::new(*input.choose(Codec::ALL)?).level(input.int_in_range(1..=9)?).unwrap();
    let stride = input.int_in_range(2..=40)?;
    let all = [
        Filter::MoveToFront,
        Filter::Delta(stride - 1),
        Filter::Split(stride),
        Filter::X86,
        Filter::Columns(b" ,a"[usize::from(stride % 3)]),
        Filter::Fields,
        Filter::Auto,
    ];
    let filters = (0..input.int_in_range(0..=2)?)
        .map(|_| input.choose(&all).copied())
        .collect::<Result<Vec<_>>>()?;
    let mut set = |setter: &mut dyn FnMut(Options) -> Option<Options>| {
        options = setter(options.clone()).unwrap_or(options.clone())
    };
    set(&mut |options| options.filters(&filters).ok());
    set(&mut |options| options.window(input.arbitrary::<u16>().ok()?.into()).ok());
    set(&mut |options| options.max_match(input.int_in_range(0..=600).ok()?).ok());
    set(&mut |options| options.min_match(input.int_in_range(0..=24).ok()?).ok());
    set(&mut |options| options.segment_size(input.int_in_range(0..=4000).ok()?).ok());
    set(&mut |options| input.arbitrary::<bool>().ok()?.then(|| options.seekable()));
    set(&mut |options| input.arbitrary::<bool>().ok()?.then(|| options.long_range()));
    set(&mut |options| options.format_version(input.int_in_range(1..=4).ok()?).ok());
    set(&mut |options| {
        input.arbitrary::<bool>().ok()?.then(|| options.dictionary(&dictionary()).ok())?
    });
    set(&mut |options| {
        input.arbitrary::<bool>().ok()?.then(|| options.patch_from(&dictionary()).ok())?
    });
    Ok(options)
}

pub fn any_format(input: &mut Unstructured<'_>) -> Result<Format> {
    let [kind, first, second, third]: [u8; 4] = input.arbitrary()?;
    let [a, b, c] = [first, second, third].map(u32::from);
    let filter =
        [None, Some(Filter::MoveToFront), Some(Filter::Delta(1))][usize::from(kind / 16 % 3)];
    let format = match kind % 16 {
        0 => Ok(Format::lzs(History::Kept)),
        1 => Ok(Format::lzs_shannon_fano()),
        2 => Format::jlzss(a % 16, b % 10, c % 21, filter),
        3 => Ok(Format::z78()),
        4 => Format::okumura(first, ((b << 8 | c) % 4096) as usize),
        5 => Ok(Format::szdd()),
        6 => Ok(Format::complzss()),
        7 => Format::okumura_bits(a % 19, b % 12, c % 8, third),
        8 => Format::heatshrink(a % 16, b % 15),
        9 => Format::lz10(1 + a as usize % 2),
        10 => Format::z(10 + a % 7),
        11 => Ok(Format::phrases()),
        12 => Ok(Format::arduino_ota(a)),
        13 => Ok(Format::lz4_block()),
        14 => ["lz4", "lz4:block=64K,linked,block-checksums", "lz4:legacy"][a as usize % 3].parse(),
        _ => Ok(Format::lzs(History::Cleared)),
    };
    format.map_err(|_| libfuzzer_sys::arbitrary::Error::IncorrectFormat)
}
