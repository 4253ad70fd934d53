//! The headers that some dialects have before their tokens.

use alloc::boxed::Box;

use byteorder::{BigEndian, ByteOrder, LittleEndian};

use crate::codec::BlockError;
use crate::raw::encode::traits::{Encode, InputLen};
use crate::raw::format::Kind;
use crate::raw::format::magic::{COMPLZSS_MAGIC, QBASIC_MAGIC, SZDD_MAGIC};
use crate::util::buffer::Buffer;
use crate::{Damage, Error, Filter};

const SZDD_METHOD: u8 = b'A';
const LZ10_TYPE: u8 = 0x10;
const LZ11_TYPE: u8 = 0x11;
/// Files for the Wii have this before the stream.
const LZ10_PREFIX: &[u8] = b"LZ77";
const COMPLZSS_HEADER_LEN: usize = 384;

/// The slot of Okumura's ring that is written first, and SZDD's.
pub(crate) const OKUMURA_START: usize = 4078;
pub(crate) const SZDD_START: usize = 4080;

/// The most bytes of a header that hold anything.
pub(crate) const MAX_FIELDS_LEN: usize = 20;

/// What a header says.
pub(crate) struct ContainerHeader {
    /// The dialect of the tokens.
    pub body: Kind,
    /// Bytes of the header after its fields.
    pub padding: usize,
    pub plain_len: Option<u64>,
    pub packed_len: Option<u64>,
    pub adler: Option<u32>,
}

impl ContainerHeader {
    fn new(body: Kind, plain_len: Option<u64>) -> Self {
        Self { body, padding: 0, plain_len, packed_len: None, adler: None }
    }

    /// The header of a stream of `kind` if `bytes` are all its fields; `None` if more are needed.
    pub fn read(kind: Kind, bytes: &[u8]) -> Result<Option<Self>, BlockError> {
        let bytes = match kind {
            Kind::Lz10 { .. } if LZ10_PREFIX.starts_with(bytes) => return Ok(None),
            Kind::Lz10 { .. } => bytes.strip_prefix(LZ10_PREFIX).unwrap_or(bytes),
            _ => bytes,
        };
        if let (Kind::Lz10 { .. }, [LZ11_TYPE, ..]) = (kind, bytes) {
            return Err(Error::WrongFormat { expected: "lz10", found: Some("LZ11") }.into());
        }
        let okumura =
            |start, len: u32| Self::new(Kind::Okumura { fill: b' ', start }, Some(len.into()));
        let starts_like = |magic: &[u8]| magic.iter().zip(bytes).all(|(magic, byte)| magic == byte);
        let is_foreign = match kind {
            Kind::Szdd => !starts_like(&SZDD_MAGIC) && !starts_like(&QBASIC_MAGIC),
            Kind::Complzss => !starts_like(&COMPLZSS_MAGIC),
            Kind::Lz10 { .. } => !starts_like(&[LZ10_TYPE]),
            _ => false,
        };
        if is_foreign {
            let refusal = Error::wrong_format(crate::raw::Format(kind).name(), bytes);
            return if Error::may_become_known_format(bytes) {
                Ok(None)
            } else {
                Err(refusal.into())
            };
        }
        Ok(Some(match (kind, bytes) {
            (Kind::Szdd, [_, _, b' ', ..]) if bytes.len() == 12 => {
                okumura(OKUMURA_START, LittleEndian::read_u32(&bytes[8..]))
            }
            (Kind::Szdd, _) if bytes.len() == 14 => match bytes[8] {
                SZDD_METHOD => okumura(SZDD_START, LittleEndian::read_u32(&bytes[10..])),
                method => return Err(Damage::field("the method of SZDD", method).into()),
            },
            (Kind::Complzss, _) if bytes.len() == MAX_FIELDS_LEN => Self {
                padding: COMPLZSS_HEADER_LEN - MAX_FIELDS_LEN,
                adler: Some(BigEndian::read_u32(&bytes[8..])),
                packed_len: Some(BigEndian::read_u32(&bytes[16..]).into()),
                ..okumura(OKUMURA_START, BigEndian::read_u32(&bytes[12..]))
            },
            // After a size of 0 some tools write a longer one. An empty stream just ends instead.
            (Kind::Lz10 { .. }, [_, 0, 0, 0]) => return Ok(None),
            (Kind::Lz10 { .. }, [_, size @ ..]) if size.len() == 3 => {
                Self::new(kind, Some(LittleEndian::read_uint(size, 3)))
            }
            (Kind::Lz10 { .. }, [_, _, _, _, size @ ..]) if size.len() == 4 => {
                Self::new(kind, Some(LittleEndian::read_uint(size, 4)))
            }
            (Kind::Jlzss { .. }, &[is_filtered, is_delta, window_bits, len_bits]) => {
                let filter = (is_filtered != 0).then_some(if is_delta != 0 {
                    Filter::Delta(1)
                } else {
                    Filter::MoveToFront
                });
                let format =
                    crate::raw::Format::jlzss(window_bits.into(), len_bits.into(), 2, filter);
                Self::new(format.map_err(Damage::from_refusal)?.0, None)
            }
            (Kind::Szdd | Kind::Complzss | Kind::Lz10 { .. } | Kind::Jlzss { .. }, _) => {
                return Ok(None);
            }
            _ => Self::new(kind, None),
        }))
    }

    /// Checks that a stream of `kind` may end after `bytes`, which are no whole header.
    pub fn may_end(kind: Kind, bytes: &[u8]) -> bool {
        let bytes = bytes.strip_prefix(LZ10_PREFIX).unwrap_or(bytes);
        matches!((kind, bytes), (Kind::Lz10 { .. }, [LZ10_TYPE, 0, 0, 0, rest @ ..]) if rest.iter().all(|&byte| byte == 0))
    }
}

/// Writes the header of `kind` before the tokens of `body`, holding those back if it has to.
pub(crate) struct Contained {
    kind: Kind,
    body: Box<dyn Encode>,
    held: Buffer,
    adler: simd_adler32::Adler32,
    has_header: bool,
    /// Only `lz10` needs this count, and its streams are short.
    written: usize,
}

impl Contained {
    pub fn new(kind: Kind, body: Box<dyn Encode>) -> Self {
        Self {
            kind,
            body,
            held: Buffer::default(),
            adler: simd_adler32::Adler32::new(),
            has_header: false,
            written: 0,
        }
    }

    fn write_header(&mut self, plain_len: u64, out: &mut Buffer) {
        let plain_len = plain_len as u32;
        match self.kind {
            Kind::Szdd => {
                out.extend(&SZDD_MAGIC);
                out.extend(&[SZDD_METHOD, 0]);
                out.extend(&plain_len.to_le_bytes());
            }
            Kind::Lz10 { .. } => out.extend(&(plain_len << 8 | u32::from(LZ10_TYPE)).to_le_bytes()),
            Kind::Jlzss { window_bits, len_bits, filter, .. } => {
                out.extend(&[
                    filter.is_some().into(),
                    (filter == Some(Filter::Delta(1))).into(),
                    window_bits as u8,
                    len_bits as u8,
                ]);
            }
            Kind::ArduinoOta { magic } => {
                crate::raw::ota::header::write_header(magic, &self.held, out)
            }
            Kind::Complzss => {
                let mut header = [0; COMPLZSS_HEADER_LEN];
                header[..8].copy_from_slice(&COMPLZSS_MAGIC);
                let version = 1;
                BigEndian::write_u32_into(
                    &[self.adler.finish(), plain_len, self.held.len() as u32, version],
                    &mut header[8..24],
                );
                out.extend(&header);
            }
            _ => {}
        }
        self.has_header = true;
    }
}

impl Encode for Contained {
    fn write(&mut self, input: &[u8], tally: InputLen, out: &mut Buffer) {
        let start = out.len();
        match (self.kind, tally.declared) {
            (Kind::Complzss, _) => self.adler.write(input),
            (Kind::ArduinoOta { .. }, _) => {}
            _ if self.has_header => {}
            (Kind::Jlzss { .. }, _) => self.write_header(0, out),
            (_, Some(declared)) => self.write_header(declared, out),
            (_, None) => {}
        }
        self.body.write(input, tally, if self.has_header { out } else { &mut self.held });
        self.written = self.written.wrapping_add(out.len() - start);
    }

    fn finish(&mut self, tally: InputLen, out: &mut Buffer) -> Result<(), Error> {
        let start = out.len();
        if self.has_header {
            self.body.finish(tally, out)?;
        } else {
            self.body.finish(tally, &mut self.held)?;
            self.write_header(tally.taken, out);
            out.try_extend(&self.held)?;
        }
        if let Kind::Lz10 { alignment, .. } = self.kind {
            let len = self.written + out.len() - start;
            (len..len.next_multiple_of(alignment)).for_each(|_| out.extend(&[0]));
        }
        Ok(())
    }

    fn reset(&mut self) {
        self.body.reset();
        self.held.clear();
        (self.adler, self.has_header, self.written) = (simd_adler32::Adler32::new(), false, 0);
    }
}
