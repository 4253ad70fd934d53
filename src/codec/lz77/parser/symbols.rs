//! The parser for a list of symbols from a column of fields.
//!
//! Most such lists are noise, in which every short match is chance, and some repeat for long. So this
//! takes only matches that save more than they cost, and passes quickly over the rest.

use alloc::vec::Vec;

use crate::codec::lz77::finder::text::Text;
use crate::codec::sequences::Sequence;
use crate::util::bits::load_padded;
use crate::util::cpu::dispatch;
use crate::util::histogram::Histogram;

/// About the bits of a sequence, with its long run of literals.
const MATCH_BITS: usize = 26;
/// The step grows by one for every so many searches that find nothing, up to the second number.
const MISSES_PER_STEP: usize = 24;
const MAX_STEP: usize = 23;
const MAX_TABLE_BITS: u32 = 12;
/// So many symbols tell their price.
const PRICED_LEN: usize = 384;

#[derive(Default)]
pub(crate) struct SymbolParser {
    /// The latest position for each hash.
    table: Vec<u32>,
}

impl SymbolParser {
    /// Its matches stay within `list`.
    pub fn parse(&mut self, list: &[u8], out: &mut Vec<Sequence>) {
        out.clear();
        let bits = list.len().ilog2().min(MAX_TABLE_BITS);
        self.table.clear();
        self.table.resize(1 << bits, 0);
        let table = &mut self.table[..];
        dispatch!(move {
            let priced = &list[list.len().saturating_sub(PRICED_LEN) / 2..][..list.len().min(PRICED_LEN)];
            // A prefix code spends at least a bit on each.
            let total_bits = (Histogram::of(priced).entropy() as usize).max(priced.len());
            let min_len = (MATCH_BITS * priced.len()).div_ceil(total_bits).max(4);
            let masks = [min_len, min_len.saturating_sub(8)].map(|len| !u64::MAX.unbounded_shl(8 * len as u32));
            let (text, mut position, mut literal_start, mut misses) = (Text::new(list), 1, 0, 0);
            while position + min_len <= list.len() {
                let (first, second) = (load_padded(list, position) & masks[0], load_padded(list, position + 8) & masks[1]);
                let hash = (first ^ second.wrapping_mul(0xBF58_476D_1CE4_E5B9).rotate_left(32)).wrapping_mul(0x9E37_79B9_7F4A_7C15);
                let source = core::mem::replace(&mut table[(hash >> (64 - bits)) as usize], position as u32) as usize;
                if load_padded(list, source) & masks[0] == first {
                    let (ahead, back) = (text.common_len(source, position), text.common_len_before(position, position - source, literal_start));
                    if ahead + back >= min_len {
                        out.push(Sequence::new(position - back - literal_start, ahead + back, position - source));
                        (position, literal_start, misses) = (position + ahead, position + ahead, 0);
                        continue;
                    }
                }
                (position, misses) = (position + (1 + misses / MISSES_PER_STEP).min(MAX_STEP), misses + 1);
            }
        });
    }
}
