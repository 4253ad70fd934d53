//! The formats of other programs, as transforms. `docs/foreign-formats.md` describes each.
//!
//! None has a frame around it, and most cannot tell damage or truncation from data.
//!
//! ```
//! # #[cfg(feature = "std")] {
//! use std::io::{Read, Write};
//! use lzkit::raw::{Decoder, Encoder, Format};
//! use lzkit::{Reader, Writer};
//!
//! let format = Format::heatshrink(11, 4)?;
//! let mut writer = Writer::with_transform(Vec::new(), Encoder::new(format).level(9)?);
//! writer.write_all(b"firmware, firmware, firmware")?;
//! let packed = writer.finish()?;
//!
//! let mut plain = String::new();
//! Reader::with_transform(&packed[..], Decoder::new(format)).read_to_string(&mut plain)?;
//! assert_eq!(plain, "firmware, firmware, firmware");
//! # }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod decode;
mod dialect;
mod encode;
mod format;
mod lz4;
mod lzs_sf;
mod ota;
mod phrases;
mod z;
mod z78;

pub use decode::Decoder;
pub use decode::borrowed::BorrowedDecoder;
pub use dialect::packets::{PacketDecoder, PacketEncoder};
pub use encode::Encoder;
pub use format::{Format, History};
pub use lz4::lz4_skippable_frame;
pub use lz4::named::{Lz4Decoder, Lz4Encoder};

use alloc::vec::Vec;

use crate::Error;
use crate::transform::run_to_end;

/// Compresses `data` in `format`, at a `level` from 1 to 9.
pub fn compress(data: &[u8], format: Format, level: u32) -> Result<Vec<u8>, Error> {
    let mut encoder = Encoder::new(format).level(level)?;
    if format.needs_content_size() {
        encoder = encoder.content_size(data.len() as u64)?;
    }
    run_to_end(&mut encoder, data)
}

/// Decompresses `data` in `format`, within the default [`Limits`](crate::Limits).
pub fn decompress(data: &[u8], format: Format) -> Result<Vec<u8>, Error> {
    run_to_end(&mut Decoder::new(format), data)
}
