//! Decoding: the loop that copies literals and matches.
#![allow(unsafe_code)]

use alloc::boxed::Box;

use super::corrections::{COUNT_ORDER, correct};
use crate::bits::LsbReader;
use crate::block::escape::{self, Kind};
use crate::block::sequences::{Batch, LEAD, PADDING, SectionReader};
use crate::block::{BlockDecoder, Fault};
use crate::buffer::Buffer;
use crate::copy::{OVERRUN, chunk, repeat_wide};
use crate::cpu::{dispatch, prefetch_at, rarely};
use crate::options::Version;
use crate::{Damage, Dictionary};

/// What counts as lying before the output.
#[derive(Default)]
struct Outside<'a> {
    dictionary: &'a [u8],
    /// In a corrected block, those that have not been used yet.
    corrections: Option<&'a [u8]>,
}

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

    /// Decodes a payload that has no history, and starts from the initial state.
    pub fn decode_alone(
        &mut self,
        payload: &[u8],
        len: usize,
        data: &mut Buffer,
    ) -> Result<(), Fault> {
        self.sections.start_segment();
        let rest = read_sections(
            &mut self.sections,
            &mut Outside::default(),
            data.len(),
            payload,
            len,
            data,
        )?;
        if rest.is_empty() { Ok(()) } else { Err(Damage::Payload.into()) }
    }
}

impl BlockDecoder for Decoder {
    fn start_segment(&mut self, dictionary: Option<&Dictionary>) {
        self.sections.start_segment();
        self.dictionary = dictionary.cloned();
    }

    fn decode(&mut self, mut payload: &[u8], len: usize, data: &mut Buffer) -> Result<(), Fault> {
        let dictionary = self.dictionary.as_ref().map_or(&[][..], Dictionary::bytes);
        let mut outside = Outside { dictionary, corrections: None };
        if self.version == Version::Two {
            if Kind::Restart.take(&mut payload) {
                self.sections.start_segment();
            }
            if Kind::Corrected.take(&mut payload) {
                let mut bits = LsbReader::new(payload);
                let count = bits.take_number(COUNT_ORDER);
                if !(1..=len).contains(&count) || dictionary.is_empty() {
                    return Err(Damage::field("the number of corrections", count).into());
                }
                let (sections, corrections) = &mut **self.corrections.get_or_insert_default();
                sections.start_segment();
                corrections.clear();
                payload = &payload[bits.end().ok_or(Damage::Payload)?..];
                payload = read_sections(
                    sections,
                    &mut Outside::default(),
                    0,
                    payload,
                    count,
                    corrections,
                )?;
                outside.corrections = Some(corrections);
            }
            escape::refuse(payload)?;
        }
        let rest = read_sections(&mut self.sections, &mut outside, 0, payload, len, data)?;
        let is_used_up = rest.is_empty() && outside.corrections.is_none_or(<[u8]>::is_empty);
        if is_used_up { Ok(()) } else { Err(Damage::Payload.into()) }
    }
}

/// Appends `len` bytes to `data`, whose history starts at `first`. Returns the rest of `payload`.
fn read_sections<'a>(
    sections: &mut SectionReader,
    outside: &mut Outside<'_>,
    first: usize,
    mut payload: &'a [u8],
    len: usize,
    data: &mut Buffer,
) -> Result<&'a [u8], Fault> {
    let end = data.len() + len;
    while data.len() < end {
        sections.read(&mut payload, end - data.len(), |batch| {
            let start = data.len();
            data.try_spare(batch.len + OVERRUN)?;
            let out = &mut data.with_spare(batch.len + OVERRUN)[first..];
            dispatch(
                #[inline(always)]
                || execute(batch, outside, out, start - first),
            )?;
            data.advance(batch.len);
            Ok(())
        })?;
    }
    Ok(payload)
}

/// Writes `batch` to `out[start..]`, which has [`OVERRUN`] bytes to spare.
#[inline(always)]
fn execute(
    batch: &Batch<'_>,
    outside: &mut Outside<'_>,
    out: &mut [u8],
    start: usize,
) -> Result<(), Damage> {
    const { assert!(PADDING >= 32 && OVERRUN >= 32) };
    assert!(out.len() >= start + batch.len + OVERRUN);
    let [runs, lens, distances] = batch.columns.map(|column| &column[..batch.count + LEAD]);
    let (base, mut literal, mut at) = (out.as_mut_ptr(), batch.literals.as_ptr(), start);

    // Most sources are far back and out of the cache, so each is asked for LEAD sequences early.
    let mut ahead = start as u32;
    let mut fetch = |index: usize| {
        ahead = ahead.wrapping_add(runs[index]);
        prefetch_at(base.wrapping_add(ahead.wrapping_sub(distances[index]) as usize));
        ahead = ahead.wrapping_add(lens[index]);
    };
    (0..LEAD.min(batch.count)).for_each(&mut fetch);

    let next_room = base.wrapping_add(batch.len);
    for later in LEAD..runs.len() {
        fetch(later);
        // The room for the next batch is cold too, and clearing it would be nothing but waiting.
        prefetch_at(next_room.wrapping_add(at));
        let [run, len, distance] =
            [runs, lens, distances].map(|column| column[later - LEAD] as usize);
        // SAFETY: by the guarantees of `Batch`, the runs lie within its literals with PADDING after
        // them, and runs and matches end by `start + batch.len`, with OVERRUN bytes after that. No
        // copy below goes further past the end of its run or match. A match is copied only if its
        // source is within `out`.
        unsafe {
            chunk::<16>(literal, base.add(at));
            let mut done = 16;
            while done < run {
                rarely();
                chunk::<32>(literal.add(done), base.add(at + done));
                done += 32;
            }
            (literal, at) = (literal.add(run), at + run);

            let Some(source) = at.checked_sub(distance) else {
                rarely();
                outside.copy(base, at, distance, len)?;
                at += len;
                continue;
            };
            if len <= distance {
                chunk::<32>(base.add(source), base.add(at));
                let mut done = 32;
                while done < len {
                    rarely();
                    chunk::<32>(base.add(source + done), base.add(at + done));
                    done += 32;
                }
            } else {
                rarely();
                if distance == 0 {
                    return Err(Damage::distance(distance, at));
                }
                repeat_wide(base.add(at), distance, len);
            }
            at += len;
        }
    }
    out[at..][..batch.trailing.len()].copy_from_slice(batch.trailing);
    Ok(())
}

impl Outside<'_> {
    /// Copies a match that starts in the dictionary, and may go on in the output.
    ///
    /// # Safety
    ///
    /// `distance` must be greater than `at`, and `out` valid for `at + len + OVERRUN` bytes.
    #[inline(always)]
    unsafe fn copy(
        &mut self,
        out: *mut u8,
        at: usize,
        distance: usize,
        len: usize,
    ) -> Result<(), Damage> {
        let available = self.dictionary.len() + at;
        let source = &self.dictionary
            [available.checked_sub(distance).ok_or(Damage::distance(distance, available))?..];
        let first = len.min(source.len());
        // SAFETY: reads of the dictionary stay within `source`. What remains of the match has its
        // source at the start of the output. No write ends more than OVERRUN bytes after the match.
        unsafe {
            let to = out.add(at);
            if len <= 32 && source.len() >= 32 {
                chunk::<32>(source.as_ptr(), to);
            } else {
                to.copy_from_nonoverlapping(source.as_ptr(), first);
            }
            if let Some(corrections) = &mut self.corrections {
                let used = corrections.split_off(..first).ok_or(Damage::Payload)?;
                correct(core::slice::from_raw_parts_mut(to, first), used);
            }
            if first < len {
                repeat_wide(to.add(first), distance, len - first);
            }
        }
        Ok(())
    }
}
