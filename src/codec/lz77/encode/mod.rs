//! The encoder: it deals the chunks that the planner makes out to chunk encoders.

mod chunk;
pub(super) mod coder;
mod fields;
mod filtered_run;
#[cfg(feature = "threads")]
mod parallel;
mod plan;

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::MAX_BLOCK_LEN;
use super::dictionary::prepared::{self, PreparedDictionary};
use super::finder::history::MatchHistory;
use super::finder::long_range::NEAR_LEN;
use super::finder::tables::Tables;
use super::levels::Settings;
use super::parser::message::{MAX_MESSAGE_LEN, MessageIndex};
use crate::codec::sequences::InitialState;
use crate::codec::{BlockEncoder, BlockEnds, Blocks, Input};
use crate::options::{Level, Shared, Version};
use crate::{Dictionary, Error, Options};
use chunk::{ChunkEncoder, Chunks, SharedInput};
use fields::FieldsEncoder;
use plan::{Plan, Planner};

/// Chunks for each thread in one batch. Threads wait for each other at its end.
const CHUNKS_PER_THREAD: usize = 4;

/// What a run that has ended may keep for the next of its kind. A short message then allocates nothing.
const MOST_IDLE_MEMORY: usize = 2 << 20;

/// How many threads can share one segment, and how much input keeps them busy.
pub(crate) fn sharing(options: &Options) -> (usize, usize) {
    let chunk_len = Settings::of(options).chunk_len;
    let most = if options.version == Version::One { 1 } else { options.segment_len() / chunk_len };
    let threads = options.threads.min(most).max(1);
    (threads, chunk_len.saturating_mul(threads * CHUNKS_PER_THREAD))
}

/// An upper bound on the memory for a segment of `len` bytes that `threads` share, its own bytes
/// aside.
pub(crate) fn encoder_memory(options: &Options, len: u64, threads: u64) -> u64 {
    /// The sequences of a block in two parses, their symbols, and its payload.
    const PER_BLOCK_BYTE: u64 = 10;
    let Settings { strategy, chunk_len, overlap, .. } = Settings::of(options);
    let prefix = options
        .dictionary
        .as_ref()
        .map_or(0, |dictionary| prepared::prefix(strategy, dictionary.as_bytes()).len() as u64);
    let (covered, block) = (len.min((chunk_len + overlap) as u64), len.min(MAX_BLOCK_LEN as u64));
    let coder = |covered| Tables::memory(strategy, covered) + PER_BLOCK_BYTE * block;
    let filtered_run =
        if options.has_filtered_runs() { covered + Tables::memory(strategy, covered) } else { 0 };
    let fields = if options.may_have_fields() { FieldsEncoder::memory(options, len) } else { 0 };
    let corrector =
        if options.is_patch && options.level > Level::DEFAULT { coder(block) } else { 0 };
    let samples = if strategy.is_optimal() { (2 * len).min(48 << 20) } else { len / 4 };
    let encoders = threads.min(len.div_ceil(chunk_len as u64));
    samples + prefix + encoders * (coder(covered + prefix) + filtered_run.max(fields) + corrector)
}

/// The same for what the streams with a dictionary share, its own bytes aside.
pub(crate) fn dictionary_memory(options: &Options) -> u64 {
    let strategy = Settings::of(options).strategy;
    options
        .dictionary
        .as_ref()
        .map_or(0, |dictionary| PreparedDictionary::memory(strategy, dictionary.as_bytes()))
}

pub(crate) struct Encoder {
    options: Options,
    settings: Settings,
    chunks: Chunks,
    #[cfg(feature = "threads")]
    threads: usize,
    corrects: bool,
    prepared: Option<Shared<PreparedDictionary>>,
    message_index: Option<Shared<MessageIndex>>,
    start: InitialState,
    planner: Planner,
    plan: Plan,
    /// One for each thread. The last has the latest chunk.
    encoders: Vec<Box<ChunkEncoder>>,
}

impl Encoder {
    pub fn new(options: &Options) -> Self {
        let settings = Settings::of(options);
        Self {
            options: options.clone(),
            settings,
            chunks: if options.version == Version::One {
                Chunks::Chained
            } else {
                Chunks::Independent
            },
            #[cfg(feature = "threads")]
            threads: sharing(options).0,
            // Finding corrections takes twice as long as all the rest at the fast levels.
            corrects: options.is_patch && options.level > Level::DEFAULT,
            prepared: None,
            message_index: None,
            start: InitialState::of(options.dictionary.as_ref(), options.version),
            planner: Planner::new(options, settings),
            plan: Plan::default(),
            encoders: Vec::new(),
        }
    }

    /// Makes the next block start afresh, since the decoder has not seen those since the last.
    pub fn forget_codes(&mut self) {
        self.encoders.iter_mut().for_each(|encoder| encoder.chunk = None);
    }

    /// Replaces the payloads in `out` by one for all of `input`, however long that is.
    pub fn encode_joined(&mut self, input: Input<'_>, out: &mut Blocks) -> Result<(), Error> {
        out.clear();
        out.never_stores = true;
        let outcome = self.encode_as(
            Chunks::Chained,
            Input { ends: BlockEnds::Every(MAX_BLOCK_LEN), ..input },
            out,
        );
        out.never_stores = false;
        outcome
    }

    fn encode_as(
        &mut self,
        chunks: Chunks,
        input: Input<'_>,
        out: &mut Blocks,
    ) -> Result<(), Error> {
        if let (Some(dictionary), None) = (&self.options.dictionary, &self.prepared) {
            let make = || {
                PreparedDictionary::new(self.settings.strategy, dictionary.as_bytes(), input.cancel)
            };
            self.prepared =
                Some(dictionary.prepared(self.options.level).get_or_make(input.cancel, make)?);
        }
        let dictionary =
            self.options.dictionary.as_ref().map_or(input.earlier, Dictionary::as_bytes);
        let history = MatchHistory { data: input.data, origin: self.prefix().len(), dictionary };
        let (prepared, corrects) = (self.prepared.as_deref(), self.corrects);
        let is_message = input.data.len() - history.origin <= MAX_MESSAGE_LEN;
        if let (true, Some(prepared), None) = (is_message, prepared, &self.message_index) {
            self.message_index =
                prepared.message_index(self.settings.strategy, dictionary, input.cancel)?;
        }
        let message_index = self.message_index.as_deref().filter(|_| is_message);
        let shared = SharedInput {
            history,
            prepared,
            message_index,
            #[cfg(feature = "threads")]
            start: &self.start,
            options: &self.options,
            chunks,
            corrects,
            cancel: input.cancel,
        };
        // What a trained dictionary has in common with the content is short, and the parser weighs it
        // better. A message finds everything through its own index.
        let is_covered = || {
            !self.options.is_patch
                && dictionary.len() <= prepared::MAX_PREFIX_LEN
                && (self.start.is_trained()
                    || message_index.is_some()
                    || dictionary.len() <= NEAR_LEN)
        };
        let samples =
            prepared.filter(|_| !is_covered()).and_then(|prepared| prepared.samples.as_ref());
        let mut next_plan = |plan: &mut Plan| self.planner.next(input, history, samples, plan);

        #[cfg(feature = "threads")]
        if self.threads > 1
            && chunks == Chunks::Independent
            && input.data.len() - input.start > self.settings.chunk_len
        {
            return parallel::pack(
                self.threads,
                self.settings,
                &mut self.encoders,
                &mut next_plan,
                shared,
                out,
            );
        }
        if self.encoders.is_empty() {
            self.encoders.push(Box::new(ChunkEncoder::new(self.settings, &self.start)));
        }
        let encoder = self.encoders.last_mut().expect("there is one now");
        loop {
            next_plan(&mut self.plan)?;
            if self.plan.blocks.is_empty() {
                return Ok(());
            }
            encoder.pack(&self.plan, shared, out)?;
        }
    }
}

impl BlockEncoder for Encoder {
    fn start_segment(&mut self) {
        self.planner.start_segment();
        self.forget_codes();
    }

    fn encode(&mut self, input: Input<'_>, out: &mut Blocks) -> Result<(), Error> {
        self.encode_as(self.chunks, input, out)
    }

    fn prefix(&self) -> &[u8] {
        self.options.dictionary.as_ref().map_or(&[], |dictionary| {
            prepared::prefix(self.settings.strategy, dictionary.as_bytes())
        })
    }

    fn revisited_len(&self, start: usize, len: usize) -> usize {
        let unprepared = self.options.dictionary.as_ref().filter(|dictionary| {
            self.prepared.is_none() && !dictionary.prepared(self.options.level).is_ready()
        });
        let (origin, Settings { strategy, chunk_len, overlap, .. }) =
            (self.prefix().len(), self.settings);
        let refilled = match self.encoders.last() {
            Some(encoder) if encoder.chunk == Some((start - origin) / chunk_len) => {
                encoder.tables.refill_len(strategy, &(start..len))
            }
            _ => (start - origin).min(overlap),
        };
        unprepared.map_or(0, |dictionary| dictionary.as_bytes().len())
            + refilled
            + self.planner.backlog(len)
    }
}
