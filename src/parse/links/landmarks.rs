//! Settling any references at a bounded cost for each byte.
//!
//! A few copies can string a whole text on one chain, and walking that waits for memory at every
//! step. So one position in 64, picked by a hash, is a landmark. The walks from landmark to landmark
//! are independent and run side by side. That leaves chains of landmarks only, which are 64 times
//! shorter. Once those are settled, every other chain soon ends at a landmark.
//!
//! Landmarks come in short rows, since neighbours mostly go the same way and can share one walk.

use alloc::vec::Vec;
use core::ops::Range;

use super::group::{Group, Unresolved, copy_short, low_bits};
use crate::util::buffer::try_fill;
use crate::util::cpu::prefetch;

/// Walks whose cache misses overlap.
const WALKS: usize = 32;
/// The landmarks in a row. References that lead along the rows lengthen the walks by this factor.
const LANDMARKS_IN_ROW: usize = 16;
/// The positions among which one row lies.
const FIELD: usize = 64 * LANDMARKS_IN_ROW;

/// Neighbouring positions on their way along their chains.
#[derive(Clone, Copy, Default)]
struct Walk {
    start: usize,
    /// Those from `start` to here are this lane's to do, in as many walks as it takes.
    limit: usize,
    position: usize,
    /// How many have gone the same way so far: 1 to 64.
    len: usize,
    /// The copy that holds `position`.
    copy: usize,
    steps: usize,
    /// For Brent's test: a cycle leads back to where the walk was at the last power of two.
    marked: usize,
}

struct References<'a> {
    groups: &'a mut [Group],
    offsets: &'a [i32],
    text: &'a mut [u8],
}

pub(super) fn memory(len: u64) -> u64 {
    len.div_ceil(FIELD as u64) * size_of::<[u32; LANDMARKS_IN_ROW]>() as u64
}

#[inline(always)]
pub(super) fn resolve(
    groups: &mut [Group],
    offsets: &[i32],
    text: &mut [u8],
) -> Result<(), Unresolved> {
    // It depends on the references, so that they cannot easily be made to dodge the landmarks.
    let salt = offsets.iter().fold(0, |salt, &offset| mix(salt ^ offset as u64));
    let (len, mut chains) = (text.len(), References { groups, offsets, text });
    let fields = len.div_ceil(FIELD);
    // For each landmark: the next one on its chain, or the chain's end.
    let mut targets = Vec::new();
    try_fill(&mut targets, fields, [0u32; LANDMARKS_IN_ROW])
        .map_err(|_| Unresolved::OutOfMemory)?;

    let rows = (0..fields)
        .map(move |field| row(salt, field))
        .map(|row| row..len.min(row + LANDMARKS_IN_ROW));
    chains.walk_all(
        rows.clone(),
        #[inline(always)]
        |_, position| landmarks_from(salt, position),
        #[inline(always)]
        |_, walk| {
            let targets =
                &mut targets[walk.start / FIELD][walk.start % LANDMARKS_IN_ROW..][..walk.len];
            targets
                .iter_mut()
                .zip(walk.position as u32..)
                .for_each(|(slot, target)| *slot = target);
        },
    )?;

    let target = |landmark: usize| targets[landmark / FIELD][landmark % LANDMARKS_IN_ROW] as usize;
    for mut landmark in rows.flatten() {
        let (mut end, mut steps) = (landmark, 0);
        while chains.open_from(end) & 1 == 1 {
            (end, steps) = (target(end), steps + 1);
            if steps > fields * LANDMARKS_IN_ROW {
                return Err(Unresolved::Cycle(end));
            }
        }
        for _ in 0..steps {
            chains.settle(landmark, 1, end);
            landmark = target(landmark);
        }
    }

    chains.walk_all(
        (0..len).step_by(64).map(|start| start..len.min(start + 64)),
        #[inline(always)]
        |chains, position| {
            // Nothing stops these walks, and they will write wherever they pass.
            prefetch(chains.text, position);
            0
        },
        #[inline(always)]
        |chains, walk| chains.fill(walk),
    )
}

#[inline(always)]
fn mix(value: u64) -> u64 {
    let product = value.wrapping_add(1).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    (product ^ product >> 32).wrapping_mul(0xBF58_476D_1CE4_E5B9)
}

/// Where the landmarks of `field` start.
#[inline(always)]
fn row(salt: u64, field: usize) -> usize {
    field * FIELD + LANDMARKS_IN_ROW * (mix(salt ^ field as u64) >> 58) as usize
}

/// A bit for each landmark among the [`LANDMARKS_IN_ROW`] positions from `position`, the first in the lowest place.
#[inline(always)]
fn landmarks_from(salt: u64, position: usize) -> u64 {
    let is_row =
        |start: usize| u64::from(row(salt, start / FIELD) == start) * low_bits(LANDMARKS_IN_ROW);
    let first = position - position % LANDMARKS_IN_ROW;
    (is_row(first) | is_row(first + LANDMARKS_IN_ROW) << LANDMARKS_IN_ROW)
        >> (position % LANDMARKS_IN_ROW)
}

impl References<'_> {
    /// The 64 bits from `position` on, of a mask that each group has.
    #[inline(always)]
    fn window(&self, position: usize, mask: impl Fn(&Group) -> u64) -> u64 {
        let [low, high] = [0, 1].map(|step| self.groups.get(position / 64 + step).map_or(0, &mask));
        low >> (position % 64) | high << 1 << (63 - position % 64)
    }

    #[inline(always)]
    fn open_from(&self, position: usize) -> u64 {
        self.window(position, |group| group.open)
    }

    /// Narrows `walk` to the positions that are `onward` and in the same copy as the first.
    #[inline(always)]
    fn aim(&self, walk: &mut Walk, onward: u64) {
        let later_starts = self.window(walk.position, |group| group.starts) & !1;
        walk.len = walk.len.min((!onward | later_starts).trailing_zeros() as usize);
        walk.copy = self.groups[walk.position / 64].copy_at(walk.position % 64);
        prefetch(self.offsets, walk.copy);
    }

    /// A walk from the first open one of `positions`, which are 64 at most.
    #[inline(always)]
    fn set_out(&self, positions: Range<usize>) -> Option<Walk> {
        let start = positions.start + self.open_from(positions.start).trailing_zeros() as usize;
        (start < positions.end).then(|| {
            let (limit, len) = (positions.end, positions.end - start);
            let mut walk =
                Walk { start, limit, position: start, len, copy: 0, steps: 0, marked: start };
            self.aim(&mut walk, self.open_from(start));
            walk
        })
    }

    #[inline(always)]
    fn settle(&mut self, position: usize, len: usize, like: usize) {
        copy_short(self.text, like, position, len);
        let bits = u128::from(low_bits(len)) << (position % 64);
        self.groups[position / 64].open &= !(bits as u64);
        self.groups[(position + len - 1) / 64].open &= !((bits >> 64) as u64);
    }

    /// Copies the settled bytes at which `walk` has arrived to every stop on its way.
    #[inline(always)]
    fn fill(&mut self, walk: &Walk) {
        let mut position = walk.start;
        for _ in 0..walk.steps {
            self.settle(position, walk.len, walk.position);
            let copy = self.groups[position / 64].copy_at(position % 64);
            position = position.wrapping_add_signed(self.offsets[copy] as isize);
        }
    }

    /// Walks from each open position of `starts` to a settled one or one that `stops` marks, and
    /// then lets the walk `arrive`.
    #[inline(always)]
    fn walk_all(
        &mut self,
        mut starts: impl Iterator<Item = Range<usize>>,
        stops: impl Fn(&Self, usize) -> u64,
        mut arrive: impl FnMut(&mut Self, &Walk),
    ) -> Result<(), Unresolved> {
        let (mut walks, mut lanes) = ([Walk::default(); WALKS], 0);
        loop {
            while lanes < WALKS
                && let Some(positions) = starts.next()
            {
                if let Some(walk) = self.set_out(positions) {
                    (walks[lanes], lanes) = (walk, lanes + 1);
                }
            }
            if lanes == 0 {
                return Ok(());
            }
            for walk in &mut walks[..lanes] {
                walk.position = walk.position.wrapping_add_signed(self.offsets[walk.copy] as isize);
                walk.steps += 1;
                prefetch(self.groups, walk.position / 64);
                prefetch(self.groups, walk.position / 64 + 1);
            }
            for lane in (0..lanes).rev() {
                let walk = &mut walks[lane];
                let onward = self.open_from(walk.position) & !stops(self, walk.position);
                if onward & 1 == 1 {
                    if walk.position == walk.marked {
                        return Err(Unresolved::Cycle(walk.position));
                    }
                    let is_due = walk.steps & (walk.steps - 1) == 0;
                    walk.marked =
                        core::hint::select_unpredictable(is_due, walk.position, walk.marked);
                    self.aim(walk, onward);
                    continue;
                }
                walk.len = walk.len.min(onward.trailing_zeros() as usize);
                arrive(self, walk);
                walks[lane] =
                    self.set_out(walk.start + walk.len..walk.limit).unwrap_or_else(|| {
                        lanes -= 1;
                        walks[lanes]
                    });
            }
        }
    }
}
