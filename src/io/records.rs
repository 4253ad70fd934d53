//! Reading the records of a stream, and seeking past their payloads.

use std::io::{self, BufRead, BufReader, Read, Seek, SeekFrom};

use crate::Error;
use crate::frame::{Record, RecordParser};

pub(super) struct RecordReader<R> {
    pub input: BufReader<R>,
    pub parser: RecordParser,
}

impl<R: Read> RecordReader<R> {
    /// `input` stands at the start of a frame, at this `offset` of the stream.
    pub fn new(input: R, offset: u64, buffer_len: usize) -> Self {
        Self {
            input: BufReader::with_capacity(buffer_len, input),
            parser: RecordParser::new(offset),
        }
    }

    /// `None` where the stream ends as it should.
    pub fn next(&mut self) -> io::Result<Option<Record>> {
        loop {
            let mut bytes = self.input.buffer();
            let offered = bytes.len();
            let record = self.parser.next(&mut bytes)?;
            self.input.consume(offered - bytes.len());
            if record.is_some() {
                return Ok(record);
            }
            if self.is_at_end()? {
                return Ok(self.parser.finish().map(|()| None)?);
            }
        }
    }

    fn is_at_end(&mut self) -> io::Result<bool> {
        loop {
            match self.input.fill_buf() {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                outcome => return Ok(outcome?.is_empty()),
            }
        }
    }
}

impl<R: Read + Seek> RecordReader<R> {
    /// Passes over the last record's payload of `len` bytes. It reads the last, since a seek beyond
    /// the end of a file succeeds.
    pub fn skip(&mut self, len: u64) -> io::Result<()> {
        let Some(step) = len.checked_sub(1) else { return Ok(()) };
        if len <= self.input.buffer().len() as u64 {
            self.input.consume(len as usize);
            return Ok(());
        }
        let position = self.input.stream_position()?;
        self.input.seek_relative(step as i64)?;
        if self.is_at_end()? {
            let present = self.input.seek(SeekFrom::End(0))?.saturating_sub(position);
            return Err(Error::ended_at(self.parser.offset() - len + present.min(step)).into());
        }
        self.input.consume(1);
        Ok(())
    }
}
