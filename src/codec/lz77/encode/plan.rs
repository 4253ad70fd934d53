//! Cutting a segment into chunks and blocks, and finding its long matches on the way.
//!
//! Each step is judged by itself and what came before, so the plan does not depend on how much input
//! there is at a time.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::Range;

use crate::codec::lz77::finder::history::MatchHistory;
use crate::codec::lz77::finder::long_range::{
    DictionarySamples, LongMatch, LongRangeFinder, Unreported,
};
use crate::codec::lz77::levels::Settings;
use crate::codec::lz77::parser::min_match::MIN_TAKEN_LEN;
use crate::codec::lz77::{MAX_BLOCK_LEN, STEP_LEN};
use crate::codec::{BlockEnds, Input, Trials};
use crate::fields::split::Detector;
use crate::filter::select::{self, Confidence, Selection};
use crate::options::FilterChain;
use crate::util::buffer::try_grow;
use crate::{Error, Options};

/// The length and the distance from which a match is one that a trial on a sample cannot see.
const DISTANT: (usize, usize) = (512, 32 << 10);
/// A step gets no filter if such matches cover more than this part of it. With a larger part, series
/// of versions lose their matches to filters.
const MOST_COPIED_PART: usize = 8;
/// Fields halve the size, so only matches that cover half a step rule them out. Shorter ones than this
/// are mostly values or templates that fields store once too.
const FIELDS_DISTANT_LEN: usize = 2 << 10;
/// Looking for fields takes some microseconds, which would show on a shorter message. Where the writer
/// flushes, a shorter step is looked at now and then.
const MIN_FIELDS_LEN: usize = 16 << 10;
const MIN_FLUSHED_FIELDS_LEN: usize = 2 << 10;
/// A step of which long matches leave less than this part joins the next, or it would spend much of its
/// size on its block's header.
const MOST_UNMATCHED_PART: usize = 16;

#[derive(Clone)]
pub(super) struct PlannedBlock {
    pub bytes: Range<usize>,
    /// How many of the plan's repeats lie in it.
    pub repeats: usize,
    /// Unless its filters are none, it is part of a filtered run.
    pub selection: Selection,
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
    /// For the filter `auto`, with its selection on the last step.
    trials: Option<Box<Trials>>,
    selection: Selection,
    has_dictionary: bool,
    is_patch: bool,
    /// `None` if no block may be fields. Without trials, every block is.
    detector: Option<Detector>,
    /// Short steps are not looked at for fields before this position.
    next_look: usize,
    /// Where the last step ended.
    planned: usize,
    /// The block that the next step may join, with its chunk and its repeats.
    open: Option<(usize, PlannedBlock)>,
    open_matches: Vec<LongMatch>,
    step_matches: Vec<LongMatch>,
}

impl Planner {
    pub fn new(options: &Options, settings: Settings, trials: Option<Box<Trials>>) -> Self {
        Self {
            settings,
            finder: LongRangeFinder::new(
                settings.long_range_search(options.segment_len()),
                options.slides().then(|| options.segment_len()),
            ),
            trials,
            selection: Selection::NONE,
            has_dictionary: options.dictionary.is_some(),
            is_patch: options.is_patch,
            detector: options.may_have_fields().then(Detector::default),
            next_look: 0,
            planned: 0,
            open: None,
            open_matches: Vec::new(),
            step_matches: Vec::new(),
        }
    }

    pub fn start_segment(&mut self) {
        self.finder.start_segment();
        if let Some(trials) = &mut self.trials {
            trials.start_segment();
        }
        self.detector.iter_mut().for_each(Detector::start_segment);
        (self.selection, self.next_look) = (Selection::NONE, 0);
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
            && !self.may_be_fields(&bytes, input.ends)
            && self.open.is_none()
            && self.is_message(&bytes)
            && !self.finder.is_needed(history, dictionary)
        {
            (self.planned, plan.chunk) = (bytes.end, 0);
            if !bytes.is_empty() {
                let selection = Selection::NONE;
                plan.blocks.push(PlannedBlock {
                    bytes,
                    repeats: 0,
                    selection,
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
            self.step_matches.clear();
            self.finder.find(
                history.up_to(step.end),
                step.start,
                dictionary,
                &mut self.step_matches,
                input.cancel,
            )?;
            let matches = self.step_matches.len();
            try_grow(&mut self.open_matches, 2 * matches)?;
            try_grow(&mut plan.repeats, self.open_matches.len() + 2 * matches)?;
            self.planned = step.end;
            // How much comes before a flush in the same call depends on the threads.
            let is_before_flush = input.ends == BlockEnds::Flush && step.end < input.data.len();
            let input =
                Input { ends: if is_before_flush { BlockEnds::Open } else { input.ends }, ..input };
            if let Some(selection) = self.select_fields(input, history.origin, &step)? {
                self.selection = selection;
                self.add(chunk, step, selection, input.ends, plan);
                continue;
            }
            if self.selection.filters == FilterChain::FIELDS {
                self.selection = Selection::NONE;
            }
            // What still suits the last filters keeps them, and the rest is judged by itself.
            let kept = select::suited_prefix(self.selection.filters, &input.data[step.clone()]);
            let is_whole = kept == step.len() || self.is_copied(history.origin, &step);
            if !is_whole && kept > 0 {
                self.add(chunk, step.start..step.start + kept, self.selection, input.ends, plan);
            }
            let (rest, last) = if is_whole {
                (step.clone(), self.selection.filters)
            } else {
                (step.start + kept..step.end, FilterChain::NONE)
            };
            let is_open = !self.is_copied(history.origin, &step) && !self.is_message(&step);
            self.selection = match self.trials.as_mut().filter(|_| is_open) {
                Some(trials) => trials.choose(
                    &input.data[rest.clone()],
                    FilterChain::AUTO,
                    last,
                    input.cancel,
                )?,
                None => Selection::NONE,
            };
            self.add(chunk, rest, self.selection, input.ends, plan);
        }
    }

    /// A short message gains more from its history or dictionary than from any filter.
    fn is_message(&self, step: &Range<usize>) -> bool {
        step.len() < STEP_LEN
            && self.selection.filters.is_empty()
            && (step.start > 0 || self.has_dictionary)
    }

    /// The bytes of the step that matches cover which are at least `min_len` long and far away, or lead
    /// into the dictionary if that `counts`. A filtered run could not copy them.
    fn copied_len(&self, origin: usize, min_len: usize, counts: bool) -> usize {
        let is_distant = |found: &&LongMatch| {
            (counts && found.distance > found.start - origin)
                || (found.len() >= min_len && found.distance >= DISTANT.1)
        };
        self.step_matches.iter().filter(is_distant).map(LongMatch::len).sum()
    }

    fn is_copied(&self, origin: usize, step: &Range<usize>) -> bool {
        self.copied_len(origin, DISTANT.0, self.is_patch) > step.len() / MOST_COPIED_PART
    }

    fn may_be_fields(&self, step: &Range<usize>, ends: BlockEnds) -> bool {
        let is_flushed = ends == BlockEnds::Flush && step.start >= self.next_look;
        let least = if is_flushed { MIN_FLUSHED_FIELDS_LEN } else { MIN_FIELDS_LEN };
        self.detector.is_some()
            && (self.trials.is_none()
                || self.selection.filters == FilterChain::FIELDS
                || step.len() >= least)
    }

    fn select_fields(
        &mut self,
        input: Input<'_>,
        origin: usize,
        step: &Range<usize>,
    ) -> Result<Option<Selection>, Error> {
        let fields = Selection::sure(FilterChain::FIELDS);
        if !self.may_be_fields(step, input.ends)
            || self.copied_len(origin, FIELDS_DISTANT_LEN, self.is_patch) > step.len() / 2
        {
            return Ok(None);
        }
        if self.trials.is_none()
            || (self.selection.filters == fields.filters && step.len() < MIN_FIELDS_LEN)
        {
            return Ok(Some(fields));
        }
        self.next_look = step.start + STEP_LEN / 2;
        let text = &input.data[step.clone()];
        if !self.detector.as_mut().map_or(Ok(false), |detector| detector.suits(text))? {
            return Ok(None);
        }
        let repeated: usize =
            self.step_matches.iter().map(LongMatch::len).filter(|&len| len >= DISTANT.0).sum();
        let has_rival = repeated > step.len() / 4
            || self.has_dictionary && step.len() < STEP_LEN
            || Detector::has_rival(text);
        let confidence = if has_rival { Confidence::Doubtful } else { Confidence::Sure };
        Ok(Some(Selection { confidence, ..fields }))
    }

    fn add(
        &mut self,
        chunk: usize,
        bytes: Range<usize>,
        selection: Selection,
        ends: BlockEnds,
        plan: &mut Plan,
    ) {
        let within = |found: &LongMatch| {
            let (start, end) = (found.start.max(bytes.start), found.end.min(bytes.end));
            (start + MIN_TAKEN_LEN <= end).then_some(LongMatch { start, end, ..*found })
        };
        let repeated: usize =
            self.step_matches.iter().filter_map(within).map(|found| found.len()).sum();
        let gains = self.settings.strategy.is_optimal()
            || selection.filters.regroups()
            || selection.filters == FilterChain::FIELDS
            || selection.confidence == Confidence::Doubtful
            || repeated > bytes.len() - bytes.len() / MOST_UNMATCHED_PART;
        let may_grow = gains && !matches!(ends, BlockEnds::Every(_));
        if !may_grow
            || self
                .open
                .as_ref()
                .is_some_and(|(_, open)| open.selection.filters != selection.filters)
        {
            self.close(plan);
        }
        let fresh = PlannedBlock {
            bytes: bytes.clone(),
            repeats: 0,
            selection,
            is_flushed: false,
            unreported: Unreported::default(),
            may_grow,
        };
        let (_, open) = self.open.get_or_insert((chunk, fresh));
        (open.bytes.end, open.is_flushed) = (bytes.end, ends == BlockEnds::Flush);
        open.unreported = self.finder.unreported;
        if selection.confidence == Confidence::Doubtful {
            open.selection = selection;
        }
        let most = if selection.filters == FilterChain::FIELDS {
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
            plan.chunk = chunk;
            plan.blocks.push(PlannedBlock { repeats: self.open_matches.len(), ..block });
            plan.repeats.append(&mut self.open_matches);
        }
    }
}
