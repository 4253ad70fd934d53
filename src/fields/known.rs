//! The ids and integers of a block's columns so far, which later columns are predicted from.

use super::slots::Key;
use super::symbol::Integer;
use super::{Arena, Memory, Span};
use crate::Damage;
use crate::util::cpu::dispatch;

/// A column by how long ago it became known in this block: 1 for the last. That is how the format
/// names it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Back(pub usize);

impl Back {
    /// The column that it names among those that are `known`.
    pub fn among(self, known: &[Known]) -> Result<Known, Damage> {
        let index = known.len().checked_sub(self.0);
        index.map(|index| known[index]).ok_or_else(|| Damage::field("a context", self.0))
    }
}

/// Where the ids or integers of a column lie in [`Numbers`].
#[derive(Clone, Copy)]
pub(super) enum Known {
    /// Ids that are all the same take no room.
    Constant {
        id: u32,
        count: usize,
    },
    Ids(Span),
    /// The integers count as 0 at the places of the `exceptions`, whatever stands there.
    Integers {
        integers: Span,
        exceptions: Span,
    },
}

impl Known {
    pub fn count(self) -> usize {
        match self {
            Self::Constant { count, .. } => count,
            Self::Ids(items) | Self::Integers { integers: items, .. } => items.len(),
        }
    }
}

/// An id in the decoder. The few columns that have more ids than this can hold keep theirs as integers.
pub(super) type NarrowId = u16;

#[derive(Default)]
pub(super) struct Numbers<Id = u32> {
    pub ids: Arena<Id>,
    pub integers: Arena<u64>,
    /// Those of exceptions, rising within each column.
    pub places: Arena<u32>,
}

impl<Id: Integer> Numbers<Id> {
    pub fn clear(&mut self) {
        self.ids.clear();
        self.integers.clear();
        self.places.clear();
    }

    pub fn memory(&self) -> Memory {
        self.ids.memory() + self.integers.memory() + self.places.memory()
    }

    /// Adds the values of `column` from the place `start` on to `sums`, each times the `factor`.
    pub fn add_multiple(&self, column: Known, start: usize, factor: i64, sums: &mut [u64]) {
        self.view().add_multiple(column, start, factor, sums);
    }

    /// The same for the integers that were allotted `last`.
    pub fn add_to_last(&mut self, column: Known, factor: i64, last: Span) {
        let (earlier, sums) = self.integers.items[..last.end()].split_at_mut(last.start());
        View { ids: &self.ids.items, integers: earlier, places: &self.places.items }
            .add_multiple(column, 0, factor, sums);
    }

    /// Fills `out` with the keys of the slots for the values of `column` from the place `start` on.
    pub fn copy_keys(&self, column: Known, start: usize, out: &mut [Key]) {
        dispatch!(move self.view().copy(column, start, out, |value| value as Key));
    }

    #[inline(always)]
    fn view(&self) -> View<'_, Id> {
        View { ids: &self.ids.items, integers: &self.integers.items, places: &self.places.items }
    }
}

/// The [`Numbers`], or those that came before some that are being changed.
#[derive(Clone, Copy)]
struct View<'a, Id> {
    ids: &'a [Id],
    integers: &'a [u64],
    places: &'a [u32],
}

impl<Id: Integer> View<'_, Id> {
    fn add_multiple(self, column: Known, start: usize, factor: i64, sums: &mut [u64]) {
        dispatch!(move match (column, factor) {
            (Known::Integers { integers, exceptions }, 1 | -1) if exceptions.len == 0 => {
                let sign = (factor >> 1).cast_unsigned();
                let pairs = sums.iter_mut().zip(integers.of(self.integers).get(start..).unwrap_or_default());
                pairs.for_each(|(sum, value)| *sum = sum.wrapping_add((value ^ sign).wrapping_sub(sign)));
            }
            _ => {
                let mut values = [0; 64];
                for (sums, start) in sums.chunks_mut(values.len()).zip((start..).step_by(values.len())) {
                    self.copy(column, start, &mut values[..sums.len()], |value| value);
                    let pairs = sums.iter_mut().zip(&values);
                    pairs.for_each(|(sum, value)| *sum = sum.wrapping_add(value.wrapping_mul(factor.cast_unsigned())));
                }
            }
        });
    }

    #[inline(always)]
    fn copy<T: Copy>(self, column: Known, start: usize, out: &mut [T], cast: impl Fn(u64) -> T) {
        let start = start.min(column.count());
        let (within, beyond) = out.split_at_mut(out.len().min(column.count() - start));
        match column {
            Known::Constant { id, .. } => within.fill(cast(id.into())),
            Known::Ids(ids) => {
                let pairs = within.iter_mut().zip(&ids.of(self.ids)[start..]);
                pairs.for_each(|(out, &id)| *out = cast(id.into()));
            }
            Known::Integers { integers, exceptions } => {
                let pairs = within.iter_mut().zip(&integers.of(self.integers)[start..]);
                pairs.for_each(|(out, &integer)| *out = cast(integer));
                let places = exceptions.of(self.places);
                for &place in &places[places.partition_point(|&place| (place as usize) < start)..] {
                    let Some(out) = within.get_mut(place as usize - start) else { break };
                    *out = cast(0);
                }
            }
        }
        beyond.fill(cast(0));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_column_counts_as_zero_at_its_exceptions_and_beyond_its_end() {
        let mut numbers = Numbers::<NarrowId>::default();
        numbers.integers.only(4).unwrap().copy_from_slice(&[5, 6, 0x1_0007, 8]);
        numbers.places.only(2).unwrap().copy_from_slice(&[0, 3]);
        let column = Known::Integers { integers: Span::new(0, 4), exceptions: Span::new(0, 2) };
        let (mut integers, mut keys) = ([9; 5], [9; 3]);
        numbers.add_multiple(column, 1, 2, &mut integers);
        assert_eq!(integers, [21, 0x2_0017, 9, 9, 9]);
        numbers.copy_keys(column, 0, &mut keys);
        assert_eq!(keys, [0, 6, 7]);
        numbers.copy_keys(Known::Constant { id: 4, count: 3 }, 1, &mut keys);
        assert_eq!(keys, [4, 4, 0]);
    }
}
