//! Decompressing a file, with seeks. `_decoding.py` does the I/O for it.

use std::io::{self, BufRead, ErrorKind, Read, Seek, SeekFrom};

use lzkit::{FrameReader, Gap, raw};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyDict};

use crate::buffer::to_python;
use crate::errors::without_gil;
use crate::settings::Decoding;
use crate::source::{Plan, Request, Source};

/// The most that one read gives, so that Ctrl-C is noticed in between and its copy is from the cache.
const MAX_READ: usize = 1 << 20;

enum Stream {
    Frames(Box<FrameReader<Source>>),
    Foreign(Box<lzkit::Reader<Source, raw::Decoder>>),
}

impl Stream {
    fn source(&mut self) -> &mut Source {
        match self {
            Self::Frames(reader) => reader.get_mut(),
            Self::Foreign(reader) => reader.get_mut(),
        }
    }

    /// The caller is going to read up to the position `until`, so the source may fetch that at once.
    fn read(&mut self, out: &mut [u8], until: u64) -> io::Result<usize> {
        let reader = match self {
            Self::Frames(reader) => reader,
            Self::Foreign(reader) => return reader.read(out),
        };
        let (here, last) = (reader.stream_position()?, until.saturating_sub(1));
        // A table that has the position at hand but not the last one ends before that.
        let end = reader.segment_end(last.max(here));
        let end = end.or_else(|| reader.segment_end(here).map(|_| u64::MAX));
        reader.get_mut().plan = end.map_or(Plan::Unknown, Plan::UpTo);
        let outcome = reader.read(out);
        reader.get_mut().plan = Plan::Unknown;
        outcome
    }
}

/// The content of a compressed file. A method that returns `None` waits for its `request`, and is
/// then called again with the same arguments.
#[pyclass(module = "lzkit._native")]
pub struct Decoder {
    stream: Stream,
    recovers: bool,
    plain: Vec<u8>,
}

/// Runs `work` without the GIL. `None` means that it waits for the source.
fn attempt<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> io::Result<T> + Send,
) -> PyResult<Option<T>> {
    without_gil(py, || match work() {
        Err(error) if error.kind() == ErrorKind::WouldBlock => Ok(None),
        outcome => outcome.map(Some),
    })
}

#[pymethods]
impl Decoder {
    /// `start` holds the first `MAGIC_LEN` bytes of the file, unless the settings name the format.
    #[new]
    #[pyo3(signature = (start, longest_fetch, **settings))]
    fn new(
        py: Python<'_>,
        start: PyBackedBytes,
        longest_fetch: usize,
        settings: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Self> {
        let (decoding, mut source) = (Decoding::new(py, settings)?, Source::new(longest_fetch));
        let foreign = decoding.foreign_decoder(&start);
        if !start.is_empty() {
            source.supply(0, start);
        }
        let stream = match foreign {
            Some(decoder) => Stream::Foreign(lzkit::Reader::with_transform(source, decoder).into()),
            None => Stream::Frames(FrameReader::with_options(source, &decoding.options).into()),
        };
        Ok(Self { stream, recovers: decoding.recovers, plain: Vec::new() })
    }

    /// The offset and the length of the bytes that it waits for, or `None` for the file's length.
    #[getter]
    fn request(&mut self) -> Option<(u64, usize)> {
        match self.stream.source().request {
            Request::Bytes { offset, len } => Some((offset, len)),
            Request::Length => None,
        }
    }

    fn supply(&mut self, offset: u64, bytes: PyBackedBytes) {
        self.stream.source().supply(offset, bytes);
    }

    /// Sets the length of the file, or forgets it.
    fn supply_length(&mut self, len: Option<u64>) {
        self.stream.source().len = len;
    }

    /// Up to `size` bytes, and none only at the end. The caller is going to read up to `until`.
    fn read<'py>(
        &mut self,
        py: Python<'py>,
        size: usize,
        until: u64,
    ) -> PyResult<Option<Bound<'py, PyBytes>>> {
        let (Self { stream, plain, .. }, size) = (self, size.min(MAX_READ));
        let len = attempt(py, || {
            plain.try_reserve_exact(size.saturating_sub(plain.len()))?;
            plain.resize(plain.len().max(size), 0);
            stream.read(&mut plain[..size], until)
        })?;
        len.map(|len| to_python(py, &plain[..len])).transpose()
    }

    /// Whether `seek` and `has_content` work. Recovery and other formats can only read from the start.
    #[getter]
    fn can_seek(&self) -> bool {
        matches!(self.stream, Stream::Frames(_)) && !self.recovers
    }

    /// The content in whole blocks, after a seek to the end has found that missing.
    fn known_len(&mut self) -> PyResult<u64> {
        Ok(self.frames()?.known_len())
    }

    /// The fields of each `Gap` so far.
    fn gaps(&self) -> Vec<(u64, Option<u64>, u64, u64, String)> {
        let Stream::Frames(reader) = &self.stream else { return Vec::new() };
        let fields = |gap: &Gap| {
            (gap.position, gap.lost, gap.skipped.start, gap.skipped.end, gap.to_string())
        };
        reader.gaps().iter().map(fields).collect()
    }

    /// Goes to `position`, or with `None` to the end, and returns where that is.
    fn seek(&mut self, py: Python<'_>, position: Option<u64>) -> PyResult<Option<u64>> {
        let reader = self.frames()?;
        attempt(py, || reader.seek(position.map_or(SeekFrom::End(0), SeekFrom::Start)))
    }

    /// Whether the position lies before the end.
    fn has_content(&mut self, py: Python<'_>) -> PyResult<Option<bool>> {
        let reader = self.frames()?;
        attempt(py, || {
            let position = reader.stream_position()?;
            Ok(reader.segment_end(position).is_some() || !reader.fill_buf()?.is_empty())
        })
    }

    /// The position in the content.
    fn tell(&mut self) -> PyResult<u64> {
        Ok(match &mut self.stream {
            Stream::Frames(reader) => reader.stream_position()?,
            Stream::Foreign(reader) => reader.total_out(),
        })
    }
}

impl Decoder {
    fn frames(&mut self) -> io::Result<&mut FrameReader<Source>> {
        match &mut self.stream {
            Stream::Frames(reader) => Ok(reader),
            Stream::Foreign(_) => Err(ErrorKind::Unsupported.into()),
        }
    }
}

/// The name of the format whose magic bytes `start` has: "lzk", a foreign one, or `None`.
#[pyfunction]
pub fn format_of(start: &[u8]) -> Option<&'static str> {
    if start.starts_with(b"\x89LZK") {
        return Some("lzk");
    }
    raw::Format::detect(start).map(raw::Format::name)
}
