//! The files that a benchmark is given.

use std::path::{Path, PathBuf};
use std::{fs, io};

/// The file at `path`, or those in all folders below it, in the order of their names. Empty files have no
/// ratio and are left out, and so are links within a folder. It is an error if none is left.
pub fn files_at(path: impl AsRef<Path>) -> io::Result<Vec<PathBuf>> {
    let path = path.as_ref();
    let (mut files, mut waiting) = (Vec::new(), vec![path.to_owned()]);
    while let Some(next) = waiting.pop() {
        let named = |error| io::Error::other(format!("{}: {error}", next.display()));
        let metadata = if next == path { fs::metadata(&next) } else { fs::symlink_metadata(&next) };
        let metadata = metadata.map_err(named)?;
        if metadata.is_dir() {
            for entry in fs::read_dir(&next).map_err(named)? {
                waiting.push(entry?.path());
            }
        } else if metadata.is_file() && metadata.len() > 0 {
            files.push(next);
        }
    }
    if files.is_empty() {
        return Err(io::Error::other(format!("{}: has no file with content", path.display())));
    }
    files.sort();
    Ok(files)
}
