//! The head of a record of version 2: a tag and two numbers, in groups of three bytes.
//!
//! ```text
//! bit      23          15 14           8 7     2   1      0
//! first   |     size     |   payload    |  tag  | more | parity |
//! bit      23            13 12                 2   1      0
//! later   |      size      |      payload      | more | parity |
//! ```
//!
//! The head says where the record's check lies and what it covers, so that check cannot vouch for
//! it. Each group therefore has an odd number of ones, and so has the byte that counts the options.

use super::bytes::{ByteReader, ParseError, RecordBytes};
use crate::Damage;

const GROUP_LEN: usize = 3;
const MAX_GROUPS: usize = 6;
const MORE: u64 = 2;
const TAG_SHIFT: u32 = 2;
const TAG_BITS: u32 = 6;

/// The bits that a group has for the payload's length, and above those for the size.
fn widths(group: usize) -> (u32, u32) {
    if group == 0 { (7, 9) } else { (11, 11) }
}

fn low(value: u64, width: u32) -> u64 {
    value & ((1 << width) - 1)
}

fn with_parity(bits: u64) -> u64 {
    bits | u64::from(bits.count_ones().is_multiple_of(2))
}

#[inline(always)]
fn read_odd(reader: &mut ByteReader<'_>, len: usize) -> Result<u64, ParseError> {
    let bits = reader.uint(len)?;
    if bits.count_ones().is_multiple_of(2) { Err(Damage::Parity.into()) } else { Ok(bits) }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Head {
    pub tag: u8,
    /// Below 2^62.
    pub payload_len: u64,
    pub size: u64,
}

impl Head {
    pub fn tag_in(first_byte: u8) -> u8 {
        first_byte >> TAG_SHIFT
    }

    pub fn write(mut self, out: &mut RecordBytes) {
        for group in 0..MAX_GROUPS {
            let (payload_bits, size_bits) = widths(group);
            let mut bits =
                low(self.size, size_bits) << payload_bits | low(self.payload_len, payload_bits);
            if group == 0 {
                bits = bits << TAG_BITS | u64::from(self.tag);
            }
            (self.payload_len, self.size) =
                (self.payload_len >> payload_bits, self.size >> size_bits);
            let is_last = self.payload_len | self.size == 0;
            out.put_uint(
                with_parity(bits << TAG_SHIFT | if is_last { 0 } else { MORE }),
                GROUP_LEN,
            );
            if is_last {
                return;
            }
        }
    }

    #[inline(always)]
    pub fn read(reader: &mut ByteReader<'_>) -> Result<Self, ParseError> {
        let mut head = Self { tag: 0, payload_len: 0, size: 0 };
        let (mut payload_shift, mut size_shift) = (0, 0);
        for group in 0..MAX_GROUPS {
            let (whole, (payload_bits, size_bits)) = (read_odd(reader, GROUP_LEN)?, widths(group));
            let mut bits = whole >> TAG_SHIFT;
            if group == 0 {
                (head.tag, bits) = (low(bits, TAG_BITS) as u8, bits >> TAG_BITS);
            }
            head.payload_len |= low(bits, payload_bits) << payload_shift;
            head.size |= bits >> payload_bits << size_shift;
            (payload_shift, size_shift) = (payload_shift + payload_bits, size_shift + size_bits);
            if whole & MORE == 0 {
                return Ok(head);
            }
        }
        Err(Damage::field("the number of groups in a head", MAX_GROUPS + 1).into())
    }
}

/// Writes up to 127 bytes of options behind their count.
pub(super) fn write_options(options: &[u8], out: &mut RecordBytes) {
    out.put_uint(with_parity((options.len() as u64) << 1), 1);
    out.put(options);
}

pub(super) fn read_options<'a>(reader: &mut ByteReader<'a>) -> Result<&'a [u8], ParseError> {
    let len = read_odd(reader, 1)? >> 1;
    reader.bytes(len as usize)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn heads_come_back_in_as_few_groups_as_will_do() {
        for (payload_len, size, groups) in [
            (0, 0, 1),
            (127, 511, 1),
            (128, 0, 2),
            (0, 512, 2),
            ((1 << 18) - 1, (1 << 20) - 1, 2),
            (1 << 30, 1 << 30, 4),
            ((1 << 62) - 1, u64::MAX, 6),
        ] {
            let (head, mut out) = (Head { tag: 0b10_1101, payload_len, size }, RecordBytes::EMPTY);
            head.write(&mut out);
            assert_eq!(out.len(), GROUP_LEN * groups);
            assert_eq!(Head::read(&mut ByteReader::new(&out)).ok(), Some(head));
        }
    }
}
