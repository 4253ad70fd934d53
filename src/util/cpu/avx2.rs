//! The operations that gain from vectors of 32 bytes.

use core::arch::x86_64::*;
use core::mem::transmute;

use super::ByteRange;

#[target_feature(enable = "avx2")]
#[inline]
pub(super) fn equal_places(one: &[u8; 32], other: &[u8; 32]) -> u32 {
    // SAFETY: any 32 bytes are valid as a vector.
    let [one, other] = unsafe { transmute::<[[u8; 32]; 2], [__m256i; 2]>([*one, *other]) };
    _mm256_movemask_epi8(_mm256_cmpeq_epi8(one, other)).cast_unsigned()
}

#[target_feature(enable = "avx2")]
#[inline]
pub(super) fn range_mask<const N: usize>(bytes: &[u8; 32], ranges: &[ByteRange; N]) -> u32 {
    // SAFETY: any 32 bytes are valid as a vector.
    let bytes = unsafe { transmute::<[u8; 32], __m256i>(*bytes) };
    let mut hits = _mm256_setzero_si256();
    for range in ranges {
        let all = |byte: u8| _mm256_set1_epi8(byte.cast_signed());
        let offsets = _mm256_sub_epi8(_mm256_or_si256(bytes, all(range.case)), all(range.first));
        hits = _mm256_or_si256(
            hits,
            _mm256_cmpeq_epi8(_mm256_min_epu8(offsets, all(range.span)), offsets),
        );
    }
    _mm256_movemask_epi8(hits).cast_unsigned()
}

/// Each step cuts every number into a quotient, in the low half of its lane, and a remainder.
#[target_feature(enable = "avx2")]
#[inline]
pub(super) fn print_digits(words: &mut [[u8; 8]; 4]) {
    // SAFETY: any 32 bytes are valid as a vector.
    let eights = unsafe { transmute::<[[u8; 8]; 4], __m256i>(*words) };
    // The factors are 2^40 / 10^4, 2^19 / 100 and 2^16 / 10, rounded up.
    let high = _mm256_srli_epi64::<40>(_mm256_mul_epu32(eights, _mm256_set1_epi64x(109_951_163)));
    let low = _mm256_sub_epi32(eights, _mm256_madd_epi16(high, _mm256_set1_epi64x(10_000)));
    let fours = _mm256_or_si256(high, _mm256_slli_epi64::<32>(low));
    let high = _mm256_srli_epi16::<3>(_mm256_mulhi_epu16(fours, _mm256_set1_epi32(5243)));
    let low = _mm256_sub_epi16(fours, _mm256_mullo_epi16(high, _mm256_set1_epi32(100)));
    let pairs = _mm256_or_si256(high, _mm256_slli_epi32::<16>(low));
    let high = _mm256_mulhi_epu16(pairs, _mm256_set1_epi16(6554));
    let moved = _mm256_mullo_epi16(high, _mm256_set1_epi16(1 - (10 << 8)));
    let digits = _mm256_add_epi16(_mm256_slli_epi16::<8>(pairs), moved);
    let text = _mm256_or_si256(digits, _mm256_set1_epi8(b'0'.cast_signed()));
    // SAFETY: a vector is valid as any 32 bytes.
    *words = unsafe { transmute::<__m256i, [[u8; 8]; 4]>(text) };
}
