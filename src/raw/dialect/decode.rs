//! Reading the window dialects. Nothing here allocates: the ring lives wherever the caller says.

use super::bit_packed::{self, Heatshrink, Jlzss, OkumuraBits};
use super::containers::{ContainerHeader, MAX_FIELDS_LEN};
use super::grouped::{self, Grouped, Lz10, Okumura};
use crate::filter::{Direction, delta, mtf};
use crate::raw::decode::traits::{Decode, Failure};
use crate::raw::format::{History, Kind};
use crate::transform::Cursor;
use crate::window::syntax::Lzs;
use crate::window::{Decoder, Ring, Stop};
use crate::{Damage, Error, Filter, Intent, Limits, Status};

impl Kind {
    /// The window of a format that is nothing but a window dialect and perhaps a header.
    pub(crate) fn window(self) -> Option<usize> {
        match self {
            Self::Lzs(_) => Some(2048),
            Self::Okumura { .. } | Self::Szdd | Self::Complzss | Self::Lz10 { .. } => {
                Some(grouped::WINDOW)
            }
            Self::Jlzss { window_bits: bits, .. }
            | Self::Heatshrink { window_bits: bits, .. }
            | Self::OkumuraBits { position_bits: bits, .. } => Some(1 << bits),
            Self::ArduinoOta { .. }
            | Self::LzsShannonFano
            | Self::Z78
            | Self::Z { .. }
            | Self::Phrases
            | Self::Lz4(_) => None,
        }
    }
}

enum TokenDecoder {
    Lzs(Decoder<Lzs>),
    Jlzss(Decoder<Jlzss>),
    Okumura(Decoder<Grouped<Okumura>>),
    OkumuraBits(Decoder<OkumuraBits>),
    Heatshrink(Decoder<Heatshrink>),
    Lz10(Decoder<Grouped<Lz10>>),
}

macro_rules! with_decoder {
    ($tokens:expr, |$decoder:ident| $body:expr) => {
        match $tokens {
            TokenDecoder::Lzs($decoder) => $body,
            TokenDecoder::Jlzss($decoder) => $body,
            TokenDecoder::Okumura($decoder) => $body,
            TokenDecoder::OkumuraBits($decoder) => $body,
            TokenDecoder::Heatshrink($decoder) => $body,
            TokenDecoder::Lz10($decoder) => $body,
        }
    };
}

/// Everything after the fields of the header.
struct Body {
    header: ContainerHeader,
    tokens: TokenDecoder,
    /// The move-to-front list; or in its first place, the byte before for delta.
    filter_memory: [u8; 256],
    adler: simd_adler32::Adler32,
    produced: u64,
    /// For LZS: whether the input may end here.
    is_between_records: bool,
    /// Zeros after a record. They are padding, unless something else follows them.
    held_zeros: u64,
    /// The bytes of the stream after the fields of its header, so far.
    taken: u64,
    is_complete: bool,
}

pub(crate) struct WindowDecoder<B> {
    pub kind: Kind,
    /// The length of the content, for a dialect that does not state it.
    pub plain_len: Option<u64>,
    ring: Ring<B>,
    fields: [u8; MAX_FIELDS_LEN],
    fields_len: usize,
    body: Option<Body>,
}

impl<B: AsRef<[u8]> + AsMut<[u8]>> WindowDecoder<B> {
    pub fn new(kind: Kind, storage: B, window: usize) -> Self {
        Self {
            kind,
            plain_len: None,
            ring: Ring::in_storage(storage, window),
            fields: [0; MAX_FIELDS_LEN],
            fields_len: 0,
            body: None,
        }
    }

    fn start(&mut self, header: ContainerHeader, limits: &Limits) -> Result<Body, Error> {
        limits.allow_output(header.plain_len.unwrap_or(0))?;
        let storage_len = |window| Ring::storage_len(window) as u64;
        let window = header.body.window().expect("a header names a window dialect");
        limits.memory(storage_len(self.ring.capacity())).allow_memory(storage_len(window))?;

        // A whole ring of fill goes before what the encoder counts as history, so that a stream
        // may read any slot.
        self.ring.clear();
        let mut tokens = match header.body {
            Kind::Jlzss { window_bits, len_bits, min_len, .. } => {
                TokenDecoder::Jlzss(Decoder::new(bit_packed::jlzss(window_bits, len_bits, min_len)))
            }
            Kind::Okumura { fill, start } => {
                self.ring.push_fill(fill, window + start);
                TokenDecoder::Okumura(Decoder::new(Grouped::reading(Okumura { max_len: 18 })))
            }
            Kind::OkumuraBits { position_bits, len_bits, threshold, fill } => {
                let syntax = bit_packed::okumura_bits(position_bits, len_bits, threshold);
                self.ring.push_fill(fill, window + syntax.max_distance);
                TokenDecoder::OkumuraBits(Decoder::new(syntax))
            }
            Kind::Heatshrink { window_bits, len_bits } => {
                self.ring.push_fill(0, window);
                TokenDecoder::Heatshrink(Decoder::new(bit_packed::heatshrink(
                    window_bits,
                    len_bits,
                )))
            }
            Kind::Lz10 { min_distance, .. } => {
                TokenDecoder::Lz10(Decoder::new(Grouped::reading(Lz10 { min_distance })))
            }
            _ => TokenDecoder::Lzs(Decoder::new(Lzs::default())),
        };
        with_decoder!(&mut tokens, |decoder| decoder.expect(header.plain_len.unwrap_or(u64::MAX)));
        Ok(Body {
            header,
            tokens,
            filter_memory: core::array::from_fn(|byte| byte as u8),
            adler: simd_adler32::Adler32::new(),
            produced: 0,
            is_between_records: false,
            held_zeros: 0,
            taken: 0,
            is_complete: false,
        })
    }
}

impl<B: AsRef<[u8]> + AsMut<[u8]> + Send + Sync> Decode for WindowDecoder<B> {
    fn step(
        &mut self,
        cursor: &mut Cursor<'_>,
        intent: Intent,
        limits: &Limits,
    ) -> Result<Status, Failure> {
        loop {
            if let Some(body) = &mut self.body {
                return body.step(&mut self.ring, cursor, intent);
            }
            let fields = &self.fields[..self.fields_len];
            if let Some(header) = ContainerHeader::read(self.kind, fields)? {
                self.body = Some(self.start(
                    ContainerHeader { plain_len: header.plain_len.or(self.plain_len), ..header },
                    limits,
                )?);
            } else if let [byte] = *cursor.take(1) {
                self.fields[self.fields_len] = byte;
                self.fields_len += 1;
            } else if intent != Intent::Finish {
                return Ok(Status::NeedInput);
            } else {
                return if ContainerHeader::may_end(self.kind, fields) {
                    Ok(Status::Finished)
                } else {
                    Err(Failure::Truncated)
                };
            }
        }
    }

    fn stream_len(&self) -> Option<u64> {
        let body = self.body.as_ref().filter(|body| body.is_complete)?;
        let marker_len = with_decoder!(&body.tokens, |decoder| decoder.unread_end_len());
        Some(self.fields_len as u64 + body.taken + body.header.packed_len.unwrap_or(marker_len))
    }

    fn reset(&mut self) {
        (self.fields_len, self.body) = (0, None);
    }
}

impl Body {
    fn step<B>(
        &mut self,
        ring: &mut Ring<B>,
        cursor: &mut Cursor<'_>,
        intent: Intent,
    ) -> Result<Status, Failure>
    where
        B: AsRef<[u8]> + AsMut<[u8]>,
    {
        let padding = cursor.take(self.header.padding).len();
        (self.header.padding, self.taken) =
            (self.header.padding - padding, self.taken + padding as u64);
        while !self.is_complete && self.header.padding == 0 {
            if self.is_between_records {
                let zeros = cursor.input().iter().take_while(|&&byte| byte == 0).count();
                self.held_zeros += cursor.take(zeros).len() as u64;
                if cursor.input().is_empty() {
                    break;
                }
                self.is_between_records = false;
            }
            let had_zeros = self.held_zeros > 0;
            match self.decode(ring, cursor)? {
                Stop::NeedOutput => return Ok(Status::NeedOutput),
                Stop::NeedInput if had_zeros => {}
                Stop::NeedInput => break,
                Stop::EndOfRecord => {
                    self.is_between_records = true;
                    if self.header.body == Kind::Lzs(History::Cleared) {
                        ring.clear();
                    }
                }
                Stop::Complete => {
                    let adler = self.adler.finish();
                    Damage::check("content", self.header.adler.unwrap_or(adler), adler)?;
                    self.is_complete = true;
                }
            }
        }
        if self.is_complete {
            cursor.take(usize::MAX);
            return Ok(Status::Finished);
        }
        if let (Some(0), Some(stated)) = (self.header.packed_len, self.header.plain_len)
            && self.header.padding == 0
        {
            return Err(Damage::Length { stated, actual: self.produced }.into());
        }
        if intent != Intent::Finish {
            return Ok(Status::NeedInput);
        }
        let may_end = match &self.tokens {
            TokenDecoder::Lzs(_) => self.is_between_records,
            TokenDecoder::Heatshrink(decoder) if decoder.has_only_zeros() => true,
            TokenDecoder::OkumuraBits(decoder) if decoder.has_only_zeros() => true,
            tokens => with_decoder!(tokens, |decoder| decoder.has_only_padding()),
        };
        if may_end && self.header.plain_len.is_none() {
            Ok(Status::Finished)
        } else {
            Err(Failure::Truncated)
        }
    }

    /// Runs the token decoder once, within the packed size, and post-processes what it made.
    fn decode<B>(&mut self, ring: &mut Ring<B>, cursor: &mut Cursor<'_>) -> Result<Stop, Damage>
    where
        B: AsRef<[u8]> + AsMut<[u8]>,
    {
        let (input, most) = match self.held_zeros {
            0 => (cursor.input(), self.header.packed_len.unwrap_or(u64::MAX)),
            zeros => (&[0; 64][..], zeros),
        };
        let input = &input[..most.min(input.len() as u64) as usize];
        let mut inner = Cursor::new(input, cursor.room());
        let stop = with_decoder!(&mut self.tokens, |decoder| decoder.decode(ring, &mut inner));
        let (consumed, produced) = (inner.consumed, inner.produced);

        let plain = &mut cursor.room()[..produced];
        match self.header.body {
            Kind::Jlzss { filter: Some(Filter::MoveToFront), .. } => {
                mtf::run(plain, &mut self.filter_memory, Direction::Inverse)
            }
            Kind::Jlzss { filter: Some(_), .. } => {
                delta::sum(plain, &self.filter_memory[..1]);
                self.filter_memory[0] = plain.last().copied().unwrap_or(self.filter_memory[0]);
            }
            _ if self.header.adler.is_some() => self.adler.write(plain),
            _ => {}
        }
        if let Some(left) = &mut self.header.packed_len {
            *left -= consumed as u64;
        }
        (self.taken, self.produced) =
            (self.taken + consumed as u64, self.produced + produced as u64);
        match &mut self.held_zeros {
            0 => cursor.consumed += consumed,
            zeros => *zeros -= consumed as u64,
        }
        cursor.produced += produced;
        stop
    }
}
