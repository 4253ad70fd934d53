//! Reading Arduino's `.ota` container.

pub(super) mod header;

use alloc::vec::Vec;

use byteorder::{ByteOrder, LittleEndian};

use super::decode::traits::{Decode, Failure};
use super::dialect::decode::WindowDecoder;
use crate::transform::Cursor;
use crate::util::buffer::Buffer;
use crate::{Damage, Intent, Limits, Status};
use header::{COVERED_FROM, HEADER_LEN, IS_COMPRESSED};

pub(super) struct Decoder {
    header: Buffer,
    tokens: WindowDecoder<Vec<u8>>,
    /// The bytes of the payload that were taken, and their CRC after that of the header.
    taken: u64,
    crc: crc32fast::Hasher,
    is_complete: bool,
}

impl Decoder {
    /// `tokens` reads [`PAYLOAD`](header::PAYLOAD).
    pub fn new(tokens: WindowDecoder<Vec<u8>>) -> Self {
        Self {
            header: Buffer::default(),
            tokens,
            taken: 0,
            crc: crc32fast::Hasher::new(),
            is_complete: false,
        }
    }

    /// Takes what it can of a payload that has `left` more bytes.
    fn take_payload(
        &mut self,
        cursor: &mut Cursor<'_>,
        left: u64,
        limits: &Limits,
    ) -> Result<Status, Failure> {
        let input = &cursor.input()[..left.min(cursor.input().len() as u64) as usize];
        let intent = if input.len() as u64 == left { Intent::Finish } else { Intent::Continue };
        let mut inner = Cursor::new(input, cursor.room());
        let status = if self.header[HEADER_LEN - 1] & IS_COMPRESSED != 0 {
            self.tokens.step(&mut inner, intent, limits)
        } else {
            inner.consumed = inner.put(input);
            Ok(match intent {
                _ if !inner.input().is_empty() => Status::NeedOutput,
                Intent::Finish => Status::Finished,
                _ => Status::NeedInput,
            })
        };
        let produced = inner.produced;
        let consumed = inner.consumed;
        self.crc.update(cursor.take(consumed));
        (self.taken, cursor.produced) = (self.taken + consumed as u64, cursor.produced + produced);
        status
    }
}

impl Decode for Decoder {
    fn step(
        &mut self,
        cursor: &mut Cursor<'_>,
        intent: Intent,
        limits: &Limits,
    ) -> Result<Status, Failure> {
        let starved = || {
            if intent == Intent::Finish { Err(Failure::Truncated) } else { Ok(Status::NeedInput) }
        };
        if self.header.len() < HEADER_LEN {
            self.header.extend(cursor.take(HEADER_LEN - self.header.len()));
            if self.header.len() < HEADER_LEN {
                return starved();
            }
            self.crc.update(&self.header[COVERED_FROM..]);
        }
        let [len, stored] = [0, 4].map(|at| LittleEndian::read_u32(&self.header[at..]));
        let payload_len = len.checked_sub((HEADER_LEN - COVERED_FROM) as u32);
        let payload_len =
            u64::from(payload_len.ok_or(Damage::field("the length of an OTA file", len))?);
        if !self.is_complete {
            match self.take_payload(cursor, payload_len - self.taken, limits)? {
                Status::Finished => Damage::check("content", stored, self.crc.clone().finalize())?,
                Status::NeedInput => return starved(),
                other => return Ok(other),
            }
            self.is_complete = true;
        }
        cursor.take(usize::MAX);
        Ok(Status::Finished)
    }

    fn stream_len(&self) -> Option<u64> {
        self.is_complete.then_some(HEADER_LEN as u64 + self.taken)
    }

    fn reset(&mut self) {
        self.header.clear();
        self.tokens.reset();
        self.crc.reset();
        (self.taken, self.is_complete) = (0, false);
    }
}
