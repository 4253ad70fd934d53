//! Ending the frame that a log's last writer has left open.
//!
//! The records are walked from the start of the file. Searching backwards would be quicker, but could
//! take a stored `.lzk` file for a frame of the log.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use crate::frame::{Check, Framer, MAX_RECORD_LEN, Record, RecordParser, first_restart};
use crate::io::records::RecordReader;
use crate::util::buffer::{Buffer, try_hold};
use crate::{DecodeOptions, Error, FrameReader, Frames, Limits, Options};

/// A log's blocks are short, so reading all of it in long pieces is quicker than seeking from head to head.
const BUFFER_LEN: usize = 64 << 10;
/// A decoder may hold a segment this many times, as `lzrr` does.
const MEMORY_PER_SEGMENT_BYTE: u64 = 16;

/// How a file was found.
#[derive(Default)]
pub(super) struct Mended {
    pub dropped: u64,
    /// A fault that is no torn end. The file has then been left as it was.
    pub damage: Option<Error>,
}

/// The fault of the stream that `error` names, unless it is that of the file or of the settings.
fn fault_in(error: io::Error) -> io::Result<Error> {
    match error.get_ref().and_then(|cause| cause.downcast_ref()) {
        Some(
            fault @ (Error::Truncated { .. }
            | Error::Damaged { .. }
            | Error::TrailingData { .. }
            | Error::Unsupported { offset: 1.., .. }),
        ) => Ok(fault.clone()),
        _ => Err(error),
    }
}

fn records_from(mut file: &File, offset: u64) -> io::Result<RecordReader<&File>> {
    file.seek(SeekFrom::Start(offset))?;
    Ok(RecordReader::new(file, offset, BUFFER_LEN))
}

/// Makes `file` end with a whole frame, if it only lacks that. Any stop on the way leaves a torn end again.
pub(super) fn mend(mut file: &File, options: &Options) -> io::Result<Mended> {
    let (len, mut start) = (file.metadata()?.len(), 0);
    let fault = match walk(file, &mut start) {
        Err(error) if len > 0 => fault_in(error)?,
        _ => return Ok(Mended::default()),
    };
    let (content_len, content_crc) = decode(file, start, options)?;
    let (cut, parser, framer) = replay(file, start, content_len)?;
    // A frame that states its size cannot end early.
    let may_end = parser
        .place()
        .is_none_or(|(place, _)| place.header.content_size.is_none_or(|size| size == content_len));
    if !may_end || (content_len > 0 && framer.is_none()) || !is_torn(file, cut..len, parser)? {
        return Ok(Mended { dropped: 0, damage: Some(fault) });
    }
    let mut end = Buffer::default();
    if let Some(mut framer) = framer {
        framer.end(content_crc, &mut end);
    }
    file.set_len(cut)?;
    file.seek(SeekFrom::Start(cut))?;
    file.write_all(&end)?;
    Ok(Mended { dropped: len - cut, damage: None })
}

/// Goes through the frames, and moves `start` past each that is whole. The checks of a long frame lead up
/// to its end mark, so its payloads need not be read.
fn walk(file: &File, start: &mut u64) -> io::Result<()> {
    let (mut records, mut payload) = (records_from(file, 0)?, Vec::new());
    while let Some(record) = records.next()? {
        match record {
            Record::Header(_) => continue,
            Record::Block(block) => {
                let len = block.header.payload_len as u64;
                match block.check {
                    Check::OfPayload(checksum) if records.parser.is_in_short_frame() => {
                        payload.clear();
                        records.input.by_ref().take(len).read_to_end(&mut payload)?;
                        checksum.verify("block", &payload).map_err(|damage| damage.at(*start))?;
                    }
                    _ => records.skip(len)?,
                }
                continue;
            }
            Record::Skippable { len, .. } => records.skip(len)?,
            Record::End(_) => {}
        }
        *start = records.parser.offset();
    }
    Ok(())
}

/// The length and the CRC-32 of what can be verified of the frame at `start`.
fn decode(mut file: &File, start: u64, options: &Options) -> io::Result<(u64, u32)> {
    let usual = Limits::default();
    let limits =
        usual.memory(usual.memory.max(MEMORY_PER_SEGMENT_BYTE * options.segment_len() as u64));
    let decoding = DecodeOptions::new().frames(Frames::Single).limits(limits);
    file.seek(SeekFrom::Start(start))?;
    let mut reader = FrameReader::with_options(
        file,
        options.dictionary.iter().fold(decoding, DecodeOptions::dictionary),
    );
    let mut crc = crc32fast::Hasher::new();
    loop {
        let len = match reader.fill_buf() {
            Ok([]) => break,
            Ok(plain) => {
                crc.update(plain);
                plain.len()
            }
            Err(error) => match error.get_ref().and_then(|cause| cause.downcast_ref()) {
                // The offsets count from `start` here.
                Some(Error::WrongFormat { .. } | Error::Unsupported { .. }) => break,
                _ => break fault_in(error).map(drop)?,
            },
        };
        reader.consume(len);
    }
    Ok((reader.total_out(), crc.finalize()))
}

/// Goes through the blocks that hold the first `content_len` bytes of the frame at `start`. Returns where
/// they end, a parser that stands there, and for a long frame with content the framer that can end it.
fn replay(
    file: &File,
    start: u64,
    content_len: u64,
) -> io::Result<(u64, RecordParser, Option<Framer>)> {
    let mut records = records_from(file, start)?;
    let first = if content_len > 0 { records.next()? } else { None };
    let (Some(Record::Header(header)), Some(_)) = (first, records.parser.place()) else {
        return Ok((start, RecordParser::new(start), None));
    };
    let mut framer = Framer::new(header);
    framer.go_on_after(header, records.parser.offset() - start);
    while records.parser.place().is_some_and(|(place, _)| place.content_len < content_len) {
        let Some(Record::Block(block)) = records.next()? else {
            return Err(Error::ended_at(start).into());
        };
        records.skip(block.header.payload_len as u64)?;
        framer.pass(&block.header, block.check.stored(), records.parser.offset() - start);
    }
    Ok((records.parser.offset(), records.parser, Some(framer)))
}

/// Whether the `tail` is just one block or end that is incomplete or fails its check, and then any zeros,
/// which a file system leaves after a loss of power. `parser` stands at its start.
fn is_torn(mut file: &File, tail: Range<u64>, parser: RecordParser) -> io::Result<bool> {
    let (place, end) = (parser.place().map(|(place, _)| place), end_before_zeros(file, &tail)?);
    file.seek(SeekFrom::Start(tail.start))?;
    let mut records = RecordReader { input: BufReader::new(file.take(end - tail.start)), parser };
    let claimed_end = loop {
        match records.next() {
            Ok(Some(Record::Header(_))) => {}
            Ok(Some(Record::End(_))) => return Ok(false),
            Ok(_) => break records.parser.offset(),
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => break end,
            Err(error) if error.get_ref().is_some_and(|cause| cause.is::<Error>()) => {
                return Ok(false);
            }
            Err(error) => return Err(error),
        }
    };
    if claimed_end < end {
        return Ok(false);
    }
    // Its payload may be what a later writer has added, who did not mend.
    let (mut bytes, len) = (Vec::new(), (end - tail.start).try_into().unwrap_or(usize::MAX));
    try_hold(&mut bytes, len.saturating_add(MAX_RECORD_LEN))?;
    file.seek(SeekFrom::Start(tail.start + 1))?;
    file.take((len + MAX_RECORD_LEN) as u64).read_to_end(&mut bytes)?;
    Ok(first_restart(&bytes, len, place.as_ref()).is_none())
}

fn end_before_zeros(mut file: &File, range: &Range<u64>) -> io::Result<u64> {
    let (mut end, mut piece) = (range.end, vec![0; BUFFER_LEN]);
    while end > range.start {
        let piece = &mut piece[..(end - range.start).min(BUFFER_LEN as u64) as usize];
        end -= piece.len() as u64;
        file.seek(SeekFrom::Start(end))?;
        file.read_exact(piece)?;
        if let Some(last) = piece.iter().rposition(|&byte| byte != 0) {
            return Ok(end + last as u64 + 1);
        }
    }
    Ok(end)
}
