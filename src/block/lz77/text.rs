//! The bytes that the match finders compare.

/// The dictionary and the segment, up to the end of the block being parsed.
#[derive(Clone, Copy)]
pub(crate) struct Text<'a>(&'a [u8]);

impl<'a> Text<'a> {
    #[inline(always)]
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    #[inline(always)]
    pub fn len(self) -> usize {
        self.0.len()
    }

    #[inline(always)]
    pub fn bytes(self) -> &'a [u8] {
        self.0
    }

    /// Positions before this one have a whole word after them.
    #[inline(always)]
    pub fn key_end(self) -> usize {
        self.len().saturating_sub(8)
    }

    /// The eight bytes from `position`, the first in the lowest place.
    #[inline(always)]
    pub fn word(self, position: usize) -> u64 {
        u64::from_le_bytes(self.0[position..position + 8].try_into().unwrap())
    }

    /// The four bytes from `position`.
    #[inline(always)]
    pub fn half_word(self, position: usize) -> u32 {
        u32::from_le_bytes(self.0[position..position + 4].try_into().unwrap())
    }

    /// How many bytes from `earlier` on equal those from `later` on.
    #[inline(always)]
    pub fn common_len(self, earlier: usize, later: usize) -> usize {
        let mut len = 0;
        while later + len + 8 <= self.len() {
            let difference = self.word(earlier + len) ^ self.word(later + len);
            if difference != 0 {
                return len + difference.trailing_zeros() as usize / 8;
            }
            len += 8;
        }
        len + self.0[later + len..]
            .iter()
            .zip(&self.0[earlier + len..])
            .take_while(|(a, b)| a == b)
            .count()
    }

    /// [`common_len`](Self::common_len), up to `limit`.
    #[inline(always)]
    pub fn common_len_within(self, earlier: usize, later: usize, limit: usize) -> usize {
        Self(&self.0[..self.len().min(later + limit)]).common_len(earlier, later)
    }

    /// How far a match at `position` also holds backwards, down to `floor`.
    #[inline(always)]
    pub fn common_len_before(self, position: usize, distance: usize, floor: usize) -> usize {
        let floor = floor.max(distance);
        let mut start = position;
        while start > floor && self.0[start - 1] == self.0[start - 1 - distance] {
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
