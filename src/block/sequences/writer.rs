//! Writing sequences as sections.

use alloc::vec::Vec;

use super::defaults::{DEFAULT_CODES, DEFAULT_ENCODE_TABLES};
use super::split::{Cut, Splitter};
use super::symbols::{LONG_MATCH, LONG_RUN, Recent, code_length, token};
use super::{COUNT_ORDERS, MAX_LITERALS, MAX_SEQUENCES, STREAMS, Sequence};
use crate::bits::{LsbWriter, WRITE_SLACK};
use crate::buffer::Buffer;
use crate::cpu::dispatch;
use crate::entropy::{Description, EncodeTable, Lengths, MAX_CODE_LEN, lanes};
use crate::histogram::Histogram;

/// How a block is cut into sections.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sections {
    /// Only where the format's limits demand it.
    Few,
    /// Wherever the statistics change enough to pay for new codes.
    Fitted,
}

pub(crate) struct SequenceWriter {
    /// One for each stream; on the heap, since they are large.
    codes: Vec<Code>,
    recent: Recent,
    /// What the decoder knew before the last block, in case that block is stored.
    before: (Recent, [Lengths; STREAMS]),
    streams: Streams,
    splitter: Splitter,
}

impl SequenceWriter {
    pub fn new() -> Self {
        Self {
            codes: (0..STREAMS).map(Code::new).collect(),
            recent: Recent::INITIAL,
            before: (Recent::INITIAL, DEFAULT_CODES.clone()),
            streams: Streams::default(),
            splitter: Splitter::default(),
        }
    }

    pub fn start_segment(&mut self) {
        self.recent = Recent::INITIAL;
        self.codes.iter_mut().enumerate().for_each(|(stream, code)| *code = Code::new(stream));
    }

    /// Goes back to the state before the last block.
    pub fn discard(&mut self) {
        self.recent = self.before.0;
        self.codes.iter_mut().zip(&self.before.1).for_each(|(code, lengths)| code.set(lengths));
    }

    /// The last distances used, latest first.
    pub fn repeats(&self) -> [u32; 3] {
        self.recent.repeats
    }

    pub(super) fn recent(&self) -> Recent {
        self.recent
    }

    /// Appends the payload for `block`: `sequences`, then literals to its end.
    pub fn write(
        &mut self,
        block: &[u8],
        sequences: &mut [Sequence],
        sections: Sections,
        out: &mut Buffer,
    ) {
        self.before =
            (self.recent, core::array::from_fn(|stream| self.codes[stream].lengths.clone()));
        let mut cuts = core::mem::take(&mut self.splitter.cuts);
        cuts.clear();
        let fits = sequences.len() <= MAX_SEQUENCES && block.len() <= MAX_LITERALS;
        if sections == Sections::Fitted || !fits {
            self.splitter.split(block, sequences, self.recent, &mut cuts);
        } else {
            cuts.push(Cut { position: block.len(), sequence: sequences.len() });
        }

        let mut start = Cut { position: 0, sequence: 0 };
        for &end in &cuts {
            let (plain, len) = (&block[start.position..], end.position - start.position);
            let section = &sequences[start.sequence..end.sequence];
            let trailing = dispatch(
                #[inline(always)]
                || self.streams.fill(plain, len, section, &mut self.recent),
            );
            if let Some(next) = sequences.get_mut(end.sequence) {
                next.run -= trailing as u32;
            }
            self.write_section(out);
            start = end;
        }
        self.splitter.cuts = cuts;
    }

    fn write_section(&mut self, out: &mut Buffer) {
        let Streams {
            literals,
            tokens,
            lengths,
            distances,
            excesses,
            distance_bits,
            distance_bit_len,
            ..
        } = &self.streams;
        let streams: [&[u8]; STREAMS] = [literals, tokens, lengths, distances];
        let symbols = streams.iter().map(|stream| stream.len()).sum();
        let extras = 4 * lengths.len() + distance_bits.len();
        let mut writer = LsbWriter::new(
            out.spare(32 + STREAMS * Description::MAX_LEN + lanes::bound(symbols) + extras),
        );

        for (count, order) in
            [literals.len(), tokens.len(), lengths.len()].into_iter().zip(COUNT_ORDERS)
        {
            writer.put_number(count, order);
        }
        let changes: [_; STREAMS] =
            core::array::from_fn(|stream| self.codes[stream].adapt(streams[stream]));
        let has_changes = changes.iter().any(Option::is_some);
        writer.put(has_changes.into(), 1);
        for change in changes.iter().filter(|_| has_changes) {
            writer.put(change.is_some().into(), 1);
            change.iter().for_each(|description| description.write(&mut writer));
        }
        let coded: [_; STREAMS] =
            core::array::from_fn(|stream| (streams[stream], &self.codes[stream].table));
        lanes::write(&mut writer, &coded);

        for coded in excesses
            .iter()
            .flatten()
            .map(|&excess| code_length(excess))
            .filter(|coded| coded.width > 0)
        {
            writer.put(coded.extra.into(), coded.width);
        }
        writer.put_bits(distance_bits, *distance_bit_len);
        let len = writer.finish();
        out.advance(len);
    }
}

/// One section, taken apart.
#[derive(Default)]
struct Streams {
    literals: Buffer,
    tokens: Buffer,
    lengths: Buffer,
    distances: Buffer,
    /// What the long runs, and the long matches, have beyond their tokens.
    excesses: [Vec<u32>; 2],
    distance_bits: Buffer,
    distance_bit_len: usize,
}

impl Streams {
    /// Takes apart the first `len` bytes of `plain`, and returns how many literals end them.
    #[inline(always)]
    fn fill(
        &mut self,
        plain: &[u8],
        len: usize,
        sequences: &[Sequence],
        recent: &mut Recent,
    ) -> usize {
        for stream in [
            &mut self.literals,
            &mut self.tokens,
            &mut self.lengths,
            &mut self.distances,
            &mut self.distance_bits,
        ] {
            stream.clear();
        }
        let trailing = self.gather_literals(plain, len, sequences);
        self.code_lengths(sequences);
        self.code_distances(sequences, recent);
        trailing
    }

    #[inline(always)]
    fn gather_literals(&mut self, plain: &[u8], len: usize, sequences: &[Sequence]) -> usize {
        let literals = self.literals.spare(len.min(MAX_LITERALS) + 16);
        let (mut position, mut count) = (0, 0);
        for sequence in sequences {
            let run = sequence.run as usize;
            match plain.get(position..position + 16) {
                Some(chunk) if run <= 16 => literals[count..count + 16].copy_from_slice(chunk),
                _ => literals[count..][..run].copy_from_slice(&plain[position..][..run]),
            }
            count += run;
            position += run + sequence.len as usize;
        }
        self.literals.advance(count);
        self.literals.extend(&plain[position..len]);
        len - position
    }

    #[inline(always)]
    fn code_lengths(&mut self, sequences: &[Sequence]) {
        let [runs, lens] = &mut self.excesses;
        // Every excess is stored, and the count moves on only if it is real: no branch to miss.
        runs.resize(sequences.len(), 0);
        lens.resize(sequences.len(), 0);
        let (mut long_runs, mut long_lens) = (0, 0);
        for (sequence, slot) in sequences.iter().zip(self.tokens.spare(sequences.len())) {
            let (run, len) = (sequence.run as usize, sequence.len as usize);
            *slot = token(run, len);
            runs[long_runs] = run.wrapping_sub(LONG_RUN) as u32;
            lens[long_lens] = len.wrapping_sub(LONG_MATCH) as u32;
            long_runs += usize::from(run >= LONG_RUN);
            long_lens += usize::from(len >= LONG_MATCH);
        }
        self.tokens.advance(sequences.len());
        runs.truncate(long_runs);
        lens.truncate(long_lens);
        for excesses in [runs, lens] {
            let symbols = self.lengths.spare(excesses.len());
            symbols
                .iter_mut()
                .zip(&*excesses)
                .for_each(|(slot, &excess)| *slot = code_length(excess).symbol);
            self.lengths.advance(excesses.len());
        }
    }

    #[inline(always)]
    fn code_distances(&mut self, sequences: &[Sequence], state: &mut Recent) {
        let mut bits =
            LsbWriter::new(self.distance_bits.spare(4 * sequences.len() + 2 * WRITE_SLACK));
        let mut recent = *state;
        for (sequence, slot) in sequences.iter().zip(self.distances.spare(sequences.len())) {
            let coded = recent.advance(sequence.distance, sequence.len);
            *slot = coded.symbol;
            bits.put(coded.extra.into(), coded.width);
        }
        *state = recent;
        self.distance_bit_len = bits.bit_len();
        let len = bits.finish();
        self.distance_bits.advance(len);
        self.distances.advance(sequences.len());
    }
}

/// The code in force for one stream.
struct Code {
    lengths: Lengths,
    table: EncodeTable,
    /// The symbols of recent short streams. None of those can pay for a code alone, but a
    /// connection that flushes many gains from one made for all of them.
    learned: Histogram,
    unreviewed: u32,
    review_after: u32,
}

impl Code {
    /// Streams shorter than this are learned from instead of getting their own code.
    const SHORT: usize = 160;
    const FIRST_REVIEW: u32 = 256;
    const LATEST_REVIEW: u32 = 8192;

    #[inline]
    fn new(stream: usize) -> Self {
        let (lengths, table, learned) =
            (&DEFAULT_CODES[stream], DEFAULT_ENCODE_TABLES[stream].clone(), Histogram::EMPTY);
        Self {
            lengths: lengths.clone(),
            table,
            learned,
            unreviewed: 0,
            review_after: Self::FIRST_REVIEW,
        }
    }

    fn set(&mut self, lengths: &Lengths) {
        if self.lengths != *lengths {
            (self.lengths, self.table) = (lengths.clone(), EncodeTable::new(lengths));
        }
    }

    /// Changes to a better code for `symbols`, if that is needed or pays, and describes it.
    fn adapt(&mut self, symbols: &[u8]) -> Option<Description> {
        if symbols.len() >= Self::SHORT {
            let histogram = Histogram::of(symbols);
            return self.consider(&histogram, &histogram, self.lengths.cost(&histogram));
        }
        self.learned.count(symbols);
        self.unreviewed += symbols.len() as u32;
        let is_covered = symbols.iter().all(|&symbol| self.lengths.0[usize::from(symbol)] > 0);
        if is_covered && self.unreviewed < self.review_after {
            return None;
        }
        // Every symbol keeps a code, so that no later message forces another change.
        let smoothed = Histogram(self.learned.0.map(|count| 16 * count + 1));
        let learned = self.learned.clone();
        self.learned.0.iter_mut().for_each(|count| *count -= *count / 4);
        (self.unreviewed, self.review_after) =
            (0, (2 * self.review_after).min(Self::LATEST_REVIEW));
        self.consider(&smoothed, &learned, self.lengths.cost(&learned).filter(|_| is_covered))
    }

    /// Adopts the code for `model` unless `current_cost` for `actual` is lower.
    fn consider(
        &mut self,
        model: &Histogram,
        actual: &Histogram,
        current_cost: Option<u64>,
    ) -> Option<Description> {
        // No description is shorter than this, so a code this close to ideal is not worth trying.
        const LEAST_DESCRIPTION: u64 = 200;
        if current_cost.is_some_and(|cost| cost <= actual.entropy() + LEAST_DESCRIPTION) {
            return None;
        }
        let lengths = Lengths::huffman(model, MAX_CODE_LEN);
        let description = Description::new(&lengths, &self.lengths);
        let cost =
            lengths.cost(actual).expect("the model covers what was seen") + description.bits();
        current_cost.is_none_or(|current| cost < current).then(|| {
            self.set(&lengths);
            description
        })
    }
}
