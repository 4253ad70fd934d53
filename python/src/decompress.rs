//! Decompressing a whole buffer.

use std::ffi::CString;
use std::io::{self, Cursor};

use lzkit::{Decompressor, FrameDecoder, Intent, Transform};
use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyDict};

use crate::buffer::{Blank, Input, to_python};
use crate::errors::{GapWarning, without_gil};
use crate::settings::Decoding;
use crate::turns::{self, Place};

/// So much is decoded in one call, which saves a copy and keeps Ctrl-C waiting for under a second.
const MAX_AT_ONCE: usize = 256 << 20;

/// Decompresses `data`, which is any object with the buffer protocol, and returns bytes.
///
/// More than `max_output` bytes are a `DecodeError`. `ReadSettings` lists the other keywords.
#[pyfunction]
#[pyo3(signature = (data, max_output = None, **settings))]
pub fn decompress<'py>(
    data: &Bound<'py, PyAny>,
    max_output: Option<&Bound<'py, PyAny>>,
    settings: Option<Bound<'py, PyDict>>,
) -> PyResult<Bound<'py, PyBytes>> {
    let (py, input) = (data.py(), Input::new(data)?);
    let settings = settings.unwrap_or_else(|| PyDict::new(py));
    settings.set_item("max_output", max_output)?;
    let (input, decoding) = (input.bytes(), Decoding::new(py, Some(&settings))?);
    if let Some(mut decoder) = decoding.foreign_decoder(input) {
        return grow(py, &mut decoder, input);
    }
    if decoding.recovers {
        let mut decoder = FrameDecoder::new(decoding.options);
        let plain = grow(py, &mut decoder, input)?;
        for gap in decoder.gaps() {
            PyErr::warn(py, &py.get_type::<GapWarning>(), &CString::new(gap.to_string())?, 1)?;
        }
        return Ok(plain);
    }
    // Without room for the stated size, decoding finds out what is wrong: the frame, or the memory.
    let len = without_gil(py, || io::Result::Ok(stated_len(input)))?;
    let len = len.filter(|&len| len as u64 <= decoding.max_output);
    let Some(mut blank) = len.and_then(|len| Blank::new(py, len).ok()) else {
        return grow(py, &mut FrameDecoder::new(decoding.options), input);
    };
    let mut room = blank.room();
    if room.len() <= MAX_AT_ONCE {
        without_gil(py, || Decompressor::new(decoding.options).decompress_into(input, room))?;
    } else {
        let mut decoder = FrameDecoder::new(decoding.options);
        turns::run(py, &mut decoder, Place::Here, (input, Intent::Finish), &mut room)?;
    }
    Ok(blank.into_bytes())
}

/// The sum of what the blocks state. A decoder that succeeds has produced just that.
fn stated_len(frames: &[u8]) -> Option<usize> {
    lzkit::list(Cursor::new(frames)).try_fold(0usize, |sum, listed| match listed.ok()? {
        lzkit::Listed::Frame(frame) => sum.checked_add(frame.content_size.try_into().ok()?),
        _ => Some(sum),
    })
}

fn grow<'py>(
    py: Python<'py>,
    decoder: &mut (dyn Transform + Send),
    input: &[u8],
) -> PyResult<Bound<'py, PyBytes>> {
    let mut output = Vec::new();
    let len = turns::run(py, decoder, Place::Here, (input, Intent::Finish), &mut output)?;
    to_python(py, &output[..len])
}
