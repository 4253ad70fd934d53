//! What is measured: an encoder with its decoder. Each keeps its state from one input to the next where its library can.

use std::io::{self, Read, Write};

pub type Outcome<T> = Result<T, Box<dyn std::error::Error>>;

/// Turns its input into the start of a slice that is long enough, and returns the length there.
pub type Convert = Box<dyn FnMut(&[u8], &mut [u8]) -> io::Result<usize>>;

pub struct Contender {
    pub encode: Convert,
    pub decode: Convert,
}

/// The interface through which a library is driven.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// Its functions for whole buffers. Only lzkit's frame and zstd are driven so.
    Whole,
    /// Its `Write` and `Read` adapters.
    Stream,
}

/// What is the same for all contenders of a run.
#[derive(Clone, Copy)]
pub struct Setup {
    pub form: Form,
    /// The earlier version, for patches. It is prepared anew for each input, as a command would.
    pub old: &'static [u8],
}

impl Contender {
    pub fn new(
        encode: impl FnMut(&[u8], &mut [u8]) -> io::Result<usize> + 'static,
        decode: impl FnMut(&[u8], &mut [u8]) -> io::Result<usize> + 'static,
    ) -> Self {
        Self { encode: Box::new(encode), decode: Box::new(decode) }
    }
}

/// Lets `write` fill `out` from its start, and returns how far it came.
pub fn fill(
    mut out: &mut [u8],
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<usize> {
    let room = out.len();
    write(&mut out)?;
    Ok(room - out.len())
}

pub fn read_all(mut reader: impl Read, out: &mut [u8]) -> io::Result<usize> {
    let mut len = 0;
    loop {
        match reader.read(&mut out[len..])? {
            0 => return Ok(len),
            read => len += read,
        }
    }
}
