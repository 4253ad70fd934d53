//! Compressing, decompressing and testing one source.

use std::ffi::OsStr;
use std::io::{self, IsTerminal, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::time::Instant;

use lzkit::raw::{self, Format};
use lzkit::{FrameDecoder, FrameEncoder, FrameReader, Reader, Transform};

use crate::arguments::Range;
use crate::failure::{Failure, Outcome};
use crate::input::Source;
use crate::output::{Durability, Named, Output};
use crate::plan::{Decoding, Destination, Plan, Target, Task, Verbosity};
use crate::{progress, text};

const EXTENSION: &str = "lzk";
/// Enough to know a format by its magic, and for SZDD the letter that its file's name lost.
const PEEK_LEN: u64 = 10;
const BUFFER_LEN: usize = 128 << 10;

impl Target {
    fn extension(&self) -> &'static str {
        match self {
            Self::Frame(_) => EXTENSION,
            Self::Foreign { format, .. } => format.extension(),
        }
    }
}

/// Whether `-r` picks up the file at `path`.
pub fn applies_to(task: &Task, path: &Path) -> bool {
    let has = |extension: &str| path.extension() == Some(OsStr::new(extension));
    match task {
        Task::Compress(target) => !has(target.extension()),
        Task::Decompress(Decoding { format: Some(format), .. }) => has(format.extension()),
        Task::Decompress(_) => [EXTENSION, "Z", "szdd", "complzss"].into_iter().any(has),
        Task::List => has(EXTENSION),
        Task::Parse(_) | Task::Compare(_) | Task::Train(_) => true,
    }
}

pub fn compress(plan: &Plan, source: &Source, target: &Target) -> Outcome {
    let transform: Box<dyn Transform> = match *target {
        Target::Frame(ref options) => Box::new(FrameEncoder::new(options)),
        Target::Foreign { format, level } => {
            let mut encoder = raw::Encoder::new(format).level(level);
            // The size of a file that is still growing, or lies in /proc, is not worth knowing
            // unless the format starts with it.
            let size = source.len().filter(|&len| len > 0 && source.path.is_some());
            if let Some(size) = size.filter(|_| {
                ["szdd", "lz10", "complzss", "lzs-sf", "phrases"].contains(&format.name())
            }) {
                encoder = encoder.and_then(|encoder| encoder.content_size(size));
            }
            Box::new(encoder.map_err(|error| source.failure(error))?)
        }
    };
    let output = open_output(plan, source, |path| {
        let mut name = path.as_os_str().to_owned();
        name.extend([OsStr::new("."), OsStr::new(target.extension())]);
        Ok(name.into())
    })?;
    if output.is_terminal() && !plan.force {
        return Err(Failure::about(
            &output.name,
            "is a terminal; compressed bytes go there only with -f",
        ));
    }
    transfer(plan, source, &[], transform, output)
}

pub fn decompress(plan: &Plan, source: &Source, decoding: &Decoding) -> Outcome {
    if source.file.is_terminal() && !plan.force {
        return Err(Failure::about(
            &source.name,
            "is a terminal; compressed bytes come from there only with -f",
        ));
    }
    if let Some(range) = decoding.range {
        return extract(plan, source, decoding, range);
    }
    let mut start = Vec::new();
    (&source.file).take(PEEK_LEN).read_to_end(&mut start).map_err(|error| source.failure(error))?;
    let format = decoding.format.or_else(|| Format::detect(&start));
    let mut transform: Box<dyn Transform> = match format {
        Some(format) => Box::new(raw::Decoder::with_limits(format, decoding.limits)),
        None => Box::new(FrameDecoder::new(&decoding.options)),
    };
    let output = open_output(plan, source, |path| {
        restored_name(path, format, &start).ok_or_else(|| {
            // That the content is of another kind says more than that the name is.
            let wrong_content = transform.transform(&start, &mut [], lzkit::Intent::Continue).err();
            let extension = format.map_or(EXTENSION, Format::extension);
            let wrong_name = || {
                Failure::about(
                    &source.name,
                    format_args!("does not end in .{extension} (use -o or -c)"),
                )
            };
            wrong_content.map_or_else(wrong_name, |error| source.failure(error))
        })
    })?;
    transfer(plan, source, &start, transform, output)
}

fn restored_name(path: &Path, format: Option<Format>, start: &[u8]) -> Option<PathBuf> {
    let extension = path.extension().and_then(OsStr::to_str);
    if extension == Some(format.map_or(EXTENSION, Format::extension)) {
        return Some(path.with_extension(""));
    }
    // COMPRESS puts an underscore in the place of a name's last letter, and may keep that letter.
    let stem = path
        .file_name()?
        .to_str()?
        .strip_suffix('_')
        .filter(|stem| !stem.is_empty() && format == Some(Format::szdd()))?;
    let letter =
        start.get(9).filter(|letter| start.starts_with(b"SZDD") && letter.is_ascii_alphanumeric());
    Some(path.with_file_name(
        stem.chars().chain(letter.map(|&letter| char::from(letter))).collect::<String>(),
    ))
}

pub fn open_output(
    plan: &Plan,
    source: &Source,
    name_after: impl FnOnce(&Path) -> Outcome<PathBuf>,
) -> Outcome<Output> {
    match (&plan.destination, &source.path) {
        (Destination::Nowhere, _) => Ok(Output::nowhere()),
        (Destination::Stdout, _) | (Destination::Beside, None) => Output::stdout(source),
        (Destination::File(path), _) => Output::file(path, Named::ByUser, plan.force, source),
        (Destination::Beside, Some(path)) => {
            Output::file(&name_after(path)?, Named::AfterSource, plan.force, source)
        }
    }
}

/// Runs `start` and the rest of `source` through `transform`.
fn transfer(
    plan: &Plan,
    source: &Source,
    start: &[u8],
    transform: Box<dyn Transform>,
    mut output: Output,
) -> Outcome {
    let began = Instant::now();
    let bar = if output.is_terminal() {
        indicatif::ProgressBar::hidden()
    } else {
        progress::bar(plan, &source.name, source.len())
    };
    let mut reader = Reader::with_transform(bar.wrap_read(start.chain(&source.file)), transform);
    pump(source, &mut reader, &mut output)?;
    let (read, written) = (reader.total_in(), reader.total_out());
    bar.finish_and_clear();

    let like = source.metadata.as_ref().filter(|_| source.path.is_some());
    let doomed =
        source.path.as_ref().filter(|_| plan.removes_source && output.is_file() && like.is_some());
    let is_shown =
        plan.verbosity >= if output.is_stdout() { Verbosity::Verbose } else { Verbosity::Normal };
    let result = if output.name.is_empty() { "ok".to_owned() } else { output.name.clone() };
    output.commit(like, if doomed.is_some() { Durability::Synced } else { Durability::Cached })?;
    if let Some(path) = doomed {
        remove(source, path)?;
    }
    if is_shown {
        let (plain, packed) =
            if matches!(plan.task, Task::Compress(_)) { (read, written) } else { (written, read) };
        let (share, seconds) = (text::share(packed, plain), began.elapsed().as_secs_f64());
        let (read, written) = (text::size(read), text::size(written));
        text::say(format_args!(
            "{}: {read} -> {written} ({share}) in {seconds:.2} s, {result}",
            source.name
        ));
    }
    Ok(())
}

/// Deletes the source, unless it has changed since it was opened: the output may lack the change.
fn remove(source: &Source, path: &Path) -> Outcome {
    let stamp = |metadata: &std::fs::Metadata| (metadata.len(), metadata.modified().ok());
    let now = path.metadata().map_err(|error| source.failure(error))?;
    if source.metadata.as_ref().map(stamp) != Some(stamp(&now)) {
        return Err(Failure::about(&source.name, "changed while it was read, so it is kept"));
    }
    std::fs::remove_file(path).map_err(|error| source.failure(error))
}

/// `io::copy` that says which side failed.
fn pump(source: &Source, reader: &mut impl Read, output: &mut Output) -> Outcome {
    let mut buffer = vec![0; BUFFER_LEN];
    loop {
        match reader.read(&mut buffer).map_err(|error| source.failure(error))? {
            0 => return Ok(()),
            len => output.write(&buffer[..len])?,
        }
    }
}

fn extract(plan: &Plan, source: &Source, decoding: &Decoding, range: Range) -> Outcome {
    let mut output =
        open_output(plan, source, |_| unreachable!("a range goes to standard output or to -o"))?;
    let mut reader = FrameReader::with_options(&source.file, &decoding.options);
    let skipped = match source.metadata {
        Some(_) => reader.seek(SeekFrom::Start(range.start)),
        None => io::copy(&mut reader.by_ref().take(range.start), &mut io::sink()),
    };
    skipped.map_err(|error| source.failure(error))?;
    pump(source, &mut reader.take(range.len), &mut output)?;
    output.commit(source.metadata.as_ref().filter(|_| source.path.is_some()), Durability::Cached)
}
