//! Byte buffers that are zeroed once and then reused.

use alloc::vec::Vec;
use core::ops::{Deref, DerefMut};

use crate::Error;
use crate::transform::Cursor;

/// From this length on, a history that grows reserves so many times its length.
const LARGE: usize = 192 << 10;
const RESERVE_FACTOR: usize = 24;
/// Moving more than this would hold up an async task, so such a history reserves all it may need.
const MOST_MOVED: usize = 4 << 20;

/// Makes room for `len` items in all, or says that the memory cannot be had.
pub(crate) fn try_hold<T>(items: &mut Vec<T>, len: usize) -> Result<(), Error> {
    if len > items.capacity() {
        items.try_reserve_exact(len - items.len()).map_err(|_| Error::OutOfMemory {
            requested: (len as u64).saturating_mul(size_of::<T>() as u64),
        })?;
        super::cpu::prefer_huge_pages(items);
    }
    Ok(())
}

/// Makes room for so many `more` items. The capacity grows by half, so it is at most [`grown`].
#[inline]
pub(crate) fn try_grow<T>(items: &mut Vec<T>, more: usize) -> Result<(), Error> {
    let (len, capacity) = (items.len() + more, items.capacity());
    if len > capacity { try_hold(items, len.max(grown(capacity)).max(4)) } else { Ok(()) }
}

/// The most that a vector takes which has grown to `len` in that way.
pub(crate) fn grown(len: usize) -> usize {
    len + len / 2
}

/// The bytes that `items` has allocated.
pub(crate) fn allocated<T>(items: &Vec<T>) -> usize {
    items.capacity() * size_of::<T>()
}

/// Makes `items` a table of `len` times `value`.
pub(crate) fn try_fill<T: Clone>(items: &mut Vec<T>, len: usize, value: T) -> Result<(), Error> {
    items.clear();
    try_hold(items, len)?;
    items.resize(len, value);
    Ok(())
}

/// Makes `items` a copy of `source`, in the memory that it has.
pub(crate) fn try_copy<T: Clone>(items: &mut Vec<T>, source: &[T]) -> Result<(), Error> {
    items.clear();
    try_hold(items, source.len())?;
    items.extend_from_slice(source);
    Ok(())
}

/// A growable run of bytes with initialised room behind it, so that wide stores need no
/// `MaybeUninit` and reuse costs no clearing.
#[derive(Default)]
pub(crate) struct Buffer {
    bytes: Vec<u8>,
    len: usize,
}

impl Buffer {
    /// `len` bytes of room behind the contents, holding anything.
    #[inline]
    pub fn spare(&mut self, len: usize) -> &mut [u8] {
        let start = self.len;
        &mut self.with_spare(len)[start..]
    }

    /// The contents followed by `len` bytes of room.
    #[inline]
    pub fn with_spare(&mut self, len: usize) -> &mut [u8] {
        let end = self.len + len;
        if end > self.bytes.len() {
            self.bytes.reserve_exact(self.shortfall(end));
            self.bytes.resize(end, 0);
        }
        &mut self.bytes[..end]
    }

    /// [`spare`](Self::spare) for sizes that follow the data.
    #[inline]
    pub fn try_spare(&mut self, len: usize) -> Result<&mut [u8], Error> {
        let end = self.len.saturating_add(len);
        if end > self.bytes.len() {
            self.try_grow(end)?;
        }
        Ok(&mut self.bytes[self.len..end])
    }

    #[inline(never)]
    fn try_grow(&mut self, end: usize) -> Result<(), Error> {
        self.try_reserve(end).map(|()| self.bytes.resize(end, 0))
    }

    #[inline]
    fn try_reserve(&mut self, end: usize) -> Result<(), Error> {
        if end > self.bytes.capacity() {
            self.bytes
                .try_reserve_exact(self.shortfall(end))
                .map_err(|_| Error::OutOfMemory { requested: end as u64 })?;
        }
        Ok(())
    }

    /// Prepares for `len` more bytes of contents that may grow to `most`. Once they are large it
    /// reserves far ahead, since each move of a long history costs a copy and fresh pages.
    #[inline]
    pub fn anticipate(&mut self, len: usize, most: usize) {
        let end = self.len + len;
        if end > self.bytes.capacity() && (LARGE..=most).contains(&end) {
            // A refusal is not final: the buffer then grows in small steps.
            let wanted = if end < MOST_MOVED { most.min(end * RESERVE_FACTOR) } else { most };
            let _ = self.bytes.try_reserve_exact(wanted - self.bytes.len());
            super::cpu::prefer_huge_pages(&mut self.bytes);
        }
    }

    /// Prepares for `len` more bytes of contents that never exceed `most`, so that the last step of
    /// growth does not go beyond that.
    #[inline]
    pub fn cap_growth(&mut self, len: usize, most: usize) {
        let end = self.len + len;
        if end > self.bytes.capacity() && (end..end + end / 4).contains(&most) {
            // A refusal comes again, as an error, when the room is asked for.
            let _ = self.bytes.try_reserve_exact(most - self.bytes.len());
        }
    }

    /// What to reserve so that `end` bytes fit. Growing by a quarter instead of doubling keeps
    /// the peak close to the need.
    fn shortfall(&self, end: usize) -> usize {
        let capacity = self.bytes.capacity();
        if end <= capacity { 0 } else { end.max(capacity + capacity / 4) - self.bytes.len() }
    }

    /// Counts `len` bytes of the room as contents.
    #[inline]
    pub fn advance(&mut self, len: usize) {
        self.len += len;
        debug_assert!(self.len <= self.bytes.len());
    }

    #[inline]
    pub fn extend(&mut self, bytes: &[u8]) {
        self.spare(bytes.len()).copy_from_slice(bytes);
        self.len += bytes.len();
    }

    pub fn try_extend(&mut self, bytes: &[u8]) -> Result<(), Error> {
        let end = self.len + bytes.len();
        self.try_reserve(end)?;
        // What goes beyond the initialised room need not be zeroed first.
        let (within, beyond) = bytes.split_at(bytes.len().min(self.bytes.len() - self.len));
        self.bytes[self.len..][..within.len()].copy_from_slice(within);
        self.bytes.extend_from_slice(beyond);
        self.len = end;
        Ok(())
    }

    /// Gets the memory for `len` bytes in all, without touching it.
    pub fn try_hold(&mut self, len: usize) -> Result<(), Error> {
        self.try_reserve(len)
    }

    /// Frees the room behind the contents.
    pub fn shrink(&mut self) {
        self.bytes.truncate(self.len);
        self.bytes.shrink_to_fit();
    }

    pub fn capacity(&self) -> usize {
        self.bytes.capacity()
    }

    pub fn truncate(&mut self, len: usize) {
        self.len = self.len.min(len);
    }

    pub fn clear(&mut self) {
        self.len = 0;
    }
}

impl From<Vec<u8>> for Buffer {
    fn from(bytes: Vec<u8>) -> Self {
        Self { len: bytes.len(), bytes }
    }
}

impl Deref for Buffer {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        &self.bytes[..self.len]
    }
}

impl DerefMut for Buffer {
    #[inline]
    fn deref_mut(&mut self) -> &mut [u8] {
        &mut self.bytes[..self.len]
    }
}

/// Bytes that are made in bulk and leave in pieces of the receiver's choosing.
#[derive(Default)]
pub(crate) struct Queue {
    pub buffer: Buffer,
    sent: usize,
}

impl Queue {
    pub fn waiting(&self) -> &[u8] {
        &self.buffer[self.sent..]
    }

    pub fn is_empty(&self) -> bool {
        self.sent == self.buffer.len()
    }

    pub fn consume(&mut self, len: usize) {
        self.sent += len;
        if self.sent >= self.buffer.len() {
            self.clear();
        }
    }

    /// Sends as much as fits.
    pub fn send(&mut self, cursor: &mut Cursor<'_>) {
        self.consume(cursor.put(self.waiting()));
    }

    pub fn clear(&mut self) {
        self.buffer.clear();
        self.sent = 0;
    }
}
