//! The kinds of column. Each has a file with its bytes, its estimate, its writer and its reader, and an
//! entry in the list at the end of this one.

mod copies;
mod dictionary;
mod ids;
mod integers;
pub(super) mod templates;
mod text;

use super::decode::{self, Decoder, Values};
use super::encode::{self, Converted, Cost, Encoder, Fit, Sample};
use crate::options::Version;
use crate::util::buffer::Buffer;
use crate::{Damage, Error};
use copies::Copies;
use dictionary::Dictionary;
use integers::Integers;
use templates::Templates;
use text::Text;

/// The number in place of a kind's, if a column keeps the encoding that it had.
pub(super) const SAME: u64 = 0;

/// An encoding of one kind, as the layout part has it.
pub(super) trait Kind: Copy + PartialEq + Into<Encoding> {
    /// The encoding as the encoder keeps it from block to block. That names other columns by their
    /// ids, since how far back they lie changes.
    type Plan: Copy;
    /// The numbers that stand for this kind in the layout.
    const NUMBERS: &[u64];
    const MAY_HAVE_EXCEPTIONS: bool = false;

    fn number(&self) -> u64 {
        Self::NUMBERS[0]
    }

    /// The first version of the format that has this encoding.
    fn since(&self) -> Version {
        Version::Three
    }

    /// Writes what follows the number.
    fn write(&self, layout: &mut Buffer);

    fn read(number: u64, layout: &mut &[u8]) -> Result<Self, Damage>;

    /// A plan for the column of the `sample`, if it is likely to beat the `best` of the kinds before.
    fn estimate(
        sample: &mut Sample<'_>,
        best: &Estimate<Plan>,
    ) -> Result<Option<Estimate<Self::Plan>>, Error>;

    /// Goes on turning the values so far into ids or integers, while the block is still being split. A kind
    /// that does so finds what it has `converted` in the encoder when the column's turn comes.
    fn convert(
        _plan: &Self::Plan,
        _encoder: &mut Encoder,
        _visit: encode::Visit<'_>,
        _converted: &mut Converted,
    ) -> Result<(), encode::Failure> {
        Ok(())
    }

    /// Writes a column's values in one block, starting with [`Encoder::write_encoding`]. If the plan
    /// misses too many of them, it writes nothing.
    fn encode(
        plan: &Self::Plan,
        encoder: &mut Encoder,
        visit: encode::Visit<'_>,
    ) -> Result<Fit, encode::Failure>;

    /// Reads what follows the encoding.
    fn decode(
        &self,
        decoder: &mut Decoder,
        visit: decode::Visit,
        body: &mut decode::Body<'_>,
    ) -> Result<Values, decode::Failure>;
}

pub(super) struct Estimate<P> {
    pub plan: P,
    /// For each value.
    pub cost: Cost,
}

macro_rules! kinds {
    ($($kind:ident),+) => {
        /// How a column is stored.
        #[derive(Clone, Copy, PartialEq)]
        pub(super) enum Encoding {
            $($kind($kind)),+
        }

        #[derive(Clone, Copy)]
        pub(super) enum Plan {
            $($kind(<$kind as Kind>::Plan)),+
        }

        $(impl From<$kind> for Encoding {
            fn from(encoding: $kind) -> Self {
                Self::$kind(encoding)
            }
        })+

        impl Encoding {
            #[inline(always)]
            pub fn read(number: u64, layout: &mut &[u8]) -> Result<Self, decode::Failure> {
                $(if $kind::NUMBERS.contains(&number) {
                    return Ok(Self::$kind($kind::read(number, layout)?));
                })+
                Err(decode::Failure::Unsupported("kind of column", number))
            }

            pub fn since(&self) -> Version {
                match self {
                    $(Self::$kind(encoding) => encoding.since()),+
                }
            }

            pub fn number(&self) -> u64 {
                match self {
                    $(Self::$kind(encoding) => encoding.number()),+
                }
            }

            pub fn may_have_exceptions(&self) -> bool {
                match self {
                    $(Self::$kind(_) => $kind::MAY_HAVE_EXCEPTIONS),+
                }
            }

            /// Reads the values of a column by the encoding that it has.
            pub fn decode(decoder: &mut Decoder, visit: decode::Visit, body: &mut decode::Body<'_>) -> Result<Values, decode::Failure> {
                match decoder.columns[visit.column].encoding {
                    $(Some(Self::$kind(encoding)) => encoding.decode(decoder, visit, body),)+
                    None => Err(Damage::field("the kind of a new column", SAME).into()),
                }
            }
        }

        impl Plan {
            /// The plan with the best estimate.
            pub fn choose(sample: &mut Sample<'_>) -> Result<Self, Error> {
                let mut best = Estimate { plan: Self::FALLBACK, cost: Cost::MAX };
                $(if let Some(Estimate { plan, cost }) = $kind::estimate(sample, &best)? {
                    best = Estimate { plan: Self::$kind(plan), cost };
                })+
                Ok(best.plan)
            }

            pub fn convert(&self, encoder: &mut Encoder, visit: encode::Visit<'_>, converted: &mut Converted) -> Result<(), encode::Failure> {
                match self {
                    $(Self::$kind(plan) => $kind::convert(plan, encoder, visit, converted)),+
                }
            }

            pub fn encode(&self, encoder: &mut Encoder, visit: encode::Visit<'_>) -> Result<Fit, encode::Failure> {
                match self {
                    $(Self::$kind(plan) => $kind::encode(plan, encoder, visit)),+
                }
            }
        }
    };
}

// They are estimated in this order.
kinds!(Dictionary, Integers, Templates, Text, Copies);

impl Plan {
    /// It takes any values, and has no children.
    pub const FALLBACK: Self = Self::Dictionary(Some(ids::Context::Last));
    /// It has no encoding to state, and no list.
    pub const FOR_FEW: Self = Self::Text(Text);
}

#[cfg(test)]
pub(super) mod testing {
    use super::*;
    use crate::fields::encode::Effort;
    use crate::fields::{Part, split::Prose, tree::ColumnId};
    use alloc::{format, string::String, vec, vec::Vec};

    /// A number that looks random.
    pub fn noise(index: usize) -> usize {
        twox_hash::XxHash3_64::oneshot(&(index as u64).to_le_bytes()) as u32 as usize
    }

    pub struct Outcome {
        /// That of the last column of the table.
        pub encoding: Encoding,
        /// The length of each [`Part`].
        pub parts: [usize; 4],
    }

    /// Takes a table of 2,000 rows through the encoder and the decoder. It has four constant columns, and
    /// then the `fields`.
    pub fn round_trip(fields: impl Fn(usize) -> String) -> Outcome {
        let rows: Vec<_> = (0..2000).map(|row| format!("a,b,c,d,{}\n", fields(row))).collect();
        let (text, mut encoder) = (rows.concat().into_bytes(), Encoder::default());
        encoder.start_run(Version::Four, Effort::QUICK, 13 << 20);
        assert!(encoder.encode(&text, Prose::Taken).is_ok());
        let [layout, short_lists, long_lists, text_part] = &encoder.body.parts;
        let (mut history, mut decoder) = (Buffer::from(text_part.to_vec()), Decoder::default());
        let body = decode::Body::new(
            [layout, short_lists, long_lists],
            &encoder.body.bits,
            &mut history,
            0,
        );
        let mut out = vec![0; text.len()];
        decoder.start_run(Version::Four);
        assert!(decoder.decode(body, &mut out, text.len(), u64::MAX).is_ok() && out == text);
        // The first line is a column of its own.
        let last = decoder.columns.child(ColumnId::default(), rows[1].split(',').count());
        Outcome {
            encoding: decoder.columns[last.unwrap().unwrap()].encoding.unwrap(),
            parts: Part::ALL.map(|part| encoder.body.parts[part as usize].len()),
        }
    }
}
