//! What a reader knows about its place in the stream, and how far a seek has come.

use std::io;
use std::ops::Range;

use super::table::SeekTable;
use crate::util::buffer::Buffer;

#[derive(Default)]
pub(crate) struct Seeking {
    /// The position in the content, less the reader's total out. Wraps.
    pub shift: u64,
    /// Made by the first seek that needs the source.
    pub navigator: Option<Box<Navigator>>,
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
    /// Whether a seek has left the source in another place than the one that the decoder reads from.
    pub fn is_astray(&self) -> bool {
        self.navigator.as_ref().is_some_and(|navigator| navigator.is_astray)
    }

    /// Drops the seek that is under way, if any, and returns an error of the source that it had met.
    #[inline]
    pub fn give_up(&mut self) -> io::Result<()> {
        #[cfg(feature = "tokio")]
        self.started.take();
        #[cfg(feature = "tokio")]
        self.started_inner.take();
        self.target = None;
        match self
            .navigator
            .as_mut()
            .map(|navigator| std::mem::replace(&mut navigator.step, Step::Start))
        {
            Some(Step::Fail(Cause::Source, error)) if error.kind() != io::ErrorKind::WouldBlock => {
                Err(error)
            }
            _ => Ok(()),
        }
    }
}

pub(crate) struct Navigator {
    /// Where the stream starts in the source.
    pub origin: u64,
    /// Where the decoder reads in the source, less all that the reader has taken from that. Wraps.
    pub shift: u64,
    pub is_astray: bool,
    pub table: SeekTable,
    pub step: Step,
    /// The bytes last fetched for the table, and their offset in the stream.
    pub fetched: Buffer,
    pub fetched_at: u64,
    /// The least that a fetch asks for.
    pub fetch_len: u64,
}

/// What a seek has to do next. Any step may have to wait for the source.
pub(crate) enum Step {
    Start,
    MeasureLength,
    Consult,
    MoveTo(Range<u64>),
    Fetch(Range<u64>),
    /// Move the source to where the destination is read from. Only then does the position change.
    Arrive(Destination),
    /// Move the source back, and then report the error.
    Fail(Cause, io::Error),
}

/// Why a seek failed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cause {
    /// The source reported an error, and may not do so again.
    Source,
    /// The target cannot be reached in this stream.
    Target,
}

#[derive(Clone, Copy)]
pub(crate) enum Destination {
    /// There is content here, or there may come some, or the decoder has a fault to name.
    Within(u64),
    /// The stream ends as it should, here or before.
    Beyond(u64),
}
