//! A binary search tree over the suffixes in the window, for the optimal parser.
//!
//! Each position is inserted at the root, so a node is always newer than its children. The path
//! that an insertion walks therefore meets, for every length, the nearest match of that length.
//!
//! In a run of one byte that would be a step for every length, at every position. So a position
//! deep in a run goes into a tree for its exact run length, where any match that outlasts the run
//! must be, and the matches within the run come from a list of runs.
//!
//! `lz77` has a tree of its own, and says why. That one would miss matches here, and level 9 promises
//! the shortest stream.

use alloc::vec::Vec;

use super::chunk::{Chunk, WindowMatch};

/// Suffixes that agree this far count as equal, which bounds the work on periodic data. Of
/// longer matches, a dialect that has them gets the nearest, at its full length.
const SORTED_LEN: usize = 512;
const LONG_EQUAL_RUN: usize = 8;

/// The longest match that is cheap for being near, and the longest of all.
#[derive(Clone, Copy, Default)]
pub(super) struct Matches {
    pub near: WindowMatch,
    pub any: WindowMatch,
}

impl Matches {
    #[inline(always)]
    pub fn offer(&mut self, chunk: &Chunk<'_>, position: usize, found: WindowMatch) {
        let usable = chunk.legal(position, found);
        if usable.len > self.any.len {
            self.any = usable;
        }
        if usable.distance <= chunk.bounds.near_distance && usable.len > self.near.len {
            self.near = usable;
        }
    }
}

/// Two or more equal bytes, as nodes.
#[derive(Clone, Copy)]
struct Run {
    start: u32,
    end: u32,
    /// The index of the last run of the same byte before it.
    previous: u32,
}

/// Nodes are positions counted from `origin`, which lies so far back that node 0 is out of reach.
#[derive(Default)]
pub(super) struct WindowTree {
    roots: Vec<u32>,
    /// The smaller and the larger child, by position modulo the length.
    children: Vec<[u32; 2]>,
    origin: usize,
    /// The longest match of the previous position. All but its first byte match here too.
    previous: WindowMatch,
    runs: Vec<Run>,
    /// For each byte value, the index of its last run.
    last_runs: Vec<u32>,
    /// The position after the bytes that equal the current one.
    run_end: usize,
}

impl WindowTree {
    /// Empties the tree for the positions from `first` to the end of `chunk`.
    pub fn reset(&mut self, chunk: &Chunk<'_>, first: usize) {
        let window = chunk.bounds.max_distance;
        let nodes = (window + 1).min(chunk.end - first).next_power_of_two();
        self.roots.clear();
        self.roots.resize(2 * nodes, 0);
        self.children.resize(nodes, [0; 2]);
        self.runs.clear();
        self.last_runs.clear();
        self.last_runs.resize(256, u32::MAX);
        (self.origin, self.previous, self.run_end) =
            (first.wrapping_sub(window + 1), WindowMatch::NONE, first);
    }

    /// Inserts `position`, which must follow the last one inserted, visiting at most `depth` nodes.
    #[inline(always)]
    pub fn insert(&mut self, chunk: &Chunk<'_>, position: usize, depth: usize) -> Matches {
        let mut found = Matches::default();
        let (limit, word) = (chunk.limit(position), chunk.view.word(position));
        if limit < chunk.bounds.min_len {
            return found;
        }
        let starts_run = position >= self.run_end;
        if starts_run && word as u8 == (word >> 8) as u8 {
            self.add_run(chunk, position);
        }
        let mut key = word << (64 - 8 * chunk.bounds.min_len.min(8));
        let run = self.run_end.saturating_sub(position);
        let len = run.min(limit);
        // One short of a long run, the position before is still in the other tree.
        if run >= LONG_EQUAL_RUN - 1 && !starts_run {
            found.offer(chunk, position, WindowMatch { len, distance: 1 });
        }
        if run >= LONG_EQUAL_RUN {
            self.search_runs(chunk, position, len, depth, &mut found);
            key = (len.min(SORTED_LEN) << 8) as u64 | word & 255;
        }
        self.walk(chunk, position, key, depth, &mut found);
        found
    }

    fn add_run(&mut self, chunk: &Chunk<'_>, position: usize) {
        self.run_end =
            position + 1 + chunk.view.match_len(position + 1, 1, 0, chunk.end - position - 1);
        let last = &mut self.last_runs[usize::from(chunk.view.byte(position))];
        let previous = core::mem::replace(last, self.runs.len() as u32);
        let [start, end] =
            [position, self.run_end].map(|position| position.wrapping_sub(self.origin) as u32);
        self.runs.push(Run { start, end, previous });
    }

    /// Offers the earlier runs of the current byte, until one gives `wanted` bytes.
    #[inline(always)]
    fn search_runs(
        &self,
        chunk: &Chunk<'_>,
        position: usize,
        wanted: usize,
        depth: usize,
        found: &mut Matches,
    ) {
        let node = position.wrapping_sub(self.origin);
        let earlier = |run: &&Run| self.runs.get(run.previous as usize);
        for run in core::iter::successors(self.runs.last(), earlier).skip(1).take(depth) {
            let gap = node - run.end as usize;
            if found.any.len >= wanted || gap >= chunk.bounds.max_distance {
                return;
            }
            for reach in [chunk.bounds.near_distance, chunk.bounds.max_distance] {
                let len = wanted.min((run.end - run.start) as usize).min(reach.saturating_sub(gap));
                found.offer(chunk, position, WindowMatch { len, distance: gap + len });
            }
        }
    }

    #[inline(always)]
    fn walk(
        &mut self,
        chunk: &Chunk<'_>,
        position: usize,
        key: u64,
        depth: usize,
        found: &mut Matches,
    ) {
        let (view, limit, previous) = (chunk.view, chunk.limit(position), self.previous);
        let hash =
            key.wrapping_mul(0x9E37_79B1_85EB_CA87) >> (64 - self.roots.len().trailing_zeros());
        let node = position.wrapping_sub(self.origin);
        let mut candidate =
            core::mem::replace(&mut self.roots[hash as usize], node as u32) as usize;

        let mask = self.children.len() - 1;
        let children = self.children.as_flattened_mut();
        // Where the next smaller and the next larger node hang, and what each side has in common
        // with this suffix.
        let mut hooks = [2 * (node & mask), 2 * (node & mask) + 1];
        let mut common = [0, 0];
        let mut heirs = [0, 0];
        let mut longest = WindowMatch::NONE;
        for _ in 0..depth {
            let distance = node - candidate;
            if distance > chunk.bounds.max_distance {
                break;
            }
            let inherited = if distance == previous.distance { previous.len - 1 } else { 0 };
            let len =
                view.match_len(position, distance, common[0].min(common[1]).max(inherited), limit);
            let slot = 2 * (candidate & mask);
            if len > longest.len {
                longest = WindowMatch { len, distance };
                found.offer(chunk, position, longest);
                if len >= limit.min(SORTED_LEN) {
                    heirs = [children[slot], children[slot + 1]];
                    break;
                }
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
    }
}
