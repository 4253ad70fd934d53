//! Tidying up when a signal ends the process: removing the temporary file, or ending the frame.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicI32, Ordering::SeqCst};
use std::sync::{Mutex, MutexGuard, PoisonError};

static TEMPORARY: Mutex<Temporary> = Mutex::new(Temporary(None));

/// The file to remove if the process ends early.
pub struct Temporary(Option<PathBuf>);

impl Temporary {
    pub fn set(&mut self, path: Option<&Path>) {
        #[cfg(unix)]
        abort::remove_then(path);
        self.0 = path.map(Path::to_owned);
    }
}

/// Whether the next signal waits for [`act_on_deferred`], and the one that does, or 0.
static DEFERS: AtomicBool = AtomicBool::new(false);
static DEFERRED: AtomicI32 = AtomicI32::new(0);

/// Lets the work on this source end before a signal takes effect. A second signal does not wait.
pub fn defer() {
    let _watching = temporary();
    DEFERS.store(true, SeqCst);
}

pub fn is_deferred() -> bool {
    DEFERRED.load(SeqCst) != 0
}

/// Ends the process if a signal has been waiting. Later ones do not wait.
pub fn act_on_deferred() {
    #[cfg(unix)]
    {
        let _in_one_step = TEMPORARY.lock();
        DEFERS.store(false, SeqCst);
        if is_deferred() {
            unix::die_of(DEFERRED.load(SeqCst));
        }
    }
}

/// The path to remove on a signal. While the guard is held, the signal waits, so a file can be
/// made or renamed and noted in one step.
pub fn temporary() -> MutexGuard<'static, Temporary> {
    #[cfg(unix)]
    {
        static WATCH: std::sync::Once = std::sync::Once::new();
        WATCH.call_once(unix::watch);
    }
    TEMPORARY.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(unix)]
mod unix {
    use std::sync::atomic::Ordering::SeqCst;

    use signal_hook::consts::{
        SIGALRM, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2, SIGXCPU, SIGXFSZ,
    };
    use signal_hook::iterator::Signals;

    /// Without a watcher the command still works; a signal then leaves a hidden file behind.
    pub fn watch() {
        let ending =
            [SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGXCPU, SIGALRM, SIGUSR1, SIGUSR2, SIGXFSZ];
        let (ready, is_ready) = std::sync::mpsc::channel::<()>();
        // The thread takes the signals over itself, so that if it cannot start they stay as they are.
        let _ = std::thread::Builder::new().spawn(move || {
            let wanted = ending.into_iter().filter(|&signal| !is_ignored(signal));
            let Ok(mut signals) = Signals::new(wanted) else { return };
            drop(ready);
            // A file over its size limit also fails the write, which reports it in words.
            for signal in signals.forever().filter(|&signal| signal != SIGXFSZ) {
                let temporary = super::temporary();
                if super::DEFERS.swap(false, SeqCst) {
                    super::DEFERRED.store(signal, SeqCst);
                    continue;
                }
                if let Some(path) = &temporary.0 {
                    let _ = std::fs::remove_file(path);
                }
                die_of(signal);
            }
        });
        let _ = is_ready.recv();
    }

    pub fn die_of(signal: i32) -> ! {
        let _ = signal_hook::low_level::emulate_default_handler(signal);
        std::process::exit(1)
    }

    /// Under `nohup`, a hang-up has to stay harmless.
    #[allow(unsafe_code)]
    fn is_ignored(signal: i32) -> bool {
        // SAFETY: all zeros is a valid `sigaction`, and with no new action the call only fills it.
        unsafe {
            let mut action: libc::sigaction = std::mem::zeroed();
            libc::sigaction(signal, std::ptr::null(), &mut action) == 0
                && action.sa_sigaction == libc::SIG_IGN
        }
    }
}

/// Where even a small allocation fails, Rust says so and aborts. The watcher cannot be waited for then,
/// so a handler does what an error would have done.
#[cfg(unix)]
#[allow(unsafe_code)]
mod abort {
    use std::ffi::{CString, c_char};
    use std::os::unix::ffi::OsStrExt;
    use std::path::Path;
    use std::ptr::null_mut;
    use std::sync::Once;
    use std::sync::atomic::{AtomicPtr, Ordering::SeqCst};

    /// Whoever swaps a string out of this owns it.
    static PATH: AtomicPtr<c_char> = AtomicPtr::new(null_mut());

    pub fn remove_then(path: Option<&Path>) {
        static HANDLE: Once = Once::new();
        HANDLE.call_once(|| {
            // SAFETY: `clean_up` only swaps an atomic and calls functions that a signal handler may call.
            drop(unsafe { signal_hook::low_level::register(libc::SIGABRT, clean_up) })
        });
        let path = path.and_then(|path| CString::new(path.as_os_str().as_bytes()).ok());
        let old = PATH.swap(path.map_or(null_mut(), CString::into_raw), SeqCst);
        if !old.is_null() {
            // SAFETY: it came from `into_raw`, and the swap has made it ours alone.
            drop(unsafe { CString::from_raw(old) });
        }
    }

    fn clean_up() {
        let path = PATH.swap(null_mut(), SeqCst);
        if !path.is_null() {
            // SAFETY: it is a string with a zero byte at its end, and the swap has made it ours alone.
            unsafe { libc::unlink(path) };
        }
        signal_hook::low_level::exit(1);
    }
}
