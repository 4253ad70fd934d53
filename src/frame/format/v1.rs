//! The records of version 1.

use super::bytes::{ByteReader, ParseError, RecordBytes};
use super::header::{self, Header, MAGIC};
use super::records::{BlockHeader, BlockOrEnd, Check, EndMark, Place, read_filter, write_filters};
use crate::codec::Method;
use crate::options::{FilterChain, LzssShape, Version};
use crate::util::crc;
use crate::{Codec, Damage};

// The header's descriptor.
const CODEC_MASK: u8 = 0x0F;
const HAS_CONTENT_SIZE: u8 = 0x10;
const HAS_DICTIONARY: u8 = 0x20;
const HAS_INDEX: u8 = 0x40;
const RESERVED: u8 = 0x80;

// The first varint of a block, below its plain size.
const IS_PACKED: u64 = 1;
const SETS_FILTERS: u64 = 2;
const IS_FLUSHED: u64 = 4;
const BLOCK_FLAG_BITS: u32 = 3;
/// In the place of that varint.
const END_MARK: u8 = 0;

pub(crate) fn write_header(header: &mut Header) -> RecordBytes {
    let descriptor = header::codec_number(header.method.codec)
        | (u8::from(header.content_size.is_some()) * HAS_CONTENT_SIZE)
        | (u8::from(header.dictionary_id.is_some()) * HAS_DICTIONARY)
        | (u8::from(header.has_index) * HAS_INDEX);
    let mut out = RecordBytes::EMPTY;
    out.put(&MAGIC);
    out.put(&[Version::One.number(), descriptor]);
    header::write_segment_len(header.segment_len, &mut out);
    if header.method.codec == Codec::Lzss {
        out.put(&header::write_lzss(header.method.lzss));
    }
    if let Some(size) = header.content_size {
        out.put_varint(size);
    }
    if let Some(id) = header.dictionary_id {
        out.put_uint(id, 4);
    }
    header.check = crc::hash(&out);
    out.put_uint(header.check as u16, 2);
    out
}

/// Reads on after the version.
pub(crate) fn read_header(reader: &mut ByteReader<'_>) -> Result<Header, ParseError> {
    let descriptor = reader.uint(1)? as u8;
    if descriptor & RESERVED != 0 {
        return Err(ParseError::Unsupported("reserved bits", RESERVED.into()));
    }
    let codec = header::numbered_codec(descriptor & CODEC_MASK)?;
    let segment_len = header::read_segment_len(reader)?;
    let lzss = (codec == Codec::Lzss).then(|| reader.bytes(4)).transpose()?;
    let content_size = (descriptor & HAS_CONTENT_SIZE != 0).then(|| reader.varint()).transpose()?;
    let dictionary_id = (descriptor & HAS_DICTIONARY != 0).then(|| reader.u32()).transpose()?;
    let check = crc::hash(reader.taken());
    Damage::check("header", reader.uint(2)? as u32, check & 0xFFFF)?;

    let lzss = lzss.map_or(Ok(LzssShape::DEFAULT), header::read_lzss)?;
    let header = Header {
        method: Method { codec, lzss, version: Version::One },
        segment_len,
        content_size,
        dictionary_id,
        dictionary_mark: None,
        has_index: descriptor & HAS_INDEX != 0,
        slides: false,
        check,
    };
    Ok(header.checked()?)
}

/// What the checks of a segment are XORed with. It ties them to their header and their place.
fn salt(place: &Place) -> u32 {
    let mut hasher = crc32fast::Hasher::new_with_initial(place.header.check);
    crc::update(&mut hasher, &place.segment().to_le_bytes());
    hasher.finalize()
}

/// `segment_crc` covers the plain bytes of the segment up to the end of the block.
pub(crate) fn write_block(place: &Place, block: &BlockHeader, segment_crc: u32) -> RecordBytes {
    let flags = u64::from(!block.is_stored()) * IS_PACKED
        + u64::from(block.filters.is_some()) * SETS_FILTERS
        + u64::from(block.is_flushed) * IS_FLUSHED;
    let mut out = RecordBytes::EMPTY;
    out.put_varint((block.plain_len as u64) << BLOCK_FLAG_BITS | flags);
    if !block.is_stored() {
        out.put_varint(block.payload_len as u64);
    }
    if let Some(chain) = &block.filters {
        out.put(&[chain.len() as u8]);
        write_filters(chain, &mut out);
    }
    out.put_uint(segment_crc ^ salt(place), 4);
    out
}

pub(crate) fn write_end(end: &EndMark) -> RecordBytes {
    let mut out = RecordBytes::EMPTY;
    out.put(&[END_MARK]);
    out.put_varint(end.content_len);
    out.put_uint(end.content_crc, 4);
    if let Some(len) = end.entries_len {
        out.put_varint(len);
    }
    out
}

pub(crate) fn starts_block(first_byte: u8) -> bool {
    first_byte != END_MARK
}

pub(crate) fn read_next(
    place: &Place,
    reader: &mut ByteReader<'_>,
) -> Result<BlockOrEnd, ParseError> {
    let lead = reader.varint()?;
    if lead == END_MARK.into() {
        return Ok(BlockOrEnd::End(EndMark {
            content_len: reader.varint()?,
            content_crc: reader.u32()?,
            entries_len: place.header.has_index.then(|| reader.varint()).transpose()?,
        }));
    }
    let plain_len = lead >> BLOCK_FLAG_BITS;
    let payload_len = if lead & IS_PACKED == 0 { plain_len } else { reader.varint()? };
    let mut block = BlockHeader::sized(plain_len, payload_len, place.room())?;
    if lead & IS_PACKED != 0 && block.is_stored() {
        return Err(Damage::field("the size of this payload", payload_len).into());
    }
    if lead & SETS_FILTERS != 0 {
        let count = reader.uint(1)?;
        if count > FilterChain::CAPACITY as u64 {
            return Err(Damage::field("the number of filters", count).into());
        }
        block.filters =
            Some((0..count).map(|_| read_filter(Version::One, reader)).collect::<Result<_, _>>()?);
    }
    block.is_flushed = lead & IS_FLUSHED != 0;
    Ok(BlockOrEnd::Block(block, Check::OfContent { stored: reader.u32()?, salt: salt(place) }))
}
