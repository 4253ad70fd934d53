//! Describing the frames of a stream without decoding them.

use std::io::{self, Read, Seek};

use super::records::RecordReader;
use crate::frame::{Header, Record};
use crate::options::FilterChain;
use crate::{Codec, Filter};

/// The most filters, and chains of them, that a [`FrameInfo`] lists.
const MAX_LISTED_FILTERS: usize = 64;
/// It holds any head, and little of a payload that is only skipped.
const BUFFER_LEN: usize = 512;

/// What a frame says about itself.
///
/// ```
/// use lzkit::{Codec, Options};
///
/// let frames = lzkit::inspect(std::io::Cursor::new(lzkit::compress(&[0; 5000], &Options::default())))?;
/// assert_eq!((frames[0].codec, frames[0].content_size), (Codec::Lz77, 5000));
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FrameInfo {
    /// The version of its format.
    pub format_version: u32,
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
    /// Each chain of filters that its blocks use, the empty one included, in order of appearance.
    pub shares: Vec<FilterShare>,
    /// The id of the dictionary that it needs.
    pub dictionary_id: Option<u32>,
    /// Whether it ends with an index.
    pub has_index: bool,
    /// Whether its history [slides](crate::Options::long_range), so that it is decoded from its start.
    pub slides: bool,
    /// The number of its blocks.
    pub blocks: u64,
    /// The number of blocks after which its writer flushed.
    pub flushes: u64,
    /// Its own length in bytes.
    pub compressed_size: u64,
    /// The length of its content.
    pub content_size: u64,
    /// The CRC-32 of its content, as stated by its end mark.
    pub content_crc: u32,
}

/// How much of a frame went through one chain of filters.
///
/// ```
/// use lzkit::{Filter, Options};
///
/// let frame = lzkit::compress(&[7; 5000], &Options::default().filters(&[Filter::Delta(1)])?);
/// let share = &lzkit::inspect(std::io::Cursor::new(frame))?[0].shares[0];
/// assert_eq!((&share.filters[..], share.content_size), (&[Filter::Delta(1)][..], 5000));
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct FilterShare {
    /// The chain.
    pub filters: Vec<Filter>,
    /// The plain bytes of its blocks.
    pub content_size: u64,
    /// The bytes of their payloads.
    pub compressed_size: u64,
}

impl FrameInfo {
    fn count_block(&mut self, chain: &[Filter], plain_len: usize, payload_len: usize) {
        self.blocks += 1;
        self.content_size += plain_len as u64;
        for filter in chain {
            if !self.filters.contains(filter) && self.filters.len() < MAX_LISTED_FILTERS {
                self.filters.push(*filter);
            }
        }
        let index = self.shares.iter().position(|share| share.filters == chain);
        let index = index.unwrap_or(self.shares.len());
        if index == self.shares.len() && index < MAX_LISTED_FILTERS {
            self.shares.push(FilterShare {
                filters: chain.into(),
                content_size: 0,
                compressed_size: 0,
            });
        }
        if let Some(share) = self.shares.get_mut(index) {
            share.content_size += plain_len as u64;
            share.compressed_size += payload_len as u64;
        }
    }

    fn new(&Header { method, segment_len, dictionary_id, has_index, slides, .. }: &Header) -> Self {
        let lzss = (method.codec == Codec::Lzss).then_some(method.lzss);
        Self {
            format_version: method.version.number().into(),
            codec: method.codec,
            window: lzss.map(|shape| shape.window),
            match_lengths: lzss.map(|shape| shape.min_match..=shape.max_match),
            segment_size: segment_len,
            filters: Vec::new(),
            shares: Vec::new(),
            dictionary_id,
            has_index,
            slides,
            blocks: 0,
            flushes: 0,
            compressed_size: 0,
            content_size: 0,
            content_crc: 0,
        }
    }
}

/// Where the data of a [skippable frame](crate::skippable_frame) lies.
///
/// ```
/// use lzkit::Listed;
///
/// let stream = lzkit::skippable_frame(7, b"a note");
/// let Some(Listed::Skippable(info)) = lzkit::list(std::io::Cursor::new(&stream)).next().transpose()? else {
///     panic!("that is all there is");
/// };
/// assert_eq!((info.tag, &stream[info.data.start as usize..info.data.end as usize]), (7, &b"a note"[..]));
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SkippableInfo {
    /// The tag that its writer gave it.
    pub tag: u16,
    /// The bytes of its data, counted from where the listing started.
    pub data: std::ops::Range<u64>,
    /// Its own length in bytes.
    pub compressed_size: u64,
}

/// An item of a [`Listing`].
///
/// ```
/// use lzkit::{Listed, Options};
///
/// let stream = [lzkit::skippable_frame(7, b"a note"), lzkit::compress(b"content", &Options::default())].concat();
/// let listed = lzkit::list(std::io::Cursor::new(stream)).collect::<Result<Vec<_>, _>>()?;
/// assert!(matches!(listed[..], [Listed::Skippable(_), Listed::Frame(_)]));
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Listed {
    /// A frame with content.
    Frame(FrameInfo),
    /// A frame that decoders pass over.
    Skippable(SkippableInfo),
}

/// Describes each frame from the position of `input` on, leaving out skippable ones.
///
/// It reads the headers and skips the payloads, so it is quick, and notices truncation but not
/// damage inside a block. For input that may hold millions of frames, use [`list`].
///
/// ```
/// let frame = lzkit::compress(b"four score", &lzkit::Options::new(lzkit::Codec::Lz78));
/// let frames = lzkit::inspect(std::io::Cursor::new(frame))?;
/// assert_eq!((frames[0].codec, frames[0].content_size), (lzkit::Codec::Lz78, 10));
/// # Ok::<(), std::io::Error>(())
/// ```
pub fn inspect(input: impl Read + Seek) -> io::Result<Vec<FrameInfo>> {
    let frames = list(input).filter_map(|listed| match listed {
        Ok(Listed::Frame(info)) => Some(Ok(info)),
        Ok(Listed::Skippable(_)) => None,
        Err(error) => Some(Err(error)),
    });
    frames.collect()
}

/// [`inspect`] one frame at a time, skippable ones included. An error is the last item.
///
/// ```
/// use lzkit::Listed;
///
/// let mut stream = lzkit::compress(b"the content", &lzkit::Options::default());
/// stream.extend(lzkit::skippable_frame(7, b"a note"));
/// let last = lzkit::list(std::io::Cursor::new(&stream)).last().transpose()?;
/// let Some(Listed::Skippable(note)) = last else { panic!("it is there") };
/// assert_eq!(&stream[note.data.start as usize..note.data.end as usize], b"a note");
/// # Ok::<(), std::io::Error>(())
/// ```
pub fn list<R: Read + Seek>(input: R) -> Listing<R> {
    Listing { records: Some(Box::new(RecordReader::new(input, 0, BUFFER_LEN))), unfinished: None }
}

/// The iterator that [`list`] returns.
///
/// ```
/// let stream = lzkit::compress(b"twice", &lzkit::Options::default()).repeat(2);
/// let mut content_size = 0;
/// for listed in lzkit::list(std::io::Cursor::new(stream)) {
///     if let lzkit::Listed::Frame(frame) = listed? {
///         content_size += frame.content_size;
///     }
/// }
/// assert_eq!(content_size, 10);
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct Listing<R> {
    /// `None` after the last item.
    records: Option<Box<RecordReader<R>>>,
    unfinished: Option<Box<FrameInfo>>,
}

impl<R> std::fmt::Debug for Listing<R> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Listing").finish_non_exhaustive()
    }
}

impl<R: Read + Seek> Iterator for Listing<R> {
    type Item = io::Result<Listed>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut records = self.records.take()?;
        let listed = self.next_frame(&mut records).transpose()?;
        self.records = listed.is_ok().then_some(records);
        Some(listed)
    }
}

impl<R> Listing<R> {
    /// After an error, the whole blocks of the frame that it lies in. That is what a file holds so far
    /// while it is being written. The frame's `content_crc` is 0.
    ///
    /// ```
    /// use std::io::{Cursor, Write};
    ///
    /// let mut writer = lzkit::FrameWriter::new(Vec::new());
    /// writer.write_all(b"so far").and_then(|()| writer.flush())?;
    /// let mut listing = lzkit::list(Cursor::new(writer.get_ref()));
    /// assert!(listing.next().unwrap().is_err());
    /// assert_eq!(listing.unfinished().unwrap().content_size, 6);
    /// # Ok::<(), std::io::Error>(())
    /// ```
    pub fn unfinished(&self) -> Option<&FrameInfo> {
        self.unfinished.as_deref()
    }
}

impl<R: Read + Seek> Listing<R> {
    fn next_frame(&mut self, records: &mut RecordReader<R>) -> io::Result<Option<Listed>> {
        let start = records.parser.offset();
        let info = match records.next()? {
            Some(Record::Header(header)) => self.unfinished.insert(FrameInfo::new(&header).into()),
            Some(Record::Skippable { tag, len }) => {
                records.skip(len)?;
                let end = records.parser.offset();
                let info =
                    SkippableInfo { tag, data: end - len..end, compressed_size: end - start };
                return Ok(Some(Listed::Skippable(info)));
            }
            _ => return Ok(None),
        };
        let mut chain = FilterChain::NONE;
        loop {
            info.compressed_size = records.parser.offset() - start;
            match records.next()? {
                Some(Record::Block(block)) => {
                    records.skip(block.header.payload_len as u64)?;
                    let kept =
                        if block.place.segment_fill() > 0 { chain } else { FilterChain::NONE };
                    chain = block.header.filters.unwrap_or(kept);
                    info.count_block(&chain, block.header.plain_len, block.header.payload_len);
                    info.flushes += u64::from(block.header.is_flushed);
                }
                Some(Record::End(mark)) => {
                    info.content_crc = mark.content_crc;
                    info.compressed_size = records.parser.offset() - start;
                    return Ok(self.unfinished.take().map(|info| Listed::Frame(*info)));
                }
                _ => unreachable!("within a frame, the parser gives blocks and then an end"),
            }
        }
    }
}
