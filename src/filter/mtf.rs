//! Move-to-front. The list is searched and shifted 16 bytes at a time.

use super::Direction;

const ONES: u128 = u128::MAX / 255;

/// `list` is a permutation of all 256 byte values.
pub(crate) fn run(block: &mut [u8], list: &mut [u8], direction: Direction) {
    let (words, _) = list.as_chunks_mut::<16>();
    match direction {
        Direction::Forward => block.iter_mut().for_each(|byte| {
            let place = find(words, *byte);
            move_to_front(words, place, *byte);
            *byte = place as u8;
        }),
        Direction::Inverse => block.iter_mut().for_each(|byte| {
            let place = usize::from(*byte);
            *byte = words[place / 16][place % 16];
            move_to_front(words, place, *byte);
        }),
    }
}

#[inline(always)]
fn find(words: &[[u8; 16]], byte: u8) -> usize {
    let pattern = u128::from_ne_bytes([byte; 16]);
    let hits = words.iter().enumerate().find_map(|(index, word)| {
        // The lowest byte that borrows is the lowest that is zero.
        let difference = u128::from_le_bytes(*word) ^ pattern;
        let zeros = difference.wrapping_sub(ONES) & !difference & ONES << 7;
        (zeros != 0).then(|| 16 * index + zeros.trailing_zeros() as usize / 8)
    });
    hits.expect("the list holds every byte value")
}

#[inline(always)]
fn move_to_front(words: &mut [[u8; 16]], place: usize, byte: u8) {
    let mut carried = u128::from(byte);
    for word in &mut words[..place / 16] {
        let old = u128::from_le_bytes(*word);
        *word = (old << 8 | carried).to_le_bytes();
        carried = old >> 120;
    }
    let word = &mut words[place / 16];
    let (old, moved) = (u128::from_le_bytes(*word), u128::MAX >> (120 - 8 * (place % 16)));
    *word = ((old << 8 | carried) & moved | old & !moved).to_le_bytes();
}
