//! A Python file as `Read` and `Seek`, asked as seldom as can be, since each call may be a request.

use std::io::{self, Read, Seek, SeekFrom};

use pyo3::exceptions::PyBlockingIOError;
use pyo3::prelude::*;

use crate::buffer::{Input, to_python};

/// Without a plan, fetches double in size from the first to the last while they follow each other.
/// The first is what a walk over block headers wastes on each.
const FIRST_FETCH: usize = 4 << 10;
const LAST_FETCH: usize = 1 << 20;
/// A planned fetch is cut to this, which bounds memory and still hides the latency of an object store.
const MAX_PLANNED_FETCH: u64 = 16 << 20;

pub struct Source {
    file: Py<PyAny>,
    /// `read1` if the file has it, which does not wait for more than has arrived.
    read: Py<PyAny>,
    fetched: Option<Input>,
    /// How much of `fetched` has been read.
    used: usize,
    /// The file's position, which is at the end of `fetched`. Not known before the first seek.
    offset: Option<u64>,
    fetch_len: usize,
    /// The offset up to which the reader is going to read.
    pub plan: Option<u64>,
}

impl Source {
    pub fn new(file: &Bound<'_, PyAny>) -> PyResult<Self> {
        let read = file.getattr("read1").or_else(|_| file.getattr("read"))?.unbind();
        let file = file.clone().unbind();
        Ok(Self {
            file,
            read,
            fetched: None,
            used: 0,
            offset: None,
            fetch_len: FIRST_FETCH,
            plan: None,
        })
    }

    /// Before the first read: fetches until `len` bytes are at hand or the file ends, and shows them.
    pub fn start(&mut self, py: Python<'_>, len: usize) -> PyResult<&[u8]> {
        while self.fetched().len() < len {
            let earlier = self.fetched().to_vec();
            self.fetch(py)?;
            let has_ended = self.fetched().is_empty();
            if !earlier.is_empty() {
                let joined = to_python(py, &[&earlier, self.fetched()].concat())?;
                self.fetched = Some(Input::new(&joined)?);
            }
            if has_ended {
                break;
            }
        }
        Ok(self.fetched())
    }

    fn fetched(&self) -> &[u8] {
        self.fetched.as_ref().map_or(&[], Input::bytes)
    }

    fn fetch(&mut self, py: Python<'_>) -> PyResult<()> {
        py.check_signals()?;
        let len = match self.plan.zip(self.offset) {
            Some((end, offset)) if end > offset => (end - offset).min(MAX_PLANNED_FETCH) as usize,
            _ => {
                let doubled = (2 * self.fetch_len).min(LAST_FETCH);
                std::mem::replace(&mut self.fetch_len, doubled)
            }
        };
        let (file, read) = (self.file.bind(py), self.read.bind(py));
        let data = match read.call1((len,)) {
            // `io.BufferedIOBase` gives its subclasses a `read1` that refuses.
            Err(error) if error.get_type(py).name()? == "UnsupportedOperation" => {
                self.read = file.getattr("read")?.unbind();
                self.read.bind(py).call1((len,))?
            }
            outcome => outcome?,
        };
        if data.is_none() {
            return Err(PyBlockingIOError::new_err("the file has no data yet"));
        }
        (self.fetched, self.used) = (Some(Input::new(&data)?), 0);
        self.offset = self.offset.map(|offset| offset + self.fetched().len() as u64);
        Ok(())
    }

    fn move_file(&mut self, py: Python<'_>, to: SeekFrom) -> PyResult<u64> {
        let unread = (self.fetched().len() - self.used) as i128;
        let arguments = match to {
            SeekFrom::Start(offset) => (i128::from(offset), 0),
            SeekFrom::Current(step) => (i128::from(step) - unread, 1),
            SeekFrom::End(step) => (i128::from(step), 2),
        };
        self.offset = None;
        self.file.call_method1(py, "seek", arguments)?;
        (self.fetched, self.used, self.fetch_len) = (None, 0, FIRST_FETCH);
        Ok(*self.offset.insert(self.file.call_method0(py, "tell")?.extract(py)?))
    }
}

impl Read for Source {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        if self.used == self.fetched().len() {
            Python::attach(|py| self.fetch(py)).map_err(io::Error::other)?;
        }
        let len = (&self.fetched()[self.used..]).read(out)?;
        self.used += len;
        Ok(len)
    }
}

impl Seek for Source {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        if let (SeekFrom::Start(target), Some(end)) = (to, self.offset)
            && let Some(back) = end.checked_sub(target)
            && let Some(used) = (self.fetched().len() as u64).checked_sub(back)
        {
            self.used = used as usize;
            return Ok(target);
        }
        Python::attach(|py| self.move_file(py, to)).map_err(io::Error::other)
    }
}
