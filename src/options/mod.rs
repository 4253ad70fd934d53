//! Settings. Every value of these types is valid: the setters refuse what is not.

mod choices;
mod decode;
mod dictionary;
mod filter;
mod meter;
mod prepared;

pub(crate) use choices::{Level, LzssShape, Version};
pub use decode::{DecodeOptions, Frames, Limits};
pub use dictionary::Dictionary;
pub use filter::Filter;
pub(crate) use filter::FilterChain;
pub use meter::Meter;
pub(crate) use prepared::{Prepared, Shared};

use core::ops::RangeInclusive;

use crate::{Codec, Error};

/// How to compress: the codec and its settings.
///
/// Each setter checks its value and names the allowed range when it refuses one.
///
/// ```
/// use lzkit::{Codec, Filter, Options};
///
/// let options = Options::new(Codec::Lzss).level(9)?.window(4096)?.filters(&[Filter::Delta(2)])?;
/// let refused = options.level(10).unwrap_err();
/// assert_eq!(refused.to_string(), "level must be from 1 to 9, not 10");
/// # Ok::<(), lzkit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Options {
    pub(crate) codec: Codec,
    pub(crate) level: Level,
    pub(crate) lzss: LzssShape,
    filters: Option<FilterChain>,
    segment_size: Option<usize>,
    pub(crate) content_size: Option<u64>,
    pub(crate) dictionary: Option<Dictionary>,
    is_long_range: bool,
    pub(crate) is_patch: bool,
    /// The input is a sample of what would be a long filtered block.
    pub(crate) is_trial: bool,
    pub(crate) seekable: bool,
    pub(crate) meter: Option<Meter>,
    pub(crate) threads: usize,
    pub(crate) version: Version,
}

impl Options {
    /// The levels, from 1 (the fastest) to 9 (the smallest).
    pub const LEVELS: RangeInclusive<u32> = Level::RANGE;
    /// The windows that LZSS can have: 32 bytes to 32 KiB.
    pub const WINDOWS: RangeInclusive<usize> = LzssShape::WINDOWS;
    /// What the longest match of LZSS can be set to: 4 to 512 bytes.
    pub const MAX_MATCHES: RangeInclusive<usize> = LzssShape::MAX_MATCHES;
    /// What the shortest match of LZSS can be set to: 2 to 20 bytes.
    pub const MIN_MATCHES: RangeInclusive<usize> = LzssShape::MIN_MATCHES;
    /// The sizes that a segment can have, in bytes.
    pub const SEGMENT_SIZES: RangeInclusive<usize> = 1 << 10..=1 << 30;

    /// The default settings of `codec`: level 3, one thread.
    pub fn new(codec: Codec) -> Self {
        Self {
            codec,
            level: Level::DEFAULT,
            lzss: LzssShape::DEFAULT,
            filters: None,
            segment_size: None,
            content_size: None,
            dictionary: None,
            is_long_range: false,
            is_patch: false,
            is_trial: false,
            meter: None,
            seekable: false,
            threads: 1,
            version: Version::Four,
        }
    }

    /// Sets the level, from 1 (fastest) to 9 (smallest). `lz78` has one parse at every level.
    pub fn level(mut self, level: u32) -> Result<Self, Error> {
        self.level = Level::new(level)?;
        Ok(self)
    }

    /// Sets how far back an LZSS match may start: any of [`WINDOWS`](Self::WINDOWS), default 2048.
    pub fn window(self, bytes: usize) -> Result<Self, Error> {
        let LzssShape { min_match, max_match, .. } = self.lzss;
        self.with_lzss("window", bytes, min_match, max_match)
    }

    /// Sets the longest LZSS match: any of [`MAX_MATCHES`](Self::MAX_MATCHES) that is not below
    /// the shortest, default 32.
    pub fn max_match(self, len: usize) -> Result<Self, Error> {
        let LzssShape { window, min_match, .. } = self.lzss;
        self.with_lzss("longest match", window, min_match, len)
    }

    /// Sets the shortest LZSS match: any of [`MIN_MATCHES`](Self::MIN_MATCHES) that is not above
    /// the longest, default 3.
    pub fn min_match(self, len: usize) -> Result<Self, Error> {
        let LzssShape { window, max_match, .. } = self.lzss;
        let (least, most) = Self::MIN_MATCHES.into_inner();
        Error::in_range("shortest match", len, least..=most.min(max_match))?;
        self.with_lzss("shortest match", window, len, max_match)
    }

    fn with_lzss(
        mut self,
        name: &'static str,
        window: usize,
        min_match: usize,
        max_match: usize,
    ) -> Result<Self, Error> {
        if self.codec != Codec::Lzss {
            return Err(Error::InvalidSetting {
                name,
                allowed: "only codec lzss has this setting",
            });
        }
        self.lzss = LzssShape::new(window, min_match, max_match)?;
        Ok(self)
    }

    /// Sets up to four filters, which run in this order before the codec. The default is
    /// [`Filter::Auto`] for `lz77` from level 3, or in version 1 from level 7, and otherwise none.
    pub fn filters(mut self, filters: &[Filter]) -> Result<Self, Error> {
        self.filters = Some(FilterChain::requested(filters)?);
        if self.filters == Some(FilterChain::FIELDS) && self.codec != Codec::Lz77 {
            return Err(Error::InvalidSetting {
                name: "filter",
                allowed: "only codec lz77 has fields",
            });
        }
        self.within_version()
    }

    /// Sets the size of a segment: the reach of `lz77` and `lzrr` matches, and the unit of threads
    /// and of seeking. Any of [`SEGMENT_SIZES`](Self::SEGMENT_SIZES); the default is 4 MiB, or
    /// 32 MiB for `lzrr` and for `lz77` from level 7.
    pub fn segment_size(mut self, bytes: usize) -> Result<Self, Error> {
        self.segment_size = Some(Error::in_range("segment size", bytes, Self::SEGMENT_SIZES)?);
        Ok(self)
    }

    /// Records the length of the content in the header. Writing more or less is then an error.
    #[must_use]
    pub fn content_size(mut self, bytes: u64) -> Self {
        self.content_size = Some(bytes);
        self
    }

    /// Starts every segment with `dictionary` as its history. The reader needs the same one.
    /// `lz78` and `lzrr` take none.
    pub fn dictionary(mut self, dictionary: &Dictionary) -> Result<Self, Error> {
        if !self.codec.takes_dictionary() {
            let allowed = "only lz77, lzss, lzs and lzs-sf take one";
            return Err(Error::InvalidSetting { name: "dictionary", allowed });
        }
        (self.dictionary, self.is_patch) = (Some(dictionary.clone()), false);
        self.within_version()
    }

    /// Writes a patch: `old` is an earlier version of the content, which the reader needs as its
    /// dictionary. Only `lz77` can.
    ///
    /// From level 4, this also copies stretches that are nearly equal and corrects them, which suits
    /// machine code that was built again.
    ///
    /// ```
    /// use lzkit::{DecodeOptions, Dictionary, Options};
    ///
    /// let old: Vec<u8> = (0..20_000u32).flat_map(|n| (n * n).to_le_bytes()).collect();
    /// let new = [b"version 2", &old[..]].concat();
    /// let old = Dictionary::new(old)?;
    /// let patch = lzkit::compress(&new, &Options::default().patch_from(&old)?);
    /// assert!(patch.len() < 60);
    /// assert_eq!(lzkit::decompress_with(&patch, &DecodeOptions::new().dictionary(&old))?, new);
    /// # Ok::<(), lzkit::Error>(())
    /// ```
    pub fn patch_from(mut self, old: &Dictionary) -> Result<Self, Error> {
        if self.codec != Codec::Lz77 {
            return Err(Error::InvalidSetting {
                name: "patch",
                allowed: "only codec lz77 writes patches",
            });
        }
        (self.dictionary, self.is_patch) = (Some(old.clone()), true);
        self.within_version()
    }

    /// Makes segments of 128 MiB, unless a [size](Self::segment_size) is set, so that repeats are
    /// found that far apart. Writer and reader then hold up to a segment in memory, which the default
    /// [`Limits`] allow.
    ///
    /// With `lz77` the history slides: a repeat is found up to a segment's length back from anywhere,
    /// and the writer holds two segments. A reader that seeks then decodes from the frame's start.
    /// Segments stay independent with [`seekable`](Self::seekable), a dictionary, a named filter other
    /// than `fields`, or an older format version.
    #[must_use]
    pub fn long_range(mut self) -> Self {
        self.is_long_range = true;
        self
    }

    /// Lets `meter` count the content as it is compressed.
    #[must_use]
    pub fn meter(mut self, meter: &Meter) -> Self {
        self.meter = Some(meter.clone());
        self
    }

    /// Ends the frame with an index of its segments, so that a reader can seek without a walk.
    #[must_use]
    pub fn seekable(mut self) -> Self {
        self.seekable = true;
        self
    }

    /// Sets the version of the format: 4, the default, or 3, 2 or 1 for readers of release 0.3, 0.2 or 0.1.
    ///
    /// The checks of version 1 miss some damage. Settings that a version cannot express are refused by
    /// name, whichever is set first.
    pub fn format_version(mut self, version: u32) -> Result<Self, Error> {
        let refusal =
            Error::OutOfRange { name: "format version", value: version.into(), min: 1, max: 4 };
        self.version = Version::numbered(version).ok_or(refusal)?;
        self.within_version()
    }

    fn within_version(self) -> Result<Self, Error> {
        let has_long_dictionary = self
            .dictionary
            .as_ref()
            .is_some_and(|dictionary| dictionary.as_bytes().len() > 32 << 20);
        let allowed = match self.version {
            Version::One if self.is_patch => "version 1 has no patches",
            Version::One if self.filter_chain().has_columns() => "version 1 has no filter columns",
            Version::One if has_long_dictionary => "version 1 takes no dictionary over 32 MiB",
            Version::One | Version::Two if self.filters == Some(FilterChain::FIELDS) => {
                "the filter fields needs version 3"
            }
            _ => return Ok(self),
        };
        Err(Error::InvalidSetting { name: "format version", allowed })
    }

    /// Compresses on up to `count` threads; 0 means one for each core. They take a segment each, and
    /// with `lz77` also share a long one. The output does not depend on it.
    #[cfg(feature = "threads")]
    #[must_use]
    pub fn threads(mut self, count: usize) -> Self {
        self.threads = thread_count(count);
        self
    }

    fn is_thorough_lz77(&self) -> bool {
        self.codec == Codec::Lz77 && self.level >= Level::THOROUGH
    }

    pub(crate) fn filter_chain(&self) -> FilterChain {
        // Without filtered runs, a filter hides its bytes from later matches.
        let first_level =
            if self.version == Version::One { Level::THOROUGH } else { Level::DEFAULT };
        let is_usual = self.codec == Codec::Lz77 && self.level >= first_level;
        self.filters.unwrap_or(if is_usual { FilterChain::AUTO } else { FilterChain::NONE })
    }

    /// Whether the codec chooses the filters itself, and writes what it filters as filtered runs.
    pub(crate) fn has_filtered_runs(&self) -> bool {
        self.codec == Codec::Lz77
            && self.version > Version::One
            && [FilterChain::AUTO, FilterChain::FIELDS].contains(&self.filter_chain())
    }

    pub(crate) fn may_have_fields(&self) -> bool {
        self.has_filtered_runs() && self.version >= Version::Three
    }

    /// Whether matches may reach into the segment before. That has to lie there as plain bytes.
    pub(crate) fn slides(&self) -> bool {
        self.is_long_range
            && self.codec == Codec::Lz77
            && self.version >= Version::Three
            && !self.seekable
            && self.dictionary.is_none()
            && (self.has_filtered_runs() || self.filter_chain().is_empty())
    }

    pub(crate) fn segment_len(&self) -> usize {
        let long = self.codec == Codec::Lzrr || self.is_thorough_lz77();
        let usual = if long { 32 << 20 } else { 4 << 20 };
        self.segment_size.unwrap_or(if self.has_long_segments_by_default() {
            128 << 20
        } else {
            usual
        })
    }

    /// Whether the segments are long without their size having been asked for.
    pub(crate) fn has_long_segments_by_default(&self) -> bool {
        // Filters and version 1 tie `lzrr` to one block a segment, too much for a decoder's limits.
        let is_one_block = self.codec == Codec::Lzrr
            && (self.version == Version::One || !self.filter_chain().is_empty());
        self.is_long_range && self.segment_size.is_none() && !is_one_block
    }

    pub(crate) fn without_filters(&self) -> Self {
        Self { filters: Some(FilterChain::NONE), ..self.clone() }
    }

    /// The same codec at the default level, to find out quickly what it makes of a sample.
    pub(crate) fn for_trials(&self) -> Self {
        // LZRR's sizes follow those of LZ77, which is far quicker to ask.
        let codec = if self.codec == Codec::Lzrr { Codec::Lz77 } else { self.codec };
        Self {
            lzss: self.lzss,
            filters: Some(FilterChain::NONE),
            is_trial: true,
            ..Self::new(codec)
        }
    }
}

impl Default for Options {
    fn default() -> Self {
        Self::new(Codec::default())
    }
}

impl From<&Options> for Options {
    fn from(options: &Options) -> Self {
        options.clone()
    }
}

/// More threads than cores would only hold more segments in memory.
#[cfg(feature = "threads")]
pub(crate) fn thread_count(requested: usize) -> usize {
    if requested == 0 { core_count() } else { requested.min(core_count().max(2)) }
}

/// The cores that this process may use, within a container's limit. Asking reads several files, so
/// the answer is kept: in an atomic, since a lock could be held across a `fork`.
#[cfg(feature = "threads")]
fn core_count() -> usize {
    use core::sync::atomic::{AtomicUsize, Ordering::Relaxed};
    static COUNT: AtomicUsize = AtomicUsize::new(0);
    if COUNT.load(Relaxed) == 0 {
        COUNT.store(std::thread::available_parallelism().map_or(1, usize::from), Relaxed);
    }
    COUNT.load(Relaxed)
}
