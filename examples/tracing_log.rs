//! `tracing` into a compressed log that survives crashes.

use std::io;
use std::sync::Arc;

use lzkit::{FrameReader, LogFile};

fn main() -> io::Result<()> {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("app.log.lzk");

    let log = Arc::new(LogFile::append(&path)?);
    tracing_subscriber::fmt().with_writer(Arc::clone(&log)).init();
    for request in 0..10_000 {
        tracing::info!(request, status = 200, "served");
    }
    // The subscriber is never dropped, so nor is the log.
    log.finish()?;

    let text = io::read_to_string(FrameReader::new(std::fs::File::open(&path)?))?;
    assert_eq!(text.lines().count(), 10_000);
    println!("{} bytes of lines take {}", text.len(), path.metadata()?.len());
    Ok(())
}
