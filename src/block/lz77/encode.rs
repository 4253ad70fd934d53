//! The encoder: it deals the stretches that the planner makes out to packers.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::MAX_BLOCK_LEN;
use super::history::MatchHistory;
use super::levels::Settings;
use super::plan::{Plan, Planner};
use super::reference::{self, Reference};
use super::stretch::{Common, StretchPacker, Stretches};
use super::tables::Tables;
use crate::block::sequences::Start;
use crate::block::{BlockEncoder, Blocks, Cuts, Input, Trials};
use crate::options::{Level, Shared, Version};
use crate::{Dictionary, Error, Meter, Options};

/// Stretches for each thread in one batch. Threads wait for each other at its end.
const STRETCHES_PER_THREAD: usize = 4;

/// How many threads can share one segment, and how much input keeps them busy.
pub(crate) fn sharing(options: &Options) -> (usize, usize) {
    let stretch_len = Settings::of(options).stretch_len;
    let most =
        if options.version == Version::One { 1 } else { options.segment_len() / stretch_len };
    let threads = options.threads.min(most).max(1);
    (threads, stretch_len.saturating_mul(threads * STRETCHES_PER_THREAD))
}

/// An upper bound on the memory for a segment of `len` bytes that `threads` share, its own bytes
/// aside.
pub(crate) fn encoder_memory(options: &Options, len: u64, threads: u64) -> u64 {
    /// The sequences of a block in two parses, their symbols, and its payload.
    const PER_BLOCK_BYTE: u64 = 10;
    let Settings { strategy, stretch_len, overlap, .. } = Settings::of(options);
    let lead_in = options
        .dictionary
        .as_ref()
        .map_or(0, |dictionary| reference::lead_in(strategy, dictionary.as_bytes()).len() as u64);
    let (covered, block) = (len.min((stretch_len + overlap) as u64), len.min(MAX_BLOCK_LEN as u64));
    let coder = |covered| Tables::memory(strategy, covered) + PER_BLOCK_BYTE * block;
    let inset = if options.has_insets() { covered + Tables::memory(strategy, covered) } else { 0 };
    let corrector =
        if options.is_patch && options.level > Level::DEFAULT { coder(block) } else { 0 };
    let anchors = if strategy.is_optimal() { (2 * len).min(48 << 20) } else { len / 4 };
    let packers = threads.min(len.div_ceil(stretch_len as u64));
    anchors + lead_in + packers * (coder(covered + lead_in) + inset + corrector)
}

/// The same for what the streams with a dictionary share, its own bytes aside.
pub(crate) fn dictionary_memory(options: &Options) -> u64 {
    let strategy = Settings::of(options).strategy;
    options
        .dictionary
        .as_ref()
        .map_or(0, |dictionary| Reference::memory(strategy, dictionary.as_bytes()))
}

pub(crate) struct Encoder {
    level: Level,
    settings: Settings,
    stretches: Stretches,
    #[cfg(feature = "threads")]
    threads: usize,
    corrects: bool,
    has_insets: bool,
    dictionary: Option<Dictionary>,
    reference: Option<Shared<Reference>>,
    start: Start,
    meter: Option<Meter>,
    planner: Planner,
    plan: Plan,
    /// One for each thread. The last has the latest stretch.
    packers: Vec<Box<StretchPacker>>,
}

impl Encoder {
    pub fn new(options: &Options) -> Self {
        let settings = Settings::of(options);
        let trials = options
            .has_insets()
            .then(|| Box::new(Trials::new(options, |options| Box::new(Self::new(options)))));
        Self {
            level: options.level,
            settings,
            stretches: if options.version == Version::One {
                Stretches::Chained
            } else {
                Stretches::Independent
            },
            #[cfg(feature = "threads")]
            threads: sharing(options).0,
            // Finding corrections takes twice as long as all the rest at the fast levels.
            corrects: options.is_patch && options.level > Level::DEFAULT,
            has_insets: options.has_insets(),
            dictionary: options.dictionary.clone(),
            reference: None,
            meter: options.meter.clone(),
            start: Start::of(options.dictionary.as_ref(), options.version),
            planner: Planner::new(options, settings, trials),
            plan: Plan::default(),
            packers: Vec::new(),
        }
    }

    /// Makes the next block start afresh, since the decoder has not seen those since the last.
    pub fn forget_codes(&mut self) {
        self.packers.iter_mut().for_each(|packer| packer.stretch = None);
    }

    /// Replaces the payloads in `out` by one for all of `input`, however long that is.
    pub fn encode_joined(&mut self, input: Input<'_>, out: &mut Blocks) -> Result<(), Error> {
        out.clear();
        out.never_stores = true;
        let outcome = self.encode_as(
            Stretches::Chained,
            Input { cuts: Cuts::Every(MAX_BLOCK_LEN), ..input },
            out,
        );
        out.never_stores = false;
        outcome
    }

    fn encode_as(
        &mut self,
        stretches: Stretches,
        input: Input<'_>,
        out: &mut Blocks,
    ) -> Result<(), Error> {
        if let (Some(dictionary), None) = (&self.dictionary, &self.reference) {
            let make = || Reference::new(self.settings.strategy, dictionary.as_bytes(), input.halt);
            self.reference = Some(dictionary.prepared(self.level).get_or_make(input.halt, make)?);
        }
        let dictionary = self.dictionary.as_ref().map_or(&[][..], Dictionary::as_bytes);
        let history = MatchHistory { data: input.data, origin: self.lead_in().len(), dictionary };
        let (reference, corrects) = (self.reference.as_deref(), self.corrects);
        let common = Common {
            history,
            reference,
            #[cfg(feature = "threads")]
            start: &self.start,
            meter: self.meter.as_ref(),
            stretches,
            corrects,
            has_insets: self.has_insets,
            halt: input.halt,
        };
        let anchors = reference.and_then(|reference| reference.anchors.as_ref());
        let mut next_plan = |plan: &mut Plan| self.planner.next(input, history, anchors, plan);

        #[cfg(feature = "threads")]
        if self.threads > 1
            && stretches == Stretches::Independent
            && input.data.len() - input.start > self.settings.stretch_len
        {
            return super::crew::pack(
                self.threads,
                self.settings,
                &mut self.packers,
                &mut next_plan,
                common,
                out,
            );
        }
        if self.packers.is_empty() {
            self.packers.push(Box::new(StretchPacker::new(self.settings, &self.start)));
        }
        let packer = self.packers.last_mut().expect("there is one now");
        loop {
            next_plan(&mut self.plan)?;
            if self.plan.blocks.is_empty() {
                return Ok(());
            }
            packer.pack(&self.plan, common, out)?;
        }
    }
}

impl BlockEncoder for Encoder {
    fn start_segment(&mut self) {
        self.planner.start_segment();
        self.forget_codes();
    }

    fn encode(&mut self, input: Input<'_>, out: &mut Blocks) -> Result<(), Error> {
        self.encode_as(self.stretches, input, out)
    }

    fn lead_in(&self) -> &[u8] {
        self.dictionary.as_ref().map_or(&[], |dictionary| {
            reference::lead_in(self.settings.strategy, dictionary.as_bytes())
        })
    }

    fn revisited_len(&self, start: usize, len: usize) -> usize {
        let unprepared = self.dictionary.as_ref().filter(|dictionary| {
            self.reference.is_none() && !dictionary.prepared(self.level).is_ready()
        });
        let (origin, Settings { strategy, stretch_len, overlap, .. }) =
            (self.lead_in().len(), self.settings);
        let refilled = match self.packers.last() {
            Some(packer) if packer.stretch == Some((start - origin) / stretch_len) => {
                packer.tables.refill_len(strategy, &(start..len))
            }
            _ => (start - origin).min(overlap),
        };
        unprepared.map_or(0, |dictionary| dictionary.as_bytes().len())
            + refilled
            + self.planner.backlog(len)
    }
}
