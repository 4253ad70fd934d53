//! Telling padding from data after the end of a foreign stream.

use std::cell::Cell;
use std::io::{self, Read};
use std::ops::Range;
use std::rc::Rc;

use lzkit::{Error, Intent, Progress, Status, Transform, raw};

/// So many bytes of any value can be alignment.
const MAX_ALIGNMENT: u64 = 3;
/// Zeros, erased flash, and the end-of-file mark of CP/M and XMODEM.
const FILLERS: [u8; 3] = [0x00, 0xFF, 0x1A];

/// Where a stream has ended. `None` for one that goes to the end of its input.
pub type StreamLen = Rc<Cell<Option<u64>>>;

/// A foreign decoder that ends where other data begins.
pub struct UpToOtherData {
    decoder: raw::Decoder,
    stream_len: StreamLen,
}

impl UpToOtherData {
    pub fn new(decoder: raw::Decoder) -> (Self, StreamLen) {
        let stream_len = StreamLen::default();
        (Self { decoder, stream_len: Rc::clone(&stream_len) }, stream_len)
    }
}

impl Transform for UpToOtherData {
    fn transform(
        &mut self,
        input: &[u8],
        output: &mut [u8],
        intent: Intent,
    ) -> Result<Progress, Error> {
        match self.decoder.transform(input, output, intent) {
            // LZ4 states no size, so its decoder knows the end only by what follows.
            Err(Error::TrailingData { offset, .. }) => {
                self.stream_len.set(Some(offset));
                Ok(Progress { consumed: 0, produced: 0, status: Status::Finished })
            }
            outcome => outcome.inspect(|_| self.stream_len.set(self.decoder.stream_len())),
        }
    }

    fn reset(&mut self) {
        self.decoder.reset();
        self.stream_len.set(None);
    }
}

/// Passes its source on, and keeps track of the run of one byte that this ends with.
pub struct Watched<R> {
    source: R,
    run: Range<u64>,
    byte: u8,
}

impl<R: Read> Watched<R> {
    pub fn new(source: R) -> Self {
        Self { source, run: 0..0, byte: 0 }
    }

    pub fn total(&self) -> u64 {
        self.run.end
    }

    /// Reads to the end, and gives what lies after `stream_len` bytes unless that is padding.
    pub fn trailer(&mut self, stream_len: u64) -> io::Result<Option<Range<u64>>> {
        io::copy(self, &mut io::sink())?;
        let data_end = if FILLERS.contains(&self.byte) { self.run.start } else { self.run.end };
        Ok((data_end > stream_len + MAX_ALIGNMENT).then_some(stream_len..self.run.end))
    }
}

impl<R: Read> Read for Watched<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let len = self.source.read(out)?;
        if let Some(&last) = out[..len].last() {
            let other = out[..len].iter().rposition(|&byte| byte != last);
            if other.is_some() || last != self.byte {
                self.run.start = self.run.end + other.map_or(0, |other| other as u64 + 1);
            }
            (self.run.end, self.byte) = (self.run.end + len as u64, last);
        }
        Ok(len)
    }
}
