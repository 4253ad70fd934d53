//! Whether a block that the planner takes for fields is written as fields.
//!
//! Where the payload itself leaves doubt, the block is also encoded as it would have been otherwise.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::MOST_IDLE_MEMORY;
use super::coder::BlockToParse;
use super::fields::{FieldsEncoder, Prospect};
use crate::Error;
use crate::codec::Trials;
use crate::codec::lz77::levels::FieldSettings;
use crate::codec::sequences::Sequence;
use crate::fields::MAX_BLOCK_LEN;
use crate::filter::select::{Confidence, Selection};
use crate::options::FilterChain;

/// A contest decides the next so many times its own length. Each one encodes its block twice.
const DECIDED_FACTOR: usize = 3;
/// The first blocks of a stream that flushes pay for templates that later ones use. So up to this
/// length of a run, fields may lose by one part in so many.
const YOUNG_RUN_LEN: usize = 256 << 10;
const YOUNG_RUN_BONUS: usize = 6;

/// At the fast levels fields must gain one part in so many, since they are slower.
const LEAST_GAIN: usize = 32;

/// They also give up on a block once it is split, if prose takes more than such a part of it beside so
/// many bytes. The rest of the attempt would take three times as long again.
const MOST_PROSE_PART: usize = 3;
const FREE_PROSE_LEN: usize = 8 << 10;

/// No real text of this length needs too much memory.
const MIN_HALVED_LEN: usize = 64 << 10;

/// The next step for a block.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Attempt {
    /// Take the payload.
    Won,
    /// Encode the block otherwise too, and ask [`wins`](FieldsAttempts::wins).
    Open,
    Lost,
    /// Come again with no more than [`longest_block`](FieldsAttempts::longest_block).
    TooLong,
}

pub(super) struct FieldsAttempts {
    pub encoder: FieldsEncoder,
    /// For the filters that a block gets if not fields. There are none if fields were asked for by name.
    trials: Option<Box<Trials>>,
    /// The bytes of the current run, with the block at hand.
    run_len: usize,
    /// Whether the block at hand starts that run.
    pub starts_run: bool,
    /// What the last contest decided, and up to which position.
    decided: (Attempt, usize),
    /// It is halved for the rest of the chunk by each block that needs too much memory.
    pub longest_block: usize,
    /// Whether the last attempt has spoiled the run.
    is_spoiled: bool,
}

impl FieldsAttempts {
    pub fn new(settings: FieldSettings, trials: Option<Box<Trials>>) -> Self {
        Self {
            encoder: FieldsEncoder::new(settings),
            trials,
            run_len: 0,
            starts_run: true,
            decided: (Attempt::Open, 0),
            longest_block: MAX_BLOCK_LEN,
            is_spoiled: false,
        }
    }

    pub fn start_chunk(&mut self) {
        (self.decided, self.longest_block) = ((Attempt::Open, 0), MAX_BLOCK_LEN);
        self.trials.iter_mut().for_each(|trials| trials.start_segment());
    }

    /// Frees the memory of a run that has ended, unless that is little.
    pub fn release(&mut self) {
        if self.encoder.held_memory() > MOST_IDLE_MEMORY {
            self.encoder = FieldsEncoder::new(self.encoder.settings);
        }
    }

    /// `last` are the filters of the block before.
    pub fn attempt(
        &mut self,
        block: BlockToParse<'_>,
        confidence: Confidence,
        last: Option<FilterChain>,
        sequences: &mut Vec<Sequence>,
    ) -> Result<Attempt, Error> {
        let decided = if block.start < self.decided.1 { self.decided.0 } else { Attempt::Open };
        if decided == Attempt::Lost {
            return Ok(Attempt::Lost);
        }
        let bytes = block.bytes();
        self.starts_run = core::mem::take(&mut self.is_spoiled)
            || last != Some(FilterChain::FIELDS)
            || self.encoder.is_full(bytes.len());
        if self.starts_run {
            self.encoder.start_run();
            self.run_len = 0;
        }
        self.run_len += bytes.len();
        let is_optional = self.trials.is_some() && !self.encoder.settings.parses_lists;
        let prose_limit =
            if is_optional { FREE_PROSE_LEN + bytes.len() / MOST_PROSE_PART } else { usize::MAX };
        Ok(match self.encoder.encode(bytes, prose_limit, sequences, block.cancel)? {
            Prospect::TooLarge if bytes.len() > MIN_HALVED_LEN || !self.starts_run => {
                self.longest_block =
                    self.longest_block.min(MIN_HALVED_LEN.max(bytes.len().div_ceil(2)));
                self.is_spoiled = true;
                Attempt::TooLong
            }
            Prospect::Unfit | Prospect::TooLarge => {
                self.decide(Attempt::Lost, block);
                Attempt::Lost
            }
            Prospect::Sure if confidence == Confidence::Sure => Attempt::Won,
            _ if self.trials.is_none() => Attempt::Won,
            _ => decided,
        })
    }

    fn decide(&mut self, attempt: Attempt, block: BlockToParse<'_>) {
        self.decided = (attempt, block.history.data.len() + DECIDED_FACTOR * block.bytes().len());
    }

    /// The filters for a block that may not be fields.
    pub fn alternative(
        &mut self,
        block: BlockToParse<'_>,
        last: Option<FilterChain>,
    ) -> Result<Selection, Error> {
        let last = last.filter(|&last| last != FilterChain::FIELDS).unwrap_or(FilterChain::NONE);
        let choose = |trials: &mut Box<Trials>| {
            trials.choose(block.bytes(), FilterChain::AUTO, last, block.cancel)
        };
        self.trials.as_mut().map_or(Ok(Selection::NONE), choose)
    }

    /// Whether the payload beats another of `rival_len` bytes.
    pub fn wins(&mut self, block: BlockToParse<'_>, rival_len: usize, is_flushed: bool) -> bool {
        let bonus = if is_flushed && self.run_len <= YOUNG_RUN_LEN {
            rival_len / YOUNG_RUN_BONUS
        } else {
            0
        };
        let toll = if self.encoder.settings.parses_lists { 0 } else { rival_len / LEAST_GAIN };
        let wins = self.encoder.payload.len() + toll < rival_len + bonus;
        self.decide(if wins { Attempt::Won } else { Attempt::Lost }, block);
        wins
    }
}
