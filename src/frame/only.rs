//! Types that tie a [`FrameEncoder`](crate::FrameEncoder) or a
//! [`FrameDecoder`](crate::FrameDecoder) to one codec. They are what tells `LzssReader` from
//! `LzsReader`; there is rarely a need to name them.

use crate::Codec;

/// A choice of codec made at compile time. This trait is sealed.
///
/// ```
/// use lzkit::Codec;
/// use lzkit::only::{self, Choice};
///
/// assert_eq!([only::Lzs::CODEC, only::Any::CODEC], [Some(Codec::Lzs), None]);
/// ```
pub trait Choice: sealed::Sealed {
    /// The codec, or `None` for any.
    const CODEC: Option<Codec>;
}

mod sealed {
    pub trait Sealed {}
}

macro_rules! choice {
    ($name:ident, $codec:expr, $doc:literal) => {
        #[doc = $doc]
        ///
        /// ```
        /// use lzkit::{FrameEncoder, Intent, Status, Transform, only};
        ///
        #[doc = concat!("let mut encoder = FrameEncoder::<only::", stringify!($name), ">::default();")]
        /// assert_eq!(encoder.transform(b"abc", &mut [0; 64], Intent::Finish)?.status, Status::Finished);
        /// # Ok::<(), lzkit::Error>(())
        /// ```
        #[derive(Debug)]
        pub enum $name {}

        impl sealed::Sealed for $name {}

        impl Choice for $name {
            const CODEC: Option<Codec> = $codec;
        }
    };
}

choice!(Any, None, "Whichever codec the options or the frame name.");
choice!(Lzss, Some(Codec::Lzss), "Only [`Codec::Lzss`].");
choice!(Lzs, Some(Codec::Lzs), "Only [`Codec::Lzs`].");
choice!(LzsShannonFano, Some(Codec::LzsShannonFano), "Only [`Codec::LzsShannonFano`].");
choice!(Lz77, Some(Codec::Lz77), "Only [`Codec::Lz77`].");
choice!(Lzrr, Some(Codec::Lzrr), "Only [`Codec::Lzrr`].");
choice!(Lz78, Some(Codec::Lz78), "Only [`Codec::Lz78`].");
