//! From sequences to the symbols and extra bits of a section.

use alloc::vec::Vec;

use super::symbols::{LONG_MATCH, LONG_RUN, Recent, code_length, token};
use super::{MAX_LITERALS, Sequence};
use crate::Error;
use crate::bits::{LsbWriter, WRITE_SLACK};
use crate::buffer::{Buffer, try_hold};

/// One section, taken apart.
#[derive(Default)]
pub(super) struct Streams {
    pub literals: Buffer,
    pub tokens: Buffer,
    pub lengths: Buffer,
    pub distances: Buffer,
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
            (&mut self.tokens, sequences),
            (&mut self.lengths, 0),
            (&mut self.distances, sequences),
            (&mut self.distance_bits, 4 * sequences + 2 * WRITE_SLACK),
        ] {
            stream.clear();
            stream.try_spare(len)?;
        }
        self.excesses
            .iter_mut()
            .try_for_each(|excesses| try_hold(excesses, sequences.next_power_of_two()))
    }

    /// Takes apart the first `len` bytes of `plain`, and returns how many literals end them.
    #[inline(always)]
    pub fn fill(
        &mut self,
        plain: &[u8],
        len: usize,
        sequences: &[Sequence],
        recent: &mut Recent,
    ) -> usize {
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
        let (run_slots, len_slots) = (&mut runs[..], &mut lens[..]);
        for (sequence, slot) in sequences.iter().zip(self.tokens.spare(sequences.len())) {
            let (run, len) = (sequence.run as usize, sequence.len as usize);
            *slot = token(run, len);
            run_slots[long_runs] = run.wrapping_sub(LONG_RUN) as u32;
            len_slots[long_lens] = len.wrapping_sub(LONG_MATCH) as u32;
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
