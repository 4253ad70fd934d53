//! From sequences to the symbols and extra bits of a section.

use alloc::vec::Vec;

use crate::Error;
use crate::codec::sequences::decode::batch::{GROUP, mapped};
use crate::codec::sequences::symbols::{
    LONG_MATCH, LONG_RUN, Recent, code_length, token, token_len, token_run,
};
use crate::codec::sequences::thinning::{SectionForm, Thinning};
use crate::codec::sequences::{MAX_LITERALS, Sequence};
use crate::util::bits::{LsbWriter, WRITE_SLACK};
use crate::util::buffer::{Buffer, try_hold};
use crate::util::cpu::{Cpu, ones};

/// Up to this many are coded before the vector code would have set up its group.
const FEW_SEQUENCES: usize = 24;

/// One section, taken apart.
#[derive(Default)]
pub(super) struct Streams {
    pub literals: Buffer,
    pub tokens: Buffer,
    pub lengths: Buffer,
    pub distances: Buffer,
    /// For the tokens and for the distances, and the gaps of both.
    pub thinnings: [Option<Thinning>; 2],
    pub gaps: Vec<u32>,
    /// What the long runs, and the long matches, have beyond their tokens.
    pub excesses: [Vec<u32>; 2],
    pub distance_bits: Buffer,
    pub distance_bit_len: usize,
}

impl Streams {
    /// Empties the streams, and gets the memory for a section of `len` bytes.
    pub fn reserve(&mut self, len: usize, sequences: usize) -> Result<(), Error> {
        for (stream, len) in [
            (&mut self.literals, len.min(MAX_LITERALS) + 16),
            (&mut self.tokens, sequences + GROUP),
            (&mut self.lengths, 0),
            (&mut self.distances, sequences + GROUP),
            (&mut self.distance_bits, 4 * sequences + 2 * WRITE_SLACK),
        ] {
            stream.clear();
            stream.try_spare(len)?;
        }
        self.excesses
            .iter_mut()
            .chain([&mut self.gaps])
            .try_for_each(|values| try_hold(values, sequences.next_power_of_two()))
    }

    /// Takes apart the first `len` bytes of `plain`, and returns how many literals end them.
    #[inline(always)]
    pub fn fill(
        &mut self,
        plain: &[u8],
        len: usize,
        sequences: &[Sequence],
        recent: &mut Recent,
        form: SectionForm,
    ) -> usize {
        self.excesses.iter_mut().for_each(Vec::clear);
        let trailing = self.gather_literals(plain, len, sequences);
        let count = sequences.len();
        let room = self.distance_bits.spare(4 * count + 2 * WRITE_SLACK);
        let (mut bits, distances) = (LsbWriter::new(room), self.distances.spare(count + GROUP));
        let tokens = self.tokens.spare(count + GROUP);
        if count <= FEW_SEQUENCES {
            code_one_by_one(sequences, recent, tokens, &mut self.excesses, distances, &mut bits);
        } else {
            code_lengths(sequences, tokens, &mut self.excesses);
            code_distances(sequences, recent, distances, &mut bits);
        }
        self.distance_bit_len = bits.bit_len();
        let bytes = bits.finish();
        self.distance_bits.advance(bytes);
        self.tokens.advance(count);
        self.distances.advance(count);
        self.gaps.clear();
        self.thinnings = [None; 2];
        if form == SectionForm::Thinned && count > FEW_SEQUENCES {
            self.thin();
        }
        self.code_excesses();
        trailing
    }

    #[inline(always)]
    fn thin(&mut self) {
        let excesses = self.excesses[0].len() + self.excesses[1].len();
        let streams = [&mut self.tokens, &mut self.distances];
        for (stream, thinning) in streams.into_iter().zip(&mut self.thinnings) {
            *thinning = Thinning::choose(stream, excesses + self.gaps.len());
            if let Some(thinning) = thinning {
                thinning.thin(stream, &mut self.gaps);
            }
        }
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
    fn code_excesses(&mut self) {
        for excesses in [&self.gaps, &self.excesses[0], &self.excesses[1]] {
            let symbols = self.lengths.spare(excesses.len());
            symbols
                .iter_mut()
                .zip(excesses)
                .for_each(|(slot, &excess)| *slot = code_length(excess).symbol);
            self.lengths.advance(excesses.len());
        }
    }
}

#[inline(always)]
fn code_one_by_one(
    sequences: &[Sequence],
    recent: &mut Recent,
    tokens: &mut [u8],
    [runs, lens]: &mut [Vec<u32>; 2],
    distances: &mut [u8],
    bits: &mut LsbWriter<'_>,
) {
    let slots = tokens.iter_mut().zip(distances);
    for (&Sequence { run, len, distance }, (token_slot, distance_slot)) in
        sequences.iter().zip(slots)
    {
        let coded = recent.code(distance);
        recent.note(distance, len);
        bits.put(coded.extra.into(), coded.width);
        (*token_slot, *distance_slot) = (token(run as usize, len as usize), coded.symbol);
        for (excesses, value, long) in [(&mut *runs, run, LONG_RUN), (&mut *lens, len, LONG_MATCH)]
        {
            excesses.push(value.wrapping_sub(long as u32));
            excesses.truncate(excesses.len() - usize::from(value < long as u32));
        }
    }
}

/// `tokens` has a group to spare.
#[inline(always)]
fn code_lengths(sequences: &[Sequence], tokens: &mut [u8], [runs, lens]: &mut [Vec<u32>; 2]) {
    for (slot, sequence) in tokens.iter_mut().zip(sequences) {
        *slot = token(sequence.run as usize, sequence.len as usize);
    }
    tokens[sequences.len()..].fill(0);
    for (tokens, group) in tokens.as_chunks().0.iter().zip(sequences.chunks(GROUP)) {
        let [long_runs, long_lens] = long_masks(tokens);
        ones(long_runs).for_each(|index| runs.push(group[index].run - LONG_RUN as u32));
        ones(long_lens).for_each(|index| lens.push(group[index].len - LONG_MATCH as u32));
    }
}

/// Only following the recent distances has to go one sequence at a time. With those written
/// down, vector instructions make the codes.
#[inline(always)]
fn code_distances(
    sequences: &[Sequence],
    state: &mut Recent,
    symbols: &mut [u8],
    bits: &mut LsbWriter<'_>,
) {
    let mut recent = *state;
    let (mut firsts, [mut seconds, mut thirds, mut anchors]) = ([0; GROUP + 1], [[0; GROUP]; 3]);
    let ([mut extras, mut widths], mut are_stepped) = ([[0; GROUP]; 2], [0; GROUP]);
    let symbols = symbols.as_chunks_mut::<GROUP>().0;
    for (group, symbols) in sequences.chunks(GROUP).zip(symbols) {
        firsts[0] = recent.repeats[0];
        for (index, sequence) in (0..GROUP).zip(group) {
            [_, seconds[index], thirds[index]] = recent.repeats;
            (firsts[index + 1], anchors[index]) = (sequence.distance, recent.anchor);
            recent.note(sequence.distance, sequence.len);
        }
        let before = |index: usize| Recent {
            repeats: [firsts[index], seconds[index], thirds[index]],
            anchor: anchors[index],
        };
        for index in 0..group.len().next_multiple_of(16).min(GROUP) {
            let coded = before(index).code_unstepped(firsts[index + 1]);
            (symbols[index], extras[index], widths[index]) =
                (coded.symbol, coded.extra, coded.width);
            are_stepped[index] = before(index).is_stepped(firsts[index + 1]).into();
        }
        for index in
            ones(Cpu::BASELINE.equal_mask_64(&are_stepped, 1) & u64::MAX >> (GROUP - group.len()))
        {
            let coded = before(index).code_step(firsts[index + 1]);
            (symbols[index], extras[index], widths[index]) =
                (coded.symbol, coded.extra, coded.width);
        }
        if group.len() % 2 == 1 {
            (extras[group.len()], widths[group.len()]) = (0, 0);
        }
        let pairs = extras.as_chunks().0.iter().zip(widths.as_chunks().0);
        for (&[first, second], &[width, more]) in pairs.take(group.len().div_ceil(2)) {
            bits.put(u64::from(first) | u64::from(second) << width, width + more);
        }
    }
    *state = recent;
}

/// The masks of the tokens with a long run, and of those with a long match.
#[inline(always)]
fn long_masks(tokens: &[u8; GROUP]) -> [u64; 2] {
    [
        Cpu::BASELINE
            .equal_mask_64(&mapped(tokens, |token| token_run(token) as u8), LONG_RUN as u8),
        Cpu::BASELINE
            .equal_mask_64(&mapped(tokens, |token| token_len(token) as u8), LONG_MATCH as u8),
    ]
}
