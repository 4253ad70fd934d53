//! Unix `compress`: LZW with codes that grow from 9 bits, lowest bit first.
//!
//! Codes travel in groups of eight. When the width changes, the rest of the group is skipped.

use alloc::vec::Vec;

use super::decode::traits::{Expand, Failure, PIECE_LEN};
use super::encode::traits::{Encode, InputLen};
use super::format::magic::Z_MAGIC;
use crate::codec::lz78::phrases::{PHRASE_OVERRUN, StoredPhrase};
use crate::parse::trie::{Node, Trie};
use crate::util::bits::{Carry, LsbWriter, WRITE_SLACK};
use crate::util::buffer::Buffer;
use crate::{Damage, Error, Limits};

const BLOCK_MODE: u8 = 0x80;
const RESERVED_FLAGS: u8 = 0x60;
const MIN_BITS: u32 = 9;
const CLEAR: u32 = 256;
/// With a full table, the ratio is looked at after this many bytes of input.
const CHECK_GAP: u64 = 10_000;

/// The width of the codes, and their place in the group.
#[derive(Clone, Copy)]
struct Pace {
    width: u32,
    in_group: u32,
}

impl Default for Pace {
    fn default() -> Self {
        Self { width: MIN_BITS, in_group: 0 }
    }
}

impl Pace {
    /// Changes to `width`, and returns the bits that are skipped.
    fn change(&mut self, width: u32) -> u32 {
        let skipped = self.in_group.wrapping_neg() % 8 * self.width;
        *self = Self { width, in_group: 0 };
        skipped
    }
}

pub(super) struct Encoder {
    max_bits: u32,
    trie: Trie,
    state: CodeState,
}

#[derive(Clone, Copy, Default)]
struct CodeState {
    /// The string matched so far; `None` before the first byte.
    node: Option<Node>,
    /// Entries made since the last CLEAR.
    entries: u32,
    pace: Pace,
    carry: Carry,
    written: u64,
    next_check: u64,
    best_ratio: u64,
}

impl Encoder {
    pub fn new(max_bits: u32) -> Self {
        Self { max_bits, trie: Trie::default(), state: CodeState::default() }
    }

    fn write_header(&mut self, out: &mut Buffer) {
        out.extend(&[Z_MAGIC[0], Z_MAGIC[1], BLOCK_MODE | self.max_bits as u8]);
        (self.state.written, self.state.next_check) = (3, CHECK_GAP);
    }
}

impl CodeState {
    #[inline(always)]
    fn put(&mut self, writer: &mut LsbWriter<'_>, code: u32) {
        writer.put(code.into(), self.pace.width);
        self.pace.in_group = self.pace.in_group.wrapping_add(1);
    }

    /// Whether the ratio has dropped since it was last looked at, as ncompress decides it.
    fn has_gone_stale(&mut self, read: u64, written: u64) -> bool {
        self.next_check = read + CHECK_GAP;
        let ratio = (read << 8) / written;
        let has_dropped = ratio < self.best_ratio;
        self.best_ratio = if has_dropped { 0 } else { ratio };
        has_dropped
    }
}

impl Encode for Encoder {
    fn write(&mut self, mut input: &[u8], tally: InputLen, out: &mut Buffer) {
        let mut node = self.state.node.unwrap_or_else(|| {
            self.write_header(out);
            Node::byte(*input.split_off_first().expect("no piece is empty"))
        });
        let mut state = self.state;
        // Two bytes a code, and a group of padding for each CLEAR.
        let mut writer = LsbWriter::resume(
            out.spare(2 * input.len() + input.len() / 64 + 32 + WRITE_SLACK),
            state.carry,
        );
        let capacity = (1 << self.max_bits) - CLEAR - 1;
        while let Some(missing) = self.trie.walk(&mut node, input) {
            state.put(&mut writer, node.number);
            let byte = input[missing.index];
            input = &input[missing.index + 1..];
            let read = tally.taken - input.len() as u64;
            if state.entries < capacity {
                state.entries += 1;
                self.trie.add(node, missing, CLEAR + state.entries);
                // In block mode this always falls at the end of a group.
                state.pace.width += u32::from(CLEAR + state.entries == 1 << state.pace.width);
            }
            if state.entries == capacity
                && read >= state.next_check
                && state.has_gone_stale(read, state.written + writer.bit_len() as u64 / 8)
            {
                state.put(&mut writer, CLEAR);
                (0..state.pace.change(MIN_BITS)).for_each(|_| writer.put(0, 1));
                state.entries = 0;
                self.trie.clear();
            }
            node = Node::byte(byte);
        }
        let (len, carry) = writer.suspend();
        out.advance(len);
        self.state =
            CodeState { node: Some(node), carry, written: state.written + len as u64, ..state };
    }

    fn finish(&mut self, _tally: InputLen, out: &mut Buffer) -> Result<(), Error> {
        let Some(node) = self.state.node else {
            self.write_header(out);
            return Ok(());
        };
        let mut writer = LsbWriter::resume(out.spare(3 + WRITE_SLACK), self.state.carry);
        self.state.put(&mut writer, node.number);
        let len = writer.finish();
        out.advance(len);
        Ok(())
    }

    fn reset(&mut self) {
        self.trie.clear();
        self.state = CodeState::default();
    }
}

#[derive(Default)]
pub(super) struct Decoder {
    header: Buffer,
    /// The bytes, then in block mode a place for CLEAR, then the entries.
    phrases: Vec<StoredPhrase>,
    reading: CodeReader,
}

#[derive(Clone, Copy, Default)]
struct CodeReader {
    bits: u64,
    count: u32,
    /// Bits of a group still to skip.
    skip: u32,
    pace: Pace,
    /// The last code and its string's first byte; `None` at the start and after CLEAR.
    previous: Option<(u32, u8)>,
}

impl Decoder {
    fn read_header(&mut self, input: &mut &[u8], limits: &Limits) -> Result<(), Failure> {
        self.header.extend(input.split_off(..1).expect("the input is not empty"));
        match *self.header {
            [first, second] if [first, second] != Z_MAGIC => {
                Err(Error::wrong_format("Unix compress", &self.header).into())
            }
            [_, _, flags]
                if flags & RESERVED_FLAGS != 0
                    || !(MIN_BITS..=16).contains(&u32::from(flags & 31)) =>
            {
                Err(Damage::field("the flags of a .Z file", flags).into())
            }
            [_, _, flags] => {
                // The table may be at twice its length, and a string is at most as long as that.
                limits.allow_memory(
                    ((2 * size_of::<StoredPhrase>() as u64 + 2) << (flags & 31))
                        + 2 * PIECE_LEN as u64,
                )?;
                self.phrases.clear();
                let known = 256 + usize::from(flags & BLOCK_MODE != 0);
                self.phrases
                    .extend((0..known).map(|byte| StoredPhrase::default().extended(0, byte as u8)));
                Ok(())
            }
            _ => Ok(()),
        }
    }

    #[inline(always)]
    fn decode(
        &mut self,
        reading: &mut CodeReader,
        input: &mut &[u8],
        out: &mut Buffer,
    ) -> Result<(), Damage> {
        let (max_bits, has_clear) =
            (u32::from(self.header[2] & 31), self.header[2] & BLOCK_MODE != 0);
        // With a limit of 9, gzip and ncompress still move on to 10 bits once the table is full.
        let max_width = max_bits.max(MIN_BITS + 1);
        let phrases = &mut self.phrases;
        while out.len() < PIECE_LEN {
            let Some(code) = reading.next_code(input) else { break };
            if code == CLEAR && has_clear {
                (reading.skip, reading.previous) = (reading.pace.change(MIN_BITS), None);
                phrases.truncate(CLEAR as usize + 1);
                continue;
            }
            let (next, is_full) = (phrases.len(), phrases.len() >> max_bits != 0);
            let entry = |phrases: &[StoredPhrase], previous: u32, byte| {
                phrases[previous as usize].extended(previous as usize, byte)
            };
            let phrase = match (phrases.get(code as usize), reading.previous) {
                (Some(&phrase), _) => phrase,
                (None, Some((previous, first))) if code as usize == next && !is_full => {
                    entry(phrases, previous, first)
                }
                _ if max_bits == MIN_BITS && is_full => return Err(Damage::NineBitCodes),
                _ => return Err(Damage::field("this code", code)),
            };
            let room = out.spare(phrase.len() + PHRASE_OVERRUN);
            phrase.write(phrases, room);
            let first = room[0];
            out.advance(phrase.len());
            if let Some((previous, _)) =
                reading.previous.replace((code, first)).filter(|_| !is_full)
            {
                phrases.push(entry(phrases, previous, first));
                if (next + 1) >> reading.pace.width != 0 && reading.pace.width < max_width {
                    reading.skip = reading.pace.change(reading.pace.width + 1);
                }
            }
        }
        Ok(())
    }
}

impl CodeReader {
    /// Takes no byte beyond the code, so that none is left waiting when a piece ends.
    #[inline(always)]
    fn next_code(&mut self, input: &mut &[u8]) -> Option<u32> {
        // Groups end on a byte boundary, so the rest of one is the bits at hand and whole bytes.
        if self.skip > 0 {
            self.skip -= core::mem::take(&mut self.count);
            self.bits = 0;
            while self.skip > 0 {
                input.split_off_first()?;
                self.skip -= 8;
            }
        }
        let width = self.pace.width;
        if let Some(&pair) = input.first_chunk::<2>().filter(|_| self.count < width) {
            let wanted = (width - self.count).div_ceil(8);
            self.bits |=
                (u64::from(u16::from_le_bytes(pair)) & ((1 << (8 * wanted)) - 1)) << self.count;
            (self.count, *input) = (self.count + 8 * wanted, &input[wanted as usize..]);
        }
        while self.count < width {
            self.bits |= u64::from(*input.split_off_first()?) << self.count;
            self.count += 8;
        }
        let code = self.bits as u32 & ((1 << width) - 1);
        (self.bits, self.count) = (self.bits >> width, self.count - width);
        self.pace.in_group = self.pace.in_group.wrapping_add(1);
        Some(code)
    }
}

impl Expand for Decoder {
    fn expand(
        &mut self,
        input: &mut &[u8],
        out: &mut Buffer,
        limits: &Limits,
    ) -> Result<(), Failure> {
        if self.header.len() < 3 {
            return self.read_header(input, limits);
        }
        let (mut reading, mut rest) = (self.reading, *input);
        let outcome = self.decode(&mut reading, &mut rest, out);
        (self.reading, *input) = (reading, rest);
        Ok(outcome?)
    }

    fn finish(&mut self, _out: &mut Buffer, _limits: &Limits) -> Result<(), Failure> {
        if self.header.len() < 3 { Err(Failure::Truncated) } else { Ok(()) }
    }

    fn reset(&mut self) {
        self.header.clear();
        self.reading = CodeReader::default();
    }
}
