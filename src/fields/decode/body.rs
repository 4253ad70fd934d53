//! Reading lists of integers and text from the parts of a block.

use super::Failure;
use super::budget::Budget;
use crate::fields::symbol::{DIRECT, Integer, RANGES, SYMBOLS};
use crate::fields::varint::{take_varint, take_within};
use crate::fields::{Arena, MAX_BARE_LIST, Memory, Part, Span};
use crate::util::bits::LsbReader;
use crate::util::buffer::Buffer;
use crate::util::cpu::{Cpu, dispatch, ones};
use crate::{Damage, Error};

/// Bytes after the text that a wide load may read.
pub(super) const PADDING: usize = 64;
/// One load has at least this many raw bits.
const BITS_PER_LOAD: u8 = 56;

/// A list whose header has been read.
#[derive(Clone, Copy)]
pub(in crate::fields) enum List<'a> {
    /// Its symbols come next.
    Plain,
    /// All are the `usual` integer, but for `others` at some `places`.
    Sparse { usual: u64, places: &'a [u32], others: &'a [u64] },
}

#[derive(Default)]
pub(in crate::fields) struct SparseScratch {
    places: Arena<u32>,
    others: Arena<u64>,
}

impl SparseScratch {
    pub(super) fn memory(&self) -> Memory {
        self.places.memory() + self.others.memory()
    }
}

/// What is left of a block's parts.
pub(crate) struct Body<'a> {
    pub(in crate::fields) layout: &'a [u8],
    short_lists: &'a [u8],
    long_lists: &'a [u8],
    bits: LsbReader<'a>,
    /// The text part of the whole run. Values that are printed or filled are put behind it.
    pub(super) text: &'a mut Buffer,
    /// The part of `text` that belongs to this block and has not been read.
    unread: core::ops::Range<usize>,
}

impl<'a> Body<'a> {
    /// This block's share of the text part starts at `text_start`.
    pub fn new(
        lists: [&'a [u8]; 3],
        bits: &'a [u8],
        text: &'a mut Buffer,
        text_start: usize,
    ) -> Self {
        let ([layout, short_lists, long_lists], unread) = (lists, text_start..text.len());
        Self { layout, short_lists, long_lists, bits: LsbReader::new(bits), text, unread }
    }

    /// Checks that all was read, and drops what was put behind the text part.
    pub(super) fn finish(self) -> Result<(), Damage> {
        self.text.truncate(self.unread.end);
        let left =
            self.layout.len() + self.short_lists.len() + self.long_lists.len() + self.unread.len();
        if left == 0 && self.bits.end() == Some(self.bits.bytes.len()) {
            Ok(())
        } else {
            Err(Damage::Payload)
        }
    }

    /// A copy of the filled `rows`. It takes the place of what was put behind the text part for them.
    pub(super) fn set_aside(&mut self, rows: &[u8]) -> Result<&[u8], Error> {
        self.text.truncate(self.unread.end);
        self.text.try_extend(rows)?;
        Ok(&self.text[self.unread.end..])
    }

    /// Starts on a list of `len` integers.
    #[inline]
    pub(in crate::fields) fn list<'b>(
        &mut self,
        len: usize,
        scratch: &'b mut SparseScratch,
        budget: &mut Budget,
    ) -> Result<List<'b>, Failure> {
        if len <= MAX_BARE_LIST {
            return Ok(List::Plain);
        }
        let Some(header) =
            take_within(&mut self.layout, "the header of a list", 0..=len / 2 * 2 + 2)?
                .checked_sub(1)
        else {
            return Ok(List::Plain);
        };
        let (usual, count) =
            (if header % 2 == 0 { 0 } else { take_varint(&mut self.layout)? }, header / 2);
        if count == 0 {
            return Ok(List::Sparse { usual, places: &[], others: &[] });
        }
        scratch.places.clear();
        scratch.others.clear();
        let (places, others) =
            (budget.allot(&mut scratch.places, count)?, budget.allot(&mut scratch.others, count)?);
        self.places(&mut scratch.places[places], len)?;
        self.plain_list(&mut scratch.others[others])?;
        Ok(List::Sparse { usual, places: &scratch.places[places], others: &scratch.others[others] })
    }

    /// Fills `out` with the integers of `list`.
    pub(in crate::fields) fn expand<T: Integer>(
        &mut self,
        list: List<'_>,
        out: &mut [T],
    ) -> Result<(), Damage> {
        let List::Sparse { usual, places, others } = list else { return self.plain_list(out) };
        dispatch!(move {
            out.fill(T::saturating(usual));
            places.iter().zip(others).for_each(|(&place, &other)| out[place as usize] = T::saturating(other));
        });
        Ok(())
    }

    /// How many of the `len` integers of `list` are `wanted`, which has no raw bits.
    pub(in crate::fields) fn count_in(&self, list: List<'_>, len: usize, wanted: u8) -> usize {
        let List::Sparse { usual, others, .. } = list else {
            let part = match Part::for_list(len) {
                Part::ShortLists => self.short_lists,
                _ => self.long_lists,
            };
            let symbols = &part[..len.min(part.len())];
            return symbols.iter().map(|&symbol| u32::from(symbol == wanted)).sum::<u32>() as usize;
        };
        let usual = if usual == wanted.into() { len - others.len() } else { 0 };
        usual + others.iter().filter(|&&other| other == wanted.into()).count()
    }

    /// Fills `out` with rising places below `len`, which are stored as the gaps between them.
    pub(in crate::fields) fn places(&mut self, out: &mut [u32], len: usize) -> Result<(), Damage> {
        self.plain_list(out)?;
        let mut next = 0u64;
        for place in out {
            next += u64::from(*place) + 1;
            *place = (next - 1) as u32;
        }
        if next <= len as u64 { Ok(()) } else { Err(Damage::field("a place in a list", next - 1)) }
    }

    fn plain_list<T: Integer>(&mut self, out: &mut [T]) -> Result<(), Damage> {
        let part = match Part::for_list(out.len()) {
            Part::ShortLists => &mut self.short_lists,
            _ => &mut self.long_lists,
        };
        let (symbols, mut bits) = (part.split_off(..out.len()).ok_or(Damage::Payload)?, self.bits);
        // Most lists of a log are this short, and vector loops would take longer to start.
        if let ([integer], &[symbol @ ..0x80]) = (&mut *out, symbols) {
            *integer = T::wrapping(symbol.into());
            return Ok(());
        }
        self.bits = dispatch!(move {
            let largest = symbols.iter().copied().fold(0, u8::max);
            if u64::from(largest) < DIRECT {
                out.iter_mut().zip(symbols).for_each(|(integer, &symbol)| *integer = T::wrapping(symbol.into()));
                return Ok(bits);
            }
            if usize::from(largest) >= SYMBOLS {
                return Err(Damage::field("the symbol of an integer", largest));
            }
            let done = match RANGES.1[usize::from(largest)] {
                width if width <= BITS_PER_LOAD / 4 => with_raw_bits::<4, T>(symbols, out, &mut bits),
                width if width <= BITS_PER_LOAD / 2 => with_raw_bits::<2, T>(symbols, out, &mut bits),
                _ => 0,
            };
            for (integer, &symbol) in out[done..].iter_mut().zip(&symbols[done..]) {
                let (base, width) = (RANGES.0[usize::from(symbol)], RANGES.1[usize::from(symbol)]);
                let low = bits.take(width.min(BITS_PER_LOAD).into());
                let high = if width > BITS_PER_LOAD { bits.take((width - BITS_PER_LOAD).into()) } else { 0 };
                *integer = T::saturating(base | low | high << BITS_PER_LOAD);
            }
            Ok(bits)
        })?;
        Ok(())
    }

    /// Lets `read` take templates from the text part.
    #[inline(always)]
    pub(in crate::fields) fn with_text<R>(&mut self, read: impl FnOnce(&mut Text<'_>) -> R) -> R {
        let mut text = Text { bytes: self.text.with_spare(PADDING), unread: self.unread.clone() };
        let result = read(&mut text);
        self.unread = text.unread;
        result
    }

    /// Fills `out` with the next strings, and returns the length of the longest.
    pub(in crate::fields) fn strings(&mut self, out: &mut [Span]) -> Result<usize, Damage> {
        let (text, unread) = (&*self.text.with_spare(PADDING), &mut self.unread);
        dispatch!(cpu => move {
            let (mut start, mut count) = (unread.start, 0);
            for at in unread.clone().step_by(64) {
                let zeros = cpu.equal_mask_64(text[at..].first_chunk().expect("it is padded"), 0);
                for (string, end) in out[count..].iter_mut().zip(ones(zeros).map(|place| at + place)) {
                    (*string, start, count) = (Span::new(start, end), end + 1, count + 1);
                }
                if count == out.len() {
                    break;
                }
            }
            unread.start = start;
            if count == out.len() && start <= unread.end { Ok(Span::longest(out)) } else { Err(Damage::Payload) }
        })
    }
}

/// The text part, padded, and what is left of this block's share.
pub(in crate::fields) struct Text<'a> {
    bytes: &'a [u8],
    unread: core::ops::Range<usize>,
}

impl Text<'_> {
    /// The bytes up to the next zero, which is passed over.
    #[inline(always)]
    pub fn string(&mut self, cpu: Cpu) -> Result<Span, Damage> {
        let (start, mut end) = (self.unread.start, self.unread.start);
        while end < self.unread.end {
            let zeros =
                cpu.equal_places(self.bytes[end..].first_chunk().expect("it is padded"), &[0; 32]);
            end += zeros.trailing_zeros() as usize;
            if zeros != 0 && end < self.unread.end {
                self.unread.start = end + 1;
                return Ok(Span::new(start, end));
            }
        }
        Err(Damage::Payload)
    }

    #[inline(always)]
    pub fn varint(&mut self) -> Result<u64, Damage> {
        let mut rest = &self.bytes[self.unread.clone()];
        let value = take_varint(&mut rest)?;
        self.unread.start = self.unread.end - rest.len();
        Ok(value)
    }

    #[inline(always)]
    pub fn raw(&mut self, len: u64) -> Result<Span, Damage> {
        if len > self.unread.len() as u64 {
            return Err(Damage::Payload);
        }
        let start = self.unread.start;
        self.unread.start += len as usize;
        Ok(Span::new(start, self.unread.start))
    }
}

/// Reads whole groups of `N` integers, whose raw bits fit one load. Returns how many integers those are.
#[inline(always)]
fn with_raw_bits<const N: usize, T: Integer>(
    symbols: &[u8],
    out: &mut [T],
    bits: &mut LsbReader<'_>,
) -> usize {
    for (integers, symbols) in out.as_chunks_mut::<N>().0.iter_mut().zip(symbols.as_chunks::<N>().0)
    {
        let mut word = bits.peek();
        for (integer, &symbol) in integers.iter_mut().zip(symbols) {
            let (base, width) =
                (RANGES.0[usize::from(symbol)], u32::from(RANGES.1[usize::from(symbol)]));
            // Such an integer has at most 30 bits.
            *integer = T::saturating(((base | word & ((1 << width) - 1)) as u32).into());
            word >>= width;
            bits.skip(width);
        }
    }
    symbols.len() / N * N
}
