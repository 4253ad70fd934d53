//! Seeking in the content of frames.
//!
//! A seek first finds its destination, then moves the source there, and only then changes the
//! position and the decoder, in one step that cannot wait. So one that fails or is given up has moved
//! nothing but the source.

pub(super) mod state;
mod table;

use std::io::{self, SeekFrom};
use std::task::{Poll, Waker, ready};

use super::endpoint::{Seekable, uninterrupted};
use super::read::{ReadState, Reader};
use crate::util::buffer::Buffer;
use crate::{Error, FrameDecoder};
use state::{Cause, Destination, Navigator, Step};
use table::{EntryPoint, SeekTable, Segment};

/// Fetching this much for a record's head often brings the next one too.
const LEAST_FETCH: u64 = 512;
/// Reading through a payload of up to this length is quicker than a seek. While blocks stay that short,
/// as in a log, fetches double up to the second length.
const MOST_READ_THROUGH: u64 = 16 << 10;
const LONGEST_FETCH: u64 = 128 << 10;

/// After so many a task yields, although its I/O may always be ready.
const STEPS_PER_TURN: usize = 1024;

fn before_start() -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, "seek to before the start of the content")
}

fn would_block(error: &io::Error) -> bool {
    error.kind() == io::ErrorKind::WouldBlock
}

/// Whether the last call was a seek to the same target that had to wait.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Attempt {
    First,
    Repeated,
}

impl<R, C> Reader<R, FrameDecoder<C>> {
    /// How far the inner reader has to be read for the segment that holds the content at `position`.
    ///
    /// An inner reader that pays for each request, as one over HTTP does, can then fetch what a read
    /// needs at once, and no more. This does no I/O. It is `None` unless an earlier seek has read the
    /// index, or has walked past `position`.
    ///
    /// ```
    /// use std::io::{Cursor, Read, Seek, SeekFrom};
    /// use lzkit::{FrameReader, Options};
    ///
    /// let frame = lzkit::compress(&[7; 9000], &Options::default().segment_size(3000)?.seekable());
    /// let mut reader = FrameReader::new(Cursor::new(&frame));
    /// assert_eq!(reader.segment_end(4000), None);
    /// reader.seek(SeekFrom::Start(4000))?;
    /// let end = reader.segment_end(4000).unwrap() as usize;
    /// assert!(FrameReader::new(&frame[..end]).read_exact(&mut [0; 6000]).is_ok());
    /// assert!(FrameReader::new(&frame[..end - 1]).read_exact(&mut [0; 6000]).is_err());
    /// # Ok::<(), std::io::Error>(())
    /// ```
    pub fn segment_end(&self, position: u64) -> Option<u64> {
        let navigator = self.state.seeking.navigator.as_ref()?;
        Some(navigator.origin.saturating_add(navigator.table.segment_end(position)?))
    }

    /// How much content seeks have found in whole blocks. This does no I/O.
    ///
    /// A file that is still being written has no end, so `SeekFrom::End` fails with `UnexpectedEof`.
    /// This then says how much there is so far.
    ///
    /// ```
    /// use std::io::{Cursor, ErrorKind, Read, Seek, SeekFrom, Write};
    ///
    /// let mut writer = lzkit::FrameWriter::new(Vec::new());
    /// writer.write_all(b"not the last line\n").and_then(|()| writer.flush())?;
    /// let (mut reader, mut tail) = (lzkit::FrameReader::new(Cursor::new(writer.get_ref())), [0; 5]);
    /// assert_eq!(reader.seek(SeekFrom::End(-5)).unwrap_err().kind(), ErrorKind::UnexpectedEof);
    /// reader.seek(SeekFrom::Start(reader.known_len() - 5))?;
    /// reader.read_exact(&mut tail)?;
    /// assert_eq!(&tail, b"line\n");
    /// # Ok::<(), std::io::Error>(())
    /// ```
    pub fn known_len(&self) -> u64 {
        self.state.seeking.navigator.as_ref().map_or(0, |navigator| navigator.table.whole_len())
    }
}

impl<C> ReadState<FrameDecoder<C>> {
    pub fn position(&self) -> u64 {
        self.total_out.wrapping_add(self.seeking.shift)
    }

    /// After `Pending` or `WouldBlock`, a call with the same target goes on, and one with another
    /// starts anew.
    pub fn seek(&mut self, source: &mut impl Seekable, to: SeekFrom) -> Poll<io::Result<u64>> {
        if self.yielding.transform.core.options.recovers {
            let reason = "a reader that recovers cannot seek, since gaps have no length";
            return Poll::Ready(Err(io::Error::new(io::ErrorKind::Unsupported, reason)));
        }
        let attempt =
            if self.seeking.target == Some(to) { Attempt::Repeated } else { Attempt::First };
        let outcome = self.seek_on(source, to, attempt);
        let goes_on = match &outcome {
            Poll::Ready(outcome) => outcome.as_ref().is_err_and(would_block),
            Poll::Pending => true,
        };
        self.seeking.target = goes_on.then_some(to);
        outcome
    }

    fn seek_on(
        &mut self,
        source: &mut impl Seekable,
        to: SeekFrom,
        attempt: Attempt,
    ) -> Poll<io::Result<u64>> {
        let to = match to {
            SeekFrom::Current(step) => {
                SeekFrom::Start(self.position().checked_add_signed(step).ok_or_else(before_start)?)
            }
            other => other,
        };
        if let (Attempt::First, Some(navigator)) = (attempt, &mut self.seeking.navigator)
            && !matches!(navigator.step, Step::Fail(Cause::Source, _))
        {
            navigator.step = Step::Start;
        }
        if let SeekFrom::Start(target) = to
            && self.seeking.navigator.as_ref().is_none_or(|navigator| navigator.is_at_rest())
            && self.move_within_decoded(target)
        {
            return Poll::Ready(Ok(target));
        }
        let mut navigator = match self.seeking.navigator.take() {
            Some(navigator) => navigator,
            None => {
                let offset = ready!(uninterrupted(|| source.seek(SeekFrom::Current(0))))?;
                let table = SeekTable::new(&self.yielding.transform.core.options);
                Box::new(Navigator::new(offset.saturating_sub(self.taken()), table))
            }
        };
        let outcome = self.take_steps(&mut navigator, source, to, attempt);
        if matches!(navigator.step, Step::Start) {
            navigator.fetched = Buffer::default();
            self.yielding.transform.core.lend_memory(navigator.table.memory());
        }
        self.seeking.navigator = Some(navigator);
        outcome
    }

    /// All that was taken from the source for the decoder.
    fn taken(&self) -> u64 {
        self.total_in + self.input.waiting().len() as u64
    }

    /// Says whether `target` lies in the decoded part of the segment at hand, and goes there if so.
    fn move_within_decoded(&mut self, target: u64) -> bool {
        let decoder_position = self.position() + self.held.waiting().len() as u64;
        let is_within = self
            .yielding
            .transform
            .core
            .move_within_decoded(i128::from(target) - i128::from(decoder_position));
        if is_within {
            self.held.clear();
            self.forget_end();
            self.seeking.shift = target.wrapping_sub(self.total_out);
        }
        is_within
    }

    fn take_steps(
        &mut self,
        navigator: &mut Navigator,
        source: &mut impl Seekable,
        to: SeekFrom,
        attempt: Attempt,
    ) -> Poll<io::Result<u64>> {
        for _ in 0..if source.waker().is_some() { STEPS_PER_TURN } else { usize::MAX } {
            let moved = ready!(match navigator.step {
                Step::Arrive(destination) => self.arrive(navigator, source, destination),
                Step::Fail(..) => navigator.resume(source, self.taken()).map_ok(|()| None),
                _ => navigator.explore(source, to).map_ok(Some),
            });
            // The first `WouldBlock` is taken for a failure, so that a caller who gives up can read
            // on. One who tries again keeps what was gained.
            let may_wait = attempt == Attempt::Repeated || matches!(navigator.step, Step::Fail(..));
            if may_wait && moved.as_ref().is_err_and(would_block) {
                return Poll::Ready(moved.map(|_| 0));
            }
            navigator.step = match (std::mem::replace(&mut navigator.step, Step::Start), moved) {
                (_, Ok(Some(next))) => next,
                // The source fails for good, and its first error says most about why.
                (Step::Fail(Cause::Source, first), Err(_)) if !would_block(&first) => {
                    return Poll::Ready(Err(first));
                }
                (Step::Fail(_, error), Ok(None)) => return Poll::Ready(Err(error)),
                (_, Err(error)) => Step::Fail(Cause::Source, error),
                (_, Ok(None)) => return Poll::Ready(Ok(self.position())),
            };
        }
        source.waker().into_iter().for_each(Waker::wake_by_ref);
        Poll::Pending
    }

    /// Completes the seek, or returns the step that refuses it.
    fn arrive(
        &mut self,
        navigator: &mut Navigator,
        source: &mut impl Seekable,
        destination: Destination,
    ) -> Poll<io::Result<Option<Step>>> {
        let (Destination::Within(target) | Destination::Beyond(target)) = destination;
        let (current, decoder) = (self.position(), &self.yielding.transform.core);
        let [here, there] = [current, target].map(|position| navigator.table.find(position));
        // From 0, all is read as a new reader would, frames without content too.
        let there = there.filter(|_| target > 0);
        let segment = there.as_ref().unwrap_or(&Segment::FIRST);
        if there.is_some() && matches!(destination, Destination::Beyond(_)) {
            ready!(navigator.resume(source, self.taken()))?;
            navigator.shift = navigator.shift.wrapping_add(self.input.waiting().len() as u64);
            self.drop_buffered();
            self.yielding.transform.core.leave();
        } else if there.is_some()
            && target >= current
            && here.is_some_and(|here| here.position == segment.position)
            && decoder.can_go_on()
        {
            // Further on in the segment at hand: what is decoded already need not be decoded again.
            ready!(navigator.resume(source, self.taken()))?;
            let held = (target - current).min(self.held.waiting().len() as u64);
            self.yielding.transform.core.skip(target - current - held);
            self.held.consume(held as usize);
            self.forget_end();
        } else {
            if let EntryPoint::Segment { place, frame_start } = &segment.entry_point
                && let Err(error) = decoder.admit(&place.header, *frame_start)
            {
                return Poll::Ready(Ok(Some(Step::Fail(Cause::Target, error.into()))));
            }
            let offset = navigator.origin + segment.offset;
            ready!(navigator.move_source(source, SeekFrom::Start(offset)))?;
            self.drop_buffered();
            (navigator.shift, navigator.is_astray) = (offset.wrapping_sub(self.taken()), false);
            let (decoder, skip) = (&mut self.yielding.transform.core, target - segment.position);
            match segment.entry_point {
                EntryPoint::Frame => decoder.enter_frame(segment.offset, skip),
                EntryPoint::Segment { place, frame_start } => {
                    decoder.enter_segment(place, frame_start, segment.offset, skip)
                }
            }
        }
        self.seeking.shift = target.wrapping_sub(self.total_out);
        Poll::Ready(Ok(None))
    }
}

impl Navigator {
    fn new(origin: u64, table: SeekTable) -> Self {
        let fetched = Buffer::default();
        Self {
            origin,
            shift: origin,
            is_astray: false,
            table,
            step: Step::Start,
            fetched,
            fetched_at: 0,
            fetch_len: LEAST_FETCH,
        }
    }

    fn is_at_rest(&self) -> bool {
        !self.is_astray && matches!(self.step, Step::Start)
    }

    fn move_source(&mut self, source: &mut impl Seekable, to: SeekFrom) -> Poll<io::Result<u64>> {
        // After an error too, the source may be anywhere.
        self.is_astray = true;
        uninterrupted(|| source.seek(to))
    }

    /// Brings the source back to where the decoder reads, which has `taken` so much from it.
    fn resume(&mut self, source: &mut impl Seekable, taken: u64) -> Poll<io::Result<()>> {
        if self.is_astray {
            ready!(self.move_source(source, SeekFrom::Start(taken.wrapping_add(self.shift))))?;
            self.is_astray = false;
        }
        Poll::Ready(Ok(()))
    }

    /// Takes a step towards knowing where `to` lies, and returns the next. The errors are the source's.
    fn explore(&mut self, source: &mut impl Seekable, to: SeekFrom) -> Poll<io::Result<Step>> {
        let refuse = |error: Error| Step::Fail(Cause::Target, error.into());
        Poll::Ready(Ok(match self.step {
            Step::Start | Step::Arrive(_) | Step::Fail(..) => {
                self.covering(to).map_or(Step::MeasureLength, Step::Arrive)
            }
            Step::MeasureLength => {
                let end = ready!(self.move_source(source, SeekFrom::End(0)))?;
                self.table.set_stream_len(end.saturating_sub(self.origin));
                self.fetched.clear();
                Step::Consult
            }
            Step::Consult => match self.consult(to) {
                Ok(next) => next,
                // Right at a fault, the read names it; in a growing stream it may be gone by then.
                Err(_) if to == SeekFrom::Start(self.table.mapped()) => {
                    Step::Arrive(Destination::Within(self.table.mapped()))
                }
                Err(error) => Step::Fail(Cause::Target, error),
            },
            Step::MoveTo(ref range) => {
                let range = range.clone();
                ready!(self.move_source(source, SeekFrom::Start(self.origin + range.start)))?;
                let fetched_end = self.fetched_at + self.fetched.len() as u64;
                let is_near =
                    (self.fetched_at..fetched_end + MOST_READ_THROUGH).contains(&range.start);
                self.fetch_len = if is_near && !self.fetched.is_empty() {
                    (2 * self.fetch_len)
                        .min(self.table.spare_memory())
                        .clamp(LEAST_FETCH, LONGEST_FETCH)
                } else {
                    LEAST_FETCH
                };
                self.fetched.clear();
                self.fetched_at = range.start;
                Step::Fetch(range)
            }
            Step::Fetch(ref range) => {
                let (wanted, known) = (range.end - range.start, self.fetched.len() as u64);
                let more = (wanted.max(self.fetch_len) - known).try_into().unwrap_or(usize::MAX);
                let room = match self.fetched.try_spare(more) {
                    Ok(room) => room,
                    Err(error) => return Poll::Ready(Ok(refuse(error))),
                };
                let len = ready!(uninterrupted(|| source.read(room)))?;
                self.fetched.advance(len);
                match known + len as u64 {
                    known if known >= wanted => Step::Consult,
                    _ if len > 0 => Step::Fetch(range.clone()),
                    _ => refuse(Error::ended_at(range.start + known)),
                }
            }
        }))
    }

    fn covering(&self, to: SeekFrom) -> Option<Destination> {
        let SeekFrom::Start(target) = to else { return None };
        (target < self.table.mapped().max(1)).then_some(Destination::Within(target))
    }

    /// Feeds the table from what has been fetched, until it has an answer or needs more.
    fn consult(&mut self, to: SeekFrom) -> io::Result<Step> {
        loop {
            if let Some(within) = self.covering(to) {
                return Ok(Step::Arrive(within));
            }
            let Some(range) = self.table.request()? else { break };
            if range.start < self.fetched_at
                || range.end > self.fetched_at + self.fetched.len() as u64
            {
                return Ok(Step::MoveTo(range));
            }
            self.table.supply(&self.fetched[(range.start - self.fetched_at) as usize..])?;
        }
        let len = self.table.mapped();
        let target = match to {
            SeekFrom::Start(target) => target,
            SeekFrom::End(step) | SeekFrom::Current(step) => {
                len.checked_add_signed(step).ok_or_else(before_start)?
            }
        };
        Ok(Step::Arrive(if target < len {
            Destination::Within(target)
        } else {
            Destination::Beyond(target)
        }))
    }
}
