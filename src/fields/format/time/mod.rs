//! Dates and times: a text of fixed length, in which some places count up as the digits of a number do.

mod find;
mod print;

pub(super) use print::Texts;

use super::{POWERS_OF_TEN, Parsing};
use crate::Damage;
use crate::fields::Span;
use crate::fields::varint::{put_bytes, put_varint, take_bytes, take_within};
use crate::options::Version;
use crate::util::buffer::Buffer;
use crate::util::cpu::{dispatch, equal_places};

const MAX_LEN: usize = 48;
/// Version 3 allows one less.
const MAX_COMPONENTS: usize = 8;
const MAX_COMPONENT_DIGITS: usize = 9;
/// The components that are parsed for every value. The others are parsed only if their text has changed.
const FAST_COMPONENTS: usize = 2;

const MONTHS: [[u8; 3]; 12] = [
    *b"Jan", *b"Feb", *b"Mar", *b"Apr", *b"May", *b"Jun", *b"Jul", *b"Aug", *b"Sep", *b"Oct",
    *b"Nov", *b"Dec",
];

const WEEKDAYS: [[u8; 3]; 7] = [*b"Mon", *b"Tue", *b"Wed", *b"Thu", *b"Fri", *b"Sat", *b"Sun"];

/// It knows no calendar: each month has 31 days, and any day may be a Monday.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::fields) struct TimeFormat {
    text: [u8; MAX_LEN],
    len: u8,
    /// The fastest first.
    components: [Component; MAX_COMPONENTS],
    count: u8,
}

/// The seconds, the month or the like.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Component {
    place: u8,
    /// With 0 it shows a name.
    digits: u8,
    /// What it shows first: 0 or 1.
    first: u8,
    style: Style,
    radix: u32,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Style {
    /// Digits with leading zeros, or the name of a month.
    #[default]
    Usual,
    /// Two digits with a leading space, or the name of a weekday.
    Other,
}

impl Component {
    fn names(self) -> &'static [[u8; 3]] {
        if self.style == Style::Usual { &MONTHS } else { &WEEKDAYS }
    }

    fn is_weekday(self) -> bool {
        self.digits == 0 && self.style == Style::Other
    }

    fn len(self) -> usize {
        if self.digits == 0 { 3 } else { self.digits.into() }
    }
}

impl TimeFormat {
    /// The format of the dates or times among the `polled` values, if there are any.
    pub fn find(polled: &[&[u8]], version: Version) -> Option<Self> {
        let mut models = polled.iter().skip(polled.len() / 2).step_by(polled.len() / 4 + 1);
        models.find_map(|model| find::format_of(model, polled, version))
    }

    pub fn since(&self) -> Version {
        let is_usual = self.components().iter().all(|component| component.style == Style::Usual);
        if is_usual && usize::from(self.count) < MAX_COMPONENTS {
            Version::Three
        } else {
            Version::Four
        }
    }

    pub(super) fn len(&self) -> usize {
        self.len.into()
    }

    pub(super) fn components(&self) -> &[Component] {
        &self.components[..self.count.into()]
    }

    pub(super) fn parse(&self, text: &[u8], column: Parsing<'_>) {
        dispatch!(move {
            let mut parser = Parser::new(self);
            column.each(#[inline(always)] |value| parser.parse(text, value))
        })
    }

    pub fn write(&self, out: &mut Buffer) {
        put_bytes(&self.text[..self.len()], out);
        put_varint(self.count.into(), out);
        for &Component { place, digits, first, style, radix } in self.components() {
            out.extend(&[digits, place, first + 2 * style as u8]);
            put_varint(radix.into(), out);
        }
    }

    pub fn read(layout: &mut &[u8]) -> Result<Self, Damage> {
        let bytes = take_bytes(layout, "the length of a time format", MAX_LEN)?;
        let (mut text, mut components) = ([0; MAX_LEN], [Component::default(); MAX_COMPONENTS]);
        text[..bytes.len()].copy_from_slice(bytes);
        let (count, mut covered) =
            (take_within(layout, "the number of components", 1..=MAX_COMPONENTS)?, 0u64);
        for component in &mut components[..count] {
            component.digits =
                take_within(layout, "the digits of a component", 0..=MAX_COMPONENT_DIGITS)? as u8;
            let place = take_within(layout, "the place of a component", 0..=MAX_LEN)?;
            let places = ((1 << component.len()) - 1) << place;
            if place + component.len() > bytes.len() || covered & places != 0 {
                return Err(Damage::field("the place of a component", place));
            }
            let start = take_within(layout, "the start of a component", 0..=3)?;
            let first = start % 2;
            component.style = [Style::Usual, Style::Other][start / 2];
            let shown = match (component.digits, start) {
                (0, 0 | 2) => component.names().len(),
                (2, _) | (1.., 0 | 1) => POWERS_OF_TEN[component.len()] as usize,
                _ => return Err(Damage::field("the start of a component", start)),
            };
            component.radix =
                take_within(layout, "the radix of a component", 1..=shown - first)? as u32;
            (component.place, component.first, covered) =
                (place as u8, first as u8, covered | places);
        }
        Ok(Self { text, len: bytes.len() as u8, components, count: count as u8 })
    }
}

struct Parser<'a> {
    format: &'a TimeFormat,
    /// A bit for each place that no component covers, and for each that no fast one does.
    fixed: u64,
    steady: u64,
    /// The last value that was a time, and what its slow components stand for.
    last: [u8; MAX_LEN],
    slow: Option<u64>,
}

impl<'a> Parser<'a> {
    #[inline(always)]
    fn new(format: &'a TimeFormat) -> Self {
        let places = |components: &[Component]| {
            components
                .iter()
                .fold(0, |all, component| all | ((1u64 << component.len()) - 1) << component.place)
        };
        let (all, components) = ((1 << format.len) - 1, format.components());
        let steady = all & !places(&components[..components.len().min(FAST_COMPONENTS)]);
        Self { format, fixed: all & !places(components), steady, last: format.text, slow: None }
    }

    #[inline(always)]
    fn parse(&mut self, text: &[u8], value: Span) -> Option<u64> {
        if value.len() != usize::from(self.format.len) {
            return None;
        }
        let mut padded = None;
        let bytes: &[u8; MAX_LEN] = text[value.start()..].first_chunk().unwrap_or_else(|| {
            let padded = padded.insert([0; MAX_LEN]);
            padded[..value.len()].copy_from_slice(value.of(text));
            padded
        });
        let mut changed = 0;
        for (index, (new, old)) in
            bytes.as_chunks().0.iter().zip(self.last.as_chunks().0).enumerate()
        {
            changed |= u64::from(equal_places(new, old) ^ 0xFFFF) << (16 * index);
        }
        let components = self.format.components();
        let (fast, slow) = components.split_at(components.len().min(FAST_COMPONENTS));
        let slow = match self.slow {
            Some(known) if changed & self.steady == 0 => known,
            _ if changed & self.fixed != 0 => return None,
            _ => {
                let slow = add_up(slow, 0, bytes)?;
                (self.last, self.slow) = (*bytes, Some(slow));
                slow
            }
        };
        add_up(fast, slow, bytes)
    }
}

/// The integer for what `components` show in `bytes`, after the integer of the `slower` ones.
#[inline(always)]
fn add_up(components: &[Component], mut slower: u64, bytes: &[u8; MAX_LEN]) -> Option<u64> {
    for &component in components.iter().rev() {
        let step = shown(component, bytes)?
            .checked_sub(component.first.into())
            .filter(|&step| step < component.radix)?;
        slower = slower.checked_mul(component.radix.into())?.checked_add(step.into())?;
    }
    Some(slower)
}

#[inline(always)]
fn shown(component: Component, bytes: &[u8]) -> Option<u32> {
    let digit = |byte: u8| Some(u32::from(byte.wrapping_sub(b'0'))).filter(|&digit| digit < 10);
    match (
        component.digits,
        bytes.get(component.place.into()..usize::from(component.place) + component.len())?,
    ) {
        (0, name) => {
            component.names().iter().position(|known| known == name).map(|index| index as u32)
        }
        (_, &[tens @ (b' ' | b'0'), ones]) if component.style == Style::Other => {
            digit(ones).filter(|_| tens == b' ')
        }
        (_, &[tens, ones]) => Some(10 * digit(tens)? + digit(ones)?),
        (_, digits) => digits.iter().try_fold(0, |value, &byte| Some(10 * value + digit(byte)?)),
    }
}

#[cfg(test)]
mod tests {
    use super::super::Format;
    use super::super::testing::{bytes, parsed, printed, round_trip};
    use super::*;

    #[test]
    fn times_count_up_in_their_fastest_component() {
        let columns: [(&[&str], i64); 7] = [
            (&["Jul  9 23:59:59", "Jul 10 00:00:01"], 2),
            (&["Sun Dec  4 07:04:27.5 2005", "Sun Dec  4 07:05:27.6 2005"], 601),
            (&["2024-03-31 23:59:59", "2024-04-01 00:00:00"], 1),
            (&["12:00:59,998", "12:01:00,003"], 5),
            (&["[31/Dec/2019:23:59:58 +0000]", "[01/Jan/2020:00:00:00 +0000]"], 2),
            (&["2024-01-05T10:00:00.123456789Z", "2024-01-05T10:00:09.123456790Z"], 9_000_000_001),
            (&["2024-02-28", "2024-03-01"], 4),
        ];
        for (values, step) in columns {
            let (format, mut layout) =
                (TimeFormat::find(&bytes(values), Version::Four).unwrap(), Buffer::default());
            let integers = round_trip(&Format::Time(format), values);
            assert_eq!(integers[1] - integers[0], step, "{values:?}");
            format.write(&mut layout);
            assert!(TimeFormat::read(&mut &layout[..]) == Ok(format));
        }
    }

    #[test]
    fn a_batch_of_any_range_prints_as_its_values_do_alone() {
        let format = Format::Time(
            TimeFormat::find(&[b"2024-01-05 10:00:00.123456"], Version::Four).unwrap(),
        );
        for bits in 0..64 {
            let spread = |index: u64| index.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (63 - bits);
            let integers: alloc::vec::Vec<_> =
                (0..40).map(|index| spread(index).wrapping_add(1 << 55)).collect();
            for (text, integer) in printed(&format, &integers).iter().zip(&integers) {
                assert_eq!(*text, printed(&format, &[*integer])[0]);
                assert!(bits > 50 || parsed(&format, text) == Some(*integer));
            }
        }
    }

    #[test]
    fn what_no_clock_shows_is_an_exception() {
        let format =
            Format::Time(TimeFormat::find(&[b"2024-01-05 10:00:00"], Version::Four).unwrap());
        for text in
            ["2024-01-05 10:00:60", "2024-00-05 10:00:00", "2024-01-05T10:00:00", "2024-01-05"]
        {
            assert_eq!(parsed(&format, text), None, "{text}");
        }
    }
}
