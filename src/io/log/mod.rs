//! A compressed log. Callers fill the `backlog`, whose thread gives it to the `appender`. That has the
//! file `lock`ed, and `mend`s each file that it opens.

mod appender;
mod backlog;
mod lock;
mod mend;

use std::fmt;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use crate::util::threads::new_thread;
use crate::{Error, Options};
use appender::Appender;
use backlog::{Backlog, Request};
use mend::Mended;

const DEFAULT_INTERVAL: Duration = Duration::from_secs(1);

/// Adds to a compressed file, whatever state the last writer left it in.
///
/// - Opening cuts off a block that a crash has left incomplete, and ends that frame.
/// - **Whatever is written reaches the file within the interval.** `flush` does not hasten that, since
///   loggers flush after each line, which would make the file several times as large.
/// - A thread of its own compresses and writes. A call waits only while 4 MiB are waiting already.
/// - If the file is renamed or emptied, as logrotate does, the log goes on at its path.
/// - An error of the file reaches the next call, which then takes nothing. What was taken before is
///   kept, and written once the file works again.
///
/// `&LogFile` implements `Write` too, so an `Arc<LogFile>` serves `tracing` and any number of threads.
/// Up to 1 MiB from one `write_all` or `writeln!` stays in one piece. A child of `fork` has to open a log
/// of its own.
///
/// ```
/// use std::io::Write;
///
/// # let folder = tempfile::tempdir()?;
/// # let path = folder.path().join("app.log.lzk");
/// for run in ["first", "second"] {
///     let mut log = lzkit::LogFile::append(&path)?;
///     writeln!(log, "the {run} run")?;
///     log.finish()?;
/// }
/// assert_eq!(lzkit::decompress(&std::fs::read(&path)?)?, b"the first run\nthe second run\n");
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct LogFile {
    backlog: Arc<Backlog>,
    thread: Option<JoinHandle<()>>,
    mended: Mended,
}

impl LogFile {
    /// Opens or creates the log at `path`, with the default options and an interval of one second.
    ///
    /// # Errors
    ///
    /// `ResourceBusy` if another writer has the file, and `InvalidData` if it is in another format or
    /// mending it needs another dictionary. The file is then untouched.
    pub fn append(path: impl AsRef<Path>) -> io::Result<Self> {
        Self::append_with(path, Options::default(), DEFAULT_INTERVAL)
    }

    /// [`append`](Self::append) with these options and this `interval`. A content size among the options
    /// is ignored.
    pub fn append_with(
        path: impl AsRef<Path>,
        options: impl Into<Options>,
        interval: Duration,
    ) -> io::Result<Self> {
        let mut options = options.into();
        options.content_size = None;
        let (appender, mended) = Appender::open(std::path::absolute(path)?, options)?;
        let backlog = Arc::new(Backlog::new(interval));
        let theirs = Arc::clone(&backlog);
        let thread = new_thread().spawn(move || theirs.serve(appender))?;
        Ok(Self { backlog, thread: Some(thread), mended })
    }

    /// The bytes of a torn end that opening has cut off. None of them could be verified.
    pub fn dropped_bytes(&self) -> u64 {
        self.mended.dropped
    }

    /// A fault that opening has met and could not mend, since more follows it. The log then adds to the file
    /// as it is, and reading all of it takes [recovery](crate::DecodeOptions::recover).
    pub fn damage(&self) -> Option<&Error> {
        self.mended.damage.as_ref()
    }

    /// Writes all to the file now, where other programs can read it.
    pub fn flush_now(&self) -> io::Result<()> {
        self.backlog.ask(Request::Flush)
    }

    /// Writes all to the file now, and waits for the disk.
    pub fn sync(&self) -> io::Result<()> {
        self.backlog.ask(Request::Sync)
    }

    /// Writes all, ends the frame and closes the file. Dropping does the same, but reports no error.
    /// After an error it can be tried again.
    pub fn finish(&self) -> io::Result<()> {
        self.backlog.ask(Request::Finish)
    }

    /// Writes all and closes the file, but leaves the frame without its end, so that readers see that
    /// something has failed. The next writer ends it.
    pub fn abandon(&self) -> io::Result<()> {
        self.backlog.ask(Request::Abandon)
    }
}

impl Write for &LogFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.backlog.push(bytes)
    }

    /// Formats first, so that the parts of a line do not mix with those of other threads.
    fn write_fmt(&mut self, arguments: fmt::Arguments<'_>) -> io::Result<()> {
        let mut line = Vec::with_capacity(256);
        line.write_fmt(arguments).and_then(|()| self.write_all(&line))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.backlog.check()
    }
}

impl Write for LogFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.backlog.push(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.backlog.check()
    }
}

impl Drop for LogFile {
    fn drop(&mut self) {
        let thread = self.thread.take();
        if self.backlog.check_process().is_err() {
            return std::mem::forget(thread);
        }
        let _ = self.finish().or_else(|_| self.abandon());
        let _ = thread.map(JoinHandle::join);
    }
}

impl fmt::Debug for LogFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("LogFile").finish_non_exhaustive()
    }
}
