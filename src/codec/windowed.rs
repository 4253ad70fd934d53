//! Codecs `lzss` and `lzs`: each block is one record of the window engine.

use core::ops::Range;

use super::{BlockDecoder, BlockEncoder, BlockError, Blocks, Input, OutputBuffer};
use crate::transform::Cursor;
use crate::util::buffer::Buffer;
use crate::window::{self, Ring, Stop, Syntax};
use crate::{Damage, Dictionary, Error, Options};

pub(super) struct Encoder<S> {
    engine: window::Encoder<S>,
    dictionary: Option<Dictionary>,
}

impl<S: Syntax> Encoder<S> {
    pub fn new(syntax: S, options: &Options) -> Self {
        Self {
            engine: window::Encoder::new(syntax, options.level),
            dictionary: options.dictionary.clone(),
        }
    }

    pub fn write_record(&mut self, block: &[u8], out: &mut Buffer) {
        self.engine.write(block, out);
        self.engine.end_record(out);
    }
}

impl<S: Syntax> BlockEncoder for Encoder<S> {
    fn start_segment(&mut self) {
        self.engine.reset();
        self.engine.prime(self.dictionary.as_ref().map_or(&[], Dictionary::as_bytes));
    }

    fn encode(&mut self, input: Input<'_>, out: &mut Blocks) -> Result<(), Error> {
        input.encode_pieces(out, |block, payload| self.write_record(block, payload))
    }
}

pub(super) struct Decoder<S> {
    syntax: S,
    ring: Ring,
}

impl<S: Syntax> Decoder<S> {
    pub fn new(syntax: S) -> Self {
        Self { syntax, ring: Ring::new(syntax.window()) }
    }
}

impl<S: Syntax> BlockDecoder for Decoder<S> {
    fn start_segment(&mut self, dictionary: Option<&Dictionary>) {
        self.ring.clear();
        self.ring.push(dictionary.map_or(&[], Dictionary::as_bytes));
    }

    fn decode(
        &mut self,
        payload: &[u8],
        output: &mut dyn OutputBuffer,
        bytes: Range<usize>,
    ) -> Result<(), BlockError> {
        let mut decoder = window::Decoder::new(self.syntax);
        let len = bytes.len();
        let mut cursor = Cursor::new(payload, &mut output.up_to(bytes.end)?[bytes]);
        let stop = decoder.decode(&mut self.ring, &mut cursor)?;
        let ended = match stop {
            Stop::NeedInput => !S::HAS_END_MARKER && decoder.has_only_padding(),
            _ => stop == Stop::EndOfRecord && cursor.input().is_empty(),
        };
        let found = cursor.produced + decoder.undelivered();
        if found != len {
            return Err(Damage::length(len, found).into());
        }
        if ended { Ok(()) } else { Err(Damage::Payload.into()) }
    }

    fn stored(&mut self, block: &[u8]) {
        self.ring.push(block);
    }
}
