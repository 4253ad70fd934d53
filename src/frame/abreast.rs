//! Decoding the segments of one frame on several threads, each straight into its part of a slice.
//!
//! This is only a quick way. On anything unusual it gives up, and the general way then names the fault.

use std::sync::Mutex;

use super::budget::Budget;
use super::header::Header;
use super::records::{ContentCrc, EndMark};
use super::scanner::{Block, Record, Scanner};
use super::segment::SegmentDecoder;
use super::unpack::MAX_BATCH_BLOCKS;
use crate::DecodeOptions;
use crate::threads::{lock, together};

/// A shorter frame is done before a thread has started.
const MIN_FRAME_LEN: usize = 64 << 10;

/// What is left of the frame and of the slice. A thread holds it while it takes a segment.
struct Remainder<'a> {
    scanner: Scanner,
    budget: Budget,
    input: &'a [u8],
    out: &'a mut [u8],
    end: Option<EndMark>,
    has_failed: bool,
    /// One for each segment that was taken, complete once that is decoded.
    crcs: Vec<crc32fast::Hasher>,
}

type SegmentBlocks<'a> = Vec<(Block, &'a [u8])>;

/// The length of the content, if `input` is exactly one sound frame and that fits `out`.
pub(super) fn decode(options: &DecodeOptions, mut input: &[u8], out: &mut [u8]) -> Option<usize> {
    if options.threads == 1 || input.len() < MIN_FRAME_LEN {
        return None;
    }
    let (mut scanner, budget) = (Scanner::new(0), Budget::new(options.limits));
    let Record::Header(header) = scanner.next(&mut input).ok()?? else { return None };
    header.admit(options, 0).and_then(|()| budget.admit_frame(&header)).ok()?;
    let threads =
        budget.width(&header, options.threads).min(out.len().div_ceil(header.segment_len));
    let expected_len = budget.expected_len(&header);

    let (end, has_failed, crcs) = Default::default();
    let remainder = Mutex::new(Remainder { scanner, budget, input, out, end, has_failed, crcs });
    together(threads, || {
        if work(&remainder, options, &header, expected_len).is_none() {
            lock(&remainder).has_failed = true;
        }
    });

    let Remainder { input, end, has_failed, crcs, .. } = remainder.into_inner().ok()?;
    let (end, mut content_crc) = (end?, ContentCrc::default());
    crcs.iter().for_each(|crc| content_crc.add_segment(crc));
    (!has_failed && input.is_empty() && content_crc.value() == end.content_crc)
        .then_some(end.content_len as usize)
}

fn work(
    remainder: &Mutex<Remainder<'_>>,
    options: &DecodeOptions,
    header: &Header,
    expected_len: usize,
) -> Option<()> {
    let (mut segment, mut blocks) = (SegmentDecoder::new(header.method), SegmentBlocks::new());
    segment.expected_len = expected_len;
    loop {
        let (index, mut out) = lock(remainder).take_segment(header.segment_len, &mut blocks)?;
        if blocks.is_empty() {
            return Some(());
        }
        segment.start_segment(options.dictionary_for(header.dictionary_id).ok()?);
        for (block, payload) in blocks.drain(..) {
            segment.decode_in_place(&block.header, &block.check, payload, &mut out).ok()?;
        }
        lock(remainder).crcs[index] = segment.crc.clone();
    }
}

impl<'a> Remainder<'a> {
    /// Adds the blocks of the next segment to `blocks`, and returns its number and its room.
    fn take_segment(
        &mut self,
        segment_len: usize,
        blocks: &mut SegmentBlocks<'a>,
    ) -> Option<(usize, &'a mut [u8])> {
        // It stays so if this returns early.
        if core::mem::replace(&mut self.has_failed, true) {
            return None;
        }
        let mut len = 0;
        while len < segment_len && self.end.is_none() {
            match self.scanner.next(&mut self.input).ok()?? {
                Record::Block(block)
                    if !block.keeps_history_filtered() && blocks.len() < MAX_BATCH_BLOCKS =>
                {
                    self.budget.admit_block(&block).ok()?;
                    blocks.push((block, self.input.split_off(..block.header.payload_len)?));
                    len += block.header.plain_len;
                }
                Record::End(mark) => self.end = Some(mark),
                _ => return None,
            }
        }
        let (index, out) = (self.crcs.len(), self.out.split_off_mut(..len)?);
        self.crcs.push(crc32fast::Hasher::new());
        self.has_failed = false;
        Some((index, out))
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
