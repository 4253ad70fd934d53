//! A sparse table over a text of any length.
//!
//! A position is a *sample* if a small hash of the 16 bytes from it has a certain value. That
//! depends on the content alone, so a repeat has its samples where the original had them, and only
//! samples need to be entered and looked up. The hash is made of byte operations, so that vector
//! instructions test 32 positions at a time.

use alloc::vec::Vec;
use core::ops::Range;

use crate::Error;
use crate::util::buffer::{try_fill, try_hold};
use crate::util::cpu::{Cpu, prefetch};

/// Positions tested at a time, and the bytes that this takes.
const TESTED_POSITIONS: usize = 64;
const TESTED_BYTES: usize = TESTED_POSITIONS + HASHED_LEN;
const HASHED_LEN: usize = 16;
/// Samples are written down in groups of so many, and any surplus is overwritten later. A loop over
/// the exact number would end in a branch that is mostly predicted wrongly.
const NOTED_TOGETHER: usize = 4;
/// Samples that are gathered before they are used, so that their slots can be fetched meanwhile.
const MOST_GATHERED: usize = 256;

#[derive(Clone, Copy)]
pub(super) struct Sampler {
    /// One position in `2^gap_bits` is a sample; 8 at most.
    pub gap_bits: u32,
    /// The bytes from a sample that make its key: 16 or 32.
    pub key_len: usize,
}

#[derive(Clone, Copy, Default)]
pub(super) struct Sample {
    pub position: usize,
    pub key: u64,
}

impl Sampler {
    /// A bit for each sample among the first [`TESTED_POSITIONS`] positions.
    #[inline(always)]
    fn mask(self, window: &[u8; TESTED_BYTES]) -> u64 {
        let kept = !u8::MAX.unbounded_shr(self.gap_bits);
        let mut hashes = [0u8; TESTED_POSITIONS];
        for (index, hash) in hashes.iter_mut().enumerate() {
            let byte = |offset: usize| window[index + offset];
            let early = (byte(0).wrapping_mul(5) ^ byte(2)).wrapping_add(byte(5));
            let late = byte(9).wrapping_add(byte(9)).wrapping_sub(byte(12));
            *hash = ((early.wrapping_mul(3) ^ late).wrapping_mul(9)).wrapping_add(byte(15)) & kept;
        }
        // Runs of zeros hash to zero, and are no samples.
        Cpu::BASELINE.equal_mask_64(&hashes, 0xA7 & kept)
    }

    /// `bytes` start with a whole key.
    #[inline(always)]
    fn key(self, bytes: &[u8]) -> u64 {
        const FACTORS: [u64; 4] = [
            0x9E37_79B9_7F4A_7C15,
            0xBF58_476D_1CE4_E5B9,
            0x94D0_49BB_1331_11EB,
            0xD6E8_FEB8_6659_FD93,
        ];
        let term = |index: usize| {
            u64::from_le_bytes(bytes.as_chunks().0[index]).wrapping_mul(FACTORS[index])
        };
        match self.key_len {
            16 => term(0).wrapping_add(term(1)),
            _ => term(0).wrapping_add(term(1)).wrapping_add(term(2)).wrapping_add(term(3)),
        }
    }

    /// Moves on through `positions` of `text`, and returns the next of their samples whose keys lie
    /// within `text`.
    #[inline(always)]
    pub fn gather<'a>(
        self,
        text: &[u8],
        positions: &mut Range<usize>,
        batch: &'a mut SampleBatch,
    ) -> &'a [Sample] {
        // In a short period, every position may be a sample.
        let most = 2 + ((3 * TESTED_POSITIONS) >> self.gap_bits);
        let mut count = 0;
        let (mut start, end) = (positions.start, positions.end);
        while count < MOST_GATHERED && start < end {
            let (rest, mut padded) = (&text[start..], None);
            let window = rest.first_chunk().unwrap_or_else(|| {
                let padded = padded.insert([0; TESTED_BYTES]);
                padded[..rest.len()].copy_from_slice(rest);
                padded
            });
            let len = TESTED_POSITIONS.min(end - start);
            let mut mask = self.mask(window) & u64::MAX >> (TESTED_POSITIONS - len);
            let found = count + most.min(mask.count_ones() as usize);
            loop {
                for sample in &mut batch.0[count..][..NOTED_TOGETHER] {
                    sample.position = start + mask.trailing_zeros() as usize;
                    mask &= mask.wrapping_sub(1);
                }
                count += NOTED_TOGETHER;
                if count >= found {
                    break;
                }
            }
            (count, start) = (found, start + len);
        }
        positions.start = start;
        for sample in &mut batch.0[..count] {
            sample.key = self.key(&text[sample.position..]);
        }
        &batch.0[..count]
    }

    /// The positions from `start` on at which a whole key lies within `len` bytes.
    pub fn positions(self, start: usize, len: usize) -> Range<usize> {
        start..(len + 1).saturating_sub(self.key_len).max(start)
    }
}

const BATCH_LEN: usize = MOST_GATHERED + TESTED_POSITIONS;

pub(super) struct SampleBatch([Sample; BATCH_LEN]);

impl SampleBatch {
    #[inline(always)]
    pub fn new() -> Self {
        Self([Sample::default(); BATCH_LEN])
    }
}

/// The latest position for each key. The top bits of a key choose the slot, and the next ones are
/// kept as a tag, which rejects most false candidates without a look at the text.
///
/// ```text
/// entry   | tag | position: `position_bits` |
/// ```
#[derive(Default)]
pub(super) struct SampleTable {
    entries: Vec<u32>,
    position_bits: u32,
}

impl SampleTable {
    pub fn clear(&mut self) {
        self.entries.clear();
    }

    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// How many entries [`cover`](Self::cover) would go through for a text of `len` bytes.
    pub fn rehashed_len(&self, len: usize) -> usize {
        if len as u64 > 1 << self.position_bits { self.entries.len() } else { 0 }
    }

    /// Makes room for a text of `len` bytes, with a slot for every `2^gap_bits` of them while that
    /// takes little memory.
    pub fn cover(&mut self, len: usize, gap_bits: u32) -> Result<(), Error> {
        // Long segments are mostly repeats, which need no slots of their own.
        let slots = |position_bits: u32| {
            1 << (position_bits - gap_bits).min(23.max(position_bits.saturating_sub(6)))
        };
        let wanted = len.next_power_of_two().ilog2().max(gap_bits + 1);
        if self.entries.is_empty() {
            self.position_bits = wanted;
            return try_fill(&mut self.entries, slots(wanted), 0);
        }
        // Each tag gives up a bit, to leave room for a position that is one bit longer.
        while self.position_bits < wanted {
            let (len, mask) = (self.entries.len(), self.position_mask());
            self.position_bits += 1;
            if slots(self.position_bits) == len {
                self.entries.iter_mut().for_each(|entry| *entry &= !(mask + 1));
                continue;
            }
            // If the table doubles, that is its top bit, which moves into the index of its slot.
            try_hold(&mut self.entries, 2 * len)?;
            self.entries.resize(2 * len, 0);
            for slot in (0..len).rev() {
                let entry = self.entries[slot];
                let (moved, is_odd) = ((entry & !mask) << 1 | entry & mask, entry >> 31);
                self.entries[2 * slot..][..2]
                    .copy_from_slice(&[moved * (1 - is_odd), moved * is_odd]);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn position_mask(&self) -> u32 {
        !(u32::MAX << self.position_bits)
    }

    /// The slot of `key`, and its tag in place.
    #[inline(always)]
    fn locate(&self, key: u64) -> (usize, u32) {
        let bits = key >> (32 - self.entries.len().trailing_zeros());
        ((bits >> 32) as usize, bits as u32 & !self.position_mask())
    }

    #[inline(always)]
    pub fn prefetch(&self, key: u64) {
        prefetch(&self.entries, self.locate(key).0);
    }

    /// A position that may have `key`.
    #[inline(always)]
    pub fn get(&self, key: u64) -> Option<usize> {
        let (slot, tag) = self.locate(key);
        let position = self.entries[slot] ^ tag;
        (position <= self.position_mask()).then_some(position as usize)
    }

    #[inline(always)]
    pub fn set(&mut self, Sample { position, key }: Sample) {
        let (slot, tag) = self.locate(key);
        self.entries[slot] = tag | position as u32;
    }
}
