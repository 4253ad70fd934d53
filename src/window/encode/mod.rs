//! The encoder: fills the ring and runs the level's parser over it, one chunk at a time.
//!
//! A chunk is parsed only when the ring is full or the record ends, so the tokens do not depend
//! on how the input was cut.

mod chains;
mod chunk;
mod greedy;
mod optimal;
mod tree;

use super::ring::Ring;
use super::syntax::{Bounds, Syntax};
use crate::options::Level;
use crate::util::bits::{Carry, MsbWriter};
use crate::util::buffer::Buffer;
use crate::util::cpu::dispatch;
use chains::Chains;
use chunk::Chunk;
use greedy::ChainSearch;
use optimal::Optimal;

/// The parsers over hash chains.
#[derive(Clone, Copy)]
enum Chained {
    /// One candidate.
    Glance,
    /// Two candidates, and the nearest of the shortest matches.
    Quick,
    /// That nearest match and four candidates. Where a match has three bytes or more, two
    /// candidates, and one at the next position.
    Greedy,
    /// Candidates tried for a match of eight bytes or more.
    Lazy(usize),
}

#[derive(Clone, Copy)]
enum WindowStrategy {
    Chains(Chained),
    /// Tree nodes visited for each position.
    Optimal(usize),
}

const LEVELS: [WindowStrategy; 9] = [
    WindowStrategy::Chains(Chained::Glance),
    WindowStrategy::Chains(Chained::Quick),
    WindowStrategy::Chains(Chained::Greedy),
    WindowStrategy::Chains(Chained::Lazy(12)),
    WindowStrategy::Chains(Chained::Lazy(32)),
    WindowStrategy::Chains(Chained::Lazy(128)),
    WindowStrategy::Optimal(8),
    WindowStrategy::Optimal(24),
    WindowStrategy::Optimal(usize::MAX),
];

/// The optimal parser rebuilds its tree for every long chunk, so it gets long ones.
const OPTIMAL_RING: usize = 256 << 10;

enum Finder {
    Chains { chains: Chains, nearest: Option<Chains>, search: Chained },
    Tree { optimal: Optimal, depth: usize },
}

pub(crate) struct Encoder<S> {
    initial: S,
    syntax: S,
    finder: Finder,
    ring: Ring,
    /// The size that the ring grows to.
    capacity: usize,
    /// Bytes at the end of the ring that are not parsed yet.
    unparsed: usize,
    /// Bytes at the end of the ring that the finder has not seen.
    unseen: usize,
    carry: Carry,
}

impl<S: Syntax> Encoder<S> {
    pub fn new(syntax: S, level: Level) -> Self {
        let Bounds { max_distance, min_len, .. } = syntax.bounds();
        let window = max_distance.next_power_of_two().max(2048);
        let (finder, capacity) = match *level.row(&LEVELS) {
            WindowStrategy::Optimal(depth) => {
                (Finder::Tree { optimal: Optimal::default(), depth }, OPTIMAL_RING)
            }
            WindowStrategy::Chains(search) => {
                // The nearest of the shortest matches is as good as any, so the candidates that
                // are worth a search can have a longer key, and there are far fewer of them.
                let (key_len, has_nearest) = match (search, min_len) {
                    (Chained::Glance, _) | (_, 7..) => (min_len.clamp(3, 8), false),
                    (Chained::Greedy, 3..) => (min_len + 2, true),
                    _ => (min_len + 1, true),
                };
                let chains = Chains::new(key_len, window);
                let nearest = has_nearest.then(|| Chains::new(min_len, window));
                (Finder::Chains { chains, nearest, search }, 2 * window)
            }
        };
        Self {
            initial: syntax,
            syntax,
            finder,
            ring: Ring::new(256),
            capacity,
            unparsed: 0,
            unseen: 0,
            carry: Carry::default(),
        }
    }

    /// Forgets the history and everything not yet written.
    pub fn reset(&mut self) {
        self.syntax = self.initial;
        self.ring.clear();
        (self.unparsed, self.unseen, self.carry) = (0, 0, Carry::default());
        match &mut self.finder {
            Finder::Chains { chains, nearest, .. } => {
                core::iter::once(chains).chain(nearest).for_each(Chains::clear)
            }
            Finder::Tree { optimal, .. } => optimal.reset(),
        }
    }

    /// Gives a fresh encoder history that the decoder has too.
    pub fn prime(&mut self, history: &[u8]) {
        let kept = &history[history.len().saturating_sub(self.syntax.bounds().max_distance)..];
        self.admit(kept.len());
        self.ring.push(kept);
    }

    /// [`prime`](Self::prime) with `len` copies of `byte`, no more than the window.
    pub fn prime_fill(&mut self, byte: u8, len: usize) {
        self.admit(len);
        self.ring.push_fill(byte, len);
    }

    /// Prepares for `len` more bytes in the ring.
    fn admit(&mut self, len: usize) {
        let wanted = (self.ring.end() + len).next_power_of_two().min(self.capacity);
        if wanted > self.ring.capacity() {
            self.ring.grow(wanted);
        }
        self.unseen += len;
    }

    /// Takes in `input` and appends to `out` the whole bytes that are settled.
    pub fn write(&mut self, mut input: &[u8], out: &mut Buffer) {
        let full = self.capacity - self.syntax.bounds().max_distance.next_power_of_two();
        while !input.is_empty() {
            if self.unparsed == full {
                // What is held back lets matches reach their length, and optimal paths converge.
                let held_back = match self.finder {
                    Finder::Chains { .. } => self.syntax.bounds().max_len.min(256),
                    Finder::Tree { .. } => 4096,
                };
                self.parse(held_back, out);
            }
            let (piece, rest) = input.split_at(input.len().min(full - self.unparsed));
            self.admit(piece.len());
            self.ring.push(piece);
            self.unparsed += piece.len();
            input = rest;
        }
    }

    /// Writes everything taken in, the end of the record and padding. The history stays.
    pub fn end_record(&mut self, out: &mut Buffer) {
        if self.unparsed > 0 {
            self.parse(0, out);
        }
        let mut writer = MsbWriter::resume(out.spare(GROUP_ROOM), self.carry);
        self.syntax.write_end(&mut writer);
        writer.align();
        let len;
        (len, self.carry) = writer.suspend();
        out.advance(len);
    }

    fn parse(&mut self, held_back: usize, out: &mut Buffer) {
        let room = out.spare(self.unparsed + self.unparsed / 8 + GROUP_ROOM);
        let (ring, added) = (&self.ring, core::mem::take(&mut self.unseen));
        let (start, stop, end) = (ring.end() - self.unparsed, ring.end() - held_back, ring.end());
        let Bounds { min_len, max_distance, .. } = self.syntax.bounds();
        let (syntax, carry) = (&mut self.syntax, &mut self.carry);
        // Each parser is compiled on its own, with its state in locals and the dialect's bounds as
        // constants where they are.
        macro_rules! run {
            (|$chunk:ident, $syntax:ident, $out:ident| $parse:expr) => {
                dispatch!({
                    let (mut state, mut writer) = (*syntax, MsbWriter::resume(room, *carry));
                    let $chunk =
                        Chunk { view: ring.view(), bounds: state.bounds(), start, stop, end };
                    let ($syntax, $out) = (&mut state, &mut writer);
                    let reached = $parse;
                    let (len, left_over) = writer.suspend();
                    (*syntax, *carry) = (state, left_over);
                    (reached, len)
                })
            };
        }
        let (reached, len) = match &mut self.finder {
            Finder::Tree { optimal, depth } => {
                optimal.prepare(ring, added, start, self.initial.bounds());
                run!(|chunk, syntax, out| optimal.parse(chunk, *depth, syntax, out))
            }
            Finder::Chains { chains, nearest, search } => {
                // Only a long record is worth the memory of wider tables. Those of LZS gain 0.4%.
                let widens = held_back > 0 && (min_len > 2 || nearest.is_none());
                for chains in core::iter::once(&mut *chains).chain(nearest.as_mut()) {
                    chains.note(added);
                    if widens {
                        chains.widen();
                    }
                    chains.index(ring, start.saturating_sub(max_distance));
                }
                let (chains, nearest) = (&*chains, nearest.as_ref());
                match (*search, nearest) {
                    (Chained::Glance, _) => {
                        run!(|chunk, syntax, out| ChainSearch::new(chunk, chains, None)
                            .greedy::<S, 1, 0>(syntax, out))
                    }
                    (Chained::Quick, _) => {
                        run!(|chunk, syntax, out| ChainSearch::new(chunk, chains, nearest)
                            .greedy::<S, 2, 0>(syntax, out))
                    }
                    (Chained::Greedy, Some(nearest)) if min_len == 2 => {
                        run!(|chunk, syntax, out| ChainSearch::new(chunk, chains, Some(nearest))
                            .greedy::<S, 4, 0>(syntax, out))
                    }
                    (Chained::Greedy, _) => {
                        run!(|chunk, syntax, out| ChainSearch::new(chunk, chains, nearest)
                            .greedy::<S, 2, 1>(syntax, out))
                    }
                    (Chained::Lazy(depth), _) => {
                        run!(|chunk, syntax, out| ChainSearch::new(chunk, chains, nearest)
                            .lazy::<S, 6>(syntax, out, depth))
                    }
                }
            }
        };
        self.unparsed = end - reached;
        out.advance(len);
    }
}

/// Room for the tokens that a syntax may hold back, an end marker and the writer's slack.
const GROUP_ROOM: usize = 40;
