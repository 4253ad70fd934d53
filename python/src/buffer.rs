//! Python's memory as slices. Rust writes only to memory that no Python code can reach.
#![expect(unsafe_code)]

use std::slice;

use pyo3::buffer::PyUntypedBuffer;
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyMemoryView};

/// The bytes of any object with the buffer protocol, which cannot be resized while this lives.
///
/// As with `zlib`, no other thread may write to the object during a call that was given it.
pub struct Input(PyUntypedBuffer);

impl Input {
    /// Only memory that is not in one piece is copied.
    pub fn new(object: &Bound<'_, PyAny>) -> PyResult<Self> {
        match PyUntypedBuffer::get(object) {
            Ok(buffer) if buffer.is_c_contiguous() => Ok(Self(buffer)),
            // ctypes and scalars describe their shape in a way that only a cast makes plain.
            _ => {
                let view = PyMemoryView::from(object)?;
                let flat =
                    view.call_method1("cast", ("B",)).or_else(|_| view.call_method0("tobytes"))?;
                PyUntypedBuffer::get(&flat).map(Self)
            }
        }
    }

    pub fn bytes(&self) -> &[u8] {
        match self.0.len_bytes() {
            0 => &[],
            // SAFETY: the buffer is contiguous, and its owner keeps it in place until it is released.
            len => unsafe { slice::from_raw_parts(self.0.buf_ptr().cast(), len) },
        }
    }
}

/// A `bytes` object that Python has not seen yet, so that it may still be written to.
///
/// Its zeros come from `calloc`, so a size that a damaged frame overstates costs no memory.
pub struct Blank<'py>(Bound<'py, PyBytes>);

impl<'py> Blank<'py> {
    pub fn new(py: Python<'py>, len: usize) -> PyResult<Self> {
        Ok(Self(py.get_type::<PyBytes>().call1((len,))?.cast_into()?))
    }

    pub fn room(&mut self) -> &mut [u8] {
        let len = self.0.as_bytes().len();
        // SAFETY: the object has `len` bytes, and `bytes(len)` shares it only if that is none.
        unsafe {
            slice::from_raw_parts_mut(pyo3::ffi::PyBytes_AsString(self.0.as_ptr()).cast(), len)
        }
    }

    pub fn into_bytes(self) -> Bound<'py, PyBytes> {
        self.0
    }
}

/// A copy of `bytes`, or `MemoryError`.
pub fn to_python<'py>(py: Python<'py>, bytes: &[u8]) -> PyResult<Bound<'py, PyBytes>> {
    // SAFETY: the pointer and length are a slice's, and the result is a new `bytes` object or null.
    unsafe {
        let object =
            pyo3::ffi::PyBytes_FromStringAndSize(bytes.as_ptr().cast(), bytes.len() as isize);
        Ok(Bound::from_owned_ptr_or_err(py, object)?.cast_into_unchecked())
    }
}
