//! Decoding: the loop that copies literals and matches.
#![allow(unsafe_code)]

use alloc::boxed::Box;
use core::ops::Range;

use super::corrections::{COUNT_ORDER, correct};
use crate::bits::LsbReader;
use crate::block::escape::{self, Kind};
use crate::block::sequences::{Batch, LEAD, PADDING, SectionReader, Start};
use crate::block::{BlockDecoder, Fault, Room};
use crate::buffer::Buffer;
use crate::copy::{OVERRUN, chunk, repeat, repeat_wide};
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

    /// Decodes a payload that starts from the initial state, and where `room` does.
    pub fn decode_alone(
        &mut self,
        payload: &[u8],
        room: &mut dyn Room,
        len: usize,
    ) -> Result<(), Fault> {
        self.sections.start_segment();
        let rest =
            read_sections(&mut self.sections, &mut Outside::default(), payload, room, 0..len)?;
        if rest.is_empty() { Ok(()) } else { Err(Damage::Payload.into()) }
    }
}

impl BlockDecoder for Decoder {
    fn start_segment(&mut self, dictionary: Option<&Dictionary>) {
        if Dictionary::hold(&mut self.dictionary, dictionary) {
            self.sections.start = Start::of(dictionary, self.version);
        }
        self.sections.start_segment();
    }

    fn decode(
        &mut self,
        mut payload: &[u8],
        room: &mut dyn Room,
        bytes: Range<usize>,
    ) -> Result<(), Fault> {
        let dictionary = self.dictionary.as_ref().map_or(&[][..], Dictionary::as_bytes);
        let mut outside = Outside { dictionary, corrections: None };
        if self.version == Version::Two {
            if Kind::Restart.take(&mut payload) {
                self.sections.start_segment();
            }
            if Kind::Corrected.take(&mut payload) {
                let mut bits = LsbReader::new(payload);
                let count = bits.take_number(COUNT_ORDER);
                if !(1..=bytes.len()).contains(&count) || dictionary.is_empty() {
                    return Err(Damage::field("the number of corrections", count).into());
                }
                let (sections, corrections) = &mut **self.corrections.get_or_insert_default();
                sections.start_segment();
                corrections.clear();
                payload = &payload[bits.end().ok_or(Damage::Payload)?..];
                payload = read_sections(
                    sections,
                    &mut Outside::default(),
                    payload,
                    corrections,
                    0..count,
                )?;
                corrections.advance(count);
                outside.corrections = Some(corrections);
            }
            escape::refuse(payload)?;
        }
        let rest = read_sections(&mut self.sections, &mut outside, payload, room, bytes)?;
        let is_used_up = rest.is_empty() && outside.corrections.is_none_or(<[u8]>::is_empty);
        if is_used_up { Ok(()) } else { Err(Damage::Payload.into()) }
    }
}

/// Fills `bytes` of `room`, and returns the rest of `payload`.
fn read_sections<'a>(
    sections: &mut SectionReader,
    outside: &mut Outside<'_>,
    mut payload: &'a [u8],
    room: &mut dyn Room,
    mut bytes: Range<usize>,
) -> Result<&'a [u8], Fault> {
    while !bytes.is_empty() {
        sections.read(&mut payload, bytes.len(), |batch| {
            let out = room.up_to(bytes.start + batch.len)?;
            dispatch(
                #[inline(always)]
                || execute(batch, outside, out, bytes.start),
            )?;
            bytes.start += batch.len;
            Ok(())
        })?;
    }
    Ok(payload)
}

/// Writes `batch` to `out[start..]`.
#[inline(always)]
fn execute(
    batch: &Batch<'_>,
    outside: &mut Outside<'_>,
    out: &mut [u8],
    start: usize,
) -> Result<(), Damage> {
    let [runs, lens, distances] = batch.columns;
    // The sequences that end too near the end of `out` are left to exact copies.
    let (mut wide, mut wide_end) = (batch.count, start + batch.len - batch.trailing.len());
    while wide > 0 && wide_end + OVERRUN > out.len() {
        wide -= 1;
        wide_end -= (runs[wide] + lens[wide]) as usize;
    }
    // SAFETY: by the guarantees of `Batch`, the first `wide` sequences end at `wide_end`.
    let mut literals = unsafe { execute_wide(batch, wide, outside, out, start) }?;
    let mut at = wide_end;
    for index in wide..batch.count {
        let [run, len, distance] = [runs, lens, distances].map(|column| column[index] as usize);
        out[at..at + run].copy_from_slice(&literals[..run]);
        (literals, at) = (&literals[run..], at + run);
        let copied = if distance > at || distance == 0 {
            outside.copy(&mut out[at..at + len], at, distance)?
        } else {
            0
        };
        if copied < len {
            repeat(out, at + copied, distance, len - copied);
        }
        at += len;
    }
    out[at..][..batch.trailing.len()].copy_from_slice(batch.trailing);
    Ok(())
}

/// Writes the first `count` sequences of `batch`, and returns the literals after theirs.
///
/// # Safety
///
/// If there are any, `out` must have [`OVERRUN`] bytes after their end.
#[inline(always)]
unsafe fn execute_wide<'a>(
    batch: &Batch<'a>,
    count: usize,
    outside: &mut Outside<'_>,
    out: &mut [u8],
    start: usize,
) -> Result<&'a [u8], Damage> {
    const { assert!(PADDING >= 32 && OVERRUN >= 32) };
    let [runs, lens, distances] = batch.columns.map(|column| &column[..count + LEAD]);
    let (base, mut literal, mut at) = (out.as_mut_ptr(), batch.literals.as_ptr(), start);

    // Most sources are far back and out of the cache, so each is asked for LEAD sequences early.
    let mut ahead = start as u32;
    let mut fetch = |index: usize| {
        ahead = ahead.wrapping_add(runs[index]);
        prefetch_at(base.wrapping_add(ahead.wrapping_sub(distances[index]) as usize));
        ahead = ahead.wrapping_add(lens[index]);
    };
    (0..LEAD.min(count)).for_each(&mut fetch);

    let next_room = base.wrapping_add(batch.len);
    for later in LEAD..runs.len() {
        fetch(later);
        // The room for the next batch is cold too, and clearing it would be nothing but waiting.
        prefetch_at(next_room.wrapping_add(at));
        let [run, len, distance] =
            [runs, lens, distances].map(|column| column[later - LEAD] as usize);
        // SAFETY: by the guarantees of `Batch`, the runs lie within its literals with PADDING after
        // them, and the caller vouches for OVERRUN bytes after the last match. No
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
                let copied = outside.copy_wide(
                    core::slice::from_raw_parts_mut(base.add(at), len + OVERRUN),
                    at,
                    distance,
                )?;
                if copied < len {
                    repeat_wide(base.add(at + copied), distance, len - copied);
                }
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
    Ok(&batch.literals[literal.addr() - batch.literals.as_ptr().addr()..])
}

impl Outside<'_> {
    /// Fills `out`, which lies at `at`, from `distance` bytes back for as long as that is in the
    /// dictionary. Returns how long that was; the rest has its source at the start of the output.
    #[inline(always)]
    fn copy(&mut self, out: &mut [u8], at: usize, distance: usize) -> Result<usize, Damage> {
        let source = self.source(at, distance)?;
        let len = out.len().min(source.len());
        out[..len].copy_from_slice(&source[..len]);
        if let Some(corrections) = &mut self.corrections {
            correct(&mut out[..len], corrections.split_off(..len).ok_or(Damage::Payload)?);
        }
        Ok(len)
    }

    /// The same where `out` ends with [`OVERRUN`] bytes of scratch.
    #[inline(always)]
    fn copy_wide(&mut self, out: &mut [u8], at: usize, distance: usize) -> Result<usize, Damage> {
        let len = out.len() - OVERRUN;
        match self.source(at, distance)?.first_chunk::<OVERRUN>() {
            Some(source) if len <= OVERRUN && self.corrections.is_none() => {
                out[..OVERRUN].copy_from_slice(source);
                Ok(len)
            }
            _ => self.copy(&mut out[..len], at, distance),
        }
    }

    #[inline(always)]
    fn source(&self, at: usize, distance: usize) -> Result<&[u8], Damage> {
        let available = self.dictionary.len() + at;
        let source = available.checked_sub(distance).and_then(|start| self.dictionary.get(start..));
        source.filter(|source| !source.is_empty()).ok_or(Damage::distance(distance, available))
    }
}
