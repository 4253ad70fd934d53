//! Numbering byte strings in the order in which they first come.

use alloc::vec::Vec;

use twox_hash::XxHash3_64;

use super::{Memory, Span};
use crate::Error;
use crate::util::buffer::{allocated, grown, try_grow, try_hold};
use crate::util::cpu::{dispatch, rarely};

/// A string up to this length is its own key, and comparing it takes one wide vector.
const KEY_LEN: usize = 32;
/// From place `KEY_LEN - n` on, this is the mask that keeps `n` bytes.
static MASKS: [u8; 2 * KEY_LEN] = {
    let mut masks = [0; 2 * KEY_LEN];
    masks.split_at_mut(KEY_LEN).0.copy_from_slice(&[u8::MAX; KEY_LEN]);
    masks
};
/// A search gives up after so many slots, so that strings made to collide cannot cost more. The string
/// then gets a second number, which does no harm.
const MAX_PROBES: usize = 24;
const FIRST_SLOTS: usize = 16;

#[derive(Clone, Copy)]
struct Entry {
    /// The string, or for a longer one its hash.
    key: [u64; 4],
    /// Where a longer one is stored.
    bytes: Span,
}

impl Entry {
    #[inline(always)]
    fn of(text: &[u8], string: Span) -> Self {
        let words = |bytes: &[u8]| -> [u64; 4] {
            core::array::from_fn(|word| u64::from_le_bytes(bytes.as_chunks().0[word]))
        };
        let key = match text.get(string.start()..string.start() + KEY_LEN) {
            _ if string.len() > KEY_LEN => [XxHash3_64::oneshot(string.of(text)), 0, 0, 0],
            Some(wide) => {
                let (wide, mask) =
                    (words(wide), words(&MASKS[KEY_LEN - string.len()..][..KEY_LEN]));
                core::array::from_fn(|word| wide[word] & mask[word])
            }
            None => {
                rarely();
                let mut padded = [0; KEY_LEN];
                padded[..string.len()].copy_from_slice(string.of(text));
                words(&padded)
            }
        };
        Self { key, bytes: string }
    }

    #[inline(always)]
    fn hash(&self) -> usize {
        let [first, second, third, fourth] = self.key;
        let (one, other) = (
            first ^ third.rotate_left(29) ^ 0x9E37_79B9_7F4A_7C15,
            second ^ fourth.rotate_left(29) ^ 0xBF58_476D_1CE4_E5B9,
        );
        let product = u128::from(one) * u128::from(other);
        ((product as u64 ^ (product >> 64) as u64) >> 24) as u32 as usize >> 1
    }
}

#[derive(Default)]
pub(super) struct Interner {
    /// The number of an entry plus 1, or 0. They are a power of two, and at most a quarter are used.
    slots: Vec<u32>,
    entries: Vec<Entry>,
    stored: Vec<u8>,
    /// The memory that could not be had for a string. That got the number 0, so the numbers are void.
    shortage: Option<u64>,
}

impl Interner {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn clear(&mut self) {
        self.slots.clear();
        self.entries.clear();
        self.stored.clear();
        self.shortage = None;
    }

    /// An upper bound on what it needs, and what it has allocated if that is more for an earlier use.
    pub fn memory(&self) -> Memory {
        let Self { slots, entries, stored, .. } = self;
        Memory {
            needed: size_of_val(&slots[..]) + grown(size_of_val(&entries[..]) + stored.len()),
            held: allocated(slots) + allocated(entries) + allocated(stored),
        }
    }

    /// Whether every string so far has got its number. The hot loops do not ask after each.
    pub fn check(&self) -> Result<(), Error> {
        self.shortage.map_or(Ok(()), |requested| Err(Error::OutOfMemory { requested }))
    }

    /// Forgets the strings from number `len` on.
    pub fn truncate(&mut self, len: usize) {
        while self.entries.len() > len {
            let number = self.entries.len() as u32;
            let Some(entry) = self.entries.pop() else { return };
            self.replace_slot(entry.hash(), number, 0);
            self.stored.truncate(entry.bytes.start());
        }
    }

    /// The number of `string`, a part of `text`. A new one gets the number [`len`](Self::len).
    #[inline(always)]
    pub fn intern(&mut self, text: &[u8], string: Span) -> u32 {
        let wanted = Entry::of(text, string);
        self.find(&wanted, text).unwrap_or_else(|| self.add(wanted, string.of(text)))
    }

    /// Fills `ids` with the numbers of `strings`.
    pub fn intern_all(&mut self, text: &[u8], mut strings: &[Span], mut ids: &mut [u64]) {
        dispatch!(move loop {
            // Nothing changes within this loop, so the table stays in registers.
            let (known, mut count) = (&*self, 0);
            for (&string, id) in strings.iter().zip(&mut *ids) {
                let Some(number) = known.find(&Entry::of(text, string), text) else { break };
                (*id, count) = (number.into(), count + 1);
            }
            let Some(&new) = strings.get(count) else { return };
            ids[count] = self.add(Entry::of(text, new), new.of(text)).into();
            (strings, ids) = (&strings[count + 1..], &mut ids[count + 1..]);
        });
    }

    /// `wanted` lies in `text`.
    #[inline(always)]
    fn find(&self, wanted: &Entry, text: &[u8]) -> Option<u32> {
        let (mut probe, mask) = (wanted.hash(), self.slots.len().wrapping_sub(1));
        let last = probe + MAX_PROBES;
        loop {
            let number = self.slots.get(probe & mask)?.wrapping_sub(1);
            let entry = self.entries.get(number as usize)?;
            let difference =
                entry.key.iter().zip(&wanted.key).fold(0, |all, (one, other)| all | (one ^ other));
            if difference == 0
                && entry.bytes.len == wanted.bytes.len
                && (wanted.bytes.len() <= KEY_LEN
                    || entry.bytes.of(&self.stored) == wanted.bytes.of(text))
            {
                return Some(number);
            }
            rarely();
            probe += 1;
            if probe == last {
                return None;
            }
        }
    }

    #[inline(never)]
    fn add(&mut self, mut entry: Entry, string: &[u8]) -> u32 {
        let stored = if string.len() > KEY_LEN { string } else { &[] };
        let is_crowded = 4 * (self.entries.len() + 1) > self.slots.len();
        let slot_count = if is_crowded { FIRST_SLOTS.max(4 * self.slots.len()) } else { 0 };
        let reserved = try_grow(&mut self.stored, stored.len())
            .and_then(|()| try_grow(&mut self.entries, 1))
            .and_then(|()| try_hold(&mut self.slots, slot_count));
        if let Err(Error::OutOfMemory { requested }) = reserved {
            self.shortage = Some(requested);
            return 0;
        }
        entry.bytes.start = self.stored.len() as u32;
        self.stored.extend_from_slice(stored);
        self.entries.push(entry);
        let mut first = self.entries.len() - 1;
        if is_crowded {
            self.slots.clear();
            self.slots.resize(slot_count, 0);
            first = 0;
        }
        for number in first..self.entries.len() {
            self.replace_slot(self.entries[number].hash(), 0, number as u32 + 1);
        }
        self.entries.len() as u32 - 1
    }

    #[inline]
    fn replace_slot(&mut self, hash: usize, old: u32, new: u32) {
        let mask = self.slots.len() - 1;
        if let Some(probe) = (hash..hash + MAX_PROBES).find(|probe| self.slots[probe & mask] == old)
        {
            self.slots[probe & mask] = new;
        }
    }
}
