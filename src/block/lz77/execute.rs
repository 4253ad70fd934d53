//! The loop that copies literals and matches.
//!
//! Memory safety rests on this file alone. It adds up the sequences of a batch itself, so a faulty
//! batch gives wrong bytes or a panic at worst.
#![allow(unsafe_code)]

use super::corrections::correct;
use crate::Damage;
use crate::block::sequences::{Batch, SEQUENCES_AHEAD};
use crate::copy::{OVERRUN, chunk, repeat, repeat_wide};
use crate::cpu::{prefetch_at, rarely};

/// What counts as lying before the output.
#[derive(Default)]
pub(super) struct Outside<'a> {
    pub dictionary: &'a [u8],
    /// In a corrected block, those that have not been used yet.
    pub corrections: Option<&'a [u8]>,
}

/// Writes `batch` to `out[start..]`.
#[inline(always)]
pub(super) fn execute(
    batch: &Batch<'_>,
    outside: &mut Outside<'_>,
    out: &mut [u8],
    start: usize,
) -> Result<(), Damage> {
    let [runs, lens, distances] = batch.columns;
    let (run_sum, len_sum) = (sum(&runs[..batch.count]), sum(&lens[..batch.count]));
    assert!(run_sum + OVERRUN as u64 <= batch.literals.len() as u64);
    assert!(run_sum + len_sum <= out[start..].len() as u64);
    // The sequences that end too near the end of `out` are left to exact copies.
    let (mut wide, mut wide_end) = (batch.count, start + (run_sum + len_sum) as usize);
    while wide > 0 && wide_end + OVERRUN > out.len() {
        wide -= 1;
        wide_end -= runs[wide] as usize + lens[wide] as usize;
    }
    // SAFETY: all runs have OVERRUN bytes of literals after them, by the first assertion. The first
    // `wide` sequences end at `wide_end`, which has as many bytes of `out` after it.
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

/// Adding in 32 bits is twice as fast, and exact unless the values are very large.
#[inline(always)]
fn sum(values: &[u32]) -> u64 {
    let (wrapped, all_bits) = values
        .iter()
        .fold((0u32, 0), |(sum, bits), &value| (sum.wrapping_add(value), bits | value));
    assert!(values.len() <= u16::MAX.into());
    if u64::from(all_bits) * values.len() as u64 <= u32::MAX.into() {
        return wrapped.into();
    }
    values.iter().map(|&value| u64::from(value)).sum()
}

/// Writes the first `count` sequences of `batch`, and returns the literals after theirs.
///
/// # Safety
///
/// If there are any, they must end [`OVERRUN`] bytes or more before the end of `out`, and their runs
/// as far before the end of the literals.
#[inline(always)]
unsafe fn execute_wide<'a>(
    batch: &Batch<'a>,
    count: usize,
    outside: &mut Outside<'_>,
    out: &mut [u8],
    start: usize,
) -> Result<&'a [u8], Damage> {
    const { assert!(OVERRUN >= 32) };
    let [runs, lens, distances] = batch.columns.map(|column| &column[..count + SEQUENCES_AHEAD]);
    let (base, mut literal, mut at) = (out.as_mut_ptr(), batch.literals.as_ptr(), start);

    // Most sources are far back and out of the cache, so each is asked for SEQUENCES_AHEAD sequences early.
    let mut ahead = start as u32;
    let mut fetch = |index: usize| {
        ahead = ahead.wrapping_add(runs[index]);
        prefetch_at(base.wrapping_add(ahead.wrapping_sub(distances[index]) as usize));
        ahead = ahead.wrapping_add(lens[index]);
    };
    (0..SEQUENCES_AHEAD.min(count)).for_each(&mut fetch);

    let next_room = base.wrapping_add(batch.len);
    for later in SEQUENCES_AHEAD..runs.len() {
        fetch(later);
        // The room for the next batch is cold too, and clearing it would be nothing but waiting.
        prefetch_at(next_room.wrapping_add(at));
        let [run, len, distance] =
            [runs, lens, distances].map(|column| column[later - SEQUENCES_AHEAD] as usize);
        // SAFETY: the caller vouches for OVERRUN bytes after the last run in the literals, and after
        // the last match in `out`. No copy below goes further past the end of its run or match. A
        // match is copied only if its source is within `out`: where `Outside` leaves a rest, that
        // has its source at the start of `out`.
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
