//! The formats that are a dialect of the window engine, and perhaps a header.

pub(super) mod bit_packed;
pub(super) mod containers;
pub(super) mod decode;
pub(super) mod encode;
pub(super) mod grouped;
pub(super) mod packets;
