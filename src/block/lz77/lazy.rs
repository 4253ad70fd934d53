//! The parser of the middle levels: it puts a match off if a better one starts one byte later.

use alloc::vec::Vec;

use super::rows::Rows;
use super::text::{Parsed, Text};
use crate::block::sequences::{Match, Sequence};

/// The step grows by one for every `2^n` bytes without a match.
const SKIP_SHIFT: u32 = 8;
/// Of a longer match, only this many positions at each end enter the table.
const ENTERED_ENDS: usize = 96;
/// Rough prices in bits: what a matched byte saves, and what a literal before a match costs.
const BYTE_GAIN: i32 = 4;
const DELAY_COST: i32 = 4;
/// A match must gain this much to be worth its token.
const MIN_GAIN: i32 = 1;

#[derive(Clone, Copy)]
struct Choice {
    found: Match,
    gain: i32,
}

#[inline(always)]
fn best_at(
    rows: &mut Rows,
    candidates: usize,
    text: Text<'_>,
    position: usize,
    repeats: [usize; 3],
) -> Choice {
    let gain =
        |len: usize, distance_bits: u32| BYTE_GAIN * len.min(1 << 20) as i32 - distance_bits as i32;
    let found = rows.find(text, position, candidates);
    let mut best = Choice {
        found,
        gain: if found.len < 4 { 0 } else { gain(found.len as usize, found.distance.ilog2()) },
    };
    let word = text.half_word(position);
    for (rank, distance) in repeats.into_iter().enumerate() {
        if distance <= position && (text.half_word(position - distance) ^ word) << 8 == 0 {
            let len = text.common_len(position - distance, position);
            if gain(len, rank as u32) > best.gain {
                best = Choice { found: Match::new(len, distance), gain: gain(len, rank as u32) };
            }
        }
    }
    best
}

#[inline(always)]
pub(super) fn parse(
    rows: &mut Rows,
    candidates: usize,
    text: Text<'_>,
    Parsed { mut settled, mut repeats }: Parsed,
    until: usize,
    out: &mut Vec<Sequence>,
) -> Parsed {
    let (mut position, end) = (settled, text.key_end());
    while position < end.min(until) {
        let mut best = best_at(rows, candidates, text, position, repeats);
        if best.gain < MIN_GAIN {
            let step = (position - settled) >> SKIP_SHIFT;
            rows.insert_up_to(text, position + 1);
            position += 1 + step;
            rows.skip_to(position.min(end));
            continue;
        }
        while position + 1 < end && best.found.len < ENTERED_ENDS as u32 {
            let later = best_at(rows, candidates, text, position + 1, repeats);
            if later.gain <= best.gain + DELAY_COST {
                break;
            }
            (best, position) = (later, position + 1);
        }

        let distance = best.found.distance as usize;
        let before = text.common_len_before(position, distance, settled);
        out.push(Sequence::new(
            position - before - settled,
            best.found.len as usize + before,
            distance,
        ));
        settled = position + best.found.len as usize;
        if distance != repeats[0] {
            repeats = [
                distance,
                repeats[0],
                if distance == repeats[1] { repeats[2] } else { repeats[1] },
            ];
        }
        if settled - position > 2 * ENTERED_ENDS {
            rows.insert_up_to(text, position + ENTERED_ENDS);
            rows.skip_to(settled - ENTERED_ENDS);
        }
        position = settled;
    }
    Parsed { settled, repeats }
}
