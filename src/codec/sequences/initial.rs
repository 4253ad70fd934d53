//! The codes and repeated distances with which a segment starts: the defaults, or those at the front
//! of a trained dictionary.

use alloc::vec::Vec;

use super::defaults::{DEFAULT_CODES, DEFAULT_DECODE_TABLES, DEFAULT_ENCODE_TABLES};
use super::encode::split::Counts;
use super::symbols::Recent;
use super::{LITERALS, STREAMS, Sequence};
use crate::Dictionary;
use crate::entropy::{DecodeTable, Description, EncodeTable, Lengths, MAX_CODE_LEN};
use crate::options::{Shared, Version};
use crate::util::bits::{LsbReader, LsbWriter};
use crate::util::cancel::Cancel;
use crate::util::crc;
use crate::util::histogram::Histogram;

const PREAMBLE_MAGIC: &[u8; 4] = b"\x89LZD";
const REPEAT_BITS: u32 = 30;

struct Trained {
    lengths: [Lengths; STREAMS],
    encode: [EncodeTable; STREAMS],
    decode: [DecodeTable; STREAMS],
    recent: Recent,
}

impl Trained {
    /// `None` for any dictionary that does not start with a valid preamble.
    fn read(dictionary: &[u8]) -> Option<Self> {
        let mut bits = LsbReader::new(dictionary.strip_prefix(PREAMBLE_MAGIC)?);
        let (mut lengths, mut decode) = (DEFAULT_CODES.clone(), [DecodeTable::EMPTY; STREAMS]);
        for (lengths, table) in lengths.iter_mut().zip(&mut decode) {
            Description::read(&mut bits, lengths).ok()?;
            table.load(lengths).ok()?;
        }
        let repeats = [(); 3].map(|()| bits.take(REPEAT_BITS) as u32 + 1);
        let (preamble, rest) = dictionary.split_at(PREAMBLE_MAGIC.len() + bits.end()?);
        (*rest.first_chunk()? == crc::hash(preamble).to_le_bytes()).then(|| Self {
            encode: lengths.each_ref().map(EncodeTable::new),
            lengths,
            decode,
            recent: Recent { repeats, ..Recent::INITIAL },
        })
    }
}

/// The default value stands for the format's defaults.
#[derive(Clone, Default)]
pub(crate) struct InitialState(Option<Shared<Trained>>);

impl InitialState {
    /// Version 1 takes every dictionary as plain bytes.
    pub fn of(dictionary: Option<&Dictionary>, version: Version) -> Self {
        let trained = dictionary.filter(|dictionary| {
            version > Version::One && dictionary.as_bytes().starts_with(PREAMBLE_MAGIC)
        });
        trained.map_or_else(Self::default, |dictionary| {
            let read = || Ok(Self(Trained::read(dictionary.as_bytes()).map(Shared::new)));
            let start = dictionary.codes().get_or_make(&Cancel::new(), read);
            Self::clone(&start.expect("reading neither fails nor is cancelled"))
        })
    }

    pub fn is_trained(&self) -> bool {
        self.0.is_some()
    }

    pub(super) fn lengths(&self) -> &[Lengths; STREAMS] {
        self.0.as_ref().map_or(&DEFAULT_CODES, |trained| &trained.lengths)
    }

    pub(super) fn encode_tables(&self) -> &[EncodeTable; STREAMS] {
        self.0.as_ref().map_or(&DEFAULT_ENCODE_TABLES, |trained| &trained.encode)
    }

    pub(super) fn decode_tables(&self) -> &[DecodeTable; STREAMS] {
        self.0.as_ref().map_or(&DEFAULT_DECODE_TABLES, |trained| &trained.decode)
    }

    pub(super) fn recent(&self) -> Recent {
        self.0.as_ref().map_or(Recent::INITIAL, |trained| trained.recent)
    }
}

/// The symbols of many messages, each coded from the start.
pub(crate) struct EntropyTrainer {
    counts: Counts,
    repeats: [u32; 3],
    extra_bits: u64,
}

impl EntropyTrainer {
    /// Each of the `repeats` is from 1 to the length of a dictionary.
    pub fn new(repeats: [u32; 3]) -> Self {
        Self { counts: Counts::EMPTY, repeats, extra_bits: 0 }
    }

    pub fn add(&mut self, mut message: &[u8], sequences: &[Sequence]) {
        let mut recent = Recent { repeats: self.repeats, ..Recent::INITIAL };
        for &sequence in sequences {
            self.counts.0[LITERALS].count(&message[..sequence.run as usize]);
            self.extra_bits += u64::from(recent.code(sequence.distance).width);
            self.counts.add_match(sequence, &mut recent);
            message = &message[(sequence.run + sequence.len) as usize..];
        }
        self.counts.0[LITERALS].count(message);
    }

    /// About what the messages take under codes made for them.
    pub fn bits(&self) -> u64 {
        self.extra_bits + self.counts.0.iter().map(Histogram::entropy).sum::<u64>()
    }

    /// The bytes that give those codes to a dictionary which starts with them.
    pub fn preamble(&self) -> Vec<u8> {
        let mut bytes = [0; STREAMS * Description::MAX_LEN + 32];
        let mut bits = LsbWriter::new(&mut bytes);
        for (seen, default) in self.counts.0.iter().zip(&DEFAULT_CODES) {
            // Every valid symbol keeps a code, and where samples are few the defaults show through.
            let model = Histogram(core::array::from_fn(|symbol| match default.0[symbol] {
                0 => 0,
                len => 16 * seen.0[symbol] + 1 + (256 >> len),
            }));
            Description::new(&Lengths::huffman(&model.0, MAX_CODE_LEN), default).write(&mut bits);
        }
        self.repeats.iter().for_each(|&distance| bits.put(u64::from(distance) - 1, REPEAT_BITS));
        let len = bits.finish();
        let mut preamble = [PREAMBLE_MAGIC, &bytes[..len]].concat();
        preamble.extend(crc::hash(&preamble).to_le_bytes());
        preamble
    }
}
