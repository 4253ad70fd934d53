//! Code lengths in the stream: as they are or as changes to a code that both sides have, with runs
//! of zeros shortened, under a small prefix code of their own.

use super::{DecodeTable, EncodeTable, Lengths, MAX_CODE_LEN};
use crate::Damage;
use crate::util::bits::{LsbReader, LsbWriter};
use crate::util::cpu::{Cpu, dispatch, ones};
use crate::util::histogram::entropy;

/// Lengths, and changes of length, are taken modulo this.
const VALUES: u8 = MAX_CODE_LEN as u8 + 1;
/// The item that stands for [`SHORTEST_RUN`] or more zeros.
const RUN: u8 = VALUES;
const SHORTEST_RUN: usize = 3;
const RUN_ORDER: u32 = 2;
const ITEM_KINDS: usize = RUN as usize + 1;
const ITEM_LEN_BITS: u32 = 3;
const MAX_ITEM_LEN: u32 = 7;

/// 256 values as items.
struct Items {
    values: [u8; 256],
    /// A bit for each value with which an item starts, and for each that lies in a run.
    starts: [u64; 4],
    in_run: [u64; 4],
    counts: [u32; 16],
    /// What the lengths of the runs take.
    run_bits: u64,
}

impl Items {
    /// Masks find the runs, since a loop over the values would guess wrong at each of them.
    #[inline(always)]
    fn of(values: [u8; 256]) -> Self {
        let mut zeros = [0; 4];
        for (zeros, values) in zeros.iter_mut().zip(values.as_chunks().0) {
            *zeros = Cpu::BASELINE.equal_mask_64(values, 0);
        }
        let triples =
            combine(combine(zeros, earlier(zeros, 1), |a, b| a & b), earlier(zeros, 2), |a, b| {
                a & b
            });
        let in_run = combine(
            combine(triples, later(triples, 1), |a, b| a | b),
            later(triples, 2),
            |a, b| a | b,
        );
        let starts = combine(in_run, later(in_run, 1), |this, before| !(this & before));
        let mut items = Self { values, starts, in_run, counts: [0; 16], run_bits: 0 };
        for value in 1..VALUES {
            // The count for a half fits a byte, which makes for wide vectors.
            let halves = values.as_chunks::<128>().0.iter();
            let count = |half: &[u8; 128]| {
                half.iter().fold(0u8, |sum, &other| sum + u8::from(other == value))
            };
            items.counts[usize::from(value)] = halves.map(|half| u32::from(count(half))).sum();
        }
        for word in 0..4 {
            items.counts[0] += (zeros[word] & !in_run[word]).count_ones();
            for start in ones(starts[word] & in_run[word]) {
                let number = items.run_from(64 * word + start) - SHORTEST_RUN;
                items.counts[usize::from(RUN)] += 1;
                items.run_bits +=
                    u64::from(2 * (number + (1 << RUN_ORDER)).ilog2() + 1 - RUN_ORDER);
            }
        }
        items
    }

    #[inline(always)]
    fn run_from(&self, start: usize) -> usize {
        let mut end = start + (self.in_run[start / 64] >> (start % 64)).trailing_ones() as usize;
        while end.is_multiple_of(64) && self.in_run.get(end / 64).is_some_and(|word| word & 1 == 1)
        {
            end += self.in_run[end / 64].trailing_ones() as usize;
        }
        end - start
    }

    #[inline(always)]
    fn estimated_bits(&self) -> u64 {
        self.run_bits + entropy(&self.counts)
    }
}

#[inline(always)]
fn combine(one: [u64; 4], other: [u64; 4], join: impl Fn(u64, u64) -> u64) -> [u64; 4] {
    [join(one[0], other[0]), join(one[1], other[1]), join(one[2], other[2]), join(one[3], other[3])]
}

/// Moves each of 256 bits so many places towards the first.
#[inline(always)]
fn earlier(mask @ [_, second, third, fourth]: [u64; 4], places: u32) -> [u64; 4] {
    combine(mask, [second, third, fourth, 0], |own, next| own >> places | next << (64 - places))
}

/// The same towards the last.
#[inline(always)]
fn later(mask @ [first, second, third, _]: [u64; 4], places: u32) -> [u64; 4] {
    combine(mask, [0, first, second, third], |own, before| own << places | before >> (64 - places))
}

/// A way to write one set of lengths.
pub(crate) struct Description {
    is_relative: bool,
    items: Items,
    item_lengths: Lengths,
    bits: u64,
}

impl Description {
    /// The most bytes that a description takes.
    pub const MAX_LEN: usize = 256;

    /// The way to write `lengths` that looks shorter, for a reader that has `known`.
    pub fn new(lengths: &Lengths, known: &Lengths) -> Self {
        let (is_relative, items) = dispatch!({
            let mut changes = lengths.0;
            for (change, &known) in changes.iter_mut().zip(&known.0) {
                *change = modulo_values(*change + VALUES - known);
            }
            let (absolute, relative) = (Items::of(lengths.0), Items::of(changes));
            let is_relative = relative.estimated_bits() < absolute.estimated_bits();
            (is_relative, if is_relative { relative } else { absolute })
        });
        let item_lengths = Lengths::huffman(&items.counts, MAX_ITEM_LEN);
        let pairs = item_lengths.0.iter().zip(items.counts);
        let item_bits: u32 = pairs.map(|(&len, count)| u32::from(len) * count).sum();
        let bits = items.run_bits + u64::from(1 + ITEM_KINDS as u32 * ITEM_LEN_BITS + item_bits);
        Self { is_relative, items, item_lengths, bits }
    }

    pub fn bits(&self) -> u64 {
        self.bits
    }

    pub fn write(&self, out: &mut LsbWriter<'_>) {
        out.queue(self.is_relative.into(), 1);
        self.item_lengths.0[..ITEM_KINDS]
            .iter()
            .for_each(|&len| out.queue(len.into(), ITEM_LEN_BITS));
        out.commit();
        let (table, items) = (EncodeTable::new(&self.item_lengths), &self.items);
        out.locally(|out| {
            for word in 0..4 {
                for place in ones(items.starts[word]) {
                    if items.in_run[word] >> place & 1 == 0 {
                        table.put(out, &[items.values[64 * word + place]]);
                    } else {
                        table.put(out, &[RUN]);
                        out.put_number(items.run_from(64 * word + place) - SHORTEST_RUN, RUN_ORDER);
                    }
                }
            }
        });
    }

    /// Reads a description and changes `lengths` to what it says.
    pub fn read(reader: &mut LsbReader<'_>, lengths: &mut Lengths) -> Result<(), Damage> {
        /// The items that one load is sure to hold.
        const ITEMS_PER_LOAD: usize = 56 / MAX_ITEM_LEN as usize;
        if reader.take(1) == 0 {
            *lengths = Lengths::NONE;
        }
        let mut item_lengths = Lengths::NONE;
        item_lengths.0[..ITEM_KINDS].fill_with(|| reader.take(ITEM_LEN_BITS) as u8);
        let mut table = DecodeTable::<{ 1 << MAX_ITEM_LEN }>::EMPTY;
        table.load(&item_lengths)?;

        let (mut bits, mut changes, mut symbol) = (*reader, [0; 256], 0);
        while symbol < 256 {
            let mut word = bits.peek();
            for change in changes[symbol..].iter_mut().take(ITEMS_PER_LOAD) {
                let (item, width) = table.look_up(word);
                word >>= width;
                bits.skip(width);
                if item == RUN {
                    symbol += bits.take_number(RUN_ORDER).min(256) + SHORTEST_RUN;
                    break;
                }
                (*change, symbol) = (item, symbol + 1);
            }
        }
        *reader = bits;
        lengths
            .0
            .iter_mut()
            .zip(changes)
            .for_each(|(len, change)| *len = modulo_values(*len + change));
        if symbol == 256 { Ok(()) } else { Err(Damage::CodeTable) }
    }
}

/// For a `sum` below twice [`VALUES`].
#[inline(always)]
fn modulo_values(sum: u8) -> u8 {
    sum.min(sum.wrapping_sub(VALUES))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::util::histogram::Histogram;

    #[test]
    fn descriptions_come_back_at_their_stated_size() {
        let code = |text: &[u8]| Lengths::huffman(&Histogram::of(text).0, MAX_CODE_LEN);
        let all: [u8; 256] = core::array::from_fn(|symbol| symbol as u8);
        let codes = [
            code(b"abracadabra"),
            code(b"abracadabra!"),
            code(&all),
            code(b""),
            code(&[0, 63, 64, 66, 127, 192, 253]),
        ];
        for lengths in &codes {
            for known in codes.iter().chain([&Lengths::NONE]) {
                let description = Description::new(lengths, known);
                let mut bytes = [0; Description::MAX_LEN];
                description.write(&mut LsbWriter::new(&mut bytes));
                let (mut reader, mut read) = (LsbReader::new(&bytes), known.clone());
                Description::read(&mut reader, &mut read).unwrap();
                assert_eq!((&read, reader.position as u64), (lengths, description.bits()));
            }
        }
    }
}
