//! All that a match can copy from: the dictionary, and the segment so far.

use crate::util::common_len::{common_prefix, common_suffix};

/// Positions count in `data`. A distance greater than the position leads into the dictionary.
#[derive(Clone, Copy)]
pub(crate) struct MatchHistory<'a> {
    /// The last `origin` bytes of the dictionary, then the segment up to the end of a block.
    pub data: &'a [u8],
    pub origin: usize,
    /// Or the segment before, if the history slides.
    pub dictionary: &'a [u8],
}

impl<'a> MatchHistory<'a> {
    pub fn alone(data: &'a [u8]) -> Self {
        Self { data, origin: 0, dictionary: &[] }
    }

    pub fn up_to(self, end: usize) -> Self {
        Self { data: &self.data[..end], ..self }
    }

    /// The distance from `position` to the byte `index` of the dictionary.
    #[inline(always)]
    pub fn distance_to_dictionary(&self, position: usize, index: usize) -> usize {
        position - self.origin + self.dictionary.len() - index
    }

    /// The distances from `position` to what a table says of the segment and of the dictionary, as far
    /// as they lie before it and within `reach`.
    #[inline(always)]
    pub fn distances(
        &self,
        position: usize,
        own: Option<usize>,
        old: Option<usize>,
        reach: usize,
    ) -> [Option<usize>; 2] {
        [
            own.filter(|&source| source < position).map(|source| position - source),
            old.filter(|&index| index < self.dictionary.len())
                .map(|index| self.distance_to_dictionary(position, index))
                .filter(|&distance| distance <= reach),
        ]
    }

    /// Where in the dictionary a match starts, if it starts there.
    #[inline(always)]
    pub fn dictionary_index(&self, position: usize, distance: usize) -> Option<usize> {
        let index = (position - self.origin + self.dictionary.len()).checked_sub(distance)?;
        (index < self.dictionary.len()).then_some(index)
    }

    /// The bytes before the source of a match, and those from it on.
    #[inline(always)]
    pub fn around_source(&self, position: usize, distance: usize) -> (&'a [u8], &'a [u8]) {
        match position.checked_sub(distance) {
            Some(source) => self.data.split_at(source),
            None => self
                .dictionary_index(position, distance)
                .map_or((&[], &[]), |index| self.dictionary.split_at(index)),
        }
    }

    #[inline(always)]
    pub fn match_len(&self, position: usize, distance: usize) -> usize {
        common_prefix(self.around_source(position, distance).1, &self.data[position..])
    }

    /// How far that match also holds backwards, down to `floor`.
    #[inline(always)]
    pub fn match_len_before(&self, position: usize, distance: usize, floor: usize) -> usize {
        common_suffix(self.around_source(position, distance).0, &self.data[floor..position])
    }
}
