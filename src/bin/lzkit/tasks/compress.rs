//! Compressing one source.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Read};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::{Duration, Instant};

use lzkit::raw::{self, Format};
use lzkit::{FrameEncoder, Intent, Meter, Reader, Status, Transform};

use super::transfer::{BUFFER_LEN, Fate, Moved, Transfer, open_output};
use crate::args::plan::{Plan, Target};
use crate::failure::{Failure, Outcome};
use crate::files::input::Source;
use crate::files::names;
use crate::files::output::Output;
use crate::report::progress;
use crate::report::totals::Totals;
use crate::signals;

pub fn compress(plan: &Plan, source: &Source, target: &Target, totals: &mut Totals) -> Outcome {
    let meter = Meter::default();
    let mut transform: Box<dyn Transform> = match *target {
        Target::Frame { ref options } => {
            let len = source.len().filter(|&len| len > 0);
            let options = plan.allowance.fit(&source.name, options, len)?;
            Box::new(FrameEncoder::new(options.meter(&meter)))
        }
        Target::Foreign { format, level } => {
            let with = |threads| Ok(foreign_encoder(source, format, level)?.threads(threads));
            let with = |threads| with(threads).map_err(|error: lzkit::Error| source.failure(error));
            let need = |threads| with(threads).map_or(0, |encoder| encoder.memory(source.len()));
            let threads = plan.allowance.threads_within(need);
            plan.allowance.admit(&source.name, need(threads))?;
            Box::new(with(threads)?)
        }
    };
    let mut output = open_output(plan, source, |path| {
        let mut name = path.as_os_str().to_owned();
        name.extend([".", names::extension(target.format())].map(OsStr::new));
        Ok(name.into())
    })?;
    if output.is_terminal() && !plan.force {
        return Err(Failure::about(
            &output.name,
            "is a terminal; compressed bytes go there only with -f",
        ));
    }
    if source.path.as_ref().is_some_and(|path| names::without_ending(path, None).is_some()) {
        plan.note(format_args!(
            "{}: is compressed already, and is compressed again (-d restores it)",
            source.name
        ));
    }
    // A stream without an end has to be readable meanwhile, and after a signal.
    if plan.flush_interval.is_some() && source.metadata.is_none() {
        output = output.published()?;
    }

    // What has its name already is better ended than cut. A hidden file is removed instead.
    if plan.flush_interval.is_some() && !output.is_file() {
        signals::defer();
    }

    let mut transfer = Transfer::begin(plan, source, output);
    let moved = match (plan.flush_interval, target) {
        (Some(interval), _) => flushing(source, &mut transform, interval, &mut transfer.output)?,
        (None, Target::Frame { .. }) => {
            let _following = progress::follow(&transfer.bar, meter);
            transfer.pump(Reader::with_transform(&source.file, transform), Failure::of_input)?
        }
        (None, _) => {
            let counted = transfer.bar.wrap_read(&source.file);
            transfer.pump(Reader::with_transform(counted, transform), Failure::of_input)?
        }
    };
    // Files in /proc and /sys state sizes that they do not have, and keep stating them.
    let len_now = source.file.metadata().ok().map(|metadata| metadata.len());
    if let Some((before, now)) = source.len().zip(len_now).filter(|(before, now)| before != now) {
        let change = if now > before { "grew" } else { "shrank" };
        transfer.bar.suspend(|| {
            plan.note(format_args!(
                "{}: {change} from {before} to {now} bytes while it was read; {} were compressed",
                source.name, moved.read
            ));
        });
    }
    transfer.end(moved, Fate::AsPlanned, totals)
}

fn foreign_encoder(
    source: &Source,
    format: Format,
    level: u32,
) -> Result<raw::Encoder, lzkit::Error> {
    let encoder = raw::Encoder::new(format).level(level)?;
    // The size of a file that is still growing, or lies in /proc, is not worth knowing unless the
    // format starts with it.
    match source.len().filter(|&len| {
        format.needs_content_size() && (len > 0 || format.name() == "lz4") && source.path.is_some()
    }) {
        Some(len) => encoder.content_size(len),
        None => Ok(encoder),
    }
}

/// How often a quiet stream looks for a signal.
const TICK: Duration = Duration::from_millis(100);

/// Compresses so that no byte waits longer than `interval` for a flush. A signal ends the input.
fn flushing(
    source: &Source,
    encoder: &mut dyn Transform,
    interval: Duration,
    output: &mut Output,
) -> Outcome<Moved> {
    let pieces =
        source.file.try_clone().and_then(read_on_thread).map_err(|error| source.failure(error))?;
    let (mut moved, mut room, mut deadline) =
        (Moved::default(), vec![0; BUFFER_LEN], None::<Instant>);
    loop {
        let wait = deadline
            .map_or(Duration::MAX, |deadline| deadline.saturating_duration_since(Instant::now()));
        let is_stopping = signals::is_deferred();
        let (piece, intent) =
            match pieces.recv_timeout(if is_stopping { TICK } else { wait.min(TICK) }) {
                Ok(piece) => (
                    piece.map_err(|error| source.failure(error))?,
                    if wait.is_zero() { Intent::Flush } else { Intent::Continue },
                ),
                // The other thread has had time to hand over what it had read, and waits for more.
                Err(RecvTimeoutError::Timeout) if is_stopping => (Vec::new(), Intent::Finish),
                Err(RecvTimeoutError::Timeout) if wait > TICK => continue,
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

/// A read cannot be given a deadline everywhere, but a channel can.
fn read_on_thread(mut file: File) -> io::Result<Receiver<io::Result<Vec<u8>>>> {
    let (sender, pieces) = sync_channel(1);
    let mut room = vec![0; BUFFER_LEN];
    std::thread::Builder::new().spawn(move || {
        while !signals::is_deferred() {
            let piece = match file.read(&mut room) {
                Ok(0) => return,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                outcome => outcome.map(|len| room[..len].to_vec()),
            };
            if sender.send(piece).is_err() {
                return;
            }
        }
    })?;
    Ok(pieces)
}
