//! The records of versions 2 to 4. Each is a [`Head`], what its tag calls for, a [`Checksum`], and a payload.

use super::bytes::{ByteReader, ParseError, RecordBytes};
use super::checksum::{Checksum, Context};
use super::head::{Head, read_options, write_options};
use super::header::{self, Header, MAGIC};
use super::records::{BlockHeader, BlockOrEnd, Check, EndMark, Place, read_filter, write_filters};
use crate::codec::Method;
use crate::options::{FilterChain, LzssShape, Version};
use crate::{Codec, Damage, Filter};

/// The most content in a short frame.
pub(crate) const MAX_SHORT_LEN: usize = 128 << 10;

// The tag of a frame's first record: a codec, a flag, and a preset.
const CODEC_MASK: u8 = 7;
const SKIPPABLE: u8 = 7;
const HAS_DICTIONARY: u8 = 8;
const PRESET_SHIFT: u32 = 4;

/// The usual segment sizes. The next number says that options follow, and there that a size does.
const PRESETS: [usize; 3] = [4 << 20, 32 << 20, 128 << 20];
const NO_PRESET: u8 = PRESETS.len() as u8;

// The flags at the start of a header's options, above the preset.
const HAS_LZSS_SHAPE: u64 = 4;
const HAS_CONTENT_SIZE: u64 = 8;
const HAS_INDEX: u64 = 16;
const HAS_FILTERS: u64 = 32;
/// From version 3.
const SLIDES: u64 = 64;

// The tag of a later record.
const END_MARK: u8 = 1;
const SETS_FILTERS: u8 = 2;
const IS_FLUSHED: u8 = 4;
const STARTS_FILTERED_RUN: u8 = 8;
/// From version 4.
const SEGMENT_MARK: u8 = 16;

/// The first record of a frame.
pub(crate) enum Opening {
    /// Blocks and an end mark follow.
    Header(Header),
    /// This is the whole frame. It has a block unless it is empty.
    Short(Header, Option<(BlockHeader, Check)>, EndMark),
    Skippable {
        tag: u16,
        len: u64,
    },
}

/// What a short frame holds besides its header.
pub(crate) struct ShortContents<'a> {
    pub plain_len: usize,
    pub crc: u32,
    pub filters: Option<FilterChain>,
    pub payload: &'a [u8],
}

/// A short frame with content, as it was read.
pub(crate) struct ShortFrame<'a> {
    pub header: Header,
    pub block: BlockHeader,
    pub check: Check,
    pub content_crc: u32,
    pub payload: &'a [u8],
}

#[inline(always)]
fn start(version: Version, head: Head, out: &mut RecordBytes) {
    out.put(&MAGIC);
    out.put(&[version.number()]);
    head.write(out);
}

/// What ties a record to its place. The first record of a frame has none.
#[inline(always)]
fn context(place: Option<&Place>) -> Option<Context> {
    place.map(|&Place { header, previous, content_len }| Context {
        header_check: header.check,
        previous,
        content_len,
    })
}

#[inline(always)]
fn checksum(record: &mut RecordBytes, place: Option<&Place>, payload: &[u8], mark: u32) {
    record.put_uint(Checksum::new(context(place), record).check(payload, mark), 4);
}

#[inline(always)]
fn read_checksum(
    place: Option<&Place>,
    reader: &mut ByteReader<'_>,
) -> Result<Checksum, ParseError> {
    let record = reader.taken();
    let stored = reader.u32()?;
    let mut checksum = Checksum::new(context(place), record);
    checksum.stored = stored;
    Ok(checksum)
}

/// A skippable frame up to its data, which the check leaves out so that readers can seek past it.
pub(crate) fn write_skippable(tag: u16, len: usize) -> RecordBytes {
    let mut out = RecordBytes::EMPTY;
    start(
        Version::Two,
        Head { tag: SKIPPABLE, payload_len: len as u64, size: tag.into() },
        &mut out,
    );
    checksum(&mut out, None, &[], 0);
    out
}

/// The header alone, or with `contents` a short frame up to its payload.
pub(crate) fn write_opening(
    header: &mut Header,
    contents: Option<&ShortContents<'_>>,
) -> RecordBytes {
    let preset = PRESETS.iter().take_while(|&&len| len != header.segment_len).count() as u8;
    let lzss = Some(header.method.lzss).filter(|&shape| shape != LzssShape::DEFAULT);
    let content_size = header.content_size.filter(|_| contents.is_none());
    let filters = contents.and_then(|contents| contents.filters);
    let flags = u64::from(preset)
        | (u64::from(lzss.is_some()) * HAS_LZSS_SHAPE)
        | (u64::from(content_size.is_some()) * HAS_CONTENT_SIZE)
        | (u64::from(header.has_index) * HAS_INDEX)
        | (u64::from(filters.is_some()) * HAS_FILTERS)
        | (u64::from(header.slides && contents.is_none()) * SLIDES);
    let preset_in_tag = flags.min(NO_PRESET.into()) as u8;

    let payload = contents.map_or(&[][..], |contents| contents.payload);
    let mut out = RecordBytes::EMPTY;
    let head = Head {
        tag: header::codec_number(header.method.codec)
            | (u8::from(header.dictionary_id.is_some()) * HAS_DICTIONARY)
            | preset_in_tag << PRESET_SHIFT,
        payload_len: payload.len() as u64,
        size: contents.map_or(0, |contents| contents.plain_len as u64 + 1),
    };
    start(header.method.version, head, &mut out);
    if preset_in_tag == NO_PRESET {
        let mut options = RecordBytes::EMPTY;
        options.put_varint(flags);
        if preset == NO_PRESET {
            header::write_segment_len(header.segment_len, &mut options);
        }
        lzss.inspect(|&shape| options.put(&header::write_lzss(shape)));
        content_size.inspect(|&size| options.put_varint(size));
        filters.inspect(|chain| write_filters(chain, &mut options));
        write_options(&options, &mut out);
    }
    header.dictionary_id.inspect(|&id| out.put_uint(id, 4));
    contents.inspect(|contents| out.put_uint(contents.crc, 4));
    checksum(&mut out, None, payload, header.dictionary_mark.unwrap_or(0));
    header.check = out.check();
    out
}

/// `None` unless `bytes` are exactly one sound short frame with content.
#[inline(always)]
pub(crate) fn read_short(bytes: &[u8]) -> Option<ShortFrame<'_>> {
    let mut reader = ByteReader::new(bytes);
    let (magic, number) = (reader.bytes(MAGIC.len()).ok()?, reader.uint(1).ok()?);
    let version = Version::numbered(number as u32)
        .filter(|&version| magic == MAGIC && version > Version::One)?;
    let Opening::Short(header, Some((block, check)), end) =
        read_opening(version, &mut reader).ok()?
    else {
        return None;
    };
    let payload = &bytes[reader.taken().len()..];
    (payload.len() == block.payload_len).then_some(ShortFrame {
        header,
        block,
        check,
        content_crc: end.content_crc,
        payload,
    })
}

/// Reads on after the version.
#[inline(always)]
pub(crate) fn read_opening(
    version: Version,
    reader: &mut ByteReader<'_>,
) -> Result<Opening, ParseError> {
    let head = Head::read(reader)?;
    if head.tag == SKIPPABLE {
        read_checksum(None, reader)?.verify("header", &[])?;
        let tag = head
            .size
            .try_into()
            .map_err(|_| ParseError::Unsupported("skippable tag", head.size))?;
        return Ok(Opening::Skippable { tag, len: head.payload_len });
    }
    let codec = header::numbered_codec(head.tag & CODEC_MASK)?;
    let preset = [head.tag >> PRESET_SHIFT];
    let options = if preset == [NO_PRESET] { read_options(reader)? } else { &preset };
    let dictionary_id = (head.tag & HAS_DICTIONARY != 0).then(|| reader.u32()).transpose()?;
    let content_crc = (head.size > 0).then(|| reader.u32()).transpose()?;
    let mut checksum = read_checksum(None, reader)?;
    checksum.is_marked = dictionary_id.is_some();
    // Where the check can be verified now, damage is not mistaken for something new.
    let dictionary_mark =
        if head.payload_len == 0 { checksum.verify("header", &[])? } else { None };

    let mut header = Header {
        method: Method { codec, lzss: LzssShape::DEFAULT, version },
        segment_len: 0,
        content_size: head.size.checked_sub(1),
        dictionary_id,
        dictionary_mark,
        has_index: false,
        slides: false,
        check: checksum.stored,
    };
    let filters = within(
        options,
        #[inline(always)]
        |options| read_header_options(&mut header, options),
    )?;
    let header = header.checked()?;
    let block = if head.size > 1 || head.payload_len > 0 || filters.is_some() {
        let room = MAX_SHORT_LEN.min(header.segment_len);
        let block = BlockHeader::sized(head.size.saturating_sub(1), head.payload_len, room)?;
        let starts_filtered_run = filters == Some(FilterChain::FIELDS);
        Some((BlockHeader { filters, starts_filtered_run, ..block }, Check::OfPayload(checksum)))
    } else {
        None
    };
    Ok(content_crc.map_or(Opening::Header(header), |content_crc| {
        let end = EndMark { content_len: head.size - 1, content_crc, entries_len: None };
        Opening::Short(header, block, end)
    }))
}

/// Lets `read` take all of `options`. They are complete, so running out of them is damage.
#[inline(always)]
fn within<T>(
    options: &[u8],
    read: impl FnOnce(&mut ByteReader<'_>) -> Result<T, ParseError>,
) -> Result<T, ParseError> {
    let mut reader = ByteReader::new(options);
    match read(&mut reader) {
        Ok(value) if reader.is_used_up() => Ok(value),
        Ok(_) | Err(ParseError::Incomplete) => {
            Err(Damage::field("the length of the options", options.len()).into())
        }
        Err(other) => Err(other),
    }
}

/// Returns the filters, which only a short frame has here.
#[inline(always)]
fn read_header_options(
    header: &mut Header,
    options: &mut ByteReader<'_>,
) -> Result<Option<FilterChain>, ParseError> {
    let flags = options.varint()?;
    let known = if header.method.version >= Version::Three { 2 * SLIDES } else { SLIDES } - 1;
    if flags & !known != 0 {
        return Err(ParseError::Unsupported("header option", flags & !known));
    }
    header.slides = flags & SLIDES != 0;
    let may_slide = header.method.codec == Codec::Lz77
        && header.dictionary_id.is_none()
        && flags & HAS_INDEX == 0;
    let is_short = header.content_size.is_some();
    if (is_short && flags & (HAS_CONTENT_SIZE | HAS_INDEX | SLIDES) != 0)
        || (header.slides && !may_slide)
        || (flags & HAS_LZSS_SHAPE != 0 && header.method.codec != Codec::Lzss)
    {
        return Err(Damage::field("the flags of this header", flags).into());
    }
    header.segment_len = match PRESETS.get(flags as usize & usize::from(NO_PRESET)) {
        Some(&len) => len,
        None => header::read_segment_len(options)?,
    };
    if flags & HAS_LZSS_SHAPE != 0 {
        header.method.lzss = header::read_lzss(options.bytes(4)?)?;
    }
    if flags & HAS_CONTENT_SIZE != 0 {
        header.content_size = Some(options.varint()?);
    }
    header.has_index = flags & HAS_INDEX != 0;
    (flags & HAS_FILTERS != 0).then(|| read_filters(header.method, options)).transpose()
}

/// Filters up to the end of the options.
fn read_filters(method: Method, options: &mut ByteReader<'_>) -> Result<FilterChain, ParseError> {
    let filters = core::iter::from_fn(|| {
        (!options.is_used_up()).then(|| read_filter(method.version, options))
    });
    let chain: FilterChain = filters.take(FilterChain::CAPACITY).collect::<Result<_, _>>()?;
    if chain.contains(&Filter::Fields)
        && (chain != FilterChain::FIELDS || method.codec != Codec::Lz77)
    {
        return Err(Damage::field("the number of filters beside fields", chain.len() - 1).into());
    }
    Ok(chain)
}

pub(crate) fn write_block(place: &Place, block: &BlockHeader, payload: &[u8]) -> RecordBytes {
    let tag = u8::from(block.filters.is_some()) * SETS_FILTERS
        + u8::from(block.is_flushed) * IS_FLUSHED
        + u8::from(block.starts_filtered_run) * STARTS_FILTERED_RUN;
    let mut out = RecordBytes::EMPTY;
    Head { tag, payload_len: payload.len() as u64, size: block.plain_len as u64 }.write(&mut out);
    if let Some(chain) = &block.filters {
        let mut options = RecordBytes::EMPTY;
        write_filters(chain, &mut options);
        write_options(&options, &mut out);
    }
    checksum(&mut out, Some(place), payload, 0);
    out
}

pub(crate) fn write_end(place: &Place, end: &EndMark) -> RecordBytes {
    let mut out = RecordBytes::EMPTY;
    Head { tag: END_MARK, payload_len: end.entries_len.unwrap_or(0), size: end.content_len }
        .write(&mut out);
    out.put_uint(end.content_crc, 4);
    checksum(&mut out, Some(place), &[], 0);
    out
}

/// Repeats all that the checks of the segment at `place` depend on, so that it can be found after damage.
pub(crate) fn write_segment_mark(place: &Place) -> RecordBytes {
    let mut out = RecordBytes::EMPTY;
    Head { tag: SEGMENT_MARK, payload_len: 0, size: place.segment() }.write(&mut out);
    out.put_uint(place.previous, 4);
    checksum(&mut out, Some(place), &[], 0);
    out
}

/// Whether a record of the frame with this `header` is a segment mark, by its `first_byte`.
pub(crate) fn starts_segment_mark(header: &Header, first_byte: u8) -> bool {
    Head::tag_in(first_byte) == SEGMENT_MARK && header.has_segment_marks()
}

/// Reads a segment mark, and returns the place that it names.
pub(crate) fn read_segment_mark(
    header: &Header,
    reader: &mut ByteReader<'_>,
) -> Result<Place, ParseError> {
    let (head, previous) = (Head::read(reader)?, reader.u32()?);
    let content_len = head.size.checked_mul(header.segment_len as u64);
    let content_len = content_len.filter(|&len| len > 0 && head.payload_len == 0);
    let content_len = content_len.ok_or(Damage::field("the number of this segment", head.size))?;
    let place = Place { header: *header, content_len, previous };
    read_checksum(Some(&place), reader)?.verify("segment mark", &[])?;
    Ok(place)
}

pub(crate) fn starts_block(first_byte: u8) -> bool {
    Head::tag_in(first_byte) != END_MARK
}

pub(crate) fn read_next(
    place: &Place,
    reader: &mut ByteReader<'_>,
) -> Result<BlockOrEnd, ParseError> {
    let head = Head::read(reader)?;
    if head.tag == END_MARK {
        let content_crc = reader.u32()?;
        read_checksum(Some(place), reader)?.verify("end mark", &[])?;
        let entries_len = place.header.has_index.then_some(head.payload_len);
        if entries_len.unwrap_or(0) != head.payload_len {
            return Err(Damage::field(
                "the length of an index that is not there",
                head.payload_len,
            )
            .into());
        }
        return Ok(BlockOrEnd::End(EndMark { content_len: head.size, content_crc, entries_len }));
    }
    let allows_filtered_run =
        head.tag & SETS_FILTERS != 0 && place.header.method.codec == Codec::Lz77;
    if head.tag
        & !(SETS_FILTERS | IS_FLUSHED | (u8::from(allows_filtered_run) * STARTS_FILTERED_RUN))
        != 0
    {
        return Err(ParseError::Unsupported("record tag", head.tag.into()));
    }
    let mut block = BlockHeader::sized(head.size, head.payload_len, place.room())?;
    if head.tag & SETS_FILTERS != 0 {
        block.filters = Some(within(read_options(reader)?, |options| {
            read_filters(place.header.method, options)
        })?);
    }
    block.starts_filtered_run = head.tag & STARTS_FILTERED_RUN != 0;
    let needs_run = |chain: FilterChain| {
        chain == FilterChain::FIELDS || (place.header.slides && !chain.is_empty())
    };
    if block.filters.is_some_and(needs_run) && !block.starts_filtered_run {
        return Err(Damage::field("the tag of a block that needs a filtered run", head.tag).into());
    }
    block.is_flushed = head.tag & IS_FLUSHED != 0;
    Ok(BlockOrEnd::Block(block, Check::OfPayload(read_checksum(Some(place), reader)?)))
}
