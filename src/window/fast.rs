//! The decode loop for when input and output both have slack.
//!
//! A literal is a copy of length 1 from a table of all bytes, so the common token of either kind
//! takes the same instructions and no branch has to guess which it is.
#![allow(unsafe_code)]

use core::hint::select_unpredictable;

use super::decoder::{Output, Unread};
use super::ring::{MARGIN, View};
use super::syntax::{Code, Glimpse, Syntax, Token};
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

/// Room that a round of the loop needs: two short tokens, then the overrun of a long one.
const ROOM: usize = 2 * MARGIN + OVERRUN;

/// Decodes tokens until one needs care: near either end, an end marker, a bad distance, or a
/// source that starts in the ring and runs on into the output. Needs, and leaves, fewer than 8
/// unread bits.
pub(super) fn decode<S: Syntax>(
    syntax: &mut S,
    unread: &mut Unread,
    input: &mut &[u8],
    output: &mut Output<'_>,
) {
    if input.len() < 16 || output.len + ROOM > output.bytes.len() || syntax.is_inside_match() {
        return;
    }
    dispatch(
        #[inline(always)]
        || {
            let (out, read) = (output.bytes.as_mut_ptr(), input.as_ptr());
            let mut state = Loop {
                syntax: *syntax,
                bits: unread.bits,
                count: unread.count,
                read,
                read_limit: read.wrapping_add(input.len() - 16),
                out,
                to: out.wrapping_add(output.len),
                to_limit: out.wrapping_add(output.bytes.len() - ROOM),
                history: output.history,
                start: output.start,
            };
            let _ = state.run();
            // Hand back the whole bytes that were only looked at.
            *input = &input[state.read.addr() - read.addr() - state.count as usize / 8..];
            let count = state.count % 8;
            *unread = Unread { bits: state.bits & !(u64::MAX >> count), count };
            (*syntax, output.len) = (state.syntax, state.len());
        },
    );
}

/// A round starts only with `read <= read_limit`, which leaves input for two refills, and with
/// `out <= to <= to_limit`, which leaves [`ROOM`].
#[derive(Clone, Copy)]
struct Loop<'a, S> {
    syntax: S,
    /// `count` bits from the top are consumed input; those below are the input that follows.
    bits: u64,
    count: u32,
    read: *const u8,
    read_limit: *const u8,
    out: *mut u8,
    to: *mut u8,
    to_limit: *mut u8,
    history: View<'a>,
    /// The position of `out`.
    start: usize,
}

impl<S: Syntax> Loop<'_, S> {
    /// `None` means that the next token needs care.
    #[inline(always)]
    fn run(&mut self) -> Option<()> {
        let (window, takes_two) = (self.syntax.window(), self.syntax.common_bits() <= 28);
        while self.has_slack() && (self.len() < window || !takes_two) {
            self.refill();
            if !self.common_token(self.len()) {
                self.rare_token()?;
            }
        }
        // With a whole window in the output, no distance can reach before it.
        while self.has_slack() {
            self.refill();
            if !(self.common_token(usize::MAX) && self.common_token(usize::MAX)) {
                rarely();
                self.refill();
                self.rare_token()?;
            }
        }
        Some(())
    }

    #[inline(always)]
    fn len(&self) -> usize {
        self.to.addr() - self.out.addr()
    }

    #[inline(always)]
    fn has_slack(&self) -> bool {
        self.read <= self.read_limit && self.to <= self.to_limit
    }

    #[inline(always)]
    fn refill(&mut self) {
        // SAFETY: a round starts with 16 bytes of input and refills twice at most, each time
        // reading 8 bytes and moving on by 7 at most.
        unsafe {
            self.bits |= u64::from_be_bytes(self.read.cast::<[u8; 8]>().read()) >> self.count;
            self.read = self.read.add((self.count as usize ^ 63) / 8);
        }
        self.count |= 56;
    }

    #[inline(always)]
    fn accept(&mut self, syntax: S, token: Token, width: u32) {
        self.syntax = syntax;
        self.to = self.to.wrapping_add(token.len);
        self.bits <<= width;
        self.count -= width;
    }

    /// Decodes the next token if it is a literal, or a short match within `reach` that does not
    /// overlap itself.
    #[inline(always)]
    fn common_token(&mut self, reach: usize) -> bool {
        let mut syntax = self.syntax;
        let Glimpse { token, width, is_common } =
            syntax.read_common(self.bits, self.start + self.len());
        if !is_common {
            rarely();
            return false;
        }
        if select_unpredictable(token.is_literal, 0, token.distance) > reach {
            return false;
        }
        debug_assert!(token.is_literal || (1..=self.len()).contains(&token.distance));
        let literal = EVERY_BYTE[usize::from(token.byte)..].as_ptr();
        let from =
            select_unpredictable(token.is_literal, literal, self.to.wrapping_sub(token.distance));
        // SAFETY: the table has MARGIN bytes after every index. A match's source lies within the
        // output: its distance is at most `reach`, or at most the window, which the output holds
        // when `reach` is unlimited. `to` has room for this round's two chunks.
        unsafe { chunk::<MARGIN>(from, self.to) };
        self.accept(syntax, token, width);
        true
    }

    /// Decodes a match that is long, overlaps itself or lies in the ring.
    #[inline(always)]
    fn rare_token(&mut self) -> Option<()> {
        let (mut syntax, len) = (self.syntax, self.len());
        let Code::Token(token, width) = syntax.read(self.bits, self.start + len) else {
            return None;
        };
        let reach = syntax.window().min(self.start + len);
        if token.is_literal || token.distance.wrapping_sub(1) >= reach {
            return None;
        }
        if token.distance <= len && self.to.addr() + token.len <= self.to_limit.addr() + 2 * MARGIN
        {
            // SAFETY: `1 <= distance <= len`, and by the second test OVERRUN bytes follow the match.
            unsafe { repeat_wide(self.to, token.distance, token.len) };
        } else if token.len <= MARGIN && len + token.len <= token.distance {
            let source = self.history.chunk(self.start + len - token.distance);
            // SAFETY: a ring chunk has MARGIN bytes, and `to` has room for this round's two chunks.
            unsafe { chunk::<MARGIN>(source.as_ptr(), self.to) };
        } else {
            return None;
        }
        self.accept(syntax, token, width);
        (!syntax.is_inside_match()).then_some(())
    }
}
