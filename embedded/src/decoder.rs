//! The decoder.

use core::marker::PhantomData;
use core::slice::IterMut;

use crate::bits::{Bits, Source};
use crate::dialect::{Dialect, check_window, mask};
use crate::{Error, Progress, Status};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Next {
    Token,
    Length,
    MoreLength,
    /// The next token starts a record.
    Record,
}

#[derive(Clone, Copy)]
struct State {
    next: Next,
    /// It wraps round. In a dialect that starts without history, it never falls below the window again.
    position: usize,
    /// The current match, and how much of it is still to be copied.
    distance: usize,
    left: usize,
}

/// Decodes the dialect `D` in pieces of any size. It takes `WINDOW` bytes, and 24 more on a 32-bit chip.
///
/// ```
/// use lzkit_embedded::{Decoder, Heatshrink, Status};
///
/// let (mut decoder, mut plain) = (Decoder::<Heatshrink<4>, 256>::new(), [0; 8]);
/// let progress = decoder.decode(&[0xB0, 0x80], &mut plain)?;
/// assert_eq!((&plain[..progress.produced], progress.status), (&b"a"[..], Status::NeedInput));
/// decoder.finish()?;
/// # Ok::<(), lzkit_embedded::Error>(())
/// ```
// The state comes first, since a Cortex-M0 reaches only near fields with one instruction.
#[repr(C)]
pub struct Decoder<D, const WINDOW: usize> {
    state: State,
    bits: Bits,
    window: [u8; WINDOW],
    dialect: PhantomData<D>,
}

impl<D: Dialect, const WINDOW: usize> Decoder<D, WINDOW> {
    /// A decoder at the start of a stream. Parameters that do not go together fail to compile.
    pub const fn new() -> Self {
        const { check_window::<D>(WINDOW) };
        let state = State { next: Next::Token, position: 0, distance: 0, left: 0 };
        Self { state, bits: Bits::EMPTY, window: [0; WINDOW], dialect: PhantomData }
    }

    /// Decodes as much of `input` as fits `output`. With LZS it also stops after each end marker.
    ///
    /// # Errors
    ///
    /// [`Error::Distance`], from this call or the one after it, so that the bytes before it are not
    /// lost. Only LZS has such an error: in the other formats all bits mean something.
    pub fn decode(&mut self, input: &[u8], output: &mut [u8]) -> Result<Progress, Error> {
        let (room, mut out) = (output.len(), output.iter_mut());
        let (state, mut source) =
            (&mut self.state, Source { bits: self.bits, input: input.iter() });
        let status = state
            .run::<D, WINDOW>(&mut self.window, &mut source, &mut out)
            .unwrap_or(Status::NeedInput);
        self.bits = source.bits;
        let (consumed, produced) = (input.len() - source.input.len(), room - out.len());
        if produced == 0 && state.is_out_of_reach::<D>() {
            return Err(Error::Distance);
        }
        Ok(Progress { consumed, produced, status })
    }

    /// Checks that the stream may end here, once [`decode`](Self::decode) has asked for more input.
    ///
    /// # Errors
    ///
    /// [`Error::Truncated`]. Only LZS notices every cut, and the others only one inside a token.
    /// [`Error::Distance`] if `decode` has yet to report that.
    pub fn finish(&self) -> Result<(), Error> {
        if self.state.is_out_of_reach::<D>() {
            return Err(Error::Distance);
        }
        let (State { next, left, .. }, bits) = (self.state, self.bits);
        // Padding is zeros, which can look like the start of a match.
        let may_end = match next {
            Next::Record => return Ok(()),
            _ if D::HAS_END_MARKER => false,
            Next::Token => bits.count < 8,
            _ => 1 + WINDOW.trailing_zeros() + bits.count < 8,
        };
        if may_end && left == 0 { Ok(()) } else { Err(Error::Truncated) }
    }
}

impl<D: Dialect, const WINDOW: usize> Default for Decoder<D, WINDOW> {
    fn default() -> Self {
        Self::new()
    }
}

impl State {
    /// Once this holds, nothing moves on, and so it stays.
    #[inline(always)]
    fn is_out_of_reach<D: Dialect>(&self) -> bool {
        D::FILL.is_none() && self.distance > self.position
    }

    /// `None` when the input has run out.
    #[inline]
    fn run<D: Dialect, const WINDOW: usize>(
        &mut self,
        window: &mut [u8; WINDOW],
        source: &mut Source<'_>,
        out: &mut IterMut<'_, u8>,
    ) -> Option<Status> {
        loop {
            if self.is_out_of_reach::<D>() {
                return Some(Status::NeedOutput);
            }
            while self.left > 0 {
                let Some(slot) = out.next() else { return Some(Status::NeedOutput) };
                let byte = window[self.position.wrapping_sub(self.distance) % WINDOW];
                self.put::<D, WINDOW>(byte, window, slot);
                self.left -= 1;
            }
            if matches!(self.next, Next::Token | Next::Record) {
                loop {
                    let flag = source.peek(1)?;
                    self.next = Next::Token;
                    if flag != D::LITERAL_FLAG {
                        break;
                    }
                    let byte = source.peek(9)? as u8;
                    let Some(slot) = out.next() else { return Some(Status::NeedOutput) };
                    self.put::<D, WINDOW>(byte ^ mask::<D>(), window, slot);
                    source.bits.count -= 9;
                }
                self.distance = D::read_distance(source, self.position, WINDOW)?;
                if D::HAS_END_MARKER && self.distance == 0 {
                    (source.bits.count, self.next) = (0, Next::Record);
                    return Some(Status::Finished);
                }
                self.next = Next::Length;
            }
            let length = D::read_length(source, self.next == Next::Length)?;
            (self.left, self.next) =
                (length.len, if length.is_open { Next::MoreLength } else { Next::Token });
        }
    }

    #[inline(always)]
    fn put<D: Dialect, const WINDOW: usize>(
        &mut self,
        masked: u8,
        window: &mut [u8; WINDOW],
        slot: &mut u8,
    ) {
        (window[self.position % WINDOW], *slot) = (masked, masked ^ mask::<D>());
        self.position = self.position.wrapping_add(1);
        if D::FILL.is_none() {
            self.position -= self.position / (2 * WINDOW) * WINDOW;
        }
    }
}
