//! Numbering byte strings in the order in which they first come.

use alloc::vec::Vec;

use twox_hash::XxHash3_64;

use super::{Memory, Span};
use crate::Error;
use crate::util::buffer::{allocated, grown, try_grow, try_hold};
use crate::util::cpu::{dispatch, rarely};

/// A string up to this length is its own key. Most are no longer than half of it.
const KEY_LEN: usize = 32;
const KEY_WORDS: usize = KEY_LEN / 8;
/// From place `KEY_LEN - n` on, this is the mask that keeps `n` bytes.
static MASKS: [u8; 2 * KEY_LEN] = {
    let mut masks = [0; 2 * KEY_LEN];
    masks.split_at_mut(KEY_LEN).0.copy_from_slice(&[u8::MAX; KEY_LEN]);
    masks
};
/// A search gives up after this many slots, so that strings made to collide cannot cost more. The string
/// then gets a second number, which does no harm.
const MAX_PROBES: usize = 24;
const FIRST_SLOTS: usize = 16;
/// With more slots, fewer searches take a second probe, which is a branch that cannot be predicted.
const SLOTS_PER_ENTRY: usize = 4;
/// The strings that get the same loop, by the longest of them.
const BATCH_LEN: usize = 256;

#[derive(Clone, Copy)]
struct Entry {
    /// The string, or for a longer one its hash.
    key: [u64; KEY_WORDS],
    /// Where a longer one is stored.
    bytes: Span,
}

/// The first `WORDS` words of `string`, which has no more, and then zeros.
#[inline(always)]
fn key<const WORDS: usize>(text: &[u8], string: Span) -> [u64; KEY_WORDS] {
    #[cold]
    fn near_end(string: &[u8]) -> [u8; KEY_LEN] {
        let mut padded = [0; KEY_LEN];
        padded[..string.len()].copy_from_slice(string);
        padded
    }
    let word = |bytes: &[u8], index: usize| u64::from_le_bytes(bytes.as_chunks().0[index]);
    let mask = &MASKS[KEY_LEN - string.len().min(KEY_LEN)..][..KEY_LEN];
    let masked = |bytes: &[u8]| {
        core::array::from_fn(
            |index| if index < WORDS { word(bytes, index) & word(mask, index) } else { 0 },
        )
    };
    match text.get(string.start()..string.start() + 8 * WORDS) {
        Some(wide) => masked(wide),
        None => masked(&near_end(string.of(text))),
    }
}

#[inline(always)]
fn are_same<const WORDS: usize>(one: &[u64; KEY_WORDS], other: &[u64; KEY_WORDS]) -> bool {
    (0..WORDS).fold(0, |all, index| all | (one[index] ^ other[index])) == 0
}

#[inline(always)]
fn hash([first, second, third, fourth]: [u64; KEY_WORDS]) -> usize {
    let one = first ^ third.rotate_left(29) ^ 0x9E37_79B9_7F4A_7C15;
    let other = second ^ fourth.rotate_left(29) ^ 0xBF58_476D_1CE4_E5B9;
    let product = u128::from(one) * u128::from(other);
    ((product as u64 ^ (product >> 64) as u64) >> 33) as usize
}

/// Whether all `strings` are the same. That is far quicker to tell than their numbers.
pub(super) fn are_equal(text: &[u8], strings: &[Span]) -> bool {
    let (&[first, .., last] | &[first @ last]) = strings else { return true };
    if first.of(text) != last.of(text) {
        return false;
    }
    dispatch!(cpu => move {
        let wide = |string: &Span| text.get(string.start()..string.start() + KEY_LEN)?.first_chunk();
        let model = wide(&first).filter(|_| first.len() <= KEY_LEN);
        for string in strings {
            let is_same = match (model, wide(string)) {
                (Some(model), Some(bytes)) => (string.len == first.len) & (cpu.equal_places(model, bytes).trailing_ones() >= first.len),
                _ => first.of(text) == string.of(text),
            };
            if !is_same {
                return false;
            }
        }
        true
    })
}

#[derive(Default)]
pub(super) struct Interner {
    /// The number of an entry plus 1, or 0. They are a power of two.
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

    /// The first eight bytes of the short string with that `number`.
    pub fn first_word(&self, number: usize) -> u64 {
        self.entries[number].key[0]
    }

    /// That of the strings from number `first` on.
    pub fn total_len(&self, first: usize) -> usize {
        self.entries[first..].iter().map(|entry| entry.bytes.len()).sum()
    }

    pub fn clear(&mut self) {
        self.slots.clear();
        self.entries.clear();
        self.stored.clear();
        self.shortage = None;
    }

    /// Clears it, and gives it the slots for `count` strings at once.
    pub fn cleared_for(&mut self, count: usize) -> &mut Self {
        self.clear();
        let outcome = self.rehash((SLOTS_PER_ENTRY * count).next_power_of_two());
        self.note(outcome);
        self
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
        if len == 0 {
            self.slots.clear();
        }
        for (index, entry) in self.entries.iter().enumerate().skip(len).filter(|_| len > 0) {
            replace_slot(&mut self.slots, hash(entry.key), index as u32 + 1, 0);
        }
        self.stored.truncate(self.entries.get(len).map_or(usize::MAX, |entry| entry.bytes.start()));
        self.entries.truncate(len);
    }

    /// The number of `string`, a part of `text`. A new one gets the number [`len`](Self::len).
    #[inline(always)]
    pub fn intern(&mut self, text: &[u8], string: Span) -> u32 {
        self.intern_guessing(text, string, u32::MAX)
    }

    /// The same, but a long string is first compared with number `guess`, which spares hashing it.
    #[inline(always)]
    pub fn intern_guessing(&mut self, text: &[u8], string: Span, guess: u32) -> u32 {
        if string.len() <= KEY_LEN {
            let key = key::<KEY_WORDS>(text, string);
            return self
                .find::<KEY_WORDS>(key, string.len, |_| true)
                .unwrap_or_else(|| self.add(key, string.of(text)));
        }
        let bytes = string.of(text);
        let is_it =
            |entry: &Entry| entry.bytes.len == string.len && entry.bytes.of(&self.stored) == bytes;
        if self.entries.get(guess as usize).is_some_and(is_it) {
            return guess;
        }
        let key = [XxHash3_64::oneshot(bytes), 0, 0, 0];
        self.find::<1>(key, string.len, is_it).unwrap_or_else(|| self.add(key, bytes))
    }

    /// Fills `ids` with the numbers of `strings`.
    pub fn intern_all(&mut self, text: &[u8], strings: &[Span], ids: &mut [u32]) {
        dispatch!(move for (strings, ids) in strings.chunks(BATCH_LEN).zip(ids.chunks_mut(BATCH_LEN)) {
            match Span::longest(strings).div_ceil(8) {
                ..=1 => self.intern_short::<1>(text, strings, ids),
                2 => self.intern_short::<2>(text, strings, ids),
                3..=KEY_WORDS => self.intern_short::<KEY_WORDS>(text, strings, ids),
                _ => {
                    let mut above = u32::MAX;
                    for (&string, id) in strings.iter().zip(ids) {
                        above = self.intern_guessing(text, string, above);
                        *id = above;
                    }
                }
            }
        });
    }

    /// The same for strings of up to `WORDS` words.
    #[inline(always)]
    fn intern_short<const WORDS: usize>(&mut self, text: &[u8], strings: &[Span], ids: &mut [u32]) {
        let (ids, mut done) = (&mut ids[..strings.len()], 0);
        loop {
            // Nothing changes within this loop, so the table stays in registers.
            let known = &*self;
            while let Some(&string) = strings.get(done)
                && let Some(number) =
                    known.find::<WORDS>(key::<WORDS>(text, string), string.len, |_| true)
            {
                (ids[done], done) = (number, done + 1);
            }
            let Some(&new) = strings.get(done) else { return };
            (ids[done], done) = (self.add(key::<WORDS>(text, new), new.of(text)), done + 1);
        }
    }

    /// The words of `key` beyond the first `WORDS` are zeros.
    #[inline(always)]
    fn find<const WORDS: usize>(
        &self,
        key: [u64; KEY_WORDS],
        len: u32,
        confirm: impl Fn(&Entry) -> bool,
    ) -> Option<u32> {
        let (mut probe, mask) = (hash(key), self.slots.len().wrapping_sub(1));
        let last = probe + MAX_PROBES;
        loop {
            let number = self.slots.get(probe & mask)?.wrapping_sub(1);
            let entry = self.entries.get(number as usize)?;
            if are_same::<WORDS>(&entry.key, &key) && entry.bytes.len == len && confirm(entry) {
                return Some(number);
            }
            rarely();
            probe += 1;
            if probe == last {
                return None;
            }
        }
    }

    #[inline(always)]
    fn add(&mut self, key: [u64; KEY_WORDS], string: &[u8]) -> u32 {
        let (number, start) = (self.entries.len(), self.stored.len() as u32);
        let has_room =
            number < self.entries.capacity() && SLOTS_PER_ENTRY * number < self.slots.len();
        if (!has_room || string.len() > KEY_LEN) && !self.make_room(string) {
            return 0;
        }
        self.entries.push(Entry { key, bytes: Span { start, len: string.len() as u32 } });
        replace_slot(&mut self.slots, hash(key), 0, number as u32 + 1);
        number as u32
    }

    /// Makes room for an entry, and stores its `string` if that is long. Says whether it could.
    #[inline(never)]
    fn make_room(&mut self, string: &[u8]) -> bool {
        let stored = if string.len() > KEY_LEN { string } else { &[] };
        let mut outcome =
            try_grow(&mut self.stored, stored.len()).and_then(|()| try_grow(&mut self.entries, 1));
        if SLOTS_PER_ENTRY * self.entries.len() >= self.slots.len() {
            outcome = outcome.and_then(|()| self.rehash(FIRST_SLOTS.max(4 * self.slots.len())));
        }
        let is_done = outcome.is_ok();
        self.stored.extend_from_slice(if is_done { stored } else { &[] });
        self.note(outcome);
        is_done
    }

    fn rehash(&mut self, slot_count: usize) -> Result<(), Error> {
        try_hold(&mut self.slots, slot_count)?;
        self.slots.clear();
        self.slots.resize(slot_count, 0);
        for (entry, number) in self.entries.iter().zip(1..) {
            replace_slot(&mut self.slots, hash(entry.key), 0, number);
        }
        Ok(())
    }

    fn note(&mut self, outcome: Result<(), Error>) {
        if let Err(Error::OutOfMemory { requested }) = outcome {
            self.shortage = Some(requested);
        }
    }
}

#[inline(always)]
fn replace_slot(slots: &mut [u32], hash: usize, old: u32, new: u32) {
    let mask = slots.len() - 1;
    if let Some(probe) = (hash..hash + MAX_PROBES).find(|probe| slots[probe & mask] == old) {
        slots[probe & mask] = new;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_string_has_one_number_whichever_loop_meets_it() {
        let text = [b'a'; 70];
        let strings: Vec<_> = (0..=70).map(|len| Span::new(70 - len, 70)).collect();
        let (mut interner, mut ids) = (Interner::default(), [0; 71]);
        for count in [9, 17, 33, 71, 9] {
            interner.intern_all(&text, &strings[..count], &mut ids);
            assert!(ids[..count].iter().zip(0..).all(|(&id, number)| id == number));
        }
        interner.truncate(40);
        assert_eq!(
            [Span::new(0, 39), Span::new(0, 60)].map(|string| interner.intern(&text, string)),
            [39, 40]
        );
        assert!(
            are_equal(&text, &[Span::new(0, 9), Span::new(61, 70)])
                && !are_equal(&text, &strings[..2])
        );
    }
}
