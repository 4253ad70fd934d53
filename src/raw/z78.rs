//! Mariz's LZ78: records of a big-endian 3-byte phrase number and a byte. The last may lack its byte.

use alloc::vec::Vec;

use super::decode::traits::{Expand, Failure, PIECE_LEN};
use super::encode::traits::{Encode, InputLen};
use crate::codec::lz78::phrases::{PHRASE_OVERRUN, StoredPhrase};
use crate::parse::trie::{Node, Trie};
use crate::util::buffer::Buffer;
use crate::util::cpu::prefetch;
use crate::{Damage, Error, Limits};

/// The dictionary is never reset, and later phrases cannot be named.
const MAX_NUMBER: u32 = (1 << 24) - 1;
/// Records by which the fetch of a phrase runs ahead of its use.
const RECORDS_AHEAD: usize = 12;

#[derive(Default)]
pub(super) struct Encoder {
    trie: Trie,
    node: Node,
    last_number: u32,
}

impl Encode for Encoder {
    fn write(&mut self, mut input: &[u8], _tally: InputLen, out: &mut Buffer) {
        while let Some(missing) = self.trie.walk(&mut self.node, input) {
            out.extend(&(self.node.number << 8 | u32::from(input[missing.index])).to_be_bytes());
            if self.last_number < MAX_NUMBER {
                self.last_number += 1;
                self.trie.add(self.node, missing, self.last_number);
            }
            (self.node, input) = (Node::ROOT, &input[missing.index + 1..]);
        }
    }

    fn finish(&mut self, _tally: InputLen, out: &mut Buffer) -> Result<(), Error> {
        if self.node.number != 0 {
            out.extend(&self.node.number.to_be_bytes()[1..]);
        }
        Ok(())
    }

    fn reset(&mut self) {
        self.trie.clear();
        (self.node, self.last_number) = (Node::ROOT, 0);
    }
}

pub(super) struct Decoder {
    phrases: Vec<StoredPhrase>,
    /// The bytes of an unfinished record, and how many they are.
    record: u32,
    record_len: usize,
}

impl Decoder {
    pub fn new() -> Self {
        Self { phrases: alloc::vec![StoredPhrase::default()], record: 0, record_len: 0 }
    }

    fn phrase(&self, number: u32) -> Result<StoredPhrase, Damage> {
        self.phrases.get(number as usize).copied().ok_or(Damage::field("a phrase number", number))
    }

    fn append(&self, phrase: StoredPhrase, out: &mut Buffer) -> Result<(), Error> {
        phrase.write(&self.phrases, out.try_spare(phrase.len() + PHRASE_OVERRUN)?);
        out.advance(phrase.len());
        Ok(())
    }

    fn remember(&mut self, phrase: StoredPhrase, limits: &Limits) -> Result<(), Error> {
        let phrases = &mut self.phrases;
        if phrases.len() > MAX_NUMBER as usize {
            return Ok(());
        }
        if phrases.len() == phrases.capacity() {
            let bytes = |count: usize| (count * size_of::<StoredPhrase>()) as u64;
            let wanted = (phrases.len() + 1).next_power_of_two();
            // The stream does not say how far it goes, so the limit named is that for any stream.
            limits
                .allow_memory(bytes(wanted))
                .or_else(|_| limits.allow_memory(bytes(MAX_NUMBER as usize + 1)))?;
            phrases
                .try_reserve_exact(wanted - phrases.len())
                .map_err(|_| Error::OutOfMemory { requested: bytes(wanted) })?;
        }
        phrases.push(phrase);
        Ok(())
    }
}

impl Expand for Decoder {
    fn expand(
        &mut self,
        input: &mut &[u8],
        out: &mut Buffer,
        limits: &Limits,
    ) -> Result<(), Failure> {
        while out.len() < PIECE_LEN && !input.is_empty() {
            if let Some((&record, rest)) =
                input.split_first_chunk().filter(|_| self.record_len == 0)
            {
                // The phrases lie all over a large table.
                if let Some(&soon) = rest.get(4 * RECORDS_AHEAD..).and_then(<[u8]>::first_chunk) {
                    prefetch(&self.phrases, u32::from_be_bytes(soon) as usize >> 8);
                }
                (self.record, self.record_len, *input) = (u32::from_be_bytes(record), 4, rest);
            } else {
                (self.record, self.record_len) =
                    (self.record << 8 | u32::from(input[0]), self.record_len + 1);
                *input = &input[1..];
            }
            if self.record_len == 4 {
                let number = self.record >> 8;
                let phrase = self.phrase(number)?.extended(number as usize, self.record as u8);
                self.remember(phrase, limits)?;
                self.append(phrase, out)?;
                (self.record, self.record_len) = (0, 0);
            }
        }
        Ok(())
    }

    fn finish(&mut self, out: &mut Buffer, _limits: &Limits) -> Result<(), Failure> {
        match self.record_len {
            0 => Ok(()),
            3 => Ok(self.append(self.phrase(self.record)?, out)?),
            _ => Err(Failure::Truncated),
        }
    }

    fn reset(&mut self) {
        self.phrases.truncate(1);
        (self.record, self.record_len) = (0, 0);
    }
}
