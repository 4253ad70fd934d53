//! Small parts that any layer may use.

pub(crate) mod bits;
pub(crate) mod buffer;
pub(crate) mod cancel;
pub(crate) mod common_len;
pub(crate) mod copy;
pub(crate) mod cpu;
pub(crate) mod crc;
pub(crate) mod histogram;
#[cfg(feature = "threads")]
pub(crate) mod threads;
