//! Cutting a segment into stretches and blocks, and finding its far repeats on the way.
//!
//! Each step is judged by itself and what came before, so the plan does not depend on how much input
//! there is at a time.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::Range;

use super::far::{DictionaryAnchors, FarFinder, Repeat};
use super::history::MatchHistory;
use super::levels::Settings;
use super::{MAX_BLOCK_LEN, STEP_LEN};
use crate::block::{Cuts, Input, Trials};
use crate::filter::auto::{self, Confidence, Verdict};
use crate::options::FilterChain;
use crate::{Error, Options};

#[derive(Clone)]
pub(super) struct PlannedBlock {
    pub bytes: Range<usize>,
    /// How many of the plan's repeats lie in it.
    pub repeats: usize,
    /// Unless its filters are none, it is part of an inset.
    pub verdict: Verdict,
    /// Whether it gains from being longer than a step.
    may_grow: bool,
}

/// Some blocks of one stretch.
#[derive(Default)]
pub(super) struct Plan {
    pub stretch: usize,
    pub blocks: Vec<PlannedBlock>,
    pub repeats: Vec<Repeat>,
}

pub(super) struct Planner {
    settings: Settings,
    finder: FarFinder,
    /// For the filter `auto`, with its verdict on the last step.
    trials: Option<Box<Trials>>,
    verdict: Verdict,
    has_dictionary: bool,
    /// Where the last step ended.
    planned: usize,
    /// The block that the next step may join, with its stretch and its repeats.
    open: Option<(usize, PlannedBlock)>,
    open_repeats: Vec<Repeat>,
    step_repeats: Vec<Repeat>,
}

impl Planner {
    pub fn new(options: &Options, settings: Settings, trials: Option<Box<Trials>>) -> Self {
        Self {
            settings,
            finder: FarFinder::new(settings.far_search(options.segment_len())),
            trials,
            verdict: Verdict::NONE,
            has_dictionary: options.dictionary.is_some(),
            planned: 0,
            open: None,
            open_repeats: Vec::new(),
            step_repeats: Vec::new(),
        }
    }

    pub fn start_segment(&mut self) {
        self.finder.start_segment();
        if let Some(trials) = &mut self.trials {
            trials.start_segment();
        }
        self.verdict = Verdict::NONE;
        self.open_repeats.clear();
        (self.planned, self.open) = (0, None);
    }

    /// The work that waits for the input to reach `len`, in bytes: what is in no plan yet, and the
    /// table of anchors if that has to grow.
    pub fn backlog(&self, len: usize) -> usize {
        self.open.as_ref().map_or(0, |(_, block)| block.bytes.len()) + self.finder.rehashed_len(len)
    }

    /// Fills `plan` with the next blocks of `input`, up to the end of a stretch. It has none once
    /// the input is used up.
    pub fn next(
        &mut self,
        input: Input<'_>,
        history: MatchHistory<'_>,
        dictionary: Option<&DictionaryAnchors>,
        plan: &mut Plan,
    ) -> Result<(), Error> {
        plan.blocks.clear();
        plan.repeats.clear();
        self.planned = self.planned.max(input.start);
        // With neither filters nor far repeats to look for, all that is left is one block.
        let bytes = self.planned..input.data.len();
        if input.cuts == Cuts::Free
            && self.open.is_none()
            && self.is_message(&bytes)
            && !FarFinder::is_needed(history, dictionary)
        {
            (self.planned, plan.stretch) = (bytes.end, 0);
            if !bytes.is_empty() {
                let verdict = Verdict::NONE;
                plan.blocks.push(PlannedBlock { bytes, repeats: 0, verdict, may_grow: false });
            }
            return Ok(());
        }
        let step_len =
            if let Cuts::Every(len) = input.cuts { len.min(MAX_BLOCK_LEN) } else { STEP_LEN };
        loop {
            let step = self.planned..input.data.len().min(self.planned + step_len);
            if step.len() < step_len && input.cuts == Cuts::Open {
                return Ok(());
            }
            let stretch = (step.start - history.origin) / self.settings.stretch_len;
            if step.is_empty() || self.open.as_ref().is_some_and(|&(open, _)| open != stretch) {
                self.close(plan);
            }
            if step.is_empty() || (!plan.blocks.is_empty() && plan.stretch != stretch) {
                return Ok(());
            }
            input.halt.check()?;
            self.step_repeats.clear();
            self.finder.find(
                history.up_to(step.end),
                step.start,
                dictionary,
                &mut self.step_repeats,
            )?;
            self.planned = step.end;

            let mut start = step.start;
            for (end, verdict) in self.choose_filters(input, history.origin, step.clone())? {
                if end > start {
                    self.add(stretch, start..end, verdict, input.cuts, plan);
                    (self.verdict, start) = (verdict, end);
                }
            }
        }
    }

    /// A short message gains more from its history or dictionary than from any filter.
    fn is_message(&self, step: &Range<usize>) -> bool {
        step.len() < STEP_LEN
            && self.verdict.filters.is_empty()
            && (step.start > 0 || self.has_dictionary)
    }

    /// Divides `step` into three parts, of which any may be empty: what goes on under the last
    /// filters, what has none, and what starts new ones. Each is given by its end.
    fn choose_filters(
        &mut self,
        input: Input<'_>,
        origin: usize,
        step: Range<usize>,
    ) -> Result<[(usize, Verdict); 3], Error> {
        let whole = |filters| [(step.end, filters); 3];
        let is_message = self.is_message(&step);
        let Some(trials) = &mut self.trials else { return Ok(whole(Verdict::NONE)) };
        // Long repeats from afar gain more than any filter, and an inset could not copy them.
        let is_far = |repeat: &&Repeat| {
            repeat.distance > repeat.start - origin
                || (repeat.len() >= 512 && repeat.distance >= 32 << 10)
        };
        let copied: usize = self.step_repeats.iter().filter(is_far).map(Repeat::len).sum();
        if copied > step.len() / 8 || is_message {
            return Ok(whole(Verdict::NONE));
        }
        let (last, bytes) = (self.verdict, &input.data[step.clone()]);
        let kept = auto::suited_prefix(last.filters, bytes);
        if kept == bytes.len() {
            return trials.choose(bytes, FilterChain::AUTO, last.filters, input.halt).map(whole);
        }
        let new =
            trials.choose(&bytes[kept..], FilterChain::AUTO, FilterChain::NONE, input.halt)?;
        let suited = auto::suited_suffix(new.filters, &bytes[kept..]);
        // A short frame has to be one block.
        if new.filters == last.filters
            || suited == 0
            || (step.start == origin && step.end == input.data.len() && input.cuts == Cuts::Free)
        {
            return Ok([(step.start + kept, last), (step.end, new), (step.end, new)]);
        }
        Ok([(step.start + kept, last), (step.end - suited, Verdict::NONE), (step.end, new)])
    }

    fn add(
        &mut self,
        stretch: usize,
        bytes: Range<usize>,
        verdict: Verdict,
        cuts: Cuts,
        plan: &mut Plan,
    ) {
        let within = |repeat: &Repeat| {
            let (start, end) = (repeat.start.max(bytes.start), repeat.end.min(bytes.end));
            (start + 4 <= end).then_some(Repeat { start, end, ..*repeat })
        };
        // A block that is nearly all repeats would spend much of its size on its header.
        let repeated: usize =
            self.step_repeats.iter().filter_map(within).map(|repeat| repeat.len()).sum();
        let gains = self.settings.strategy.is_optimal()
            || verdict.filters.regroups()
            || verdict.confidence == Confidence::Doubtful
            || repeated > bytes.len() - bytes.len() / 16;
        let may_grow = gains && !matches!(cuts, Cuts::Every(_));
        if !may_grow
            || self.open.as_ref().is_some_and(|(_, open)| open.verdict.filters != verdict.filters)
        {
            self.close(plan);
        }
        let fresh = PlannedBlock { bytes: bytes.clone(), repeats: 0, verdict, may_grow };
        let (_, open) = self.open.get_or_insert((stretch, fresh));
        open.bytes.end = bytes.end;
        if verdict.confidence == Confidence::Doubtful {
            open.verdict = verdict;
        }
        let is_complete = !open.may_grow || open.bytes.len() + STEP_LEN > MAX_BLOCK_LEN;
        for repeat in self.step_repeats.iter().filter_map(within) {
            match self.open_repeats.last_mut() {
                Some(last) if (last.end, last.distance) == (repeat.start, repeat.distance) => {
                    last.end = repeat.end
                }
                _ => self.open_repeats.push(repeat),
            }
        }
        if is_complete {
            self.close(plan);
        }
    }

    fn close(&mut self, plan: &mut Plan) {
        if let Some((stretch, block)) = self.open.take() {
            plan.stretch = stretch;
            plan.blocks.push(PlannedBlock { repeats: self.open_repeats.len(), ..block });
            plan.repeats.append(&mut self.open_repeats);
        }
    }
}
