//! The library's errors as Python's exceptions.

use std::io::{self, ErrorKind};
use std::panic::{AssertUnwindSafe, catch_unwind};

use pyo3::exceptions::{
    PyEOFError, PyMemoryError, PyOSError, PyRuntimeError, PyUserWarning, PyValueError,
};
use pyo3::prelude::*;

pyo3::create_exception!(
    lzkit,
    DecodeError,
    PyOSError,
    "The input is damaged, is in another format, needs a dictionary, or exceeds a limit."
);

pyo3::create_exception!(
    lzkit,
    GapWarning,
    PyUserWarning,
    "Recovery has skipped a part of the input, so content may be missing."
);

pub fn raise(error: impl Into<io::Error>) -> PyErr {
    let error = error.into();
    let text = error.to_string();
    match error.kind() {
        ErrorKind::UnexpectedEof => PyEOFError::new_err(text),
        ErrorKind::InvalidData => DecodeError::new_err(text),
        ErrorKind::InvalidInput => PyValueError::new_err(text),
        ErrorKind::OutOfMemory => PyMemoryError::new_err(text),
        // PyO3 would leave the number out.
        _ => match error.raw_os_error().filter(|_| cfg!(unix)) {
            Some(number) => PyOSError::new_err((number, text)),
            None => error.into(),
        },
    }
}

/// Runs `work` while other Python threads run.
///
/// A panic would be a fault in lzkit. PyO3 makes it an exception that `except Exception` misses, and
/// that would take a Dask worker down, so it becomes a `RuntimeError`.
pub fn without_gil<T: Send, E: Into<io::Error> + Send>(
    py: Python<'_>,
    work: impl FnOnce() -> Result<T, E> + Send,
) -> PyResult<T> {
    match py.detach(|| catch_unwind(AssertUnwindSafe(work))) {
        Ok(outcome) => outcome.map_err(raise),
        Err(_) => Err(PyRuntimeError::new_err("lzkit met a fault of its own; please report it")),
    }
}
