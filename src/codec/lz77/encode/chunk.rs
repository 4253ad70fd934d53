//! Packing the blocks of one chunk.

use alloc::boxed::Box;
use core::ops::Range;

use super::coder::{BlockCoder, BlockToParse};
use super::fields::{FieldsEncoder, is_mostly_matched};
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
use crate::codec::select::{Age, Contest, Margin, Verdict, Winner};
use crate::codec::sequences::InitialState;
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
    fields: Option<Box<FieldsEncoder>>,
    /// Who has won the blocks of the standing verdict, if that is decided. Chunks do not depend on each other,
    /// so it holds within one.
    winner: Option<Winner>,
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
            winner: None,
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
        self.winner = None;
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
            if planned.verdict.age == Age::Fresh {
                self.winner = None;
            }
            let long_matches;
            (long_matches, repeats) = repeats.split_at(planned.repeats);
            let mut start = planned.bytes.start;
            while start < planned.bytes.end {
                start = self.pack_block(start, planned, long_matches, shared, out)?;
            }
            shared.options.meter.as_ref().inspect(|meter| meter.add(planned.bytes.len()));
        }
        Ok(())
    }

    /// Packs the `planned` bytes from `start` on, and returns where it has stopped. Fields may take less
    /// than all.
    fn pack_block(
        &mut self,
        start: usize,
        planned: &PlannedBlock,
        long_matches: &[LongMatch],
        shared: SharedInput<'_>,
        out: &mut Blocks,
    ) -> Result<usize, Error> {
        let mut block = shared.block(start..planned.bytes.end, long_matches, planned);
        let Verdict { filters, mut is_in_doubt, .. } = planned.verdict;
        let (mut winner, mut margin) = (self.winner, Margin::FOR_HISTORY);
        if filters.is_empty() || winner == Some(Winner::Plain) && planned.verdict.may_be_contested()
        {
            return self.pack_plain(block, shared, out).map(|()| planned.bytes.end);
        }
        self.copy_owed_tables(block)?;
        if filters == FilterChain::FIELDS {
            // Whether fields win or not, a filtered run ends here. Its memory makes room for theirs.
            self.filtered_run = None;
            let fields = self.fields.get_or_insert_with(|| {
                Box::new(FieldsEncoder::new(FieldSettings::of(shared.options)))
            });
            let Some(len) = fields.encode(
                block.bytes(),
                self.filters,
                &mut self.coder.sequences,
                shared.cancel,
            )?
            else {
                fields.release();
                self.tables.prefer_long_keys();
                self.winner = Some(Winner::Plain);
                return self.pack_plain(block, shared, out).map(|()| planned.bytes.end);
            };
            block = shared.block(start..start + len, long_matches, planned);
            is_in_doubt = fields.settings.is_optional
                && (is_in_doubt || fields.is_in_doubt(block, planned.is_flushed));
            // That fields won on new rows says nothing about a copy of them.
            winner = winner.filter(|_| !is_mostly_matched(block));
            margin = fields.margin(planned.is_flushed);
            if planned.is_flushed {
                fields.note_flush(block)?;
            }
        } else {
            self.fields.iter_mut().for_each(|fields| fields.release());
            let run = self
                .filtered_run
                .get_or_insert_with(|| Box::new(FilteredRun::new(self.settings.chunk_len)));
            run.parse(&mut self.coder, block, filters, self.filters)?;
        }
        let bytes = start..block.history.data.len();
        if is_in_doubt && winner.is_none() {
            let decided = self.hold_contest(filters, margin, block, shared, out)?;
            // A part of a block, such as one member of an archive, speaks for itself alone.
            self.winner = decided.filter(|_| bytes == planned.bytes);
        } else {
            self.tables.pass_over(bytes.clone());
            self.add_filtered(filters, bytes.clone(), out)?;
        }
        Ok(bytes.end)
    }

    /// Adds `block` with the `filters` that it has been prepared for, or plain if that is better. Returns the winner,
    /// if the contest was decisive.
    fn hold_contest(
        &mut self,
        filters: FilterChain,
        margin: Margin,
        block: BlockToParse<'_>,
        shared: SharedInput<'_>,
        out: &mut Blocks,
    ) -> Result<Option<Winner>, Error> {
        let (bytes, before) =
            (block.start..block.history.data.len(), (self.filters, self.owes_restart));
        // Both forms are added in turn, and taken back.
        let take_back = |encoder: &mut Self, out: &mut Blocks| {
            out.pop();
            encoder.coder.writer.discard();
            (encoder.filters, encoder.owes_restart) = before;
            encoder.filtered_run.iter_mut().for_each(|run| run.swap_parses(&mut encoder.coder));
        };
        let last_len = |out: &Blocks| out.payload(out.list.len() - 1, block.history.data).len();
        self.add_filtered(filters, bytes.clone(), out)?;
        let filtered_len = last_len(out);
        if filters == FilterChain::FIELDS {
            // They have coders of their own.
            out.pop();
            self.filters = before.0;
            self.tables.prefer_long_keys();
        } else {
            take_back(self, out);
        }
        self.pack_plain(block, shared, out)?;
        let contest = Contest { filters, filtered_len, plain_len: last_len(out) };
        let winner = contest.winner(margin);
        if winner == Winner::Plain {
            self.fields.iter_mut().for_each(|fields| fields.release());
        } else {
            take_back(self, out);
            self.add_filtered(filters, bytes, out)?;
        }
        Ok(contest.is_decisive().then_some(winner))
    }

    fn pack_plain(
        &mut self,
        block: BlockToParse<'_>,
        shared: SharedInput<'_>,
        out: &mut Blocks,
    ) -> Result<(), Error> {
        self.parse(block, shared)?;
        let bytes = block.start..block.history.data.len();
        self.add_sections(FilterChain::NONE, bytes, out, |encoder, payload| {
            encoder.write(block, shared, payload)
        })
        .map(drop)
    }

    /// Adds the block that the fields or the filtered run have ready.
    fn add_filtered(
        &mut self,
        filters: FilterChain,
        bytes: Range<usize>,
        out: &mut Blocks,
    ) -> Result<(), Error> {
        if let Some(fields) = self.fields.as_ref().filter(|_| filters == FilterChain::FIELDS) {
            out.add(bytes, |payload| payload.try_extend(&fields.payload))?;
            out.set_filters(fields.starts_run.then_some(filters));
            self.filters = Some(filters);
            return Ok(());
        }
        let run = self.filtered_run.take().expect("it has parsed the block");
        if self.add_sections(filters, bytes, out, |encoder, payload| {
            run.write(&mut encoder.coder, payload)
        })? == Outcome::Stored
        {
            out.store_instead(run.block())?;
        }
        self.filtered_run = Some(run);
        Ok(())
    }

    /// Adds a block whose sections `write` makes with the coder.
    #[inline]
    fn add_sections(
        &mut self,
        filters: FilterChain,
        bytes: Range<usize>,
        out: &mut Blocks,
        write: impl FnOnce(&mut Self, &mut Buffer) -> Result<(), Error>,
    ) -> Result<Outcome, Error> {
        let outcome = out.add(bytes, |payload| {
            if self.owes_restart {
                payload.try_extend(&Escape::Restart.bytes())?;
            }
            write(self, payload)
        })?;
        out.set_filters((self.filters.replace(filters) != Some(filters)).then_some(filters));
        match outcome {
            Outcome::Packed => self.owes_restart = false,
            Outcome::Stored => self.coder.writer.discard(),
        }
        Ok(outcome)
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
