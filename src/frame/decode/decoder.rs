//! The transform that reads frames.

use alloc::boxed::Box;
use core::marker::PhantomData;
use core::task::Poll;

use super::stream::StreamDecoder;
use crate::frame::only::{Any, Choice};
use crate::frame::transform::impl_transform;
use crate::pipeline::job::Wait;
use crate::transform::Cursor;
use crate::{DecodeOptions, Error, Gap, Intent};

/// The [`Transform`](crate::Transform) that decompresses frames. It hands out no byte before the
/// checksum of its block has been verified.
///
/// `C` says which codecs it accepts; by default, any.
///
/// ```
/// use lzkit::{DecodeOptions, FrameDecoder, Intent, Options, Status, Transform};
///
/// let (frame, mut plain) = (lzkit::compress(b"no I/O", &Options::default()), [0; 16]);
/// let progress = FrameDecoder::new(DecodeOptions::new()).transform(&frame, &mut plain, Intent::Finish)?;
/// assert_eq!((&plain[..progress.produced], progress.status), (&b"no I/O"[..], Status::Finished));
/// # Ok::<(), lzkit::Error>(())
/// ```
pub struct FrameDecoder<C = Any> {
    pub(crate) core: Box<StreamDecoder>,
    choice: PhantomData<fn() -> C>,
}

impl FrameDecoder {
    /// A decoder for frames of any codec, with these options.
    pub fn new(options: impl Into<DecodeOptions>) -> Self {
        Self::for_choice(options.into())
    }
}

impl<C> FrameDecoder<C> {
    /// What a decoder that [recovers](DecodeOptions::recover) has skipped so far, in order. The list is
    /// complete once the stream has ended.
    pub fn gaps(&self) -> &[Gap] {
        self.core.gaps()
    }
}

impl<C: Choice> FrameDecoder<C> {
    pub(crate) fn for_choice(options: DecodeOptions) -> Self {
        Self { core: Box::new(StreamDecoder::new(options, C::CODEC)), choice: PhantomData }
    }
}

impl<C: Choice> Default for FrameDecoder<C> {
    fn default() -> Self {
        Self::for_choice(DecodeOptions::new())
    }
}

impl_transform!(
    FrameDecoder,
    fn preferred_input_len(&self) -> usize {
        self.core.last_payload_len
    },
    fn holds_output(&self) -> bool {
        self.core.holds_output()
    }
);
