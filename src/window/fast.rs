//! The decode loop for when input and output both have slack.
//!
//! A literal is a copy of length 1 from a table of all bytes, so the common token of either kind
//! takes the same instructions and no branch has to guess which it is.
#![allow(unsafe_code)]

use core::hint::select_unpredictable;

use super::decoder::{Output, Unread};
use super::ring::MARGIN;
use super::syntax::{Code, Syntax};
use crate::copy::{OVERRUN, chunk, repeat_wide};
use crate::cpu::{dispatch, rarely};

static EVERY_BYTE: [u8; 256 + MARGIN] = {
    let mut bytes = [0; 256 + MARGIN];
    let mut byte = 0;
    while byte < 256 {
        bytes[byte] = byte as u8;
        byte += 1;
    }
    bytes
};

/// Decodes tokens until one needs care: near either end, an end marker, a bad distance, or a
/// source that starts in the ring and runs on into the output. Needs, and leaves, fewer than 8
/// unread bits.
pub(super) fn decode<S: Syntax>(
    syntax: &mut S,
    unread: &mut Unread,
    input: &mut &[u8],
    output: &mut Output<'_>,
) {
    if input.len() >= 8 && output.len + MARGIN + OVERRUN <= output.bytes.len() {
        dispatch(
            #[inline(always)]
            || run(syntax, unread, input, output),
        );
    }
}

#[inline(always)]
fn run<S: Syntax>(state: &mut S, unread: &mut Unread, input: &mut &[u8], output: &mut Output<'_>) {
    let mut syntax = *state;
    let window = syntax.window();
    let Unread { mut bits, mut count } = *unread;
    let (bytes, last_word) = (*input, input.len() - 8);
    let (out, out_end) = (output.bytes.as_mut_ptr(), output.bytes.len() - OVERRUN);
    let (start, history) = (output.start, output.history);
    let (mut read, mut len) = (0, output.len);

    while read <= last_word && len + MARGIN <= out_end {
        // SAFETY: `read + 8 <= bytes.len()` by the loop's condition.
        let word = unsafe { bytes.as_ptr().add(read).cast::<[u8; 8]>().read() };
        // Bits below `count` are real input too, so the next refill may OR over them.
        bits |= u64::from_be_bytes(word) >> count;
        read += (63 - count as usize) / 8;
        count |= 56;

        let before = syntax;
        let Code::Token(token, width) = syntax.read(bits, start + len) else {
            syntax = before;
            break;
        };
        // A literal passes the test below as distance 1, wherever there is a byte before it.
        let distance = select_unpredictable(token.is_literal, 1, token.distance);
        // SAFETY: `len + MARGIN + OVERRUN` is within the output, so `to` has room for a chunk.
        let to = unsafe { out.add(len) };
        if token.len <= MARGIN
            && token.len <= distance
            && distance.wrapping_sub(1) < len.min(window)
        {
            let literal = EVERY_BYTE[usize::from(token.byte)..].as_ptr();
            let from = select_unpredictable(token.is_literal, literal, to.wrapping_sub(distance));
            // SAFETY: the table has MARGIN bytes after every index, and a source with
            // `1 <= distance <= len` lies within the output, before `to`.
            unsafe { chunk::<MARGIN>(from, to) };
        } else {
            rarely();
            let is_valid = distance.wrapping_sub(1) < window.min(start + len);
            if !token.is_literal && is_valid && distance <= len && len + token.len <= out_end {
                // SAFETY: `1 <= distance <= len`, and OVERRUN bytes follow `out_end`.
                unsafe { repeat_wide(to, distance, token.len) };
            } else if is_valid
                && token.len <= MARGIN
                && len + token.len <= distance
                && !token.is_literal
            {
                // SAFETY: a ring chunk has MARGIN bytes, and so has the room at `to`.
                unsafe { chunk::<MARGIN>(history.chunk(start + len - distance).as_ptr(), to) };
            } else {
                syntax = before;
                break;
            }
        }
        len += token.len;
        bits <<= width;
        count -= width;
    }

    // Hand back the whole bytes that were only looked at.
    *input = &bytes[read - count as usize / 8..];
    count %= 8;
    *unread = Unread { bits: bits & !(u64::MAX >> count), count };
    *state = syntax;
    output.len = len;
}
