//! The bytes by which some formats can be recognized.

pub(super) const SZDD_MAGIC: [u8; 8] = *b"SZDD\x88\xF0\x27\x33";
pub(super) const QBASIC_MAGIC: [u8; 8] = *b"SZ \x88\xF0\x27\x33\xD1";
pub(super) const COMPLZSS_MAGIC: [u8; 8] = *b"complzss";
pub(super) const Z_MAGIC: [u8; 2] = [0x1F, 0x9D];
