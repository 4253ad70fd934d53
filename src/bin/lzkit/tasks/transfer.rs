//! What compressing and decompressing share: the way from one source to its output.

use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::Instant;

use indicatif::ProgressBar;
use lzkit::{Reader, Transform};

use crate::args::plan::{Destination, Plan, Verbosity};
use crate::failure::{Failure, Outcome};
use crate::files::busy;
use crate::files::input::Source;
use crate::files::output::{Durability, Named, Output};
use crate::report::totals::Totals;
use crate::report::{progress, text};

pub const BUFFER_LEN: usize = 128 << 10;

/// Words an error of the source with that name.
pub type Blame = fn(&str, io::Error) -> Failure;

#[derive(Clone, Copy, Default)]
pub struct Moved {
    pub read: u64,
    pub written: u64,
}

/// What becomes of the source.
#[derive(PartialEq, Eq)]
pub enum Fate {
    AsPlanned,
    /// It holds something that the output lacks.
    Kept,
    /// The output takes its name.
    Replaced,
}

pub fn open_output(
    plan: &Plan,
    source: &Source,
    name_after: impl FnOnce(&Path) -> Outcome<PathBuf>,
) -> Outcome<Output> {
    match (&plan.destination, &source.path) {
        (Destination::Nowhere, _) => Ok(Output::nowhere()),
        (Destination::Stdout, _) | (Destination::Beside | Destination::Folder(_), None) => {
            Output::stdout(plan, source)
        }
        (Destination::File(path), _) => Output::file(path, Named::ByUser, plan, source),
        (Destination::Beside, Some(path)) => {
            Output::file(&name_after(path)?, Named::AfterSource, plan, source)
        }
        (Destination::Folder(folder), Some(path)) => {
            let path = folder.join(name_after(path)?.file_name().unwrap_or_default());
            Output::file(&path, Named::AfterSource, plan, source)
        }
    }
}

pub struct Transfer<'a> {
    plan: &'a Plan,
    source: &'a Source,
    pub output: Output,
    pub bar: ProgressBar,
    began: Instant,
}

impl<'a> Transfer<'a> {
    pub fn begin(plan: &'a Plan, source: &'a Source, output: Output) -> Self {
        let mut transfer = Self::unwatched(plan, source, output);
        if !transfer.output.is_terminal() && plan.flush_interval.is_none() {
            transfer.bar = progress::bar(plan, &source.name, source.len());
        }
        transfer
    }

    /// The same without a progress bar.
    pub fn unwatched(plan: &'a Plan, source: &'a Source, output: Output) -> Self {
        Self { plan, source, output, bar: ProgressBar::hidden(), began: Instant::now() }
    }

    /// `io::copy` that says which side failed.
    pub fn copy(&mut self, reader: &mut impl Read, blame: Blame) -> Outcome<u64> {
        let (mut buffer, mut total) = (vec![0; BUFFER_LEN], 0);
        loop {
            let len = reader.read(&mut buffer).map_err(|error| blame(&self.source.name, error))?;
            if len == 0 {
                return Ok(total);
            }
            self.output.write(&buffer[..len])?;
            total += len as u64;
        }
    }

    pub fn pump(
        &mut self,
        mut reader: Reader<impl Read, impl Transform>,
        blame: Blame,
    ) -> Outcome<Moved> {
        let written = self.copy(&mut reader, blame)?;
        Ok(Moved { read: reader.total_in(), written })
    }

    pub fn end(self, moved: Moved, fate: Fate, totals: &mut Totals) -> Outcome {
        let Self { plan, source, output, bar, began } = self;
        bar.finish_and_clear();
        let like = source.named_metadata();
        let is_removable =
            plan.removes_source && fate == Fate::AsPlanned && output.is_file() && like.is_some();
        let is_needed = plan.guard.is_reference(source.id().as_ref());
        let (is_doomed, path) = (is_removable && !is_needed, output.path().map(Path::to_owned));
        let is_shown = plan.verbosity
            >= if output.is_stdout() { Verbosity::Verbose } else { Verbosity::Normal };
        let result = if output.is_nowhere() { "ok".to_owned() } else { output.name.clone() };
        if fate == Fate::Replaced {
            source.path.iter().try_for_each(|path| check_unchanged(source, path))?;
        }
        output.commit(
            like,
            if is_doomed || fate == Fate::Replaced {
                Durability::Synced
            } else {
                Durability::Cached
            },
        )?;
        path.inspect(|path| plan.guard.note_output(path, source.id()));
        if let Some(path) = source.path.as_ref().filter(|_| is_doomed) {
            remove(source, path)?;
        } else if is_removable {
            plan.note(format_args!("{}: is kept, since decompressing needs it", source.name));
        }
        if is_shown {
            moved.report(plan, source, began, &result, totals);
        }
        Ok(())
    }
}

impl Moved {
    /// Says what has become of `source`.
    pub fn report(
        self,
        plan: &Plan,
        source: &Source,
        began: Instant,
        result: &str,
        totals: &mut Totals,
    ) {
        let Self { read, written } = self;
        let (plain, packed) =
            if plan.task.compresses() { (read, written) } else { (written, read) };
        totals.add(plain, packed);
        let (share, seconds) = (text::share(packed, plain), began.elapsed().as_secs_f64());
        let (read, written) = (text::size(read), text::size(written));
        text::say(format_args!(
            "{}: {read} -> {written} ({share}) in {seconds:.2} s, {result}",
            source.name
        ));
    }
}

pub fn remove(source: &Source, path: &Path) -> Outcome {
    check_unchanged(source, path)?;
    std::fs::remove_file(path).map_err(|error| source.failure(error))
}

/// A source that has changed since it was opened, or may yet, has to stay: the output may lack the change.
fn check_unchanged(source: &Source, path: &Path) -> Outcome {
    let stamp = |metadata: &std::fs::Metadata| (metadata.len(), metadata.modified().ok());
    if busy::has_hidden_name(path) || busy::is_marked(&source.file) {
        return Err(Failure::about(&source.name, "is still being written, so it is kept"));
    }
    let now = path.metadata().map_err(|error| source.failure(error))?;
    if source.metadata.as_ref().map(stamp) != Some(stamp(&now)) {
        return Err(Failure::about(&source.name, "changed while it was read, so it is kept"));
    }
    Ok(())
}
