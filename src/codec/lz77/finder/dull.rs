//! Samples for data with few different bytes, such as flags, genotypes, masks and sparse tables.
//!
//! There, 16 bytes take so few values that none of them may make a sample, and a key of that length
//! leads anywhere. So a position is chosen by a hash of 128 bytes, and its key has 256.

use core::ops::Range;

use super::sampled::Sample;
use crate::util::cpu::{dispatch, equal_mask_64, ones};

/// Whether data is dull is decided anew for so many bytes.
pub(super) const STRETCH_LEN: usize = 2 << 10;
/// One position in 256 is a sample, but in a short period each may be.
pub(super) const MOST_SAMPLES: usize = 24;
const HASHED_LEN: usize = 128;
const KEY_LEN: usize = 256;
/// Data is dull if so many different bytes make up so many of 64. DNA is, and digits are not.
const DULL: (usize, u32) = (5, 56);

/// Judges the stretch at the start of `text` by three places, since most data has a run here and there.
#[inline(always)]
pub(super) fn is_dull(text: &[u8]) -> bool {
    (0..3).all(|third| text.get(third * STRETCH_LEN / 3..).is_some_and(starts_dull))
}

#[inline(always)]
fn starts_dull(text: &[u8]) -> bool {
    let Some(group) = text.first_chunk() else { return false };
    let cover = |covered: u64, _| {
        covered | equal_mask_64(group, group[covered.trailing_ones() as usize % 64])
    };
    (0..DULL.0).fold(0, cover).count_ones() >= DULL.1
}

/// Writes the samples of the first stretch of `positions` to `out`, and returns their number.
#[inline(never)]
pub(super) fn gather(text: &[u8], positions: Range<usize>, out: &mut [Sample]) -> usize {
    let end =
        positions.end.min(positions.start + STRETCH_LEN).min(text.len().saturating_sub(KEY_LEN));
    let Some(len @ 1..) = end.checked_sub(positions.start) else { return 0 };
    let bytes = &text[positions.start..end + HASHED_LEN];
    // A run is found by every parser.
    if bytes[1..] == bytes[..bytes.len() - 1] {
        return 0;
    }
    dispatch!(move {
        let [mut first, mut second] = [[0u8; STRETCH_LEN + 2 * HASHED_LEN]; 2];
        first[..bytes.len()].copy_from_slice(bytes);
        // Each pass joins two hashes into one of twice as many bytes.
        let (mut hashes, mut joined) = (&mut first, &mut second);
        for half in (0..HASHED_LEN.ilog2()).map(|pass| 1 << pass) {
            let pairs = hashes[..STRETCH_LEN + HASHED_LEN].iter().zip(&hashes[half..]);
            for (hash, (&early, &late)) in joined.iter_mut().zip(pairs) {
                *hash = (early ^ early >> 3).wrapping_mul(5).wrapping_add(late);
            }
            core::mem::swap(&mut hashes, &mut joined);
        }
        let mut count = 0;
        for (group, hashes) in hashes[..STRETCH_LEN].as_chunks().0.iter().enumerate() {
            for place in ones(equal_mask_64(hashes, 0xA7)).map(|place| 64 * group + place) {
                if place >= len || count == MOST_SAMPLES {
                    return count;
                }
                let position = positions.start + place;
                out[count] = Sample { position, key: key(&text[position..][..KEY_LEN]) };
                count += 1;
            }
        }
        count
    })
}

#[inline(always)]
fn key(bytes: &[u8]) -> u64 {
    let mix = |key: u64, word: &[u8; 8]| {
        (key.rotate_left(29) ^ u64::from_le_bytes(*word)).wrapping_mul(0x9E37_79B9_7F4A_7C15)
    };
    bytes.as_chunks().0.iter().fold(0, mix)
}
