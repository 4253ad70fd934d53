//! Finding repeats in text that short keys say nothing about, such as a few words in random order.
//!
//! There the samples of `sampled` are missing, or each has been seen all over the text. So where for a
//! while no sample is new and no match is long, a *probe* looks with a longer context. It first tries
//! the distances around that of the last long match, since an edit moves the rest only a little. Then it
//! does as rsync does: the history is indexed in aligned blocks, and the probe hashes a block's length
//! from each of as many positions. Other data is never probed, and so never indexed.

use super::history::MatchHistory;
use super::long_range::LongMatch;
use super::sampled::{Sample, SampleTable};
use crate::Error;

/// The contexts, in bytes. The first tells places apart down to a bit in 12 bytes, and the second in 100.
pub(super) const CONTEXT_LENS: [usize; 2] = [256, 2048];
// The following are multiples of the context.
/// A match this long is no chance, and is worth continuing.
pub(super) const TRUSTED: usize = 4;
/// How far an edit may shift such a match for a probe to try it.
const LARGEST_SHIFT: usize = 4;
/// The pause between probes that find nothing doubles up to this, at which they cost 0.1 ns a byte.
pub(super) const LONGEST_PAUSE: usize = 64;
/// A probe compares no more blocks than this, so that its time is bounded.
const MOST_COMPARED: usize = 8;

const FACTOR: u64 = 0x9E37_79B9_7F4A_7C15;

/// The hash is a polynomial over words, so that it can roll.
#[inline(always)]
fn extended(hash: u64, word: u64) -> u64 {
    hash.wrapping_add(word).wrapping_mul(FACTOR)
}

fn hash(bytes: &[u8]) -> u64 {
    bytes.as_chunks().0.iter().map(|&word| u64::from_le_bytes(word)).fold(0, extended)
}

/// A table uses a key's high bits, on which those of each word have too little effect.
fn key(hash: u64) -> u64 {
    (hash ^ hash >> 32).wrapping_mul(FACTOR)
}

fn word(bytes: &[u8], at: usize) -> u64 {
    bytes[at..].first_chunk().map_or(0, |&word| u64::from_le_bytes(word))
}

/// The aligned blocks of a text, by their hashes.
#[derive(Default)]
pub(crate) struct BlockIndex {
    tables: [SampleTable; CONTEXT_LENS.len()],
    entered: usize,
}

impl BlockIndex {
    /// An upper bound on its memory for a text of `len` bytes.
    pub fn memory(len: u64) -> u64 {
        len / 7
    }

    pub fn of(text: &[u8]) -> Result<Self, Error> {
        let mut index = Self::default();
        index.enter(text).map(|()| index)
    }

    pub fn clear(&mut self) {
        self.tables.iter_mut().for_each(SampleTable::clear);
        self.entered = 0;
    }

    /// Enters the long blocks that `text` has gained, and the short ones in them.
    pub fn enter(&mut self, text: &[u8]) -> Result<(), Error> {
        const SHORT: usize = CONTEXT_LENS[0];
        const LONG: usize = CONTEXT_LENS[1];
        let [short, long] = &mut self.tables;
        // Four slots for each block. With two, a probe misses a third of the blocks for being overwritten.
        short.cover(text.len(), SHORT.ilog2() - 2)?;
        long.cover(text.len(), LONG.ilog2() - 2)?;
        for block in text[self.entered..].as_chunks::<LONG>().0 {
            // Side by side, the multiplications do not wait for each other.
            let (words, mut hashes) = (block.as_chunks().0, [0; LONG / SHORT]);
            for index in 0..SHORT / 8 {
                for (part, hash) in hashes.iter_mut().enumerate() {
                    *hash = extended(*hash, u64::from_le_bytes(words[part * (SHORT / 8) + index]));
                }
            }
            let mut whole = 0_u64;
            for (position, hash) in (self.entered..).step_by(SHORT).zip(hashes) {
                short.set(Sample { position, key: key(hash) });
                whole =
                    whole.wrapping_mul(FACTOR.wrapping_pow(SHORT as u32 / 8)).wrapping_add(hash);
            }
            long.set(Sample { position: self.entered, key: key(whole) });
            self.entered += LONG;
        }
        Ok(())
    }
}

/// When to probe with one context, and where to look first.
#[derive(Clone, Copy)]
pub(super) struct Prober {
    pub scale: usize,
    /// The position of the next probe at the earliest.
    pub due: usize,
    pause: usize,
    /// The distance of a match that starts at `due`. It waits, so that the samples before it are not lost.
    pub deferred: Option<usize>,
    /// The last trusted match, or for a patch at first the start of the old file.
    alignment: Option<LongMatch>,
    /// Whether a look-up has found several blocks, so that its context may be too short.
    pub is_ambiguous: bool,
}

impl Prober {
    pub fn new(scale: usize) -> Self {
        Self { scale, due: 0, pause: 0, deferred: None, alignment: None, is_ambiguous: false }
    }

    pub fn context_len(&self) -> usize {
        CONTEXT_LENS[self.scale]
    }

    /// The position of the next probe, if none is to be made before `quiet_until`.
    #[inline(always)]
    pub fn next_position(&self, quiet_until: usize) -> usize {
        if self.deferred.is_some() { self.due } else { self.due.max(quiet_until) }
    }

    pub fn defer(&mut self, found: LongMatch) {
        (self.due, self.deferred) = (found.start, Some(found.distance));
    }

    /// Starts at `position` as if a match with that `distance` had ended there.
    pub fn align(&mut self, position: usize, distance: usize) {
        self.alignment = Some(LongMatch { start: position, end: position, distance });
        (self.due, self.pause, self.deferred) = (position + self.context_len(), 0, None);
    }

    /// Makes the next probe one context after `position`.
    pub fn put_off(&mut self, position: usize) {
        self.due = position + self.context_len();
    }

    /// Takes note of a match, and says whether it is trusted. Probes start afresh only after one that
    /// they may be needed for, since other text has such matches all the time.
    #[inline(always)]
    pub fn note(&mut self, found: &LongMatch, is_needed: bool) -> bool {
        let is_trusted = found.len() >= TRUSTED * self.context_len();
        if is_trusted {
            let (due, pause) = (self.due, self.pause);
            self.align(found.end, found.distance);
            if !is_needed {
                (self.due, self.pause) = (due.max(self.due), pause);
            }
        }
        is_trusted
    }

    /// Whether this many probes in a row have found nothing, the one under way included.
    pub fn has_failed(&self, count: u32) -> bool {
        self.pause >= self.context_len() << (count - 1)
    }

    /// Sets the time of the probe after the one at `position`, in a step that ends at `step_end`.
    pub fn back_off(&mut self, position: usize, step_end: usize) {
        let len = self.context_len();
        self.pause = (2 * self.pause).clamp(len, LONGEST_PAUSE * len);
        self.due = position + self.pause;
        // A match cannot reach back into the step before, so each step gets a probe near its end.
        let last_chance = step_end.saturating_sub(TRUSTED * len);
        if position + len < last_chance {
            self.due = self.due.min(last_chance);
        }
    }

    /// The distance near the old alignment that gives the longest match at `position`.
    pub fn shifted(
        &self,
        history: MatchHistory<'_>,
        position: usize,
        reach: usize,
    ) -> Option<usize> {
        let (old, most) = (self.alignment?, LARGEST_SHIFT * self.context_len());
        if position > old.end + 2 * most {
            return None;
        }
        // The comparisons are cut short, since in a short period each would reach the end.
        let near = history.up_to(history.data.len().min(position + TRUSTED * self.context_len()));
        let wanted = near.data[position..].first_chunk::<8>()?;
        let farthest =
            reach.min(old.distance + most).min(history.distance_to_dictionary(position, 0));
        let sources = history.around_source(position, farthest).1.windows(8);
        let shifts = sources.zip((1..=farthest).rev()).take(2 * most);
        let rank = |&distance: &usize| {
            (near.match_len(position, distance), !distance.abs_diff(old.distance))
        };
        shifts
            .filter(|&(source, _)| source == wanted)
            .map(|(_, distance)| distance)
            .max_by_key(rank)
    }

    /// The longest match of a block in the `own` index or the `old` one, which starts within a context
    /// from `position`. The text has two contexts from there on.
    pub fn look_up(
        &mut self,
        history: MatchHistory<'_>,
        position: usize,
        (own, old): (&BlockIndex, Option<&BlockIndex>),
        reach: usize,
    ) -> Option<LongMatch> {
        let (len, text) = (self.context_len(), history.data);
        let (own, old) = (&own.tables[self.scale], old.map(|old| &old.tables[self.scale]));
        let oldest_factor = FACTOR.wrapping_pow(len as u32 / 8);
        let mut hashes: [u64; 8] =
            core::array::from_fn(|phase| hash(&text[position + phase..][..len]));
        let (mut best, mut compared) = (None::<LongMatch>, 0);
        for start in position..position + len {
            let rolling = &mut hashes[(start - position) % 8];
            let key = key(*rolling);
            let kept = rolling.wrapping_sub(word(text, start).wrapping_mul(oldest_factor));
            *rolling = extended(kept, word(text, start + len));
            for distance in
                history.distances(start, own.get(key), old.and_then(|old| old.get(key)), reach)
            {
                let Some(distance) = distance else { continue };
                let found =
                    LongMatch { start, end: start + history.match_len(start, distance), distance };
                if found.len() >= len {
                    best = best.filter(|best| best.len() >= found.len()).or(Some(found));
                    compared += 1;
                }
            }
            if compared >= MOST_COMPARED {
                break;
            }
        }
        self.is_ambiguous |= compared > 1;
        best
    }
}
