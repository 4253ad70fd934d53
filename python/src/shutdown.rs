//! Calling Python code from Rust, in a way that survives the exit of the interpreter.
//!
//! Before 3.14, Python ends a daemon thread with `pthread_exit` when that wants the GIL during the exit.
//! Unwinding through Rust's frames would abort the process, so the thread stops here for good instead,
//! as it does in later versions.
#![expect(unsafe_code)]

use std::ptr::null_mut;

use pyo3::ffi::PyObject;
use pyo3::prelude::*;

unsafe extern "C-unwind" {
    /// PyO3 declares this as a function that never unwinds.
    fn PyObject_CallFunctionObjArgs(callable: *mut PyObject, ...) -> *mut PyObject;
}

struct ParkWhenUnwinding;

impl Drop for ParkWhenUnwinding {
    fn drop(&mut self) {
        loop {
            std::thread::park();
        }
    }
}

/// Calls `function` with one `argument` or none.
pub fn call<'py>(
    function: &Bound<'py, PyAny>,
    argument: Option<&Bound<'py, PyAny>>,
) -> PyResult<Bound<'py, PyAny>> {
    let (argument, guard) = (argument.map_or(null_mut(), Bound::as_ptr), ParkWhenUnwinding);
    // SAFETY: the GIL is held, the objects are alive, and a null pointer ends the arguments.
    let result = unsafe {
        PyObject_CallFunctionObjArgs(function.as_ptr(), argument, null_mut::<PyObject>())
    };
    std::mem::forget(guard);
    // SAFETY: the call returns a new reference, or null with an exception set.
    unsafe { Bound::from_owned_ptr_or_err(function.py(), result) }
}
