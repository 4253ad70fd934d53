//! The transform that reads frames.

use alloc::boxed::Box;
use core::marker::PhantomData;
use core::task::{Poll, ready};

use super::coder::impl_transform;
use super::header::Header;
use super::job::{Job, Wait};
use super::only::{Any, Choice};
use super::pipeline::{Outlook, Pipeline};
use super::records::{BlockHeader, ContentCrc, EndMark};
use super::scanner::{Record, Scanner};
use super::unpack::{Load, Unpacker};
use crate::transform::Cursor;
use crate::{Codec, Damage, DecodeOptions, Dictionary, Error, Frames, Intent, Status};

/// The [`Transform`](crate::Transform) that decompresses frames. It hands out no byte before the
/// checksum of its block has been verified.
///
/// `C` says which codecs it accepts; by default, any.
pub struct FrameDecoder<C = Any> {
    core: Box<Core>,
    choice: PhantomData<fn() -> C>,
}

impl FrameDecoder {
    /// A decoder for frames of any codec, with these options.
    pub fn new(options: impl Into<DecodeOptions>) -> Self {
        Self::for_choice(options.into())
    }
}

impl<C: Choice> FrameDecoder<C> {
    pub(crate) fn for_choice(options: DecodeOptions) -> Self {
        let core = Core {
            options,
            only: C::CODEC,
            scanner: Scanner::new(0),
            header: None,
            next: Next::Record,
            pipeline: Pipeline::new(1),
            content_crc: None,
            accepted: 0,
            has_filters: false,
            skip: 0,
            last_payload_len: 0,
            failure: None,
        };
        Self { core: Box::new(core), choice: PhantomData }
    }
}

impl<C: Choice> Default for FrameDecoder<C> {
    fn default() -> Self {
        Self::for_choice(DecodeOptions::new())
    }
}

impl_transform!(
    FrameDecoder,
    fn preferred_input_len(&self) -> usize {
        self.core.last_payload_len
    }
);

#[cfg(feature = "std")]
impl<C> FrameDecoder<C> {
    pub(crate) fn frames(&self) -> Frames {
        self.core.options.frames
    }

    /// Goes on with input from `offset`, where segment number `segment` of the frame at
    /// `frame_start` begins, and drops the first `skip` bytes of it.
    pub(crate) fn enter_segment(
        &mut self,
        header: Header,
        frame_start: u64,
        segment: u64,
        offset: u64,
        skip: u64,
    ) -> Result<(), Error> {
        let core = &mut *self.core;
        core.reset();
        core.scanner =
            Scanner::at_segment(header, frame_start, segment * header.segment_len as u64, offset);
        core.start_frame(header, frame_start)
            .inspect_err(|error| core.failure = Some(error.clone()))?;
        (core.content_crc, core.skip) = (None, skip);
        Ok(())
    }

    /// Drops the next `len` bytes of output.
    pub(crate) fn skip(&mut self, len: u64) {
        self.core.skip += len;
    }

    pub(crate) fn has_failed(&self) -> bool {
        self.core.failure.is_some()
    }

    /// Behaves from now on as at the end of the stream.
    pub(crate) fn leave(&mut self) {
        self.core.reset();
        self.core.next = Next::Nothing;
    }
}

/// What the decoder does next.
#[derive(Clone)]
enum Next {
    Record,
    Payload {
        header: BlockHeader,
        content_offset: u64,
        missing: usize,
    },
    /// The open batch is complete.
    Submit(Outlook),
    /// These three first deliver every block before them.
    Pause,
    End(EndMark),
    Fail(Error),
    Nothing,
}

struct Core {
    options: DecodeOptions,
    only: Option<Codec>,
    scanner: Scanner,
    /// Of the current or the last frame.
    header: Option<Header>,
    next: Next,
    pipeline: Pipeline<Unpacker>,
    /// Unknown after a seek.
    content_crc: Option<ContentCrc>,
    /// Plain bytes of all blocks that passed the limits.
    accepted: u64,
    /// Whether any block so far had filters, whose buffers then stay.
    has_filters: bool,
    skip: u64,
    last_payload_len: usize,
    failure: Option<Error>,
}

impl Core {
    fn reset(&mut self) {
        self.pipeline.clear();
        (self.scanner, self.next) = (Scanner::new(0), Next::Record);
        (self.accepted, self.skip, self.failure) = (0, 0, None);
    }

    fn step(
        &mut self,
        cursor: &mut Cursor<'_>,
        intent: Intent,
        wait: Wait<'_>,
    ) -> Poll<Result<Status, Error>> {
        loop {
            if !self.deliver(cursor)? {
                return Poll::Ready(Ok(Status::NeedOutput));
            }
            let has_input = !cursor.input().is_empty();
            match self.next {
                Next::Nothing => return Poll::Ready(Ok(Status::Finished)),
                Next::Submit(_) if self.pipeline.is_full() => ready!(self.pipeline.wait(wait))?,
                Next::Submit(outlook) => {
                    self.pipeline.submit(wait, outlook);
                    self.next = if outlook == Outlook::Pause { Next::Pause } else { Next::Record };
                }
                Next::Record | Next::Payload { .. } if has_input => {
                    if self.pipeline.segment_is_away() {
                        ready!(self.pipeline.wait(wait))?;
                    } else if let Err(error) = self.read(cursor) {
                        self.next = Next::Fail(error);
                    }
                }
                Next::Record | Next::Payload { .. } if intent == Intent::Continue => {
                    return Poll::Ready(Ok(Status::NeedInput));
                }
                _ if self.pipeline.open.as_ref().is_some_and(|open| open.has_batch())
                    && !self.pipeline.is_full() =>
                {
                    let outlook =
                        if self.pipeline.is_idle() { Outlook::Pause } else { Outlook::MoreFollows };
                    self.pipeline.submit(wait, outlook);
                }
                _ if !self.pipeline.is_idle() => ready!(self.pipeline.wait(wait))?,
                Next::Pause => self.next = Next::Record,
                Next::End(mark) => self.end_frame(&mark)?,
                Next::Fail(ref error) => return Poll::Ready(Err(error.clone())),
                _ if intent != Intent::Finish => return Poll::Ready(Ok(Status::NeedInput)),
                Next::Payload { missing, .. } => {
                    return Poll::Ready(Err(Error::ended_at(
                        self.scanner.offset() - missing as u64,
                    )));
                }
                Next::Record => {
                    self.scanner.finish()?;
                    self.next = Next::Nothing;
                }
            }
        }
    }

    /// Hands out what is verified, and says whether all of it fitted.
    fn deliver(&mut self, cursor: &mut Cursor<'_>) -> Result<bool, Error> {
        while let Some(unpacker) = self.pipeline.first_done() {
            let skipped = self.skip.min(unpacker.undelivered().len() as u64);
            self.skip -= skipped;
            unpacker.mark_delivered(skipped as usize);
            unpacker.mark_delivered(cursor.put(unpacker.undelivered()));
            if !unpacker.undelivered().is_empty() {
                return Ok(false);
            }
            if let Some(error) = unpacker.error.take() {
                return Err(error);
            }
            if let Some(content_crc) = self.content_crc.as_mut().filter(|_| unpacker.ends_segment())
            {
                content_crc.add_segment(&unpacker.crc);
            }
            self.pipeline.retire();
            // Decoding on for an output that is full would only be work that nobody asked for.
            if cursor.produced > 0 && cursor.room().is_empty() && self.block_follows(cursor) {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn block_follows(&self, cursor: &Cursor<'_>) -> bool {
        cursor.input().first().is_some_and(|&lead| u64::from(lead) != EndMark::LEAD)
            && matches!(self.next, Next::Record | Next::Pause)
            && self.scanner.is_between_blocks()
    }

    /// Consumes a record or a piece of payload.
    fn read(&mut self, cursor: &mut Cursor<'_>) -> Result<(), Error> {
        if let Next::Payload { header, content_offset, missing } = self.next {
            let piece = cursor.take(missing);
            let missing = missing - piece.len();
            let (offset, is_parallel) = (self.scanner.record_offset(), self.pipeline.width > 1);
            let unpacker = self.open_unpacker(content_offset);
            unpacker.add_payload(piece)?;
            if missing > 0 {
                self.next = Next::Payload { header, content_offset, missing };
                return Ok(());
            }
            unpacker.add_block(header, offset);
            self.next = match is_parallel && !header.is_flushed {
                true if unpacker.batch_is_full() => Next::Submit(Outlook::MoreFollows),
                true => Next::Record,
                false => Next::Submit(Outlook::Pause),
            };
            return Ok(());
        }
        let mut input = cursor.input();
        let record = self.scanner.next(&mut input)?;
        cursor.take(cursor.input().len() - input.len());
        match record {
            None => {}
            Some(Record::Header(header)) => {
                self.start_frame(header, self.scanner.record_offset())?
            }
            Some(Record::Block { header, content_offset }) => {
                self.admit(&header, content_offset)?;
                self.next = Next::Payload { header, content_offset, missing: header.payload_len };
            }
            Some(Record::End(mark)) => self.next = Next::End(mark),
        }
        Ok(())
    }

    fn frame(&self) -> Header {
        self.header.expect("the scanner gives a header before anything else")
    }

    fn dictionary(&self) -> Option<&Dictionary> {
        self.frame().dictionary_id.and(self.options.dictionary.as_ref())
    }

    /// The job for the block at `content_offset`.
    fn open_unpacker(&mut self, content_offset: u64) -> &mut Unpacker {
        let unpacker = self.pipeline.open.take().unwrap_or_else(|| {
            let (frame, spare) = (self.frame(), self.pipeline.take_spare());
            let mut unpacker = spare.unwrap_or_else(|| Box::new(Unpacker::new(frame.method)));
            unpacker.start_segment(
                &frame,
                content_offset / frame.segment_len as u64,
                self.dictionary(),
            );
            let block_len = frame.method.max_block_len();
            unpacker.may_reserve =
                frame.content_size.is_none_or(|size| size >= frame.segment_len as u64)
                    && self.peak_memory(block_len) <= self.options.limits.memory;
            unpacker
        });
        self.pipeline.open.insert(unpacker)
    }

    fn start_frame(&mut self, header: Header, offset: u64) -> Result<(), Error> {
        let found = header.method.codec;
        if let Some(expected) = self.only.filter(|&expected| expected != found) {
            return Err(Error::WrongCodec { expected, found, offset });
        }
        match (header.dictionary_id, self.options.dictionary.as_ref().map(Dictionary::id)) {
            (Some(id), None) => return Err(Error::MissingDictionary { id }),
            (Some(expected), Some(given)) if expected != given => {
                return Err(Error::WrongDictionary { expected, given });
            }
            _ => {}
        }
        let limits = self.options.limits;
        limits.allow_output(self.accepted.saturating_add(header.content_size.unwrap_or(0)))?;

        let shape = |header: Header| (header.method, header.segment_len);
        if self.header.replace(header).map(shape) != Some(shape(header)) {
            self.pipeline.drop_spares();
        }
        // Beside those at work, one job queues and one is open.
        let affordable = (limits.memory / self.peak_memory(header.segment_len)).saturating_sub(2);
        self.pipeline.width = affordable.clamp(1, self.options.threads as u64) as usize;
        self.content_crc = Some(ContentCrc::default());
        Ok(())
    }

    /// The most that one segment of this frame can need, in batches of up to `batch_limit` bytes.
    fn peak_memory(&self, batch_limit: usize) -> u64 {
        let Header { method, segment_len, content_size, .. } = self.frame();
        let segment = content_size.unwrap_or(u64::MAX).min(segment_len as u64) as usize;
        let (batch, block) = (segment.min(batch_limit), segment.min(method.max_block_len()));
        let history = segment as u64;
        Load { history, batch, payloads: batch, longest_block: block, is_filtered: true }
            .memory(method)
    }

    /// Holds a block against the limits. Memory is refused only once the data really needs it, but
    /// the refusal names what the whole frame may need.
    fn admit(&mut self, block: &BlockHeader, content_offset: u64) -> Result<(), Error> {
        let (frame, limits) = (self.frame(), self.options.limits);
        self.accepted += block.plain_len as u64;
        self.last_payload_len = block.payload_len;
        limits.allow_output(self.accepted)?;
        let history = content_offset % frame.segment_len as u64;
        self.has_filters |= block.filters.is_some();
        let (batch, payloads, is_filtered) = (block.plain_len, block.payload_len, self.has_filters);
        let needed = Load { history, batch, payloads, longest_block: batch, is_filtered }
            .memory(frame.method);
        limits
            .allow_memory(needed)
            .or_else(|_| limits.allow_memory(self.peak_memory(frame.method.max_block_len())))
    }

    fn end_frame(&mut self, mark: &EndMark) -> Result<(), Error> {
        if let Some(mut content_crc) = self.content_crc.take() {
            if let Some(unpacker) = &self.pipeline.open {
                content_crc.add_segment(&unpacker.crc);
            }
            Damage::check("content", mark.content_crc, content_crc.value())
                .map_err(|damage| damage.at(self.scanner.record_offset()))?;
        }
        self.pipeline.clear();
        self.next =
            if self.options.frames == Frames::Single { Next::Nothing } else { Next::Record };
        Ok(())
    }
}
