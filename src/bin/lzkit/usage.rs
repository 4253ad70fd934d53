//! Reading the command line, and describing it.

use std::ffi::OsString;
use std::io::{self, Write};

use clap::{CommandFactory, FromArgMatches};

use crate::arguments::Arguments;
use crate::text;

/// What `-h` shows, which has to fit one screen.
const COMMON: [&str; 15] = [
    "decompress",
    "test",
    "list",
    "stdout",
    "output",
    "force",
    "rm",
    "recursive",
    "quiet",
    "threads",
    "dictionary",
    "patch_from",
    "l1",
    "l9",
    "long",
];

fn command() -> clap::Command {
    let template = "{about}\n{usage-heading} {usage}\n\n{options}{after-help}";
    let command = Arguments::command().mut_args(|argument| {
        let is_rare = !COMMON.contains(&argument.get_id().as_str());
        argument.hide_short_help(is_rare)
    });
    if std::env::args_os().any(|word| word == "--help") {
        command
    } else {
        command.help_template(template)
    }
}

pub fn parse() -> Result<Arguments, clap::Error> {
    let (mut has_high_level, mut are_files) = (false, false);
    let words = std::env::args_os().map(|word| {
        are_files |= word == "--";
        let lowered = word.to_str().filter(|_| !are_files).and_then(with_level_9);
        has_high_level |= lowered.is_some();
        lowered.map_or(word, OsString::from)
    });
    let arguments = Arguments::from_arg_matches(&command().try_get_matches_from(words)?)?;
    if has_high_level && arguments.quiet == 0 {
        text::say(format_args!("lzkit: the levels end at 9, so that is used"));
    }
    Ok(arguments)
}

/// For short flags with a level above 9, as zstd has them, the same flags with level 9.
fn with_level_9(word: &str) -> Option<String> {
    let flags = word.strip_prefix('-').filter(|flags| !flags.starts_with('-'))?;
    // What follows one of these is its value.
    let flags = flags.split(['o', 'B', 'D', 'T']).next()?;
    let digits = flags
        .split(|flag: char| !flag.is_ascii_digit())
        .find(|digits| digits.len() > 1 && !digits.starts_with('0'))?;
    Some(word.replacen(digits, "9", 1))
}

pub fn print_completions(shell: clap_complete::Shell) -> io::Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "lzkit", &mut script);
    io::stdout().write_all(&script)
}

pub fn print_manual() -> io::Result<()> {
    clap_mangen::Man::new(Arguments::command()).render(&mut io::stdout())
}
