//! Settings of the decoders.

use alloc::vec::Vec;

use super::{Codec, Dictionary};
use crate::Error;

/// What a decoder may spend on a stream. One that needs more is refused before the allocation.
///
/// The default is 256 MiB of memory, which reads whatever any level writes, with or
/// without [`long_range`](crate::Options::long_range), and any amount
/// of output.
///
/// ```
/// use lzkit::{DecodeOptions, Error, Limits, Options};
///
/// let frame = lzkit::compress(&[0; 5000], &Options::default());
/// let options = DecodeOptions::new().limits(Limits::default().output(4096));
/// assert!(matches!(lzkit::decompress_with(&frame, &options), Err(Error::OutputLimit { .. })));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    pub(crate) memory: u64,
    pub(crate) soft_memory: u64,
    pub(crate) output: u64,
}

impl Limits {
    /// Sets the most working memory, in bytes.
    #[must_use]
    pub fn memory(mut self, bytes: u64) -> Self {
        self.memory = bytes;
        self
    }

    /// Sets the memory beyond which a decoder would rather be slower, in bytes. It uses fewer threads
    /// to keep to that, but refuses nothing for it. This is for a limit that the system has set.
    #[must_use]
    pub fn soft_memory(mut self, bytes: u64) -> Self {
        self.soft_memory = bytes;
        self
    }

    /// Sets the most output, in bytes, over all frames of the stream.
    #[must_use]
    pub fn output(mut self, bytes: u64) -> Self {
        self.output = bytes;
        self
    }

    pub(crate) fn allow_memory(&self, needed: u64) -> Result<(), Error> {
        let limit = self.memory;
        if needed <= limit { Ok(()) } else { Err(Error::MemoryLimit { needed, limit }) }
    }

    pub(crate) fn allow_output(&self, needed: u64) -> Result<(), Error> {
        let limit = self.output;
        if needed <= limit { Ok(()) } else { Err(Error::OutputLimit { needed, limit }) }
    }
}

impl Default for Limits {
    fn default() -> Self {
        Self { memory: 256 << 20, soft_memory: u64::MAX, output: u64::MAX }
    }
}

/// How many frames a decoder reads.
///
/// ```
/// use lzkit::{DecodeOptions, Frames, Options};
///
/// let two = [b"one", b"two"].map(|content| lzkit::compress(content, &Options::default())).concat();
/// assert_eq!(lzkit::decompress(&two)?, b"onetwo");
/// assert_eq!(lzkit::decompress_with(&two, &DecodeOptions::new().frames(Frames::Single))?, b"one");
/// # Ok::<(), lzkit::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Frames {
    /// Frame after frame until the input ends. Anything else after a frame is an error.
    #[default]
    All,
    /// One frame. The decoder neither waits for what follows nor consumes it.
    Single,
    /// As [`All`](Self::All), but zeros may follow a frame, such as those that fill a tape block.
    /// Seeking goes no further than the first of them.
    Padded,
}

/// How to decompress frames.
///
/// ```
/// use lzkit::{DecodeOptions, Dictionary, Options};
///
/// let dictionary = Dictionary::new(&b"Dear customer, "[..])?;
/// let frame = lzkit::compress(b"Dear customer, hello", &Options::default().dictionary(&dictionary)?);
/// assert_eq!(lzkit::decompress_with(&frame, &DecodeOptions::new().dictionary(&dictionary))?, b"Dear customer, hello");
/// # Ok::<(), lzkit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct DecodeOptions {
    pub(crate) limits: Limits,
    pub(crate) frames: Frames,
    dictionaries: Vec<Dictionary>,
    /// A bit for each codec that is accepted.
    codecs: u32,
    pub(crate) threads: usize,
    pub(crate) recovers: bool,
}

impl DecodeOptions {
    /// The defaults: default [`Limits`], all frames and codecs, no dictionary, one thread.
    pub fn new() -> Self {
        Self {
            limits: Limits::default(),
            frames: Frames::All,
            dictionaries: Vec::new(),
            codecs: u32::MAX,
            threads: 1,
            recovers: false,
        }
    }

    /// Sets the limits on memory and output.
    #[must_use]
    pub fn limits(mut self, limits: Limits) -> Self {
        self.limits = limits;
        self
    }

    /// Sets whether to stop after one frame.
    #[must_use]
    pub fn frames(mut self, frames: Frames) -> Self {
        self.frames = frames;
        self
    }

    /// Adds a dictionary. Each frame gets the one whose id it names, so old and new ones can be held
    /// side by side while they are rotated. Frames that name none still decode.
    #[must_use]
    pub fn dictionary(mut self, dictionary: &Dictionary) -> Self {
        self.dictionaries.retain(|held| held.id() != dictionary.id());
        self.dictionaries.push(dictionary.clone());
        self
    }

    /// Accepts frames of these codecs only, and names the codec of any other.
    ///
    /// A service that expects `lz77` can so keep strangers from making it run `lzrr`, which takes
    /// far longer for each byte.
    #[must_use]
    pub fn codecs(mut self, codecs: &[Codec]) -> Self {
        self.codecs = codecs.iter().fold(0, |set, &codec| set | 1 << codec as u32);
        self
    }

    /// Goes on after damage and torn ends, and delivers all that can be verified, in order. Ask the
    /// reader or the decoder for its [`gaps`](crate::FrameDecoder::gaps) afterwards.
    ///
    /// Such a decoder reads to the end of its input, works on one thread, and cannot seek. A limit, a
    /// missing dictionary, and input without any frame are still errors.
    ///
    /// ```
    /// use lzkit::{DecodeOptions, Decompressor, Options};
    ///
    /// let [one, two] = [b"torn by a crash", b"the next run   "].map(|run| lzkit::compress(run, &Options::default()));
    /// let (mut decompressor, mut plain) = (Decompressor::new(DecodeOptions::new().recover()), Vec::new());
    /// decompressor.decompress_to_vec(&[&one[..20], &two].concat(), &mut plain)?;
    /// assert_eq!((&plain[..], decompressor.gaps()[0].skipped.clone()), (&b"the next run   "[..], 0..20));
    /// # Ok::<(), lzkit::Error>(())
    /// ```
    #[cfg(feature = "std")]
    #[must_use]
    pub fn recover(mut self) -> Self {
        self.recovers = true;
        self
    }

    pub(crate) fn allow_codec(&self, found: Codec, offset: u64) -> Result<(), Error> {
        let accepts = |codec: Codec| self.codecs >> codec as u32 & 1 == 1;
        if accepts(found) {
            return Ok(());
        }
        Err(match Codec::ALL.iter().find(|&&codec| accepts(codec)) {
            Some(&expected) if self.codecs.is_power_of_two() => {
                Error::WrongCodec { expected, found, offset }
            }
            _ => Error::RefusedCodec { found, offset },
        })
    }

    /// The dictionary for a frame that names `id`, or none.
    pub(crate) fn dictionary_for(&self, id: Option<u32>) -> Result<Option<&Dictionary>, Error> {
        let Some(id) = id else { return Ok(None) };
        match (self.dictionaries.iter().find(|held| held.id() == id), self.dictionaries.last()) {
            (Some(found), _) => Ok(Some(found)),
            (None, Some(latest)) => {
                Err(Error::WrongDictionary { expected: id, given: latest.id() })
            }
            (None, None) => Err(Error::MissingDictionary { id }),
        }
    }

    /// Decompresses up to `count` segments at once, as far as the memory limit allows; 0 means one
    /// for each core. The decoder then reads ahead, but not past a point where the writer
    /// flushed or the source runs dry.
    #[cfg(feature = "threads")]
    #[must_use]
    pub fn threads(mut self, count: usize) -> Self {
        self.threads = super::thread_count(count);
        self
    }
}

impl Default for DecodeOptions {
    fn default() -> Self {
        Self::new()
    }
}

impl From<&DecodeOptions> for DecodeOptions {
    fn from(options: &DecodeOptions) -> Self {
        options.clone()
    }
}
