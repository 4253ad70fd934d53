//! The `lzkit` command. It uses the public API of the library only.

mod args;
mod failure;
mod files;
mod memory;
mod peers;
mod report;
mod signals;
mod tasks;

use std::process::ExitCode;

use args::plan::{Plan, Task};
use args::usage;
use failure::Failure;
use files::input;
use report::text;
use report::totals::Totals;
use tasks::{compare, compress, decompress, list, live, parse, recompress, train};

fn main() -> ExitCode {
    let arguments = match usage::parse() {
        Ok(arguments) => arguments,
        Err(help) if !help.use_stderr() => help.exit(),
        Err(error) => return refuse(error.render().to_string().trim_start_matches("error: ")),
    };
    let printed = arguments
        .completions
        .map(usage::print_completions)
        .or_else(|| arguments.man.then(usage::print_manual));
    if let Some(outcome) = printed {
        return ExitCode::from(u8::from(outcome.is_err()));
    }
    match Plan::new(arguments) {
        Ok(plan) => run(plan),
        Err(shortage) if shortage.is::<memory::Shortage>() => {
            text::say(format_args!("lzkit: {shortage}"));
            ExitCode::FAILURE
        }
        Err(mistake) => refuse(&mistake.to_string()),
    }
}

/// The status after `--recover` has delivered what it could, and that was not all.
const HAS_GAPS: u8 = 3;

/// Reports bad usage. The message may quote arguments, which must not steer the terminal.
fn refuse(message: &str) -> ExitCode {
    let lines: Vec<_> = message.trim_end().lines().map(text::printable).collect();
    text::say(format_args!("lzkit: {}", lines.join("\n")));
    ExitCode::from(2)
}

/// One bad file does not stop the others, unless all go into one dictionary.
fn run(mut plan: Plan) -> ExitCode {
    let found = input::Sources::find(&plan);
    plan.guard.inputs = found.ids().collect();
    let (plan, mut status, mut totals) = (&plan, ExitCode::SUCCESS, Totals::default());
    let mut sources = found.paths.into_iter().map(|path| path.and_then(input::Source::open));
    while let Some(source) = sources.next() {
        let outcome = source.and_then(|source| match &plan.task {
            Task::Compress(target) => compress::compress(plan, &source, target, &mut totals),
            Task::Append(options) => live::append(plan, &source, options, &mut totals),
            Task::Recompress(request) => {
                recompress::recompress(plan, &source, request, &mut totals)
            }
            Task::Decompress(decoding) => {
                decompress::decompress(plan, &source, decoding, &mut totals)
            }
            Task::List => list::list(plan, &source, &mut totals),
            Task::Parse(request) => parse::report(plan, &source, request),
            Task::Compare(comparison) => compare::compare(plan, &source, comparison),
            Task::Train(training) => train::train(plan, source, &mut sources, training),
        });
        signals::act_on_deferred();
        match outcome {
            Ok(()) => {}
            // Part of the content is of use to its reader, but part of a frame is not.
            Err(Failure::ClosedPipe)
                if plan.task.compresses() || matches!(plan.task, Task::Train(_)) =>
            {
                return ExitCode::FAILURE;
            }
            Err(Failure::ClosedPipe) => return status,
            Err(Failure::Gaps) if status == ExitCode::SUCCESS => status = HAS_GAPS.into(),
            Err(Failure::Gaps) => {}
            Err(Failure::Message(message)) => {
                text::say(format_args!("lzkit: {message}"));
                status = ExitCode::FAILURE;
                if matches!(plan.task, Task::Train(_)) {
                    break;
                }
            }
        }
    }
    match plan.task {
        Task::List => list::print_totals(plan, totals),
        _ => totals.report(plan),
    }
    if found.passed_over > 0 {
        plan.note(format_args!("files passed over for their endings: {}", found.passed_over));
    }
    status
}
