//! Canonical codes, as tables for writing and for reading.
//!
//! Codes count up in order of length, then of symbol. Their first bit is the lowest in the stream,
//! so both tables hold them reversed.

use super::{Lengths, MAX_CODE_LEN};
use crate::Damage;
use crate::bits::{LsbReader, LsbWriter};

const LENGTHS: usize = MAX_CODE_LEN as usize + 1;

/// The symbols of a code by length, in canonical order.
struct Ranking {
    symbols: [u8; 256],
    /// Where the symbols of each length end. Those without a code come first.
    ends: [usize; LENGTHS],
}

impl Ranking {
    fn of(lengths: &Lengths) -> Self {
        // The code for the items of a description has few symbols, all at the start.
        let is_short = lengths.0[16..] == [0; 240];
        if is_short { Self::of_first::<4>(lengths) } else { Self::of_first::<64>(lengths) }
    }

    /// For a code within the first `4 * QUARTER` symbols.
    fn of_first<const QUARTER: usize>(lengths: &Lengths) -> Self {
        // Each quarter of the alphabet has its own counters, so that equal neighbours do not wait
        // for each other.
        let quarters = lengths.0.as_chunks::<QUARTER>().0;
        let mut places = [[0u16; 16]; 4];
        for index in 0..QUARTER {
            (0..4).for_each(|quarter| {
                places[quarter][usize::from(quarters[quarter][index] & 15)] += 1
            });
        }
        let (mut ends, mut start) = ([0; LENGTHS], 0);
        for (len, end) in ends.iter_mut().enumerate() {
            places.iter_mut().for_each(|place| start += core::mem::replace(&mut place[len], start));
            *end = start.into();
        }
        let mut symbols = [0; 256];
        for index in 0..QUARTER {
            for quarter in 0..4 {
                let place = &mut places[quarter][usize::from(quarters[quarter][index] & 15)];
                symbols[usize::from(*place as u8)] = (QUARTER * quarter + index) as u8;
                *place += 1;
            }
        }
        Self { symbols, ends }
    }

    fn with_len(&self, len: usize) -> &[u8] {
        &self.symbols[self.ends[len - 1]..self.ends[len]]
    }
}

/// The reversed form of the code that follows a reversed `code` of length `len`.
#[inline(always)]
fn successor(code: usize, len: usize) -> usize {
    // Adding one clears the run of ones at the far end and sets the zero before it.
    let zeros = !code & ((1 << len) - 1);
    let bit = 1 << (zeros | 1).ilog2();
    code & (bit - 1) | bit
}

/// For each symbol, `code << 8 | length`.
#[derive(Clone)]
pub(crate) struct EncodeTable([u32; 256]);

impl EncodeTable {
    pub fn new(lengths: &Lengths) -> Self {
        let ranking = Ranking::of(lengths);
        let mut table = [0; 256];
        let mut code = 0;
        for len in 1..LENGTHS {
            for &symbol in ranking.with_len(len) {
                table[usize::from(symbol)] = (code << 8 | len) as u32;
                code = successor(code, len);
            }
        }
        Self(table)
    }

    /// [`new`](Self::new) for a code that is known at compile time, in the way of the definition.
    pub const fn constant(lengths: &Lengths) -> Self {
        let (mut table, mut code, mut step) = ([0; 256], 0u32, 256);
        while step < 256 * LENGTHS {
            let (len, symbol) = (step as u32 / 256, step % 256);
            code <<= (symbol == 0) as u32;
            if lengths.0[symbol] as u32 == len {
                table[symbol] = code.reverse_bits() >> (32 - len) << 8 | len;
                code += 1;
            }
            step += 1;
        }
        Self(table)
    }

    #[inline(always)]
    pub fn queue(&self, out: &mut LsbWriter<'_>, symbol: u8) {
        let entry = self.0[usize::from(symbol)];
        out.queue((entry >> 8).into(), entry & 255);
    }

    #[inline(always)]
    pub fn put(&self, out: &mut LsbWriter<'_>, symbol: u8) {
        self.queue(out, symbol);
        out.commit();
    }
}

/// For each run of bits, `symbol << 8 | length` of the code that it starts with.
pub(crate) struct DecodeTable<const SIZE: usize = { 1 << MAX_CODE_LEN }>([u16; SIZE]);

impl<const SIZE: usize> DecodeTable<SIZE> {
    pub const EMPTY: Self = Self([0; SIZE]);

    /// The table for a complete code that is known at compile time.
    pub const fn constant(lengths: &Lengths) -> Self {
        let (codes, mut table, mut symbol) = (EncodeTable::constant(lengths).0, [0; SIZE], 0);
        while symbol < 256 {
            let (mut index, len) = (codes[symbol] as usize >> 8, lengths.0[symbol] as u16);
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
        let ranking = Ranking::of(lengths);
        let longest = SIZE.ilog2() as usize;
        let filled: usize =
            (1..=longest).map(|len| ranking.with_len(len).len() << (longest - len)).sum();
        if filled != SIZE {
            return Err(Damage::CodeTable);
        }
        // The table for one more bit is the table so far twice over, plus the codes of that length.
        let mut code = 0;
        for len in 1..=longest {
            self.0.copy_within(..1 << (len - 1), 1 << (len - 1));
            for &symbol in ranking.with_len(len) {
                self.0[code % SIZE] = u16::from(symbol) << 8 | len as u16;
                code = successor(code, len);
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

    #[inline(always)]
    pub fn take(&self, reader: &mut LsbReader<'_>) -> u8 {
        let entry = self.0[reader.peek() as usize % SIZE];
        reader.skip(u32::from(entry & 255));
        (entry >> 8) as u8
    }
}
