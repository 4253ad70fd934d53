//! Why the work on one file stopped.

use std::fmt::Display;
use std::io;

use lzkit::Error;

pub enum Failure {
    /// Whoever read standard output has gone, so there is nothing more to do or to say.
    ClosedPipe,
    Message(String),
}

pub type Outcome<T = ()> = Result<T, Failure>;

impl Failure {
    /// `name` is printable already.
    pub fn about(name: &str, reason: impl Display) -> Self {
        Self::Message(format!("{name}: {reason}"))
    }

    /// An error of reading or decoding, with the flag that would help if there is one.
    pub fn of_input(name: &str, error: impl Into<io::Error>) -> Self {
        let error = error.into();
        let advice = match error.get_ref().and_then(|cause| cause.downcast_ref()) {
            Some(Error::MemoryLimit { needed, .. }) => {
                format!(" (use --memory {}M)", needed.div_ceil(1 << 20))
            }
            Some(Error::OutputLimit { .. }) => " (raise --max-output)".to_owned(),
            Some(Error::MissingDictionary { .. }) => {
                " (name it with -D, or the old file with --patch-from)".to_owned()
            }
            Some(Error::WrongDictionary { .. }) => {
                " (for a patch, this is the wrong old file)".to_owned()
            }
            _ => String::new(),
        };
        Self::about(name, format_args!("{error}{advice}"))
    }

    pub fn of_stdout(error: io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::BrokenPipe => Self::ClosedPipe,
            _ => Self::about("standard output", error),
        }
    }
}
