//! The parses whose source is one of two known suffixes: `lz77`, `lzor` and `lex`.
//!
//! Among any set of suffixes, the longest match of another lies next to it in suffix order. So no
//! LCP array is needed: comparing with those neighbours costs the length of the phrase.

use super::Phrase;
use super::suffixes::{self, NONE, SUFFIXES_AHEAD, make_room, scatter};
use crate::Error;
use crate::util::common_len::common_len;
use crate::util::cpu::prefetch;

/// Emits the longest copy from one of `sources` at `position`, and returns where it ends.
fn emit_longest(
    text: &[u8],
    position: usize,
    sources: &[i32],
    emit: &mut dyn FnMut(Phrase),
) -> usize {
    let copies = sources
        .iter()
        .filter(|&&source| source != NONE)
        .map(|&source| (common_len(text, position, source as usize), source));
    let (len, source) = copies.max().unwrap_or_default();
    emit(Phrase::new(source as usize, len, (len == 0).then(|| text[position])));
    position + len.max(1)
}

fn sorted(text: &[u8]) -> Result<Vec<i32>, Error> {
    let mut order = Vec::new();
    suffixes::sort(text, &mut order)?;
    Ok(order)
}

pub(super) fn lex(text: &[u8], emit: &mut dyn FnMut(Phrase)) -> Result<(), Error> {
    let mut before = Vec::new();
    suffixes::predecessors(&sorted(text)?, &mut before)?;
    let mut position = 0;
    while position < text.len() {
        position = emit_longest(text, position, &[before[position]], emit);
    }
    Ok(())
}

/// Inserts the positions from left to right into a list in suffix order, in the manner of
/// Kärkkäinen, Kempa and Puglisi's KKP2. One array serves twice: it says after whom a position
/// goes until it is inserted, and from then on who follows it.
pub(super) fn lz77(text: &[u8], emit: &mut dyn FnMut(Phrase)) -> Result<(), Error> {
    let mut list = earlier_predecessors(sorted(text)?)?;
    let (mut head, mut phrase_start) = (NONE, 0);
    for position in 0..text.len() {
        if let Some(&soon) = list.get(position + SUFFIXES_AHEAD) {
            prefetch(&list, soon as usize);
        }
        let before = list[position];
        let after =
            core::mem::replace(list.get_mut(before as usize).unwrap_or(&mut head), position as i32);
        list[position] = after;
        if position == phrase_start {
            phrase_start = emit_longest(text, position, &[before, after], emit);
        }
    }
    Ok(())
}

/// For each position, the nearest suffix before its own in `order` that starts further left.
fn earlier_predecessors(mut order: Vec<i32>) -> Result<Vec<i32>, Error> {
    let mut before = Vec::new();
    make_room(&mut before, order.len())?;
    // The ranks that are done with hold a stack of rising positions.
    let mut depth = 0;
    for rank in 0..order.len() {
        if let Some(&soon) = order.get(rank + SUFFIXES_AHEAD) {
            prefetch(&before, soon as usize);
        }
        let position = order[rank];
        while depth > 0 && order[depth - 1] > position {
            depth -= 1;
        }
        before[position as usize] = depth.checked_sub(1).map_or(NONE, |top| order[top]);
        order[depth] = position;
        depth += 1;
    }
    Ok(before)
}

/// Removes the positions from left to right from a list of all in suffix order.
pub(super) fn lzor(text: &[u8], emit: &mut dyn FnMut(Phrase)) -> Result<(), Error> {
    let (order, mut before, mut after) = (sorted(text)?, Vec::new(), Vec::new());
    suffixes::predecessors(&order, &mut before)?;
    make_room(&mut after, text.len())?;
    scatter(&order, &mut after, |rank, entry| {
        *entry = order.get(rank + 1).copied().unwrap_or(NONE)
    });
    drop(order);

    let mut phrase_start = 0;
    for position in 0..text.len() {
        let (previous, next) = (before[position], after[position]);
        if let Some(entry) = after.get_mut(previous as usize) {
            *entry = next;
        }
        if let Some(entry) = before.get_mut(next as usize) {
            *entry = previous;
        }
        if position == phrase_start {
            phrase_start = emit_longest(text, position, &[previous, next], emit);
        }
    }
    Ok(())
}
