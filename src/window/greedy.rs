//! The greedy and lazy parsers, over hash chains.

use core::hint::select_unpredictable;

use super::chains::Links;
use super::encoder::{Match, Stretch};
use super::syntax::{LITERAL_BITS, Syntax, Token};
use crate::bits::MsbWriter;

/// Literals in a row after which the data is taken for noise, and searched less.
const NOISE: usize = 32;

/// A stretch with its chains.
#[derive(Clone, Copy)]
pub(super) struct Search<'a> {
    pub stretch: Stretch<'a>,
    pub links: Links<'a>,
    /// Chains over two bytes, where matches that short pay. Only their first link is followed.
    pub pairs: Option<Links<'a>>,
}

#[inline(always)]
fn distance_to(candidate: usize, position: usize) -> usize {
    position.wrapping_sub(candidate) & 0xFFFF
}

impl Search<'_> {
    /// The best of `PROBES` candidates by their first eight bytes, without a branch.
    #[inline(always)]
    fn probe<const PROBES: usize>(&self, position: usize, word: u64) -> Match {
        let reach = self.stretch.reach(position);
        // Longer wins, then nearer.
        let rank = |candidate: usize| {
            let distance = distance_to(candidate, position);
            let len = (word ^ self.stretch.view.word(candidate)).trailing_zeros() as usize / 8;
            select_unpredictable(
                distance.wrapping_sub(1) < reach,
                (len << 16).wrapping_sub(distance) as isize,
                0,
            )
        };
        let mut best = self.pairs.map_or(0, |pairs| rank(pairs.previous(position)));
        let mut candidate = position;
        for _ in 0..PROBES {
            candidate = self.links.previous(candidate);
            best = best.max(rank(candidate));
        }
        Match {
            len: (best + 0xFFFF) as usize >> 16,
            distance: best.wrapping_neg() as usize & 0xFFFF,
        }
    }

    /// The longest match among the first `depth` candidates; the nearest of equals.
    #[inline(always)]
    fn longest(&self, position: usize, depth: usize) -> Match {
        let stretch = &self.stretch;
        let (reach, limit) = (stretch.reach(position), stretch.limit(position));
        let mut best = Match::NONE;
        if let Some(pairs) = self.pairs {
            let distance = distance_to(pairs.previous(position), position);
            if (1..=reach).contains(&distance) {
                best = stretch.measure(position, distance);
            }
        }
        let (mut candidate, mut nearer) = (position, 0);
        for _ in 0..depth {
            candidate = self.links.previous(candidate);
            let distance = distance_to(candidate, position);
            if distance <= nearer || distance > reach || best.len >= limit {
                break;
            }
            nearer = distance;
            if stretch.view.byte(candidate + best.len) == stretch.view.byte(position + best.len) {
                let found = stretch.measure(position, distance);
                if found.len > best.len {
                    best = found;
                }
            }
        }
        best
    }

    /// [`probe`](Self::probe), completed by a full search where eight bytes do not settle it.
    #[inline(always)]
    fn find<const PROBES: usize>(&self, position: usize, word: u64, depth: usize) -> Match {
        let found = self.probe::<PROBES>(position, word);
        let bounds = &self.stretch.bounds;
        if found.len >= self.stretch.limit(position).min(8)
            || (bounds.forbids(found.distance, found.len) && found.len >= bounds.min_len)
        {
            return self.longest(position, depth);
        }
        found
    }

    /// Writes literals for as long as the first candidate shows no sign of a match.
    #[inline(always)]
    fn skip_noise<S: Syntax>(&self, syntax: &mut S, out: &mut MsbWriter<'_>, from: usize) -> usize {
        let view = self.stretch.view;
        let mut position = from;
        while position < self.stretch.stop {
            let word = view.word(position);
            if (word ^ view.word(self.links.previous(position))) << 40 == 0
                && distance_to(self.links.previous(position), position).wrapping_sub(1)
                    < self.stretch.reach(position)
                && position + 3 <= self.stretch.end
            {
                break;
            }
            syntax.write(out, Token::literal(word as u8), position);
            position += 1;
        }
        position
    }

    /// Takes the best match at each position. Returns the position reached.
    #[inline(always)]
    pub fn greedy<S: Syntax, const PROBES: usize>(
        &self,
        syntax: &mut S,
        out: &mut MsbWriter<'_>,
    ) -> usize {
        let Stretch { view, start, stop, bounds, .. } = self.stretch;
        let (mut position, mut literals) = (start, 0);
        while position < stop {
            let word = view.word(position);
            let found = self.find::<PROBES>(position, word, PROBES);
            let is_literal = found.len < bounds.min_len;
            let token = Token::either(is_literal, word as u8, found.distance, found.len);
            syntax.write(out, token, position);
            position += token.len;
            literals = select_unpredictable(is_literal, literals + 1, 0);
            if literals >= NOISE {
                position = self.skip_noise(syntax, out, position);
                literals = 0;
            }
        }
        position
    }

    /// Puts a match off when a literal and the match after it save more bits.
    #[inline(always)]
    pub fn lazy<S: Syntax, const PROBES: usize>(
        &self,
        syntax: &mut S,
        out: &mut MsbWriter<'_>,
        depth: usize,
    ) -> usize {
        let Stretch { view, start, stop, bounds, .. } = self.stretch;
        let costs = *syntax;
        // Bytes that a match leaves over go into later tokens, at about half a literal each.
        let worth = |found: Match| {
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
