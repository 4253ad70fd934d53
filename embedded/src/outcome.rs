//! What a call to an encoder or a decoder returns.

/// What one call did.
///
/// ```
/// use lzkit_embedded::{LzsDecoder, Progress, Status};
///
/// let progress = LzsDecoder::new().decode(&[0x30, 0xE0, 0x00], &mut [0; 8])?;
/// assert_eq!(progress, Progress { consumed: 3, produced: 1, status: Status::Finished });
/// # Ok::<(), lzkit_embedded::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct Progress {
    /// The bytes taken from the start of the input.
    pub consumed: usize,
    /// The bytes written to the start of the output.
    pub produced: usize,
    /// Why it stopped.
    pub status: Status,
}

/// Why a call stopped.
///
/// ```
/// use lzkit_embedded::{LzsDecoder, Status};
///
/// assert_eq!(LzsDecoder::new().decode(&[0x30, 0xE0, 0x00], &mut [])?.status, Status::NeedOutput);
/// # Ok::<(), lzkit_embedded::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// All of the input was taken.
    NeedInput,
    /// The output is full, and there is more.
    NeedOutput,
    /// An encoder has written all of its stream, or a decoder has read the end marker of LZS.
    Finished,
}

/// Why a stream cannot go on.
///
/// ```
/// use lzkit_embedded::{Error, LzsDecoder, Status};
///
/// let mut decoder = LzsDecoder::new();
/// assert_eq!(decoder.decode(&[0x30], &mut [0; 8])?.status, Status::NeedInput);
/// assert_eq!(decoder.finish(), Err(Error::Truncated));
/// # Ok::<(), lzkit_embedded::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// A match points to before the start of the stream.
    Distance,
    /// The stream ends inside a token, or for LZS without its end marker.
    Truncated,
    /// An encoder was given input after its stream had been finished.
    InputAfterEnd,
}

impl core::fmt::Display for Error {
    fn fmt(&self, f: &mut core::fmt::Formatter<'_>) -> core::fmt::Result {
        f.write_str(match self {
            Self::Distance => "a match points to before the start of the stream",
            Self::Truncated => "the stream is truncated",
            Self::InputAfterEnd => "input after the end of the stream",
        })
    }
}

impl core::error::Error for Error {}
