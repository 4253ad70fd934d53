//! A short frame of fields around any parts, for tests and fuzzing.

use lzkit::{Damage, Error};

fn odd(bits: u32) -> u32 {
    bits + 1 - bits.count_ones() % 2
}

/// A part with its length.
fn sections(part: &[u8]) -> Vec<u8> {
    // No sequences and the default codes: the counts, one bit, and the literals.
    let table = include_str!("../../docs/format.md").split("```").nth(1).unwrap();
    let rows = table.split_whitespace().filter(|word| word.len() == 64).take(4);
    let lengths: Vec<_> =
        rows.flat_map(str::chars).filter_map(|digit| digit.to_digit(16)).collect();
    let code = |symbol: usize| -> u32 {
        let earlier = (0..256).filter(|&other| (lengths[other], other) < (lengths[symbol], symbol));
        earlier.map(|other| 1 << (lengths[symbol] - lengths[other])).sum()
    };
    let mut codes = [None; 256];
    let mut bytes = varint(part.len());
    for literals in part.chunks(1000) {
        let count = literals.len() as u32 + 16;
        let mut bits = vec![false; count.ilog2() as usize - 4];
        bits.push(true);
        bits.extend((0..count.ilog2()).map(|place| count >> place & 1 == 1));
        bits.extend([true, false, false, true, false, false]);
        for symbol in literals.iter().map(|&byte| usize::from(byte)) {
            let code = *codes[symbol].get_or_insert_with(|| code(symbol));
            bits.extend((0..lengths[symbol]).rev().map(|place| code >> place & 1 == 1));
        }
        bytes.extend(
            bits.chunks(8)
                .map(|bits| bits.iter().rev().fold(0, |byte, &bit| byte << 1 | u8::from(bit))),
        );
    }
    bytes
}

pub fn varint(value: impl TryInto<u64>) -> Vec<u8> {
    let Ok(value) = value.try_into() else { panic!("it is negative") };
    if value < 128 {
        vec![value as u8]
    } else {
        [vec![value as u8 | 128], varint(value >> 7)].concat()
    }
}

/// That of a block with these four parts and raw bits.
pub fn payload([parts @ .., raw]: [&[u8]; 5]) -> Vec<u8> {
    [&parts.map(sections).concat(), raw].concat()
}

/// A frame that claims `len` bytes, with a sound check and a content CRC of 0, for the layout, the short
/// lists, the long lists, the text and the raw bits. `None` if the payload is not shorter than that.
pub fn frame(len: usize, parts: [&[u8]; 5]) -> Option<Vec<u8>> {
    let payload = payload(parts);
    if payload.len() >= len {
        return None;
    }
    let (length, size) = (payload.len() as u32, len as u32 + 1);
    let groups = [
        2 | 0x33 << 2 | (length % 128) << 8 | (size % 512) << 15,
        (length / 128) << 2 | (size / 512) << 13,
    ];
    let head = groups.map(|group| odd(group).to_le_bytes()[..3].to_vec()).concat();
    let mut frame = [&b"\x89LZK\x04"[..], &head, &[4, 32, 5], &[0; 8], &payload].concat();
    if let Err(Error::Damaged { cause: Damage::Checksum { computed, .. }, .. }) =
        lzkit::decompress(&frame)
    {
        frame[18..22].copy_from_slice(&computed.to_le_bytes());
    }
    Some(frame)
}
