//! Prefix codes over bytes: choosing lengths, describing them, and coding with them.

mod code;
mod describe;
pub(crate) mod lanes;
mod lengths;

pub(crate) use code::{DecodeTable, EncodeTable};
pub(crate) use describe::Description;
pub(crate) use lengths::Lengths;

/// The longest code. Five fit one 64-bit load, and a decode table is 4 KiB.
pub(crate) const MAX_CODE_LEN: u32 = 11;
