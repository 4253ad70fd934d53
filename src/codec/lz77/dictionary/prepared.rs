//! A dictionary as a level searches it. This is made once and shared by all streams.

use crate::Error;
use crate::codec::lz77::finder::long_context::BlockIndex;
use crate::codec::lz77::finder::long_range::DictionarySamples;
use crate::codec::lz77::finder::tables::Tables;
use crate::codec::lz77::finder::tree::Tree;
use crate::codec::lz77::levels::Strategy;
use crate::codec::lz77::parser::message::MessageIndex;
use crate::options::{Prepared, Shared};
use crate::util::cancel::Cancel;

/// The fast levels want so much of a dictionary's end to lie before the segment. Their tables
/// would not hold more.
pub(crate) const MAX_PREFIX_LEN: usize = 1 << 20;
/// Trees take eight bytes for each of a dictionary's, so a longer one has them for its end only.
const MAX_SORTED: usize = 48 << 20;

pub(crate) struct PreparedDictionary {
    pub samples: Option<DictionarySamples>,
    /// For the fast levels, tables over the prefix, which each segment starts with a copy of. For
    /// the others, trees that are searched where they are.
    pub tables: Tables,
    /// Made for the first message. A patch, for which it would take a quarter of the time, has none.
    message_index: Prepared,
}

/// The end of `dictionary` that has to lie before the segment.
pub(crate) fn prefix(strategy: Strategy, dictionary: &[u8]) -> &[u8] {
    tail(dictionary, if strategy.is_optimal() { 0 } else { MAX_PREFIX_LEN })
}

fn tail(bytes: &[u8], most: usize) -> &[u8] {
    &bytes[bytes.len().saturating_sub(most)..]
}

/// The end of `dictionary` that the match tables cover.
fn covered(strategy: Strategy, dictionary: &[u8]) -> &[u8] {
    tail(dictionary, if strategy.is_optimal() { MAX_SORTED } else { MAX_PREFIX_LEN })
}

impl PreparedDictionary {
    /// An upper bound on its memory. The samples take at most a byte for each of the dictionary's.
    pub fn memory(strategy: Strategy, dictionary: &[u8]) -> u64 {
        let (len, covered) = (dictionary.len() as u64, covered(strategy, dictionary).len() as u64);
        len.min(32 << 20).max(len / 8)
            + BlockIndex::memory(len)
            + Tables::memory(strategy, covered)
            + (1 << 20)
    }

    pub fn new(strategy: Strategy, dictionary: &[u8], cancel: &Cancel) -> Result<Self, Error> {
        Ok(Self {
            samples: DictionarySamples::of(dictionary, cancel)?,
            tables: Tables::over(strategy, covered(strategy, dictionary), cancel)?,
            message_index: Prepared::default(),
        })
    }

    /// `None` where messages are parsed like any other text.
    pub fn message_index(
        &self,
        strategy: Strategy,
        dictionary: &[u8],
        cancel: &Cancel,
    ) -> Result<Option<Shared<MessageIndex>>, Error> {
        let lens = MessageIndex::MIN_PREFIX_LEN..=MAX_PREFIX_LEN;
        let is_for_messages = !strategy.is_optimal() && lens.contains(&dictionary.len());
        let make = || self.message_index.get_or_make(cancel, || MessageIndex::of(dictionary));
        is_for_messages.then(make).transpose()
    }

    /// The trees, and the end of `dictionary` that they sort.
    pub fn sorted<'a>(&'a self, dictionary: &'a [u8]) -> (&'a Tree, &'a [u8]) {
        (&self.tables.tree, tail(dictionary, MAX_SORTED))
    }
}
