//! Decoding: the loop that copies literals and matches.
#![allow(unsafe_code)]

use crate::block::sequences::{
    LEAD, LONG_MATCH, LONG_RUN, PADDING, Section, SectionReader, token_len, token_run,
};
use crate::block::{BlockDecoder, Fault};
use crate::buffer::Buffer;
use crate::copy::{OVERRUN, chunk, repeat_wide};
use crate::cpu::{dispatch, prefetch_at, rarely};
use crate::{Damage, Dictionary};

pub(crate) struct Decoder(SectionReader);

impl Decoder {
    pub fn new() -> Self {
        Self(SectionReader::default())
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
        while data.len() < end {
            let start = data.len();
            let section = self.0.read(&mut payload, end - start)?;
            data.try_spare(section.len + OVERRUN)?;
            let out = &mut data.with_spare(section.len + OVERRUN)[first..];
            dispatch(
                #[inline(always)]
                || execute(&section, out, start - first),
            )?;
            data.advance(section.len);
        }
        if payload.is_empty() { Ok(()) } else { Err(Damage::Payload.into()) }
    }
}

impl BlockDecoder for Decoder {
    fn start_segment(&mut self, _dictionary: Option<&Dictionary>) {
        self.0.start_segment();
    }

    fn decode(&mut self, payload: &[u8], len: usize, data: &mut Buffer) -> Result<(), Fault> {
        self.decode_from(0, payload, len, data)
    }
}

/// Writes `section` to `out[start..]`, which has [`OVERRUN`] bytes to spare.
#[inline(always)]
fn execute(section: &Section<'_>, out: &mut [u8], start: usize) -> Result<(), Damage> {
    const { assert!(PADDING >= 32 && OVERRUN >= 32 && LONG_MATCH <= 33) };
    assert!(out.len() >= start + section.len + OVERRUN);
    let base = out.as_mut_ptr();
    let (mut literal, mut long_run) = (section.literals.as_ptr(), section.long_runs.as_ptr());
    let mut long_lens = section.long_lens.iter();
    let (mut to, mut next_distance) = (base.wrapping_add(start), section.distances.as_ptr());

    for &token in section.tokens {
        // SAFETY: by the guarantees of `Section`, the runs lie within its literals with PADDING
        // after them; `long_run` moves once for each long run and has one entry more than that;
        // each token has a distance with LEAD more after it; and runs and matches end by
        // `start + section.len`, with OVERRUN bytes after that. No copy below goes further past
        // the end of its run or match. A match is copied only if its source is within `out`.
        unsafe {
            let is_long = usize::from(token_run(token) == LONG_RUN);
            let run = token_run(token) + (*long_run as usize & is_long.wrapping_neg());
            long_run = long_run.add(is_long);
            chunk::<16>(literal, to);
            let mut done = 16;
            while done < run {
                rarely();
                chunk::<32>(literal.add(done), to.add(done));
                done += 32;
            }
            (literal, to) = (literal.add(run), to.add(run));

            // Sequences average some eight bytes, which is near enough for a cache line.
            prefetch_at(to.wrapping_add(8 * LEAD).wrapping_sub(*next_distance.add(LEAD) as usize));
            let (distance, mut len) = (*next_distance as usize, token_len(token));
            next_distance = next_distance.add(1);
            let available = to.addr() - base.addr();
            if len < LONG_MATCH && (16..=available).contains(&distance) {
                let from = to.sub(distance);
                chunk::<16>(from, to);
                // A short match reads its first chunk again rather than touch another cache line.
                chunk::<16>(from.add((len - 1) & 16), to.add(16));
            } else {
                rarely();
                if !(1..=available).contains(&distance) {
                    return Err(Damage::distance(distance, available));
                }
                if len == LONG_MATCH {
                    len += long_lens.next().map_or(0, |&excess| excess as usize);
                }
                repeat_wide(to, distance, len);
            }
            to = to.add(len);
        }
    }
    let at = to.addr() - base.addr();
    let literals = &section.literals[..section.literals.len() - PADDING];
    out[at..][..section.trailing].copy_from_slice(&literals[literals.len() - section.trailing..]);
    Ok(())
}
