//! One block with its length and its checksum, as work for the pipeline.

use super::block::BlockEncoder;
use crate::Error;
use crate::options::Level;
use crate::pipeline::job::Job;
use crate::raw::lz4::{Container, MAX_DISTANCE, STORED, bound, checksum, flag};
use crate::util::buffer::{Buffer, Queue};
use crate::util::cancel::Cancel;

/// Linked blocks follow each other in one text, which is cut back to the window once it is this long.
/// The tables then have to be filled again.
const MOST_HISTORY: usize = 1 << 20;
/// The length before a block, and the checksum after it.
const FIELD_LEN: usize = 4;

pub(super) struct BlockJob {
    container: Container,
    encoder: BlockEncoder,
    /// The history, and from `start` the block.
    text: Buffer,
    start: usize,
    pub output: Queue,
    pub outcome: Result<(), Error>,
}

impl BlockJob {
    pub fn new(container: Container, level: Level) -> Self {
        let (text, output) = Default::default();
        Self {
            container,
            encoder: BlockEncoder::new(level),
            text,
            start: 0,
            output,
            outcome: Ok(()),
        }
    }

    pub fn forget(&mut self) {
        self.text.clear();
        self.output.clear();
        (self.start, self.outcome) = (0, Ok(()));
    }

    pub fn held_len(&self) -> usize {
        self.text.len() - self.start
    }

    pub fn add(&mut self, input: &[u8]) -> Result<(), Error> {
        self.text.try_extend(input)
    }

    fn room_for(&self, len: usize) -> usize {
        bound(len) + if self.container == Container::Bare { 0 } else { 2 * FIELD_LEN }
    }

    pub fn can_write_directly(&self, len: usize, room: usize) -> bool {
        self.text.is_empty() && !self.container.is_linked() && room >= self.room_for(len)
    }

    pub fn write_directly(&mut self, block: &[u8], out: &mut [u8]) -> Result<usize, Error> {
        self.encoder.start(&[], block.len())?;
        write(self.container, &mut self.encoder, (block, 0), out, &Cancel::new())
    }

    fn encode(&mut self, cancel: &Cancel) -> Result<(), Error> {
        let is_cut = self.start > MOST_HISTORY;
        if is_cut {
            let dropped = self.start - MAX_DISTANCE;
            self.text.copy_within(dropped.., 0);
            self.text.truncate(self.text.len() - dropped);
            self.start = MAX_DISTANCE;
        }
        if is_cut || self.start == 0 {
            let len = if self.container.is_linked() { MOST_HISTORY } else { self.text.len() };
            self.encoder.start(&self.text[..self.start], len)?;
        }
        let room = self.room_for(self.held_len());
        let out = self.output.buffer.try_spare(room)?;
        let len = write(self.container, &mut self.encoder, (&self.text, self.start), out, cancel)?;
        self.output.buffer.advance(len);
        self.start = self.text.len();
        Ok(())
    }
}

/// Writes `text[start..]` as the `container` has it, and returns the length.
fn write(
    container: Container,
    encoder: &mut BlockEncoder,
    (text, start): (&[u8], usize),
    out: &mut [u8],
    cancel: &Cancel,
) -> Result<usize, Error> {
    if container == Container::Bare {
        return encoder.encode(text, start, out, cancel);
    }
    let ((field, out), plain) = (out.split_at_mut(FIELD_LEN), &text[start..]);
    let (mut len, mut mark) = (encoder.encode(text, start, out, cancel)?, 0);
    if len >= plain.len() && container != Container::Legacy {
        (len, mark) = (plain.len(), STORED);
        out[..len].copy_from_slice(plain);
    }
    field.copy_from_slice(&(len as u32 | mark).to_le_bytes());
    if container.has(flag::BLOCK_CHECKSUMS) {
        let checksum = checksum(&out[..len]);
        out[len..][..FIELD_LEN].copy_from_slice(&checksum.to_le_bytes());
        len += FIELD_LEN;
    }
    Ok(FIELD_LEN + len)
}

impl Job for BlockJob {
    fn run(&mut self, cancel: &Cancel) {
        self.outcome = self.encode(cancel);
    }

    fn effort(&self) -> usize {
        self.held_len().saturating_mul(self.encoder.effort)
    }

    fn ends_segment(&self) -> bool {
        !self.container.is_linked()
    }
}
