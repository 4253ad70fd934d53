//! What the encoder of every format does.

use crate::util::buffer::Buffer;
use crate::{Error, Intent};

/// The length of the input: as it was declared, and so far.
#[derive(Clone, Copy, Default)]
pub(crate) struct InputLen {
    pub declared: Option<u64>,
    pub taken: u64,
}

impl InputLen {
    /// Refuses more input than was declared, and at the finish less.
    pub fn check(self, intent: Intent) -> Result<(), Error> {
        match (self.declared, self.taken) {
            (Some(declared), actual)
                if actual > declared || (intent == Intent::Finish && actual < declared) =>
            {
                Err(Error::SizeMismatch { declared, actual })
            }
            _ => Ok(()),
        }
    }
}

/// One format's encoder. Each method appends to `out` what is ready.
pub(crate) trait Encode: Send + Sync {
    fn write(&mut self, input: &[u8], tally: InputLen, out: &mut Buffer);

    fn flush(&mut self, _out: &mut Buffer) {}

    fn finish(&mut self, tally: InputLen, out: &mut Buffer) -> Result<(), Error>;

    fn reset(&mut self);
}
