//! Instructions beyond the portable ones. Each has a portable twin that gives the same result.
#![allow(unsafe_code)]

#[cfg(all(feature = "std", target_arch = "x86_64"))]
mod avx2;
mod portable;
#[cfg_attr(all(target_arch = "x86_64", target_feature = "sse2"), path = "sse2.rs")]
#[cfg_attr(
    all(target_arch = "aarch64", target_feature = "neon", target_endian = "little"),
    path = "neon.rs"
)]
#[cfg_attr(all(target_arch = "wasm32", target_feature = "simd128"), path = "simd128.rs")]
mod vectors;

/// Evaluates `$work` compiled for AVX2 and BMI2 if the processor has them, which gains about a fifth.
///
/// Only inlined code benefits, so mark what it calls `#[inline(always)]`. In a profile, the work has the
/// name of the function around it, followed by `with_avx2`.
///
/// `dispatch!(cpu => work)` also names the [`Cpu`], for the operations that have a body in AVX2.
macro_rules! dispatch {
    (@closure $closure:expr) => {{
        use $crate::util::cpu::Cpu;
        let work = $crate::util::cpu::called_once($closure);
        #[cfg(all(feature = "std", target_arch = "x86_64"))]
        #[allow(unsafe_code)]
        let result = if $crate::util::cpu::has_avx2() {
            #[target_feature(enable = "avx2,bmi1,bmi2,lzcnt,movbe,popcnt")]
            fn with_avx2<R>(work: impl FnOnce(Cpu) -> R) -> R {
                work(Cpu::with_avx2())
            }
            // SAFETY: the six features that it enables were just detected.
            unsafe { with_avx2(work) }
        } else {
            work(Cpu::BASELINE)
        };
        #[cfg(not(all(feature = "std", target_arch = "x86_64")))]
        let result = work(Cpu::BASELINE);
        result
    }};
    // What a hot loop takes by value can stay in registers.
    ($cpu:ident => move $work:expr) => {
        $crate::util::cpu::dispatch!(@closure #[inline(always)] move |$cpu| $work)
    };
    (move $work:expr) => {
        $crate::util::cpu::dispatch!(@closure #[inline(always)] move |_| $work)
    };
    ($work:expr) => {
        $crate::util::cpu::dispatch!(@closure #[inline(always)] |_| $work)
    };
}
pub(crate) use dispatch;

/// Lets a closure move and change what it captures.
#[inline(always)]
pub(crate) fn called_once<R, F: FnOnce(Cpu) -> R>(work: F) -> F {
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

/// The instructions that the code at hand may use. Within [`dispatch`] it is a constant.
#[derive(Clone, Copy)]
pub(crate) struct Cpu {
    #[cfg(all(feature = "std", target_arch = "x86_64"))]
    has_avx2: bool,
}

impl Cpu {
    pub const BASELINE: Self = Self {
        #[cfg(all(feature = "std", target_arch = "x86_64"))]
        has_avx2: false,
    };

    /// Only code that is compiled for AVX2 can call this without `unsafe`.
    #[cfg(all(feature = "std", target_arch = "x86_64"))]
    #[target_feature(enable = "avx2")]
    #[inline]
    pub fn with_avx2() -> Self {
        Self { has_avx2: true }
    }

    /// A bit for each place at which the bytes are equal, the first in the lowest.
    #[inline(always)]
    pub fn equal_places(self, one: &[u8; 32], other: &[u8; 32]) -> u32 {
        #[cfg(all(feature = "std", target_arch = "x86_64"))]
        if self.has_avx2 {
            // SAFETY: only `with_avx2` sets the flag.
            return unsafe { avx2::equal_places(one, other) };
        }
        let (one, other) = (one.as_chunks().0, other.as_chunks().0);
        equal_places(&one[0], &other[0]) | equal_places(&one[1], &other[1]) << 16
    }

    /// A bit for each of `bytes` that equals `wanted`, the first in the lowest place.
    #[inline(always)]
    pub fn equal_mask_64(self, bytes: &[u8; 64], wanted: u8) -> u64 {
        let halves = bytes.as_chunks().0;
        u64::from(self.equal_places(&halves[0], &[wanted; 32]))
            | u64::from(self.equal_places(&halves[1], &[wanted; 32])) << 32
    }

    /// A bit for each of `bytes` that lies in one of the `ranges`, the first in the lowest place.
    #[inline(always)]
    pub fn range_mask<const N: usize>(self, bytes: &[u8; 32], ranges: &[ByteRange; N]) -> u32 {
        #[cfg(all(feature = "std", target_arch = "x86_64"))]
        if self.has_avx2 {
            // SAFETY: only `with_avx2` sets the flag.
            return unsafe { avx2::range_mask(bytes, ranges) };
        }
        let mut flags = [0; 32];
        for range in ranges {
            for (flag, &byte) in flags.iter_mut().zip(bytes) {
                *flag |= u8::from((byte | range.case).wrapping_sub(range.first) <= range.span);
            }
        }
        self.equal_places(&flags, &[1; 32])
    }

    #[inline(always)]
    pub fn range_mask_64<const N: usize>(self, bytes: &[u8; 64], ranges: &[ByteRange; N]) -> u64 {
        let halves = bytes.as_chunks().0;
        u64::from(self.range_mask(&halves[0], ranges))
            | u64::from(self.range_mask(&halves[1], ranges)) << 32
    }

    /// Makes each of `words`, a little-endian number below 10^8, its eight digits in ASCII.
    #[inline(always)]
    pub fn print_digits(self, words: &mut [[u8; 8]; 4]) {
        #[cfg(all(feature = "std", target_arch = "x86_64"))]
        if self.has_avx2 {
            // SAFETY: only `with_avx2` sets the flag.
            return unsafe { avx2::print_digits(words) };
        }
        words.iter_mut().for_each(portable::print_digits);
    }
}

/// The bytes from a first to a last one.
#[derive(Clone, Copy)]
pub(crate) struct ByteRange {
    first: u8,
    span: u8,
    /// The bit that is set in a byte before it is compared.
    case: u8,
}

impl ByteRange {
    pub const DIGITS: Self = Self::new(b'0', b'9');
    pub const LETTERS: Self = Self::new(b'a', b'z').in_either_case();

    pub const fn new(first: u8, last: u8) -> Self {
        Self { first, span: last - first, case: 0 }
    }

    /// For a range of small letters.
    pub const fn in_either_case(self) -> Self {
        Self { case: b'a' - b'A', ..self }
    }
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
    fn the_portable_fields_give_the_same_bytes() {
        let row = |kind: usize, n: usize| match kind {
            0 => std::format!(
                "{n},{}.{},10.0.{}.1,12:{:02}:07\n",
                n * n,
                n % 7,
                n * 31 % 256,
                n % 60
            ),
            1 => std::format!("{{\"a\":{},\"b\":[\"x{}\",-{n}]}}\n", n * n * n, n % 5),
            _ => {
                std::format!("12:00:{:02} job {} took {} ms\n", n % 60, n * n, ["1", "long"][n % 2])
            }
        };
        let options = Options::default().filters(&[crate::Filter::Fields]).unwrap();
        for kind in 0..3 {
            let plain: std::string::String = (0..3000).map(|n| row(kind, n)).collect();
            let [wide, portable] = [false, true].map(|is_portable| {
                PORTABLE_ONLY.set(is_portable);
                let frame = compress(plain.as_bytes(), &options);
                assert!(decompress(&frame).unwrap() == plain.as_bytes());
                frame
            });
            assert!(wide == portable, "{kind}");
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
    fn both_ways_of_printing_give_the_digits() {
        let powers = (0..8).flat_map(|zeros| [0, 1].map(|less| 10u64.pow(zeros) - less));
        for number in (0..100_000_000).step_by(9973).chain(powers).chain([99_999_999]) {
            let [mut best, mut baseline] = [[number.to_le_bytes(); 4]; 2];
            let words = &mut best;
            dispatch!(cpu => move cpu.print_digits(words));
            Cpu::BASELINE.print_digits(&mut baseline);
            assert_eq!(
                (best, &baseline[3][..]),
                (baseline, std::format!("{number:08}").as_bytes())
            );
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
