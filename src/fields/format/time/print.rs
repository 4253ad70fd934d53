//! Printing a batch of times, one component after the other.
//!
//! The slow components are mostly the same throughout a batch, and are printed once.

use alloc::boxed::Box;

use super::{Component, MAX_LEN, Style, TimeFormat};
use crate::fields::format::{BATCH_LEN, Sink};
use crate::util::cpu::dispatch;

/// Integers below this are divided by vector instructions.
const NARROW_BITS: u32 = 31;

/// The two digits of each number. It is longer than 100 so that a byte needs no bounds check.
static PAIRS: [[u8; 2]; 256] = {
    let (mut pairs, mut number) = ([[0; 2]; 256], 0);
    while number < 100 {
        pairs[number as usize] = [b'0' + number / 10, b'0' + number % 10];
        number += 1;
    }
    pairs
};

struct Batch {
    texts: [[u8; MAX_LEN]; BATCH_LEN],
    /// What is left of each integer for the slower components, before and after that is narrow.
    wide: [u64; BATCH_LEN],
    narrow: [u32; BATCH_LEN],
    /// What the component at hand shows, and its last two digits.
    shown: [u32; BATCH_LEN],
    pairs: [u32; BATCH_LEN],
}

/// Made by the first time that is printed.
#[derive(Default)]
pub(in crate::fields::format) struct Texts(Option<Box<Batch>>);

impl TimeFormat {
    pub(in crate::fields::format) fn print(
        &self,
        integers: &[u64],
        texts: &mut Texts,
        sink: impl Sink,
    ) {
        let batch = texts.0.get_or_insert_with(|| {
            let (texts, wide, numbers) =
                ([[0; MAX_LEN]; BATCH_LEN], [0; BATCH_LEN], [0; BATCH_LEN]);
            Box::new(Batch { texts, wide, narrow: numbers, shown: numbers, pairs: numbers })
        });
        self.print_texts(integers, batch);
        let (texts, len) = (&batch.texts[..integers.len()], self.len());
        dispatch!(move sink.put_each(texts.iter(), #[inline(always)] |text, room| {
            room[..32].copy_from_slice(&text[..32]);
            if len > 32 {
                room[32..MAX_LEN].copy_from_slice(&text[32..]);
            }
            len
        }));
    }

    fn print_texts(&self, integers: &[u64], batch: &mut Batch) {
        dispatch!(move {
            let count = integers.len();
            let widened = |(least, most): (u64, u64), &integer: &u64| (least.min(integer), most.max(integer));
            let (least, most) = integers.iter().fold((u64::MAX, 0), widened);
            let (text, varying, period) = self.common_text(least, most);
            let (texts, shown) = (&mut batch.texts[..count], &mut batch.shown[..count]);
            let (wide, narrow) = (&mut batch.wide[..count], &mut batch.narrow[..count]);
            texts.fill(text);
            let start = least - least % period;
            wide.iter_mut().zip(integers).for_each(|(wide, integer)| *wide = integer - start);
            let (mut most, mut is_narrow) = (most - start, false);
            for &component in &self.components()[..varying] {
                if !is_narrow && most >> NARROW_BITS == 0 {
                    narrow.iter_mut().zip(&*wide).for_each(|(narrow, &wide)| *narrow = wide as u32);
                    is_narrow = true;
                }
                match component.radix {
                    radix if is_narrow => divide_narrow(narrow, radix, shown),
                    // By a constant, dividing is a multiplication.
                    1_000_000 => divide_wide(wide, 1_000_000, shown),
                    1_000_000_000 => divide_wide(wide, 1_000_000_000, shown),
                    radix => divide_wide(wide, radix, shown),
                }
                most /= u64::from(component.radix);
                component.print_each(shown, &mut batch.pairs[..count], texts);
            }
        });
    }

    /// The text with the components that all integers from `least` to `most` have in common, the number
    /// of the others, and after how many integers those repeat.
    fn common_text(&self, mut least: u64, mut most: u64) -> ([u8; MAX_LEN], usize, u64) {
        let (mut text, mut varying, mut period) = (self.text, 0, 1u64);
        for &component in self.components() {
            let radix = u64::from(component.radix);
            if least == most {
                component.print((least % radix) as u32, &mut text);
                least /= radix;
                most = least;
            } else {
                (varying, period) = (varying + 1, period.saturating_mul(radix));
                (least, most) = (least / radix, most / radix);
            }
        }
        (text, varying, period)
    }
}

#[inline(always)]
fn divide_wide(numbers: &mut [u64], divisor: u32, remainders: &mut [u32]) {
    for (number, remainder) in numbers.iter_mut().zip(remainders) {
        (*number, *remainder) =
            (*number / u64::from(divisor), (*number % u64::from(divisor)) as u32);
    }
}

/// For numbers of [`NARROW_BITS`], the reciprocal that is rounded up gives the exact quotient.
#[inline(always)]
fn divide_narrow(numbers: &mut [u32], divisor: u32, remainders: &mut [u32]) {
    let shift = NARROW_BITS + divisor.next_power_of_two().ilog2();
    let reciprocal = (1u64 << shift).div_ceil(divisor.into()) as u32;
    for (number, remainder) in numbers.iter_mut().zip(remainders) {
        let quotient = ((u64::from(*number) * u64::from(reciprocal)) >> shift) as u32;
        (*number, *remainder) = (quotient, *number - quotient * divisor);
    }
}

impl Component {
    fn print(self, step: u32, text: &mut [u8; MAX_LEN]) {
        let (mut rest, text) =
            (step + u32::from(self.first), &mut text[self.place.into()..][..self.len()]);
        if self.digits == 0 {
            return text.copy_from_slice(&self.names()[step as usize]);
        }
        for digit in text.iter_mut().rev() {
            (*digit, rest) = (b'0' + (rest % 10) as u8, rest / 10);
        }
        if self.style == Style::Other && text[0] == b'0' {
            text[0] = b' ';
        }
    }

    /// Prints each of `steps` into its text. `pairs` is scratch.
    #[inline(always)]
    fn print_each(self, steps: &mut [u32], pairs: &mut [u32], texts: &mut [[u8; MAX_LEN]]) {
        #[inline(always)]
        fn put<const N: usize>(
            texts: &mut [[u8; MAX_LEN]],
            place: usize,
            numbers: &[u32],
            text_of: impl Fn(u32) -> [u8; N],
        ) {
            assert!(place <= MAX_LEN - N);
            for (text, &number) in texts.iter_mut().zip(numbers) {
                text[place..][..N].copy_from_slice(&text_of(number));
            }
        }
        let (place, mut digits) = (usize::from(self.place), usize::from(self.digits));
        let pair = |number: u32| PAIRS[usize::from(number as u8)];
        if self.first > 0 {
            steps.iter_mut().for_each(|step| *step += 1);
        }
        while digits > 2 {
            digits -= 2;
            divide_narrow(steps, 100, pairs);
            put(texts, place + digits, pairs, pair);
        }
        match digits {
            0 => put(texts, place, steps, |index| self.names()[index as usize]),
            2 if self.style == Style::Other => put(texts, place, steps, |day| {
                if day < 10 { [b' ', b'0' + day as u8] } else { pair(day) }
            }),
            1 => put(texts, place, steps, |digit| [b'0' + digit as u8]),
            _ => put(texts, place, steps, pair),
        }
    }
}
