//! Bits on their way in or out, highest first.

/// The lowest `count` bits of `word`. What lies above them means nothing.
#[derive(Clone, Copy)]
pub struct Bits {
    word: u32,
    pub count: u32,
}

impl Bits {
    pub const EMPTY: Self = Self { word: 0, count: 0 };

    /// `value` has no more than `width` bits, and the count stays within 32.
    #[inline]
    pub fn put(&mut self, value: usize, width: u32) {
        (self.word, self.count) = (self.word << width | value as u32, self.count + width);
    }

    /// The first `width` bits, which are there.
    #[inline]
    pub fn peek(&self, width: u32) -> usize {
        (self.word >> (self.count - width) & ((1 << width) - 1)) as usize
    }

    #[inline]
    pub fn take(&mut self, width: u32) -> usize {
        let value = self.peek(width);
        self.count -= width;
        value
    }
}

/// Takes a byte only when a field needs it, so a call can end before any field and go on later.
pub struct Source<'a> {
    pub bits: Bits,
    pub input: core::slice::Iter<'a, u8>,
}

impl Source<'_> {
    /// The next `width` bits, up to 24, unless the input ends first.
    #[inline]
    pub fn peek(&mut self, width: u32) -> Option<usize> {
        while self.bits.count < width {
            self.bits.put(usize::from(*self.input.next()?), 8);
        }
        Some(self.bits.peek(width))
    }

    #[inline]
    pub fn take(&mut self, width: u32) -> Option<usize> {
        let value = self.peek(width)?;
        self.bits.count -= width;
        Some(value)
    }
}
