//! The parser that chooses by cost: a shortest path over a short horizon, with the recent
//! distances carried along each path.

use alloc::vec::Vec;

use super::prices::{BIT, Prices};
use super::symbols::{MIN_MATCH, Recent};
use super::{Match, Sequence, SequenceWriter};
use crate::Error;
use crate::buffer::try_hold;
use crate::halt::Halt;

/// Literals in a row after which positions are skipped, ever faster, until a match turns up.
const NOISE_SHIFT: u32 = 9;

/// Where matches come from. Positions count in the text that the parser is given.
pub(crate) trait Source {
    /// Appends matches at `position`, each longer than the one before and as cheap as can be found
    /// for its length.
    fn find(&mut self, position: usize, out: &mut Vec<Match>);

    /// The length of the match with this `distance` at `position`.
    fn len_at(&mut self, position: usize, distance: u32) -> usize;

    /// Fixes a match as part of the parse, and says how much of it is still allowed.
    fn commit(&mut self, _position: usize, chosen: Match) -> usize {
        chosen.len as usize
    }

    /// The parser passes over the positions before `position` as noise.
    fn skip_to(&mut self, _position: usize) {}
}

#[derive(Clone, Copy)]
pub(crate) struct Effort {
    /// A match this long is taken at once.
    pub sufficient_len: usize,
    /// Positions after which the best path so far is taken.
    pub horizon: usize,
}

/// The cheapest known way to reach a position.
#[derive(Clone, Copy)]
struct Node {
    /// The last step: a match, or a literal if its length is 0.
    step: Match,
    /// Literals since the last match.
    run: u32,
    recent: Recent,
}

pub(crate) struct Parser {
    prices: Prices,
    costs: Vec<u32>,
    nodes: Vec<Node>,
    found: Vec<Match>,
    /// The chosen matches with their offsets, last first.
    path: Vec<(usize, Match)>,
}

impl Parser {
    pub fn new() -> Self {
        Self {
            prices: Prices::new(),
            costs: Vec::new(),
            nodes: Vec::new(),
            found: Vec::new(),
            path: Vec::new(),
        }
    }

    pub fn start_segment(&mut self) {
        self.prices = Prices::new();
    }

    /// Parses `text[start..]` for `writer`.
    #[inline(always)]
    #[expect(clippy::too_many_arguments)]
    pub fn parse(
        &mut self,
        text: &[u8],
        start: usize,
        source: &mut impl Source,
        effort: Effort,
        writer: &SequenceWriter,
        out: &mut Vec<Sequence>,
        halt: &Halt,
    ) -> Result<(), Error> {
        let mut recent = writer.recent();
        let room = (effort.horizon + effort.sufficient_len).min(text.len() - start) + 1;
        self.costs.resize(room, 0);
        self.nodes.resize(room, Node { step: Match::default(), run: 0, recent });
        // `settled` is where the last match ended; literals from there to `learned` are counted.
        let (mut position, mut settled, mut learned) = (start, start, start);
        while position < text.len() {
            halt.check()?;
            if out.capacity() - out.len() < room {
                try_hold(out, out.len() + out.len() / 2 + room)?;
            }
            self.prices.refresh();
            self.nodes[0] =
                Node { step: Match::default(), run: (position - settled) as u32, recent };
            let mut next = position + self.search(&text[position..], position, source, effort);
            while let Some((offset, chosen)) = self.path.pop() {
                let at = position + offset;
                let len = source.commit(at, chosen);
                if len >= MIN_MATCH {
                    let sequence = Sequence {
                        run: (at - settled) as u32,
                        len: len as u32,
                        distance: chosen.distance,
                    };
                    self.prices.learn_literals(&text[learned..at]);
                    self.prices.learn_match(sequence, &mut recent);
                    out.push(sequence);
                    (settled, learned) = (at + len, at + len);
                }
                if len < chosen.len as usize {
                    // The rest of the path counted on this match. Search again, knowing better.
                    next = settled.max(at).max(position + 1);
                    self.path.clear();
                }
            }
            position = (next + ((next - settled) >> NOISE_SHIFT).min(32)).min(text.len());
            if position > next {
                source.skip_to(position);
            }
            self.prices.learn_literals(&text[learned..position]);
            learned = position;
        }
        Ok(())
    }

    /// Finds the best path from the start of `text`, which lies at `origin`, to where all paths
    /// meet or the horizon. Returns the length of that path, at least 1.
    #[inline(always)]
    fn search(
        &mut self,
        text: &[u8],
        origin: usize,
        source: &mut impl Source,
        effort: Effort,
    ) -> usize {
        self.costs[0] = self.prices.run(self.nodes[0].run as usize);
        // Nodes up to `reached` have a cost.
        let (mut here, mut reached) = (0, 0);
        loop {
            let longest = self.gather(origin + here, self.nodes[here].recent, source);
            if longest >= effort.sufficient_len {
                let chosen = self.best_long(here, longest);
                self.path.push((here, chosen));
                self.trace_back(here);
                return here + chosen.len as usize;
            }
            let farthest = here + longest.max(1);
            if farthest > reached {
                self.costs[reached + 1..=farthest].fill(u32::MAX);
                reached = farthest;
            }
            self.relax(here);
            self.arrive(here + 1, text[here]);
            here += 1;
            if here == reached || here == effort.horizon {
                self.trace_back(here);
                return here;
            }
        }
    }

    /// Lists the matches at `position`: those at recent distances, then the source's. Returns the
    /// greatest length.
    #[inline(always)]
    fn gather(&mut self, position: usize, recent: Recent, source: &mut impl Source) -> usize {
        self.found.clear();
        let mut longest = MIN_MATCH - 1;
        let [first, second, third] = recent.repeats;
        for distance in [first, second, third, recent.anchor] {
            let len = source.len_at(position, distance);
            if len > longest {
                self.found.push(Match { len: len as u32, distance });
                longest = len;
            }
        }
        source.find(position, &mut self.found);
        longest.max(self.found.last().map_or(0, |last| last.len as usize))
    }

    /// Of the matches nearly as long as `longest`, the one that costs least, counting the bytes
    /// that it leaves over.
    fn best_long(&self, here: usize, longest: usize) -> Match {
        let recent = &self.nodes[here].recent;
        let cost = |found: &&Match| {
            let left_over = (longest - found.len as usize).min(64) as u32;
            self.prices.distance(recent, found.distance) + left_over * 2 * BIT
        };
        *self.found.iter().min_by_key(cost).expect("a long match was found")
    }

    /// Offers each length that the matches at `here` can have to the node where it ends.
    #[inline(always)]
    fn relax(&mut self, here: usize) {
        let Node { run, recent, .. } = self.nodes[here];
        let prices = &self.prices;
        let base = self.costs[here] - prices.advance_on_token(run as usize) + prices.run(0);
        let (costs, nodes) = (&mut self.costs[here..], &mut self.nodes[here..]);
        // A match is tried only at lengths that no earlier, and so cheaper, one has.
        let mut shortest = MIN_MATCH;
        for found in &self.found {
            let base = base + prices.distance(&recent, found.distance);
            for len in shortest..found.len as usize + 1 {
                let cost = base + prices.length(run as usize, len);
                if cost < costs[len] {
                    costs[len] = cost;
                    nodes[len].step = Match { len: len as u32, distance: found.distance };
                }
            }
            shortest = shortest.max(found.len as usize + 1);
        }
    }

    /// Settles node `here`: by `literal` from the node before, or by the best match offered to it.
    #[inline(always)]
    fn arrive(&mut self, here: usize, literal: u8) {
        let before = self.nodes[here - 1];
        let (prices, run) = (&self.prices, before.run as usize);
        let cost =
            self.costs[here - 1] - prices.run(run) + prices.run(run + 1) + prices.literal(literal);
        if cost <= self.costs[here] {
            self.costs[here] = cost;
            self.nodes[here] =
                Node { step: Match::default(), run: before.run + 1, recent: before.recent };
        } else {
            let step = self.nodes[here].step;
            let mut recent = self.nodes[here - step.len as usize].recent;
            recent.advance(step.distance, step.len);
            self.nodes[here] = Node { step, run: 0, recent };
        }
    }

    fn trace_back(&mut self, mut here: usize) {
        while here > 0 {
            let step = self.nodes[here].step;
            here -= step.len.max(1) as usize;
            if step.len > 0 {
                self.path.push((here, step));
            }
        }
    }
}
