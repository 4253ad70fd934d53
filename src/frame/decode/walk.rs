//! Going through frames that lie whole in memory.

use super::budget::Budget;
use super::parser::{Block, Record, RecordParser};
use crate::frame::format::header::Header;
use crate::frame::format::records::EndMark;
use crate::{DecodeOptions, Error, Frames};

/// A record that the options and the limits allow.
pub(super) enum Admitted<'a> {
    Header(#[cfg_attr(not(feature = "threads"), expect(dead_code))] Header),
    /// With its payload.
    Block(Block, &'a [u8]),
    End(EndMark),
}

pub(super) struct BufferWalk<'a> {
    options: &'a DecodeOptions,
    pub parser: RecordParser,
    pub budget: Budget,
    rest: &'a [u8],
    len: u64,
    /// Whether the only frame that is wanted has ended.
    is_done: bool,
}

impl<'a> BufferWalk<'a> {
    #[inline]
    pub fn new(options: &'a DecodeOptions, input: &'a [u8]) -> Self {
        Self {
            options,
            parser: RecordParser::new(0).reading(options.frames),
            budget: Budget::new(options.limits),
            rest: input,
            len: input.len() as u64,
            is_done: false,
        }
    }

    /// `None` at a good end. Skippable frames are passed over.
    #[inline]
    pub fn next(&mut self) -> Result<Option<Admitted<'a>>, Error> {
        let wants_one = self.options.frames == Frames::Single;
        while !self.is_done {
            let step = match self.parser.next(&mut self.rest)? {
                Some(Record::Header(header)) => {
                    header.admit(self.options, self.parser.record_offset())?;
                    self.budget.admit_frame(&header)?;
                    Admitted::Header(header)
                }
                Some(Record::Block(block)) => {
                    self.budget.admit_block(&block)?;
                    Admitted::Block(block, self.take(block.header.payload_len)?)
                }
                Some(Record::End(mark)) => {
                    self.is_done = wants_one;
                    Admitted::End(mark)
                }
                Some(Record::Skippable { len, .. }) => {
                    self.take(len.try_into().unwrap_or(usize::MAX))?;
                    continue;
                }
                None => {
                    self.parser.finish()?;
                    return if wants_one { Err(Error::ended_at(self.len)) } else { Ok(None) };
                }
            };
            return Ok(Some(step));
        }
        Ok(None)
    }

    fn take(&mut self, len: usize) -> Result<&'a [u8], Error> {
        self.rest.split_off(..len).ok_or_else(|| Error::ended_at(self.len))
    }
}
