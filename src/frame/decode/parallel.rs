//! Decoding the segments of one frame on several threads, each straight into its part of a slice.
//!
//! This is only a quick way. On anything unusual it gives up, and the general way then names the fault.

use std::sync::Mutex;

use super::job::MAX_BATCH_BLOCKS;
use super::parser::Block;
use super::segment::SegmentDecoder;
use super::walk::{Admitted, BufferWalk};
use crate::DecodeOptions;
use crate::frame::format::header::Header;
use crate::frame::format::records::{ContentCrc, EndMark};
use crate::util::threads::{lock, together};

/// A shorter frame is done before a thread has started. But a fuzzer makes no others.
const MIN_FRAME_LEN: usize = if cfg!(fuzzing) { 1 } else { 64 << 10 };

/// What is left of the frame and of the slice. A thread holds it while it takes a segment, and any
/// failure removes it.
struct Remainder<'a> {
    walk: BufferWalk<'a>,
    out: &'a mut [u8],
    end: Option<EndMark>,
    /// One for each segment that was taken, complete once that is decoded.
    crcs: Vec<crc32fast::Hasher>,
}

type SegmentBlocks<'a> = Vec<(Block, &'a [u8])>;

/// The length of the content, if `input` has exactly one sound frame and that fits `out`.
pub(super) fn decode(options: &DecodeOptions, input: &[u8], out: &mut [u8]) -> Option<usize> {
    if options.threads == 1 || input.len() < MIN_FRAME_LEN {
        return None;
    }
    let mut walk = BufferWalk::new(options, input);
    let Admitted::Header(header) = walk.next().ok()?? else { return None };
    let threads =
        walk.budget.width(&header, options.threads).min(out.len().div_ceil(header.segment_len));
    let expected_len = walk.budget.expected_len(&header);

    let remainder = Mutex::new(Some(Remainder { walk, out, end: None, crcs: Vec::new() }));
    together(threads, || {
        if work(&remainder, options, &header, expected_len).is_none() {
            *lock(&remainder) = None;
        }
    });

    let Remainder { mut walk, end, crcs, .. } = remainder.into_inner().ok()??;
    let (end, mut content_crc) = (end?, ContentCrc::default());
    crcs.iter().for_each(|crc| content_crc.add_segment(crc));
    (matches!(walk.next(), Ok(None)) && content_crc.value() == end.content_crc)
        .then_some(end.content_len as usize)
}

fn work(
    remainder: &Mutex<Option<Remainder<'_>>>,
    options: &DecodeOptions,
    header: &Header,
    expected_len: usize,
) -> Option<()> {
    let (mut segment, mut blocks) = (SegmentDecoder::new(header.method), SegmentBlocks::new());
    segment.expected_len = expected_len;
    loop {
        let (index, mut out) = {
            // It is not put back after a failure, so no thread starts in the middle of a segment.
            let mut seat = lock(remainder);
            let mut held = seat.take()?;
            let taken = held.take_segment(header.segment_len, &mut blocks)?;
            *seat = Some(held);
            taken
        };
        if blocks.is_empty() {
            return Some(());
        }
        segment.start_segment(options.dictionary_for(header.dictionary_id).ok()?);
        for (block, payload) in blocks.drain(..) {
            segment.decode_in_place(&block.header, &block.check, payload, &mut out).ok()?;
        }
        lock(remainder).as_mut()?.crcs[index] = segment.crc.clone();
    }
}

impl<'a> Remainder<'a> {
    /// Adds the blocks of the next segment to `blocks`, and returns its number and its room.
    fn take_segment(
        &mut self,
        segment_len: usize,
        blocks: &mut SegmentBlocks<'a>,
    ) -> Option<(usize, &'a mut [u8])> {
        let mut len = 0;
        while len < segment_len && self.end.is_none() {
            match self.walk.next().ok()?? {
                Admitted::Block(block, payload)
                    if !block.keeps_history_filtered() && blocks.len() < MAX_BATCH_BLOCKS =>
                {
                    blocks.push((block, payload));
                    len += block.header.plain_len;
                }
                Admitted::End(mark) => self.end = Some(mark),
                _ => return None,
            }
        }
        self.crcs.push(crc32fast::Hasher::new());
        Some((self.crcs.len() - 1, self.out.split_off_mut(..len)?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Options, compress};

    #[test]
    fn it_takes_one_sound_frame_and_leaves_all_else() {
        let noise = |index: u32| twox_hash::XxHash3_64::oneshot(&index.to_le_bytes()) as u8 % 32;
        let plain: Vec<u8> = (0..150_000).map(noise).collect();
        let frame = compress(&plain, &Options::default().segment_size(32 << 10).unwrap());
        let (options, mut out) = (DecodeOptions::new().threads(2), vec![0; plain.len()]);
        assert_eq!(decode(&options, &frame, &mut out), Some(plain.len()));
        assert!(out == plain);

        let mut damaged = frame.clone();
        damaged[frame.len() - 100] ^= 1;
        for other in [damaged, [&frame[..], &[0]].concat(), compress(b"short", &Options::default())]
        {
            assert_eq!(decode(&options, &other, &mut out), None);
        }
        assert_eq!(decode(&DecodeOptions::new(), &frame, &mut out), None);
    }
}
