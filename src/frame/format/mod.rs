//! The bytes of the records, which the encoder and the decoders share.

pub(super) mod bytes;
pub(super) mod checksum;
mod head;
pub(super) mod header;
pub(super) mod index;
pub(super) mod records;
pub(super) mod v1;
pub(super) mod v2;
