//! The LZRR authors' phrase list: for each phrase two little-endian 64-bit numbers, a source and a
//! length, or a byte and all ones.

use alloc::vec::Vec;

use byteorder::{ByteOrder, LittleEndian};

use super::decode::traits::{Expand, Failure};
use super::encode::traits::{Encode, InputLen};
use crate::parse::links::Links;
use crate::parse::{InvalidParse, MAX_LEN, Phrase, rebuild};
use crate::util::buffer::Buffer;
use crate::{Damage, Error, Limits};

const RECORD_LEN: usize = 16;
const LITERAL_MARK: u64 = u64::MAX;

#[derive(Default)]
pub(super) struct Encoder {
    text: Buffer,
}

impl Encode for Encoder {
    fn write(&mut self, input: &[u8], _tally: InputLen, _out: &mut Buffer) {
        self.text.extend(input);
    }

    #[cfg(feature = "lzrr")]
    fn finish(&mut self, _tally: InputLen, out: &mut Buffer) -> Result<(), Error> {
        crate::parse::Algorithm::Lzrr.for_each_phrase(&self.text, |phrase| {
            let literal = [phrase.byte().unwrap_or_default().into(), LITERAL_MARK];
            let fields = phrase
                .copied()
                .map_or(literal, |source| [source.start as u64, source.len() as u64]);
            LittleEndian::write_u64_into(&fields, out.spare(RECORD_LEN));
            out.advance(RECORD_LEN);
        })
    }

    #[cfg(not(feature = "lzrr"))]
    fn finish(&mut self, _tally: InputLen, _out: &mut Buffer) -> Result<(), Error> {
        Err(Error::InvalidSetting { name: "format", allowed: "writing phrases needs feature lzrr" })
    }

    fn reset(&mut self) {
        self.text.clear();
    }
}

#[derive(Default)]
pub(super) struct Decoder {
    record: Buffer,
    /// Left as it is once the stream is over the limit, which is then only counted to its end.
    phrases: Vec<Phrase>,
    count: u64,
    text_len: u64,
}

impl Decoder {
    fn memory(&self) -> u64 {
        // The list of phrases may be at twice its length.
        self.text_len
            + 2 * self.count * size_of::<Phrase>() as u64
            + Links::memory(self.text_len, self.count)
    }

    fn add(&mut self, limits: &Limits) -> Result<(), Failure> {
        let (first, second) =
            (LittleEndian::read_u64(&self.record), LittleEndian::read_u64(&self.record[8..]));
        let narrow =
            |name, value: u64| u32::try_from(value).map_err(|_| Damage::field(name, value));
        let phrase = match second {
            LITERAL_MARK => {
                Phrase::Literal(first.try_into().map_err(|_| Damage::field("a literal", first))?)
            }
            0 => return Err(Damage::field("the length of a phrase", 0).into()),
            _ => Phrase::Copy {
                source: narrow("the source of a phrase", first)?,
                len: narrow("the length of a phrase", second)?,
            },
        };
        (self.count, self.text_len) = (self.count + 1, self.text_len + phrase.text_len() as u64);
        if self.text_len > MAX_LEN as u64 {
            return Err(Damage::field("the length of the text", self.text_len).into());
        }
        limits.allow_output(self.text_len)?;
        if limits.allow_memory(self.memory()).is_ok() {
            self.phrases
                .try_reserve(1)
                .map_err(|_| Error::OutOfMemory { requested: self.memory() })?;
            self.phrases.push(phrase);
        }
        Ok(())
    }
}

impl Expand for Decoder {
    fn expand(
        &mut self,
        input: &mut &[u8],
        _out: &mut Buffer,
        limits: &Limits,
    ) -> Result<(), Failure> {
        let piece;
        (piece, *input) = input.split_at(input.len().min(RECORD_LEN - self.record.len()));
        self.record.extend(piece);
        if self.record.len() == RECORD_LEN {
            self.add(limits)?;
            self.record.clear();
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut Buffer, limits: &Limits) -> Result<(), Failure> {
        if !self.record.is_empty() {
            return Err(Failure::Truncated);
        }
        limits.allow_memory(self.memory())?;
        let text = rebuild(&self.phrases).map_err(|invalid| match invalid {
            InvalidParse::TooLong { text_len } => Error::OutOfMemory { requested: text_len },
            InvalidParse::Cycle { position } => {
                Damage::Cycle { position: position as u64 }.at(RECORD_LEN as u64 * self.count)
            }
            InvalidParse::EmptyCopy { phrase }
            | InvalidParse::SelfReference { phrase }
            | InvalidParse::SourceOutOfRange { phrase, .. } => {
                let source = self.phrases[phrase].copied().unwrap_or_default().start;
                Damage::field("the source of this phrase", source).at((RECORD_LEN * phrase) as u64)
            }
        })?;
        *out = text.into();
        Ok(())
    }

    fn reset(&mut self) {
        self.record.clear();
        self.phrases.clear();
        (self.count, self.text_len) = (0, 0);
    }
}
