//! From symbol counts to code lengths, by Huffman's method or by Fano's.

use super::MAX_CODE_LEN;
use crate::histogram::Histogram;

/// The symbols in use as `count << 8 | symbol`, rarest first. A code needs two symbols to be
/// complete, so unused ones make up the number.
fn rank<'a>(histogram: &Histogram, storage: &'a mut [u64; 256]) -> &'a mut [u64] {
    let mut used = 0;
    for (symbol, &count) in histogram.0.iter().enumerate() {
        storage[used & 255] = u64::from(count) << 8 | symbol as u64;
        used += usize::from(count > 0);
    }
    for symbol in
        (0..256).filter(|&symbol| histogram.0[symbol] == 0).take(2usize.saturating_sub(used))
    {
        storage[used] = symbol as u64;
        used += 1;
    }
    storage[..used].sort_unstable();
    &mut storage[..used]
}

/// The code length of each byte value; 0 if it has no code. The constructors give complete codes.
#[derive(Clone, PartialEq, Eq, Debug)]
pub(crate) struct Lengths(pub [u8; 256]);

impl Lengths {
    pub const NONE: Self = Self([0; 256]);

    /// Huffman's lengths, flattened where they would pass `max_len`.
    pub fn huffman(histogram: &Histogram, max_len: u32) -> Self {
        let mut storage = [0; 256];
        let ranked = rank(histogram, &mut storage);
        // No symbol can cost more than `max_len` bits, so none should be weighed as if it did.
        let floor = u64::from(histogram.total() >> (max_len + 1));
        let mut per_length = huffman_depths(ranked, floor, max_len as usize);

        // Cutting depths short overfills the code. Each round frees one code of the greatest
        // length, by moving a leaf down next to one from the bottom.
        let longest = max_len as usize;
        let filled: usize = (1..=longest).map(|len| per_length[len] << (longest - len)).sum();
        for _ in 1 << longest..filled {
            let len = (1..longest).rfind(|&len| per_length[len] > 0).expect("the alphabet fits");
            per_length[len] -= 1;
            per_length[len + 1] += 2;
            per_length[longest] -= 1;
        }

        let mut lengths = Self::NONE;
        let longest_first =
            (1..=longest).rev().flat_map(|len| core::iter::repeat_n(len, per_length[len]));
        for (&entry, len) in ranked.iter().zip(longest_first) {
            lengths.0[usize::from(entry as u8)] = len as u8;
        }
        lengths
    }

    /// Fano's lengths: the symbols, sorted by count, are split where the two sums come closest,
    /// and so on in each part. A split moves only as far as it must to stay within
    /// [`MAX_CODE_LEN`].
    pub fn shannon_fano(histogram: &Histogram) -> Self {
        let mut storage = [0; 256];
        let ranked = rank(histogram, &mut storage);
        ranked.reverse();
        let mut lengths = Self::NONE;
        lengths.split(ranked, 0);
        lengths
    }

    fn split(&mut self, group: &[u64], depth: u32) {
        if let [entry] = group {
            self.0[usize::from(*entry as u8)] = depth as u8;
            return;
        }
        let total: u64 = group.iter().map(|entry| entry >> 8).sum();
        let mut sum = 0;
        let gaps = group[..group.len() - 1].iter().map(|entry| {
            sum += entry >> 8;
            total.abs_diff(2 * sum)
        });
        let closest = gaps.zip(1..).min().map_or(1, |(_, at)| at);
        let most = 1 << (MAX_CODE_LEN - depth - 1);
        let (left, right) =
            group.split_at(usize::clamp(closest, group.len().saturating_sub(most), most));
        self.split(left, depth + 1);
        self.split(right, depth + 1);
    }

    /// The bits that these symbols take, unless one of them has no code.
    pub fn cost(&self, histogram: &Histogram) -> Option<u64> {
        let pairs = || self.0.iter().zip(&histogram.0);
        let is_covered = pairs().fold(true, |all, (&len, &count)| all & (len > 0 || count == 0));
        is_covered.then(|| pairs().map(|(&len, &count)| u64::from(len) * u64::from(count)).sum())
    }
}

/// How many leaves a Huffman tree has at each depth, counting deeper ones at `max_len`.
fn huffman_depths(
    ranked: &[u64],
    floor: u64,
    max_len: usize,
) -> [usize; MAX_CODE_LEN as usize + 1] {
    // Inner nodes come into being in order of weight, so two queues do the work of a heap.
    let leaves = ranked.len();
    let mut weights = [u64::MAX; 256];
    let mut parents = [0u8; 512];
    let (mut leaf, mut inner) = (0, 0);
    for node in 0..leaves - 1 {
        let mut weight = 0;
        for _ in 0..2 {
            let leaf_weight = ranked.get(leaf).map_or(u64::MAX, |entry| (entry >> 8).max(floor));
            if leaf_weight <= weights[inner] {
                weight += leaf_weight;
                parents[leaf] = node as u8;
                leaf += 1;
            } else {
                weight += weights[inner];
                parents[256 + inner] = node as u8;
                inner += 1;
            }
        }
        weights[node] = weight;
    }
    let mut depths = [0u8; 256];
    for node in (0..leaves - 2).rev() {
        depths[node] = depths[usize::from(parents[256 + node])] + 1;
    }
    let mut per_length = [0; MAX_CODE_LEN as usize + 1];
    for &parent in &parents[..leaves] {
        per_length[(usize::from(depths[usize::from(parent)]) + 1).min(max_len)] += 1;
    }
    per_length
}

#[cfg(test)]
mod tests {
    use super::*;

    fn histogram(counts: &[u32]) -> Histogram {
        Histogram(core::array::from_fn(|symbol| counts.get(symbol).copied().unwrap_or(0)))
    }

    #[test]
    fn fano_and_huffman_part_ways_on_the_textbook_counts() {
        let counts = histogram(&[15, 7, 6, 6, 5]);
        assert_eq!(Lengths::shannon_fano(&counts).cost(&counts), Some(89));
        assert_eq!(Lengths::shannon_fano(&counts).0[..2], [2, 2]);
        assert_eq!(Lengths::huffman(&counts, MAX_CODE_LEN).0[..6], [1, 3, 3, 3, 3, 0]);
    }

    #[test]
    fn codes_are_complete_and_within_the_limit() {
        let doubling: [u32; 256] = core::array::from_fn(|n| 1 << n.saturating_sub(230));
        for counts in [&[][..], &[9], &[0, 0, 4], &[1; 256], &doubling, &doubling[228..]] {
            let counts = histogram(counts);
            for lengths in [Lengths::shannon_fano(&counts), Lengths::huffman(&counts, MAX_CODE_LEN)]
            {
                let used = lengths.0.iter().filter(|&&len| len > 0);
                let filled: u32 = used.map(|&len| 1 << (MAX_CODE_LEN - u32::from(len))).sum();
                assert_eq!(filled, 1 << MAX_CODE_LEN);
                assert!(lengths.cost(&counts).is_some());
            }
        }
    }
}
