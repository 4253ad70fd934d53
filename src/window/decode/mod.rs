//! The decoder: a careful loop that can stop at any bit, around the fast one.
//!
//! Both write straight into the caller's slice and copy matches from there. The ring holds only
//! what earlier calls produced.

mod fast;
mod io;

use super::ring::Ring;
use super::syntax::{Lexeme, Syntax, Token};
use crate::Damage;
use crate::transform::Cursor;
use io::{Output, UnreadBits};

/// Why the decoder stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    NeedInput,
    NeedOutput,
    /// It read an end marker and its padding.
    EndOfRecord,
    /// It produced the number of bytes given to [`Decoder::expect`].
    Complete,
}

#[derive(Clone, Copy)]
pub(crate) struct Decoder<S> {
    syntax: S,
    unread: UnreadBits,
    /// The rest of a token that did not fit the output.
    pending: Token,
    remaining: u64,
}

impl<S: Syntax> Decoder<S> {
    pub fn new(syntax: S) -> Self {
        Self {
            syntax,
            unread: UnreadBits::default(),
            pending: Token::default(),
            remaining: u64::MAX,
        }
    }

    /// Makes the decoder stop after `len` more bytes, without looking at what follows.
    pub fn expect(&mut self, len: u64) {
        self.remaining = len;
    }

    /// Whether the bits consumed but not decoded can be padding, rather than part of a token.
    pub fn has_only_padding(&self) -> bool {
        self.unread.count <= self.syntax.max_padding_bits()
    }

    /// Whether those bits are zeros, as after a stream that was padded to some size.
    pub fn has_only_zeros(&self) -> bool {
        self.unread.bits == 0
    }

    /// The bytes that the end of a record still takes, if its content is complete here.
    pub fn unread_end_len(&self) -> u64 {
        self.syntax.end_bits().saturating_sub(self.unread.count).div_ceil(8).into()
    }

    /// Bytes of the last token that have not been produced.
    pub fn undelivered(&self) -> usize {
        self.pending.len
    }

    /// Decodes as far as it can. It consumes no byte beyond the last code it needs.
    pub fn decode<B>(&mut self, ring: &mut Ring<B>, cursor: &mut Cursor<'_>) -> Result<Stop, Damage>
    where
        B: AsRef<[u8]> + AsMut<[u8]>,
    {
        let mut input = cursor.input();
        let offered = input.len();
        let room = cursor.room();
        // The cap keeps positions within 32 bits.
        let wanted = self.remaining.min(room.len().min(1 << 28) as u64) as usize;
        let bytes = &mut room[..wanted];
        let mut output = Output { bytes, len: 0, history: ring.view(), start: ring.end() };
        let stop = self.run(&mut input, &mut output);
        let produced = output.len;
        ring.push(&room[..produced]);
        self.remaining -= produced as u64;
        cursor.consumed += offered - input.len();
        cursor.produced += produced;
        stop
    }

    fn run(&mut self, input: &mut &[u8], output: &mut Output<'_>) -> Result<Stop, Damage> {
        loop {
            if self.pending.len > 0 {
                output.put(&mut self.pending);
            }
            if self.unread.count < 8 && self.pending.len == 0 {
                fast::decode(&mut self.syntax, &mut self.unread, input, output);
            }
            if output.len as u64 == self.remaining {
                return Ok(Stop::Complete);
            }
            if self.pending.len > 0 {
                return Ok(Stop::NeedOutput);
            }
            let position = output.start + output.len;
            match self.next_code(input, position) {
                None => return Ok(Stop::NeedInput),
                Some(Lexeme::End(_)) => {
                    self.unread = UnreadBits::default();
                    return Ok(Stop::EndOfRecord);
                }
                Some(Lexeme::Token(token, _)) => {
                    let reach = position.min(self.syntax.window());
                    if !token.is_literal && !(1..=reach).contains(&token.distance) {
                        return Err(Damage::distance(token.distance, reach));
                    }
                    self.pending = token;
                }
            }
        }
    }

    /// Takes bytes one at a time until they hold a whole code.
    fn next_code(&mut self, input: &mut &[u8], position: usize) -> Option<Lexeme> {
        let unread = &mut self.unread;
        loop {
            let mut syntax = self.syntax;
            let code = syntax.read(unread.bits, position);
            let (Lexeme::Token(_, width) | Lexeme::End(width)) = code;
            if width <= unread.count {
                self.syntax = syntax;
                unread.bits <<= width;
                unread.count -= width;
                return Some(code);
            }
            unread.bits |= u64::from(*input.split_off_first()?) << (56 - unread.count);
            unread.count += 8;
        }
    }
}
