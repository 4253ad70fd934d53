//! Packing the blocks of one stretch.

use alloc::boxed::Box;

use super::coder::{Coder, Task};
use super::corrections::Corrector;
use super::far::Repeat;
use super::history::MatchHistory;
use super::inset::Inset;
use super::levels::Settings;
use super::message::{self, MessageParser};
use super::plan::{Plan, PlannedBlock};
use super::reference::Reference;
use super::tables::Tables;
use super::text::Text;
use super::worth::Worth;
use crate::block::Blocks;
use crate::block::blocks::Outcome;
use crate::block::escape::Escape;
use crate::block::sequences::Start;
use crate::buffer::Buffer;
use crate::halt::Halt;
use crate::options::FilterChain;
use crate::{Error, Meter};

/// Whether a stretch starts with fresh codes, so that it does not depend on the one before.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stretches {
    Independent,
    /// Version 1 has no way to say so, nor has the middle of a block.
    Chained,
}

/// What all stretches of some input have in common.
#[derive(Clone, Copy)]
pub(super) struct Common<'a> {
    pub history: MatchHistory<'a>,
    pub reference: Option<&'a Reference>,
    #[cfg(feature = "threads")]
    pub start: &'a Start,
    pub meter: Option<&'a Meter>,
    pub stretches: Stretches,
    pub corrects: bool,
    pub has_insets: bool,
    pub halt: &'a Halt,
}

pub(super) struct StretchPacker {
    settings: Settings,
    /// The stretch that its tables are for.
    pub stretch: Option<usize>,
    pub tables: Tables,
    /// The tables have yet to be copied from the dictionary's, which a short message does without.
    owes_tables: bool,
    messages: MessageParser,
    coder: Coder,
    /// The decoder has yet to be told that the codes have started afresh.
    owes_restart: bool,
    corrector: Option<Box<Corrector>>,
    /// The filters of its last block, unless that belongs to another stretch.
    filters: Option<FilterChain>,
    inset: Option<Box<Inset>>,
}

impl StretchPacker {
    pub fn new(settings: Settings, start: &Start) -> Self {
        let coder = Coder::new(settings, start.clone());
        Self {
            settings,
            stretch: None,
            tables: Tables::default(),
            owes_tables: false,
            messages: MessageParser::default(),
            coder,
            owes_restart: false,
            corrector: None,
            filters: None,
            inset: None,
        }
    }

    /// With how many bytes before it the tables of a stretch are filled. `block` is its first.
    fn overlap_before(
        &self,
        block: &PlannedBlock,
        far: &[Repeat],
        history: MatchHistory<'_>,
    ) -> usize {
        let Settings { overlap, strategy, .. } = self.settings;
        if far.iter().map(Repeat::len).sum::<usize>() > block.bytes.len() / 4 * 3 {
            // The far repeats do most of the work, so filling the tables is not worth its time.
            return overlap / 2;
        }
        // Among digits, a long history mostly brings matches by chance.
        let is_later = block.bytes.start > history.origin && !strategy.is_optimal();
        if is_later && Worth::is_choosy_in(&history.data[block.bytes.clone()]) {
            overlap / 8
        } else {
            overlap
        }
    }

    /// Prepares for a stretch whose first block begins at `start`.
    fn enter(&mut self, stretch: usize, start: usize, overlap: usize, common: Common<'_>) {
        let is_first = start == common.history.origin;
        if self.stretch.replace(stretch).is_none() || common.stretches == Stretches::Independent {
            self.coder.restart();
            self.owes_restart = !is_first;
        }
        if let Some(inset) = &mut self.inset {
            inset.start_stretch();
        }
        self.filters = (is_first || !common.has_insets).then_some(FilterChain::NONE);
        self.owes_tables = is_first && start > 0;
        self.tables.start(start.saturating_sub(overlap));
    }

    /// Gives the coder the sequences of a block without filters.
    fn parse(&mut self, task: Task<'_>) -> Result<(), Error> {
        let is_message = self.owes_tables
            && task.start == task.history.origin
            && task.block().len() <= message::MAX_MESSAGE_LEN
            && task.far.is_empty();
        if let Some(index) =
            task.reference.and_then(Reference::message_index).filter(|_| is_message)
        {
            let (text, [repeat, ..]) = (Text::new(task.history.data), self.coder.writer.repeats());
            return self.messages.parse(index, text, task.start, repeat, &mut self.coder.sequences);
        }
        self.copy_owed_tables(task)?;
        self.coder.parse(&mut self.tables, task)
    }

    fn copy_owed_tables(&mut self, task: Task<'_>) -> Result<(), Error> {
        if let (true, Some(reference)) = (core::mem::take(&mut self.owes_tables), task.reference) {
            self.tables.copy_from(&reference.tables)?;
            let (text, passed) = (Text::new(task.history.data), task.history.origin..task.start);
            self.tables.enter(self.settings.strategy, text, passed, task.halt)?;
        }
        Ok(())
    }

    pub fn pack(&mut self, plan: &Plan, common: Common<'_>, out: &mut Blocks) -> Result<(), Error> {
        let mut repeats = &plan.repeats[..];
        for block in &plan.blocks {
            common.halt.check()?;
            if self.stretch != Some(plan.stretch) {
                let overlap = self.overlap_before(block, &repeats[..block.repeats], common.history);
                self.enter(plan.stretch, block.bytes.start, overlap, common);
            }
            let far;
            (far, repeats) = repeats.split_at(block.repeats);
            let Common { history, reference, halt, .. } = common;
            let task = Task {
                history: history.up_to(block.bytes.end),
                start: block.bytes.start,
                far,
                reference,
                halt,
            };
            let (mut filters, mut stored) = (block.verdict.filters, None);
            let outcome = out.add(block.bytes.clone(), |payload| {
                if self.owes_restart {
                    payload.try_extend(&Escape::Restart.bytes())?;
                }
                if filters.is_empty() {
                    self.parse(task)?;
                    return self.write(task, common, payload);
                }
                self.copy_owed_tables(task)?;
                let inset = self
                    .inset
                    .get_or_insert_with(|| Box::new(Inset::new(self.settings.stretch_len)));
                stored = inset.pack(
                    &mut self.coder,
                    &mut self.tables,
                    task,
                    block.verdict,
                    self.filters,
                    payload,
                )?;
                filters = if stored.is_some() { filters } else { FilterChain::NONE };
                Ok(())
            })?;
            common.meter.inspect(|meter| meter.add(block.bytes.len()));
            out.set_filters((self.filters.replace(filters) != Some(filters)).then_some(filters));
            if outcome == Outcome::Packed {
                self.owes_restart = false;
                continue;
            }
            self.coder.writer.discard();
            if let (Some(inset), Some(start)) = (&self.inset, stored) {
                out.store_instead(inset.bytes_from(start))?;
            }
        }
        Ok(())
    }

    fn write(&mut self, task: Task<'_>, common: Common<'_>, out: &mut Buffer) -> Result<(), Error> {
        if !common.corrects {
            return self.coder.write(task.block(), out);
        }
        let corrector =
            self.corrector.get_or_insert_with(|| Box::new(Corrector::new(self.settings)));
        corrector.write_shorter(&mut self.coder, task, out)
    }
}
