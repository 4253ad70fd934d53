//! Codec `lz77`: sequences whose matches point left, anywhere in the segment.

mod decode;
mod hashed;
mod lazy;
mod rows;
mod text;
mod tree;

pub(super) use decode::Decoder;

use alloc::vec::Vec;

use super::BlockEncoder;
use super::sequences::optimal::{Effort, Parser};
use super::sequences::{Sections, Sequence, SequenceWriter};
use crate::buffer::Buffer;
use crate::cpu::dispatch;
use crate::halt::Halt;
use crate::options::Level;
use crate::{Dictionary, Error};
use hashed::HashTable;
use rows::Rows;
use text::Text;
use tree::Tree;

/// `bits` is log2 of the most entries, rows or roots that the level's table grows to.
#[derive(Clone, Copy)]
enum Strategy {
    /// One table, one candidate.
    Single { bits: u32 },
    /// A table for long matches, and one half its size for short ones.
    Double { bits: u32 },
    /// Rows of candidates, and a look one byte ahead for a better match.
    Lazy { bits: u32, candidates: usize },
    /// A search tree over `2^reach_bits` positions, and the parser that chooses by cost.
    Optimal { bits: u32, reach_bits: u32, depth: usize, sufficient_len: usize },
}

impl Strategy {
    /// The size of the tables for a text of `len` bytes, of which the last block has `block_len`.
    fn table_bits(self, len: usize, block_len: usize) -> u32 {
        let (most, bytes_per_entry) = match self {
            Self::Single { bits } | Self::Double { bits } => (bits, 2),
            Self::Lazy { bits, .. } => (bits, 8),
            Self::Optimal { bits, .. } => (bits, 1),
        };
        // Growing four times over keeps the refilling cheap. A long first block foretells more.
        let wanted =
            (len / bytes_per_entry).max(64).next_power_of_two().ilog2().next_multiple_of(2);
        most.min(if block_len >= 128 << 10 { wanted + 2 } else { wanted })
    }
}

const LEVELS: [Strategy; 9] = [
    Strategy::Single { bits: 14 },
    Strategy::Single { bits: 16 },
    Strategy::Double { bits: 16 },
    Strategy::Lazy { bits: 14, candidates: 3 },
    Strategy::Lazy { bits: 15, candidates: 6 },
    Strategy::Lazy { bits: 16, candidates: 8 },
    Strategy::Optimal { bits: 20, reach_bits: 23, depth: 4, sufficient_len: 24 },
    Strategy::Optimal { bits: 22, reach_bits: 24, depth: 10, sufficient_len: 48 },
    Strategy::Optimal { bits: 22, reach_bits: 26, depth: 24, sufficient_len: 128 },
];

const HORIZON: usize = 2048;

/// The match tables. A level uses some of them and leaves the others empty.
#[derive(Default)]
struct Tables {
    /// Their present size, which grows with the text; 0 before the first block.
    bits: u32,
    short: HashTable,
    long: HashTable,
    rows: Rows,
    tree: Tree,
}

impl Tables {
    /// Keeps the memory, so that starting from a prepared dictionary allocates nothing.
    fn copy_from(&mut self, source: &Self) -> Result<(), Error> {
        self.bits = source.bits;
        self.short.copy_from(&source.short)?;
        self.long.copy_from(&source.long)?;
        self.rows.copy_from(&source.rows)?;
        self.tree.copy_from(&source.tree)
    }

    /// Makes the tables fit a text of `len` bytes. If they have to grow, they are filled anew with
    /// `text` up to `start`.
    fn fit(
        &mut self,
        strategy: Strategy,
        len: usize,
        text: Text<'_>,
        start: usize,
        halt: &Halt,
    ) -> Result<(), Error> {
        let bits = strategy.table_bits(len, text.len() - start);
        if bits <= self.bits {
            return Ok(());
        }
        self.bits = bits;
        let end = start.min(text.key_end());
        match strategy {
            Strategy::Single { .. } => {
                self.short.refill::<{ hashed::SINGLE_KEY }>(bits, text, start)?
            }
            Strategy::Double { .. } => {
                self.long.refill::<{ hashed::LONG_KEY }>(bits + 1, text, start)?;
                self.short.refill::<{ hashed::SHORT_KEY }>(bits, text, start)?;
            }
            Strategy::Lazy { .. } => {
                self.rows.reset(bits)?;
                self.rows.insert_up_to(text, end);
            }
            Strategy::Optimal { reach_bits, depth, sufficient_len, .. } => {
                self.tree.reset(bits, reach_bits)?;
                let mut search = self.tree.search(text, depth, sufficient_len)?;
                for piece in (0..end).step_by(1 << 16) {
                    halt.check()?;
                    search.insert_up_to(end.min(piece + (1 << 16)));
                }
            }
        }
        Ok(())
    }

    fn for_dictionary(strategy: Strategy, dictionary: &[u8], halt: &Halt) -> Result<Self, Error> {
        let (mut tables, text) = (Self::default(), Text::new(dictionary));
        // With room for a message, or each stream would have to fill them anew.
        tables.fit(strategy, text.len() + text.len() / 4, text, text.len(), halt)?;
        Ok(tables)
    }
}

pub(super) struct Encoder {
    level: Level,
    /// That of the segment, until its tables have been taken over.
    dictionary: Option<Dictionary>,
    tables: Tables,
    /// Made by the first block of a level that needs it.
    parser: Option<Parser>,
    sequences: Vec<Sequence>,
    writer: SequenceWriter,
}

impl Encoder {
    pub fn new(level: Level) -> Self {
        Self {
            level,
            dictionary: None,
            tables: Tables::default(),
            parser: None,
            sequences: Vec::new(),
            writer: SequenceWriter::new(),
        }
    }

    fn parse(
        &mut self,
        strategy: Strategy,
        data: &[u8],
        start: usize,
        halt: &Halt,
    ) -> Result<(), Error> {
        let (text, tables, out) = (Text::new(data), &mut self.tables, &mut self.sequences);
        let repeats = self.writer.repeats().map(|distance| distance as usize);
        // Each parser is compiled on its own, so that it has the registers to itself.
        match strategy {
            Strategy::Single { .. } => dispatch(
                #[inline(always)]
                || hashed::single(&mut tables.short, text, start, repeats, out),
            ),
            Strategy::Double { .. } => dispatch(
                #[inline(always)]
                || hashed::double(&mut tables.long, &mut tables.short, text, start, repeats, out),
            ),
            Strategy::Lazy { candidates, .. } => dispatch(
                #[inline(always)]
                || lazy::parse(&mut tables.rows, candidates, text, start, repeats, out),
            ),
            Strategy::Optimal { depth, sufficient_len, .. } => {
                let mut search = tables.tree.search(text, depth, sufficient_len)?;
                let parser = self.parser.get_or_insert_with(Parser::new);
                let effort = Effort { sufficient_len, horizon: HORIZON };
                dispatch(
                    #[inline(always)]
                    || parser.parse(data, start, &mut search, effort, &self.writer, out, halt),
                )?;
            }
        }
        Ok(())
    }
}

impl BlockEncoder for Encoder {
    fn start_segment(&mut self, dictionary: Option<&Dictionary>) {
        self.writer.start_segment();
        if let Some(parser) = &mut self.parser {
            parser.start_segment();
        }
        self.tables.bits = 0;
        self.dictionary = dictionary.cloned();
    }

    fn encode(
        &mut self,
        data: &[u8],
        start: usize,
        out: &mut Buffer,
        halt: &Halt,
    ) -> Result<(), Error> {
        let strategy = *self.level.row(&LEVELS);
        if let Some(dictionary) = self.dictionary.take() {
            let make = || Tables::for_dictionary(strategy, dictionary.bytes(), halt);
            self.tables.copy_from(&*dictionary.prepared(self.level).get_or_make(halt, make)?)?;
        }
        self.tables.fit(strategy, data.len(), Text::new(data), start, halt)?;
        self.sequences.clear();
        self.parse(strategy, data, start, halt)?;
        let sections = match strategy {
            Strategy::Single { .. } | Strategy::Double { .. } => Sections::Few,
            Strategy::Lazy { .. } | Strategy::Optimal { .. } => Sections::Fitted,
        };
        self.writer.write(&data[start..], &mut self.sequences, sections, out)
    }

    fn revisited_len(&self, start: usize, len: usize) -> usize {
        if let Some(dictionary) = &self.dictionary {
            // Copying tables is far quicker than filling them.
            return if dictionary.prepared(self.level).is_ready() { start / 16 } else { start };
        }
        let bits = self.level.row(&LEVELS).table_bits(len, len - start);
        if bits > self.tables.bits { start } else { 0 }
    }

    fn discard(&mut self) {
        self.writer.discard();
    }
}
