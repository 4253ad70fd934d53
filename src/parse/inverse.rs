//! From phrases back to the text.

use alloc::vec::Vec;
use core::fmt;

use super::links::{Links, Unresolved};
use super::{MAX_LEN, Phrase};
use crate::util::buffer::try_hold;
use crate::util::cpu::dispatch;

/// Why a list of phrases stands for no text. `phrase` is an index into the list.
///
/// ```
/// use lzkit::parse::{InvalidParse, Phrase, rebuild};
///
/// let outside = [Phrase::Literal(b'a'), Phrase::Copy { source: 9, len: 1 }];
/// assert!(matches!(rebuild(&outside), Err(InvalidParse::SourceOutOfRange { phrase: 1, .. })));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum InvalidParse {
    /// A copy has length 0.
    EmptyCopy {
        /// The phrase.
        phrase: usize,
    },
    /// A copy is its own source.
    SelfReference {
        /// The phrase.
        phrase: usize,
    },
    /// The source of a copy ends beyond the text.
    SourceOutOfRange {
        /// The phrase.
        phrase: usize,
        /// The length of the text.
        text_len: usize,
    },
    /// References lead round in a circle instead of to a literal.
    Cycle {
        /// A position of the text on that circle.
        position: usize,
    },
    /// The text would be longer than [`MAX_LEN`], or than the allocator allows.
    TooLong {
        /// Its length.
        text_len: u64,
    },
}

impl fmt::Display for InvalidParse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::EmptyCopy { phrase } => write!(f, "phrase {phrase} copies nothing"),
            Self::SelfReference { phrase } => write!(f, "phrase {phrase} is its own source"),
            Self::SourceOutOfRange { phrase, text_len } => {
                write!(f, "the source of phrase {phrase} ends beyond the text's {text_len} bytes")
            }
            Self::Cycle { position } => {
                write!(f, "references form a cycle through position {position}")
            }
            Self::TooLong { text_len } => {
                write!(
                    f,
                    "no room for a text of {text_len} bytes; the limit is {MAX_LEN} or the memory"
                )
            }
        }
    }
}

impl core::error::Error for InvalidParse {}

/// The text that `phrases` stand for, whichever way their copies point.
///
/// It takes time linear in the text, also to find a fault, and no recursion.
///
/// ```
/// use lzkit::parse::{InvalidParse, Phrase, rebuild};
///
/// let ahead = Phrase::Copy { source: 1, len: 3 };
/// assert_eq!(rebuild(&[ahead, Phrase::Literal(b'a')])?, b"aaaa");
/// let back = Phrase::Copy { source: 0, len: 1 };
/// assert!(matches!(rebuild(&[ahead, back]), Err(InvalidParse::Cycle { .. })));
/// # Ok::<(), InvalidParse>(())
/// ```
pub fn rebuild(phrases: &[Phrase]) -> Result<Vec<u8>, InvalidParse> {
    let text_len = phrases.iter().map(|phrase| phrase.text_len() as u64).sum();
    let too_long = InvalidParse::TooLong { text_len };
    let text_len = usize::try_from(text_len).ok().filter(|&len| len <= MAX_LEN).ok_or(too_long)?;
    let placed = || {
        phrases.iter().scan(0, |end, &phrase| {
            Some((core::mem::replace(end, *end + phrase.text_len()), phrase))
        })
    };
    for (phrase, (position, copy)) in placed().enumerate() {
        match copy.copied() {
            Some(source) if source.is_empty() => return Err(InvalidParse::EmptyCopy { phrase }),
            Some(source) if source.start == position => {
                return Err(InvalidParse::SelfReference { phrase });
            }
            Some(source) if source.end > text_len => {
                return Err(InvalidParse::SourceOutOfRange { phrase, text_len });
            }
            _ => {}
        }
    }

    let (mut text, mut links) = (Vec::new(), Links::default());
    try_hold(&mut text, text_len)
        .and_then(|()| links.reserve(text_len, phrases.len()))
        .map_err(|_| too_long)?;
    text.resize(text_len, 0);
    for (position, phrase) in placed() {
        if let Some(source) = phrase.copied() {
            links.add(position, source.start, source.len());
        }
        if let Some(byte) = phrase.byte() {
            text[position + phrase.text_len() - 1] = byte;
        }
    }
    dispatch!(links.resolve(&mut text)).map_err(|unresolved| match unresolved {
        Unresolved::Cycle(position) => InvalidParse::Cycle { position },
        Unresolved::OutOfMemory => too_long,
    })?;
    Ok(text)
}
