//! The transform that writes any foreign format.

pub(super) mod traits;

use alloc::boxed::Box;
use core::fmt;
use core::task::{Context, Poll};

use super::dialect::bit_packed;
use super::dialect::containers::{Contained, OKUMURA_START, SZDD_START};
use super::dialect::encode::TokenEncoder;
use super::dialect::grouped::{Grouped, Lz10, Okumura};
use super::format::{Format, Kind};
use super::{lz4, lzs_sf, phrases, z, z78};
use crate::options::Level;
use crate::pipeline::job::Wait;
use crate::transform::Cursor;
use crate::util::buffer::Queue;
use crate::window::syntax::Lzs;
use crate::{Error, Intent, Progress, Status, Transform};
use traits::{Encode, InputLen};

/// Input handed on at a time, which bounds the output waiting.
const TAKEN_LEN: usize = 32 << 10;
/// The most input for which a format's output is held back in memory.
const BUFFER_LIMIT: u64 = 1 << 30;

fn contained(kind: Kind, body: impl Encode + 'static) -> Box<dyn Encode> {
    Box::new(Contained::new(kind, Box::new(body)))
}

fn encoder(kind: Kind, level: Level) -> Box<dyn Encode> {
    // Slots from the original's first on are left alone: decoders differ in what those hold.
    let okumura = |max_len, fill, start| {
        TokenEncoder::new(Grouped::writing(Okumura { max_len }), level).filled(fill, start)
    };
    match kind {
        Kind::Lzs(history) => {
            Box::new(TokenEncoder::new(<Lzs>::default(), level).in_records(history))
        }
        Kind::LzsShannonFano => Box::new(lzs_sf::Encoder::new(level)),
        Kind::Jlzss { window_bits, len_bits, min_len, filter } => {
            let syntax = bit_packed::jlzss(window_bits, len_bits, min_len);
            contained(kind, TokenEncoder::new(syntax, level).filtered(filter))
        }
        Kind::Okumura { fill, start } => Box::new(okumura(18, fill, start)),
        // 7-Zip refuses lengths 17 and 18.
        Kind::Szdd => contained(kind, okumura(16, b' ', SZDD_START)),
        Kind::Complzss => contained(kind, okumura(18, b' ', OKUMURA_START)),
        Kind::OkumuraBits { position_bits, len_bits, threshold, fill } => {
            let syntax = bit_packed::okumura_bits(position_bits, len_bits, threshold);
            Box::new(TokenEncoder::new(syntax, level).filled(fill, syntax.max_distance))
        }
        Kind::Heatshrink { window_bits, len_bits } => Box::new(
            TokenEncoder::new(bit_packed::heatshrink(window_bits, len_bits), level)
                .filled(0, 1 << window_bits),
        ),
        Kind::ArduinoOta { .. } => {
            Box::new(Contained::new(kind, encoder(super::ota::header::PAYLOAD, level)))
        }
        Kind::Lz10 { min_distance, .. } => {
            contained(kind, TokenEncoder::new(Grouped::writing(Lz10 { min_distance }), level))
        }
        Kind::Lz4(_) => unreachable!("LZ4 has a state machine of its own"),
        Kind::Z78 => Box::new(z78::Encoder::default()),
        Kind::Z { max_bits } => Box::new(z::Encoder::new(max_bits)),
        Kind::Phrases => Box::new(phrases::Encoder::default()),
    }
}

/// The [`Transform`] that compresses into a foreign format.
///
/// ```
/// use std::io::Write;
/// use lzkit::Writer;
/// use lzkit::raw::{self, Encoder, Format};
///
/// let format = Format::lz10(2)?;
/// let mut writer = Writer::with_transform(Vec::new(), Encoder::new(format).level(9)?.content_size(9)?);
/// writer.write_all(b"tile tile")?;
/// assert_eq!(raw::decompress(&writer.finish()?, format)?, b"tile tile");
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct Encoder {
    format: Format,
    level: Level,
    /// Made when the first call comes, once the settings are final.
    encoder: Option<Box<dyn Encode>>,
    /// In its place for LZ4, whose blocks can go to other threads.
    lz4: Option<Box<lz4::encode::Encoder>>,
    threads: usize,
    output: Queue,
    tally: InputLen,
    has_ended: bool,
    failure: Option<Error>,
}

impl Encoder {
    /// An encoder at the format's [default level](Format::default_level).
    pub fn new(format: Format) -> Self {
        let (output, tally) = Default::default();
        Self {
            format,
            level: Level::new(format.default_level()).unwrap_or(Level::DEFAULT),
            encoder: None,
            lz4: None,
            threads: 1,
            output,
            tally,
            has_ended: false,
            failure: None,
        }
    }

    /// Sets the level, from 1 (fastest) to 9 (the shortest stream that the format allows), and
    /// starts anew. `z`, `z78` and `phrases` have one parse at every level.
    pub fn level(self, level: u32) -> Result<Self, Error> {
        Ok(Self { level: Level::new(level)?, ..self.anew() })
    }

    /// Encodes the independent blocks of `lz4` on up to `count` threads, and starts anew; 0 means one for
    /// each core. The output does not depend on it.
    #[cfg(feature = "threads")]
    #[must_use]
    pub fn threads(self, count: usize) -> Self {
        Self { threads: crate::options::thread_count(count), ..self.anew() }
    }

    /// An upper bound on its memory for input of `len` bytes, or with `None` of any length.
    pub fn memory(&self, len: Option<u64>) -> u64 {
        let held_per_byte = match self.format.0 {
            Kind::Phrases => 48,
            Kind::Z78 => 12,
            Kind::Lz4(lz4::Container::Bare) => 3,
            Kind::LzsShannonFano | Kind::Complzss | Kind::ArduinoOta { .. } => 3,
            Kind::Szdd | Kind::Lz10 { .. } if len.is_none() => 3,
            _ => 0,
        };
        let (block, threads) = match self.format.0 {
            Kind::Lz4(_) if self.level >= Level::THOROUGH => (160 << 20, self.threads),
            Kind::Lz4(_) => (24 << 20, self.threads),
            _ => (0, 1),
        };
        // Beside the blocks at work, one fills and one drains.
        let jobs = if threads > 1 { threads as u64 + 2 } else { 1 };
        ((4 << 20) + block) * jobs + len.unwrap_or(BUFFER_LIMIT).saturating_mul(held_per_byte)
    }

    fn anew(self) -> Self {
        let tally = InputLen { taken: 0, ..self.tally };
        Self { level: self.level, threads: self.threads, tally, ..Self::new(self.format) }
    }

    /// Declares the length of the input, so that `szdd` and `lz10` need not buffer and `lz4` states it,
    /// and starts anew. Writing more or less is then an error.
    pub fn content_size(self, bytes: u64) -> Result<Self, Error> {
        let tally = InputLen { declared: Some(bytes), taken: 0 };
        let encoder = Self { tally, ..self.anew() };
        encoder.allow(bytes).map(|()| encoder)
    }

    fn allow(&self, len: u64) -> Result<(), Error> {
        let limit = match (self.format.0, self.tally.declared) {
            (Kind::Lz10 { .. }, _) => (1 << 24) - 1,
            (Kind::Szdd, Some(_)) => u32::MAX.into(),
            (Kind::Szdd | Kind::Complzss | Kind::ArduinoOta { .. } | Kind::LzsShannonFano, _) => {
                BUFFER_LIMIT
            }
            (Kind::Phrases, _) => crate::parse::MAX_LEN as u64,
            _ => u64::MAX,
        };
        if len <= limit { Ok(()) } else { Err(Error::InputTooLarge { limit }) }
    }

    fn call(
        &mut self,
        mut cursor: Cursor<'_>,
        intent: Intent,
        wait: Wait<'_>,
    ) -> Poll<Result<Progress, Error>> {
        let outcome = match (&self.failure, self.format.0) {
            (Some(error), _) => return Poll::Ready(Err(error.clone())),
            (None, Kind::Lz4(container)) => {
                let make = || {
                    Box::new(lz4::encode::Encoder::new(
                        container,
                        self.level,
                        self.threads,
                        self.tally.declared,
                    ))
                };
                self.lz4.get_or_insert_with(make).step(&mut cursor, intent, wait)
            }
            (None, _) => Poll::Ready(self.step(&mut cursor, intent)),
        };
        cursor.settle_poll(outcome, &mut self.failure)
    }

    fn step(&mut self, cursor: &mut Cursor<'_>, intent: Intent) -> Result<Status, Error> {
        if self.has_ended && !cursor.input().is_empty() {
            return Err(Error::InputAfterEnd);
        }
        loop {
            self.output.send(cursor);
            if !self.output.is_empty() {
                return Ok(Status::NeedOutput);
            }
            if self.has_ended {
                return Ok(Status::Finished);
            }
            let piece = cursor.take(TAKEN_LEN);
            self.tally.taken += piece.len() as u64;
            self.allow(self.tally.taken)?;
            let is_last = piece.is_empty() && intent == Intent::Finish;
            self.tally.check(if is_last { Intent::Finish } else { Intent::Continue })?;

            let encoder = self.encoder.get_or_insert_with(|| encoder(self.format.0, self.level));
            if is_last {
                encoder.finish(self.tally, &mut self.output.buffer)?;
                self.has_ended = true;
            } else if !piece.is_empty() {
                encoder.write(piece, self.tally, &mut self.output.buffer);
            } else {
                if intent == Intent::Flush {
                    encoder.flush(&mut self.output.buffer);
                }
                if self.output.is_empty() {
                    return Ok(Status::NeedInput);
                }
            }
        }
    }
}

impl Transform for Encoder {
    fn transform(
        &mut self,
        input: &[u8],
        output: &mut [u8],
        intent: Intent,
    ) -> Result<Progress, Error> {
        match self.call(Cursor::new(input, output), intent, Wait::Block) {
            Poll::Ready(outcome) => outcome,
            Poll::Pending => unreachable!("a blocking wait ends with the job done"),
        }
    }

    fn poll_transform(
        &mut self,
        context: &mut Context<'_>,
        input: &[u8],
        output: &mut [u8],
        intent: Intent,
    ) -> Poll<Result<Progress, Error>> {
        self.call(Cursor::new(input, output), intent, Wait::Wake(context.waker()))
    }

    fn reset(&mut self) {
        if let Some(encoder) = &mut self.encoder {
            encoder.reset();
        }
        self.lz4.iter_mut().for_each(|lz4| lz4.reset());
        self.output.clear();
        (self.tally.taken, self.has_ended, self.failure) = (0, false, None);
    }
}

impl fmt::Debug for Encoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Encoder")
            .field("format", &self.format)
            .field("level", &self.level)
            .finish_non_exhaustive()
    }
}
