//! Text for people: names that cannot steer a terminal, and sizes.

use std::fmt::{self, Write as _};
use std::io::{self, Write as _};
use std::path::Path;

use crate::failure::{Failure, Outcome};

/// `text` with control characters, and those that reorder a line, as escapes.
pub fn printable(text: &str) -> String {
    let mut shown = String::new();
    for character in text.chars() {
        if character.is_control()
            || matches!(character, '\u{202A}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
        {
            shown.extend(character.escape_default());
        } else {
            shown.push(character);
        }
    }
    shown
}

pub fn path(path: &Path) -> String {
    let mut shown = String::new();
    for chunk in path.as_os_str().as_encoded_bytes().utf8_chunks() {
        let _ = write!(shown, "{}{}", printable(chunk.valid()), chunk.invalid().escape_ascii());
    }
    shown
}

pub fn size(bytes: u64) -> impl fmt::Display {
    indicatif::HumanBytes(bytes)
}

/// `part` as a percentage of `whole`.
pub fn share(part: u64, whole: u64) -> String {
    if whole == 0 { "-".to_owned() } else { format!("{:.1}%", 100.0 * part as f64 / whole as f64) }
}

pub fn filters(names: &[String]) -> String {
    if names.is_empty() { "none".to_owned() } else { names.join(",") }
}

/// Prints a line on standard error. If that fails, there is nowhere to say so.
pub fn say(line: fmt::Arguments<'_>) {
    let _ = writeln!(io::stderr(), "{line}");
}

/// Prints a line of a report on standard output.
pub fn print(line: impl fmt::Display) -> Outcome {
    crate::files::streams::text_output()
        .and_then(|mut out| writeln!(out, "{line}"))
        .map_err(Failure::of_stdout)
}
