//! The integers and short strings of the layout part.

use core::ops::RangeInclusive;

use crate::Damage;
use crate::util::buffer::Buffer;

#[inline(always)]
pub(crate) fn put_varint(mut value: u64, out: &mut Buffer) {
    let (room, mut len) = (out.spare(10), 0);
    while value >= 0x80 {
        (room[len], value, len) = (value as u8 | 0x80, value >> 7, len + 1);
    }
    room[len] = value as u8;
    out.advance(len + 1);
}

/// Takes up to ten bytes. Bits beyond 64 are dropped.
#[inline(always)]
pub(super) fn take_varint(bytes: &mut &[u8]) -> Result<u64, Damage> {
    let (value, len) = match **bytes {
        [byte @ ..0x80, ..] => (byte.into(), 1),
        [low, high @ ..0x80, ..] => (u64::from(low & 0x7F) | u64::from(high) << 7, 2),
        _ => long_varint(bytes)?,
    };
    *bytes = &bytes[len..];
    Ok(value)
}

#[inline(never)]
fn long_varint(bytes: &[u8]) -> Result<(u64, usize), Damage> {
    let mut value = 0;
    for (index, shift) in (0..64).step_by(7).enumerate() {
        let &byte = bytes.get(index).ok_or(Damage::Payload)?;
        value |= u64::from(byte & 0x7F) << shift;
        if byte < 0x80 {
            return Ok((value, index + 1));
        }
    }
    Err(Damage::field("a varint of this length", value))
}

#[inline(always)]
pub(crate) fn take_within(
    bytes: &mut &[u8],
    name: &'static str,
    range: RangeInclusive<usize>,
) -> Result<usize, Damage> {
    let value = take_varint(bytes)?;
    usize::try_from(value)
        .ok()
        .filter(|value| range.contains(value))
        .ok_or_else(|| Damage::field(name, value))
}

#[inline(always)]
pub(super) fn take_bytes<'a>(
    layout: &mut &'a [u8],
    name: &'static str,
    most: usize,
) -> Result<&'a [u8], Damage> {
    let len = take_within(layout, name, 0..=most)?;
    layout.split_off(..len).ok_or(Damage::Payload)
}

pub(super) fn put_bytes(bytes: &[u8], out: &mut Buffer) {
    put_varint(bytes.len() as u64, out);
    out.extend(bytes);
}
