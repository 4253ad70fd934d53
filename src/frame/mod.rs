//! The `.lzk` container. `docs/format.md` defines its bytes.

mod bare;
mod decode;
mod encode;
mod format;
mod gap;
pub mod only;
mod transform;

pub use decode::buffer::Decompressor;
pub use decode::decoder::FrameDecoder;
#[cfg(feature = "std")]
pub(crate) use decode::parser::{Record, RecordParser};
#[cfg(feature = "threads")]
pub(crate) use decode::search::first_restart;
pub use encode::buffer::Compressor;
#[cfg(feature = "threads")]
pub(crate) use encode::framer::Framer;
pub use encode::stream::FrameEncoder;
#[cfg(feature = "threads")]
pub(crate) use format::bytes::MAX_RECORD_LEN;
#[cfg(feature = "std")]
pub(crate) use format::checksum::Checksum;
#[cfg(feature = "std")]
pub(crate) use format::header::Header;
#[cfg(feature = "std")]
pub(crate) use format::index::{Footer, IndexEntry, index_entries};
#[cfg(feature = "std")]
pub(crate) use format::records::{Check, Place};
pub use gap::Gap;

use alloc::vec::Vec;

use crate::{DecodeOptions, Error, Options};

/// Compresses `data` into one frame.
///
/// A [content size](Options::content_size) in `options` is replaced by the true one. For many
/// buffers, a [`Compressor`] is quicker.
///
/// # Panics
///
/// If the memory cannot be had.
///
/// ```
/// let frame = lzkit::compress(&[7; 1000], &lzkit::Options::default());
/// assert!(frame.len() < 40);
/// assert_eq!(lzkit::decompress(&frame)?, [7; 1000]);
/// # Ok::<(), lzkit::Error>(())
/// ```
pub fn compress(data: &[u8], options: &Options) -> Vec<u8> {
    let mut frame = Vec::new();
    match Compressor::new(options).compress_to_vec(data, &mut frame) {
        Ok(_) => frame,
        Err(error) => panic!("{error}"),
    }
}

/// Decompresses one or more frames, within the default [`Limits`](crate::Limits).
///
/// The output is not limited by default. For input that you do not trust, set a limit and call
/// [`decompress_with`].
pub fn decompress(frames: &[u8]) -> Result<Vec<u8>, Error> {
    decompress_with(frames, &DecodeOptions::new())
}

/// [`decompress`] with limits, a dictionary or threads.
pub fn decompress_with(frames: &[u8], options: &DecodeOptions) -> Result<Vec<u8>, Error> {
    let mut plain = Vec::new();
    Decompressor::new(options).decompress_to_vec(frames, &mut plain).map(|_| plain)
}

/// A frame that carries `data` for another program: a signature, a comment, padding.
///
/// It can stand before, between or after other frames. Decoders pass over it, and `lzkit::list`
/// shows where its data lies. `tag` is for telling your kinds of data apart. No check covers `data`,
/// and release 0.1 cannot read a stream that has such a frame.
///
/// ```
/// let mut stream = lzkit::skippable_frame(7, b"written on a Tuesday");
/// stream.extend(lzkit::compress(b"the content", &lzkit::Options::default()));
/// assert_eq!(lzkit::decompress(&stream)?, b"the content");
/// # Ok::<(), lzkit::Error>(())
/// ```
pub fn skippable_frame(tag: u16, data: &[u8]) -> Vec<u8> {
    [&format::v2::write_skippable(tag, data.len()), data].concat()
}
