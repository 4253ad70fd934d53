//! JavaScript has no `malloc` for the module's memory, so WebAssembly exports these two as well.

use std::alloc::{self, Layout};
use std::ptr::null_mut;

/// The structs of the header are aligned like this.
fn layout(size: usize) -> Option<Layout> {
    Layout::from_size_align(size.max(1), align_of::<usize>()).ok()
}

/// Null if the memory cannot be had.
#[unsafe(no_mangle)]
pub extern "C" fn lzkit_allocate(size: usize) -> *mut u8 {
    // SAFETY: the layout is not empty.
    layout(size).map_or(null_mut(), |layout| unsafe { alloc::alloc(layout) })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn lzkit_release(block: *mut u8, size: usize) {
    if let Some(layout) = layout(size) {
        // SAFETY: the caller got the block from `lzkit_allocate`, for this size.
        unsafe { alloc::dealloc(block, layout) };
    }
}
