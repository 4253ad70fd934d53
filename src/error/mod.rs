//! What can go wrong, with the numbers that show it.

mod custom;
mod damage;
mod known_formats;

pub use custom::CustomError;
pub use damage::Damage;
pub(crate) use known_formats::MAX_MAGIC_LEN;

use core::fmt;
use core::ops::RangeInclusive;

use crate::Codec;

/// A refused setting, or a stream that cannot be written or read.
///
/// Every `offset` counts bytes of the compressed stream. The I/O adapters wrap this in an
/// `io::Error`: `UnexpectedEof` for truncation, `InvalidData` for damage. `io::Error::downcast`
/// and `get_ref` give it back.
///
/// ```
/// use lzkit::{Error, Options};
///
/// let frame = lzkit::compress(b"cut short", &Options::default());
/// assert!(matches!(lzkit::decompress(&frame[..10]), Err(Error::Truncated { .. })));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// There was no input at all where a compressed stream was expected.
    EmptyInput,
    /// The input ended inside the stream.
    Truncated {
        /// The length of the input.
        offset: u64,
    },
    /// The input does not start with the magic bytes of the format being read.
    WrongFormat {
        /// The format being read.
        expected: &'static str,
        /// The format that the input looks like, if a well-known one.
        found: Option<&'static str>,
    },
    /// A frame is followed by bytes that start no frame.
    TrailingData {
        /// Where they start.
        offset: u64,
    },
    /// The frame uses something that this release does not know.
    Unsupported {
        /// The field, such as format version, codec or filter.
        field: &'static str,
        /// Its value.
        value: u64,
        /// Where the header that holds it starts.
        offset: u64,
    },
    /// A reader for one codec met a frame of another.
    WrongCodec {
        /// The reader's codec.
        expected: Codec,
        /// The frame's codec.
        found: Codec,
        /// Where the frame starts.
        offset: u64,
    },
    /// The frame's codec is none of [those accepted](crate::DecodeOptions::codecs).
    RefusedCodec {
        /// The frame's codec.
        found: Codec,
        /// Where the frame starts.
        offset: u64,
    },
    /// The stream is damaged.
    Damaged {
        /// What is wrong.
        cause: Damage,
        /// Where the damaged header, block or token starts, or where the damage showed.
        offset: u64,
    },
    /// The frame was written with a dictionary, and the reader has none.
    MissingDictionary {
        /// The id that the frame names.
        id: u32,
    },
    /// The frame was written with another dictionary than the reader's.
    WrongDictionary {
        /// The id that the frame names.
        expected: u32,
        /// The id of the reader's dictionary. It is the same if only the bytes differ.
        given: u32,
    },
    /// Decoding needs more memory than the limit allows.
    MemoryLimit {
        /// A limit that is high enough.
        needed: u64,
        /// The limit in force.
        limit: u64,
    },
    /// The stream decodes to more than the limit allows.
    OutputLimit {
        /// The least that the limit would have to be.
        needed: u64,
        /// The limit in force.
        limit: u64,
    },
    /// The allocator refused memory that the limit allowed.
    OutOfMemory {
        /// The size of the allocation.
        requested: u64,
    },
    /// A number in the settings is outside its range.
    OutOfRange {
        /// The setting.
        name: &'static str,
        /// The value given.
        value: u64,
        /// The smallest value allowed.
        min: u64,
        /// The largest value allowed.
        max: u64,
    },
    /// A name in the settings is unknown, or a setting does not apply.
    InvalidSetting {
        /// The setting.
        name: &'static str,
        /// What is allowed.
        allowed: &'static str,
    },
    /// The input is longer than the format or algorithm can take.
    InputTooLarge {
        /// The most bytes it takes.
        limit: u64,
    },
    /// The input is not as long as the caller declared.
    SizeMismatch {
        /// The size declared.
        declared: u64,
        /// The size seen so far.
        actual: u64,
    },
    /// Input came after the end of the stream.
    InputAfterEnd,
    /// The stream lost work that it had begun: an earlier call panicked or gave up, or the process
    /// forked while another thread had the work.
    WorkLost,
    /// A writer for one codec was given options for another.
    CodecMismatch {
        /// The writer's codec.
        expected: Codec,
        /// That of the options.
        found: Codec,
    },
    /// The slice given for the result is too short.
    OutputTooSmall {
        /// The least that it would have to hold.
        needed: u64,
        /// Its length.
        available: u64,
    },
    /// No dictionary can be trained on these samples.
    UselessSamples {
        /// Why not.
        reason: &'static str,
    },
    /// The error of a [`Transform`](crate::Transform) from another crate. See [`Error::custom`].
    Custom(CustomError),
}

impl Error {
    /// Wraps an error of your own, to return it from a [`Transform`](crate::Transform).
    ///
    /// The adapters report it as `InvalidData`, or if it is an `io::Error`, with its kind. The
    /// kinds that invite a retry (`Interrupted`, `WouldBlock` and `TimedOut`) become `Other`.
    ///
    /// ```
    /// let error = lzkit::Error::custom("7x".parse::<u8>().unwrap_err());
    /// let lzkit::Error::Custom(custom) = &error else { panic!("it was just made") };
    /// assert!(custom.get_ref().is::<std::num::ParseIntError>());
    /// assert_eq!(error.to_string(), "invalid digit found in string");
    /// ```
    pub fn custom(
        error: impl Into<alloc::boxed::Box<dyn core::error::Error + Send + Sync>>,
    ) -> Self {
        Self::Custom(CustomError::new(error.into()))
    }

    /// The error for input that ends after `offset` bytes.
    pub(crate) fn ended_at(offset: u64) -> Self {
        if offset == 0 { Self::EmptyInput } else { Self::Truncated { offset } }
    }

    /// Passes `value` on if it lies in `range`.
    pub(crate) fn in_range<T>(
        name: &'static str,
        value: T,
        range: RangeInclusive<T>,
    ) -> Result<T, Self>
    where
        T: Copy + PartialOrd + TryInto<u64>,
    {
        if range.contains(&value) {
            return Ok(value);
        }
        let (min, max) = range.into_inner();
        let wide = |number: T| number.try_into().unwrap_or(u64::MAX);
        Err(Self::OutOfRange { name, value: wide(value), min: wide(min), max: wide(max) })
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::EmptyInput => f.write_str("the input is empty: no compressed stream at offset 0"),
            Self::Truncated { offset } => {
                write!(f, "the stream is truncated: input ends at offset {offset}")
            }
            Self::WrongFormat { expected, found: Some(found) } => {
                write!(f, "not {expected} data: the magic bytes at offset 0 are those of {found}")
            }
            Self::WrongFormat { expected, found: None } => {
                write!(f, "not {expected} data: unknown magic bytes at offset 0")
            }
            Self::TrailingData { offset } => {
                write!(
                    f,
                    "trailing data at offset {offset}: the bytes after the frame are no frame"
                )
            }
            Self::Unsupported { field, value, offset } => write!(
                f,
                "unsupported {field} {value} at offset {offset}: this needs a newer release of lzkit"
            ),
            Self::WrongCodec { expected, found, offset } => {
                write!(f, "the frame at offset {offset} uses codec {found}, not {expected}")
            }
            Self::RefusedCodec { found, offset } => {
                write!(f, "the frame at offset {offset} uses codec {found}, which is not accepted")
            }
            Self::Damaged { cause, offset } => {
                write!(f, "damaged data at offset {offset}: {cause}")
            }
            Self::MissingDictionary { id } => {
                write!(f, "missing dictionary: the frame needs the one with id {id:08x}")
            }
            Self::WrongDictionary { expected, given } if expected == given => {
                write!(
                    f,
                    "wrong dictionary: it has the id {given:08x} that the frame needs, but other bytes"
                )
            }
            Self::WrongDictionary { expected, given } => {
                write!(f, "wrong dictionary: the frame needs id {expected:08x}, not {given:08x}")
            }
            Self::MemoryLimit { needed, limit } => write!(
                f,
                "over the memory limit of {limit} bytes: a limit of {needed} would allow this stream"
            ),
            Self::OutputLimit { needed, limit } => write!(
                f,
                "over the output limit of {limit} bytes: the stream needs at least {needed}"
            ),
            Self::OutOfMemory { requested } => {
                write!(f, "out of memory: could not allocate {requested} bytes")
            }
            Self::OutOfRange { name, value, min, max } => {
                write!(f, "{name} must be from {min} to {max}, not {value}")
            }
            Self::InvalidSetting { name, allowed } => write!(f, "invalid {name}: {allowed}"),
            Self::InputTooLarge { limit } => {
                write!(f, "the input is too large: the limit is {limit} bytes")
            }
            Self::SizeMismatch { declared, actual } => {
                write!(f, "the input was declared as {declared} bytes, but {actual} came")
            }
            Self::InputAfterEnd => f.write_str("input after the end of the stream"),
            Self::CodecMismatch { expected, found } => {
                write!(f, "this writer is for codec {expected}, but the options are for {found}")
            }
            Self::OutputTooSmall { needed, available } => {
                write!(
                    f,
                    "the output slice is too small: it has {available} bytes, and needs at least {needed}"
                )
            }
            Self::UselessSamples { reason } => write!(f, "cannot train a dictionary: {reason}"),
            Self::Custom(ref error) => fmt::Display::fmt(error.get_ref(), f),
            Self::WorkLost => f.write_str("the stream lost its work in a panic or a fork"),
        }
    }
}

impl core::error::Error for Error {
    fn source(&self) -> Option<&(dyn core::error::Error + 'static)> {
        // A custom error is displayed as this one, so the chain goes on below it.
        if let Self::Custom(error) = self { error.get_ref().source() } else { None }
    }
}

#[cfg(feature = "std")]
impl From<Error> for std::io::Error {
    fn from(error: Error) -> Self {
        use std::io::ErrorKind;
        let kind = match error {
            Error::EmptyInput | Error::Truncated { .. } => ErrorKind::UnexpectedEof,
            Error::OutOfMemory { .. } => ErrorKind::OutOfMemory,
            Error::WorkLost => ErrorKind::Other,
            Error::Custom(ref custom) => match custom.get_ref().downcast_ref().map(Self::kind) {
                // Callers try again after these, and a transform that has failed fails for ever.
                Some(ErrorKind::Interrupted | ErrorKind::WouldBlock | ErrorKind::TimedOut) => {
                    ErrorKind::Other
                }
                kind => kind.unwrap_or(ErrorKind::InvalidData),
            },
            Error::OutOfRange { .. }
            | Error::InvalidSetting { .. }
            | Error::InputTooLarge { .. }
            | Error::SizeMismatch { .. }
            | Error::CodecMismatch { .. }
            | Error::OutputTooSmall { .. }
            | Error::UselessSamples { .. }
            | Error::InputAfterEnd => ErrorKind::InvalidInput,
            _ => ErrorKind::InvalidData,
        };
        Self::new(kind, error)
    }
}
