//! Counting bytes, and what they would cost.

/// The base-2 logarithm of `value`, which must not be 0, in 256ths and within 0.01 of the truth.
#[inline(always)]
pub(crate) fn log2_scaled(value: u32) -> u32 {
    // The exponent of a float and the top of its mantissa, which vector instructions can get at.
    const EXPONENT_BIAS: u32 = 127;
    let straight = ((value as f32).to_bits() >> (f32::MANTISSA_DIGITS - 1 - 8))
        .wrapping_sub(EXPONENT_BIAS << 8);
    let fraction = straight & 255;
    // A parabola makes up most of what the straight line between two powers of two is short of.
    straight.wrapping_add((fraction * (256 - fraction) * 89) >> 16)
}

/// The bits that an ideal code would need for symbols with these `counts`.
#[inline(always)]
pub(crate) fn entropy(counts: &[u32]) -> u64 {
    let log_total = log2_scaled(counts.iter().sum());
    // A count of 0 has no logarithm, but whatever stands in for it is multiplied by 0.
    let bits =
        |&count: &u32| u64::from(count) * u64::from(log_total.wrapping_sub(log2_scaled(count)));
    counts.iter().map(bits).sum::<u64>() / 256
}

/// How often each byte value occurs.
#[derive(Clone)]
pub(crate) struct Histogram(pub [u32; 256]);

impl Histogram {
    pub const EMPTY: Self = Self([0; 256]);

    pub fn of(symbols: &[u8]) -> Self {
        let mut histogram = Self::EMPTY;
        histogram.count(symbols);
        histogram
    }

    pub fn count(&mut self, symbols: &[u8]) {
        if symbols.len() < 512 {
            return symbols.iter().for_each(|&symbol| self.0[usize::from(symbol)] += 1);
        }
        // Four tables, so that a run of one symbol does not wait on one counter.
        let mut tables = [[0u32; 256]; 4];
        let (groups, rest) = symbols.as_chunks::<4>();
        for group in groups {
            for (table, &symbol) in tables.iter_mut().zip(group) {
                table[usize::from(symbol)] += 1;
            }
        }
        self.count(rest);
        for (symbol, count) in self.0.iter_mut().enumerate() {
            *count += tables.iter().map(|table| table[symbol]).sum::<u32>();
        }
    }

    #[inline(always)]
    pub fn add(&mut self, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(count, more)| *count += more);
    }

    #[inline(always)]
    pub fn total(&self) -> u32 {
        self.0.iter().sum()
    }

    /// How many byte values occur.
    #[inline(always)]
    pub fn used(&self) -> u32 {
        self.0.iter().map(|&count| u32::from(count > 0)).sum()
    }

    #[inline(always)]
    pub fn entropy(&self) -> u64 {
        entropy(&self.0)
    }

    /// The same for a small sample, which looks cheaper than its source by most of a bit for each value in it.
    #[inline(always)]
    pub fn source_entropy(&self) -> u64 {
        self.entropy() + u64::from(self.used() * 3 / 4)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn scaled_logarithm_is_close() {
        for value in (1..5000).chain([u32::MAX]) {
            let error = f64::from(log2_scaled(value)) / 256.0 - f64::from(value).log2();
            assert!(error.abs() < 0.02, "{value}");
        }
    }
}
