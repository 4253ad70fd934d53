//! The adapters by the names that most users know them by.

use super::{Reader, Writer};
use crate::only::{self, Choice};
use crate::{DecodeOptions, FrameDecoder, FrameEncoder, Options};

/// Compresses into a frame, with the codec chosen at run time. See [`Writer`] for its methods.
///
/// ```
/// use std::io::Write;
/// use lzkit::{Codec, FrameWriter, Options};
///
/// let mut writer = FrameWriter::with_options(Vec::new(), Options::new(Codec::Lzs).level(9)?);
/// writer.write_all(b"so much depends upon")?;
/// assert_eq!(lzkit::decompress(&writer.finish()?)?, b"so much depends upon");
/// # Ok::<(), std::io::Error>(())
/// ```
pub type FrameWriter<W> = Writer<W, FrameEncoder>;

/// Decompresses frames of any codec. See [`Reader`] for its methods; over `Read + Seek` it also
/// implements `Seek`.
pub type FrameReader<R> = Reader<R, FrameDecoder>;

impl<W> Writer<W, FrameEncoder> {
    /// A writer that compresses with these options.
    pub fn with_options(inner: W, options: impl Into<Options>) -> Self {
        Self::with_transform(inner, FrameEncoder::new(options))
    }
}

impl<R, C: Choice> Reader<R, FrameDecoder<C>> {
    /// A reader that decompresses with these options.
    pub fn with_options(inner: R, options: impl Into<DecodeOptions>) -> Self {
        Self::with_transform(inner, FrameDecoder::for_choice(options.into()))
    }
}

macro_rules! pair {
    ($writer:ident, $reader:ident, $codec:ident) => {
        #[doc = concat!("Compresses with [`Codec::", stringify!($codec), "`](crate::Codec::", stringify!($codec), ")")]
        /// at its default settings. See [`Writer`] for its methods, and [`FrameWriter`] for other
        /// settings.
        pub type $writer<W> = Writer<W, FrameEncoder<only::$codec>>;

        #[doc = concat!("Decompresses frames of [`Codec::", stringify!($codec), "`](crate::Codec::", stringify!($codec), "),")]
        /// and names the codec of any other. See [`Reader`] for its methods.
        pub type $reader<R> = Reader<R, FrameDecoder<only::$codec>>;
    };
}

pair!(LzssWriter, LzssReader, Lzss);
pair!(LzsWriter, LzsReader, Lzs);
pair!(LzsShannonFanoWriter, LzsShannonFanoReader, LzsShannonFano);
pair!(Lz77Writer, Lz77Reader, Lz77);
pair!(LzrrWriter, LzrrReader, Lzrr);
pair!(Lz78Writer, Lz78Reader, Lz78);
