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

use super::fields::RecordBytes;
use crate::{Damage, Dictionary};

const MARK_SHIFT: u32 = u32::BITS - Dictionary::MARK_BITS;

/// All that a check covers except the payload, and the check as it was read.
#[derive(Clone, Copy)]
pub(crate) struct Seal {
    seed: u64,
    record_parity: u32,
    pub stored: u32,
    /// Whether this is the first record of a frame with a dictionary.
    pub is_marked: bool,
}

impl Seal {
    /// For the bytes of a `record` before its check. The `context` says where in its frame it stands.
    pub(super) fn new(context: RecordBytes, record: &[u8]) -> Self {
        let mut covered = context;
        covered.put(record);
        let seed = XxHash3_64::oneshot(&covered);
        Self { seed, record_parity: parity(record), stored: 0, is_marked: false }
    }

    /// The check for `payload`, with the `mark` of a dictionary or 0.
    pub(super) fn check(&self, payload: &[u8], mark: u32) -> u32 {
        let hash =
            (XxHash3_64::oneshot_with_seed(self.seed, payload) as u32 & !1) ^ mark << MARK_SHIFT;
        hash | (hash.count_ones() ^ self.record_parity ^ parity(payload)) & 1
    }

    /// Verifies the check, as far as that is possible without the dictionary, and returns the mark
    /// that this must have.
    pub fn open(&self, part: &'static str, payload: &[u8]) -> Result<Option<u32>, Damage> {
        let unmarked = self.check(payload, 0);
        let mark = self.is_marked.then_some((self.stored ^ unmarked) >> MARK_SHIFT);
        let marking = mark.map_or(0, |mark| mark << MARK_SHIFT | mark.count_ones() & 1);
        Damage::check(part, self.stored, unmarked ^ marking).map(|()| mark)
    }
}

/// 1 if `bytes` hold an odd number of ones, else 0.
fn parity(bytes: &[u8]) -> u32 {
    let (words, rest) = bytes.as_chunks();
    let folded = words.iter().fold(0, |folded, &word| folded ^ u64::from_ne_bytes(word));
    rest.iter().fold(folded, |folded, &byte| folded ^ u64::from(byte)).count_ones() & 1
}
