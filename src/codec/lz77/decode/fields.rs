//! Decoding a block of fields: each part is a run of sections, and the raw bits follow them.

use super::execute::ExternalDictionary;
use super::read_sections;
use crate::codec::sequences::{self, SectionReader};
use crate::codec::{BlockError, OutputBuffer};
use crate::fields::decode::{Body, Decoder, Failure};
use crate::fields::{MAX_BLOCK_LEN, MAX_HISTORY_LEN, max_body_len, take_within};
use crate::options::Version;
use crate::util::buffer::Buffer;
use crate::{Damage, Error};

/// The memory that the limit leaves for fields. What they need depends on the number of values, which
/// no header gives, so it is checked as they are read.
#[derive(Clone, Copy, Default)]
pub(crate) struct Allowance {
    pub spare: u64,
    pub limit: u64,
    /// A limit under which any fields in this frame would be read.
    pub sufficient: u64,
}

impl Allowance {
    /// The same with no more than a `ration` to spare.
    pub fn within(self, ration: Option<u64>) -> Self {
        Self { spare: ration.map_or(self.spare, |ration| ration.min(self.spare)), ..self }
    }

    fn refusal(self) -> BlockError {
        Error::MemoryLimit { needed: self.sufficient, limit: self.limit }.into()
    }
}

#[derive(Default)]
pub(crate) struct FieldsDecoder {
    sections: [SectionReader; 4],
    /// All that each part has had in this run.
    parts: [Buffer; 4],
    /// The most that each part has had in one block.
    longest: [usize; 4],
    columns: Decoder,
}

/// The memory for a run whose parts have `history` bytes, and had up to `longest` in a block.
fn parts_memory(history: usize, longest: [usize; 4]) -> u64 {
    let sections = longest.map(|len| sequences::decoder_memory(len as u64));
    history as u64 / 4 * 5 + sections.iter().sum::<u64>()
}

impl FieldsDecoder {
    /// An upper bound on its memory in a segment of `len` bytes.
    pub fn most_memory(len: usize) -> u64 {
        let block_len = len.min(MAX_BLOCK_LEN);
        parts_memory(2 * MAX_HISTORY_LEN, [max_body_len(block_len); 4])
            + Decoder::most_memory(block_len)
    }

    /// An upper bound on its memory so far.
    pub fn memory(&self) -> u64 {
        parts_memory(self.parts.iter().map(|part| part.len()).sum(), self.longest)
            + self.columns.memory()
    }

    /// What is left of the `allowance` for the columns, once the parts have so many `more` bytes.
    fn spare(&self, more: usize, allowance: Allowance) -> Result<u64, BlockError> {
        let history = self.parts.iter().map(|part| part.len()).sum::<usize>() + more;
        let spare = allowance.spare.checked_sub(parts_memory(history, self.longest));
        spare.filter(|&spare| spare >= self.columns.memory()).ok_or_else(|| allowance.refusal())
    }

    /// Checks that what it holds is still allowed, beside a block of another kind.
    pub fn check_memory(&self, allowance: Allowance) -> Result<(), BlockError> {
        self.spare(0, allowance).map(drop)
    }

    pub fn start_run(&mut self, version: Version) {
        // Each part may have been the long one of some run, and their memory must not add up.
        if self.parts.iter().map(Buffer::capacity).sum::<usize>() > MAX_HISTORY_LEN * 3 / 4 {
            self.parts = Default::default();
        }
        self.parts.iter_mut().for_each(Buffer::clear);
        self.sections.iter_mut().for_each(SectionReader::start_segment);
        self.columns.start_run(version);
    }

    /// Writes the block of `len` bytes to `output`, from `start` on.
    pub fn decode(
        &mut self,
        mut payload: &[u8],
        output: &mut dyn OutputBuffer,
        start: usize,
        len: usize,
        allowance: Allowance,
    ) -> Result<(), BlockError> {
        if len > MAX_BLOCK_LEN {
            return Err(Damage::field("the size of a block of fields", len).into());
        }
        let starts = self.parts.each_ref().map(|part| part.len());
        let mut room = max_body_len(len).min(MAX_HISTORY_LEN - starts.iter().sum::<usize>());
        for index in 0..self.parts.len() {
            let more = take_within(&mut payload, "the size of a part", 0..=room)?;
            self.longest[index] = self.longest[index].max(more);
            self.spare(more, allowance)?;
            let (part, sections) = (&mut self.parts[index], &mut self.sections[index]);
            let (bytes, mut external) =
                (part.len()..part.len() + more, ExternalDictionary::default());
            payload = read_sections(sections, Version::Three, &mut external, payload, part, bytes)?;
            part.advance(more);
            room -= more;
        }
        let allowed = self.spare(0, allowance)?;
        let [layout, short_lists, long_lists, text] = &mut self.parts;
        let lists = [&layout[starts[0]..], &short_lists[starts[1]..], &long_lists[starts[2]..]];
        let (body, out) =
            (Body::new(lists, payload, text, starts[3]), &mut output.up_to(start + len)?[start..]);
        self.columns.decode(body, out, len, allowed).map_err(|failure| match failure {
            Failure::Damage(damage) => damage.into(),
            Failure::Unsupported(field, value) => BlockError::Unsupported(field, value),
            Failure::Memory => allowance.refusal(),
            Failure::Other(error) => error.into(),
        })
    }
}
