//! Going through frames that lie whole in memory, a segment at a time.

use super::budget::Budget;
use super::parser::{Block, Record, RecordParser};
use super::segment::SegmentDecoder;
use crate::codec::{OutputBuffer, Sliding, Tail};
use crate::frame::format::header::Header;
use crate::frame::format::records::{ContentCrc, EndMark};
use crate::{DecodeOptions, Error, Frames};

#[derive(Clone)]
pub(super) struct FrameWalk<'a> {
    pub options: &'a DecodeOptions,
    parser: RecordParser,
    pub budget: Budget,
    /// What it may take for fields, if it is one of several walks.
    pub ration: Option<u64>,
    pub rest: &'a [u8],
    len: u64,
    /// That of the current frame, once it has been met.
    end: Option<EndMark>,
}

impl<'a> FrameWalk<'a> {
    #[inline]
    pub fn new(options: &'a DecodeOptions, input: &'a [u8]) -> Self {
        let (parser, budget) =
            (RecordParser::new(0).reading(options.frames), Budget::new(options.limits));
        Self {
            options,
            parser,
            budget,
            ration: None,
            rest: input,
            len: input.len() as u64,
            end: None,
        }
    }

    /// `None` at a good end. Skippable frames are passed over.
    #[inline]
    pub fn next_frame(&mut self) -> Result<Option<Header>, Error> {
        let wants_one = self.options.frames == Frames::Single;
        if self.end.take().is_some() && wants_one {
            return Ok(None);
        }
        loop {
            match self.parser.next(&mut self.rest)? {
                Some(Record::Header(header)) => {
                    self.budget.admit_frame(self.options, &header, self.parser.record_offset())?;
                    return Ok(Some(header));
                }
                Some(Record::Skippable { len, .. }) => {
                    self.take(len.try_into().unwrap_or(usize::MAX))?
                }
                _ if wants_one => return self.parser.finish().and(Err(Error::ended_at(self.len))),
                _ => return self.parser.finish().map(|()| None),
            };
        }
    }

    /// The next block and its payload, unless the frame ends, or the segment after `filled` bytes.
    #[inline]
    pub fn next_block(
        &mut self,
        header: &Header,
        filled: usize,
    ) -> Result<Option<(Block, &'a [u8])>, Error> {
        if self.end.is_some() || filled == header.segment_len {
            return Ok(None);
        }
        match self.parser.next(&mut self.rest)? {
            Some(Record::Block(block)) => {
                self.budget.admit_block(&block)?;
                return Ok(Some((block, self.take(block.header.payload_len)?)));
            }
            Some(Record::End(mark)) => self.end = Some(mark),
            _ => return Err(Error::ended_at(self.len)),
        }
        Ok(None)
    }

    /// Decodes the next segment to `output` from `start` on, and returns its length: 0 if none is left.
    #[inline]
    pub fn decode_segment(
        &mut self,
        header: &Header,
        segment: &mut SegmentDecoder,
        output: &mut dyn OutputBuffer,
        start: usize,
    ) -> Result<usize, Error> {
        let mut len = 0;
        while let Some((block, payload)) = self.next_block(header, len)? {
            if len == 0 {
                let dictionary = self.options.dictionary_for(header.dictionary_id)?;
                segment.start_segment(
                    dictionary,
                    header.segment_len,
                    self.budget.expected_len(header),
                );
            }
            segment.allowance = self.budget.allowance.map(|whole| whole.within(self.ration));
            let mut decode = |output: &mut dyn OutputBuffer| {
                segment.decode(&block.header, &block.check, payload, output, len)
            };
            let outcome = if header.slides && block.place.segment() > 0 {
                decode(&mut Sliding {
                    output,
                    start,
                    earlier: start - header.segment_len + len..start,
                })
            } else {
                decode(&mut Tail { output, start })
            };
            outcome.map_err(|error| error.at(self.parser.record_offset()))?;
            len += block.header.plain_len;
        }
        Ok(len)
    }

    /// Checks the content of the frame, once no segment is left.
    pub fn end_frame(&self, content: &ContentCrc) -> Result<(), Error> {
        let end = self.end.ok_or_else(|| Error::ended_at(self.len))?;
        content.verify(end.content_crc, self.parser.record_offset())
    }

    fn take(&mut self, len: usize) -> Result<&'a [u8], Error> {
        self.rest.split_off(..len).ok_or_else(|| Error::ended_at(self.len))
    }
}
