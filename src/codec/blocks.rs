//! What a block encoder is given, and what it gives back.

use alloc::vec::Vec;
use core::ops::Range;

use crate::Error;
use crate::options::FilterChain;
use crate::util::buffer::Buffer;
use crate::util::cancel::Cancel;

/// Bytes to compress: `data[start..]`. If the method keeps history, that lies before them.
#[derive(Clone, Copy)]
pub(crate) struct Input<'a> {
    pub data: &'a [u8],
    pub start: usize,
    /// The segment before, if the history slides.
    pub earlier: &'a [u8],
    pub ends: BlockEnds,
    pub cancel: &'a Cancel,
}

/// Where blocks end.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum BlockEnds {
    /// After so many bytes each, and at the end.
    Every(usize),
    /// Where the codec likes, and at the end.
    Free,
    /// The same, but the writer has only flushed, so what is learned now may serve later blocks.
    Flush,
    /// Where the codec likes. More input follows, so it may keep the last bytes for the next call.
    Open,
}

impl<'a> Input<'a> {
    /// All of `data` as one block without history.
    pub fn whole(data: &'a [u8], cancel: &'a Cancel) -> Self {
        Self { data, start: 0, earlier: &[], ends: BlockEnds::Every(data.len().max(1)), cancel }
    }

    /// The blocks for a codec that has no preference.
    pub fn pieces(&self) -> impl Iterator<Item = Range<usize>> + use<> {
        let end = self.data.len();
        let len = if let BlockEnds::Every(len) = self.ends { len } else { end.max(1) };
        (self.start..end).step_by(len).map(move |start| start..end.min(start + len))
    }

    /// Adds a block for each piece, for a codec to which it is all one if that is stored.
    pub fn encode_pieces(
        &self,
        out: &mut Blocks,
        mut encode: impl FnMut(&[u8], &mut Buffer),
    ) -> Result<(), Error> {
        for piece in self.pieces() {
            self.cancel.check()?;
            out.add(piece.clone(), |payloads| {
                // With threads the payloads of a whole segment gather here.
                if !payloads.is_empty() {
                    payloads.try_spare(2 * piece.len())?;
                }
                encode(&self.data[piece], payloads);
                Ok(())
            })?;
        }
        Ok(())
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    Packed,
    /// The payload was no shorter than the block, so the decoder will not see it.
    Stored,
}

#[derive(Clone)]
pub(crate) struct CodedBlock {
    /// Its bytes in the input's data.
    pub plain: Range<usize>,
    /// Its payload among the payloads; `None` if that is the plain bytes themselves.
    payload: Option<Range<usize>>,
    /// Filters that the codec starts with this block. Unless they are none, a filtered run starts.
    pub filters: Option<FilterChain>,
}

#[derive(Default)]
pub(crate) struct Blocks {
    pub list: Vec<CodedBlock>,
    pub payloads: Buffer,
    /// All payloads are wanted, to be joined into one block.
    pub never_stores: bool,
}

impl Blocks {
    pub fn clear(&mut self) {
        self.list.clear();
        self.payloads.clear();
    }

    /// Adds the block `plain`, whose payload `encode` appends to a buffer.
    pub fn add(
        &mut self,
        plain: Range<usize>,
        encode: impl FnOnce(&mut Buffer) -> Result<(), Error>,
    ) -> Result<Outcome, Error> {
        let start = self.payloads.len();
        encode(&mut self.payloads)?;
        let payload = Some(start..self.payloads.len())
            .filter(|payload| payload.len() < plain.len() || self.never_stores);
        let outcome = if payload.is_some() { Outcome::Packed } else { Outcome::Stored };
        self.payloads.truncate(payload.as_ref().map_or(start, |payload| payload.end));
        self.list.push(CodedBlock { plain, payload, filters: None });
        Ok(outcome)
    }

    /// Takes the last block back.
    pub fn pop(&mut self) {
        if let Some(CodedBlock { payload: Some(payload), .. }) = self.list.pop() {
            self.payloads.truncate(payload.start);
        }
    }

    pub fn set_filters(&mut self, filters: Option<FilterChain>) {
        if let Some(last) = self.list.last_mut() {
            last.filters = filters;
        }
    }

    /// Gives the last block, which is stored, other bytes than the input's.
    pub fn store_instead(&mut self, bytes: &[u8]) -> Result<(), Error> {
        let start = self.payloads.len();
        if let Some(last) = self.list.last_mut() {
            last.payload = Some(start..start + bytes.len());
        }
        self.payloads.try_extend(bytes)
    }

    pub fn append(&mut self, other: &Self) -> Result<(), Error> {
        let shift = self.payloads.len();
        self.list.extend(other.list.iter().map(|block| CodedBlock {
            payload:
                block.payload.as_ref().map(|payload| payload.start + shift..payload.end + shift),
            ..block.clone()
        }));
        self.payloads.try_extend(&other.payloads)
    }

    /// The payload of block number `index`, given the input's `data`.
    pub fn payload<'a>(&'a self, index: usize, data: &'a [u8]) -> &'a [u8] {
        let block = &self.list[index];
        block.payload.clone().map_or(&data[block.plain.clone()], |payload| &self.payloads[payload])
    }

    /// The bytes of all payloads.
    pub fn packed_len(&self) -> usize {
        let stored = self.list.iter().filter(|block| block.payload.is_none());
        self.payloads.len() + stored.map(|block| block.plain.len()).sum::<usize>()
    }
}
