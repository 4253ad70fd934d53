//! The greedy and lazy parsers, over hash chains.

use core::hint::select_unpredictable;

use super::chains::{ChainLinks, Chains, distance_to};
use super::chunk::{Chunk, WindowMatch};
use crate::util::bits::MsbWriter;
use crate::window::syntax::{LITERAL_BITS, Syntax, Token};

/// Literals in a row after which the data is taken for noise, and searched less.
const NOISE: usize = 32;

/// Candidates for a match of eight bytes or more, where the parser looks ahead.
const LONG_DEPTH: usize = 16;

/// A chunk with its chains.
#[derive(Clone, Copy)]
pub(super) struct ChainSearch<'a> {
    chunk: Chunk<'a>,
    links: ChainLinks<'a>,
    /// Chains whose key is the shortest match. Only their first link is followed.
    nearest: Option<ChainLinks<'a>>,
}

/// A candidate as one number that is larger for a better one: its length up to 8 above the
/// complement of its distance.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank(u32);

impl Rank {
    const LEN_SHIFT: u32 = u16::BITS;

    /// The better of this and a `farther` one. A row of `max` would be done in vectors, which is slower.
    #[inline(always)]
    fn or_longer(self, farther: Self) -> Self {
        select_unpredictable(
            farther.0 >> Self::LEN_SHIFT << Self::LEN_SHIFT > self.0,
            farther,
            self,
        )
    }

    #[inline(always)]
    fn len(self) -> usize {
        self.0 as usize >> Self::LEN_SHIFT
    }

    #[inline(always)]
    fn to_match(self) -> WindowMatch {
        WindowMatch { len: self.len(), distance: (self.0 as u16).wrapping_neg().into() }
    }
}

impl<'a> ChainSearch<'a> {
    #[inline(always)]
    pub fn new(chunk: Chunk<'a>, chains: &'a Chains, nearest: Option<&'a Chains>) -> Self {
        Self { chunk, links: chains.links(), nearest: nearest.map(Chains::links) }
    }

    /// The best of `PROBES` candidates by their first eight bytes, without a branch.
    #[inline(always)]
    fn probe<const PROBES: usize>(self, position: usize, word: u64) -> Rank {
        let farthest = 0x1_0000 - self.chunk.reach(position) as u32;
        let rank = |candidate: usize| {
            let nearness = u32::from(candidate.wrapping_sub(position) as u16);
            // A candidate beyond the reach counts as differing in its first byte.
            let unequal = word ^ self.chunk.view.word(candidate) | u64::from(nearness < farthest);
            Rank((unequal.trailing_zeros() / 8) << Rank::LEN_SHIFT | nearness)
        };
        let mut candidate = self.links.previous(position);
        let mut best = rank(candidate);
        if let Some(nearest) = self.nearest {
            best = best.max(rank(nearest.previous(position)));
        }
        for _ in 1..PROBES {
            candidate = self.links.previous(candidate);
            best = best.or_longer(rank(candidate));
        }
        best
    }

    /// The longest match among the first `depth` candidates; the nearest of equals.
    #[inline(always)]
    fn longest(self, position: usize, depth: usize) -> WindowMatch {
        let chunk = &self.chunk;
        let (reach, limit) = (chunk.reach(position), chunk.limit(position));
        let mut best = WindowMatch::NONE;
        if let Some(nearest) = self.nearest {
            let distance = distance_to(nearest.previous(position), position);
            if (1..=reach).contains(&distance) {
                best = chunk.measure(position, distance);
            }
        }
        for distance in self.links.distances(position, reach).take(depth) {
            if best.len >= limit {
                break;
            }
            if chunk.may_outlast(position, distance, best.len) {
                let found = chunk.measure(position, distance);
                if found.len > best.len {
                    best = found;
                }
            }
        }
        best
    }

    /// Whether a probe far from the end has found a match as it is to be written, or none.
    #[inline(always)]
    fn is_settled(self, found: WindowMatch) -> bool {
        let bounds = &self.chunk.bounds;
        found.len < bounds.max_len.min(8)
            && !(bounds.forbids(found.distance, found.len) && found.len >= bounds.min_len)
    }

    /// [`probe`](Self::probe), completed by a full search where eight bytes do not settle it.
    #[inline(always)]
    fn find<const PROBES: usize>(self, position: usize, word: u64, depth: usize) -> WindowMatch {
        let found = self.probe::<PROBES>(position, word).to_match();
        if position + 8 <= self.chunk.end && self.is_settled(found) {
            found
        } else {
            self.longest(position, depth)
        }
    }

    /// Writes literals for as long as the first candidate shows no sign of a match.
    #[inline(always)]
    fn skip_noise<S: Syntax>(self, syntax: &mut S, out: &mut MsbWriter<'_>, from: usize) -> usize {
        let view = self.chunk.view;
        let links = self.nearest.filter(|_| self.chunk.bounds.min_len > 2).unwrap_or(self.links);
        let mut position = from;
        while position < self.chunk.stop {
            let word = view.word(position);
            if (word ^ view.word(links.previous(position))) << 40 == 0
                && distance_to(links.previous(position), position).wrapping_sub(1)
                    < self.chunk.reach(position)
                && position + 3 <= self.chunk.end
            {
                break;
            }
            syntax.write(out, Token::literal(word as u8), position);
            position += 1;
        }
        position
    }

    /// Takes the best match at each position, unless one of `AHEAD` candidates at the next is
    /// longer. Returns the position reached.
    #[inline(always)]
    pub fn greedy<S: Syntax, const PROBES: usize, const AHEAD: usize>(
        self,
        syntax: &mut S,
        out: &mut MsbWriter<'_>,
    ) -> usize {
        let Chunk { view, start, stop, end, bounds } = self.chunk;
        // Up to here, a probe compares only bytes that are there.
        let probe_stop = stop.min(end.saturating_sub(8));
        let mut position = start;
        while position < stop {
            // The inner loop is kept free of calls, so that its state stays in registers.
            let mut noise_from = position + NOISE;
            while position < probe_stop.min(noise_from) {
                let word = view.word(position);
                let found = self.probe::<PROBES>(position, word).to_match();
                if !self.is_settled(found) {
                    break;
                }
                let is_short = found.len < bounds.min_len;
                let is_beaten = AHEAD > 0
                    && Self { nearest: None, ..self }
                        .probe::<AHEAD>(position + 1, view.word(position + 1))
                        .len()
                        > found.len;
                let token =
                    Token::either(is_short | is_beaten, word as u8, found.distance, found.len);
                syntax.write(out, token, position);
                position += token.len;
                noise_from = select_unpredictable(is_short, noise_from, position + NOISE);
            }
            if position >= noise_from {
                position = self.skip_noise(syntax, out, position);
            } else if position < stop {
                let found = self.longest(position, if AHEAD > 0 { LONG_DEPTH } else { PROBES });
                let token = Token::either(
                    found.len < bounds.min_len,
                    view.byte(position),
                    found.distance,
                    found.len,
                );
                syntax.write(out, token, position);
                position += token.len;
            }
        }
        position
    }

    /// Puts a match off when a literal and the match after it save more bits.
    #[inline(always)]
    pub fn lazy<S: Syntax, const PROBES: usize>(
        self,
        syntax: &mut S,
        out: &mut MsbWriter<'_>,
        depth: usize,
    ) -> usize {
        let Chunk { view, start, stop, bounds, .. } = self.chunk;
        let costs = *syntax;
        // Bytes that a match leaves over go into later tokens, at about half a literal each.
        let worth = |found: WindowMatch| {
            (found.len * LITERAL_BITS as usize / 2) as isize
                - costs.match_bits(found.distance, found.len) as isize
        };
        let (mut position, mut literals) = (start, 0);
        let mut ahead = None;
        while position < stop {
            let word = view.word(position);
            let found = match ahead.take() {
                Some(found) => found,
                None => self.find::<PROBES>(position, word, depth),
            };
            if found.len >= bounds.min_len {
                let next = self.find::<PROBES>(position + 1, view.word(position + 1), depth);
                if next.len <= found.len || worth(next) <= worth(found) + LITERAL_BITS as isize / 2
                {
                    syntax.write(out, Token::copy(found.distance, found.len), position);
                    position += found.len;
                    literals = 0;
                    continue;
                }
                ahead = Some(next);
            }
            syntax.write(out, Token::literal(word as u8), position);
            position += 1;
            literals += 1;
            if literals >= NOISE && ahead.is_none() {
                position = self.skip_noise(syntax, out, position);
                literals = 0;
            }
        }
        position
    }
}
