//! Types that tie a [`FrameEncoder`](crate::FrameEncoder) or a
//! [`FrameDecoder`](crate::FrameDecoder) to one codec. They are what tells `LzssReader` from
//! `LzsReader`; there is rarely a need to name them.

use crate::Codec;

/// A choice of codec made at compile time. This trait is sealed.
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
