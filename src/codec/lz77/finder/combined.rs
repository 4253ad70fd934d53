//! The matches that the parser of the top levels chooses from.

use alloc::vec::Vec;

use super::history::MatchHistory;
use super::long_range::LongMatch;
use super::text::Text;
use super::tree::{Tree, TreeSearch};
use crate::codec::sequences::Match;
use crate::codec::sequences::encode::optimal::MatchSource;

/// Of a repeat from this far only the end enters the trees, which halves the time for a series of
/// releases. Nearer ones enter whole, as the versions of a document lose 2% otherwise.
const LONG_WAY: usize = 4 << 20;
const INSERTED_TAIL: usize = 1024;

pub(crate) struct CombinedFinder<'a> {
    pub history: MatchHistory<'a>,
    pub near: TreeSearch<'a>,
    /// The long matches that have not been passed yet.
    pub long_matches: &'a [LongMatch],
    /// The dictionary's trees, and the end of it that they sort.
    pub dictionary: Option<(&'a Tree, &'a [u8])>,
}

impl MatchSource for CombinedFinder<'_> {
    #[inline(always)]
    fn find(&mut self, position: usize, out: &mut Vec<Match>) {
        while let [repeat, later @ ..] = self.long_matches
            && repeat.end <= position
        {
            if repeat.distance > LONG_WAY {
                self.near.skip_to(repeat.end.saturating_sub(INSERTED_TAIL));
            }
            self.long_matches = later;
        }
        let mut longest = self.near.find(position, out);
        if let Some((tree, sorted)) = self.dictionary {
            let (history, (depth, enough)) = (self.history, self.near.effort());
            if longest < enough && position < Text::new(history.data).key_end() {
                tree.look_up(sorted, &history.data[position..], depth, enough, |source, len| {
                    if len > longest {
                        longest = len;
                        out.push(Match::new(
                            len,
                            position - history.origin + sorted.len() - source,
                        ));
                    }
                });
            }
        }
        if let Some(repeat) = self
            .long_matches
            .first()
            .filter(|repeat| repeat.start <= position && repeat.end > position + longest)
        {
            out.push(Match::new(repeat.end - position, repeat.distance));
        }
    }

    #[inline(always)]
    fn len_at(&mut self, position: usize, distance: u32) -> usize {
        match position.checked_sub(distance as usize) {
            Some(source) => self.near.text().common_len(source, position),
            None => self.history.match_len(position, distance as usize),
        }
    }

    fn skip_to(&mut self, position: usize) {
        self.near.skip_to(position);
    }
}
