//! Reading a source that may go quiet, until it ends or a signal comes.

use std::fs::File;
use std::io::{self, Read};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::time::Duration;

use crate::signals;

const PIECE_LEN: usize = 128 << 10;
/// How often a quiet stream looks for a signal or an error.
pub const TICK: Duration = Duration::from_millis(100);

pub type Piece = io::Result<Vec<u8>>;

/// A read cannot be given a deadline everywhere, but a channel can. After a deferred signal, it still
/// brings what was waiting in a pipe, since the writer takes that for delivered.
pub fn read_on_thread(file: &File) -> io::Result<Receiver<Piece>> {
    let (file, (sender, pieces)) = (file.try_clone()?, sync_channel(1));
    std::thread::Builder::new().spawn(move || {
        if let Err(error) = read_all(&file, &sender) {
            let _ = sender.send(Err(error));
        }
    })?;
    Ok(pieces)
}

fn read_all(file: &File, sender: &SyncSender<Piece>) -> io::Result<()> {
    let (mut room, mut input, mut is_stopping) = (vec![0; PIECE_LEN], file.take(u64::MAX), false);
    loop {
        if !is_stopping && signals::is_deferred() {
            // A writer that goes on would otherwise hold the signal off for ever.
            input.set_limit(waiting_len(file));
            is_stopping = true;
        }
        if !is_ready(file) && input.limit() > 0 {
            if is_stopping {
                return Ok(());
            }
            continue;
        }
        match input.read(&mut room) {
            Ok(0) => return Ok(()),
            Ok(len) => {
                sender.send(Ok(room[..len].to_vec())).map_err(|_| io::ErrorKind::BrokenPipe)?
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
}

/// Waits for up to a tick, and says whether a read would not wait.
#[cfg(unix)]
fn is_ready(file: &File) -> bool {
    use rustix::event::{PollFd, PollFlags, poll};
    let outcome = poll(&mut [PollFd::new(file, PollFlags::IN)], TICK.try_into().ok().as_ref());
    !matches!(outcome, Ok(0) | Err(rustix::io::Errno::INTR))
}

/// What a regular file has left is still there afterwards.
#[cfg(unix)]
fn waiting_len(file: &File) -> u64 {
    let is_stream = file.metadata().is_ok_and(|metadata| !metadata.is_file());
    if is_stream { rustix::io::ioctl_fionread(file).unwrap_or(0) } else { 0 }
}

#[cfg(not(unix))]
fn is_ready(_file: &File) -> bool {
    true
}

#[cfg(not(unix))]
fn waiting_len(_file: &File) -> u64 {
    0
}
