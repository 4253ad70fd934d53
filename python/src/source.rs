//! The compressed side of a file that Python reads.
//!
//! Rust never calls the file. Where the source lacks something, it notes that and reports `WouldBlock`;
//! Python supplies it and calls again. So the file's code never runs above Rust's on the stack, where
//! the exit of the interpreter would abort, nor while Rust fills a buffer.

use std::io::{self, ErrorKind, Read, Seek, SeekFrom};

use pyo3::pybacked::PyBackedBytes;

/// The first fetch after a seek, which is what a walk over block headers wastes on each. Fetches that
/// follow each other double.
const FIRST_FETCH: usize = 4 << 10;
/// A seek forwards by less than this counts as reading on. A log's blocks lie that close.
const NEAR: usize = 16 << 10;
/// The longest planned fetch. It bounds memory, and still hides the latency of an object store.
const MAX_PLANNED_FETCH: u64 = 16 << 20;

/// What the source waits for.
#[derive(Clone, Copy)]
pub enum Request {
    Bytes { offset: u64, len: usize },
    Length,
}

/// How far the reader is going to read.
#[derive(Clone, Copy)]
pub enum Plan {
    Unknown,
    UpTo(u64),
}

/// Offsets count from where the file stood at first.
pub struct Source {
    fetched: Option<PyBackedBytes>,
    fetched_at: u64,
    /// Whether the file had nothing more at the end of `fetched`. It is asked again, since it may grow.
    has_ended: bool,
    position: u64,
    /// It is asked for anew with each seek, for the same reason.
    pub len: Option<u64>,
    longest_fetch: usize,
    pub plan: Plan,
    pub request: Request,
}

impl Source {
    /// Without a plan, it asks for no more than `longest_fetch` bytes at once.
    pub fn new(longest_fetch: usize) -> Self {
        Self {
            fetched: None,
            fetched_at: 0,
            has_ended: false,
            position: 0,
            len: None,
            longest_fetch: longest_fetch.max(FIRST_FETCH),
            plan: Plan::Unknown,
            request: Request::Bytes { offset: 0, len: FIRST_FETCH },
        }
    }

    /// Takes the bytes of the file from `offset` on. None at all mean its end.
    pub fn supply(&mut self, offset: u64, bytes: PyBackedBytes) {
        (self.has_ended, self.fetched_at) = (bytes.is_empty(), offset);
        self.fetched = Some(bytes);
    }

    fn wait_for<T>(&mut self, request: Request) -> io::Result<T> {
        self.request = request;
        Err(ErrorKind::WouldBlock.into())
    }
}

impl Read for Source {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let fetched = self.fetched.as_deref().unwrap_or_default();
        let used = self.position.checked_sub(self.fetched_at).and_then(|used| used.try_into().ok());
        let unplanned_len = match used.and_then(|used: usize| fetched.get(used..)) {
            Some([]) if std::mem::take(&mut self.has_ended) => return Ok(0),
            Some(mut unread @ [_, ..]) => {
                return unread.read(out).inspect(|&len| self.position += len as u64);
            }
            _ if used.is_some_and(|used| used < fetched.len() + NEAR) => {
                (2 * fetched.len()).clamp(FIRST_FETCH, self.longest_fetch)
            }
            _ => FIRST_FETCH,
        };
        let len = match self.plan {
            Plan::UpTo(end) if end > self.position => {
                (end - self.position).min(MAX_PLANNED_FETCH) as usize
            }
            _ => unplanned_len,
        };
        self.wait_for(Request::Bytes { offset: self.position, len })
    }
}

impl Seek for Source {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let target = match (to, self.len) {
            (SeekFrom::Start(offset), _) => Some(offset),
            (SeekFrom::Current(step), _) => self.position.checked_add_signed(step),
            (SeekFrom::End(step), Some(len)) => len.checked_add_signed(step),
            (SeekFrom::End(_), None) => return self.wait_for(Request::Length),
        };
        self.position = target.ok_or(ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
