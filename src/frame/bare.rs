//! Bare records: the length of the content as a varint, and then its payload.
//!
//! Content of more than one block gains nothing from that, and has a whole frame as its payload.

use alloc::boxed::Box;

use super::format::bytes::{ByteReader, ParseError, RecordBytes};
use crate::codec::{BlockDecoder, BlockEncoder, BlockEnds, Blocks, Input, Method, OutputBuffer};
use crate::filter::{Direction, Filters};
use crate::options::FilterChain;
use crate::util::buffer::Buffer;
use crate::util::cancel::Cancel;
use crate::{Damage, Error, Options};

/// The most content whose payload is a single block.
pub(super) const MAX_BARE_LEN: usize = 32 << 10;

pub(super) fn write_len(len: usize) -> RecordBytes {
    let mut out = RecordBytes::EMPTY;
    out.put_varint(len as u64);
    out
}

/// The length of the content, and the payload.
pub(super) fn read_len(record: &[u8]) -> Result<(u64, &[u8]), Error> {
    let mut fields = ByteReader::new(record);
    match fields.varint() {
        Ok(len) => Ok((len, &record[fields.taken().len()..])),
        Err(ParseError::Damaged(damage)) => Err(damage.at(0)),
        Err(_) => Err(Error::ended_at(record.len() as u64)),
    }
}

/// A record has no place to say what `auto` chose, or whether it could be written as fields.
fn fixed_filters(options: &Options) -> FilterChain {
    if options.has_filtered_runs() {
        FilterChain::NONE
    } else {
        options.filter_chain().resolved(&[])
    }
}

pub(super) struct BareEncoder {
    codec: Box<dyn BlockEncoder>,
    chain: FilterChain,
    filters: Filters,
    /// The codec's prefix, then the content.
    data: Buffer,
    blocks: Blocks,
}

impl BareEncoder {
    pub fn new(options: &Options) -> Self {
        let (data, blocks) = Default::default();
        Self {
            codec: Method::encoder(&options.without_filters()),
            chain: fixed_filters(options),
            filters: Filters::new(),
            data,
            blocks,
        }
    }

    /// The payload for `content`, which has at most [`MAX_BARE_LEN`] bytes.
    pub fn encode(&mut self, content: &[u8]) -> Result<&[u8], Error> {
        if content.is_empty() {
            return Ok(&[]);
        }
        let prefix = self.codec.prefix();
        let start = prefix.len();
        self.data.truncate(start);
        self.data.try_extend(&prefix[self.data.len()..])?;
        self.data.try_extend(content)?;
        self.filters.start(self.chain);
        self.filters.run(&mut self.data[start..], 0, Direction::Forward);
        self.codec.start_segment();
        self.blocks.clear();
        let input = Input {
            data: &self.data,
            start,
            earlier: &[],
            ends: BlockEnds::Free,
            cancel: &Cancel::new(),
        };
        self.codec.encode(input, &mut self.blocks)?;
        Ok(self.blocks.payload(0, &self.data))
    }
}

pub(super) struct BareDecoder {
    options: Options,
    codec: Box<dyn BlockDecoder>,
    chain: FilterChain,
    filters: Filters,
}

impl BareDecoder {
    pub fn new(options: Options) -> Self {
        Self {
            codec: Method::new(&options).decoder(),
            chain: fixed_filters(&options),
            filters: Filters::new(),
            options,
        }
    }

    /// Fills the first `len` bytes of `output`, which are at most [`MAX_BARE_LEN`].
    pub fn decode(
        &mut self,
        payload: &[u8],
        output: &mut dyn OutputBuffer,
        len: usize,
    ) -> Result<(), Error> {
        if payload.len() > len || (payload.is_empty() && len > 0) {
            return Err(Damage::field("the size of this payload", payload.len()).at(0));
        }
        if payload.len() == len {
            output.up_to(len)?[..len].copy_from_slice(payload);
        } else {
            self.codec.start_segment(self.options.dictionary.as_ref());
            self.codec.decode(payload, output, 0..len).map_err(|fault| fault.at(0))?;
        }
        if !self.chain.is_empty() {
            self.filters.start(self.chain);
            self.filters.run(&mut output.up_to(len)?[..len], 0, Direction::Inverse);
        }
        Ok(())
    }
}
