//! Which column a hole belongs to.

use twox_hash::XxHash3_64;

/// The end of a piece that is searched for the name of its hole. Shorter words are units or parts of ids.
const MIN_NAME_LEN: usize = 3;
const MAX_NAME_LEN: usize = 40;
/// From this length on, hexadecimal values are ids. All of one length share a column, since an id comes
/// again under other names.
const MIN_ID_LEN: usize = 32;
/// A template is shuffled if the number of its child falls at one hole in this many.
const HOLES_PER_FALL: usize = 6;
/// Keys come in any order once this many templates are shuffled, and more than the second part of all rows.
const MIN_SHUFFLED: usize = 24;
const SHUFFLED_PART: usize = 4;

/// Holes with the same key share a column.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::fields) struct Key(pub u32);

impl Key {
    /// Stands for a hash of the text before the hole, which is worked out only for a new template.
    pub const BY_TEXT: Self = Self(0);
    /// Whatever no splitter understands, such as the part of a row with which a block starts.
    pub const REST: Self = Self(2);
    pub const NO_HOLE: Self = Self(4);

    /// A key that is none of those above.
    #[inline(always)]
    pub fn hashed(hash: u64) -> Self {
        Self((hash >> 32) as u32 | 1)
    }

    /// The key of the hole after `piece`, whose first `value` is this. The piece's last word names it, as in
    /// `from 10.0.0.1` and `user=root`, whichever template it is in. Without a word, it goes by the piece and the
    /// key of the hole `before`.
    pub fn after(piece: &[u8], value: &[u8], before: Self) -> Self {
        let is_id = |byte: &u8| byte.is_ascii_hexdigit() || *byte == b'-';
        if value.len() >= MIN_ID_LEN && value.iter().all(is_id) {
            return Self::hashed(XxHash3_64::oneshot(&(value.len() as u32).to_le_bytes()));
        }
        let tail = &piece[piece.len().saturating_sub(MAX_NAME_LEN)..];
        let is_letter = |byte: &u8| byte.is_ascii_alphabetic() || *byte == b'_';
        let end = tail.iter().rposition(is_letter).map_or(0, |last| last + 1);
        let start = tail[..end].iter().rposition(|byte| !is_letter(byte)).map_or(0, |gap| gap + 1);
        // In `task 7`, the number counts something in this message alone.
        let is_count = tail.ends_with(b" ")
            && value.iter().all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b'-' | b' '))
            && value.iter().filter(|&&byte| byte == b'.').count() < 2;
        Self::hashed(if end - start < MIN_NAME_LEN || is_count {
            XxHash3_64::oneshot_with_seed(before.0.into(), tail)
        } else {
            XxHash3_64::oneshot(&tail[start..])
        })
    }
}

/// Tells whether a column's rows have their keys in any order, which would give each a template of its own.
#[derive(Default)]
pub(super) struct KeyOrder {
    pub rows: usize,
    shuffled: usize,
    pub is_random: bool,
}

impl KeyOrder {
    /// Takes note of a new template, whose `holes` name only children that there were before. Those are
    /// numbered as they first came, so in a fixed order most numbers rise.
    pub fn note(&mut self, holes: &[u32]) {
        let falls = holes.windows(2).filter(|pair| pair[0] > pair[1]).count();
        self.shuffled += usize::from(falls >= 2 && falls * HOLES_PER_FALL >= holes.len());
        self.is_random |=
            self.shuffled >= MIN_SHUFFLED && self.shuffled > self.rows / SHUFFLED_PART;
    }
}
