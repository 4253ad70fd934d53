//! Which matches the fast parsers leave out.
//!
//! Among digits or the bases of DNA, most short matches are chance, and cost more than their literals.
//! The longer the history, the more of them there are. So the parsers stop now and then, and see what
//! their last literals cost.

use crate::codec::sequences::{BIT, Sequence};
use crate::util::cpu::dispatch;
use crate::util::histogram::Histogram;

/// The fast parsers take no shorter match.
pub(crate) const MIN_TAKEN_LEN: usize = 4;
/// The bytes of a block that are parsed before its literals are first priced.
pub(crate) const UNJUDGED_LEN: usize = 8 << 10;
/// The bytes after which the literals are priced again. Leaving matches out by mistake costs more than
/// taking them, so a raised minimum is reviewed sooner.
const USUAL_REVIEW: usize = 64 << 10;
const RAISED_REVIEW: usize = 4 << 10;
/// With dearer literals than this, nearly every match pays.
const CHEAP_LITERAL: u32 = 15 * BIT / 4;
/// The bits of a sequence beside those of its distance. Among many literals, its run is long and dear.
const SEQUENCE_BITS: u32 = 12;
/// About the longest distance that the tables give.
const TABLE_REACH: usize = 4 << 20;
/// So many literals are looked at, in twice as many sequences at most. Fewer than the second number
/// tell nothing.
const JUDGED: usize = 256;
const FEWEST_JUDGED: usize = 24;

/// How long a match has to be, for its distance, to cost less than its literals.
#[derive(Clone, Copy)]
pub(crate) struct MinMatch {
    /// What a matched byte saves, in the unit of [`BIT`].
    saving: u32,
    /// A match this long pays at any distance.
    pub sure_len: usize,
    /// The bytes for which this holds.
    pub lasts: usize,
}

impl MinMatch {
    pub const ANY: Self = Self { saving: 8 * BIT, sure_len: MIN_TAKEN_LEN, lasts: USUAL_REVIEW };

    /// Judges by the last literals of `text`, which ends with `sequences` and so many `trailing` ones.
    /// `None` if those are too few.
    pub fn after(text: &[u8], sequences: &[Sequence], trailing: usize) -> Option<Self> {
        let (mut seen, mut count, mut end) = (Histogram::EMPTY, 0, text.len());
        let earlier = sequences.iter().rev().map(|one| (one.run as usize, one.len as usize));
        for (run, len) in [(trailing, 0)].into_iter().chain(earlier).take(2 * JUDGED) {
            let counted = run.min(JUDGED - count);
            end -= len;
            seen.count(&text[end - counted..end]);
            (count, end) = (count + counted, end - run);
            if count == JUDGED {
                break;
            }
        }
        (count >= FEWEST_JUDGED).then(|| dispatch!(Self::among(&seen)))
    }

    #[inline(always)]
    fn among(literals: &Histogram) -> Self {
        let price = (literals.source_entropy() as u32 * BIT / literals.total()).max(2 * BIT);
        if price >= CHEAP_LITERAL {
            return Self::ANY;
        }
        let sure_len = (match_price(TABLE_REACH) / price) as usize;
        Self { saving: price, sure_len, lasts: RAISED_REVIEW }
    }

    /// Whether matches would be left out if the first bytes of `text` were the literals.
    pub fn is_raised_in(text: &[u8]) -> bool {
        Self::among(&Histogram::of(&text[..text.len().min(UNJUDGED_LEN)])).sure_len > MIN_TAKEN_LEN
    }

    /// For a match at a new `distance`.
    #[inline(always)]
    pub fn pays(self, len: usize, distance: usize) -> bool {
        len as u32 * self.saving >= match_price(distance)
    }
}

#[inline(always)]
fn match_price(distance: usize) -> u32 {
    (SEQUENCE_BITS + distance.ilog2()) * BIT
}
