//! Verifying and decoding the blocks of one segment, wherever their bytes go.
//!
//! A codec that keeps history usually reads it from the output, where the segment's plain bytes lie.
//! Filters make the history differ from those, and it is then kept here.

use alloc::boxed::Box;

use crate::codec::{Allowance, BlockDecoder, BlockError, FieldsDecoder, Method, OutputBuffer};
use crate::filter::{Direction, Filters};
use crate::frame::format::records::{BlockHeader, Check};
use crate::options::FilterChain;
use crate::util::buffer::Buffer;
use crate::util::copy::OVERRUN;
use crate::util::crc;
use crate::{Damage, Dictionary, Error};

/// The most bytes that the format allows in a filtered run.
pub(super) const MAX_FILTERED_RUN_LEN: usize = 32 << 20;

pub(super) struct SegmentDecoder {
    pub method: Method,
    codec: Box<dyn BlockDecoder>,
    dictionary: Option<Dictionary>,
    filters: Filters,
    /// The filtered bytes of the current filtered run, which are its only history.
    run: Buffer,
    is_in_run: bool,
    /// Made by the first block of fields.
    fields: Option<Box<FieldsDecoder>>,
    /// `None` until the stream has had fields.
    pub allowance: Option<Allowance>,
    /// The history of the segment, once a block outside a run has had filters.
    history: Buffer,
    has_own_history: bool,
    /// The length of a whole segment.
    pub segment_len: usize,
    /// The most bytes that the segment can get, if the memory for them is allowed; or 0.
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
            run: Buffer::default(),
            is_in_run: false,
            fields: None,
            allowance: None,
            history: Buffer::default(),
            has_own_history: false,
            segment_len: 0,
            expected_len: 0,
            verified: 0,
            crc: crc32fast::Hasher::new(),
        }
    }

    #[inline(always)]
    pub fn start_segment(
        &mut self,
        dictionary: Option<&Dictionary>,
        segment_len: usize,
        expected_len: usize,
    ) {
        Dictionary::hold(&mut self.dictionary, dictionary);
        (self.segment_len, self.expected_len) = (segment_len, expected_len);
        self.restart();
    }

    /// Goes back to the start of the segment.
    #[inline(always)]
    pub fn restart(&mut self) {
        self.codec.start_segment(self.dictionary.as_ref());
        self.filters.start(FilterChain::NONE);
        (self.is_in_run, self.has_own_history) = (false, false);
        self.verified = 0;
        self.crc.reset();
    }

    /// An upper bound on what it holds for fields.
    pub fn fields_memory(&self) -> u64 {
        self.fields.as_ref().map_or(0, |fields| fields.memory())
    }

    /// Frees that, between two segments.
    pub fn release_fields(&mut self) {
        self.fields = None;
    }

    pub fn has_filters(&self) -> bool {
        !self.filters.chain().is_empty()
    }

    /// Whether the output has to hold the segment's plain bytes so far.
    pub fn reads_output(&self) -> bool {
        self.method.keeps_history() && !self.has_own_history
    }

    /// Whether that ends with `block`, since later blocks will copy from its filtered bytes.
    #[inline(always)]
    pub fn leaves_output_at(&self, block: &BlockHeader) -> bool {
        block.filters.is_some_and(|chain| !chain.is_empty())
            && !block.starts_filtered_run
            && self.reads_output()
            && self.verified + block.plain_len != self.expected_len
    }

    /// Takes `output` over as the history, which saves copying it. It is left with its last `kept` bytes.
    pub fn take_history(&mut self, output: &mut Buffer, kept: usize) -> Result<(), Error> {
        self.history.clear();
        self.history.try_extend(&output[output.len() - kept..])?;
        core::mem::swap(&mut self.history, output);
        self.has_own_history = true;
        Ok(())
    }

    /// Gives that memory back for the next segment, so that only one of the two buffers grows long.
    pub fn return_history(&mut self, output: &mut Buffer) {
        if core::mem::take(&mut self.has_own_history) {
            core::mem::swap(&mut self.history, output);
        }
    }

    /// Verifies a block, and writes its plain bytes to `output` from `start` on.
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
            if self.leaves_output_at(header) {
                self.history.clear();
                self.history.try_extend(&output.up_to(start)?[..start])?;
                self.has_own_history = true;
            }
            self.filters.start(chain);
            self.is_in_run = header.starts_filtered_run;
            self.run.clear();
            if chain == FilterChain::FIELDS {
                self.fields.get_or_insert_default().start_run(self.method.version);
            }
        }
        if let (Some(fields), Some(allowance)) = (&self.fields, self.allowance) {
            fields.check_memory(allowance)?;
        }
        let (len, end) = (header.plain_len, start + header.plain_len);
        if self.filters.chain().is_empty() && !self.is_in_run && !self.has_own_history {
            expand(&mut *self.codec, header, payload, output, start)?;
        } else {
            self.decode_filtered(header, payload, output, start)?;
        }
        let plain = &output.up_to(end)?[start..end];
        crc::update(&mut self.crc, plain);
        if let Check::OfContent { stored, salt } = *check {
            Damage::check("block", stored, self.crc.clone().finalize() ^ salt)?;
        }
        self.verified += len;
        Ok(())
    }

    fn decode_filtered(
        &mut self,
        header: &BlockHeader,
        payload: &[u8],
        output: &mut dyn OutputBuffer,
        start: usize,
    ) -> Result<(), BlockError> {
        let (len, end) = (header.plain_len, start + header.plain_len);
        let fields = self.fields.as_mut().filter(|_| self.filters.chain() == FilterChain::FIELDS);
        match fields {
            Some(_) if header.is_stored() => {
                output.up_to(end)?[start..end].copy_from_slice(payload)
            }
            Some(fields) => {
                fields.decode(payload, output, start, len, self.allowance.unwrap_or_default())?
            }
            None => {
                self.filters.reserve(len)?;
                let own = match self.is_in_run {
                    true if self.run.len() + len > MAX_FILTERED_RUN_LEN => {
                        return Err(Damage::field(
                            "the size of a filtered run",
                            self.run.len() + len,
                        )
                        .into());
                    }
                    true => Some((&mut self.run, MAX_FILTERED_RUN_LEN.min(self.expected_len))),
                    false => self.has_own_history.then_some((&mut self.history, self.expected_len)),
                };
                let filtered = if let Some((history, most)) = own {
                    let earlier = history.len();
                    history.anticipate(len + OVERRUN, most + OVERRUN);
                    history.cap_growth(len + OVERRUN, self.segment_len + OVERRUN);
                    expand(&mut *self.codec, header, payload, history, earlier)?;
                    history.advance(len);
                    Some(&history[earlier..])
                } else {
                    expand(&mut *self.codec, header, payload, output, start)?;
                    None
                };
                self.filters.run_from(
                    filtered,
                    &mut output.up_to(end)?[start..end],
                    self.verified,
                    Direction::Inverse,
                );
            }
        }
        if self.is_in_run && self.has_own_history {
            self.history.cap_growth(len, self.segment_len + OVERRUN);
            self.history.try_extend(&output.up_to(end)?[start..end])?;
        }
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
