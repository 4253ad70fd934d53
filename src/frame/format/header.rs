//! What the header of a frame says, and the fields that both versions write alike.

use bitstream_io::{BigEndian, BitRead, BitReader, BitWrite, BitWriter};

use super::bytes::{ByteReader, ParseError, RecordBytes};
use crate::codec::Method;
use crate::options::{LzssShape, Version};
use crate::{Codec, Damage, Dictionary, Options};

/// Its first byte makes it invalid as UTF-8.
pub(crate) const MAGIC: [u8; 4] = *b"\x89LZK";

/// In the order of their numbers in a header.
const CODECS: [Codec; 6] =
    [Codec::Lzss, Codec::Lzs, Codec::LzsShannonFano, Codec::Lz77, Codec::Lzrr, Codec::Lz78];

/// The widths of window, longest match, shortest match and reserved bits.
const LZSS_FIELDS: [u32; 4] = [15, 9, 5, 3];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Header {
    pub method: Method,
    pub segment_len: usize,
    pub content_size: Option<u64>,
    pub dictionary_id: Option<u32>,
    /// What the header's check showed of the dictionary's [mark](Dictionary::mark), if anything.
    pub dictionary_mark: Option<u32>,
    pub has_index: bool,
    /// Whether a block may copy from the segment before its own.
    pub slides: bool,
    /// Ties the checks of the blocks to this header, once it has been written or read.
    pub(crate) check: u32,
}

impl Header {
    pub(crate) fn new(options: &Options) -> Self {
        Self {
            method: Method::new(options),
            segment_len: options.segment_len(),
            // No stream gets this long, so the clamped size is as wrong as the given one.
            content_size: options.content_size.map(|size| size.min(u64::MAX >> 1)),
            dictionary_id: options.dictionary.as_ref().map(Dictionary::id),
            dictionary_mark: options.dictionary.as_ref().map(Dictionary::mark),
            has_index: options.seekable,
            slides: options.slides(),
            check: 0,
        }
    }

    /// History that slides cannot be entered at a later segment, so marks would be of no use.
    pub(crate) fn has_segment_marks(&self) -> bool {
        self.method.version >= Version::Four && !self.slides
    }

    /// Refuses a header that no options could have made.
    pub(crate) fn checked(self) -> Result<Self, Damage> {
        if !Options::SEGMENT_SIZES.contains(&self.segment_len) {
            return Err(Damage::field("the segment size", self.segment_len));
        }
        match self.dictionary_id.filter(|_| !self.method.codec.takes_dictionary()) {
            Some(id) => Err(Damage::field("the dictionary id of this codec", id)),
            None => Ok(self),
        }
    }
}

pub(crate) fn codec_number(codec: Codec) -> u8 {
    CODECS.iter().take_while(|&&other| other != codec).count() as u8
}

pub(crate) fn numbered_codec(number: u8) -> Result<Codec, ParseError> {
    CODECS.get(usize::from(number)).copied().ok_or(ParseError::Unsupported("codec", number.into()))
}

/// A count, and in the low two bits its unit as a power of 1024.
pub(crate) fn write_segment_len(len: usize, out: &mut RecordBytes) {
    let unit = (len.trailing_zeros() / 10).min(3);
    out.put_varint((((len as u64) >> (10 * unit)) - 1) << 2 | u64::from(unit));
}

pub(crate) fn read_segment_len(reader: &mut ByteReader<'_>) -> Result<usize, ParseError> {
    let field = reader.varint()?;
    let len = ((field >> 2) + 1).saturating_mul(1 << (10 * (field & 3)));
    Ok(len.try_into().unwrap_or(usize::MAX))
}

pub(crate) fn write_lzss(shape: LzssShape) -> [u8; 4] {
    let mut bytes = [0; 4];
    let mut writer = BitWriter::endian(&mut bytes[..], BigEndian);
    let values = [shape.window - 1, shape.max_match - 1, shape.min_match, 0];
    for (width, value) in LZSS_FIELDS.into_iter().zip(values) {
        writer.write_var(width, value as u32).expect("a valid shape fits its reader");
    }
    bytes
}

pub(crate) fn read_lzss(bytes: &[u8]) -> Result<LzssShape, ParseError> {
    let mut reader = BitReader::endian(bytes, BigEndian);
    let [window, max_match, min_match, reserved] = LZSS_FIELDS
        .map(|width| reader.read_var::<u32>(width).expect("the reader fill four bytes") as usize);
    if reserved != 0 {
        return Err(ParseError::Unsupported("reserved bits", reserved as u64));
    }
    Ok(LzssShape::new(window + 1, min_match, max_match + 1).map_err(Damage::from_refusal)?)
}
