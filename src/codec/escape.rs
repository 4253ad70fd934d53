//! The special payloads of `lz77` and `lzrr` in version 2.
//!
//! They start with a byte that would be a section without literals or sequences, which is not
//! allowed. So an ordinary payload pays nothing for them. The next byte gives the kind.

use super::BlockError;

const ESCAPE: u8 = 0x21;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Escape {
    /// `lzrr`: sections whose copies point both ways.
    TwoSided = 1,
    /// `lzrr`: sections for the block read backwards.
    RightOnly = 2,
    /// The codes and distances go back to their initial state, and the payload goes on.
    Restart = 3,
    /// `lz77`: corrections for what is copied from the dictionary, and the payload goes on.
    Corrected = 4,
    /// The section after it may have thinned streams. This one can stand anywhere in a payload.
    Thinned = 5,
}

impl Escape {
    pub fn bytes(self) -> [u8; 2] {
        [ESCAPE, self as u8]
    }

    /// Takes this escape from the front of `payload`, and says whether it was there.
    pub fn take(self, payload: &mut &[u8]) -> bool {
        payload.strip_prefix(&self.bytes()).map(|rest| *payload = rest).is_some()
    }
}

/// Refuses an escape where all that are known have been taken.
pub(super) fn refuse(payload: &[u8]) -> Result<(), BlockError> {
    match *payload {
        [ESCAPE, kind, ..] => Err(BlockError::Unsupported("kind of block", kind.into())),
        _ => Ok(()),
    }
}
