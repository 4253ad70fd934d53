//! A foreign format with its parameters.

pub(super) mod magic;
mod spec;

use super::lz4::{self, Container};
use crate::{Error, Filter};
use magic::{COMPLZSS_MAGIC, QBASIC_MAGIC, SZDD_MAGIC, Z_MAGIC};

/// Whether LZS matches may reach into earlier records. The bits do not say; both sides must agree.
///
/// ```
/// use lzkit::raw::{History, PacketEncoder};
///
/// let (mut kept, mut cleared) = (PacketEncoder::new(History::Kept, 3)?, PacketEncoder::new(History::Cleared, 3)?);
/// assert_eq!(kept.encode(b"the same packet"), cleared.encode(b"the same packet"));
/// assert!(kept.encode(b"the same packet").len() < cleared.encode(b"the same packet").len());
/// # Ok::<(), lzkit::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum History {
    /// They may, as in TLS and in files.
    #[default]
    Kept,
    /// Each record stands alone, as in IPComp.
    Cleared,
}

/// A foreign format with valid parameters.
///
/// It can also be parsed from the text that the command's `--format` takes, such as
/// `"heatshrink:w=8,l=4"`. Only [`lzs`](Self::lzs) and [`lz4`](Self::lz4) can flush: in the others a flush passes on the
/// bytes that are complete, holds the rest back, and leaves the stream as it would have been.
///
/// ```
/// use lzkit::raw::Format;
///
/// assert_eq!("heatshrink:w=8,l=4".parse::<Format>()?, Format::heatshrink(8, 4)?);
/// # Ok::<(), lzkit::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Format(pub(super) Kind);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Lzs(History),
    LzsShannonFano,
    Jlzss { window_bits: u32, len_bits: u32, min_len: u32, filter: Option<Filter> },
    Z78,
    Okumura { fill: u8, start: usize },
    Szdd,
    Complzss,
    OkumuraBits { position_bits: u32, len_bits: u32, threshold: u32, fill: u8 },
    Heatshrink { window_bits: u32, len_bits: u32 },
    Lz10 { min_distance: usize, alignment: usize },
    ArduinoOta { magic: u32 },
    Z { max_bits: u32 },
    Phrases,
    Lz4(Container),
}

impl Format {
    /// Stac LZS (ANSI X3.241). A flush ends a record, and the decoder reads record after record.
    pub const fn lzs(history: History) -> Self {
        Self(Kind::Lzs(history))
    }

    /// LZS under one Shannon-Fano code for the whole file, as Palmas and Halabi's program has it.
    /// The encoder buffers its output, for up to 1 GiB of input.
    pub const fn lzs_shannon_fano() -> Self {
        Self(Kind::LzsShannonFano)
    }

    /// The LZSS of Danino, Elbaz and Arus: a window of 2^5 to 2^15 bytes, lengths of 2 to 9 bits,
    /// a shortest match of 2 to 20 that the lengths can hold, and optionally
    /// [`Filter::MoveToFront`] or [`Filter::Delta(1)`](Filter::Delta). The decoder takes these from
    /// the stream's header.
    pub fn jlzss(
        window_bits: u32,
        len_bits: u32,
        min_len: u32,
        filter: Option<Filter>,
    ) -> Result<Self, Error> {
        Error::in_range("jlzss w", window_bits, 5..=15)?;
        Error::in_range("jlzss l", len_bits, 2..=9)?;
        Error::in_range("jlzss m", min_len, 2..=20.min((1 << len_bits) - 1))?;
        if !matches!(filter, None | Some(Filter::MoveToFront | Filter::Delta(1))) {
            return Err(Error::InvalidSetting {
                name: "jlzss filter",
                allowed: "it is none, mtf or delta",
            });
        }
        Ok(Self(Kind::Jlzss { window_bits, len_bits, min_len, filter }))
    }

    /// Mariz's LZ78: records of a 3-byte phrase number and a byte.
    pub const fn z78() -> Self {
        Self(Kind::Z78)
    }

    /// Okumura's LZSS of 1989, with a ring of 4096 bytes that starts full of `fill` and is written
    /// from slot `start`. The original has `0x20` and 4078.
    pub fn okumura(fill: u8, start: usize) -> Result<Self, Error> {
        Ok(Self(Kind::Okumura { fill, start: Error::in_range("okumura start", start, 0..=4095)? }))
    }

    /// MS-DOS `COMPRESS`, for up to 4 GiB − 1. The decoder also reads the QBasic variant. Without a
    /// [content size](super::Encoder::content_size) the encoder buffers, for up to 1 GiB of input.
    pub const fn szdd() -> Self {
        Self(Kind::Szdd)
    }

    /// Apple's `complzss` container, which has a checksum. The encoder buffers its output, for up to
    /// 1 GiB of input.
    pub const fn complzss() -> Self {
        Self(Kind::Complzss)
    }

    /// Okumura's bit-packed LZSS: positions of `ei` bits, lengths of `ej` bits that start at
    /// `p + 1`, and a ring that starts full of `fill`. `ej` is below `ei`, and the two add up to
    /// between 7 and 24. His program has `p` = 1; the crate `lzss` has `(1 + ei + ej) / 9`.
    pub fn okumura_bits(ei: u32, ej: u32, p: u32, fill: u8) -> Result<Self, Error> {
        Error::in_range("okumura-bits ei", ei, 4..=23)?;
        Error::in_range(
            "okumura-bits ej",
            ej,
            7u32.saturating_sub(ei).max(1)..=(ei - 1).min(24 - ei),
        )?;
        Error::in_range("okumura-bits p", p, 0..=7)?;
        Ok(Self(Kind::OkumuraBits { position_bits: ei, len_bits: ej, threshold: p, fill }))
    }

    /// heatshrink, with a window of 4 to 15 bits and a look-ahead of 3 bits up to one less than that.
    pub fn heatshrink(window_bits: u32, lookahead_bits: u32) -> Result<Self, Error> {
        Error::in_range("heatshrink w", window_bits, 4..=15)?;
        Error::in_range("heatshrink l", lookahead_bits, 3..=window_bits - 1)?;
        Ok(Self(Kind::Heatshrink { window_bits, len_bits: lookahead_bits }))
    }

    /// Nintendo's LZ10, for up to 16 MiB − 1. `min_distance` is 1, or 2 for data that the console
    /// unpacks into video memory. Without a [content size](super::Encoder::content_size) the encoder
    /// buffers.
    pub fn lz10(min_distance: usize) -> Result<Self, Error> {
        Ok(Self(Kind::Lz10 {
            min_distance: Error::in_range("lz10 min-distance", min_distance, 1..=2)?,
            alignment: 1,
        }))
    }

    /// For [`lz10`](Self::lz10): pads what is written with zeros to a multiple of 1 to 64 `bytes`.
    /// Most files for the consoles have 4.
    pub fn aligned(self, bytes: usize) -> Result<Self, Error> {
        let Kind::Lz10 { min_distance, .. } = self.0 else {
            return Err(Error::InvalidSetting { name: "alignment", allowed: "only lz10 has one" });
        };
        Ok(Self(Kind::Lz10 {
            min_distance,
            alignment: Error::in_range("lz10 align", bytes, 1..=64)?,
        }))
    }

    /// Arduino's `.ota` container, which has a checksum. The encoder writes the board's `magic`
    /// number, and buffers its output, for up to 1 GiB of input. The decoder takes any board's.
    pub const fn arduino_ota(magic: u32) -> Self {
        Self(Kind::ArduinoOta { magic })
    }

    /// Unix `compress`, with codes of up to `max_bits`: 10 to 16. The decoder takes that from the
    /// stream's header, and also reads 9.
    pub fn z(max_bits: u32) -> Result<Self, Error> {
        Ok(Self(Kind::Z { max_bits: Error::in_range("z b", max_bits, 10..=16)? }))
    }

    /// The phrase list of the LZRR authors' program, for up to 2 GiB − 1. Both directions hold the
    /// whole text. The encoder writes the exact LZRR parse, and needs feature `lzrr`.
    pub const fn phrases() -> Self {
        Self(Kind::Phrases)
    }

    /// LZ4 frames as the `lz4` command writes them: independent blocks of 4 MiB, and a checksum of the
    /// content. The text `lz4:block=64K,linked,block-checksums,no-checksum,content-size` names the other
    /// choices, and `lz4:legacy` the frame of Linux kernels. The decoder reads all of them.
    pub const fn lz4() -> Self {
        Self(Kind::Lz4(Container::DEFAULT))
    }

    /// One bare block of LZ4, of up to 2,016 MiB. It ends with the input, and both directions hold all
    /// of it unless they are given it in one call.
    pub const fn lz4_block() -> Self {
        Self(Kind::Lz4(Container::Bare))
    }

    /// The level of a new [`Encoder`](super::Encoder): 1 for LZ4, which is chosen for speed, and otherwise 3.
    pub fn default_level(self) -> u32 {
        if matches!(self.0, Kind::Lz4(_)) { 1 } else { 3 }
    }

    /// Whether the encoder needs a [content size](super::Encoder::content_size), or buffers without one.
    pub fn needs_content_size(self) -> bool {
        match self.0 {
            Kind::Lz4(container) => container.has(lz4::flag::CONTENT_SIZE),
            Kind::Szdd
            | Kind::Lz10 { .. }
            | Kind::Complzss
            | Kind::LzsShannonFano
            | Kind::Phrases => true,
            _ => false,
        }
    }

    /// The format whose magic bytes `start` begins with: `lz4`, `szdd`, `complzss` or `z`. Eight bytes are
    /// enough to tell.
    pub fn detect(start: &[u8]) -> Option<Self> {
        let word = start.first_chunk().map_or(0, |&word| u32::from_le_bytes(word));
        if [lz4::MAGIC, lz4::LEGACY_MAGIC].contains(&word) || word & !15 == lz4::SKIPPABLE_MAGIC {
            return Some(Self::lz4());
        }
        let known: [(&[u8], Kind); 4] = [
            (&SZDD_MAGIC, Kind::Szdd),
            (&QBASIC_MAGIC, Kind::Szdd),
            (&COMPLZSS_MAGIC, Kind::Complzss),
            (&Z_MAGIC, Kind::Z { max_bits: 16 }),
        ];
        known.into_iter().find(|(magic, _)| start.starts_with(magic)).map(|(_, kind)| Self(kind))
    }

    /// Its name, without parameters.
    pub fn name(self) -> &'static str {
        self.labels().0
    }

    /// The usual ending of its files' names, without the dot.
    pub fn extension(self) -> &'static str {
        self.labels().1
    }

    fn labels(self) -> (&'static str, &'static str) {
        match self.0 {
            Kind::Lzs(_) => ("lzs", "lzs"),
            Kind::LzsShannonFano => ("lzs-sf", "lzsf"),
            Kind::Jlzss { .. } => ("jlzss", "jlzss"),
            Kind::Z78 => ("z78", "z78"),
            Kind::Okumura { .. } => ("okumura", "lzss"),
            Kind::Szdd => ("szdd", "szdd"),
            Kind::Complzss => ("complzss", "complzss"),
            Kind::OkumuraBits { .. } => ("okumura-bits", "lzss"),
            Kind::Heatshrink { .. } => ("heatshrink", "hs"),
            Kind::Lz10 { .. } => ("lz10", "lz10"),
            Kind::ArduinoOta { .. } => ("arduino-ota", "ota"),
            Kind::Z { .. } => ("z", "Z"),
            Kind::Phrases => ("phrases", "phrases"),
            Kind::Lz4(Container::Bare) => ("lz4-block", "lz4b"),
            Kind::Lz4(_) => ("lz4", "lz4"),
        }
    }
}
