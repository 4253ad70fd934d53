//! Writing lists of integers and strings to the parts of a block.

use alloc::vec::Vec;
use core::hint::select_unpredictable;

use crate::Error;
use crate::fields::symbol::{self, DIRECT, Integer};
use crate::fields::varint::put_varint;
use crate::fields::{MAX_BARE_LIST, Memory, Part, Span};
use crate::util::bits::{Carry, LsbWriter, WRITE_SLACK};
use crate::util::buffer::{Buffer, allocated, try_hold};
use crate::util::cpu::{dispatch, ones, rarely};

/// A list is sparse if at most this share of it differs from the usual integer. A prefix code spends a
/// whole bit on that, however sure it is.
const MOST_SPARSE_PERCENT: usize = 40;

#[derive(Default)]
pub(crate) struct Body {
    /// Those of the whole run, and where this block's share of each starts.
    pub parts: [Buffer; 4],
    pub starts: [usize; 4],
    /// Where each list of the block ends among the long ones.
    pub long_ends: Vec<usize>,
    pub bits: Buffer,
    carry: Carry,
    /// Those of a sparse list.
    others: Vec<u64>,
    places: Vec<u32>,
    gaps: Vec<u32>,
}

impl Body {
    pub(super) fn start_block(&mut self) {
        self.starts = self.parts.each_ref().map(|part| part.len());
        self.long_ends.clear();
        self.bits.clear();
        self.carry = Carry::default();
    }

    pub(in crate::fields) fn end_block(&mut self) {
        let len = LsbWriter::resume(self.bits.spare(2 * WRITE_SLACK), self.carry).finish();
        self.bits.advance(len);
    }

    pub fn history_len(&self) -> usize {
        self.parts.iter().map(|part| part.len()).sum()
    }

    /// That of the parts and the raw bits, which grow by a quarter.
    pub(super) fn memory(&self) -> Memory {
        let held = self.parts.iter().chain([&self.bits]).map(Buffer::capacity).sum::<usize>();
        let held = held + allocated(&self.others) + allocated(&self.places) + allocated(&self.gaps);
        Memory { needed: (self.history_len() + self.bits.len()) / 4 * 5, held }
    }

    /// Frees what its contents do not need.
    pub(super) fn shrink(&mut self) {
        self.parts.iter_mut().chain([&mut self.bits]).for_each(Buffer::shrink);
        (self.others, self.places, self.gaps) = Default::default();
    }

    #[inline(always)]
    pub(in crate::fields) fn part(&mut self, part: Part) -> &mut Buffer {
        &mut self.parts[part as usize]
    }

    #[inline]
    pub(in crate::fields) fn varint(&mut self, value: u64) {
        put_varint(value, self.part(Part::Layout));
    }

    /// Adds each of `values`, which lie in `text`, and a zero byte to the text part.
    pub(in crate::fields) fn strings(
        &mut self,
        text: &[u8],
        values: impl Iterator<Item = Span> + Clone,
    ) -> Result<(), Error> {
        let (part, len) =
            (self.part(Part::Text), values.clone().map(|value| value.len() + 1).sum::<usize>());
        let mut room = part.try_spare(len + Span::COPIED_LEN)?;
        dispatch!(move for value in values {
            value.copy_wide(text, room);
            room[value.len()] = 0;
            room = &mut room[value.len() + 1..];
        });
        part.advance(len);
        Ok(())
    }

    /// Writes a list of `len` integers, which are 0 after the `first`.
    pub(in crate::fields) fn zeros_after(&mut self, first: u32, len: usize) -> Result<(), Error> {
        if len <= MAX_BARE_LIST {
            return self.plain_list(&[first, 0][..len]);
        }
        self.sparse_header(usize::from(first != 0), 0);
        // The place and the integer are two lists, but go to the same part.
        if first == 0 { Ok(()) } else { self.plain_list(&[0, first]) }
    }

    fn sparse_header(&mut self, others: usize, usual: u64) {
        self.varint(2 * others as u64 + 1 + u64::from(usual != 0));
        if usual != 0 {
            self.varint(usual);
        }
    }

    pub(in crate::fields) fn list<T: Integer>(&mut self, list: &[T]) -> Result<(), Error> {
        if list.len() <= MAX_BARE_LIST {
            return self.plain_list(list);
        }
        let usual = likely_majority(list);
        let count = dispatch!(move list.iter().map(|&integer| u32::from(integer != usual)).sum::<u32>())
            as usize;
        if 100 * count > MOST_SPARSE_PERCENT * list.len() {
            self.varint(0);
            return self.plain_list(list);
        }
        self.sparse_header(count, usual.into());
        if count == 0 {
            return Ok(());
        }
        let (mut places, mut others) =
            (core::mem::take(&mut self.places), core::mem::take(&mut self.others));
        places.clear();
        others.clear();
        try_hold(&mut places, count).and_then(|()| try_hold(&mut others, count))?;
        let found = &mut places;
        dispatch!(cpu => move for (first, some) in (0..).step_by(64).zip(list.chunks(64)) {
            let mut differs = [0; 64];
            differs.iter_mut().zip(some).for_each(|(differs, &integer)| *differs = u8::from(integer != usual));
            found.extend(ones(cpu.equal_mask_64(&differs, 1)).map(|place| first + place as u32));
        });
        others.extend(places.iter().map(|&place| list[place as usize].into()));
        self.places(&places)?;
        self.plain_list(&others)?;
        (self.places, self.others) = (places, others);
        Ok(())
    }

    /// Writes rising `places` as the gaps between them.
    pub(in crate::fields) fn places(&mut self, places: &[u32]) -> Result<(), Error> {
        let mut gaps = core::mem::take(&mut self.gaps);
        gaps.clear();
        try_hold(&mut gaps, places.len())?;
        gaps.extend(places.first());
        gaps.extend(places.windows(2).map(|pair| pair[1] - pair[0] - 1));
        self.plain_list(&gaps)?;
        self.gaps = gaps;
        Ok(())
    }

    fn plain_list<T: Integer>(&mut self, list: &[T]) -> Result<(), Error> {
        let part = Part::for_list(list.len());
        let (symbols, raw, carry) =
            (self.parts[part as usize].try_spare(list.len())?, &mut self.bits, &mut self.carry);
        dispatch!(move {
            let all: u64 = list.iter().fold(T::default(), |all, &integer| all | integer).into();
            if all < DIRECT {
                symbols.iter_mut().zip(list).for_each(|(symbol, &integer)| *symbol = integer.into() as u8);
                return Ok(());
            }
            let room = raw.try_spare(list.len() * all.ilog2() as usize / 8 + 4 * WRITE_SLACK)?;
            let mut bits = LsbWriter::resume(room, *carry);
            for (slot, &integer) in symbols.iter_mut().zip(list) {
                let integer = integer.into();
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
fn likely_majority<T: Integer>(list: &[T]) -> T {
    const VOTERS: usize = 24;
    let vote = |(leader, lead): (T, usize), &integer: &T| {
        let leader = select_unpredictable(lead == 0, integer, leader);
        (leader, lead + 2 * usize::from(integer == leader) - 1)
    };
    list.iter().step_by((list.len() / VOTERS) | 1).fold((T::default(), 0), vote).0
}
