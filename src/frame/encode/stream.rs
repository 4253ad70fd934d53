//! The transform that writes a frame.

use alloc::boxed::Box;
use core::marker::PhantomData;
use core::task::{Poll, ready};

use super::framer::Framer;
use super::segment::SegmentEncoder;
use crate::codec::Method;
use crate::frame::format::header::Header;
use crate::frame::format::records::ContentCrc;
use crate::frame::only::{Any, Choice};
use crate::frame::transform::impl_transform;
use crate::pipeline::job::{Job, Wait};
use crate::pipeline::{Outlook, Pipeline};
use crate::transform::Cursor;
use crate::util::buffer::Queue;
use crate::{Error, Intent, Options, Status};

/// The [`Transform`](crate::Transform) that compresses into one frame.
///
/// `C` is only for [`Default`], which picks the codec by it.
///
/// ```
/// use lzkit::{FrameEncoder, Intent, Options, Status, Transform};
///
/// let (mut encoder, mut frame) = (FrameEncoder::new(Options::default()), [0; 64]);
/// for message in [b"first", b"other"] {
///     encoder.reset();
///     let progress = encoder.transform(message, &mut frame, Intent::Finish)?;
///     assert_eq!(progress.status, Status::Finished);
///     assert_eq!(lzkit::decompress(&frame[..progress.produced])?, message);
/// }
/// # Ok::<(), lzkit::Error>(())
/// ```
pub struct FrameEncoder<C = Any> {
    core: Box<StreamEncoder>,
    choice: PhantomData<fn() -> C>,
}

impl FrameEncoder {
    /// An encoder with these options.
    pub fn new(options: impl Into<Options>) -> Self {
        Self { core: Box::new(StreamEncoder::new(options.into())), choice: PhantomData }
    }

    /// Starts a new frame for `len` bytes. If the options record a size, it becomes that.
    pub(crate) fn reset_for(&mut self, len: usize) {
        let core = &mut *self.core;
        core.reset();
        if let Some(size) = &mut core.options.content_size {
            *size = len as u64;
            core.framer.set_content_size(len as u64);
        }
    }

    pub(crate) fn options(&self) -> &Options {
        &self.core.options
    }
}

impl<C: Choice> FrameEncoder<C> {
    #[cfg(feature = "std")]
    pub(crate) fn for_choice(options: Options) -> Result<Self, Error> {
        match C::CODEC {
            Some(expected) if expected != options.codec => {
                Err(Error::CodecMismatch { expected, found: options.codec })
            }
            _ => Ok(Self { core: FrameEncoder::new(options).core, choice: PhantomData }),
        }
    }
}

impl<C: Choice> Default for FrameEncoder<C> {
    fn default() -> Self {
        let options = Options::new(C::CODEC.unwrap_or_default());
        Self { core: FrameEncoder::new(options).core, choice: PhantomData }
    }
}

impl_transform!(FrameEncoder);

impl Options {
    /// About the most memory that an encoder takes for content of `len` bytes, or with `None` of any
    /// length. It is an estimate for choosing the level and the threads, and no limit.
    pub fn encoder_memory(&self, len: Option<u64>) -> u64 {
        let (len, segment_len) = (len.unwrap_or(u64::MAX), self.segment_len() as u64);
        let sharing = Method::sharing(self).map_or(1, |(threads, _)| threads);
        let width = self.segments_at_once(sharing) as u64;
        let earlier =
            if self.slides() { len.saturating_sub(segment_len).min(segment_len) } else { 0 };
        // Beside the segments at work, one fills and one drains.
        let jobs = len.div_ceil(segment_len).min(if width > 1 { width + 2 } else { 1 });
        let is_held = width > 1 || Method::new(self).keeps_history();
        let len = len.min(segment_len);
        // Payloads gather for a whole batch, which with threads is most of a segment.
        let payloads = if self.threads > 1 { len } else { len.min(Method::block_len(self) as u64) };
        let bytes = payloads + if is_held { len } else { 0 };
        let dictionary =
            self.dictionary.as_ref().map_or(0, |dictionary| dictionary.as_bytes().len() as u64);
        (2 << 20)
            + dictionary
            + earlier / 4 * 5
            + Method::dictionary_memory(self)
            + jobs * (bytes + Method::encoder_memory(self, len, sharing as u64))
    }

    /// How many segments are worked on at once, if so many threads share each.
    fn segments_at_once(&self, sharing: usize) -> usize {
        if self.slides() { 1 } else { self.threads.div_ceil(sharing) }
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum FrameStage {
    /// Not even the header is written: it waits for the first block.
    #[default]
    Fresh,
    Blocks,
    /// The input ended within the first block, which makes a short frame.
    Short,
    Ended,
}

/// How far the frame has come.
#[derive(Default)]
struct FrameProgress {
    stage: FrameStage,
    content_len: u64,
    /// The byte after a full batch, until a job is open to take it. A batch is sent off as one that
    /// more follows only once that byte is taken. So whichever call comes next, a flush or the end has
    /// a batch to close, and with it all that the codec has held back.
    lookahead: Option<u8>,
    content_crc: ContentCrc,
    /// Whether the next segment slides on from the one that the spare job holds.
    slides_on: bool,
}

struct StreamEncoder {
    options: Options,
    /// One block, or work for the threads that share a segment, or a segment for each thread.
    batch_limit: usize,
    slides: bool,
    pipeline: Pipeline<SegmentEncoder>,
    framer: Framer,
    /// What the framer wrote, on its way out.
    framing: Queue,
    progress: FrameProgress,
    failure: Option<Error>,
}

impl StreamEncoder {
    fn new(options: Options) -> Self {
        let header = Header::new(&options);
        let (sharing, batch_len) =
            Method::sharing(&options).unwrap_or((1, Method::block_len(&options)));
        let width = options.segments_at_once(sharing);
        Self {
            batch_limit: if width > 1 { header.segment_len } else { batch_len },
            slides: header.slides,
            pipeline: Pipeline::new(width),
            options,
            framer: Framer::new(header),
            framing: Queue::default(),
            progress: FrameProgress::default(),
            failure: None,
        }
    }

    fn reset(&mut self) {
        self.pipeline.clear();
        self.framing.clear();
        (self.progress, self.failure) = (FrameProgress::default(), None);
    }

    fn step(
        &mut self,
        cursor: &mut Cursor<'_>,
        intent: Intent,
        wait: Wait<'_>,
    ) -> Poll<Result<Status, Error>> {
        if matches!(self.progress.stage, FrameStage::Short | FrameStage::Ended)
            && !cursor.input().is_empty()
        {
            return Poll::Ready(Err(Error::InputAfterEnd));
        }
        loop {
            if !self.send(cursor)? {
                return Poll::Ready(Ok(Status::NeedOutput));
            }
            if self.progress.stage == FrameStage::Ended {
                return Poll::Ready(Ok(Status::Finished));
            }
            // History that slides needs the one job back, even between segments.
            if !self.pipeline.segment_is_away() && (!self.slides || self.pipeline.is_idle()) {
                self.take(cursor)?;
            }
            let has_more = self.progress.lookahead.is_some();
            if intent == Intent::Continue && !has_more && cursor.input().is_empty() {
                return Poll::Ready(Ok(Status::NeedInput));
            }
            let has_batch = self.pipeline.open.as_ref().is_some_and(|job| job.batch_len() > 0);
            if has_batch && !self.pipeline.is_full() {
                self.submit(if has_more { Intent::Continue } else { intent }, wait)?;
            } else if intent == Intent::Continue && cursor.input().is_empty() {
                return Poll::Ready(Ok(Status::NeedInput));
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
        loop {
            if !self.framing.is_empty() {
                self.framing.send(cursor);
            }
            if !self.framing.is_empty() {
                return Ok(false);
            }
            let Some(job) = self.pipeline.first_done() else { return Ok(true) };
            job.outcome.clone()?;
            if !job.send_payload(cursor) {
                return Ok(false);
            }
            let out = &mut self.framing.buffer;
            match (job.next_block(), self.progress.stage) {
                (Some(block), FrameStage::Short) => self.framer.short(Some(&block), out),
                (Some(block), _) => self.framer.block(&block, out),
                (None, _) => {
                    if job.ends_segment() {
                        self.progress.content_crc.add_segment(&job.crc);
                        self.progress.slides_on = self.slides;
                    }
                    self.pipeline.retire();
                }
            }
        }
    }

    /// Fills the open batch, and then the lookahead.
    fn take(&mut self, cursor: &mut Cursor<'_>) -> Result<(), Error> {
        if cursor.input().is_empty() && self.progress.lookahead.is_none() {
            return Ok(());
        }
        let job = match &mut self.pipeline.open {
            Some(job) => job,
            None => {
                let spare = self.pipeline.take_spare();
                let mut job = spare.unwrap_or_else(|| Box::new(SegmentEncoder::new(&self.options)));
                if self.progress.slides_on { job.slide() } else { job.start_segment() }?;
                self.pipeline.open.insert(job)
            }
        };
        if let Some(byte) = self.progress.lookahead {
            if job.room(self.batch_limit) == 0 {
                return Ok(());
            }
            job.take(&[byte])?;
            self.progress.lookahead = None;
        }
        let input = cursor.take(job.room(self.batch_limit));
        job.take(input)?;
        self.progress.content_len += input.len() as u64;
        if !cursor.input().is_empty() {
            self.progress.lookahead = Some(cursor.take(1)[0]);
            self.progress.content_len += 1;
        }
        self.check_size(|declared, actual| actual <= declared)
    }

    fn check_size(&self, agrees: impl Fn(u64, u64) -> bool) -> Result<(), Error> {
        let actual = self.progress.content_len;
        match self.options.content_size {
            Some(declared) if !agrees(declared, actual) => {
                Err(Error::SizeMismatch { declared, actual })
            }
            _ => Ok(()),
        }
    }

    /// Sends the open batch off, for the given `reason`.
    fn submit(&mut self, reason: Intent, wait: Wait<'_>) -> Result<(), Error> {
        self.begin(reason)?;
        if let Some(job) = &mut self.pipeline.open {
            job.reason = reason;
        }
        let is_alone = reason != Intent::Continue && self.pipeline.is_idle();
        self.pipeline.submit(wait, if is_alone { Outlook::Pause } else { Outlook::MoreFollows });
        Ok(())
    }

    /// Decides on the form of the frame, when its first bytes have to go out for this `reason`.
    fn begin(&mut self, reason: Intent) -> Result<(), Error> {
        if self.progress.stage != FrameStage::Fresh {
            return Ok(());
        }
        let (len, block_len) = (self.progress.content_len, Method::block_len(&self.options));
        if reason == Intent::Finish && len <= block_len as u64 && self.framer.allows_short(len) {
            self.check_size(|declared, actual| actual == declared)?;
            self.progress.stage = FrameStage::Short;
        } else {
            self.framer.begin(&mut self.framing.buffer);
            self.progress.stage = FrameStage::Blocks;
        }
        Ok(())
    }

    fn end(&mut self) -> Result<(), Error> {
        self.check_size(|declared, actual| actual == declared)?;
        self.begin(Intent::Finish)?;
        let (progress, out) = (&mut self.progress, &mut self.framing.buffer);
        if progress.stage == FrameStage::Blocks {
            if let Some(job) = &self.pipeline.open {
                progress.content_crc.add_segment(&job.crc);
            }
            self.framer.end(progress.content_crc.value(), out);
        } else if progress.content_len == 0 {
            self.framer.short(None, out);
        }
        progress.stage = FrameStage::Ended;
        // Putting the job away now leaves nothing for a reset to allocate.
        self.pipeline.clear();
        Ok(())
    }
}
