//! Decompressing whole buffers, straight to where the content is wanted.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;

use super::budget::Budget;
use super::parser::Block;
use super::segment::SegmentDecoder;
use super::walk::{Admitted, BufferWalk};
use crate::codec::{OutputBuffer, Tail};
use crate::frame::FrameDecoder;
use crate::frame::bare::{self, BareDecoder};
use crate::frame::format::header::Header;
use crate::frame::format::records::{ContentCrc, Place};
use crate::frame::format::v2;
use crate::{Damage, DecodeOptions, Error, Intent, Limits, Options, Status, Transform};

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
    /// For threads that fill a vector, and for filters whose history has to stay filtered.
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
        self.0.options.limits = limits;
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
        #[cfg(feature = "threads")]
        if let Some(len) = super::parallel::decode(&self.0.options, input, out) {
            return Ok(len);
        }
        self.0.decompress(input, &mut out)
    }

    /// Decompresses `input` onto the end of `out`, and returns by how much that grew. After an error,
    /// `out` is as it was.
    pub fn decompress_to_vec(&mut self, input: &[u8], out: &mut Vec<u8>) -> Result<usize, Error> {
        let start = out.len();
        let outcome = self.0.decompress(input, &mut Tail { output: out, start });
        out.truncate(start + outcome.as_ref().map_or(0, |&len| len));
        outcome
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
        if let Some(len) = self.decode_short(input, output) {
            return Ok(len);
        }
        if self.options.threads == 1
            && let Some(len) = self.decode_in_place(input, output)?
        {
            return Ok(len);
        }
        self.decode_as_stream(input, output)
    }

    /// The quick way for a buffer that is one short frame: scanning it would take longer than decoding
    /// it. `None` leaves anything else to the general way, which also names any fault.
    fn decode_short(&mut self, input: &[u8], output: &mut dyn OutputBuffer) -> Option<usize> {
        let v2::ShortFrame { header, block, check, content_crc, payload } = v2::read_short(input)?;
        let mut budget = Budget::new(self.options.limits);
        header.admit(&self.options, 0).ok()?;
        budget.admit_block(&Block { place: Place::after(header), header: block, check }).ok()?;
        let segment =
            segment_decoder(&mut self.segment, &self.options, &header, Some(block.plain_len))
                .ok()?;
        segment.decode_in_place(&block, &check, payload, output).ok()?;
        segment.verified = 0;
        (segment.crc.clone().finalize() == content_crc).then_some(block.plain_len)
    }

    /// `None` if it meets a block whose history would not be the content before it.
    fn decode_in_place(
        &mut self,
        input: &[u8],
        output: &mut dyn OutputBuffer,
    ) -> Result<Option<usize>, Error> {
        let mut walk = BufferWalk::new(&self.options, input);
        let (mut len, mut content_crc) = (0, ContentCrc::default());
        while let Some(step) = walk.next()? {
            let offset = walk.parser.record_offset();
            match step {
                Admitted::Header(_) => {}
                Admitted::Block(block, payload) => {
                    if block.keeps_history_filtered() && !walk.parser.is_in_short_frame() {
                        return Ok(None);
                    }
                    let Block { place, header, check } = block;
                    let fill = place.segment_fill();
                    let new_len = (fill == 0).then(|| walk.budget.expected_len(&place.header));
                    let segment =
                        segment_decoder(&mut self.segment, &self.options, &place.header, new_len)?;
                    let output = &mut Tail { output, start: len - fill };
                    segment
                        .decode_in_place(&header, &check, payload, output)
                        .map_err(|fault| fault.at(offset))?;
                    len += header.plain_len;
                    if segment.verified == place.header.segment_len {
                        content_crc.add_segment(&segment.crc);
                        segment.verified = 0;
                    }
                }
                Admitted::End(mark) => {
                    if let Some(segment) = self
                        .segment
                        .as_mut()
                        .filter(|segment| mark.content_len > 0 && segment.verified > 0)
                    {
                        content_crc.add_segment(&segment.crc);
                    }
                    Damage::check(
                        "content",
                        mark.content_crc,
                        core::mem::take(&mut content_crc).value(),
                    )
                    .map_err(|damage| damage.at(offset))?;
                }
            }
        }
        Ok(Some(len))
    }

    fn decode_as_stream(
        &mut self,
        mut input: &[u8],
        output: &mut dyn OutputBuffer,
    ) -> Result<usize, Error> {
        const ROOM_STEP: usize = 64 << 10;
        let decoder = self.streaming.get_or_insert_with(|| FrameDecoder::new(&self.options));
        decoder.core.set_limits(self.options.limits);
        decoder.reset();
        let (mut len, mut wanted) = (0, 0);
        loop {
            // A slice gives all that it has at once, so if it is asked for more, it is too small.
            let out = output.up_to(len + wanted).map_err(|error| match error {
                Error::OutputTooSmall { available, .. } => {
                    Error::OutputTooSmall { needed: available + 1, available }
                }
                other => other,
            })?;
            let progress = decoder.transform(input, &mut out[len..], Intent::Finish)?;
            (input, len) = (&input[progress.consumed..], len + progress.produced);
            if progress.status == Status::Finished {
                return Ok(len);
            }
            // More room is asked for only once it is clear that no error is waiting.
            wanted = if progress.consumed + progress.produced == 0 { ROOM_STEP } else { 0 };
        }
    }
}

/// The decoder in `slot`, made fit for a frame. With `new_len` it starts a segment, which is expected to
/// get that long.
#[inline(always)]
fn segment_decoder<'a>(
    slot: &'a mut Option<SegmentDecoder>,
    options: &DecodeOptions,
    header: &Header,
    new_len: Option<usize>,
) -> Result<&'a mut SegmentDecoder, Error> {
    slot.take_if(|segment| segment.method != header.method);
    let segment = slot.get_or_insert_with(|| SegmentDecoder::new(header.method));
    if let Some(len) = new_len {
        segment.start_segment(options.dictionary_for(header.dictionary_id)?);
        segment.expected_len = len;
    }
    Ok(segment)
}
