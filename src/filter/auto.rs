//! Choosing a filter for a block.
//!
//! Cheap statistics name the few filters that could help; on text they name none. Those are tried
//! on a sample. A sample cannot show what the codec finds at long range, which a filter may
//! destroy, so a filter starts only if it also wins on the whole block, and if its lead does not
//! melt on the way from the one to the other.

use super::{Direction, Filters, x86};
use crate::buffer::Buffer;
use crate::histogram::Histogram;
use crate::options::FilterChain;
use crate::{Error, Filter};

/// Shorter blocks say too little, and keep the filter of the block before.
const MIN_BLOCK: usize = 2048;
/// The longest record or pixel looked for.
const MAX_STRIDE: usize = 32;
/// What a filter must save, in percent, to start, and to stay once chosen.
const MARGIN_TO_START: u64 = 6;
const MARGIN_TO_STAY: u64 = 1;
/// Bytes charged to a filter for its field in the block header, and for luck.
const HANDICAP: u64 = 24;

pub(crate) struct Chooser {
    filters: Filters,
    sample: Buffer,
    /// Blocks to let pass before another trial on a whole block, and how many after the next
    /// that fails.
    pause: usize,
    next_pause: usize,
}

impl Chooser {
    pub fn new() -> Self {
        Self { filters: Filters::new(), sample: Buffer::default(), pause: 0, next_pause: 1 }
    }

    pub fn start_segment(&mut self) {
        (self.pause, self.next_pause) = (0, 1);
    }

    /// Resolves the `auto` in `wanted` for `block`. `current` is the chain of the block before,
    /// and `packed_len` says what the codec makes of some bytes.
    pub fn choose(
        &mut self,
        block: &[u8],
        wanted: FilterChain,
        current: FilterChain,
        mut packed_len: impl FnMut(&[u8]) -> Result<usize, Error>,
    ) -> Result<FilterChain, Error> {
        let plain = wanted.resolved(&[]);
        let current = if current.is_empty() { plain } else { current };
        self.pause = self.pause.saturating_sub(1);
        if block.len() < MIN_BLOCK || (self.pause > 0 && current == plain) {
            return Ok(current);
        }
        if plain.is_empty() && has_x86_calls(block) {
            return Ok(wanted.resolved(&[Filter::X86]));
        }
        let Some(stride) = likely_stride(block) else { return Ok(plain) };

        let (delta, split) = (Filter::Delta(stride), Filter::Split(stride.max(2)));
        let candidates: [&[Filter]; 3] = [&[delta], &[split], &[split, Filter::Delta(1)]];
        let mut on_sample = |chain| -> Result<u64, Error> {
            Ok(packed_len(self.filtered_sample(block, chain, stride.max(2).into())?)? as u64)
        };
        let unfiltered = on_sample(plain)?;
        let (mut to_beat, mut cost, mut best) = (100 * unfiltered, 0, plain);
        for chain in candidates.map(|candidate| wanted.resolved(candidate)) {
            let margin = if chain == current { MARGIN_TO_STAY } else { MARGIN_TO_START };
            let trial = on_sample(chain)? + HANDICAP;
            if trial * (100 + margin) < to_beat {
                (to_beat, cost, best) = (trial * (100 + margin), trial, chain);
            }
        }
        if best == plain || current != plain {
            return Ok(best);
        }

        let mut on_block = |chain| -> Result<u64, Error> {
            self.sample.clear();
            self.sample.try_extend(block)?;
            Ok(packed_len(self.filter_sample(chain)?)? as u64)
        };
        let (whole, whole_unfiltered) = (on_block(best)?, on_block(plain)?);
        // In thousandths of the unfiltered size. A segment is about as many blocks as a block is
        // samples, so the same change again is what to expect.
        let (on_sample, on_block) =
            (1000 * cost / unfiltered, 1000 * (whole + HANDICAP) / whole_unfiltered.max(1));
        let on_segment = on_block * on_block / on_sample.max(1);
        if on_block.max(on_segment) * (100 + MARGIN_TO_START) < 100 * 1000 {
            return Ok(best);
        }
        (self.pause, self.next_pause) = (self.next_pause + 1, 2 * self.next_pause);
        Ok(plain)
    }

    /// A piece from each quarter of `block`, all in the same phase of `stride`, through `chain`.
    fn filtered_sample(
        &mut self,
        block: &[u8],
        chain: FilterChain,
        stride: usize,
    ) -> Result<&[u8], Error> {
        let quarter = block.len() / 4 / stride * stride;
        let piece = (quarter / 16).clamp(2048, 16 << 10).min(quarter) / stride * stride;
        self.sample.clear();
        for part in block.chunks_exact(quarter) {
            self.sample.extend(&part[(quarter - piece) / 2 / stride * stride..][..piece]);
        }
        self.filter_sample(chain)
    }

    fn filter_sample(&mut self, chain: FilterChain) -> Result<&[u8], Error> {
        self.filters.start(chain);
        self.filters.reserve(self.sample.len())?;
        self.filters.run(&mut self.sample, 0, Direction::Forward);
        Ok(&self.sample)
    }
}

/// Short stretches from all over `block`.
fn probes(block: &[u8]) -> impl Iterator<Item = &[u8]> {
    let spacing = (block.len() / (block.len() >> 14).clamp(4, 16)).max(1);
    block.chunks_exact(spacing).map(|part| &part[..part.len().min(512)])
}

/// The distance at which bytes resemble each other most, if subtracting there lowers the entropy.
fn likely_stride(block: &[u8]) -> Option<u16> {
    let roughness = |stride: usize| -> u32 {
        let steps = |probe: &[u8]| -> u32 {
            let pairs = probe[MAX_STRIDE..].iter().zip(&probe[MAX_STRIDE - stride..]);
            // Capped, so that a few large steps do not hide many small ones.
            pairs.map(|(&byte, &before)| u32::from(byte.abs_diff(before).min(16))).sum()
        };
        probes(block).map(steps).sum()
    };
    // A multiple of the true stride looks about as good as the stride itself.
    let mut best = (roughness(1), 1);
    for stride in 2..=MAX_STRIDE {
        let rough = roughness(stride);
        if rough + rough / 8 < best.0 {
            best = (rough, stride);
        }
    }
    let (mut plain, mut steps) = (Histogram::EMPTY, Histogram::EMPTY);
    for probe in probes(block) {
        for (&byte, &before) in probe[best.1..].iter().zip(probe) {
            plain.0[usize::from(byte)] += 1;
            steps.0[usize::from(byte.wrapping_sub(before))] += 1;
        }
    }
    (steps.entropy() < plain.entropy()).then_some(best.1 as u16)
}

/// Whether the targets of what look like calls repeat clearly more than their displacements.
fn has_x86_calls(block: &[u8]) -> bool {
    let mut seen = [[0i32; 256]; 2];
    let (mut repeats, mut scanned) = ([0; 2], 0);
    for part in block.chunks(block.len().div_ceil(4)) {
        let code = &part[..part.len().min((block.len() / 32).max(2048))];
        scanned += code.len();
        let mut from = 0;
        while let Some((end, displacement)) = x86::next_branch(code, from) {
            from = end;
            for (kind, value) in [displacement, displacement + end as i32].into_iter().enumerate() {
                let slot = (value as u32).wrapping_mul(0x9E37_79B1) as usize >> 24;
                repeats[kind] +=
                    usize::from(core::mem::replace(&mut seen[kind][slot], value) == value);
            }
        }
    }
    let [relative, absolute] = repeats;
    absolute > 2 * relative + scanned / 1024
}
