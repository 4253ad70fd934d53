//! Holding a stream against the decoder's limits.

use super::parser::Block;
use super::segment::MAX_FILTERED_RUN_LEN;
use crate::codec::{Allowance, FieldsDecoder, Method};
use crate::frame::format::header::Header;
use crate::options::{FilterChain, Version};
use crate::{Codec, DecodeOptions, Error, Limits};

/// Beside the jobs at work, one waits and one is open.
pub(super) const IDLE_JOBS: usize = 2;
/// What each job is given for fields when there are several. Most files take an eighth of it, but a table
/// of empty fields has a value for each byte, and must not be refused for the sake of a thread.
const FIELDS_SHARE: u64 = 88 << 20;

/// The sizes that a job's memory depends on.
struct Load {
    /// Bytes of the segment before the batch.
    history: u64,
    batch: usize,
    payloads: usize,
    longest_block: usize,
    is_filtered: bool,
    has_filtered_runs: bool,
    has_dictionary: bool,
}

impl Load {
    /// An upper bound, in bytes.
    fn memory(&self, method: Method) -> u64 {
        // A history stays filtered, so the batch is then unfiltered in a copy.
        let copy = if self.is_filtered { self.batch as u64 } else { 0 };
        let history = if method.keeps_history() { self.history + copy } else { 0 };
        // A chain of `delta` keeps a stride for each link, and one more in its scratch.
        let filters = if self.is_filtered {
            self.longest_block / 8 * 9 + ((FilterChain::CAPACITY + 1) << 16)
        } else {
            0
        };
        let filtered_run = if self.has_filtered_runs {
            (self.history + self.batch as u64).min(MAX_FILTERED_RUN_LEN as u64)
        } else {
            0
        };
        let buffers =
            history + filtered_run + self.batch as u64 + self.payloads as u64 + filters as u64;
        let codec = method.decoder_memory(self.longest_block, self.payloads);
        // The corrections of a patch are decoded as a block of their own.
        let is_correctable = self.has_dictionary && method.codec == Codec::Lz77;
        let corrections =
            if is_correctable { self.longest_block as u64 / 4 * 5 + codec } else { 0 };
        // Buffers grow by a quarter.
        buffers / 4 * 5 + codec + corrections
    }
}

#[derive(Clone)]
pub(super) struct Budget {
    limits: Limits,
    /// Memory that the reader around the decoder holds for seeking.
    pub lent: u64,
    /// Plain bytes of all blocks that were admitted.
    pub output: u64,
    /// Whether any block so far had filters, whose buffers then stay.
    has_filters: bool,
    has_filtered_runs: bool,
    /// What the last block leaves for fields, once there have been any.
    pub allowance: Option<Allowance>,
    /// How many jobs share the limit.
    pub jobs: usize,
}

impl Budget {
    pub fn new(limits: Limits) -> Self {
        Self {
            limits,
            lent: 0,
            output: 0,
            has_filters: false,
            has_filtered_runs: false,
            allowance: None,
            jobs: 1,
        }
    }

    /// Checks that a decoder with these options takes the frame at `offset`.
    #[inline(always)]
    pub fn admit_frame(
        &self,
        options: &DecodeOptions,
        header: &Header,
        offset: u64,
    ) -> Result<(), Error> {
        options.allow_codec(header.method.codec, offset)?;
        let dictionary = options.dictionary_for(header.dictionary_id)?;
        if let Some((dictionary, mark)) = dictionary.zip(header.dictionary_mark) {
            dictionary.confirm(mark)?;
        }
        self.limits.allow_output(self.output.saturating_add(header.content_size.unwrap_or(0)))
    }

    /// Memory is refused only once the data really needs it, but the refusal names what the whole
    /// frame may need.
    #[inline(always)]
    pub fn admit_block(&mut self, Block { place, header, .. }: &Block) -> Result<(), Error> {
        self.output += header.plain_len as u64;
        self.limits.allow_output(self.output)?;
        let starts_fields = header.filters == Some(FilterChain::FIELDS);
        self.has_filters |= header.filters.is_some() && !starts_fields;
        self.has_filtered_runs |= header.starts_filtered_run && !starts_fields;
        let load = Load {
            history: if place.header.slides {
                place.content_len.min(place.header.segment_len as u64)
            } else {
                place.segment_fill() as u64
            },
            batch: header.plain_len,
            payloads: header.payload_len,
            longest_block: header.plain_len,
            is_filtered: self.has_filters,
            has_filtered_runs: self.has_filtered_runs,
            has_dictionary: place.header.dictionary_id.is_some(),
        };
        let memory = load.memory(place.header.method);
        if starts_fields || self.allowance.is_some() {
            return self.admit_beside_fields(&place.header, memory);
        }
        self.allow(memory).or_else(|_| self.allow(peak_alone(&place.header)))
    }

    fn admit_beside_fields(&mut self, header: &Header, memory: u64) -> Result<(), Error> {
        let (limit, fields) = (self.limits.memory, FieldsDecoder::most_memory(header.segment_len));
        let left = limit.saturating_sub(self.lent);
        let (spare, sufficient) = if self.jobs > 1 {
            let share = (left / self.jobs as u64).saturating_sub(peak(header, header.segment_len));
            (share.max(FIELDS_SHARE), limit.saturating_add(self.jobs as u64 * fields))
        } else {
            (left.saturating_sub(memory), self.lent + peak_alone(header) + fields)
        };
        self.allowance = Some(Allowance { spare, limit, sufficient });
        self.allow(memory).map_err(|_| Error::MemoryLimit { needed: sufficient, limit })
    }

    fn allow(&self, memory: u64) -> Result<(), Error> {
        self.limits.allow_memory(memory + self.lent)
    }

    /// How long a segment of this frame may be expected to get, if memory for that is allowed; or 0.
    pub fn expected_len(&self, header: &Header) -> usize {
        let len = header.content_size.unwrap_or(u64::MAX).min(header.segment_len as u64) as usize;
        if self.allow(peak_alone(header)).is_ok() { len } else { 0 }
    }

    /// Whether the plain bytes of a whole segment may be kept as well.
    pub fn may_retain_segment(&self, header: &Header) -> bool {
        self.allow(peak_alone(header) + header.segment_len as u64 / 4 * 5).is_ok()
    }

    /// How many segments of this frame can be worked on at once, up to `threads`.
    pub fn width(&self, header: &Header, threads: usize) -> usize {
        if threads == 1 || header.slides {
            return 1;
        }
        let fields = if self.allowance.is_some() { FIELDS_SHARE } else { 0 };
        self.affordable(header, fields).saturating_sub(IDLE_JOBS).clamp(1, threads)
    }

    /// The same for a frame in a buffer, where no job is idle and fields may come at any time.
    #[cfg(feature = "threads")]
    pub fn width_in_buffer(&self, header: &Header, threads: usize) -> usize {
        let with_fields =
            header.method.may_have_fields().then(|| self.affordable(header, FIELDS_SHARE));
        self.width(header, threads).min(with_fields.unwrap_or(threads)).max(1)
    }

    /// How many jobs fit the limit, each with so much memory for `fields`.
    fn affordable(&self, header: &Header, fields: u64) -> usize {
        let left = self.limits.memory.saturating_sub(self.lent);
        (left / (peak(header, header.segment_len) + fields)).try_into().unwrap_or(usize::MAX)
    }
}

/// The most that a segment of this frame can need, block by block.
fn peak_alone(header: &Header) -> u64 {
    peak(header, header.method.max_block_len())
}

/// The same in batches of up to `batch_limit` bytes.
fn peak(
    &Header { method, segment_len, content_size, dictionary_id, .. }: &Header,
    batch_limit: usize,
) -> u64 {
    let segment = content_size.unwrap_or(u64::MAX).min(segment_len as u64) as usize;
    let (batch, longest_block) = (segment.min(batch_limit), segment.min(method.max_block_len()));
    Load {
        history: segment as u64,
        batch,
        payloads: batch,
        longest_block,
        is_filtered: true,
        has_filtered_runs: method.codec == Codec::Lz77 && method.version > Version::One,
        has_dictionary: dictionary_id.is_some(),
    }
    .memory(method)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Options;

    #[test]
    fn threads_and_a_retained_segment_are_granted_only_within_the_limit() {
        let header = Header::new(&Options::default());
        let (ample, tight) = (
            Budget::new(Limits::default()),
            Budget::new(Limits::default().memory(peak_alone(&header))),
        );
        assert_eq!((ample.width(&header, 3), ample.may_retain_segment(&header)), (3, true));
        assert_eq!((tight.width(&header, 3), tight.may_retain_segment(&header)), (1, false));
    }

    #[test]
    fn only_lz77_is_charged_for_insets_and_corrections() {
        for codec in [Codec::Lz77, Codec::Lzs] {
            let plain = Header::new(&Options::new(codec));
            let in_version_1 =
                Header { method: Method { version: Version::One, ..plain.method }, ..plain };
            let with_dictionary = Header { dictionary_id: Some(1), ..plain };
            let rising = [in_version_1, plain, with_dictionary].map(|header| peak_alone(&header));
            assert_eq!([rising[0] < rising[1], rising[1] < rising[2]], [codec == Codec::Lz77; 2]);
        }
    }
}
