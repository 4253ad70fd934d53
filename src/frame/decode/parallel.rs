//! Decoding the segments of a frame on several threads, each straight into its part of a slice.

use std::sync::{Mutex, PoisonError};

use super::segment::SegmentDecoder;
use super::walk::FrameWalk;
use crate::Error;
use crate::frame::format::header::Header;
use crate::frame::format::records::ContentCrc;
use crate::util::threads::{lock, together};

/// Less input is done before a thread has started. But a fuzzer makes no more.
const MIN_INPUT_LEN: usize = if cfg!(fuzzing) { 1 } else { 64 << 10 };

/// What is left of the frame and of the slice, and the outcome of each segment that was taken.
struct WorkQueue<'a, 'b> {
    walk: &'b mut FrameWalk<'a>,
    out: &'b mut [u8],
    outcomes: Vec<Result<crc32fast::Hasher, Error>>,
    has_failed: bool,
}

/// Decodes segments for as long as their records are sound and they fit `out`, and returns their
/// length. The caller goes on alone from there, and so names what is wrong.
pub(super) fn decode_segments(
    walk: &mut FrameWalk<'_>,
    header: &Header,
    out: &mut [u8],
    content: &mut ContentCrc,
) -> Result<usize, Error> {
    let (len, wanted) = (out.len(), walk.options.threads);
    let most = header.content_size.unwrap_or(u64::MAX).min(len as u64) as usize;
    let threads =
        walk.budget.width_in_buffer(header, wanted).min(most.div_ceil(header.segment_len));
    if threads < 2 || walk.rest.len() < MIN_INPUT_LEN {
        return Ok(0);
    }
    walk.budget.jobs = threads;
    let queue = Mutex::new(WorkQueue { walk, out, outcomes: Vec::new(), has_failed: false });
    let take = || lock(&queue).take_segment(header);
    together(threads, || {
        let mut segment = SegmentDecoder::new(header.method);
        while let Some((index, mut walk, mut out)) = take() {
            let outcome = walk.decode_segment(header, &mut segment, &mut out, 0);
            let mut queue = lock(&queue);
            queue.has_failed |= outcome.is_err();
            queue.outcomes[index] = outcome.map(|_| segment.crc.clone());
        }
    });
    let WorkQueue { walk, out, outcomes, .. } =
        queue.into_inner().unwrap_or_else(PoisonError::into_inner);
    walk.budget.jobs = 1;
    outcomes.into_iter().try_for_each(|crc| crc.map(|crc| content.add_segment(&crc)))?;
    Ok(len - out.len())
}

impl<'a, 'b> WorkQueue<'a, 'b> {
    /// The number of the next segment, a walk that stands at its start, and its part of the slice.
    fn take_segment(&mut self, header: &Header) -> Option<(usize, FrameWalk<'a>, &'b mut [u8])> {
        let (mut after, mut len) = (self.walk.clone(), 0);
        while let Some((block, _)) = after.next_block(header, len).ok()? {
            len += block.header.plain_len;
        }
        if len == 0 || self.has_failed {
            return None;
        }
        let out = self.out.split_off_mut(..len)?;
        self.outcomes.push(Err(Error::WorkLost));
        Some((self.outcomes.len() - 1, std::mem::replace(self.walk, after), out))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{DecodeOptions, Options, compress};

    #[test]
    fn threads_take_the_segments_that_fit() {
        let noise = |index: u32| twox_hash::XxHash3_64::oneshot(&index.to_le_bytes()) as u8 % 32;
        let plain: Vec<u8> = (0..150_000).map(noise).collect();
        let frame = compress(&plain, &Options::default().segment_size(32 << 10).unwrap());
        let options = DecodeOptions::new().threads(2);
        for (room, taken) in [(150_000, 150_000), (149_999, 128 << 10)] {
            let (mut walk, mut out) = (FrameWalk::new(&options, &frame), vec![0; room]);
            let header = walk.next_frame().unwrap().unwrap();
            let len = decode_segments(&mut walk, &header, &mut out, &mut ContentCrc::default());
            assert!(len == Ok(taken) && out[..taken] == plain[..taken]);
        }
    }
}
