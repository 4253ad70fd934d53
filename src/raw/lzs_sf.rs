//! Palmas and Halabi's format: a count of padding bits, 256 code lengths, then the bytes of one LZS
//! record under that code.

use alloc::vec::Vec;

use super::decoder::{Expand, Failure, PIECE_LEN};
use super::encoder::{Pack, Tally};
use crate::bits::{LsbWriter, WRITE_SLACK};
use crate::buffer::Buffer;
use crate::entropy::{EncodeTable, Lengths};
use crate::histogram::Histogram;
use crate::options::Level;
use crate::transform::Cursor;
use crate::window::syntax::Lzs;
use crate::window::{self, Ring, Stop};
use crate::{Damage, Error, Limits};

const HEADER_LEN: usize = 257;
/// The longest code that is read. The original writes wrong ones from 32 bits on.
const MAX_CODE_LEN: usize = 48;
/// Codes up to this length are found with one look-up.
const QUICK_BITS: usize = 11;
/// Input decoded at a time. Each bit of it may stand for 30 bytes of output.
const INPUT_PIECE_LEN: usize = 1024;

pub(super) const DECODER_MEMORY: u64 = 512 << 10;

pub(super) struct Encoder {
    engine: window::Encoder<Lzs>,
    record: Buffer,
}

impl Encoder {
    pub fn new(level: Level) -> Self {
        Self { engine: window::Encoder::new(Lzs::default(), level), record: Buffer::default() }
    }
}

impl Pack for Encoder {
    fn write(&mut self, input: &[u8], _tally: Tally, _out: &mut Buffer) {
        self.engine.write(input, &mut self.record);
    }

    fn finish(&mut self, _tally: Tally, out: &mut Buffer) -> Result<(), Error> {
        self.engine.end_record(&mut self.record);
        let histogram = Histogram::of(&self.record);
        let lengths = Lengths::shannon_fano(&histogram);
        let bits = lengths.cost(&histogram).expect("the code was made for these bytes");
        out.extend(&[8 - (bits % 8) as u8]);
        out.extend(&lengths.0);

        // The shared tables fill bytes from their lowest bit, and this format from their highest.
        let len = (bits / 8 + 1) as usize;
        let (table, room) = (EncodeTable::new(&lengths), out.try_spare(len + WRITE_SLACK)?);
        let mut writer = LsbWriter::new(room);
        self.record.chunks(5).for_each(|symbols| table.put(&mut writer, symbols));
        writer.commit();
        room.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
        out.advance(len);
        Ok(())
    }

    fn reset(&mut self) {
        self.engine.reset();
        self.record.clear();
    }
}

/// A canonical code that may be incomplete and long, which those of the frame never are.
#[derive(Default)]
struct Code {
    /// Each symbol in canonical order: its code from the top of a word down, its length, itself.
    entries: Vec<(u64, u8, u8)>,
    /// For each run of [`QUICK_BITS`] bits, the symbol and the length of the code that it starts
    /// with; a length of 0 if it takes more bits to tell.
    quick: Vec<(u8, u8)>,
}

impl Code {
    fn load(&mut self, lengths: &[u8]) -> Result<(), Damage> {
        self.entries.clear();
        self.entries.extend(
            lengths
                .iter()
                .zip(0..=255)
                .filter(|&(&len, _)| len > 0)
                .map(|(&len, symbol)| (0, len, symbol)),
        );
        self.entries.sort_unstable();
        let mut next = Some(0u64);
        for (code, len, _) in &mut self.entries {
            *code = next.filter(|_| usize::from(*len) <= MAX_CODE_LEN).ok_or(Damage::CodeTable)?;
            next = code.checked_add(1 << (64 - *len));
        }
        if self.entries.is_empty() {
            return Err(Damage::CodeTable);
        }
        self.quick.clear();
        for &(_, len, symbol) in
            self.entries.iter().filter(|entry| usize::from(entry.1) <= QUICK_BITS)
        {
            self.quick
                .extend(core::iter::repeat_n((symbol, len), 1 << (QUICK_BITS - usize::from(len))));
        }
        self.quick.resize(1 << QUICK_BITS, (0, 0));
        Ok(())
    }

    /// The symbol that `bits` start with and the length of its code; `None` in the unused part of
    /// the code.
    #[inline]
    fn find(&self, bits: u64) -> Option<(u8, u32)> {
        if let (symbol, len @ 1..) = self.quick[(bits >> (64 - QUICK_BITS)) as usize] {
            return Some((symbol, len.into()));
        }
        let last_not_above = self.entries.partition_point(|entry| entry.0 <= bits) - 1;
        let (code, len, symbol) = self.entries[last_not_above];
        ((code ^ bits) >> (64 - len) == 0).then_some((symbol, len.into()))
    }
}

pub(super) struct Decoder {
    header: Buffer,
    code: Code,
    /// Input not decoded yet, from the top down.
    bits: u64,
    count: u32,
    record: Buffer,
    lzs: window::Decoder<Lzs<2048>>,
    ring: Ring,
    /// Once the record has ended, the bits that came after it.
    padding: Option<u64>,
}

impl Decoder {
    pub fn new() -> Self {
        let (header, code, record) = Default::default();
        let lzs = window::Decoder::new(Lzs::default());
        Self { header, code, bits: 0, count: 0, record, lzs, ring: Ring::new(2048), padding: None }
    }

    fn decode_symbols(&mut self, mut input: &[u8]) -> Result<(), Damage> {
        self.record.clear();
        let (record, mut len) = (self.record.spare(8 * input.len() + 64), 0);
        let (mut bits, mut count) = (self.bits, self.count);
        let outcome = loop {
            if let Some(&word) = input.first_chunk() {
                // The bits beyond `count` are the input that follows, so adding them again is harmless.
                bits |= u64::from_be_bytes(word) >> count;
                (input, count) = (&input[(63 - count as usize) / 8..], count | 56);
            }
            while count < 56
                && let Some(&byte) = input.split_off_first()
            {
                (bits, count) = (bits | u64::from(byte) << (56 - count), count + 8);
            }
            // Zeros stand in for missing bits. They lead to the lowest code that may follow.
            match self.code.find(bits) {
                Some((_, width)) if width > count => break Ok(()),
                Some((symbol, width)) => {
                    (record[len], bits, count) = (symbol, bits << width, count - width);
                    len += 1;
                }
                None => break Err(Damage::field("a code that starts with", bits >> 56)),
            }
        };
        (self.bits, self.count) = (bits, count);
        self.record.advance(len);
        outcome
    }

    fn check_padding(&self, bits: u64) -> Result<(), Damage> {
        if bits <= self.header[0].into() { Ok(()) } else { Err(Damage::Payload) }
    }
}

impl Expand for Decoder {
    fn expand(
        &mut self,
        input: &mut &[u8],
        out: &mut Buffer,
        _limits: &Limits,
    ) -> Result<(), Failure> {
        let missing = HEADER_LEN - self.header.len();
        let piece;
        (piece, *input) =
            input.split_at(input.len().min(if missing > 0 { missing } else { INPUT_PIECE_LEN }));
        if missing > 0 {
            self.header.extend(piece);
            if !(1..=8).contains(&self.header[0]) {
                return Err(Damage::field("the count of padding bits", self.header[0]).into());
            }
            return if piece.len() < missing {
                Ok(())
            } else {
                Ok(self.code.load(&self.header[1..])?)
            };
        }
        if let Some(padding) = self.padding {
            self.padding = Some(padding + 8 * piece.len() as u64);
            return Ok(self.check_padding(padding + 8 * piece.len() as u64)?);
        }

        let symbols = self.decode_symbols(piece);
        let mut record = &self.record[..];
        loop {
            let mut cursor = Cursor::new(record, out.spare(PIECE_LEN));
            let stop = self.lzs.decode(&mut self.ring, &mut cursor);
            let produced = cursor.produced;
            record = &record[cursor.consumed..];
            out.advance(produced);
            match stop? {
                Stop::NeedOutput => {}
                Stop::EndOfRecord => break,
                _ => return Ok(symbols?),
            }
        }
        // The padding may have been read as symbols.
        let spare = record.iter().map(|&symbol| u64::from(self.header[1 + usize::from(symbol)]));
        let padding = spare.sum::<u64>() + u64::from(self.count);
        self.padding = Some(padding);
        Ok(symbols.and(self.check_padding(padding))?)
    }

    fn finish(&mut self, _out: &mut Buffer, _limits: &Limits) -> Result<(), Failure> {
        self.padding
            .filter(|&bits| bits == self.header[0].into())
            .map(drop)
            .ok_or(Failure::Truncated)
    }

    fn reset(&mut self) {
        self.header.clear();
        self.ring.clear();
        (self.bits, self.count, self.padding, self.lzs) =
            (0, 0, None, window::Decoder::new(Lzs::default()));
    }
}
