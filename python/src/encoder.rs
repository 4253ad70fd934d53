//! Compressing, at once or piece by piece.

use lzkit::{Intent, Transform};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

use crate::buffer::{Input, to_python};
use crate::settings;
use crate::turns::{self, Place};

/// Compresses `data`, which is any object with the buffer protocol, and returns bytes.
///
/// `level` goes from 1 (fastest) to 9 (smallest). `WriteSettings` lists the other keywords.
#[pyfunction]
#[pyo3(signature = (data, level = None, **settings))]
pub fn compress<'py>(
    data: &Bound<'py, PyAny>,
    level: Option<&Bound<'py, PyAny>>,
    settings: Option<Bound<'py, PyDict>>,
) -> PyResult<Bound<'py, PyBytes>> {
    let (py, input) = (data.py(), Input::new(data)?);
    let settings = settings.unwrap_or_else(|| PyDict::new(py));
    settings.set_item("level", level)?;
    let (transform, place) = settings::encoder(py, Some(&settings), Some(input.bytes().len()))?;
    Encoder { transform, place, output: Vec::new() }.run(py, input.bytes(), Intent::Finish)
}

/// Each method returns the compressed bytes that are ready. After an exception it is of no more use.
#[pyclass(module = "lzkit._native")]
pub struct Encoder {
    transform: Box<dyn Transform + Send + Sync>,
    place: Place,
    output: Vec<u8>,
}

impl Encoder {
    fn run<'py>(
        &mut self,
        py: Python<'py>,
        input: &[u8],
        intent: Intent,
    ) -> PyResult<Bound<'py, PyBytes>> {
        let Self { transform, place, output } = self;
        let len = turns::run(py, &mut **transform, *place, (input, intent), output)?;
        to_python(py, &output[..len])
    }
}

#[pymethods]
impl Encoder {
    #[new]
    #[pyo3(signature = (**settings))]
    fn new(py: Python<'_>, settings: Option<&Bound<'_, PyDict>>) -> PyResult<Self> {
        let (transform, place) = settings::encoder(py, settings, None)?;
        Ok(Self { transform, place, output: Vec::new() })
    }

    fn write<'py>(&mut self, data: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyBytes>> {
        self.run(data.py(), Input::new(data)?.bytes(), Intent::Continue)
    }

    fn flush<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        self.run(py, &[], Intent::Flush)
    }

    fn finish<'py>(&mut self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        self.run(py, &[], Intent::Finish)
    }
}
