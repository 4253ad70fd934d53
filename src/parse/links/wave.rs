//! Following many chains of references side by side.
//!
//! Each step along one chain waits for a cache miss, and in text the chains are hundreds of steps
//! deep. A wave takes one step on all of its chains before the next, so the misses overlap. Chains
//! that join are followed twice; the caller bounds that waste.

use alloc::vec::Vec;

use super::group::{Group, copy_short, low_bits};
use crate::util::cpu::prefetch;

/// The copies that a wave starts from.
const SEEDS: usize = 128;
/// Steps by which the fetch of text runs ahead of its copy.
const STEPS_AHEAD: usize = 12;

/// The steps after which a wave is given up, which also ends one that has met a cycle. A quarter as
/// many places may be wanted at once.
fn step_limit(groups: u64) -> usize {
    groups.min(1 << 14) as usize
}

/// Positions of one group.
#[derive(Clone, Copy, Default)]
struct Places {
    group: u32,
    bits: u64,
}

/// Open positions of one copy.
#[derive(Clone, Copy, Default)]
struct Step {
    bits: u64,
    group: u32,
    /// The index of the copy, and once that is looked up, the source of the first position.
    source: u32,
}

impl Step {
    #[inline(always)]
    fn position(self) -> usize {
        64 * self.group as usize + self.bits.trailing_zeros() as usize
    }
}

#[derive(Default)]
pub(super) struct Wave {
    /// What is wanted now, and what that turns out to wait for.
    wanted: Vec<Places>,
    next: Vec<Places>,
    /// Each stands before those that it waits for.
    steps: Vec<Step>,
}

/// What came of a wave.
pub(super) struct WaveEnd {
    /// The group after the last that it started from.
    pub end: usize,
    /// Steps that settled nothing.
    pub wasted: usize,
}

/// OutputBuffer for `len` items from `start` on, so that each can be stored before it is known to count.
#[inline(always)]
fn room<T: Copy + Default>(items: &mut Vec<T>, start: usize, len: usize) -> &mut [T] {
    if items.len() < start + len {
        items.resize(start + len, T::default());
    }
    &mut items[start..]
}

impl Wave {
    /// An upper bound for a text of so many groups.
    pub fn memory(groups: u64) -> u64 {
        // A place leads to three more at most, and vectors may double.
        let (steps, places) = (step_limit(groups), step_limit(groups) / 4 * 3 + SEEDS + 64);
        2 * (steps * size_of::<Step>() + 2 * places * size_of::<Places>()) as u64
    }

    /// Tries to settle the copies that point right in some groups from `first` on.
    #[inline(always)]
    pub fn run(
        &mut self,
        groups: &mut [Group],
        offsets: &[i32],
        text: &mut [u8],
        first: usize,
    ) -> WaveEnd {
        let (end, mut wanted) = self.seed(groups, offsets, first);
        let (mut steps, limit) = (0, step_limit(groups.len() as u64));
        while wanted > 0 {
            if steps + wanted > limit || wanted > limit / 4 {
                return WaveEnd { end, wasted: steps };
            }
            (steps, wanted) = self.advance(groups, offsets, steps, wanted);
        }
        WaveEnd { end, wasted: self.fill(groups, text, steps) }
    }

    /// Returns the group reached and the number of places wanted.
    #[inline(always)]
    fn seed(&mut self, groups: &[Group], offsets: &[i32], first: usize) -> (usize, usize) {
        let (wanted, mut count, mut copies) = (room(&mut self.wanted, 0, SEEDS + 64), 0, 0);
        for (index, group) in groups.iter().enumerate().skip(first) {
            if copies >= SEEDS {
                return (index, count);
            }
            let mut open = group.open;
            while open != 0 {
                let (copy, bits) = group.first_copy(open);
                wanted[count] = Places { group: index as u32, bits };
                count += usize::from(offsets[copy] > 0);
                (open, copies) = (open ^ bits, copies + 1);
            }
        }
        (groups.len(), count)
    }

    /// Takes a step from each of the places wanted. Returns both counts anew.
    #[inline(always)]
    fn advance(
        &mut self,
        groups: &[Group],
        offsets: &[i32],
        steps: usize,
        wanted: usize,
    ) -> (usize, usize) {
        let (fresh, next) =
            (room(&mut self.steps, steps, wanted), room(&mut self.next, 0, 3 * wanted));
        let (mut fresh_count, mut next_count) = (0, 0);
        let mut want = |group: u32, bits: u64| {
            next[next_count] = Places { group, bits };
            next_count += usize::from(bits != 0);
        };
        for places in &self.wanted[..wanted] {
            let group = &groups[places.group as usize];
            let open = places.bits & group.open;
            let (copy, bits) = group.first_copy(open);
            prefetch(offsets, copy);
            fresh[fresh_count] = Step { bits, group: places.group, source: copy as u32 };
            fresh_count += usize::from(bits != 0);
            want(places.group, open ^ bits);
        }
        for step in &mut fresh[..fresh_count] {
            let offset = offsets[step.source as usize];
            step.source = (step.position() as u32).wrapping_add_signed(offset);
            prefetch(groups, step.source as usize / 64);
            let bits = u128::from(step.bits >> step.bits.trailing_zeros()) << (step.source % 64);
            want(step.source / 64, bits as u64);
            want(step.source / 64 + 1, (bits >> 64) as u64);
        }
        core::mem::swap(&mut self.wanted, &mut self.next);
        (steps + fresh_count, next_count)
    }

    /// Copies along the steps, last first, and returns how many had nothing left to copy.
    #[inline(always)]
    fn fill(&self, groups: &mut [Group], text: &mut [u8], count: usize) -> usize {
        let (steps, mut wasted) = (&self.steps[..count], 0);
        for (index, step) in steps.iter().enumerate().rev() {
            let soon = steps[index.saturating_sub(STEPS_AHEAD)];
            prefetch(text, soon.position());
            prefetch(text, soon.source as usize);
            let open = &mut groups[step.group as usize].open;
            wasted += usize::from(*open & step.bits == 0);
            *open &= !step.bits;
            let (mut bits, mut done) = (step.bits >> step.bits.trailing_zeros(), 0);
            loop {
                let len = bits.trailing_ones() as usize;
                copy_short(text, step.source as usize + done, step.position() + done, len);
                bits &= !low_bits(len);
                if bits == 0 {
                    break;
                }
                done += bits.trailing_zeros() as usize;
                bits >>= bits.trailing_zeros();
            }
        }
        wasted
    }
}
