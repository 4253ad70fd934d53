//! A binary search tree over the suffixes in the window, for the optimal parser.
//!
//! Each position is inserted at the root, so a node is always newer than its children. The path
//! that an insertion walks therefore meets, for every length, the nearest match of that length.

use alloc::vec::Vec;

use super::encoder::{Match, Stretch};

/// Suffixes that agree this far count as equal, which bounds the work on repetitive data. Only LZS
/// has longer matches: of those it gets the nearest, at its full length.
const SORTED_LEN: usize = 512;

/// The longest match that is cheap for being near, and the longest of all.
#[derive(Clone, Copy)]
pub(super) struct Matches {
    pub near: Match,
    pub any: Match,
}

/// Nodes are positions counted from `origin`, which lies so far back that node 0 is out of reach.
#[derive(Default)]
pub(super) struct Tree {
    roots: Vec<u32>,
    /// The smaller and the larger child, by position modulo the length.
    children: Vec<[u32; 2]>,
    origin: usize,
    /// The longest match of the previous position. All but its first byte match here too.
    previous: Match,
}

impl Tree {
    /// Empties the tree for the positions from `first` to the end of `stretch`.
    pub fn reset(&mut self, stretch: &Stretch<'_>, first: usize) {
        let window = stretch.bounds.max_distance;
        let nodes = (window + 1).min(stretch.end - first).next_power_of_two();
        self.roots.clear();
        self.roots.resize(2 * nodes, 0);
        self.children.resize(nodes, [0; 2]);
        self.origin = first.wrapping_sub(window + 1);
        self.previous = Match::NONE;
    }

    /// Inserts `position`, which must follow the last one inserted, visiting at most `depth` nodes.
    #[inline(always)]
    pub fn insert(&mut self, stretch: &Stretch<'_>, position: usize, depth: usize) -> Matches {
        let Stretch { view, bounds, .. } = *stretch;
        let mut found = Matches { near: Match::NONE, any: Match::NONE };
        let limit = stretch.limit(position);
        if limit < bounds.min_len {
            return found;
        }
        let sorted_len = limit.min(SORTED_LEN);
        let key = view.word(position) << (64 - 8 * bounds.min_len.min(8));
        let hash =
            (key.wrapping_mul(0x9E37_79B1_85EB_CA87) >> (64 - self.roots.len().ilog2())) as usize;
        let node = position.wrapping_sub(self.origin);
        let mut candidate = core::mem::replace(&mut self.roots[hash], node as u32) as usize;

        let mask = self.children.len() - 1;
        let children = self.children.as_flattened_mut();
        // Where the next smaller and the next larger node hang, and what each side has in common
        // with this suffix.
        let mut hooks = [2 * (node & mask), 2 * (node & mask) + 1];
        let mut common = [0, 0];
        let mut heirs = [0, 0];
        let mut longest = Match::NONE;
        for _ in 0..depth {
            let distance = node - candidate;
            if distance > bounds.max_distance {
                break;
            }
            let mut known = common[0].min(common[1]);
            if distance == self.previous.distance {
                known = known.max(self.previous.len.saturating_sub(1));
            }
            let len = view.match_len(position, distance, known, limit);
            if len > longest.len {
                longest = Match { len, distance };
            }
            let usable = stretch.legal(position, Match { len, distance });
            if usable.len > found.any.len {
                found.any = usable;
                if usable.distance <= bounds.near_distance {
                    found.near = usable;
                }
            }
            let slot = 2 * (candidate & mask);
            if len >= sorted_len {
                heirs = [children[slot], children[slot + 1]];
                break;
            }
            let side =
                usize::from(view.byte(position + len - distance) > view.byte(position + len));
            children[hooks[side]] = candidate as u32;
            hooks[side] = slot + 1 - side;
            common[side] = len;
            candidate = children[hooks[side]] as usize;
        }
        children[hooks[0]] = heirs[0];
        children[hooks[1]] = heirs[1];
        self.previous = longest;
        found
    }
}
