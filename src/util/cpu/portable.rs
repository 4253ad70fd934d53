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
