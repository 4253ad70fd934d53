//! The header of Arduino's `.ota` container.
//!
//! ```text
//! | length | CRC-32 | board's magic | 7 version bytes | flags | payload |
//!                   |<----- what the length and the CRC-32 cover ----->|
//! ```

use byteorder::{ByteOrder, LittleEndian};

use crate::raw::format::Kind;
use crate::util::buffer::Buffer;

pub(crate) const HEADER_LEN: usize = 20;
pub(crate) const COVERED_FROM: usize = 8;
pub(crate) const IS_COMPRESSED: u8 = 0x40;

/// The dialect of a compressed payload.
pub(crate) const PAYLOAD: Kind =
    Kind::OkumuraBits { position_bits: 11, len_bits: 4, threshold: 1, fill: b' ' };

pub(crate) fn write_header(magic: u32, payload: &[u8], out: &mut Buffer) {
    let (mut header, mut crc) = ([0; HEADER_LEN], crc32fast::Hasher::new());
    LittleEndian::write_u32(&mut header[COVERED_FROM..], magic);
    header[HEADER_LEN - 1] = IS_COMPRESSED;
    crc.update(&header[COVERED_FROM..]);
    crc.update(payload);
    let len = (HEADER_LEN - COVERED_FROM + payload.len()) as u32;
    LittleEndian::write_u32_into(&[len, crc.finalize()], &mut header[..COVERED_FROM]);
    out.extend(&header);
}
