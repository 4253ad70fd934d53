//! Keyword arguments as the library's options. `None` always stands for the default.

use std::ops::RangeInclusive;

use lzkit::raw::{self, Format};
use lzkit::{Codec, DecodeOptions, Error, Filter, FrameEncoder, Limits, Options, Transform};
use pyo3::conversion::FromPyObjectOwned;
use pyo3::exceptions::{PyOverflowError, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};

use crate::dictionary::Dictionary;
use crate::errors::raise;
use crate::turns::Place;

/// From here on, one block can take a second or more.
const FIRST_SLOW_LEVEL: u32 = 7;

/// The segment sizes that are tried for the sake of `max_memory`, as powers of two.
const SHORTER_SEGMENT_BITS: RangeInclusive<u32> = 14..=26;
/// No machine gains from more.
const MAX_THREADS: usize = 1024;

pyo3::import_exception!(lzkit._settings, MemoryLimitError);

/// The keywords that have not been taken yet.
struct Keywords<'py>(Bound<'py, PyDict>);

impl<'py> Keywords<'py> {
    fn new(py: Python<'py>, given: Option<&Bound<'py, PyDict>>) -> PyResult<Self> {
        given.map_or_else(|| Ok(PyDict::new(py)), PyDictMethods::copy).map(Self)
    }

    fn take<T: FromPyObjectOwned<'py>>(&self, name: &str) -> PyResult<Option<T>> {
        let Some(value) = self.0.get_item(name)? else { return Ok(None) };
        self.0.del_item(name)?;
        value.extract::<Option<T>>().map_err(|error| {
            let (error, py): (PyErr, _) = (error.into(), value.py());
            if error.is_instance_of::<PyOverflowError>(py) {
                PyValueError::new_err(format!("{name} {value} is out of range"))
            } else {
                PyTypeError::new_err(format!("{name}: {}", error.value(py)))
            }
        })
    }

    fn parse<T: std::str::FromStr<Err = Error>>(&self, name: &str) -> PyResult<Option<T>> {
        self.take::<String>(name)?.map(|text| text.parse().map_err(raise)).transpose()
    }

    fn flag(&self, name: &str) -> PyResult<bool> {
        Ok(self.take(name)?.unwrap_or(false))
    }

    fn dictionary(&self, name: &str) -> PyResult<Option<lzkit::Dictionary>> {
        self.take::<Bound<'py, PyAny>>(name)?.as_ref().map(Dictionary::of).transpose()
    }

    /// A list of names, or one name, which may be "none".
    fn filters(&self) -> PyResult<Option<Vec<Filter>>> {
        let Some(value) = self.take::<Bound<'py, PyAny>>("filters")? else { return Ok(None) };
        let names: Vec<String> = if value.is_instance_of::<PyString>() {
            vec![value.extract()?]
        } else {
            value.extract()?
        };
        let names = names.iter().filter(|name| *name != "none");
        names.map(|name| name.parse().map_err(raise)).collect::<PyResult<_>>().map(Some)
    }

    fn format(&self) -> PyResult<Container> {
        Ok(match self.take::<String>("format")?.as_deref() {
            None => Container::Unstated,
            Some("lzk") => Container::Frame,
            Some(text) => Container::Foreign(text.parse().map_err(raise)?),
        })
    }

    fn refuse_the_rest(&self) -> PyResult<()> {
        match self.0.keys().iter().next() {
            Some(name) => {
                Err(PyTypeError::new_err(format!("unexpected keyword argument {name:?}")))
            }
            None => Ok(()),
        }
    }
}

#[derive(Clone, Copy)]
enum Container {
    Unstated,
    Frame,
    Foreign(Format),
}

/// Applies a setting of the library, if it was given.
fn with<O, T>(
    options: O,
    value: Option<T>,
    set: impl FnOnce(O, T) -> Result<O, Error>,
) -> PyResult<O> {
    match value {
        Some(value) => set(options, value).map_err(raise),
        None => Ok(options),
    }
}

fn frame_options(keywords: &Keywords<'_>) -> PyResult<(Codec, Options)> {
    let codec = keywords.parse("codec")?.unwrap_or_default();
    let mut options = Options::new(codec);
    options = with(options, keywords.take("format_version")?, Options::format_version)?;
    options = with(options, keywords.filters()?.as_deref(), Options::filters)?;
    options = with(options, keywords.take("segment_size")?, Options::segment_size)?;
    options = with(options, keywords.dictionary("dictionary")?.as_ref(), Options::dictionary)?;
    options = with(options, keywords.dictionary("patch_from")?.as_ref(), Options::patch_from)?;
    if keywords.flag("long_range")? {
        options = options.long_range();
    }
    if keywords.flag("seekable")? {
        options = options.seekable();
    }
    Ok((codec, options))
}

fn only_for_frames(format: Format) -> PyErr {
    PyValueError::new_err(format!("format {} takes only level, threads and limits", format.name()))
}

enum Encoding {
    Frame(Options),
    Foreign(raw::Encoder),
}

/// The encoder that the keywords ask for, and where it should work. `len` is that of the whole input.
pub fn encoder(
    py: Python<'_>,
    given: Option<&Bound<'_, PyDict>>,
    len: Option<usize>,
) -> PyResult<(Box<dyn Transform + Send + Sync>, Place)> {
    Ok(match encoding(py, given, len)? {
        (Encoding::Frame(options), place) => (Box::new(FrameEncoder::new(options)), place),
        (Encoding::Foreign(encoder), place) => (Box::new(encoder), place),
    })
}

pub fn log_options(py: Python<'_>, given: Option<&Bound<'_, PyDict>>) -> PyResult<Options> {
    match encoding(py, given, None)?.0 {
        Encoding::Frame(options) => Ok(options),
        Encoding::Foreign(_) => Err(PyValueError::new_err("a log is in the format lzk")),
    }
}

fn encoding(
    py: Python<'_>,
    given: Option<&Bound<'_, PyDict>>,
    len: Option<usize>,
) -> PyResult<(Encoding, Place)> {
    let keywords = Keywords::new(py, given)?;
    let (level, threads) = (keywords.take("level")?, keywords.take("threads")?.unwrap_or(1));
    let (container, max_memory) = (keywords.format()?, keywords.take("max_memory")?);
    let has_segment_size = keywords.0.get_item("segment_size")?.is_some_and(|size| !size.is_none());
    let len = len.map(|len| len as u64);
    let has_frame_settings = keywords.0.values().iter().any(|value| !value.is_none());
    let (codec, options) = frame_options(&keywords)?;
    keywords.refuse_the_rest()?;
    let is_slow = codec == Codec::Lzrr || level >= Some(FIRST_SLOW_LEVEL);
    let place = if is_slow { Place::Worker } else { Place::Here };
    let Container::Foreign(format) = container else {
        let options = with(options, level, Options::level)?;
        // Fewer threads cost no size, so shorter segments come after them.
        let alone = options.clone().threads(1);
        let shorter = SHORTER_SEGMENT_BITS.rev().filter(|_| !has_segment_size);
        let candidates = fewer(threads)
            .map(|threads| options.clone().threads(threads))
            .chain(shorter.filter_map(|bits| alone.clone().segment_size(1 << bits).ok()));
        let options = first_within(max_memory, candidates, |options| options.encoder_memory(len))?;
        return Ok((Encoding::Frame(options), place));
    };
    if has_frame_settings {
        return Err(only_for_frames(format));
    }
    let encoder = with(raw::Encoder::new(format), level, raw::Encoder::level)?;
    let mut encoder =
        with(encoder, len.filter(|_| format.needs_content_size()), raw::Encoder::content_size)?;
    let mut needs = Vec::new();
    for threads in fewer(threads) {
        encoder = encoder.threads(threads);
        needs.push((threads, encoder.memory(len)));
    }
    let (threads, _) = first_within(max_memory, needs.into_iter(), |&(_, need)| need)?;
    Ok((Encoding::Foreign(encoder.threads(threads)), place))
}

/// The numbers of threads from `wanted` down to 1.
fn fewer(wanted: usize) -> impl Iterator<Item = usize> {
    let cores = || std::thread::available_parallelism().map_or(1, usize::from);
    (1..=if wanted == 0 { cores() } else { wanted.min(MAX_THREADS) }).rev()
}

/// The first of the `candidates` whose `need` is within the limit.
fn first_within<T>(
    limit: Option<u64>,
    candidates: impl Iterator<Item = T>,
    need: impl Fn(&T) -> u64,
) -> PyResult<T> {
    let (limit, mut least) = (limit.unwrap_or(u64::MAX), u64::MAX);
    for candidate in candidates {
        least = least.min(need(&candidate));
        if least <= limit {
            return Ok(candidate);
        }
    }
    Err(MemoryLimitError::new_err(format!(
        "these settings need {least} bytes, but max_memory is {limit}"
    )))
}

/// How to decode.
pub struct Decoding {
    container: Container,
    limits: Limits,
    pub max_output: u64,
    pub recovers: bool,
    pub options: DecodeOptions,
}

impl Decoding {
    pub fn new(py: Python<'_>, given: Option<&Bound<'_, PyDict>>) -> PyResult<Self> {
        let keywords = Keywords::new(py, given)?;
        let max_output = keywords.take("max_output")?.unwrap_or(u64::MAX);
        let limits = Limits::default().output(max_output);
        let limits = keywords.take("max_memory")?.map_or(limits, |bytes| limits.memory(bytes));
        let (container, threads) = (keywords.format()?, keywords.take("threads")?.unwrap_or(1));
        let mut options = DecodeOptions::new().limits(limits).threads(threads);
        for name in ["dictionary", "patch_from"] {
            match (keywords.dictionary(name)?, container) {
                (Some(_), Container::Foreign(format)) => return Err(only_for_frames(format)),
                (Some(dictionary), _) => options = options.dictionary(&dictionary),
                (None, _) => {}
            }
        }
        let recovers = keywords.flag("recover")?;
        match (recovers, container) {
            (true, Container::Foreign(format)) => return Err(only_for_frames(format)),
            (true, _) => options = options.recover(),
            (false, _) => {}
        }
        keywords.refuse_the_rest()?;
        Ok(Self { container, limits, max_output, recovers, options })
    }

    /// The decoder for an input that begins with `start`, unless that is lzkit's own frame.
    pub fn foreign_decoder(&self, start: &[u8]) -> Option<raw::Decoder> {
        let format = match self.container {
            Container::Unstated => Format::detect(start)?,
            Container::Frame => return None,
            Container::Foreign(format) => format,
        };
        Some(raw::Decoder::with_limits(format, self.limits))
    }
}
