//! Choosing a filter for a block.
//!
//! Cheap statistics name the few filters that could help; on text they name none. Those are then
//! tried on a sample, and one is taken only if it wins clearly, because a sample cannot show what
//! the codec would find at long range.

use super::{Direction, Filters, x86};
use crate::Filter;
use crate::buffer::Buffer;
use crate::entropy::Histogram;
use crate::options::FilterChain;

/// Shorter blocks say too little, and keep the filter of the block before.
const MIN_BLOCK: usize = 2048;
/// The longest record or pixel looked for.
const MAX_STRIDE: usize = 32;
/// What a filter must save, in percent, to replace none, and to stay once chosen.
const MARGIN_TO_START: usize = 6;
const MARGIN_TO_STAY: usize = 1;

pub(crate) struct Chooser {
    filters: Filters,
    sample: Buffer,
}

impl Chooser {
    pub fn new() -> Self {
        Self { filters: Filters::new(), sample: Buffer::default() }
    }

    /// Resolves the `auto` in `wanted` for `block`. `current` is the chain of the block before,
    /// and `packed_len` says what the codec makes of a sample.
    pub fn choose(
        &mut self,
        block: &[u8],
        wanted: FilterChain,
        current: FilterChain,
        mut packed_len: impl FnMut(&[u8]) -> usize,
    ) -> FilterChain {
        let plain = wanted.resolved(&[]);
        if block.len() < MIN_BLOCK {
            return if current.is_empty() { plain } else { current };
        }
        if plain.is_empty() && has_x86_calls(block) {
            return wanted.resolved(&[Filter::X86]);
        }
        let Some(stride) = likely_stride(block) else { return plain };

        let (delta, split) = (Filter::Delta(stride), Filter::Split(stride.max(2)));
        let candidates: [&[Filter]; 3] = [&[delta], &[split], &[split, Filter::Delta(1)]];
        let mut cost = |chain| packed_len(self.filtered_sample(block, chain, stride.max(2).into()));
        let mut best = (100 * cost(plain), plain);
        for chain in candidates.map(|candidate| wanted.resolved(candidate)) {
            let margin = if chain == current { MARGIN_TO_STAY } else { MARGIN_TO_START };
            // The filter field of a block header takes a few bytes too.
            let weighted = (100 + margin) * (cost(chain) + 8);
            if weighted < best.0 {
                best = (weighted, chain);
            }
        }
        best.1
    }

    /// A piece from each quarter of `block`, all in the same phase of `stride`, through `chain`.
    fn filtered_sample(&mut self, block: &[u8], chain: FilterChain, stride: usize) -> &[u8] {
        let quarter = block.len() / 4 / stride * stride;
        let piece = (quarter / 16).clamp(2048, 16 << 10).min(quarter) / stride * stride;
        self.sample.clear();
        for part in block.chunks_exact(quarter) {
            self.sample.extend(&part[(quarter - piece) / 2 / stride * stride..][..piece]);
        }
        self.filters.start(chain);
        self.filters.run(&mut self.sample, 0, Direction::Forward);
        &self.sample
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
