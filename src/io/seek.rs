//! Seeking in the content of frames.

use std::io::{self, Read, Seek, SeekFrom};

use super::Reader;
use super::layout::{FrameLayout, locate};
use crate::FrameDecoder;

/// What a reader knows about its place in the stream.
#[derive(Default)]
pub(super) struct Place {
    /// The position in the content, less the reader's total out. Wraps.
    shift: u64,
    /// Made by the first seek.
    map: Option<Box<Map>>,
}

struct Map {
    /// Where the stream starts in the inner reader.
    origin: u64,
    /// The frames that have content, each with the position of its first byte.
    frames: Vec<(u64, FrameLayout)>,
    content_len: u64,
}

impl Map {
    /// The index of the frame and the number of the segment that hold `position`.
    fn find(&self, position: u64) -> Option<(usize, u64)> {
        let index = self.frames.partition_point(|&(first, _)| first <= position).checked_sub(1)?;
        let (first, frame) = &self.frames[index];
        (position < self.content_len)
            .then(|| (index, (position - first) / frame.header.segment_len as u64))
    }
}

/// Positions count bytes of content, over all frames. The stream starts where the inner reader
/// stood when this adapter got it.
///
/// The first seek reads the index, or without one walks the block headers. A read then decodes
/// from the start of its segment, and verifies every block on the way. The checksum over the whole
/// content cannot be verified for a frame that is entered in the middle.
///
/// ```
/// use std::io::{Cursor, Read, Seek, SeekFrom};
///
/// let frame = lzkit::compress(b"skip this, read that", &lzkit::Options::default().seekable());
/// let mut reader = lzkit::FrameReader::new(Cursor::new(frame));
/// reader.seek(SeekFrom::End(-9))?;
/// assert_eq!(std::io::read_to_string(reader)?, "read that");
/// # Ok::<(), std::io::Error>(())
/// ```
impl<R: Read + Seek, C> Seek for Reader<R, FrameDecoder<C>> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let current = self.stream_position()?;
        let map = match self.state.place.map.take() {
            Some(map) => map,
            None => Box::new(self.make_map()?),
        };
        let target = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::Current(step) => current.checked_add_signed(step),
            SeekFrom::End(step) => map.content_len.checked_add_signed(step),
        };
        let outcome = match target {
            Some(target) => self.go_to(&map, current, target).map(|()| target),
            None => Err(io::Error::new(
                io::ErrorKind::InvalidInput,
                "seek to before the start of the content",
            )),
        };
        self.state.place.map = Some(map);
        outcome
    }

    fn stream_position(&mut self) -> io::Result<u64> {
        Ok(self.state.total_out.wrapping_add(self.state.place.shift))
    }
}

impl<R: Read + Seek, C> Reader<R, FrameDecoder<C>> {
    /// Leaves the inner reader where it was.
    fn make_map(&mut self) -> io::Result<Map> {
        let resume_at = self.inner.stream_position()?;
        let origin = resume_at.saturating_sub(self.state.total_in + self.unread().len() as u64);
        let layouts = locate(&mut self.inner, origin, self.state.paced.transform.frames());
        self.inner.seek(SeekFrom::Start(resume_at))?;

        let mut map = Map { origin, frames: Vec::new(), content_len: 0 };
        for frame in layouts?.into_iter().filter(|frame| frame.content_len > 0) {
            let first = map.content_len;
            map.content_len = first.saturating_add(frame.content_len);
            map.frames.push((first, frame));
        }
        Ok(map)
    }

    fn go_to(&mut self, map: &Map, current: u64, target: u64) -> io::Result<()> {
        let state = &mut self.state;
        let decoder = &mut state.paced.transform;
        match map.find(target) {
            None => {
                decoder.leave();
                state.drop_buffered();
            }
            // Further on in the segment at hand: what is decoded already need not be decoded again.
            found if target >= current && found == map.find(current) && !decoder.has_failed() => {
                let held = (target - current).min(state.held.waiting().len() as u64);
                state.held.consume(held as usize);
                decoder.skip(target - current - held);
            }
            Some((index, segment)) => {
                let (first, frame) = &map.frames[index];
                let offset = frame.segments[segment as usize];
                let skip = (target - first) % frame.header.segment_len as u64;
                self.inner.seek(SeekFrom::Start(map.origin + offset))?;
                let entered =
                    decoder.enter_segment(frame.header, frame.start, segment, offset, skip);
                state.drop_buffered();
                entered?;
            }
        }
        state.place.shift = target.wrapping_sub(state.total_out);
        Ok(())
    }
}
