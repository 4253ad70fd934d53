//! The faults that a decoder can find in its input.

use core::fmt;

use super::Error;

/// The way in which a stream is damaged.
///
/// ```
/// use lzkit::{Damage, Error, Options};
///
/// let mut frame = lzkit::compress(b"one bit is enough", &Options::default());
/// frame[20] ^= 1;
/// assert!(matches!(lzkit::decompress(&frame), Err(Error::Damaged { cause: Damage::Checksum { .. }, .. })));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Damage {
    /// A checksum does not match.
    Checksum {
        /// What it covers: header, block, segment mark, end mark, content or index.
        part: &'static str,
        /// The value in the stream.
        stored: u32,
        /// The value of the data.
        computed: u32,
    },
    /// A field holds a value that it cannot have.
    Field {
        /// The field.
        name: &'static str,
        /// Its value.
        value: u64,
    },
    /// A match points outside the data that it may copy from.
    Distance {
        /// How far it points.
        distance: u64,
        /// How far it may point.
        available: u64,
    },
    /// The data is not as long as the stream says.
    Length {
        /// The length in the stream.
        stated: u64,
        /// The length found.
        actual: u64,
    },
    /// A block's payload ends before or after its last token.
    Payload,
    /// The lengths of a code table make no prefix code.
    CodeTable,
    /// References lead round in a circle instead of to a literal.
    Cycle {
        /// A position on the circle, counted from the start of the block.
        position: u64,
    },
    /// A bit has flipped in the sizes at the start of a record.
    Parity,
    /// A `.Z` file with codes of at most 9 bits does not decode in the way that gzip reads those.
    NineBitCodes,
}

impl Damage {
    pub(crate) fn at(self, offset: u64) -> Error {
        Error::Damaged { cause: self, offset }
    }

    pub(crate) fn field(name: &'static str, value: impl TryInto<u64>) -> Self {
        Self::Field { name, value: value.try_into().unwrap_or(u64::MAX) }
    }

    /// A setting that the stream holds and that a caller would be refused.
    pub(crate) fn from_refusal(refusal: Error) -> Self {
        match refusal {
            Error::OutOfRange { name, value, .. } => Self::Field { name, value },
            _ => Self::Payload,
        }
    }

    pub(crate) fn distance(distance: usize, available: usize) -> Self {
        Self::Distance { distance: distance as u64, available: available as u64 }
    }

    pub(crate) fn length(stated: usize, actual: usize) -> Self {
        Self::Length { stated: stated as u64, actual: actual as u64 }
    }

    pub(crate) fn check(part: &'static str, stored: u32, computed: u32) -> Result<(), Self> {
        if stored == computed { Ok(()) } else { Err(Self::Checksum { part, stored, computed }) }
    }
}

impl fmt::Display for Damage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Checksum { part, stored, computed } => {
                write!(f, "{part} checksum mismatch (stored {stored:08x}, computed {computed:08x})")
            }
            Self::Field { name, value } => write!(f, "{name} cannot be {value}"),
            Self::Distance { distance, available } => {
                write!(f, "a match has distance {distance} where {available} bytes are in reach")
            }
            Self::Length { stated, actual } => {
                write!(f, "{actual} bytes where {stated} are stated")
            }
            Self::Payload => f.write_str("the payload does not end with its last token"),
            Self::Parity => f.write_str("the head of a record has the wrong parity"),
            Self::NineBitCodes => f.write_str(
                "9-bit .Z files have two readings; lzkit, like gzip, moves on to 10 bits once the table is \
                 full, and this file may stay at 9, as ncompress 5.1 writes it",
            ),
            Self::CodeTable => f.write_str("a code table is no prefix code"),
            Self::Cycle { position } => {
                write!(f, "references form a cycle through position {position}")
            }
        }
    }
}
