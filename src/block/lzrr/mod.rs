//! Codec `lzrr`: the sequences of `lz77`, with matches that may also point right.
//!
//! Each block stands alone. Its distances are `2d - 1` for a source `d` bytes to the left and `2d`
//! for one to the right, so the entropy coder learns the direction with the rest.

#[cfg(feature = "lzrr")]
mod nearby;
#[cfg(feature = "lzrr")]
mod search;

use super::sequences::{self, Batch, MIN_MATCH, SectionReader};
use super::{BlockDecoder, Fault, lz77};
use crate::buffer::Buffer;
use crate::cpu::dispatch;
use crate::parse::links::{Links, Unresolved};
use crate::{Damage, Dictionary, Error};

/// The first byte of a payload: an `lz77` payload follows, or sections that point both ways.
const LEFT_ONLY: u8 = 0;
const BOTH_WAYS: u8 = 1;

pub(super) fn decoder_memory(len: u64, payload_len: u64) -> u64 {
    // A sequence takes two bits or more.
    Links::memory(len, (len / MIN_MATCH as u64).min(4 * payload_len))
        + 2 * sequences::decoder_memory(len)
}

/// The source of a match at `position`. It may lie outside the block.
#[inline(always)]
fn source_of(position: usize, distance: u32) -> usize {
    let step = distance.div_ceil(2) as usize;
    if distance.is_multiple_of(2) { position + step } else { position.wrapping_sub(step) }
}

#[cfg(feature = "lzrr")]
pub(super) use search::Encoder;

/// Without suffix arrays there are no right references to be found.
#[cfg(not(feature = "lzrr"))]
pub(super) struct Encoder(lz77::Encoder);

#[cfg(not(feature = "lzrr"))]
impl Encoder {
    pub fn new(level: crate::options::Level) -> Self {
        Self(lz77::Encoder::new(level))
    }
}

#[cfg(not(feature = "lzrr"))]
impl super::BlockEncoder for Encoder {
    fn start_segment(&mut self, _dictionary: Option<&Dictionary>) {}

    fn encode(
        &mut self,
        data: &[u8],
        _start: usize,
        out: &mut Buffer,
        halt: &crate::halt::Halt,
    ) -> Result<(), Error> {
        const PIECE_LEN: usize = 1 << 20;
        out.extend(&[LEFT_ONLY]);
        self.0.start_segment(None);
        for start in (0..data.len()).step_by(PIECE_LEN) {
            self.0.encode(&data[..data.len().min(start + PIECE_LEN)], start, out, halt)?;
        }
        Ok(())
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
            sections: SectionReader::default(),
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
        while data.len() < start + len {
            self.sections.read(&mut payload, start + len - data.len(), |batch| {
                // Memory is taken for what the payload really holds, not for what `len` claims.
                let position = data.len() - start;
                self.links.reserve(position + batch.len, batch.count)?;
                data.anticipate(batch.len, start + len);
                data.try_spare(batch.len)?;
                data.advance(batch.len);
                Ok(place(batch, &mut data[start..], position, len, &mut self.links)?)
            })?;
        }
        if !payload.is_empty() {
            return Err(Damage::Payload.into());
        }
        let resolved = dispatch(
            #[inline(always)]
            || self.links.resolve(&mut data[start..]),
        );
        resolved.map_err(|unresolved| match unresolved {
            Unresolved::Cycle(position) => Damage::Cycle { position: position as u64 }.into(),
            Unresolved::OutOfMemory => Error::OutOfMemory { requested: len as u64 / 16 }.into(),
        })
    }
}

/// Writes the literals of `batch` to `text[position..]` and notes its matches, which must lie within
/// a block of `len` bytes.
fn place(
    batch: &Batch<'_>,
    text: &mut [u8],
    mut position: usize,
    len: usize,
    links: &mut Links,
) -> Result<(), Damage> {
    let mut literals = batch.literals;
    for sequence in batch.sequences() {
        let (run, copied) = (sequence.run as usize, sequence.len as usize);
        // One short move is quicker than a call, and what it writes too far is written again.
        match text[position..].first_chunk_mut::<16>() {
            Some(chunk) if run <= 16 => chunk.copy_from_slice(&literals[..16]),
            _ => text[position..][..run].copy_from_slice(&literals[..run]),
        }
        (literals, position) = (&literals[run..], position + run);
        let source = source_of(position, sequence.distance);
        if sequence.distance == 0 || source > len - copied {
            let room = if sequence.distance % 2 == 0 { len - copied - position } else { position };
            return Err(Damage::distance(sequence.distance.div_ceil(2) as usize, room));
        }
        links.add(position, source, copied);
        position += copied;
    }
    text[position..].copy_from_slice(batch.trailing);
    Ok(())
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
