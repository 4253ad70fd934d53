//! The vector operations in plain code.

#[inline(always)]
pub(super) fn equal_places(one: &[u8; 16], other: &[u8; 16]) -> u32 {
    const ALL_BUT_TOPS: u64 = 0x7F7F_7F7F_7F7F_7F7F;
    let half = |index: usize| {
        let word = |bytes: &[u8; 16]| u64::from_le_bytes(bytes.as_chunks().0[index]);
        let difference = word(one) ^ word(other);
        let zeros = !(((difference & ALL_BUT_TOPS) + ALL_BUT_TOPS) | difference | ALL_BUT_TOPS);
        // The product gathers the top bit of each byte in the top byte.
        (zeros.wrapping_mul(0x0002_0408_1020_4081) >> 56) as u32
    };
    half(0) | half(1) << 8
}

#[inline]
pub(super) fn sum_strided<const STRIDE: usize>(rows: &mut [[u8; 16]], last: &[u8]) {
    let mut sums: [u8; STRIDE] = core::array::from_fn(|index| last[index]);
    for record in rows.as_flattened_mut().as_chunks_mut::<STRIDE>().0 {
        sums = core::array::from_fn(|index| sums[index].wrapping_add(record[index]));
        *record = sums;
    }
}

#[inline(always)]
pub(super) fn transpose(rows: [[u8; 8]; 8]) -> [[u8; 8]; 8] {
    core::array::from_fn(|column| rows.map(|row| row[column]))
}

/// Each step halves all the numbers in the word at once, dividing by a multiplication.
#[inline(always)]
pub(super) fn print_digits(word: &mut [u8; 8]) {
    let value = u64::from_le_bytes(*word) as u32;
    let fours = u64::from(value / 10_000) | u64::from(value % 10_000) << 32;
    let high = (fours.wrapping_mul(10_486) >> 20) & 0x7F_0000_007F;
    let pairs = high | fours.wrapping_sub(high * 100) << 16;
    let high = (pairs.wrapping_mul(103) >> 10) & 0x000F_000F_000F_000F;
    let digits = high | pairs.wrapping_sub(high * 10) << 8;
    *word = (digits | u64::from_le_bytes([b'0'; 8])).to_le_bytes();
}
