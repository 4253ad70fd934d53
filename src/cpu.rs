//! Instructions beyond the portable ones. Each has a portable twin that gives the same result.
#![allow(unsafe_code)]

/// Runs `work` compiled for AVX2 and BMI2 if the processor has them.
///
/// Only code inlined into the closure benefits, so mark it and its callees `#[inline(always)]`.
#[inline(always)]
pub(crate) fn dispatch<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(all(feature = "std", target_arch = "x86_64"))]
    {
        #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,movbe,popcnt")]
        fn wide<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        if is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("movbe")
            && is_x86_feature_detected!("popcnt")
            && !portable_only()
        {
            // SAFETY: the six features that `wide` enables were just detected.
            return unsafe { wide(work) };
        }
    }
    work()
}

#[cfg(all(feature = "std", target_arch = "x86_64"))]
fn portable_only() -> bool {
    #[cfg(test)]
    return tests::PORTABLE_ONLY.get();
    #[cfg(not(test))]
    false
}

/// Asks for the cache line of `items[index]`. The index may be out of range.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T], index: usize) {
    prefetch_at(items.as_ptr().wrapping_add(index).cast());
}

#[inline(always)]
pub(crate) fn prefetch_at(address: *const u8) {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse"))]
    // SAFETY: SSE is enabled for this target, and a prefetch faults on no address.
    unsafe {
        core::arch::x86_64::_mm_prefetch::<{ core::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    let _ = address;
}

/// Asks Linux to back the capacity of a large vector with huge pages. Matches land all over the
/// history and its tables, and with small pages most of them miss the TLB.
pub(crate) fn prefer_huge_pages<T>(items: &mut alloc::vec::Vec<T>) {
    #[cfg(all(feature = "std", target_os = "linux", not(miri)))]
    {
        const HUGE_PAGE: usize = 2 << 20;
        let start = items.as_mut_ptr().cast::<u8>();
        let skipped = start.align_offset(HUGE_PAGE);
        let len =
            (items.capacity() * size_of::<T>()).saturating_sub(skipped) / HUGE_PAGE * HUGE_PAGE;
        if len > 0 {
            // SAFETY: the range lies within the vector's allocation, and this advice changes
            // neither its contents nor its access. A refusal only means small pages.
            unsafe { libc::madvise(start.add(skipped).cast(), len, libc::MADV_HUGEPAGE) };
        }
    }
    let _ = items;
}

/// A bit for each of `bytes` that equals `wanted`, the first in the lowest place.
#[inline(always)]
pub(crate) fn equal_mask(bytes: &[u8; 16], wanted: u8) -> u32 {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    // SAFETY: SSE2 is enabled for this target, and the unaligned load reads the 16 bytes given.
    return unsafe {
        use core::arch::x86_64::{
            _mm_cmpeq_epi8, _mm_loadu_si128, _mm_movemask_epi8, _mm_set1_epi8,
        };
        _mm_movemask_epi8(_mm_cmpeq_epi8(
            _mm_loadu_si128(bytes.as_ptr().cast()),
            _mm_set1_epi8(wanted as i8),
        )) as u32
    };
    #[allow(unreachable_code)]
    portable_equal_mask(bytes, wanted)
}

/// [`equal_mask`] for 64 bytes.
#[inline(always)]
pub(crate) fn equal_mask_64(bytes: &[u8; 64], wanted: u8) -> u64 {
    let mut mask = 0;
    for (index, part) in bytes.as_chunks().0.iter().enumerate() {
        mask |= u64::from(equal_mask(part, wanted)) << (16 * index);
    }
    mask
}

#[inline(always)]
fn portable_equal_mask(bytes: &[u8; 16], wanted: u8) -> u32 {
    const LOW_BITS: u64 = 0x7F7F_7F7F_7F7F_7F7F;
    let half = |bytes: &[u8; 8]| {
        let difference = u64::from_le_bytes(*bytes) ^ u64::from_ne_bytes([wanted; 8]);
        let zeros = !(((difference & LOW_BITS) + LOW_BITS) | difference | LOW_BITS);
        // The product gathers the top bit of each byte in the top byte.
        (zeros.wrapping_mul(0x0002_0408_1020_4081) >> 56) as u32
    };
    let halves = bytes.as_chunks().0;
    half(&halves[0]) | half(&halves[1]) << 8
}

/// Adds to each byte of `rows` the one `STRIDE` before it, from left to right, starting from `last`.
/// `STRIDE` is 1, 2 or 4. Returns whether it did: the caller has the portable loop.
#[inline]
pub(crate) fn sum_strided<const STRIDE: usize>(rows: &mut [[u8; 16]], last: &[u8]) -> bool {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    // SAFETY: SSE2 is enabled for this target, and each unaligned load and store is of a whole array.
    unsafe {
        use core::arch::x86_64::*;
        let first: [u8; 16] = core::array::from_fn(|index| last[index % STRIDE]);
        let mut carried = _mm_loadu_si128(first.as_ptr().cast());
        for row in &mut *rows {
            let mut sums = _mm_loadu_si128(row.as_ptr().cast());
            if STRIDE == 1 {
                sums = _mm_add_epi8(sums, _mm_slli_si128::<1>(sums));
            }
            if STRIDE <= 2 {
                sums = _mm_add_epi8(sums, _mm_slli_si128::<2>(sums));
            }
            sums = _mm_add_epi8(sums, _mm_slli_si128::<4>(sums));
            sums = _mm_add_epi8(sums, _mm_slli_si128::<8>(sums));
            _mm_storeu_si128(row.as_mut_ptr().cast(), _mm_add_epi8(sums, carried));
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
    let _ = (rows, last);
    cfg!(all(target_arch = "x86_64", target_feature = "sse2"))
}

/// Swaps the rows and the columns.
#[inline(always)]
pub(crate) fn transpose(rows: [[u8; 8]; 8]) -> [[u8; 8]; 8] {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
    // SAFETY: SSE2 is enabled for this target, and any 64 bytes are valid as either type.
    return unsafe {
        use core::arch::x86_64::*;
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
    };
    #[allow(unreachable_code)]
    core::array::from_fn(|column| rows.map(|row| row[column]))
}

/// Marks the branch that calls it as rarely taken.
#[cold]
#[inline(always)]
pub(crate) fn rarely() {}

#[cfg(all(test, feature = "std"))]
mod tests {
    use super::*;
    use crate::{Codec, Options, compress, decompress};

    thread_local! {
        pub static PORTABLE_ONLY: core::cell::Cell<bool> = const { core::cell::Cell::new(false) };
    }

    #[test]
    fn the_portable_code_gives_the_same_bytes() {
        let plain = [&include_bytes!("../docs/format.md")[..], include_bytes!("cpu.rs"), &[0; 999]]
            .concat();
        for (&codec, level) in
            Codec::ALL.iter().flat_map(|codec| Options::LEVELS.map(move |level| (codec, level)))
        {
            let [wide, portable] = [false, true].map(|is_portable| {
                PORTABLE_ONLY.set(is_portable);
                let frame = compress(&plain, &Options::new(codec).level(level).unwrap());
                assert!(decompress(&frame).unwrap() == plain);
                frame
            });
            assert!(wide == portable, "{codec} {level}");
        }
    }

    #[test]
    fn both_masks_mark_the_equal_bytes() {
        let bytes = [0, 1, 0x7F, 0x80, 0xFF, 0, 0x81, 1, 1, 0xFE, 0, 0x80, 2, 0x7F, 0xFF, 0];
        for wanted in 0..=255 {
            let expected =
                (0..16).filter(|&index| bytes[index] == wanted).map(|index| 1 << index).sum();
            assert_eq!(
                [equal_mask(&bytes, wanted), portable_equal_mask(&bytes, wanted)],
                [expected; 2]
            );
        }
    }
}
