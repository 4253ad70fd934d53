//! Writing the tokens of a window dialect.

use crate::filter::{Direction, Filters};
use crate::options::Level;
use crate::raw::History;
use crate::raw::encode::traits::{Encode, InputLen};
use crate::util::buffer::Buffer;
use crate::window::{self, Syntax};
use crate::{Error, Filter};

pub(crate) struct TokenEncoder<S> {
    engine: window::Encoder<S>,
    /// The byte that the history starts full of, and how much of it there is.
    fill: (u8, usize),
    /// For a dialect with records, what happens between them.
    records: Option<History>,
    filter: Option<(Filters, Buffer)>,
    /// Whether input came since the last record ended.
    has_input: bool,
    has_record: bool,
}

impl<S: Syntax> TokenEncoder<S> {
    pub fn new(syntax: S, level: Level) -> Self {
        let engine = window::Encoder::new(syntax, level);
        Self {
            engine,
            fill: (0, 0),
            records: None,
            filter: None,
            has_input: false,
            has_record: false,
        }
    }

    pub fn filled(mut self, byte: u8, len: usize) -> Self {
        self.fill = (byte, len);
        self.engine.prime_fill(byte, len);
        self
    }

    pub fn in_records(self, history: History) -> Self {
        Self { records: Some(history), ..self }
    }

    pub fn filtered(self, filter: Option<Filter>) -> Self {
        let filter = filter.map(|filter| {
            let mut filters = Filters::new();
            filters.start([filter].into_iter().collect());
            (filters, Buffer::default())
        });
        Self { filter, ..self }
    }

    fn end_record(&mut self, out: &mut Buffer) {
        self.engine.end_record(out);
        (self.has_input, self.has_record) = (false, true);
        if self.records == Some(History::Cleared) {
            self.engine.reset();
        }
    }
}

impl<S: Syntax> Encode for TokenEncoder<S> {
    fn write(&mut self, input: &[u8], _tally: InputLen, out: &mut Buffer) {
        if let Some((filters, filtered)) = &mut self.filter {
            filtered.clear();
            filtered.extend(input);
            filters.run(filtered, 0, Direction::Forward);
        }
        self.engine.write(self.filter.as_ref().map_or(input, |(_, filtered)| filtered), out);
        self.has_input = true;
    }

    fn flush(&mut self, out: &mut Buffer) {
        if self.records.is_some() && self.has_input {
            self.end_record(out);
        }
    }

    fn finish(&mut self, _tally: InputLen, out: &mut Buffer) -> Result<(), Error> {
        if self.has_input || !self.has_record {
            self.end_record(out);
        }
        Ok(())
    }

    fn reset(&mut self) {
        self.engine.reset();
        self.engine.prime_fill(self.fill.0, self.fill.1);
        if let Some((filters, _)) = &mut self.filter {
            filters.start(filters.chain());
        }
        (self.has_input, self.has_record) = (false, false);
    }
}
