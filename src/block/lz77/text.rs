//! The bytes that the match finders compare.
#![allow(unsafe_code)]

/// The dictionary and the segment, up to the end of the block being parsed.
#[derive(Clone, Copy)]
pub(crate) struct Text<'a> {
    bytes: &'a [u8],
    /// The number of positions at which a whole word starts.
    words: usize,
}

impl<'a> Text<'a> {
    #[inline(always)]
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, words: bytes.len().saturating_sub(7) }
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.bytes.len()
    }

    #[inline(always)]
    pub fn bytes(self) -> &'a [u8] {
        self.bytes
    }

    /// Positions before this one have a whole word at them, and at the position after them.
    #[inline(always)]
    pub fn key_end(self) -> usize {
        self.len().saturating_sub(8)
    }

    /// The eight bytes from `position`, the first in the lowest place.
    #[inline(always)]
    pub fn word(self, position: usize) -> u64 {
        // One comparison, where slicing would make two and an addition.
        assert!(position < self.words);
        // SAFETY: `position + 8 <= bytes.len()`, by the assertion and the definition of `words`.
        u64::from_le_bytes(unsafe { self.bytes.as_ptr().add(position).cast::<[u8; 8]>().read() })
    }

    /// The same for any position of a text that has a whole word. Bytes past its end are zero.
    #[inline(always)]
    pub fn padded_word(self, position: usize) -> u64 {
        let whole = position.min(self.words - 1);
        self.word(whole) >> (8 * (position - whole))
    }

    /// The first four bytes of the word at `position`.
    #[inline(always)]
    pub fn half_word(self, position: usize) -> u32 {
        self.word(position) as u32
    }

    /// How many bytes from `earlier` on equal those from `later` on.
    #[inline(always)]
    pub fn common_len(self, earlier: usize, later: usize) -> usize {
        self.common_len_within(earlier, later, usize::MAX)
    }

    /// [`common_len`](Self::common_len), up to `limit`.
    #[inline(always)]
    pub fn common_len_within(self, earlier: usize, later: usize, limit: usize) -> usize {
        let mut len = 0;
        while later + len < self.words {
            let difference = self.word(earlier + len) ^ self.word(later + len);
            if difference != 0 || len >= limit {
                return limit.min(len + difference.trailing_zeros() as usize / 8);
            }
            len += 8;
        }
        let rest = self.bytes[later + len..].iter().zip(&self.bytes[earlier + len..]);
        limit.min(len + rest.take_while(|(later, earlier)| later == earlier).count())
    }

    /// How far a match at `position` also holds backwards, down to `floor`.
    #[inline(always)]
    pub fn common_len_before(self, position: usize, distance: usize, floor: usize) -> usize {
        let floor = floor.max(distance);
        let mut start = position;
        while start > floor && self.bytes[start - 1] == self.bytes[start - 1 - distance] {
            start -= 1;
        }
        position - start
    }
}

/// A hash of the low `KEY` bytes of `word`. Its high bits are the good ones.
#[inline(always)]
pub(super) fn hash<const KEY: usize>(word: u64) -> u64 {
    // Shifting the multiplier up drops the bytes beyond the key from the product.
    word.wrapping_mul(0x9E37_79B1_85EB_CA87 << (64 - 8 * KEY))
}

/// How far the parse of a block has come. The parsers of the fast levels go on from here, and start
/// no search at or after a given position, though their last match may run past it.
#[derive(Clone, Copy)]
pub(super) struct Parsed {
    /// Where the last match ended.
    pub settled: usize,
    /// The last distances, latest first.
    pub repeats: [usize; 3],
}
