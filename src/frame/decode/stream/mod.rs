//! The states that the frame decoder goes through.
//!
//! Each turn first delivers what is verified. Then the current state acts once, and names the next.

#[cfg(feature = "std")]
mod seek;

use alloc::boxed::Box;
use core::task::{Poll, ready};

use super::budget::Budget;
use super::job::{DecodeJob, Retention};
use super::parser::{Block, Record, RecordParser};
use super::recover::Recovery;
use crate::codec::Method;
use crate::frame::format::header::Header;
use crate::frame::format::records::{ContentCrc, EndMark, Place};
use crate::pipeline::job::{Job, Wait};
use crate::pipeline::{HEAVY, Outlook, Pipeline};
use crate::transform::Cursor;
use crate::{Codec, DecodeOptions, Error, Frames, Gap, Intent, Status};

enum State {
    /// Reading a record.
    Scanning,
    /// Taking in the payload of a block.
    Gathering {
        block: Block,
        missing: usize,
    },
    /// Passing over the data of a skippable frame.
    Skipping {
        missing: u64,
    },
    /// The open batch is complete, and waits for room in the pipeline.
    Submitting(Outlook),
    /// Something has to wait until every block before it is delivered.
    Draining(Then),
    Finished,
}

#[derive(Clone)]
enum Then {
    Scan,
    EndFrame(EndMark),
    Fail(Error),
}

/// What a state has come to.
enum Turn {
    Again,
    Enter(State),
    Return(Status),
}

type Acted = Poll<Result<Turn, Error>>;

/// A fault in the input is reported after the good blocks before it.
fn enter_or_fail(next: Result<State, Error>) -> Acted {
    Poll::Ready(Ok(Turn::Enter(next.unwrap_or_else(|error| State::Draining(Then::Fail(error))))))
}

pub(crate) struct StreamDecoder {
    pub options: DecodeOptions,
    only: Option<Codec>,
    state: State,
    parser: RecordParser,
    budget: Budget,
    /// What each job may take for fields, if there are several.
    ration: Option<u64>,
    pipeline: Pipeline<DecodeJob>,
    /// The method and the segment size that the pipeline's spare jobs were made for.
    shape: Option<(Method, usize)>,
    /// Unknown in a frame that was entered in the middle.
    content_crc: Option<ContentCrc>,
    /// Output to drop before any more is delivered, or if negative, delivered output to repeat.
    skip: i128,
    /// Counts the bytes delivered or dropped, and the restarts.
    delivered: u64,
    retention: Retention,
    recovery: Option<Box<Recovery>>,
    pub(super) last_payload_len: usize,
    pub(super) failure: Option<Error>,
}

impl StreamDecoder {
    pub(super) fn new(mut options: DecodeOptions, only: Option<Codec>) -> Self {
        if options.recovers {
            options.threads = 1;
            if options.frames == Frames::Single {
                options.frames = Frames::All;
            }
        }
        let frames = options.frames;
        Self {
            recovery: Recovery::if_wanted(&options),
            budget: Budget::new(options.limits),
            ration: None,
            options,
            only,
            state: State::Scanning,
            parser: RecordParser::new(0).reading(frames),
            pipeline: Pipeline::new(1),
            shape: None,
            content_crc: None,
            skip: 0,
            delivered: 0,
            retention: Retention::History,
            last_payload_len: 0,
            failure: None,
        }
    }

    pub(crate) fn reset(&mut self) {
        self.restart(RecordParser::new(0), 0);
        (self.budget.lent, self.retention) = (0, Retention::History);
        self.recovery = Recovery::if_wanted(&self.options);
    }

    pub(super) fn gaps(&self) -> &[Gap] {
        self.recovery.as_ref().map_or(&[], |recovery| recovery.gaps())
    }

    /// Goes on after a gap, with the record that `parser` expects. All output so far still counts.
    pub(super) fn resume(&mut self, parser: RecordParser) {
        let output = self.budget.output;
        self.restart(parser, 0);
        (self.budget.output, self.content_crc) = (output, None);
    }

    fn restart(&mut self, parser: RecordParser, skip: u64) {
        self.pipeline.clear();
        (self.parser, self.state) = (parser.reading(self.options.frames), State::Scanning);
        (self.budget.output, self.skip, self.failure) = (0, skip.into(), None);
        self.delivered += 1;
    }

    /// Counts so many bytes against the memory limit.
    pub fn lend_memory(&mut self, bytes: u64) {
        self.budget.lent = bytes;
    }

    pub(super) fn holds_output(&self) -> bool {
        !self.pipeline.is_idle() || self.has_batch()
    }

    fn has_batch(&self) -> bool {
        self.pipeline.open.as_ref().is_some_and(|open| open.has_batch())
    }

    pub(super) fn step(
        &mut self,
        cursor: &mut Cursor<'_>,
        intent: Intent,
        wait: Wait<'_>,
    ) -> Poll<Result<Status, Error>> {
        // Without `std` nobody can ask for recovery, and saying so keeps it out of small programs.
        let Some(mut recovery) = self.recovery.take_if(|_| cfg!(feature = "std")) else {
            return self.step_strictly(cursor, intent, wait);
        };
        let outcome = recovery.step(self, cursor, intent, wait);
        self.recovery = Some(recovery);
        outcome
    }

    pub(super) fn step_strictly(
        &mut self,
        cursor: &mut Cursor<'_>,
        intent: Intent,
        wait: Wait<'_>,
    ) -> Poll<Result<Status, Error>> {
        loop {
            if !self.deliver(cursor, wait)? {
                return Poll::Ready(Ok(Status::NeedOutput));
            }
            let acted = match self.state {
                State::Scanning => self.scan(cursor, intent, wait),
                State::Gathering { block, missing } => {
                    self.gather(&block, missing, cursor, intent, wait)
                }
                State::Skipping { missing } => self.pass_over(missing, cursor, intent, wait),
                State::Submitting(outlook) => self.submit(outlook, cursor, wait),
                State::Draining(ref then) => self.drain_then(then.clone(), wait),
                State::Finished => Poll::Ready(Ok(Turn::Return(Status::Finished))),
            };
            match ready!(acted)? {
                Turn::Again => {}
                Turn::Enter(state) => self.state = state,
                Turn::Return(status) => return Poll::Ready(Ok(status)),
            }
        }
    }

    /// The plain bytes of the job that delivered last, before and after where it has come to.
    fn latest_plain(&self) -> (&[u8], &[u8]) {
        self.pipeline
            .at_hand()
            .find(|job| job.stamp == Some(self.delivered))
            .map_or((&[], &[]), DecodeJob::plain)
    }

    /// Hands out what is verified, and says whether all of it fitted.
    fn deliver(&mut self, cursor: &mut Cursor<'_>, wait: Wait<'_>) -> Result<bool, Error> {
        if self.skip < 0 {
            let delivered = self.latest_plain().0;
            self.skip += cursor
                .put(&delivered[delivered.len() - self.skip.unsigned_abs() as usize..])
                as i128;
            if cursor.room().is_empty() {
                return Ok(false);
            }
        }
        while let Some(job) = self.pipeline.first_done() {
            if job.is_starved {
                self.pipeline.run_first_again(wait);
                continue;
            }
            self.budget.note_fields_memory(job.fields_memory);
            let undelivered = job.plain().1;
            let skipped = self.skip.min(undelivered.len() as i128) as usize;
            let (len, waiting) = (skipped + cursor.put(&undelivered[skipped..]), undelivered.len());
            job.mark_delivered(len);
            (self.skip, self.delivered) =
                (self.skip - skipped as i128, self.delivered + len as u64);
            if len > 0 {
                job.stamp = Some(self.delivered);
            }
            if len < waiting {
                return Ok(false);
            }
            if let Some(error) = job.error.take() {
                return Err(error);
            }
            if let Some(content_crc) = self.content_crc.as_mut().filter(|_| job.ends_segment()) {
                content_crc.add_segment(&job.segment.crc);
            }
            self.pipeline.retire();
            // Decoding on for an output that is full would only be work that nobody asked for.
            if cursor.produced > 0
                && cursor.room().is_empty()
                && matches!(self.state, State::Scanning | State::Draining(Then::Scan))
                && self.parser.block_follows(cursor.input())
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn scan(&mut self, cursor: &mut Cursor<'_>, intent: Intent, wait: Wait<'_>) -> Acted {
        let mut input = cursor.input();
        let record = self.parser.next(&mut input);
        cursor.take(cursor.input().len() - input.len());
        match record.transpose() {
            Some(record) => enter_or_fail(record.and_then(|record| self.accept(record))),
            None => self.starve(0, intent, wait),
        }
    }

    fn accept(&mut self, record: Record) -> Result<State, Error> {
        Ok(match record {
            Record::Header(header) => {
                self.admit_within(&self.budget, &header, self.parser.record_offset())?;
                self.start_frame(&header);
                self.content_crc = Some(ContentCrc::default());
                State::Scanning
            }
            Record::Block(block) => {
                self.budget.admit_block(&block)?;
                self.share_memory(&block.place.header);
                self.last_payload_len = block.header.payload_len;
                State::Gathering { block, missing: block.header.payload_len }
            }
            Record::End(mark) => State::Draining(Then::EndFrame(mark)),
            Record::Skippable { len, .. } => State::Skipping { missing: len },
        })
    }

    /// Checks that the frame at `offset` is one to decode, within `budget`.
    fn admit_within(&self, budget: &Budget, header: &Header, offset: u64) -> Result<(), Error> {
        let found = header.method.codec;
        match self.only.filter(|&expected| expected != found) {
            Some(expected) => Err(Error::WrongCodec { expected, found, offset }),
            None => budget.admit_frame(&self.options, header, offset),
        }
    }

    fn start_frame(&mut self, header: &Header) {
        let shape = (header.method, header.segment_len);
        if self.shape.replace(shape) != Some(shape) {
            self.pipeline.drop_spares();
        }
        self.share_memory(header);
    }

    fn share_memory(&mut self, header: &Header) {
        let sharing = self.budget.sharing(header, self.options.threads);
        self.pipeline.set_width(sharing.width);
        self.ration = sharing.ration;
    }

    fn gather(
        &mut self,
        block: &Block,
        missing: usize,
        cursor: &mut Cursor<'_>,
        intent: Intent,
        wait: Wait<'_>,
    ) -> Acted {
        if cursor.input().is_empty() {
            return self.starve(missing as u64, intent, wait);
        }
        if self.pipeline.segment_is_away() {
            return self.pipeline.wait(wait).map_ok(|()| Turn::Again);
        }
        let piece = cursor.take(missing);
        enter_or_fail(self.add_to_batch(block, piece, missing - piece.len()))
    }

    fn add_to_batch(
        &mut self,
        block: &Block,
        piece: &[u8],
        missing: usize,
    ) -> Result<State, Error> {
        let reads_ahead = self.pipeline.width > 1 && !block.header.is_flushed;
        let (offset, memory) = (self.parser.record_offset(), (self.budget.allowance, self.ration));
        let job = self.open_job(&block.place)?;
        (job.allowance, job.ration) = memory;
        job.add_payload(piece)?;
        if missing > 0 {
            return Ok(State::Gathering { block: *block, missing });
        }
        job.add_block(block.header, block.check, offset);
        Ok(match (reads_ahead, job.batch_is_full()) {
            (true, true) => State::Submitting(Outlook::MoreFollows),
            (true, false) => State::Scanning,
            (false, _) => State::Submitting(Outlook::Pause),
        })
    }

    /// The job of the current segment.
    fn open_job(&mut self, place: &Place) -> Result<&mut DecodeJob, Error> {
        let header = &place.header;
        let job = match self.pipeline.open.take() {
            Some(job) => job,
            None => {
                let spare = self.pipeline.take_spare();
                let mut job = spare.unwrap_or_else(|| Box::new(DecodeJob::new(header.method)));
                let dictionary = self.options.dictionary_for(header.dictionary_id)?;
                job.start_segment(header.segment_len, self.budget.expected_len(header), dictionary);
                // Such a frame has one job at a time, so the last spare had the segment before.
                if header.slides {
                    job.slide(place.segment());
                }
                let is_affordable =
                    self.retention == Retention::Segment && self.budget.may_retain_segment(header);
                job.retention = if is_affordable { Retention::Segment } else { Retention::History };
                job
            }
        };
        Ok(self.pipeline.open.insert(job))
    }

    fn pass_over(
        &mut self,
        missing: u64,
        cursor: &mut Cursor<'_>,
        intent: Intent,
        wait: Wait<'_>,
    ) -> Acted {
        if missing == 0 {
            return enter_or_fail(Ok(State::Scanning));
        }
        match cursor.take(missing.try_into().unwrap_or(usize::MAX)).len() {
            0 => self.starve(missing, intent, wait),
            passed => enter_or_fail(Ok(State::Skipping { missing: missing - passed as u64 })),
        }
    }

    fn submit(&mut self, outlook: Outlook, cursor: &mut Cursor<'_>, wait: Wait<'_>) -> Acted {
        if self.pipeline.is_full() {
            return self.pipeline.wait(wait).map_ok(|()| Turn::Again);
        }
        let may_be_direct = self.pipeline.is_idle() && self.skip == 0 && outlook == Outlook::Pause;
        if let Some(job) = self.pipeline.open.as_mut().filter(|_| may_be_direct)
            && job
                .direct_len(self.parser.is_in_short_frame())
                .is_some_and(|len| len <= cursor.room().len())
            && (matches!(wait, Wait::Block) || job.effort() <= HEAVY)
        {
            let len = job.run_direct(cursor.room());
            (cursor.produced, self.delivered) =
                (cursor.produced + len, self.delivered + len as u64);
            self.pipeline.submit_done();
        } else {
            self.pipeline.submit(wait, outlook);
        }
        enter_or_fail(Ok(match outlook {
            Outlook::MoreFollows => State::Scanning,
            Outlook::Pause => State::Draining(Then::Scan),
        }))
    }

    /// Takes one step towards delivering every block that has arrived.
    fn drain(&mut self, wait: Wait<'_>) -> Acted {
        if !self.has_batch() || self.pipeline.is_full() {
            return self.pipeline.wait(wait).map_ok(|()| Turn::Again);
        }
        let outlook = if self.pipeline.is_idle() { Outlook::Pause } else { Outlook::MoreFollows };
        self.pipeline.submit(wait, outlook);
        Poll::Ready(Ok(Turn::Again))
    }

    fn drain_then(&mut self, then: Then, wait: Wait<'_>) -> Acted {
        if self.holds_output() {
            return self.drain(wait);
        }
        Poll::Ready(match then {
            Then::Scan => Ok(Turn::Enter(State::Scanning)),
            Then::EndFrame(mark) => self.end_frame(&mark).map(Turn::Enter),
            Then::Fail(error) => Err(error),
        })
    }

    fn end_frame(&mut self, mark: &EndMark) -> Result<State, Error> {
        if let Some(mut content_crc) = self.content_crc.take() {
            if let Some(job) = &self.pipeline.open {
                content_crc.add_segment(&job.segment.crc);
            }
            content_crc.verify(mark.content_crc, self.parser.record_offset())?;
        }
        self.pipeline.clear();
        Ok(match self.options.frames {
            Frames::All | Frames::Padded => State::Scanning,
            Frames::Single => State::Finished,
        })
    }

    /// The input is used up, with so many bytes of a payload still `missing`.
    fn starve(&mut self, missing: u64, intent: Intent, wait: Wait<'_>) -> Acted {
        if intent != Intent::Continue && self.holds_output() {
            return self.drain(wait);
        }
        if intent != Intent::Finish {
            return Poll::Ready(Ok(Turn::Return(Status::NeedInput)));
        }
        if missing == 0 {
            self.parser.finish()?;
        }
        // A single frame would have ended the stream before this, so only skippable ones came.
        if missing > 0 || self.options.frames == Frames::Single {
            return Poll::Ready(Err(Error::ended_at(self.parser.offset() - missing)));
        }
        Poll::Ready(Ok(Turn::Enter(State::Finished)))
    }
}
