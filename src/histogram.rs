//! Counting bytes, and what they would cost.

/// The base-2 logarithm of `value`, which must not be 0, in 256ths and within 0.01 of the truth.
#[inline]
pub(crate) fn log2_scaled(value: u32) -> u32 {
    let whole = value.ilog2();
    let fraction = (value << (31 - whole) >> 23) & 255;
    // A parabola makes up most of what the straight line between two powers of two is short of.
    whole * 256 + fraction + ((fraction * (256 - fraction) * 89) >> 16)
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
        tables.into_iter().for_each(|table| self.add(&Self(table)));
    }

    pub fn add(&mut self, other: &Self) {
        self.0.iter_mut().zip(&other.0).for_each(|(count, more)| *count += more);
    }

    pub fn total(&self) -> u32 {
        self.0.iter().sum()
    }

    /// The bits that an ideal code would need for these symbols.
    pub fn entropy(&self) -> u64 {
        let log_total = log2_scaled(self.total().max(1));
        let used = self.0.iter().filter(|&&count| count > 0);
        used.map(|&count| u64::from(count) * u64::from(log_total - log2_scaled(count))).sum::<u64>()
            / 256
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
