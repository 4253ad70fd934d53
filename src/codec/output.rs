//! Where a block decoder writes.

use alloc::vec::Vec;
use core::ops::Range;

use crate::Error;
use crate::util::buffer::Buffer;
use crate::util::copy::OVERRUN;

/// The history of a block, and room for the block behind it.
pub(crate) trait OutputBuffer {
    /// The bytes up to `end`. If it can, it gives [`OVERRUN`] more as scratch, which is quicker.
    ///
    /// Decoders ask as they go, so that memory follows what a payload holds and not what it claims.
    fn up_to(&mut self, end: usize) -> Result<&mut [u8], Error>;

    /// The same, and what a history that slides still holds of the segment before.
    #[inline]
    fn with_earlier(&mut self, end: usize) -> Result<(&mut [u8], &[u8]), Error> {
        Ok((self.up_to(end)?, &[]))
    }
}

/// The buffer's length stays as it is.
impl OutputBuffer for Buffer {
    #[inline]
    fn up_to(&mut self, end: usize) -> Result<&mut [u8], Error> {
        let more = (end + OVERRUN).saturating_sub(self.len());
        self.try_spare(more)?;
        Ok(self.with_spare(more))
    }
}

impl OutputBuffer for &mut [u8] {
    #[inline]
    fn up_to(&mut self, end: usize) -> Result<&mut [u8], Error> {
        if end > self.len() {
            return Err(Error::OutputTooSmall { needed: end as u64, available: self.len() as u64 });
        }
        Ok(self)
    }
}

/// The vector's length may grow beyond `end`, but never its capacity for the sake of scratch alone.
impl OutputBuffer for Vec<u8> {
    #[inline]
    fn up_to(&mut self, end: usize) -> Result<&mut [u8], Error> {
        if end > self.capacity() {
            self.try_reserve(end + OVERRUN - self.len())
                .map_err(|_| Error::OutOfMemory { requested: end as u64 })?;
        }
        self.resize(self.len().max(self.capacity().min(end + OVERRUN)), 0);
        Ok(self)
    }
}

/// An output from `start` on.
pub(crate) struct Tail<'a> {
    pub output: &'a mut dyn OutputBuffer,
    pub start: usize,
}

impl OutputBuffer for Tail<'_> {
    #[inline]
    fn up_to(&mut self, end: usize) -> Result<&mut [u8], Error> {
        Ok(&mut self.output.up_to(self.start + end)?[self.start..])
    }
}

/// An output from `start` on, which has the end of the segment before at `earlier`. That lies before
/// `start`, or further on than the block and its scratch reach.
pub(crate) struct Sliding<'a> {
    pub output: &'a mut dyn OutputBuffer,
    pub start: usize,
    pub earlier: Range<usize>,
}

impl OutputBuffer for Sliding<'_> {
    fn up_to(&mut self, end: usize) -> Result<&mut [u8], Error> {
        Ok(self.with_earlier(end)?.0)
    }

    fn with_earlier(&mut self, end: usize) -> Result<(&mut [u8], &[u8]), Error> {
        let (start, earlier) = (self.start, self.earlier.clone());
        let all = self.output.up_to(earlier.end.max(start + end))?;
        Ok(if earlier.end <= start {
            let (before, own) = all.split_at_mut(start);
            (own, &before[earlier])
        } else {
            let (own, after) = all.split_at_mut(earlier.start);
            (&mut own[start..], &after[..earlier.len()])
        })
    }
}
