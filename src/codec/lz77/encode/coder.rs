//! From a block to its sequences, by the level's parser, and from those to a payload.

use alloc::vec::Vec;

use crate::Error;
use crate::codec::lz77::STEP_LEN;
use crate::codec::lz77::dictionary::prepared::PreparedDictionary;
use crate::codec::lz77::finder::combined::CombinedFinder;
use crate::codec::lz77::finder::history::MatchHistory;
use crate::codec::lz77::finder::long_range::{LongMatch, Unreported};
use crate::codec::lz77::finder::multi_hash::Priced;
use crate::codec::lz77::finder::tables::{Keys, Tables};
use crate::codec::lz77::finder::text::{ParseState, Text};
use crate::codec::lz77::levels::{Settings, Strategy};
use crate::codec::lz77::parser::min_match::{MinMatch, UNJUDGED_LEN};
use crate::codec::lz77::parser::{greedy, lazy};
use crate::codec::sequences::encode::optimal::{Effort, Parser};
use crate::codec::sequences::{InitialState, Sections, Sequence, SequenceWriter};
use crate::util::buffer::{Buffer, try_hold};
use crate::util::cancel::Cancel;

/// The [`Effort`] that all top levels share. A longer horizon takes memory and gains next to nothing,
/// and each position of patience is one more search for each long match.
const HORIZON: usize = 2048;
const PATIENCE: usize = 4;
/// Candidates in a text this short are in the cache, so one more costs little.
const SHORT_TEXT_LEN: usize = 16 << 10;
/// What is left of a long match after a near match has run into it must be this long.
const MIN_REMAINDER: usize = 12;

/// Longer keys cost a fifth more time. They are worth it where the parser misses a quarter of the short
/// repeats, and those that it misses cover a sixteenth of a step, in enough samples to judge by.
const MISSED_PART_OF_REPEATS: usize = 4;
const MISSED_PART_OF_STEP: usize = 16;
const MIN_MISSED_LEN: usize = 3 << 10;
/// A match this long counts as having found a repeat of 32 bytes or more.
const FOUND_LEN: u32 = 16;

/// A block to parse: `history.data[start..]`.
#[derive(Clone, Copy)]
pub(crate) struct BlockToParse<'a> {
    pub history: MatchHistory<'a>,
    pub start: usize,
    /// Its long matches.
    pub long_matches: &'a [LongMatch],
    pub unreported: Option<&'a Unreported>,
    pub prepared: Option<&'a PreparedDictionary>,
    pub cancel: &'a Cancel,
}

impl<'a> BlockToParse<'a> {
    /// A block with nothing but `data[..start]` before it, and no long matches.
    pub fn alone(data: &'a [u8], start: usize, cancel: &'a Cancel) -> Self {
        Self {
            history: MatchHistory::alone(data),
            start,
            long_matches: &[],
            unreported: None,
            prepared: None,
            cancel,
        }
    }

    pub fn bytes(&self) -> &'a [u8] {
        &self.history.data[self.start..]
    }
}

pub(crate) struct BlockCoder {
    settings: Settings,
    /// Made by the first block of a level that needs it.
    parser: Option<Parser>,
    pub sequences: Vec<Sequence>,
    pub writer: SequenceWriter,
}

impl BlockCoder {
    pub fn new(settings: Settings, start: InitialState) -> Self {
        Self {
            settings,
            parser: None,
            sequences: Vec::new(),
            writer: SequenceWriter::new(start, settings.form),
        }
    }

    /// Goes back to the state in which a segment starts.
    pub fn restart(&mut self) {
        self.writer.start_segment();
        if let Some(parser) = &mut self.parser {
            parser.start_segment(self.writer.start());
        }
    }

    pub fn parse(&mut self, tables: &mut Tables, block: BlockToParse<'_>) -> Result<(), Error> {
        let Settings { strategy, with_long_keys, .. } = self.settings;
        if tables.keys == Keys::Usual {
            self.parse_by(strategy, tables, block)?;
            if with_long_keys.is_none() || !self.misses_repeats(block) {
                return Ok(());
            }
            tables.lengthen_keys(block.start);
        }
        self.parse_by(with_long_keys.unwrap_or(strategy), tables, block)
    }

    /// Whether the sequences lack many of the repeats that the planner has seen and left to the parser.
    /// Short keys then say nothing about this text, as with the four letters of DNA.
    fn misses_repeats(&self, block: BlockToParse<'_>) -> bool {
        let least = MIN_MISSED_LEN.max(block.bytes().len().min(STEP_LEN) / MISSED_PART_OF_STEP);
        let Some(unreported) = block.unreported.filter(|unreported| unreported.len > least) else {
            return false;
        };
        let parsed: usize = self.sequences.iter().map(|one| (one.run + one.len) as usize).sum();
        let (mut end, mut sequences) =
            (block.start + parsed, self.sequences.iter().rev().peekable());
        let (mut missed, mut count) = (0, 0);
        for position in unreported.samples().filter(|&position| position >= block.start) {
            while let Some(passed) =
                sequences.next_if(|one| end - (one.run + one.len) as usize > position)
            {
                end -= (passed.run + passed.len) as usize;
            }
            let is_found =
                sequences.peek().is_some_and(|one| position < end && one.len >= FOUND_LEN);
            (missed, count) = (missed + usize::from(!is_found), count + 1);
        }
        MISSED_PART_OF_REPEATS * missed > count && unreported.len * missed > least * count
    }

    #[inline(always)]
    fn parse_by(
        &mut self,
        strategy: Strategy,
        tables: &mut Tables,
        block: BlockToParse<'_>,
    ) -> Result<(), Error> {
        let text = Text::new(block.history.data);
        tables.fit(strategy, text, block.start, block.cancel)?;
        let out = &mut self.sequences;
        out.clear();
        if !strategy.is_optimal() {
            // Their matches are four bytes long or more, a few repeats aside.
            try_hold(out, (block.bytes().len() / 4).next_power_of_two())?;
        }
        let [first, second, _] = self.writer.repeats().map(|distance| distance as usize);
        let state = ParseState {
            literal_start: block.start,
            position: block.start,
            repeats: [first, second],
        };
        let long_matches = block
            .long_matches
            .iter()
            .filter(|repeat| !self.settings.parses_better(repeat.len(), repeat.distance));
        let Tables { single, multi_hash, tree, .. } = tables;
        match strategy {
            Strategy::Greedy { .. } => {
                around_long_matches(block, long_matches, state, out, |state, least, until, out| {
                    greedy::parse(single, text, state, least, until, out)
                })
            }
            Strategy::Lazy { keys, .. } => {
                let finder = multi_hash.get_or_insert_default();
                let parse = match keys.len() + usize::from(text.len() <= SHORT_TEXT_LEN) {
                    1 => lazy::parse::<Priced, 2, 1>,
                    2 => lazy::parse::<Priced, 3, 2>,
                    _ => lazy::parse::<Priced, 4, 2>,
                };
                around_long_matches(block, long_matches, state, out, |state, least, until, out| {
                    parse(finder, text, state, least, until, out)
                })
            }
            Strategy::Optimal { depth, sufficient_len, ways, .. } => {
                let mut sources = CombinedFinder {
                    history: block.history,
                    near: tree.search(text, depth, sufficient_len)?,
                    long_matches: block.long_matches,
                    dictionary: block
                        .prepared
                        .map(|prepared| prepared.sorted(block.history.dictionary)),
                };
                let parser = self.parser.get_or_insert_with(|| Parser::new(self.writer.start()));
                let effort = Effort { sufficient_len, patience: PATIENCE, horizon: HORIZON };
                let parse = match ways {
                    1 => Parser::parse::<1, _>,
                    2 => Parser::parse::<2, _>,
                    _ => Parser::parse::<4, _>,
                };
                parse(
                    parser,
                    (text.bytes(), block.start),
                    &mut sources,
                    effort,
                    &self.writer,
                    out,
                    block.cancel,
                )?;
            }
        }
        Ok(())
    }

    /// Appends the payload for `block` and its sequences.
    pub fn write(&mut self, block: &[u8], out: &mut Buffer) -> Result<(), Error> {
        let least = if block.len() > STEP_LEN { Sections::Coarse } else { Sections::Few };
        self.write_with(least, block, out)
    }

    /// The same with at `least` so many sections, or more if the level calls for them.
    pub fn write_with(
        &mut self,
        least: Sections,
        block: &[u8],
        out: &mut Buffer,
    ) -> Result<(), Error> {
        self.writer.write(block, &mut self.sequences, self.settings.sections.max(least), out)
    }
}

/// Takes the `long_matches` as they are, and lets `parse` do what lies between them. It is told how
/// long a match has to be, and where to stop.
fn around_long_matches<'a>(
    block: BlockToParse<'_>,
    long_matches: impl Iterator<Item = &'a LongMatch>,
    mut state: ParseState,
    out: &mut Vec<Sequence>,
    mut parse: impl FnMut(ParseState, MinMatch, usize, &mut Vec<Sequence>) -> ParseState,
) {
    let text = Text::new(block.history.data);
    let (mut min_match, mut review) = (MinMatch::ANY, block.start + UNJUDGED_LEN);
    for repeat in long_matches.map(Some).chain([None]) {
        let until = repeat.map_or(text.len(), |repeat| repeat.start);
        while review < until.min(text.key_end()) {
            state = parse(state, min_match, review, out);
            let end = state.position.min(text.len());
            min_match = MinMatch::after(&text.bytes()[..end], out, end - state.literal_start)
                .unwrap_or(min_match);
            review = end.max(review) + min_match.lasts;
        }
        state = parse(state, min_match, until, out);
        let Some(repeat) = repeat else { break };
        let start = repeat.start.max(state.literal_start);
        if start + MIN_REMAINDER <= repeat.end {
            out.push(Sequence::new(
                start - state.literal_start,
                repeat.end - start,
                repeat.distance,
            ));
            if state.repeats[0] != repeat.distance {
                state.repeats = [repeat.distance, state.repeats[0]];
            }
            (state.literal_start, state.position) = (repeat.end, repeat.end);
        }
    }
}
