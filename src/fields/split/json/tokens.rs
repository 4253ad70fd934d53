//! Where the strings, numbers and literals of JSON end, and which strings are keys.

use crate::fields::Span;
use crate::fields::split::scan::find_with;
use crate::util::cpu::Cpu;

/// All bytes but white space and punctuation.
pub(super) static STARTS_VALUE: [bool; 256] = {
    let (mut table, mut byte) = ([false; 256], 0);
    while byte < table.len() {
        table[byte] = !matches!(
            byte as u8,
            b' ' | b',' | b':' | b'\t' | b'\r' | b'\n' | b'{' | b'[' | b'}' | b']'
        );
        byte += 1;
    }
    table
};

/// The place after the string whose content starts at `at`. A line end ends it too.
#[inline(always)]
fn string_end(cpu: Cpu, text: &[u8], mut at: usize) -> usize {
    loop {
        at = find_with(cpu, text, at, [b'"', b'\\', b'\n']);
        match text.get(at) {
            Some(b'"') => return at + 1,
            Some(b'\\') if at + 2 <= text.len() => at += 2,
            Some(b'\n') => return at,
            _ => return text.len(),
        }
    }
}

/// The place after the string, number or literal that starts at `at` with `byte`.
#[inline(always)]
pub(super) fn value_end(cpu: Cpu, text: &[u8], at: usize, byte: u8) -> usize {
    match byte {
        b'"' => string_end(cpu, text, at + 1),
        _ => find_with(cpu, text, at + 1, [b',', b'}', b']', b'\n', b'\r']),
    }
}

/// Whether the string that ends at `end` is a key.
#[inline(always)]
pub(super) fn is_key(text: &[u8], end: usize) -> bool {
    matches!(text[end..], [b':', ..] | [b' ', b':', ..])
}

/// Whether the key at `start` is data, as in a map from ids to records. A name such as `5xx` is not.
#[inline(always)]
pub(super) fn is_data(text: &[u8], start: usize) -> bool {
    matches!(text[start + 1..], [b'0'..=b'9', ..])
        && !matches!(text[start + 1..], [_, b'A'..=b'z', _, b'"', ..])
}

/// Whether `value` is the name in a pair such as `{"key":"host","value":"a"}`. It then counts as a key.
#[inline(always)]
pub(super) fn is_name_of_pair(text: &[u8], value: Span) -> bool {
    let next = text[value.end()..].get(1..).unwrap_or_default().trim_ascii_start();
    text[value.start()] == b'"'
        && next.get(..7).is_some_and(|key| key.eq_ignore_ascii_case(b"\"value\""))
        && !value.of(text).get(1).is_some_and(u8::is_ascii_digit)
}
