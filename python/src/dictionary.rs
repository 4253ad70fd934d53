//! The class `Dictionary`.

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyList, PyType};

use crate::buffer::{Input, to_python};
use crate::errors::without_gil;
use crate::shutdown::call;

/// Bytes that writer and reader both have, prepared once for any number of calls.
#[pyclass(module = "lzkit", frozen)]
pub struct Dictionary(lzkit::Dictionary);

impl Dictionary {
    /// From a `Dictionary`, or from its bytes.
    pub fn of(object: &Bound<'_, PyAny>) -> PyResult<lzkit::Dictionary> {
        match object.cast::<Self>() {
            Ok(dictionary) => Ok(dictionary.get().0.clone()),
            Err(_) => Ok(Self::new(object)?.0),
        }
    }
}

#[pymethods]
impl Dictionary {
    #[new]
    fn new(data: &Bound<'_, PyAny>) -> PyResult<Self> {
        let input = Input::new(data)?;
        without_gil(data.py(), || lzkit::Dictionary::new(input.bytes())).map(Self)
    }

    /// Trains a dictionary of at most `size` bytes on typical records.
    #[staticmethod]
    fn train(samples: &Bound<'_, PyAny>, size: usize) -> PyResult<Self> {
        let samples = call(&samples.py().get_type::<PyList>(), Some(samples))?;
        let inputs: Vec<Input> =
            samples.try_iter()?.map(|sample| Input::new(&sample?)).collect::<PyResult<_>>()?;
        let slices: Vec<&[u8]> = inputs.iter().map(Input::bytes).collect();
        without_gil(samples.py(), || lzkit::Dictionary::train(&slices, size)).map(Self)
    }

    /// The number by which a frame names this dictionary.
    #[getter]
    fn id(&self) -> u32 {
        self.0.id()
    }

    fn __bytes__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyBytes>> {
        to_python(py, self.0.as_bytes())
    }

    fn __reduce__<'py>(
        &self,
        py: Python<'py>,
    ) -> PyResult<(Bound<'py, PyType>, (Bound<'py, PyBytes>,))> {
        Ok((py.get_type::<Self>(), (self.__bytes__(py)?,)))
    }

    fn __repr__(&self) -> String {
        format!("<lzkit.Dictionary {:08x} of {} bytes>", self.0.id(), self.0.as_bytes().len())
    }
}
