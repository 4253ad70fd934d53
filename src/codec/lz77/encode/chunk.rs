//! Packing the blocks of one chunk.

use alloc::boxed::Box;
use core::ops::Range;

use super::attempt::{Attempt, FieldsAttempts};
use super::coder::{BlockCoder, BlockToParse};
use super::filtered_run::FilteredRun;
use super::plan::{Plan, PlannedBlock};
use crate::codec::Blocks;
use crate::codec::blocks::Outcome;
use crate::codec::escape::Escape;
use crate::codec::lz77::dictionary::corrections::Corrector;
use crate::codec::lz77::dictionary::prepared::PreparedDictionary;
use crate::codec::lz77::finder::history::MatchHistory;
use crate::codec::lz77::finder::long_range::LongMatch;
use crate::codec::lz77::finder::tables::Tables;
use crate::codec::lz77::finder::text::Text;
use crate::codec::lz77::levels::{FieldSettings, Settings};
use crate::codec::lz77::parser::message::{MessageIndex, MessageParser};
use crate::codec::lz77::parser::min_match::MinMatch;
use crate::codec::sequences::InitialState;
use crate::filter::select::Selection;
use crate::options::FilterChain;
use crate::util::buffer::Buffer;
use crate::util::cancel::Cancel;
use crate::{Error, Options};

/// Whether a chunk starts with fresh codes, so that it does not depend on the one before.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Chunks {
    Independent,
    /// Version 1 has no way to say so, nor has the middle of a block.
    Chained,
}

/// What all chunks of some input have in common.
#[derive(Clone, Copy)]
pub(super) struct SharedInput<'a> {
    pub history: MatchHistory<'a>,
    pub prepared: Option<&'a PreparedDictionary>,
    /// The dictionary's, if the segment so far is a short message.
    pub message_index: Option<&'a MessageIndex>,
    #[cfg(feature = "threads")]
    pub start: &'a InitialState,
    pub options: &'a Options,
    pub chunks: Chunks,
    pub corrects: bool,
    pub cancel: &'a Cancel,
}

impl<'a> SharedInput<'a> {
    /// The `bytes` of a `planned` block, with those of its `long_matches` that lie within them.
    fn block(
        self,
        bytes: Range<usize>,
        long_matches: &'a [LongMatch],
        planned: &'a PlannedBlock,
    ) -> BlockToParse<'a> {
        let Self { history, prepared, cancel, .. } = self;
        // Of the segment before, as much has slid out as this one has before the block.
        let slid = if prepared.is_none() { bytes.start.min(history.dictionary.len()) } else { 0 };
        let history = MatchHistory { dictionary: &history.dictionary[slid..], ..history };
        let later =
            &long_matches[long_matches.partition_point(|found| found.start < bytes.start)..];
        BlockToParse {
            history: history.up_to(bytes.end),
            start: bytes.start,
            long_matches: &later[..later.partition_point(|found| found.end <= bytes.end)],
            unreported: Some(&planned.unreported).filter(|_| bytes.end == planned.bytes.end),
            prepared,
            cancel,
        }
    }
}

pub(super) struct ChunkEncoder {
    settings: Settings,
    /// The chunk that its tables are for.
    pub chunk: Option<usize>,
    pub tables: Tables,
    /// The tables have yet to be copied from the dictionary's, which a short message does without.
    owes_tables: bool,
    messages: MessageParser,
    coder: BlockCoder,
    /// The decoder has yet to be told that the codes have started afresh.
    owes_restart: bool,
    corrector: Option<Box<Corrector>>,
    /// The filters of its last block, unless that belongs to another chunk.
    filters: Option<FilterChain>,
    filtered_run: Option<Box<FilteredRun>>,
    fields: Option<Box<FieldsAttempts>>,
}

impl ChunkEncoder {
    pub fn new(settings: Settings, start: &InitialState) -> Self {
        let coder = BlockCoder::new(settings, start.clone());
        Self {
            settings,
            chunk: None,
            tables: Tables::default(),
            owes_tables: false,
            messages: MessageParser::default(),
            coder,
            owes_restart: false,
            corrector: None,
            filters: None,
            filtered_run: None,
            fields: None,
        }
    }

    /// With how many bytes before it the tables of a chunk are filled. `block` is its first.
    fn overlap_before(
        &self,
        block: &PlannedBlock,
        long_matches: &[LongMatch],
        history: MatchHistory<'_>,
    ) -> usize {
        let Settings { overlap, strategy, .. } = self.settings;
        if long_matches.iter().map(LongMatch::len).sum::<usize>() > block.bytes.len() / 4 * 3 {
            // The long matches do most of the work, so filling the tables is not worth its time.
            return overlap / 2;
        }
        // Among digits, a long history mostly brings matches by chance.
        let is_later = block.bytes.start > history.origin && !strategy.is_optimal();
        if is_later && MinMatch::is_raised_in(&history.data[block.bytes.clone()]) {
            overlap / 8
        } else {
            overlap
        }
    }

    /// Prepares for a chunk whose first block begins at `start`.
    fn enter(&mut self, chunk: usize, start: usize, overlap: usize, shared: SharedInput<'_>) {
        let is_first = start == shared.history.origin;
        if self.chunk.replace(chunk).is_none() || shared.chunks == Chunks::Independent {
            self.coder.restart();
            self.owes_restart = !is_first;
        }
        if let Some(filtered_run) = &mut self.filtered_run {
            filtered_run.start_chunk();
        }
        self.fields.iter_mut().for_each(|fields| fields.start_chunk());
        self.filters =
            (is_first || !shared.options.has_filtered_runs()).then_some(FilterChain::NONE);
        self.owes_tables = is_first && start > 0;
        self.tables.start(start.saturating_sub(overlap));
    }

    /// Gives the coder the sequences of a block without filters.
    fn parse(&mut self, block: BlockToParse<'_>, shared: SharedInput<'_>) -> Result<(), Error> {
        let is_message = self.owes_tables
            && block.start == block.history.origin
            && block.long_matches.is_empty();
        if let Some(index) = shared.message_index.filter(|_| is_message) {
            let (text, [repeat, ..]) = (Text::new(block.history.data), self.coder.writer.repeats());
            return self.messages.parse(
                index,
                text,
                block.start,
                repeat,
                &mut self.coder.sequences,
            );
        }
        self.copy_owed_tables(block)?;
        self.coder.parse(&mut self.tables, block)
    }

    fn copy_owed_tables(&mut self, block: BlockToParse<'_>) -> Result<(), Error> {
        if let (true, Some(prepared)) = (core::mem::take(&mut self.owes_tables), block.prepared) {
            self.tables.copy_from(&prepared.tables)?;
            let (text, passed) = (Text::new(block.history.data), block.history.origin..block.start);
            self.tables.enter(self.settings.strategy, text, passed, block.cancel)?;
        }
        Ok(())
    }

    pub fn pack(
        &mut self,
        plan: &Plan,
        shared: SharedInput<'_>,
        out: &mut Blocks,
    ) -> Result<(), Error> {
        let mut repeats = &plan.repeats[..];
        for planned in &plan.blocks {
            shared.cancel.check()?;
            if self.chunk != Some(plan.chunk) {
                let overlap =
                    self.overlap_before(planned, &repeats[..planned.repeats], shared.history);
                self.enter(plan.chunk, planned.bytes.start, overlap, shared);
            }
            let long_matches;
            (long_matches, repeats) = repeats.split_at(planned.repeats);
            let mut start = planned.bytes.start;
            while start < planned.bytes.end {
                let fields = self
                    .fields
                    .as_ref()
                    .filter(|_| planned.selection.filters == FilterChain::FIELDS);
                let end = fields.map_or(planned.bytes.end, |fields| {
                    planned.bytes.end.min(start + fields.longest_block)
                });
                let block = shared.block(start..end, long_matches, planned);
                start = self.pack_block(block, planned, shared, out)?;
            }
            shared.options.meter.as_ref().inspect(|meter| meter.add(planned.bytes.len()));
        }
        Ok(())
    }

    /// Returns where the next block starts, which is where this one does if it has to be shorter.
    fn pack_block(
        &mut self,
        block: BlockToParse<'_>,
        planned: &PlannedBlock,
        shared: SharedInput<'_>,
        out: &mut Blocks,
    ) -> Result<usize, Error> {
        let bytes = block.start..block.history.data.len();
        if planned.selection.filters != FilterChain::FIELDS {
            // A run of fields and a filtered run never go on side by side, and only one stays in memory.
            if !planned.selection.filters.is_empty() {
                self.fields.iter_mut().for_each(|fields| fields.release());
            }
            return self.pack_as(planned.selection, block, shared, out).map(|()| bytes.end);
        }
        self.filtered_run.iter_mut().for_each(|run| run.release_unless(self.filters));
        let mut fields = self.fields.take().unwrap_or_else(|| {
            let is_auto = shared.options.filter_chain() == FilterChain::AUTO;
            Box::new(FieldsAttempts::new(
                FieldSettings::of(shared.options),
                is_auto.then(|| super::new_trials(shared.options)),
            ))
        });
        let attempt = fields.attempt(
            block,
            planned.selection.confidence,
            self.filters,
            &mut self.coder.sequences,
        )?;
        if attempt == Attempt::TooLong {
            self.fields = Some(fields);
            return Ok(bytes.start);
        }
        let mut wins = attempt == Attempt::Won;
        if wins {
            self.copy_owed_tables(block)?;
            self.tables.pass_over(bytes.clone());
        } else {
            let owes_restart = self.owes_restart;
            self.pack_as(fields.alternative(block, self.filters)?, block, shared, out)?;
            wins = attempt == Attempt::Open
                && fields.wins(
                    block,
                    out.payload(out.list.len() - 1, block.history.data).len(),
                    planned.is_flushed,
                );
            if wins {
                out.pop();
                self.coder.writer.discard();
                self.owes_restart = owes_restart;
            }
        }
        if wins {
            out.add(bytes.clone(), |payload| payload.try_extend(&fields.encoder.payload))?;
            out.set_filters(fields.starts_run.then_some(FilterChain::FIELDS));
            self.filters = Some(FilterChain::FIELDS);
        }
        if !wins {
            fields.release();
        }
        self.fields = Some(fields);
        Ok(bytes.end)
    }

    /// Adds a block that is not fields.
    #[inline]
    fn pack_as(
        &mut self,
        selection: Selection,
        block: BlockToParse<'_>,
        shared: SharedInput<'_>,
        out: &mut Blocks,
    ) -> Result<(), Error> {
        let (mut filters, mut stored) = (selection.filters, None);
        let outcome = out.add(block.start..block.history.data.len(), |payload| {
            if self.owes_restart {
                payload.try_extend(&Escape::Restart.bytes())?;
            }
            if filters.is_empty() {
                self.parse(block, shared)?;
                return self.write(block, shared, payload);
            }
            self.copy_owed_tables(block)?;
            let run = self
                .filtered_run
                .get_or_insert_with(|| Box::new(FilteredRun::new(self.settings.chunk_len)));
            stored = run.pack(
                &mut self.coder,
                &mut self.tables,
                block,
                selection,
                self.filters,
                payload,
            )?;
            filters = if stored.is_some() { filters } else { FilterChain::NONE };
            Ok(())
        })?;
        out.set_filters((self.filters.replace(filters) != Some(filters)).then_some(filters));
        if outcome == Outcome::Packed {
            self.owes_restart = false;
            return Ok(());
        }
        self.coder.writer.discard();
        match (&self.filtered_run, stored) {
            (Some(run), Some(start)) => out.store_instead(run.bytes_from(start)),
            _ => Ok(()),
        }
    }

    fn write(
        &mut self,
        block: BlockToParse<'_>,
        shared: SharedInput<'_>,
        out: &mut Buffer,
    ) -> Result<(), Error> {
        if !shared.corrects {
            return self.coder.write(block.bytes(), out);
        }
        let corrector =
            self.corrector.get_or_insert_with(|| Box::new(Corrector::new(self.settings)));
        corrector.write_shorter(&mut self.coder, block, out)
    }
}
