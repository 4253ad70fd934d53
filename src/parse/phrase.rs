//! What every parse is made of.

/// A piece of a text. Positions count from 0, and a source may overlap its phrase.
///
/// ```
/// use lzkit::parse::Phrase;
///
/// let phrase = Phrase::Extended { source: 2, len: 3, byte: b'!' };
/// assert_eq!((phrase.copied(), phrase.byte(), phrase.text_len()), (Some(2..5), Some(b'!'), 4));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Phrase {
    /// One byte.
    Literal(u8),
    /// The same bytes as elsewhere in the text, to the left or to the right.
    Copy {
        /// Where those start.
        source: u32,
        /// How many they are; at least 1.
        len: u32,
    },
    /// A copy and then one byte, as in LZ78 and the triples of 1977.
    Extended {
        /// Where the copied bytes start.
        source: u32,
        /// How many they are; at least 1.
        len: u32,
        /// The byte after them.
        byte: u8,
    },
}

impl Phrase {
    /// The number of bytes of text that the phrase stands for.
    pub fn text_len(self) -> usize {
        self.copied().map_or(0, |source| source.len()) + usize::from(self.byte().is_some())
    }

    /// The part of the text that it copies.
    pub fn copied(self) -> Option<core::ops::Range<usize>> {
        match self {
            Self::Literal(_) => None,
            Self::Copy { source, len } | Self::Extended { source, len, .. } => {
                Some(source as usize..(source as usize).saturating_add(len as usize))
            }
        }
    }

    /// The byte that it spells out.
    pub fn byte(self) -> Option<u8> {
        match self {
            Self::Literal(byte) | Self::Extended { byte, .. } => Some(byte),
            Self::Copy { .. } => None,
        }
    }

    /// `len` bytes from `source` and then `byte`, either of which may be missing.
    pub(super) fn new(source: usize, len: usize, byte: Option<u8>) -> Self {
        let (source, len) = (source as u32, len as u32);
        match byte {
            Some(byte) if len == 0 => Self::Literal(byte),
            Some(byte) => Self::Extended { source, len, byte },
            None => Self::Copy { source, len },
        }
    }
}
