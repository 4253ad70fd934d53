//! The optimal parser: the shortest path over the dialect's exact bit costs.

use alloc::vec::Vec;

use super::chains::{ChainLinks, Chains};
use super::chunk::{Chunk, WindowMatch};
use super::tree::{Matches, WindowTree};
use crate::util::bits::MsbWriter;
use crate::window::ring::Ring;
use crate::window::syntax::{Bounds, LITERAL_BITS, Syntax, Token};

/// Of a long match, only the lengths below `EVERY_LEN_BELOW` and the last few need trying. From `EVERY_LEN_BELOW` on,
/// cost rises at a steady rate, so any other length can grow by one cost step at the expense of
/// the tokens after it without making the path longer.
const EVERY_LEN_BELOW: usize = 8;
const COST_STEP: usize = 15;

/// With more history than this for each byte of a chunk, building the tree costs more than the
/// longer search in chains.
const HISTORY_PER_BYTE: usize = 8;
/// The links of a chain that are followed for each node of the tree that the level would visit, and
/// at most. That is all there can be in a window of 2 KiB.
const LINKS_PER_NODE: usize = 8;
const MOST_LINKS: usize = 2048;

/// The matches at one position. Once its cost is known, `near` holds the token chosen there.
#[derive(Clone, Copy)]
struct Step {
    near_len: u32,
    any_len: u32,
    near_distance: u16,
    any_distance: u16,
}

impl Step {
    #[inline(always)]
    fn of(Matches { near, any }: Matches) -> Self {
        Self {
            near_len: near.len as u32,
            any_len: any.len as u32,
            near_distance: near.distance as u16,
            any_distance: any.distance as u16,
        }
    }
}

/// The matches among the first `depth` candidates of a chain.
fn follow(links: ChainLinks<'_>, chunk: &Chunk<'_>, position: usize, depth: usize) -> Matches {
    let (mut found, limit) = (Matches::default(), chunk.limit(position));
    for distance in links.distances(position, chunk.reach(position)).take(depth) {
        if found.any.len >= limit {
            break;
        }
        if chunk.may_outlast(position, distance, found.any.len) {
            let len = chunk.view.match_len(position, distance, 0, limit);
            found.offer(chunk, position, WindowMatch { len, distance });
        }
    }
    found
}

#[derive(Default)]
pub(super) struct Optimal {
    tree: WindowTree,
    /// Made for the first short chunk after a long history, which they serve in place of the tree.
    chains: Option<Chains>,
    has_current_chains: bool,
    nodes: Vec<Step>,
    /// Bits from each position to the end of the chunk.
    costs: Vec<u32>,
}

impl Optimal {
    pub fn reset(&mut self) {
        self.chains.iter_mut().for_each(Chains::clear);
    }

    /// Chooses the finder for the chunk from `start`. `added` bytes of `ring` are new.
    pub fn prepare(&mut self, ring: &Ring, added: usize, start: usize, bounds: Bounds) {
        let history = start.min(bounds.max_distance);
        self.chains.iter_mut().for_each(|chains| chains.note(added));
        self.has_current_chains = history > HISTORY_PER_BYTE * (ring.end() - start);
        if self.has_current_chains {
            let chains = self.chains.get_or_insert_with(|| {
                let mut chains =
                    Chains::new(bounds.min_len.min(8), bounds.max_distance.next_power_of_two());
                chains.note(usize::MAX);
                chains
            });
            chains.index(ring, start - history);
        }
    }

    /// Parses to the end of `chunk` and writes the tokens that start before its stop. Returns
    /// the position reached.
    #[inline(always)]
    pub fn parse<S: Syntax>(
        &mut self,
        chunk: Chunk<'_>,
        depth: usize,
        syntax: &mut S,
        out: &mut MsbWriter<'_>,
    ) -> usize {
        self.find_matches(&chunk, depth);
        self.choose(syntax, chunk.bounds.min_len);
        let mut position = chunk.start;
        while position < chunk.stop {
            let node = self.nodes[position - chunk.start];
            let (distance, len) = (node.near_distance.into(), node.near_len as usize);
            let token = Token::either(len == 1, chunk.view.byte(position), distance, len);
            syntax.write(out, token, position);
            position += len;
        }
        position
    }

    /// The tree is built anew over the window each time: suffixes cut short by the end of one
    /// chunk would be out of order in the next.
    #[inline(always)]
    fn find_matches(&mut self, chunk: &Chunk<'_>, depth: usize) {
        self.nodes.clear();
        self.nodes.reserve(chunk.end - chunk.start);
        if let Some(chains) = self.chains.as_ref().filter(|_| self.has_current_chains) {
            let depth = depth.saturating_mul(LINKS_PER_NODE).min(MOST_LINKS);
            let search = |position| Step::of(follow(chains.links(), chunk, position, depth));
            return self.nodes.extend((chunk.start..chunk.end).map(search));
        }
        let first = chunk.start - chunk.reach(chunk.start);
        self.tree.reset(chunk, first);
        for position in first..chunk.end {
            let found = self.tree.insert(chunk, position, depth);
            if position >= chunk.start {
                self.nodes.push(Step::of(found));
            }
        }
    }

    #[inline(always)]
    fn choose<S: Syntax>(&mut self, syntax: &S, min_len: usize) {
        self.costs.clear();
        self.costs.resize(self.nodes.len() + 1, 0);
        for (index, node) in self.nodes.iter_mut().enumerate().rev() {
            let rest = &self.costs[index..];
            // Cheaper wins, then longer: the low half holds the complement of the length.
            let rank = |bits: u32, len: usize| {
                u64::from(bits + rest[len]) << 32 | u64::from(!(len as u32))
            };
            let mut best = rank(LITERAL_BITS, 1);
            let near =
                WindowMatch { len: node.near_len as usize, distance: node.near_distance.into() };
            let any =
                WindowMatch { len: node.any_len as usize, distance: node.any_distance.into() };
            for (found, shortest) in [(near, min_len), (any, min_len.max(near.len + 1))] {
                let last_few = found
                    .len
                    .saturating_sub(COST_STEP + min_len)
                    .max(EVERY_LEN_BELOW)
                    .max(shortest);
                for len in shortest..EVERY_LEN_BELOW.min(found.len + 1) {
                    best = best.min(rank(syntax.match_bits(found.distance, len), len));
                }
                for len in last_few..found.len + 1 {
                    best = best.min(rank(syntax.match_bits(found.distance, len), len));
                }
            }
            let len = !(best as u32);
            if len > node.near_len {
                node.near_distance = node.any_distance;
            }
            node.near_len = len;
            self.costs[index] = (best >> 32) as u32;
        }
    }
}
