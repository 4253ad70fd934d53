//! The splitter for values that are text around runs of digits: addresses, ids and versions. Each
//! value becomes a row.

use super::rows::{Key, RowWriter};
use crate::fields::{Refusal, Span};

/// A word of hexadecimal digits is a number from this length on. Shorter ones are mostly names.
const MIN_HEX_LEN: usize = 4;
/// A longer run is cut, so that each part fits an integer.
const MAX_RUN_LEN: usize = 16;

/// Beyond about so many runs, the rest of a value stays in its template. That bounds a row's memory.
pub(in crate::fields) const MAX_HOLES: usize = 1 << 11;

/// Splits `values` until their rows and templates need more than `most_memory`.
pub(in crate::fields) fn split_all(
    out: &mut RowWriter<'_>,
    values: &[Span],
    most_memory: usize,
) -> Result<(), Refusal> {
    let mut reserved = 0;
    for &value in values {
        let len = value.len().min(MAX_HOLES) + 1;
        if reserved < len || value.len() > MAX_HOLES {
            if out.memory()? > most_memory {
                return Err(Refusal::TooLarge);
            }
            reserved = len.max(out.text.len().min(4 * MAX_HOLES));
            out.reserve(reserved, value.len().max(MAX_HOLES).min(out.text.len()))?;
        }
        reserved -= len;
        split(out, value);
    }
    Ok(out.memory().map(drop)?)
}

pub(in crate::fields) fn split(out: &mut RowWriter<'_>, value: Span) {
    let (text, mut at) = (&out.text[..value.end()], value.start());
    let run_end = |mut at: usize, is_in: fn(&u8) -> bool| {
        while text.get(at).is_some_and(is_in) {
            at += 1;
        }
        at
    };
    out.position = at;
    let most_values = out.rows.values.len() + MAX_HOLES;
    while let Some(byte) = text.get(at).filter(|_| out.rows.values.len() < most_values) {
        let starts_word =
            at == value.start() || !text[at - 1].is_ascii_alphanumeric() || text[at - 1] == b'x';
        let hex_end = if starts_word { run_end(at, u8::is_ascii_hexdigit) } else { at };
        let is_hex = hex_end >= at + MIN_HEX_LEN
            && !text.get(hex_end).is_some_and(u8::is_ascii_alphanumeric);
        if !is_hex && !byte.is_ascii_digit() {
            at += 1;
            continue;
        }
        let end = if is_hex { hex_end } else { run_end(at, u8::is_ascii_digit) };
        for start in (at..end).step_by(MAX_RUN_LEN).take(MAX_HOLES) {
            out.hole(start, end.min(start + MAX_RUN_LEN), Key::BY_PREFIX);
        }
        at = end;
    }
    out.end_row(value.end());
}
