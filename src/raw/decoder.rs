//! The transform that reads any foreign format.

use alloc::boxed::Box;
use alloc::{vec, vec::Vec};
use core::fmt;

use super::format::{Format, Kind};
use super::window_decoder::WindowDecoder;
use super::{lzs_sf, ota, phrases, z, z78};
use crate::block::Fault;
use crate::buffer::{Buffer, Queue};
use crate::transform::Cursor;
use crate::window::Ring;
use crate::{Error, Intent, Limits, Progress, Status, Transform};

/// One format's decoder.
pub(super) trait Unpack: Send + Sync {
    /// A failure is reported at the input that was consumed up to it.
    fn step(
        &mut self,
        cursor: &mut Cursor<'_>,
        intent: Intent,
        limits: &Limits,
    ) -> Result<Status, Failure>;

    /// The length of a stream that has come to its stated end.
    fn stream_len(&self) -> Option<u64> {
        None
    }

    fn reset(&mut self);
}

/// Why a foreign stream did not decode.
pub(super) enum Failure {
    Truncated,
    Fault(Fault),
}

impl<F: Into<Fault>> From<F> for Failure {
    fn from(fault: F) -> Self {
        Self::Fault(fault.into())
    }
}

/// How far a stream has come, and whether it has failed.
#[derive(Default)]
pub(super) struct Ledger {
    consumed: u64,
    produced: u64,
    failure: Option<Error>,
}

impl Ledger {
    /// One call to a decoder: applies the output limit, and gives a failure its offset.
    pub fn call(
        &mut self,
        decoder: &mut (impl Unpack + ?Sized),
        mut cursor: Cursor<'_>,
        intent: Intent,
        limits: &Limits,
    ) -> Result<Progress, Error> {
        if let Some(error) = &self.failure {
            return Err(error.clone());
        }
        let step = decoder.step(&mut cursor, intent, limits);
        self.consumed += cursor.consumed as u64;
        let mut outcome = step.map_err(|failure| match failure {
            Failure::Truncated => Error::ended_at(self.consumed),
            Failure::Fault(fault) => fault.at(self.consumed.saturating_sub(1)),
        });
        if let Err(refusal) = limits.allow_output(self.produced + cursor.produced as u64) {
            (outcome, cursor.produced) = (Err(refusal), (limits.output - self.produced) as usize);
        }
        self.produced += cursor.produced as u64;
        cursor.settle(outcome, &mut self.failure)
    }
}

/// A decoder that makes its output in pieces of its own choosing.
pub(super) trait Expand: Send + Sync {
    /// Takes from the front of `input`, which is not empty, and appends to `out`. It stops soon
    /// after `out` has [`PIECE_LEN`] bytes.
    fn expand(
        &mut self,
        input: &mut &[u8],
        out: &mut Buffer,
        limits: &Limits,
    ) -> Result<(), Failure>;

    /// The input has ended.
    fn finish(&mut self, out: &mut Buffer, limits: &Limits) -> Result<(), Failure>;

    fn reset(&mut self);
}

pub(super) const PIECE_LEN: usize = 32 << 10;

struct Queued<E> {
    expander: E,
    output: Queue,
    /// What comes once the output is out: the end of the stream, or a failure.
    ending: Option<Result<(), Failure>>,
}

impl<E: Expand + 'static> Queued<E> {
    fn boxed(expander: E) -> Box<dyn Unpack> {
        Box::new(Self { expander, output: Queue::default(), ending: None })
    }
}

impl<E: Expand> Unpack for Queued<E> {
    fn step(
        &mut self,
        cursor: &mut Cursor<'_>,
        intent: Intent,
        limits: &Limits,
    ) -> Result<Status, Failure> {
        loop {
            self.output.send(cursor);
            if !self.output.is_empty() {
                return Ok(Status::NeedOutput);
            }
            if let Some(ending) = &mut self.ending {
                return core::mem::replace(ending, Ok(())).map(|()| Status::Finished);
            }
            let mut input = cursor.input();
            if !input.is_empty() {
                self.ending = self
                    .expander
                    .expand(&mut input, &mut self.output.buffer, limits)
                    .err()
                    .map(Err);
                cursor.take(cursor.input().len() - input.len());
            } else if intent == Intent::Finish {
                self.ending = Some(self.expander.finish(&mut self.output.buffer, limits));
            } else {
                return Ok(Status::NeedInput);
            }
        }
    }

    fn reset(&mut self) {
        self.expander.reset();
        self.output.clear();
        self.ending = None;
    }
}

/// The [`Transform`] that decompresses a foreign format.
///
/// A format that states its size finishes there, and swallows whatever input it is given after.
/// [`stream_len`](Self::stream_len) tells where that was.
pub struct Decoder {
    content_size: Option<u64>,
    format: Format,
    limits: Limits,
    /// Made when the first call comes, if the limits allow it.
    unpacker: Option<Box<dyn Unpack>>,
    ledger: Ledger,
}

impl Decoder {
    /// A decoder with the default [`Limits`].
    pub fn new(format: Format) -> Self {
        Self::with_limits(format, Limits::default())
    }

    /// A decoder with these limits.
    pub fn with_limits(format: Format, limits: Limits) -> Self {
        Self { content_size: None, format, limits, unpacker: None, ledger: Ledger::default() }
    }

    /// Makes the decoder finish after so many `bytes` of content, and starts anew. This is for a stream
    /// that is followed by other data, such as erased flash. Fewer bytes are then an error.
    ///
    /// # Errors
    ///
    /// [`Error::InvalidSetting`] unless the format is `lzs`, `jlzss`, `okumura`, `okumura-bits` or
    /// `heatshrink`.
    pub fn content_size(self, bytes: u64) -> Result<Self, Error> {
        match self.format.0 {
            Kind::Lzs(_)
            | Kind::Jlzss { .. }
            | Kind::Okumura { .. }
            | Kind::OkumuraBits { .. }
            | Kind::Heatshrink { .. } => Ok(Self {
                content_size: Some(bytes),
                ..Self::with_limits(self.format, self.limits)
            }),
            _ => {
                let allowed =
                    "only lzs, jlzss, okumura, okumura-bits and heatshrink can be given one";
                Err(Error::InvalidSetting { name: "content size", allowed })
            }
        }
    }

    /// How many bytes of the input belong to the stream, once that has finished at a stated size.
    /// Whatever lies beyond is padding or other data.
    pub fn stream_len(&self) -> Option<u64> {
        self.unpacker.as_ref()?.stream_len()
    }

    fn make_unpacker(&self) -> Result<Box<dyn Unpack>, Error> {
        Ok(match self.format.0 {
            Kind::LzsShannonFano => {
                self.limits.allow_memory(lzs_sf::DECODER_MEMORY)?;
                Box::new(lzs_sf::Decoder::new())
            }
            Kind::Z78 => Queued::boxed(z78::Decoder::new()),
            Kind::Z { .. } => Queued::boxed(z::Decoder::default()),
            Kind::Phrases => Queued::boxed(phrases::Decoder::default()),
            Kind::ArduinoOta { .. } => {
                Box::new(ota::Decoder::new(self.window_decoder(ota::PAYLOAD)?))
            }
            kind => Box::new(self.window_decoder(kind)?),
        })
    }

    fn window_decoder(&self, kind: Kind) -> Result<WindowDecoder<Vec<u8>>, Error> {
        let window = match kind {
            // The header may ask for any window.
            Kind::Jlzss { .. } => 1 << 15,
            kind => kind.window().expect("the other formats have a window"),
        };
        self.limits.allow_memory(Ring::storage_len(window) as u64)?;
        let mut decoder = WindowDecoder::new(kind, vec![0; Ring::storage_len(window)], window);
        decoder.plain_len = self.content_size;
        Ok(decoder)
    }
}

impl Transform for Decoder {
    fn transform(
        &mut self,
        input: &[u8],
        output: &mut [u8],
        intent: Intent,
    ) -> Result<Progress, Error> {
        let unpacker = match &mut self.unpacker {
            Some(unpacker) => unpacker,
            None => {
                let unpacker = self.make_unpacker()?;
                self.unpacker.insert(unpacker)
            }
        };
        self.ledger.call(&mut **unpacker, Cursor::new(input, output), intent, &self.limits)
    }

    fn reset(&mut self) {
        if let Some(unpacker) = &mut self.unpacker {
            unpacker.reset();
        }
        self.ledger = Ledger::default();
    }
}

impl fmt::Debug for Decoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoder")
            .field("format", &self.format)
            .field("limits", &self.limits)
            .finish_non_exhaustive()
    }
}
