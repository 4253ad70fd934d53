//! From a block to its sequences, by the level's parser, and from those to a payload.

use alloc::vec::Vec;
use core::ops::Range;

use super::far::Repeat;
use super::history::MatchHistory;
use super::levels::{Settings, Strategy};
use super::reference::Reference;
use super::sources::Sources;
use super::tables::Tables;
use super::text::{Parsed, Text};
use super::worth::{UNJUDGED_LEN, Worth};
use super::{STEP_LEN, greedy, lazy};
use crate::Error;
use crate::block::sequences::optimal::{Effort, Parser};
use crate::block::sequences::{Sections, Sequence, SequenceWriter, Start};
use crate::buffer::{Buffer, try_hold};
use crate::halt::Halt;

const HORIZON: usize = 2048;
const PATIENCE: usize = 4;
/// So many of the last bytes of a far repeat enter the near tables, since what follows often
/// resembles them.
const SINGLE_TAIL: usize = 64;
/// Candidates in a text this short are in the cache, so one more costs little.
const SHORT_TEXT_LEN: usize = 16 << 10;
/// What is left of a far repeat after a near match has run into it must be this long.
const MIN_REMAINDER: usize = 12;

/// A block to parse: `history.data[start..]`.
#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub history: MatchHistory<'a>,
    pub start: usize,
    /// Its far repeats.
    pub far: &'a [Repeat],
    pub reference: Option<&'a Reference>,
    pub halt: &'a Halt,
}

impl<'a> Task<'a> {
    /// A block with nothing but `data[..start]` before it, and no far repeats.
    pub fn alone(data: &'a [u8], start: usize, halt: &'a Halt) -> Self {
        Self { history: MatchHistory::alone(data), start, far: &[], reference: None, halt }
    }

    pub fn block(&self) -> &'a [u8] {
        &self.history.data[self.start..]
    }
}

pub(super) struct Coder {
    settings: Settings,
    /// Made by the first block of a level that needs it.
    parser: Option<Parser>,
    pub sequences: Vec<Sequence>,
    pub writer: SequenceWriter,
}

impl Coder {
    pub fn new(settings: Settings, start: Start) -> Self {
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

    pub fn parse(&mut self, tables: &mut Tables, task: Task<'_>) -> Result<(), Error> {
        let text = Text::new(task.history.data);
        tables.fit(self.settings.strategy, text, task.start, task.halt)?;
        let out = &mut self.sequences;
        out.clear();
        if !self.settings.strategy.is_optimal() {
            // Their matches are four bytes long or more, a few repeats aside.
            try_hold(out, (task.block().len() / 4).next_power_of_two())?;
        }
        let [first, second, _] = self.writer.repeats().map(|distance| distance as usize);
        let parsed = Parsed { settled: task.start, position: task.start, repeats: [first, second] };
        let far = task
            .far
            .iter()
            .filter(|repeat| !self.settings.parses_better(repeat.len(), repeat.distance));
        let Tables { single, sweep, tree, .. } = tables;
        match self.settings.strategy {
            Strategy::Greedy { .. } => {
                around_repeats(task, far, parsed, out, |passed, parsed, worth, until, out| {
                    single.enter(text, last(passed, SINGLE_TAIL));
                    greedy::parse(single, text, parsed, worth, until, out)
                })
            }
            Strategy::Lazy { keys, .. } => {
                let sweep = sweep.get_or_insert_default();
                let weighed = keys.len() + usize::from(text.len() <= SHORT_TEXT_LEN);
                around_repeats(task, far, parsed, out, |_, parsed, worth, until, out| match weighed
                {
                    1 => lazy::parse::<2, 1>(sweep, text, parsed, worth, until, out),
                    2 => lazy::parse::<3, 2>(sweep, text, parsed, worth, until, out),
                    _ => lazy::parse::<4, 2>(sweep, text, parsed, worth, until, out),
                })
            }
            Strategy::Optimal { depth, sufficient_len, ways, .. } => {
                let mut sources = Sources {
                    history: task.history,
                    near: tree.search(text, depth, sufficient_len)?,
                    far: task.far,
                    dictionary: task
                        .reference
                        .map(|reference| reference.sorted(task.history.dictionary)),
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
                    (text.bytes(), task.start),
                    &mut sources,
                    effort,
                    &self.writer,
                    out,
                    task.halt,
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

fn last(positions: Range<usize>, most: usize) -> Range<usize> {
    positions.start.max(positions.end.saturating_sub(most))..positions.end
}

/// Takes the `far` repeats as they are, and lets `parse` do the rest. It is told which positions the
/// last repeat passed over, what a match has to be worth, and where to stop.
fn around_repeats<'a>(
    task: Task<'_>,
    far: impl Iterator<Item = &'a Repeat>,
    mut parsed: Parsed,
    out: &mut Vec<Sequence>,
    mut parse: impl FnMut(Range<usize>, Parsed, Worth, usize, &mut Vec<Sequence>) -> Parsed,
) {
    let (text, mut passed) = (Text::new(task.history.data), 0..0);
    let (mut worth, mut review) = (Worth::ANY, task.start + UNJUDGED_LEN);
    for repeat in far.map(Some).chain([None]) {
        let until = repeat.map_or(text.len(), |repeat| repeat.start);
        while review < until.min(text.key_end()) {
            parsed = parse(core::mem::take(&mut passed), parsed, worth, review, out);
            let end = parsed.position.min(text.len());
            worth = Worth::after(&text.bytes()[..end], out, end - parsed.settled).unwrap_or(worth);
            review = end.max(review) + worth.lasts;
        }
        parsed = parse(core::mem::take(&mut passed), parsed, worth, until, out);
        let Some(repeat) = repeat else { break };
        let start = repeat.start.max(parsed.settled);
        if start + MIN_REMAINDER <= repeat.end {
            out.push(Sequence::new(start - parsed.settled, repeat.end - start, repeat.distance));
            if parsed.repeats[0] != repeat.distance {
                parsed.repeats = [repeat.distance, parsed.repeats[0]];
            }
            (parsed.settled, parsed.position) = (repeat.end, repeat.end);
            passed = start..repeat.end.min(text.key_end());
        }
    }
}
