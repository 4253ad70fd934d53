//! The progress bar. It shows on a terminal only.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::plan::{Plan, Verbosity};

/// A bar over `len` bytes, or a counter if that is unknown. It disappears when it is dropped.
pub fn bar(plan: &Plan, name: &str, len: Option<u64>) -> ProgressBar {
    let (bar, template) = match len {
        Some(len) => (
            ProgressBar::new(len),
            "{msg:24!} [{wide_bar}] {percent:>3}% {bytes_per_sec:>13} {eta:>4} left",
        ),
        None => {
            (ProgressBar::no_length(), "{msg:24!} {bytes:>11} {bytes_per_sec:>13} {elapsed:>4}")
        }
    };
    if plan.verbosity == Verbosity::Quiet || bar.is_hidden() {
        return ProgressBar::hidden();
    }
    let style = ProgressStyle::with_template(template)
        .expect("the templates are valid")
        .progress_chars("=> ");
    let bar =
        bar.with_style(style).with_message(name.to_owned()).with_finish(ProgressFinish::AndClear);
    bar.enable_steady_tick(Duration::from_millis(200));
    bar
}
