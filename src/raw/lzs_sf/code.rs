//! Decoding the prefix code of Palmas and Halabi's format.
//!
//! The frame's decoder cannot serve here. This code may be incomplete and up to 48 bits long, it fills
//! bytes from their highest bit, and all its symbols lie in one bit stream.

use alloc::vec::Vec;

use crate::Damage;
use crate::util::bits::load_padded;
use crate::util::buffer::Buffer;
use crate::util::cpu::dispatch;

/// The longest code that is read. The original writes wrong ones from 32 bits on.
const LONGEST_CODE: usize = 48;
/// Codes up to this length are found with one look-up.
const QUICK_BITS: usize = 12;
/// Quick codes that one 64-bit load is sure to hold.
const CODES_PER_LOAD: usize = 4;
/// The parts of the input that are decoded side by side, and the symbols that each gives at a time.
const PARTS: usize = 6;
const PART_SYMBOLS: usize = 1024;

#[derive(Default)]
pub(super) struct LongCode {
    lengths: Vec<u8>,
    /// Each symbol in canonical order: its code from the top of a word down, its length, itself.
    entries: Vec<(u64, u8, u8)>,
    /// For each run of [`QUICK_BITS`] bits, the symbol and the length of the code that it starts
    /// with; a length of 0 if it takes more bits to tell.
    quick: Vec<(u8, u8)>,
}

impl LongCode {
    pub fn load(&mut self, lengths: &[u8]) -> Result<(), Damage> {
        self.lengths.clear();
        self.lengths.extend_from_slice(lengths);
        self.entries.clear();
        self.entries.extend(
            lengths
                .iter()
                .zip(0..=255)
                .filter(|&(&len, _)| len > 0)
                .map(|(&len, symbol)| (0, len, symbol)),
        );
        self.entries.sort_unstable();
        let mut next = Some(0u64);
        for (code, len, _) in &mut self.entries {
            *code = next.filter(|_| usize::from(*len) <= LONGEST_CODE).ok_or(Damage::CodeTable)?;
            next = code.checked_add(1 << (64 - *len));
        }
        if self.entries.is_empty() {
            return Err(Damage::CodeTable);
        }
        self.quick.clear();
        for &(_, len, symbol) in
            self.entries.iter().filter(|entry| usize::from(entry.1) <= QUICK_BITS)
        {
            self.quick
                .extend(core::iter::repeat_n((symbol, len), 1 << (QUICK_BITS - usize::from(len))));
        }
        self.quick.resize(1 << QUICK_BITS, (0, 0));
        Ok(())
    }

    /// The symbol that `bits` start with and the length of its code; `None` in the unused part of
    /// the code.
    #[inline]
    fn find(&self, bits: u64) -> Option<(u8, u32)> {
        if let (symbol, len @ 1..) = self.quick[(bits >> (64 - QUICK_BITS)) as usize] {
            return Some((symbol, len.into()));
        }
        let last_not_above = self.entries.partition_point(|entry| entry.0 <= bits) - 1;
        let (code, len, symbol) = self.entries[last_not_above];
        ((code ^ bits) >> (64 - len) == 0).then_some((symbol, len.into()))
    }

    /// The bits that `symbols` take.
    pub fn len_of(&self, symbols: &[u8]) -> usize {
        symbols.iter().map(|&symbol| usize::from(self.lengths[usize::from(symbol)])).sum()
    }

    /// Appends the symbols that lie whole in `bytes` from the bit `position` on, and moves that past them.
    pub fn decode(
        &self,
        bytes: &[u8],
        position: &mut usize,
        out: &mut Buffer,
    ) -> Result<(), Damage> {
        if let Some(quick) =
            self.quick.first_chunk().filter(|quick| quick[(1 << QUICK_BITS) - 1].1 > 0)
        {
            while self.decode_parts(quick, bytes, position, out) {}
        }
        loop {
            // Zeros stand in for missing bits. They lead to the lowest code that may follow.
            let bits = peek(bytes, *position);
            match self.find(bits) {
                Some((_, width)) if *position + width as usize > 8 * bytes.len() => return Ok(()),
                Some((symbol, width)) => {
                    out.extend(&[symbol]);
                    *position += width as usize;
                }
                None => return Err(Damage::field("a code that starts with", bits >> 56)),
            }
        }
    }

    /// Decodes some of `bytes` under a complete code of quick lengths, unless too few are left.
    ///
    /// One code cannot be read before the length of the last is known. But a decoder that starts in
    /// the middle of a code soon falls into step with the true one. So all parts but the first start at
    /// a guess, and each is trusted from where the symbols before it have run into one of its own.
    fn decode_parts(
        &self,
        quick: &[(u8, u8); 1 << QUICK_BITS],
        bytes: &[u8],
        position: &mut usize,
        out: &mut Buffer,
    ) -> bool {
        // Even the last part stays within `bytes`, since a quick code takes less than two of them.
        let part_len = ((bytes.len() - position.div_ceil(8)) / (PARTS + 1)).min(PART_SYMBOLS);
        if part_len < 16 {
            return false;
        }
        // Symbols take eight bits or a little less, so each part ends a little before the next starts.
        let starts: [usize; PARTS] = core::array::from_fn(|part| *position + 8 * part * part_len);
        let (mut ends, mut symbols, count) =
            (starts, [[0; PART_SYMBOLS]; PARTS], part_len / CODES_PER_LOAD * CODES_PER_LOAD);
        dispatch!({
            for index in (0..count.min(PART_SYMBOLS)).step_by(CODES_PER_LOAD) {
                for (end, symbols) in ends.iter_mut().zip(&mut symbols) {
                    let mut bits = peek(bytes, *end);
                    for slot in &mut symbols[index..][..CODES_PER_LOAD] {
                        let (symbol, width) = quick[(bits >> (64 - QUICK_BITS)) as usize];
                        (*slot, bits, *end) =
                            (symbol, bits.wrapping_shl(width.into()), *end + usize::from(width));
                    }
                }
            }
        });
        for ((mut guessed, end), symbols) in starts.into_iter().zip(ends).zip(&symbols) {
            let mut symbols = &symbols[..count];
            while guessed != *position && !symbols.is_empty() {
                if guessed < *position {
                    guessed += self.len_of(symbols.split_off(..1).unwrap_or_default());
                } else {
                    let (symbol, width) =
                        quick[(peek(bytes, *position) >> (64 - QUICK_BITS)) as usize];
                    out.extend(&[symbol]);
                    *position += usize::from(width);
                }
            }
            if guessed == *position {
                out.extend(symbols);
                *position = end;
            }
        }
        true
    }
}

/// The next 57 bits or more from the top down, with zeros for those past the end.
#[inline(always)]
fn peek(bytes: &[u8], position: usize) -> u64 {
    load_padded(bytes, position / 8).swap_bytes() << (position % 8)
}
