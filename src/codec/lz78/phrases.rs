//! The decoder's side of an LZ78 or LZW dictionary.

/// Bytes past the end of a phrase that [`StoredPhrase::write`] may overwrite.
pub(crate) const PHRASE_OVERRUN: usize = 8;

/// A phrase as its last one to eight bytes and the phrase of whole words before them, so that most
/// are written with a single store.
#[derive(Clone, Copy, Default)]
pub(crate) struct StoredPhrase {
    tail: u64,
    head: u32,
    len: u32,
}

impl StoredPhrase {
    #[inline(always)]
    pub fn len(self) -> usize {
        self.len as usize
    }

    /// This phrase, whose number is `number`, and one more byte.
    #[inline(always)]
    pub fn extended(self, number: usize, byte: u8) -> Self {
        let filled = self.len % 8;
        let (tail, head) = core::hint::select_unpredictable(
            filled == 0,
            (0, number as u32),
            (self.tail, self.head),
        );
        Self { tail: tail | u64::from(byte) << (8 * filled), head, len: self.len + 1 }
    }

    /// Writes it to the start of `out`, and may use up to [`PHRASE_OVERRUN`] more bytes of that. `phrases`
    /// holds the earlier ones by number.
    #[inline(always)]
    pub fn write(mut self, phrases: &[StoredPhrase], out: &mut [u8]) {
        let mut at = self.len().saturating_sub(1) & !7;
        loop {
            let (word, len) = (self.tail.to_le_bytes(), out.len());
            match out.get_mut(at..at + 8) {
                Some(place) => place.copy_from_slice(&word),
                None => {
                    crate::util::cpu::rarely();
                    out[at..].copy_from_slice(&word[..len - at]);
                }
            }
            if at == 0 {
                return;
            }
            self = phrases[self.head as usize];
            at -= 8;
        }
    }
}
