//! The decode loop for when input and output both have slack.
//!
//! Whether a literal or a match comes next is as good as unpredictable. So every step does both:
//! it writes the few literals that lead, which may be none, and then a match, which may be empty.
//! That is about six times as fast as the careful loop.
//!
//! Memory safety rests on this file alone. Whatever a [`Syntax`] returns is checked or cut to size
//! here before it moves a pointer, so a faulty one gives wrong bytes or a panic at worst.
#![allow(unsafe_code)]

use core::hint::select_unpredictable;

use super::io::{Output, UnreadBits};
use crate::util::copy::{OVERRUN, chunk, repeat_wide};
use crate::util::cpu::{dispatch, rarely};
use crate::window::ring::View;
use crate::window::syntax::{COMMON_LEN, Glimpse, Lexeme, ROUND_BITS, STEP_LITERALS, Syntax};

const MAX_STEPS: usize = 2;
/// A count of literals is taken modulo this, which costs less than comparing it.
const LITERAL_ROOM: usize = (STEP_LITERALS + 1).next_power_of_two();
/// Farther matches are left to the careful loop. This keeps the sums of addresses from wrapping.
const FARTHEST: usize = 1 << 24;
/// Output that a round needs: its steps, then the overrun of a rare match.
const ROOM: usize = MAX_STEPS * (LITERAL_ROOM + COMMON_LEN) + OVERRUN;
/// Input that a round needs: two refills.
const LOOKAHEAD: usize = 16;

/// Decodes tokens until one needs the careful loop: near either end, an end marker, a bad distance, or a rare
/// match that starts in the ring. Needs, and leaves, fewer than 8 unread bits.
pub(super) fn decode<S: Syntax>(
    syntax: &mut S,
    unread: &mut UnreadBits,
    input: &mut &[u8],
    output: &mut Output<'_>,
) {
    if input.len() < LOOKAHEAD
        || output.bytes[output.len..].len() < ROOM
        || syntax.is_inside_match()
    {
        return;
    }
    dispatch!({
        let (out, read) = (output.bytes.as_mut_ptr(), input.as_ptr());
        let mut state = Loop {
            syntax: *syntax,
            bits: unread.bits,
            count: unread.count,
            read,
            read_limit: read.wrapping_add(input.len() - LOOKAHEAD),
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
        *unread = UnreadBits { bits: state.bits & !(u64::MAX >> count), count };
        (*syntax, output.len) = (state.syntax, state.len());
    });
}

/// Where the source of a match can lie.
#[derive(Clone, Copy, PartialEq, Eq)]
enum SourceRegion {
    RingOrOutput,
    /// The output holds a whole window.
    Output,
}

/// A round is a refill and the steps that it lasts for. It starts only with `read <= read_limit`,
/// which leaves [`LOOKAHEAD`], and with `out <= to < to_limit`, which leaves [`ROOM`].
struct Loop<'a, S> {
    syntax: S,
    /// ```text
    /// bit  63                                                               0
    ///     | `count` bits from before `read` | bits from `read` on, or zeros |
    /// ```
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
    /// `None` means that the next token is left to the careful loop.
    #[inline(always)]
    fn run(&mut self) -> Option<()> {
        let window = self.syntax.window().min(FARTHEST);
        let first_window = window.min(self.to_limit.addr() - self.out.addr());
        while self.read <= self.read_limit && self.to < self.out.wrapping_add(first_window) {
            self.round(SourceRegion::RingOrOutput, window)?;
        }
        while self.read <= self.read_limit && self.to < self.to_limit {
            self.round(SourceRegion::Output, window)?;
        }
        Some(())
    }

    #[inline(always)]
    fn len(&self) -> usize {
        self.to.addr() - self.out.addr()
    }

    #[inline(always)]
    fn position(&self) -> usize {
        self.to.addr().wrapping_add(self.start.wrapping_sub(self.out.addr()))
    }

    /// Takes as many whole bytes as fit, which brings `count` to between 56 and 63.
    #[inline(always)]
    fn refill(&mut self) {
        const { assert!(LOOKAHEAD >= 7 + 8) };
        // SAFETY: a round starts with LOOKAHEAD bytes and refills twice at most, each time reading
        // 8 bytes and moving on by 7 at most.
        unsafe {
            self.bits |= u64::from_be_bytes(self.read.cast::<[u8; 8]>().read()) >> self.count;
            self.read = self.read.add((!self.count % u64::BITS / 8) as usize);
        }
        self.count |= ROUND_BITS;
    }

    #[inline(always)]
    fn advance(&mut self, width: u32, len: usize) {
        self.bits <<= width;
        self.count -= width;
        self.to = self.to.wrapping_add(len);
    }

    #[inline(always)]
    fn round(&mut self, sources: SourceRegion, window: usize) -> Option<()> {
        const { assert!(S::STEPS <= MAX_STEPS) };
        self.refill();
        for _ in 0..S::STEPS {
            if !self.step(sources, window) {
                rarely();
                self.refill();
                return self.rare_token();
            }
        }
        Some(())
    }

    /// Writes the literals that lead, and the match after them if it is common.
    #[inline(always)]
    fn step(&mut self, sources: SourceRegion, window: usize) -> bool {
        const { assert!(STEP_LITERALS < LITERAL_ROOM) };
        // SAFETY: the room holds LITERAL_ROOM bytes for each step, and nothing else refers to them.
        let slots = unsafe { &mut *self.to.cast::<[u8; STEP_LITERALS]>() };
        let literals = self.syntax.read_literals(self.bits, slots);
        self.advance(literals.width, literals.count % LITERAL_ROOM);

        let mut syntax = self.syntax;
        let glimpse = syntax.read_common(self.bits, self.position());
        let Some(from) = self.source(&glimpse, sources, window) else { return false };
        // SAFETY: `source` gives COMMON_LEN readable bytes; the room holds as many for each step.
        unsafe { chunk::<COMMON_LEN>(from, self.to) };
        self.syntax = syntax;
        self.advance(glimpse.width, glimpse.len);
        true
    }

    /// Where the match starts, if it is valid and a single copy makes it.
    #[inline(always)]
    fn source(&self, glimpse: &Glimpse, sources: SourceRegion, window: usize) -> Option<*const u8> {
        if glimpse.len > glimpse.distance || glimpse.len > COMMON_LEN || glimpse.distance > window {
            return None;
        }
        let in_output = self.to.wrapping_sub(glimpse.distance).cast_const();
        if sources == SourceRegion::Output {
            return Some(in_output);
        }
        // How far before the output the source starts.
        let depth = self.out.addr().wrapping_sub(in_output.addr()).cast_signed();
        let in_ring: &[u8; COMMON_LEN] =
            self.history.chunk(self.start.wrapping_sub(depth.cast_unsigned()));
        let in_ring = in_ring.as_ptr();
        let may_run_into_output = (1..COMMON_LEN.cast_signed()).contains(&depth);
        if may_run_into_output | (depth > self.start.cast_signed()) {
            rarely();
            return (glimpse.len == 0).then_some(in_ring);
        }
        Some(select_unpredictable(depth > 0, in_ring, in_output))
    }

    /// Decodes a match within the output that is long or overlaps itself.
    #[inline(always)]
    fn rare_token(&mut self) -> Option<()> {
        let mut syntax = self.syntax;
        let Lexeme::Token(token, width) = syntax.read(self.bits, self.position()) else {
            return None;
        };
        const { assert!(ROOM >= S::STEPS * (LITERAL_ROOM + COMMON_LEN) + OVERRUN) };
        let room = self.to_limit.addr() + ROOM - self.to.addr();
        if token.is_literal
            || token.len > room - OVERRUN
            || !(1..=self.len()).contains(&token.distance)
        {
            return None;
        }
        // SAFETY: the source starts within the output, and OVERRUN bytes of room follow the match.
        unsafe { repeat_wide(self.to, token.distance, token.len) };
        self.syntax = syntax;
        self.advance(width, token.len);
        (!syntax.is_inside_match()).then_some(())
    }
}
