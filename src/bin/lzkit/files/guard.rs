//! The files that a run must not remove or replace, whichever name or link leads to them.

use std::cell::RefCell;
use std::collections::{HashMap, HashSet};
use std::fs::Metadata;
use std::path::Path;

/// What tells one file from all others.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct FileId(#[cfg(unix)] (u64, u64), #[cfg(not(unix))] std::path::PathBuf);

impl FileId {
    /// That of the regular file which `path` leads to.
    pub fn at(path: &Path) -> Option<Self> {
        #[cfg(unix)]
        return Self::of(&path.metadata().ok()?);
        #[cfg(not(unix))]
        path.canonicalize().ok().filter(|path| path.is_file()).map(Self)
    }

    /// That of a regular file which is open. Only Unix says.
    pub fn of(_metadata: &Metadata) -> Option<Self> {
        #[cfg(unix)]
        {
            use std::os::unix::fs::MetadataExt;
            _metadata.is_file().then(|| Self((_metadata.dev(), _metadata.ino())))
        }
        #[cfg(not(unix))]
        None
    }
}

#[derive(Default)]
pub struct Guard {
    /// The dictionaries, or the old file of a patch.
    pub references: Vec<FileId>,
    /// All sources of the run, whether they have been read or not.
    pub inputs: HashSet<FileId>,
    /// The outputs so far, each with its source.
    outputs: RefCell<HashMap<FileId, Option<FileId>>>,
}

impl Guard {
    pub fn is_reference(&self, file: Option<&FileId>) -> bool {
        file.is_some_and(|file| self.references.contains(file))
    }

    /// Why `target` must not be replaced by the output of `source`, even with `-f`.
    pub fn objection(&self, target: &FileId, source: Option<&FileId>) -> Option<&'static str> {
        // A new output may have got the number of an input that was removed, so outputs count first.
        match self.outputs.borrow().get(target) {
            Some(earlier) if earlier.as_ref() == source => None,
            Some(_) => Some("another source has gone there already"),
            None if self.inputs.contains(target) => Some("is the input too; choose another output"),
            None => None,
        }
    }

    pub fn note_output(&self, path: &Path, source: Option<FileId>) {
        self.outputs.borrow_mut().extend(FileId::at(path).map(|output| (output, source)));
    }
}
