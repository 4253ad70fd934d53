//! Choosing the pieces of some samples that cover most of what they share.
//!
//! A piece is worth the number of other samples that have each of its short strings, which count
//! only until a chosen piece holds them. This follows Liao, Petri, Moffat and Wirth, "Effective
//! Construction of Relative Lempel-Ziv Dictionaries" (2016), with a greedy choice over all pieces.

use alloc::collections::BinaryHeap;
use alloc::vec::Vec;
use core::ops::Range;

use crate::Error;
use crate::util::buffer::{try_fill, try_hold};

/// The length of the strings that are counted.
pub(super) const GRAM: usize = 8;
/// Samples beyond this many times the dictionary's size, or these many bytes, teach little more.
const MAX_RATIO: usize = 64;
const MAX_USED_LEN: usize = 32 << 20;
/// Each piece gets so many further looks on average, spread over the choices.
const LOOKS_PER_PIECE: u64 = 2;
/// Looks at so many bytes come on top, which is all that a few thousand samples need.
const FREE_LOOKS_LEN: u64 = 16 << 20;
/// Of a longer sample, only the start is taken. A message has its own history after that.
const MAX_SAMPLE_LEN: usize = 128 << 10;

pub(super) struct Corpus {
    bytes: Vec<u8>,
    /// Where each sample starts in `bytes`, and where the last ends.
    bounds: Vec<usize>,
    /// The slot of the string at each position. Slot 0 is for those that leave their sample.
    slots: Vec<u32>,
    /// For each slot, how many samples beyond the first have its string.
    worth: Vec<u32>,
}

impl Corpus {
    pub fn new(samples: &[&[u8]], dictionary_len: usize) -> Result<Self, Error> {
        let starts = || samples.iter().map(|sample| &sample[..sample.len().min(MAX_SAMPLE_LEN)]);
        let total: u64 = starts().map(|sample| sample.len() as u64).sum();
        let wanted = dictionary_len.saturating_mul(MAX_RATIO).clamp(1 << 20, MAX_USED_LEN);
        let (mut bytes, mut bounds, mut seen) = (Vec::new(), alloc::vec![0], 0);
        try_hold(&mut bytes, total.min((wanted + MAX_SAMPLE_LEN) as u64) as usize)?;
        for sample in starts() {
            if bytes.len() as u128 * u128::from(total) <= u128::from(seen) * wanted as u128 {
                bytes.extend_from_slice(sample);
                bounds.push(bytes.len());
            }
            seen += sample.len() as u64;
        }

        let bits = bytes.len().max(1 << 12).ilog2().min(22);
        let (mut slots, mut worth, mut last_sample) = (Vec::new(), Vec::new(), Vec::new());
        try_fill(&mut slots, bytes.len(), 0)?;
        try_fill(&mut worth, 1 << bits, 0)?;
        try_fill(&mut last_sample, 1 << bits, 0)?;
        for (number, sample) in (1u32..).zip(bounds.windows(2)) {
            for (gram, slot) in
                bytes[sample[0]..sample[1]].windows(GRAM).zip(&mut slots[sample[0]..])
            {
                let word = u64::from_le_bytes(gram.try_into().expect("a gram is a word"));
                *slot = (word.wrapping_mul(0x9E37_79B1_85EB_CA87) >> (64 - bits)) as u32;
                let last = core::mem::replace(&mut last_sample[*slot as usize], number);
                worth[*slot as usize] += u32::from(last != 0 && last != number);
            }
        }
        worth[0] = 0;
        Ok(Self { bytes, bounds, slots, worth })
    }

    /// At most `len` bytes in pieces of up to `piece_len`, the most useful last.
    pub fn cover(&self, piece_len: usize, len: usize) -> Vec<u8> {
        let (mut worth, mut scratch) = (self.worth.clone(), Vec::new());
        let mut candidates: BinaryHeap<_> = self
            .pieces(piece_len)
            .map(|piece| (self.density(&piece, &mut worth, &mut scratch), piece.start, piece.end))
            .collect();
        let (mut chosen, mut room) = (Vec::new(), len);
        // Where all pieces are alike, each choice outdates them all. So second looks are rationed, and
        // once they run out the best one since the last choice is taken.
        let (count, mut best) = (candidates.len() as u64, (0, 0, 0));
        let mut looks = count + FREE_LOOKS_LEN / piece_len as u64;
        while let Some((_, start, end)) =
            candidates.pop().filter(|&(bound, ..)| bound > 0 && room >= GRAM)
        {
            // Worth only falls, so a piece that still leads after a new look is the best.
            let density = self.density(&(start..end), &mut worth, &mut scratch);
            let leads = candidates.peek().is_none_or(|&(next, ..)| density + density / 16 >= next);
            candidates.push((density, start, end));
            (best, looks) = (best.max((density, start, end)), looks.saturating_sub(1));
            if best.0 == 0 || (!leads && looks > 0) {
                continue;
            }
            let (_, start, end) = core::mem::take(&mut best);
            looks += 1 + LOOKS_PER_PIECE * count * (end - start) as u64 / len as u64;
            let end = end.min(start + room);
            self.grams(&(start..end)).iter().for_each(|&slot| worth[slot as usize] = 0);
            room -= end - start;
            chosen.push(&self.bytes[start..end]);
        }
        chosen.reverse();
        chosen.concat()
    }

    /// Whole samples where they fit, and otherwise windows that overlap by half.
    fn pieces(&self, piece_len: usize) -> impl Iterator<Item = Range<usize>> {
        self.bounds.windows(2).filter(|sample| sample[1] - sample[0] >= GRAM).flat_map(
            move |sample| {
                let (first, end) = (sample[0], sample[1]);
                let last = end.saturating_sub(piece_len).max(first);
                let starts = (first..last).step_by(piece_len / 2).chain([last]);
                starts.map(move |start| start..end.min(start + piece_len))
            },
        )
    }

    fn grams(&self, piece: &Range<usize>) -> &[u32] {
        &self.slots[piece.start..piece.end + 1 - GRAM]
    }

    /// The worth of `piece` for each of its bytes, in 256ths. `worth` is left as it was.
    fn density(&self, piece: &Range<usize>, worth: &mut [u32], taken: &mut Vec<u32>) -> u64 {
        // Taking each value out for the moment makes a string count once.
        taken.clear();
        taken.extend(
            self.grams(piece).iter().map(|&slot| core::mem::take(&mut worth[slot as usize])),
        );
        self.grams(piece)
            .iter()
            .zip(&*taken)
            .for_each(|(&slot, value)| worth[slot as usize] += value);
        256 * taken.iter().map(|&value| u64::from(value)).sum::<u64>() / piece.len() as u64
    }
}
