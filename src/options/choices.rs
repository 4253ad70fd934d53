//! Checked values that choose among ways to compress: names of codecs, levels, shapes of LZSS tokens
//! and versions.

use core::ops::RangeInclusive;
use core::str::FromStr;

use crate::{Codec, Error};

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
    pub const RANGE: RangeInclusive<u32> = 1..=9;
    pub const DEFAULT: Self = Self(3);
    /// The first of the levels that parse by cost.
    pub const THOROUGH: Self = Self(7);

    pub fn new(level: u32) -> Result<Self, Error> {
        Ok(Self(Error::in_range("level", level, Self::RANGE)? as u8))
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
    pub const WINDOWS: RangeInclusive<usize> = 32..=32 * 1024;
    pub const MAX_MATCHES: RangeInclusive<usize> = 4..=512;
    pub const MIN_MATCHES: RangeInclusive<usize> = 2..=20;
    pub const DEFAULT: Self = Self { window: 2048, min_match: 3, max_match: 32 };

    pub fn new(window: usize, min_match: usize, max_match: usize) -> Result<Self, Error> {
        Error::in_range("window", window, Self::WINDOWS)?;
        Error::in_range("shortest match", min_match, Self::MIN_MATCHES)?;
        let (least, most) = Self::MAX_MATCHES.into_inner();
        Error::in_range("longest match", max_match, least.max(min_match)..=most)?;
        Ok(Self { window, min_match, max_match })
    }
}

/// A version of the frame's format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Version {
    One = 1,
    Two = 2,
    /// Version 2 with fields and with history that slides.
    Three = 3,
    /// Version 3 with more kinds of column.
    #[default]
    Four = 4,
}

impl Version {
    pub fn numbered(number: u32) -> Option<Self> {
        [Self::One, Self::Two, Self::Three, Self::Four]
            .into_iter()
            .find(|version| u32::from(version.number()) == number)
    }

    pub fn number(self) -> u8 {
        self as u8
    }
}
