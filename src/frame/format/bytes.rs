//! The whole-byte fields of the frame: little-endian integers and varints.

use core::ops::Deref;

use byteorder::{ByteOrder, LittleEndian};

use crate::Damage;

/// More than any record takes with what its check adds, its payload aside.
pub(crate) const MAX_RECORD_LEN: usize = 184;

/// The bytes of one header or record.
#[derive(Clone, Copy)]
pub(crate) struct RecordBytes {
    bytes: [u8; MAX_RECORD_LEN],
    len: usize,
}

impl RecordBytes {
    pub const EMPTY: Self = Self { bytes: [0; MAX_RECORD_LEN], len: 0 };

    pub fn clear(&mut self) {
        self.len = 0;
    }

    #[inline(always)]
    pub fn put(&mut self, bytes: &[u8]) {
        self.bytes[self.len..][..bytes.len()].copy_from_slice(bytes);
        self.len += bytes.len();
    }

    #[inline(always)]
    pub fn put_uint(&mut self, value: impl Into<u64>, len: usize) {
        self.put(&value.into().to_le_bytes()[..len]);
    }

    /// The last four bytes, which are the check of a block.
    pub fn check(&self) -> u32 {
        LittleEndian::read_u32(&self[self.len - 4..])
    }

    pub fn put_varint(&mut self, mut value: u64) {
        while value >= 0x80 {
            self.put(&[value as u8 | 0x80]);
            value >>= 7;
        }
        self.put(&[value as u8]);
    }
}

impl Deref for RecordBytes {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes[..self.len]
    }
}

/// Why a record could not be read.
pub(crate) enum ParseError {
    /// More bytes may complete it.
    Incomplete,
    Damaged(Damage),
    /// A field, and a value that this release does not know.
    Unsupported(&'static str, u64),
}

impl From<Damage> for ParseError {
    fn from(damage: Damage) -> Self {
        Self::Damaged(damage)
    }
}

/// Reads the fields of one record.
pub(crate) struct ByteReader<'a> {
    bytes: &'a [u8],
    len: usize,
}

impl<'a> ByteReader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, len: 0 }
    }

    /// The bytes read so far.
    pub fn taken(&self) -> &'a [u8] {
        &self.bytes[..self.len]
    }

    pub fn is_used_up(&self) -> bool {
        self.len == self.bytes.len()
    }

    /// The next byte, which is not taken.
    pub fn peek(&self) -> Result<u8, ParseError> {
        self.bytes.get(self.len).copied().ok_or(ParseError::Incomplete)
    }

    #[inline(always)]
    pub fn bytes(&mut self, len: usize) -> Result<&'a [u8], ParseError> {
        let field = self.bytes.get(self.len..self.len + len).ok_or(ParseError::Incomplete)?;
        self.len += len;
        Ok(field)
    }

    /// Built in a register: going through memory in two widths would stall the processor.
    #[inline(always)]
    pub fn uint(&mut self, len: usize) -> Result<u64, ParseError> {
        Ok(self.bytes(len)?.iter().rev().fold(0, |value, &byte| value << 8 | u64::from(byte)))
    }

    #[inline(always)]
    pub fn u32(&mut self) -> Result<u32, ParseError> {
        Ok(LittleEndian::read_u32(self.bytes(4)?))
    }

    /// Seven bits a byte, lowest first, in as few bytes as will do and nine at most.
    #[inline(always)]
    pub fn varint(&mut self) -> Result<u64, ParseError> {
        let mut value = 0;
        for shift in (0..63).step_by(7) {
            let byte = self.uint(1)?;
            value |= (byte & 0x7F) << shift;
            match byte {
                0 if shift > 0 => break,
                0..0x80 => return Ok(value),
                _ => {}
            }
        }
        Err(Damage::field("a varint of this length", value).into())
    }
}
