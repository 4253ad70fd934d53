//! Numbers, times and floats: from text to integers, and back.
//!
//! A value has a format only if printing its integer gives back exactly its bytes.

mod decimal;
mod float;
mod hexadecimal;
mod number;
mod time;

pub(super) use float::{DETAIL_BITS, FloatFormat};
pub(super) use number::NumberFormat;
pub(super) use time::TimeFormat;

use alloc::vec::Vec;

use super::Span;
use crate::util::cpu::{dispatch, rarely};
use number::Radix;

/// The most integers that are printed together. Their digits stay in the first-level cache.
pub(super) const BATCH_LEN: usize = 128;
/// The most that printing one value touches.
pub(super) const ROOM: usize = 176;
/// The most that it writes beyond the value's end.
pub(super) const OVERRUN: usize = 48;
/// The values from all over a column that decide its format.
pub(super) const POLLED: usize = 24;

pub(super) const POWERS_OF_TEN: [u64; 20] = {
    let (mut powers, mut index) = ([1; 20], 1);
    while index < powers.len() {
        powers[index] = 10 * powers[index - 1];
        index += 1;
    }
    powers
};

/// A word with 1 in each byte, and one with the digit 0 in each.
const ONES: u64 = u64::MAX / 255;
const ZEROS: u64 = b'0' as u64 * ONES;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Format {
    Number(NumberFormat),
    Time(TimeFormat),
    Float(FloatFormat),
}

/// Integers of two columns can be compared if they count in the same unit.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Unit {
    Decimal { scale: u8 },
    Time { components: u8 },
    Float,
}

/// The least and the greatest of some integers, taken as signed.
#[derive(Clone, Copy)]
pub(super) struct Bounds {
    pub least: i64,
    pub greatest: i64,
}

impl Bounds {
    #[inline(always)]
    pub fn of(integers: &[u64]) -> Self {
        let widened = |Self { least, greatest }, integer: &u64| Self {
            least: least.min(integer.cast_signed()),
            greatest: greatest.max(integer.cast_signed()),
        };
        integers.iter().fold(Self { least: i64::MAX, greatest: i64::MIN }, widened)
    }
}

/// Where the values of a batch are printed to.
pub(super) trait Sink {
    /// Gives `print` each item in turn, and the room for its text. It returns the length of that.
    fn put_each<T>(
        self,
        items: impl Iterator<Item = T>,
        print: impl FnMut(T, &mut [u8; ROOM]) -> usize,
    );
}

/// What printing a batch works in.
#[derive(Default)]
pub(super) struct Scratch {
    digits: decimal::Digits,
    times: time::Texts,
}

impl Format {
    pub fn unit(&self) -> Unit {
        match self {
            Self::Number(number) => Unit::Decimal { scale: number.scale },
            Self::Float(_) => Unit::Float,
            Self::Time(time) => Unit::Time { components: time.components().len() as u8 },
        }
    }

    /// Fills `integers` for the `values` in `text`. Those in another format get 0, and their places are
    /// added to the `exceptions`, which has the memory for them.
    pub fn parse(
        &self,
        text: &[u8],
        values: &[Span],
        integers: &mut [u64],
        exceptions: &mut Vec<u32>,
    ) {
        let column = Parsing { values, integers, exceptions };
        match self {
            Self::Float(float) => float.parse(text, column),
            Self::Time(time) => time.parse(text, column),
            Self::Number(number) if number.radix == Radix::Decimal => {
                decimal::parse(number, text, column)
            }
            Self::Number(number) => hexadecimal::parse(number, text, column),
        }
    }

    /// An upper bound on the text of an integer within `bounds`.
    pub fn longest(&self, bounds: Bounds) -> usize {
        match self {
            Self::Float(_) => float::MAX_LEN,
            Self::Time(time) => time.len(),
            Self::Number(number) if number.radix == Radix::Decimal => {
                decimal::longest(number, bounds)
            }
            Self::Number(number) => number.affixes_len() + hexadecimal::MAX_DIGITS,
        }
    }

    /// Prints up to [`BATCH_LEN`] `integers`, which lie within `bounds`.
    pub fn print(&self, integers: &[u64], bounds: Bounds, scratch: &mut Scratch, sink: impl Sink) {
        match self {
            Self::Float(float) => float.print(integers, &mut scratch.digits, sink),
            Self::Time(time) => time.print(integers, &mut scratch.times, sink),
            Self::Number(number) if number.radix == Radix::Decimal => {
                decimal::print(number, integers, bounds, &mut scratch.digits, sink)
            }
            Self::Number(number) => dispatch!(move hexadecimal::print(number, integers, sink)),
        }
    }
}

/// A column on its way from text to integers.
struct Parsing<'a> {
    values: &'a [Span],
    integers: &'a mut [u64],
    exceptions: &'a mut Vec<u32>,
}

impl Parsing<'_> {
    #[inline(always)]
    fn each(self, mut parse: impl FnMut(Span) -> Option<u64>) {
        for (place, (&value, integer)) in self.values.iter().zip(self.integers).enumerate() {
            *integer = parse(value).unwrap_or_else(|| {
                rarely();
                self.exceptions.push(place as u32);
                0
            });
        }
    }
}

#[cfg(test)]
mod testing {
    use super::*;
    use alloc::string::String;

    impl Sink for &mut Vec<String> {
        fn put_each<T>(
            self,
            items: impl Iterator<Item = T>,
            mut print: impl FnMut(T, &mut [u8; ROOM]) -> usize,
        ) {
            for item in items {
                let mut room = [0xFF; ROOM];
                let len = print(item, &mut room);
                assert!(room[len + OVERRUN..].iter().all(|&byte| byte == 0xFF));
                self.push(String::from_utf8(room[..len].to_vec()).unwrap());
            }
        }
    }

    pub fn printed(format: &Format, integers: &[u64]) -> Vec<String> {
        let (mut texts, bounds) = (Vec::new(), Bounds::of(integers));
        format.print(integers, bounds, &mut Scratch::default(), &mut texts);
        assert!(texts.iter().all(|text| text.len() <= format.longest(bounds)));
        texts
    }

    pub fn parsed(format: &Format, value: &str) -> Option<u64> {
        let (mut integer, mut exceptions) = ([0], Vec::new());
        format.parse(value.as_bytes(), &[Span::new(0, value.len())], &mut integer, &mut exceptions);
        exceptions.is_empty().then_some(integer[0])
    }

    /// The integers of `values`, which must print as they are.
    pub fn round_trip(format: &Format, values: &[&str]) -> Vec<i64> {
        let integers: Vec<_> = values.iter().map(|value| parsed(format, value).unwrap()).collect();
        assert_eq!(printed(format, &integers), values);
        integers.into_iter().map(u64::cast_signed).collect()
    }

    pub fn bytes<'a>(values: &[&'a str]) -> Vec<&'a [u8]> {
        values.iter().map(|value| value.as_bytes()).collect()
    }
}
