//! Reads the structure of a stream of frames, in pieces of any size, and checks all of it that
//! can be checked without decoding a block.

use super::fields::{Fields, MAX_RECORD_LEN, RecordBytes, Unread};
use super::header::{Header, MAGIC};
use super::index::{self, Footer};
use super::records::{BlockHeader, EndMark};
use crate::{Damage, Error};

pub(crate) enum Record {
    Header(Header),
    /// The caller takes or skips the payload before it scans on.
    Block {
        header: BlockHeader,
        content_offset: u64,
    },
    /// The last record of a frame. If there is an index, it has been checked too.
    End(EndMark),
}

enum Expect {
    Header,
    Block(Frame),
    Index { frame: Frame, end: EndMark, entries_left: u64, entries: crc32fast::Hasher },
}

#[derive(Clone)]
struct Frame {
    header: Header,
    start: u64,
    content_len: u64,
    segment_start: u64,
    /// The index entries that the blocks so far call for; unknown after a seek.
    entries: Option<crc32fast::Hasher>,
}

pub(crate) struct Scanner {
    expect: Expect,
    /// The start of a record that the input ended in.
    partial: RecordBytes,
    /// Where the record being read starts.
    offset: u64,
    /// Where the record last returned starts.
    record_offset: u64,
}

impl Scanner {
    /// A scanner for a frame that starts at `offset`.
    pub fn new(offset: u64) -> Self {
        Self { expect: Expect::Header, partial: RecordBytes::EMPTY, offset, record_offset: offset }
    }

    /// A scanner for the segment at `offset`, of the frame at `start`.
    #[cfg(feature = "std")]
    pub(super) fn at_segment(header: Header, start: u64, content_len: u64, offset: u64) -> Self {
        let frame = Frame { header, start, content_len, segment_start: offset, entries: None };
        Self { expect: Expect::Block(frame), ..Self::new(offset) }
    }

    pub fn record_offset(&self) -> u64 {
        self.record_offset
    }

    /// Where the bytes scanned so far end, the last block's payload included.
    pub fn offset(&self) -> u64 {
        self.offset + self.partial.len() as u64
    }

    /// Whether the next byte starts a block header or an end mark.
    pub(super) fn is_between_blocks(&self) -> bool {
        matches!(self.expect, Expect::Block(_)) && self.partial.is_empty()
    }

    /// Checks that the input may end here.
    pub fn finish(&self) -> Result<(), Error> {
        match self.expect {
            Expect::Header if self.offset > 0 && self.partial.is_empty() => Ok(()),
            Expect::Header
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
                entries.update(taken);
                *entries_left -= taken.len() as u64;
                self.offset += taken.len() as u64;
                *input = rest;
            }
            if input.is_empty() {
                return Ok(None);
            }
            let (known, mut bytes) = (self.partial.len(), self.partial);
            bytes.put(&input[..input.len().min(MAX_RECORD_LEN - known)]);
            self.check_magic(&bytes)?;

            let (mut fields, offset) = (Fields::new(&bytes), self.offset);
            let record = match self.read(&mut fields) {
                Ok(record) => record,
                Err(Unread::Incomplete) => {
                    *input = &input[bytes.len() - known..];
                    self.partial = bytes;
                    return Ok(None);
                }
                Err(Unread::Damaged(damage)) => return Err(damage.at(offset)),
                Err(Unread::Unsupported(field, value)) => {
                    return Err(Error::Unsupported { field, value, offset });
                }
            };
            *input = &input[fields.taken().len() - known..];
            self.partial = RecordBytes::EMPTY;
            self.offset += fields.taken().len() as u64;
            if record.is_some() {
                return Ok(record);
            }
        }
    }

    fn check_magic(&self, bytes: &[u8]) -> Result<(), Error> {
        let start = &bytes[..bytes.len().min(MAGIC.len())];
        match self.expect {
            Expect::Header if MAGIC.starts_with(start) => Ok(()),
            Expect::Header if self.offset > 0 => Err(Error::TrailingData { offset: self.offset }),
            Expect::Header if Error::may_become_known_format(start) => Ok(()),
            Expect::Header => Err(Error::wrong_format("lzkit", start)),
            _ => Ok(()),
        }
    }

    /// Changes nothing unless the record is complete. `None` is an end mark with its index to come.
    fn read(&mut self, fields: &mut Fields<'_>) -> Result<Option<Record>, Unread> {
        let offset = self.offset;
        match &mut self.expect {
            Expect::Header => {
                let header = Header::read(fields)?;
                let segment_start = offset + fields.taken().len() as u64;
                let entries = header.has_index.then(crc32fast::Hasher::new);
                self.expect = Expect::Block(Frame {
                    header,
                    start: offset,
                    content_len: 0,
                    segment_start,
                    entries,
                });
                self.record_offset = offset;
                Ok(Some(Record::Header(header)))
            }
            Expect::Block(frame) => {
                let lead = fields.varint()?;
                self.record_offset = offset;
                if lead != EndMark::LEAD {
                    let header = BlockHeader::read(lead, frame.room(), fields)?;
                    let content_offset = frame.content_len;
                    self.offset += header.payload_len as u64;
                    frame.add_block(header.plain_len, self.offset + fields.taken().len() as u64);
                    return Ok(Some(Record::Block { header, content_offset }));
                }
                let end = EndMark::read(&frame.header, fields)?;
                frame.end(&end, offset)?;
                let Some(entries_left) = end.entries_len else {
                    self.expect = Expect::Header;
                    return Ok(Some(Record::End(end)));
                };
                let (frame, entries) = (frame.clone(), crc32fast::Hasher::new());
                self.expect = Expect::Index { frame, end, entries_left, entries };
                Ok(None)
            }
            Expect::Index { frame, end, entries, .. } => {
                let (footer, end) = (Footer::read(fields)?, *end);
                footer.verify(entries)?;
                let frame_len = offset + Footer::LEN as u64 - frame.start;
                let called_for = frame.entries.as_ref().unwrap_or(entries);
                let entries_len = end.entries_len.unwrap_or_default();
                if footer != Footer::new(frame_len, end.content_len, entries_len, called_for) {
                    return Err(Damage::field(
                        "the frame length or an entry of this index",
                        footer.frame_len,
                    )
                    .into());
                }
                self.expect = Expect::Header;
                Ok(Some(Record::End(end)))
            }
        }
    }
}

impl Frame {
    fn segment_fill(&self) -> usize {
        (self.content_len % self.header.segment_len as u64) as usize
    }

    /// The longest that the next block can be.
    fn room(&self) -> usize {
        let room =
            self.header.method.max_block_len().min(self.header.segment_len - self.segment_fill());
        let declared =
            self.header.content_size.map_or(u64::MAX, |size| size.saturating_sub(self.content_len));
        declared.min(room as u64) as usize
    }

    fn add_block(&mut self, plain_len: usize, end_offset: u64) {
        self.content_len += plain_len as u64;
        if self.segment_fill() == 0 {
            self.end_segment(end_offset);
        }
    }

    fn end_segment(&mut self, offset: u64) {
        if let Some(entries) = &mut self.entries {
            entries.update(&index::entry(offset - self.segment_start));
        }
        self.segment_start = offset;
    }

    fn end(&mut self, end: &EndMark, offset: u64) -> Result<(), Damage> {
        if self.segment_fill() > 0 {
            self.end_segment(offset);
        }
        let stated = [Some(end.content_len), self.header.content_size];
        match stated.into_iter().flatten().find(|&stated| stated != self.content_len) {
            Some(stated) => Err(Damage::Length { stated, actual: self.content_len }),
            None => Ok(()),
        }
    }
}
