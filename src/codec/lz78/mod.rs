//! Codec `lz78`: each token is the number of an earlier phrase and the byte that extends it.

pub(crate) mod phrases;

use alloc::{vec, vec::Vec};
use core::ops::Range;

use super::blocks::Outcome;
use super::{BlockDecoder, BlockEncoder, BlockError, Blocks, Input, OutputBuffer};
use crate::parse::trie::{Node, Trie};
use crate::util::bits::{LsbReader, LsbWriter, WRITE_SLACK};
use crate::util::buffer::{Buffer, try_hold};
use crate::util::cpu::prefetch;
use crate::{Damage, Dictionary, Error};
use phrases::StoredPhrase;

/// The dictionary starts afresh when it has this many phrases, the empty one included.
const MAX_PHRASES: usize = 1 << 18;

/// The decoder asks for a phrase so many tokens before it needs it.
const TOKENS_AHEAD: u32 = 16;

pub(super) const DECODER_MEMORY: u64 = (MAX_PHRASES * size_of::<StoredPhrase>()) as u64;

/// The width of a number while the dictionary has `count` phrases.
#[inline(always)]
fn number_bits(count: usize) -> u32 {
    usize::BITS - (count - 1).leading_zeros()
}

pub(super) struct Encoder {
    trie: Trie,
    count: usize,
}

impl Encoder {
    pub fn new() -> Self {
        Self { trie: Trie::default(), count: 1 }
    }

    fn forget(&mut self) {
        self.trie.clear();
        self.count = 1;
    }

    fn write_block(&mut self, mut data: &[u8], out: &mut Buffer) -> Result<(), Error> {
        self.trie.reserve((self.count + data.len()).min(MAX_PHRASES))?;
        let token_len = number_bits(MAX_PHRASES).div_ceil(8) as usize + 1;
        let mut writer = LsbWriter::new(out.try_spare(token_len * data.len() + WRITE_SLACK)?);
        while !data.is_empty() {
            let mut node = Node::ROOT;
            let missing = self.trie.walk(&mut node, data);
            writer.queue(node.number.into(), number_bits(self.count));
            // A block that ends inside a phrase ends with its number alone.
            let Some(missing) = missing else { break };
            writer.put(data[missing.index].into(), 8);
            data = &data[missing.index + 1..];
            self.trie.add(node, missing, self.count as u32);
            self.count += 1;
            if self.count == MAX_PHRASES {
                self.forget();
            }
        }
        let len = writer.finish();
        out.advance(len);
        Ok(())
    }
}

impl BlockEncoder for Encoder {
    fn start_segment(&mut self) {
        self.forget();
    }

    fn encode(&mut self, input: Input<'_>, out: &mut Blocks) -> Result<(), Error> {
        for piece in input.pieces() {
            input.cancel.check()?;
            let outcome =
                out.add(piece.clone(), |payload| self.write_block(&input.data[piece], payload))?;
            // The decoder learns nothing from a stored block, so both sides start afresh.
            if outcome == Outcome::Stored {
                self.forget();
            }
        }
        Ok(())
    }
}

/// The phrases by number, the empty one first.
pub(super) struct Decoder(Vec<StoredPhrase>);

impl Decoder {
    pub fn new() -> Self {
        Self(vec![StoredPhrase::default()])
    }
}

impl BlockDecoder for Decoder {
    fn start_segment(&mut self, _dictionary: Option<&Dictionary>) {
        self.0.truncate(1);
    }

    fn decode(
        &mut self,
        payload: &[u8],
        output: &mut dyn OutputBuffer,
        bytes: Range<usize>,
    ) -> Result<(), BlockError> {
        let (phrases, out) = (&mut self.0, &mut output.up_to(bytes.end)?[bytes.start..]);
        let len = bytes.len();
        // A token that adds a phrase takes a byte or more.
        let most = (phrases.len() + payload.len()).next_power_of_two().min(MAX_PHRASES);
        try_hold(phrases, most)?;
        let (mut reader, mut at) = (LsbReader::new(payload), 0);
        while at < len {
            let width = number_bits(phrases.len());
            // Most phrases are out of the cache. Widths rarely change, so a later number is easy to find.
            let mut ahead = reader;
            ahead.skip(TOKENS_AHEAD * (width + 8));
            prefetch(phrases, ahead.take(width) as usize);
            let number = reader.take(width) as usize;
            let mut phrase =
                *phrases.get(number).ok_or_else(|| Damage::field("a phrase number", number))?;
            if at + phrase.len() > len {
                return Err(Damage::length(len, at + phrase.len()).into());
            }
            let takes_byte = at + phrase.len() < len;
            if takes_byte {
                phrase = phrase.extended(number, reader.take(8) as u8);
            }
            phrase.write(phrases, &mut out[at..]);
            at += phrase.len();
            if takes_byte && phrases.len() + 1 == MAX_PHRASES {
                phrases.truncate(1);
            } else if takes_byte {
                phrases.push(phrase);
            }
        }
        if reader.end() == Some(payload.len()) { Ok(()) } else { Err(Damage::Payload.into()) }
    }

    fn stored(&mut self, _block: &[u8]) {
        self.0.truncate(1);
    }
}
