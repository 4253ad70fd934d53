//! Copying a match: the one place that knows how a source overlaps its own output.
#![allow(unsafe_code)]

use super::cpu::{keep_rolled, rarely};

/// Bytes past the end of a match that [`copy_wide`] and [`repeat_wide`] may overwrite.
pub(crate) const OVERRUN: usize = 32;

/// Fills `out[at..at + len]` from `distance` bytes back, as a byte-by-byte copy would.
pub(crate) fn repeat(out: &mut [u8], at: usize, distance: usize, len: usize) {
    let from = at - distance;
    let mut done = 0;
    while done < len {
        // What is written so far is a whole number of periods, so the run doubles each round.
        let run = (distance + done).min(len - done);
        out.copy_within(from..from + run, at + done);
        done += run;
    }
}

/// Moves `N` bytes; the two ranges may overlap.
///
/// # Safety
///
/// `from` must be valid for reading and `to` for writing `N` bytes.
#[inline(always)]
pub(crate) unsafe fn chunk<const N: usize>(from: *const u8, to: *mut u8) {
    // SAFETY: the caller vouches for both ranges, and byte arrays need no alignment.
    unsafe { to.cast::<[u8; N]>().write(from.cast::<[u8; N]>().read()) }
}

/// Moves `len` bytes, which mostly are `FIRST` or fewer. Those of the source must not be overwritten.
///
/// # Safety
///
/// `from` must be valid for reading and `to` for writing `len + OVERRUN` bytes.
#[inline(always)]
pub(crate) unsafe fn copy_wide<const FIRST: usize>(from: *const u8, to: *mut u8, len: usize) {
    const { assert!(FIRST <= OVERRUN) };
    // SAFETY: each chunk starts at 0 or before `len`, and has at most OVERRUN bytes.
    unsafe {
        chunk::<FIRST>(from, to);
        let mut done = FIRST;
        while done < len {
            rarely();
            keep_rolled();
            chunk::<OVERRUN>(from.add(done), to.add(done));
            done += OVERRUN;
        }
    }
}

/// [`repeat`] in wide steps.
///
/// # Safety
///
/// `distance` must be at least 1, and the bytes from `to - distance` to `to + len + OVERRUN` must
/// be initialised and valid for reading and writing.
#[inline(always)]
pub(crate) unsafe fn repeat_wide(to: *mut u8, distance: usize, len: usize) {
    /// Multiplying a period of `n` bytes by entry `n` repeats it through a word.
    const SPREAD: [u64; 8] = [
        0,
        0x0101_0101_0101_0101,
        0x0001_0001_0001_0001,
        0x0001_0000_0100_0001,
        1 << 32 | 1,
        1 << 40 | 1,
        1 << 48 | 1,
        1 << 56 | 1,
    ];
    /// The most whole periods that fit in a word, in bytes.
    const STEP: [u8; 8] = [0, 8, 8, 6, 8, 5, 6, 7];

    // A round writes two times 16 bytes, or four times 8.
    const { assert!(OVERRUN >= 32) };
    // SAFETY: each round starts less than `len` bytes after `to`, or at `to`, and touches at most
    // OVERRUN bytes from there; reads start no earlier than `to - distance`.
    unsafe {
        let from = to.sub(distance);
        let mut done = 0;
        if distance >= 16 {
            while done < len {
                keep_rolled();
                chunk::<16>(from.add(done), to.add(done));
                chunk::<16>(from.add(done + 16), to.add(done + 16));
                done += 32;
            }
        } else if distance >= 8 {
            // One period as two words that overlap. Storing them over and over loads nothing
            // that was just stored, which would stall.
            let head = from.cast::<[u8; 8]>().read();
            let tail = to.sub(8).cast::<[u8; 8]>().read();
            while done < len {
                keep_rolled();
                to.add(done).cast::<[u8; 8]>().write(head);
                to.add(done + distance - 8).cast::<[u8; 8]>().write(tail);
                done += distance;
            }
        } else {
            let word = u64::from_le_bytes(from.cast::<[u8; 8]>().read());
            let period = word & ((1 << (8 * distance)) - 1);
            let pattern = period.wrapping_mul(SPREAD[distance]).to_le_bytes();
            let step = usize::from(STEP[distance]);
            while done < len {
                keep_rolled();
                for _ in 0..4 {
                    to.add(done).cast::<[u8; 8]>().write(pattern);
                    done += step;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_copies_match_a_byte_loop() {
        const AT: usize = 40;
        for distance in 1..=AT {
            for len in 0..100 {
                let start: alloc::vec::Vec<u8> = (0..AT + len + OVERRUN).map(|n| n as u8).collect();
                let (mut expected, mut exact, mut wide) = (start.clone(), start.clone(), start);
                (AT..AT + len).for_each(|at| expected[at] = expected[at - distance]);
                repeat(&mut exact, AT, distance, len);
                // SAFETY: `wide` has `distance` bytes before AT and `len + OVERRUN` after it.
                unsafe { repeat_wide(wide.as_mut_ptr().add(AT), distance, len) };
                assert_eq!(exact, expected);
                assert_eq!(wide[..AT + len], expected[..AT + len]);
            }
        }
    }
}
