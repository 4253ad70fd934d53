//! Matches on both sides for the parser that chooses by cost.
//!
//! The parser plans a chunk ahead, when the links within that chunk are not known yet. Each
//! match is therefore checked again as it is committed, and cut where it would close a cycle.

use super::nearby::Nearby;
use super::source_of;
use crate::Error;
use crate::codec::sequences::encode::optimal::{Effort, MatchSource, Parser};
use crate::codec::sequences::{
    InitialState, MIN_MATCH, Match, SectionForm, Sections, Sequence, SequenceWriter,
};
use crate::options::Level;
use crate::parse::bidirectional::Forest;
use crate::parse::suffixes::Suffixes;
use crate::util::buffer::Buffer;
use crate::util::cancel::Cancel;
use crate::util::common_len::common_len;
use crate::util::cpu::prefetch;

#[derive(Clone, Copy)]
struct SearchSettings {
    /// Suffixes looked at for each position. A long match earns more, in step with its length,
    /// which keeps the total linear.
    candidates: usize,
    effort: Effort,
}

const fn settings(candidates: usize, sufficient_len: usize, horizon: usize) -> SearchSettings {
    SearchSettings { candidates, effort: Effort { sufficient_len, patience: 0, horizon } }
}

const LEVELS: [SearchSettings; 9] = [
    settings(4, 5, 8),
    settings(8, 6, 16),
    settings(16, 8, 32),
    settings(16, 12, 32),
    settings(24, 16, 64),
    settings(32, 24, 64),
    settings(32, 48, 128),
    settings(48, 96, 128),
    settings(64, 160, 128),
];

/// Shorter matches pay only when they are near.
const SHORTEST_FAR: usize = 4;
/// How many times its usual candidates a position may get, for a long match or for blocked ones.
const EXTRA_CANDIDATES: usize = 32;
/// Positions whose links may be walked in vain for each byte of the block.
const WALKS_PER_BYTE: u64 = 64;
/// Eight times this, added to a position, fits 32 bits.
const MAX_WALK_ALLOWANCE: u64 = 1 << 27;

pub(crate) struct Encoder {
    settings: SearchSettings,
    suffixes: Suffixes,
    forest: Forest,
    nearby: Nearby,
    parser: Parser,
    sequences: Vec<Sequence>,
    writer: SequenceWriter,
}

impl Encoder {
    pub fn new(level: Level) -> Self {
        Self {
            settings: *level.row(&LEVELS),
            suffixes: Suffixes::default(),
            forest: Forest::default(),
            nearby: Nearby::default(),
            parser: Parser::new(&InitialState::default()),
            sequences: Vec::new(),
            writer: SequenceWriter::new(InitialState::default(), SectionForm::Full),
        }
    }

    /// Appends the sections for `text`.
    pub fn encode(&mut self, text: &[u8], out: &mut Buffer, cancel: &Cancel) -> Result<(), Error> {
        self.forest.start(text, &mut self.suffixes, cancel)?;
        self.nearby.reset(text.len())?;
        self.parser.start_segment(self.writer.start());
        self.writer.start_segment();
        self.sequences.clear();
        let (suffixes, forest, nearby) = (&self.suffixes, &mut self.forest, &mut self.nearby);
        let mut search = TwoSidedSearch {
            text,
            suffixes,
            forest,
            nearby,
            candidates: self.settings.candidates,
            walked: 0,
        };
        let (effort, sequences) = (self.settings.effort, &mut self.sequences);
        self.parser.parse::<1, _>(
            (text, 0),
            &mut search,
            effort,
            &self.writer,
            sequences,
            cancel,
        )?;
        self.writer.write(text, &mut self.sequences, Sections::Fitted, out)
    }
}

struct TwoSidedSearch<'a> {
    text: &'a [u8],
    suffixes: &'a Suffixes,
    forest: &'a mut Forest,
    nearby: &'a mut Nearby,
    candidates: usize,
    /// Links walked, and bytes compared, for matches that may never be used.
    walked: u64,
}

#[inline(always)]
fn distance_of(position: usize, source: usize) -> u32 {
    (2 * position.abs_diff(source) - usize::from(source < position)) as u32
}

impl TwoSidedSearch<'_> {
    /// The longest that a candidate at `position` is examined for. Once the budget is spent, only
    /// short matches are found until the parse has moved on enough to refill it.
    #[inline(always)]
    fn allowance(&self, position: usize) -> usize {
        let budget = WALKS_PER_BYTE * position as u64 + 8 * self.text.len() as u64;
        budget.saturating_sub(self.walked).clamp(32, MAX_WALK_ALLOWANCE) as usize
    }

    #[inline(always)]
    fn valid_len(&mut self, position: usize, source: usize, len: usize) -> usize {
        if source > position {
            return len;
        }
        let len = self.forest.valid_len(position, source, len.min(self.allowance(position)));
        self.walked += len as u64;
        len
    }

    /// The length of the valid match from `source`, found by comparing.
    #[inline(always)]
    fn measure(&mut self, position: usize, source: usize) -> usize {
        let text = self.text;
        if source >= text.len() || source == position || text[source] != text[position] {
            return 0;
        }
        // The first link often closes a cycle, and comparing could then be long work for nothing.
        if self.forest.blocks(position, source, 0) {
            return 0;
        }
        let end = text.len().min(position.max(source) + 8 * self.allowance(position));
        let len = common_len(&text[..end], position, source);
        self.walked += len as u64 / 8;
        self.valid_len(position, source, len)
    }
}

/// Adds `new` to `front`, which is sorted by length and by distance, unless a match there is as
/// good in both; and drops those that it is as good as.
#[inline(always)]
fn offer(out: &mut Vec<Match>, front: usize, new: Match) {
    let at = front + out[front..].iter().take_while(|kept| kept.distance < new.distance).count();
    if (new.len as usize) < MIN_MATCH || (at > front && out[at - 1].len >= new.len) {
        return;
    }
    let beaten = out[at..].iter().take_while(|kept| kept.len <= new.len).count();
    out.drain(at..at + beaten);
    out.insert(at, new);
}

impl MatchSource for TwoSidedSearch<'_> {
    #[inline(always)]
    fn find(&mut self, position: usize, out: &mut Vec<Match>) {
        if position + 4 < self.text.len() {
            let soon = self.forest.rank(position + 4);
            prefetch(&self.suffixes.order, soon);
            prefetch(&self.suffixes.common, soon);
        }
        let front = out.len();
        let (mut next, mut longest) = (self.nearby.advance(self.text, position), 0);
        for _ in 0..self.candidates / 2 {
            let Some(source) = next.filter(|_| position + longest < self.text.len()) else { break };
            next = self.nearby.before(source, position);
            if self.text[source + longest] == self.text[position + longest] {
                let len = self.measure(position, source);
                offer(
                    out,
                    front,
                    Match { len: len as u32, distance: distance_of(position, source) },
                );
                longest = longest.max(len);
            }
        }
        let mut neighbours = self.suffixes.neighbours(self.forest.rank(position));
        let (mut seen, mut earned, mut obstacle) = (0, 0, 0);
        let mut excused = self.allowance(position).min(EXTRA_CANDIDATES * self.candidates);
        while seen < self.candidates + earned
            && let Some(candidate) = neighbours.next_above(SHORTEST_FAR - 1)
        {
            seen += 1;
            let (source, distance) =
                (candidate.position, distance_of(position, candidate.position));
            let nearer = out[front..].iter().take_while(|kept| kept.distance < distance);
            let to_beat = nearer.last().map_or(0, |kept| kept.len as usize);
            if candidate.len <= to_beat {
                continue;
            }
            let longest = out[front..].last().map_or(0, |kept| kept.len as usize);
            prefetch(&self.forest.entries, candidate.upcoming + obstacle);
            if obstacle <= longest.min(candidate.len - 1)
                && self.forest.blocks(position, source, obstacle)
            {
                // Earlier versions of a passage would all close a cycle, and must not use up the candidates.
                let is_excused = usize::from(excused > 0);
                (seen, excused, self.walked) =
                    (seen - is_excused, excused - is_excused, self.walked + is_excused as u64);
                continue;
            }
            let len = self.valid_len(position, source, candidate.len);
            if len < candidate.len {
                obstacle = len;
            }
            earned = earned.max(len.saturating_sub(32).min(EXTRA_CANDIDATES * self.candidates));
            offer(out, front, Match { len: len as u32, distance });
        }
    }

    #[inline(always)]
    fn len_at(&mut self, position: usize, distance: u32) -> usize {
        self.measure(position, source_of(position, distance))
    }

    fn commit(&mut self, position: usize, chosen: Match) -> usize {
        let source = source_of(position, chosen.distance);
        self.forest.add_literals(position);
        let len = self.forest.valid_len(position, source, chosen.len as usize);
        if len >= MIN_MATCH {
            self.forest.add_copy(source, len);
        }
        len
    }
}
