//! Preset dictionaries.

use alloc::vec::Vec;
use core::fmt;

use super::Level;
use super::prepared::{Prepared, Shared};
use crate::Error;
use crate::util::crc;

/// Bytes that writer and reader both know beforehand, and that matches may point into.
///
/// [`train`](Self::train) makes the best ones. Any sample of typical messages serves too; put the most useful part last, since the window codecs
/// see only as much of the end as fits their window. Clones share the bytes, and the match tables
/// that `lz77` builds over them on first use.
///
/// ```
/// use lzkit::{DecodeOptions, Dictionary, Options};
///
/// let dictionary = Dictionary::new(br#"{"level":"info","message":"connection accepted"}"#)?;
/// let record = br#"{"level":"info","message":"connection closed"}"#;
/// let frame = lzkit::compress(record, &Options::default().dictionary(&dictionary)?);
/// let plain = lzkit::decompress_with(&frame, &DecodeOptions::new().dictionary(&dictionary))?;
/// assert_eq!(plain, record);
/// # Ok::<(), lzkit::Error>(())
/// ```
#[derive(Clone)]
pub struct Dictionary(Shared<Contents>);

struct Contents {
    bytes: Vec<u8>,
    id: u32,
    mark: u32,
    /// The match tables of `lz77`, by level.
    prepared: [Prepared; 9],
    /// Its code tables, if the dictionary was trained.
    codes: Prepared,
}

impl Dictionary {
    /// The most bytes that a dictionary can have.
    pub const MAX_LEN: usize = 1 << 30;

    pub(crate) const MARK_BITS: u32 = 20;

    /// Makes a dictionary of 1 to [`MAX_LEN`](Self::MAX_LEN) bytes.
    pub fn new(bytes: impl Into<Vec<u8>>) -> Result<Self, Error> {
        let bytes = bytes.into();
        Error::in_range("dictionary size", bytes.len(), 1..=Self::MAX_LEN)?;
        Ok(Self(Shared::new(Contents {
            id: crc::hash(&bytes),
            mark: (twox_hash::XxHash3_64::oneshot(&bytes) >> (64 - Self::MARK_BITS)) as u32,
            bytes,
            prepared: Default::default(),
            codes: Prepared::default(),
        })))
    }

    /// The bytes to store. [`new`](Self::new) makes the same dictionary of them, also a trained one.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0.bytes
    }

    /// The number by which frames name this dictionary: the CRC-32 of its bytes.
    pub fn id(&self) -> u32 {
        self.0.id
    }

    /// A second hash, which tells dictionaries with the same id apart.
    pub(crate) fn mark(&self) -> u32 {
        self.0.mark
    }

    /// Checks the `mark` of a frame that names this dictionary's id.
    pub(crate) fn confirm(&self, mark: u32) -> Result<(), Error> {
        let (expected, given) = (self.id(), self.id());
        if mark == self.mark() { Ok(()) } else { Err(Error::WrongDictionary { expected, given }) }
    }

    /// Makes `held` a clone of `dictionary`, and says whether it was another. Clones of one dictionary
    /// share a counter, which threads would otherwise fight over for every message.
    pub(crate) fn hold(held: &mut Option<Self>, dictionary: Option<&Self>) -> bool {
        let address = |dictionary: &Self| Shared::as_ptr(&dictionary.0);
        let is_other = held.as_ref().map(address) != dictionary.map(address);
        if is_other {
            *held = dictionary.cloned();
        }
        is_other
    }

    pub(crate) fn codes(&self) -> &Prepared {
        &self.0.codes
    }

    pub(crate) fn prepared(&self, level: Level) -> &Prepared {
        level.row(&self.0.prepared)
    }
}

impl fmt::Debug for Dictionary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Dictionary")
            .field("id", &self.id())
            .field("len", &self.0.bytes.len())
            .finish()
    }
}
