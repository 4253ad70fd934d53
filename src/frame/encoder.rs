//! The transform that writes a frame.

use alloc::boxed::Box;
use core::marker::PhantomData;
use core::task::{Poll, ready};

use super::coder::impl_transform;
use super::fields::RecordBytes;
use super::header::Header;
use super::index::{self, Footer};
use super::job::{Job, Wait};
use super::only::{Any, Choice};
use super::pack::Packer;
use super::pipeline::{Outlook, Pipeline};
use super::records::{ContentCrc, EndMark};
use crate::buffer::{Buffer, Queue};
use crate::transform::Cursor;
use crate::{Error, Intent, Options, Status};

/// The [`Transform`](crate::Transform) that compresses into one frame.
///
/// `C` is only for [`Default`], which picks the codec by it.
pub struct FrameEncoder<C = Any> {
    core: Box<Core>,
    choice: PhantomData<fn() -> C>,
}

impl FrameEncoder {
    /// An encoder with these options.
    pub fn new(options: impl Into<Options>) -> Self {
        Self { core: Box::new(Core::new(options.into())), choice: PhantomData }
    }
}

impl<C: Choice> Default for FrameEncoder<C> {
    fn default() -> Self {
        let options = Options::new(C::CODEC.unwrap_or_default());
        Self { core: FrameEncoder::new(options).core, choice: PhantomData }
    }
}

impl_transform!(FrameEncoder);

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Stage {
    /// Not even the header is written: it waits for the first block.
    #[default]
    Fresh,
    Blocks,
    Ended,
}

/// How far the frame has come.
#[derive(Default)]
struct Tally {
    stage: Stage,
    content_len: u64,
    content_crc: ContentCrc,
    /// Bytes of header and blocks handed out.
    frame_len: u64,
    segment_start: u64,
}

struct Core {
    options: Options,
    header: Header,
    header_bytes: RecordBytes,
    /// One block, or with threads one segment.
    batch_limit: usize,
    pipeline: Pipeline<Packer>,
    /// Header, end mark and index on their way out.
    framing: Queue,
    index_entries: Buffer,
    tally: Tally,
    failure: Option<Error>,
}

impl Core {
    fn new(options: Options) -> Self {
        let (header, header_bytes) = Header::write(&options);
        let block_len = header.method.block_len(options.level);
        Self {
            header,
            header_bytes,
            batch_limit: if options.threads > 1 { header.segment_len } else { block_len },
            pipeline: Pipeline::new(options.threads),
            options,
            framing: Queue::default(),
            index_entries: Buffer::default(),
            tally: Tally::default(),
            failure: None,
        }
    }

    fn reset(&mut self) {
        self.pipeline.clear();
        self.framing.clear();
        self.index_entries.clear();
        (self.tally, self.failure) = (Tally::default(), None);
    }

    fn step(
        &mut self,
        cursor: &mut Cursor<'_>,
        intent: Intent,
        wait: Wait<'_>,
    ) -> Poll<Result<Status, Error>> {
        if self.tally.stage == Stage::Ended && !cursor.input().is_empty() {
            return Poll::Ready(Err(Error::InputAfterEnd));
        }
        loop {
            if !self.send(cursor)? {
                return Poll::Ready(Ok(Status::NeedOutput));
            }
            if self.tally.stage == Stage::Ended {
                return Poll::Ready(Ok(Status::Finished));
            }
            if !cursor.input().is_empty() && !self.pipeline.segment_is_away() {
                self.take(cursor)?;
            }
            // A full batch waits for the byte after it, so that a flush always has a block to mark.
            let has_input = !cursor.input().is_empty();
            if !has_input && intent == Intent::Continue {
                return Poll::Ready(Ok(Status::NeedInput));
            }
            let has_batch =
                self.pipeline.open.as_ref().is_some_and(|packer| packer.batch_len() > 0);
            if has_batch && !self.pipeline.is_full() {
                self.submit(if has_input { Intent::Continue } else { intent }, wait);
            } else if !self.pipeline.is_idle() {
                ready!(self.pipeline.wait(wait))?;
            } else if intent == Intent::Finish {
                self.end()?;
            } else {
                return Poll::Ready(Ok(Status::NeedInput));
            }
        }
    }

    /// Hands out what is ready, and says whether all of it fitted.
    fn send(&mut self, cursor: &mut Cursor<'_>) -> Result<bool, Error> {
        if !self.framing.is_empty() {
            self.framing.send(cursor);
        }
        while self.framing.is_empty()
            && let Some(packer) = self.pipeline.first_done()
        {
            packer.outcome.clone()?;
            let sent = cursor.put(packer.unsent());
            packer.mark_sent(sent);
            self.tally.frame_len += sent as u64;
            if !packer.unsent().is_empty() {
                return Ok(false);
            }
            if packer.ends_segment() {
                let crc = packer.crc.clone();
                self.end_segment(&crc);
            }
            self.pipeline.retire();
        }
        Ok(self.framing.is_empty())
    }

    fn take(&mut self, cursor: &mut Cursor<'_>) -> Result<(), Error> {
        if self.pipeline.open.is_none() {
            let spare = self.pipeline.take_spare();
            let mut packer =
                spare.unwrap_or_else(|| Box::new(Packer::new(&self.header, &self.options)));
            let segment = self.tally.content_len / self.header.segment_len as u64;
            packer.start_segment(self.header.salt(segment))?;
            self.pipeline.open = Some(packer);
        }
        if let Some(packer) = &mut self.pipeline.open {
            let input = cursor.take(packer.room(self.batch_limit));
            packer.take(input)?;
            self.tally.content_len += input.len() as u64;
        }
        self.check_size(|declared, actual| actual <= declared)
    }

    fn check_size(&self, agrees: impl Fn(u64, u64) -> bool) -> Result<(), Error> {
        let actual = self.tally.content_len;
        match self.header.content_size {
            Some(declared) if !agrees(declared, actual) => {
                Err(Error::SizeMismatch { declared, actual })
            }
            _ => Ok(()),
        }
    }

    /// Sends the open batch off, for the given `reason`.
    fn submit(&mut self, reason: Intent, wait: Wait<'_>) {
        self.begin();
        if let Some(packer) = &mut self.pipeline.open {
            packer.is_flushed = reason == Intent::Flush;
        }
        let is_alone = reason != Intent::Continue && self.pipeline.is_idle();
        self.pipeline.submit(wait, if is_alone { Outlook::Pause } else { Outlook::MoreFollows });
    }

    fn begin(&mut self) {
        if self.tally.stage == Stage::Fresh {
            self.framing.buffer.extend(&self.header_bytes);
            let len = self.header_bytes.len() as u64;
            (self.tally.stage, self.tally.frame_len, self.tally.segment_start) =
                (Stage::Blocks, len, len);
        }
    }

    fn end_segment(&mut self, crc: &crc32fast::Hasher) {
        let tally = &mut self.tally;
        tally.content_crc.add_segment(crc);
        if self.header.has_index {
            self.index_entries.extend(&index::entry(tally.frame_len - tally.segment_start));
        }
        tally.segment_start = tally.frame_len;
    }

    fn end(&mut self) -> Result<(), Error> {
        self.check_size(|declared, actual| actual == declared)?;
        self.begin();
        if let Some(crc) = self.pipeline.open.as_ref().map(|packer| packer.crc.clone()) {
            self.end_segment(&crc);
        }
        let (content_len, entries_len) = (self.tally.content_len, self.index_entries.len() as u64);
        let mark = EndMark {
            content_len,
            content_crc: self.tally.content_crc.value(),
            entries_len: self.header.has_index.then_some(entries_len),
        }
        .write();
        self.framing.buffer.extend(&mark);
        if self.header.has_index {
            let frame_len = self.tally.frame_len + (mark.len() + Footer::LEN) as u64 + entries_len;
            let mut entries = crc32fast::Hasher::new();
            entries.update(&self.index_entries);
            self.framing.buffer.extend(&self.index_entries);
            self.framing
                .buffer
                .extend(&Footer::new(frame_len, content_len, entries_len, &entries).write());
        }
        self.tally.stage = Stage::Ended;
        Ok(())
    }
}
