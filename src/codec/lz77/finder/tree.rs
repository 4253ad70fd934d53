//! The match finder of the top levels: binary search trees over the suffixes of a text.
//!
//! Each position is inserted at the root of its tree, so the path that an insertion walks meets,
//! for every length, the nearest match of that length.
//!
//! The window codecs have a tree of their own, which has to miss no match in a ring of a few
//! kilobytes. This one covers megabytes, where each node is a cache miss. So it gives up exactness
//! for a long key, a short walk and fetching ahead. With the other's key of three bytes, level 7
//! comes out 11% larger on prose.

use alloc::vec::Vec;

use super::text::{Text, multiplier};
use crate::Error;
use crate::codec::sequences::Match;
use crate::util::buffer::{try_fill, try_hold};
use crate::util::common_len::common_prefix;
use crate::util::cpu;

/// A long key keeps the trees shallow, and each level of a tree is a cache miss.
const KEY: usize = 6;
/// Shorter matches pay only when near. A table for each length from this one holds the latest, and
/// has at most so many bits.
const SHORTEST: usize = 3;
const SHORT_BITS: [u32; KEY - SHORTEST] = [15, 18, 20];
/// Positions by which fetching runs ahead: of the slots in the tables, and then of each of the first
/// levels of a tree. Each level is found through what was fetched for the one above.
const SLOT_AHEAD: usize = 18;
const LEVELS_AHEAD: [usize; 3] = [11, 7, 3];
/// Among fewer nodes, fetching the last of those levels costs more than it saves.
const CACHED_NODES: usize = 256 << 10;
/// No position. It is above all real ones.
const NONE: u32 = u32::MAX;
/// Enough for a chunk of any level. Reserving it at once saves holding two long arrays to grow.
const USUAL_NODES: usize = 29 << 20;

#[derive(Default)]
pub(crate) struct Tree {
    roots: Vec<u32>,
    short: [Vec<u32>; KEY - SHORTEST],
    /// The smaller and the larger child, for each position from `base` on.
    children: Vec<[u32; 2]>,
    base: usize,
    /// The first position not inserted or skipped.
    next: usize,
}

impl Tree {
    /// An upper bound on its memory for `len` positions. While the children grow, up to 4 Mi of them
    /// are there twice.
    pub fn memory(bits: u32, len: u64) -> u64 {
        let heads: u64 = SHORT_BITS.iter().chain([&bits]).map(|&most| 4 << most.min(bits)).sum();
        heads + (8 * len).max((16 * len).min(64 << 20))
    }

    pub fn reset(&mut self, bits: u32, base: usize) -> Result<(), Error> {
        (self.base, self.next) = (base, base);
        for (table, most) in self.short.iter_mut().zip(SHORT_BITS) {
            try_fill(table, 1 << most.min(bits), NONE)?;
        }
        try_fill(&mut self.roots, 1 << bits, NONE)
    }

    /// Leaves out the positions before `position` that are not inserted yet.
    pub fn skip_to(&mut self, position: usize) {
        self.next = self.next.max(position);
    }

    /// Suffixes that agree in `sorted_len` bytes count as equal; a walk visits `depth` nodes at most.
    pub fn search<'a>(
        &'a mut self,
        text: Text<'a>,
        depth: usize,
        sorted_len: usize,
    ) -> Result<TreeSearch<'a>, Error> {
        let nodes = text.len() - self.base;
        if self.children.capacity() < nodes {
            // A copy, since a reallocation would move the old pages as small ones.
            let mut larger = Vec::new();
            try_hold(
                &mut larger,
                if nodes <= 1 << 20 { 4 * nodes } else { nodes.max(USUAL_NODES) },
            )?;
            larger.extend_from_slice(&self.children);
            self.children = larger;
        }
        if self.children.len() < nodes {
            self.children.resize(nodes, [NONE; 2]);
        }
        Ok(TreeSearch { tree: self, text, depth, sorted_len, reach: usize::MAX })
    }

    /// Reports sources in `sorted`, the text of these trees, with the length by which each matches
    /// `wanted`. That has eight bytes or more, and is not inserted.
    #[inline(always)]
    pub fn look_up(
        &self,
        sorted: &[u8],
        wanted: &[u8],
        depth: usize,
        enough: usize,
        mut report: impl FnMut(usize, usize),
    ) {
        let (word, [three, four, five]) = (Text::new(wanted).word(0), &self.short);
        for source in [
            three[slot::<3>(three, word)],
            four[slot::<4>(four, word)],
            five[slot::<5>(five, word)],
        ] {
            if let Some(suffix) = sorted.get(source as usize..) {
                report(source as usize, common_prefix(suffix, wanted));
            }
        }
        let mut source = self.roots[slot::<KEY>(&self.roots, word)] as usize;
        for _ in 0..depth {
            let Some(suffix) = sorted.get(source..) else { return };
            let len = common_prefix(suffix, wanted);
            report(source, len);
            if len >= enough {
                return;
            }
            source = self.children[source][usize::from(suffix.get(len) < wanted.get(len))] as usize;
        }
    }
}

pub(crate) struct TreeSearch<'a> {
    tree: &'a mut Tree,
    text: Text<'a>,
    depth: usize,
    sorted_len: usize,
    /// The longest distance.
    reach: usize,
}

/// A link to no position would lead to memory that is not mapped, and asking for that is very slow.
#[inline(always)]
fn prefetch<T>(items: &[T], index: usize) {
    cpu::prefetch(items, index.min(items.len()));
}

#[inline(always)]
fn slot<const KEY: usize>(table: &[u32], word: u64) -> usize {
    (word.wrapping_mul(multiplier(KEY)) >> (64 - table.len().trailing_zeros())) as usize
}

impl<'a> TreeSearch<'a> {
    pub fn within(self, reach: usize) -> Self {
        Self { reach, ..self }
    }

    #[inline(always)]
    pub fn text(&self) -> Text<'a> {
        self.text
    }

    /// The most nodes that a walk visits, and the length at which it ends.
    #[inline(always)]
    pub fn effort(&self) -> (usize, usize) {
        (self.depth, self.sorted_len)
    }

    /// Inserts the positions before `end`, which is at most the text's key end.
    #[inline(always)]
    pub fn insert_up_to(&mut self, end: usize) {
        while self.tree.next < end {
            self.insert(self.tree.next, |_| {});
        }
    }

    /// Each step of a walk misses the cache, so the first ones of later walks are asked for now.
    #[inline(always)]
    fn fetch_ahead(&self, position: usize) {
        let (text, Tree { roots, short: [three, four, five], children, base, .. }) =
            (self.text, &*self.tree);
        let word = text.word(position + SLOT_AHEAD);
        prefetch(roots, slot::<KEY>(roots, word));
        prefetch(three, slot::<3>(three, word));
        prefetch(four, slot::<4>(four, word));
        prefetch(five, slot::<5>(five, word));
        if self.reach < CACHED_NODES {
            return;
        }
        let word = text.word(position + LEVELS_AHEAD[1]);
        prefetch(text.bytes(), four[slot::<4>(four, word)] as usize);
        prefetch(text.bytes(), five[slot::<5>(five, word)] as usize);

        let root =
            |level: usize| roots[slot::<KEY>(roots, text.word(position + LEVELS_AHEAD[level]))];
        let node = |source: u32| (source as usize).wrapping_sub(*base);
        let below = |source: u32| children.get(node(source)).copied().unwrap_or([NONE; 2]);
        let fetch = |&source: &u32| {
            prefetch(children, node(source));
            prefetch(text.bytes(), source as usize);
        };
        fetch(&root(0));
        below(root(1)).iter().for_each(fetch);
        if position > base + CACHED_NODES {
            below(root(2)).map(below).as_flattened().iter().for_each(fetch);
        }
    }

    /// Inserts `position` and reports each source that looks like a longer match than the last.
    ///
    /// A suffix cut short by the end of a block may sit in the wrong place once more text comes,
    /// so lengths found here are only hints.
    #[inline(always)]
    fn insert(&mut self, position: usize, mut report: impl FnMut(usize)) {
        if position + SLOT_AHEAD < self.text.key_end() {
            self.fetch_ahead(position);
        }
        let (text, Tree { roots, short, children, base, next }) = (self.text, &mut *self.tree);
        *next = position + 1;
        let node_of = |position: usize| position.wrapping_sub(*base).wrapping_mul(2);
        let reach = self.reach.min(position);
        let is_near = |source: usize| position.wrapping_sub(source).wrapping_sub(1) < reach;
        let word = text.word(position);
        let slots =
            [slot::<3>(&short[0], word), slot::<4>(&short[1], word), slot::<5>(&short[2], word)];
        for (table, slot) in short.iter_mut().zip(slots) {
            let source = core::mem::replace(&mut table[slot], position as u32) as usize;
            if is_near(source) {
                report(source);
            }
        }
        let root = slot::<KEY>(roots, word);
        let mut source = core::mem::replace(&mut roots[root], position as u32) as usize;

        let limit = self.sorted_len.min(text.len() - position);
        let children = children.as_flattened_mut();
        // Where the next smaller and the next larger node hang, and what each side has in common
        // with this suffix.
        let mut hooks = [node_of(position), node_of(position) + 1];
        let mut shared = [0, 0];
        let (mut heirs, mut longest) = ([NONE; 2], KEY - 1);
        for _ in 0..self.depth {
            if !is_near(source) {
                break;
            }
            let node = node_of(source);
            let below = [children[node], children[node + 1]];
            for child in below {
                prefetch(children, node_of(child as usize));
                prefetch(text.bytes(), child as usize);
            }
            let known = shared[0].min(shared[1]);
            let len =
                known + text.common_len_within(source + known, position + known, limit - known);
            if len > longest {
                longest = len;
                report(source);
            }
            if len == limit {
                heirs = below;
                break;
            }
            let side = usize::from(text.bytes()[source + len] > text.bytes()[position + len]);
            children[hooks[side]] = source as u32;
            hooks[side] = node + 1 - side;
            shared[side] = len;
            source = below[1 - side] as usize;
        }
        children[hooks[0]] = heirs[0];
        children[hooks[1]] = heirs[1];
    }

    /// Appends matches at `position`, each longer than the one before, and returns the length that
    /// another would have to beat.
    #[inline(always)]
    pub fn find(&mut self, position: usize, out: &mut Vec<Match>) -> usize {
        let (text, mut longest) = (self.text, SHORTEST - 1);
        if position >= text.key_end() || position < self.tree.next {
            return longest;
        }
        self.insert_up_to(position);
        self.insert(
            position,
            #[inline(always)]
            |source| {
                let len = text.common_len(source, position);
                if len > longest {
                    longest = len;
                    out.push(Match::new(len, position - source));
                }
            },
        );
        longest
    }

    pub fn skip_to(&mut self, position: usize) {
        self.tree.skip_to(position);
    }
}
