//! Verifying and decoding the blocks of one segment, wherever their bytes go.

use alloc::boxed::Box;

use crate::codec::{BlockDecoder, BlockError, Method, OutputBuffer};
use crate::filter::{Direction, Filters};
use crate::frame::format::records::{BlockHeader, Check};
use crate::options::FilterChain;
use crate::util::buffer::Buffer;
use crate::util::copy::OVERRUN;
use crate::{Damage, Dictionary};

/// The most bytes that the format allows in a filtered run.
pub(super) const MAX_FILTERED_RUN_LEN: usize = 32 << 20;

pub(super) struct SegmentDecoder {
    pub method: Method,
    codec: Box<dyn BlockDecoder>,
    dictionary: Option<Dictionary>,
    filters: Filters,
    /// The filtered bytes of the last filtered run, whether that goes on, and how long it may be expected to get.
    filtered_run: Buffer,
    is_in_filtered_run: bool,
    pub expected_len: usize,
    /// The bytes that are verified, and their CRC.
    pub verified: usize,
    pub crc: crc32fast::Hasher,
}

impl SegmentDecoder {
    pub fn new(method: Method) -> Self {
        Self {
            method,
            codec: method.decoder(),
            dictionary: None,
            filters: Filters::new(),
            filtered_run: Buffer::default(),
            is_in_filtered_run: false,
            expected_len: 0,
            verified: 0,
            crc: crc32fast::Hasher::new(),
        }
    }

    #[inline(always)]
    pub fn start_segment(&mut self, dictionary: Option<&Dictionary>) {
        self.codec.start_segment(dictionary);
        self.filters.start(FilterChain::NONE);
        Dictionary::hold(&mut self.dictionary, dictionary);
        (self.is_in_filtered_run, self.verified) = (false, 0);
        self.crc.reset();
    }

    /// Whether blocks come out of [`decode`](Self::decode) with their filters still to be undone.
    pub fn is_filtered(&self) -> bool {
        !self.is_in_filtered_run && !self.filters.chain().is_empty()
    }

    pub fn has_filters(&self) -> bool {
        !self.filters.chain().is_empty()
    }

    /// Writes a block to `room` from `start` on, in the form in which it joins the history.
    #[inline(always)]
    pub fn decode(
        &mut self,
        header: &BlockHeader,
        check: &Check,
        payload: &[u8],
        output: &mut dyn OutputBuffer,
        start: usize,
    ) -> Result<(), BlockError> {
        if let Check::OfPayload(checksum) = check
            && let (Some(mark), Some(dictionary)) =
                (checksum.verify("block", payload)?, &self.dictionary)
        {
            dictionary.confirm(mark)?;
        }
        if let Some(chain) = header.filters {
            self.filters.start(chain);
            self.is_in_filtered_run = header.starts_filtered_run;
            self.filtered_run.clear();
        }
        let len = header.plain_len;
        self.filters.reserve(len)?;
        if !self.is_in_filtered_run {
            return expand(&mut *self.codec, header, payload, output, start);
        }
        let earlier = self.filtered_run.len();
        if earlier + len > MAX_FILTERED_RUN_LEN {
            return Err(Damage::field("the size of a filtered run", earlier + len).into());
        }
        self.filtered_run
            .anticipate(len + OVERRUN, MAX_FILTERED_RUN_LEN.min(self.expected_len) + OVERRUN);
        expand(&mut *self.codec, header, payload, &mut self.filtered_run, earlier)?;
        self.filtered_run.advance(len);
        let plain = &mut output.up_to(start + len)?[start..start + len];
        self.filters.run_from(
            Some(&self.filtered_run[earlier..]),
            plain,
            self.verified,
            Direction::Inverse,
        );
        Ok(())
    }

    /// Makes a block plain in `room`, which starts with the plain bytes of the segment so far.
    #[inline(always)]
    pub fn decode_in_place(
        &mut self,
        header: &BlockHeader,
        check: &Check,
        payload: &[u8],
        output: &mut dyn OutputBuffer,
    ) -> Result<(), BlockError> {
        let bytes = self.verified..self.verified + header.plain_len;
        self.decode(header, check, payload, output, bytes.start)?;
        self.finish(check, &mut output.up_to(bytes.end)?[bytes])
    }

    /// Makes a decoded `block` plain if it is not, and verifies it if that was not done before.
    #[inline(always)]
    pub fn finish(&mut self, check: &Check, block: &mut [u8]) -> Result<(), BlockError> {
        if self.is_filtered() {
            self.filters.run(block, self.verified, Direction::Inverse);
        }
        self.crc.update(block);
        if let Check::OfContent { stored, salt } = *check {
            Damage::check("block", stored, self.crc.clone().finalize() ^ salt)?;
        }
        self.verified += block.len();
        Ok(())
    }
}

fn expand(
    codec: &mut dyn BlockDecoder,
    header: &BlockHeader,
    payload: &[u8],
    output: &mut dyn OutputBuffer,
    start: usize,
) -> Result<(), BlockError> {
    let bytes = start..start + header.plain_len;
    if !header.is_stored() {
        return codec.decode(payload, output, bytes);
    }
    output.up_to(bytes.end)?[bytes].copy_from_slice(payload);
    codec.stored(payload);
    Ok(())
}
