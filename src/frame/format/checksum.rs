//! The check of a record of version 2.
//!
//! ```text
//! bit  31                         12 11      1    0
//!     | hash, XOR a dictionary's mark |  hash  | parity |
//! ```
//!
//! The parity bit catches any one flipped bit for certain, and the hash everything else by chance.
//! The hash is XXH3, since content can fool a CRC: records that end in their own CRC-32 all have the
//! same one, and when they do not compress they are the stored bytes too.

use twox_hash::XxHash3_64;

use super::bytes::RecordBytes;
use crate::{Damage, Dictionary};

const MARK_SHIFT: u32 = u32::BITS - Dictionary::MARK_BITS;

/// All that a check covers except the payload, and the check as it was read.
#[derive(Clone, Copy)]
pub(crate) struct Checksum {
    seed: u64,
    record_parity: u32,
    pub stored: u32,
    /// Whether this is the first record of a frame with a dictionary.
    pub is_marked: bool,
}

/// Where a record stands in its frame.
#[derive(Clone, Copy)]
pub(crate) struct Context {
    pub header_check: u32,
    pub previous: u32,
    pub content_len: u64,
}

impl Checksum {
    /// For the bytes of a `record` before its check, which stands at `place` or first in its frame.
    #[inline(always)]
    pub(crate) fn new(place: Option<Context>, record: &[u8]) -> Self {
        let seed = match place {
            Some(place) => hash_in_place(place, record),
            None => XxHash3_64::oneshot(record),
        };
        Self { seed, record_parity: parity(record), stored: 0, is_marked: false }
    }

    /// The check for `payload`, with the `mark` of a dictionary or 0.
    #[inline(always)]
    pub(crate) fn check(&self, payload: &[u8], mark: u32) -> u32 {
        let hash =
            (XxHash3_64::oneshot_with_seed(self.seed, payload) as u32 & !1) ^ mark << MARK_SHIFT;
        hash | (hash.count_ones() ^ self.record_parity ^ parity(payload)) & 1
    }

    /// Verifies the check, as far as that is possible without the dictionary, and returns the mark
    /// that this must have.
    #[inline(always)]
    pub fn verify(&self, part: &'static str, payload: &[u8]) -> Result<Option<u32>, Damage> {
        let unmarked = self.check(payload, 0);
        let mark = self.is_marked.then_some((self.stored ^ unmarked) >> MARK_SHIFT);
        let marking = mark.map_or(0, |mark| mark << MARK_SHIFT | mark.count_ones() & 1);
        Damage::check(part, self.stored, unmarked ^ marking).map(|()| mark)
    }
}

/// What comes before the record ties it to its place.
fn hash_in_place(place: Context, record: &[u8]) -> u64 {
    let mut covered = RecordBytes::EMPTY;
    covered.put_uint(place.header_check, 4);
    covered.put_uint(place.previous, 4);
    covered.put_uint(place.content_len, 8);
    covered.put(record);
    XxHash3_64::oneshot(&covered)
}

/// 1 if `bytes` hold an odd number of ones, else 0.
#[inline(always)]
fn parity(bytes: &[u8]) -> u32 {
    let (words, rest) = bytes.as_chunks();
    let rest = match bytes.last_chunk() {
        Some(&last) => u64::from_le_bytes(last).unbounded_shr(64 - 8 * rest.len() as u32),
        None => rest.iter().fold(0, |folded, &byte| folded ^ byte).into(),
    };
    words.iter().fold(rest, |folded, &word| folded ^ u64::from_ne_bytes(word)).count_ones() & 1
}
