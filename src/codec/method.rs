//! From a codec's name to its code and its limits.

use alloc::boxed::Box;

use super::{BlockDecoder, BlockEncoder, lz77, lz78, lzrr, sequences, shannon_fano, windowed};
use crate::options::{Level, LzssShape, Version};
use crate::window::syntax::{Lzs, Lzss};
use crate::{Codec, Options};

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
        self.codec == Codec::Lz77 || (self.codec == Codec::Lzrr && self.version > Version::One)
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

    #[cfg(feature = "threads")]
    pub fn may_have_fields(self) -> bool {
        self.codec == Codec::Lz77 && self.version >= Version::Three
    }

    /// About the most memory for encoding a segment of `len` bytes, its own bytes aside.
    pub fn encoder_memory(options: &Options, len: u64, threads: u64) -> u64 {
        match options.codec {
            Codec::Lz77 => lz77::encoder_memory(options, len, threads),
            // The higher levels also try each side alone.
            Codec::Lzrr if options.level >= Level::THOROUGH => {
                16 * len + lz77::encoder_memory(options, len, 1)
            }
            Codec::Lzrr => (4 << 20) + 16 * len,
            Codec::Lz78 => 8 << 20,
            _ => 2 << 20,
        }
    }

    /// The same for a dictionary's index, which all segments share.
    pub fn dictionary_memory(options: &Options) -> u64 {
        if options.codec == Codec::Lz77 { lz77::dictionary_memory(options) } else { 0 }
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
