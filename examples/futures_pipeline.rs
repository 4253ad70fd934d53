//! A futures pipeline: a stream of chunks is pulled through a compressing reader and pushed through
//! a decompressing writer. Either adapter works in either direction.
//!
//! `cargo run --example futures_pipeline --features futures`

use std::io;

use futures::{AsyncWriteExt, TryStreamExt};
use lzkit::{FrameDecoder, FrameEncoder, Reader, Writer};

fn main() -> io::Result<()> {
    let chunks = || (0..50_000).map(|number| format!("event {number} of kind {}\n", number % 7));

    futures::executor::block_on(async {
        let source = futures::stream::iter(chunks().map(io::Result::Ok)).into_async_read();
        let compressed = Reader::<_, FrameEncoder>::new(source);
        let mut restored = Writer::<_, FrameDecoder>::new(Vec::new());
        let packed_len = futures::io::copy_buf(compressed, &mut restored).await?;
        restored.close().await?;

        assert!(*restored.get_ref() == chunks().collect::<String>().into_bytes());
        println!("{} bytes passed as {packed_len}", restored.total_out());
        Ok(())
    })
}
