//! The bytes by which some formats can be recognized.

pub(crate) const SZDD_MAGIC: [u8; 8] = *b"SZDD\x88\xF0\x27\x33";
pub(crate) const QBASIC_MAGIC: [u8; 8] = *b"SZ \x88\xF0\x27\x33\xD1";
pub(crate) const COMPLZSS_MAGIC: [u8; 8] = *b"complzss";
pub(crate) const Z_MAGIC: [u8; 2] = [0x1F, 0x9D];
