//! Where results go. A file is written under a hidden name, readable by its owner only, and gets
//! its real name once it is complete.

use std::fs::{self, File, Metadata};
use std::io::{self, IsTerminal, Seek, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use super::guard::FileId;
use super::input::Source;
use super::{busy, streams};
use crate::args::plan::{Plan, Task};
use crate::failure::{Failure, Outcome};
use crate::report::text;
use crate::signals;

const EXISTS: &str = "already exists (use -f to replace it)";
const LOG_EXISTS: &str = "already exists (use --append to add to it)";

/// Who chose the name of an output file.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Named {
    /// The user did, so a link, a device or a pipe there is meant.
    ByUser,
    AfterSource,
    /// It is the source, which the output takes the place of.
    AsSource,
}

/// Whether a finished file has to be on disk before the command goes on.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Durability {
    Synced,
    Cached,
}

enum Sink {
    Stdout(File),
    /// A device or a pipe.
    Stream(File),
    Pending {
        temporary: NamedTempFile,
        path: PathBuf,
        replaces: bool,
        /// The old file, if a patch is applied in place.
        patched: Option<Box<Metadata>>,
    },
    Nowhere,
}

pub struct Output {
    /// Printable.
    pub name: String,
    sink: Sink,
    /// Whether a file gets holes where it has runs of zeros.
    pub leaves_holes: bool,
    /// On the file that standard output leads to.
    _mark: Option<busy::Mark>,
}

/// Refuses to write the output of `source` over `target`, if the run or its output needs that file.
pub fn spare(plan: &Plan, name: &str, target: Option<&FileId>, source: &Source) -> Outcome {
    let objection = match target {
        None => None,
        Some(target) if source.id().as_ref() == Some(target) => {
            Some("is the input too; choose another output")
        }
        Some(_) if plan.guard.is_reference(target) && !matches!(plan.task, Task::Decompress(_)) => {
            Some("is needed to decompress the output; choose another output")
        }
        Some(target) => plan.guard.objection(target, source.id().as_ref()),
    };
    objection.map_or(Ok(()), |objection| Err(Failure::about(name, objection)))
}

fn stdout_id() -> Option<FileId> {
    FileId::of(&streams::output().ok()?.metadata().ok()?)
}

impl Output {
    fn new(name: String, sink: Sink) -> Self {
        Self { name, sink, leaves_holes: false, _mark: None }
    }

    pub fn nowhere() -> Self {
        Self::new(String::new(), Sink::Nowhere)
    }

    pub fn stdout(plan: &Plan, source: &Source) -> Outcome<Self> {
        let (name, file) = ("standard output", streams::output().map_err(Failure::of_stdout)?);
        spare(plan, name, stdout_id().as_ref(), source)?;
        let _mark = busy::Mark::on(&file);
        Ok(Self { _mark, ..Self::new(name.to_owned(), Sink::Stdout(file)) })
    }

    pub fn file(path: &Path, named: Named, plan: &Plan, source: &Source) -> Outcome<Self> {
        let (name, force) = (text::path(path), plan.force || named == Named::AsSource);
        let failure = |reason: &dyn std::fmt::Display| Failure::about(&name, reason);
        let (target, id) = (fs::metadata(path).ok(), FileId::at(path));
        if named != Named::AsSource || plan.guard.is_reference(id.as_ref()) {
            spare(plan, &name, id.as_ref(), source)?;
        }
        match &target {
            Some(target) if target.is_dir() => return Err(failure(&"is a directory")),
            // `/dev/stdout` is a link to whatever standard output was opened on.
            Some(_) if id.is_some() && path.is_symlink() && id == stdout_id() => {
                return Self::stdout(plan, source);
            }
            Some(target) if !target.is_file() && (named == Named::ByUser || force) => {
                let stream =
                    File::options().write(true).open(path).map_err(|error| failure(&error))?;
                return Ok(Self::new(name, Sink::Stream(stream)));
            }
            _ => {}
        }
        let replaces = match path.symlink_metadata() {
            Err(error) if error.kind() == io::ErrorKind::InvalidFilename => {
                return Err(failure(&"the name is too long (choose another with -o)"));
            }
            found => found.is_ok(),
        };
        if replaces && !force {
            let is_log = plan.flush_interval.is_some() && source.metadata.is_none();
            return Err(failure(if is_log { &LOG_EXISTS } else { &EXISTS }));
        }
        if id.is_some() && File::open(path).is_ok_and(|old| busy::is_marked(&old)) {
            return Err(failure(&"another writer has the file open"));
        }
        let path = if named != Named::AfterSource && target.is_some() {
            fs::canonicalize(path)
        } else {
            Ok(path.to_owned())
        };
        let path = path.map_err(|error| failure(&error))?;

        let mut noted = signals::temporary();
        let temporary =
            hidden().tempfile_in(folder_of(&path)).map_err(|error| failure(&error.kind()))?;
        noted.set(Some(temporary.path()));
        let patched = target.filter(|_| plan.guard.is_reference(id.as_ref())).map(Box::new);
        Ok(Self::new(name, Sink::Pending { temporary, path, replaces, patched }))
    }

    /// What a file holds so far.
    pub fn reread(&self) -> Option<io::Result<File>> {
        if let Sink::Pending { temporary, .. } = &self.sink {
            Some(temporary.reopen())
        } else {
            None
        }
    }

    /// The name that a file gets when it is complete.
    pub fn path(&self) -> Option<&Path> {
        if let Sink::Pending { path, .. } = &self.sink { Some(path) } else { None }
    }

    pub fn is_terminal(&self) -> bool {
        matches!(&self.sink, Sink::Stdout(file) | Sink::Stream(file) if file.is_terminal())
    }

    pub fn check_takes_compressed(&self, plan: &Plan) -> Outcome {
        if self.is_terminal() && !plan.force {
            return Err(Failure::about(
                &self.name,
                "is a terminal; compressed bytes go there only with -f",
            ));
        }
        Ok(())
    }

    pub fn is_nowhere(&self) -> bool {
        matches!(self.sink, Sink::Nowhere)
    }

    pub fn is_stdout(&self) -> bool {
        matches!(self.sink, Sink::Stdout(_))
    }

    /// Whether the bytes stay somewhere, so that the source may go.
    pub fn is_file(&self) -> bool {
        matches!(self.sink, Sink::Pending { .. })
    }

    pub fn write(&mut self, bytes: &[u8]) -> Outcome {
        let written = match &mut self.sink {
            Sink::Stdout(file) => return file.write_all(bytes).map_err(Failure::of_stdout),
            Sink::Stream(file) => file.write_all(bytes),
            Sink::Pending { temporary, .. } if self.leaves_holes => {
                write_sparsely(temporary.as_file_mut(), bytes)
            }
            Sink::Pending { temporary, .. } => temporary.as_file_mut().write_all(bytes),
            Sink::Nowhere => Ok(()),
        };
        written.map_err(|error| Failure::about(&self.name, error))
    }

    /// Gives a file its name, and the mode and time of `like`, or else the mode of a new file.
    pub fn commit(self, like: Option<&Metadata>, durability: Durability) -> Outcome {
        let Sink::Pending { temporary, path, replaces, patched } = self.sink else { return Ok(()) };
        let commit = || -> io::Result<()> {
            let mut file = temporary.as_file();
            if self.leaves_holes {
                let len = file.stream_position()?;
                file.set_len(len)?;
            }
            // File systems without modes or times refuse these, and the data is no worse for it.
            let _ = match &patched {
                Some(old) => keep_mode(file, old),
                None => copy_mode(file, like, folder_of(&path)),
            };
            let _ = like.map(|like| file.set_modified(like.modified()?));
            // An older output must not give way to data that a crash could lose, and no source restore.
            if durability == Durability::Synced || (replaces && like.is_none()) || patched.is_some()
            {
                sync(file)?;
            }
            let mut noted = signals::temporary();
            let file = if replaces {
                temporary.persist(&path)
            } else {
                temporary.persist_noclobber(&path)
            }?;
            noted.set(None);
            drop(noted);
            if durability == Durability::Synced && cfg!(unix) {
                // A folder that may not be listed cannot be opened. Journals commit a name with its file.
                sync(File::open(folder_of(&path)).as_ref().unwrap_or(&file))?;
            }
            Ok(())
        };
        commit().map_err(|error| match error.kind() {
            io::ErrorKind::AlreadyExists => Failure::about(&self.name, EXISTS),
            _ => Failure::about(&self.name, error),
        })
    }
}

/// Waits for the disk. A file system that cannot be asked to has done what it can.
fn sync(file: &File) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    match file.sync_all() {
        Err(error) if matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => {
            Ok(())
        }
        #[cfg(unix)]
        Err(error) if error.raw_os_error() == Some(libc::EBADF) => Ok(()),
        outcome => outcome,
    }
}

/// Passes over each piece of zeros that is as long as a block of the file system.
fn write_sparsely(file: &mut File, mut bytes: &[u8]) -> io::Result<()> {
    const ZEROS: [u8; 4096] = [0; 4096];
    while !bytes.is_empty() {
        let is_hole = bytes.starts_with(&ZEROS);
        let alike = bytes.chunks(ZEROS.len()).take_while(|&piece| (piece == ZEROS) == is_hole);
        let (part, rest) = bytes.split_at(alike.map(<[u8]>::len).sum());
        if is_hole { file.seek_relative(part.len() as i64) } else { file.write_all(part) }?;
        bytes = rest;
    }
    Ok(())
}

fn hidden() -> tempfile::Builder<'static, 'static> {
    let mut builder = tempfile::Builder::new();
    builder.prefix(busy::HIDDEN_PREFIX).rand_bytes(busy::HIDDEN_LETTERS);
    builder
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// As [`copy_mode`], and with the special bits too if the file gets its old owners.
fn keep_mode(file: &File, old: &Metadata) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        if fchown(file, Some(old.uid()), Some(old.gid())).is_ok() {
            return file.set_permissions(old.permissions());
        }
    }
    copy_mode(file, Some(old), Path::new("."))
}

#[cfg(unix)]
fn copy_mode(file: &File, like: Option<&Metadata>, folder: &Path) -> io::Result<()> {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
    let mode = match like {
        Some(like) => {
            // The group's rights must not pass to another group.
            let group = if fchown(file, None, Some(like.gid())).is_ok() {
                0o070
            } else {
                like.mode() << 3 & 0o070
            };
            let _ = fchown(file, Some(like.uid()), None);
            like.mode() & (0o707 | group)
        }
        None => {
            // An empty file shows what the umask, or the folder's default list, makes of 666.
            let _signals_wait = signals::temporary();
            let probe =
                hidden().permissions(fs::Permissions::from_mode(0o666)).tempfile_in(folder)?;
            probe.as_file().metadata()?.mode() & 0o777
        }
    };
    file.set_permissions(fs::Permissions::from_mode(mode))
}

#[cfg(not(unix))]
fn copy_mode(file: &File, like: Option<&Metadata>, _folder: &Path) -> io::Result<()> {
    like.map_or(Ok(()), |like| file.set_permissions(like.permissions()))
}
