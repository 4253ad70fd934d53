//! Palmas and Halabi's format: a count of padding bits, 256 code lengths, then the bytes of one LZS
//! record under that code.

mod code;

use alloc::vec::Vec;

use super::decode::traits::{Decode, Failure};
use super::encode::traits::{Encode, InputLen};
use crate::entropy::{EncodeTable, Lengths};
use crate::options::Level;
use crate::transform::Cursor;
use crate::util::bits::{LsbWriter, WRITE_SLACK};
use crate::util::buffer::{Buffer, Queue};
use crate::util::histogram::Histogram;
use crate::window::syntax::Lzs;
use crate::window::{self, Ring, Stop};
use crate::{Damage, Error, Intent, Limits, Status};
use code::LongCode;

const HEADER_LEN: usize = 257;
/// Input decoded at a time. Each bit of it may be a symbol.
const INPUT_PIECE_LEN: usize = 32 << 10;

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

impl Encode for Encoder {
    fn write(&mut self, input: &[u8], _tally: InputLen, _out: &mut Buffer) {
        self.engine.write(input, &mut self.record);
    }

    fn finish(&mut self, _tally: InputLen, out: &mut Buffer) -> Result<(), Error> {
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

pub(super) struct Decoder {
    header: Buffer,
    code: LongCode,
    /// Input that is not decoded yet, and how many bits of its first byte are.
    coded: Vec<u8>,
    position: usize,
    /// Symbols that are not decoded yet.
    record: Queue,
    /// What comes after them.
    fault: Option<Damage>,
    lzs: window::Decoder<Lzs<2048>>,
    ring: Ring,
    /// Once the record has ended, the bits that came after it.
    padding: Option<usize>,
}

impl Decoder {
    pub fn new() -> Self {
        let (header, code, coded, record) = Default::default();
        let (lzs, ring) = (window::Decoder::new(Lzs::default()), Ring::new(2048));
        Self { header, code, coded, position: 0, record, fault: None, lzs, ring, padding: None }
    }

    fn read_header(&mut self, cursor: &mut Cursor<'_>) -> Result<(), Damage> {
        self.header.extend(cursor.take(HEADER_LEN - self.header.len()));
        if !(1..=8).contains(&self.header[0]) {
            return Err(Damage::field("the count of padding bits", self.header[0]));
        }
        if self.header.len() == HEADER_LEN { self.code.load(&self.header[1..]) } else { Ok(()) }
    }

    fn read_symbols(&mut self, input: &[u8]) {
        self.coded.drain(..self.position / 8);
        self.coded.extend_from_slice(input);
        self.position %= 8;
        self.fault =
            self.code.decode(&self.coded, &mut self.position, &mut self.record.buffer).err();
    }

    fn expand_symbols(&mut self, cursor: &mut Cursor<'_>) -> Result<Stop, Damage> {
        let mut inner = Cursor::new(self.record.waiting(), cursor.room());
        let stop = self.lzs.decode(&mut self.ring, &mut inner);
        let Cursor { consumed, produced, .. } = inner;
        self.record.consume(consumed);
        cursor.produced += produced;
        if stop == Ok(Stop::EndOfRecord) {
            // The padding may have been read as symbols.
            let unread = 8 * self.coded.len() - self.position;
            self.padding = Some(self.code.len_of(self.record.waiting()) + unread);
        }
        stop
    }
}

impl Decode for Decoder {
    fn step(
        &mut self,
        cursor: &mut Cursor<'_>,
        intent: Intent,
        _limits: &Limits,
    ) -> Result<Status, Failure> {
        loop {
            if self.padding.is_none() && self.expand_symbols(cursor)? == Stop::NeedOutput {
                return Ok(Status::NeedOutput);
            }
            if let Some(fault) = self.fault.take() {
                return Err(fault.into());
            }
            let stated_padding = self.header.first().map(|&bits| usize::from(bits));
            if self.padding > stated_padding {
                return Err(Damage::Payload.into());
            }
            match (cursor.input(), &mut self.padding) {
                ([], _) if intent != Intent::Finish => return Ok(Status::NeedInput),
                ([], Some(padding)) if Some(*padding) == stated_padding => {
                    return Ok(Status::Finished);
                }
                ([], _) => return Err(Failure::Truncated),
                (_, Some(padding)) => *padding += 8 * cursor.take(1).len(),
                _ if self.header.len() < HEADER_LEN => self.read_header(cursor)?,
                _ => self.read_symbols(cursor.take(INPUT_PIECE_LEN)),
            }
        }
    }

    fn reset(&mut self) {
        self.header.clear();
        self.coded.clear();
        self.record.clear();
        self.ring.clear();
        (self.position, self.fault, self.padding) = (0, None, None);
        self.lzs = window::Decoder::new(Lzs::default());
    }
}
