//! The sliding-window engine behind LZSS, LZS and the foreign dialects.
//!
//! A dialect is a [`Syntax`]: its limits, its bit costs and how it spells a token. The ring, the
//! match finders, the parsers and the decode loop are generic over that.

mod decode;
mod encode;
mod ring;
pub(crate) mod syntax;

pub(crate) use decode::{Decoder, Stop};
pub(crate) use encode::Encoder;
pub(crate) use ring::{MARGIN as RING_MARGIN, Ring};
pub(crate) use syntax::Syntax;

/// The longest distance that the encoder finds. Its tables hold positions in 16 bits.
pub(crate) const MAX_DISTANCE: usize = 1 << 15;
