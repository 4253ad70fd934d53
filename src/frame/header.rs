//! The header of a frame.

use bitstream_io::{BigEndian, BitRead, BitReader, BitWrite, BitWriter};

use super::fields::{Fields, RecordBytes, Unread};
use crate::block::Method;
use crate::options::LzssShape;
use crate::{Codec, Damage, Dictionary, Options};

/// Its first byte makes it invalid as UTF-8.
pub(super) const MAGIC: [u8; 4] = *b"\x89LZK";
const VERSION: u64 = 1;

/// In the order of their numbers in the descriptor.
const CODECS: [Codec; 6] =
    [Codec::Lzss, Codec::Lzs, Codec::LzsShannonFano, Codec::Lz77, Codec::Lzrr, Codec::Lz78];
const CODEC_MASK: u64 = 0x0F;
const HAS_CONTENT_SIZE: u64 = 0x10;
const HAS_DICTIONARY: u64 = 0x20;
const HAS_INDEX: u64 = 0x40;
const RESERVED: u64 = 0x80;

/// The widths of window, longest match, shortest match and reserved bits.
const LZSS_FIELDS: [u32; 4] = [15, 9, 5, 3];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Header {
    pub method: Method,
    pub segment_len: usize,
    pub content_size: Option<u64>,
    pub dictionary_id: Option<u32>,
    pub has_index: bool,
    /// The CRC-32 of the bytes before the header's check, once it has been written or read.
    crc: u32,
}

impl Header {
    /// The header for `options`, and its bytes.
    pub(super) fn write(options: &Options) -> (Self, RecordBytes) {
        let mut header = Self {
            method: Method { codec: options.codec, lzss: options.lzss },
            segment_len: options.segment_len(),
            content_size: options.content_size,
            dictionary_id: options.dictionary.as_ref().map(Dictionary::id),
            has_index: options.seekable,
            crc: 0,
        };
        let flag = |is_set: bool, bit: u64| if is_set { bit } else { 0 };
        let descriptor = CODECS.iter().take_while(|&&codec| codec != options.codec).count() as u64
            | flag(header.content_size.is_some(), HAS_CONTENT_SIZE)
            | flag(header.dictionary_id.is_some(), HAS_DICTIONARY)
            | flag(header.has_index, HAS_INDEX);
        let unit = (header.segment_len.trailing_zeros() / 10).min(3);

        let mut out = RecordBytes::EMPTY;
        out.put(&MAGIC);
        out.put_uint(VERSION, 1);
        out.put_uint(descriptor, 1);
        out.put_varint((((header.segment_len as u64) >> (10 * unit)) - 1) << 2 | u64::from(unit));
        if options.codec == Codec::Lzss {
            out.put(&write_lzss(options.lzss));
        }
        if let Some(size) = header.content_size {
            // No stream gets this long, so the clamped size is as wrong as the given one.
            out.put_varint(size.min(u64::MAX >> 1));
        }
        if let Some(id) = header.dictionary_id {
            out.put_uint(id, 4);
        }
        header.crc = crc32fast::hash(&out);
        out.put_uint(header.crc as u16, 2);
        (header, out)
    }

    /// Reads a header whose magic has been checked.
    pub(super) fn read(fields: &mut Fields<'_>) -> Result<Self, Unread> {
        fields.bytes(MAGIC.len())?;
        let version = fields.uint(1)?;
        if version != VERSION {
            return Err(Unread::Unsupported("format version", version));
        }
        let descriptor = fields.uint(1)?;
        if descriptor & RESERVED != 0 {
            return Err(Unread::Unsupported("reserved bits", descriptor & RESERVED));
        }
        let number = descriptor & CODEC_MASK;
        let codec = *CODECS.get(number as usize).ok_or(Unread::Unsupported("codec", number))?;
        let segment = fields.varint()?;
        let lzss = (codec == Codec::Lzss).then(|| fields.bytes(4)).transpose()?;
        let content_size =
            (descriptor & HAS_CONTENT_SIZE != 0).then(|| fields.varint()).transpose()?;
        let dictionary_id =
            (descriptor & HAS_DICTIONARY != 0).then(|| fields.uint(4)).transpose()?;
        let crc = crc32fast::hash(fields.taken());
        Damage::check("header", fields.uint(2)? as u32, crc & 0xFFFF)?;

        let segment_len = ((segment >> 2) + 1).saturating_mul(1 << (10 * (segment & 3)));
        if !usize::try_from(segment_len).is_ok_and(|len| Options::SEGMENT_SIZES.contains(&len)) {
            return Err(Damage::field("the segment size", segment_len).into());
        }
        if let Some(id) = dictionary_id.filter(|_| !codec.takes_dictionary()) {
            return Err(Damage::field("the dictionary id of this codec", id).into());
        }
        Ok(Self {
            method: Method { codec, lzss: lzss.map_or(Ok(LzssShape::DEFAULT), read_lzss)? },
            segment_len: segment_len as usize,
            content_size,
            dictionary_id: dictionary_id.map(|id| id as u32),
            has_index: descriptor & HAS_INDEX != 0,
            crc,
        })
    }

    /// What the block checksums of a segment are XORed with. It ties them to this header and to
    /// their place, so a segment that has moved fails before any of it is delivered.
    pub(super) fn salt(&self, segment: u64) -> u32 {
        let mut hasher = crc32fast::Hasher::new_with_initial(self.crc);
        hasher.update(&segment.to_le_bytes());
        hasher.finalize()
    }
}

fn write_lzss(shape: LzssShape) -> [u8; 4] {
    let mut bytes = [0; 4];
    let mut writer = BitWriter::endian(&mut bytes[..], BigEndian);
    let values = [shape.window - 1, shape.max_match - 1, shape.min_match, 0];
    for (width, value) in LZSS_FIELDS.into_iter().zip(values) {
        writer.write_var(width, value as u32).expect("a valid shape fits its fields");
    }
    bytes
}

fn read_lzss(bytes: &[u8]) -> Result<LzssShape, Unread> {
    let mut reader = BitReader::endian(bytes, BigEndian);
    let [window, max_match, min_match, reserved] = LZSS_FIELDS
        .map(|width| reader.read_var::<u32>(width).expect("the fields fill four bytes") as usize);
    if reserved != 0 {
        return Err(Unread::Unsupported("reserved bits", reserved as u64));
    }
    Ok(LzssShape::new(window + 1, min_match, max_match + 1).map_err(Damage::from_refusal)?)
}
