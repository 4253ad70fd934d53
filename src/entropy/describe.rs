//! Code lengths in the stream: as they are or as changes to a code that both sides have, with runs
//! of zeros shortened, under a small prefix code of their own.

use super::{DecodeTable, EncodeTable, Lengths, MAX_CODE_LEN};
use crate::Damage;
use crate::bits::{LsbReader, LsbWriter};
use crate::histogram::Histogram;

/// Lengths, and changes of length, are taken modulo this.
const VALUES: u8 = MAX_CODE_LEN as u8 + 1;
/// The item that stands for [`SHORTEST_RUN`] or more zeros.
const RUN: u8 = VALUES;
const SHORTEST_RUN: usize = 3;
const RUN_ORDER: u32 = 2;
const ITEM_KINDS: usize = RUN as usize + 1;
const ITEM_LEN_BITS: u32 = 3;
const MAX_ITEM_LEN: u32 = 7;

/// A way to write one set of lengths.
pub(crate) struct Description {
    is_relative: bool,
    values: [u8; 256],
    item_lengths: Lengths,
    bits: u64,
}

impl Description {
    /// The most bytes that a description takes.
    pub const MAX_LEN: usize = 256;

    /// The shorter way to write `lengths` for a reader that has `known`.
    pub fn new(lengths: &Lengths, known: &Lengths) -> Self {
        let absolute = Self::of_values(lengths.0, false);
        if *known == Lengths::NONE {
            return absolute;
        }
        let changes =
            core::array::from_fn(|symbol| (lengths.0[symbol] + VALUES - known.0[symbol]) % VALUES);
        let relative = Self::of_values(changes, true);
        if relative.bits < absolute.bits { relative } else { absolute }
    }

    fn of_values(values: [u8; 256], is_relative: bool) -> Self {
        let mut histogram = Histogram::EMPTY;
        let mut bits = 1 + ITEM_KINDS as u64 * u64::from(ITEM_LEN_BITS);
        for (item, run) in items(&values) {
            histogram.0[usize::from(item)] += 1;
            if item == RUN {
                bits +=
                    u64::from(2 * (run - SHORTEST_RUN + (1 << RUN_ORDER)).ilog2() + 1 - RUN_ORDER);
            }
        }
        let item_lengths = Lengths::huffman(&histogram, MAX_ITEM_LEN);
        bits += item_lengths.cost(&histogram).expect("the code was made for these items");
        Self { is_relative, values, item_lengths, bits }
    }

    pub fn bits(&self) -> u64 {
        self.bits
    }

    pub fn write(&self, out: &mut LsbWriter<'_>) {
        out.put(self.is_relative.into(), 1);
        self.item_lengths.0[..ITEM_KINDS]
            .iter()
            .for_each(|&len| out.put(len.into(), ITEM_LEN_BITS));
        let table = EncodeTable::new(&self.item_lengths);
        for (item, run) in items(&self.values) {
            table.put(out, item);
            if item == RUN {
                out.put_number(run - SHORTEST_RUN, RUN_ORDER);
            }
        }
    }

    /// Reads a description and changes `lengths` to what it says.
    pub fn read(reader: &mut LsbReader<'_>, lengths: &mut Lengths) -> Result<(), Damage> {
        if reader.take(1) == 0 {
            *lengths = Lengths::NONE;
        }
        let mut item_lengths = Lengths::NONE;
        item_lengths.0[..ITEM_KINDS].fill_with(|| reader.take(ITEM_LEN_BITS) as u8);
        let mut table = DecodeTable::<{ 1 << MAX_ITEM_LEN }>::EMPTY;
        table.load(&item_lengths)?;

        let mut symbol = 0;
        while let Some(len) = lengths.0.get_mut(symbol) {
            match table.take(reader) {
                RUN => symbol += reader.take_number(RUN_ORDER).min(256) + SHORTEST_RUN,
                change => {
                    *len = (*len + change) % VALUES;
                    symbol += 1;
                }
            }
        }
        if symbol == 256 { Ok(()) } else { Err(Damage::CodeTable) }
    }
}

/// Each item, with the number of values that it stands for.
fn items(mut values: &[u8]) -> impl Iterator<Item = (u8, usize)> {
    core::iter::from_fn(move || {
        let zeros = values.iter().take_while(|&&value| value == 0).count();
        let (item, run) = if zeros >= SHORTEST_RUN { (RUN, zeros) } else { (*values.first()?, 1) };
        values = &values[run..];
        Some((item, run))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn descriptions_come_back_at_their_stated_size() {
        let code = |text: &[u8]| Lengths::huffman(&Histogram::of(text), MAX_CODE_LEN);
        let all: [u8; 256] = core::array::from_fn(|symbol| symbol as u8);
        let codes = [code(b"abracadabra"), code(b"abracadabra!"), code(&all), code(b"")];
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
