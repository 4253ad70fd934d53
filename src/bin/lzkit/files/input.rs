//! Finding and opening the sources.

use std::fmt::Display;
use std::fs::{self, File, Metadata};
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

use super::guard::FileId;
use super::{busy, names, streams};
use crate::args::plan::{Plan, Task};
use crate::failure::{Failure, Outcome};
use crate::report::text;

/// Enough to know a format by its header, and for SZDD the letter that its file's name lost.
pub const PEEK_LEN: u64 = 20;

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
    pub fn open(path: PathBuf) -> Outcome<Self> {
        let path = (path != Path::new("-")).then_some(path);
        let name = path.as_deref().map_or("standard input".to_owned(), text::path);
        let opened = path
            .as_ref()
            .map_or_else(streams::input, File::open)
            .and_then(|file| Ok((file.metadata()?, file)));
        let (metadata, file) = opened.map_err(|error| Failure::about(&name, error))?;
        Ok(Self { path, name, file, metadata: metadata.is_file().then_some(metadata) })
    }

    pub fn id(&self) -> Option<FileId> {
        FileId::of(self.metadata.as_ref()?).or_else(|| FileId::at(self.path.as_ref()?))
    }

    pub fn len(&self) -> Option<u64> {
        self.metadata.as_ref().map(Metadata::len)
    }

    /// Those of a regular file that was named, whose mode and time its output takes.
    pub fn named_metadata(&self) -> Option<&Metadata> {
        self.metadata.as_ref().filter(|_| self.path.is_some())
    }

    /// The next few bytes of a regular file, which stay unread.
    pub fn start(&self) -> io::Result<Vec<u8>> {
        let (mut file, mut start) = (&self.file, Vec::new());
        // Some files of /proc state no size, and give each byte only once.
        if self.len().is_some_and(|len| len > 0) {
            let position = file.stream_position()?;
            let outcome = file.take(PEEK_LEN).read_to_end(&mut start);
            file.seek(io::SeekFrom::Start(position)).and(outcome)?;
        }
        Ok(start)
    }

    /// Goes back before the bytes that were read last, in a regular file.
    pub fn unread(&self, bytes: &[u8]) -> io::Result<()> {
        (&self.file).seek_relative(-(bytes.len() as i64))
    }

    pub fn failure(&self, error: impl Into<io::Error>) -> Failure {
        Failure::of_input(&self.name, error.into())
    }

    /// All of it, unless that is more than `limit` bytes, or the work on it would `need` more memory
    /// than there is.
    pub fn read_all(&self, plan: &Plan, limit: u64, need: impl Fn(u64) -> u64) -> Outcome<Vec<u8>> {
        // A pipe does not say its length, so it is checked again after so many bytes.
        const STEP: u64 = 1 << 20;
        let (mut bytes, expected) = (Vec::new(), self.len().unwrap_or(0));
        loop {
            let len = expected.max(bytes.len() as u64);
            if len > limit {
                return Err(self.failure(lzkit::Error::InputTooLarge { limit }));
            }
            plan.allowance.admit(&self.name, need(len))?;
            bytes.try_reserve(len as usize - bytes.len()).map_err(|error| self.failure(error))?;
            let step = (&self.file).take(STEP).read_to_end(&mut bytes);
            if step.map_err(|error| self.failure(error))? == 0 {
                return Ok(bytes);
            }
        }
    }

    /// The file's name for JSON, which cannot hold bytes that are not UTF-8.
    pub fn json_name(&self) -> String {
        self.path.as_ref().map_or("-".into(), |path| path.to_string_lossy().into_owned())
    }
}

/// The paths of all sources, in order. The list is complete before any output appears among them.
#[derive(Default)]
pub struct Sources {
    pub paths: Vec<Outcome<PathBuf>>,
    /// The files in folders that the task did not apply to.
    pub passed_over: usize,
}

impl Sources {
    pub fn find(plan: &Plan) -> Self {
        // The next one is the last.
        let (mut sources, mut waiting) = (Self::default(), plan.files.clone());
        waiting.reverse();
        while let Some(path) = waiting.pop() {
            let refusal = |reason: &dyn Display| Err(Failure::about(&text::path(&path), reason));
            if path == Path::new("-") || !path.is_dir() {
                sources.paths.push(Ok(path));
            } else if !plan.recursive {
                sources.paths.push(refusal(&"is a directory (use -r)"));
            } else {
                match sources.entries(plan, &path) {
                    Ok(entries) => waiting.extend(entries.into_iter().rev()),
                    Err(error) => sources.paths.push(refusal(&error)),
                }
            }
        }
        sources
    }

    /// The folders in `folder`, and the regular files that the task applies to. Links are not followed.
    fn entries(&mut self, plan: &Plan, folder: &Path) -> io::Result<Vec<PathBuf>> {
        let mut entries = Vec::new();
        for entry in fs::read_dir(folder)? {
            let entry = entry?;
            let (kind, path) = (entry.file_type()?, entry.path());
            if kind.is_dir() {
                entries.push(path);
            } else if !kind.is_file() || !names::applies_to(plan, &path) {
                self.passed_over += usize::from(kind.is_file());
            } else if !matches!(plan.task, Task::List) && is_unfinished(&path) {
                plan.note(format_args!(
                    "{}: is not finished, and is left alone",
                    text::path(&path)
                ));
            } else {
                entries.push(path);
            }
        }
        entries.sort();
        Ok(entries)
    }

    pub fn ids(&self) -> impl Iterator<Item = FileId> {
        self.paths.iter().flatten().filter_map(|path| match path == Path::new("-") {
            true => FileId::of(&streams::input().ok()?.metadata().ok()?),
            false => FileId::at(path),
        })
    }
}

/// Whether another run is writing the file, or was killed while it did.
fn is_unfinished(path: &Path) -> bool {
    busy::has_hidden_name(path) || File::open(path).is_ok_and(|file| busy::is_marked(&file))
}
