//! Seeking in the content of frames.

use std::io::{self, SeekFrom};
use std::task::{Poll, Waker, ready};

use super::atlas::{Atlas, Entrance};
use super::endpoint::{Seekable, uninterrupted};
use super::read::ReadState;
use super::seeking::{Destination, Errand, Map};
use crate::buffer::Buffer;
use crate::{Error, FrameDecoder};

/// Fetching this much for a record's head often brings the next one too.
const LEAST_FETCH: u64 = 512;

/// After so many a task yields, although its I/O may always be ready.
const ERRANDS_PER_TURN: usize = 1024;

fn before_start() -> io::Error {
    io::Error::new(io::ErrorKind::InvalidInput, "seek to before the start of the content")
}

impl<C> ReadState<FrameDecoder<C>> {
    pub fn position(&self) -> u64 {
        self.total_out.wrapping_add(self.seeking.shift)
    }

    /// After `Pending`, a call with the same target goes on, and one with another starts anew.
    pub fn seek(&mut self, source: &mut impl Seekable, to: SeekFrom) -> Poll<io::Result<u64>> {
        let is_new = self.seeking.target.replace(to) != Some(to);
        let outcome = self.seek_on(source, to, is_new);
        self.seeking.target = outcome.is_pending().then_some(to);
        outcome
    }

    fn seek_on(
        &mut self,
        source: &mut impl Seekable,
        to: SeekFrom,
        is_new: bool,
    ) -> Poll<io::Result<u64>> {
        let to = match to {
            SeekFrom::Current(_)
                if !is_new && self.seeking.map.as_ref().is_some_and(|map| map.has_aimed) =>
            {
                SeekFrom::Start(self.position())
            }
            SeekFrom::Current(step) => {
                SeekFrom::Start(self.position().checked_add_signed(step).ok_or_else(before_start)?)
            }
            other => other,
        };
        if let SeekFrom::Start(target) = to
            && !self.seeking.is_astray()
            && self.move_within_decoded(target)
        {
            return Poll::Ready(Ok(target));
        }
        let mut map = match self.seeking.map.take() {
            Some(map) => map,
            None => {
                let taken = self.total_in + self.input.waiting().len() as u64;
                let origin = ready!(source.seek(SeekFrom::Current(0)))?.saturating_sub(taken);
                let atlas = Atlas::new(&self.paced.transform.core.options);
                let (errand, fetched) = (Errand::None, Buffer::default());
                Box::new(Map {
                    origin,
                    atlas,
                    errand,
                    has_aimed: false,
                    resume_at: None,
                    fetched,
                    fetched_at: 0,
                })
            }
        };
        if is_new {
            (map.errand, map.has_aimed) = (Errand::None, false);
        }
        let outcome = self.run_errands(&mut map, source, to);
        if outcome.is_ready() {
            map.fetched = Buffer::default();
            self.paced.transform.core.lend_memory(map.atlas.memory());
        }
        self.seeking.map = Some(map);
        outcome
    }

    /// Says whether `target` lies in the decoded part of the segment at hand, and goes there if so.
    fn move_within_decoded(&mut self, target: u64) -> bool {
        let decoder_position = self.position() + self.held.waiting().len() as u64;
        let is_within = self
            .paced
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

    fn run_errands(
        &mut self,
        map: &mut Map,
        source: &mut impl Seekable,
        to: SeekFrom,
    ) -> Poll<io::Result<u64>> {
        for _ in 0..if source.waker().is_some() { ERRANDS_PER_TURN } else { usize::MAX } {
            if let Errand::Arrive(outcome) = &map.errand {
                let destination = outcome.as_ref().ok().copied();
                return self.arrive(map, source, destination);
            }
            map.errand = ready!(map.run_errand(source, to))
                .unwrap_or_else(|error| Errand::Arrive(Err(error)));
        }
        source.waker().into_iter().for_each(Waker::wake_by_ref);
        Poll::Pending
    }

    /// Sets the decoder and the inner reader to go on at `destination`, or without one as before.
    fn arrive(
        &mut self,
        map: &mut Map,
        source: &mut impl Seekable,
        destination: Option<Destination>,
    ) -> Poll<io::Result<u64>> {
        if let Some(destination) = destination
            && !map.has_aimed
        {
            if let Err(error) = self.aim(map, destination) {
                map.errand = Errand::Arrive(Err(error.into()));
            }
            map.has_aimed = true;
        }
        if let Some(offset) = map.resume_at {
            ready!(source.seek(SeekFrom::Start(offset)))?;
            map.resume_at = None;
        }
        Poll::Ready(match std::mem::replace(&mut map.errand, Errand::None) {
            Errand::Arrive(Err(error)) => Err(error),
            _ => Ok(self.position()),
        })
    }

    fn aim(&mut self, map: &mut Map, destination: Destination) -> Result<(), Error> {
        let (Destination::Within(target) | Destination::Beyond(target)) = destination;
        let current = self.position();
        self.seeking.shift = target.wrapping_sub(self.total_out);
        let [here, there] = [current, target].map(|position| map.atlas.find(position));
        let decoder = &mut self.paced.transform.core;
        // From 0, all is read as a new reader would, frames without content too.
        let Some(segment) = there.filter(|_| target > 0) else {
            decoder.enter_frame(0, target);
            map.resume_at = Some(map.origin);
            self.drop_buffered();
            return Ok(());
        };
        if matches!(destination, Destination::Beyond(_)) {
            decoder.leave();
            self.drop_buffered();
            return Ok(());
        }
        // Further on in the segment at hand: what is decoded already need not be decoded again.
        if target >= current && here.is_some_and(|here| here.position == segment.position) {
            let held = (target - current).min(self.held.waiting().len() as u64);
            if decoder.skip(target - current - held) {
                self.held.consume(held as usize);
                self.forget_end();
                return Ok(());
            }
        }
        let skip = target - segment.position;
        let entered = match segment.entrance {
            Entrance::Frame => {
                decoder.enter_frame(segment.offset, skip);
                Ok(())
            }
            Entrance::Segment { place, frame_start } => {
                decoder.enter_segment(place, frame_start, segment.offset, skip)
            }
        };
        map.resume_at = Some(map.origin + segment.offset);
        self.drop_buffered();
        entered
    }
}

impl Map {
    /// Does the current errand, and returns the next.
    fn run_errand(&mut self, source: &mut impl Seekable, to: SeekFrom) -> Poll<io::Result<Errand>> {
        Poll::Ready(Ok(match self.errand {
            Errand::None | Errand::Arrive(_) => {
                self.covering(to).map_or(Errand::NotePosition, |within| Errand::Arrive(Ok(within)))
            }
            Errand::NotePosition => {
                if self.resume_at.is_none() {
                    self.resume_at = Some(ready!(source.seek(SeekFrom::Current(0)))?);
                }
                Errand::MeasureLength
            }
            Errand::MeasureLength => {
                let len = ready!(source.seek(SeekFrom::End(0)))?.saturating_sub(self.origin);
                self.atlas.set_stream_len(len);
                Errand::Consult
            }
            Errand::Consult => match self.consult(to) {
                // Right at a fault, the read names it; in a growing stream it may be gone by then.
                Err(_) if to == SeekFrom::Start(self.atlas.mapped()) => {
                    Errand::Arrive(Ok(Destination::Within(self.atlas.mapped())))
                }
                next => next?,
            },
            Errand::MoveTo(ref range) => {
                ready!(source.seek(SeekFrom::Start(self.origin + range.start)))?;
                self.fetched.clear();
                self.fetched_at = range.start;
                Errand::Fetch(range.clone())
            }
            Errand::Fetch(ref range) => {
                let (wanted, known) = (range.end - range.start, self.fetched.len() as u64);
                let more = (wanted.max(LEAST_FETCH) - known).try_into().unwrap_or(usize::MAX);
                let room = self.fetched.try_spare(more)?;
                let len = ready!(uninterrupted(|| source.read(room)))?;
                self.fetched.advance(len);
                match known + len as u64 {
                    known if known >= wanted => Errand::Consult,
                    _ if len > 0 => Errand::Fetch(range.clone()),
                    _ => return Poll::Ready(Err(Error::ended_at(range.start + known).into())),
                }
            }
        }))
    }

    fn covering(&self, to: SeekFrom) -> Option<Destination> {
        let SeekFrom::Start(target) = to else { return None };
        (target < self.atlas.mapped().max(1)).then_some(Destination::Within(target))
    }

    /// Feeds the atlas from what has been fetched, until it has an answer or needs more.
    fn consult(&mut self, to: SeekFrom) -> io::Result<Errand> {
        loop {
            if let Some(within) = self.covering(to) {
                return Ok(Errand::Arrive(Ok(within)));
            }
            let Some(range) = self.atlas.request()? else { break };
            if range.start < self.fetched_at
                || range.end > self.fetched_at + self.fetched.len() as u64
            {
                return Ok(Errand::MoveTo(range));
            }
            self.atlas.supply(&self.fetched[(range.start - self.fetched_at) as usize..])?;
        }
        let len = self.atlas.mapped();
        let target = match to {
            SeekFrom::Start(target) => target,
            SeekFrom::End(step) | SeekFrom::Current(step) => {
                len.checked_add_signed(step).ok_or_else(before_start)?
            }
        };
        Ok(Errand::Arrive(Ok(if target < len {
            Destination::Within(target)
        } else {
            Destination::Beyond(target)
        })))
    }
}
