//! Appending to a path. `_log.py` makes a file object of this.

use std::io::{self, Write};
use std::path::PathBuf;
use std::time::Duration;

use lzkit::LogFile;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::buffer::Input;
use crate::errors::{raise, without_gil};
use crate::settings;

/// The library's `LogFile`. Its thread never calls Python.
#[pyclass(module = "lzkit._native", frozen)]
pub struct Log(LogFile);

#[pymethods]
impl Log {
    /// Without an `interval`, only the amount of text and the caller decide when it is written.
    #[new]
    #[pyo3(signature = (path, interval, **settings))]
    fn new(
        py: Python<'_>,
        path: PathBuf,
        interval: Option<f64>,
        settings: Option<&Bound<'_, PyDict>>,
    ) -> PyResult<Self> {
        let interval = interval.map_or(Ok(Duration::MAX), Duration::try_from_secs_f64);
        let interval = interval
            .map_err(|_| PyValueError::new_err("flush_interval is a number of seconds from 0"))?;
        let options = settings::log_options(py, settings)?;
        without_gil(py, || LogFile::append_with(path, options, interval)).map(Self)
    }

    #[getter]
    fn dropped_bytes(&self) -> u64 {
        self.0.dropped_bytes()
    }

    #[getter]
    fn damage(&self) -> Option<String> {
        self.0.damage().map(ToString::to_string)
    }

    /// Takes all of up to 1 MiB, or nothing.
    fn write(&self, data: &Bound<'_, PyAny>) -> PyResult<()> {
        let input = Input::new(data)?;
        let bytes = input.bytes();
        self.run(data.py(), |mut log| log.write_all(bytes))
    }

    /// Raises an error that the thread has met since the last call.
    fn check(&self) -> PyResult<()> {
        (&self.0).flush().map_err(raise)
    }

    fn flush_now(&self, py: Python<'_>) -> PyResult<()> {
        self.run(py, LogFile::flush_now)
    }

    fn finish(&self, py: Python<'_>) -> PyResult<()> {
        self.run(py, LogFile::finish)
    }

    fn abandon(&self, py: Python<'_>) -> PyResult<()> {
        self.run(py, LogFile::abandon)
    }
}

impl Log {
    fn run(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&LogFile) -> io::Result<()> + Send,
    ) -> PyResult<()> {
        without_gil(py, || work(&self.0))
    }
}
