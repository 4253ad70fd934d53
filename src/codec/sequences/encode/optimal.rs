//! The parser that chooses by cost: a shortest path over a short horizon, with the recent
//! distances carried along each path.
//!
//! The cheapest way to a position is not always the best to go on from: a dearer one may have just
//! the distance that the next match needs. So the top levels keep several *arrivals* for each
//! position, which differ in their last distance.

use alloc::vec::Vec;

use super::prices::{BIT, Prices};
use crate::Error;
use crate::codec::sequences::initial::InitialState;
use crate::codec::sequences::symbols::{MIN_MATCH, Recent};
use crate::codec::sequences::{Match, Sequence, SequenceWriter};
use crate::util::buffer::{try_grow, try_hold};
use crate::util::cancel::Cancel;
use crate::util::cpu::dispatch;

/// Literals in a row after which positions are skipped, ever faster, until a match turns up.
const NOISE_SHIFT: u32 = 9;
/// No distance makes up for an arrival being this much dearer than the best.
const HOPELESS: u32 = 20 * BIT;
/// Literals after the last match for which a search goes on, so that the other arrivals can show
/// what their distances are worth.
const GRACE: usize = 4;

/// Where matches come from. Positions count in the text that the parser is given.
pub(crate) trait MatchSource {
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
    /// A match this long ends the search.
    pub sufficient_len: usize,
    /// Positions after the first such match at which a better one is still looked for.
    pub patience: usize,
    /// Positions after which the best path so far is taken.
    pub horizon: usize,
}

/// A way to reach a position.
#[derive(Clone, Copy)]
struct Arrival {
    cost: u32,
    /// The last step: a match, or a literal if its length is 0. Its distance is the latest either way.
    step: Match,
    /// Which arrival at the position before that step it comes from.
    from: u8,
}

const UNREACHED: Arrival = Arrival { cost: u32::MAX, step: Match { len: 0, distance: 0 }, from: 0 };

/// What an arrival leaves for the next step. It is worked out when the search gets there.
#[derive(Clone, Copy)]
struct PathState {
    /// Literals since the last match.
    run: u32,
    recent: Recent,
}

/// A match that is long enough to end a search, after arrival `from` at `offset`.
#[derive(Clone, Copy)]
struct Exit {
    cost: u32,
    offset: usize,
    from: usize,
    found: Match,
}

impl Exit {
    fn end(&self) -> usize {
        self.offset + self.found.len as usize
    }

    /// Counts the bytes that one leaves over against it, up to what another match would cost.
    fn beats(&self, other: &Self) -> bool {
        let end = self.end().max(other.end());
        let total = |exit: &Self| exit.cost + (end - exit.end()).min(64) as u32 * 2 * BIT;
        total(self) < total(other)
    }
}

pub(crate) struct Parser {
    prices: Prices,
    /// So many for each position, the cheapest first.
    arrivals: Vec<Arrival>,
    path_states: Vec<PathState>,
    found: Vec<Match>,
    /// The chosen matches with their offsets, last first.
    path: Vec<(usize, Match)>,
}

impl Parser {
    pub fn new(start: &InitialState) -> Self {
        let (arrivals, path_states, found, path) = Default::default();
        Self { prices: Prices::new(start), arrivals, path_states, found, path }
    }

    pub fn start_segment(&mut self, start: &InitialState) {
        self.prices = Prices::new(start);
    }

    /// Parses a `text` from the position beside it, for `writer`, with `WAYS` arrivals for each position.
    pub fn parse<const WAYS: usize, S: MatchSource>(
        &mut self,
        text: (&[u8], usize),
        source: &mut S,
        effort: Effort,
        writer: &SequenceWriter,
        out: &mut Vec<Sequence>,
        cancel: &Cancel,
    ) -> Result<(), Error> {
        dispatch!(self.search_on::<WAYS>(text, source, effort, writer, out, cancel))
    }

    #[inline(always)]
    fn search_on<const WAYS: usize>(
        &mut self,
        (text, start): (&[u8], usize),
        source: &mut impl MatchSource,
        effort: Effort,
        writer: &SequenceWriter,
        out: &mut Vec<Sequence>,
        cancel: &Cancel,
    ) -> Result<(), Error> {
        let mut recent = writer.recent();
        let room =
            (effort.horizon + effort.sufficient_len + effort.patience).min(text.len() - start) + 1;
        try_hold(&mut self.arrivals, WAYS * room)?;
        try_hold(&mut self.path_states, WAYS * room)?;
        self.arrivals.resize(WAYS * room, UNREACHED);
        self.path_states.resize(WAYS * room, PathState { run: 0, recent });
        // `settled` is where the last match ended; literals from there to `learned` are counted.
        let (mut position, mut settled, mut learned) = (start, start, start);
        while position < text.len() {
            cancel.check()?;
            if out.capacity() - out.len() < room {
                try_hold(out, out.len() + out.len() / 2 + room)?;
            }
            self.prices.refresh(&text[position..]);
            self.path_states[0] = PathState { run: (position - settled) as u32, recent };
            let mut search = PathSearch::<WAYS> {
                prices: &self.prices,
                arrivals: self.arrivals.as_chunks_mut().0,
                path_states: self.path_states.as_chunks_mut().0,
                reached: 0,
                exit: None,
                effort,
            };
            let mut next = position
                + search.run(&text[position..], position, source, &mut self.found, &mut self.path);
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
                    try_grow(out, 1)?;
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
}

/// One search for the best path, from offset 0 to where all paths meet, a long match or the horizon.
struct PathSearch<'a, const WAYS: usize> {
    prices: &'a Prices,
    arrivals: &'a mut [[Arrival; WAYS]],
    path_states: &'a mut [[PathState; WAYS]],
    /// The offsets up to this one have been cleared of the last search.
    reached: usize,
    exit: Option<Exit>,
    effort: Effort,
}

impl<const WAYS: usize> PathSearch<'_, WAYS> {
    /// `text` lies at `origin` for the source. Returns the length of the path, at least 1.
    #[inline(always)]
    fn run(
        &mut self,
        text: &[u8],
        origin: usize,
        source: &mut impl MatchSource,
        found: &mut Vec<Match>,
        path: &mut Vec<(usize, Match)>,
    ) -> usize {
        let PathState { run, recent } = self.path_states[0][0];
        self.arrivals[0] = [UNREACHED; WAYS];
        let step = Match { len: 0, distance: recent.repeats[0] };
        self.arrivals[0][0] = Arrival { cost: self.prices.run(run as usize), step, from: 0 };
        let (mut here, mut limit, mut last_match) = (0, self.effort.horizon.min(text.len()), 0);
        loop {
            let had_exit = self.exit.is_some();
            self.clear_up_to(here + 1);
            for way in 0..WAYS {
                let arrival = self.arrivals[here][way];
                if way > 0 && arrival.cost - self.arrivals[here][0].cost > HOPELESS {
                    break;
                }
                if here > 0 {
                    self.inherit(here, way, arrival);
                }
                let (PathState { run, recent }, mut longest) =
                    (self.path_states[here][way], MIN_MATCH - 1);
                found.clear();
                let [first, second, third] = recent.repeats;
                for distance in [first, second, third, recent.anchor]
                    .into_iter()
                    .take(if way == 0 { 4 } else { 3 })
                {
                    let len = source.len_at(origin + here, distance);
                    if len > longest {
                        found.push(Match { len: len as u32, distance });
                        longest = len;
                    }
                }
                if way == 0 {
                    source.find(origin + here, found);
                }
                last_match = last_match.max(self.relax(here, way, found));

                let (prices, run) = (self.prices, run as usize);
                let cost = arrival.cost - prices.run(run)
                    + prices.run(run + 1)
                    + prices.literal(text[here]);
                offer(
                    &mut self.arrivals[here + 1],
                    Arrival { cost, step: Match { len: 0, distance: first }, from: way as u8 },
                );
            }
            if !had_exit && self.exit.is_some() {
                limit = (here + 1 + self.effort.patience).min(text.len());
            }
            here += 1;
            let grace = if WAYS > 1 && last_match > 0 { GRACE } else { 0 };
            if here == limit || (self.exit.is_none() && here >= last_match + grace) {
                break;
            }
        }
        let Some(exit) = self.exit else {
            self.trace_back(here, 0, path);
            return here;
        };
        path.push((exit.offset, exit.found));
        self.trace_back(exit.offset, exit.from, path);
        exit.end()
    }

    #[inline(always)]
    fn clear_up_to(&mut self, offset: usize) {
        if offset > self.reached {
            self.arrivals[self.reached + 1..=offset].fill([UNREACHED; WAYS]);
            self.reached = offset;
        }
    }

    #[inline(always)]
    fn inherit(&mut self, here: usize, way: usize, Arrival { step, from, .. }: Arrival) {
        let mut path_state =
            self.path_states[here - step.len.max(1) as usize][usize::from(from) % WAYS];
        if step.len == 0 {
            path_state.run += 1;
        } else {
            path_state.run = 0;
            path_state.recent.note(step.distance, step.len);
        }
        self.path_states[here][way] = path_state;
    }

    /// Offers each length that the `found` matches can have to the offset where it ends. Returns
    /// the farthest of those.
    #[inline(always)]
    fn relax(&mut self, here: usize, way: usize, found: &[Match]) -> usize {
        let (PathState { run, recent }, prices) = (self.path_states[here][way], self.prices);
        let run = run as usize;
        let base = self.arrivals[here][way].cost - prices.advance_on_token(run) + prices.run(0);
        // A match is tried only at lengths that no earlier, and so cheaper, one has.
        let mut shortest = MIN_MATCH;
        for &Match { len, distance } in found {
            let (base, longest) = (base + prices.distance(&recent, distance), len as usize);
            if longest >= self.effort.sufficient_len {
                let exit = Exit {
                    cost: base + prices.length(run, longest),
                    offset: here,
                    from: way,
                    found: Match { len, distance },
                };
                self.exit = self.exit.filter(|best| !exit.beats(best)).or(Some(exit));
                continue;
            }
            self.clear_up_to(here + longest);
            let arrivals = &mut self.arrivals[here..=here + longest];
            for (len, arrivals) in arrivals.iter_mut().enumerate().skip(shortest) {
                let step = Match { len: len as u32, distance };
                offer(
                    arrivals,
                    Arrival { cost: base + prices.length(run, len), step, from: way as u8 },
                );
            }
            shortest = shortest.max(longest + 1);
        }
        if shortest > MIN_MATCH { here + shortest - 1 } else { 0 }
    }

    fn trace_back(&self, mut here: usize, mut way: usize, path: &mut Vec<(usize, Match)>) {
        while here > 0 {
            let Arrival { step, from, .. } = self.arrivals[here][way];
            (here, way) = (here - step.len.max(1) as usize, from.into());
            if step.len > 0 {
                path.push((here, step));
            }
        }
    }
}

/// Keeps `new` if it is among the cheapest, in the place of any dearer one with its distance.
#[inline(always)]
fn offer<const WAYS: usize>(arrivals: &mut [Arrival; WAYS], new: Arrival) {
    if new.cost >= arrivals[WAYS - 1].cost {
        return;
    }
    let mut way = (0..WAYS - 1)
        .find(|&way| arrivals[way].step.distance == new.step.distance)
        .unwrap_or(WAYS - 1);
    if new.cost < arrivals[way].cost {
        while way > 0 && arrivals[way - 1].cost > new.cost {
            arrivals[way] = arrivals[way - 1];
            way -= 1;
        }
        arrivals[way] = new;
    }
}
