//! Decompressing a Python file, with seeks.

use std::io::{self, BufRead, Read, Seek, SeekFrom};

use lzkit::{FrameReader, raw};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::buffer::fill;
use crate::errors::without_gil;
use crate::settings::Decoding;
use crate::source::Source;

/// One read gives at most this much, so that Ctrl-C is noticed in between.
const MAX_READ: usize = 8 << 20;

enum Stream {
    /// Opening a pipe must not wait for its first bytes, so the first use finds the format.
    Unread(Option<Source>),
    Frames(Box<FrameReader<Source>>),
    Foreign(Box<lzkit::Reader<Source, raw::Decoder>>),
}

/// The content of a compressed file.
#[pyclass(module = "lzkit._native")]
pub struct Reader {
    decoding: Decoding,
    stream: Stream,
}

impl Reader {
    fn begin(&mut self, py: Python<'_>) -> PyResult<()> {
        let Stream::Unread(slot) = &mut self.stream else { return Ok(()) };
        let start = match slot {
            Some(source) if self.decoding.detects() => source.start(py, Decoding::MAGIC_LEN)?,
            _ => &[],
        };
        match (self.decoding.foreign_decoder(start), slot.take()) {
            (Some(decoder), Some(source)) => {
                self.stream =
                    Stream::Foreign(lzkit::Reader::with_transform(source, decoder).into());
            }
            (None, Some(source)) => {
                let reader = FrameReader::with_options(source, &self.decoding.options);
                self.stream = Stream::Frames(reader.into());
            }
            (_, None) => {}
        }
        Ok(())
    }
}

#[pymethods]
impl Reader {
    #[new]
    #[pyo3(signature = (file, **settings))]
    fn new(file: &Bound<'_, PyAny>, settings: Option<&Bound<'_, PyDict>>) -> PyResult<Self> {
        let decoding = Decoding::new(file.py(), settings)?;
        Ok(Self { decoding, stream: Stream::Unread(Some(Source::new(file)?)) })
    }

    /// Reads some bytes. The caller is sure to want the next `needed`, so they are fetched at once.
    fn readinto(&mut self, buffer: &Bound<'_, PyAny>, needed: u64) -> PyResult<usize> {
        let py = buffer.py();
        py.check_signals()?;
        self.begin(py)?;
        let Self { stream, decoding } = self;
        fill(buffer, |out| {
            let len = out.len().min(MAX_READ);
            without_gil(py, || match stream {
                Stream::Frames(reader) => {
                    let here = reader.stream_position()?;
                    let ends = [here.saturating_add(needed.saturating_sub(1)), here];
                    // Threads work on segments that have not been asked for yet.
                    let plan = ends.into_iter().find_map(|position| reader.segment_end(position));
                    reader.get_mut().plan = plan.filter(|_| decoding.threads == 1);
                    let outcome = reader.read(&mut out[..len]);
                    reader.get_mut().plan = None;
                    outcome
                }
                Stream::Foreign(reader) => reader.read(&mut out[..len]),
                Stream::Unread(_) => Ok(0),
            })
        })
    }

    /// Goes to `position`, or with `None` or beyond the content to its end, and returns where that is.
    /// Returns `None` for a format that can only be read from its start.
    fn seek(&mut self, py: Python<'_>, position: Option<u64>) -> PyResult<Option<u64>> {
        self.begin(py)?;
        let Stream::Frames(reader) = &mut self.stream else { return Ok(None) };
        without_gil(py, || -> io::Result<u64> {
            if let Some(position) = position {
                reader.seek(SeekFrom::Start(position))?;
                if reader.segment_end(position).is_some() || !reader.fill_buf()?.is_empty() {
                    return Ok(position);
                }
            }
            reader.seek(SeekFrom::End(0))
        })
        .map(Some)
    }

    /// The position in the content.
    fn tell(&mut self) -> PyResult<u64> {
        Ok(match &mut self.stream {
            Stream::Unread(_) => 0,
            Stream::Frames(reader) => reader.stream_position()?,
            Stream::Foreign(reader) => reader.total_out(),
        })
    }
}
