//! The units of estimates, and what text and lists cost. Nothing is compressed for an estimate.

use crate::fields::Span;
use crate::fields::symbol::{self, DIRECT, Integer};
use crate::util::cpu::{dispatch, ones};
use crate::util::histogram::log2_scaled;

/// In 256ths of a bit.
pub(in crate::fields) type Cost = u64;
pub(in crate::fields) const BIT: Cost = 256;
/// A part of the [`WHOLE`].
pub(in crate::fields) type Share = u64;
pub(in crate::fields) const WHOLE: Share = 256;

/// What a value costs as text: for each of its bytes, and besides.
pub(super) const COST_PER_BYTE: Cost = 4 * BIT;
pub(super) const COST_PER_STRING: Cost = 8 * BIT;

pub(in crate::fields) fn text_cost(value: Span) -> Cost {
    COST_PER_BYTE * u64::from(value.len) + COST_PER_STRING
}

/// What a list like this sample takes for each integer.
pub(in crate::fields) fn cost<T: Integer>(sample: &[T]) -> Cost {
    dispatch!(move {
        let (mut counts, mut raw_bits, mut seen) = ([0u32; 256], 0, 0u32);
        let all: u64 = sample.iter().fold(T::default(), |all, &integer| all | integer).into();
        if all < DIRECT {
            sample.iter().for_each(|&integer| counts[usize::from(integer.into() as u8)] += 1);
            seen = (2 << (all / 8)) - 1;
        } else {
            for &integer in sample {
                let (symbol, width) = symbol::split(integer.into());
                counts[usize::from(symbol)] += 1;
                (raw_bits, seen) = (raw_bits + u64::from(width), seen | 1 << (symbol / 8));
            }
        }
        // Most samples are short, and have few symbols. So only the groups of eight with any are looked at.
        let (log_total, mut bits, mut used) = (log2_scaled(sample.len().max(1) as u32), 0, 0);
        for group in ones(seen.into()) {
            for &count in &counts.as_chunks::<8>().0[group % 32] {
                bits += count * log_total.wrapping_sub(log2_scaled(count));
                used += u32::from(count > 0);
            }
        }
        // A small sample looks cheaper than its source, by most of a bit for each symbol in it.
        (u64::from(bits) + BIT * (u64::from(used.saturating_sub(1)) + raw_bits)) / sample.len().max(1) as u64
    })
}
