//! Decoding one block. A loop of wide copies does most of it, and an exact one the ends and the rare cases.
#![allow(unsafe_code)]

use crate::Damage;
use crate::raw::lz4::{LONG, MIN_MATCH};
use crate::util::copy::{OVERRUN, chunk, copy_wide, repeat, repeat_wide};
use crate::util::cpu::dispatch;

/// What the wide loop needs ahead of a sequence, on either side: a short run and a match of one copy.
const MARGIN: usize = 16 + 2 * OVERRUN;

/// Where the next sequence starts, in the block and in the output.
#[derive(Clone, Copy)]
pub(super) struct Position {
    pub read: usize,
    pub written: usize,
}

#[derive(PartialEq, Eq)]
pub(super) enum Stop {
    End,
    /// The next sequence needs an output of this length.
    NeedsRoom(usize),
    /// The block ends within a sequence, or after a match.
    Cut,
}

/// Decodes from `at` on, and moves that past each whole sequence. All of `out` before it is history, and
/// the rest may be used as scratch.
pub(super) fn decode(block: &[u8], out: &mut [u8], at: &mut Position) -> Result<Stop, Damage> {
    loop {
        let (start, all) = (*at, &mut *out);
        *at = dispatch!(move decode_wide(block, all, start));
        if let Some(stop) = decode_exactly(block, out, at)? {
            return Ok(stop);
        }
    }
}

/// A length from half a token, and the bytes at `read` if it goes on there.
#[inline(always)]
fn length(half: usize, block: &[u8], read: &mut usize) -> Option<usize> {
    let (mut len, mut goes_on) = (half, half == LONG);
    while goes_on {
        let byte = *block.get(*read)?;
        // The bound keeps sums of lengths and positions from wrapping, and is beyond any block.
        (len, *read, goes_on) =
            ((len + usize::from(byte)).min(isize::MAX as usize - 64), *read + 1, byte == u8::MAX);
    }
    Some(len)
}

/// Takes one sequence.
#[inline(always)]
fn decode_exactly(block: &[u8], out: &mut [u8], at: &mut Position) -> Result<Option<Stop>, Damage> {
    let (mut read, cut) = (at.read + 1, Ok(Some(Stop::Cut)));
    let Some(token) = block.get(at.read).copied().map(usize::from) else { return cut };
    let Some(literals) =
        length(token >> 4, block, &mut read).and_then(|run| block[read..].get(..run))
    else {
        return cut;
    };
    let (start, mut distance, mut len) = (at.written + literals.len(), 0, 0);
    read += literals.len();
    if read < block.len() {
        let Some(&field) = block[read..].first_chunk() else { return cut };
        (distance, read) = (u16::from_le_bytes(field).into(), read + 2);
        let Some(more) = length(token & LONG, block, &mut read) else { return cut };
        if !(1..=start).contains(&distance) {
            return Err(Damage::distance(distance, start));
        }
        len = MIN_MATCH + more;
    }
    if start.saturating_add(len) > out.len() {
        return Ok(Some(Stop::NeedsRoom(start.saturating_add(len))));
    }
    out[at.written..start].copy_from_slice(literals);
    repeat(out, start, distance, len);
    *at = Position { read, written: start + len };
    Ok((len == 0).then_some(Stop::End))
}

/// Takes sequences up to one that is near an end or is not valid.
#[inline(always)]
fn decode_wide(block: &[u8], out: &mut [u8], mut at: Position) -> Position {
    let (from, to) = (block.as_ptr(), out.as_mut_ptr());
    let (read_end, write_end) =
        (block.len().saturating_sub(MARGIN), out.len().saturating_sub(MARGIN));
    while at.read < read_end && at.written < write_end {
        // Short sequences make at most eight times their length, so one test covers both sides.
        let limit = read_end.min(at.read + 1 + (write_end - at.written - 1) / 8);
        // SAFETY: each short sequence starts before `read_end` and `write_end`, so both sides have MARGIN
        // bytes for its token, 16 bytes for its run, its distance, and 18 bytes for its match. A longer run
        // or match is first held against those ends, which leaves as many after it. A match is copied
        // only with a distance from 1 to its start.
        unsafe {
            let (mut input, mut output, limit) =
                (from.add(at.read), to.add(at.written), from.add(limit));
            let token = loop {
                let token = usize::from(*input);
                let (run, len) = (token >> 4, (token & LONG) + MIN_MATCH);
                if run == LONG {
                    break token;
                }
                let (start, distance) = (output.add(run), distance_at(input.add(1 + run)));
                chunk::<16>(input.add(1), output);
                if token & LONG == LONG || distance < len || distance > start.addr() - to.addr() {
                    break token;
                }
                chunk::<16>(start.sub(distance), start);
                chunk::<2>(start.sub(distance).add(16), start.add(16));
                (input, output) = (input.add(3 + run), start.add(len));
                if input >= limit {
                    break usize::MAX;
                }
            };
            at = Position { read: input.addr() - from.addr(), written: output.addr() - to.addr() };
            if token == usize::MAX {
                continue;
            }
            let (mut run, mut read) = (token >> 4, at.read + 1);
            if run == LONG {
                match length(run, block, &mut read) {
                    Some(len) if read + len < read_end && at.written + len < write_end => run = len,
                    _ => break,
                }
                copy_wide::<OVERRUN>(from.add(read), output, run);
            }
            let (start, distance) = (at.written + run, distance_at(from.add(read + run)));
            read += run + 2;
            let Some(len) = length(token & LONG, block, &mut read).map(|more| more + MIN_MATCH)
            else {
                break;
            };
            if distance == 0 || distance > start || len > write_end.saturating_sub(start) {
                break;
            }
            if len <= distance {
                copy_wide::<OVERRUN>(to.add(start - distance), to.add(start), len);
            } else {
                repeat_wide(to.add(start), distance, len);
            }
            at = Position { read, written: start + len };
        }
    }
    at
}

/// # Safety
///
/// `field` must be valid for reading two bytes.
#[inline(always)]
unsafe fn distance_at(field: *const u8) -> usize {
    // SAFETY: the caller vouches for them, and byte arrays need no alignment.
    u16::from_le_bytes(unsafe { field.cast::<[u8; 2]>().read() }).into()
}
