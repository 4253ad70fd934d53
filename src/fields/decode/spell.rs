//! From integers back to their text.

use core::hint::select_unpredictable;

use crate::fields::Span;
use crate::fields::recipe::{
    MAX_PICTURE_LEN, MONTHS, Number, POWERS_OF_TEN, Picture, Radix, Spelling, Wheel,
};
use crate::util::cpu::dispatch;

/// The most that one value takes, with what its wide stores write beyond it.
pub(super) const ROOM: usize = 136;
const ZEROS: u64 = u64::from_le_bytes([b'0'; 8]);

/// Spells `integers` into `out`, which lies at `origin` in the text and has [`ROOM`] for each. Returns
/// the length.
pub(super) fn spell(
    spelling: &Spelling,
    integers: &[u64],
    spans: &mut [Span],
    out: &mut [u8],
    origin: usize,
) -> usize {
    match spelling {
        Spelling::Time(picture) => dispatch!(move {
            let mut clock = Clock::new(picture);
            each(integers, spans, out, origin, #[inline(always)] |integer, room| clock.spell(integer, room))
        }),
        Spelling::Number(number) if number.radix != Radix::Decimal => {
            each(integers, spans, out, origin, |integer, room| hexadecimal(number, integer, room))
        }
        Spelling::Number(number) if number.scale == 0 && number.width == 0 => dispatch!(move {
            let whole = Number { scale: 0, min_fraction: 0, width: 0, ..*number };
            each(integers, spans, out, origin, #[inline(always)] |integer, room| decimal(&whole, integer, room))
        }),
        &Spelling::Number(number) => dispatch!(move {
            each(integers, spans, out, origin, #[inline(always)] |integer, room| decimal(&number, integer, room))
        }),
    }
}

#[inline(always)]
fn each(
    integers: &[u64],
    spans: &mut [Span],
    out: &mut [u8],
    origin: usize,
    mut spell: impl FnMut(u64, &mut [u8; ROOM]) -> usize,
) -> usize {
    let mut at = 0;
    for (&integer, span) in integers.iter().zip(spans) {
        let len = spell(integer, out[at..].first_chunk_mut().expect("each value has its room"));
        *span = Span { start: (origin + at) as u32, len: len as u32 };
        at += len;
    }
    at
}

/// No value reaches as far as the remainder, which only spares a bounds check.
#[inline(always)]
fn put(room: &mut [u8; ROOM], at: usize, word: u64) {
    room[at % (ROOM - 8)..][..8].copy_from_slice(&word.to_le_bytes());
}

/// The eight decimal digits of `value`, one in each byte and the first in the lowest. Each step halves
/// all the numbers in the word at once, dividing by a multiplication.
#[inline(always)]
fn eight_digits(value: u64) -> u64 {
    let high = u64::from(value as u32 / 10_000);
    let fours = high | (value - high * 10_000) << 32;
    let high = ((fours * 10_486) >> 20) & 0x7F_0000_007F;
    let pairs = high | (fours - high * 100) << 16;
    let high = ((pairs * 103) >> 10) & 0x000F_000F_000F_000F;
    high | (pairs - high * 10) << 8
}

/// Writes `value` with at least `min_digits`, and returns where it ends.
#[inline(always)]
fn put_digits(room: &mut [u8; ROOM], mut at: usize, value: u64, min_digits: usize) -> usize {
    const GROUP: u64 = POWERS_OF_TEN[8];
    let mut leading = |value: u64, least: usize| {
        let digits = eight_digits(value);
        let len = least.max(8 - digits.trailing_zeros() as usize / 8);
        put(room, at, (digits | ZEROS).wrapping_shr(64 - 8 * len as u32));
        at += len;
    };
    if value < GROUP && min_digits <= 8 {
        leading(value, min_digits);
        return at;
    }
    let (high, low) = (value / GROUP, value % GROUP);
    if high < GROUP && min_digits <= 16 {
        leading(high, min_digits.saturating_sub(8));
    } else {
        leading(high / GROUP, min_digits.saturating_sub(16));
        put(room, at, eight_digits(high % GROUP) | ZEROS);
        at += 8;
    }
    put(room, at, eight_digits(low) | ZEROS);
    at + 8
}

#[inline(always)]
fn decimal(number: &Number, integer: u64, room: &mut [u8; ROOM]) -> usize {
    let &Number { prefix, suffix, width, min_digits, scale, min_fraction, point, .. } = number;
    let (sign_len, magnitude) = ((integer >> 63) as usize, integer.cast_signed().unsigned_abs());
    put(room, 0, prefix.word);
    let mut at = prefix.len;
    if magnitude < POWERS_OF_TEN[8] && min_digits + scale <= 8 && width <= 16 {
        // All digits are in one word.
        let digits = eight_digits(magnitude);
        let whole_len = (8 - digits.trailing_zeros() as usize / 8).max(min_digits + scale) - scale;
        let fraction_len =
            scale.saturating_sub(digits.leading_zeros() as usize / 8).max(min_fraction);
        let tail_len = select_unpredictable(fraction_len > 0, fraction_len + 1, 0);
        if width > 0 {
            put(room, at, u64::from_le_bytes([b' '; 8]));
            put(room, at + 8, u64::from_le_bytes([b' '; 8]));
            at += width.saturating_sub(sign_len + whole_len + tail_len);
        }
        put(room, at, b'-'.into());
        at += sign_len;
        put(room, at, (digits | ZEROS).wrapping_shr(64 - 8 * (whole_len + scale) as u32));
        at += whole_len;
        if scale > 0 {
            put(room, at, point.into());
            put(room, at + 1, (digits | ZEROS) >> (64 - 8 * scale));
            at += tail_len;
        }
    } else {
        put(room, at, b'-'.into());
        let unit = POWERS_OF_TEN[scale];
        at = put_digits(room, at + sign_len, magnitude / unit, min_digits);
        if scale > 0 {
            put(room, at, point.into());
            let shortest = at + 1 + min_fraction;
            at = put_digits(room, at + 1, magnitude % unit, scale);
            while at > shortest && room[at - 1] == b'0' {
                at -= 1;
            }
            at -= usize::from(at == shortest && min_fraction == 0);
        }
        if let padding @ 1.. = width.saturating_sub(at - prefix.len) {
            room.copy_within(prefix.len..at, prefix.len + padding);
            room[prefix.len..][..padding].fill(b' ');
            at += padding;
        }
    }
    put(room, at, suffix.word);
    at + suffix.len
}

#[inline(always)]
fn hexadecimal(number: &Number, integer: u64, room: &mut [u8; ROOM]) -> usize {
    const ONES: u64 = u64::MAX / 255;
    let to_letter = if number.radix == Radix::LowerHex { b'a' } else { b'A' } - b'9' - 1;
    let eight = |half: u64| {
        let pairs = (half | half << 16) & 0xFFFF_0000_FFFF;
        let bytes = (pairs | pairs << 8) & 0x00FF_00FF_00FF_00FF;
        let nibbles = ((bytes | bytes << 4) & (15 * ONES)).swap_bytes();
        nibbles + ZEROS + ((nibbles + 6 * ONES) >> 4 & ONES) * u64::from(to_letter)
    };
    let len = number.min_digits.max(16 - integer.leading_zeros() as usize / 4);
    let (aligned, at) = (integer.wrapping_shl(64 - 4 * len as u32), number.prefix.len);
    put(room, 0, number.prefix.word);
    put(room, at, eight(aligned >> 32));
    put(room, at + 8, eight(aligned & 0xFFFF_FFFF));
    put(room, at + len, number.suffix.word);
    at + len + number.suffix.len
}

/// A picture as it was last shown. Its slow wheels are worked out again only when they move.
struct Clock<'a> {
    picture: &'a Picture,
    /// It shows the slow wheels for the `period` integers from `start` on.
    text: [u8; MAX_PICTURE_LEN],
    start: Option<u64>,
    period: u64,
}

/// So many wheels are written for every value. Seconds and their fraction change all the time.
const FAST_WHEELS: usize = 2;

impl<'a> Clock<'a> {
    #[inline(always)]
    fn new(picture: &'a Picture) -> Self {
        let period =
            picture.wheels().iter().take(FAST_WHEELS).map(|wheel| u64::from(wheel.radix)).product();
        Self { picture, text: picture.text, start: None, period }
    }

    #[inline(always)]
    fn spell(&mut self, integer: u64, room: &mut [u8; ROOM]) -> usize {
        let wheels = self.picture.wheels();
        let (fast, slow) = wheels.split_at(wheels.len().min(FAST_WHEELS));
        let steps = self
            .start
            .and_then(|start| integer.checked_sub(start))
            .filter(|&steps| steps < self.period);
        let steps = steps.unwrap_or_else(|| {
            slow.iter().fold(integer / self.period, |rest, wheel| {
                show(wheel, rest % u64::from(wheel.radix), &mut self.text);
                rest / u64::from(wheel.radix)
            });
            self.start = Some(integer - integer % self.period);
            integer % self.period
        });
        room[..MAX_PICTURE_LEN].copy_from_slice(&self.text);
        match fast {
            [first, second] => {
                show(first, steps % u64::from(first.radix), room);
                show(second, steps / u64::from(first.radix), room);
            }
            _ => show(&fast[0], steps, room),
        }
        self.picture.len.into()
    }
}

#[inline(always)]
fn show(wheel: &Wheel, step: u64, text: &mut [u8]) {
    let (shown, place) = (step as u32 + u32::from(wheel.first), usize::from(wheel.place));
    match wheel.digits {
        0 => text[place..][..3].copy_from_slice(&MONTHS[shown as usize]),
        2 => text[place..][..2]
            .copy_from_slice(&[b'0' + (shown / 10) as u8, b'0' + (shown % 10) as u8]),
        _ => {
            text[place..][..wheel.len()].iter_mut().rev().fold(shown, |rest, digit| {
                *digit = b'0' + (rest % 10) as u8;
                rest / 10
            });
        }
    }
}
