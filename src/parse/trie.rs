//! The dictionary of LZ78 and LZW: a trie of phrases, in a hash table.
//!
//! An edge is filed under a hash of its whole phrase rather than of its parent's number. The slots
//! along a walk then follow from the input alone, and their cache misses overlap.

use alloc::vec::Vec;

use crate::Error;
use crate::util::buffer::try_hold;

const FIRST_SLOTS: usize = 256;

#[derive(Clone, Copy, Default)]
struct Edge {
    /// Under one parent, different bytes give different hashes, so the byte need not be kept.
    hash: u32,
    parent: u32,
    /// 0 in an empty slot.
    child: u32,
}

/// A phrase in the trie.
#[derive(Clone, Copy, Default)]
pub(crate) struct Node {
    pub number: u32,
    hash: u32,
}

impl Node {
    /// The empty phrase of LZ78.
    pub const ROOT: Self = Self { number: 0, hash: 0 };

    /// A phrase of one byte that is known from the start under the number of that byte, as in LZW.
    #[inline(always)]
    pub fn byte(byte: u8) -> Self {
        Self { number: byte.into(), hash: Self::ROOT.hash_with(byte) }
    }

    #[inline(always)]
    fn hash_with(self, byte: u8) -> u32 {
        (self.hash.rotate_left(5) ^ (u32::from(byte) + 1)).wrapping_mul(0x9E37_79B1)
    }
}

/// The edge at which a walk ended because it is not there.
#[derive(Clone, Copy)]
pub(crate) struct Missing {
    /// The index of its byte in the input.
    pub index: usize,
    slot: usize,
    hash: u32,
}

#[derive(Default)]
pub(crate) struct Trie {
    /// A power of two of them, at most half in use; or none yet.
    slots: Vec<Edge>,
    /// The table before it last grew, kept for its memory.
    former: Vec<Edge>,
    len: usize,
}

impl Trie {
    /// Forgets all phrases. The table stays as large as they made it, but no larger.
    pub fn clear(&mut self) {
        self.slots.clear();
        self.slots.resize((2 * self.len).next_power_of_two().max(FIRST_SLOTS), Edge::default());
        self.len = 0;
    }

    /// Gets the memory for `phrases` phrases in all.
    pub fn reserve(&mut self, phrases: usize) -> Result<(), Error> {
        try_hold(&mut self.slots, (2 * phrases).next_power_of_two())?;
        try_hold(&mut self.former, phrases.next_power_of_two() / 2 + 1)
    }

    /// Moves `node` down along `input`, until an edge is missing or the input ends.
    #[inline(always)]
    pub fn walk(&mut self, node: &mut Node, input: &[u8]) -> Option<Missing> {
        if self.slots.is_empty() {
            self.clear();
        }
        let (slots, shift) = (&self.slots[..], 32 - self.slots.len().ilog2());
        for (index, &byte) in input.iter().enumerate() {
            let hash = node.hash_with(byte);
            let mut slot = (hash >> shift) as usize;
            loop {
                let edge = slots[slot & (slots.len() - 1)];
                if edge.child == 0 {
                    return Some(Missing { index, slot: slot & (slots.len() - 1), hash });
                }
                if edge.hash == hash && edge.parent == node.number {
                    *node = Node { number: edge.child, hash };
                    break;
                }
                slot += 1;
            }
        }
        None
    }

    /// Adds the edge that the last walk, which stopped at `parent`, missed. `number` is not 0.
    #[inline(always)]
    pub fn add(&mut self, parent: Node, missing: Missing, number: u32) {
        self.slots[missing.slot] =
            Edge { hash: missing.hash, parent: parent.number, child: number };
        self.len += 1;
        if 2 * self.len > self.slots.len() {
            self.grow();
        }
    }

    #[cold]
    fn grow(&mut self) {
        let len = 2 * self.slots.len();
        self.former.clear();
        self.former.extend(self.slots.iter().filter(|edge| edge.child != 0));
        self.slots.clear();
        self.slots.resize(len, Edge::default());
        for &edge in &self.former {
            let mut slot = (edge.hash >> (32 - len.ilog2())) as usize;
            while self.slots[slot].child != 0 {
                slot = (slot + 1) & (len - 1);
            }
            self.slots[slot] = edge;
        }
    }
}
