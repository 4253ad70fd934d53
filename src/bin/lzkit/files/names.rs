//! The endings of compressed files.

use std::ffi::OsStr;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use lzkit::raw::Format;

use crate::args::plan::{Decoding, Destination, Plan, Target, Task};
use crate::peers::Peer;

pub const EXTENSION: &str = "lzk";
/// MS-DOS `COMPRESS` puts one of these in the place of a name's last letter.
const DOS_MARKS: [char; 2] = ['_', '$'];

/// Endings beside the usual one: the format, the ending, and the ending that it stands for.
const OTHER_ENDINGS: [(&str, &str, &str); 5] = [
    (EXTENSION, "tlzk", "tar"),
    ("z", "z", ""),
    ("z", "taz", "tar"),
    ("z", "taZ", "tar"),
    ("lz10", "lz", ""),
];

/// The formats that `-d` finds by their content, and those that it has to be told.
const FOUND: [&str; 5] = ["lz4", "z", "szdd", "complzss", "arduino-ota"];
const TOLD: [&str; 9] =
    ["lz4-block", "heatshrink", "lzs", "lzs-sf", "jlzss", "z78", "okumura", "lz10", "phrases"];

fn formats(names: &[&'static str]) -> impl Iterator<Item = Format> {
    names.iter().filter_map(|name| name.parse().ok())
}

/// `None` stands for the frame, here and below.
pub fn extension(format: Option<Format>) -> &'static str {
    format.map_or(EXTENSION, Format::extension)
}

impl Target {
    pub fn format(&self) -> Option<Format> {
        match *self {
            Self::Frame { .. } => None,
            Self::Foreign { format, .. } => Some(format),
        }
    }
}

/// `path` with the ending of `format` added.
pub fn with_ending(path: &Path, format: Option<Format>) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    name.extend([".", extension(format)].map(OsStr::new));
    name.into()
}

/// `path` without an ending of `format`, if it has one.
pub fn without_ending(path: &Path, format: Option<Format>) -> Option<PathBuf> {
    let (ending, name) =
        (path.extension().and_then(OsStr::to_str)?, format.map_or(EXTENSION, Format::name));
    let other =
        OTHER_ENDINGS.into_iter().find(|&(owner, other, _)| (owner, other) == (name, ending));
    let restored = if ending == extension(format) { "" } else { other?.2 };
    Some(path.with_extension(restored))
}

/// The format that the ending of `path` suggests, if `-d` cannot find that itself.
pub fn suggested_format(path: &Path) -> Option<Format> {
    formats(&TOLD).find(|&format| without_ending(path, Some(format)).is_some())
}

fn dos_stem(path: &Path) -> Option<&str> {
    path.file_name()?.to_str()?.strip_suffix(DOS_MARKS).filter(|stem| !stem.is_empty())
}

/// The name for the content of the file at `path`, which begins with `start`.
pub fn restored(path: &Path, format: Option<Format>, start: &[u8]) -> Option<PathBuf> {
    without_ending(path, format).or_else(|| {
        let stem = dos_stem(path).filter(|_| format == Some(Format::szdd()))?;
        // The header may keep the letter that the name has lost.
        let letter = start
            .get(9)
            .filter(|letter| start.starts_with(b"SZDD") && letter.is_ascii_alphanumeric());
        let name: String = stem.chars().chain(letter.map(|&letter| char::from(letter))).collect();
        Some(path.with_file_name(name))
    })
}

/// Many names end with an underscore, so the content has to agree.
fn is_from_dos(path: &Path) -> bool {
    let mut magic = [0; 4];
    dos_stem(path).is_some()
        && File::open(path).and_then(|mut file| file.read_exact(&mut magic)).is_ok()
        && [b"SZDD", b"SZ \x88", b"KWAJ"].contains(&&magic)
}

/// Whether `path` has the ending of a format that `--recompress` takes.
pub fn is_compressed(path: &Path) -> bool {
    [None, Some(Format::lz4())].into_iter().any(|format| without_ending(path, format).is_some())
        || Peer::of_name(path).is_some()
}

/// Whether `-r` picks up the file at `path`.
pub fn applies_to(plan: &Plan, path: &Path) -> bool {
    let has = |format| {
        without_ending(path, format).is_some()
            || (format == Some(Format::szdd()) && is_from_dos(path))
    };
    match &plan.task {
        Task::Compress(target) => !has(target.format()),
        Task::Decompress(Decoding { format: Some(format), .. }) => has(Some(*format)),
        Task::Decompress(_) => {
            // Unpacking a folder in place is no reason to unpack the .gz files that it always had.
            let only_reads = matches!(plan.destination, Destination::Stdout | Destination::Nowhere);
            has(None)
                || formats(&FOUND).map(Some).any(has)
                || (only_reads && Peer::of_name(path).is_some())
        }
        Task::Recompress(_) => is_compressed(path),
        Task::List => has(None) || has(Some(Format::lz4())),
        Task::Append(_) | Task::Parse(_) | Task::Compare(_) | Task::Train(_) => true,
    }
}
