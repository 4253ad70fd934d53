//! The filter `auto`: what a block becomes.
//!
//! Text that suits fields gets them. For other data, cheap [`features`] name the few filters that could
//! help. Those are tried on a sample, and the [`memory`] keeps the result while the data stays
//! alike. A sample cannot show what the codec finds at long range, which a filter may destroy. So a lead
//! that is not large has to be confirmed: by the codec itself in a [`contest`] if it writes filtered runs, and
//! otherwise on the whole block.

mod contest;
mod effort;
mod features;
mod memory;
mod statistics;
mod trial;

pub(crate) use contest::{Contest, Margin, Winner};
pub(crate) use memory::Age;

use crate::fields::split::{Detector, Text};
use crate::options::{FilterChain, Version};
use crate::util::cancel::Cancel;
use crate::util::cpu::dispatch;
use crate::util::histogram::Histogram;
use crate::{Error, Filter, Options};
use effort::{
    Effort, HANDICAP, INCUMBENT_BONUS, MAX_SHARE, PIECE_LEN, SAMPLE_ROWS, UNCHECKED_MARGIN,
};
use features::Features;
use memory::{Memory, TrialResult};
use trial::{MakeEncoder, Trial, share_of};

/// Looking for fields takes some microseconds, which would show on a shorter message. Where the writer
/// flushes, a shorter block is looked at now and then.
const MIN_FIELDS_LEN: usize = 16 << 10;
const MIN_FLUSHED_FIELDS_LEN: usize = 2 << 10;
/// A block gets no filter if distant copies cover more than this part of it. With a larger part, series
/// of versions lose their matches to filters. Fields halve the size, so it takes more to rule them out.
const MOST_COPIED_PART: usize = 8;
const MOST_COPIED_PART_FOR_FIELDS: usize = 2;

/// What a block becomes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Verdict {
    pub filters: FilterChain,
    /// Whether the codec should see for itself if the block is shorter with the filters or without.
    pub is_in_doubt: bool,
    /// While a verdict stands, so does the winner of its contest.
    pub age: Age,
}

impl Verdict {
    pub const PLAIN: Self = Self::sure(FilterChain::NONE);

    pub const fn sure(filters: FilterChain) -> Self {
        Self { filters, is_in_doubt: false, age: Age::Standing }
    }

    /// Fields may come into doubt once they are encoded.
    pub fn may_be_contested(self) -> bool {
        self.is_in_doubt || self.filters == FilterChain::FIELDS
    }
}

/// How a block stands to what came before it, which no sample shows.
#[derive(Clone, Copy, Default)]
pub(crate) struct Setting {
    /// The bytes that copies from far back cover, which a filtered run could not make. And those of them
    /// that are too long to be values or templates, which fields store once too.
    pub copied_len: usize,
    pub long_copied_len: usize,
    /// Whether it is a short message, and one that has a dictionary.
    pub is_message: bool,
    pub leans_on_dictionary: bool,
    /// Whether the writer flushed at its end.
    pub is_flushed: bool,
}

pub(crate) struct Selector {
    effort: Effort,
    /// The filters in which `auto` stands.
    wanted: FilterChain,
    /// What tables, logs and JSON can become.
    text_filter: TextFilter,
    detector: Detector,
    trial: Trial,
    memory: Memory,
}

/// Fields nearly always do better than `columns`, so that is left for where there are no fields.
#[derive(Clone, Copy, PartialEq, Eq)]
enum TextFilter {
    None,
    Columns,
    Fields,
}

impl Selector {
    pub fn new(options: &Options, make_codec: MakeEncoder) -> Self {
        let effort = Effort::of(options);
        let text_filter = match options.version {
            _ if options.may_have_fields() => TextFilter::Fields,
            Version::One => TextFilter::None,
            _ => TextFilter::Columns,
        };
        Self {
            effort,
            wanted: options.filter_chain(),
            text_filter,
            detector: Detector::new(if text_filter == TextFilter::Fields {
                options.version
            } else {
                Version::Two
            }),
            trial: Trial::new(options, make_codec),
            memory: Memory::new(effort),
        }
    }

    pub fn start_segment(&mut self) {
        self.memory = Memory::new(self.effort);
        self.detector.start_segment();
    }

    /// The verdict on the last block.
    pub fn last(&self) -> Verdict {
        self.memory.last
    }

    /// Whether a block of `len` bytes at `position` is looked at for fields.
    pub fn may_find_fields(&self, position: usize, len: usize, setting: Setting) -> bool {
        let is_due = setting.is_flushed && self.memory.is_look_due(position);
        let least = if is_due { MIN_FLUSHED_FIELDS_LEN } else { MIN_FIELDS_LEN };
        self.text_filter == TextFilter::Fields
            && (len >= least || self.memory.last.filters == FilterChain::FIELDS)
    }

    /// What kind of text `block` is, if it may become fields. That is the first step for a block, since
    /// fields need no close search for long matches.
    pub fn look(
        &mut self,
        block: &[u8],
        position: usize,
        setting: Setting,
    ) -> Result<Option<Text>, Error> {
        if !self.may_find_fields(position, block.len(), setting) {
            return Ok(None);
        }
        if self.memory.last.filters == FilterChain::FIELDS && block.len() < MIN_FIELDS_LEN {
            return Ok(self.detector.last_text());
        }
        self.memory.note_look(position);
        let text = self.detector.look(block)?;
        if self.effort.is_hasty && self.detector.found_prose(block) {
            return Ok(None);
        }
        Ok(text.filter(|text| {
            text.delimiter() != b' ' || !dispatch!(move statistics::has_packed_records(block))
        }))
    }

    /// How many bytes at the start of `block` keep the last verdict, if the rest is of another kind. A
    /// single piece that is unlike the others is passed over.
    pub fn kept_len(&mut self, block: &[u8], setting: Setting) -> Result<usize, Error> {
        let Some(&filter) =
            self.memory.last.filters.first().filter(|&&filter| filter != Filter::Fields)
        else {
            return Ok(0);
        };
        let (mut suited, mut misses) = (0, 0);
        for (piece, start) in block.chunks(PIECE_LEN).zip((0..).step_by(PIECE_LEN)) {
            let suits = piece.len() < PIECE_LEN / 4 || self.suits(filter, piece)?;
            (suited, misses) = if suits { (start + piece.len(), 0) } else { (suited, misses + 1) };
            if misses == 2 && !is_copied(block, setting) {
                self.memory.last = Verdict::PLAIN;
                return Ok(suited);
            }
        }
        Ok(0)
    }

    /// The verdict on `block`, which [`look`](Self::look) has found to be this `text`.
    pub fn choose(
        &mut self,
        block: &[u8],
        text: Option<Text>,
        setting: Setting,
        cancel: &Cancel,
    ) -> Result<Verdict, Error> {
        let suits_fields =
            text.is_some() && setting.long_copied_len <= block.len() / MOST_COPIED_PART_FOR_FIELDS;
        self.memory.start_block(block.len());
        let verdict = if suits_fields {
            // No sample can judge them, since they gain far more from a long run than from a short one.
            let (is_in_doubt, age) = (setting.leans_on_dictionary, self.memory.note_fields());
            Verdict { filters: FilterChain::FIELDS, is_in_doubt, age }
        } else if setting.is_message || is_copied(block, setting) {
            Verdict::PLAIN
        } else {
            self.weigh(block, cancel)?
        };
        self.memory.last = Verdict { age: Age::Standing, ..verdict };
        Ok(verdict)
    }

    /// Notes that the codec has made one block of `len` bytes from some that had this `verdict`.
    pub fn note_block(&mut self, verdict: Verdict, len: usize) {
        if verdict.age == Age::Fresh && verdict.filters == FilterChain::FIELDS {
            self.memory.note_block_of_fields(len);
        }
    }

    /// The verdict by the features of `block`, and by a trial if one is due.
    fn weigh(&mut self, block: &[u8], cancel: &Cancel) -> Result<Verdict, Error> {
        let usual = Verdict::sure(self.wanted.resolved(&[]));
        let is_kept = ![FilterChain::NONE, FilterChain::FIELDS].contains(&self.memory.last.filters);
        let unchanged = if is_kept { self.memory.last } else { usual };
        if block.len() < self.effort.min_block_len {
            return Ok(unchanged);
        }
        if usual == Verdict::PLAIN && dispatch!(move statistics::has_x86_calls(block)) {
            return Ok(Verdict::sure(self.wanted.resolved(&[Filter::X86])));
        }
        let text =
            if self.text_filter == TextFilter::Columns { self.detector.look(block)? } else { None };
        let mut features = Features::of(block, self.memory.blanks()).with_columns(text);
        if self.effort.is_hasty && unchanged == usual {
            features = features.screened(block);
        }
        self.memory.note_features(features);
        if self.memory.is_trusted()
            && features.candidates(self.wanted).any(|candidate| candidate == unchanged.filters)
        {
            Ok(unchanged)
        } else if self.memory.is_trial_due() {
            self.try_candidates(block, features, unchanged.filters, cancel)
        } else {
            Ok(usual)
        }
    }

    /// `current` are the filters of the block before.
    fn try_candidates(
        &mut self,
        block: &[u8],
        features: Features,
        current: FilterChain,
        cancel: &Cancel,
    ) -> Result<Verdict, Error> {
        let (wanted, plain) = (self.wanted, self.wanted.resolved(&[]));
        let mut cost = |bytes: &[u8], chain| {
            let handicap = if chain == plain { 0 } else { HANDICAP };
            self.trial.packed_len(bytes, chain, cancel).map(|len| len + handicap)
        };
        let Effort {
            sample_len, text_sample_len, hopeless_share, sure_share, text_sure_share, ..
        } = self.effort;
        let least = if features.delimiter.is_some() { text_sample_len } else { sample_len };
        let rows_len = features.row_len().map_or(0, |len| SAMPLE_ROWS * usize::from(len));
        let sample_len = least.max(rows_len).min(block.len() / 2);
        let sample = &block[(block.len() - sample_len) * 3 / 4..][..sample_len];
        let (unfiltered, mut best) = (cost(sample, plain)?, (u64::MAX, plain));
        let mut has_tried_current = current == plain;
        let mut weigh = |chain: FilterChain| {
            let size = cost(sample, chain)?;
            let size = if chain == current { size - size / INCUMBENT_BONUS } else { size };
            best = if size < best.0 { (size, chain) } else { best };
            Ok::<_, Error>(share_of(size, unfiltered))
        };
        for family in features.families(wanted) {
            for (index, chain) in family.enumerate() {
                has_tried_current |= chain == current;
                if weigh(chain)? > hopeless_share && index == 0 {
                    break;
                }
            }
        }
        if !has_tried_current {
            weigh(current)?;
        }

        let (mut share, filters) = (share_of(best.0, unfiltered), best.1);
        if !self.effort.is_checked && share < MAX_SHARE && filters != current {
            // A segment is about as many blocks as a block is samples, so the same change again is
            // what to expect.
            let on_block = share_of(cost(block, filters)?, cost(block, plain)?);
            share = on_block.max(on_block * on_block / share.max(1)) + UNCHECKED_MARGIN;
        }
        let filters = if share < MAX_SHARE { filters } else { plain };
        // What a longer history can add for the plain bytes follows what matches save in the sample.
        let outdoes_matches = || 8000 * unfiltered > share * Histogram::of(sample).entropy();
        let is_clear = share < if filters.has_columns() { text_sure_share } else { sure_share }
            || self.effort.is_hasty && outdoes_matches();
        // However clear the lead is, the sample may have been a table amid other data.
        let is_sure = filters == plain
            || !self.effort.is_checked
            || is_clear && self.suits_throughout(filters, block)?;

        let wasted = sample_len * (1 + features.candidates(wanted).count());
        let result =
            if filters == plain { TrialResult::Nothing { wasted } } else { TrialResult::Filter };
        let age = if filters == current { Age::Standing } else { Age::Fresh };
        self.memory.note_trial(result, age);
        Ok(Verdict { filters, is_in_doubt: !is_sure, age })
    }

    /// Whether the sample that `chain` was chosen on can speak for all of `block`.
    fn suits_throughout(&mut self, chain: FilterChain, block: &[u8]) -> Result<bool, Error> {
        let Some(&filter) = chain.first() else { return Ok(false) };
        block
            .chunks_exact(PIECE_LEN / 4)
            .try_fold(true, |all, piece| Ok(all && self.suits(filter, piece)?))
    }

    /// Whether `piece` still looks like the data that `filter` was chosen for.
    fn suits(&mut self, filter: Filter, piece: &[u8]) -> Result<bool, Error> {
        Ok(match filter {
            Filter::Columns(delimiter) => {
                self.detector.look(piece)?.is_some_and(|text| text.delimiter() == delimiter)
            }
            Filter::Delta(stride) | Filter::Split(stride) => {
                dispatch!(move statistics::has_stride(piece, stride.into()))
            }
            _ => true,
        })
    }
}

fn is_copied(block: &[u8], setting: Setting) -> bool {
    setting.copied_len > block.len() / MOST_COPIED_PART
}
