//! The two kinds of compressed file: lzkit's own frame, and LZ4.

use std::fs::File;
use std::io::{self, Read, Seek};

use lzkit::raw::{self, Format};
use lzkit::{DecodeOptions, FrameDecoder, FrameEncoder, Limits, Options, Transform};

const MEMORY_LIMIT: u64 = 2 << 30;

pub const FRAME_EXTENSION: &str = "lzk";
pub const LZ4_EXTENSION: &str = "lz4";

/// How to compress.
pub enum Packing {
    Frame(Box<Options>),
    Lz4 { level: u32 },
}

impl Packing {
    pub fn encoder(&self) -> io::Result<Box<dyn Transform>> {
        Ok(match self {
            Self::Frame(options) => Box::new(FrameEncoder::new(&**options)),
            Self::Lz4 { level } => Box::new(raw::Encoder::new(Format::lz4()).level(*level)?),
        })
    }
}

/// Looks at the start of `file`, and leaves it there.
pub fn is_lz4(mut file: &File) -> io::Result<bool> {
    let mut start = Vec::new();
    file.rewind()?;
    file.take(8).read_to_end(&mut start)?;
    file.rewind()?;
    Ok(Format::detect(&start) == Some(Format::lz4()))
}

pub fn decoder_for(file: &File) -> io::Result<Box<dyn Transform>> {
    let limits = Limits::default().memory(MEMORY_LIMIT);
    Ok(if is_lz4(file)? {
        Box::new(raw::Decoder::with_limits(Format::lz4(), limits))
    } else {
        Box::new(FrameDecoder::new(DecodeOptions::new().limits(limits)))
    })
}
