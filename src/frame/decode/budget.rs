//! Holding a stream against the decoder's limits, and sharing the memory among threads.
//!
//! A block's head says what it needs, unless it is fields: those are checked as they are read. So a job
//! that runs beside others gets a *ration* for fields, and the rest of the worst case is kept back once.
//! A job that its ration is too small for runs again with that, when it is the first in line.

use super::parser::Block;
use super::segment::MAX_FILTERED_RUN_LEN;
use crate::codec::{Allowance, FieldsDecoder};
use crate::frame::format::header::Header;
use crate::options::{FilterChain, Version};
use crate::util::copy::OVERRUN;
use crate::{Codec, DecodeOptions, Error, Limits};

/// Beside the jobs at work, one waits and one is open.
const IDLE_JOBS: u64 = 2;
/// What a job is expected to need for fields, until one has needed more. Most files take about this.
const USUAL_FIELDS_MEMORY: u64 = 12 << 20;

/// The sizes that a job's memory depends on.
#[derive(Clone, Copy, Default)]
struct Load {
    /// The plain bytes of the segment so far, and those of them that are in the batch.
    filled: usize,
    batch: usize,
    payloads: usize,
    longest_block: usize,
    longest_filtered_run: usize,
    has_filters: bool,
    /// Whether any filters were outside a filtered run, so that the history is not the plain bytes.
    has_filtered_history: bool,
}

impl Load {
    /// The most that a segment of this frame can need, in batches of up to `batch_limit` bytes.
    fn worst(header: &Header, batch_limit: usize) -> Self {
        let (method, filled) = (header.method, longest_segment(header));
        let has_runs = method.codec == Codec::Lz77 && method.version > Version::One;
        Self {
            filled,
            batch: filled.min(batch_limit),
            payloads: filled.min(batch_limit),
            longest_block: filled.min(method.max_block_len()),
            longest_filtered_run: if has_runs { filled.min(MAX_FILTERED_RUN_LEN) } else { 0 },
            has_filters: true,
            has_filtered_history: true,
        }
    }

    /// An upper bound in bytes, fields aside.
    #[inline(always)]
    fn memory(&self, header: &Header) -> u64 {
        let (method, longest_block) = (header.method, self.longest_block as u64);
        // Buffers grow by a quarter, but a history stops at its segment and the room that it slides in.
        let grown = |len: usize| len as u64 + len as u64 / 4;
        let slide_room = if header.slides { method.max_block_len() } else { 0 };
        let history =
            grown(self.filled).min((header.segment_len + slide_room + 2 * OVERRUN) as u64);
        let plain = match (method.keeps_history(), self.has_filtered_history) {
            (false, _) => grown(self.batch),
            (true, false) => history,
            (true, true) => history + grown(self.batch),
        };
        // A chain of `delta` keeps a stride for each link, and one more in its scratch.
        let strides = (FilterChain::CAPACITY + 1) << 16;
        let filters =
            if self.has_filters { grown(self.longest_block / 8 * 9 + strides) } else { 0 };
        let codec = method.decoder_memory(self.longest_block, self.payloads);
        // The corrections of a patch are decoded as a block of their own.
        let is_correctable = header.dictionary_id.is_some() && method.codec == Codec::Lz77;
        let corrections = if is_correctable { longest_block / 4 * 5 + codec } else { 0 };
        plain
            + grown(self.longest_filtered_run)
            + grown(self.payloads)
            + filters
            + codec
            + corrections
    }
}

fn longest_segment(header: &Header) -> usize {
    header.content_size.unwrap_or(u64::MAX).min(header.segment_len as u64) as usize
}

/// The most that a segment of this frame can need, block by block and fields aside.
fn peak_alone(header: &Header) -> u64 {
    Load::worst(header, header.method.max_block_len()).memory(header)
}

/// How the jobs of a frame share the memory.
#[derive(Clone, Copy)]
pub(super) struct Sharing {
    /// How many segments can be worked on at once.
    pub width: usize,
    /// What each job may take for fields, if there are several.
    pub ration: Option<u64>,
}

impl Sharing {
    const ALONE: Self = Self { width: 1, ration: None };
}

#[derive(Clone)]
pub(super) struct Budget {
    limits: Limits,
    /// Memory that the reader around the decoder holds for seeking or recovery.
    pub lent: u64,
    /// Plain bytes of all blocks that were admitted.
    pub output: u64,
    /// The largest sizes so far, since buffers stay. Its payloads are those of a whole segment.
    seen: Load,
    /// The payloads of the segment at hand, and the length of its filtered run if it is in one.
    payloads: usize,
    filtered_run: Option<usize>,
    /// What the last block leaves for fields, once there have been any.
    pub allowance: Option<Allowance>,
    /// The most that a job has needed for them.
    fields_memory: u64,
}

impl Budget {
    pub fn new(limits: Limits) -> Self {
        let (lent, output, seen, payloads, filtered_run, allowance, fields_memory) =
            Default::default();
        Self { limits, lent, output, seen, payloads, filtered_run, allowance, fields_memory }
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
        if place.segment_fill() == 0 {
            (self.payloads, self.filtered_run) = (0, None);
        }
        let seen = &mut self.seen;
        if let Some(chain) = header.filters {
            let is_filter = !starts_fields && !chain.is_empty();
            seen.has_filters |= is_filter;
            seen.has_filtered_history |= is_filter && !header.starts_filtered_run;
            self.filtered_run = (is_filter && header.starts_filtered_run).then_some(0);
        }
        self.payloads += header.payload_len;
        self.filtered_run = self.filtered_run.map(|len| len + header.plain_len);
        seen.payloads = seen.payloads.max(self.payloads);
        seen.longest_block = seen.longest_block.max(header.plain_len);
        seen.longest_filtered_run = seen.longest_filtered_run.max(self.filtered_run.unwrap_or(0));
        let frame = &place.header;
        let has_slid = frame.slides && place.segment() > 0;
        let load = Load {
            filled: if has_slid { frame.segment_len } else { place.segment_fill() }
                + header.plain_len,
            batch: header.plain_len,
            payloads: header.payload_len,
            longest_block: header.plain_len,
            ..*seen
        };
        let memory = load.memory(frame);
        if starts_fields || self.allowance.is_some() {
            return self.admit_beside_fields(frame, memory);
        }
        self.allow(memory).or_else(|_| self.allow(peak_alone(frame)))
    }

    fn admit_beside_fields(&mut self, header: &Header, memory: u64) -> Result<(), Error> {
        let limit = self.limits.memory;
        let spare = limit.saturating_sub(self.lent + memory);
        let sufficient =
            self.lent + peak_alone(header) + FieldsDecoder::most_memory(header.segment_len);
        self.allowance = Some(Allowance { spare, limit, sufficient });
        self.allow(memory).map_err(|_| Error::MemoryLimit { needed: sufficient, limit })
    }

    fn allow(&self, memory: u64) -> Result<(), Error> {
        self.limits.allow_memory(memory + self.lent)
    }

    /// What may be spent on speed.
    fn affordable(&self) -> u64 {
        self.limits.memory.min(self.limits.soft_memory).saturating_sub(self.lent)
    }

    /// How long a segment of this frame may be expected to get, if memory for that is allowed; or 0.
    pub fn expected_len(&self, header: &Header) -> usize {
        if self.allow(peak_alone(header)).is_ok() { longest_segment(header) } else { 0 }
    }

    /// Whether the plain bytes of a whole segment may be kept as well.
    pub fn may_retain_segment(&self, header: &Header) -> bool {
        peak_alone(header) + header.segment_len as u64 / 4 * 5 <= self.affordable()
    }

    /// Takes note that a job has needed so much for fields.
    pub fn note_fields_memory(&mut self, bytes: u64) {
        self.fields_memory = self.fields_memory.max(bytes);
    }

    /// For up to so many `threads` on a stream, by what its segments have needed so far.
    pub fn sharing(&self, header: &Header, threads: usize) -> Sharing {
        if threads == 1 || header.slides {
            return Sharing::ALONE;
        }
        let filled = longest_segment(header);
        let buffers = Load { filled, batch: filled, ..self.seen }.memory(header);
        let (fields, most_fields) = self.allowance.map_or((0, 0), |_| {
            let most = FieldsDecoder::most_memory(header.segment_len);
            (self.fields_memory.max(USUAL_FIELDS_MEMORY).min(most), most)
        });
        // One job at a time may turn out to need the worst.
        let reserve = Load::worst(header, filled).memory(header) + most_fields;
        let pool = self.limits.memory.saturating_sub(self.lent + reserve);
        let jobs = (1 + pool / (buffers + fields)).min(self.affordable() / (buffers + fields));
        match jobs.saturating_sub(IDLE_JOBS).min(threads as u64) {
            0 | 1 => Sharing::ALONE,
            width => Sharing {
                width: width as usize,
                ration: Some(pool / (width + IDLE_JOBS - 1) - buffers),
            },
        }
    }

    /// The same for a frame in a buffer. There no job is idle, and any can start again from the input.
    #[cfg(feature = "threads")]
    pub fn sharing_in_buffer(&self, header: &Header, threads: usize) -> Sharing {
        let buffers = peak_alone(header);
        let fields = if header.method.may_have_fields() {
            USUAL_FIELDS_MEMORY.min(FieldsDecoder::most_memory(header.segment_len))
        } else {
            0
        };
        match (self.affordable() / (buffers + fields)).min(threads as u64) {
            width @ 2.. if !header.slides => {
                Sharing { width: width as usize, ration: Some(self.affordable() / width - buffers) }
            }
            _ => Sharing::ALONE,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Options;
    use crate::codec::Method;

    #[test]
    fn threads_and_a_retained_segment_are_granted_only_within_the_limit() {
        let header = Header::new(&Options::default());
        let (ample, tight) = (
            Budget::new(Limits::default()),
            Budget::new(Limits::default().memory(peak_alone(&header))),
        );
        assert_eq!((ample.sharing(&header, 3).width, ample.may_retain_segment(&header)), (3, true));
        assert_eq!(
            (tight.sharing(&header, 3).width, tight.may_retain_segment(&header)),
            (1, false)
        );
    }

    #[test]
    fn fields_get_several_threads_under_the_default_limit_and_fewer_once_they_need_more() {
        let (header, mut budget) =
            (Header::new(&Options::default()), Budget::new(Limits::default()));
        budget.admit_beside_fields(&header, 0).unwrap();
        assert_eq!([budget.sharing(&header, 6).width, budget.sharing(&header, 2).width], [6, 2]);
        budget.note_fields_memory(2 * USUAL_FIELDS_MEMORY);
        assert!((2..6).contains(&budget.sharing(&header, 6).width));
        budget.limits = budget.limits.soft_memory(100 << 20);
        assert_eq!(budget.sharing(&header, 6).width, 1);
    }

    #[test]
    fn only_lz77_is_charged_for_filtered_runs_and_corrections() {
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
