//! Reading sections.
//!
//! Each stream is decoded whole, in a loop of its own, and the counts are checked against each
//! other. What is left for the loop that copies is only to check distances.

use alloc::boxed::Box;
use alloc::vec::Vec;

use super::batch::{Batch, GROUP, PADDING, SequenceColumns, Symbols};
use super::small::{Section, SmallReader};
use crate::Damage;
use crate::codec::BlockError;
use crate::codec::sequences::initial::InitialState;
use crate::codec::sequences::symbols::{
    EXACT_LENGTHS, LENGTH_SYMBOLS, LONG_MATCH, LONG_RUN, MIN_MATCH, Recent, length_range,
    token_len, token_run,
};
use crate::codec::sequences::thinning::{SectionForm, Thinning};
use crate::codec::sequences::{
    COUNT_ORDERS, DISTANCES, LENGTHS, LITERALS, MAX_LITERALS, MAX_SEQUENCES, STREAMS, THINNABLE,
    TOKENS,
};
use crate::entropy::lanes::Lanes;
use crate::entropy::{DecodeTable, Description, Lengths};
use crate::util::bits::LsbReader;
use crate::util::buffer::Buffer;
use crate::util::cpu::dispatch;

/// An upper bound on a reader's memory for blocks of `len` bytes.
pub(crate) fn decoder_memory(len: u64) -> u64 {
    // A sequence has up to four symbols, a copy of one and two excesses, and vectors may double.
    let sequences = (len / MIN_MATCH as u64).min(MAX_SEQUENCES as u64);
    let tables = STREAMS * size_of::<DescribedCode>() + size_of::<SmallReader>();
    tables as u64
        + SequenceColumns::memory(sequences)
        + 2 * (len.min(MAX_LITERALS as u64) + 13 * sequences)
}

/// A code that the stream has described.
struct DescribedCode {
    lengths: Lengths,
    table: DecodeTable,
}

#[derive(Default)]
pub(crate) struct SectionReader {
    /// It takes effect with the next segment.
    pub start: InitialState,
    /// Made when the first description comes, so a short message pays for none.
    codes: [Option<Box<DescribedCode>>; STREAMS],
    /// The streams that still have the code that they started with.
    is_default: [bool; STREAMS],
    recent: Recent,
    streams: [Buffer; STREAMS],
    /// The symbols of a thinned stream, while it is restored.
    kept: Buffer,
    /// The values of the stream of lengths.
    excesses: Vec<u32>,
    columns: SequenceColumns,
    small: Option<Box<SmallReader>>,
}

impl SectionReader {
    pub fn start_segment(&mut self) {
        (self.recent, self.is_default) = (self.start.recent(), [true; STREAMS]);
    }

    /// Takes a section of 1 to `room` bytes from the front of `payload`, and gives it to `take`, which
    /// runs [dispatched](dispatch).
    #[inline(always)]
    pub fn read(
        &mut self,
        payload: &mut &[u8],
        form: SectionForm,
        room: usize,
        mut take: impl FnMut(&Batch<'_>) -> Result<(), BlockError>,
    ) -> Result<(), BlockError> {
        let len = dispatch!({
            let (bits, counts) = read_counts(payload);
            if form == SectionForm::Full
                && let Some(len) = self.read_small(bits, counts, room, &mut take)?
            {
                return Ok(len);
            }
            self.read_in_batches(bits, counts, form, room, &mut |batch| dispatch!(take(batch)))
        })?;
        *payload = &payload[len..];
        Ok(())
    }

    /// Reads on after the counts, and returns the length of the section, unless it is not one for the
    /// [`SmallReader`].
    #[inline(always)]
    fn read_small(
        &mut self,
        bits: LsbReader<'_>,
        counts: [usize; STREAMS],
        room: usize,
        take: &mut impl FnMut(&Batch<'_>) -> Result<(), BlockError>,
    ) -> Result<Option<usize>, BlockError> {
        let changes_codes = bits.peek() & 1 == 1;
        if changes_codes || !SmallReader::suits(counts, bits.bytes.len()) {
            return Ok(None);
        }
        let table = |stream| table_in_force(&self.codes, &self.is_default, &self.start, stream);
        let tables = [table(LITERALS), table(TOKENS), table(LENGTHS), table(DISTANCES)];
        let mut section = Section { bits, counts, tables, recent: self.recent };
        section.bits.skip(1);
        let Some(batch) = self.small.get_or_insert_default().read(&mut section, room) else {
            return Ok(None);
        };
        self.recent = section.recent;
        take(&batch)?;
        Ok(Some(section.bits.position.div_ceil(8)))
    }

    /// Reads on after the counts, and returns the length of the section.
    #[inline(never)]
    fn read_in_batches(
        &mut self,
        mut bits: LsbReader<'_>,
        mut counts: [usize; STREAMS],
        form: SectionForm,
        room: usize,
        take: &mut dyn FnMut(&Batch<'_>) -> Result<(), BlockError>,
    ) -> Result<usize, BlockError> {
        let [literals, sequences, excesses, _] = counts;
        let thinnings = THINNABLE.map(|stream| {
            let thinning =
                if form == SectionForm::Thinned { Thinning::read(&mut bits) } else { None };
            thinning.inspect(|thinning| counts[stream] = thinning.kept)
        });
        // No code is shorter than a bit.
        let coded = bits.bytes.len().saturating_mul(8);
        for (name, count, most) in [
            ("the number of literals", literals, room.min(MAX_LITERALS).min(coded)),
            ("the number of sequences", sequences, (room / MIN_MATCH).min(MAX_SEQUENCES)),
            ("the number of tokens", counts[TOKENS], sequences.min(coded)),
            ("the number of distances", counts[DISTANCES], sequences.min(coded)),
            ("the number of long lengths", excesses, sequences.saturating_mul(2).min(coded)),
        ] {
            if count > most {
                return Err(Damage::field(name, count).into());
            }
        }
        self.read_codes(&mut bits)?;
        self.read_streams(&mut bits, counts)?;
        self.read_excesses(&mut bits)?;
        let gaps = self.restore(thinnings, sequences)?;

        let (long_runs, long_lens) = dispatch!(count_long(&self.streams[TOKENS]));
        if gaps + long_runs + long_lens != excesses {
            return Err(Damage::field("the number of long lengths", excesses).into());
        }

        let [literal_stream, tokens, _, distances] = &mut self.streams;
        let [tokens, distances] = [tokens, distances].map(whole_groups);
        let (long_runs, long_lens) = self.excesses[gaps..].split_at(long_runs);
        let recent = self.recent;
        let mut symbols =
            Symbols { tokens, distances, count: sequences, long_runs, long_lens, bits, recent };
        let (mut padded, mut len) = (&*literal_stream.with_spare(PADDING), literals as u64);
        loop {
            let totals = dispatch!(self.columns.fill(&mut symbols));
            let end = symbols.bits.end().ok_or(Damage::Payload)?;
            let left = &padded[..padded.len() - PADDING];
            let Some(rest) = left.get(totals.runs.min(u32::MAX.into()) as usize..) else {
                return Err(Damage::field("the number of literals", literals).into());
            };
            len += totals.lens;
            if !(1..=room as u64).contains(&len) {
                return Err(Damage::Length { stated: room as u64, actual: len }.into());
            }
            let trailing = if symbols.count == 0 { rest.len() } else { 0 };
            let columns = self.columns.get(totals.count);
            let (count, len) = (totals.count, (totals.runs + totals.lens) as usize + trailing);
            take(&Batch { count, columns, literals: padded, trailing, len })?;
            if symbols.count == 0 {
                self.recent = symbols.recent;
                return Ok(end);
            }
            padded = &padded[totals.runs as usize..];
        }
    }

    fn read_codes(&mut self, bits: &mut LsbReader<'_>) -> Result<(), Damage> {
        if bits.take(1) == 0 {
            return Ok(());
        }
        for (stream, default) in self.start.lengths().iter().enumerate() {
            if bits.take(1) == 1 {
                let blank = || {
                    Box::new(DescribedCode { lengths: Lengths::NONE, table: DecodeTable::EMPTY })
                };
                let code = self.codes[stream].get_or_insert_with(blank);
                if core::mem::take(&mut self.is_default[stream]) {
                    code.lengths.clone_from(default);
                }
                Description::read(bits, &mut code.lengths)?;
                code.table.load(&code.lengths)?;
            }
        }
        Ok(())
    }

    fn read_streams(
        &mut self,
        bits: &mut LsbReader<'_>,
        counts: [usize; STREAMS],
    ) -> Result<(), BlockError> {
        let mut lanes = Lanes::open(bits, counts.iter().sum())?;
        for stream in [LITERALS, TOKENS, LENGTHS, DISTANCES] {
            let table = table_in_force(&self.codes, &self.is_default, &self.start, stream);
            let (symbols, count) = (&mut self.streams[stream], counts[stream]);
            symbols.clear();
            lanes.read(bits, table, &mut symbols.try_spare(count + GROUP)?[..count]);
            symbols.advance(count);
        }
        Ok(lanes.close()?)
    }

    /// Gives the thinned streams a symbol for each of the `sequences`. Returns the number of gaps.
    fn restore(
        &mut self,
        thinnings: [Option<Thinning>; 2],
        sequences: usize,
    ) -> Result<usize, BlockError> {
        let (mut values, count) = (&self.excesses[..], self.excesses.len());
        for (thinning, stream) in thinnings.into_iter().zip(THINNABLE) {
            let Some(thinning) = thinning else { continue };
            let gaps = values
                .split_off(..thinning.kept)
                .ok_or_else(|| Damage::field("the number of long lengths", count))?;
            let symbols = &mut self.streams[stream];
            self.kept.clear();
            self.kept.try_extend(symbols)?;
            symbols.clear();
            let all = &mut symbols.try_spare(sequences + GROUP)?[..sequences];
            thinning.restore(&self.kept, gaps, all)?;
            symbols.advance(sequences);
        }
        Ok(count - values.len())
    }

    fn read_excesses(&mut self, bits: &mut LsbReader<'_>) -> Result<(), Damage> {
        let symbols = &self.streams[LENGTHS];
        self.excesses.resize(symbols.len(), 0);
        for (excess, &symbol) in self.excesses.iter_mut().zip(symbols.iter()) {
            *excess = match symbol {
                0..EXACT_LENGTHS => symbol.into(),
                EXACT_LENGTHS..LENGTH_SYMBOLS => {
                    let (base, width) = length_range(symbol);
                    base + bits.take(width) as u32
                }
                _ => return Err(Damage::field("a length symbol", symbol)),
            };
        }
        Ok(())
    }
}

/// How many symbols each stream of the section has, and the bits after those numbers.
#[inline(always)]
fn read_counts(payload: &[u8]) -> (LsbReader<'_>, [usize; STREAMS]) {
    let mut bits = LsbReader::new(payload);
    let [literal_order, sequence_order, excess_order] = COUNT_ORDERS;
    let (literals, sequences) = (bits.take_number(literal_order), bits.take_number(sequence_order));
    let excesses = bits.take_number(excess_order);
    (bits, [literals, sequences, excesses, sequences])
}

#[inline(always)]
fn table_in_force<'a>(
    codes: &'a [Option<Box<DescribedCode>>; STREAMS],
    is_default: &[bool; STREAMS],
    start: &'a InitialState,
    stream: usize,
) -> &'a DecodeTable {
    let described = codes[stream].as_ref().filter(|_| !is_default[stream]);
    described.map_or(&start.decode_tables()[stream], |code| &code.table)
}

fn whole_groups(stream: &mut Buffer) -> &[[u8; GROUP]] {
    let padding = stream.len().wrapping_neg() % GROUP;
    stream.spare(padding).fill(0);
    stream.with_spare(padding).as_chunks().0
}

/// How many `tokens` have a long run, and how many a long match.
#[inline(always)]
fn count_long(tokens: &[u8]) -> (usize, usize) {
    let (mut long_runs, mut long_lens) = (0, 0);
    // Counts over this many tokens fit a byte, which makes for wide vectors.
    for chunk in tokens.chunks(128) {
        let (mut runs, mut lens) = (0u8, 0u8);
        for &token in chunk {
            runs += u8::from(token_run(token) == LONG_RUN);
            lens += u8::from(token_len(token) == LONG_MATCH);
        }
        long_runs += usize::from(runs);
        long_lens += usize::from(lens);
    }
    (long_runs, long_lens)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The sequences, the literals, the length and the repeats after them.
    type Contents = (Vec<[u32; 3]>, Vec<u8>, usize, [u32; 4]);

    fn contents(batch: &Batch<'_>, recent: Recent) -> Contents {
        let sequences: Vec<_> =
            batch.sequences().map(|one| [one.run, one.len, one.distance]).collect();
        let literals =
            sequences.iter().map(|[run, ..]| *run as usize).sum::<usize>() + batch.trailing;
        let [first, second, third] = recent.repeats;
        (
            sequences,
            batch.literals[..literals].to_vec(),
            batch.len,
            [first, second, third, recent.anchor],
        )
    }

    #[test]
    fn what_the_brief_reader_accepts_the_general_one_reads_alike() {
        let (mut small, mut general) = (SmallReader::default(), SectionReader::default());
        let (start, mut accepted) = (InitialState::default(), 0);
        for seed in 0..100_000u64 {
            let noise =
                |index: u64| twox_hash::XxHash3_64::oneshot_with_seed(seed, &index.to_le_bytes());
            let payload: Vec<u8> = (0..8 + seed % 50)
                .map(|index| noise(index) as u8 & !u8::from(index == 0))
                .collect();
            let [literals, sequences, excesses, room] =
                [40, 9, 3, 200].map(|bound| (noise(100 + bound) % bound) as usize);
            let (bits, counts) =
                (LsbReader::new(&payload), [literals, sequences, excesses, sequences]);
            let tables = start.decode_tables().each_ref();
            let mut section = Section {
                bits: LsbReader { position: 1, ..bits },
                counts,
                tables,
                recent: start.recent(),
            };
            let Some(batch) = small.read(&mut section, room) else { continue };
            accepted += 1;

            general.start_segment();
            let mut read = None;
            let end =
                general.read_in_batches(bits, counts, SectionForm::Full, room, &mut |batch| {
                    read = Some(contents(batch, section.recent));
                    Ok(())
                });
            assert_eq!(end.ok(), section.bits.end(), "{seed}");
            assert_eq!(read, Some(contents(&batch, general.recent)), "{seed}");
        }
        assert!(accepted > 5000, "{accepted}");
    }
}
