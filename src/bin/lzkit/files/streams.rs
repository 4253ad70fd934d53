//! Standard input and output as files: unbuffered, and with metadata.

use std::fs::File;
use std::io;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Whether standard input and standard output were closed when the process started.
static WAS_CLOSED: [AtomicBool; 2] = [const { AtomicBool::new(false) }; 2];

/// Before `main`, Rust's runtime opens `/dev/null` in the place of a closed stream. Output would then
/// vanish without an error, so this looks before the runtime does.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
#[used]
// SAFETY: the loader calls the entries of this section as C functions, and this one needs no runtime.
#[unsafe(link_section = ".init_array")]
static LOOK_FIRST: extern "C" fn() = {
    extern "C" fn look() {
        for (descriptor, was_closed) in (0..).zip(&WAS_CLOSED) {
            // SAFETY: asking for the flags of any descriptor, open or not, changes nothing.
            was_closed.store(unsafe { libc::fcntl(descriptor, libc::F_GETFD) } < 0, Relaxed);
        }
    }
    look
};

fn check_open(descriptor: usize) -> io::Result<()> {
    if WAS_CLOSED[descriptor].load(Relaxed) { Err(io::Error::other("is closed")) } else { Ok(()) }
}

pub fn input() -> io::Result<File> {
    check_open(0).and_then(|()| as_file(&io::stdin()))
}

pub fn output() -> io::Result<File> {
    check_open(1).and_then(|()| as_file(&io::stdout()))
}

/// Standard output for lines of text.
pub fn text_output() -> io::Result<io::Stdout> {
    check_open(1).map(|()| io::stdout())
}

#[cfg(unix)]
fn as_file(stream: &impl std::os::fd::AsFd) -> io::Result<File> {
    stream.as_fd().try_clone_to_owned().map(File::from)
}

#[cfg(windows)]
fn as_file(stream: &impl std::os::windows::io::AsHandle) -> io::Result<File> {
    stream.as_handle().try_clone_to_owned().map(File::from)
}
