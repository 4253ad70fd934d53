//! What the jobs do.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use lzkit::{Codec, DecodeOptions, FrameEncoder, FrameInfo, FrameReader, Limits, Options, Reader};

use crate::job::Shared;
use crate::words;

const MEMORY_LIMIT: u64 = 2 << 30;

pub struct Conversion {
    pub source: PathBuf,
    pub destination: PathBuf,
    /// `None` to decompress.
    pub options: Option<Options>,
    pub may_replace: bool,
}

pub struct Converted {
    pub destination: PathBuf,
    pub was_compressed: bool,
    pub read: u64,
    pub written: u64,
    pub time: Duration,
}

pub struct Trial {
    pub codec: Codec,
    pub plain_len: u64,
    pub packed_len: u64,
    pub encoding: Duration,
    pub decoding: Duration,
}

fn open(path: &Path) -> Result<(File, std::fs::Metadata), String> {
    let failed = |error| words::about_file("read", path, &error);
    // Opening a pipe would wait for ever.
    let metadata = path.metadata().map_err(failed)?;
    if !metadata.is_file() {
        return Err(format!("{} is not a file.", path.display()));
    }
    Ok((File::open(path).map_err(failed)?, metadata))
}

fn decode_options() -> DecodeOptions {
    DecodeOptions::new().limits(Limits::default().memory(MEMORY_LIMIT))
}

pub fn convert(conversion: Conversion, shared: &Shared) -> Result<Converted, String> {
    let Conversion { source, destination, options, may_replace } = conversion;
    let (began, was_compressed) = (Instant::now(), options.is_some());
    let (file, metadata) = open(&source)?;
    shared.set_total(metadata.len());
    // On one thread, what has been read is what has been done, so the progress is true.
    let mut reader: Box<dyn Read> = match options {
        Some(options) => {
            Box::new(Reader::with_transform(shared.watch(file), FrameEncoder::new(options)))
        }
        None => Box::new(FrameReader::with_options(shared.watch(file), decode_options())),
    };
    let folder = destination
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    let mut write = || -> io::Result<u64> {
        let mut output = io::BufWriter::with_capacity(128 << 10, shared.create_output(folder)?);
        let written = io::copy(&mut reader, &mut output)?;
        let output = output.into_inner()?;
        // Some file systems have no modes, and the data is no worse for it.
        let _ = output.set_permissions(metadata.permissions());
        output.sync_all()?;
        shared.keep_output(|path| {
            Ok(if may_replace {
                path.persist(&destination)
            } else {
                path.persist_noclobber(&destination)
            }?)
        })?;
        Ok(written)
    };
    let written = write().map_err(|error| words::about_file("write", &destination, &error))?;
    Ok(Converted {
        destination,
        was_compressed,
        read: metadata.len(),
        written,
        time: began.elapsed(),
    })
}

/// Runs each of `candidates` over the file on one thread, and decodes the result, which verifies it.
pub fn compare(
    source: &Path,
    candidates: &[(Codec, Options)],
    shared: &Shared,
) -> Result<Vec<Trial>, String> {
    let (mut file, metadata) = open(source)?;
    shared.set_total(2 * metadata.len() * candidates.len() as u64);
    let trial = |(codec, options): &(Codec, Options)| -> io::Result<Trial> {
        let mut packed = tempfile::tempfile()?;
        file.rewind()?;
        let began = Instant::now();
        let packed_len = io::copy(
            &mut Reader::with_transform(shared.watch(&file), FrameEncoder::new(options)),
            &mut packed,
        )?;
        let encoding = began.elapsed();
        packed.rewind()?;
        let plain_len = io::copy(
            &mut shared.watch(FrameReader::with_options(packed, decode_options())),
            &mut io::sink(),
        )?;
        Ok(Trial {
            codec: *codec,
            plain_len,
            packed_len,
            encoding,
            decoding: began.elapsed() - encoding,
        })
    };
    candidates
        .iter()
        .map(trial)
        .collect::<io::Result<_>>()
        .map_err(|error| words::about_file("compare", source, &error))
}

pub fn inspect(source: &Path) -> Result<Vec<FrameInfo>, String> {
    lzkit::inspect(open(source)?.0).map_err(|error| words::about_file("read", source, &error))
}
