//! Why the work on one file stopped.

use std::fmt::Display;
use std::io;

use lzkit::{Damage, Error};

pub enum Failure {
    /// Whoever read standard output has gone, so there is nothing more to do or to say.
    ClosedPipe,
    /// The output is complete but for some gaps, which have been reported.
    Gaps,
    Message(String),
}

pub type Outcome<T = ()> = Result<T, Failure>;

impl Failure {
    /// `name` is printable already.
    pub fn about(name: &str, reason: impl Display) -> Self {
        Self::Message(format!("{name}: {reason}"))
    }

    /// An error of reading or decoding, with the flag that would help if there is one.
    pub fn of_input(name: &str, error: io::Error) -> Self {
        let advice = match error.get_ref().and_then(|cause| cause.downcast_ref()) {
            Some(Error::MemoryLimit { needed, .. }) => {
                format!(" (use --memory {}M)", crate::memory::flag_for(*needed))
            }
            Some(Error::OutputLimit { .. }) => " (raise --max-output)".to_owned(),
            Some(Error::MissingDictionary { .. }) => {
                " (name it with -D, or the old file with --patch-from)".to_owned()
            }
            Some(Error::WrongDictionary { .. }) => {
                " (for a patch, this is the wrong old file)".to_owned()
            }
            Some(Error::OutOfMemory { .. }) => {
                " (when compressing, lower the level, -B or -T)".to_owned()
            }
            Some(Error::WrongFormat { found: Some(found), .. }) => match *found {
                "pack" | "SCO compress" => " (use gzip -d)".to_owned(),
                "gzip" | "zstd" | "xz" | "bzip2" => {
                    " (-d without --format reads that, and --recompress converts it)".to_owned()
                }
                "zip" => " (use unzip)".to_owned(),
                "7z" => " (use 7z x)".to_owned(),
                "lzkit" | "Unix compress" | "lz4" => " (leave out --format)".to_owned(),
                "Allegro" => " (after those four bytes it is --format okumura:fill=0)".to_owned(),
                _ => ", which lzkit does not read".to_owned(),
            },
            _ => String::new(),
        };
        Self::about(name, format_args!("{error}{advice}"))
    }

    /// The same for a frame. Which field of a block came out wrong means nothing to a user.
    pub fn of_frame(name: &str, error: io::Error) -> Self {
        let fault = match error.get_ref().and_then(|cause| cause.downcast_ref()) {
            Some(Error::Damaged { cause, offset }) if !matches!(cause, Damage::Checksum { .. }) => {
                format!("damaged data at offset {offset}: the block or header there is damaged")
            }
            // Within a frame, stray bytes can look like a record of a later release.
            Some(Error::Unsupported { offset: 1.., .. }) => format!("{error}, or is damaged"),
            Some(Error::Damaged { .. } | Error::Truncated { .. } | Error::TrailingData { .. }) => {
                error.to_string()
            }
            _ => return Self::of_input(name, error),
        };
        Self::about(name, format_args!("{fault} (-d --recover delivers all that can be verified)"))
    }

    pub fn of_stdout(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::about("standard output", error),
        }
    }
}
