//! Finding a place to go on from, among bytes that may be anything.

use super::parser::RecordParser;
use crate::frame::format::bytes::{ByteReader, MAX_RECORD_LEN};
use crate::frame::format::header::{Header, MAGIC};
use crate::frame::format::records::{BlockOrEnd, Check, Place};
use crate::frame::format::v2;
use crate::options::Version;

/// Without marks, a segment's number has to be guessed. Damage seldom covers more segments than this.
const MOST_GUESSES: u64 = 16;
/// Only `lzrr` has longer payloads. Following them would let any stray bytes claim a segment of memory.
const MAX_GUESSED_PAYLOAD_LEN: usize = 1 << 20;

/// A record that can be read without those before it.
#[derive(Clone, Copy)]
pub(crate) enum Restart {
    Frame,
    Segment(Place),
}

/// The restart that `bytes` begin with: a frame, or the mark of a segment that starts `from` there on.
/// Unless the input ends with them, they are at least a record long.
#[inline]
pub(crate) fn restart_at(bytes: &[u8], from: Option<&Place>) -> Option<Restart> {
    if bytes.starts_with(&MAGIC) {
        return RecordParser::new(0).next(&mut { bytes }).is_ok().then_some(Restart::Frame);
    }
    let (from, &first) = from.zip(bytes.first())?;
    if !v2::starts_segment_mark(&from.header, first) {
        return None;
    }
    let place = v2::read_segment_mark(&from.header, &mut ByteReader::new(bytes)).ok()?;
    (place.content_len >= from.content_len).then_some(Restart::Segment(place))
}

/// Where the first restart lies among the first `len` of `bytes`.
pub(crate) fn first_restart(bytes: &[u8], len: usize, from: Option<&Place>) -> Option<usize> {
    (0..len.min(bytes.len())).find(|&start| restart_at(&bytes[start..], from).is_some())
}

/// Whether the segments of this frame can be found only by [`guess_segment`].
pub(super) fn needs_guessing(header: &Header) -> bool {
    matches!(header.method.version, Version::Two | Version::Three) && !header.slides
}

pub(super) enum Guess {
    /// A segment starts after this many bytes.
    Segment(usize, Place),
    /// This many bytes were hashed in vain.
    Wrong(u64),
    /// It takes this many bytes to tell.
    Short(usize),
}

/// Takes `bytes` for the last block of a segment, whose check the next segment's first block depends on.
/// `is_last` says that no bytes follow.
pub(super) fn guess_segment(bytes: &[u8], is_last: bool, from: &Place) -> Guess {
    let Place { header, content_len, .. } = *from;
    let block_at = |start: usize, place: &Place| {
        let mut reader = ByteReader::new(bytes.get(start..)?);
        match v2::read_next(place, &mut reader) {
            Ok(BlockOrEnd::Block(block, Check::OfPayload(checksum)))
                if block.payload_len <= MAX_GUESSED_PAYLOAD_LEN =>
            {
                let payload = start + reader.taken().len();
                Some((checksum, payload..payload + block.payload_len))
            }
            _ => None,
        }
    };
    let is_short = |end: usize| bytes.len() < end + MAX_RECORD_LEN && !is_last;
    let anywhere = Place::after(header);
    let Some((previous, before)) = block_at(0, &anywhere) else { return Guess::Wrong(0) };
    if is_short(before.end) {
        return Guess::Short(before.end + MAX_RECORD_LEN);
    }
    let Some((_, payload)) = block_at(before.end, &anywhere) else { return Guess::Wrong(0) };
    if is_short(payload.end) {
        return Guess::Short(payload.end + MAX_RECORD_LEN);
    }
    // A third record in a row rules out nearly all stray bytes, before anything is hashed.
    let goes_on = match bytes.get(payload.end..) {
        Some([]) => true,
        Some(&[first, ..]) => {
            !v2::starts_block(first) || block_at(payload.end, &anywhere).is_some()
        }
        None => false,
    };
    if !goes_on {
        return Guess::Wrong(0);
    }
    let (segment_len, previous) = (header.segment_len as u64, previous.stored);
    let numbers = (content_len.div_ceil(segment_len)..).take(MOST_GUESSES as usize);
    let is_right = |place: &Place| {
        block_at(before.end, place)
            .is_some_and(|(checksum, _)| checksum.verify("block", &bytes[payload.clone()]).is_ok())
    };
    let found = numbers
        .map(|number| Place { header, content_len: number.saturating_mul(segment_len), previous })
        .find(is_right);
    found.map_or(Guess::Wrong(MOST_GUESSES * payload.len() as u64), |place| {
        Guess::Segment(before.end, place)
    })
}
