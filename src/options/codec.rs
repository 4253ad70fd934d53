//! The codecs, their levels and the shape of LZSS tokens.

use core::fmt;
use core::str::FromStr;

use super::Options;
use crate::Error;

/// A compression method of the frame.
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

    /// The name that the command and [`FromStr`] know it by.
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

impl FromStr for Codec {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let allowed = "the codecs are lz77, lzss, lzs, lzs-sf, lzrr and lz78";
        let codec = Self::ALL.iter().find(|codec| codec.name() == name);
        codec.copied().ok_or(Error::InvalidSetting { name: "codec", allowed })
    }
}

/// A level from 1 to 9.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Level(u8);

impl Level {
    pub const DEFAULT: Self = Self(3);
    /// The first of the levels that parse by cost.
    pub const THOROUGH: Self = Self(7);

    pub fn new(level: u32) -> Result<Self, Error> {
        Ok(Self(Error::in_range("level", level, Options::LEVELS)? as u8))
    }

    /// This level's row of a table.
    pub fn row<T>(self, table: &[T; 9]) -> &T {
        &table[usize::from(self.0) - 1]
    }
}

/// The settings of LZSS that its decoder has to know.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct LzssShape {
    pub window: usize,
    pub min_match: usize,
    pub max_match: usize,
}

impl LzssShape {
    pub const DEFAULT: Self = Self { window: 2048, min_match: 3, max_match: 32 };

    pub fn new(window: usize, min_match: usize, max_match: usize) -> Result<Self, Error> {
        Error::in_range("window", window, Options::WINDOWS)?;
        Error::in_range("shortest match", min_match, Options::MIN_MATCHES)?;
        let (least, most) = Options::MAX_MATCHES.into_inner();
        Error::in_range("longest match", max_match, least.max(min_match)..=most)?;
        Ok(Self { window, min_match, max_match })
    }
}

/// A version of the frame's format.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Version {
    One = 1,
    Two = 2,
}

impl Version {
    pub fn numbered(number: u32) -> Option<Self> {
        [Self::One, Self::Two].into_iter().find(|version| u32::from(version.number()) == number)
    }

    pub fn number(self) -> u8 {
        self as u8
    }
}
