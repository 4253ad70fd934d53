//! The adapters by the names that most users know them by.

use super::{Reader, Writer};
use crate::only::{self, Choice};
use crate::raw::{Lz4Decoder, Lz4Encoder};
use crate::{DecodeOptions, Error, FrameDecoder, FrameEncoder, Gap, Options};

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
///
/// ```
/// use lzkit::{FrameReader, Options};
///
/// let frame = lzkit::compress(b"a red wheel barrow", &Options::default());
/// assert_eq!(std::io::read_to_string(FrameReader::new(&frame[..]))?, "a red wheel barrow");
/// # Ok::<(), std::io::Error>(())
/// ```
pub type FrameReader<R> = Reader<R, FrameDecoder>;

/// Compresses what is read through it. See [`Reader`] for its methods.
///
/// ```
/// use std::io::Read;
///
/// let mut frame = Vec::new();
/// lzkit::CompressingReader::with_level(&b"pulled, not pushed"[..], 6)?.read_to_end(&mut frame)?;
/// assert_eq!(lzkit::decompress(&frame)?, b"pulled, not pushed");
/// # Ok::<(), std::io::Error>(())
/// ```
pub type CompressingReader<R> = Reader<R, FrameEncoder>;

/// Decompresses what is written to it. See [`Writer`] for its methods.
///
/// ```
/// use std::io::Write;
///
/// let mut writer = lzkit::DecompressingWriter::new(Vec::new());
/// writer.write_all(&lzkit::compress(b"pushed, not pulled", &lzkit::Options::default()))?;
/// assert_eq!(writer.finish()?, b"pushed, not pulled");
/// # Ok::<(), std::io::Error>(())
/// ```
pub type DecompressingWriter<W> = Writer<W, FrameDecoder>;

/// Compresses into an LZ4 frame, at level 1 unless another is given. See [`Writer`] for its methods.
///
/// ```
/// use std::io::Write;
/// use lzkit::{Lz4Reader, Lz4Writer};
///
/// let mut writer = Lz4Writer::with_level(Vec::new(), 9)?;
/// writer.write_all(b"for every LZ4 reader")?;
/// assert_eq!(std::io::read_to_string(Lz4Reader::new(&writer.finish()?[..]))?, "for every LZ4 reader");
/// # Ok::<(), std::io::Error>(())
/// ```
pub type Lz4Writer<W> = Writer<W, Lz4Encoder>;

/// Decompresses whatever the `lz4` command writes. See [`Reader`] for its methods.
///
/// ```
/// let frame = lzkit::raw::compress(b"from any LZ4 writer", "lz4:legacy".parse()?, 1)?;
/// assert_eq!(std::io::read_to_string(lzkit::Lz4Reader::new(&frame[..]))?, "from any LZ4 writer");
/// # Ok::<(), std::io::Error>(())
/// ```
pub type Lz4Reader<R> = Reader<R, Lz4Decoder>;

/// It lets all writers share one `with_level`. With several, a call on `Writer` itself would be ambiguous.
mod sealed {
    pub trait AtLevel: crate::Transform + Sized {
        fn at_level(level: u32) -> Result<Self, crate::Error>;
    }
}

impl<C: Choice> sealed::AtLevel for FrameEncoder<C> {
    fn at_level(level: u32) -> Result<Self, Error> {
        Self::for_choice(Options::new(C::CODEC.unwrap_or_default()).level(level)?)
    }
}

impl sealed::AtLevel for Lz4Encoder {
    fn at_level(level: u32) -> Result<Self, Error> {
        Self::default().0.level(level).map(Self)
    }
}

impl<W, T: sealed::AtLevel> Writer<W, T> {
    /// A writer that compresses at this level, from 1 (fastest) to 9 (smallest).
    pub fn with_level(inner: W, level: u32) -> Result<Self, Error> {
        Ok(Self::with_transform(inner, T::at_level(level)?))
    }
}

impl<W, C: Choice> Writer<W, FrameEncoder<C>> {
    /// A writer that compresses with these options, unless they name another codec than its own.
    ///
    /// ```
    /// use lzkit::{Codec, LzssWriter, Options};
    ///
    /// let writer = LzssWriter::try_with_options(Vec::new(), Options::new(Codec::Lzss).window(256)?)?;
    /// assert_eq!(lzkit::decompress(&writer.finish()?)?, b"");
    /// assert!(LzssWriter::try_with_options(Vec::<u8>::new(), Options::new(Codec::Lz78)).is_err());
    /// # Ok::<(), std::io::Error>(())
    /// ```
    pub fn try_with_options(inner: W, options: impl Into<Options>) -> Result<Self, Error> {
        Ok(Self::with_transform(inner, FrameEncoder::for_choice(options.into())?))
    }
}

impl<R> Reader<R, FrameEncoder> {
    /// A reader that compresses at this level, from 1 (fastest) to 9 (smallest).
    pub fn with_level(inner: R, level: u32) -> Result<Self, Error> {
        Self::try_with_options(inner, Options::default().level(level)?)
    }

    /// A reader that compresses with these options. It takes any codec.
    pub fn try_with_options(inner: R, options: impl Into<Options>) -> Result<Self, Error> {
        Ok(Self::with_transform(inner, FrameEncoder::new(options)))
    }
}

impl<W> Writer<W, FrameDecoder> {
    /// A writer that decompresses with these options.
    pub fn with_decode_options(inner: W, options: impl Into<DecodeOptions>) -> Self {
        Self::with_transform(inner, FrameDecoder::new(options))
    }
}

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

impl<R, C> Reader<R, FrameDecoder<C>> {
    /// What a reader that [recovers](DecodeOptions::recover) has skipped so far, in order. The list is
    /// complete once a read has returned 0.
    pub fn gaps(&self) -> &[Gap] {
        self.state.yielding.transform.gaps()
    }
}

impl<W, C> Writer<W, FrameDecoder<C>> {
    /// What a writer that [recovers](DecodeOptions::recover) has skipped so far, in order. The list is complete after `try_finish`.
    pub fn gaps(&self) -> &[Gap] {
        self.state.yielding.transform.gaps()
    }
}

macro_rules! pair {
    ($writer:ident, $reader:ident, $codec:ident) => {
        #[doc = concat!("Compresses with [`Codec::", stringify!($codec), "`](crate::Codec::", stringify!($codec), ")")]
        /// at the settings of `new`, `with_level` or `try_with_options`. See [`Writer`] for its methods.
        ///
        /// ```
        /// use std::io::Write;
        ///
        #[doc = concat!("let mut writer = lzkit::", stringify!($writer), "::with_level(Vec::new(), 9)?;")]
        /// writer.write_all(b"again and again")?;
        /// assert_eq!(lzkit::decompress(&writer.finish()?)?, b"again and again");
        /// # Ok::<(), std::io::Error>(())
        /// ```
        pub type $writer<W> = Writer<W, FrameEncoder<only::$codec>>;

        #[doc = concat!("Decompresses frames of [`Codec::", stringify!($codec), "`](crate::Codec::", stringify!($codec), "),")]
        /// and names the codec of any other. See [`Reader`] for its methods.
        ///
        /// ```
        #[doc = concat!("let options = lzkit::Options::new(lzkit::Codec::", stringify!($codec), ");")]
        /// let frame = lzkit::compress(b"again and again", &options);
        #[doc = concat!("let reader = lzkit::", stringify!($reader), "::new(&frame[..]);")]
        /// assert_eq!(std::io::read_to_string(reader)?, "again and again");
        /// # Ok::<(), std::io::Error>(())
        /// ```
        pub type $reader<R> = Reader<R, FrameDecoder<only::$codec>>;
    };
}

pair!(LzssWriter, LzssReader, Lzss);
pair!(LzsWriter, LzsReader, Lzs);
pair!(LzsShannonFanoWriter, LzsShannonFanoReader, LzsShannonFano);
pair!(Lz77Writer, Lz77Reader, Lz77);
pair!(LzrrWriter, LzrrReader, Lzrr);
pair!(Lz78Writer, Lz78Reader, Lz78);
