//! What every adapter must do, as one suite over every codec, both directions, and each family of
//! I/O traits. The rules are listed in `docs/adapters.md`; those about memory are in `memory.rs`.

mod abandoned;
mod awkward;
#[path = "../common/mod.rs"]
mod common;
mod cost;
mod duplex;
mod end;
mod family;
mod finish;
mod flush;
mod helpers;
mod lz4;
mod model;
mod seeking;
mod sockets;
mod wire;

use lzkit::{Codec, FrameDecoder, FrameEncoder, Intent, Options, Transform, raw};

use family::Family;

/// Small segments put many bounds into little data.
fn options(codec: Codec) -> Options {
    Options::new(codec).segment_size(1024).unwrap()
}

fn sample() -> Vec<u8> {
    [common::prose(1500, 1), common::noise(1100, 2), vec![0; 300]].concat()
}

/// Runs `check` for every codec and family.
fn each(check: impl Fn(Codec, Family)) {
    for &codec in Codec::ALL {
        for &family in Family::ALL {
            println!("{codec}, {family:?}");
            check(codec, family);
        }
    }
}

/// One direction of one codec.
struct Job {
    make: Box<dyn Fn() -> Box<dyn Transform>>,
    input: Vec<u8>,
    output: Vec<u8>,
}

/// Both directions of `codec`. Those of LZ4's frame come with `lz77`, whose parsers they use.
fn both_directions(codec: Codec) -> Vec<Job> {
    let pair = |packed: Vec<u8>, encoder, decoder| {
        [
            Job { make: encoder, input: sample(), output: packed.clone() },
            Job { make: decoder, input: packed, output: sample() },
        ]
    };
    let mut jobs = Vec::from(pair(
        lzkit::compress(&sample(), &options(codec)),
        Box::new(move || Box::new(FrameEncoder::new(options(codec)))),
        Box::new(|| Box::new(<FrameDecoder>::default())),
    ));
    if codec == Codec::Lz77 {
        let frame = raw::compress(&sample(), raw::Format::lz4(), 1).unwrap();
        jobs.extend(pair(
            frame,
            Box::new(|| Box::new(raw::Lz4Encoder::default())),
            Box::new(|| Box::new(raw::Lz4Decoder::default())),
        ));
    }
    jobs
}

/// What can be decoded from the start of a frame, through a buffer of one byte.
fn readable(start: &[u8]) -> Vec<u8> {
    let mut plain = Vec::new();
    common::feed(&mut <FrameDecoder>::default(), start, Intent::Continue, 1, &mut plain).unwrap();
    plain
}

/// The start of a frame that has `plain` and was then flushed.
fn flushed(codec: Codec, plain: &[u8]) -> Vec<u8> {
    let mut start = Vec::new();
    common::feed(&mut FrameEncoder::new(options(codec)), plain, Intent::Flush, 4096, &mut start)
        .unwrap();
    start
}
