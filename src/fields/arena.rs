//! Spans, the vectors that they are taken from, and counting the memory of those.

use alloc::vec::Vec;
use core::ops::Range;

use crate::Error;
use crate::util::buffer::{allocated, grown, try_hold};

/// Some bytes of a block or of the text part, or some items of a vector.
#[derive(Clone, Copy, Default)]
#[repr(align(8))]
pub(super) struct Span {
    pub start: u32,
    pub len: u32,
}

impl Span {
    /// What [`copy_wide`](Self::copy_wide) writes for a shorter span.
    pub const COPIED_LEN: usize = 32;

    #[inline(always)]
    pub fn new(start: usize, end: usize) -> Self {
        Self { start: start as u32, len: (end - start) as u32 }
    }

    #[inline(always)]
    pub fn start(self) -> usize {
        self.start as usize
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.len as usize
    }

    #[inline(always)]
    pub fn end(self) -> usize {
        self.start() + self.len()
    }

    #[inline(always)]
    pub fn range(self) -> Range<usize> {
        self.start()..self.end()
    }

    #[inline(always)]
    pub fn of<T>(self, items: &[T]) -> &[T] {
        &items[self.range()]
    }

    /// Copies its bytes in `text` to the start of `room`, and most often more of them.
    #[inline(always)]
    pub fn copy_wide(self, text: &[u8], room: &mut [u8]) {
        #[inline(never)]
        fn copy_exactly(from: &[u8], room: &mut [u8]) {
            room[..from.len()].copy_from_slice(from);
        }
        match text.get(self.start()..self.start() + Self::COPIED_LEN) {
            Some(wide) if self.len() <= Self::COPIED_LEN => {
                room[..Self::COPIED_LEN].copy_from_slice(wide)
            }
            _ => copy_exactly(self.of(text), room),
        }
    }

    /// The greatest length among `spans`.
    #[inline(always)]
    pub fn longest(spans: &[Self]) -> usize {
        spans.iter().fold(0, |longest, span| span.len.max(longest)) as usize
    }
}

/// The bytes of memory that a part of the encoder needs for its contents, and those that it holds.
///
/// Only the first may decide on the output, since the second depends on what was encoded before.
#[derive(Clone, Copy, Default)]
pub(super) struct Memory {
    pub needed: usize,
    pub held: usize,
}

impl Memory {
    pub fn of<T>(items: &Vec<T>) -> Self {
        Self { needed: grown(size_of_val(&items[..])), held: allocated(items) }
    }
}

impl core::ops::Add for Memory {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { needed: self.needed + other.needed, held: self.held + other.held }
    }
}

/// A vector that is handed out piece by piece. It is never cleared, so a new piece holds anything.
#[derive(Default)]
pub(super) struct Arena<T> {
    pub items: Vec<T>,
    pub used: usize,
}

impl<T: Clone + Default> Arena<T> {
    pub fn clear(&mut self) {
        self.used = 0;
    }

    #[inline]
    pub fn allot(&mut self, len: usize) -> Result<Span, Error> {
        let piece = Span::new(self.used, self.used + len);
        if piece.end() > self.items.len() {
            self.grow(piece.end())?;
        }
        self.used = piece.end();
        Ok(piece)
    }

    /// Takes a `piece` back, if none has been handed out since.
    pub fn give_back(&mut self, piece: Span) {
        if piece.end() == self.used {
            self.used = piece.start();
        }
    }

    /// Forgets all pieces, and hands out one.
    #[inline]
    pub fn only(&mut self, len: usize) -> Result<&mut [T], Error> {
        self.clear();
        self.allot(len).map(|piece| &mut self[piece])
    }

    #[inline(never)]
    fn grow(&mut self, len: usize) -> Result<(), Error> {
        if len > self.items.capacity() {
            try_hold(&mut self.items, len + len / 4)?;
        }
        self.items.resize(len, T::default());
        Ok(())
    }

    /// The bytes that allotting `len` items would allocate.
    #[inline]
    pub fn growth(&self, len: usize) -> usize {
        let (len, capacity) = (self.used + len, self.items.capacity());
        if len > capacity { (len + len / 4 - capacity) * size_of::<T>() } else { 0 }
    }

    pub fn memory(&self) -> Memory {
        Memory { needed: size_of::<T>() * self.used / 4 * 5, held: allocated(&self.items) }
    }

    /// Frees what is not in use.
    pub fn shrink(&mut self) {
        self.items.truncate(self.used);
        self.items.shrink_to_fit();
    }
}

impl<T> core::ops::Index<Span> for Arena<T> {
    type Output = [T];

    #[inline(always)]
    fn index(&self, piece: Span) -> &[T] {
        piece.of(&self.items)
    }
}

impl<T> core::ops::IndexMut<Span> for Arena<T> {
    #[inline(always)]
    fn index_mut(&mut self, piece: Span) -> &mut [T] {
        &mut self.items[piece.range()]
    }
}
