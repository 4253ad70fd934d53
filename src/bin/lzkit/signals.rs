//! Removing the temporary file when a signal ends the process.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

static TEMPORARY: Mutex<Option<PathBuf>> = Mutex::new(None);

/// The path to remove on a signal. While the guard is held, the signal waits, so a file can be
/// made or renamed and noted in one step.
pub fn temporary() -> MutexGuard<'static, Option<PathBuf>> {
    #[cfg(unix)]
    {
        static WATCH: std::sync::Once = std::sync::Once::new();
        WATCH.call_once(unix::watch);
    }
    TEMPORARY.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(unix)]
mod unix {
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
            if let Some(signal) = signals.forever().find(|&signal| signal != SIGXFSZ) {
                let temporary = super::temporary();
                if let Some(path) = &*temporary {
                    let _ = std::fs::remove_file(path);
                }
                let _ = signal_hook::low_level::emulate_default_handler(signal);
                std::process::exit(1);
            }
        });
        let _ = is_ready.recv();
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
