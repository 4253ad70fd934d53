//! Floats of 32 bits that were printed as floats of 64, as pandas, NumPy and JavaScript do: 0.8547000288963318.
//!
//! Only half of those digits say anything. The integer is the float's bits, or the short decimal number that
//! it was read from, and a small *detail* says how it was rounded. So printing is one multiplication, and a float that a sloppy parser has changed still fits.

use super::decimal::{self, Digits};
use super::{BATCH_LEN, POWERS_OF_TEN, Parsing, Sink};
use crate::Damage;
use crate::fields::Span;
use crate::fields::symbol::{unzigzag, zigzag};
use crate::fields::varint::take_within;
use crate::util::bits::load_padded;
use crate::util::buffer::Buffer;
use crate::util::cpu::dispatch;

/// A parsed float has its detail in this many low bits. Two of them count the decimals that it lacks, and
/// the others correct its last digit.
pub(in crate::fields) const DETAIL_BITS: u32 = 7;
/// The exponent fields of the floats from about 0.0000005 to 17 trillion.
const EXPONENTS: (u32, u32) = (106, 170);
/// The most digits, and the longest text.
const DIGITS: usize = 24;
pub(super) const MAX_LEN: usize = DIGITS + 2;
const MAX_DECIMALS: usize = DIGITS - 1;
const MAX_PADDED_DECIMALS: usize = 8;
const MAX_SCALE: u8 = 9;
/// With fewer decimals, a float of a usual size shows no noise.
const MIN_NOISY_DECIMALS: usize = 5;
/// A shorter value may be a float by chance, and takes fewer bits as a decimal number.
const MIN_TELLING_LEN: usize = 14;

static POWERS_OF_FIVE: [u64; DIGITS] = {
    let (mut powers, mut index) = ([1; DIGITS], 1);
    while index < DIGITS {
        powers[index] = 5 * powers[index - 1];
        index += 1;
    }
    powers
};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::fields) struct FloatFormat {
    /// Trailing zeros are left out down to this many decimals.
    min_fraction: u8,
    /// It is below [`MAX_DECIMALS`] if the floats were printed with a fixed number of them.
    max_fraction: u8,
    /// If the floats were read from short decimal numbers, the decimals of those. They are then the integers.
    scale: Option<u8>,
}

#[inline(always)]
fn exponent_of(bits: u32) -> u32 {
    (bits >> 23).clamp(EXPONENTS.0, EXPONENTS.1)
}

/// One more than the decimals that tell floats of 64 bits apart at this size. 1233 / 4096 is log10(2).
#[inline(always)]
fn most_decimals(bits: u32) -> usize {
    ((179 - exponent_of(bits)) * 1233 / 4096 + 2) as usize
}

/// The float times 10^`decimals`, rounded.
#[inline(always)]
fn scaled(bits: u32, decimals: usize) -> u64 {
    // With both factors moved to the top of their words, the high word has all bits that count.
    let mantissa = if bits == 0 { 0 } else { u64::from(bits | 0x80_0000) << 40 };
    let (power, spare_bits) = (POWERS_OF_FIVE[decimals], POWERS_OF_FIVE[decimals].leading_zeros());
    let high = ((u128::from(mantissa) * u128::from(power << spare_bits)) >> 64) as u64;
    (high.unbounded_shr(125 + spare_bits - exponent_of(bits) - decimals as u32) + 1) >> 1
}

impl FloatFormat {
    /// The format of the `polled` values, if many are long and most of those are such floats.
    pub fn find(polled: &[&[u8]]) -> Option<Self> {
        let decimals = |value: &[u8]| value.iter().rev().position(|&byte| byte == b'.');
        let filled = || polled.iter().copied().filter(|value| !value.is_empty());
        let usual = filled()
            .take(3)
            .filter_map(decimals)
            .max()
            .filter(|&usual| usual >= MIN_NOISY_DECIMALS)?;
        let is_fixed =
            usual <= MAX_PADDED_DECIMALS && filled().all(|value| decimals(value) == Some(usual));
        let is_whole =
            |value: &[u8]| matches!(value, [b'0'..=b'9' | b'-', ..]) && decimals(value).is_none();
        let (min_fraction, max_fraction) = if is_fixed {
            (usual as u8, usual as u8)
        } else {
            (u8::from(!filled().any(is_whole)), MAX_DECIMALS as u8)
        };
        let format = Self { min_fraction, max_fraction, scale: None };
        let telling = || {
            filled().filter(|value| {
                if is_fixed { !value.ends_with(b"00") } else { value.len() >= MIN_TELLING_LEN }
            })
        };
        let count = Some(telling().count()).filter(|&count| 2 * count > filled().count())?;
        let fits = |format: &Self, most_misses: usize| {
            // With few decimals, only an exact fit is no chance.
            let is_fit = |float: u64| !is_fixed || float.is_multiple_of(1 << DETAIL_BITS);
            let mut misses = telling().filter(|value| {
                !format.parse_one(value, Span::new(0, value.len())).is_some_and(is_fit)
            });
            misses.nth(most_misses).is_none()
        };
        if !fits(&format, count / 4) {
            return None;
        }
        let mut scales = 0..=if is_fixed { usual as u8 - 2 } else { MAX_SCALE };
        let scaled = scales.find_map(|scale| {
            Some(Self { scale: Some(scale), ..format }).filter(|format| fits(format, 0))
        });
        scaled.or((!is_fixed).then_some(format))
    }

    pub fn write(&self, out: &mut Buffer) {
        out.extend(&[
            self.min_fraction,
            self.max_fraction,
            self.scale.map_or(0, |scale| scale + 1),
        ]);
    }

    pub fn read(layout: &mut &[u8]) -> Result<Self, Damage> {
        let min_fraction =
            take_within(layout, "a number of decimals", 0..=MAX_PADDED_DECIMALS)? as u8;
        let max_fraction = take_within(layout, "a number of decimals", 3..=MAX_DECIMALS)? as u8;
        let scale = take_within(layout, "a scale", 0..=usize::from(MAX_SCALE) + 1)? as u8;
        Ok(Self { min_fraction, max_fraction, scale: scale.checked_sub(1) })
    }

    /// The bits of the float that `integer` stands for, without the sign.
    #[inline(always)]
    fn bits_of(self, integer: i32) -> u32 {
        match self.scale {
            None => (integer ^ integer >> 31).cast_unsigned(),
            Some(scale) => ((f64::from(integer).abs() / POWERS_OF_TEN[usize::from(scale)] as f64)
                as f32)
                .to_bits(),
        }
    }

    pub(super) fn parse(self, text: &[u8], column: Parsing<'_>) {
        dispatch!(move column.each(#[inline(always)] |value| self.parse_one(text, value)));
    }

    #[inline(always)]
    fn parse_one(self, text: &[u8], value: Span) -> Option<u64> {
        let is_negative = load_padded(text, value.start()) as u8 == b'-';
        let (start, end) = (value.start() + usize::from(is_negative), value.end());
        let number = text.get(start..end).filter(|number| (1..MAX_LEN).contains(&number.len()))?;
        let whole_len = number.iter().position(|&byte| byte == b'.').unwrap_or(number.len());
        let fraction_len = number.len().saturating_sub(whole_len + 1);
        // Digits beyond 18 would overflow, unless they are leading zeros.
        let excess = (whole_len + fraction_len).saturating_sub(18);
        if excess > 0 && !b"0.000000".starts_with(&number[..excess + 1]) {
            return None;
        }
        let (whole, fraction) = (
            decimal::digits(text, start, whole_len),
            decimal::digits(text, end - fraction_len, fraction_len),
        );
        let is_exact = (whole.1 | fraction.1 == 0)
            & (whole_len > 0)
            & ((whole_len == 1) | (number[0] != b'0'))
            & (whole_len + 1 != number.len())
            & (fraction_len >= self.min_fraction.into())
            & ((fraction_len == self.min_fraction.into()) | (number[number.len() - 1] != b'0'));
        if !is_exact {
            return None;
        }
        let digits = whole.0.wrapping_mul(POWERS_OF_TEN[fraction_len.min(18)]) + fraction.0;
        let unit = POWERS_OF_FIVE[fraction_len].cast_signed() as f64 * f64::from(1 << fraction_len);
        let magnitude = digits.cast_signed() as f64 / unit;
        let integer = match self.scale {
            None => (magnitude as f32).to_bits().cast_signed() ^ -i32::from(is_negative),
            Some(scale) => {
                let whole = (magnitude * POWERS_OF_TEN[usize::from(scale)] as f64 + 0.5) as i32;
                // Beyond this, nearly any float would fit, and its bits are no dearer.
                (whole < 1 << 22 && whole >= is_negative.into()).then_some(if is_negative {
                    -whole
                } else {
                    whole
                })?
            }
        };
        let bits = self.bits_of(integer);
        let most = most_decimals(bits).min(self.max_fraction.into());
        let decimals = fraction_len.clamp(most - 2, most);
        let digits = digits.checked_mul(
            *POWERS_OF_TEN.get(decimals.checked_sub(fraction_len)?).unwrap_or(&u64::MAX),
        )?;
        let correction = zigzag(digits.wrapping_sub(scaled(bits, decimals)));
        let integer = i64::from(integer).cast_unsigned();
        (correction < 1 << (DETAIL_BITS - 2))
            .then(|| integer << DETAIL_BITS | correction << 2 | (most - decimals) as u64)
    }

    /// Each of `floats` is an integer with its detail. First all digits are made, and then they are placed.
    pub(super) fn print(self, floats: &[u64], Digits(digits): &mut Digits, sink: impl Sink) {
        let (floats, min_fraction) =
            (&floats[..floats.len().min(BATCH_LEN)], usize::from(self.min_fraction));
        dispatch!(cpu => move {
            // Each step is a loop of its own, since the steps of one float wait for each other.
            let (mut all_bits, mut all_decimals, mut numbers) = ([0; BATCH_LEN], [0; BATCH_LEN], [0; BATCH_LEN]);
            all_bits.iter_mut().zip(floats).for_each(|(bits, &float)| *bits = self.bits_of((float >> DETAIL_BITS) as i32));
            for ((decimals, &bits), &float) in all_decimals.iter_mut().zip(&all_bits).zip(floats) {
                *decimals = (most_decimals(bits) as u32).min(self.max_fraction.into()) - float as u32 % 4;
            }
            for (((number, &bits), &decimals), &float) in numbers.iter_mut().zip(&all_bits).zip(&all_decimals).zip(floats) {
                let correction = unzigzag((float % (1 << DETAIL_BITS)) >> 2).cast_signed();
                *number = (scaled(bits, decimals as usize).cast_signed() + correction).max(0).cast_unsigned();
            }
            for (words, &number) in digits.as_chunks_mut::<4>().0.iter_mut().zip(&numbers[..floats.len()]) {
                let (high, radix) = (number / POWERS_OF_TEN[8], POWERS_OF_TEN[8]);
                let top = number / POWERS_OF_TEN[16];
                *words = [top, high - top * radix, number - high * radix, 0].map(u64::to_le_bytes);
            }
            for words in &mut digits.as_chunks_mut::<4>().0[..floats.len()] {
                cpu.print_digits(words);
            }
            let items = (0..floats.len()).map(|index| (digits[4 * index..][..8].as_flattened(), floats[index], all_decimals[index]));
            sink.put_each(items, #[inline(always)] |(digits, float, decimals), room| {
                // The `min` only lets the compiler drop the bounds checks.
                let point = DIGITS - (decimals as usize).min(MAX_DECIMALS);
                let zeros = cpu.equal_places(digits.first_chunk().expect("it is longer"), &[b'0'; 32]);
                let start = (zeros.trailing_ones() as usize).min(point - 1);
                let end = (32 - zeros.leading_ones() as usize).max(point + min_fraction);
                let sign_len = (float >> (DETAIL_BITS + 31) & 1) as usize;
                room[0] = b'-';
                room[sign_len..][..16].copy_from_slice(&digits[start..][..16]);
                let at = sign_len + point - start;
                room[at] = b'.';
                room[at + 1..][..DIGITS].copy_from_slice(&digits[point..][..DIGITS]);
                at + end - point + usize::from(end > point)
            });
        });
    }
}

#[cfg(test)]
mod tests {
    use super::super::Format;
    use super::super::testing::{bytes, parsed, printed, round_trip};
    use super::*;
    use alloc::format;

    const PYTHON: Format = Format::Float(SHORTEST);
    const SHORTEST: FloatFormat =
        FloatFormat { min_fraction: 1, max_fraction: MAX_DECIMALS as u8, scale: None };

    #[test]
    fn any_float_in_range_fits_in_its_shortest_form_and_with_17_digits() {
        let bare = Format::Float(FloatFormat { min_fraction: 0, ..SHORTEST });
        for bits in (EXPONENTS.0 << 23..(EXPONENTS.1 + 1) << 23).step_by(99_991) {
            let float = f64::from(f32::from_bits(bits));
            let decimals = 16 - float.log10().floor() as isize;
            let long = format!("{:.*}", decimals as usize, -float);
            let integers = round_trip(
                &bare,
                &[&format!("{float}"), long.trim_end_matches('0').trim_end_matches('.')],
            );
            assert_eq!(
                [integers[0] >> DETAIL_BITS, !(integers[1] >> DETAIL_BITS)],
                [bits.into(); 2]
            );
        }
    }

    #[test]
    fn only_what_prints_as_it_is_fits() {
        let values = [
            "11.801676750183104",
            "0.292906105518341",
            "-3.758388996124267",
            "5.375",
            "0.0",
            "-0.0",
            "0.8547000288963318",
        ];
        round_trip(&PYTHON, &values);
        assert!(FloatFormat::find(&bytes(&values)).map(Format::Float) == Some(PYTHON));
        for text in [
            "0.1",
            "5",
            "5.",
            ".5",
            "05.5",
            "5.50",
            "1e-05",
            "",
            "-",
            "nan",
            "1.2.5",
            "47.589422939345241",
            "99999999999999999999999.5",
        ] {
            assert_eq!(parsed(&PYTHON, text), None, "{text}");
        }
    }

    #[test]
    fn floats_that_were_short_decimal_numbers_are_those() {
        let columns: [(&[&str], &[i64]); 2] = [
            (
                &["10.909000396728516", "-0.8169999718666077", "2.812999963760376", "0.0"],
                &[10_909, -817, 2813, 0],
            ),
            (
                &["3257.610107", "1228.099976", "3225.889893", "1300.500000"],
                &[325_761, 122_810, 322_589, 130_050],
            ),
        ];
        for (values, integers) in columns {
            let format = Format::Float(FloatFormat::find(&bytes(values)).unwrap());
            assert!(
                round_trip(&format, values)
                    .iter()
                    .map(|float| float >> DETAIL_BITS)
                    .eq(integers.iter().copied())
            );
        }
        assert!(FloatFormat::find(&bytes(&["40.922326", "-72.637078", "18.165273"])).is_none());
    }

    #[test]
    fn any_integer_prints() {
        let integers: alloc::vec::Vec<_> =
            (0..128u64).map(|index| index.wrapping_mul(0x9E37_79B9_7F4A_7C15)).collect();
        assert!(printed(&PYTHON, &integers).iter().all(|text| text.parse::<f64>().is_ok()));
    }
}
