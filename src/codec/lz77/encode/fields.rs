//! Compressing the parts of a block of fields. Each part has a coder and a history of its own.

use alloc::vec::Vec;
use core::ops::Range;

use super::MOST_IDLE_MEMORY;
use super::coder::{BlockCoder, BlockToParse};
use crate::codec::lz77::finder::long_range::LongMatch;
use crate::codec::lz77::finder::tables::Tables;
use crate::codec::lz77::levels::{FieldSettings, Settings};
use crate::codec::lz77::parser::symbols::SymbolParser;
use crate::codec::select::Margin;
use crate::codec::sequences::{InitialState, Sections, Sequence};
use crate::fields::encode::{Effort, Encoder, Failure};
use crate::fields::split::Prose;
use crate::fields::{MAX_BLOCK_LEN, MAX_HISTORY_LEN, Part, put_varint};
use crate::options::FilterChain;
use crate::util::buffer::{Buffer, try_hold};
use crate::util::cancel::Cancel;
use crate::{Error, Options};

/// Fields are in doubt if the text part is more than this part of the block, since `lz77` does about as
/// well on text. The same goes for the raw bits, as with long floats.
const MOST_TEXT_PART: usize = 2;
const MOST_RAW_PART: usize = 4;
/// They are in doubt if long matches cover more than this part, and `lz77` would win if it shrank the rest
/// by the second number. On logs it seldom does better.
const MOST_MATCHED_PART: usize = 5;
const UNMATCHED_RATIO: usize = 14;
/// If they leave less than this part, the rest is likely to repeat too. A contest is then quick.
const LEAST_UNMATCHED_PART: usize = 4;
/// Shorter matches do not count. The higher levels look for those too, and any table is full of them.
const MIN_COUNTED_MATCH_LEN: usize = 256;
/// They are also in doubt in a whole run of less than this length, where little makes up for stating all
/// the columns. If the writer flushes, a run is given the second length to make up for it.
const MIN_SURE_RUN_LEN: usize = 64 << 10;
const YOUNG_RUN_LEN: usize = 256 << 10;
/// The fast levels do not compress the parts unless this part of the block, beside a few bytes, has become
/// something else than text.
const FREE_TEXT_LEN: usize = 8 << 10;
const LEAST_TYPED_PART: usize = 16;
/// A block that needs too much memory is halved down to this length. No real text needs more halving.
const MIN_HALVED_LEN: usize = 64 << 10;
/// A greater effort has to gain this part. It changes plans more often, which costs in later blocks.
const LEAST_EFFORT_GAIN_PART: u64 = 200;
/// One column's text is unlike the next one's, so a text part above this length gets several codes.
const MOST_UNDIVIDED_TEXT_LEN: usize = 4 << 10;

fn matched_len(block: BlockToParse<'_>) -> usize {
    block.long_matches.iter().map(LongMatch::len).filter(|&len| len >= MIN_COUNTED_MATCH_LEN).sum()
}

pub(super) fn is_mostly_matched(block: BlockToParse<'_>) -> bool {
    let len = block.bytes().len();
    len - matched_len(block) < len / LEAST_UNMATCHED_PART
}

pub(super) struct FieldsEncoder {
    pub settings: FieldSettings,
    columns: Encoder,
    /// One for each part. They are large.
    coders: Vec<(BlockCoder, Tables)>,
    symbols: SymbolParser,
    /// The parse of a list by the level's own parser, while the other is tried.
    parsed: Vec<Sequence>,
    /// That of the last block, and whether that starts a run.
    pub payload: Buffer,
    pub starts_run: bool,
    /// The plain bytes of the run, with the last block.
    run_len: usize,
    /// It is halved for the rest of the chunk by each block that needs too much memory.
    longest_block: usize,
}

impl FieldsEncoder {
    pub fn new(settings: FieldSettings) -> Self {
        let coder = |part| {
            (
                BlockCoder::new(Settings::for_part(settings, part), InitialState::default()),
                Tables::default(),
            )
        };
        let (symbols, parsed, payload) = Default::default();
        Self {
            settings,
            columns: Encoder::default(),
            coders: Part::ALL.map(coder).into(),
            symbols,
            parsed,
            payload,
            starts_run: true,
            run_len: 0,
            longest_block: MAX_BLOCK_LEN,
        }
    }

    /// About the most memory for the fields of a segment of `len` bytes, on real files.
    pub fn memory(options: &Options, len: u64) -> u64 {
        /// The values of a block as spans and integers, and the dictionaries that they add to.
        const PER_BLOCK_BYTE: u64 = 16;
        /// The second parse of a list.
        const PARSED_PER_BLOCK_BYTE: u64 = 3;
        let (settings, block) = (FieldSettings::of(options), len.min(MAX_BLOCK_LEN as u64));
        let history = len.min(MAX_HISTORY_LEN as u64) / 2;
        let tables = |part| Tables::memory(Settings::for_part(settings, part).strategy, history);
        // The other parts are short, unless long lists are parsed too.
        let others = if settings.is_hasty { 0 } else { tables(Part::Text) };
        let lists = if !settings.is_hasty {
            tables(Part::LongLists) + PARSED_PER_BLOCK_BYTE * block
        } else {
            0
        };
        PER_BLOCK_BYTE * block + history + tables(Part::Text) + others + lists
    }

    pub fn start_chunk(&mut self) {
        self.longest_block = MAX_BLOCK_LEN;
    }

    /// Frees the memory of a run that has ended, unless that is little.
    pub fn release(&mut self) {
        if self.columns.held_memory() > MOST_IDLE_MEMORY {
            *self = Self { longest_block: self.longest_block, ..Self::new(self.settings) };
        }
    }

    /// Makes the payload for a block at the start of `text`, and returns its length. `None` if it cannot be
    /// fields. Unless the payload is used, the run cannot go on. `last` are the filters of the block
    /// before, and the parts take turns at the memory of the caller's `sequences`.
    pub fn encode(
        &mut self,
        text: &[u8],
        last: Option<FilterChain>,
        sequences: &mut Vec<Sequence>,
        cancel: &Cancel,
    ) -> Result<Option<usize>, Error> {
        self.starts_run = last != Some(FilterChain::FIELDS) || self.columns.is_full(text.len());
        loop {
            let text = &text[..text.len().min(self.longest_block)];
            if self.starts_run {
                let effort = self.best_effort(text, sequences, cancel)?;
                self.start_run(effort);
            }
            match self.encode_block(text, sequences, cancel) {
                Ok(len) => return Ok((self.payload.len() < len).then_some(len)),
                Err(Failure::Memory | Failure::Unlike) if !self.starts_run => {
                    self.starts_run = true
                }
                Err(Failure::Memory) if text.len() > MIN_HALVED_LEN => {
                    self.longest_block = MIN_HALVED_LEN.max(text.len().div_ceil(2))
                }
                Err(Failure::Memory | Failure::Unlike | Failure::Limit) => return Ok(None),
                Err(Failure::Other(error)) => return Err(error),
            }
        }
    }

    /// Lets the run learn from its text, if the writer has flushed after the last `block`.
    pub fn note_flush(&mut self, block: BlockToParse<'_>) -> Result<(), Error> {
        let history = block.history.data;
        let run = &history[history.len().saturating_sub(self.run_len)..];
        self.columns.rehearse_if_due(run, block.bytes().len())
    }

    /// Whether the last `block` may be shorter without fields.
    pub fn is_in_doubt(&self, block: BlockToParse<'_>, is_flushed: bool) -> bool {
        let (len, matched) = (block.bytes().len(), matched_len(block));
        self.text_len() > len / MOST_TEXT_PART
            || self.columns.body.bits.len() > len / MOST_RAW_PART
            || !is_flushed
                && self.starts_run
                && (len < MIN_SURE_RUN_LEN || self.columns.is_wider_than_long())
            || matched > len / MOST_MATCHED_PART
                && self.payload.len() > (len - matched) / UNMATCHED_RATIO
            || is_mostly_matched(block)
    }

    /// The last block's share of the text part.
    fn text_len(&self) -> usize {
        let (body, text) = (&self.columns.body, Part::Text as usize);
        body.parts[text].len() - body.starts[text]
    }

    /// What the last block has to gain in a contest.
    pub fn margin(&self, is_flushed: bool) -> Margin {
        match (is_flushed && self.run_len <= YOUNG_RUN_LEN, self.settings.is_hasty) {
            (true, _) => Margin::FOR_YOUNG_RUN,
            (false, true) => Margin::FOR_TIME,
            (false, false) => Margin::FOR_HISTORY,
        }
    }

    /// The effort for a run that starts with `text`. Estimates from longer samples are better only on the
    /// whole, so the lower levels' efforts are among the candidates.
    fn best_effort(
        &mut self,
        text: &[u8],
        sequences: &mut Vec<Sequence>,
        cancel: &Cancel,
    ) -> Result<Effort, Error> {
        let efforts @ &[mut best, _, ..] = self.settings.efforts else {
            return Ok(self.settings.efforts[0]);
        };
        // The trials take the place of this encoder's memory.
        self.release();
        // The payload for 2^32 bytes of text, since efforts may cut the block at different places.
        let (mut judge, mut least) = (Self::new(self.settings.for_trials()), u64::MAX);
        for &effort in efforts {
            judge.start_run(effort);
            let cost = match judge.encode_block(text, sequences, cancel) {
                Ok(len) => ((judge.payload.len() as u64) << 32) / len as u64,
                Err(Failure::Other(error)) => return Err(error),
                Err(_) => continue,
            };
            if cost < least - least / LEAST_EFFORT_GAIN_PART {
                (best, least) = (effort, cost);
            }
        }
        Ok(best)
    }

    fn start_run(&mut self, effort: Effort) {
        self.columns.start_run(self.settings.version, effort, self.settings.memory);
        self.run_len = 0;
        for (coder, tables) in &mut self.coders {
            coder.restart();
            tables.start(0);
        }
    }

    fn encode_block(
        &mut self,
        text: &[u8],
        sequences: &mut Vec<Sequence>,
        cancel: &Cancel,
    ) -> Result<usize, Failure> {
        let gives_up = self.settings.is_optional && self.settings.is_hasty;
        let len =
            self.columns.encode(text, if gives_up { Prose::Refused } else { Prose::Taken })?;
        if gives_up && self.text_len() > FREE_TEXT_LEN + len - len / LEAST_TYPED_PART {
            return Err(Failure::Limit);
        }
        self.run_len += len;
        self.payload.clear();
        for part in Part::ALL {
            let body = &self.columns.body;
            let bytes = body.starts[part as usize]..body.parts[part as usize].len();
            self.payload.try_spare(16)?;
            put_varint(bytes.len() as u64, &mut self.payload);
            core::mem::swap(&mut self.coders[part as usize].0.sequences, sequences);
            match part {
                _ if bytes.is_empty() => {}
                Part::LongLists => self.write_long_lists(bytes.start, cancel)?,
                _ => self.write_parsed(part, bytes, cancel)?,
            }
            core::mem::swap(&mut self.coders[part as usize].0.sequences, sequences);
        }
        self.payload.try_extend(&self.columns.body.bits)?;
        Ok(len)
    }

    fn write_parsed(
        &mut self,
        part: Part,
        bytes: Range<usize>,
        cancel: &Cancel,
    ) -> Result<(), Error> {
        let ((coder, tables), data) =
            (&mut self.coders[part as usize], &self.columns.body.parts[part as usize][..bytes.end]);
        coder.parse(tables, BlockToParse::alone(data, bytes.start, cancel))?;
        let sections = if part == Part::Text && bytes.len() > MOST_UNDIVIDED_TEXT_LEN {
            Sections::Coarse
        } else {
            Sections::Few
        };
        coder.write_with(sections, &data[bytes], &mut self.payload)
    }

    /// Each list gets a section, and so may get a code, of its own.
    fn write_long_lists(&mut self, mut start: usize, cancel: &Cancel) -> Result<(), Error> {
        const PART: usize = Part::LongLists as usize;
        for index in 0..self.columns.body.long_ends.len() {
            let (bytes, before) = (start..self.columns.body.long_ends[index], self.payload.len());
            start = bytes.end;
            let mut parsed_len = usize::MAX;
            if !self.settings.is_hasty {
                self.write_parsed(Part::LongLists, bytes.clone(), cancel)?;
                parsed_len = self.payload.len() - before;
                self.coders[PART].0.writer.discard();
                self.payload.truncate(before);
                core::mem::swap(&mut self.coders[PART].0.sequences, &mut self.parsed);
            }
            let (coder, list) = (&mut self.coders[PART].0, &self.columns.body.parts[PART][bytes]);
            try_hold(&mut coder.sequences, list.len() / 4)?;
            self.symbols.parse(list, &mut coder.sequences);
            coder.write_with(Sections::Few, list, &mut self.payload)?;
            if parsed_len < self.payload.len() - before {
                coder.writer.discard();
                self.payload.truncate(before);
                core::mem::swap(&mut coder.sequences, &mut self.parsed);
                coder.write_with(Sections::Few, list, &mut self.payload)?;
            }
        }
        Ok(())
    }
}
