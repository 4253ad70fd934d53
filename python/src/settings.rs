//! Keyword arguments as the library's options. `None` always stands for the default.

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

/// The encoder that the keywords ask for, and where it should work. `len` is that of the whole input.
pub fn encoder(
    py: Python<'_>,
    given: Option<&Bound<'_, PyDict>>,
    len: Option<usize>,
) -> PyResult<(Box<dyn Transform + Send + Sync>, Place)> {
    let keywords = Keywords::new(py, given)?;
    let (level, threads) = (keywords.take("level")?, keywords.take("threads")?.unwrap_or(1));
    let container = keywords.format()?;
    let has_frame_settings = keywords.0.values().iter().any(|value| !value.is_none());
    let (codec, options) = frame_options(&keywords)?;
    keywords.refuse_the_rest()?;
    let is_slow = codec == Codec::Lzrr || level >= Some(FIRST_SLOW_LEVEL);
    let place = if is_slow { Place::Worker } else { Place::Here };
    let Container::Foreign(format) = container else {
        let options = with(options.threads(threads), level, Options::level)?;
        return Ok((Box::new(FrameEncoder::new(options)), place));
    };
    if has_frame_settings {
        return Err(only_for_frames(format));
    }
    let encoder = with(raw::Encoder::new(format).threads(threads), level, raw::Encoder::level)?;
    let len = len.filter(|_| format.needs_content_size()).map(|len| len as u64);
    Ok((Box::new(with(encoder, len, raw::Encoder::content_size)?), place))
}

/// How to decode.
pub struct Decoding {
    container: Container,
    limits: Limits,
    pub max_output: u64,
    pub threads: usize,
    pub options: DecodeOptions,
}

impl Decoding {
    /// So many bytes tell the formats apart.
    pub const MAGIC_LEN: usize = 8;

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
        keywords.refuse_the_rest()?;
        Ok(Self { container, limits, max_output, threads, options })
    }

    /// Whether the first bytes of the input decide on the format.
    pub fn detects(&self) -> bool {
        matches!(self.container, Container::Unstated)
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
