//! LZRR: copies from either side, as long as they make no cycle.

use super::Phrase;
use super::suffixes::{Suffixes, UPCOMING};
use crate::Error;
use crate::util::cancel::Cancel;
use crate::util::cpu::prefetch;

/// Neighbours on each side whose links are fetched at once. A fetch in vain costs almost as much as
/// a miss, so those further out wait until a phrase has had this many candidates.
const CLOSEST: usize = 4;
/// Positions of a source whose parents are fetched before it is walked.
const FIRST_LINKS: usize = 16;
/// Sources looked at once the length is settled. More gain little and cost time.
const TIES: usize = 16;

/// The root of everything that leads to a literal. It lies beyond all positions.
const LITERAL_ROOT: i32 = i32::MAX;

/// Where each parsed position leads when its references are followed: a union-find whose roots are
/// literals and positions not parsed yet.
#[derive(Default)]
pub(crate) struct Forest {
    /// A parsed position holds its parent. The others still hold their rank in suffix order, which
    /// is needed only until then.
    pub entries: Vec<i32>,
    /// The positions before this one are parsed.
    parsed: usize,
    /// The parents that the positions of a candidate would get. They stay out of `entries`, so a
    /// candidate that loses leaves no trace.
    tentative: Vec<i32>,
}

impl Forest {
    /// Builds `suffixes` for `text`, with nothing parsed.
    pub fn start(
        &mut self,
        text: &[u8],
        suffixes: &mut Suffixes,
        cancel: &Cancel,
    ) -> Result<(), Error> {
        self.parsed = 0;
        suffixes.build(text, &mut self.entries, cancel)
    }

    #[inline(always)]
    pub fn rank(&self, position: usize) -> usize {
        debug_assert!(position >= self.parsed);
        self.entries[position] as usize
    }

    #[inline(always)]
    fn root(&mut self, position: usize) -> usize {
        find(&mut self.entries[..self.parsed], 0, position)
    }

    /// Asks for the second link from `position`. Whatever is not parsed leads to the next entry to
    /// parse, which must exist. It stays in the cache, so this is cheaper than a branch.
    #[inline(always)]
    fn fetch_parent(&self, position: usize) {
        let parent = self.entries[position.min(self.parsed)];
        prefetch(&self.entries, self.parsed.min(parent as usize));
    }

    /// Whether a copy from `source` to `target` surely ends at `offset` or before.
    #[inline(always)]
    pub fn blocks(&mut self, target: usize, source: usize, offset: usize) -> bool {
        self.root(source + offset) == target + offset
    }

    /// How many of `len` bytes can be copied from `source` to `target` without a cycle. Positions
    /// between the parsed ones and `target` are taken for literals.
    #[inline]
    pub fn valid_len(&mut self, target: usize, source: usize, len: usize) -> usize {
        // A source that is not parsed yet is its own root, and never the position it is copied to.
        if source >= self.parsed {
            return len;
        }
        (source..source + len.min(FIRST_LINKS)).for_each(|position| self.fetch_parent(position));
        self.tentative.clear();
        for offset in 0..len {
            let root = self.root(source + offset);
            let root = find(&mut self.tentative, target, root);
            if root == target + offset {
                return offset;
            }
            self.tentative.push(root as i32);
        }
        len
    }

    /// Parses the positions up to `end` as literals.
    pub fn add_literals(&mut self, end: usize) {
        self.entries[self.parsed..end].fill(LITERAL_ROOT);
        self.parsed = end;
    }

    /// Parses the next `len` positions as a valid copy from `source`.
    pub fn add_copy(&mut self, source: usize, len: usize) {
        let entries = &mut self.entries[self.parsed..][..len];
        entries.iter_mut().zip(source as i32..).for_each(|(entry, parent)| *entry = parent);
        self.parsed += len;
    }
}

/// Follows `parents`, which covers the positions from `first` on, until it leads out of them, and
/// points the positions on the way straight there.
#[inline(always)]
fn find(parents: &mut [i32], first: usize, start: usize) -> usize {
    let Some(&parent) = parents.get(start.wrapping_sub(first)) else { return start };
    let mut root = parent as usize;
    while let Some(&parent) = parents.get(root.wrapping_sub(first)) {
        root = parent as usize;
    }
    let mut position = start;
    while position != root {
        position = core::mem::replace(&mut parents[position - first], root as i32) as usize;
    }
    root
}

pub(super) fn lzrr(text: &[u8], emit: &mut dyn FnMut(Phrase)) -> Result<(), Error> {
    let (mut suffixes, mut forest) = (Suffixes::default(), Forest::default());
    forest.start(text, &mut suffixes, &Cancel::new())?;
    while forest.parsed < text.len() {
        let position = forest.parsed;
        let (source, len) = longest_valid(&suffixes, &mut forest, position);
        emit(Phrase::new(source, len, (len == 0).then(|| text[position])));
        if len == 0 {
            forest.add_literals(position + 1);
        } else {
            forest.add_copy(source, len);
        }
    }
    Ok(())
}

/// The source and the length of the longest copy to `position` that makes no cycle.
#[inline(always)]
fn longest_valid(suffixes: &Suffixes, forest: &mut Forest, position: usize) -> (usize, usize) {
    let rank = forest.rank(position);
    // Most phrases have few candidates, all of them before the fetches in the loop take effect.
    // Beyond a source to the right, which is valid in full, none is looked at.
    let fetch = |source: &i32| {
        let is_left = (*source as usize) < position;
        is_left.then(|| prefetch(&forest.entries, *source as usize))
    };
    suffixes.order[..rank].iter().rev().take(CLOSEST).try_for_each(fetch);
    suffixes.order[rank + 1..].iter().take(CLOSEST).try_for_each(fetch);
    let mut neighbours = suffixes.neighbours(rank);
    let (mut best_source, mut best_len) = (0, 0);
    // Where the last candidate that was walked ended, never beyond `best_len`. Neighbours tend to
    // be copies of the same text, and so to end at the same place.
    let (mut obstacle, mut seen) = (0, 0);
    while let Some(candidate) = neighbours.next_above(best_len) {
        let source = candidate.position;
        seen += 1;
        if seen >= CLOSEST {
            prefetch(&forest.entries, position.min(candidate.upcoming + obstacle));
        }
        if seen >= UPCOMING {
            forest.fetch_parent(candidate.soon + obstacle);
        }
        if forest.blocks(position, source, obstacle) || forest.blocks(position, source, best_len) {
            continue;
        }
        obstacle = forest.valid_len(position, source, candidate.len);
        if obstacle > best_len {
            (best_source, best_len) = (source, obstacle);
            // The next phrase may start there.
            if let Some(&rank) = forest.entries.get(position + best_len) {
                prefetch(&suffixes.order, rank as usize);
                prefetch(&suffixes.common, rank as usize);
            }
        }
    }
    // Of equally long copies a far one gives fewer phrases than the first found, the nearest, or
    // one side always. Only the outermost two are considered, so at most one is walked.
    let (mut leftmost, mut rightmost) = (best_source, best_source);
    for _ in 0..if best_len > 0 { TIES } else { 0 } {
        let Some(tie) = neighbours.next_above(best_len - 1) else { break };
        (leftmost, rightmost) = (leftmost.min(tie.position), rightmost.max(tie.position));
    }
    let distance = |source: usize| source.abs_diff(position);
    if rightmost > position && distance(rightmost) > distance(best_source) {
        best_source = rightmost;
    }
    if distance(leftmost) > distance(best_source)
        && forest.valid_len(position, leftmost, best_len) == best_len
    {
        best_source = leftmost;
    }
    (best_source, best_len)
}
