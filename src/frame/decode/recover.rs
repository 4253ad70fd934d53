//! Reading on after damage.
//!
//! Each record is held until it is whole and verified, and only then given to the strict decoder. So
//! after a fault its bytes are still there to be searched: a torn block claims the start of the next
//! frame as its payload.
//!
//! A damaged block whose head is intact is stepped over, and so are the blocks that depend on it. A
//! stored payload may be someone's `.lzk` file, which a search would take for a frame of this stream.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::task::{Poll, ready};

use super::parser::{Block, Record, RecordParser};
use super::search::{self, Guess, Restart};
use super::stream::StreamDecoder;
use crate::frame::format::bytes::MAX_RECORD_LEN;
use crate::frame::format::records::{Check, Place};
use crate::pipeline::job::Wait;
use crate::transform::Cursor;
use crate::util::buffer::{Buffer, allocated, try_grow};
use crate::{DecodeOptions, Error, Frames, Gap, Intent, Limits, Status};

/// Input is taken in pieces of at least this length, so that short records cost few moves of what is held.
const MIN_PIECE_LEN: u64 = 32 << 10;
/// And of at most this length, so that a long skippable frame passes in bounded memory.
const MAX_PIECE_LEN: u64 = 1 << 20;
/// The data of a longer skippable frame is not held, and so not searched if it is cut short.
const MAX_HELD_SKIPPABLE: u64 = 1 << 20;
/// A torn record is whole after all if the bytes that it lacks happen to be the next frame's first. So a
/// search starts this far back, which is less than any restart takes.
const LOOKBACK: u64 = 8;
/// The bytes that may be hashed in vain: at first, and for each byte of input. Real damage needs far
/// fewer. Without a bound, input that is all heads would have each byte hashed again for each of them.
const FREE_WASTE: u64 = 64 << 20;
const WASTE_PER_BYTE: u64 = 64;

/// The input from some offset on.
#[derive(Default)]
struct Held {
    bytes: Buffer,
    start: u64,
    /// Whether the input ends with them.
    is_last: bool,
}

impl Held {
    fn end(&self) -> u64 {
        self.start + self.bytes.len() as u64
    }

    fn from(&self, offset: u64) -> &[u8] {
        &self.bytes[(offset - self.start) as usize..]
    }

    /// Whether waiting would bring nothing more before `end`.
    fn reaches(&self, end: u64) -> bool {
        self.is_last || end <= self.end()
    }

    /// Moves the rest only once it is the lesser part, so that this takes linear time.
    fn drop_before(&mut self, offset: u64) {
        let len = (offset - self.start) as usize;
        if len >= self.bytes.len() / 2 {
            self.bytes.copy_within(len.., 0);
            self.bytes.truncate(self.bytes.len() - len);
            self.start = offset;
        }
    }
}

/// A record as the stream has it. A short frame is one, and its block is optional.
#[derive(Clone, Copy)]
enum Unit {
    Opening(Option<Block>),
    Block(Block),
    End { content_len: u64 },
    Skippable { len: u64 },
}

impl Unit {
    fn block(&self) -> Option<&Block> {
        match self {
            Self::Opening(block) => block.as_ref(),
            Self::Block(block) => Some(block),
            _ => None,
        }
    }
}

#[derive(Clone, Copy)]
enum State {
    Parsing,
    /// Waiting for the payload.
    Gathering(Unit),
    /// The decoder has taken the unit up to this offset.
    Feeding(Unit, u64),
    /// The unit is as long as it says, and has failed.
    Doubting(Unit),
    Searching,
    Finished,
}

enum Turn {
    Enter(State),
    /// Nothing can be done until the input reaches this offset, or ends.
    Need(u64),
    NeedOutput,
}

pub(super) struct Recovery {
    limits: Limits,
    frames: Frames,
    held: Held,
    state: State,
    parser: RecordParser,
    /// Where the current unit starts, or where the search has come to.
    offset: u64,
    /// The place of the last unit that was not in a gap, if it lies in a long frame, and that frame's start.
    frame: Option<(Place, u64)>,
    /// A restart within a damaged payload. It counts unless the next record shows that the payload was whole.
    inner_restart: Option<u64>,
    /// No restart before this is tried again.
    untried: u64,
    wasted: u64,
    has_seen_frame: bool,
    /// The content that has been delivered.
    position: u64,
    gaps: Vec<Gap>,
    /// Whether the last of them is still growing.
    is_in_gap: bool,
}

/// Whether `error` is about the stream, and not about the reader's settings or memory.
fn is_damage(error: &Error) -> bool {
    match error {
        // The check of a short frame cannot tell this from damage.
        Error::WrongDictionary { expected, given } => expected == given,
        _ => matches!(error, Error::Damaged { .. } | Error::Unsupported { .. }),
    }
}

impl Recovery {
    pub fn if_wanted(options: &DecodeOptions) -> Option<Box<Self>> {
        options.recovers.then(|| {
            Box::new(Self {
                limits: options.limits,
                frames: options.frames,
                held: Held::default(),
                state: State::Parsing,
                parser: RecordParser::new(0).reading(options.frames),
                offset: 0,
                frame: None,
                inner_restart: None,
                untried: 0,
                wasted: 0,
                has_seen_frame: false,
                position: 0,
                gaps: Vec::new(),
                is_in_gap: false,
            })
        })
    }

    pub fn gaps(&self) -> &[Gap] {
        &self.gaps
    }

    pub fn step(
        &mut self,
        decoder: &mut StreamDecoder,
        cursor: &mut Cursor<'_>,
        intent: Intent,
        wait: Wait<'_>,
    ) -> Poll<Result<Status, Error>> {
        loop {
            let turn = match self.state {
                State::Parsing => self.parse()?,
                State::Gathering(unit) => self.gather(unit, decoder)?,
                State::Feeding(unit, fed) => ready!(self.feed(unit, fed, decoder, cursor, wait))?,
                State::Doubting(unit) => self.doubt(unit),
                State::Searching => self.search()?,
                State::Finished => return Poll::Ready(Ok(Status::Finished)),
            };
            match turn {
                Turn::Enter(state) => self.state = state,
                Turn::NeedOutput => return Poll::Ready(Ok(Status::NeedOutput)),
                Turn::Need(end) if !cursor.input().is_empty() => self.take(end, decoder, cursor)?,
                Turn::Need(_) if intent == Intent::Finish => self.held.is_last = true,
                Turn::Need(_) => return Poll::Ready(Ok(Status::NeedInput)),
            }
        }
    }

    fn take(
        &mut self,
        end: u64,
        decoder: &mut StreamDecoder,
        cursor: &mut Cursor<'_>,
    ) -> Result<(), Error> {
        self.held.drop_before(self.search_start());
        let piece =
            cursor.take((end - self.held.end()).clamp(MIN_PIECE_LEN, MAX_PIECE_LEN) as usize);
        let memory = (self.held.bytes.len() + piece.len() + allocated(&self.gaps)) as u64;
        self.limits.allow_memory(memory)?;
        decoder.lend_memory(memory);
        self.held.bytes.try_extend(piece)
    }

    fn parse(&mut self) -> Result<Turn, Error> {
        let outcome = self.parser.next(&mut self.held.from(self.parser.offset()));
        let unit = match outcome {
            Ok(Some(Record::Header(_))) if self.parser.is_in_short_frame() => {
                let mut block = None;
                while let Some(Record::Block(only)) = self.parser.next(&mut &[][..])? {
                    block = Some(only);
                }
                Unit::Opening(block)
            }
            Ok(Some(Record::Header(_))) => Unit::Opening(None),
            Ok(Some(Record::Block(block))) => Unit::Block(block),
            Ok(Some(Record::End(mark))) => Unit::End { content_len: mark.content_len },
            Ok(Some(Record::Skippable { len, .. })) => Unit::Skippable { len },
            Ok(None) => {
                let ending = self.parser.finish();
                if ending.is_ok() {
                    // Any bytes since the last frame were padding.
                    self.offset = self.parser.offset();
                }
                return match ending {
                    _ if !self.held.is_last => Ok(Turn::Need(self.held.end() + 1)),
                    Ok(()) => self.finish(),
                    Err(error) => self.give_up(error),
                };
            }
            Err(error) => return self.give_up(error),
        };
        Ok(Turn::Enter(State::Gathering(unit)))
    }

    fn gather(&mut self, unit: Unit, decoder: &mut StreamDecoder) -> Result<Turn, Error> {
        let end = self.parser.offset();
        if !self.held.reaches(end) {
            if matches!(unit, Unit::Skippable { len } if len > MAX_HELD_SKIPPABLE) {
                (self.offset, self.inner_restart) = (self.held.end(), None);
            }
            return Ok(Turn::Need(end));
        }
        if end > self.held.end() {
            return self.give_up(Error::ended_at(self.held.end()));
        }
        if let Some(&Block { header, check, .. }) = unit.block() {
            // Payloads without a restart in them do not overlap, so hashing all of those takes linear time.
            if self.is_wasteful() && self.restart_in_unit().is_some() {
                return self.give_up(Error::ended_at(end));
            }
            let payload = &self.held.from(end - header.payload_len as u64)[..header.payload_len];
            if let Check::OfPayload(checksum) = check
                && let Err(damage) = checksum.verify("block", payload)
            {
                return self.suspect(unit, damage.at(self.parser.record_offset()));
            }
        }
        self.inner_restart = None;
        Ok(Turn::Enter(self.accept(unit, decoder)))
    }

    /// Decides what becomes of a unit that is sound.
    fn accept(&mut self, unit: Unit, decoder: &mut StreamDecoder) -> State {
        let start = self.parser.record_offset();
        match unit {
            Unit::Opening(_) => {
                self.end_gap(start, None);
                self.has_seen_frame = true;
                decoder.resume(RecordParser::new(start));
                State::Feeding(unit, start)
            }
            Unit::Skippable { .. } => {
                self.end_gap(start, None);
                self.has_seen_frame = true;
                self.pass()
            }
            _ if !self.is_in_gap => State::Feeding(unit, self.offset),
            Unit::Block(Block { place, .. })
                if place.segment_fill() == 0 && !place.header.slides =>
            {
                self.end_gap(self.offset, Some(place.content_len));
                self.frame = self.frame.map(|(_, frame_start)| (place, frame_start));
                decoder.resume(RecordParser::at_segment(place, self.frame_start(), start));
                State::Feeding(unit, start)
            }
            Unit::Block(_) => self.pass(),
            Unit::End { content_len } => {
                self.end_gap(self.offset, Some(content_len));
                self.pass()
            }
        }
    }

    fn frame_start(&self) -> u64 {
        self.frame.map_or(0, |(_, start)| start)
    }

    /// Goes on with the next unit.
    fn pass(&mut self) -> State {
        self.offset = self.parser.offset();
        if !self.is_in_gap {
            self.frame = self.parser.place();
        }
        State::Parsing
    }

    fn feed(
        &mut self,
        unit: Unit,
        fed: u64,
        decoder: &mut StreamDecoder,
        cursor: &mut Cursor<'_>,
        wait: Wait<'_>,
    ) -> Poll<Result<Turn, Error>> {
        let rest = &self.held.from(fed)[..(self.parser.offset() - fed) as usize];
        let mut inner = Cursor::new(rest, cursor.room());
        let outcome = decoder.step_strictly(&mut inner, Intent::Flush, wait);
        let (consumed, produced) = (inner.consumed, inner.produced);
        cursor.produced += produced;
        self.position += produced as u64;
        self.state = State::Feeding(unit, fed + consumed as u64);
        Poll::Ready(match ready!(outcome) {
            Ok(Status::NeedOutput) => Ok(Turn::NeedOutput),
            Ok(_) => Ok(Turn::Enter(self.pass())),
            Err(error) if is_damage(&error) => self.suspect(unit, error),
            Err(error) => Err(error),
        })
    }

    fn is_wasteful(&self) -> bool {
        self.wasted > FREE_WASTE + WASTE_PER_BYTE.saturating_mul(self.offset)
    }

    /// The first restart after the start of the current unit, and before its end.
    fn restart_in_unit(&self) -> Option<u64> {
        let (first, end) = (self.parser.record_offset().max(self.offset) + 1, self.parser.offset());
        let from = self.frame.as_ref().map(|(place, _)| place);
        let place = search::first_restart(self.held.from(first), (end - first) as usize, from)?;
        Some(first + place as u64)
    }

    fn suspect(&mut self, unit: Unit, cause: Error) -> Result<Turn, Error> {
        self.wasted += self.parser.offset() - self.offset;
        if self.inner_restart.is_some() {
            return self.give_up(cause);
        }
        self.begin_gap(cause).map(|()| Turn::Enter(State::Doubting(unit)))
    }

    /// Steps over a unit that has failed, unless it looks torn.
    fn doubt(&mut self, unit: Unit) -> Turn {
        let enough = self.parser.offset() + MAX_RECORD_LEN as u64;
        if !self.held.reaches(enough) {
            return Turn::Need(enough);
        }
        self.inner_restart = self.restart_in_unit();
        let next_tells = match unit {
            Unit::Block(block) => matches!(block.check, Check::OfPayload(_)),
            // Any frame may follow a short one, so that tells little. But only a stored one holds others.
            Unit::Opening(Some(block)) => block.header.is_stored(),
            _ => false,
        };
        Turn::Enter(if next_tells || self.inner_restart.is_none() {
            self.pass()
        } else {
            self.start_search()
        })
    }

    /// Leaves the chain of records.
    fn give_up(&mut self, cause: Error) -> Result<Turn, Error> {
        self.begin_gap(cause).map(|()| Turn::Enter(self.start_search()))
    }

    fn search_start(&self) -> u64 {
        self.inner_restart.unwrap_or(self.offset.saturating_sub(LOOKBACK)).max(self.held.start)
    }

    fn start_search(&mut self) -> State {
        (self.offset, self.inner_restart) = (self.search_start().max(self.untried), None);
        State::Searching
    }

    fn search(&mut self) -> Result<Turn, Error> {
        let (from, frame_start) = (self.frame.map(|(place, _)| place), self.frame_start());
        let guessed = from.as_ref().filter(|from| search::needs_guessing(&from.header));
        let (restart, start) = loop {
            if !self.held.reaches(self.offset + MAX_RECORD_LEN as u64) {
                return Ok(Turn::Need(self.offset + MAX_RECORD_LEN as u64));
            }
            let bytes @ [_, ..] = self.held.from(self.offset) else { return self.finish() };
            if let Some(restart) = search::restart_at(bytes, from.as_ref()) {
                break (restart, self.offset);
            }
            match guessed
                .filter(|_| !self.is_wasteful())
                .map(|from| search::guess_segment(bytes, self.held.is_last, from))
            {
                Some(Guess::Segment(len, place)) => {
                    break (Restart::Segment(place), self.offset + len as u64);
                }
                Some(Guess::Short(len)) => return Ok(Turn::Need(self.offset + len as u64)),
                Some(Guess::Wrong(wasted)) => self.wasted += wasted,
                None => {}
            }
            self.offset += 1;
        };
        (self.offset, self.untried) = (start, start + 1);
        let parser = match restart {
            Restart::Frame => RecordParser::new(start),
            Restart::Segment(place) => RecordParser::at_segment(place, frame_start, start),
        };
        self.parser = parser.reading(self.frames);
        Ok(Turn::Enter(State::Parsing))
    }

    /// Faults without content between them make one gap.
    fn begin_gap(&mut self, cause: Error) -> Result<(), Error> {
        match self.gaps.last_mut() {
            _ if self.is_in_gap => {}
            Some(last) if last.position == self.position => last.lost = None,
            _ => {
                try_grow(&mut self.gaps, 1)?;
                let skipped = self.offset..self.offset;
                self.gaps.push(Gap { position: self.position, lost: Some(0), skipped, cause });
            }
        }
        self.is_in_gap = true;
        Ok(())
    }

    /// Ends any gap at `offset`, where the same frame goes on after `content_len` bytes if that is given.
    fn end_gap(&mut self, offset: u64, content_len: Option<u64>) {
        if core::mem::take(&mut self.is_in_gap)
            && let Some(gap) = self.gaps.last_mut()
        {
            let lost = content_len.zip(self.frame).map(|(len, (place, _))| len - place.content_len);
            (gap.skipped, gap.lost) = (gap.skipped.start.min(offset)..offset, gap.lost.and(lost));
        }
    }

    fn finish(&mut self) -> Result<Turn, Error> {
        self.end_gap(self.held.end(), None);
        match self.gaps.first().filter(|_| !self.has_seen_frame).map(|gap| &gap.cause) {
            Some(
                cause @ (Error::WrongFormat { .. } | Error::EmptyInput | Error::Unsupported { .. }),
            ) => Err(cause.clone()),
            _ => Ok(Turn::Enter(State::Finished)),
        }
    }
}
