//! x86 calls and jumps hold their target relative to themselves. Made absolute, the calls to one
//! function become equal bytes.

use super::Direction;
use crate::util::cpu::equal_places;

/// The opcode and a 32-bit displacement.
const INSTRUCTION_LEN: usize = 5;

/// Where each near call or jump in `block` ends, and its displacement.
///
/// The scan steps over the operand of every such opcode, and conversion keeps an operand within 25
/// bits, so it finds the same places before and after.
#[inline(always)]
pub(crate) fn next_branch(block: &[u8], mut from: usize) -> Option<(usize, i32)> {
    loop {
        let opcode = from + find_opcode(block.get(from..)?)?;
        let operand = i32::from_le_bytes(*block[opcode + 1..].first_chunk()?);
        from = opcode + INSTRUCTION_LEN;
        if narrow(operand) == operand {
            return Some((from, operand));
        }
    }
}

/// The first `E8` or `E9`.
#[inline(always)]
fn find_opcode(code: &[u8]) -> Option<usize> {
    let (rows, rest) = code.as_chunks::<16>();
    for (index, row) in rows.iter().enumerate() {
        let hits = equal_places(row, &[0xE8; 16]) | equal_places(row, &[0xE9; 16]);
        if hits != 0 {
            return Some(16 * index + hits.trailing_zeros() as usize);
        }
    }
    Some(16 * rows.len() + rest.iter().position(|&byte| byte & 0xFE == 0xE8)?)
}

fn narrow(value: i32) -> i32 {
    value << 7 >> 7
}

pub(super) fn run(block: &mut [u8], position: usize, direction: Direction) {
    let mut from = 0;
    while let Some((end, operand)) = next_branch(block, from) {
        let origin = (position + end) as i32;
        let converted = match direction {
            Direction::Forward => operand.wrapping_add(origin),
            Direction::Inverse => operand.wrapping_sub(origin),
        };
        block[end - 4..end].copy_from_slice(&narrow(converted).to_le_bytes());
        from = end;
    }
}
