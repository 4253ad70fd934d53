//! The `lzkit` command. It uses the public API of the library only.

mod arguments;
mod compare;
mod convert;
mod failure;
mod input;
mod list;
mod output;
mod parse_report;
mod plan;
mod progress;
mod signals;
mod svg;
mod text;
mod train;

use std::io::Write;
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use arguments::Arguments;
use failure::Failure;
use plan::{Plan, Task};

fn main() -> ExitCode {
    let arguments = match Arguments::try_parse() {
        Ok(arguments) => arguments,
        Err(help) if !help.use_stderr() => help.exit(),
        Err(error) => return refuse(error.render().to_string().trim_start_matches("error: ")),
    };
    if let Some(shell) = arguments.completions {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut Arguments::command(), "lzkit", &mut script);
        return ExitCode::from(u8::from(std::io::stdout().write_all(&script).is_err()));
    }
    match Plan::new(arguments) {
        Ok(plan) => run(&plan),
        Err(mistake) => refuse(&mistake.to_string()),
    }
}

/// Reports bad usage. The message may quote arguments, which must not steer the terminal.
fn refuse(message: &str) -> ExitCode {
    let lines: Vec<_> = message.trim_end().lines().map(text::printable).collect();
    text::say(format_args!("lzkit: {}", lines.join("\n")));
    ExitCode::from(2)
}

/// One bad file does not stop the others, unless all go into one dictionary.
fn run(plan: &Plan) -> ExitCode {
    let mut status = ExitCode::SUCCESS;
    let mut is_first = true;
    let mut sources = input::sources(plan);
    while let Some(source) = sources.next() {
        let outcome = source.and_then(|source| match &plan.task {
            Task::Train(training) => train::train(plan, source, &mut sources, training),
            Task::Compress(target) => convert::compress(plan, &source, target),
            Task::Decompress(decoding) => convert::decompress(plan, &source, decoding),
            Task::List => list::list(plan, &source, &mut is_first),
            Task::Parse(request) => parse_report::report(plan, &source, request),
            Task::Compare(candidates) => compare::compare(plan, &source, candidates),
        });
        match outcome {
            Ok(()) => {}
            Err(Failure::ClosedPipe) => break,
            Err(Failure::Message(message)) => {
                text::say(format_args!("lzkit: {message}"));
                status = ExitCode::FAILURE;
                if matches!(plan.task, Task::Train(_)) {
                    break;
                }
            }
        }
    }
    status
}
