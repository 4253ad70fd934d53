//! Exact factorizations of a text, and their inverse. No bits are written here.
//!
//! A parse cuts a text into [`Phrase`]s. Texts may have up to [`MAX_LEN`] bytes. The parses that
//! need a suffix array come with feature `lzrr`.
//!
//! ```
//! use lzkit::parse::{self, Phrase};
//!
//! let phrases = parse::lz78(b"abab")?;
//! assert_eq!(phrases[2], Phrase::Extended { source: 0, len: 1, byte: b'b' });
//! assert_eq!(parse::rebuild(&phrases)?, b"abab");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#[cfg(feature = "lzrr")]
pub(crate) mod bidirectional;
mod inverse;
pub(crate) mod links;
#[cfg(feature = "lzrr")]
mod one_sided;
#[cfg(feature = "lzrr")]
pub(crate) mod suffixes;
pub(crate) mod trie;
mod triples;

pub use inverse::{InvalidParse, rebuild};
pub use triples::TripleLimits;

use alloc::vec::Vec;

use crate::Error;
use trie::{Node, Trie};

/// The longest text: 2 GiB − 1.
pub const MAX_LEN: usize = i32::MAX as usize;

/// A piece of a text. Positions count from 0, and a source may overlap its phrase.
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
    fn new(source: usize, len: usize, byte: Option<u8>) -> Self {
        let (source, len) = (source as u32, len as u32);
        match byte {
            Some(byte) if len == 0 => Self::Literal(byte),
            Some(byte) => Self::Extended { source, len, byte },
            None => Self::Copy { source, len },
        }
    }
}

/// A parse chosen at run time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Algorithm {
    /// See [`lz77`].
    #[cfg(feature = "lzrr")]
    Lz77,
    /// See [`lzor`].
    #[cfg(feature = "lzrr")]
    Lzor,
    /// See [`lex`].
    #[cfg(feature = "lzrr")]
    Lex,
    /// See [`lzrr`].
    #[cfg(feature = "lzrr")]
    Lzrr,
    /// See [`lz77_triples`].
    Lz77Triples(TripleLimits),
    /// See [`lz78`].
    Lz78,
}

impl Algorithm {
    /// Parses `text`, and hands each phrase to `emit` as it is found, in order. That needs no
    /// memory for the phrases, and shows how far a long parse has come.
    ///
    /// # Errors
    ///
    /// [`Error::InputTooLarge`] for a text over [`MAX_LEN`], and [`Error::OutOfMemory`].
    pub fn for_each_phrase(self, text: &[u8], mut emit: impl FnMut(Phrase)) -> Result<(), Error> {
        if text.len() > MAX_LEN {
            return Err(Error::InputTooLarge { limit: MAX_LEN as u64 });
        }
        let emit: &mut dyn FnMut(Phrase) = &mut emit;
        match self {
            #[cfg(feature = "lzrr")]
            Self::Lz77 => one_sided::lz77(text, emit)?,
            #[cfg(feature = "lzrr")]
            Self::Lzor => one_sided::lzor(text, emit)?,
            #[cfg(feature = "lzrr")]
            Self::Lex => one_sided::lex(text, emit)?,
            #[cfg(feature = "lzrr")]
            Self::Lzrr => bidirectional::lzrr(text, emit)?,
            Self::Lz77Triples(limits) => triples::parse(text, limits, emit),
            Self::Lz78 => parse_lz78(text, emit),
        }
        Ok(())
    }

    fn phrases(self, text: &[u8]) -> Result<Vec<Phrase>, Error> {
        let mut phrases = Vec::new();
        self.for_each_phrase(text, |phrase| phrases.push(phrase))?;
        Ok(phrases)
    }
}

/// At each position, the longest copy whose source starts to the left; else a literal.
#[cfg(feature = "lzrr")]
pub fn lz77(text: &[u8]) -> Result<Vec<Phrase>, Error> {
    Algorithm::Lz77.phrases(text)
}

/// At each position, the longest copy whose source starts to the right; else a literal. It has as
/// many phrases as [`lz77`] has for the reversed text.
#[cfg(feature = "lzrr")]
pub fn lzor(text: &[u8]) -> Result<Vec<Phrase>, Error> {
    Algorithm::Lzor.phrases(text)
}

/// At each position, a copy from the suffix just before its own in suffix order, as long as their
/// common prefix; else a literal.
#[cfg(feature = "lzrr")]
pub fn lex(text: &[u8]) -> Result<Vec<Phrase>, Error> {
    Algorithm::Lex.phrases(text)
}

/// At each position, the longest copy from either side that makes no cycle; else a literal
/// (Nishimoto and Tabei, "LZRR: LZ77 Parsing with Right Reference"). It has no more phrases than
/// [`lzor`].
///
/// ```
/// use lzkit::parse::{Phrase, lzrr};
///
/// let phrases = lzrr(b"abcdabcdcdab")?;
/// assert_eq!((phrases.len(), phrases[0]), (7, Phrase::Copy { source: 4, len: 4 }));
/// # Ok::<(), lzkit::Error>(())
/// ```
#[cfg(feature = "lzrr")]
pub fn lzrr(text: &[u8]) -> Result<Vec<Phrase>, Error> {
    Algorithm::Lzrr.phrases(text)
}

/// The original of 1977: at each position, the longest copy within a sliding window, the nearest
/// of equals, and then one byte.
pub fn lz77_triples(text: &[u8], limits: TripleLimits) -> Result<Vec<Phrase>, Error> {
    Algorithm::Lz77Triples(limits).phrases(text)
}

/// At each position, the longest earlier phrase and one byte. The last phrase may lack its byte.
pub fn lz78(text: &[u8]) -> Result<Vec<Phrase>, Error> {
    Algorithm::Lz78.phrases(text)
}

fn parse_lz78(text: &[u8], emit: &mut dyn FnMut(Phrase)) {
    let (mut trie, mut position) = (Trie::default(), 0);
    while position < text.len() {
        let (rest, mut node) = (&text[position..], Node::ROOT);
        let missing = trie.walk(&mut node, rest);
        let len = missing.map_or(rest.len(), |missing| missing.index);
        // A phrase's number is its position plus one, so that the number gives the source.
        emit(Phrase::new((node.number as usize).saturating_sub(1), len, rest.get(len).copied()));
        if let Some(missing) = missing {
            trie.add(node, missing, position as u32 + 1);
        }
        position += len + 1;
    }
}

/// The length of the common prefix of the suffixes at `first` and `second`.
#[inline]
pub(crate) fn common_len(text: &[u8], first: usize, second: usize) -> usize {
    crate::affix::common_prefix(&text[first..], &text[second..])
}
