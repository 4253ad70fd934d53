//! The input and the output as both decode loops see them.

use crate::util::copy::repeat;
use crate::window::ring::View;
use crate::window::syntax::Token;

/// Bits taken from the input and not yet decoded, from the top down, with zeros below.
#[derive(Clone, Copy, Default)]
pub(super) struct UnreadBits {
    pub bits: u64,
    pub count: u32,
}

/// The output of one call, and the history before it.
pub(super) struct Output<'a> {
    pub bytes: &'a mut [u8],
    pub len: usize,
    pub history: View<'a>,
    /// The position of `bytes[0]`.
    pub start: usize,
}

impl Output<'_> {
    /// Writes as much of a checked `token` as fits, and leaves the rest in it.
    pub fn put(&mut self, token: &mut Token) {
        let len = token.len.min(self.bytes.len() - self.len);
        if token.is_literal {
            self.bytes[self.len..][..len].fill(token.byte);
        } else {
            let old = token.distance.saturating_sub(self.len).min(len);
            let source = (self.start + self.len).wrapping_sub(token.distance);
            self.history.read(source, &mut self.bytes[self.len..][..old]);
            if old < len {
                repeat(self.bytes, self.len + old, token.distance, len - old);
            }
        }
        self.len += len;
        token.len -= len;
    }
}
