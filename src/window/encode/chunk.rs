//! What every parser sees of the ring, and the matches that its dialect allows there.

use crate::window::ring::View;
use crate::window::syntax::{Bounds, Overlap};

#[derive(Clone, Copy, Default)]
pub(super) struct WindowMatch {
    pub len: usize,
    pub distance: usize,
}

impl WindowMatch {
    pub const NONE: Self = Self { len: 0, distance: 0 };
}

/// The part of the ring that a parser works on.
#[derive(Clone, Copy)]
pub(super) struct Chunk<'a> {
    pub view: View<'a>,
    pub bounds: Bounds,
    pub start: usize,
    /// No token starts at or after this position.
    pub stop: usize,
    /// No token runs past this position.
    pub end: usize,
}

impl Chunk<'_> {
    /// The longest distance at `position`.
    #[inline(always)]
    pub fn reach(&self, position: usize) -> usize {
        self.bounds.max_distance.min(position)
    }

    /// The longest length at `position`.
    #[inline(always)]
    pub fn limit(&self, position: usize) -> usize {
        self.bounds.max_len.min(self.end - position)
    }

    /// Whether the bytes `distance` back can match for more than `len`.
    #[inline(always)]
    pub fn may_outlast(&self, position: usize, distance: usize, len: usize) -> bool {
        self.view.byte(position + len - distance) == self.view.byte(position + len)
    }

    /// The usable match that the bytes `distance` back give.
    #[inline(always)]
    pub fn measure(&self, position: usize, distance: usize) -> WindowMatch {
        let len = self.view.match_len(position, distance, 0, self.limit(position));
        self.legal(position, WindowMatch { len, distance })
    }

    /// `found`, or what can be made of it if the dialect forbids it.
    #[inline(always)]
    pub fn legal(&self, position: usize, found: WindowMatch) -> WindowMatch {
        if self.bounds.forbids(found.distance, found.len) {
            self.step_back(position, found)
        } else {
            found
        }
    }

    /// A match that is too near lies in periodic data, so a multiple of its distance serves too,
    /// as far back as the period holds.
    fn step_back(self, position: usize, found: WindowMatch) -> WindowMatch {
        let WindowMatch { len, distance: period } = found;
        let usable = |distance: usize| match self.bounds.overlap {
            _ if distance < self.bounds.min_distance => 0,
            Overlap::Allowed => len,
            Overlap::Forbidden => len.min(distance),
        };
        let reach = position.min(self.bounds.max_distance);
        let mut distance = period;
        // Doubling the step keeps this logarithmic in the length.
        let mut step = period;
        while usable(distance) < len && step >= period {
            let from = position - distance;
            if distance + step <= reach && self.view.match_len(from, step, 0, step) == step {
                distance += step;
                step = distance;
            } else {
                step = step / period / 2 * period;
            }
        }
        WindowMatch { len: usable(distance), distance }
    }
}
