//! What every codec does for the frame.

use core::ops::Range;

use super::blocks::{Blocks, Input};
use super::output::OutputBuffer;
use crate::{Damage, Dictionary, Error};

/// Compresses one segment after another.
pub(crate) trait BlockEncoder: Send + Sync {
    /// This is quick: whatever takes long waits for the first block, which may go to a worker.
    fn start_segment(&mut self);

    /// Adds the blocks for `input` to `out`. Its data starts with the [prefix](Self::prefix).
    fn encode(&mut self, input: Input<'_>, out: &mut Blocks) -> Result<(), Error>;

    /// The end of the dictionary, as far as the codec wants it to lie before the segment.
    fn prefix(&self) -> &[u8] {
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

    /// Fills `bytes` of `output` with what `payload` stands for. If the method keeps history, that lies
    /// before them.
    fn decode(
        &mut self,
        payload: &[u8],
        output: &mut dyn OutputBuffer,
        bytes: Range<usize>,
    ) -> Result<(), BlockError>;

    /// Takes note of a stored block.
    fn stored(&mut self, _block: &[u8]) {}
}

/// Why a block did not decode. The frame adds the offset.
#[derive(Debug)]
pub(crate) enum BlockError {
    Damage(Damage),
    /// A field, and a value that this release does not know.
    Unsupported(&'static str, u64),
    Other(Error),
}

impl BlockError {
    pub fn at(self, offset: u64) -> Error {
        match self {
            Self::Damage(damage) => damage.at(offset),
            Self::Unsupported(field, value) => Error::Unsupported { field, value, offset },
            Self::Other(error) => error,
        }
    }
}

impl From<Damage> for BlockError {
    fn from(damage: Damage) -> Self {
        Self::Damage(damage)
    }
}

impl From<Error> for BlockError {
    fn from(error: Error) -> Self {
        Self::Other(error)
    }
}
