//! Which matches the fast parsers leave out.
//!
//! Among digits or the bases of DNA, most short matches are chance, and cost more than their literals.
//! The longer the history, the more of them there are.

use crate::block::sequences::BIT;

/// The fast parsers take no shorter match.
pub(super) const MIN_LEN: usize = 4;
/// With dearer literals than this, nearly every match pays.
const CHEAP_LITERAL: u32 = 15 * BIT / 4;
/// The bits of a token and of a distance symbol.
const SYMBOL_BITS: u32 = 8;
/// About the bits of the longest distance that the tables give.
const MAX_DISTANCE_BITS: u32 = 22;

/// What a match has to be worth.
#[derive(Clone, Copy)]
pub(super) struct Worth {
    /// What a matched byte saves, in the unit of [`BIT`].
    saving: u32,
    /// A match this long needs no second look.
    pub sure_len: usize,
}

impl Worth {
    /// For literals of this mean price, if that is known.
    pub fn among(literal: Option<u32>) -> Self {
        let Some(literal) = literal.filter(|&price| price < CHEAP_LITERAL) else {
            return Self { saving: 8 * BIT, sure_len: MIN_LEN };
        };
        // Some of the bytes that a match leaves would go into a cheap repeat, and not into literals.
        let saving = literal.max(2 * BIT) * 5 / 8;
        Self { saving, sure_len: ((MAX_DISTANCE_BITS + SYMBOL_BITS) * BIT / saving) as usize }
    }

    /// For a match at a new `distance`.
    #[inline(always)]
    pub fn pays(self, len: usize, distance: usize) -> bool {
        len as u32 * self.saving >= (distance.ilog2() + SYMBOL_BITS) * BIT
    }
}
