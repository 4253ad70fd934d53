//! Codec `lzrr`: the sequences of `lz77`, with matches that may also point right.
//!
//! Each block stands alone. Its distances are `2d - 1` for a source `d` bytes to the left and `2d`
//! for one to the right, so the entropy coder learns the direction with the rest.

#[cfg(feature = "lzrr")]
mod search;

use super::sequences::{self, MIN_MATCH, SectionReader};
use super::{BlockDecoder, BlockEncoder, Fault, lz77};
use crate::buffer::Buffer;
use crate::cpu::dispatch;
use crate::options::Level;
use crate::parse::links::Links;
use crate::{Damage, Dictionary, Error};

/// The first byte of a payload: an `lz77` payload follows, or sections that point both ways.
const LEFT_ONLY: u8 = 0;
const BOTH_WAYS: u8 = 1;

pub(super) fn decoder_memory(len: u64) -> u64 {
    Links::memory(len, len / MIN_MATCH as u64) + 2 * sequences::decoder_memory(len)
}

/// The source of a match at `position`. It may lie outside the block.
#[inline(always)]
fn source_of(position: usize, distance: u32) -> usize {
    let step = distance.div_ceil(2) as usize;
    if distance % 2 == 0 { position + step } else { position.wrapping_sub(step) }
}

pub(super) struct Encoder {
    #[cfg(feature = "lzrr")]
    both_ways: search::Encoder,
    /// Where it is there, the block is also tried with left references only.
    left_only: Option<lz77::Encoder>,
}

impl Encoder {
    pub fn new(level: Level) -> Self {
        Self {
            #[cfg(feature = "lzrr")]
            both_ways: search::Encoder::new(level),
            left_only: (level.get() >= 10 || cfg!(not(feature = "lzrr")))
                .then(|| lz77::Encoder::new(level)),
        }
    }
}

impl BlockEncoder for Encoder {
    fn start_segment(&mut self, _dictionary: Option<&Dictionary>) {}

    fn encode(&mut self, data: &[u8], _start: usize, out: &mut Buffer) {
        let first = out.len();
        #[cfg(feature = "lzrr")]
        {
            out.extend(&[BOTH_WAYS]);
            self.both_ways.encode(data, out);
        }
        let Some(left_only) = &mut self.left_only else { return };
        let second = out.len();
        out.extend(&[LEFT_ONLY]);
        left_only.start_segment(None);
        for start in (0..data.len()).step_by(1 << 20) {
            left_only.encode(&data[..data.len().min(start + (1 << 20))], start, out);
        }
        let (both_ways_len, left_only_len) = (second - first, out.len() - second);
        if both_ways_len > left_only_len {
            out.copy_within(second.., first);
        }
        out.truncate(
            first
                + if both_ways_len == 0 { left_only_len } else { both_ways_len.min(left_only_len) },
        );
    }
}

pub(super) struct Decoder {
    left_only: lz77::Decoder,
    sections: SectionReader,
    links: Links,
}

impl Decoder {
    pub fn new() -> Self {
        Self {
            left_only: lz77::Decoder::new(),
            sections: SectionReader::new(),
            links: Links::default(),
        }
    }

    fn decode_both_ways(
        &mut self,
        mut payload: &[u8],
        len: usize,
        data: &mut Buffer,
    ) -> Result<(), Fault> {
        self.sections.start_segment();
        self.links.clear();
        let start = data.len();
        // Memory is taken section by section, for what the payload really holds.
        while data.len() < start + len {
            let mut position = data.len() - start;
            let section = self.sections.read(&mut payload, len - position)?;
            self.links
                .reserve(position + section.len, section.tokens.len())
                .map_err(|_| Error::OutOfMemory { requested: decoder_memory(len as u64) })?;
            data.try_spare(section.len)?;
            data.advance(section.len);
            let text = &mut data[start..];
            let mut literals = section.literals;
            for sequence in section.sequences() {
                let (run, copied) = (sequence.run as usize, sequence.len as usize);
                text[position..][..run].copy_from_slice(&literals[..run]);
                (literals, position) = (&literals[run..], position + run);
                let source = source_of(position, sequence.distance);
                if sequence.distance == 0 || source > len - copied {
                    let room =
                        if sequence.distance % 2 == 0 { len - copied - position } else { position };
                    return Err(
                        Damage::distance(sequence.distance.div_ceil(2) as usize, room).into()
                    );
                }
                self.links.add(position, source, copied);
                position += copied;
            }
            text[position..].copy_from_slice(&literals[..section.trailing]);
        }
        if !payload.is_empty() {
            return Err(Damage::Payload.into());
        }
        let resolved = dispatch(
            #[inline(always)]
            || self.links.resolve(&mut data[start..]),
        );
        Ok(resolved.map_err(|position| Damage::Cycle { position: position as u64 })?)
    }
}

impl BlockDecoder for Decoder {
    fn start_segment(&mut self, _dictionary: Option<&Dictionary>) {}

    fn decode(&mut self, payload: &[u8], len: usize, data: &mut Buffer) -> Result<(), Fault> {
        match payload.split_first() {
            Some((&BOTH_WAYS, sections)) => self.decode_both_ways(sections, len, data),
            Some((&LEFT_ONLY, sections)) => {
                self.left_only.start_segment(None);
                self.left_only.decode_from(data.len(), sections, len, data)
            }
            other => {
                Err(Damage::field("the kind of an LZRR block", other.map_or(0, |(&kind, _)| kind))
                    .into())
            }
        }
    }
}
