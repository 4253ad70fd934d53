//! Codec `lzs-sf`: an `lzs` payload, with a Shannon-Fano code over its bytes where that is shorter.

use alloc::boxed::Box;
use core::ops::Range;

use super::{BlockDecoder, BlockEncoder, BlockError, Blocks, Input, OutputBuffer, windowed};
use crate::entropy::lanes::{self, Lanes};
use crate::entropy::{DecodeTable, Description, EncodeTable, Lengths};
use crate::util::bits::{LsbReader, LsbWriter};
use crate::util::buffer::Buffer;
use crate::util::histogram::Histogram;
use crate::window::syntax::Lzs;
use crate::{Damage, Dictionary, Error, Options};

/// A coded payload starts with the LZS end marker, which a plain one cannot: no block is empty.
const CODED: [u8; 2] = [0xC0, 0x00];
/// Shorter records cannot pay for a table.
const MIN_CODED_LEN: usize = 64;
const RECORD_LEN_ORDER: u32 = 12;

pub(super) struct Encoder {
    lzs: windowed::Encoder<Lzs>,
    record: Buffer,
}

impl Encoder {
    pub fn new(options: &Options) -> Self {
        Self { lzs: windowed::Encoder::new(Lzs::default(), options), record: Buffer::default() }
    }

    fn append_coded(&self, out: &mut Buffer) {
        let record = &self.record[..];
        let lengths = Lengths::shannon_fano(&Histogram::of(record));
        let mut writer =
            LsbWriter::new(out.spare(8 + Description::MAX_LEN + lanes::bound(record.len())));
        writer.put(u16::from_le_bytes(CODED).into(), 16);
        writer.put_number(record.len(), RECORD_LEN_ORDER);
        Description::new(&lengths, &Lengths::NONE).write(&mut writer);
        lanes::write(&mut writer, &[(record, &EncodeTable::new(&lengths))]);
        let len = writer.finish();
        out.advance(len);
    }

    fn write_block(&mut self, block: &[u8], out: &mut Buffer) {
        self.record.clear();
        self.lzs.write_record(block, &mut self.record);
        let before = out.len();
        if self.record.len() >= MIN_CODED_LEN {
            self.append_coded(out);
            if out.len() - before < self.record.len() {
                return;
            }
            out.truncate(before);
        }
        out.extend(&self.record);
    }
}

impl BlockEncoder for Encoder {
    fn start_segment(&mut self) {
        self.lzs.start_segment();
    }

    fn encode(&mut self, input: Input<'_>, out: &mut Blocks) -> Result<(), Error> {
        input.encode_pieces(out, |block, payload| self.write_block(block, payload))
    }
}

pub(super) struct Decoder {
    lzs: windowed::Decoder<Lzs>,
    /// Made when the first coded payload comes.
    table: Option<Box<DecodeTable>>,
    record: Buffer,
}

impl Decoder {
    pub fn new() -> Self {
        Self { lzs: windowed::Decoder::new(Lzs::default()), table: None, record: Buffer::default() }
    }
}

impl BlockDecoder for Decoder {
    fn start_segment(&mut self, dictionary: Option<&Dictionary>) {
        self.lzs.start_segment(dictionary);
    }

    fn decode(
        &mut self,
        payload: &[u8],
        output: &mut dyn OutputBuffer,
        bytes: Range<usize>,
    ) -> Result<(), BlockError> {
        let Some(coded) = payload.strip_prefix(&CODED) else {
            return self.lzs.decode(payload, output, bytes);
        };
        let mut reader = LsbReader::new(coded);
        let count = reader.take_number(RECORD_LEN_ORDER);
        // LZS spends at most nine bits on a byte, and nine on the end marker.
        if count > bytes.len() + bytes.len() / 8 + 2 {
            return Err(Damage::field("the length of an LZS record", count).into());
        }
        let mut lengths = Lengths::NONE;
        Description::read(&mut reader, &mut lengths)?;
        let table = self.table.get_or_insert_with(|| Box::new(DecodeTable::EMPTY));
        table.load(&lengths)?;

        let record = self.record.try_spare(count)?;
        let mut lanes = Lanes::open(&mut reader, count)?;
        lanes.read(&mut reader, table, record);
        lanes.close()?;
        if reader.end() != Some(coded.len()) {
            return Err(Damage::Payload.into());
        }
        self.lzs.decode(record, output, bytes)
    }

    fn stored(&mut self, block: &[u8]) {
        self.lzs.stored(block);
    }
}
