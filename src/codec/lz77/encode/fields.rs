//! Compressing the parts of a block of fields. Each part has a coder and a history of its own.

use alloc::vec::Vec;
use core::ops::Range;

use super::coder::{BlockCoder, BlockToParse};
use crate::codec::lz77::finder::tables::Tables;
use crate::codec::lz77::levels::{FieldSettings, Settings};
use crate::codec::lz77::parser::symbols::SymbolParser;
use crate::codec::sequences::{InitialState, Sections, Sequence};
use crate::fields::Refusal;
use crate::fields::encode::Encoder;
use crate::fields::{MAX_BLOCK_LEN, MAX_HISTORY_LEN, Part, put_varint};
use crate::util::buffer::{Buffer, try_hold};
use crate::util::cancel::Cancel;
use crate::{Error, Options};

/// Fields are in doubt if the text part has more than so many eighths of the block, since `lz77` does
/// about as well on text; or if raw bits have more than so many, as with long floats.
const MOST_TEXT_EIGHTHS: usize = 4;
const MOST_RAW_EIGHTHS: usize = 2;

/// What came of a block.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Prospect {
    /// It is all but surely shorter than in any other form.
    Sure,
    Doubtful,
    /// It cannot be written as fields.
    Unfit,
    /// It needs too much memory, and a shorter block may not.
    TooLarge,
}

pub(super) struct FieldsEncoder {
    pub settings: FieldSettings,
    columns: Encoder,
    /// One for each part. They are large.
    coders: Vec<(BlockCoder, Tables)>,
    symbols: SymbolParser,
    /// The parse of a list by the level's own parser, while the other is tried.
    parsed: Vec<Sequence>,
    /// That of the last block.
    pub payload: Buffer,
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
            columns: Encoder::new(settings.effort),
            coders: Part::ALL.map(coder).into(),
            symbols,
            parsed,
            payload,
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
        let lists = if settings.parses_lists {
            tables(Part::LongLists) + PARSED_PER_BLOCK_BYTE * block
        } else {
            0
        };
        PER_BLOCK_BYTE * block + history + 2 * tables(Part::Text) + lists
    }

    /// About the bytes that it has allocated.
    pub fn held_memory(&self) -> usize {
        self.columns.held_memory()
    }

    pub fn is_full(&self, len: usize) -> bool {
        self.columns.is_full(len)
    }

    pub fn start_run(&mut self) {
        self.columns.start_run();
        for (coder, tables) in &mut self.coders {
            coder.restart();
            tables.start(0);
        }
    }

    /// Makes the payload for `block`. Unless that is used, the run cannot go on. The parts take turns
    /// at the memory of the caller's `sequences`.
    pub fn encode(
        &mut self,
        block: &[u8],
        prose_limit: usize,
        sequences: &mut Vec<Sequence>,
        cancel: &Cancel,
    ) -> Result<Prospect, Error> {
        match self.columns.encode(block, prose_limit) {
            Ok(()) => self.payload.clear(),
            Err(Refusal::Unfit) => return Ok(Prospect::Unfit),
            Err(Refusal::TooLarge) => return Ok(Prospect::TooLarge),
            Err(Refusal::Error(error)) => return Err(error),
        }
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
        let (body, text) = (&self.columns.body, Part::Text as usize);
        let (text_len, len) = (body.parts[text].len() - body.starts[text], block.len());
        self.payload.try_extend(&body.bits)?;
        Ok(if self.payload.len() >= len {
            Prospect::Unfit
        } else if 8 * text_len > MOST_TEXT_EIGHTHS * len
            || 8 * body.bits.len() > MOST_RAW_EIGHTHS * len
        {
            Prospect::Doubtful
        } else {
            Prospect::Sure
        })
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
        // One column's text is unlike the next one's.
        let sections =
            if part == Part::Text && bytes.len() > 4096 { Sections::Coarse } else { Sections::Few };
        coder.write_with(sections, &data[bytes], &mut self.payload)
    }

    /// Each list gets a section, and so may get a code, of its own.
    fn write_long_lists(&mut self, mut start: usize, cancel: &Cancel) -> Result<(), Error> {
        const PART: usize = Part::LongLists as usize;
        for index in 0..self.columns.body.long_ends.len() {
            let (bytes, before) = (start..self.columns.body.long_ends[index], self.payload.len());
            start = bytes.end;
            let mut parsed_len = usize::MAX;
            if self.settings.parses_lists {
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
