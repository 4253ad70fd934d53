//! What the three ways of settling copies share.

/// What is known about 64 positions, side by side in one cache line.
#[derive(Clone, Copy, Default)]
pub(super) struct Group {
    /// The positions that are copied and not filled in yet.
    pub open: u64,
    /// The positions at which a copy starts.
    pub starts: u64,
    /// The number of copies that start before this group, if one is open in it.
    pub earlier_copies: u32,
}

/// Why the copies of a text cannot be filled in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unresolved {
    /// With a position on it.
    Cycle(usize),
    OutOfMemory,
}

#[cfg(all(test, feature = "std"))]
thread_local! {
    /// How often this thread has looked up a reference, which every step along a chain does.
    pub static STEPS: core::cell::Cell<usize> = const { core::cell::Cell::new(0) };
}

#[inline(always)]
fn count_step() {
    #[cfg(all(test, feature = "std"))]
    STEPS.set(STEPS.get() + 1);
}

impl Group {
    /// The index of the copy that holds the open position `bit`.
    #[inline(always)]
    pub fn copy_at(&self, bit: usize) -> usize {
        count_step();
        (self.earlier_copies + (self.starts << (63 - bit)).count_ones() - 1) as usize
    }

    /// The index of the copy that holds the first of the positions `bits`, and those that it holds.
    /// With no position, the index means nothing.
    #[inline(always)]
    pub fn first_copy(&self, bits: u64) -> (usize, u64) {
        count_step();
        let up_to_first = bits ^ bits.wrapping_sub(1);
        let copy = (self.earlier_copies + (self.starts & up_to_first).count_ones()).wrapping_sub(1);
        let later_starts = self.starts & !up_to_first;
        (copy as usize, bits & !later_starts & later_starts.wrapping_sub(1))
    }
}

/// The low `len` bits, for `len` from 1 to 64.
#[inline(always)]
pub(super) fn low_bits(len: usize) -> u64 {
    u64::MAX >> (64 - len)
}

/// Most pieces are a few bytes long, too few to be worth a call.
#[inline(always)]
pub(super) fn copy_short(text: &mut [u8], from: usize, to: usize, len: usize) {
    if len <= 16 && from.max(to) + 16 <= text.len() {
        let word = |at: usize| u128::from_le_bytes(text[at..at + 16].try_into().unwrap());
        let merged = word(to) ^ (word(to) ^ word(from)) & u128::MAX >> (128 - 8 * len);
        text[to..to + 16].copy_from_slice(&merged.to_le_bytes());
    } else {
        text.copy_within(from..from + len, to);
    }
}
