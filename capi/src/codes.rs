//! The numbers of `lzkit.h`.

use std::ffi::c_int;

use library::{Error, Intent};

pub const LEVEL: c_int = 1;
pub const MAX_OUTPUT: c_int = 2;
pub const MAX_MEMORY: c_int = 3;

pub fn intent(number: c_int) -> Option<Intent> {
    [Intent::Continue, Intent::Flush, Intent::Finish].get(usize::try_from(number).ok()?).copied()
}

#[derive(Clone, Copy)]
pub enum Code {
    Done = 0,
    More = 1,
    Usage = -1,
    Setting = -2,
    Truncated = -3,
    Damaged = -4,
    Format = -5,
    Unsupported = -6,
    Dictionary = -7,
    Limit = -8,
    Memory = -9,
    Internal = -10,
}

pub struct Failure {
    pub code: Code,
    pub message: String,
}

impl Code {
    pub fn because(self, reason: &str) -> Failure {
        Failure { code: self, message: reason.to_owned() }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let code = match error {
            Error::InputAfterEnd => Code::Usage,
            Error::OutOfRange { .. } | Error::InvalidSetting { .. } => Code::Setting,
            Error::EmptyInput | Error::Truncated { .. } => Code::Truncated,
            Error::Damaged { .. } | Error::TrailingData { .. } => Code::Damaged,
            Error::WrongFormat { .. } => Code::Format,
            Error::Unsupported { .. } => Code::Unsupported,
            Error::MissingDictionary { .. } | Error::WrongDictionary { .. } => Code::Dictionary,
            Error::MemoryLimit { .. } | Error::OutputLimit { .. } => Code::Limit,
            Error::OutOfMemory { .. } => Code::Memory,
            _ => Code::Internal,
        };
        Self { code, message: error.to_string() }
    }
}
