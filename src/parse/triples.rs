//! The LZ77 of 1977: a window, a look-ahead limit, and a byte after every copy.

use alloc::vec;

use super::Phrase;
use crate::Error;
use crate::util::common_len::common_len;

/// The settings of [`lz77_triples`](super::lz77_triples). The default is a window of 2048 bytes
/// and copies of 1 to 32.
///
/// ```
/// use lzkit::parse::{self, Phrase, TripleLimits};
///
/// let phrases = parse::lz77_triples(b"aaaab", TripleLimits::new(4096, 1, 15)?)?;
/// assert_eq!(phrases, [Phrase::Literal(b'a'), Phrase::Extended { source: 0, len: 3, byte: b'b' }]);
/// # Ok::<(), lzkit::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TripleLimits {
    window: usize,
    min_match: usize,
    max_match: usize,
}

impl TripleLimits {
    /// A window of 1 to 65,536 bytes, and copies of `min_match` to `max_match` bytes, both from 1
    /// to 65,536.
    pub fn new(window: usize, min_match: usize, max_match: usize) -> Result<Self, Error> {
        Error::in_range("window", window, 1..=1 << 16)?;
        Error::in_range("longest match", max_match, 1..=1 << 16)?;
        Error::in_range("shortest match", min_match, 1..=max_match)?;
        Ok(Self { window, min_match, max_match })
    }
}

impl Default for TripleLimits {
    fn default() -> Self {
        Self { window: 2048, min_match: 1, max_match: 32 }
    }
}

pub(super) fn parse(text: &[u8], limits: TripleLimits, emit: &mut dyn FnMut(Phrase)) {
    const NONE: u32 = u32::MAX;
    let pair = |position: usize| usize::from(text[position]) << 8 | usize::from(text[position + 1]);
    // The last position of each byte and of each pair, and for each position that of its pair before.
    let (mut last_bytes, mut last_pairs) = ([NONE; 256], vec![NONE; 1 << 16]);
    let mut earlier = vec![NONE; limits.window.next_power_of_two()];
    let mask = earlier.len() - 1;

    let mut position = 0;
    while position < text.len() {
        let in_window =
            |source: &u32| *source != NONE && position - *source as usize <= limits.window;
        let limit = limits.max_match.min(text.len() - position - 1);
        let nearest_byte = Some(last_bytes[usize::from(text[position])]).filter(in_window);
        let first_pair = (limit >= 2).then(|| last_pairs[pair(position)]).filter(in_window);
        let pairs = core::iter::successors(first_pair, |&source| {
            Some(earlier[source as usize & mask]).filter(in_window)
        });

        let (mut best_source, mut best_len) = (0, 0);
        for source in nearest_byte.into_iter().chain(pairs) {
            let len = common_len(&text[..position + limit], source as usize, position);
            if len > best_len {
                (best_source, best_len) = (source as usize, len);
            }
            if best_len == limit {
                break;
            }
        }
        let len = if best_len >= limits.min_match { best_len } else { 0 };
        emit(Phrase::new(best_source, len, Some(text[position + len])));
        for passed in position..(position + len + 1).min(text.len() - 1) {
            last_bytes[usize::from(text[passed])] = passed as u32;
            earlier[passed & mask] =
                core::mem::replace(&mut last_pairs[pair(passed)], passed as u32);
        }
        position += len + 1;
    }
}
