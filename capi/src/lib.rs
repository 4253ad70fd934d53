//! The functions of `include/lzkit.h`, which documents them. Each checks its pointers and calls `stream`.
#![allow(clippy::missing_safety_doc, reason = "the header is their documentation")]
#![cfg_attr(not(all(feature = "encoder", feature = "decoder")), allow(dead_code))]

mod codes;
#[cfg(target_family = "wasm")]
mod memory;
mod stream;

use std::ffi::{CString, c_char, c_int, c_void};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::ptr::{self, NonNull};

use codes::{Code, Failure};
use library::Status;
use stream::Stream;

/// `lzkit_input` and `lzkit_output`.
#[repr(C)]
pub struct Buffer {
    data: *mut c_void,
    size: usize,
    pos: usize,
}

impl Buffer {
    /// The bytes from `pos` on.
    fn rest(&self) -> Result<*mut [u8], Failure> {
        let len = self.size.checked_sub(self.pos).filter(|_| isize::try_from(self.size).is_ok());
        match len.ok_or_else(|| {
            Code::Usage.because("a buffer's pos is beyond its size, or that is too large")
        })? {
            0 => Ok(ptr::slice_from_raw_parts_mut(NonNull::dangling().as_ptr(), 0)),
            _ if self.data.is_null() => {
                Err(Code::Usage.because("a buffer has a size, and null for its data"))
            }
            len => Ok(ptr::slice_from_raw_parts_mut(
                self.data.cast::<u8>().wrapping_add(self.pos),
                len,
            )),
        }
    }
}

/// Runs `work`, and keeps the message of any failure. No panic gets past this.
fn call(
    stream: Option<&mut Stream>,
    work: impl FnOnce(&mut Stream) -> Result<Code, Failure>,
) -> c_int {
    let Some(stream) = stream else { return Code::Usage as c_int };
    let outcome = catch_unwind(AssertUnwindSafe(|| work(stream))).unwrap_or_else(|_| {
        Err(Code::Internal.because("lzkit met a fault of its own; please report it"))
    });
    outcome.unwrap_or_else(|Failure { code, message }| {
        stream.message = CString::new(message).unwrap_or_default();
        code
    }) as c_int
}

#[cfg(feature = "encoder")]
#[unsafe(no_mangle)]
pub extern "C" fn lzkit_encoder_new() -> Box<Stream> {
    Box::new(Stream::new(stream::Encoding::default()))
}

#[cfg(feature = "decoder")]
#[unsafe(no_mangle)]
pub extern "C" fn lzkit_decoder_new() -> Box<Stream> {
    Box::new(Stream::new(stream::Decoding::default()))
}

#[unsafe(no_mangle)]
pub extern "C" fn lzkit_set(stream: Option<&mut Stream>, setting: c_int, value: u64) -> c_int {
    call(stream, |stream| stream.set(setting, value).map(|()| Code::Done))
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn lzkit_add_dictionary(
    stream: Option<&mut Stream>,
    data: *const c_void,
    size: usize,
) -> c_int {
    call(stream, |stream| {
        let bytes = Buffer { data: data.cast_mut(), size, pos: 0 }.rest()?;
        // SAFETY: the caller has that many bytes there, and they are only read.
        stream.add_dictionary(unsafe { &*bytes }).map(|()| Code::Done)
    })
}

#[unsafe(no_mangle)]
pub unsafe extern "C" fn lzkit_process(
    stream: Option<&mut Stream>,
    input: Option<&mut Buffer>,
    output: Option<&mut Buffer>,
    intent: c_int,
) -> c_int {
    call(stream, |stream| {
        let (input, output) = input
            .zip(output)
            .ok_or_else(|| Code::Usage.because("the input or the output is null"))?;
        let intent =
            codes::intent(intent).ok_or_else(|| Code::Usage.because("the intent is unknown"))?;
        let (from, to) = (input.rest()?, output.rest()?);
        // SAFETY: the caller has that many bytes at each, and the header says that they must not overlap.
        let progress = stream.process(unsafe { &*from }, unsafe { &mut *to }, intent)?;
        input.pos += progress.consumed;
        output.pos += progress.produced;
        Ok(if progress.status == Status::NeedOutput { Code::More } else { Code::Done })
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn lzkit_reset(stream: Option<&mut Stream>) -> c_int {
    call(stream, |stream| {
        stream.reset();
        Ok(Code::Done)
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn lzkit_message(stream: Option<&Stream>) -> *const c_char {
    stream.map_or(c"the stream is null", |stream| &stream.message).as_ptr()
}

#[unsafe(no_mangle)]
pub extern "C" fn lzkit_free(stream: Option<Box<Stream>>) {
    let _ = catch_unwind(AssertUnwindSafe(|| drop(stream)));
}

#[unsafe(no_mangle)]
pub extern "C" fn lzkit_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
