//! The codecs as the frame sees them: a block of plain bytes to a payload, and back.

mod blocks;
mod escape;
mod lz77;
pub(crate) mod lz78;
mod lzrr;
mod room;
mod sequences;
mod shannon_fano;
mod trials;
mod windowed;

pub(crate) use blocks::{Blocks, Cuts, Input};
pub(crate) use lz77::fit_codes;
pub(crate) use room::{Room, Tail};
pub(crate) use trials::Trials;

use alloc::boxed::Box;
use core::ops::Range;

use crate::options::{Level, LzssShape, Version};
use crate::window::syntax::{Lzs, Lzss};
use crate::{Codec, Damage, Dictionary, Error, Options};

/// Compresses one segment after another.
pub(crate) trait BlockEncoder: Send + Sync {
    /// This is quick: whatever takes long waits for the first block, which may go to a worker.
    fn start_segment(&mut self);

    /// Adds the blocks for `input` to `out`. Its data starts with the [lead-in](Self::lead_in).
    fn encode(&mut self, input: Input<'_>, out: &mut Blocks) -> Result<(), Error>;

    /// The end of the dictionary, as far as the codec wants it to lie before the segment.
    fn lead_in(&self) -> &[u8] {
        &[]
    }

    /// How many bytes of dictionary and history [`encode`](Self::encode) would go through, for
    /// data of `len` bytes from `start` on.
    fn revisited_len(&self, _start: usize, _len: usize) -> usize {
        0
    }
}

/// Decompresses the blocks of one segment after another.
pub(crate) trait BlockDecoder: Send + Sync {
    fn start_segment(&mut self, dictionary: Option<&Dictionary>);

    /// Fills `bytes` of `room` with what `payload` stands for. If the method keeps history, that lies
    /// before them.
    fn decode(
        &mut self,
        payload: &[u8],
        room: &mut dyn Room,
        bytes: Range<usize>,
    ) -> Result<(), Fault>;

    /// Takes note of a stored block.
    fn stored(&mut self, _block: &[u8]) {}
}

/// Why a block did not decode. The frame adds the offset.
#[derive(Debug)]
pub(crate) enum Fault {
    Damage(Damage),
    /// A field, and a value that this release does not know.
    Unsupported(&'static str, u64),
    Other(Error),
}

impl Fault {
    pub fn at(self, offset: u64) -> Error {
        match self {
            Self::Damage(damage) => damage.at(offset),
            Self::Unsupported(field, value) => Error::Unsupported { field, value, offset },
            Self::Other(error) => error,
        }
    }
}

impl From<Damage> for Fault {
    fn from(damage: Damage) -> Self {
        Self::Damage(damage)
    }
}

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Other(error)
    }
}

/// A codec with the parameters that its decoder needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Method {
    pub codec: Codec,
    /// The default unless the codec is `lzss`.
    pub lzss: LzssShape,
    pub version: Version,
}

impl Method {
    pub fn new(options: &Options) -> Self {
        Self { codec: options.codec, lzss: options.lzss, version: options.version }
    }

    pub fn encoder(options: &Options) -> Box<dyn BlockEncoder> {
        match options.codec {
            Codec::Lzss => Box::new(windowed::Encoder::new(Lzss::new(options.lzss), options)),
            Codec::Lzs => Box::new(windowed::Encoder::new(<Lzs>::default(), options)),
            Codec::LzsShannonFano => Box::new(shannon_fano::Encoder::new(options)),
            Codec::Lz77 => Box::new(lz77::Encoder::new(options)),
            Codec::Lzrr => Box::new(lzrr::Encoder::new(options)),
            Codec::Lz78 => Box::new(lz78::Encoder::new()),
        }
    }

    /// How many threads can share one segment, and how much input keeps them busy.
    pub fn sharing(options: &Options) -> Option<(usize, usize)> {
        (options.codec == Codec::Lz77)
            .then(|| lz77::sharing(options))
            .filter(|&(threads, _)| threads > 1)
    }

    pub fn decoder(self) -> Box<dyn BlockDecoder> {
        match self.codec {
            Codec::Lzss => Box::new(windowed::Decoder::new(Lzss::new(self.lzss))),
            Codec::Lzs => Box::new(windowed::Decoder::new(<Lzs>::default())),
            Codec::LzsShannonFano => Box::new(shannon_fano::Decoder::new()),
            Codec::Lz77 => Box::new(lz77::Decoder::new(self.version)),
            Codec::Lzrr => Box::new(lzrr::Decoder::new(self.version)),
            Codec::Lz78 => Box::new(lz78::Decoder::new()),
        }
    }

    /// Whether the codec reads its history from the bytes before the block, not from a store of
    /// its own.
    pub fn keeps_history(self) -> bool {
        self.codec == Codec::Lz77 || (self.codec == Codec::Lzrr && self.version == Version::Two)
    }

    /// The longest block that the format allows.
    pub fn max_block_len(self) -> usize {
        match self.codec {
            Codec::Lzrr => 1 << 30,
            Codec::Lz77 => lz77::MAX_BLOCK_LEN,
            _ => 128 << 10,
        }
    }

    /// The length of the blocks written. Short ones keep memory low and stay in the cache; long
    /// ones suit the optimal parsers, and filters that regroup.
    pub fn block_len(options: &Options) -> usize {
        let longest = Self::new(options).max_block_len();
        match options.codec {
            _ if options.level >= Level::THOROUGH || options.filter_chain().has_columns() => {
                longest
            }
            Codec::Lz77 if options.filter_chain().regroups() => longest,
            Codec::Lzrr | Codec::Lz78 => longest,
            Codec::Lz77 => lz77::STEP_LEN,
            _ => 32 << 10,
        }
    }

    /// About the most memory for encoding a segment of `len` bytes, its own bytes aside.
    pub fn encoder_memory(options: &Options, len: u64, threads: u64) -> u64 {
        match options.codec {
            Codec::Lz77 => lz77::encoder_memory(options, len, threads),
            // The higher levels also try each side alone.
            Codec::Lzrr if options.level >= Level::THOROUGH => {
                16 * len + lz77::encoder_memory(options, len, 1)
            }
            Codec::Lzrr => 15 * len,
            Codec::Lz78 => 8 << 20,
            _ => 2 << 20,
        }
    }

    /// An upper bound on the decoder's own memory, for blocks and payloads up to these lengths.
    pub fn decoder_memory(self, len: usize, payload_len: usize) -> u64 {
        let len = len as u64;
        match self.codec {
            Codec::Lzss => 2 * self.lzss.window as u64,
            Codec::Lzs => 4 << 10,
            Codec::LzsShannonFano => (8 << 10) + 2 * len,
            Codec::Lz77 => sequences::decoder_memory(len),
            Codec::Lzrr => lzrr::decoder_memory(len, payload_len as u64),
            Codec::Lz78 => lz78::DECODER_MEMORY,
        }
    }

    /// Roughly the nanoseconds that encoding a byte takes, to tell heavy work from light.
    pub fn encode_effort(self, level: Level) -> usize {
        match self.codec {
            Codec::Lzrr => 300,
            Codec::Lz78 => 15,
            _ => *level.row(&[5, 6, 8, 12, 22, 40, 200, 300, 500]),
        }
    }

    /// The same for decoding.
    pub fn decode_effort(self) -> usize {
        if self.codec == Codec::Lzrr { 20 } else { 2 }
    }
}
