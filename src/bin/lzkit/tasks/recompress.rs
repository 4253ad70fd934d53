//! `--recompress`: from any format that `-d` reads to today's frame.

use std::fs::File;
use std::hash::Hasher;
use std::io::{self, Read, Seek};

use lzkit::{CompressingReader, DecodeOptions, FrameReader, Limits, Listed, Options};
use twox_hash::XxHash3_64;

use super::content::{Container, Identified, Remainder};
use super::transfer::{Fate, Moved, Transfer, open_output};
use crate::args::plan::{Destination, Plan, Recompression};
use crate::failure::{Failure, Outcome};
use crate::files::input::Source;
use crate::files::names;
use crate::files::output::{Named, Output};
use crate::memory::Allowance;
use crate::report::totals::Totals;

pub fn recompress(
    plan: &Plan,
    source: &Source,
    request: &Recompression,
    totals: &mut Totals,
) -> Outcome {
    let identified = Identified::new(plan, source, &request.decoding)?;
    let old = match identified.container {
        Container::Frame if source.metadata.is_some() => Frames::of(source, &identified)
            .map_err(|error| Failure::of_frame(&source.name, error))?,
        _ => Frames::default(),
    };
    let own_path = source.path.as_deref().filter(|_| {
        identified.container == Container::Frame
            && source.metadata.is_some()
            && matches!(plan.destination, Destination::Beside)
    });
    let output = match own_path {
        Some(_)
            if old.oldest_version
                >= request.version.or_else(|| latest_version(&request.options))
                && !plan.force =>
        {
            plan.note(format_args!(
                "{}: is up to date, and is left alone (-f compresses it anew)",
                source.name
            ));
            return Ok(());
        }
        Some(_) if old.has_skippable => {
            return Err(Failure::about(
                &source.name,
                "has skippable frames, which would be lost (use -o)",
            ));
        }
        Some(path) => Output::file(path, Named::AsSource, plan, source)?,
        None => open_output(plan, source, |path| {
            Ok(names::with_ending(&identified.restored_name(source, path)?, None))
        })?,
    };
    output.check_takes_compressed(plan)?;
    let options =
        if old.has_index { request.options.clone().seekable() } else { request.options.clone() };
    // Under a limit, the encoder has one thread, and the decoder what that leaves.
    let allowance =
        plan.allowance.limit.map_or(plan.allowance, |_| Allowance { threads: 1, ..plan.allowance });
    let options = allowance.fit(&source.name, &options, None)?;
    let decoding =
        request.decoding.beside(allowance.limit.map_or(0, |_| options.encoder_memory(None)));

    let mut transfer = Transfer::begin(plan, source, output);
    let input = transfer.bar.wrap_read(identified.input(source));
    let mut content = Hashed::new(identified.content(input, source, &decoding)?);
    let blame = content.inner.blame();
    let encoder = CompressingReader::try_with_options(&mut content, options)
        .map_err(|error| source.failure(error))?;
    let written = transfer.pump(encoder, blame)?.written;
    if let Some(file) = transfer.output.reread() {
        verify(file, &decoding.options, &content)
            .map_err(|error| Failure::about(&transfer.output.name, error))?;
    }
    transfer.bar.finish_and_clear();
    let moved = Moved { read: content.inner.total_in(), written };
    let fate = match content.inner.report_remainder(plan, source)? {
        _ if own_path.is_some() => Fate::Replaced,
        Remainder::Nothing if !old.has_skippable => Fate::AsPlanned,
        _ => Fate::Kept,
    };
    transfer.end(moved, fate, totals)
}

fn latest_version(options: &Options) -> Option<u32> {
    (1..).take_while(|&version| options.clone().format_version(version).is_ok()).last()
}

/// What the frames of a source say about themselves.
#[derive(Default)]
struct Frames {
    oldest_version: Option<u32>,
    has_index: bool,
    has_skippable: bool,
}

impl Frames {
    fn of(source: &Source, identified: &Identified) -> io::Result<Self> {
        let (mut file, mut frames) = (&source.file, Self::default());
        let position = file.stream_position()?;
        source.unread(&identified.start)?;
        let mut listing = lzkit::list(file);
        // Decoding names any fault, and accepts zeros at the end.
        while let Some(listed) = listing.next() {
            match listed {
                Ok(Listed::Frame(frame)) => {
                    let version = frame.format_version;
                    frames.oldest_version =
                        Some(frames.oldest_version.map_or(version, |oldest| oldest.min(version)));
                    frames.has_index |= frame.has_index;
                }
                Ok(_) => frames.has_skippable = true,
                Err(error) if listing.unfinished().is_some() => return Err(error),
                Err(_) => break,
            }
        }
        file.seek(io::SeekFrom::Start(position)).map(|_| frames)
    }
}

/// Passes bytes on, and keeps their hash.
struct Hashed<R> {
    inner: R,
    hash: XxHash3_64,
}

impl<R> Hashed<R> {
    fn new(inner: R) -> Self {
        Self { inner, hash: XxHash3_64::new() }
    }
}

impl<R: Read> Read for Hashed<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        self.inner.read(out).inspect(|&len| self.hash.write(&out[..len]))
    }
}

/// Reads the new file back, and holds it against what the old one gave.
fn verify<R>(file: io::Result<File>, options: &DecodeOptions, old: &Hashed<R>) -> io::Result<()> {
    // Decoding takes less memory than the encoder, which has gone.
    let options = options.clone().limits(Limits::default().memory(u64::MAX));
    let mut new = Hashed::new(FrameReader::with_options(file?, options));
    io::copy(&mut new, &mut io::sink())?;
    if new.hash.finish() == old.hash.finish() {
        Ok(())
    } else {
        Err(io::Error::other("does not give the content back"))
    }
}
