//! The loop that copies literals and matches. With checked copies of the same width, `lz77` decodes
//! about 15% slower.
//!
//! Memory safety rests on this file alone. It adds up the sequences of a batch itself, so a faulty
//! batch gives wrong bytes or a panic at worst.
#![allow(unsafe_code)]

use crate::Damage;
use crate::codec::lz77::dictionary::corrections::correct;
use crate::codec::sequences::{Batch, SEQUENCES_AHEAD};
use crate::util::copy::{OVERRUN, copy_wide, repeat, repeat_wide};
use crate::util::cpu::{prefetch_at, rarely};

/// About the bytes that a batch writes.
const ROOM_AHEAD: usize = 16 << 10;

/// What counts as lying before the output.
#[derive(Default)]
pub(super) struct ExternalDictionary<'a, 'b> {
    /// Or the segment before, if the history slides.
    pub dictionary: &'b [u8],
    /// In a corrected block, those that have not been used yet.
    pub corrections: Option<&'a [u8]>,
}

/// Writes `batch` to `out[start..]`.
#[inline(always)]
pub(super) fn execute(
    batch: &Batch<'_>,
    external: &mut ExternalDictionary<'_, '_>,
    out: &mut [u8],
    start: usize,
) -> Result<(), Damage> {
    let (done, mut literals, mut at) = match batch.count {
        ..SEQUENCES_AHEAD => (0, batch.literals, start),
        _ => execute_most(batch, external, out, start)?,
    };
    let [runs, lens, distances] = batch.columns;
    let rest = runs[done..batch.count].iter().zip(&lens[done..]).zip(&distances[done..]);
    for ((&run, &len), &distance) in rest {
        let [run, len, distance] = [run as usize, len as usize, distance as usize];
        copy_start::<16>(literals, &mut out[at..], run);
        (literals, at) = (&literals[run..], at + run);
        let (before, after) = out.split_at_mut(at);
        let copied = if (1..=at).contains(&distance) {
            copy_start::<32>(&before[at - distance..], after, len.min(distance))
        } else {
            external.copy(after, len, at, distance)?
        };
        if copied < len {
            repeat(out, at + copied, distance, len - copied);
        }
        at += len;
    }
    copy_start::<16>(literals, &mut out[at..], batch.trailing);
    Ok(())
}

/// Copies `len` bytes, or `N` if those are more and both slices have them. Returns `len`.
#[inline(always)]
fn copy_start<const N: usize>(from: &[u8], to: &mut [u8], len: usize) -> usize {
    match (from.first_chunk::<N>(), to.first_chunk_mut()) {
        (Some(from), Some(to)) if len <= N => *to = *from,
        _ => to[..len].copy_from_slice(&from[..len]),
    }
    len
}

/// Writes the sequences that do not end too near the end of `out`. Returns their number, the
/// literals after theirs, and where they end.
#[inline(always)]
fn execute_most<'a>(
    batch: &Batch<'a>,
    external: &mut ExternalDictionary<'_, '_>,
    out: &mut [u8],
    start: usize,
) -> Result<(usize, &'a [u8], usize), Damage> {
    let [runs, lens, _] = batch.columns;
    let (run_sum, len_sum) = sums(&runs[..batch.count], &lens[..batch.count]);
    assert!(run_sum + OVERRUN as u64 <= batch.literals.len() as u64);
    assert!(run_sum + len_sum <= out[start..].len() as u64);
    let (mut count, mut end) = (batch.count, start + (run_sum + len_sum) as usize);
    while count > 0 && end + OVERRUN > out.len() {
        count -= 1;
        end -= runs[count] as usize + lens[count] as usize;
    }
    // SAFETY: all runs have OVERRUN bytes of literals after them, by the first assertion. The first
    // `count` sequences stop at `end`, which has as many bytes of `out` after it.
    let literals = unsafe { execute_wide(batch, count, external, out, start) }?;
    Ok((count, literals, end))
}

/// Adding in 32 bits is twice as fast, and exact unless the values are very large.
#[inline(always)]
fn sums(runs: &[u32], lens: &[u32]) -> (u64, u64) {
    let (mut run_sum, mut len_sum, mut all_bits) = (0u32, 0u32, 0);
    for (&run, &len) in runs.iter().zip(lens) {
        (run_sum, len_sum) = (run_sum.wrapping_add(run), len_sum.wrapping_add(len));
        all_bits |= run | len;
    }
    assert!(runs.len() == lens.len() && runs.len() <= u16::MAX.into());
    if u64::from(all_bits) * runs.len() as u64 <= u32::MAX.into() {
        return (run_sum.into(), len_sum.into());
    }
    let exact = |values: &[u32]| values.iter().map(|&value| u64::from(value)).sum();
    (exact(runs), exact(lens))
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
    external: &mut ExternalDictionary<'_, '_>,
    out: &mut [u8],
    start: usize,
) -> Result<&'a [u8], Damage> {
    let (base, mut literal, mut at) = (out.as_mut_ptr(), batch.literals.as_ptr(), start);
    let columns = batch.columns.map(|column| column[..count + SEQUENCES_AHEAD].as_ptr());
    // SAFETY: every call below has an index before `count + SEQUENCES_AHEAD`, which all columns have.
    let sequence = |index: usize| columns.map(|column| unsafe { column.add(index).read() });

    // Most sources are far back and out of the cache, so each is asked for SEQUENCES_AHEAD sequences early.
    let mut ahead = start as u32;
    let mut fetch = |[run, len, distance]: [u32; 3]| {
        ahead = ahead.wrapping_add(run);
        let source = base.wrapping_add(ahead.wrapping_sub(distance) as usize);
        // Half of the first chunks lie across two cache lines.
        prefetch_at(source);
        prefetch_at(source.wrapping_add(OVERRUN - 1));
        ahead = ahead.wrapping_add(len);
    };
    (0..SEQUENCES_AHEAD).for_each(|index| fetch(sequence(index)));

    for index in 0..count {
        fetch(sequence(index + SEQUENCES_AHEAD));
        // The room for the next batch is cold too, and clearing it would be nothing but waiting.
        prefetch_at(base.wrapping_add(at).wrapping_add(ROOM_AHEAD));
        let [run, len, distance] = sequence(index).map(|field| field as usize);
        // SAFETY: the caller vouches for OVERRUN bytes after the last run in the literals, and after
        // the last match in `out`. No copy below goes further past the end of its run or match. A
        // match is copied only if its source is within `out`: where `ExternalDictionary` leaves a rest, that
        // has its source at the start of `out`.
        unsafe {
            copy_wide::<16>(literal, base.add(at), run);
            (literal, at) = (literal.add(run), at + run);

            let Some(source) = at.checked_sub(distance) else {
                rarely();
                let copied = external.copy(
                    core::slice::from_raw_parts_mut(base.add(at), len + OVERRUN),
                    len,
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
                copy_wide::<OVERRUN>(base.add(source), base.add(at), len);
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

impl ExternalDictionary<'_, '_> {
    /// Fills `len` bytes of `out`, which lies at `at`, from `distance` bytes back for as long as that is
    /// in the dictionary. Returns how long that was; the rest has its source at the start of the output.
    #[inline(always)]
    fn copy(
        &mut self,
        out: &mut [u8],
        len: usize,
        at: usize,
        distance: usize,
    ) -> Result<usize, Damage> {
        let available = self.dictionary.len() + at;
        let start = available.checked_sub(distance).filter(|&start| start < self.dictionary.len());
        let source =
            &self.dictionary[start.ok_or_else(|| Damage::distance(distance, available))?..];
        let len = copy_start::<32>(source, out, len.min(source.len()));
        if let Some(corrections) = &mut self.corrections {
            correct(&mut out[..len], corrections.split_off(..len).ok_or(Damage::Payload)?);
        }
        Ok(len)
    }
}
