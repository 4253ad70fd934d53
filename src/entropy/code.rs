//! Canonical codes, as tables for writing and for reading.
//!
//! Codes count up in order of length, then of symbol. Their first bit is the lowest in the stream,
//! so both tables hold them reversed.
//!
//! Only the foreign format `lzs-sf` has a decoder of its own, since its codes follow other rules.

use super::{Lengths, MAX_CODE_LEN};
use crate::Damage;
use crate::util::bits::LsbWriter;
use crate::util::cpu::{Cpu, dispatch, ones};

const CODE_LENS: usize = MAX_CODE_LEN as usize + 1;

/// Calls `visit` with each symbol that has a code, its length, and its reversed code. Returns the
/// number of codes of each length.
#[inline(always)]
fn for_each_code(lengths: &Lengths, mut visit: impl FnMut(u8, usize, usize)) -> [u16; 16] {
    let (mut symbols, mut used, mut counts) = ([0; 256], 0, [0u16; 16]);
    for (quarter, lengths) in lengths.0.as_chunks().0.iter().enumerate() {
        for place in ones(!Cpu::BASELINE.equal_mask_64(lengths, 0)) {
            symbols[used % 256] = (64 * quarter + place) as u8;
            counts[usize::from(lengths[place] % 16)] += 1;
            used += 1;
        }
    }
    let mut next = [0usize; 16];
    (2..CODE_LENS).for_each(|len| next[len] = 2 * (next[len - 1] + usize::from(counts[len - 1])));
    for &symbol in &symbols[..used] {
        let len = usize::from(lengths.0[usize::from(symbol)] % 16);
        let aligned = (next[len] << MAX_CODE_LEN >> len) % REVERSED.len();
        visit(symbol, len, REVERSED[aligned].into());
        next[len] += 1;
    }
    counts
}

/// Each number of [`MAX_CODE_LEN`] bits, with their order reversed.
static REVERSED: [u16; 1 << MAX_CODE_LEN] = {
    let (mut table, mut index) = ([0; 1 << MAX_CODE_LEN], 0);
    while index < table.len() {
        table[index] = (index as u16).reverse_bits() >> (u16::BITS - MAX_CODE_LEN);
        index += 1;
    }
    table
};

/// For each symbol, its code and the length of that.
#[derive(Clone)]
pub(crate) struct EncodeTable {
    codes: [u16; 256],
    lens: [u8; 256],
}

impl EncodeTable {
    pub fn new(lengths: &Lengths) -> Self {
        let mut codes = [0; 256];
        for_each_code(lengths, |symbol, _, code| codes[usize::from(symbol)] = code as u16);
        Self { codes, lens: lengths.0 }
    }

    /// [`new`](Self::new) for a code that is known at compile time, in the way of the definition.
    pub const fn constant(lengths: &Lengths) -> Self {
        let (mut codes, mut code, mut step) = ([0; 256], 0u16, 256);
        while step < 256 * CODE_LENS {
            let (len, symbol) = (step as u32 / 256, step % 256);
            code <<= (symbol == 0) as u32;
            if lengths.0[symbol] as u32 == len {
                codes[symbol] = code.reverse_bits() >> (u16::BITS - len);
                code += 1;
            }
            step += 1;
        }
        Self { codes, lens: lengths.0 }
    }

    /// Writes up to five `symbols`. Their codes are joined first, which does not have to wait for
    /// the writer.
    #[inline(always)]
    pub fn put(&self, out: &mut LsbWriter<'_>, symbols: &[u8]) {
        let (mut bits, mut width) = (0, 0u8);
        for symbol in symbols.iter().map(|&symbol| usize::from(symbol)) {
            bits |= u64::from(self.codes[symbol]).wrapping_shl(width.into());
            width += self.lens[symbol];
        }
        out.put(bits, width.into());
    }
}

/// For each run of bits, `symbol << 8 | length` of the code that it starts with.
pub(crate) struct DecodeTable<const SIZE: usize = { 1 << MAX_CODE_LEN }>([u16; SIZE]);

impl<const SIZE: usize> DecodeTable<SIZE> {
    pub const EMPTY: Self = Self([0; SIZE]);

    /// The table for a complete code that is known at compile time.
    pub const fn constant(lengths: &Lengths) -> Self {
        let (codes, mut table, mut symbol) = (EncodeTable::constant(lengths).codes, [0; SIZE], 0);
        while symbol < 256 {
            let (mut index, len) = (codes[symbol] as usize, lengths.0[symbol] as u16);
            while len > 0 && index < SIZE {
                table[index] = (symbol as u16) << 8 | len;
                index += 1 << len;
            }
            symbol += 1;
        }
        Self(table)
    }

    /// Loads a code whose lengths are all at most log2(`SIZE`). It must be complete, so that
    /// decoding cannot fail.
    pub fn load(&mut self, lengths: &Lengths) -> Result<(), Damage> {
        dispatch!(self.fill(lengths))
    }

    #[inline(always)]
    fn fill(&mut self, lengths: &Lengths) -> Result<(), Damage> {
        // Each code goes to the first of its places. The others repeat every `2^len` entries.
        self.0.fill(0);
        let counts = for_each_code(lengths, |symbol, len, code| {
            self.0[code % SIZE] = u16::from(symbol) << 8 | len as u16;
        });
        let longest = SIZE.ilog2() as usize;
        if (1..=longest).map(|len| usize::from(counts[len]) << (longest - len)).sum::<usize>()
            != SIZE
        {
            return Err(Damage::CodeTable);
        }
        // No code starts with another, so the places that a code is copied to are empty.
        for len in 1..longest {
            let (shorter, longer) = self.0[..2 << len].split_at_mut(1 << len);
            for (entry, &earlier) in longer.iter_mut().zip(&*shorter) {
                *entry |= if earlier & 255 <= len as u16 { earlier } else { 0 };
            }
        }
        Ok(())
    }

    /// Decodes the code at the bottom of `bits` and shifts it out.
    #[inline(always)]
    pub fn shift(&self, bits: &mut u64) -> u8 {
        let entry = self.0[*bits as usize % SIZE];
        *bits = bits.wrapping_shr(entry.into());
        (entry >> 8) as u8
    }

    /// The symbol whose code is at the bottom of `bits`, and the length of that.
    #[inline(always)]
    pub fn look_up(&self, bits: u64) -> (u8, u32) {
        let entry = self.0[bits as usize % SIZE];
        ((entry >> 8) as u8, u32::from(entry & 255))
    }
}
