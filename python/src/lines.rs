//! The buffer of a file that is read, and the lines in it.

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

use crate::buffer::to_python;
use crate::shutdown::call;

/// The base of `lzkit.Reader`. A loop over lines stays in Rust until the buffer runs out, and then calls
/// the subclass's `readline`.
///
/// No method releases the GIL while it holds the buffer, so each one is atomic.
#[pyclass(module = "lzkit._native", subclass)]
#[derive(Default)]
pub struct LineBuffer {
    bytes: Option<PyBackedBytes>,
    used: usize,
}

impl LineBuffer {
    fn unread(&self) -> &[u8] {
        &self.bytes.as_deref().unwrap_or_default()[self.used..]
    }
}

#[pymethods]
impl LineBuffer {
    #[new]
    #[pyo3(signature = (*_for_the_subclass))]
    fn new(_for_the_subclass: &Bound<'_, PyAny>) -> Self {
        Self::default()
    }

    /// Replaces the buffer by `bytes`, of which the first `used` have been read.
    fn _hold(&mut self, bytes: PyBackedBytes, used: usize) {
        (self.used, self.bytes) = (used.min(bytes.len()), Some(bytes));
    }

    /// The number of unread bytes.
    fn _held(&self) -> usize {
        self.unread().len()
    }

    /// A copy of the unread bytes.
    fn _peek<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        to_python(py, self.unread())
    }

    /// Reads up to `size` bytes.
    fn _take<'py>(&mut self, py: Python<'py>, size: usize) -> PyResult<Bound<'py, PyBytes>> {
        let len = size.min(self.unread().len());
        to_python(py, &self.unread()[..len]).inspect(|_| self.used += len)
    }

    /// Reads a line, if the buffer holds its end.
    fn _take_line<'py>(&mut self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyBytes>>> {
        memchr::memchr(b'\n', self.unread()).map(|end| self._take(py, end + 1)).transpose()
    }

    /// Moves to where so many bytes are `unread`, and says whether that lies in the buffer.
    fn _move_within(&mut self, unread: usize) -> bool {
        let used = self.bytes.as_ref().and_then(|bytes| bytes.len().checked_sub(unread));
        used.inspect(|&used| self.used = used).is_some()
    }

    fn __iter__(this: Bound<'_, Self>) -> Bound<'_, Self> {
        this
    }

    fn __next__<'py>(this: &Bound<'py, Self>) -> PyResult<Option<Bound<'py, PyAny>>> {
        if let Some(line) = this.try_borrow_mut()?._take_line(this.py())? {
            return Ok(Some(line.into_any()));
        }
        let line = call(&this.getattr(intern!(this.py(), "readline"))?, None)?;
        Ok(line.is_truthy()?.then_some(line))
    }
}
