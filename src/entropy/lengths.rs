//! From symbol counts to code lengths, by Huffman's method or by Fano's.

use super::MAX_CODE_LEN;
use crate::util::histogram::Histogram;

/// The symbols in use as `count << 8 | symbol`, rarest first. A code needs two symbols to be
/// complete, so unused ones make up the number.
fn rank<'a>(counts: &[u32], storage: &'a mut [u64; 256]) -> &'a mut [u64] {
    /// Most counts of a short stream are below this, and are sorted by counting them in turn.
    const FREQUENT: u64 = 63;
    let (mut entries, mut used) = ([0; 256], 0);
    for (symbol, &count) in counts.iter().enumerate() {
        entries[used % 256] = u64::from(count) << 8 | symbol as u64;
        used += usize::from(count > 0);
    }
    for symbol in
        (0..counts.len()).filter(|&symbol| counts[symbol] == 0).take(2usize.saturating_sub(used))
    {
        entries[used] = symbol as u64;
        used += 1;
    }
    let (class, mut places) =
        (|entry: u64| (entry >> 8).min(FREQUENT) as usize, [0u16; FREQUENT as usize + 1]);
    entries[..used].iter().for_each(|&entry| places[class(entry)] += 1);
    places.iter_mut().fold(0, |start, place| start + core::mem::replace(place, start));
    let rare = places[FREQUENT as usize].into();
    for &entry in &entries[..used] {
        storage[usize::from(places[class(entry)]) % 256] = entry;
        places[class(entry)] += 1;
    }
    storage[rare..used].sort_unstable();
    &mut storage[..used]
}

/// The code length of each byte value; 0 if it has no code. The constructors give complete codes.
#[derive(Clone, PartialEq, Eq, Debug)]
pub(crate) struct Lengths(pub [u8; 256]);

impl Lengths {
    pub const NONE: Self = Self([0; 256]);

    /// Huffman's lengths, flattened where they would pass `max_len`.
    pub fn huffman(counts: &[u32], max_len: u32) -> Self {
        let mut storage = [0; 256];
        let ranked = rank(counts, &mut storage);
        // No symbol can cost more than `max_len` bits, so none should be weighed as if it did.
        let floor = u64::from(counts.iter().sum::<u32>() >> (max_len + 1));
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
        let mut rest = &*ranked;
        for len in (1..=longest).rev() {
            let entries = rest.split_off(..per_length[len]).expect("the tree has a leaf for each");
            entries.iter().for_each(|&entry| lengths.0[usize::from(entry as u8)] = len as u8);
        }
        lengths
    }

    /// Fano's lengths: the symbols, sorted by count, are split where the two sums come closest,
    /// and so on in each part. A split moves only as far as it must to stay within
    /// [`MAX_CODE_LEN`].
    pub fn shannon_fano(histogram: &Histogram) -> Self {
        let mut storage = [0; 256];
        let ranked = rank(&histogram.0, &mut storage);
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
    #[inline(always)]
    pub fn cost(&self, histogram: &Histogram) -> Option<u64> {
        let pairs = || self.0.iter().zip(&histogram.0);
        let is_covered = pairs().fold(true, |all, (&len, &count)| all & ((len > 0) | (count == 0)));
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
    let (mut leaf_weights, mut weights) = ([u64::MAX; 258], [u64::MAX; 256]);
    leaf_weights
        .iter_mut()
        .zip(ranked)
        .for_each(|(weight, entry)| *weight = (entry >> 8).max(floor));
    let (mut leaf_parents, mut parents) = ([0u8; 258], [0u8; 256]);
    let (mut leaf, mut inner) = (0, 0);
    for node in 0..leaves - 1 {
        // The two lightest of these four are chosen at once, so that neither waits for the other.
        let [first, second] = [leaf_weights[leaf], leaf_weights[leaf + 1]];
        let [early, late] = [weights[inner], weights[inner + 1]];
        let taken_leaves = usize::from(first <= late) + usize::from(second <= early);
        weights[node] = first.min(late) + second.min(early);
        // Those that were not taken get their true parent later.
        leaf_parents[leaf..][..2].fill(node as u8);
        parents[inner..][..2].fill(node as u8);
        (leaf, inner) = (leaf + taken_leaves, inner + 2 - taken_leaves);
    }
    let mut depths = [0u8; 256];
    for node in (0..leaves - 2).rev() {
        depths[node] = depths[usize::from(parents[node])] + 1;
    }
    let mut per_length = [0; MAX_CODE_LEN as usize + 1];
    for &parent in &leaf_parents[..leaves] {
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
        assert_eq!(Lengths::huffman(&counts.0, MAX_CODE_LEN).0[..6], [1, 3, 3, 3, 3, 0]);
    }

    #[test]
    fn codes_are_complete_and_within_the_limit() {
        let doubling: [u32; 256] = core::array::from_fn(|n| 1 << n.saturating_sub(230));
        for counts in [&[][..], &[9], &[0, 0, 4], &[1; 256], &doubling, &doubling[228..]] {
            let counts = histogram(counts);
            for lengths in
                [Lengths::shannon_fano(&counts), Lengths::huffman(&counts.0, MAX_CODE_LEN)]
            {
                let used = lengths.0.iter().filter(|&&len| len > 0);
                let filled: u32 = used.map(|&len| 1 << (MAX_CODE_LEN - u32::from(len))).sum();
                assert_eq!(filled, 1 << MAX_CODE_LEN);
                assert!(lengths.cost(&counts).is_some());
            }
        }
    }
}
