//! The optimal parser: the shortest path over the dialect's exact bit costs.

use alloc::vec::Vec;

use super::stretch::{Match, Stretch};
use super::syntax::{LITERAL_BITS, Syntax, Token};
use super::tree::Tree;
use crate::bits::MsbWriter;

/// Of a long match, only the lengths below `SHORT` and the last few need trying. From `SHORT` on,
/// cost rises at a steady rate, so any other length can grow by one cost step at the expense of
/// the tokens after it without making the path longer.
const SHORT: usize = 8;
const COST_STEP: usize = 15;

/// The matches at one position. Once its cost is known, `near` holds the token chosen there.
#[derive(Clone, Copy)]
struct Node {
    near_len: u32,
    any_len: u32,
    near_distance: u16,
    any_distance: u16,
}

#[derive(Default)]
pub(super) struct Optimal {
    tree: Tree,
    nodes: Vec<Node>,
    /// Bits from each position to the end of the stretch.
    costs: Vec<u32>,
}

impl Optimal {
    /// Parses to the end of `stretch` and writes the tokens that start before its stop. Returns
    /// the position reached.
    #[inline(always)]
    pub fn parse<S: Syntax>(
        &mut self,
        stretch: Stretch<'_>,
        depth: usize,
        syntax: &mut S,
        out: &mut MsbWriter<'_>,
    ) -> usize {
        self.find_matches(&stretch, depth);
        self.choose(syntax, stretch.bounds.min_len);
        let mut position = stretch.start;
        while position < stretch.stop {
            let node = self.nodes[position - stretch.start];
            let (distance, len) = (node.near_distance.into(), node.near_len as usize);
            let token = Token::either(len == 1, stretch.view.byte(position), distance, len);
            syntax.write(out, token, position);
            position += len;
        }
        position
    }

    /// The tree is built anew over the window each time: suffixes cut short by the end of one
    /// stretch would be out of order in the next.
    #[inline(always)]
    fn find_matches(&mut self, stretch: &Stretch<'_>, depth: usize) {
        let first = stretch.start - stretch.reach(stretch.start);
        self.tree.reset(stretch, first);
        self.nodes.clear();
        self.nodes.reserve(stretch.end - stretch.start);
        for position in first..stretch.end {
            let found = self.tree.insert(stretch, position, depth);
            if position >= stretch.start {
                self.nodes.push(Node {
                    near_len: found.near.len as u32,
                    any_len: found.any.len as u32,
                    near_distance: found.near.distance as u16,
                    any_distance: found.any.distance as u16,
                });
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
            let near = Match { len: node.near_len as usize, distance: node.near_distance.into() };
            let any = Match { len: node.any_len as usize, distance: node.any_distance.into() };
            for (found, shortest) in [(near, min_len), (any, min_len.max(near.len + 1))] {
                let last_few =
                    found.len.saturating_sub(COST_STEP + min_len).max(SHORT).max(shortest);
                for len in shortest..SHORT.min(found.len + 1) {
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
