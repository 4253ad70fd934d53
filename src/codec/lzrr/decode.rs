//! Decoding the three kinds of block.

use core::ops::Range;

use super::{LEFT_ONLY, TWO_SIDED, source_of};
use crate::codec::escape::Escape;
use crate::codec::sequences::{self, Batch, MIN_MATCH, SectionForm};
use crate::codec::{BlockDecoder, BlockError, OutputBuffer, Tail, lz77};
use crate::options::Version;
use crate::parse::links::{Links, Unresolved};
use crate::util::cpu::dispatch;
use crate::{Damage, Dictionary, Error};

pub(crate) fn decoder_memory(len: u64, payload_len: u64) -> u64 {
    // A two-sided section is never thinned, so a sequence takes two bits or more.
    Links::memory(len, (len / MIN_MATCH as u64).min(4 * payload_len))
        + sequences::decoder_memory(len)
}

pub(crate) struct Decoder {
    version: Version,
    one_sided: lz77::Decoder,
    links: Links,
}

impl Decoder {
    pub fn new(version: Version) -> Self {
        Self { version, one_sided: lz77::Decoder::new(version), links: Links::default() }
    }

    /// The block starts where `output` does.
    fn decode_two_sided(
        &mut self,
        mut payload: &[u8],
        output: &mut dyn OutputBuffer,
        len: usize,
    ) -> Result<(), BlockError> {
        self.one_sided.sections.start_segment();
        self.links.clear();
        let mut position = 0;
        while position < len {
            self.one_sided.sections.read(
                &mut payload,
                SectionForm::Full,
                len - position,
                |batch| {
                    let start = position;
                    position += batch.len;
                    self.links.reserve(position, batch.count)?;
                    Ok(place(
                        batch,
                        &mut output.up_to(position)?[..position],
                        start,
                        len,
                        &mut self.links,
                    )?)
                },
            )?;
        }
        if !payload.is_empty() {
            return Err(Damage::Payload.into());
        }
        let text = &mut output.up_to(len)?[..len];
        let resolved = dispatch!(self.links.resolve(text));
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
            let output =
                if sequence.distance % 2 == 0 { len - copied - position } else { position };
            return Err(Damage::distance(sequence.distance.div_ceil(2) as usize, output));
        }
        links.add(position, source, copied);
        position += copied;
    }
    text[position..].copy_from_slice(&literals[..batch.trailing]);
    Ok(())
}

impl BlockDecoder for Decoder {
    fn start_segment(&mut self, _dictionary: Option<&Dictionary>) {
        self.one_sided.start_segment(None);
    }

    fn decode(
        &mut self,
        mut payload: &[u8],
        output: &mut dyn OutputBuffer,
        bytes: Range<usize>,
    ) -> Result<(), BlockError> {
        let (alone, len) = (&mut Tail { output: &mut *output, start: bytes.start }, bytes.len());
        if self.version == Version::One {
            return match payload.split_first() {
                Some((&TWO_SIDED, sections)) => self.decode_two_sided(sections, alone, len),
                Some((&LEFT_ONLY, sections)) => self.one_sided.decode_alone(sections, alone, len),
                other => Err(Damage::field(
                    "the kind of an LZRR block",
                    other.map_or(0, |(&kind, _)| kind),
                )
                .into()),
            };
        }
        if Escape::TwoSided.take(&mut payload) {
            self.decode_two_sided(payload, alone, len)?;
        } else if Escape::RightOnly.take(&mut payload) {
            self.one_sided.decode_alone(payload, alone, len)?;
            let text = &mut alone.up_to(len)?[..len];
            dispatch!(text.reverse());
        } else {
            return self.one_sided.decode(payload, output, bytes);
        }
        self.one_sided.start_segment(None);
        Ok(())
    }
}
