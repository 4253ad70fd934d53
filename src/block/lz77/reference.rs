//! A dictionary as a level searches it. This is made once and shared by all streams.

use super::far::DictionaryAnchors;
use super::levels::Strategy;
use super::message::MessageIndex;
use super::tables::Tables;
use super::tree::Tree;
use crate::Error;
use crate::halt::Halt;

/// The fast levels want so much of a dictionary's end to lie before the segment. Their tables
/// would not hold more.
pub(super) const MAX_LEAD_IN: usize = 1 << 20;
/// A longer dictionary is more likely an old version of a file.
const MAX_FOR_MESSAGES: usize = 256 << 10;
/// Trees take eight bytes for each of a dictionary's, so a longer one has them for its end only.
const MAX_SORTED: usize = 48 << 20;

pub(super) struct Reference {
    pub anchors: Option<DictionaryAnchors>,
    /// For the fast levels, tables over the lead-in, which each segment starts with a copy of. For
    /// the others, trees that are searched where they are.
    pub tables: Tables,
    message_index: Option<MessageIndex>,
}

/// The end of `dictionary` that has to lie before the segment.
pub(super) fn lead_in(strategy: Strategy, dictionary: &[u8]) -> &[u8] {
    tail(dictionary, if strategy.is_optimal() { 0 } else { MAX_LEAD_IN })
}

fn tail(bytes: &[u8], most: usize) -> &[u8] {
    &bytes[bytes.len().saturating_sub(most)..]
}

/// The end of `dictionary` that the match tables cover.
fn covered(strategy: Strategy, dictionary: &[u8]) -> &[u8] {
    tail(dictionary, if strategy.is_optimal() { MAX_SORTED } else { MAX_LEAD_IN })
}

impl Reference {
    /// An upper bound on its memory. The anchors take at most a byte for each of the dictionary's.
    pub fn memory(strategy: Strategy, dictionary: &[u8]) -> u64 {
        let (len, covered) = (dictionary.len() as u64, covered(strategy, dictionary).len() as u64);
        len.min(32 << 20).max(len / 8) + Tables::memory(strategy, covered) + (1 << 20)
    }

    pub fn new(strategy: Strategy, dictionary: &[u8], halt: &Halt) -> Result<Self, Error> {
        let covered = covered(strategy, dictionary);
        let is_for_messages = !strategy.is_optimal() && dictionary.len() <= MAX_FOR_MESSAGES;
        Ok(Self {
            anchors: DictionaryAnchors::of(dictionary, halt)?,
            tables: Tables::over(strategy, covered, halt)?,
            message_index: if is_for_messages { MessageIndex::of(covered)? } else { None },
        })
    }

    pub fn message_index(&self) -> Option<&MessageIndex> {
        self.message_index.as_ref()
    }

    /// The trees, and the end of `dictionary` that they sort.
    pub fn sorted<'a>(&'a self, dictionary: &'a [u8]) -> (&'a Tree, &'a [u8]) {
        (&self.tables.tree, tail(dictionary, MAX_SORTED))
    }
}
