//! Who is measured, by name. Each keeps its state from one input to the next where its library can.

use std::io::{self, Read, Write};

use crate::{Outcome, others, ours};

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

    /// A name is a codec or a library, its level, and words that change its settings.
    pub fn named(name: &str, setup: Setup) -> Outcome<Self> {
        match name.split(' ').collect::<Vec<_>>()[..] {
            ["flate2", level] => Ok(others::flate2(level.parse()?)),
            ["zstd", level, ref words @ ..] => others::zstd(level.parse()?, words, setup),
            ["lz4_flex"] => Ok(others::lz4_flex()),
            ["weezl"] => Ok(others::weezl()),
            ["crate", "lzss"] => Ok(others::lzss()),
            ["format", spec] => Ok(ours::foreign(spec.parse()?)),
            [codec, level, ref words @ ..] => {
                ours::framed(codec.parse()?, level.parse()?, words, setup)
            }
            _ => Err(format!("no contender is called {name}").into()),
        }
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
