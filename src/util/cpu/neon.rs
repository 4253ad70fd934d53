//! The vector operations on little-endian aarch64.

use core::arch::aarch64::*;

#[inline(always)]
pub(super) fn equal_places(one: &[u8; 16], other: &[u8; 16]) -> u32 {
    const WEIGHTS: [u8; 16] = [1, 2, 4, 8, 16, 32, 64, 128, 1, 2, 4, 8, 16, 32, 64, 128];
    // SAFETY: NEON is enabled for this target, and each load is of a whole array.
    unsafe {
        let equal = vceqq_u8(vld1q_u8(one.as_ptr()), vld1q_u8(other.as_ptr()));
        let bits = vandq_u8(equal, vld1q_u8(WEIGHTS.as_ptr()));
        // With the halves interleaved, one sum over 16-bit lanes gathers both bytes of the mask.
        vaddvq_u16(vreinterpretq_u16_u8(vzip1q_u8(bits, vextq_u8::<8>(bits, bits)))).into()
    }
}

#[inline]
pub(super) fn sum_strided<const STRIDE: usize>(rows: &mut [[u8; 16]], last: &[u8]) {
    let first: [u8; 16] = core::array::from_fn(|index| last[index % STRIDE]);
    let last_stride: [u8; 16] = core::array::from_fn(|index| (16 - STRIDE + index % STRIDE) as u8);
    // SAFETY: NEON is enabled for this target, and each load and store is of a whole array.
    unsafe {
        let (zeros, last_stride) = (vdupq_n_u8(0), vld1q_u8(last_stride.as_ptr()));
        let mut carried = vld1q_u8(first.as_ptr());
        for row in rows {
            let mut sums = vld1q_u8(row.as_ptr());
            if STRIDE == 1 {
                sums = vaddq_u8(sums, vextq_u8::<15>(zeros, sums));
            }
            if STRIDE <= 2 {
                sums = vaddq_u8(sums, vextq_u8::<14>(zeros, sums));
            }
            sums = vaddq_u8(sums, vextq_u8::<12>(zeros, sums));
            sums = vaddq_u8(sums, vextq_u8::<8>(zeros, sums));
            vst1q_u8(row.as_mut_ptr(), vaddq_u8(sums, carried));
            carried = vaddq_u8(carried, vqtbl1q_u8(sums, last_stride));
        }
    }
}

#[inline(always)]
pub(super) fn transpose(rows: [[u8; 8]; 8]) -> [[u8; 8]; 8] {
    let sources: [u8; 64] = const {
        let (mut sources, mut place) = ([0; 64], 0);
        while place < 64 {
            sources[place] = (place % 8 * 8 + place / 8) as u8;
            place += 1;
        }
        sources
    };
    let mut columns = [[0; 8]; 8];
    // SAFETY: NEON is enabled for this target, and each load and store is of a whole array.
    unsafe {
        let table = vld1q_u8_x4(rows.as_ptr().cast::<u8>());
        for (pair, sources) in
            columns.as_chunks_mut::<2>().0.iter_mut().zip(sources.as_chunks::<16>().0)
        {
            vst1q_u8(pair.as_mut_ptr().cast::<u8>(), vqtbl4q_u8(table, vld1q_u8(sources.as_ptr())));
        }
    }
    columns
}
