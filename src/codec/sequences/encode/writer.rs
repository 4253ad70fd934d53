//! Writing sequences as sections.

use alloc::vec::Vec;

use super::adaptive::AdaptiveCode;
use super::split::{Cut, Splitter};
use super::streams::Streams;
use crate::Error;
use crate::codec::escape::Escape;
use crate::codec::sequences::initial::InitialState;
use crate::codec::sequences::symbols::{Recent, code_length};
use crate::codec::sequences::thinning::{SectionForm, Thinning};
use crate::codec::sequences::{COUNT_ORDERS, MAX_LITERALS, MAX_SEQUENCES, STREAMS, Sequence};
use crate::entropy::{Description, lanes};
use crate::util::bits::LsbWriter;
use crate::util::buffer::Buffer;
use crate::util::cpu::dispatch;

/// How a block is cut into sections.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Sections {
    /// Only where the format's limits demand it.
    Few,
    /// Wherever the statistics change enough to pay for new codes, found roughly.
    Coarse,
    /// The same, found more closely.
    Fitted,
    /// And twice as closely again.
    Fine,
}

pub(crate) struct SequenceWriter {
    start: InitialState,
    /// The form that its sections may have.
    form: SectionForm,
    /// One for each stream; on the heap, since they are large.
    codes: Vec<AdaptiveCode>,
    recent: Recent,
    /// Those before the last block, in case that block is stored.
    recent_before: Recent,
    streams: Streams,
    splitter: Splitter,
}

impl SequenceWriter {
    pub fn new(start: InitialState, form: SectionForm) -> Self {
        Self {
            codes: (0..STREAMS).map(|stream| AdaptiveCode::new(&start, stream)).collect(),
            recent: start.recent(),
            recent_before: start.recent(),
            start,
            form,
            streams: Streams::default(),
            splitter: Splitter::default(),
        }
    }

    pub fn start_segment(&mut self) {
        self.recent = self.start.recent();
        for (stream, code) in self.codes.iter_mut().enumerate() {
            code.restart(&self.start, stream);
        }
    }

    pub fn start(&self) -> &InitialState {
        &self.start
    }

    /// Goes back to the state before the last block.
    pub fn discard(&mut self) {
        self.recent = self.recent_before;
        self.codes.iter_mut().for_each(AdaptiveCode::rewind);
    }

    /// The last distances used, latest first.
    pub fn repeats(&self) -> [u32; 3] {
        self.recent.repeats
    }

    pub(crate) fn recent(&self) -> Recent {
        self.recent
    }

    /// Appends the payload for `block`: `sequences`, then literals to its end.
    pub fn write(
        &mut self,
        block: &[u8],
        sequences: &mut [Sequence],
        sections: Sections,
        out: &mut Buffer,
    ) -> Result<(), Error> {
        self.recent_before = self.recent;
        self.codes.iter_mut().for_each(AdaptiveCode::mark);
        let mut cuts = core::mem::take(&mut self.splitter.cuts);
        cuts.clear();
        let fits = sequences.len() <= MAX_SEQUENCES && block.len() <= MAX_LITERALS;
        if sections != Sections::Few || !fits {
            let piece = match sections {
                Sections::Few | Sections::Coarse => 12288,
                Sections::Fitted => 4096,
                Sections::Fine => 2048,
            };
            self.splitter.split(block, sequences, self.recent, piece, &mut cuts)?;
        } else {
            cuts.push(Cut { position: block.len(), sequence: sequences.len() });
        }

        let mut start = Cut { position: 0, sequence: 0 };
        // A section may end within a run, which is then shortened until its sequence is written.
        let mut shortened: Option<(usize, u32)> = None;
        for &end in &cuts {
            let (plain, len) = (&block[start.position..], end.position - start.position);
            let section = &sequences[start.sequence..end.sequence];
            self.streams.reserve(len, section.len())?;
            let trailing =
                dispatch!(self.streams.fill(plain, len, section, &mut self.recent, self.form));
            if let Some((index, run)) = shortened.take_if(|(index, _)| *index < end.sequence) {
                sequences[index].run = run;
            }
            if let Some(next) = sequences.get_mut(end.sequence) {
                shortened.get_or_insert((end.sequence, next.run));
                next.run -= trailing as u32;
            }
            self.write_section(end.sequence - start.sequence, out)?;
            start = end;
        }
        self.splitter.cuts = cuts;
        Ok(())
    }

    fn write_section(&mut self, sequences: usize, out: &mut Buffer) -> Result<(), Error> {
        let Streams {
            literals,
            tokens,
            lengths,
            distances,
            thinnings,
            gaps,
            excesses,
            distance_bits,
            distance_bit_len,
            ..
        } = &self.streams;
        let streams: [&[u8]; STREAMS] = [literals, tokens, lengths, distances];
        let symbols = streams.iter().map(|stream| stream.len()).sum();
        let extras = 4 * lengths.len() + distance_bits.len();
        let is_thinned = thinnings.iter().any(Option::is_some);
        if is_thinned {
            out.try_extend(&Escape::Thinned.bytes())?;
        }
        let mut writer = LsbWriter::new(
            out.try_spare(48 + STREAMS * Description::MAX_LEN + lanes::bound(symbols) + extras)?,
        );

        for (count, order) in
            [literals.len(), sequences, lengths.len()].into_iter().zip(COUNT_ORDERS)
        {
            writer.put_number(count, order);
        }
        if is_thinned {
            thinnings.iter().for_each(|&thinning| Thinning::write(thinning, &mut writer));
        }
        // One bit says whether any code changes, and if so, one more for each stream says which.
        let mut has_changes = false;
        for (stream, (code, symbols)) in self.codes.iter_mut().zip(streams).enumerate() {
            if code.is_due(symbols)
                && let Some(description) = &code.adapt(symbols)
            {
                if !core::mem::replace(&mut has_changes, true) {
                    writer.put(1, 1 + stream as u32);
                }
                writer.put(1, 1);
                description.write(&mut writer);
            } else {
                writer.put(0, has_changes.into());
            }
        }
        writer.put(0, (!has_changes).into());
        let coded: [_; STREAMS] =
            core::array::from_fn(|stream| (streams[stream], &self.codes[stream].table));
        lanes::write(&mut writer, &coded);

        for coded in gaps
            .iter()
            .chain(excesses.iter().flatten())
            .map(|&excess| code_length(excess))
            .filter(|coded| coded.width > 0)
        {
            writer.put(coded.extra.into(), coded.width);
        }
        writer.put_bits(distance_bits, *distance_bit_len);
        let len = writer.finish();
        out.advance(len);
        Ok(())
    }
}
