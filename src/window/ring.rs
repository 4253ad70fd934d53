//! The window: a ring buffer whose first bytes are mirrored behind its last, so that a wide load
//! at any slot needs no wrapping. Checking those loads would cost `lzs` 15% more instructions.
#![allow(unsafe_code)]

use alloc::{vec, vec::Vec};

/// Bytes mirrored behind the ring.
pub(crate) const MARGIN: usize = super::syntax::COMMON_LEN;

/// Positions are lowered by this much before they could overflow. It is a multiple of every ring
/// size and leaves them above every window, so nothing that depends on a position can tell.
const REWIND: usize = 1 << 29;

/// The most recent bytes of a stream. Position `p` lives in slot `p % capacity`.
pub(crate) struct Ring<B = Vec<u8>> {
    bytes: B,
    /// A power of two.
    capacity: usize,
    end: usize,
}

impl Ring {
    pub fn new(window: usize) -> Self {
        Self::in_storage(vec![0; Self::storage_len(window)], window)
    }

    /// The storage that a ring for `window` bytes needs.
    pub fn storage_len(window: usize) -> usize {
        window.next_power_of_two().max(MARGIN) + MARGIN
    }

    /// Enlarges a ring that has not wrapped yet, which leaves every byte in its slot.
    pub fn grow(&mut self, capacity: usize) {
        assert!(capacity.is_power_of_two() && self.end <= self.capacity);
        self.bytes.reserve_exact(capacity + MARGIN - self.bytes.len());
        self.bytes.resize(capacity + MARGIN, 0);
        self.capacity = capacity;
        self.bytes.copy_within(..MARGIN, capacity);
    }
}

impl<B: AsRef<[u8]> + AsMut<[u8]>> Ring<B> {
    /// `bytes` must have [`Ring::storage_len`] bytes or more.
    pub fn in_storage(bytes: B, window: usize) -> Self {
        Self { bytes, capacity: Ring::storage_len(window) - MARGIN, end: 0 }
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    /// The position of the next byte.
    pub fn end(&self) -> usize {
        self.end
    }

    pub fn clear(&mut self) {
        self.end = 0;
    }

    pub fn push(&mut self, data: &[u8]) {
        let (skipped, kept) = data.split_at(data.len().saturating_sub(self.capacity));
        let slot = (self.end + skipped.len()) & (self.capacity - 1);
        let (first, second) = kept.split_at(kept.len().min(self.capacity - slot));
        let bytes = self.bytes.as_mut();
        bytes[slot..][..first.len()].copy_from_slice(first);
        bytes[..second.len()].copy_from_slice(second);
        bytes.copy_within(..MARGIN, self.capacity);
        self.end += data.len();
        if self.end >= 2 * REWIND {
            self.end = self.end % REWIND + REWIND;
        }
    }

    /// Pushes `len` copies of `byte`.
    pub fn push_fill(&mut self, byte: u8, len: usize) {
        for start in (0..len).step_by(256) {
            self.push(&[byte; 256][..(len - start).min(256)]);
        }
    }

    #[inline(always)]
    pub fn view(&self) -> View<'_> {
        View { bytes: &self.bytes.as_ref()[..self.capacity + MARGIN], mask: self.capacity - 1 }
    }
}

/// Read access to a ring by position. Any position is safe to read; the caller knows which hold
/// data.
#[derive(Clone, Copy)]
pub(crate) struct View<'a> {
    /// Always `mask + 1 + MARGIN` long.
    bytes: &'a [u8],
    mask: usize,
}

impl<'a> View<'a> {
    #[inline(always)]
    pub fn chunk(self, position: usize) -> &'a [u8; MARGIN] {
        let slot = position & self.mask;
        // SAFETY: `slot <= mask`, and `Ring::view` cut the slice to `mask + 1 + MARGIN` bytes.
        unsafe { &*self.bytes.as_ptr().add(slot).cast::<[u8; MARGIN]>() }
    }

    #[inline(always)]
    pub fn byte(self, position: usize) -> u8 {
        self.chunk(position)[0]
    }

    /// The eight bytes from `position`, the first in the lowest place.
    #[inline(always)]
    pub fn word(self, position: usize) -> u64 {
        u64::from_le_bytes(self.chunk(position).as_chunks().0[0])
    }

    /// How many bytes from `position` equal those `distance` before them, given that the first
    /// `known` do, and at most `limit`.
    ///
    /// [`common_prefix`](crate::util::common_len::common_prefix) cannot do this, since either side may run over
    /// the seam of the ring, and so is no slice.
    #[inline(always)]
    pub fn match_len(self, position: usize, distance: usize, known: usize, limit: usize) -> usize {
        let mut len = known;
        while len < limit {
            let difference = self.word(position + len) ^ self.word(position + len - distance);
            if difference != 0 {
                len += difference.trailing_zeros() as usize / 8;
                break;
            }
            len += 8;
        }
        len.min(limit)
    }

    /// The words at the `len` positions from `position` on, which must not cross the seam.
    #[inline(always)]
    pub fn words(self, position: usize, len: usize) -> impl Iterator<Item = u64> {
        self.bytes[position & self.mask..][..len + 7]
            .windows(8)
            .map(|word| u64::from_le_bytes(word.try_into().unwrap()))
    }

    /// Fills `out` with the bytes from `position` on.
    pub fn read(self, position: usize, out: &mut [u8]) {
        let slot = position & self.mask;
        let (first, second) = out.split_at_mut(out.len().min(self.mask + 1 - slot));
        first.copy_from_slice(&self.bytes[slot..][..first.len()]);
        second.copy_from_slice(&self.bytes[..second.len()]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wide_loads_see_through_the_seam() {
        let data: Vec<u8> = (0..=255).collect();
        for piece in [1, 7, 32, 33, 100] {
            let mut ring = Ring::new(32);
            for part in data.chunks(piece) {
                ring.push(part);
                for position in ring.end().saturating_sub(32)..ring.end().saturating_sub(MARGIN) {
                    assert_eq!(ring.view().chunk(position), &data[position..][..MARGIN]);
                }
            }
        }
    }

    #[test]
    fn positions_rewind_without_moving_the_data() {
        let mut ring = Ring::new(32);
        ring.end = 2 * REWIND - 3;
        ring.push(b"abcdefgh");
        assert_eq!(ring.end(), REWIND + 5);
        assert_eq!(ring.view().word(ring.end() - 8).to_le_bytes(), *b"abcdefgh");
    }
}
