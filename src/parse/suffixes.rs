//! The suffix array, and what is derived from it.
//!
//! Each pass here scatters or gathers over a whole array, so it fetches some steps ahead.

use libsais::SuffixArrayConstruction;

use crate::Error;
use crate::util::buffer::try_hold;
use crate::util::cancel::Cancel;
use crate::util::common_len::common_len;
use crate::util::cpu::prefetch;

/// Steps by which a fetch runs ahead of its use.
pub(super) const SUFFIXES_AHEAD: usize = 24;
/// The same in a walk over neighbours, for a link and for the link that it leads to.
pub(super) const UPCOMING: usize = 12;
const SOON: usize = 4;
/// No position.
pub(super) const NONE: i32 = -1;

/// Makes `array` `len` entries long, with any contents.
pub(super) fn make_room(array: &mut Vec<i32>, len: usize) -> Result<(), Error> {
    if array.capacity() < len {
        // The old memory goes first, and is not copied.
        *array = Vec::new();
        try_hold(array, len)?;
    }
    array.resize(len, 0);
    Ok(())
}

/// Fills `order` with the positions of `text`, sorted by their suffixes.
pub(super) fn sort(text: &[u8], order: &mut Vec<i32>) -> Result<(), Error> {
    make_room(order, text.len())?;
    if !text.is_empty() {
        let construction =
            SuffixArrayConstruction::for_text(text).in_borrowed_buffer(order).single_threaded();
        // With sizes that fit, libsais fails only for want of memory.
        construction.run().map_err(|_| Error::OutOfMemory { requested: text.len() as u64 })?;
    }
    Ok(())
}

/// Visits `order`, having fetched the entry of `by_position` that each position names.
#[inline(always)]
pub(super) fn scatter(
    order: &[i32],
    by_position: &mut [i32],
    mut visit: impl FnMut(usize, &mut i32),
) {
    for (rank, &position) in order.iter().enumerate() {
        if let Some(&soon) = order.get(rank + SUFFIXES_AHEAD) {
            prefetch(by_position, soon as usize);
        }
        visit(rank, &mut by_position[position as usize]);
    }
}

/// Fills `before` with, for each position, that of the suffix just before its own in `order`.
pub(super) fn predecessors(order: &[i32], before: &mut Vec<i32>) -> Result<(), Error> {
    make_room(before, order.len())?;
    scatter(order, before, |rank, entry| {
        *entry = rank.checked_sub(1).map_or(NONE, |rank| order[rank])
    });
    Ok(())
}

/// The suffix array with its inverse and its LCP array.
#[derive(Default)]
pub(crate) struct Suffixes {
    pub order: Vec<i32>,
    /// By rank, the common prefix of a suffix and the one before it.
    pub common: Vec<i32>,
}

impl Suffixes {
    /// Builds the arrays for `text`, and the rank of each position in `ranks`.
    ///
    /// `ranks` holds the predecessors first and then the common prefixes by position, so that the
    /// last pass reads one and writes the other in the same cache line.
    pub fn build(
        &mut self,
        text: &[u8],
        ranks: &mut Vec<i32>,
        cancel: &Cancel,
    ) -> Result<(), Error> {
        sort(text, &mut self.order)?;
        cancel.check()?;
        predecessors(&self.order, ranks)?;
        cancel.check()?;
        // Dropping the first byte of two suffixes shortens their common prefix by one at most.
        let mut len = 0;
        for position in 0..text.len() {
            if let Some(&soon) = ranks.get(position + SUFFIXES_AHEAD) {
                prefetch(text, (soon as usize).wrapping_add(len));
            }
            len = match ranks[position] {
                NONE => 0,
                before => len + common_len(text, position + len, before as usize + len),
            };
            ranks[position] = len as i32;
            len = len.saturating_sub(1);
        }
        cancel.check()?;
        make_room(&mut self.common, text.len())?;
        let common = &mut self.common[..];
        scatter(&self.order, ranks, |rank, entry| {
            common[rank] = core::mem::replace(entry, rank as i32)
        });
        Ok(())
    }

    /// The other suffixes, in falling order of what they share with the one at `rank`.
    #[inline(always)]
    pub fn neighbours(&self, rank: usize) -> Neighbours<'_> {
        let above = self.common.get(rank + 1).copied().unwrap_or(0);
        Neighbours { suffixes: self, low: rank, high: rank, below: self.common[rank], above }
    }
}

/// A suffix that shares `len` bytes with another.
#[derive(Clone, Copy)]
pub(crate) struct Neighbour {
    pub position: usize,
    pub len: usize,
    /// The positions of the suffixes [`SOON`] and [`UPCOMING`] steps further the same way.
    pub soon: usize,
    pub upcoming: usize,
}

pub(crate) struct Neighbours<'a> {
    suffixes: &'a Suffixes,
    /// The ranks visited, and what the next below and the next above them share.
    low: usize,
    high: usize,
    below: i32,
    above: i32,
}

impl Neighbours<'_> {
    /// The next suffix, if it shares more than `floor` bytes.
    #[inline(always)]
    pub fn next_above(&mut self, floor: usize) -> Option<Neighbour> {
        let Suffixes { order, common } = self.suffixes;
        let len = self.below.max(self.above) as usize;
        if len <= floor {
            return None;
        }
        let ranks = if self.below >= self.above {
            self.low -= 1;
            self.below = self.below.min(common[self.low]);
            [0, SOON, UPCOMING].map(|steps| self.low.saturating_sub(steps))
        } else {
            self.high += 1;
            self.above = self.above.min(common.get(self.high + 1).copied().unwrap_or(0));
            [0, SOON, UPCOMING].map(|steps| (self.high + steps).min(order.len() - 1))
        };
        let [position, soon, upcoming] = ranks.map(|rank| order[rank] as usize);
        Some(Neighbour { position, len, soon, upcoming })
    }
}
