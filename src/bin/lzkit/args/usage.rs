//! Reading the command line, and describing it.

use std::ffi::OsString;
use std::io::{self, Write};
use std::path::Path;

use clap::parser::ValueSource;
use clap::{CommandFactory, FromArgMatches};

use super::Arguments;
use crate::report::text;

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
    let (mut has_high_level, mut are_files, mut follows_range) = (false, false, false);
    let mut words: Vec<_> = std::env::args_os().collect();
    if words.first().is_some_and(|name| Path::new(name).file_stem() == Some("lzkitcat".as_ref())) {
        words.insert(1, "-dcf".into());
    }
    let words = words.into_iter().map(|word| {
        are_files |= word == "--";
        let is_range = std::mem::replace(&mut follows_range, word == "--range");
        let lowered = word.to_str().filter(|_| !are_files && !is_range).and_then(with_level_9);
        has_high_level |= lowered.is_some();
        lowered.map_or(word, OsString::from)
    });
    let matches = command().try_get_matches_from(words)?;
    check_needs(&matches)?;
    let arguments = Arguments::from_arg_matches(&matches)?;
    if has_high_level && arguments.quiet == 0 {
        text::say(format_args!("lzkit: the levels end at 9, so that is used"));
    }
    Ok(arguments)
}

/// Flags that mean nothing without one of some others. clap lets such a need pass if a third flag
/// rules out what is needed.
const NEEDS: [(&str, &[&str]); 12] = [
    ("append", &["output"]),
    ("recover", &["decompress", "test"]),
    ("range", &["decompress"]),
    ("size", &["format"]),
    ("json", &["list", "parse", "compare"]),
    ("train", &["output", "stdout"]),
    ("maxdict", &["train"]),
    ("lines", &["train"]),
    ("reverse", &["parse"]),
    ("positions", &["parse"]),
    ("show", &["parse"]),
    ("svg", &["parse"]),
];

fn check_needs(matches: &clap::ArgMatches) -> Result<(), clap::Error> {
    let is_given = |flag: &str| matches.value_source(flag) == Some(ValueSource::CommandLine);
    let unmet = |(flag, needed): &(&str, &[&str])| {
        is_given(flag) && !needed.iter().any(|flag| is_given(flag))
    };
    let Some((flag, needed)) = NEEDS.into_iter().find(unmet) else { return Ok(()) };
    let message = format!("--{flag} needs --{}", needed.join(" or --"));
    Err(command().error(clap::error::ErrorKind::MissingRequiredArgument, message))
}

/// For short flags with a level above 9, as zstd has them, the same flags with level 9.
fn with_level_9(word: &str) -> Option<String> {
    let flags = word.strip_prefix('-').filter(|flags| !flags.starts_with('-'))?;
    // What follows one of these is its value.
    let flags = flags.split(['o', 'B', 'D', 'M', 'T']).next()?;
    let digits = flags
        .split(|flag: char| !flag.is_ascii_digit())
        .find(|digits| digits.len() > 1 && !digits.starts_with('0'))?;
    Some(word.replacen(digits, "9", 1))
}

pub fn print_completions(shell: clap_complete::Shell) -> io::Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "lzkit", &mut script);
    crate::files::streams::text_output()?.write_all(&script)
}

pub fn print_manual() -> io::Result<()> {
    clap_mangen::Man::new(Arguments::command()).render(&mut crate::files::streams::text_output()?)
}
