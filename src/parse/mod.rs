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
mod phrase;
#[cfg(feature = "lzrr")]
pub(crate) mod suffixes;
pub(crate) mod trie;
mod triples;

pub use inverse::{InvalidParse, rebuild};
pub use phrase::Phrase;
pub use triples::TripleLimits;

use alloc::vec::Vec;

use crate::Error;
use trie::{Node, Trie};

/// The longest text: 2 GiB − 1.
pub const MAX_LEN: usize = i32::MAX as usize;

/// A parse chosen at run time.
///
/// ```
/// use lzkit::parse::Algorithm;
///
/// let mut count = 0;
/// Algorithm::Lz78.for_each_phrase(b"aaaaaa", |_| count += 1)?;
/// assert_eq!(count, 3);
/// # Ok::<(), lzkit::Error>(())
/// ```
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
