//! Decoding: the loop that copies literals and matches.
#![allow(unsafe_code)]

use crate::block::sequences::{Batch, LEAD, PADDING, SectionReader};
use crate::block::{BlockDecoder, Fault};
use crate::buffer::Buffer;
use crate::copy::{OVERRUN, chunk, repeat_wide};
use crate::cpu::{dispatch, prefetch_at, rarely};
use crate::{Damage, Dictionary};

pub(crate) struct Decoder {
    sections: SectionReader,
    /// It is read where it lies, so that a short frame does not pay for a long dictionary.
    dictionary: Option<Dictionary>,
}

impl Decoder {
    pub fn new() -> Self {
        Self { sections: SectionReader::default(), dictionary: None }
    }

    /// Decodes a payload whose history is `data[first..]`.
    pub fn decode_from(
        &mut self,
        first: usize,
        mut payload: &[u8],
        len: usize,
        data: &mut Buffer,
    ) -> Result<(), Fault> {
        let end = data.len() + len;
        let dictionary = self.dictionary.as_ref().map_or(&[][..], Dictionary::bytes);
        while data.len() < end {
            self.sections.read(&mut payload, end - data.len(), |batch| {
                let start = data.len();
                data.try_spare(batch.len + OVERRUN)?;
                let out = &mut data.with_spare(batch.len + OVERRUN)[first..];
                dispatch(
                    #[inline(always)]
                    || execute(batch, dictionary, out, start - first),
                )?;
                data.advance(batch.len);
                Ok(())
            })?;
        }
        if payload.is_empty() { Ok(()) } else { Err(Damage::Payload.into()) }
    }
}

impl BlockDecoder for Decoder {
    fn start_segment(&mut self, dictionary: Option<&Dictionary>) {
        self.sections.start_segment();
        self.dictionary = dictionary.cloned();
    }

    fn decode(&mut self, payload: &[u8], len: usize, data: &mut Buffer) -> Result<(), Fault> {
        self.decode_from(0, payload, len, data)
    }
}

/// Writes `batch` to `out[start..]`, which has [`OVERRUN`] bytes to spare. `dictionary` counts as
/// lying before `out`.
#[inline(always)]
fn execute(
    batch: &Batch<'_>,
    dictionary: &[u8],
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
                let Some(source) = (dictionary.len() + at).checked_sub(distance) else {
                    return Err(Damage::distance(distance, dictionary.len() + at));
                };
                copy_from_dictionary(&dictionary[source..], base.add(at), distance, len);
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

/// Copies a match that starts with `source`, the end of the dictionary, and may go on in the output.
///
/// # Safety
///
/// The output must start `distance - source.len()` bytes before `to`, and go on for `len + OVERRUN`
/// bytes after it. `source` must not be empty.
#[inline(always)]
unsafe fn copy_from_dictionary(source: &[u8], to: *mut u8, distance: usize, len: usize) {
    // SAFETY: reads of the dictionary stay within `source`. What remains of the match has its source
    // at the start of the output. No write ends more than OVERRUN bytes after the match.
    unsafe {
        if len <= 32 && source.len() >= 32 {
            return chunk::<32>(source.as_ptr(), to);
        }
        let first = len.min(source.len());
        to.copy_from_nonoverlapping(source.as_ptr(), first);
        if first < len {
            repeat_wide(to.add(first), distance, len - first);
        }
    }
}
