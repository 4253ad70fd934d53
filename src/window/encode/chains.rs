//! Hash chains: for each position, the previous one that starts with the same few bytes.
//!
//! A whole chunk is indexed before it is parsed. That loop has no branch and no dependency from
//! one position to the next, and it leaves the parser a single load per candidate.
//!
//! Positions are stored modulo 2^16. A stale entry therefore names some other position, which is
//! harmless: a candidate counts only after its distance and its bytes are checked.

use alloc::{vec, vec::Vec};

use crate::util::cpu::dispatch;
use crate::window::ring::{Ring, View};

pub(super) struct Chains {
    /// The latest position for each hash.
    heads: Vec<u16>,
    /// One for each slot of the ring.
    links: Vec<u16>,
    /// The number of bytes hashed, at most 8.
    key_len: usize,
    /// Bytes at the end of the ring whose positions are not in a chain yet.
    unindexed: usize,
    /// The number of heads until they are [widened](Self::widen).
    narrow_len: usize,
}

const MOST_HEADS: usize = 1 << 15;

impl Chains {
    /// `window` is a power of two.
    pub fn new(key_len: usize, window: usize) -> Self {
        let narrow_len = window.min(MOST_HEADS / 2);
        Self { heads: vec![0; narrow_len], links: Vec::new(), key_len, unindexed: 0, narrow_len }
    }

    pub fn clear(&mut self) {
        self.heads.truncate(self.narrow_len);
        self.heads.fill(0);
        self.unindexed = 0;
    }

    /// Takes note of `added` bytes at the end of the ring.
    pub fn note(&mut self, added: usize) {
        self.unindexed = self.unindexed.saturating_add(added);
    }

    /// Starts over with more heads, unless it has done so, so that few candidates have another key.
    pub fn widen(&mut self) {
        if self.heads.len() == self.narrow_len {
            self.heads.clear();
            self.heads.resize(MOST_HEADS.min(4 * self.narrow_len), 0);
            self.unindexed = usize::MAX;
        }
    }

    /// Takes in the positions of `ring` that it lacks, as far as they are not before `floor`.
    pub fn index(&mut self, ring: &Ring, floor: usize) {
        if self.links.len() < ring.capacity() {
            self.links.reserve_exact(ring.capacity() - self.links.len());
            self.links.resize(ring.capacity(), 0);
        }
        let (view, end) = (ring.view(), ring.end());
        let start = end.saturating_sub(self.unindexed).max(floor);
        let keyed_end = end.saturating_sub(self.key_len - 1).max(start);
        let mut position = start;
        while position < keyed_end {
            let slot = position & (self.links.len() - 1);
            let run = (keyed_end - position).min(self.links.len() - slot);
            let (heads, links) = (&mut self.heads, &mut self.links[slot..][..run]);
            dispatch!(link(heads, links, view, position, self.key_len));
            position += run;
        }
        // The last positions have no whole key yet. A link to themselves has distance 0.
        let mask = self.links.len() - 1;
        (keyed_end..end).for_each(|position| self.links[position & mask] = position as u16);
        self.unindexed = end - keyed_end;
    }

    #[inline(always)]
    pub fn links(&self) -> ChainLinks<'_> {
        assert!(!self.links.is_empty());
        ChainLinks(&self.links)
    }
}

#[inline(always)]
fn link(heads: &mut [u16], links: &mut [u16], view: View<'_>, start: usize, key_len: usize) {
    // Shifting the multiplier up drops the bytes beyond the key from the product.
    let multiplier = 0x9E37_79B1_85EB_CA87_u64 << (64 - 8 * key_len);
    assert!(heads.len() > 1);
    let (shift, mask) = (64 - heads.len().ilog2(), heads.len() - 1);
    let words = view.words(start, links.len());
    for (index, (link, word)) in links.iter_mut().zip(words).enumerate() {
        let hash = (word.wrapping_mul(multiplier) >> shift) as usize;
        *link = core::mem::replace(&mut heads[hash & mask], (start + index) as u16);
    }
}

/// The links of [`Chains`], for following.
#[derive(Clone, Copy)]
pub(super) struct ChainLinks<'a>(&'a [u16]);

impl ChainLinks<'_> {
    /// The position before `position` in its chain, modulo 2^16.
    #[inline(always)]
    pub fn previous(self, position: usize) -> usize {
        self.0[position & (self.0.len() - 1)].into()
    }

    /// The distances of the candidates for `position`, rising up to `reach`.
    #[inline(always)]
    pub fn distances(self, position: usize, reach: usize) -> impl Iterator<Item = usize> {
        let mut nearer = 0;
        core::iter::from_fn(move || {
            let distance = distance_to(self.previous(position - nearer), position);
            (core::mem::replace(&mut nearer, distance) < distance && distance <= reach)
                .then_some(distance)
        })
    }
}

/// How far a `candidate` from a chain lies before `position`.
#[inline(always)]
pub(super) fn distance_to(candidate: usize, position: usize) -> usize {
    position.wrapping_sub(candidate) & 0xFFFF
}
