//! Decompressing whole buffers, straight to where the content is wanted.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;

use super::FrameDecoder;
use super::bare::{self, BareDecoder};
use super::budget::Budget;
use super::header::Header;
use super::records::{ContentCrc, Place};
use super::scanner::{Block, Record, Scanner};
use super::segment::SegmentDecoder;
use super::v2;
use crate::block::{Room, Tail};
use crate::{Damage, DecodeOptions, Error, Frames, Intent, Limits, Options, Status, Transform};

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
        #[cfg(feature = "threads")]
        if let Some(len) = super::abreast::decode(&self.0.options, input, out) {
            return Ok(len);
        }
        self.0.decompress(input, &mut out)
    }

    /// Decompresses `input` onto the end of `out`, and returns by how much that grew. After an error,
    /// `out` is as it was.
    pub fn decompress_to_vec(&mut self, input: &[u8], out: &mut Vec<u8>) -> Result<usize, Error> {
        let start = out.len();
        let outcome = self.0.decompress(input, &mut Tail { room: out, start });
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
    fn decompress(&mut self, input: &[u8], room: &mut dyn Room) -> Result<usize, Error> {
        let Some(bare) = &mut self.bare else { return self.decompress_frames(input, room) };
        let (stated, payload) = bare::read_len(input)?;
        let limits = self.options.limits;
        limits.allow_output(stated)?;
        if stated <= bare::MAX_BARE_LEN as u64 {
            return bare.decode(payload, room, stated as usize).map(|()| stated as usize);
        }
        match self.decompress_frames(payload, room)? {
            len if len as u64 == stated => Ok(len),
            len => Err(Damage::Length { stated, actual: len as u64 }.at(0)),
        }
    }

    fn decompress_frames(&mut self, input: &[u8], room: &mut dyn Room) -> Result<usize, Error> {
        if let Some(len) = self.decode_short(input, room) {
            return Ok(len);
        }
        if self.options.threads == 1
            && let Some(len) = self.decode_in_place(input, room)?
        {
            return Ok(len);
        }
        self.decode_as_stream(input, room)
    }

    /// The quick way for a buffer that is one short frame: scanning it would take longer than decoding
    /// it. `None` leaves anything else to the general way, which also names any fault.
    fn decode_short(&mut self, input: &[u8], room: &mut dyn Room) -> Option<usize> {
        let v2::ShortFrame { header, block, check, content_crc, payload } = v2::read_short(input)?;
        let mut budget = Budget::new(self.options.limits);
        header.admit(&self.options, 0).ok()?;
        budget.admit_block(&Block { place: Place::after(header), header: block, check }).ok()?;
        let segment = self.segment_decoder(&header, Some(block.plain_len)).ok()?;
        segment.decode_in_place(&block, &check, payload, room).ok()?;
        segment.verified = 0;
        (segment.crc.clone().finalize() == content_crc).then_some(block.plain_len)
    }

    /// `None` if it meets a block whose history would not be the content before it.
    fn decode_in_place(
        &mut self,
        whole: &[u8],
        room: &mut dyn Room,
    ) -> Result<Option<usize>, Error> {
        let (mut scanner, mut budget, mut input) =
            (Scanner::new(0).reading(self.options.frames), Budget::new(self.options.limits), whole);
        let (mut len, mut content_crc) = (0, ContentCrc::default());
        let cut = || Error::ended_at(whole.len() as u64);
        loop {
            let Some(record) = scanner.next(&mut input)? else {
                scanner.finish()?;
                return if self.options.frames == Frames::Single {
                    Err(cut())
                } else {
                    Ok(Some(len))
                };
            };
            let offset = scanner.record_offset();
            match record {
                Record::Header(header) => {
                    header.admit(&self.options, offset)?;
                    budget.admit_frame(&header)?;
                }
                Record::Block(block) => {
                    budget.admit_block(&block)?;
                    let payload = input.split_off(..block.header.payload_len).ok_or_else(cut)?;
                    if block.keeps_history_filtered() && !scanner.is_in_short_frame() {
                        return Ok(None);
                    }
                    let Block { place, header, check } = block;
                    let fill = place.segment_fill();
                    let new_len = (fill == 0).then(|| budget.expected_len(&place.header));
                    let segment = self.segment_decoder(&place.header, new_len)?;
                    let room = &mut Tail { room, start: len - fill };
                    segment
                        .decode_in_place(&header, &check, payload, room)
                        .map_err(|fault| fault.at(offset))?;
                    len += header.plain_len;
                    if segment.verified == place.header.segment_len {
                        content_crc.add_segment(&segment.crc);
                        segment.verified = 0;
                    }
                }
                Record::End(mark) => {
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
                    if self.options.frames == Frames::Single {
                        return Ok(Some(len));
                    }
                }
                Record::Skippable { len, .. } => {
                    input.split_off(..len.try_into().unwrap_or(usize::MAX)).ok_or_else(cut)?;
                }
            }
        }
    }

    /// With `new_len` it starts a segment, which is expected to get that long.
    #[inline(always)]
    fn segment_decoder(
        &mut self,
        header: &Header,
        new_len: Option<usize>,
    ) -> Result<&mut SegmentDecoder, Error> {
        self.segment.take_if(|segment| segment.method != header.method);
        let segment = self.segment.get_or_insert_with(|| SegmentDecoder::new(header.method));
        if let Some(len) = new_len {
            segment.start_segment(self.options.dictionary_for(header.dictionary_id)?);
            segment.expected_len = len;
        }
        Ok(segment)
    }

    fn decode_as_stream(&mut self, mut input: &[u8], room: &mut dyn Room) -> Result<usize, Error> {
        const ROOM_STEP: usize = 64 << 10;
        let decoder = self.streaming.get_or_insert_with(|| FrameDecoder::new(&self.options));
        decoder.reset();
        let (mut len, mut wanted) = (0, 0);
        loop {
            // A slice gives all that it has at once, so if it is asked for more, it is too small.
            let out = room.up_to(len + wanted).map_err(|error| match error {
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
