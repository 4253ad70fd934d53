//! The codecs as the frame sees them: a block of plain bytes to a payload, and back.

mod lz77;
pub(crate) mod lz78;
mod lzrr;
mod sequences;
mod shannon_fano;
mod windowed;

use alloc::boxed::Box;

use crate::buffer::Buffer;
use crate::halt::Halt;
use crate::options::{Level, LzssShape, Version};
use crate::window::syntax::{Lzs, Lzss};
use crate::{Codec, Damage, Dictionary, Error};

/// Compresses the blocks of one segment after another.
pub(crate) trait BlockEncoder: Send + Sync {
    /// This is quick: whatever takes long waits for the first block, which may go to a worker.
    fn start_segment(&mut self, dictionary: Option<&Dictionary>);

    /// Appends the payload for `data[start..]` to `out`. If the method
    /// [keeps history](Method::keeps_history), `data[..start]` is the dictionary and the segment
    /// so far; otherwise `start` is 0.
    fn encode(
        &mut self,
        data: &[u8],
        start: usize,
        out: &mut Buffer,
        halt: &Halt,
    ) -> Result<(), Error>;

    /// How many bytes of dictionary and history [`encode`](Self::encode) would go through, for
    /// data of `len` bytes from `start` on.
    fn revisited_len(&self, _start: usize, _len: usize) -> usize {
        0
    }

    /// The last payload goes unused: its block is stored.
    fn discard(&mut self) {}
}

/// Decompresses the blocks of one segment after another.
pub(crate) trait BlockDecoder: Send + Sync {
    fn start_segment(&mut self, dictionary: Option<&Dictionary>);

    /// Appends the `len` bytes that `payload` stands for to `data`.
    fn decode(&mut self, payload: &[u8], len: usize, data: &mut Buffer) -> Result<(), Fault>;

    /// Takes note of a stored block.
    fn stored(&mut self, _block: &[u8]) {}
}

/// Why a block did not decode. The frame adds the offset.
#[derive(Debug)]
pub(crate) enum Fault {
    Damage(Damage),
    Other(Error),
}

impl Fault {
    pub fn at(self, offset: u64) -> Error {
        match self {
            Self::Damage(damage) => damage.at(offset),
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
    pub fn encoder(self, level: Level) -> Box<dyn BlockEncoder> {
        match self.codec {
            Codec::Lzss => Box::new(windowed::Encoder::new(Lzss::new(self.lzss), level)),
            Codec::Lzs => Box::new(windowed::Encoder::new(<Lzs>::default(), level)),
            Codec::LzsShannonFano => Box::new(shannon_fano::Encoder::new(level)),
            Codec::Lz77 => Box::new(lz77::Encoder::new(level)),
            Codec::Lzrr => Box::new(lzrr::Encoder::new(level)),
            Codec::Lz78 => Box::new(lz78::Encoder::new()),
        }
    }

    pub fn decoder(self) -> Box<dyn BlockDecoder> {
        match self.codec {
            Codec::Lzss => Box::new(windowed::Decoder::new(Lzss::new(self.lzss))),
            Codec::Lzs => Box::new(windowed::Decoder::new(<Lzs>::default())),
            Codec::LzsShannonFano => Box::new(shannon_fano::Decoder::new()),
            Codec::Lz77 => Box::new(lz77::Decoder::new()),
            Codec::Lzrr => Box::new(lzrr::Decoder::new()),
            Codec::Lz78 => Box::new(lz78::Decoder::new()),
        }
    }

    /// Whether the codec reads its history from the bytes before the block, not from a store of
    /// its own.
    pub fn keeps_history(self) -> bool {
        self.codec == Codec::Lz77
    }

    /// The longest block that the format allows.
    pub fn max_block_len(self) -> usize {
        match self.codec {
            Codec::Lzrr => 1 << 30,
            Codec::Lz77 => 1 << 20,
            _ => 128 << 10,
        }
    }

    /// The length of the blocks written. Short ones keep memory low and stay in the cache; long
    /// ones suit the optimal parsers.
    pub fn block_len(self, level: Level) -> usize {
        match self.codec {
            _ if level.get() >= 7 => self.max_block_len(),
            Codec::Lzrr | Codec::Lz78 => self.max_block_len(),
            Codec::Lz77 => 128 << 10,
            _ => 32 << 10,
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
            _ => *level.row(&[5, 6, 8, 20, 25, 40, 200, 300, 500]),
        }
    }

    /// The same for decoding.
    pub fn decode_effort(self) -> usize {
        if self.codec == Codec::Lzrr { 20 } else { 2 }
    }
}
