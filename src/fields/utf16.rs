//! UTF-16 as text that the splitters understand: each unit of 16 bits by itself, as UTF-8 would have it.
//!
//! The halves of a surrogate pair stay apart, so a lone one is no special case.

use super::decode::Failure;
use super::varint::{put_bytes, put_varint, take_bytes, take_varint, take_within};
use crate::util::buffer::Buffer;
use crate::util::cpu::dispatch;
use crate::{Damage, Error};

/// The units that tell the byte order. At least half of them have to be ASCII.
const PROBED_UNITS: usize = 64;
/// The units that are converted together if all are ASCII.
const STEP: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ByteOrder {
    LittleEndian = 1,
    BigEndian = 2,
}

impl ByteOrder {
    /// That of `text`, if it starts as UTF-16.
    pub fn of(text: &[u8]) -> Option<Self> {
        let units = text.as_chunks::<2>().0;
        let units = &units[..units.len().min(PROBED_UNITS)];
        let is_text = |order: &Self| {
            let ascii =
                units.iter().filter(|&&unit| (b'\t'.into()..0x7F).contains(&order.read(unit)));
            2 * ascii.count() > units.len()
        };
        [Self::LittleEndian, Self::BigEndian].into_iter().find(is_text)
    }

    #[inline(always)]
    fn read(self, unit: [u8; 2]) -> u16 {
        if self == Self::LittleEndian { u16::from_le_bytes(unit) } else { u16::from_be_bytes(unit) }
    }

    #[inline(always)]
    fn write(self, unit: u16) -> [u8; 2] {
        if self == Self::LittleEndian { unit.to_le_bytes() } else { unit.to_be_bytes() }
    }

    /// Replaces the contents of `out` by the whole units of `text`.
    pub fn narrow(self, text: &[u8], out: &mut Buffer) -> Result<(), Error> {
        out.clear();
        let room = out.try_spare(text.len() / 2 * 3)?;
        let len = dispatch!(move text.as_chunks::<2>().0.chunks(STEP).fold(0, #[inline(always)] |mut at, units| {
            if let Ok(units) = <&[_; STEP]>::try_from(units) && units.iter().fold(0, |all, &unit| all | self.read(unit)) < 0x80 {
                room[at..at + STEP].copy_from_slice(&units.map(|unit| self.read(unit) as u8));
                return at + STEP;
            }
            for unit in units.iter().map(|&unit| self.read(unit)) {
                let [low, middle] = [unit, unit >> 6].map(|bits| 0x80 | bits as u8 & 0x3F);
                let bytes: &[u8] = match unit {
                    ..0x80 => &[unit as u8],
                    0x80..0x800 => &[0xC0 | middle, low],
                    _ => &[0xE0 | (unit >> 12) as u8, middle, low],
                };
                room[at..at + bytes.len()].copy_from_slice(bytes);
                at += bytes.len();
            }
            at
        }));
        out.advance(len);
        Ok(())
    }
}

/// What a block says of itself if its rows are narrowed text.
#[derive(Clone, Copy)]
pub(super) struct Narrowed<'a> {
    pub order: ByteOrder,
    /// That of the rows.
    pub len: usize,
    /// The last byte of a block of odd length.
    pub rest: &'a [u8],
}

impl<'a> Narrowed<'a> {
    pub fn write(self, layout: &mut Buffer) {
        put_varint(self.order as u64, layout);
        put_varint(self.len as u64, layout);
        put_bytes(self.rest, layout);
    }

    /// For a block of `block_len` bytes.
    pub fn read(layout: &mut &'a [u8], block_len: usize) -> Result<Self, Failure> {
        let order = match take_varint(layout)? {
            1 => ByteOrder::LittleEndian,
            2 => ByteOrder::BigEndian,
            other => return Err(Failure::Unsupported("form of text", other)),
        };
        let len = take_within(layout, "the length of narrowed text", 1..=block_len)?;
        Ok(Self { order, len, rest: take_bytes(layout, "the bytes after the last unit", 1)? })
    }

    /// Fills `block` from its `rows`.
    pub fn widen(self, mut rows: &[u8], block: &mut [u8]) -> Result<(), Damage> {
        let (mut units, rest) = block.as_chunks_mut::<2>();
        dispatch!(move {
            while !units.is_empty() {
                if let (Some(bytes), Some(wide)) = (rows.first_chunk::<STEP>(), units.first_chunk_mut::<STEP>()) && bytes.is_ascii() {
                    *wide = bytes.map(|byte| self.order.write(byte.into()));
                    (rows, units) = (&rows[STEP..], &mut units[STEP..]);
                    continue;
                }
                let count = units.len().min(STEP);
                for unit in units.split_off_mut(..count).unwrap_or_default() {
                    let (first, len) = match *rows {
                        [first @ ..0x80, ..] => (first, 1),
                        [first @ 0xC0..0xE0, _, ..] => (first & 0x1F, 2),
                        [first @ 0xE0..0xF0, _, _, ..] => (first & 0x0F, 3),
                        _ => return Err(Damage::Payload),
                    };
                    let value = rows[1..len].iter().fold(first.into(), |value: u16, byte| value << 6 | u16::from(byte & 0x3F));
                    (*unit, rows) = (self.order.write(value), &rows[len..]);
                }
            }
            if !rows.is_empty() || rest.len() != self.rest.len() {
                return Err(Damage::Payload);
            }
            rest.copy_from_slice(self.rest);
            Ok(())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use alloc::{vec, vec::Vec};

    #[test]
    fn every_unit_and_an_odd_last_byte_come_back() {
        for order in [ByteOrder::LittleEndian, ByteOrder::BigEndian] {
            let units = "plain text "
                .repeat(9)
                .bytes()
                .map(u16::from)
                .chain(0..=u16::MAX)
                .collect::<Vec<_>>();
            let text: Vec<_> =
                units.into_iter().flat_map(|unit| order.write(unit)).chain([7]).collect();
            assert!(ByteOrder::of(&text) == Some(order));
            let (mut rows, mut block) = (Buffer::default(), vec![0; text.len()]);
            order.narrow(&text, &mut rows).unwrap();
            let narrowed = Narrowed { order, len: rows.len(), rest: &[7] };
            assert!(narrowed.widen(&rows, &mut block).is_ok() && block == text);
            assert!(narrowed.widen(&rows[..rows.len() - 1], &mut block).is_err());
            assert!(narrowed.widen(&rows, &mut block[1..]).is_err());
        }
        assert!(ByteOrder::of(b"plain text").is_none() && ByteOrder::of(&[0; 99]).is_none());
    }
}
