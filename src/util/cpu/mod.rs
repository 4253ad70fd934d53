//! Instructions beyond the portable ones. Each has a portable twin that gives the same result.
#![allow(unsafe_code)]

mod portable;
#[cfg_attr(all(target_arch = "x86_64", target_feature = "sse2"), path = "sse2.rs")]
#[cfg_attr(
    all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"),
    path = "neon.rs"
)]
mod vectors;

/// Evaluates `$work` compiled for AVX2 and BMI2 if the processor has them, which gains about a fifth.
///
/// Only inlined code benefits, so mark what it calls `#[inline(always)]`. In a profile, the work has the
/// name of the function around it, followed by `with_avx2`.
macro_rules! dispatch {
    (@closure $closure:expr) => {{
        let work = $crate::util::cpu::called_once($closure);
        #[cfg(all(feature = "std", target_arch = "x86_64"))]
        #[allow(unsafe_code)]
        let result = if $crate::util::cpu::has_avx2() {
            #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,movbe,popcnt")]
            fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
                work()
            }
            // SAFETY: the six features that it enables were just detected.
            unsafe { with_avx2(work) }
        } else {
            work()
        };
        #[cfg(not(all(feature = "std", target_arch = "x86_64")))]
        let result = work();
        result
    }};
    // What a hot loop takes by value can stay in registers.
    (move $work:expr) => {
        $crate::util::cpu::dispatch!(@closure #[inline(always)] move || $work)
    };
    ($work:expr) => {
        $crate::util::cpu::dispatch!(@closure #[inline(always)] || $work)
    };
}
pub(crate) use dispatch;

/// Lets a closure move and change what it captures.
#[inline(always)]
pub(crate) fn called_once<R, F: FnOnce() -> R>(work: F) -> F {
    work
}

/// Whether the processor has AVX2, and the scalar instructions that came with it.
#[cfg(all(feature = "std", target_arch = "x86_64"))]
#[inline(always)]
pub(crate) fn has_avx2() -> bool {
    static HAS_ALL: std::sync::LazyLock<bool> = std::sync::LazyLock::new(|| {
        is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("movbe")
            && is_x86_feature_detected!("popcnt")
    });
    *HAS_ALL && !portable_only()
}

/// A test can switch all vector code off.
#[inline(always)]
fn portable_only() -> bool {
    #[cfg(all(test, feature = "std"))]
    return tests::PORTABLE_ONLY.get();
    #[cfg(not(all(test, feature = "std")))]
    false
}

/// Asks for the cache line of `items[index]`. The index may be out of range.
#[inline(always)]
pub(crate) fn prefetch<T>(items: &[T], index: usize) {
    prefetch_at(items.as_ptr().wrapping_add(index).cast::<u8>());
}

#[inline(always)]
pub(crate) fn prefetch_at(address: *const u8) {
    #[cfg(all(target_arch = "x86_64", target_feature = "sse"))]
    // SAFETY: SSE is enabled for this target, and a prefetch faults on no address.
    unsafe {
        core::arch::x86_64::_mm_prefetch::<{ core::arch::x86_64::_MM_HINT_T0 }>(
            address.cast::<i8>(),
        );
    }
    #[cfg(all(target_arch = "aarch64", not(miri)))]
    // SAFETY: a prefetch changes no register and no memory, and faults on no address.
    unsafe {
        core::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(readonly, nostack, preserves_flags));
    }
    let _ = address;
}

/// Asks Linux to back the capacity of a large vector with huge pages. Matches land all over the
/// history and its tables, and with small pages most of them miss the TLB, which slows decoding by
/// up to a fifth.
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
            unsafe {
                libc::madvise(start.add(skipped).cast::<libc::c_void>(), len, libc::MADV_HUGEPAGE)
            };
        }
    }
    let _ = items;
}

/// A bit for each place at which the bytes are equal, the first in the lowest.
#[inline(always)]
pub(crate) fn equal_places(one: &[u8; 16], other: &[u8; 16]) -> u32 {
    if portable_only() {
        portable::equal_places(one, other)
    } else {
        vectors::equal_places(one, other)
    }
}

/// A bit for each of `bytes` that equals `wanted`, the first in the lowest place.
#[inline(always)]
pub(crate) fn equal_mask_64(bytes: &[u8; 64], wanted: u8) -> u64 {
    let mut mask = 0;
    for (index, part) in bytes.as_chunks().0.iter().enumerate() {
        mask |= u64::from(equal_places(part, &[wanted; 16])) << (16 * index);
    }
    mask
}

/// The places of the ones in `mask`, from the lowest.
#[inline(always)]
pub(crate) fn ones(mut mask: u64) -> impl Iterator<Item = usize> {
    core::iter::from_fn(move || {
        let place = core::num::NonZero::new(mask)?.trailing_zeros();
        mask &= mask - 1;
        Some(place as usize)
    })
}

/// Adds to each byte of `rows` the one `STRIDE` before it, from left to right, starting from `last`.
/// `STRIDE` is 1, 2 or 4.
#[inline]
pub(crate) fn sum_strided<const STRIDE: usize>(rows: &mut [[u8; 16]], last: &[u8]) {
    if portable_only() {
        portable::sum_strided::<STRIDE>(rows, last)
    } else {
        vectors::sum_strided::<STRIDE>(rows, last)
    }
}

/// Swaps the rows and the columns.
#[inline(always)]
pub(crate) fn transpose(rows: [[u8; 8]; 8]) -> [[u8; 8]; 8] {
    if portable_only() { portable::transpose(rows) } else { vectors::transpose(rows) }
}

/// Marks the branch that calls it as rarely taken.
#[cold]
#[inline(always)]
pub(crate) fn rarely() {}

/// Stops the compiler from unrolling the loop that calls it. For a loop of few rounds, unrolling
/// adds a branch that is hard to predict, and takes registers from the loop around it.
#[inline(always)]
pub(crate) fn keep_rolled() {
    core::hint::black_box(());
}

#[cfg(all(test, feature = "std"))]
mod tests {
    use super::*;
    use crate::{Codec, Options, compress, decompress};

    thread_local! {
        pub static PORTABLE_ONLY: core::cell::Cell<bool> = const { core::cell::Cell::new(false) };
    }

    #[test]
    fn the_portable_code_gives_the_same_bytes() {
        let plain =
            [&include_bytes!("../../../docs/format.md")[..], include_bytes!("mod.rs"), &[0; 999]]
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
    fn the_portable_filters_give_the_same_bytes() {
        for name in ["delta:1", "delta:2", "delta:4", "split:11", "columns:space"] {
            let (plain, options) = (
                include_bytes!("mod.rs"),
                Options::default().filters(&[name.parse().unwrap()]).unwrap(),
            );
            for writes_portably in [false, true] {
                PORTABLE_ONLY.set(writes_portably);
                let frame = compress(plain, &options);
                PORTABLE_ONLY.set(!writes_portably);
                assert!(decompress(&frame).unwrap() == plain, "{name}");
            }
        }
    }

    #[test]
    fn both_masks_mark_the_equal_bytes() {
        let bytes = [0, 1, 0x7F, 0x80, 0xFF, 0, 0x81, 1, 1, 0xFE, 0, 0x80, 2, 0x7F, 0xFF, 0];
        for wanted in 0..=255 {
            let expected =
                (0..16).filter(|&index| bytes[index] == wanted).map(|index| 1 << index).sum();
            assert_eq!(
                [equal_places, portable::equal_places].map(|mask| mask(&bytes, &[wanted; 16])),
                [expected; 2]
            );
        }
    }
}
