//! Streams in which one symbol is usual, as the last distance is in a table.
//!
//! A prefix code spends a whole bit on that symbol, however sure it is. A *thinned* stream leaves it
//! out. For each symbol that it keeps, a *gap* in the stream of lengths says how many usual ones come
//! before it.

use alloc::vec::Vec;

use super::decode::batch::GROUP;
use crate::Damage;
use crate::util::bits::{LsbReader, LsbWriter};
use crate::util::buffer::Buffer;
use crate::util::cpu::{Cpu, ones};
use crate::util::histogram::entropy;

const KEPT_ORDER: u32 = 2;
/// So many symbols of a stream say which may be the usual one.
const SAMPLED_SYMBOLS: usize = 16;
/// About the bits for the escape, the fields and a change to the code of the lengths.
const THINNING_BITS: u64 = 128;

/// Whether a section may have thinned streams.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum SectionForm {
    Full,
    Thinned,
}

/// How one stream is thinned.
#[derive(Clone, Copy)]
pub(super) struct Thinning {
    usual: u8,
    /// How many symbols are left in the stream, and so how many gaps it has.
    pub kept: usize,
}

impl Thinning {
    /// The one that pays for `symbols`, if any does. The stream of lengths has `lengths` so far, and
    /// may have two for each sequence.
    #[inline(always)]
    pub fn choose(symbols: &[u8], lengths: usize) -> Option<Self> {
        if symbols.len() as u64 <= THINNING_BITS {
            return None;
        }
        let polled: [u8; SAMPLED_SYMBOLS] = core::array::from_fn(|index| {
            symbols[index * (symbols.len() - 1) / (SAMPLED_SYMBOLS - 1)]
        });
        let usual =
            polled.into_iter().find(|&symbol| count(&polled, symbol) > SAMPLED_SYMBOLS / 2)?;
        let kept = symbols.len() - count(symbols, usual);
        // The gaps also make the other lengths dearer.
        let [gaps, mixing] =
            [symbols.len() - kept, lengths].map(|others| entropy(&[kept as u32, others as u32]));
        let pays = gaps + gaps / 32 + mixing / 2 + THINNING_BITS < symbols.len() as u64;
        (pays && 2 * kept < symbols.len() && lengths + kept <= 2 * symbols.len())
            .then_some(Self { usual, kept })
    }

    /// Takes the usual symbol out of `stream`, and appends its gaps.
    #[inline(always)]
    pub fn thin(self, stream: &mut Buffer, gaps: &mut Vec<u32>) {
        let (len, mut kept, mut next) = (stream.len(), 0, 0);
        stream.spare(GROUP).fill(self.usual);
        stream.advance(GROUP);
        for start in (0..len).step_by(GROUP) {
            let group = stream[start..].first_chunk().expect("a group was added");
            for place in
                ones(!Cpu::BASELINE.equal_mask_64(group, self.usual)).map(|index| start + index)
            {
                gaps.push((place - next) as u32);
                stream[kept] = stream[place];
                (kept, next) = (kept + 1, place + 1);
            }
        }
        stream.truncate(kept);
    }

    /// Fills `out` with the stream that has these `kept` symbols and their `gaps`.
    pub fn restore(self, kept: &[u8], gaps: &[u32], out: &mut [u8]) -> Result<(), Damage> {
        out.fill(self.usual);
        let mut next = 0;
        for (&symbol, &gap) in kept.iter().zip(gaps) {
            let place = usize::saturating_add(next, gap as usize);
            *out.get_mut(place).ok_or_else(|| Damage::field("a gap", gap))? = symbol;
            next = place + 1;
        }
        Ok(())
    }

    pub fn write(thinning: Option<Self>, bits: &mut LsbWriter<'_>) {
        bits.put(thinning.is_some().into(), 1);
        if let Some(Self { usual, kept }) = thinning {
            bits.put(usual.into(), u8::BITS);
            bits.put_number(kept, KEPT_ORDER);
        }
    }

    pub fn read(bits: &mut LsbReader<'_>) -> Option<Self> {
        (bits.take(1) == 1)
            .then(|| Self { usual: bits.take(u8::BITS) as u8, kept: bits.take_number(KEPT_ORDER) })
    }
}

#[inline(always)]
fn count(symbols: &[u8], wanted: u8) -> usize {
    // A count over this many fits a byte, which makes for wide vectors.
    let within = |chunk: &[u8]| chunk.iter().map(|&symbol| u8::from(symbol == wanted)).sum::<u8>();
    symbols.chunks(128).map(|chunk| usize::from(within(chunk))).sum()
}
