//! The transforms of `Lz4Writer` and `Lz4Reader`, whose `Default` is LZ4's frame.

use core::task::{Context, Poll};

use crate::raw::{Decoder, Encoder, Format};
use crate::{Error, Intent, Progress, Transform};

/// An [`Encoder`] for [`Format::lz4`].
///
/// ```
/// use lzkit::raw::Lz4Encoder;
/// use lzkit::{Intent, Transform};
///
/// let mut frame = [0; 64];
/// let progress = Lz4Encoder::default().transform(b"", &mut frame, Intent::Finish)?;
/// assert_eq!((progress.produced, &frame[..4]), (15, &b"\x04\x22\x4D\x18"[..]));
/// # Ok::<(), lzkit::Error>(())
/// ```
#[derive(Debug)]
pub struct Lz4Encoder(pub(crate) Encoder);

/// A [`Decoder`] for [`Format::lz4`].
///
/// ```
/// use lzkit::raw::{self, Format, Lz4Decoder};
/// use lzkit::{Intent, Transform};
///
/// let (frame, mut plain) = (raw::compress(b"fast", Format::lz4(), 1)?, [0; 4]);
/// Lz4Decoder::default().transform(&frame, &mut plain, Intent::Finish)?;
/// assert_eq!(&plain, b"fast");
/// # Ok::<(), lzkit::Error>(())
/// ```
#[derive(Debug)]
pub struct Lz4Decoder(Decoder);

macro_rules! named {
    ($name:ident, $inner:ident) => {
        impl Default for $name {
            fn default() -> Self {
                Self($inner::new(Format::lz4()))
            }
        }

        impl Transform for $name {
            fn transform(
                &mut self,
                input: &[u8],
                output: &mut [u8],
                intent: Intent,
            ) -> Result<Progress, Error> {
                self.0.transform(input, output, intent)
            }

            fn poll_transform(
                &mut self,
                context: &mut Context<'_>,
                input: &[u8],
                output: &mut [u8],
                intent: Intent,
            ) -> Poll<Result<Progress, Error>> {
                self.0.poll_transform(context, input, output, intent)
            }

            fn reset(&mut self) {
                self.0.reset();
            }
        }
    };
}

named!(Lz4Encoder, Encoder);
named!(Lz4Decoder, Decoder);
