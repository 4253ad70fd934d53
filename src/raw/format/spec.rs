//! Formats as text: a name, then optionally a colon and `key=value` pairs between commas.

use core::str::FromStr;

use super::Kind;
use crate::Error;
use crate::raw::lz4::{Container, flag};
use crate::raw::{Format, History};

/// The parameters after a format's name, and what that format allows.
struct Parameters<'a> {
    text: &'a str,
    allowed: &'static str,
}

impl<'a> Parameters<'a> {
    fn refusal(&self) -> Error {
        Error::InvalidSetting { name: "format parameter", allowed: self.allowed }
    }

    /// The value given for each of `keys`. Any other key is refused.
    fn values<const N: usize>(&self, keys: [&str; N]) -> Result<[Option<&'a str>; N], Error> {
        let mut values = [None; N];
        for pair in self.text.split(',').filter(|pair| !pair.is_empty()) {
            let (key, value) = pair.split_once('=').ok_or_else(|| self.refusal())?;
            values[keys.iter().position(|&known| known == key).ok_or_else(|| self.refusal())?] =
                Some(value);
        }
        Ok(values)
    }

    /// A decimal number, or a hexadecimal one after `0x`.
    fn number(&self, value: Option<&str>, default: u32) -> Result<u32, Error> {
        let Some(value) = value else { return Ok(default) };
        let (digits, radix) = value.strip_prefix("0x").map_or((value, 10), |digits| (digits, 16));
        u32::from_str_radix(digits, radix).map_err(|_| self.refusal())
    }

    fn numbers<const N: usize>(&self, defaults: [(&str, u32); N]) -> Result<[u32; N], Error> {
        let (values, mut numbers) = (self.values(defaults.map(|(key, _)| key))?, [0; N]);
        for index in 0..N {
            numbers[index] = self.number(values[index], defaults[index].1)?;
        }
        Ok(numbers)
    }
}

fn byte(fill: u32) -> Result<u8, Error> {
    Ok(Error::in_range("fill", fill, 0..=255)? as u8)
}

/// Most of its parameters are words without a value.
fn lz4(given: &Parameters<'_>) -> Result<Container, Error> {
    if given.text == "legacy" {
        return Ok(Container::Legacy);
    }
    let (mut toggled, mut block_len) = (0, 4 << 20);
    for word in given.text.split(',').filter(|word| !word.is_empty()) {
        match word {
            "linked" => toggled |= flag::INDEPENDENT,
            "block-checksums" => toggled |= flag::BLOCK_CHECKSUMS,
            "no-checksum" => toggled |= flag::CONTENT_CHECKSUM,
            "content-size" => toggled |= flag::CONTENT_SIZE,
            _ => {
                let size = word.strip_prefix("block=").ok_or_else(|| given.refusal())?;
                let units = [(['K', 'k'], 10), (['M', 'm'], 20)];
                let scaled = units
                    .into_iter()
                    .find_map(|(unit, shift)| Some((size.strip_suffix(unit)?, shift)));
                let (digits, shift) = scaled.unwrap_or((size, 0));
                block_len = (given.number(Some(digits), 0)? as usize).saturating_mul(1 << shift);
            }
        }
    }
    Container::frame(toggled, block_len)
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(spec: &str) -> Result<Self, Error> {
        let (name, text) = spec.split_once(':').unwrap_or((spec, ""));
        let given = |allowed| Parameters { text, allowed };
        let plain = |format| given("this format has none").values([]).map(|[]| format);
        match name {
            "lzs" => {
                let given = given("lzs has history=kept or history=cleared");
                match given.values(["history"])? {
                    [None | Some("kept")] => Ok(Self::lzs(History::Kept)),
                    [Some("cleared")] => Ok(Self::lzs(History::Cleared)),
                    _ => Err(given.refusal()),
                }
            }
            "jlzss" => {
                let given =
                    given("jlzss has the numbers w, l and m, and filter=none, mtf or delta");
                let [w, l, m, filter] = given.values(["w", "l", "m", "filter"])?;
                let filter = filter
                    .filter(|&name| name != "none")
                    .map(str::parse)
                    .transpose()
                    .map_err(|_| given.refusal())?;
                Self::jlzss(given.number(w, 11)?, given.number(l, 5)?, given.number(m, 3)?, filter)
            }
            "okumura" => {
                let [fill, start] = given("okumura has the numbers fill and start")
                    .numbers([("fill", 0x20), ("start", 4078)])?;
                Self::okumura(byte(fill)?, start as usize)
            }
            "okumura-bits" => {
                let given = given("okumura-bits has the numbers ei, ej, p and fill");
                let [ei, ej, p, fill] =
                    given.numbers([("ei", 11), ("ej", 4), ("p", 1), ("fill", 0x20)])?;
                Self::okumura_bits(ei, ej, p, byte(fill)?)
            }
            "heatshrink" => {
                let [w, l] =
                    given("heatshrink has the numbers w and l").numbers([("w", 11), ("l", 4)])?;
                Self::heatshrink(w, l)
            }
            "lz10" => {
                let [min_distance, align] = given("lz10 has the numbers min-distance and align")
                    .numbers([("min-distance", 1), ("align", 1)])?;
                Self::lz10(min_distance as usize)?.aligned(align as usize)
            }
            "arduino-ota" => {
                let [magic] = given("arduino-ota has the number magic").numbers([("magic", 0)])?;
                Ok(Self::arduino_ota(magic))
            }
            "z" => Self::z(given("z has the number b").numbers([("b", 16)])?[0]),
            "lz4" => {
                let allowed = "lz4 has block=SIZE, linked, block-checksums, no-checksum and content-size; or legacy alone";
                lz4(&given(allowed)).map(|container| Self(Kind::Lz4(container)))
            }
            "lz4-block" => plain(Self::lz4_block()),
            "lzs-sf" => plain(Self::lzs_shannon_fano()),
            "z78" => plain(Self::z78()),
            "szdd" => plain(Self::szdd()),
            "complzss" => plain(Self::complzss()),
            "phrases" => plain(Self::phrases()),
            _ => Err(Error::InvalidSetting {
                name: "format",
                allowed: "the formats are lz4, lz4-block, lzs, lzs-sf, jlzss, z78, okumura, szdd, complzss, okumura-bits, \
                          heatshrink, lz10, arduino-ota, z and phrases",
            }),
        }
    }
}
