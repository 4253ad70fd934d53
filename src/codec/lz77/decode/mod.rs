//! Decoding a payload: its escapes, and then its sections.

mod execute;
mod fields;

pub(crate) use fields::{Allowance, FieldsDecoder};

use alloc::boxed::Box;
use core::ops::Range;

use super::dictionary::corrections::CORRECTION_COUNT_ORDER;
use crate::codec::escape::{self, Escape};
use crate::codec::sequences::{InitialState, SectionForm, SectionReader};
use crate::codec::{BlockDecoder, BlockError, OutputBuffer};
use crate::options::Version;
use crate::util::bits::LsbReader;
use crate::util::buffer::Buffer;
use crate::{Damage, Dictionary};
use execute::{ExternalDictionary, execute};

pub(crate) struct Decoder {
    version: Version,
    pub sections: SectionReader,
    /// It is read where it lies, so that a short frame does not pay for a long dictionary.
    dictionary: Option<Dictionary>,
    /// Made by the first corrected block.
    corrections: Option<Box<(SectionReader, Buffer)>>,
}

impl Decoder {
    pub fn new(version: Version) -> Self {
        Self { version, sections: SectionReader::default(), dictionary: None, corrections: None }
    }

    /// Decodes a payload that starts from the initial state, and where `output` does.
    pub fn decode_alone(
        &mut self,
        payload: &[u8],
        output: &mut dyn OutputBuffer,
        len: usize,
    ) -> Result<(), BlockError> {
        self.sections.start_segment();
        let rest = read_sections(
            &mut self.sections,
            self.version,
            &mut ExternalDictionary::default(),
            payload,
            output,
            0..len,
        )?;
        if rest.is_empty() { Ok(()) } else { Err(Damage::Payload.into()) }
    }
}

impl BlockDecoder for Decoder {
    fn start_segment(&mut self, dictionary: Option<&Dictionary>) {
        if Dictionary::hold(&mut self.dictionary, dictionary) {
            self.sections.start = InitialState::of(dictionary, self.version);
        }
        self.sections.start_segment();
    }

    fn decode(
        &mut self,
        mut payload: &[u8],
        output: &mut dyn OutputBuffer,
        bytes: Range<usize>,
    ) -> Result<(), BlockError> {
        let dictionary = self.dictionary.as_ref().map_or(&[][..], Dictionary::as_bytes);
        let mut external = ExternalDictionary { dictionary, corrections: None };
        if self.version > Version::One {
            if Escape::Restart.take(&mut payload) {
                self.sections.start_segment();
            }
            if Escape::Corrected.take(&mut payload) {
                let mut bits = LsbReader::new(payload);
                let count = bits.take_number(CORRECTION_COUNT_ORDER);
                if !(1..=bytes.len()).contains(&count) || dictionary.is_empty() {
                    return Err(Damage::field("the number of corrections", count).into());
                }
                let (sections, corrections) = &mut **self.corrections.get_or_insert_default();
                sections.start_segment();
                corrections.clear();
                payload = &payload[bits.end().ok_or(Damage::Payload)?..];
                payload = read_sections(
                    sections,
                    self.version,
                    &mut ExternalDictionary::default(),
                    payload,
                    corrections,
                    0..count,
                )?;
                corrections.advance(count);
                external.corrections = Some(corrections);
            }
        }
        let rest =
            read_sections(&mut self.sections, self.version, &mut external, payload, output, bytes)?;
        let is_used_up = rest.is_empty() && external.corrections.is_none_or(<[u8]>::is_empty);
        if is_used_up { Ok(()) } else { Err(Damage::Payload.into()) }
    }
}

/// Fills `bytes` of `output`, and returns the rest of `payload`.
fn read_sections<'a>(
    sections: &mut SectionReader,
    version: Version,
    external: &mut ExternalDictionary<'_, '_>,
    mut payload: &'a [u8],
    output: &mut dyn OutputBuffer,
    mut bytes: Range<usize>,
) -> Result<&'a [u8], BlockError> {
    while !bytes.is_empty() {
        let form = match version {
            Version::Two | Version::Three | Version::Four if Escape::Thinned.take(&mut payload) => {
                SectionForm::Thinned
            }
            Version::Two | Version::Three | Version::Four => {
                escape::refuse(payload).map(|()| SectionForm::Full)?
            }
            Version::One => SectionForm::Full,
        };
        sections.read(
            &mut payload,
            form,
            bytes.len(),
            #[inline(always)]
            |batch| {
                let (out, earlier) = output.with_earlier(bytes.start + batch.len)?;
                let dictionary = if earlier.is_empty() { external.dictionary } else { earlier };
                let mut before =
                    ExternalDictionary { dictionary, corrections: external.corrections };
                execute(batch, &mut before, out, bytes.start)?;
                external.corrections = before.corrections;
                bytes.start += batch.len;
                Ok(())
            },
        )?;
    }
    Ok(payload)
}
