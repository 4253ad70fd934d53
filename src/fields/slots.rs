//! What came last in each context, for all columns of a run.

use alloc::vec::Vec;

use crate::Error;
use crate::util::buffer::try_hold;

/// More entries would miss the cache for the sake of few columns.
pub(super) const MAX_LEN: usize = 1 << 16;
const MIN_LEN: usize = 1 << 8;
/// The table grows with the run, so that clearing it never costs more than the run's bytes do.
const BYTES_PER_ENTRY: usize = 32;

/// The bits of a value that choose its slot. No table is longer than they can count.
pub(super) type Key = u16;

#[derive(Default)]
pub(super) struct SlotTable {
    /// Their number is a power of two.
    entries: Vec<u64>,
    run_len: usize,
}

impl SlotTable {
    pub fn start_run(&mut self) {
        self.entries.clear();
        self.run_len = 0;
    }

    pub fn start_block(&mut self, len: usize) -> Result<(), Error> {
        self.run_len = self.run_len.saturating_add(len);
        let wanted = (self.run_len / BYTES_PER_ENTRY).clamp(MIN_LEN, MAX_LEN).next_power_of_two();
        try_hold(&mut self.entries, wanted)?;
        if self.entries.is_empty() {
            self.entries.resize(wanted, 0);
        }
        // Both halves start alike, so each context finds what it had.
        while self.entries.len() < wanted {
            self.entries.extend_from_within(..);
        }
        Ok(())
    }

    #[inline(always)]
    pub fn of(&mut self, salt: Salt) -> Slots<'_> {
        Slots { entries: &mut self.entries, first: (salt.0 >> 16) as usize }
    }
}

/// Where the contexts of a column start in the table. Columns that overlap only forget some of what
/// they knew from the block before.
#[derive(Clone, Copy, Default)]
pub(super) struct Salt(u32);

impl Salt {
    pub fn of_child(self, child: usize) -> Self {
        Self(self.0.wrapping_add(child as u32 + 1).wrapping_mul(0x9E37_79B1))
    }
}

pub(super) struct Slots<'a> {
    entries: &'a mut [u64],
    first: usize,
}

impl<'a> Slots<'a> {
    /// Slots for a trial. The number of `entries` is a power of two.
    #[inline(always)]
    pub fn zeroed(entries: &'a mut [u64]) -> Self {
        entries.fill(0);
        Self { entries, first: 0 }
    }

    #[inline(always)]
    pub fn again(&mut self) -> Slots<'_> {
        Slots { entries: self.entries, first: self.first }
    }

    /// Lets the compiler drop the bounds check from a loop that follows.
    #[inline(always)]
    pub fn checked(self) -> Self {
        assert!(!self.entries.is_empty());
        self
    }

    /// The slots from that of the key 0 to the end of the table. They are quicker to index.
    #[inline(always)]
    pub fn unwrapped(&mut self) -> &mut [u64] {
        let start = self.first & (self.entries.len() - 1);
        &mut self.entries[start..]
    }

    #[inline(always)]
    pub fn at(&mut self, key: Key) -> &mut u64 {
        &mut self.entries[(self.first + usize::from(key)) & (self.entries.len() - 1)]
    }
}
