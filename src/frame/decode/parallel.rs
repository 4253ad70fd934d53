//! Decoding the segments of a frame on several threads, each straight into its part of a slice.

use std::sync::{Mutex, PoisonError};

use super::budget::Sharing;
use super::segment::SegmentDecoder;
use super::walk::FrameWalk;
use crate::Error;
use crate::frame::format::header::Header;
use crate::frame::format::records::ContentCrc;
use crate::util::threads::{lock, together};

/// Less input is done before a thread has started. But a fuzzer makes no more.
const MIN_INPUT_LEN: usize = if cfg!(fuzzing) { 1 } else { 64 << 10 };

/// A segment that a thread has taken.
struct Taken<'a> {
    /// It stands at the segment's start.
    walk: FrameWalk<'a>,
    len: usize,
    outcome: Result<crc32fast::Hasher, Error>,
}

/// What is left of the frame and of the slice, and the segments that were taken.
struct WorkQueue<'a, 'b> {
    walk: &'b mut FrameWalk<'a>,
    out: &'b mut [u8],
    taken: Vec<Taken<'a>>,
    has_failed: bool,
}

/// Decodes segments for as long as they are sound and fit `out`, and returns their length. The caller
/// goes on alone from there, and so names what is wrong. The threads take the place of its `own` decoder.
pub(super) fn decode_segments(
    walk: &mut FrameWalk<'_>,
    header: &Header,
    own: &mut Option<SegmentDecoder>,
    out: &mut [u8],
    content: &mut ContentCrc,
) -> usize {
    let most = header.content_size.unwrap_or(u64::MAX).min(out.len() as u64) as usize;
    let (mut threads, mut len) = (walk.options.threads.min(most.div_ceil(header.segment_len)), 0);
    loop {
        let sharing = walk.budget.sharing_in_buffer(header, threads);
        if sharing.width < 2 || walk.rest.len() < MIN_INPUT_LEN {
            return len;
        }
        *own = None;
        threads = 0;
        for taken in decode_with(sharing, walk, header, &mut out[len..]) {
            match taken.outcome {
                Ok(crc) => content.add_segment(&crc),
                Err(error) => {
                    // Fewer threads have more memory each.
                    if matches!(error, Error::MemoryLimit { .. } | Error::OutOfMemory { .. }) {
                        threads = sharing.width / 2;
                    }
                    *walk = taken.walk;
                    break;
                }
            }
            len += taken.len;
        }
    }
}

fn decode_with<'a>(
    sharing: Sharing,
    walk: &mut FrameWalk<'a>,
    header: &Header,
    out: &mut [u8],
) -> Vec<Taken<'a>> {
    let queue = Mutex::new(WorkQueue { walk, out, taken: Vec::new(), has_failed: false });
    let take = || lock(&queue).take_segment(header);
    together(sharing.width, || {
        let mut segment = SegmentDecoder::new(header.method);
        while let Some((index, mut walk, mut out)) = take() {
            walk.ration = sharing.ration;
            let outcome = walk.decode_segment(header, &mut segment, &mut out, 0);
            let mut queue = lock(&queue);
            queue.has_failed |= outcome.is_err();
            queue.taken[index].outcome = outcome.map(|_| segment.crc.clone());
        }
    });
    queue.into_inner().unwrap_or_else(PoisonError::into_inner).taken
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
        let walk = std::mem::replace(self.walk, after);
        self.taken.push(Taken { walk: walk.clone(), len, outcome: Err(Error::WorkLost) });
        Some((self.taken.len() - 1, walk, out))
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
            let len = decode_segments(
                &mut walk,
                &header,
                &mut None,
                &mut out,
                &mut ContentCrc::default(),
            );
            assert!(len == taken && out[..taken] == plain[..taken]);
        }
    }
}
