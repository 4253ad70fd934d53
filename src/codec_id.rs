//! The list of codecs.

use core::fmt;

/// A compression method of the frame.
///
/// ```
/// use lzkit::{Codec, Options};
///
/// let codec: Codec = "lzs".parse()?;
/// assert_eq!(lzkit::decompress(&lzkit::compress(b"any codec", &Options::new(codec)))?, b"any codec");
/// # Ok::<(), lzkit::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Codec {
    /// A flag bit, then a literal or a distance and a length of fixed widths.
    Lzss,
    /// The Stac LZS bit stream of ANSI X3.241.
    Lzs,
    /// LZS, then a Shannon-Fano code over its bytes.
    LzsShannonFano,
    /// The general-purpose codec: matches anywhere in the segment, entropy-coded.
    #[default]
    Lz77,
    /// LZ77 with references to the right too. Without feature `lzrr` it still reads every such
    /// frame, but writes references to the left only.
    Lzrr,
    /// Textbook LZ78: an earlier phrase and one more byte.
    Lz78,
}

impl Codec {
    /// Every codec.
    pub const ALL: &[Codec] =
        &[Self::Lzss, Self::Lzs, Self::LzsShannonFano, Self::Lz77, Self::Lzrr, Self::Lz78];

    /// The name that the command and [`str::parse`] know it by.
    pub fn name(self) -> &'static str {
        match self {
            Self::Lzss => "lzss",
            Self::Lzs => "lzs",
            Self::LzsShannonFano => "lzs-sf",
            Self::Lz77 => "lz77",
            Self::Lzrr => "lzrr",
            Self::Lz78 => "lz78",
        }
    }

    pub(crate) fn takes_dictionary(self) -> bool {
        !matches!(self, Self::Lzrr | Self::Lz78)
    }
}

impl fmt::Display for Codec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}
