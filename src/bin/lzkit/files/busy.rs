//! How one run tells that another is still writing a file.
//!
//! An unfinished output has a hidden name. One that has its real name already, as a live log or
//! standard output, carries an advisory lock.

use std::fs::File;
use std::path::Path;

/// A hidden name is this and so many random letters and digits.
pub const HIDDEN_PREFIX: &str = ".lzkit-";
pub const HIDDEN_LETTERS: usize = 6;

pub fn has_hidden_name(path: &Path) -> bool {
    let letters = path.file_name().and_then(|name| name.to_str()?.strip_prefix(HIDDEN_PREFIX));
    letters.is_some_and(|letters| {
        letters.len() == HIDDEN_LETTERS && letters.bytes().all(|byte| byte.is_ascii_alphanumeric())
    })
}

/// The lock on a file that this run writes. It is a shared one, since several runs may append to a file.
pub struct Mark(#[cfg_attr(not(unix), expect(dead_code))] File);

#[cfg(unix)]
mod unix {
    use std::fs::File;
    use std::time::Duration;

    use rustix::fs::{FlockOperation, flock};
    use rustix::io::Errno;

    /// Another run holds the lock only for a moment, to test it. Another program may hold it for long.
    const TRIES: usize = 20;
    const PAUSE: Duration = Duration::from_millis(1);

    /// `Err` holds why the lock was not to be had.
    fn lock(file: &File, operation: FlockOperation) -> Result<(), Errno> {
        let is_settled = |outcome: &Result<(), Errno>| {
            *outcome != Err(Errno::WOULDBLOCK) || {
                std::thread::sleep(PAUSE);
                false
            }
        };
        (0..TRIES)
            .map(|_| flock(file, operation))
            .find(is_settled)
            .unwrap_or(Err(Errno::WOULDBLOCK))
    }

    impl super::Mark {
        /// `None` for a pipe, a device, or a file system without locks.
        pub fn on(file: &File) -> Option<Self> {
            let file = file
                .try_clone()
                .ok()
                .filter(|file| file.metadata().is_ok_and(|it| it.is_file()))?;
            lock(&file, FlockOperation::NonBlockingLockShared).ok().map(|()| Self(file))
        }
    }

    /// The shell may keep standard output open, and the lock would last as long.
    impl Drop for super::Mark {
        fn drop(&mut self) {
            let _ = flock(&self.0, FlockOperation::Unlock);
        }
    }

    /// A script's exclusive lock, as that of `flock(1)` around this very run, is no mark.
    pub fn is_marked(file: &File) -> bool {
        if !file.metadata().is_ok_and(|it| it.is_file()) {
            return false;
        }
        let is_marked = lock(file, FlockOperation::NonBlockingLockExclusive)
            == Err(Errno::WOULDBLOCK)
            && flock(file, FlockOperation::NonBlockingLockShared).is_ok();
        let _ = flock(file, FlockOperation::Unlock);
        is_marked
    }
}

#[cfg(unix)]
pub use unix::is_marked;

#[cfg(not(unix))]
impl Mark {
    pub fn on(_file: &File) -> Option<Self> {
        None
    }
}

#[cfg(not(unix))]
pub fn is_marked(_file: &File) -> bool {
    false
}
