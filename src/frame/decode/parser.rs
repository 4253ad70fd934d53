//! Reads the structure of a stream of frames, in pieces of any size, and checks all of it that
//! can be checked without a payload.

use crate::error::MAX_MAGIC_LEN;
use crate::frame::format::bytes::{ByteReader, MAX_RECORD_LEN, ParseError, RecordBytes};
use crate::frame::format::header::{Header, MAGIC};
use crate::frame::format::index::{self, Footer};
use crate::frame::format::records::{BlockHeader, BlockOrEnd, Check, EndMark, Place};
use crate::frame::format::v1;
use crate::frame::format::v2::{self, Opening};
use crate::options::Version;
use crate::util::crc;
use crate::{Damage, Error, Frames};

/// Every frame gives a header, its blocks and an end, even if it has one record for all three.
pub(crate) enum Record {
    Header(Header),
    /// The caller takes or skips the payload before it scans on.
    Block(Block),
    /// If there is an index, it has been checked too.
    End(EndMark),
    /// The caller skips `len` bytes of data before it scans on.
    Skippable {
        #[cfg_attr(not(feature = "std"), expect(dead_code))]
        tag: u16,
        len: u64,
    },
}

#[derive(Clone, Copy)]
pub(crate) struct Block {
    /// Where it starts.
    pub place: Place,
    pub header: BlockHeader,
    pub check: Check,
}

#[derive(Clone)]
enum Expect {
    Opening,
    /// What is still to be given of a short frame.
    Rest(Option<Block>, EndMark),
    BlockOrEnd(OpenFrame),
    Index {
        frame: OpenFrame,
        end: EndMark,
        entries_left: u64,
        entries: crc32fast::Hasher,
    },
}

#[derive(Clone)]
struct OpenFrame {
    place: Place,
    start: u64,
    segment_start: u64,
    /// The index entries that the blocks so far call for; unknown after a seek.
    entries: Option<crc32fast::Hasher>,
}

#[derive(Clone)]
pub(crate) struct RecordParser {
    expect: Expect,
    /// The start of a record that the input ended in.
    partial: RecordBytes,
    /// Where the record being read starts.
    offset: u64,
    /// Where the record last returned starts.
    record_offset: u64,
    frames: Frames,
}

impl RecordParser {
    /// A parser for a frame that starts at `offset`.
    pub fn new(offset: u64) -> Self {
        Self {
            expect: Expect::Opening,
            partial: RecordBytes::EMPTY,
            offset,
            record_offset: offset,
            frames: Frames::All,
        }
    }

    /// Makes it pass over the zeros that `frames` allows.
    pub fn reading(self, frames: Frames) -> Self {
        Self { frames, ..self }
    }

    /// A parser for the segment at `place` and `offset`, of the frame at `start`.
    pub(crate) fn at_segment(place: Place, start: u64, offset: u64) -> Self {
        let frame = OpenFrame { place, start, segment_start: offset, entries: None };
        Self { expect: Expect::BlockOrEnd(frame), ..Self::new(offset) }
    }

    pub fn record_offset(&self) -> u64 {
        self.record_offset
    }

    /// Where the bytes scanned so far end, the last payload included.
    pub fn offset(&self) -> u64 {
        self.offset + self.partial.len() as u64
    }

    /// Whether `input` starts with a further block of the current frame.
    pub(crate) fn block_follows(&self, input: &[u8]) -> bool {
        let (Expect::BlockOrEnd(frame), [], [first, ..]) = (&self.expect, &*self.partial, input)
        else {
            return false;
        };
        match frame.place.header.method.version {
            Version::One => v1::starts_block(*first),
            Version::Two | Version::Three | Version::Four => v2::starts_block(*first),
        }
    }

    /// Whether the last header was that of a short frame, whose end has not been given yet.
    pub fn is_in_short_frame(&self) -> bool {
        matches!(self.expect, Expect::Rest(..))
    }

    /// Where it stands in a long frame, and where that starts.
    pub fn place(&self) -> Option<(Place, u64)> {
        match &self.expect {
            Expect::BlockOrEnd(frame) => Some((frame.place, frame.start)),
            _ => None,
        }
    }

    /// Checks that the input may end here.
    pub fn finish(&self) -> Result<(), Error> {
        match self.expect {
            Expect::Opening if self.offset > 0 && self.partial.is_empty() => Ok(()),
            Expect::Opening
                if !self.partial.iter().zip(MAGIC).all(|(&byte, magic)| byte == magic) =>
            {
                Err(Error::wrong_format("lzkit", &self.partial))
            }
            _ => Err(Error::ended_at(self.offset())),
        }
    }

    /// Takes the next record from `input`. `None` means that it took all of `input` and needs more.
    pub fn next(&mut self, input: &mut &[u8]) -> Result<Option<Record>, Error> {
        loop {
            if let Expect::Index { entries_left, entries, .. } = &mut self.expect {
                let (taken, rest) =
                    input.split_at((*entries_left).min(input.len() as u64) as usize);
                crc::update(entries, taken);
                *entries_left -= taken.len() as u64;
                self.offset += taken.len() as u64;
                *input = rest;
            }
            let is_between_frames = matches!(self.expect, Expect::Opening)
                && self.offset > 0
                && self.partial.is_empty();
            if self.frames == Frames::Padded && is_between_frames {
                let zeros = input.iter().take_while(|&&byte| byte == 0).count();
                (self.offset, *input) = (self.offset + zeros as u64, &input[zeros..]);
            }
            if input.is_empty() && !matches!(self.expect, Expect::Rest(..)) {
                return Ok(None);
            }
            let known = self.partial.len();
            let (fresh, mut joined) = (&input[..input.len().min(MAX_RECORD_LEN - known)], None);
            let bytes = if known == 0 {
                fresh
            } else {
                let joined = joined.insert(self.partial);
                joined.put(fresh);
                joined
            };
            self.check_magic(bytes)?;

            let (mut fields, offset) = (ByteReader::new(bytes), self.offset);
            let record = match self.read(&mut fields) {
                Ok(record) => record,
                Err(ParseError::Incomplete) => {
                    self.partial.put(fresh);
                    *input = &input[fresh.len()..];
                    return Ok(None);
                }
                Err(ParseError::Damaged(damage)) => return Err(damage.at(offset)),
                Err(ParseError::Unsupported(field, value)) => {
                    return Err(Error::Unsupported { field, value, offset });
                }
            };
            *input = &input[fields.taken().len() - known..];
            self.partial.clear();
            self.offset += fields.taken().len() as u64;
            if record.is_some() {
                return Ok(record);
            }
        }
    }

    fn check_magic(&self, bytes: &[u8]) -> Result<(), Error> {
        let start = &bytes[..bytes.len().min(MAX_MAGIC_LEN)];
        match self.expect {
            Expect::Opening if start.iter().zip(MAGIC).all(|(&byte, magic)| byte == magic) => {
                Ok(())
            }
            Expect::Opening if self.offset > 0 => Err(Error::TrailingData { offset: self.offset }),
            Expect::Opening if Error::may_become_known_format(start) => Ok(()),
            Expect::Opening => Err(Error::wrong_format("lzkit", start)),
            _ => Ok(()),
        }
    }

    /// Changes nothing unless the record is complete and sound. `None` is a segment mark, or an
    /// end mark with its index to come.
    fn read(&mut self, fields: &mut ByteReader<'_>) -> Result<Option<Record>, ParseError> {
        let offset = self.offset;
        match &mut self.expect {
            Expect::Opening => self.read_opening(fields).map(Some),
            Expect::Rest(block, end) => Ok(Some(match (block.take(), *end) {
                (Some(block), _) => {
                    self.offset += block.header.payload_len as u64;
                    Record::Block(block)
                }
                (None, end) => {
                    self.expect = Expect::Opening;
                    Record::End(end)
                }
            })),
            Expect::BlockOrEnd(frame) => {
                let place = frame.place;
                if v2::starts_segment_mark(&place.header, fields.peek()?) {
                    let named = v2::read_segment_mark(&place.header, fields)?;
                    Damage::check("segment mark", named.previous, place.previous)?;
                    let (stated, actual) = (named.content_len, place.content_len);
                    return if stated == actual {
                        Ok(None)
                    } else {
                        Err(Damage::Length { stated, actual }.into())
                    };
                }
                let next = match place.header.method.version {
                    Version::One => v1::read_next(&place, fields),
                    Version::Two | Version::Three | Version::Four => v2::read_next(&place, fields),
                }?;
                self.record_offset = offset;
                let end = match next {
                    BlockOrEnd::Block(header, check) => {
                        self.offset += header.payload_len as u64;
                        frame.place.pass(&header, check.stored());
                        if frame.place.segment_fill() == 0 {
                            frame.end_segment(self.offset + fields.taken().len() as u64);
                        }
                        return Ok(Some(Record::Block(Block { place, header, check })));
                    }
                    BlockOrEnd::End(end) => end,
                };
                frame.end(&end, offset)?;
                self.expect =
                    end.entries_len.map_or(Expect::Opening, |entries_left| Expect::Index {
                        frame: frame.clone(),
                        end,
                        entries_left,
                        entries: crc32fast::Hasher::new(),
                    });
                Ok(end.entries_len.is_none().then_some(Record::End(end)))
            }
            Expect::Index { frame, end, entries, .. } => {
                let (footer, end) = (Footer::read(fields)?, *end);
                footer.verify(entries)?;
                let frame_len = offset + Footer::LEN as u64 - frame.start;
                let called_for = frame.entries.as_ref().unwrap_or(entries);
                let entries_len = end.entries_len.unwrap_or_default();
                if footer != Footer::new(frame_len, end.content_len, entries_len, called_for) {
                    let field = "the frame length or an entry of this index";
                    return Err(Damage::field(field, footer.frame_len).into());
                }
                self.expect = Expect::Opening;
                Ok(Some(Record::End(end)))
            }
        }
    }

    fn read_opening(&mut self, fields: &mut ByteReader<'_>) -> Result<Record, ParseError> {
        if fields.bytes(MAGIC.len())? != MAGIC {
            // More bytes will tell which other format this is.
            return Err(ParseError::Incomplete);
        }
        let number = fields.uint(1)?;
        let opening = match Version::numbered(number as u32) {
            Some(Version::One) => Opening::Header(v1::read_header(fields)?),
            Some(version) => v2::read_opening(version, fields)?,
            None => return Err(ParseError::Unsupported("format version", number)),
        };
        let start = self.offset;
        self.record_offset = start;
        Ok(match opening {
            Opening::Header(header) => {
                self.expect = Expect::BlockOrEnd(OpenFrame {
                    place: Place::after(header),
                    start,
                    segment_start: start + fields.taken().len() as u64,
                    entries: header.has_index.then(crc32fast::Hasher::new),
                });
                Record::Header(header)
            }
            Opening::Short(header, block, end) => {
                let place = Place::after(header);
                self.expect =
                    Expect::Rest(block.map(|(header, check)| Block { place, header, check }), end);
                Record::Header(header)
            }
            Opening::Skippable { tag, len } => {
                self.offset += len;
                Record::Skippable { tag, len }
            }
        })
    }
}

impl OpenFrame {
    fn end_segment(&mut self, offset: u64) {
        if let Some(entries) = &mut self.entries {
            crc::update(entries, &index::entry(offset - self.segment_start, &self.place));
        }
        self.segment_start = offset;
    }

    fn end(&mut self, end: &EndMark, offset: u64) -> Result<(), Damage> {
        let actual = self.place.content_len;
        let stated = [Some(end.content_len), self.place.header.content_size];
        if let Some(stated) = stated.into_iter().flatten().find(|&stated| stated != actual) {
            return Err(Damage::Length { stated, actual });
        }
        if self.place.segment_fill() > 0 {
            self.end_segment(offset);
        }
        Ok(())
    }
}
