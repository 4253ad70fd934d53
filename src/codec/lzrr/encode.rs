//! Choosing the kind of each block.

use super::{LEFT_ONLY, decoder_memory};
use crate::codec::blocks::Outcome;
use crate::codec::escape::Escape;
use crate::codec::{BlockEncoder, BlockEnds, Blocks, Input, lz77};
use crate::options::{Level, Version};
use crate::util::buffer::Buffer;
use crate::{Error, Limits, Options};

/// From this level on every kind is tried. Below it, blocks are two-sided where they can be.
const TRIES_ALL: Level = Level::THOROUGH;
/// The most that a block's header takes.
const MAX_BLOCK_HEADER_LEN: usize = 16;

pub(crate) struct Encoder {
    level: Level,
    version: Version,
    /// Whether blocks must stay within the default limits of a decoder, however long the segment is.
    spares_decoder: bool,
    one_sided: lz77::Encoder,
    #[cfg(feature = "lzrr")]
    two_sided: super::search::Encoder,
    reversed: Buffer,
    /// The shortest blocks so far, those to compare with them, and the payloads of a joined block.
    best: Blocks,
    trial: Blocks,
    joined: Blocks,
}

impl Encoder {
    pub fn new(options: &Options) -> Self {
        let mut for_one_side = options.clone();
        for_one_side.meter = None;
        // The lower levels of `lz77` would lose much of what the two-sided search finds.
        if cfg!(feature = "lzrr") {
            for_one_side.level = options.level.max(TRIES_ALL);
        }
        let (reversed, best, trial, joined) = Default::default();
        Self {
            level: options.level,
            version: options.version,
            spares_decoder: options.has_long_segments_by_default(),
            one_sided: lz77::Encoder::new(&for_one_side),
            #[cfg(feature = "lzrr")]
            two_sided: super::search::Encoder::new(options.level),
            reversed,
            best,
            trial,
            joined,
        }
    }

    /// Whether a decoder can take `len` bytes as one block. It cannot tell the kind beforehand.
    fn allows_one_block(&self, len: usize, payload_len: usize) -> bool {
        let (len, payload_len) = (len as u64, payload_len as u64);
        // Buffers grow by a quarter.
        let memory = (len + payload_len) / 4 * 5 + decoder_memory(len, payload_len);
        !self.spares_decoder || Limits::default().allow_memory(memory).is_ok()
    }

    fn left_only(&mut self, input: Input<'_>, out: &mut Blocks) -> Result<(), Error> {
        // In version 1 every payload has to start with its kind.
        if self.version > Version::One && !matches!(input.ends, BlockEnds::Every(_)) {
            return self.one_sided.encode(Input { ends: BlockEnds::Free, ..input }, out);
        }
        let kind: &[u8] = if self.version == Version::One { &[LEFT_ONLY] } else { &[] };
        self.one_sided.encode_joined(input, &mut self.joined)?;
        if self.add_joined(input, kind, out)? == Outcome::Stored {
            self.one_sided.forget_codes();
        }
        Ok(())
    }

    fn right_only(&mut self, input: Input<'_>, out: &mut Blocks) -> Result<(), Error> {
        self.reversed.clear();
        self.reversed.try_extend(input.data)?;
        self.reversed.reverse();
        self.one_sided.encode_joined(Input { data: &self.reversed, ..input }, &mut self.joined)?;
        self.one_sided.start_segment();
        self.add_joined(input, &Escape::RightOnly.bytes(), out).map(drop)
    }

    fn add_joined(
        &self,
        input: Input<'_>,
        kind: &[u8],
        out: &mut Blocks,
    ) -> Result<Outcome, Error> {
        out.add(input.start..input.data.len(), |payload| {
            payload.try_extend(kind)?;
            payload.try_extend(&self.joined.payloads)
        })
    }

    #[cfg(feature = "lzrr")]
    fn two_sided(&mut self, input: Input<'_>, out: &mut Blocks) -> Result<(), Error> {
        let escape = Escape::TwoSided.bytes();
        let outcome = out.add(0..input.data.len(), |payload| {
            payload.try_extend(if self.version == Version::One {
                &[super::TWO_SIDED]
            } else {
                &escape
            })?;
            self.two_sided.encode(input.data, payload, input.cancel)
        });
        outcome.map(drop)
    }

    /// The kinds to try for `input`. Left-only comes last, so that its state is the one that stays.
    fn candidates(&self, input: Input<'_>) -> &'static [Side] {
        let stands_alone = input.start == 0 && self.allows_one_block(input.data.len(), 0);
        match (stands_alone, self.level >= TRIES_ALL, self.version) {
            (false, ..) => &[Side::Left],
            (true, false, _) => &[Side::Both],
            (true, true, Version::One) => &[Side::Both, Side::Left],
            (true, true, _) => &[Side::Both, Side::Right, Side::Left],
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Side {
    Both,
    Right,
    Left,
}

impl BlockEncoder for Encoder {
    fn start_segment(&mut self) {
        self.one_sided.start_segment();
    }

    fn encode(&mut self, input: Input<'_>, out: &mut Blocks) -> Result<(), Error> {
        if self.version == Version::One {
            self.one_sided.start_segment();
        }
        let (mut chosen, mut trial) = (None, core::mem::take(&mut self.trial));
        for &side in self.candidates(input) {
            trial.clear();
            match side {
                #[cfg(feature = "lzrr")]
                Side::Both => self.two_sided(input, &mut trial)?,
                // Without suffix arrays there is no search on both sides.
                #[cfg(not(feature = "lzrr"))]
                Side::Both => continue,
                Side::Right => self.right_only(input, &mut trial)?,
                Side::Left => self.left_only(input, &mut trial)?,
            }
            // Each header counts against a single block, so that left-only is never worse off.
            let len = trial.packed_len()
                + if side == Side::Left {
                    0
                } else {
                    MAX_BLOCK_HEADER_LEN.min(input.data.len() >> 12)
                };
            let is_allowed =
                side == Side::Left || self.allows_one_block(input.data.len(), trial.packed_len());
            if is_allowed && chosen.is_none_or(|(_, shortest)| len <= shortest) {
                chosen = Some((side, len));
                self.best.clear();
                self.best.append(&trial)?;
            }
        }
        self.trial = trial;
        match chosen {
            Some((Side::Left, _)) => {}
            Some(_) => self.one_sided.forget_codes(),
            None => return self.left_only(input, out),
        }
        out.append(&self.best)
    }

    fn revisited_len(&self, start: usize, len: usize) -> usize {
        self.one_sided.revisited_len(start, len)
    }
}
