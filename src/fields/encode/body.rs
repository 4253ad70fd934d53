//! Writing lists of integers to the parts of a block, and guessing what they will cost.

use alloc::vec::Vec;

use crate::Error;
use crate::fields::recipe::put_varint;
use crate::fields::symbol::{self, DIRECT};
use crate::fields::{MAX_BARE_LIST, Memory, Part, Span};
use crate::util::bits::{Carry, LsbWriter, WRITE_SLACK};
use crate::util::buffer::{Buffer, try_hold};
use crate::util::cpu::{dispatch, ones, rarely};
use crate::util::histogram::log2_scaled;

/// A list is sparse if at most one part in so many differs from the usual integer. A prefix code spends
/// a whole bit on that, however sure it is.
const SPARSE_PART: usize = 3;

#[derive(Default)]
pub(crate) struct Body {
    /// Those of the whole run, and where this block's share of each starts.
    pub parts: [Buffer; 4],
    pub starts: [usize; 4],
    /// Where each list of the block ends among the long ones.
    pub long_ends: Vec<usize>,
    pub bits: Buffer,
    carry: Carry,
    others: Vec<u64>,
    gaps: Vec<u64>,
}

impl Body {
    pub(super) fn start_block(&mut self) {
        self.starts = self.parts.each_ref().map(|part| part.len());
        self.long_ends.clear();
        self.bits.clear();
        self.carry = Carry::default();
    }

    pub(super) fn end_block(&mut self) {
        let len = LsbWriter::resume(self.bits.spare(2 * WRITE_SLACK), self.carry).finish();
        self.bits.advance(len);
    }

    pub fn history_len(&self) -> usize {
        self.parts.iter().map(|part| part.len()).sum()
    }

    /// That of the parts and the raw bits, which grow by a quarter.
    pub(super) fn memory(&self) -> Memory {
        let held = self.parts.iter().chain([&self.bits]).map(Buffer::capacity).sum();
        Memory { needed: (self.history_len() + self.bits.len()) / 4 * 5, held }
    }

    /// Frees what its contents do not need.
    pub(super) fn shrink(&mut self) {
        self.parts.iter_mut().chain([&mut self.bits]).for_each(Buffer::shrink);
        (self.others, self.gaps) = Default::default();
    }

    #[inline(always)]
    pub(super) fn part(&mut self, part: Part) -> &mut Buffer {
        &mut self.parts[part as usize]
    }

    pub(super) fn varint(&mut self, value: u64) {
        put_varint(value, self.part(Part::Layout));
    }

    /// Adds `value`, a part of `text`, and a zero byte to the text part.
    #[inline(always)]
    pub(super) fn string(&mut self, text: &[u8], value: Span) -> Result<(), Error> {
        const COPIED_LEN: usize = 32;
        let part = self.part(Part::Text);
        let room = part.try_spare(value.len() + COPIED_LEN)?;
        match text.get(value.start()..value.start() + COPIED_LEN) {
            Some(wide) if value.len() <= COPIED_LEN => room[..COPIED_LEN].copy_from_slice(wide),
            _ => room[..value.len()].copy_from_slice(value.of(text)),
        }
        room[value.len()] = 0;
        part.advance(value.len() + 1);
        Ok(())
    }

    /// Of any length that has a header.
    pub(super) fn list_of_zeros(&mut self) {
        self.varint(1);
    }

    pub(super) fn list(&mut self, list: &[u64]) -> Result<(), Error> {
        if list.len() <= MAX_BARE_LIST {
            return self.plain_list(list);
        }
        let usual = likely_majority(list);
        let count = dispatch!(move list.iter().map(|&integer| usize::from(integer != usual)).sum::<usize>());
        if count * SPARSE_PART > list.len() {
            self.varint(0);
            return self.plain_list(list);
        }
        self.varint(2 * count as u64 + 1 + u64::from(usual != 0));
        if usual != 0 {
            self.varint(usual);
        }
        if count == 0 {
            return Ok(());
        }
        let mut others = core::mem::take(&mut self.others);
        others.clear();
        try_hold(&mut others, count)?;
        let found = &mut others;
        dispatch!(move for (first, some) in (0..).step_by(64).zip(list.chunks(64)) {
            let differing = some.iter().enumerate().fold(0, |mask, (place, &integer)| mask | u64::from(integer != usual) << place);
            found.extend(ones(differing).map(|place| first + place as u64));
        });
        self.places(&others[..count])?;
        others[..count].iter_mut().for_each(|place| *place = list[*place as usize]);
        self.plain_list(&others[..count])?;
        self.others = others;
        Ok(())
    }

    /// Writes rising `places` as the gaps between them.
    pub(super) fn places(&mut self, places: &[u64]) -> Result<(), Error> {
        let mut gaps = core::mem::take(&mut self.gaps);
        gaps.clear();
        try_hold(&mut gaps, places.len())?;
        gaps.extend(places.first());
        gaps.extend(places.windows(2).map(|pair| pair[1] - pair[0] - 1));
        self.plain_list(&gaps)?;
        self.gaps = gaps;
        Ok(())
    }

    fn plain_list(&mut self, list: &[u64]) -> Result<(), Error> {
        let part = Part::for_list(list.len());
        let (symbols, raw, carry) =
            (self.parts[part as usize].try_spare(list.len())?, &mut self.bits, &mut self.carry);
        dispatch!(move {
            let all = list.iter().fold(0, |all, &integer| all | integer);
            if all < DIRECT {
                symbols.iter_mut().zip(list).for_each(|(symbol, &integer)| *symbol = integer as u8);
                return Ok(());
            }
            let room = raw.try_spare(list.len() * all.ilog2() as usize / 8 + 4 * WRITE_SLACK)?;
            let mut bits = LsbWriter::resume(room, *carry);
            for (slot, &integer) in symbols.iter_mut().zip(list) {
                let (symbol, width) = symbol::split(integer);
                let low = integer & ((1 << width) - 1);
                *slot = symbol;
                if width <= 56 {
                    bits.put(low, width);
                } else {
                    rarely();
                    bits.put(low & u64::from(u32::MAX), 32);
                    bits.put(low >> 32, width - 32);
                }
            }
            let len;
            (len, *carry) = bits.suspend();
            raw.advance(len);
            Ok::<(), Error>(())
        })?;
        self.part(part).advance(list.len());
        if part == Part::LongLists {
            self.long_ends.push(self.parts[part as usize].len());
        }
        Ok(())
    }
}

/// The integer that most of `list` are, if there is one, by a vote among some of them.
fn likely_majority(list: &[u64]) -> u64 {
    const VOTERS: usize = 24;
    let vote = |(leader, lead): (u64, usize), &integer: &u64| match lead {
        0 => (integer, 1),
        _ => (leader, if integer == leader { lead + 1 } else { lead - 1 }),
    };
    list.iter().step_by((list.len() / VOTERS) | 1).fold((0, 0), vote).0
}

/// About the bits that a list like this sample takes for each integer, in 256ths.
pub(super) fn cost(sample: &[u64]) -> u64 {
    dispatch!(move {
        let (mut counts, mut raw_bits, mut seen) = ([0u32; 256], 0, 0u32);
        for &integer in sample {
            let (symbol, width) = symbol::split(integer);
            counts[usize::from(symbol)] += 1;
            (raw_bits, seen) = (raw_bits + u64::from(width), seen | 1 << (symbol / 8));
        }
        // Most samples are short, and have few symbols. So only the groups of eight with any are looked at.
        let (log_total, mut bits, mut used) = (log2_scaled(sample.len().max(1) as u32), 0, 0);
        for group in ones(seen.into()) {
            for &count in &counts.as_chunks::<8>().0[group % 32] {
                bits += count * log_total.wrapping_sub(log2_scaled(count));
                used += u32::from(count > 0);
            }
        }
        // A small sample looks cheaper than its source, by most of a bit for each symbol in it.
        (u64::from(bits) + 256 * (u64::from(used.saturating_sub(1)) + raw_bits)) / sample.len().max(1) as u64
    })
}
