//! An allocator that counts what each thread and the whole process hold, and fails on request.
#![allow(unsafe_code, dead_code)]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    pub held: isize,
    pub peak: isize,
    pub allocations: usize,
}

thread_local! {
    static USAGE: Cell<Usage> = const { Cell::new(Usage { held: 0, peak: 0, allocations: 0 }) };
}

thread_local! {
    /// This thread is refused any larger block.
    pub static LARGEST: Cell<usize> = const { Cell::new(usize::MAX) };
}

/// A smaller block may be asked for in a way that aborts if it fails.
const LARGE: usize = 64 << 10;

thread_local! {
    /// So many more large blocks are granted to this thread, and then one is refused.
    static GRANTED: Cell<Option<usize>> = const { Cell::new(None) };
}

static HELD: AtomicIsize = AtomicIsize::new(0);
static PEAK: AtomicIsize = AtomicIsize::new(0);

fn is_refused(size: usize) -> bool {
    let is_due = || GRANTED.replace(GRANTED.get().and_then(|left| left.checked_sub(1))) == Some(0);
    size > LARGEST.get() || (size > LARGE && is_due())
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn count(change: isize) {
    PEAK.fetch_max(HELD.fetch_add(change, Relaxed) + change, Relaxed);
    let Usage { held, peak, allocations } = USAGE.get();
    let held = held + change;
    USAGE.set(Usage {
        held,
        peak: peak.max(held),
        allocations: allocations + usize::from(change > 0),
    });
}

// SAFETY: every call is refused, or goes to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        if is_refused(layout.size()) {
            return std::ptr::null_mut();
        }
        count(layout.size() as isize);
        // SAFETY: the caller's guarantees are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        // SAFETY: as above.
        unsafe { System.dealloc(block, layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        if size > layout.size() && is_refused(size) {
            return std::ptr::null_mut();
        }
        count(size as isize - layout.size() as isize);
        // SAFETY: as above.
        unsafe { System.realloc(block, layout, size) }
    }
}

/// What `work` allocates on this thread.
pub fn measure<T>(work: impl FnOnce() -> T) -> (T, Usage) {
    USAGE.set(Usage::default());
    (work(), USAGE.get())
}

/// The most that all threads together hold during `work`, beyond what they held before.
pub fn peak_of_process(work: impl FnOnce()) -> u64 {
    let before = HELD.load(Relaxed);
    PEAK.store(before, Relaxed);
    work();
    (PEAK.load(Relaxed) - before) as u64
}

/// Runs `work`, and refuses it the large block with that `number`. `None` if it asks for fewer.
pub fn failing<T>(number: usize, work: impl FnOnce() -> T) -> Option<T> {
    GRANTED.set(Some(number));
    let outcome = work();
    GRANTED.take().is_none().then_some(outcome)
}
