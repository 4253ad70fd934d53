//! The vector operations on x86-64.

use core::arch::x86_64::*;

#[inline(always)]
pub(super) fn equal_places(one: &[u8; 16], other: &[u8; 16]) -> u32 {
    // SAFETY: SSE2 is enabled for this target, and each unaligned load is of a whole array.
    unsafe {
        _mm_movemask_epi8(_mm_cmpeq_epi8(
            _mm_loadu_si128(one.as_ptr().cast::<__m128i>()),
            _mm_loadu_si128(other.as_ptr().cast::<__m128i>()),
        )) as u32
    }
}

#[inline]
pub(super) fn sum_strided<const STRIDE: usize>(rows: &mut [[u8; 16]], last: &[u8]) {
    // SAFETY: SSE2 is enabled for this target, and each unaligned load and store is of a whole array.
    unsafe {
        let first: [u8; 16] = core::array::from_fn(|index| last[index % STRIDE]);
        let mut carried = _mm_loadu_si128(first.as_ptr().cast::<__m128i>());
        for row in rows {
            let mut sums = _mm_loadu_si128(row.as_ptr().cast::<__m128i>());
            if STRIDE == 1 {
                sums = _mm_add_epi8(sums, _mm_slli_si128::<1>(sums));
            }
            if STRIDE <= 2 {
                sums = _mm_add_epi8(sums, _mm_slli_si128::<2>(sums));
            }
            sums = _mm_add_epi8(sums, _mm_slli_si128::<4>(sums));
            sums = _mm_add_epi8(sums, _mm_slli_si128::<8>(sums));
            _mm_storeu_si128(row.as_mut_ptr().cast::<__m128i>(), _mm_add_epi8(sums, carried));
            // The last stride, repeated.
            if STRIDE == 1 {
                sums = _mm_unpackhi_epi8(sums, sums);
            }
            if STRIDE <= 2 {
                sums = _mm_unpackhi_epi16(sums, sums);
            }
            carried = _mm_add_epi8(carried, _mm_shuffle_epi32::<0xFF>(sums));
        }
    }
}

#[inline(always)]
pub(super) fn transpose(rows: [[u8; 8]; 8]) -> [[u8; 8]; 8] {
    // SAFETY: SSE2 is enabled for this target, and any 64 bytes are valid as either type.
    unsafe {
        let row = |index: usize| _mm_cvtsi64_si128(i64::from_le_bytes(rows[index]));
        let (a, b) = (_mm_unpacklo_epi8(row(0), row(1)), _mm_unpacklo_epi8(row(2), row(3)));
        let (c, d) = (_mm_unpacklo_epi8(row(4), row(5)), _mm_unpacklo_epi8(row(6), row(7)));
        let (left, right) = (_mm_unpacklo_epi16(a, b), _mm_unpackhi_epi16(a, b));
        let (low_left, low_right) = (_mm_unpacklo_epi16(c, d), _mm_unpackhi_epi16(c, d));
        core::mem::transmute::<[__m128i; 4], [[u8; 8]; 8]>([
            _mm_unpacklo_epi32(left, low_left),
            _mm_unpackhi_epi32(left, low_left),
            _mm_unpacklo_epi32(right, low_right),
            _mm_unpackhi_epi32(right, low_right),
        ])
    }
}
