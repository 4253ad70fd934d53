//! Blocks of a patch whose copies from the dictionary are corrected as they are made.
//!
//! There is one correction for each byte so copied, and most are zero. They are the signed digits of
//! new minus old, as little-endian numbers: all addresses that moved by one amount then have the same
//! corrections, whichever of them carry. They are compressed as a block of their own.

use alloc::vec::Vec;

use super::align::align;
use crate::Error;
use crate::codec::escape::Escape;
use crate::codec::lz77::encode::coder::{BlockCoder, BlockToParse};
use crate::codec::lz77::finder::long_range::LongMatch;
use crate::codec::lz77::finder::tables::Tables;
use crate::codec::lz77::levels::Settings;
use crate::codec::sequences::Sequence;
use crate::util::bits::LsbWriter;
use crate::util::buffer::{Buffer, try_hold};
use crate::util::common_len::common_prefix;

/// The order of the number that counts the corrections.
pub(crate) const CORRECTION_COUNT_ORDER: u32 = 16;
/// What is left of a match beside a near copy must be this long.
const MIN_CORRECTED_LEN: usize = 4;

/// Adds `corrections` to `bytes`, which are as many.
#[inline(always)]
pub(crate) fn correct(bytes: &mut [u8], corrections: &[u8]) {
    let mut carry = 0;
    for (bytes, corrections) in bytes.chunks_mut(8).zip(corrections.chunks(8)) {
        if carry != 0 || corrections != [0; 8] {
            for (byte, &correction) in bytes.iter_mut().zip(corrections) {
                let sum = i32::from(*byte) + i32::from(correction as i8) + carry;
                (*byte, carry) = (sum as u8, sum >> 8);
            }
        }
    }
}

/// Fills `out`, which is zeroed, with what [`correct`] has to add to `old` to get `new`.
fn subtract(new: &[u8], old: &[u8], out: &mut [u8]) {
    let (mut at, mut carry) = (0, 0);
    while at < new.len() {
        let equal = if carry == 0 { common_prefix(&new[at..], &old[at..]) } else { 0 };
        if equal == 0 {
            let carried = i32::from(old[at]) + carry;
            out[at] = new[at].wrapping_sub(carried as u8);
            carry = (carried + i32::from(out[at] as i8)) >> 8;
        }
        at += equal.max(1);
    }
}

pub(crate) struct Corrector {
    coder: BlockCoder,
    tables: Tables,
    /// The ordinary parse, in both forms.
    sequences: Vec<Sequence>,
    matches: Vec<LongMatch>,
    spans: Vec<LongMatch>,
    corrections: Buffer,
}

impl Corrector {
    pub fn new(settings: Settings) -> Self {
        let (sequences, matches, spans) = Default::default();
        Self {
            coder: BlockCoder::new(settings, Default::default()),
            tables: Tables::default(),
            sequences,
            matches,
            spans,
            corrections: Buffer::default(),
        }
    }

    /// Appends the payload for the block that `main` has parsed, with corrections if that is shorter.
    pub fn write_shorter(
        &mut self,
        main: &mut BlockCoder,
        block: BlockToParse<'_>,
        out: &mut Buffer,
    ) -> Result<(), Error> {
        let start = out.len();
        main.write(block.bytes(), out)?;
        let ordinary_len = out.len() - start;
        core::mem::swap(&mut main.sequences, &mut self.sequences);
        self.find_spans(block)?;
        if !self.gather(block, &mut main.sequences)? {
            return Ok(());
        }
        main.writer.discard();
        out.truncate(start);
        self.write_corrections(block, out)?;
        main.write(block.bytes(), out)?;
        if out.len() - start < ordinary_len {
            return Ok(());
        }
        main.writer.discard();
        out.truncate(start);
        core::mem::swap(&mut main.sequences, &mut self.sequences);
        main.write(block.bytes(), out)
    }

    fn find_spans(&mut self, block: BlockToParse<'_>) -> Result<(), Error> {
        try_hold(&mut self.matches, self.sequences.len())?;
        try_hold(&mut self.spans, self.sequences.len())?;
        self.matches.clear();
        self.matches.extend(self.sequences.iter().scan(block.start, |end, sequence| {
            let start = *end + sequence.run as usize;
            *end = start + sequence.len as usize;
            Some(LongMatch { start, end: *end, distance: sequence.distance as usize })
        }));
        self.spans.clear();
        align(block.history, block.start, &self.matches, &mut self.spans);
        Ok(())
    }

    /// Makes `sequences` of the spans and of the matches between them, and the corrections for
    /// those. Says whether any is not zero.
    fn gather(
        &mut self,
        block: BlockToParse<'_>,
        sequences: &mut Vec<Sequence>,
    ) -> Result<bool, Error> {
        self.corrections.clear();
        self.corrections.try_spare(block.bytes().len())?.fill(0);
        sequences.clear();
        // Each span may cut a match in two.
        try_hold(sequences, self.matches.len() + 2 * self.spans.len())?;
        let (history, mut literal_start) = (block.history, block.start);
        let mut push = |copy: LongMatch| {
            sequences.push(Sequence::new(copy.start - literal_start, copy.len(), copy.distance));
            literal_start = copy.end;
            if let Some(index) = history.dictionary_index(copy.start, copy.distance) {
                let len = copy.len().min(history.dictionary.len() - index);
                subtract(
                    &history.data[copy.start..][..len],
                    &history.dictionary[index..],
                    self.corrections.spare(len),
                );
                self.corrections.advance(len);
            }
        };
        let (mut matches, mut gap_start) = (&self.matches[..], block.start);
        for span in self.spans.iter().map(Some).chain([None]) {
            let gap_end = span.map_or(history.data.len(), |span| span.start);
            for found in matches.iter().take_while(|found| found.start < gap_end) {
                let (start, end) = (found.start.max(gap_start), found.end.min(gap_end));
                if end >= start + MIN_CORRECTED_LEN.min(found.len()) {
                    push(LongMatch { start, end, ..*found });
                }
            }
            if let Some(&span) = span {
                push(span);
                gap_start = span.end;
                matches = &matches[matches.partition_point(|found| found.end <= span.end)..];
            }
        }
        Ok(self.corrections.iter().any(|&correction| correction != 0))
    }

    fn write_corrections(
        &mut self,
        block: BlockToParse<'_>,
        out: &mut Buffer,
    ) -> Result<(), Error> {
        out.try_extend(&Escape::Corrected.bytes())?;
        let mut count = LsbWriter::new(out.try_spare(16)?);
        count.put_number(self.corrections.len(), CORRECTION_COUNT_ORDER);
        let len = count.finish();
        out.advance(len);
        self.coder.restart();
        self.tables.start(0);
        self.coder
            .parse(&mut self.tables, BlockToParse::alone(&self.corrections, 0, block.cancel))?;
        self.coder.write(&self.corrections, out)
    }
}
