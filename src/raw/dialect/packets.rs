//! LZS one packet at a time, for VPNs and other carriers that frame the records themselves.

use core::fmt;

use crate::Error;
use crate::options::Level;
use crate::raw::History;
use crate::transform::Cursor;
use crate::util::buffer::Buffer;
use crate::window::syntax::Lzs;
use crate::window::{Decoder, Encoder, Ring, Stop, Syntax};

/// Compresses each packet into one LZS record. Once it has seen its longest packet and filled its
/// window, it allocates nothing.
///
/// ```
/// use lzkit::raw::{History, PacketDecoder, PacketEncoder};
///
/// let mut encoder = PacketEncoder::new(History::Kept, 3)?;
/// let mut decoder = PacketDecoder::new(History::Kept);
/// let mut plain = [0; 1500];
/// for packet in [&b"GET /index.html"[..], b"GET /index.css"] {
///     let len = decoder.decode(encoder.encode(packet), &mut plain)?;
///     assert_eq!(&plain[..len], packet);
/// }
/// # Ok::<(), lzkit::Error>(())
/// ```
pub struct PacketEncoder {
    engine: Encoder<Lzs>,
    history: History,
    record: Buffer,
}

impl PacketEncoder {
    /// An encoder at a `level` from 1 to 9.
    pub fn new(history: History, level: u32) -> Result<Self, Error> {
        Ok(Self {
            engine: Encoder::new(Lzs::default(), Level::new(level)?),
            history,
            record: Buffer::default(),
        })
    }

    /// The record for `packet`. It can be an eighth and two bytes longer than the packet.
    pub fn encode(&mut self, packet: &[u8]) -> &[u8] {
        if self.history == History::Cleared {
            self.clear_history();
        }
        self.record.clear();
        self.engine.write(packet, &mut self.record);
        self.engine.end_record(&mut self.record);
        &self.record
    }

    /// Makes the next record stand alone.
    pub fn clear_history(&mut self) {
        self.engine.reset();
    }
}

/// Decompresses one LZS record at a time. It allocates only when it is made.
///
/// ```
/// use lzkit::raw::{History, PacketDecoder};
///
/// // The literal `a`, and the end marker.
/// let (record, mut packet) = ([0x30, 0xE0, 0x00], [0; 1500]);
/// let len = PacketDecoder::new(History::Cleared).decode(&record, &mut packet)?;
/// assert_eq!(&packet[..len], b"a");
/// # Ok::<(), lzkit::Error>(())
/// ```
pub struct PacketDecoder {
    ring: Ring,
    history: History,
}

impl PacketDecoder {
    /// A decoder with an empty history.
    pub fn new(history: History) -> Self {
        Self { ring: Ring::new(<Lzs>::default().window()), history }
    }

    /// Decodes `record` into the front of `out` and returns the length. Whatever follows the end
    /// marker is padding.
    ///
    /// # Errors
    ///
    /// [`Error::OutputLimit`] if `out` is too short; truncation and damage. After an error the
    /// history is empty.
    pub fn decode(&mut self, record: &[u8], out: &mut [u8]) -> Result<usize, Error> {
        let limit = out.len() as u64;
        let (mut decoder, mut cursor) = (Decoder::new(<Lzs>::default()), Cursor::new(record, out));
        let outcome = match decoder.decode(&mut self.ring, &mut cursor) {
            Ok(Stop::EndOfRecord) => Ok(cursor.produced),
            Ok(Stop::NeedInput) => Err(Error::ended_at(record.len() as u64)),
            Ok(_) => Err(Error::OutputLimit {
                needed: (cursor.produced + decoder.undelivered()) as u64,
                limit,
            }),
            Err(damage) => Err(damage.at(cursor.consumed as u64 - 1)),
        };
        if self.history == History::Cleared || outcome.is_err() {
            self.clear_history();
        }
        outcome
    }

    /// Adds to a kept history a packet that was sent as it is because its record was longer. The
    /// encoder has it in its history already.
    pub fn remember(&mut self, packet: &[u8]) {
        if self.history == History::Kept {
            self.ring.push(packet);
        }
    }

    /// Forgets the history, as the sender did.
    pub fn clear_history(&mut self) {
        self.ring.clear();
    }
}

impl fmt::Debug for PacketEncoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PacketEncoder").field("history", &self.history).finish_non_exhaustive()
    }
}

impl fmt::Debug for PacketDecoder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("PacketDecoder").field("history", &self.history).finish_non_exhaustive()
    }
}
