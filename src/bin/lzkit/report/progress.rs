//! The progress bar. It shows on a terminal only.

use std::sync::mpsc::{RecvTimeoutError, Sender, channel};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use lzkit::Meter;

use crate::args::plan::Plan;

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
    if !plan.shows_progress || bar.is_hidden() {
        return ProgressBar::hidden();
    }
    let style = ProgressStyle::with_template(template)
        .expect("the templates are valid")
        .progress_chars("=> ");
    let bar =
        bar.with_style(style).with_message(name.to_owned()).with_finish(ProgressFinish::AndClear);
    bar.tick();
    bar.enable_steady_tick(Duration::from_millis(200));
    bar
}

/// Moves `bar` along with `meter`, until the result is dropped.
pub fn follow(bar: &ProgressBar, meter: Meter) -> Sender<()> {
    let ((guard, dropped), weak_bar) = (channel(), bar.downgrade());
    let watch = move || {
        let mut seen = 0;
        while dropped.recv_timeout(Duration::from_millis(100)) == Err(RecvTimeoutError::Timeout) {
            let step = meter.bytes().wrapping_sub(seen);
            seen = seen.wrapping_add(step);
            weak_bar.upgrade().inspect(|bar| bar.inc(step as u64));
        }
    };
    if !bar.is_hidden() {
        // Without the thread, the bar stands still.
        let _ = std::thread::Builder::new().spawn(watch);
    }
    guard
}
