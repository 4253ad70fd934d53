//! The encoder. It takes the longest match at each position, unless a short one would hide a better.

use core::marker::PhantomData;

use crate::bits::Bits;
use crate::dialect::{Dialect, check_window, mask};
use crate::finder::{Finder, Scan};
use crate::{Error, Progress, Status};

/// After finding a match shorter than this, the encoder also looks one byte on.
const HESITANT_BELOW: usize = 5;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Input {
    Continues,
    Ends,
}

/// Encodes the dialect `D` in pieces of any size. It takes twice the `WINDOW`, 32 more bytes on a
/// 32-bit chip, and what the finder `F` takes.
///
/// ```
/// use lzkit_embedded::{Encoder, Heatshrink, Status};
///
/// let (mut encoder, mut packed) = (Encoder::<Heatshrink<4>, 256>::new(), [0; 32]);
/// let start = encoder.encode(b"tick tick tick", &mut packed)?;
/// assert_eq!(start.status, Status::NeedInput);
/// assert_eq!(encoder.finish(&mut packed[start.produced..]).status, Status::Finished);
/// # Ok::<(), lzkit_embedded::Error>(())
/// ```
// Small fields first, since a Cortex-M0 reaches only those with one instruction.
#[repr(C)]
pub struct Encoder<D, const WINDOW: usize, F = Scan> {
    has_ended: bool,
    bits: Bits,
    /// What is still to be written of the last match's length.
    owed_len: usize,
    /// The next byte to encode, how many are there from it on, and the next for the finder to enter.
    position: usize,
    ahead: usize,
    entered: usize,
    /// The bytes of history, up to the window, for a dialect that starts without.
    reach: usize,
    /// One ring, of the window and what lies ahead.
    ring: [[u8; WINDOW]; 2],
    finder: F,
    dialect: PhantomData<D>,
}

impl<D: Dialect, const WINDOW: usize, F: Finder<WINDOW>> Encoder<D, WINDOW, F> {
    /// An encoder at the start of a stream. Parameters that do not go together fail to compile.
    pub const fn new() -> Self {
        const { check_window::<D>(WINDOW) };
        Self {
            has_ended: false,
            bits: Bits::EMPTY,
            owed_len: 0,
            position: 0,
            ahead: 0,
            entered: 0,
            reach: 0,
            ring: [[0; WINDOW]; 2],
            finder: F::NEW,
            dialect: PhantomData,
        }
    }

    /// Takes as much of `input` as `output` has room for. It holds back up to a longest match.
    ///
    /// # Errors
    ///
    /// [`Error::InputAfterEnd`] after [`finish`](Self::finish), except that LZS starts a new record.
    pub fn encode(&mut self, input: &[u8], output: &mut [u8]) -> Result<Progress, Error> {
        if self.has_ended && !input.is_empty() && !D::HAS_END_MARKER {
            return Err(Error::InputAfterEnd);
        }
        Ok(self.run(input, output, Input::Continues))
    }

    /// Writes what was held back, and ends the stream. Call it until it says [`Status::Finished`].
    pub fn finish(&mut self, output: &mut [u8]) -> Progress {
        self.run(&[], output, Input::Ends)
    }

    fn run(&mut self, input: &[u8], output: &mut [u8], more: Input) -> Progress {
        let (room, mut out, mut rest) = (output.len(), output.iter_mut(), input.iter());
        let status = loop {
            if self.bits.count >= 8 {
                let Some(slot) = out.next() else { break Status::NeedOutput };
                *slot = self.bits.take(8) as u8;
            } else if self.owed_len > 0 {
                self.owed_len = D::write_length(&mut self.bits, self.owed_len);
            } else if self.ahead == D::MAX_LEN || (self.ahead > 0 && more == Input::Ends) {
                self.write_token();
            } else if let Some(&byte) = rest.next() {
                self.ring.as_flattened_mut()
                    [self.position.wrapping_add(self.ahead) % (2 * WINDOW)] = byte ^ mask::<D>();
                (self.ahead, self.has_ended) = (self.ahead + 1, false);
            } else if more == Input::Continues {
                break Status::NeedInput;
            } else if core::mem::replace(&mut self.has_ended, true) {
                break Status::Finished;
            } else {
                if D::HAS_END_MARKER {
                    D::write_distance(&mut self.bits, 0, self.position, WINDOW);
                }
                self.bits.put(0, self.bits.count.wrapping_neg() % 8);
            }
        };
        Progress { consumed: input.len() - rest.len(), produced: room - out.len(), status }
    }

    #[inline(always)]
    fn byte(&self, position: usize) -> u8 {
        self.ring.as_flattened()[position % (2 * WINDOW)]
    }

    fn write_token(&mut self) {
        let (mut len, distance) = self.longest_match(0);
        // A literal costs about half a match, so the later match has to make up for that.
        let is_beaten =
            |len: usize, later: usize| later > len + usize::from(len > D::min_len(WINDOW));
        if len >= D::min_len(WINDOW)
            && !(len < HESITANT_BELOW
                && len < self.ahead
                && is_beaten(len, self.longest_match(1).0))
        {
            D::write_distance(&mut self.bits, distance, self.position, WINDOW);
            self.owed_len = len;
        } else {
            self.bits
                .put(D::LITERAL_FLAG << 8 | usize::from(self.byte(self.position) ^ mask::<D>()), 9);
            len = 1;
        }
        (self.position, self.ahead) = (self.position.wrapping_add(len), self.ahead - len);
        if D::FILL.is_none() {
            self.reach = (self.reach + len).min(WINDOW - D::UNUSED_LEN);
        }
    }

    /// Its length and its distance, for the position after `skipped` more bytes.
    fn longest_match(&mut self, skipped: usize) -> (usize, usize) {
        let (position, ahead) = (self.position.wrapping_add(skipped), self.ahead - skipped);
        // The finder counts from a longest match before the start, so that its zeros point into the fill.
        let place = position.wrapping_add(D::MAX_LEN);
        while self.entered != position.wrapping_add(1) {
            let (at, next) = (self.entered, self.entered.wrapping_add(1));
            self.finder.enter(at.wrapping_add(D::MAX_LEN), [self.byte(at), self.byte(next)]);
            self.entered = next;
        }
        let reach = if D::FILL.is_some() { WINDOW - D::UNUSED_LEN } else { self.reach };
        let (mut best, mut last, mut distance) = ((0, 0), 0, self.finder.after(place, 0));
        while last < distance && distance <= reach && best.0 < ahead {
            let agrees = |offset: usize| {
                let at = position.wrapping_add(offset);
                self.byte(at) == self.byte(at.wrapping_sub(distance))
            };
            if agrees(best.0) {
                let mut len = 0;
                while len < ahead && agrees(len) {
                    len += 1;
                }
                best = if len > best.0 { (len, distance) } else { best };
            }
            (last, distance) = (distance, self.finder.after(place, distance));
        }
        best
    }
}

impl<D: Dialect, const WINDOW: usize, F: Finder<WINDOW>> Default for Encoder<D, WINDOW, F> {
    fn default() -> Self {
        Self::new()
    }
}
