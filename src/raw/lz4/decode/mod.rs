//! Reading frames, legacy frames and bare blocks.

mod block;

use core::hash::Hasher;

use twox_hash::XxHash32;

use super::{
    BLOCK_LENS, Container, FIRST_BLOCK_NUMBER, LEGACY_BLOCK_LEN, LEGACY_MAGIC, MAGIC, MAX_DISTANCE,
    SKIPPABLE_MAGIC, STORED, bound, checksum, flag, header_check,
};
use crate::codec::BlockError;
use crate::raw::decode::traits::{Decode, Failure};
use crate::transform::Cursor;
use crate::util::buffer::Buffer;
use crate::{Damage, Error, Intent, Limits, Status};
use block::{Position, Stop};

/// The output of a block is first given so many times its length, and grows as it is needed.
const USUAL_RATIO: usize = 4;

/// What comes next in the stream.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Next {
    Magic,
    Flags,
    /// The rest of the header, after these two bytes.
    Header([u8; 2]),
    BlockLen,
    Block {
        len: usize,
        is_stored: bool,
    },
    ContentChecksum,
    SkippedLen,
    Skipped(usize),
    BareBlock,
    Nothing,
}

pub(in crate::raw) struct Decoder {
    first: Next,
    next: Next,
    /// The start of what comes next, if that arrives in pieces.
    gathered: Buffer,
    /// Where it starts in the stream.
    offset: u64,
    frame: Frame,
}

/// The frame at hand, and its output.
struct Frame {
    container: Container,
    stated_len: Option<u64>,
    len: u64,
    hasher: XxHash32,
    /// It starts with the history of a linked block.
    output: Buffer,
    delivered: usize,
}

impl Decoder {
    pub fn new(container: Container) -> Self {
        let first = if container == Container::Bare { Next::BareBlock } else { Next::Magic };
        let (hasher, output) = (XxHash32::with_seed(0), Buffer::default());
        let frame = Frame { container, stated_len: None, len: 0, hasher, output, delivered: 0 };
        Self { first, next: first, gathered: Buffer::default(), offset: 0, frame }
    }

    /// The length of what comes next.
    fn wanted(&self) -> usize {
        let field = |flags: u8, flag: u8, len: usize| if flags & flag != 0 { len } else { 0 };
        match self.next {
            Next::Flags => 2,
            Next::Header([flags, _]) => {
                field(flags, flag::CONTENT_SIZE, 8) + field(flags, flag::DICTIONARY, 4) + 1
            }
            Next::Block { len, .. } => {
                len + 4 * usize::from(self.frame.container.has(flag::BLOCK_CHECKSUMS))
            }
            Next::BareBlock => usize::MAX,
            _ => 4,
        }
    }

    /// Whether the stream may end here.
    fn is_complete(&self) -> bool {
        let is_legacy = self.frame.container == Container::Legacy;
        self.gathered.is_empty()
            && match self.next {
                Next::Magic => self.offset > 0,
                Next::BlockLen => is_legacy,
                // A kernel's build appends the size of the content, which looks like the length of a block.
                Next::Block { len, .. } => is_legacy && len as u32 == self.frame.len as u32,
                next => next == Next::Nothing,
            }
    }

    /// Whether what has come since the last block or frame is other data, and not the start of one that is
    /// cut or damaged. Returns its offset.
    fn other_data(&self) -> Option<u64> {
        let (frame, start) = (&self.frame, &self.gathered[..]);
        let is_legacy = frame.container == Container::Legacy;
        let starts_frame = || {
            let skippable = SKIPPABLE_MAGIC | u32::from(start.first().unwrap_or(&0) & 15);
            [MAGIC, LEGACY_MAGIC, skippable]
                .iter()
                .any(|magic| magic.to_le_bytes().starts_with(start))
        };
        let is_padding = || frame.len > 0 && start.iter().all(|&byte| byte == 0);
        match self.next {
            Next::Magic if self.offset > 0 && !starts_frame() => Some(self.offset),
            Next::BlockLen
                if is_legacy && !starts_frame() && (frame.has_short_block() || is_padding()) =>
            {
                Some(self.offset)
            }
            // A kernel's size, and then its code.
            Next::Block { len, .. } if is_legacy && len as u32 == frame.len as u32 => {
                Some(self.offset - 4)
            }
            _ => None,
        }
    }

    /// Acts on the `bytes` that came next, and returns what follows them.
    fn accept(
        &mut self,
        bytes: &[u8],
        cursor: &mut Cursor<'_>,
        limits: &Limits,
    ) -> Result<Next, Failure> {
        let word = bytes.last_chunk().map_or(0, |&word| u32::from_le_bytes(word));
        let frame = &mut self.frame;
        Ok(match self.next {
            Next::Magic => frame.start(word).ok_or_else(|| match self.offset {
                0 => Error::wrong_format("lz4", bytes),
                offset => Error::TrailingData { offset },
            })?,
            Next::Flags => Next::Header([bytes[0], bytes[1]]),
            Next::Header(flags) => frame.read_header(flags, bytes).map(|()| Next::BlockLen)?,
            Next::BlockLen if frame.container == Container::Legacy => match word as usize {
                // An initial RAM disk is padded with zeros.
                0 => Next::BlockLen,
                len if len <= bound(LEGACY_BLOCK_LEN) => Next::Block { len, is_stored: false },
                _ if word == frame.len as u32 => Next::Magic,
                _ if frame.has_short_block() => {
                    frame.start(word).ok_or(Error::TrailingData { offset: self.offset })?
                }
                _ => frame.start(word).ok_or(Damage::field("the length of a block", word))?,
            },
            Next::BlockLen if word == 0 => frame.end()?,
            Next::BlockLen => match (word & !STORED) as usize {
                len if len <= frame.container.block_len() => {
                    Next::Block { len, is_stored: word & STORED != 0 }
                }
                len => return Err(Damage::field("the length of a block", len).into()),
            },
            Next::Block { len, is_stored } => {
                if bytes.len() > len {
                    Damage::check("block", word, checksum(&bytes[..len]))?;
                }
                match (frame.add_block(&bytes[..len], is_stored, cursor, limits), self.other_data())
                {
                    (Err(Failure::BlockError(BlockError::Damage(_))), Some(offset)) => {
                        return Err(Error::TrailingData { offset }.into());
                    }
                    (outcome, _) => outcome.map(|()| Next::BlockLen)?,
                }
            }
            Next::ContentChecksum => {
                Damage::check("content", word, frame.hasher.finish_32()).map(|()| Next::Magic)?
            }
            Next::SkippedLen => Next::Skipped(word as usize),
            Next::BareBlock => {
                frame.add_block(bytes, false, cursor, limits).map(|()| Next::Nothing)?
            }
            Next::Skipped(_) | Next::Nothing => self.next,
        })
    }
}

impl Frame {
    /// In a legacy frame only the last block is short, so it has then all but surely ended.
    fn has_short_block(&self) -> bool {
        !self.len.is_multiple_of(LEGACY_BLOCK_LEN as u64)
    }

    /// What follows `magic`, if that is one.
    fn start(&mut self, magic: u32) -> Option<Next> {
        (self.container, self.len, self.hasher) = (Container::Legacy, 0, XxHash32::with_seed(0));
        (self.stated_len, self.delivered) = (None, 0);
        self.output.clear();
        match magic {
            MAGIC => Some(Next::Flags),
            LEGACY_MAGIC => Some(Next::BlockLen),
            _ => (magic & !15 == SKIPPABLE_MAGIC).then_some(Next::SkippedLen),
        }
    }

    fn read_header(&mut self, [flags, sizes]: [u8; 2], rest: &[u8]) -> Result<(), Failure> {
        let (fields, mut descriptor) = (&rest[..rest.len() - 1], [flags; 14]);
        descriptor[1] = sizes;
        descriptor[2..][..fields.len()].copy_from_slice(fields);
        Damage::check(
            "header",
            rest[fields.len()].into(),
            header_check(&descriptor[..2 + fields.len()]).into(),
        )?;
        if flags & (flag::VERSION | flag::RESERVED) != flag::VERSION {
            return Err(BlockError::Unsupported("LZ4 flags", flags.into()).into());
        }
        if let Some(&id) = fields.last_chunk().filter(|_| flags & flag::DICTIONARY != 0) {
            return Err(
                BlockError::Unsupported("LZ4 dictionary", u32::from_le_bytes(id).into()).into()
            );
        }
        let index = (sizes >> 4).wrapping_sub(FIRST_BLOCK_NUMBER);
        let block_len = BLOCK_LENS.get(usize::from(index)).filter(|_| sizes & 15 == 0);
        let &block_len = block_len.ok_or(Damage::field("the code of the block size", sizes))?;
        self.container = Container::Frame { flags, block_len };
        self.stated_len = fields.first_chunk().map(|&len| u64::from_le_bytes(len));
        Ok(())
    }

    fn end(&self) -> Result<Next, Damage> {
        match self.stated_len {
            Some(stated) if stated != self.len => Err(Damage::Length { stated, actual: self.len }),
            _ if self.container.has(flag::CONTENT_CHECKSUM) => Ok(Next::ContentChecksum),
            _ => Ok(Next::Magic),
        }
    }

    /// Decodes a block: straight to the cursor if it stands alone and fits, and otherwise to the output.
    fn add_block(
        &mut self,
        block: &[u8],
        is_stored: bool,
        cursor: &mut Cursor<'_>,
        limits: &Limits,
    ) -> Result<(), Failure> {
        let (most, is_linked) = (self.container.block_len(), self.container.is_linked());
        // The history is moved only now and then, so that short blocks stay cheap.
        let len = self.output.len();
        if !is_linked || len > 4 * MAX_DISTANCE {
            let kept = if is_linked { MAX_DISTANCE } else { 0 };
            self.output.copy_within(len - kept.., 0);
            self.output.truncate(kept);
        }
        let (start, room) = (self.output.len(), cursor.room());
        let (mut at, room_len) = (Position { read: 0, written: start }, room.len().min(most));
        self.delivered = start;
        let is_direct = !is_linked
            && room_len >= block.len()
            && match is_stored {
                true => {
                    room[..block.len()].copy_from_slice(block);
                    at.written = block.len();
                    true
                }
                false => block::decode(block, &mut room[..room_len], &mut at)? == Stop::End,
            };
        if !is_direct {
            limits.allow_memory((block.len() + at.written) as u64)?;
            self.output.try_extend(&room[..at.written - start])?;
            let outcome = self.expand(block, is_stored, at, start + most, limits);
            outcome.inspect_err(|_| self.output.truncate(start))?;
        }
        let plain = if is_direct { &room[..at.written] } else { &self.output[start..] };
        if self.container.has(flag::CONTENT_CHECKSUM) {
            self.hasher.write(plain);
        }
        self.len += plain.len() as u64;
        cursor.produced += if is_direct { at.written } else { 0 };
        Ok(())
    }

    /// Goes on with a block in the output, which may grow to `end`.
    fn expand(
        &mut self,
        block: &[u8],
        is_stored: bool,
        mut at: Position,
        end: usize,
        limits: &Limits,
    ) -> Result<(), Failure> {
        if is_stored {
            limits.allow_memory((2 * block.len() + at.written) as u64)?;
            return Ok(self.output.try_extend(block)?);
        }
        // A buffer grows by a quarter.
        let allowed =
            (limits.memory.saturating_sub(block.len() as u64) / 5 * 4).min(end as u64) as usize;
        let mut needed = at.written;
        loop {
            if needed > end {
                return Err(Damage::field("the size of a block", needed - self.delivered).into());
            }
            if needed > allowed {
                limits.allow_output(needed as u64 - self.delivered as u64)?;
                let enough =
                    end.min(block.len().saturating_mul(255).saturating_add(at.written)) as u64;
                limits.allow_memory(block.len() as u64 + enough / 4 * 5 + 5)?;
            }
            let len = needed
                .saturating_add(needed.max(USUAL_RATIO * block.len()))
                .min(allowed)
                .max(needed);
            let more = len - self.output.len();
            self.output.try_spare(more)?;
            let stop = block::decode(block, self.output.with_spare(more), &mut at)?;
            self.output.advance(at.written - self.output.len());
            match stop {
                Stop::End => return Ok(()),
                Stop::NeedsRoom(len) => needed = len,
                Stop::Cut if self.container == Container::Bare => return Err(Failure::Truncated),
                Stop::Cut => return Err(Damage::Payload.into()),
            }
        }
    }
}

impl Decode for Decoder {
    fn step(
        &mut self,
        cursor: &mut Cursor<'_>,
        intent: Intent,
        limits: &Limits,
    ) -> Result<Status, Failure> {
        loop {
            let frame = &mut self.frame;
            frame.delivered += cursor.put(&frame.output[frame.delivered..]);
            if frame.delivered < frame.output.len() {
                return Ok(Status::NeedOutput);
            }
            if let Next::Skipped(len) = self.next {
                let passed = cursor.take(len).len();
                self.offset += passed as u64;
                self.next = if passed == len { Next::Magic } else { Next::Skipped(len - passed) };
            }
            let missing = self.wanted() - self.gathered.len();
            let piece = cursor.take(missing);
            let is_whole = piece.len() == missing
                || (self.next == Next::BareBlock && intent == Intent::Finish);
            if !is_whole || !self.gathered.is_empty() {
                limits.allow_memory(
                    (self.gathered.len() + piece.len() + self.frame.output.len()) as u64,
                )?;
                self.gathered.try_extend(piece)?;
            }
            match intent {
                _ if is_whole => {}
                Intent::Finish if self.is_complete() => return Ok(Status::Finished),
                Intent::Finish => {
                    let trailing = |offset| Error::TrailingData { offset }.into();
                    return Err(self.other_data().map_or(Failure::Truncated, trailing));
                }
                _ => return Ok(Status::NeedInput),
            }
            let mut gathered = core::mem::take(&mut self.gathered);
            let bytes = if gathered.is_empty() { piece } else { &gathered };
            self.next = self.accept(bytes, cursor, limits)?;
            self.offset += bytes.len() as u64;
            gathered.clear();
            self.gathered = gathered;
        }
    }

    fn reset(&mut self) {
        let container = self.frame.container;
        self.frame.start(0);
        self.gathered.clear();
        (self.next, self.offset, self.frame.container) = (self.first, 0, container);
    }
}
