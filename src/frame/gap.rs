//! What recovery has had to skip.

use core::fmt;
use core::ops::Range;

use crate::Error;

/// A place where content may be missing from what a decoder has [recovered](crate::DecodeOptions::recover).
///
/// ```
/// use lzkit::{DecodeOptions, Decompressor, Options};
///
/// let mut frame = lzkit::compress(&[7; 3000], &Options::default().segment_size(1024)?);
/// let middle = frame.len() / 2;
/// frame[middle] ^= 1;
/// let (mut decompressor, mut plain) = (Decompressor::new(DecodeOptions::new().recover()), Vec::new());
/// decompressor.decompress_to_vec(&frame, &mut plain)?;
/// let gap = &decompressor.gaps()[0];
/// assert_eq!((gap.position, gap.lost, plain.len()), (1024, Some(1024), 3000 - 1024));
/// # Ok::<(), lzkit::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Gap {
    /// The bytes of content that were delivered before it.
    pub position: u64,
    /// The bytes of content that are missing, if what follows them says so.
    pub lost: Option<u64>,
    /// The bytes of the compressed stream that were passed over. There are none if a frame only lacks its end.
    pub skipped: Range<u64>,
    /// The first fault that was found there.
    pub cause: Error,
}

impl fmt::Display for Gap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { position, lost, skipped: Range { start, end }, cause } = self;
        match lost {
            Some(lost) => write!(f, "a gap of {lost} bytes after {position} bytes of content: ")?,
            None => write!(f, "a gap after {position} bytes of content: ")?,
        }
        if start == end {
            return write!(f, "the frame has no end at offset {start}");
        }
        write!(f, "skipped {} bytes from offset {start}", end - start)?;
        match cause {
            Error::Truncated { .. } => f.write_str(", which are cut short"),
            Error::Unsupported { .. } => f.write_str(", which are damaged or need a newer release"),
            Error::TrailingData { .. } | Error::WrongFormat { .. } => {
                f.write_str(", which start no frame")
            }
            _ => f.write_str(", which are damaged"),
        }
    }
}
