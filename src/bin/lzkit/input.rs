//! Finding and opening the sources.

use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::failure::{Failure, Outcome};
use crate::plan::Plan;
use crate::{names, text};

pub struct Source {
    /// `None` for standard input.
    pub path: Option<PathBuf>,
    /// Printable.
    pub name: String,
    pub file: File,
    /// If it is a regular file.
    pub metadata: Option<Metadata>,
}

impl Source {
    fn open(path: PathBuf) -> Outcome<Self> {
        let path = (path != Path::new("-")).then_some(path);
        let name = path.as_deref().map_or("standard input".to_owned(), text::path);
        let opened = path
            .as_ref()
            .map_or_else(|| as_file(&io::stdin()), File::open)
            .and_then(|file| Ok((file.metadata()?, file)));
        let (metadata, file) = opened.map_err(|error| Failure::about(&name, error))?;
        Ok(Self { path, name, file, metadata: metadata.is_file().then_some(metadata) })
    }

    pub fn len(&self) -> Option<u64> {
        self.metadata.as_ref().map(Metadata::len)
    }

    /// Those of a regular file that was named, whose mode and time its output takes.
    pub fn named_metadata(&self) -> Option<&Metadata> {
        self.metadata.as_ref().filter(|_| self.path.is_some())
    }

    pub fn failure(&self, error: impl Into<io::Error>) -> Failure {
        Failure::of_input(&self.name, error.into())
    }

    /// All of it, unless that is more than `limit` bytes.
    pub fn read_all(&self, limit: u64) -> Outcome<Vec<u8>> {
        let mut bytes = Vec::new();
        if self.len().is_none_or(|len| len <= limit) {
            let expected = self.len().unwrap_or(0) as usize;
            bytes.try_reserve_exact(expected).map_err(|error| self.failure(error))?;
            (&self.file)
                .take(limit + 1)
                .read_to_end(&mut bytes)
                .map_err(|error| self.failure(error))?;
            if bytes.len() as u64 <= limit {
                return Ok(bytes);
            }
        }
        Err(self.failure(lzkit::Error::InputTooLarge { limit }))
    }

    /// The file's name for JSON, which cannot hold bytes that are not UTF-8.
    pub fn json_name(&self) -> String {
        self.path.as_ref().map_or("-".into(), |path| path.to_string_lossy().into_owned())
    }
}

/// A standard stream as a file: unbuffered, and with metadata.
#[cfg(unix)]
pub fn as_file(stream: &impl std::os::fd::AsFd) -> io::Result<File> {
    stream.as_fd().try_clone_to_owned().map(File::from)
}

#[cfg(windows)]
pub fn as_file(stream: &impl std::os::windows::io::AsHandle) -> io::Result<File> {
    stream.as_handle().try_clone_to_owned().map(File::from)
}

/// The sources in order, each opened when its turn comes.
pub struct Sources<'a> {
    plan: &'a Plan,
    /// The next one is the last.
    waiting: Vec<PathBuf>,
    /// The files in folders that the task did not apply to.
    pub passed_over: usize,
}

impl<'a> Sources<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        Self { plan, waiting: plan.files.iter().rev().cloned().collect(), passed_over: 0 }
    }

    /// Adds the folders in `folder`, and the regular files that the task applies to. Links are not
    /// followed. The list is complete before any output appears beside them.
    fn enter(&mut self, folder: &Path) -> io::Result<()> {
        let mut entries = Vec::new();
        for entry in fs::read_dir(folder)? {
            let entry = entry?;
            let (kind, path) = (entry.file_type()?, entry.path());
            if kind.is_dir() || (kind.is_file() && names::applies_to(&self.plan.task, &path)) {
                entries.push(path);
            } else {
                self.passed_over += usize::from(kind.is_file());
            }
        }
        entries.sort();
        self.waiting.extend(entries.into_iter().rev());
        Ok(())
    }
}

impl Iterator for Sources<'_> {
    type Item = Outcome<Source>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let path = self.waiting.pop()?;
            if path == Path::new("-") || !path.is_dir() {
                return Some(Source::open(path));
            }
            if !self.plan.recursive {
                return Some(Err(Failure::about(&text::path(&path), "is a directory (use -r)")));
            }
            if let Err(error) = self.enter(&path) {
                return Some(Err(Failure::about(&text::path(&path), error)));
            }
        }
    }
}
