//! `--append` and `--flush-interval`: compressing so that no byte waits long. A signal ends the input.

use std::io::Write;
use std::path::Path;
use std::sync::mpsc::RecvTimeoutError;
use std::time::{Duration, Instant};

use lzkit::{Intent, LogFile, Options, Status, Transform};

use super::transfer::{BUFFER_LEN, Moved, remove};
use crate::args::plan::{Destination, Plan, Verbosity};
use crate::failure::{Failure, Outcome};
use crate::files::guard::FileId;
use crate::files::input::Source;
use crate::files::output::{Output, spare};
use crate::files::pieces::{TICK, read_on_thread};
use crate::report::text;
use crate::report::totals::Totals;
use crate::signals;

const APPEND_INTERVAL: Duration = Duration::from_secs(1);
/// A log's backlog, the text that it is working on, and what that becomes.
const LOG_MEMORY: u64 = 16 << 20;

pub fn append(plan: &Plan, source: &Source, options: &Options, totals: &mut Totals) -> Outcome {
    let Destination::File(path) = &plan.destination else { unreachable!("--append needs -o") };
    spare(plan, &text::path(path), FileId::at(path).as_ref(), source)?;
    append_to(path, plan, source, options, totals)
}

pub fn append_to(
    path: &Path,
    plan: &Plan,
    source: &Source,
    options: &Options,
    totals: &mut Totals,
) -> Outcome {
    let (name, began, options) = (text::path(path), Instant::now(), options.clone().threads(1));
    let failure = |error| Failure::about(&name, error);
    plan.allowance.admit(&source.name, options.encoder_memory(None) + LOG_MEMORY)?;
    signals::defer();
    let log = LogFile::append_with(path, options, plan.flush_interval.unwrap_or(APPEND_INTERVAL));
    let log = log.map_err(|error| Failure::about(&name, format_args!("cannot append: {error}")))?;
    if let dropped @ 1.. = log.dropped_bytes() {
        plan.note(format_args!(
            "{name}: its end was torn, and {dropped} bytes of that were cut off"
        ));
    }
    if let Some(fault) = log.damage() {
        plan.note(format_args!(
            "{name}: {fault} (what is added after that is read with -d --recover)"
        ));
    }
    let len_of = || path.metadata().map_or(0, |metadata| metadata.len());
    let (len_before, mut read) = (len_of(), 0);
    let mut copy = || {
        let pieces = read_on_thread(&source.file).map_err(|error| source.failure(error))?;
        loop {
            match pieces.recv_timeout(TICK) {
                Ok(piece) => {
                    let piece = piece.map_err(|error| source.failure(error))?;
                    read += piece.len() as u64;
                    (&log).write_all(&piece)
                }
                Err(RecvTimeoutError::Timeout) => (&log).flush(),
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            }
            .map_err(failure)?;
        }
    };
    copy().inspect_err(|_: &Failure| _ = log.abandon())?;
    let is_removable = plan.removes_source && source.named_metadata().is_some() && path.is_file();
    let is_doomed =
        is_removable && !signals::is_deferred() && !plan.guard.is_reference(source.id().as_ref());
    if is_doomed { log.sync() } else { Ok(()) }.and_then(|()| log.finish()).map_err(failure)?;
    if let Some(own) = source.path.as_ref().filter(|_| is_doomed) {
        remove(source, own)?;
    }
    if plan.verbosity > Verbosity::Quiet {
        let moved = Moved { read, written: len_of().saturating_sub(len_before) };
        moved.report(plan, source, began, &name, totals);
    }
    Ok(())
}

/// The same for any output, such as a pipe.
pub fn flushing(
    source: &Source,
    encoder: &mut dyn Transform,
    interval: Duration,
    output: &mut Output,
) -> Outcome<Moved> {
    let pieces = read_on_thread(&source.file).map_err(|error| source.failure(error))?;
    let (mut moved, mut room, mut deadline) =
        (Moved::default(), vec![0; BUFFER_LEN], None::<Instant>);
    loop {
        let wait = deadline
            .map_or(Duration::MAX, |deadline| deadline.saturating_duration_since(Instant::now()));
        let (piece, intent) = match pieces.recv_timeout(wait) {
            Ok(piece) => (
                piece.map_err(|error| source.failure(error))?,
                if wait.is_zero() { Intent::Flush } else { Intent::Continue },
            ),
            Err(RecvTimeoutError::Timeout) => (Vec::new(), Intent::Flush),
            Err(RecvTimeoutError::Disconnected) => (Vec::new(), Intent::Finish),
        };
        deadline =
            (intent == Intent::Continue).then(|| deadline.unwrap_or(Instant::now() + interval));
        moved.read += piece.len() as u64;
        let mut input = &piece[..];
        loop {
            let progress = encoder
                .transform(input, &mut room, intent)
                .map_err(|error| source.failure(error))?;
            output.write(&room[..progress.produced])?;
            (input, moved.written) =
                (&input[progress.consumed..], moved.written + progress.produced as u64);
            match progress.status {
                Status::Finished => return Ok(moved),
                Status::NeedInput => break,
                _ => {}
            }
        }
    }
}
