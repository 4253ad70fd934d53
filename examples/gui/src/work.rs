//! What the jobs do.

use std::fs::File;
use std::io::{self, Seek};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use lzkit::{Filter, FrameInfo, Reader};

use crate::job::Shared;
use crate::packing::{self, Packing};
use crate::words;

pub struct Conversion {
    pub source: PathBuf,
    pub destination: PathBuf,
    /// `None` to decompress.
    pub packing: Option<Packing>,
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
    pub name: &'static str,
    pub has_fields: bool,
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

pub fn convert(conversion: Conversion, shared: &Shared) -> Result<Converted, String> {
    let Conversion { source, destination, packing, may_replace } = conversion;
    let (began, was_compressed) = (Instant::now(), packing.is_some());
    let (file, metadata) = open(&source)?;
    shared.set_total(metadata.len());
    // On one thread, what has been read is what has been done, so the progress is true.
    let transform = packing.as_ref().map_or_else(|| packing::decoder_for(&file), Packing::encoder);
    let transform = transform.map_err(|error| words::about_file("read", &source, &error))?;
    let mut reader = Reader::with_transform(shared.watch(file), transform);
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
    candidates: &[(&'static str, Packing)],
    shared: &Shared,
) -> Result<Vec<Trial>, String> {
    let (mut file, metadata) = open(source)?;
    shared.set_total(2 * metadata.len() * candidates.len() as u64);
    let trial = |(name, packing): &(&'static str, Packing)| -> io::Result<Trial> {
        let mut packed = tempfile::tempfile()?;
        file.rewind()?;
        let began = Instant::now();
        let mut encoded = Reader::with_transform(shared.watch(&file), packing.encoder()?);
        let packed_len = io::copy(&mut encoded, &mut packed)?;
        let encoding = began.elapsed();
        let decoded = Reader::with_transform(&packed, packing::decoder_for(&packed)?);
        let plain_len = io::copy(&mut shared.watch(decoded), &mut io::sink())?;
        let decoding = began.elapsed() - encoding;
        let has_fields = matches!(describe(&packed)?, Contents::Frames(frames)
            if frames.iter().any(|frame| frame.filters.contains(&Filter::Fields)));
        Ok(Trial { name, has_fields, plain_len, packed_len, encoding, decoding })
    };
    candidates
        .iter()
        .map(trial)
        .collect::<io::Result<_>>()
        .map_err(|error| words::about_file("compare", source, &error))
}

/// What a compressed file says about itself.
pub enum Contents {
    Frames(Vec<FrameInfo>),
    Lz4,
}

fn describe(file: &File) -> io::Result<Contents> {
    if packing::is_lz4(file)? {
        Ok(Contents::Lz4)
    } else {
        lzkit::inspect(file).map(Contents::Frames)
    }
}

pub fn inspect(source: &Path) -> Result<Contents, String> {
    describe(&open(source)?.0).map_err(|error| words::about_file("read", source, &error))
}
