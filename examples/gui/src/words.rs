//! Errors and numbers in plain words.

use std::io::{self, ErrorKind};
use std::path::Path;

use lzkit::Error;

/// `action` is what was being done to `path`, unless the compressed data itself is at fault.
pub fn about_file(action: &str, path: &Path, error: &io::Error) -> String {
    if let Some(cause) = error.get_ref().and_then(|cause| cause.downcast_ref()) {
        return about_data(cause);
    }
    let reason = match error.kind() {
        ErrorKind::NotFound => "there is no such file or folder".to_owned(),
        ErrorKind::PermissionDenied => "you do not have permission".to_owned(),
        ErrorKind::StorageFull => "the disk is full".to_owned(),
        ErrorKind::AlreadyExists => "a file of that name has appeared meanwhile".to_owned(),
        _ => error.to_string(),
    };
    format!("Cannot {action} {}: {reason}.", path.display())
}

fn about_data(error: &Error) -> String {
    match error {
        Error::EmptyInput => "The file is empty, so there is nothing to restore.".into(),
        Error::Truncated { offset } => format!(
            "The file is cut short: it ends after {offset} bytes, in the middle of its data."
        ),
        Error::WrongFormat { found: Some(found), .. } => {
            format!("This is a {found} file, not an lzkit file.")
        }
        Error::WrongFormat { .. } => "This is not an lzkit file.".into(),
        Error::Damaged { cause, offset } => {
            format!("The file is damaged near byte {offset}: {cause}.")
        }
        Error::MissingDictionary { .. } => {
            "The file needs the dictionary that it was made with. Use the command lzkit -d -D."
                .into()
        }
        other => format!("The file cannot be restored: {other}."),
    }
}

pub fn size(bytes: u64) -> String {
    match bytes.max(1).ilog(1024).min(3) {
        0 => format!("{bytes} bytes"),
        power => format!(
            "{:.1} {}",
            bytes as f64 / 1024f64.powi(power as i32),
            ["KiB", "MiB", "GiB"][power as usize - 1]
        ),
    }
}

/// `packed` beside the `plain` that it stands for.
pub fn ratio(packed: u64, plain: u64) -> String {
    if plain == 0 {
        "no content".into()
    } else {
        format!("{:.1}%", 100.0 * packed as f64 / plain as f64)
    }
}
