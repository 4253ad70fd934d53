//! The bytes that the match finders compare. Their wide loads have one bounds check, not two.
#![allow(unsafe_code)]

use crate::util::cpu::equal_places;

/// The bytes that are compared at once.
pub(crate) const COMPARED_LEN: usize = 32;

/// The dictionary and the segment, up to the end of the block being parsed.
#[derive(Clone, Copy)]
pub(crate) struct Text<'a> {
    bytes: &'a [u8],
    /// The number of positions at which a whole word starts.
    words: usize,
    /// The same for a whole comparison.
    comparable: usize,
}

impl<'a> Text<'a> {
    #[inline(always)]
    pub fn new(bytes: &'a [u8]) -> Self {
        let starts = |len: usize| bytes.len().saturating_sub(len - 1);
        Self { bytes, words: starts(8), comparable: starts(COMPARED_LEN) }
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
    ///
    /// [`common_prefix`](crate::util::common_len::common_prefix) does the same for two slices. Most comparisons
    /// here end in their first word, and cutting the slices first costs level 7 a tenth more instructions.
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

    /// A bit for each of the [`COMPARED_LEN`] bytes from `position` that equals the one `distance` before
    /// it, the first in the lowest place. Bytes outside the text equal none.
    #[inline(always)]
    pub fn equal_from(self, position: usize, distance: usize) -> u32 {
        // A position that has wrapped below zero fails the same test as one near the end.
        if position < self.comparable && distance <= position {
            // SAFETY: `position + COMPARED_LEN <= bytes.len()` by the definition of `comparable`, and the
            // other range starts between 0 and `position`.
            let [later, earlier] = unsafe {
                let later = self.bytes.as_ptr().add(position);
                [later, later.sub(distance)].map(|bytes| &*bytes.cast::<[u8; COMPARED_LEN]>())
            };
            return equal_bits(later, earlier);
        }
        Self::equal_at_edge(self.bytes, position, distance)
    }

    /// The same for the bytes before `position`, so that the last is in the highest place.
    #[inline(always)]
    pub fn equal_before(self, position: usize, distance: usize) -> u32 {
        self.equal_from(position.wrapping_sub(COMPARED_LEN), distance)
    }

    #[cold]
    fn equal_at_edge(bytes: &[u8], position: usize, distance: usize) -> u32 {
        // The bytes of the text that have a source in it, as offsets from `position`.
        let offset_of = |place: usize| place.wrapping_sub(position).cast_signed();
        let [first, end] = [distance, bytes.len()]
            .map(|place| offset_of(place).clamp(0, COMPARED_LEN as isize) as usize);
        if first >= end {
            return 0;
        }
        let (start, len) = (position.wrapping_add(first), end - first);
        // Mostly a whole comparison covers those bytes, and nothing has to be copied.
        if let Some(last) = bytes.len().checked_sub(COMPARED_LEN).filter(|&last| distance <= last) {
            let whole = start.min(last);
            let [later, earlier] = [whole, whole - distance]
                .map(|start| bytes[start..].first_chunk().expect("it is at most `last`"));
            return equal_bits(later, earlier) >> (start - whole) << first;
        }
        let [later, earlier] = [start, start - distance].map(|start| {
            let mut padded = [0; COMPARED_LEN];
            padded[..len].copy_from_slice(&bytes[start..][..len]);
            padded
        });
        (equal_bits(&later, &earlier) & u32::MAX >> (COMPARED_LEN - len)) << first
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

#[inline(always)]
fn equal_bits(one: &[u8; COMPARED_LEN], other: &[u8; COMPARED_LEN]) -> u32 {
    let (one, other) = (one.as_chunks().0, other.as_chunks().0);
    equal_places(&one[0], &other[0]) | equal_places(&one[1], &other[1]) << 16
}

/// The product of this and a word is a hash of the word's first `key_len` bytes, in its high bits.
#[inline(always)]
pub(crate) const fn multiplier(key_len: usize) -> u64 {
    // Shifting it up drops the bytes beyond the key from the product.
    0x9E37_79B1_85EB_CA87 << (64 - 8 * key_len)
}

/// How far the parse of a block has come. The parsers of the fast levels go on from here, and start
/// no search at or after a given position, though their last match may run past it.
#[derive(Clone, Copy)]
pub(crate) struct ParseState {
    /// Where the last match ended.
    pub literal_start: usize,
    /// Where the search goes on, at or after that.
    pub position: usize,
    /// The last distances, latest first.
    pub repeats: [usize; 2],
}

impl ParseState {
    /// Puts 1 in the place of distances that lead out of the text, into a long dictionary.
    #[inline(always)]
    pub fn within_text(self) -> Self {
        let usable = |distance: usize| if distance <= self.literal_start { distance } else { 1 };
        Self { repeats: self.repeats.map(usable), ..self }
    }
}
