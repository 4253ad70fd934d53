//! Compressing whole buffers.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::fmt;

use crate::frame::FrameEncoder;
use crate::frame::bare::{self, BareEncoder};
use crate::frame::format::bytes::RecordBytes;
use crate::frame::format::header::Header;
use crate::frame::format::v2::{self, ShortContents};
use crate::options::Version;
use crate::transform::{run_to_slice, run_to_vec};
use crate::util::crc;
use crate::{Error, Options};

/// Compresses one buffer after another, each on its own, with memory that is reused.
///
/// Once it has seen a message, it allocates nothing for others like it.
///
/// ```
/// use lzkit::{Compressor, DecodeOptions, Decompressor, Options};
///
/// let (mut compressor, mut decompressor) = (Compressor::new(Options::default()), Decompressor::new(DecodeOptions::new()));
/// let (mut packed, mut plain) = (vec![0; compressor.bound(100)], [0; 100]);
/// for message in [&b"one message"[..], b"and another, and another"] {
///     let packed_len = compressor.compress_into(message, &mut packed)?;
///     let len = decompressor.decompress_into(&packed[..packed_len], &mut plain)?;
///     assert_eq!(&plain[..len], message);
/// }
/// # Ok::<(), lzkit::Error>(())
/// ```
pub struct Compressor {
    frames: FrameEncoder,
    form: Form,
    /// Makes the payloads that do not go through `frames`. The first of them makes it.
    short: Option<Box<BareEncoder>>,
}

#[derive(Clone, Copy)]
enum Form {
    Frames,
    /// The same bytes, but short messages get this header directly. With a dictionary, the frame
    /// encoder would add a fifth to their time.
    QuickFrames(Header),
    Bare,
}

/// Such a message is one block, for which `auto` chooses no filter, whatever the other options are.
const MAX_QUICK_LEN: usize = *Options::SEGMENT_SIZES.start();

/// How the output starts.
enum Front<'a> {
    /// With the payload, this is all of it.
    Whole(RecordBytes, &'a [u8]),
    /// A frame follows.
    Partial(RecordBytes),
}

impl Compressor {
    /// Makes each buffer a frame, as [`compress`](crate::compress) does.
    pub fn new(options: impl Into<Options>) -> Self {
        let options = options.into();
        let has_quick_messages = options.dictionary.is_some()
            && options.version > Version::One
            && !options.seekable
            && options.meter.is_none()
            && options.filter_chain().resolved(&[]).is_empty()
            && (options.has_filtered_runs() || options.filter_chain().is_empty());
        let form = if has_quick_messages {
            Form::QuickFrames(Header::new(&options))
        } else {
            Form::Frames
        };
        Self { form, short: None, frames: FrameEncoder::new(options) }
    }

    /// Makes each buffer a bare record, for a database or a queue that has its own framing.
    ///
    /// A record has no header and **no check**. Only a [`Decompressor::bare`](crate::Decompressor::bare)
    /// with the same options reads it, and if it is damaged, or the options differ, that may give
    /// wrong bytes without an error.
    ///
    /// ```
    /// use lzkit::{Compressor, Decompressor, Options};
    ///
    /// let (mut record, mut plain) = (Vec::new(), Vec::new());
    /// Compressor::bare(Options::default()).compress_to_vec(b"so, so, so, so, so", &mut record)?;
    /// assert!(record.len() < 12);
    /// Decompressor::bare(Options::default()).decompress_to_vec(&record, &mut plain)?;
    /// assert_eq!(plain, b"so, so, so, so, so");
    /// # Ok::<(), lzkit::Error>(())
    /// ```
    pub fn bare(options: impl Into<Options>) -> Self {
        Self { form: Form::Bare, short: None, frames: FrameEncoder::new(options) }
    }

    /// The most bytes that `len` bytes can become.
    pub fn bound(&self, len: usize) -> usize {
        if matches!(self.form, Form::Bare) && len <= bare::MAX_BARE_LEN {
            return len + bare::write_len(len).len();
        }
        // A block's header takes 32 bytes at most, and all but a few blocks of a segment have 32 KiB.
        let segments = len / self.frames.options().segment_len() + 1;
        len.saturating_add(len / 1024 + 128 * segments + 128)
    }

    /// Compresses `data` into the start of `out`, and returns the length there.
    ///
    /// # Errors
    ///
    /// [`Error::OutputTooSmall`], which a slice of [`bound`](Self::bound) bytes never is; and
    /// [`Error::OutOfMemory`].
    pub fn compress_into(&mut self, data: &[u8], out: &mut [u8]) -> Result<usize, Error> {
        let available = out.len() as u64;
        let too_small = |needed: u64| Error::OutputTooSmall { needed, available };
        let front = self.front(data)?;
        let (head, payload) = front.parts();
        let written = head.len() + payload.len();
        let room = out.get_mut(..written).ok_or_else(|| too_small(written as u64))?;
        room[..head.len()].copy_from_slice(head);
        room[head.len()..].copy_from_slice(payload);
        if matches!(front, Front::Whole(..)) {
            return Ok(written);
        }
        self.frames.reset_for(data.len());
        match run_to_slice(&mut self.frames, data, &mut out[written..]) {
            Ok(len) => Ok(written + len),
            Err(Error::OutputTooSmall { .. }) => Err(too_small(available + 1)),
            Err(other) => Err(other),
        }
    }

    /// Compresses `data` onto the end of `out`, and returns by how much that grew.
    pub fn compress_to_vec(&mut self, data: &[u8], out: &mut Vec<u8>) -> Result<usize, Error> {
        let start = out.len();
        let front = self.front(data)?;
        let (head, payload) = front.parts();
        out.extend_from_slice(head);
        out.extend_from_slice(payload);
        if matches!(front, Front::Whole(..)) {
            return Ok(out.len() - start);
        }
        self.frames.reset_for(data.len());
        run_to_vec(&mut self.frames, data, out).inspect_err(|_| out.truncate(start))?;
        Ok(out.len() - start)
    }

    #[inline(always)]
    fn front(&mut self, data: &[u8]) -> Result<Front<'_>, Error> {
        Ok(match (self.form, data.len()) {
            (Form::Bare, len @ ..=bare::MAX_BARE_LEN) => {
                Front::Whole(bare::write_len(len), self.short_payload(data)?)
            }
            (Form::Bare, len) => Front::Partial(bare::write_len(len)),
            (Form::QuickFrames(mut header), plain_len @ 1..=MAX_QUICK_LEN) => {
                let (crc, payload) = (crc::hash(data), self.short_payload(data)?);
                let contents = ShortContents { plain_len, crc, filters: None, payload };
                Front::Whole(v2::write_opening(&mut header, Some(&contents)), payload)
            }
            (Form::Frames | Form::QuickFrames(_), _) => Front::Partial(RecordBytes::EMPTY),
        })
    }

    #[inline(always)]
    fn short_payload(&mut self, data: &[u8]) -> Result<&[u8], Error> {
        let options = self.frames.options();
        self.short.get_or_insert_with(|| Box::new(BareEncoder::new(options))).encode(data)
    }
}

impl Front<'_> {
    #[inline(always)]
    fn parts(&self) -> (&[u8], &[u8]) {
        match self {
            Self::Whole(head, payload) => (head, payload),
            Self::Partial(head) => (head, &[]),
        }
    }
}

impl fmt::Debug for Compressor {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Compressor")
            .field("options", self.frames.options())
            .field("is_bare", &matches!(self.form, Form::Bare))
            .finish()
    }
}
