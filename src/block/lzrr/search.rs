//! Matches on both sides for the parser that chooses by cost.
//!
//! The parser plans a stretch ahead, when the links within that stretch are not known yet. Each
//! match is therefore checked again as it is committed, and cut where it would close a cycle.

use super::source_of;
use crate::block::sequences::optimal::{Effort, Parser, Source};
use crate::block::sequences::{MIN_MATCH, Match, Sections, Sequence, SequenceWriter};
use crate::buffer::Buffer;
use crate::cpu::{dispatch, prefetch};
use crate::options::Level;
use crate::parse::bidirectional::Forest;
use crate::parse::common_len;
use crate::parse::suffixes::Suffixes;

#[derive(Clone, Copy)]
struct Settings {
    /// Suffixes looked at for each position. A long match earns more, in step with its length,
    /// which keeps the total linear.
    candidates: usize,
    effort: Effort,
}

const fn settings(candidates: usize, sufficient_len: usize, horizon: usize) -> Settings {
    Settings { candidates, effort: Effort { sufficient_len, horizon } }
}

const LEVELS: [Settings; 9] = [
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

/// Short matches pay only when near, and near ones are rarely neighbours in suffix order.
const NEAR_KEY: usize = 3;
const MAX_NEAR_BITS: u32 = 16;
/// Positions whose links may be walked in vain for each byte of the block.
const WALKS_PER_BYTE: usize = 64;

pub(super) struct Encoder {
    settings: Settings,
    suffixes: Suffixes,
    forest: Forest,
    near: Vec<u32>,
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
            near: Vec::new(),
            parser: Parser::new(),
            sequences: Vec::new(),
            writer: SequenceWriter::new(),
        }
    }

    pub fn encode(&mut self, text: &[u8], out: &mut Buffer) {
        self.forest.start(text, &mut self.suffixes);
        self.near.clear();
        self.near.resize(text.len().next_power_of_two().clamp(2, 1 << MAX_NEAR_BITS), 0);
        self.parser.start_segment();
        self.writer.start_segment();
        self.sequences.clear();
        let (suffixes, forest, near) = (&self.suffixes, &mut self.forest, &mut self.near[..]);
        let mut search = Search {
            text,
            suffixes,
            forest,
            near,
            near_end: 0,
            candidates: self.settings.candidates,
            walked: 0,
        };
        dispatch(
            #[inline(always)]
            || {
                self.parser.parse(
                    text,
                    0,
                    &mut search,
                    self.settings.effort,
                    &self.writer,
                    &mut self.sequences,
                )
            },
        );
        self.writer.write(text, &mut self.sequences, Sections::Fitted, out);
    }
}

struct Search<'a> {
    text: &'a [u8],
    suffixes: &'a Suffixes,
    forest: &'a mut Forest,
    /// The last position for each hash of [`NEAR_KEY`] bytes, among those before `near_end`.
    near: &'a mut [u32],
    near_end: usize,
    candidates: usize,
    /// Links walked, and bytes compared, for matches that may never be used.
    walked: usize,
}

#[inline(always)]
fn distance_of(position: usize, source: usize) -> u32 {
    (2 * position.abs_diff(source) - usize::from(source < position)) as u32
}

impl Search<'_> {
    /// The longest that a candidate at `position` is examined for. Once the budget is spent, only
    /// short matches are found until the parse has moved on enough to refill it.
    #[inline(always)]
    fn allowance(&self, position: usize) -> usize {
        (WALKS_PER_BYTE * position + 8 * self.text.len()).saturating_sub(self.walked).max(32)
    }

    #[inline(always)]
    fn valid_len(&mut self, position: usize, source: usize, len: usize) -> usize {
        if source > position {
            return len;
        }
        let len = self.forest.valid_len(position, source, len.min(self.allowance(position)));
        self.walked += len;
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
        self.walked += len / 8;
        self.valid_len(position, source, len)
    }

    #[inline(always)]
    fn nearest(&mut self, position: usize) -> Option<usize> {
        let shift = 32 - self.near.len().trailing_zeros();
        let mut latest = None;
        for at in self.near_end.max(position.saturating_sub(256))..=position {
            let &[a, b, c] = self.text[at..].first_chunk::<NEAR_KEY>()?;
            let slot = u32::from_le_bytes([0, a, b, c]).wrapping_mul(0x9E37_79B1) >> shift;
            latest = Some(core::mem::replace(&mut self.near[slot as usize], at as u32) as usize);
            self.near_end = at + 1;
        }
        latest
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

impl Source for Search<'_> {
    #[inline(always)]
    fn find(&mut self, position: usize, out: &mut Vec<Match>) {
        if position + 4 < self.text.len() {
            let soon = self.forest.rank(position + 4);
            prefetch(&self.suffixes.order, soon);
            prefetch(&self.suffixes.common, soon);
        }
        let front = out.len();
        if let Some(source) = self.nearest(position).filter(|&source| source < position) {
            let len = self.measure(position, source);
            offer(out, front, Match { len: len as u32, distance: distance_of(position, source) });
        }
        let mut neighbours = self.suffixes.neighbours(self.forest.rank(position));
        let (mut seen, mut earned, mut obstacle) = (0, 0, 0);
        while seen < self.candidates + earned
            && let Some(candidate) = neighbours.next_above(NEAR_KEY - 1)
        {
            seen += 1;
            let (source, distance) =
                (candidate.position, distance_of(position, candidate.position));
            let to_beat = out[front..]
                .iter()
                .take_while(|kept| kept.distance < distance)
                .last()
                .map_or(0, |kept| kept.len as usize);
            if candidate.len <= to_beat
                || (obstacle <= to_beat && self.forest.blocks(position, source, obstacle))
            {
                continue;
            }
            let len = self.valid_len(position, source, candidate.len);
            if len < candidate.len {
                obstacle = len;
            }
            earned = earned.max(len.saturating_sub(32).min(self.candidates * 64));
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
