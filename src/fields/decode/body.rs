//! Reading lists of integers and text from the parts of a block.

use crate::Damage;
use crate::fields::recipe::{take_varint, take_within};
use crate::fields::symbol::{RANGES, SYMBOLS};
use crate::fields::{MAX_BARE_LIST, Part, Span};
use crate::util::bits::LsbReader;
use crate::util::buffer::Buffer;
use crate::util::cpu::{dispatch, equal_mask_64, equal_places, ones};

/// Bytes after the text that a wide load may read.
pub(super) const PADDING: usize = 64;

/// A list of the `usual` integer, with `others` at some `places`.
pub(super) struct Sparse<'a> {
    pub usual: u64,
    pub places: &'a [u64],
    pub others: &'a [u64],
}

impl Sparse<'_> {
    pub fn spread(&self, out: &mut [u64]) {
        dispatch!(out.fill(self.usual));
        self.places
            .iter()
            .zip(self.others)
            .for_each(|(&place, &other)| out[place as usize] = other);
    }
}

/// What is left of a block's parts.
pub(crate) struct Body<'a> {
    pub(super) layout: &'a [u8],
    short_lists: &'a [u8],
    long_lists: &'a [u8],
    bits: LsbReader<'a>,
    /// The text part of the whole run. Values that have to be spelled out are put behind it.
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

    /// Fills `out` with a list. `scratch` is as long.
    pub(super) fn list(&mut self, out: &mut [u64], scratch: &mut [u64]) -> Result<(), Damage> {
        if let Some(sparse) = self.list_unless_sparse(out, scratch)? {
            sparse.spread(out);
        }
        Ok(())
    }

    /// The same, but a sparse list is returned as it is stored.
    pub(super) fn list_unless_sparse<'b>(
        &mut self,
        out: &mut [u64],
        scratch: &'b mut [u64],
    ) -> Result<Option<Sparse<'b>>, Damage> {
        let most = out.len() / 2 * 2 + 2;
        let header = if out.len() > MAX_BARE_LIST {
            take_within(&mut self.layout, "the header of a list", 0..=most)?
        } else {
            0
        };
        let Some(header) = header.checked_sub(1) else {
            return self.plain_list(out).map(|()| None);
        };
        let (usual, count) =
            (if header % 2 == 0 { 0 } else { take_varint(&mut self.layout)? }, header / 2);
        let (places, others) = scratch[..2 * count].split_at_mut(count);
        self.places(places, out.len())?;
        self.plain_list(others)?;
        Ok(Some(Sparse { usual, places, others }))
    }

    /// Fills `out` with rising places below `len`, which are stored as the gaps between them.
    pub(super) fn places(&mut self, out: &mut [u64], len: usize) -> Result<(), Damage> {
        self.plain_list(out)?;
        let mut next = 0u64;
        for place in out {
            *place = next.saturating_add(*place);
            next = place.saturating_add(1);
        }
        if next <= len as u64 { Ok(()) } else { Err(Damage::field("a place in a list", next - 1)) }
    }

    fn plain_list(&mut self, out: &mut [u64]) -> Result<(), Damage> {
        if out.is_empty() {
            return Ok(());
        }
        let part = match Part::for_list(out.len()) {
            Part::ShortLists => &mut self.short_lists,
            _ => &mut self.long_lists,
        };
        let symbols = part.split_off(..out.len()).ok_or(Damage::Payload)?;
        let mut bits = self.bits;
        self.bits = dispatch!(move {
            let largest = symbols.iter().copied().fold(0, u8::max);
            if usize::from(largest) >= SYMBOLS {
                return Err(Damage::field("the symbol of an integer", largest));
            }
            let pairs = out.iter_mut().zip(symbols);
            let range = |symbol: u8| (RANGES.0[usize::from(symbol)], u32::from(RANGES.1[usize::from(symbol)]));
            match range(largest).1 {
                0 => pairs.for_each(|(integer, &symbol)| *integer = symbol.into()),
                1..=56 => pairs.for_each(|(integer, &symbol)| *integer = range(symbol).0 | bits.take(range(symbol).1)),
                _ => pairs.for_each(|(integer, &symbol)| {
                    let (base, width) = range(symbol);
                    *integer = base | bits.take(width / 2) | bits.take(width - width / 2) << (width / 2);
                }),
            }
            Ok(bits)
        })?;
        Ok(())
    }

    /// The text up to the next zero byte, which is passed over.
    #[inline]
    pub(super) fn string(&mut self) -> Result<Span, Damage> {
        let (text, start) = (self.text.with_spare(PADDING), self.unread.start);
        let mut end = start;
        while end < self.unread.end {
            let zeros = equal_places(text[end..].first_chunk().expect("it is padded"), &[0; 16]);
            end += (zeros | 1 << 16).trailing_zeros() as usize;
            if zeros != 0 && end < self.unread.end {
                self.unread.start = end + 1;
                return Ok(Span::new(start, end));
            }
        }
        Err(Damage::Payload)
    }

    /// Fills `out` with the next strings.
    pub(super) fn strings(&mut self, mut out: &mut [Span]) -> Result<(), Damage> {
        let (text, mut start) = (self.text.with_spare(PADDING), self.unread.start);
        for at in self.unread.clone().step_by(64) {
            let zeros = equal_mask_64(text[at..].first_chunk().expect("it is padded"), 0);
            for end in ones(zeros).map(|place| at + place).take(out.len()) {
                *out.split_off_first_mut().expect("there are no more ends than spans") =
                    Span::new(start, end);
                start = end + 1;
            }
            if out.is_empty() {
                break;
            }
        }
        self.unread.start = start;
        if out.is_empty() && start <= self.unread.end { Ok(()) } else { Err(Damage::Payload) }
    }

    /// A varint from the text part.
    pub(super) fn code(&mut self) -> Result<u64, Damage> {
        let mut rest = &self.text[self.unread.clone()];
        let code = take_varint(&mut rest)?;
        self.unread.start = self.unread.end - rest.len();
        Ok(code)
    }

    pub(super) fn raw(&mut self, len: u64) -> Result<Span, Damage> {
        if len > self.unread.len() as u64 {
            return Err(Damage::Payload);
        }
        let start = self.unread.start;
        self.unread.start += len as usize;
        Ok(Span::new(start, self.unread.start))
    }
}
