//! Cutting a segment into chunks and blocks, and finding its long matches on the way.
//!
//! Each step is judged by itself and what came before, so the plan does not depend on how much input
//! there is at a time.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::Range;

use crate::codec::lz77::finder::history::MatchHistory;
use crate::codec::lz77::finder::long_range::{
    DictionarySamples, LongMatch, LongRangeFinder, Search, Unreported,
};
use crate::codec::lz77::levels::{Settings, Strategy};
use crate::codec::lz77::parser::min_match::MIN_TAKEN_LEN;
use crate::codec::lz77::{MAX_BLOCK_LEN, STEP_LEN};
use crate::codec::select::{Age, Selector, Setting, Verdict};
use crate::codec::{BlockEnds, Input};
use crate::options::FilterChain;
use crate::util::buffer::try_grow;
use crate::{Error, Options};

/// The length and the distance from which a match is one that a trial on a sample cannot see.
const DISTANT: (usize, usize) = (512, 32 << 10);
/// Shorter matches are mostly values or templates, which fields store once too.
const LONG_COPY_LEN: usize = 2 << 10;
/// A step of which long matches leave less than this part joins the next, or it would spend much of its
/// size on its block's header.
const MOST_UNMATCHED_PART: usize = 16;

#[derive(Clone)]
pub(super) struct PlannedBlock {
    pub bytes: Range<usize>,
    /// How many of the plan's repeats lie in it.
    pub repeats: usize,
    /// Unless its filters are none, it is part of a filtered run.
    pub verdict: Verdict,
    /// Whether the writer flushed at its end.
    pub is_flushed: bool,
    /// Those of its last step.
    pub unreported: Unreported,
    /// Whether it gains from being longer than a step.
    may_grow: bool,
}

/// Some blocks of one chunk.
#[derive(Default)]
pub(super) struct Plan {
    pub chunk: usize,
    pub blocks: Vec<PlannedBlock>,
    pub repeats: Vec<LongMatch>,
}

pub(super) struct Planner {
    settings: Settings,
    finder: LongRangeFinder,
    /// For the filter `auto`. Without it, every block gets the `named` filters.
    selector: Option<Box<Selector>>,
    named: FilterChain,
    has_dictionary: bool,
    is_patch: bool,
    /// Where the last step ended.
    planned: usize,
    /// The block that the next step may join, with its chunk and its repeats.
    open: Option<(usize, PlannedBlock)>,
    open_matches: Vec<LongMatch>,
    step_matches: Vec<LongMatch>,
}

impl Planner {
    pub fn new(options: &Options, settings: Settings) -> Self {
        let chain =
            if options.has_filtered_runs() { options.filter_chain() } else { FilterChain::NONE };
        let new_selector =
            || Box::new(Selector::new(options, |options| Box::new(super::Encoder::new(options))));
        Self {
            settings,
            finder: LongRangeFinder::new(
                settings.long_range_search(options.segment_len()),
                options.slides().then(|| options.segment_len()),
            ),
            selector: (chain == FilterChain::AUTO).then(new_selector),
            named: chain.resolved(&[]),
            has_dictionary: options.dictionary.is_some(),
            is_patch: options.is_patch,
            planned: 0,
            open: None,
            open_matches: Vec::new(),
            step_matches: Vec::new(),
        }
    }

    pub fn start_segment(&mut self) {
        self.finder.start_segment();
        self.selector.iter_mut().for_each(|selector| selector.start_segment());
        self.open_matches.clear();
        (self.planned, self.open) = (0, None);
    }

    /// The work that waits for the input to reach `len`, in bytes: what is in no plan yet, and the
    /// table of samples if that has to grow.
    pub fn backlog(&self, len: usize) -> usize {
        self.open.as_ref().map_or(0, |(_, block)| block.bytes.len()) + self.finder.rehashed_len(len)
    }

    /// Fills `plan` with the next blocks of `input`, up to the end of a chunk. It has none once
    /// the input is used up.
    pub fn next(
        &mut self,
        input: Input<'_>,
        history: MatchHistory<'_>,
        dictionary: Option<&DictionarySamples>,
        plan: &mut Plan,
    ) -> Result<(), Error> {
        plan.blocks.clear();
        plan.repeats.clear();
        self.planned = self.planned.max(input.start);
        // With neither filters nor long matches to look for, all that is left is one block.
        let bytes = self.planned..input.data.len();
        if matches!(input.ends, BlockEnds::Free | BlockEnds::Flush)
            && self.open.is_none()
            && self.is_plain_message(&bytes, input.ends)
            && !self.finder.is_needed(history, dictionary)
        {
            (self.planned, plan.chunk) = (bytes.end, 0);
            if !bytes.is_empty() {
                plan.blocks.push(PlannedBlock {
                    bytes,
                    repeats: 0,
                    verdict: Verdict::PLAIN,
                    is_flushed: false,
                    unreported: Unreported::default(),
                    may_grow: false,
                });
            }
            return Ok(());
        }
        let step_len =
            if let BlockEnds::Every(len) = input.ends { len.min(MAX_BLOCK_LEN) } else { STEP_LEN };
        loop {
            let step = self.planned..input.data.len().min(self.planned + step_len);
            if step.len() < step_len && input.ends == BlockEnds::Open {
                return Ok(());
            }
            let chunk = (step.start - history.origin) / self.settings.chunk_len;
            if step.is_empty() || self.open.as_ref().is_some_and(|&(open, _)| open != chunk) {
                self.close(plan);
            }
            if step.is_empty() || (!plan.blocks.is_empty() && plan.chunk != chunk) {
                return Ok(());
            }
            input.cancel.check()?;
            // How much comes before a flush in the same call depends on the threads.
            let is_before_flush = input.ends == BlockEnds::Flush && step.end < input.data.len();
            let ends = if is_before_flush { BlockEnds::Open } else { input.ends };
            let (bytes, setting) = (&input.data[step.clone()], self.setting(&step, ends));
            let text = self
                .selector
                .as_mut()
                .map_or(Ok(None), |selector| selector.look(bytes, step.start, setting))?;
            let search = match (dictionary, text, self.settings.strategy) {
                (None, Some(text), _) if text.has_rows() => Search::Light,
                // A tree often does better without fields, and then needs the matches that skimming misses.
                (None, Some(_), _) | (None, None, Strategy::Greedy { .. }) => Search::Quick,
                _ => Search::Full,
            };
            self.step_matches.clear();
            self.finder.find(
                history.up_to(step.end),
                step.start,
                dictionary,
                search,
                &mut self.step_matches,
                input.cancel,
            )?;
            let matches = self.step_matches.len();
            try_grow(&mut self.open_matches, 2 * matches)?;
            try_grow(&mut plan.repeats, self.open_matches.len() + 2 * matches)?;
            self.planned = step.end;

            let setting = Setting {
                copied_len: self.copied_len(history.origin, DISTANT.0),
                long_copied_len: self.copied_len(history.origin, LONG_COPY_LEN),
                ..setting
            };
            let Some(selector) = &mut self.selector else {
                let is_copy = setting.long_copied_len > step.len() / 2;
                let named = Verdict { age: Age::Fresh, ..Verdict::sure(self.named) };
                self.add(chunk, step, if is_copy { Verdict::PLAIN } else { named }, ends, plan);
                continue;
            };
            // What still suits the last filters keeps them, and the rest is judged by itself.
            let last = selector.last();
            let kept_len = if text.is_none() { selector.kept_len(bytes, setting)? } else { 0 };
            let verdict = selector.choose(&bytes[kept_len..], text, setting, input.cancel)?;
            if kept_len > 0 {
                self.add(chunk, step.start..step.start + kept_len, last, ends, plan);
            }
            self.add(chunk, step.start + kept_len..step.end, verdict, ends, plan);
        }
    }

    /// As far as it is known before the step's long matches are.
    fn setting(&self, step: &Range<usize>, ends: BlockEnds) -> Setting {
        let is_short = step.len() < STEP_LEN;
        let last = self.selector.as_ref().map_or(self.named, |selector| selector.last().filters);
        Setting {
            // A short message gains more from its history or dictionary than from any filter.
            is_message: is_short
                && (last.is_empty() || last == FilterChain::FIELDS)
                && (step.start > 0 || self.has_dictionary),
            leans_on_dictionary: is_short && self.has_dictionary,
            is_flushed: ends == BlockEnds::Flush,
            ..Setting::default()
        }
    }

    fn is_plain_message(&self, bytes: &Range<usize>, ends: BlockEnds) -> bool {
        let setting = self.setting(bytes, ends);
        let may_find_fields =
            |selector: &Selector| selector.may_find_fields(bytes.start, bytes.len(), setting);
        setting.is_message
            && self.named.is_empty()
            && !self.selector.as_deref().is_some_and(may_find_fields)
    }

    /// The bytes of the step that matches cover which are at least `min_len` long and far away, or in a
    /// patch lead into the old version. A filtered run could not copy them.
    fn copied_len(&self, origin: usize, min_len: usize) -> usize {
        let is_distant = |found: &&LongMatch| {
            (self.is_patch && found.distance > found.start - origin)
                || (found.len() >= min_len && found.distance >= DISTANT.1)
        };
        self.step_matches.iter().filter(is_distant).map(LongMatch::len).sum()
    }

    fn add(
        &mut self,
        chunk: usize,
        bytes: Range<usize>,
        verdict: Verdict,
        ends: BlockEnds,
        plan: &mut Plan,
    ) {
        let filters = verdict.filters;
        let within = |found: &LongMatch| {
            let (start, end) = (found.start.max(bytes.start), found.end.min(bytes.end));
            (start + MIN_TAKEN_LEN <= end).then_some(LongMatch { start, end, ..*found })
        };
        let repeated: usize =
            self.step_matches.iter().filter_map(within).map(|found| found.len()).sum();
        let gains = self.settings.strategy.is_optimal()
            || filters.regroups()
            || verdict.may_be_contested()
            || repeated > bytes.len() - bytes.len() / MOST_UNMATCHED_PART;
        let may_grow = gains && !matches!(ends, BlockEnds::Every(_));
        if !may_grow || self.open.as_ref().is_some_and(|(_, open)| open.verdict.filters != filters)
        {
            self.close(plan);
        }
        let fresh = PlannedBlock {
            bytes: bytes.clone(),
            repeats: 0,
            verdict,
            is_flushed: false,
            unreported: Unreported::default(),
            may_grow,
        };
        let (_, open) = self.open.get_or_insert((chunk, fresh));
        (open.bytes.end, open.is_flushed) = (bytes.end, ends == BlockEnds::Flush);
        open.unreported = self.finder.unreported;
        open.verdict.is_in_doubt |= verdict.is_in_doubt;
        if verdict.age == Age::Fresh {
            open.verdict.age = Age::Fresh;
        }
        let most = if filters == FilterChain::FIELDS {
            crate::fields::MAX_BLOCK_LEN
        } else {
            MAX_BLOCK_LEN
        };
        let is_complete = !open.may_grow || open.bytes.len() + STEP_LEN > most;
        for repeat in self.step_matches.iter().filter_map(within) {
            match self.open_matches.last_mut() {
                Some(last) if (last.end, last.distance) == (repeat.start, repeat.distance) => {
                    last.end = repeat.end
                }
                _ => self.open_matches.push(repeat),
            }
        }
        if is_complete {
            self.close(plan);
        }
    }

    fn close(&mut self, plan: &mut Plan) {
        if let Some((chunk, block)) = self.open.take() {
            if let Some(selector) = &mut self.selector {
                selector.note_block(block.verdict, block.bytes.len());
            }
            plan.chunk = chunk;
            plan.blocks.push(PlannedBlock { repeats: self.open_matches.len(), ..block });
            plan.repeats.append(&mut self.open_matches);
        }
    }
}
