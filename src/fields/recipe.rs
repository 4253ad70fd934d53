//! How a column is stored, and the bytes that say so.

use core::ops::RangeInclusive;

use super::symbol::{unzigzag, zigzag};
use crate::Damage;
use crate::util::buffer::Buffer;

/// The tag of a column that keeps the recipe it had.
pub(super) const SAME: u64 = 0;

pub(super) const MAX_AFFIX_LEN: usize = 8;
pub(super) const MAX_SCALE: usize = 18;
pub(super) const MAX_DIGITS: usize = 20;
pub(super) const MAX_WIDTH: usize = 32;
pub(super) const MAX_PICTURE_LEN: usize = 48;
pub(super) const MAX_WHEELS: usize = 7;
pub(super) const MAX_WHEEL_DIGITS: usize = 9;

pub(super) const MONTHS: [[u8; 3]; 12] = [
    *b"Jan", *b"Feb", *b"Mar", *b"Apr", *b"May", *b"Jun", *b"Jul", *b"Aug", *b"Sep", *b"Oct",
    *b"Nov", *b"Dec",
];

pub(super) const POWERS_OF_TEN: [u64; 20] = {
    let (mut powers, mut index) = ([1; 20], 1);
    while index < powers.len() {
        powers[index] = 10 * powers[index - 1];
        index += 1;
    }
    powers
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Recipe {
    /// Each value in full.
    Text,
    /// Each value as the id of one that came before, or as a new one.
    Dictionary(Context),
    /// The same for templates, whose holes the children fill.
    Templates(Context),
    /// Each value as an integer. Those that cannot be spelled so are exceptions, and go to child 0.
    Integers(Model, Spelling),
}

/// What a value is predicted from. It is expected to be what it was the last time in that context.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Context {
    /// There is only one context, so a value is expected to repeat the one before.
    Single,
    /// The value before, so a value is expected to be that one's usual successor. Only for ids.
    Previous,
    /// The value at the same place in another column: so many back, among those that have integers.
    Column(usize),
}

/// `integer = reference + previous + base + divisor * residual`, with wrapping.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Model {
    /// So many columns back.
    pub reference: Option<usize>,
    /// In this context, the integer before, less its reference.
    pub previous: Option<Context>,
    pub base: u64,
    pub divisor: u64,
    pub residuals: Residuals,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Residuals {
    Unsigned,
    Zigzag,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Spelling {
    Number(Number),
    Time(Picture),
}

/// `prefix`, spaces up to `width`, a minus, digits, and `suffix`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Number {
    pub prefix: Affix,
    pub suffix: Affix,
    pub radix: Radix,
    /// The least that spaces, sign, digits and point take together.
    pub width: usize,
    /// The whole part has leading zeros up to this many digits.
    pub min_digits: usize,
    /// So many of the integer's decimal digits follow the point.
    pub scale: usize,
    /// Trailing zeros among those are left out down to this many digits, and with the last the point.
    pub min_fraction: usize,
    pub point: u8,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Radix {
    Decimal,
    /// Hexadecimal numbers have no sign, no spaces and no fraction.
    LowerHex,
    UpperHex,
}

/// A few bytes, the first in the lowest place.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Affix {
    pub word: u64,
    pub len: usize,
}

impl Affix {
    pub fn new(bytes: &[u8]) -> Option<Self> {
        let word = bytes.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte));
        (bytes.len() <= MAX_AFFIX_LEN).then_some(Self { word, len: bytes.len() })
    }
}

/// A text of fixed length in which some places turn like the wheels of a counter. It knows no
/// calendar: each month has 31 days.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Picture {
    pub text: [u8; MAX_PICTURE_LEN],
    pub len: u8,
    /// The fastest first.
    pub wheels: [Wheel; MAX_WHEELS],
    pub wheel_count: u8,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Wheel {
    pub place: u8,
    /// With 0 it shows the name of a month.
    pub digits: u8,
    /// What it shows first: 0 or 1.
    pub first: u8,
    pub radix: u32,
}

impl Wheel {
    pub fn len(self) -> usize {
        if self.digits == 0 { 3 } else { self.digits.into() }
    }
}

impl Picture {
    pub fn wheels(&self) -> &[Wheel] {
        &self.wheels[..self.wheel_count.into()]
    }
}

#[inline]
pub(crate) fn put_varint(mut value: u64, out: &mut Buffer) {
    let (room, mut len) = (out.spare(10), 0);
    while value >= 0x80 {
        (room[len], value, len) = (value as u8 | 0x80, value >> 7, len + 1);
    }
    room[len] = value as u8;
    out.advance(len + 1);
}

/// Takes up to ten bytes. Bits beyond 64 are dropped.
#[inline]
pub(crate) fn take_varint(bytes: &mut &[u8]) -> Result<u64, Damage> {
    let mut value = 0;
    for shift in (0..64).step_by(7) {
        let &byte = bytes.split_off_first().ok_or(Damage::Payload)?;
        value |= u64::from(byte & 0x7F) << shift;
        if byte < 0x80 {
            return Ok(value);
        }
    }
    Err(Damage::field("a varint of this length", value))
}

pub(crate) fn take_within(
    bytes: &mut &[u8],
    name: &'static str,
    range: RangeInclusive<usize>,
) -> Result<usize, Damage> {
    let value = take_varint(bytes)?;
    usize::try_from(value)
        .ok()
        .filter(|value| range.contains(value))
        .ok_or(Damage::field(name, value))
}

fn take_bytes<'a>(
    layout: &mut &'a [u8],
    name: &'static str,
    most: usize,
) -> Result<&'a [u8], Damage> {
    let len = take_within(layout, name, 0..=most)?;
    layout.split_off(..len).ok_or(Damage::Payload)
}

fn put_bytes(bytes: &[u8], out: &mut Buffer) {
    put_varint(bytes.len() as u64, out);
    out.extend(bytes);
}

impl Context {
    fn number(self) -> u64 {
        match self {
            Self::Single => 0,
            Self::Previous => 1,
            Self::Column(back) => back as u64 + 1,
        }
    }

    fn numbered(number: usize) -> Self {
        match number {
            0 => Self::Single,
            1 => Self::Previous,
            _ => Self::Column(number - 1),
        }
    }
}

impl Recipe {
    pub fn kind(&self) -> u64 {
        match self {
            Self::Text => 1,
            Self::Dictionary(_) => 2,
            Self::Templates(_) => 3,
            Self::Integers(_, Spelling::Number(_)) => 4,
            Self::Integers(_, Spelling::Time(_)) => 5,
        }
    }

    /// Writes what follows the kind. The spelling comes first, since it is often like an earlier one.
    pub fn write(&self, out: &mut Buffer) {
        let (model, spelling) = match self {
            Self::Text => return,
            Self::Dictionary(context) | Self::Templates(context) => {
                return put_varint(context.number(), out);
            }
            Self::Integers(model, spelling) => (model, spelling),
        };
        match spelling {
            Spelling::Number(number) => {
                for affix in [number.prefix, number.suffix] {
                    put_bytes(&affix.word.to_le_bytes()[..affix.len], out);
                }
                let Number { radix, width, min_digits, scale, min_fraction, point, .. } = *number;
                for field in [radix as usize, min_digits, width, scale, min_fraction, point.into()]
                {
                    put_varint(field as u64, out);
                }
            }
            Spelling::Time(picture) => {
                put_bytes(&picture.text[..picture.len.into()], out);
                put_varint(picture.wheel_count.into(), out);
                for &Wheel { place, digits, first, radix } in picture.wheels() {
                    for field in [digits.into(), place.into(), first.into(), radix.into()] {
                        put_varint(field, out);
                    }
                }
            }
        }
        let previous = model.previous.map_or(0, |context| context.number().max(1));
        let reference = model.reference.unwrap_or(0) as u64;
        for field in
            [model.divisor, reference, previous, model.residuals as u64, zigzag(model.base)]
        {
            put_varint(field, out);
        }
    }

    pub fn read(kind: u64, layout: &mut &[u8]) -> Result<Self, Damage> {
        let distance =
            |layout: &mut &[u8]| take_within(layout, "a context", 0..=super::MAX_COLUMNS + 2);
        let spelling = match kind {
            1 => return Ok(Self::Text),
            2 => return Ok(Self::Dictionary(Context::numbered(distance(layout)?))),
            3 => return Ok(Self::Templates(Context::numbered(distance(layout)?))),
            4 => Spelling::Number(Number::read(layout)?),
            5 => Spelling::Time(Picture::read(layout)?),
            _ => return Err(Damage::field("the kind of a column", kind)),
        };
        let model = Model {
            divisor: take_varint(layout)?,
            reference: Some(distance(layout)?).filter(|&back| back > 0),
            previous: match distance(layout)? {
                0 => None,
                1 => Some(Context::Single),
                number => Some(Context::numbered(number)),
            },
            residuals: [Residuals::Unsigned, Residuals::Zigzag]
                [take_within(layout, "a sign", 0..=1)?],
            base: unzigzag(take_varint(layout)?),
        };
        Ok(Self::Integers(model, spelling))
    }
}

impl Number {
    fn read(layout: &mut &[u8]) -> Result<Self, Damage> {
        let mut affix =
            || take_bytes(layout, "the length of an affix", MAX_AFFIX_LEN).map(Affix::new);
        let (prefix, suffix) = (affix()?.unwrap_or_default(), affix()?.unwrap_or_default());
        let mut field = |name, most| take_within(layout, name, 0..=most);
        let radix = [Radix::Decimal, Radix::LowerHex, Radix::UpperHex][field("a radix", 2)?];
        let is_decimal = radix == Radix::Decimal;
        let min_digits = field("a number of digits", if is_decimal { MAX_DIGITS } else { 16 })?;
        let width = field("a width", if is_decimal { MAX_WIDTH } else { 0 })?;
        let scale = field("a scale", if is_decimal { MAX_SCALE } else { 0 })?;
        let (min_fraction, point) =
            (field("a number of decimals", scale)?, field("a point", 255)? as u8);
        Ok(Self { prefix, suffix, radix, width, min_digits, scale, min_fraction, point })
    }
}

impl Picture {
    fn read(layout: &mut &[u8]) -> Result<Self, Damage> {
        let bytes = take_bytes(layout, "the length of a picture", MAX_PICTURE_LEN)?;
        let (mut text, mut wheels) = ([0; MAX_PICTURE_LEN], [Wheel::default(); MAX_WHEELS]);
        text[..bytes.len()].copy_from_slice(bytes);
        let (count, mut covered) =
            (take_within(layout, "the number of wheels", 1..=MAX_WHEELS)?, 0u64);
        for wheel in &mut wheels[..count] {
            wheel.digits =
                take_within(layout, "the digits of a wheel", 0..=MAX_WHEEL_DIGITS)? as u8;
            let place = take_within(layout, "the place of a wheel", 0..=MAX_PICTURE_LEN)?;
            let places = ((1 << wheel.len()) - 1) << place;
            if place + wheel.len() > bytes.len() || covered & places != 0 {
                return Err(Damage::field("the place of a wheel", place));
            }
            let first =
                take_within(layout, "the start of a wheel", 0..=usize::from(wheel.digits > 0))?;
            let shown =
                if wheel.digits == 0 { MONTHS.len() } else { POWERS_OF_TEN[wheel.len()] as usize };
            wheel.radix = take_within(layout, "the radix of a wheel", 1..=shown - first)? as u32;
            (wheel.place, wheel.first, covered) = (place as u8, first as u8, covered | places);
        }
        Ok(Self { text, len: bytes.len() as u8, wheels, wheel_count: count as u8 })
    }
}
