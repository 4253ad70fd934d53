//! Writing frames, legacy frames and bare blocks.

mod block;
mod fast;
mod job;
mod path;
mod writer;

use alloc::boxed::Box;
use core::hash::Hasher;
use core::task::{Poll, ready};

use twox_hash::XxHash32;

use super::{
    BLOCK_LENS, Container, FIRST_BLOCK_NUMBER, LEGACY_MAGIC, MAGIC, MAX_BARE_LEN, flag,
    header_check,
};
use crate::options::Level;
use crate::pipeline::job::Wait;
use crate::pipeline::{Outlook, Pipeline};
use crate::raw::encode::traits::InputLen;
use crate::transform::Cursor;
use crate::util::buffer::Queue;
use crate::{Error, Intent, Status};
use job::BlockJob;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// The header waits for the first block.
    Fresh,
    Blocks,
    Ended,
}

pub(in crate::raw) struct Encoder {
    container: Container,
    level: Level,
    pipeline: Pipeline<BlockJob>,
    /// The header or the end, on its way out.
    framing: Queue,
    stage: Stage,
    tally: InputLen,
    hasher: XxHash32,
}

impl Encoder {
    pub fn new(container: Container, level: Level, threads: usize, declared: Option<u64>) -> Self {
        let is_serial = container.is_linked() || container == Container::Bare;
        Self {
            container,
            level,
            pipeline: Pipeline::new(if is_serial { 1 } else { threads }),
            framing: Queue::default(),
            stage: Stage::Fresh,
            tally: InputLen { declared, taken: 0 },
            hasher: XxHash32::with_seed(0),
        }
    }

    pub fn reset(&mut self) {
        self.pipeline.clear();
        self.framing.clear();
        (self.stage, self.tally.taken, self.hasher) = (Stage::Fresh, 0, XxHash32::with_seed(0));
    }

    pub fn step(
        &mut self,
        cursor: &mut Cursor<'_>,
        intent: Intent,
        wait: Wait<'_>,
    ) -> Poll<Result<Status, Error>> {
        if self.stage == Stage::Ended && !cursor.input().is_empty() {
            return Poll::Ready(Err(Error::InputAfterEnd));
        }
        // Only a frame may have a short block before its last.
        let closes = intent == Intent::Finish
            || (intent == Intent::Flush && matches!(self.container, Container::Frame { .. }));
        loop {
            if !self.send(cursor)? {
                return Poll::Ready(Ok(Status::NeedOutput));
            }
            let (held, has_input) = (
                self.pipeline.open.as_ref().map_or(0, |job| job.held_len()),
                !cursor.input().is_empty(),
            );
            let is_full = held == self.container.block_len() && self.container != Container::Bare;
            let is_due = is_full || (held > 0 && closes && !has_input);
            match self.stage {
                Stage::Ended => return Poll::Ready(Ok(Status::Finished)),
                Stage::Fresh if has_input || intent == Intent::Finish => self.begin()?,
                _ if is_due && !self.pipeline.is_full() => {
                    let is_alone = closes && !has_input && self.pipeline.is_idle();
                    self.pipeline
                        .submit(wait, if is_alone { Outlook::Pause } else { Outlook::MoreFollows });
                }
                _ if has_input && !is_full && !self.pipeline.segment_is_away() => {
                    self.take(cursor, closes, wait)?
                }
                _ if !self.pipeline.is_idle() && (has_input || intent != Intent::Continue) => {
                    ready!(self.pipeline.wait(wait))?
                }
                _ if intent == Intent::Finish => self.end()?,
                _ => return Poll::Ready(Ok(Status::NeedInput)),
            }
        }
    }

    /// Hands out what is ready, and says whether all of it fitted.
    fn send(&mut self, cursor: &mut Cursor<'_>) -> Result<bool, Error> {
        self.framing.send(cursor);
        while self.framing.is_empty() {
            let Some(job) = self.pipeline.first_done() else { return Ok(true) };
            job.outcome.clone()?;
            job.output.send(cursor);
            if !job.output.is_empty() {
                break;
            }
            self.pipeline.retire();
        }
        Ok(false)
    }

    /// Adds input to the open block. A whole one goes straight to the output, if that has room.
    fn take(&mut self, cursor: &mut Cursor<'_>, closes: bool, wait: Wait<'_>) -> Result<(), Error> {
        let may_be_direct =
            self.pipeline.is_idle() && self.pipeline.width == 1 && matches!(wait, Wait::Block);
        let job = match &mut self.pipeline.open {
            Some(job) => job,
            None => {
                let mut job = self
                    .pipeline
                    .take_spare()
                    .unwrap_or_else(|| Box::new(BlockJob::new(self.container, self.level)));
                job.forget();
                self.pipeline.open.insert(job)
            }
        };
        let block_len = self.container.block_len();
        let is_bare = self.container == Container::Bare;
        let input = cursor.take(block_len - job.held_len() + usize::from(is_bare));
        self.tally.taken += input.len() as u64;
        if is_bare && self.tally.taken > MAX_BARE_LEN as u64 {
            return Err(Error::InputTooLarge { limit: MAX_BARE_LEN as u64 });
        }
        self.tally.check(Intent::Continue)?;
        if self.container.has(flag::CONTENT_CHECKSUM) {
            self.hasher.write(input);
        }
        let is_whole = closes || (input.len() == block_len && !is_bare);
        if may_be_direct && is_whole && job.can_write_directly(input.len(), cursor.room().len()) {
            cursor.produced += job.write_directly(input, cursor.room())?;
            return Ok(());
        }
        job.add(input)
    }

    fn begin(&mut self) -> Result<(), Error> {
        let out = &mut self.framing.buffer;
        match self.container {
            Container::Frame { flags, block_len } => {
                if self.container.has(flag::CONTENT_SIZE) && self.tally.declared.is_none() {
                    let allowed = "the size of the input has to be known beforehand";
                    return Err(Error::InvalidSetting { name: "lz4 content-size", allowed });
                }
                let number =
                    FIRST_BLOCK_NUMBER + BLOCK_LENS.partition_point(|&len| len < block_len) as u8;
                out.extend(&MAGIC.to_le_bytes());
                out.extend(&[
                    flags | self.tally.declared.map_or(0, |_| flag::CONTENT_SIZE),
                    number << 4,
                ]);
                self.tally.declared.inspect(|len| out.extend(&len.to_le_bytes()));
                out.extend(&[header_check(&out[4..])]);
            }
            Container::Legacy => out.extend(&LEGACY_MAGIC.to_le_bytes()),
            Container::Bare => {}
        }
        self.stage = Stage::Blocks;
        Ok(())
    }

    fn end(&mut self) -> Result<(), Error> {
        self.tally.check(Intent::Finish)?;
        let out = &mut self.framing.buffer;
        match self.container {
            Container::Frame { .. } => out.extend(&[0; 4]),
            Container::Bare if self.tally.taken == 0 => out.extend(&[0]),
            _ => {}
        }
        if self.container.has(flag::CONTENT_CHECKSUM) {
            out.extend(&self.hasher.finish_32().to_le_bytes());
        }
        self.stage = Stage::Ended;
        Ok(())
    }
}
