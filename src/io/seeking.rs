//! What a reader knows about its place in the stream, and how far a seek has come.

use std::io;
use std::ops::Range;

use super::atlas::Atlas;
use crate::buffer::Buffer;

#[derive(Default)]
pub(super) struct Seeking {
    /// The position in the content, less the reader's total out. Wraps.
    pub shift: u64,
    /// Made by the first seek.
    pub map: Option<Box<Map>>,
    /// The target of the seek that is under way.
    pub target: Option<io::SeekFrom>,
    /// For tokio, whose seeks come in two calls: the one that was started on this reader.
    #[cfg(feature = "tokio")]
    pub started: Option<io::SeekFrom>,
    /// The one that this reader started on its source.
    #[cfg(feature = "tokio")]
    pub started_inner: Option<io::SeekFrom>,
}

impl Seeking {
    /// Whether a seek that failed or was given up has left the inner reader in another place.
    pub fn is_astray(&self) -> bool {
        self.map.as_ref().is_some_and(|map| map.resume_at.is_some())
    }
}

pub(super) struct Map {
    /// Where the stream starts in the inner reader.
    pub origin: u64,
    pub atlas: Atlas,
    pub errand: Errand,
    /// Whether the decoder has been set for the destination of the current seek.
    pub has_aimed: bool,
    /// Where the inner reader has to go back to, if it is away from where the decoder reads.
    pub resume_at: Option<u64>,
    /// The bytes last fetched for the atlas, and their offset in the stream.
    pub fetched: Buffer,
    pub fetched_at: u64,
}

/// What a seek has to do next with the inner reader. Any step may be `Pending`.
pub(super) enum Errand {
    /// No seek is under way.
    None,
    NotePosition,
    MeasureLength,
    Consult,
    MoveTo(Range<u64>),
    Fetch(Range<u64>),
    /// The mapping is over, and this came of it.
    Arrive(io::Result<Destination>),
}

#[derive(Clone, Copy)]
pub(super) enum Destination {
    /// There is content here, or there may come some, or the decoder has a fault to name.
    Within(u64),
    /// The stream ends as it should, here or before.
    Beyond(u64),
}
