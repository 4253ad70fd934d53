//! Decompressing whole buffers, straight to where the content is wanted.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;

use super::budget::Budget;
use super::parser::Block;
use super::segment::SegmentDecoder;
use super::walk::FrameWalk;
use crate::codec::{Method, OutputBuffer, Tail};
use crate::frame::bare::{self, BareDecoder};
use crate::frame::format::records::{ContentCrc, Place};
use crate::frame::format::v2::{self, ShortFrame};
use crate::transform::{run_to_slice, run_to_vec};
use crate::{Damage, DecodeOptions, Error, FrameDecoder, Gap, Limits, Options, Transform};

/// Decompresses one buffer after another, with memory that is reused.
///
/// It decodes straight into the caller's slice or vector. Once it has seen a message, it allocates
/// nothing for others like it.
///
/// ```
/// use lzkit::{DecodeOptions, Decompressor, Error, Options};
///
/// let frame = lzkit::compress(b"twelve bytes", &Options::default());
/// let (mut decompressor, mut plain) = (Decompressor::new(DecodeOptions::new()), [0; 12]);
/// assert_eq!(decompressor.decompress_into(&frame, &mut plain)?, 12);
/// assert!(matches!(decompressor.decompress_into(&frame, &mut plain[..11]), Err(Error::OutputTooSmall { .. })));
/// # Ok::<(), lzkit::Error>(())
/// ```
pub struct Decompressor(Box<BufferDecoder>);

struct BufferDecoder {
    options: DecodeOptions,
    segment: Option<SegmentDecoder>,
    /// For recovery, and for threads that fill a vector. That cannot be shared out, since it grows only
    /// with verified data.
    streaming: Option<FrameDecoder>,
    bare: Option<BareDecoder>,
}

impl Decompressor {
    /// Reads buffers of one or more frames.
    pub fn new(options: impl Into<DecodeOptions>) -> Self {
        Self(Box::new(BufferDecoder {
            options: options.into(),
            segment: None,
            streaming: None,
            bare: None,
        }))
    }

    /// Reads the records of a [`Compressor::bare`](crate::Compressor::bare) with the same options.
    ///
    /// They carry **no check**, so a damaged one may give wrong bytes without an error. It never makes
    /// this panic or exceed its [limits](Self::limits).
    pub fn bare(options: impl Into<Options>) -> Self {
        let options = options.into();
        let for_frames = DecodeOptions::new().codecs(&[options.codec]);
        let mut decompressor =
            Self::new(options.dictionary.iter().fold(for_frames, DecodeOptions::dictionary));
        decompressor.0.bare = Some(BareDecoder::new(options));
        decompressor
    }

    /// Sets the limits, which count for each buffer anew.
    #[must_use]
    pub fn limits(mut self, limits: Limits) -> Self {
        (self.0.options.limits, self.0.streaming) = (limits, None);
        self
    }

    /// Decompresses `input` into the start of `out`, and returns the length there. The rest of `out`,
    /// and after an error all of it, may hold anything.
    ///
    /// With [threads](DecodeOptions::threads) this is the quickest way to decompress, since each of
    /// them writes to its own part of `out`.
    ///
    /// # Errors
    ///
    /// [`Error::Truncated`] if `input` is cut short, [`Error::Damaged`] if it is damaged, and
    /// [`Error::OutputTooSmall`] if the content does not fit; or one for a limit or a dictionary.
    pub fn decompress_into(&mut self, input: &[u8], mut out: &mut [u8]) -> Result<usize, Error> {
        if self.0.options.recovers {
            return run_to_slice(self.0.fresh_stream(), input, out);
        }
        self.0.decompress(input, &mut out)
    }

    /// Decompresses `input` onto the end of `out`, and returns by how much that grew. After an error,
    /// `out` is as it was.
    pub fn decompress_to_vec(&mut self, input: &[u8], out: &mut Vec<u8>) -> Result<usize, Error> {
        if self.0.options.threads > 1 || self.0.options.recovers {
            return run_to_vec(self.0.fresh_stream(), input, out);
        }
        let start = out.len();
        let outcome = self.0.decompress(input, &mut Tail { output: out, start });
        out.truncate(start + outcome.as_ref().map_or(0, |&len| len));
        outcome
    }

    /// What was skipped in the last buffer, if the options say to [recover](DecodeOptions::recover).
    pub fn gaps(&self) -> &[Gap] {
        self.0.streaming.as_ref().map_or(&[], FrameDecoder::gaps)
    }
}

impl fmt::Debug for Decompressor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decompressor")
            .field("options", &self.0.options)
            .field("is_bare", &self.0.bare.is_some())
            .finish()
    }
}

impl BufferDecoder {
    fn fresh_stream(&mut self) -> &mut FrameDecoder {
        let decoder = self.streaming.get_or_insert_with(|| FrameDecoder::new(&self.options));
        decoder.reset();
        decoder
    }

    fn decompress(&mut self, input: &[u8], output: &mut dyn OutputBuffer) -> Result<usize, Error> {
        let Some(bare) = &mut self.bare else { return self.decompress_frames(input, output) };
        let (stated, payload) = bare::read_len(input)?;
        let limits = self.options.limits;
        limits.allow_output(stated)?;
        if stated <= bare::MAX_BARE_LEN as u64 {
            return bare.decode(payload, output, stated as usize).map(|()| stated as usize);
        }
        self.options.limits = limits.output(stated);
        let outcome = self.decompress_frames(payload, output);
        self.options.limits = limits;
        match outcome {
            Ok(len) if len as u64 == stated => Ok(len),
            Ok(len) => Err(Damage::Length { stated, actual: len as u64 }.at(0)),
            Err(Error::OutputLimit { needed, .. }) => {
                Err(Damage::Length { stated, actual: needed }.at(0))
            }
            Err(other) => Err(other),
        }
    }

    fn decompress_frames(
        &mut self,
        input: &[u8],
        output: &mut dyn OutputBuffer,
    ) -> Result<usize, Error> {
        if let Some(frame) = v2::read_short(input) {
            return self.decode_short(&frame, output);
        }
        let (mut walk, mut len) = (FrameWalk::new(&self.options, input), 0);
        while let Some(header) = walk.next_frame()? {
            let mut content = ContentCrc::default();
            // With threads the output is a slice, which gives all of itself at once.
            #[cfg(feature = "threads")]
            if self.options.threads > 1 {
                let (rest, own) = (&mut output.up_to(len)?[len..], &mut self.segment);
                len +=
                    super::parallel::decode_segments(&mut walk, &header, own, rest, &mut content);
            }
            let segment = decoder_for(&mut self.segment, header.method);
            while let more @ 1.. = walk.decode_segment(&header, segment, output, len)? {
                content.add_segment(&segment.crc);
                len += more;
            }
            walk.end_frame(&content)?;
        }
        Ok(len)
    }

    /// The same steps for a buffer that is one short frame. Its one record is at hand already, and a
    /// walk would take longer than the decoding.
    #[inline(always)]
    fn decode_short(
        &mut self,
        frame: &ShortFrame<'_>,
        output: &mut dyn OutputBuffer,
    ) -> Result<usize, Error> {
        let &ShortFrame { header, block, check, content_crc, payload } = frame;
        let mut budget = Budget::new(self.options.limits);
        budget.admit_frame(&self.options, &header, 0)?;
        budget.admit_block(&Block { place: Place::after(header), header: block, check })?;
        let segment = decoder_for(&mut self.segment, header.method);
        let dictionary = self.options.dictionary_for(header.dictionary_id)?;
        segment.start_segment(dictionary, header.segment_len, block.plain_len);
        segment.allowance = budget.allowance;
        segment.decode(&block, &check, payload, output, 0).map_err(|error| error.at(0))?;
        let mut content = ContentCrc::default();
        content.add_segment(&segment.crc);
        content.verify(content_crc, 0).map(|()| block.plain_len)
    }
}

#[inline(always)]
fn decoder_for(slot: &mut Option<SegmentDecoder>, method: Method) -> &mut SegmentDecoder {
    slot.take_if(|segment| segment.method != method);
    slot.get_or_insert_with(|| SegmentDecoder::new(method))
}
