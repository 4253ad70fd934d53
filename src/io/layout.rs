//! Where the frames and segments of a stream lie: from its indexes, or from a walk over its block
//! headers.

use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};

use crate::frame::{Footer, Header, Record, Scanner, segment_offsets};
use crate::{Codec, Error, Filter, Frames};

/// What a frame says about itself.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FrameInfo {
    /// Its codec.
    pub codec: Codec,
    /// For LZSS, the window in bytes.
    pub window: Option<usize>,
    /// For LZSS, the shortest and the longest match.
    pub match_lengths: Option<std::ops::RangeInclusive<usize>>,
    /// The size of its segments.
    pub segment_size: usize,
    /// The filters that its blocks use, each once, in order of appearance.
    pub filters: Vec<Filter>,
    /// The id of the dictionary that it needs.
    pub dictionary_id: Option<u32>,
    /// Whether it ends with an index.
    pub has_index: bool,
    /// The number of its blocks.
    pub blocks: u64,
    /// Its own length in bytes.
    pub compressed_size: u64,
    /// The length of its content.
    pub content_size: u64,
    /// The CRC-32 of its content, as stated by its end mark.
    pub content_crc: u32,
}

/// Describes each frame from the position of `input` on.
///
/// It reads the headers and skips the payloads, so it is quick, and notices truncation but not
/// damage inside a block.
///
/// ```
/// let frame = lzkit::compress(b"four score", &lzkit::Options::new(lzkit::Codec::Lz78));
/// let frames = lzkit::inspect(std::io::Cursor::new(frame))?;
/// assert_eq!((frames[0].codec, frames[0].content_size), (lzkit::Codec::Lz78, 10));
/// # Ok::<(), std::io::Error>(())
/// ```
pub fn inspect(input: impl Read + Seek) -> io::Result<Vec<FrameInfo>> {
    let mut frames = Vec::new();
    walk(input, Frames::All, |_, info| frames.push(info))?;
    Ok(frames)
}

/// Offsets count from the start of the stream.
pub(super) struct FrameLayout {
    pub header: Header,
    pub start: u64,
    pub content_len: u64,
    pub segments: Vec<u64>,
}

/// The frames of the stream that starts at `origin` in `input`.
pub(super) fn locate(
    input: &mut (impl Read + Seek),
    origin: u64,
    frames: Frames,
) -> io::Result<Vec<FrameLayout>> {
    if let Some(mut layouts) = from_indexes(input, origin)? {
        layouts.truncate(if frames == Frames::Single { 1 } else { usize::MAX });
        return Ok(layouts);
    }
    // The walk checks each index that it passes, so it also names the damage in one.
    input.seek(SeekFrom::Start(origin))?;
    let mut layouts = Vec::new();
    walk(input, frames, |layout, _| layouts.push(layout))?;
    Ok(layouts)
}

/// Follows the footers from the end. `None` unless sound indexes cover the whole stream.
fn from_indexes(
    input: &mut (impl Read + Seek),
    origin: u64,
) -> io::Result<Option<Vec<FrameLayout>>> {
    let mut end = input.seek(SeekFrom::End(0))?.saturating_sub(origin);
    let mut read_at = |offset: u64, len: u64| -> io::Result<Vec<u8>> {
        let mut bytes = Vec::new();
        input.seek(SeekFrom::Start(origin + offset))?;
        input.take(len).read_to_end(&mut bytes)?;
        Ok(bytes)
    };
    let mut layouts = Vec::new();
    while let Some(footer_start) = end.checked_sub(Footer::LEN as u64) {
        let footer =
            read_at(footer_start, Footer::LEN as u64)?.first_chunk().and_then(Footer::recognize);
        let Some(footer) =
            footer.filter(|footer| (Footer::LEN as u64..=end).contains(&footer.frame_len))
        else {
            break;
        };
        let start = end - footer.frame_len;
        let mut scanner = Scanner::new(start);
        let Ok(Some(Record::Header(header))) = scanner.next(&mut &read_at(start, 64)?[..]) else {
            break;
        };
        // An entry takes one to five bytes, and a segment more than five.
        let count = footer.content_len.div_ceil(header.segment_len as u64);
        if !header.has_index
            || footer.entries_len > (5 * count).min(footer_start - start).min(MAX_INDEX_LEN)
        {
            break;
        }
        let entries = read_at(footer_start - footer.entries_len, footer.entries_len)?;
        match segment_offsets(&entries, &footer, scanner.offset()) {
            Some(segments) if segments.len() as u64 == count => {
                layouts.push(FrameLayout {
                    header,
                    start,
                    content_len: footer.content_len,
                    segments,
                });
            }
            _ => break,
        }
        end = start;
    }
    layouts.reverse();
    Ok((end == 0 && !layouts.is_empty()).then_some(layouts))
}

/// A longer index is not loaded on the word of its footer: the walk checks it as it goes by.
const MAX_INDEX_LEN: u64 = 16 << 20;

/// The most filters that a [`FrameInfo`] lists.
const MAX_LISTED_FILTERS: usize = 64;

fn walk(
    input: impl Read + Seek,
    frames: Frames,
    mut visit: impl FnMut(FrameLayout, FrameInfo),
) -> io::Result<()> {
    let mut input = BufReader::with_capacity(512, input);
    let origin = input.stream_position()?;
    let mut scanner = Scanner::new(0);
    let (mut layout, mut filters, mut blocks) = (None, Vec::new(), 0);
    loop {
        let mut bytes = match input.fill_buf() {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            outcome => outcome?,
        };
        let offered = bytes.len();
        if offered == 0 {
            // The last skip may have gone past the end.
            let len = input.seek(SeekFrom::End(0))?.saturating_sub(origin);
            return Ok(if len < scanner.offset() {
                Err(Error::ended_at(len))
            } else {
                scanner.finish()
            }?);
        }
        let record = scanner.next(&mut bytes)?;
        let taken = offered - bytes.len();
        input.consume(taken);
        let offset = scanner.record_offset();
        match (record, &mut layout) {
            (Some(Record::Header(header)), _) => {
                layout = Some(FrameLayout {
                    header,
                    start: offset,
                    content_len: 0,
                    segments: Vec::new(),
                });
            }
            (Some(Record::Block { header, content_offset }), Some(layout)) => {
                if content_offset % layout.header.segment_len as u64 == 0 {
                    layout.segments.push(offset);
                }
                for &filter in header.filters.as_deref().unwrap_or_default() {
                    if !filters.contains(&filter) && filters.len() < MAX_LISTED_FILTERS {
                        filters.push(filter);
                    }
                }
                blocks += 1;
                input.seek_relative(header.payload_len as i64)?;
            }
            (Some(Record::End(mark)), current) => {
                let layout = current.take().expect("the scanner gives a header before an end mark");
                let Header { method, segment_len, dictionary_id, has_index, .. } = layout.header;
                let lzss = (method.codec == Codec::Lzss).then_some(method.lzss);
                let info = FrameInfo {
                    codec: method.codec,
                    window: lzss.map(|shape| shape.window),
                    match_lengths: lzss.map(|shape| shape.min_match..=shape.max_match),
                    segment_size: segment_len,
                    filters: std::mem::take(&mut filters),
                    dictionary_id,
                    has_index,
                    blocks: std::mem::take(&mut blocks),
                    compressed_size: scanner.offset() - layout.start,
                    content_size: mark.content_len,
                    content_crc: mark.content_crc,
                };
                visit(FrameLayout { content_len: mark.content_len, ..layout }, info);
                if frames == Frames::Single {
                    return Ok(());
                }
            }
            _ => {}
        }
    }
}
