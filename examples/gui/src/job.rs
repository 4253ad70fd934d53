//! Work on another thread, with progress and a way to cancel.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{Receiver, TryRecvError, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tempfile::TempPath;

/// What the worker and the window share.
#[derive(Default)]
pub struct Shared {
    done: AtomicU64,
    total: AtomicU64,
    fate: Mutex<Fate>,
}

/// The unfinished output is kept here and not with the worker, so that cancelling removes it at
/// once, even while the worker is deep in a long block.
#[derive(Default)]
struct Fate {
    is_cancelled: bool,
    unfinished: Option<TempPath>,
}

impl Shared {
    /// The lock on the job's fate, unless that is to be cancelled.
    fn go_on(&self) -> io::Result<MutexGuard<'_, Fate>> {
        let fate = self.fate.lock().unwrap_or_else(PoisonError::into_inner);
        if fate.is_cancelled { Err(io::Error::other("cancelled")) } else { Ok(fate) }
    }

    pub fn set_total(&self, bytes: u64) {
        self.total.store(bytes, Ordering::Relaxed);
    }

    /// `source` with its bytes counted as progress. It fails once the job is cancelled.
    pub fn watch(&self, source: impl Read) -> impl Read {
        Watched { source, shared: self }
    }

    /// A hidden file in `folder`, which goes away unless it is [kept](Self::keep_output).
    pub fn create_output(&self, folder: &Path) -> io::Result<File> {
        let mut fate = self.go_on()?;
        let (file, path) =
            tempfile::Builder::new().prefix(".lzkit-").tempfile_in(folder)?.into_parts();
        fate.unfinished = Some(path);
        Ok(file)
    }

    pub fn keep_output(&self, rename: impl FnOnce(TempPath) -> io::Result<()>) -> io::Result<()> {
        self.go_on()?.unfinished.take().map_or(Ok(()), rename)
    }
}

struct Watched<'a, R> {
    source: R,
    shared: &'a Shared,
}

impl<R: Read> Read for Watched<'_, R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        drop(self.shared.go_on()?);
        let len = self.source.read(out)?;
        self.shared.done.fetch_add(len as u64, Ordering::Relaxed);
        Ok(len)
    }
}

/// Dropping a job cancels it and removes its unfinished output.
pub struct Job<T> {
    shared: Arc<Shared>,
    outcome: Receiver<Result<T, String>>,
}

impl<T: Send + 'static> Job<T> {
    pub fn start(work: impl FnOnce(&Shared) -> Result<T, String> + Send + 'static) -> Self {
        let (shared, (sender, outcome)) = (Arc::<Shared>::default(), channel());
        let workers = Arc::clone(&shared);
        std::thread::spawn(move || sender.send(work(&workers)).is_ok());
        Self { shared, outcome }
    }

    /// From 0 to 1.
    pub fn progress(&self) -> f32 {
        let [done, total] =
            [&self.shared.done, &self.shared.total].map(|bytes| bytes.load(Ordering::Relaxed));
        (done as f32 / total.max(1) as f32).min(1.0)
    }

    pub fn outcome(&self) -> Option<Result<T, String>> {
        match self.outcome.try_recv() {
            Ok(outcome) => Some(outcome),
            Err(TryRecvError::Empty) => None,
            Err(TryRecvError::Disconnected) => Some(Err("The work stopped unexpectedly.".into())),
        }
    }
}

impl<T> Drop for Job<T> {
    fn drop(&mut self) {
        if let Ok(mut fate) = self.shared.go_on() {
            *fate = Fate { is_cancelled: true, unfinished: None };
        }
    }
}
