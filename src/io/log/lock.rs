//! A file that is open for appending, and closed to other writers.

use std::fs::{File, Metadata};
use std::io;
use std::path::Path;

pub(super) struct Locked {
    pub file: File,
    /// Only a regular file is locked, mended and followed.
    pub is_regular: bool,
}

impl Locked {
    /// A new file gets no more rights than the one that it is `like`.
    pub fn open(path: &Path, like: Option<&Metadata>) -> io::Result<Self> {
        let mut options = File::options();
        // Who can read a pipe is never told that its reader has gone.
        options.create(true).read(path.metadata().map_or(true, |found| found.is_file()));
        system::prepare(&mut options, like);
        let file = options.open(path)?;
        let is_regular = file.metadata()?.is_file();
        if is_regular && !system::try_lock(&file) {
            return Err(io::Error::new(
                io::ErrorKind::ResourceBusy,
                "another writer has the file open",
            ));
        }
        Ok(Self { file, is_regular })
    }
}

impl Drop for Locked {
    /// Closing would leave the lock with any child of `fork`.
    fn drop(&mut self) {
        system::unlock(&self.file);
    }
}

pub(super) use system::is_same_file;

#[cfg(unix)]
mod system {
    use std::fs::{File, Metadata, OpenOptions};
    use std::io;
    use std::os::fd::AsRawFd;
    use std::os::unix::fs::{MetadataExt, OpenOptionsExt};
    use std::time::Duration;

    /// The command holds the lock for a moment, to test it.
    const TRIES: usize = 20;
    const PAUSE: Duration = Duration::from_millis(1);

    pub fn prepare(options: &mut OpenOptions, like: Option<&Metadata>) {
        options.append(true).mode(like.map_or(0o666, |like| like.mode() & 0o666));
    }

    /// Whether nobody is in the way. A file system without locks has nobody.
    #[allow(unsafe_code, reason = "`File::try_lock` is newer than the oldest supported Rust")]
    fn flock(file: &File, operation: libc::c_int) -> bool {
        // SAFETY: the descriptor is open, and the call touches no memory.
        let status = unsafe { libc::flock(file.as_raw_fd(), operation | libc::LOCK_NB) };
        status == 0 || io::Error::last_os_error().kind() != io::ErrorKind::WouldBlock
    }

    /// The exclusive lock shows that nobody else writes. The shared one that stays is how the command
    /// knows a file that is being written, and it keeps the next writer from its exclusive one.
    pub fn try_lock(file: &File) -> bool {
        (0..TRIES).any(|attempt| {
            std::thread::sleep(PAUSE * u32::from(attempt > 0));
            flock(file, libc::LOCK_EX) && flock(file, libc::LOCK_SH)
        })
    }

    pub fn unlock(file: &File) {
        flock(file, libc::LOCK_UN);
    }

    pub fn is_same_file(one: &Metadata, other: &Metadata) -> bool {
        (one.dev(), one.ino()) == (other.dev(), other.ino())
    }
}

#[cfg(not(unix))]
mod system {
    use std::fs::{File, Metadata, OpenOptions};

    /// On Windows a file that is open only for appending cannot be cut. Others may read and rename it.
    pub fn prepare(options: &mut OpenOptions, _like: Option<&Metadata>) {
        #[cfg(windows)]
        {
            const SHARE_READ_AND_DELETE: u32 = 1 | 4;
            std::os::windows::fs::OpenOptionsExt::share_mode(options, SHARE_READ_AND_DELETE);
        }
        options.write(true);
    }

    pub fn try_lock(_file: &File) -> bool {
        true
    }

    pub fn unlock(_file: &File) {}

    pub fn is_same_file(one: &Metadata, other: &Metadata) -> bool {
        one.len() == other.len() && one.created().ok() == other.created().ok()
    }
}
