//! Decoding: the loop that copies literals and matches.
#![allow(unsafe_code)]

use core::hint::select_unpredictable;

use crate::block::sequences::{
    LONG_MATCH, LONG_RUN, PADDING, Section, SectionReader, token_len, token_run,
};
use crate::block::{BlockDecoder, Fault};
use crate::buffer::Buffer;
use crate::copy::{OVERRUN, chunk, repeat_wide};
use crate::cpu::{dispatch, prefetch, rarely};
use crate::{Damage, Dictionary};

/// Sequences by which the fetch of a match's source runs ahead of its copy.
const LEAD: usize = 12;

pub(crate) struct Decoder(SectionReader);

impl Decoder {
    pub fn new() -> Self {
        Self(SectionReader::new())
    }
}

impl BlockDecoder for Decoder {
    fn start_segment(&mut self, _dictionary: Option<&Dictionary>) {
        self.0.start_segment();
    }

    fn decode(&mut self, mut payload: &[u8], len: usize, data: &mut Buffer) -> Result<(), Fault> {
        let end = data.len() + len;
        while data.len() < end {
            let start = data.len();
            let section = self.0.read(&mut payload, end - start)?;
            data.try_spare(section.len + OVERRUN)?;
            let out = data.with_spare(section.len + OVERRUN);
            dispatch(
                #[inline(always)]
                || execute(&section, out, start),
            )?;
            data.advance(section.len);
        }
        if payload.is_empty() { Ok(()) } else { Err(Damage::Payload.into()) }
    }
}

/// Writes `section` to `out[start..]`, which has [`OVERRUN`] bytes to spare.
#[inline(always)]
fn execute(section: &Section<'_>, out: &mut [u8], start: usize) -> Result<(), Damage> {
    const { assert!(PADDING >= 16 && OVERRUN >= 32 && LONG_MATCH <= 33) };
    assert!(out.len() >= start + section.len + OVERRUN);
    let base = out.as_mut_ptr();
    let (mut literal, mut long_run) = (section.literals.as_ptr(), section.long_runs.as_ptr());
    let mut long_lens = section.long_lens.iter();
    let mut at = start;

    for (index, (&token, &distance)) in section.tokens.iter().zip(section.distances).enumerate() {
        // SAFETY: by the guarantees of `Section`, the runs lie within its literals with PADDING
        // after them, `long_run` moves once for each long run and has one entry more than that,
        // and runs and matches end by `start + section.len`, with OVERRUN bytes after it. No copy
        // below goes more than that past the end of its run or match. A match is copied only if
        // `1 <= distance <= at`, so its source is within `out`.
        unsafe {
            let is_long = token_run(token) == LONG_RUN;
            let run = token_run(token) + select_unpredictable(is_long, *long_run, 0) as usize;
            long_run = long_run.add(usize::from(is_long));
            chunk::<16>(literal, base.add(at));
            if run > 16 {
                rarely();
                (16..run)
                    .step_by(16)
                    .for_each(|done| chunk::<16>(literal.add(done), base.add(at + done)));
            }
            literal = literal.add(run);
            at += run;

            if let Some(&later) = section.distances.get(index + LEAD) {
                prefetch(
                    core::slice::from_raw_parts(base, 0),
                    (at + 8 * LEAD).wrapping_sub(later as usize),
                );
            }
            let (distance, mut len, to) = (distance as usize, token_len(token), base.add(at));
            if distance.wrapping_sub(1) >= at {
                return Err(Damage::distance(distance, at));
            }
            if len < LONG_MATCH && distance >= 16 {
                let from = to.sub(distance);
                chunk::<16>(from, to);
                // A short match reads its first chunk again rather than touch another cache line.
                chunk::<16>(select_unpredictable(len > 16, from.add(16), from), to.add(16));
            } else {
                rarely();
                if len == LONG_MATCH {
                    len += long_lens.next().map_or(0, |&excess| excess as usize);
                }
                repeat_wide(to, distance, len);
            }
            at += len;
        }
    }
    let literals = &section.literals[..section.literals.len() - PADDING];
    out[at..][..section.trailing].copy_from_slice(&literals[literals.len() - section.trailing..]);
    Ok(())
}
