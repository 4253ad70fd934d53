//! Hash chains over the text just behind the parser.
//!
//! Near sources are the cheap ones, but in suffix order they lie among all the far ones; and in a
//! collection of versions, among a thousand that would close a cycle.

use crate::Error;
use crate::util::buffer::try_fill;

const NEARBY_KEY_LEN: usize = 4;
const MAX_BITS: u32 = 18;
/// Of a chunk that the parser stepped over, only the end is entered.
const MAX_CATCH_UP: usize = 1024;
const NONE: u32 = u32::MAX;

#[derive(Default)]
pub(super) struct Nearby {
    heads: Vec<u32>,
    /// As long as `heads`, by position modulo that length.
    links: Vec<u32>,
    /// The first position not entered or skipped.
    next: usize,
}

impl Nearby {
    pub fn reset(&mut self, text_len: usize) -> Result<(), Error> {
        let len = text_len.next_power_of_two().clamp(2, 1 << MAX_BITS);
        self.next = 0;
        try_fill(&mut self.heads, len, NONE)?;
        try_fill(&mut self.links, len, NONE)
    }

    /// Enters the positions up to `position`, and returns the last before it with the same hash.
    #[inline(always)]
    pub fn advance(&mut self, text: &[u8], position: usize) -> Option<usize> {
        let (shift, mask) = (32 - self.heads.len().trailing_zeros(), self.links.len() - 1);
        for at in self.next.max(position.saturating_sub(MAX_CATCH_UP))..=position {
            let hash = u32::from_le_bytes(*text[at..].first_chunk::<NEARBY_KEY_LEN>()?)
                .wrapping_mul(0x9E37_79B1)
                >> shift;
            self.links[at & mask] = std::mem::replace(&mut self.heads[hash as usize], at as u32);
            self.next = at + 1;
        }
        self.before(position, position)
    }

    /// The position before `source` in its chain, if that is still within reach of `position`.
    #[inline(always)]
    pub fn before(&self, source: usize, position: usize) -> Option<usize> {
        let earlier = self.links[source & (self.links.len() - 1)] as usize;
        (earlier < source && position - earlier < self.links.len()).then_some(earlier)
    }
}
